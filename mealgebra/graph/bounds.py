"""Bounds on the value of an expression, by interval arithmetic. Sharing can make them too wide."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from mealgebra.graph.nodes import (
    Leaf,
    Mixture,
    Node,
    Product,
    Ranked,
    Relay,
    Sum,
    SumOfCopies,
    Where,
    as_float,
    terms,
)
from mealgebra.graph.values import array_value
from mealgebra.graph.walks import postorder

Bounds = tuple[float, float]
ANYTHING = -math.inf, math.inf


def bounds(root: Node, known: Mapping[Node, Bounds] | None = None) -> Bounds:
    """The least and the greatest value. An expression that may have no value can be anything.

    Nodes whose bounds are `known` are not looked into.
    """
    found = dict(known or {})
    with np.errstate(all="ignore"):
        for node in postorder(root, stop=found):
            if node not in found:
                found[node] = _bounds(node, [found[operand] for operand in node.operands])
    return found[root]


def _bounds(node: Node, parts: list[Bounds]) -> Bounds:
    if node.is_event:
        return 0, 1
    match node:
        case Leaf():
            return node.law.outline.low, node.law.outline.high
        case Sum():
            scaled = [
                sorted(as_float(g) * x for x in own)
                for own, g in zip(parts, node.gains, strict=True)
            ]
            return sum(low for low, _ in scaled), sum(high for _, high in scaled)
        case SumOfCopies():
            return node.count * parts[0][0], node.count * parts[0][1]
        case Mixture() | Where():
            choices = parts[isinstance(node, Where) :]
            return min(low for low, _ in choices), max(high for _, high in choices)
        case Product():
            ends = [1.0]
            for (low, high), (operand, exponent) in zip(parts, terms(node), strict=True):
                whole = exponent > 0 and not exponent % 1
                if (low < 0 and not whole) or (exponent < 0 and not (low or operand.positive)):
                    return ANYTHING
                powers = np.array([low, np.clip(0, low, high), high], float) ** as_float(exponent)
                corners = [x * y if x and y else 0.0 for x, y in itertools.product(ends, powers)]
                ends = [min(corners), max(corners)]
            return ends[0], ends[1]
        case Ranked():
            ordered = np.sort(np.repeat(parts, node.counts, 0), 0)[::-1]
            low, high = ordered[node.first - 1 : node.last].sum(0)
            return (low, high) if low <= high else ANYTHING
        case Relay():
            if min(low for low, _ in parts) < 0:
                return ANYTHING
            low, high = 1 / np.expm1(np.log1p(1 / np.array(parts, float)).sum(0))
            return low, high
    low, high = np.broadcast_to(array_value(node, [np.array(own, float) for own in parts]), 2)
    return (low, high) if low <= high else ANYTHING
