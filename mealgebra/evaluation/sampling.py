"""Simulates an expression as written: each leaf is drawn once, then the operators are applied."""

from collections.abc import Iterator, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError, NotPositiveError
from mealgebra.graph.nodes import Leaf, Mixture, Node, Power
from mealgebra.graph.notation import text
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder
from mealgebra.laws.gamma import Gamma

MAX_DRAWS = 5 * 10**8
_WORKING_VALUES = 2**24


def sample(root: Node, count: int, rng: np.random.Generator) -> Array:
    """`count` independent values of the expression."""
    values, start = np.empty(count), 0
    for batch in batches([root], count, rng):
        own = next(batch)
        values[start : start + len(own)], start = own, start + len(own)
    return values


def checked_draws(root: Node, values: Array) -> Array:
    """Values that may show what planning could not: that the expression is not an SNR."""
    if root.positive or values.min(initial=0) >= 0:
        return values
    if not values.min() > -1e-12 * np.median(abs(values)):
        raise NotPositiveError(
            f"{text(root)} can be negative, or have no value: one draw was {values.min():.4g}. Cut "
            f"it off with | 0, or guard it with where()"
        )
    return np.maximum(values, 0)


def batches(
    roots: Sequence[Node], count: int, rng: np.random.Generator, most: int = _WORKING_VALUES
) -> Iterator[Iterator[Array]]:
    """For each batch of draws, the values of each expression in turn. Branches are drawn once."""
    orders = []
    for root in roots:
        orders.append(postorder(root, stop={x for x in postorder(root) if isinstance(x, Power)}))
    random = dict.fromkeys(
        x for order in orders for x in order if isinstance(x, Leaf | Power | Mixture)
    )
    for node in random:
        if isinstance(node, Power):
            _check_draws(node, count)
    size = max(256, min(most, _WORKING_VALUES // max(len(random), *map(len, orders))))

    def values(size: int) -> Iterator[Array]:
        drawn: dict[Node, Array] = {}
        for order in orders:
            for node in order:
                if node not in drawn and isinstance(node, Leaf):
                    drawn[node] = node.law.sample(size, rng)
                elif node not in drawn and isinstance(node, Power):
                    drawn[node] = _sum_of_copies(node, size, rng)
            found = values_of(order, drawn, size, rng)
            drawn |= {node: found[node] for node in order if isinstance(node, Mixture)}
            yield np.broadcast_to(found[order[-1]], size)

    for start in range(0, count, size):
        yield values(min(size, count - start))


def _unrolled(node: Power) -> tuple[int, Node]:
    """How many copies of what must be drawn. Very many gamma branches are one gamma draw."""
    count, (template,) = node.count, node.operands
    while isinstance(template, Power):
        count, (template,) = count * template.count, template.operands
    if count > 1000 and isinstance(template, Leaf) and isinstance(template.law, Gamma):
        return 1, Leaf(law=Gamma(template.law.shape * count, template.law.rate))
    return count, template


def _check_draws(node: Power, size: int) -> None:
    count, _ = _unrolled(node)
    if count * size > MAX_DRAWS:
        raise LimitError(
            f"sampling {text(node)} takes {count} draws for each value, and the limit is "
            f"{MAX_DRAWS:.0e} in all; ask for fewer values, or use mean() and var()"
        )


def _sum_of_copies(node: Power, size: int, rng: np.random.Generator) -> Array:
    count, template = _unrolled(node)
    total, batch = np.zeros(size), max(1, 2**20 // size)
    for start in range(0, count, batch):
        total += sample(template, min(batch, count - start) * size, rng).reshape(-1, size).sum(0)
    return total
