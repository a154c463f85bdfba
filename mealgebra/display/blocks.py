"""Names the diagonal blocks of a lowered Q after the sub-expressions that run in them."""

import math
from collections.abc import Sequence

import attrs

from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words
from mealgebra.graph.walks import fold
from mealgebra.planning.orders import crowd_states
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.triples.race import rank_weights

MAX_BLOCKS = 24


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
        product = f"{'×'.join(map(str, self.factors))} = " if 1 < len(self.factors) <= 5 else ""
        return f"{product}{self.size}"


def blocks(plan: Plan) -> list[Block]:
    """The blocks in the order of the product form's states, as fine as can still be read."""

    def layout(node: Node, parts: list[list[Block]]) -> list[Block]:
        split = _split(plan, node, parts) if len(parts) <= MAX_BLOCKS else []
        return split if 0 < len(split) <= MAX_BLOCKS else [_whole(plan, node)]

    return [block for block in fold(plan.tree, layout) if block.size]


def _whole(plan: Plan, node: Node) -> Block:
    return Block(plan.text(node, 40), [plan.orders[node]])


def _split(plan: Plan, node: Node, parts: list[list[Block]]) -> list[Block]:
    names = [f"({plan.text(o, 30)})" if o.operands else plan.text(o) for o in node.operands]
    sizes = [plan.orders[operand] for operand in node.operands]

    def stage(running: Sequence[int]) -> Block:
        present = [(x, d, n) for x, d, n in zip(names, sizes, running, strict=True) if n]
        label = _running([x if n == 1 else f"{n} × {x}" for x, _, n in present], sum(running))
        return Block(label, [crowd_states(d, n) for _, d, n in present])

    match node:
        case Sum() | Mixture() | Switch():
            fine = [block for part in parts for block in part]
            return fine if len(fine) <= MAX_BLOCKS else [_whole(plan, o) for o in node.operands]
        case SumOfCopies() if node.count <= MAX_BLOCKS:
            return [Block(f"copy {i + 1} of {names[0]}", sizes) for i in range(node.count)]
        case Minimum():
            return [stage(node.counts)]
        case Maximum() if len(names) > 1:
            # The layout of closure.maximum: both, the earlier ones only, the new one only.
            groups: list[list[tuple[str, int]]] = []
            for name, size, count in zip(names, sizes, node.counts, strict=True):
                new = name if count == 1 else f"copies of {name}", crowd_states(size + 1, count) - 1
                groups = [*([*group, new] for group in groups), *groups, [new]]
            return [Block(_running([x for x, _ in g], len(g)), [d for _, d in g]) for g in groups]
        case Maximum() | Ranked():
            return [stage(running) for running in rank_weights(node.counts, *node.ranks)]
        case Race():
            return [stage(running) for running, weight in node.weights.items() if weight]
        case Cones():
            whole = _whole(plan, node)
            return [Block(f"{len(node.volumes)} cones of {whole.label}", whole.factors)]
    return []


def _running(present: list[str], count: int) -> str:
    if count == 1:
        return f"{present[0]} only"
    return f"{in_words(present)} {'both' if count == 2 else 'all'} running"
