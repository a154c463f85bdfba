"""The value of an operation, given the values of its operands."""

import functools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import (
    BestPath,
    Comparison,
    Constant,
    Gain,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Not,
    Product,
    Relay,
    Selection,
    Sum,
    Where,
    as_float,
)

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def exact_value(node: Node, operands: Sequence[Gain]) -> Gain:
    """A sum or a choice at one point, in rational arithmetic."""
    if isinstance(node, Sum):
        return sum(gain * value for gain, value in zip(node.gains, operands, strict=True))
    if isinstance(node, BestPath):
        found: Gain = _widest(node, np.array(operands, object)[:, None])[0]
        return found
    assert isinstance(node, Selection)
    first, last = node.ranks
    return sum(sorted(operands, reverse=True)[first - 1 : last])


def array_value(node: Node, operands: Sequence[Array]) -> Array:
    """An operation at many points. It is NaN where it has no value, as after a division by zero."""
    match node:
        case Constant():
            return np.array(as_float(node.value))
        case Product():
            return _product(node, operands)
        case Relay():
            return functools.reduce(lambda a, b: a / (a + b + 1) * b, operands)
        case Comparison():
            a, b = operands
            return np.where(np.isnan(a) | np.isnan(b), np.nan, RELATIONS[node.relation](a, b))
        case Not():
            return np.asarray(1 - operands[0])
        case Where():
            event, a, b = operands
            return np.asarray(np.where(event > 0, a, b) + 0 * event)
        case Sum():
            gains = map(as_float, node.gains)
            return np.asarray(
                sum(x if g == 1 else g * x for g, x in zip(gains, operands, strict=True))
            )
        case Maximum() | Minimum():
            return functools.reduce(
                np.maximum if isinstance(node, Maximum) else np.minimum, operands
            )
        case BestPath():
            return _widest(node, np.array(np.broadcast_arrays(*operands)))
    assert isinstance(node, Selection)
    first, last = node.ranks
    ordered = np.sort(np.broadcast_arrays(*operands), axis=0)[::-1]
    lacking = np.isnan(ordered[0])  # sorting puts it first, where a lower rank would hide it
    return np.asarray(np.where(lacking, ordered[0], ordered[first - 1 : last].sum(0)))


def values_of(
    order: Sequence[Node],
    given: Mapping[Node, Array],
    size: int = 0,
    rng: np.random.Generator | None = None,
) -> dict[Node, Array]:
    """The values of these operations, in postorder. Mixtures make `size` choices with `rng`."""
    values = dict(given)
    with np.errstate(all="ignore"):
        for node in order:
            if node in values:
                continue
            operands = [values[operand] for operand in node.operands]
            if isinstance(node, Mixture):
                assert rng is not None
                choice = rng.choice(len(operands), size, p=node.weights)
                values[node] = np.select([choice == i for i in range(len(operands))], operands)
            else:
                values[node] = array_value(node, operands)
    return values


def _product(node: Product, operands: Sequence[Array]) -> Array:
    found: Any = None
    for base, exponent in zip(operands, node.exponents, strict=True):
        size = abs(as_float(exponent))
        factor = base if size == 1 else np.sqrt(base) if size == 0.5 else base**size
        if exponent > 0:
            found = factor if found is None else found * factor
        else:
            found = (1 if found is None else found) / factor
    for base, operand, exponent in zip(operands, node.operands, node.exponents, strict=True):
        if exponent < 0 and not operand.positive:
            found = np.where(base == 0, np.nan, found)
    return np.asarray(found)


def _widest(node: BestPath, links: Array) -> Array:
    """Bellman and Ford's relaxation, with a path as good as its weakest link."""
    best = np.repeat(links.min(0)[None], len(node.places), 0)
    best[0] = links.max(0)
    while True:
        before = best.copy()
        for link, arcs in zip(links, node.arcs, strict=True):
            for tail, head in arcs:
                best[head] = np.maximum(best[head], np.minimum(best[tail], link))
        if not (best > before).any():
            return np.asarray(best[1])
