"""Rules for products and ratios. They hold whatever is shared, and lessen the sharing."""

from collections import Counter

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node, Term
from mealgebra.rules.factoring import Factored, factored
from mealgebra.rules.relay_links import with_common_hop


def products(node: Node, used_once: set[Node]) -> Node | None:
    """Products join, gains move out of them, and exponents add: A * B / B = A."""
    if not isinstance(node, Product):
        return None
    found = factored(node, used_once)
    if node in found.exponents or list(found.exponents.items()) == node.terms:
        return None
    return found.as_node()


def division_through(node: Node, used_once: set[Node]) -> Node | None:
    """A variable above and below the line is met once: A / (A + B) = 1 / (1 + B / A)."""
    if not isinstance(node, Product):
        return None
    outside = dict(node.terms)
    for total in outside:
        is_own_sum = total in used_once and total.positive
        if is_own_sum and isinstance(total, Sum) and (found := _divided(outside, total, used_once)):
            return found
    return None


def _divided(outside: dict[Node, Gain], total: Sum, used_once: set[Node]) -> Node | None:
    """M^-e · (M·K + rest)^e = (K + rest / M)^e, where M stands in only one term of the sum."""
    exponent, terms = outside[total], total.terms
    parts = [factored(operand, used_once) for operand in total.operands]
    uses = Counter(factor for part in parts for factor in part.exponents)
    for place, part in enumerate(parts):
        moved = {
            factor: power
            for factor, power in part.exponents.items()
            if outside.get(factor) == -exponent * power and factor.positive and uses[factor] == 1
        }
        if moved:
            kept = Factored(total.gains[place] * part.gain, part.exponents).without(moved)
            rest = Sum.of(terms[:place] + terms[place + 1 :])
            ratio = Product.of([(rest, 1), *((factor, -power) for factor, power in moved.items())])
            others = [(x, own) for x, own in outside.items() if x is not total and x not in moved]
            return Product.of([*others, (Sum((kept.as_node(), ratio), (1, 1)), exponent)])
    return None


def common_factors(node: Node, used_once: set[Node]) -> Node | None:
    """A common factor moves out: A * B + A * C = A * (B + C); also for |, & and a common hop."""
    if not isinstance(node, Sum | Extremum):
        return None
    if isinstance(node, Extremum) and (lifted := with_common_hop(node, used_once)):
        return lifted
    parts = [factored(operand, used_once) for operand in node.operands]
    holders: dict[Term, list[int]] = {}  # the places of the operands that have each power
    for place, part in enumerate(parts):
        for power in part.exponents.items():
            holders.setdefault(power, []).append(place)
    for factor, exponent in sorted(holders, key=lambda power: -len(holders[power])):
        places = holders[factor, exponent]
        is_multiplied = any(len(parts[place].exponents) > 1 for place in places)
        if len(places) > 1 and factor.positive and is_multiplied:
            rests = [(parts[i].without([factor]).as_node(), node.factors[i]) for i in places]
            lifted = Product((factor, node.of(rests)), (exponent, 1))
            others = [term for place, term in enumerate(node.terms) if place not in places]
            return node.of([(lifted, 1), *others])
    return None
