"""Names the diagonal blocks of a lowered Q after the sub-expressions that run in them.

Only a kind that has a triple needs a row in `BLOCK_LAYOUTS`, and `_in_one_block` is right for any.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import attrs

from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked, Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words
from mealgebra.graph.walks import fold
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.planning.state_counts import crowd_states
from mealgebra.triples.race import Running, rank_weights

MAX_BLOCKS = 24  # more labels do not fit beside the picture
_MOST_FACTORS_SHOWN = 5  # of a block's size; with more, only their product is
# Characters of an expression: by itself, and as one of several that run in a block.
_PART_LENGTH = 40
_RUNNER_LENGTH = 30


@attrs.frozen
class Block:
    """`factors` are the numbers of states of the parts that run side by side in it."""

    label: str
    factors: Sequence[int]

    @property
    def size(self) -> int:
        return math.prod(self.factors)

    @property
    def arithmetic(self) -> str:
        """Its size, as in "2×3 = 6"."""
        if 1 < len(self.factors) <= _MOST_FACTORS_SHOWN:
            return f"{'×'.join(map(str, self.factors))} = {self.size}"
        return str(self.size)


_BlocksOfOperands: TypeAlias = Sequence[Sequence[Block]]


def blocks(plan: Plan) -> list[Block]:
    """The blocks in the order of the product form's states, as fine as can still be read."""

    def layout(node: Node, parts: list[list[Block]]) -> list[Block]:
        if len(parts) <= MAX_BLOCKS:
            split = BLOCK_LAYOUTS[node](plan, node, parts)
            if len(split) <= MAX_BLOCKS:
                return split
        return [_whole(plan, node)]

    return [block for block in fold(plan.tree, layout) if block.size]


def _whole(plan: Plan, node: Node) -> Block:
    return Block(plan.text(node, limit=_PART_LENGTH), [plan.orders[node]])


def _name(plan: Plan, operand: Node) -> str:
    if operand.operands:
        return f"({plan.text(operand, limit=_RUNNER_LENGTH)})"
    return plan.text(operand)


def _who_runs(names: list[str], count: int) -> str:
    if count == 1:
        return f"{names[0]} only"
    return f"{in_words(names)} {'both' if count == 2 else 'all'} running"


def _stage(plan: Plan, node: Node, running: Running) -> Block:
    """The block in which so many copies of each operand are still running."""
    names, factors = [], []
    for operand, count in zip(node.operands, running, strict=True):
        if count:
            name = _name(plan, operand)
            names.append(name if count == 1 else f"{count} × {name}")
            factors.append(crowd_states(plan.orders[operand], count))
    return Block(_who_runs(names, sum(running)), factors)


# The rows. Each takes the plan, a node of its tree and the blocks of that node's operands.


def _in_one_block(plan: Plan, node: Node, parts: _BlocksOfOperands) -> list[Block]:
    return [_whole(plan, node)]


def _side_by_side(plan: Plan, node: Node, parts: _BlocksOfOperands) -> list[Block]:
    fine = [block for part in parts for block in part]
    if len(fine) <= MAX_BLOCKS:
        return fine
    return [_whole(plan, operand) for operand in node.operands]


def _copy_by_copy(plan: Plan, node: SumOfCopies, parts: _BlocksOfOperands) -> list[Block]:
    if node.count > MAX_BLOCKS:
        return [_whole(plan, node)]
    (pattern,) = node.operands
    name, order = _name(plan, pattern), plan.orders[pattern]
    return [Block(f"copy {number} of {name}", [order]) for number in range(1, node.count + 1)]


class _Runner(NamedTuple):
    """An operand of a maximum, with all its copies, while any of them is running."""

    name: str
    states: int


def _maximum_blocks(plan: Plan, node: Maximum, parts: _BlocksOfOperands) -> list[Block]:
    if len(node.operands) == 1:
        return _rank_stages(plan, node, parts)
    groups: list[list[_Runner]] = []
    for operand, count in zip(node.operands, node.counts, strict=True):
        name = _name(plan, operand)
        # Each copy is in a phase or has finished, and not all have finished.
        states = crowd_states(plan.orders[operand] + 1, count) - 1
        new = _Runner(name if count == 1 else f"copies of {name}", states)
        # The layout of closure.maximum: both, the earlier ones only, the new one only.
        both = [[*group, new] for group in groups]
        groups = [*both, *groups, [new]]
    return [
        Block(_who_runs([x.name for x in group], len(group)), [x.states for x in group])
        for group in groups
    ]


def _rank_stages(plan: Plan, node: Selection, parts: _BlocksOfOperands) -> list[Block]:
    return [_stage(plan, node, running) for running in rank_weights(node.counts, *node.ranks)]


def _race_stages(plan: Plan, node: Race, parts: _BlocksOfOperands) -> list[Block]:
    return [_stage(plan, node, running) for running, weight in node.weights.items() if weight]


def _cones_in_one_block(plan: Plan, node: Cones, parts: _BlocksOfOperands) -> list[Block]:
    whole = _whole(plan, node)
    return [Block(f"{len(node.volumes)} cones of {whole.label}", whole.factors)]


BLOCK_LAYOUTS = KindTable[Callable[[Plan, Any, _BlocksOfOperands], list[Block]]](
    "block layouts",
    __name__,
    {
        Leaf: _in_one_block,
        Constant: _in_one_block,
        Sum: _side_by_side,
        Mixture: _side_by_side,
        Switch: _side_by_side,
        SumOfCopies: _copy_by_copy,
        Maximum: _maximum_blocks,
        Minimum: _rank_stages,
        Ranked: _rank_stages,
        Race: _race_stages,
        Cones: _cones_in_one_block,
    },
    partial=True,
)
