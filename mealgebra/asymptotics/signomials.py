"""Sums of monomials with any signs and exponents, and their ratios, in exact arithmetic."""

import functools
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias

from mealgebra.asymptotics.skeleton import GainPower
from mealgebra.graph.gains import Gain, exact_gain, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node

# A term is the power of g and the other factors with their exponents. Those may be any fractions.
Term: TypeAlias = tuple[Gain, frozenset[tuple[Node, Gain]]]
Polynomial: TypeAlias = Mapping[Term, Gain]
Ratio: TypeAlias = tuple[Polynomial, Polynomial]

UNIT: Term = (0, frozenset())
_ONE: Polynomial = {UNIT: 1}
_MAX_TERMS = 400  # of a product, before like terms are joined


class NotExpandable(Exception):
    """An expression has too many terms, or is not a ratio of polynomials."""


def expanded(order: list[Node]) -> Ratio:
    """The last of these nodes, in postorder, as a ratio. What does not expand is a factor."""
    ratios: dict[Node, Ratio] = {}
    for node in order:
        ratios[node] = _ratio(node, [ratios.get(x) or _factor(x) for x in node.operands])
    return ratios[order[-1]]


def _factor(node: Node, exponent: Gain = 1) -> Ratio:
    return {(0, frozenset([(node, exponent)])): 1}, _ONE


def _ratio(node: Node, parts: list[Ratio]) -> Ratio:
    match node:
        case Constant():
            return _total([(_ONE, node.value)]), _ONE
        case GainPower():
            return {(node.power, frozenset([] if node.exact else [(node, 1)])): 1}, _ONE
        case Sum():
            each = zip(parts, node.gains, strict=True)
            return functools.reduce(_plus, [(_total([(a, g)]), b) for (a, b), g in each])
        case Product():
            raised = map(_raised, node.operands, parts, node.exponents)
            return functools.reduce(_times, raised)
        case Relay():
            return functools.reduce(_relayed, parts)
    return _factor(node)


def _plus(x: Ratio, y: Ratio) -> Ratio:
    (a, b), (c, d) = x, y
    if b == d:
        return _total([(a, 1), (c, 1)]), b
    return _total([(multiplied(a, d), 1), (multiplied(c, b), 1)]), multiplied(b, d)


def _times(x: Ratio, y: Ratio) -> Ratio:
    return multiplied(x[0], y[0]), multiplied(x[1], y[1])


def _relayed(x: Ratio, y: Ratio) -> Ratio:
    """xy / (x + y + 1)."""
    (a, b), (c, d) = x, y
    return multiplied(a, c), _total([(multiplied(*pair), 1) for pair in ((a, d), (c, b), (b, d))])


def _raised(node: Node, ratio: Ratio, exponent: Gain) -> Ratio:
    above, below = ratio
    if not above:
        if exponent < 0:
            raise NotExpandable
        return ratio
    if len(above) == 1 and below == _ONE and min(above.values()) > 0:
        (((power, factors), coefficient),) = above.items()
        term = power * exponent, frozenset((x, own * exponent) for x, own in factors)
        return {term: _number_raised(coefficient, exponent)}, _ONE
    if exponent % 1 == 0 and magnitude(exponent) < _MAX_TERMS:
        base = ratio if exponent > 0 else (below, above)
        return functools.reduce(_times, [base] * int(magnitude(exponent)))
    if not node.positive:
        raise NotExpandable
    return _factor(node, exponent)


def _number_raised(number: Gain, exponent: Gain) -> Gain:
    if exponent % 1 == 0:
        return Fraction(number) ** int(exponent)
    try:
        return exact_gain(float(number) ** float(exponent))
    except OverflowError:
        raise NotExpandable from None


def _total(weighted: list[tuple[Polynomial, Gain]]) -> Polynomial:
    found: dict[Term, Gain] = {}
    for polynomial, weight in weighted:
        for term, coefficient in polynomial.items():
            found[term] = found.get(term, 0) + weight * coefficient
    return {term: coefficient for term, coefficient in found.items() if coefficient}


def multiplied(first: Polynomial, second: Polynomial, most: int = _MAX_TERMS) -> Polynomial:
    """The product, with like terms joined. Before that, it may have at `most` so many."""
    if len(first) * len(second) > most:
        raise NotExpandable
    return _total([({_joined(a, b): first[a]}, second[b]) for a in first for b in second])


def _joined(a: Term, b: Term) -> Term:
    factors = dict(a[1])
    for factor, exponent in b[1]:
        factors[factor] = factors.get(factor, 0) + exponent
    return a[0] + b[0], frozenset(item for item in factors.items() if item[1])
