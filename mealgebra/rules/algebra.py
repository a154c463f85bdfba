"""Rules for constants, products and ratios. They hold whatever is shared, and lessen the sharing.

They are written as the rules in `identities` are. Only what is plainly positive is moved between
the two sides of a ratio.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from mealgebra.errors import LimitError
from mealgebra.graph.gains import Gain, as_float, exact_gain, gain_text, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node, Term

Factors = dict[Node, Gain]

_LINK_TERMS = 4  # of c + a·A + b·B + d·A·B
_EXACT_BITS = 40_000  # enough for any one gain to the largest exponent; powers of powers need more
_MAX_DECADES = 300  # within which a double keeps all its digits


def constants(node: Node, used_once: set[Node]) -> Node | None:
    """Numbers are worked out, and what they decide drops out."""
    known = [operand.value for operand in node.operands if isinstance(operand, Constant)]
    if not known:
        return None
    match node:
        case Sum():
            return _shifted(node, known)
        case Maximum() | Minimum():
            return _clipped(node, known)
        case Where(operands=(Constant(value=happens), a, b)):
            return a if happens else b
    value = node.exact_value(known) if len(known) == len(node.operands) else None
    return None if value is None else Constant(value=value)


def _shifted(node: Sum, known: list[Gain]) -> Node | None:
    rest = [term for term in node.terms if not isinstance(term[0], Constant)]
    total = sum(x.value * gain for x, gain in node.terms if isinstance(x, Constant))
    if not rest:
        return Constant(value=total)
    if not total:
        return Sum.of(rest)
    shift = Constant(value=magnitude(total)), 1 if total > 0 else -1
    return Sum.of([*rest, shift]) if len(known) > 1 else None


def _clipped(node: Maximum | Minimum, known: list[Gain]) -> Node | None:
    largest = isinstance(node, Maximum)
    level = max(known) if largest else min(known)
    rest = [term for term in node.terms if not isinstance(term[0], Constant)]
    if not rest:
        return Constant(value=level)
    if level <= 0 and not any(operand.subtracts for operand, _ in rest):  # the number is the least
        return type(node).of(rest) if largest else Constant(value=level)
    if node.is_event:  # the number is the sure event, which is the greatest
        return Constant(value=level) if largest else type(node).of(rest)
    return type(node).of([*rest, (Constant(value=level), 1)]) if len(known) > 1 else None


def products(node: Node, used_once: set[Node]) -> Node | None:
    """Products join, gains move out of them, and exponents add: A * B / B = A."""
    if not isinstance(node, Product):
        return None
    gain, factors = monomial(node, used_once)
    if node in factors or list(factors.items()) == node.terms:
        return None
    return _scaled(gain, factors.items())


def relays(node: Node, used_once: set[Node]) -> Node | None:
    """A·B / (A + B + 1) is an amplify-and-forward link, in which each hop appears once."""
    if isinstance(node, Relay):
        inner = {x for x in node.operands if isinstance(x, Relay) and x in used_once}
        hops = [hop for x in node.operands for hop in (x.operands if x in inner else [x])]
        return Relay(tuple(hops)) if inner else None
    if not isinstance(node, Product):
        return None
    above = [x for x, exponent in node.terms if exponent == 1 and x.positive]
    for below in (x for x, exponent in node.terms if exponent == -1 and x in used_once):
        found = _expanded(below, set(above), used_once) if below.positive else {}
        hops = [x for x in above if frozenset([x]) in found]
        if len(hops) != 2:
            continue
        c, a, b, d = (found.pop(frozenset(own), 0) for own in ([], hops[:1], hops[1:], hops))
        if found or not c:
            continue
        link = Relay(
            tuple(Sum.of([(x, Fraction(g, c))]) for x, g in zip(hops, (a, b), strict=True))
        )
        rest = [term for term in node.terms if term[0] not in (*hops, below)]
        if not d:
            return _scaled(Fraction(c, a * b), [(link, 1), *rest])
        inverse = Sum((Product((link,), (-1,)), Constant(value=d)), (Fraction(a * b, c), 1))
        return Product.of([(inverse, -1), *rest])
    return None


def division_through(node: Node, used_once: set[Node]) -> Node | None:
    """A variable above and below the line is met once: A / (A + B) = 1 / (1 + B / A)."""
    if not isinstance(node, Product):
        return None
    own = dict(node.terms)
    for total, exponent in own.items():
        if not (isinstance(total, Sum) and total in used_once and total.positive):
            continue
        monomials = [(gain, *monomial(x, used_once)) for x, gain in total.terms]
        for i, (outer, inner, factors) in enumerate(monomials):
            others = [own for j, (_, _, own) in enumerate(monomials) if j != i]
            moved = {
                x: power
                for x, power in factors.items()
                if own.get(x) == -exponent * power
                and x.positive
                and not any(x in f for f in others)
            }
            if moved:
                kept = _scaled(outer * inner, (t for t in factors.items() if t[0] not in moved))
                rest = Sum.of(total.terms[:i] + total.terms[i + 1 :])
                ratio = Product((rest, *moved), (1, *(-power for power in moved.values())))
                outside = [t for t in own.items() if t[0] is not total and t[0] not in moved]
                return Product.of([*outside, (Sum((kept, ratio), (1, 1)), exponent)])
    return None


def common_factors(node: Node, used_once: set[Node]) -> Node | None:
    """A common factor moves out: A * B + A * C = A * (B + C); also for |, & and a common hop."""
    if not isinstance(node, Sum | Maximum | Minimum):
        return None
    listed = node.terms
    if not isinstance(node, Sum) and (lifted := _common_hop(node, used_once)):
        return lifted
    monomials = [monomial(operand, used_once) for operand, _ in listed]
    holders: dict[Term, list[int]] = {}
    for i, (_, factors) in enumerate(monomials):
        for term in factors.items():
            holders.setdefault(term, []).append(i)
    for term, group in sorted(holders.items(), key=lambda item: -len(item[1])):
        multiplied = any(len(monomials[i][1]) > 1 for i in group)
        if len(group) > 1 and term[0].positive and multiplied:
            rests = [
                (
                    _scaled(monomials[i][0], (t for t in monomials[i][1].items() if t != term)),
                    listed[i][1],
                )
                for i in group
            ]
            factored = Product((term[0], type(node).of(rests)), (term[1], 1))
            return type(node).of(
                [(factored, 1), *(t for i, t in enumerate(listed) if i not in group)]
            )
    return None


def _common_hop(node: Maximum | Minimum, used_once: set[Node]) -> Node | None:
    holders: dict[Node, list[Node]] = {}
    for link in node.operands:
        if isinstance(link, Relay) and link in used_once and link.positive:
            for hop in link.operands if len(set(link.operands)) == len(link.operands) else ():
                holders.setdefault(hop, []).append(link)
    for hop, links in holders.items():
        if len(links) > 1:
            rests = [
                (Relay.of([(x, 1) for x in link.operands if x is not hop]), 1) for link in links
            ]
            others = [term for term in node.terms if term[0] not in links]
            return type(node).of([(Relay((hop, type(node).of(rests))), 1), *others])
    return None


def monomial(node: Node, used_once: set[Node]) -> tuple[Gain, Factors]:
    """A node as a gain times powers of others. Products that are used elsewhere stay whole."""
    gain: Gain = 1
    factors: Factors = {}
    pending: list[Term] = [(node, 1)]
    while pending:
        part, power = pending.pop()
        opens = (part is node or part in used_once) and (
            part.positive or (power > 0 and power % 1 == 0)
        )
        if isinstance(part, Constant) and part.value > 0:
            gain *= _power(part.value, power)
        elif opens and isinstance(part, Product):
            pending += [(x, power * exponent) for x, exponent in reversed(part.terms)]
        elif opens and isinstance(part, Sum) and len(part.gains) == 1 and part.gains[0] > 0:
            gain *= _power(part.gains[0], power)
            pending.append((part.operands[0], power))
        elif (
            part in factors
            and not part.positive
            and not all(x > 0 and x % 1 == 0 for x in (power, factors[part]))
        ):
            return 1, {node: 1}  # where it is zero or negative, its powers do not simply add
        else:
            factors[part] = factors.get(part, 0) + power
    return gain, {part: power for part, power in factors.items() if power}


def _expanded(node: Node, hops: set[Node], used_once: set[Node]) -> dict[frozenset[Node], Gain]:
    """A small sum of products of distinct hops, multiplied out; empty if it is not that."""
    gain, factors = monomial(node, used_once)
    sums: dict[Node, list[Term]] = {
        part: part.terms for part in factors if isinstance(part, Sum) and part in used_once
    }
    if not all(power == 1 and (part in sums or part in hops) for part, power in factors.items()):
        return {}
    found: dict[frozenset[Node], Gain] = {frozenset(): gain}
    for part in factors:
        own: dict[frozenset[Node], Gain] = {} if part in sums else {frozenset([part]): 1}
        for operand, weight in sums.get(part, ()):
            if not (inner := _expanded(operand, hops, used_once)):
                return {}
            own |= {key: own.get(key, 0) + weight * value for key, value in inner.items()}
        if len(own) * len(found) > _LINK_TERMS or any(a & b for a in own for b in found):
            return {}
        found = {a | b: x * y for a, x in own.items() for b, y in found.items()}
    return found


def _power(base: Gain, exponent: Gain) -> Gain:
    """A power of a positive gain: exact if it is whole and of moderate length, or else rounded."""
    bits = max(base.as_integer_ratio()).bit_length()
    if exponent % 1 == 0 and bits * magnitude(exponent) <= _EXACT_BITS:
        return Fraction(base) ** int(exponent)
    decades = math.log10(base.numerator) - math.log10(base.denominator)
    if abs(decades) * max(1, as_float(magnitude(exponent))) > _MAX_DECADES:
        raise LimitError(
            f"Rescale the model, so that its gains are nearer 1: a gain of about 1e{decades:.0f} "
            f"to the power {gain_text(exponent)} is outside the range of doubles"
        )
    return exact_gain(as_float(base) ** as_float(exponent))


def _scaled(gain: Gain, factors: Iterable[Term]) -> Node:
    product = Product.of(factors)
    return (
        Constant(value=gain)
        if isinstance(product, Constant) and product.value == 1
        else Sum.of([(product, gain)])
    )
