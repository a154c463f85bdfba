"""Simulates an expression as written: each leaf is drawn once, then the operators are applied."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError, NotPositiveError
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.walks import postorder
from mealgebra.laws.named.gamma import Gamma
from mealgebra.numerics.tolerances import SAME_POINT
from mealgebra.sampling.rounding import may_tie

MAX_DRAWS = 5 * 10**8
_WORKING_VALUES = 2**24
_EPSILON = float(np.finfo(float).eps)
_SMALL = 16  # so few nodes cannot round a positive value by more than SAME
_NOISE = 1e-12  # a draw below zero by this share of a typical draw is put down to rounding


class Draws(NamedTuple):
    """Values, and how far rounding may have moved those of them that are a mass."""

    values: Array
    blur: Array | float


def sample(root: Node, count: int, rng: np.random.Generator) -> Array:
    """`count` independent values of the expression."""
    values, start = np.empty(count), 0
    for batch in batches([root], count, rng):
        own = next(batch).values
        values[start : start + len(own)], start = own, start + len(own)
    return values


def checked_draws(root: Node, values: Array) -> Array:
    """Values that may show what planning could not: that the expression is not an SNR."""
    if root.positive or values.min(initial=0) >= 0:
        return values
    if not values.min() > -_NOISE * np.median(abs(values)):
        raise NotPositiveError(
            f"Cut it off with | 0, or guard it with where(): {text(root)} can be negative, or have "
            f"no value. One draw was {values.min():.4g}"
        )
    return np.maximum(values, 0)


def batches(
    roots: Sequence[Node], count: int, rng: np.random.Generator, most: int = _WORKING_VALUES
) -> Iterator[Iterator[Draws]]:
    """For each batch of draws, the values of each expression in turn. Branches are drawn once."""
    orders = []
    for root in roots:
        orders.append(
            postorder(root, stop={x for x in postorder(root) if isinstance(x, SumOfCopies)})
        )
    random = dict.fromkeys(
        x for order in orders for x in order if isinstance(x, Leaf | SumOfCopies | Mixture)
    )
    for node in random:
        if isinstance(node, SumOfCopies):
            _check_draws(node, count)
    size = max(256, min(most, _WORKING_VALUES // max(len(random), *map(len, orders))))
    tying = list(map(may_tie, roots))
    for start in range(0, count, size):
        yield map(_Batch(min(size, count - start), rng).draws, orders, tying)


class _Batch:
    """One set of draws, which serves every expression that holds their branches."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._size, self._rng = size, rng
        self._drawn: dict[Node, Array] = {}  # for a mixture, its choices

    @np.errstate(all="ignore")
    def draws(self, order: Sequence[Node], tying: set[Node]) -> Draws:
        """The last of these nodes. For those in `tying`, what rounding adds up to is followed."""
        for node in order:
            if node not in self._drawn and isinstance(node, Leaf):
                self._drawn[node] = node.law.sample(self._size, self._rng)
            elif node not in self._drawn and isinstance(node, SumOfCopies):
                self._drawn[node] = _sum_of_copies(node, self._size, self._rng)
        found: dict[Node, Draws] = {}
        for node in order:
            operands = [] if isinstance(node, SumOfCopies) else [found[x] for x in node.operands]
            if node in tying:
                found[node] = self._with_blur(node, operands)
            else:
                found[node] = Draws(self._value(node, [x.values for x in operands]), 0.0)
        values, blur = found[order[-1]]
        if order[-1] in tying:
            blur = blur + SAME_POINT * values
        return Draws(np.broadcast_to(values, self._size), blur)

    def _value(self, node: Node, operands: Sequence[Array]) -> Array:
        if isinstance(node, Leaf | SumOfCopies):
            return self._drawn[node]
        if not isinstance(node, Mixture):
            return node.evaluate(operands)
        if node not in self._drawn:
            self._drawn[node] = self._rng.choice(len(operands), self._size, p=node.weights)
        return np.select([self._drawn[node] == i for i in range(len(operands))], operands)

    def _with_blur(self, node: Node, operands: Sequence[Draws]) -> Draws:
        """Sides that differ by less than their blur are equal, and such a difference is zero."""
        if isinstance(node, Comparison):
            a, b = operands
            tied = abs(a.values - b.values) <= a.blur + b.blur + SAME_POINT * abs(b.values)
            return Draws(node.evaluate([np.where(tied, b.values, a.values), b.values]), 0.0)
        values = self._value(node, [x.values for x in operands])
        if isinstance(node, SumOfCopies):
            return Draws(values, _unrolled(node)[0] * _EPSILON * values)
        if isinstance(node, Sum) and (node.subtracts or node.size > _SMALL):
            share, terms = len(operands) * _EPSILON, zip(node.gains, operands, strict=True)
            blur = sum(abs(as_float(g)) * (x.blur + share * abs(x.values)) for g, x in terms)
            return Draws(np.where(abs(values) < blur, 0, values), blur)
        if not any(np.any(x.blur) for x in operands):
            return Draws(values, 0.0)
        moved = self._value(node, [x.values + x.blur for x in operands])
        return Draws(values, np.nan_to_num(abs(moved - values), posinf=0))


def _unrolled(node: SumOfCopies) -> tuple[int, Node]:
    """How many copies of what must be drawn. Very many gamma branches are one gamma draw."""
    count, (template,) = node.count, node.operands
    while isinstance(template, SumOfCopies):
        count, (template,) = count * template.count, template.operands
    if count > 1000 and isinstance(template, Leaf) and isinstance(template.law, Gamma):
        return 1, Leaf(law=Gamma(template.law.shape * count, template.law.rate))
    return count, template


def _check_draws(node: SumOfCopies, size: int) -> None:
    count, _ = _unrolled(node)
    if count * size > MAX_DRAWS:
        raise LimitError(
            f"Ask for fewer values, or use mean() and var(): sampling {text(node)} takes {count} "
            f"draws for each value, and the limit is {MAX_DRAWS:.0e} in all"
        )


def _sum_of_copies(node: SumOfCopies, size: int, rng: np.random.Generator) -> Array:
    count, template = _unrolled(node)
    total, batch = np.zeros(size), max(1, 2**20 // size)
    for start in range(0, count, batch):
        total += sample(template, min(batch, count - start) * size, rng).reshape(-1, size).sum(0)
    return total
