"""Rules that find amplify-and-forward links in a formula, and that share their hops."""

from fractions import Fraction
from typing import TypeAlias

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node
from mealgebra.rules.factoring import factored, scaled_product

_LINK_TERMS = 4  # of c + a·A + b·B + d·A·B

# A sum of products of distinct hops: the coefficient of each set of them.
_Multilinear: TypeAlias = dict[frozenset[Node], Gain]


def relays(node: Node, used_once: set[Node]) -> Node | None:
    """A·B / (A + B + 1) is an amplify-and-forward link, in which each hop appears once."""
    if isinstance(node, Relay):
        inner = {x for x in node.operands if isinstance(x, Relay) and x in used_once}
        hops = [hop for x in node.operands for hop in (x.operands if x in inner else [x])]
        return Relay(tuple(hops)) if inner else None
    if not isinstance(node, Product):
        return None
    for divisor, exponent in node.terms:
        is_own_divisor = exponent == -1 and divisor in used_once and divisor.positive
        if is_own_divisor and (found := _as_link(node, divisor, used_once)):
            return found
    return None


def _as_link(node: Product, divisor: Node, used_once: set[Node]) -> Node | None:
    """With L the link of the hops a·A/c and b·B/c, A·B / (c + a·A + b·B) = L·c / (a·b).

    A further term d·A·B in the divisor adds d to the inverse of that.
    """
    above = [base for base, exponent in node.terms if exponent == 1 and base.positive]
    coefficients = _multiplied_out(divisor, set(above), used_once)
    hops = [base for base in above if frozenset([base]) in coefficients]
    if len(hops) != 2:
        return None
    A, B = hops
    c, a, b, d = (coefficients.pop(frozenset(own), 0) for own in ([], [A], [B], [A, B]))
    if coefficients or c == 0:
        return None
    link = Relay((Sum.of([(A, Fraction(a, c))]), Sum.of([(B, Fraction(b, c))])))
    rest = [(base, exponent) for base, exponent in node.terms if base not in (A, B, divisor)]
    if d == 0:
        return scaled_product(Fraction(c, a * b), [(link, 1), *rest])
    inverse = Sum((Product((link,), (-1,)), Constant(value=d)), (Fraction(a * b, c), 1))
    return Product.of([(inverse, -1), *rest])


def _multiplied_out(node: Node, hops: set[Node], used_once: set[Node]) -> _Multilinear:
    """A small sum of products of distinct hops; empty if it is not that."""
    gain, exponents = factored(node, used_once)
    sums: dict[Node, Sum] = {x: x for x in exponents if isinstance(x, Sum) and x in used_once}
    if not all(own == 1 and (x in sums or x in hops) for x, own in exponents.items()):
        return {}
    product: _Multilinear = {frozenset(): gain}
    for factor in exponents:
        own: _Multilinear = {frozenset([factor]): 1}
        if factor in sums:
            own = _sum_multiplied_out(sums[factor], hops, used_once)
        repeats_a_hop = any(first & second for first in own for second in product)
        if not 0 < len(own) * len(product) <= _LINK_TERMS or repeats_a_hop:
            return {}
        product = {a | b: x * y for a, x in own.items() for b, y in product.items()}
    return product


def _sum_multiplied_out(node: Sum, hops: set[Node], used_once: set[Node]) -> _Multilinear:
    total: _Multilinear = {}
    for operand, gain in node.terms:
        own = _multiplied_out(operand, hops, used_once)
        if not own:
            return {}
        for key, coefficient in own.items():
            total[key] = total.get(key, 0) + gain * coefficient
    return total


def with_common_hop(node: Extremum, used_once: set[Node]) -> Node | None:
    """A link rises with each hop, so link(A, B) | link(A, C) = link(A, B | C)."""
    holders: dict[Node, list[Node]] = {}
    for link in node.operands:
        is_own_link = isinstance(link, Relay) and link in used_once and link.positive
        if is_own_link and len(set(link.operands)) == len(link.operands):
            for hop in link.operands:
                holders.setdefault(hop, []).append(link)
    for hop, links in holders.items():
        if len(links) > 1:
            rests = [Relay.of((x, 1) for x in link.operands if x is not hop) for link in links]
            lifted = Relay((hop, node.of((rest, 1) for rest in rests)))
            others = [(operand, count) for operand, count in node.terms if operand not in links]
            return node.of([(lifted, 1), *others])
    return None
