"""Bounds on the value of an expression, by interval arithmetic. Sharing can make them too wide."""

import itertools
import math

import numpy as np

from mealgebra.graph.nodes import (
    Leaf,
    Mixture,
    Node,
    Power,
    Product,
    Relay,
    Sum,
    Where,
    as_float,
    terms,
)
from mealgebra.graph.values import array_value
from mealgebra.graph.walks import fold

Bounds = tuple[float, float]
ANYTHING = -math.inf, math.inf


def bounds(root: Node) -> Bounds:
    """The least and the greatest value. An expression that may have no value can be anything."""
    with np.errstate(all="ignore"):
        return fold(root, _bounds)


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
        case Power():
            return node.count * parts[0][0], node.count * parts[0][1]
        case Mixture() | Where():
            choices = parts[isinstance(node, Where) :]
            return min(low for low, _ in choices), max(high for _, high in choices)
        case Product():
            ends = [1.0]
            for (low, high), (operand, exponent) in zip(parts, terms(node), strict=True):
                if low < 0 or (exponent < 0 and not (low or operand.positive)):
                    return ANYTHING
                powers = np.array([low, high], float) ** as_float(exponent)
                corners = [x * y if x and y else 0.0 for x, y in itertools.product(ends, powers)]
                ends = [min(corners), max(corners)]
            return ends[0], ends[1]
        case Relay():
            if min(low for low, _ in parts) < 0:
                return ANYTHING
            low, high = 1 / np.expm1(np.log1p(1 / np.array(parts, float)).sum(0))
            return low, high
    low, high = np.broadcast_to(array_value(node, [np.array(own, float) for own in parts]), 2)
    return (low, high) if low <= high else ANYTHING
