"""Simulates an expression as written: each branch is drawn once, then the operators are applied.

A kind that is a function of its operands needs nothing here. One that `draws` something at random
itself needs a row in `SAMPLERS`.
"""

import functools
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError, NotPositiveError
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.walks import drawn_order
from mealgebra.laws.named.gamma import Gamma
from mealgebra.numerics.tolerances import EPSILON, SAME_POINT
from mealgebra.sampling.rounding import Draws, may_tie, with_blur

MAX_DRAWN_COPIES = 5 * 10**8  # for one sum of copies, over all the values that are asked for
_MOST_VALUES_HELD = 2**24  # by all the nodes of a batch together: 128 MB
_MOST_COPIES_HELD = 2**20  # values of the copies that are added up at once
_SMALLEST_BATCH = 256  # with fewer values, the time goes into the walk over the nodes
_MOST_GAMMAS_ADDED = 1000  # more copies of a gamma branch are drawn as one gamma variable
_NEGATIVE_DRAW_RTOL = 1e-12  # a draw may lie below zero by this share of a typical draw

OperandChange: TypeAlias = Callable[[list[Array]], list[Array]]


def sample(root: Node, count: int, rng: np.random.Generator) -> Array:
    """`count` independent values of the expression."""
    values = np.empty(count)
    start = 0
    for (draws,) in batches([root], count, rng):
        stop = start + len(draws.values)
        values[start:stop] = draws.values
        start = stop
    return values


def checked_draws(root: Node, values: Array) -> Array:
    """Values that may show what planning could not: that the expression is not an SNR."""
    if root.positive or values.min(initial=0) >= 0:
        return values
    if not values.min() > -_NEGATIVE_DRAW_RTOL * np.median(abs(values)):  # a NaN fails too
        raise NotPositiveError(
            f"Cut it off with | 0, or guard it with where(): {text(root)} can be negative, or have "
            f"no value. One draw was {values.min():.4g}"
        )
    return np.maximum(values, 0)


def batches(
    roots: Sequence[Node], count: int, rng: np.random.Generator, most: int = _MOST_VALUES_HELD
) -> Iterator[Iterator[Draws]]:
    """For each batch of `most` draws or fewer, the values of each expression in turn.

    A branch is drawn once for all the expressions that hold it.
    """
    orders = [drawn_order(root) for root in roots]
    drawing = dict.fromkeys(node for order in orders for node in order if node.draws)
    for node in drawing:
        _check_effort(node, count)
    arrays_held = max(len(drawing), *map(len, orders))
    size = max(_SMALLEST_BATCH, min(most, _MOST_VALUES_HELD // arrays_held))
    tying = [may_tie(root) for root in roots]
    for start in range(0, count, size):
        batch = _DrawnBatch(min(size, count - start), rng)
        yield map(batch.draws, orders, tying)


def _check_effort(node: Node, count: int) -> None:
    copies = SAMPLERS[node].copies_added(node)
    if copies * count > MAX_DRAWN_COPIES:
        raise LimitError(
            f"Ask for fewer values, or use mean() and var(): sampling {text(node)} takes {copies} "
            f"draws for each value, and the limit is {MAX_DRAWN_COPIES:.0e} in all"
        )


class _DrawnBatch:
    """One set of draws, which serves every expression that holds their branches."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._size, self._rng = size, rng
        self._drawn: dict[Node, Array] = {}  # what each node's sampler drew

    def draws(self, order: Sequence[Node], tying: Container[Node]) -> Draws:
        self._draw_what_is_new(order)
        return drawn_values(order, tying, self._drawn, self._size)

    def _draw_what_is_new(self, order: Sequence[Node]) -> None:
        """Branches draw first, and choices after them. What a seed gives rests on this order."""
        new = [node for node in order if node.draws and node not in self._drawn]
        branches = [node for node in new if not _operands_read(node)]
        choices = [node for node in new if _operands_read(node)]
        for node in branches + choices:
            self._drawn[node] = SAMPLERS[node].draw(node, self._size, self._rng)


@np.errstate(all="ignore")
def drawn_values(
    order: Sequence[Node], tying: Container[Node], drawn: Mapping[Node, Array], size: int
) -> Draws:
    """The last of these nodes, from what has been `drawn`. Those in `tying` carry blur."""
    found: dict[Node, Draws] = {}
    for node in order:
        operands = [found[operand] for operand in _operands_read(node)]
        evaluate = functools.partial(_values, node, drawn)
        if node not in tying:
            found[node] = Draws(evaluate([operand.values for operand in operands]))
            continue
        values, blur = with_blur(node, operands, evaluate)
        if node.draws and (additions := SAMPLERS[node].copies_added(node)):
            blur = blur + additions * EPSILON * values
        found[node] = Draws(values, blur)
    root = order[-1]
    values, blur = found[root]
    if root in tying:
        blur = blur + SAME_POINT * values  # for the roundings that were not followed
    return Draws(np.broadcast_to(values, size), blur)


@np.errstate(all="ignore")
def values_as_drawn(
    order: Sequence[Node], drawn: Mapping[Node, Array], changes: Mapping[Node, OperandChange]
) -> dict[Node, Array]:
    """The values of all these nodes, with no regard for ties. Some see their operands changed."""
    found: dict[Node, Array] = {}
    for node in order:
        operands = [found[operand] for operand in _operands_read(node)]
        found[node] = _values(node, drawn, changes[node](operands) if node in changes else operands)
    return found


def _values(node: Node, drawn: Mapping[Node, Array], operands: Sequence[Array]) -> Array:
    if node.draws:
        return SAMPLERS[node].values(node, drawn[node], operands)
    return node.evaluate(operands)


def _operands_read(node: Node) -> Sequence[Node]:
    return () if node.hides_operands else node.operands


# The kinds that draw.


def _as_drawn(node: Node, drawn: Array, operands: Sequence[Array]) -> Array:
    return drawn


def _no_copies(node: Node) -> int:
    return 0


@attrs.frozen
class Sampler:
    """How a kind draws. Each function takes the node first.

    `draw` makes so many independent draws of all that is random in the node itself.
    `values` makes the node's values of those draws and of its operands' values.
    `copies_added` counts the copies that `draw` adds up for one value. Each takes time, and rounds.
    """

    draw: Callable[[Any, int, np.random.Generator], Array]
    values: Callable[[Any, Array, Sequence[Array]], Array] = _as_drawn
    copies_added: Callable[[Any], int] = _no_copies


def _draw_branch(leaf: Leaf, size: int, rng: np.random.Generator) -> Array:
    return leaf.law.sample(size, rng)


def unnested(node: SumOfCopies, most_gammas: int = _MOST_GAMMAS_ADDED) -> SumOfCopies:
    """The same sum as it is drawn: (G ** m) ** n is G ** (m·n), and many gammas are one."""
    count = node.count
    (pattern,) = node.operands
    while isinstance(pattern, SumOfCopies):
        count *= pattern.count
        (pattern,) = pattern.operands
    if count > most_gammas and isinstance(pattern, Leaf) and isinstance(pattern.law, Gamma):
        total = Leaf(law=Gamma(pattern.law.shape * count, pattern.law.rate))
        return SumOfCopies((total,), count=1)
    return SumOfCopies((pattern,), count)


def _draw_sum_of_copies(node: SumOfCopies, size: int, rng: np.random.Generator) -> Array:
    node = unnested(node)
    (pattern,) = node.operands
    at_once = max(1, _MOST_COPIES_HELD // size)
    total = np.zeros(size)
    for done in range(0, node.count, at_once):
        copies = min(at_once, node.count - done)
        total += sample(pattern, copies * size, rng).reshape(copies, size).sum(axis=0)
    return total


SAMPLERS = KindTable[Sampler](
    "samplers",
    __name__,
    {
        Leaf: Sampler(draw=_draw_branch),
        Mixture: Sampler(draw=Mixture.draw_choices, values=Mixture.chosen),
        SumOfCopies: Sampler(
            draw=_draw_sum_of_copies, copies_added=lambda node: unnested(node).count
        ),
    },
    partial=True,
)
