"""Looks for values of the branches at which an expression is negative or has no value."""

from collections.abc import Mapping

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import NotPositiveError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Leaf, Node, Power, Product, Sum, as_float, terms
from mealgebra.graph.notation import in_words, text
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder
from mealgebra.laws.traits import Outline

_POINTS = 6000


def spread_over(outline: Outline, centre: float, reach: Array, rng: np.random.Generator) -> Array:
    """Values all over a support, each within its own number of e-folds of the middle."""
    steps = np.exp(reach * rng.uniform(-1, 1, len(reach)))
    if outline.high == np.inf:
        return np.asarray(
            outline.low + steps * (centre - outline.low if centre > outline.low else centre)
        )
    return np.asarray(outline.low + (outline.high - outline.low) / (1 + steps))


def check_positive(root: Node, names: Mapping[Leaf, str]) -> None:
    """Refuse with a witness. What bounds cannot settle is searched, and later integrated."""
    order = postorder(root, stop={node for node in postorder(root) if isinstance(node, Power)})
    partial = any(
        isinstance(node, Product)
        and not all(x.positive or (e > 0 and not (e % 1 and x.subtracts)) for x, e in terms(node))
        for node in order
    )
    if not partial and not (root.subtracts and (root.homogeneous or bounds(root)[0] < 0)):
        return
    rng, reach = np.random.default_rng(0), np.resize([1.0, 3, 8, 25], _POINTS)
    reach.sort()  # so that the first witness is an ordinary one
    given: dict[Node, Array] = {}
    for node in order:
        if isinstance(node, Leaf):
            given[node] = spread_over(node.law.outline, node.law.typical, reach, rng)
        elif isinstance(node, Power):
            given[node] = spread_over(
                Outline(tuple(np.maximum(bounds(node), 0))), 1, reach + 10, rng
            )
    values = values_of(order, given, _POINTS, rng)
    found = np.broadcast_to(values[root], _POINTS)
    rounding = 1e-13 * _size(order, values)
    faulty = np.flatnonzero(np.isnan(found) | (found < -rounding))
    if root.homogeneous and (abs(found) <= rounding).all():
        raise NotPositiveError(
            f"{text(root, names=names)} has all its mass at zero, because one object is one "
            "variable; use .copy() where you meant an independent branch"
        )
    if len(faulty):
        i, shown = faulty[0], list(given)[:8]
        place = (
            in_words(
                [f"{text(x, names=names, limit=40)} = {given[x][i]:.4g}" for x in shown], len(given)
            )
            if given
            else "any values"
        )
        if np.isnan(found[i]):
            raise NotPositiveError(
                f"{text(root, names=names)} has no value at {place}, where it divides by zero or "
                "takes the root of a negative number. Guard that part with where(), or add a "
                "positive term"
            )
        raise NotPositiveError(
            f"{text(root, names=names)} can be negative. For example, it is {found[i]:.4g} at "
            f"{place}. An SNR cannot be negative: subtract only what the rest of the expression "
            "always exceeds, or cut it off with | 0"
        )


def _size(order: list[Node], values: dict[Node, Array]) -> Array:
    """The size of the terms whose rounding the last value carries."""
    sizes: dict[Node, Array] = {}
    with np.errstate(all="ignore"):
        for node in order:
            sizes[node] = abs(values[node])
            if isinstance(node, Sum) and node.subtracts:
                sizes[node] = np.asarray(sum(abs(as_float(g)) * sizes[x] for x, g in terms(node)))
            elif isinstance(node, Product) and node.subtracts:
                growth = sum(np.nan_to_num(sizes[x] / abs(values[x])) for x in node.operands)
                sizes[node] = sizes[node] * growth
            elif node.subtracts and node.operands and not isinstance(node, Power):
                sizes[node] = np.max(
                    np.broadcast_arrays(*(sizes[x] * x.subtracts for x in node.operands)), 0
                )
    return sizes[order[-1]]
