"""The value of an operation, given the values of its operands."""

import functools
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import BestPath, Gain, Maximum, Minimum, Node, Selection, Sum, as_float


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
    """An operation at many points."""
    match node:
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
    return np.asarray(
        np.sort(np.broadcast_arrays(*operands), axis=0)[::-1][first - 1 : last].sum(0)
    )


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
