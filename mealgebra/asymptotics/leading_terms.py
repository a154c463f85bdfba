"""The part of a model that its asymptote rests on.

A term of a sum may go if the outages in which it matters are of a higher order. What is left is
often a power of the gain times a fixed channel, whose onset follows from those of its branches: at
high gain P·Q + P + Q fails as P + Q does, and a relay as the harmonic sum of its hops.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import attrs

from mealgebra.asymptotics.bracket import effort, least_possible
from mealgebra.asymptotics.least_cost import Condition, all_of, at_least
from mealgebra.asymptotics.skeleton import Atom, GainPower, multiples
from mealgebra.asymptotics.translation import ABOVE, BELOW, Monomial, Translation
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Selection, ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold, independent_copy, is_tree, postorder, substitute

_MAX_NODES = 2000  # each term costs a search over the whole
_HIGHER = 1 + 1e-9  # an order must be higher by more than rounding
_NEAR_OUTAGE = Monomial(math.log(2))  # a margin that a small change could take below one


def leading_model(event: Node, order: float) -> tuple[Gain, Node] | None:
    """A power k > 0 and a fixed F, such that g^k·F ≤ 1 has the event's asymptote; if one is found.

    The event is over a skeleton, and has this order, which is positive.
    """
    nodes = postorder(event)
    if len(nodes) > _MAX_NODES or any(x.subtracts or isinstance(x, Where) for x in nodes):
        return None
    margin = fold(_pruned(_margin(event), order), _as_written)
    power, fixed = multiples(margin).get(margin, (0, margin))
    return (power, fixed) if power > 0 else None


def _margin(event: Node) -> Node:
    """A value that is below one where the event happens."""
    if isinstance(event, Comparison):
        return Product(event.operands, (1, -1) if "<" in event.relation else (-1, 1))
    margins = [_margin(operand) for operand in event.operands]
    if isinstance(event, Not):
        return Product(tuple(margins), (-1,))
    assert isinstance(event, Selection)
    rank = len(margins) - event.ranks[0] + 1
    return ranked(margins, rank, rank)


def _pruned(margin: Node, order: float) -> Node:
    """The margin after each change that leaves its asymptote alone, from the leaves up."""
    tried: set[Node] = set()
    limit = Fraction(order * _HIGHER)

    def is_rarer(condition: Condition) -> bool:
        return least_possible(condition, limit) >= limit

    while node := next((x for x in postorder(margin) if x not in tried), None):
        tried.add(node)
        if node in multiples(node) and is_tree(postorder(node)):  # its onset is known as it stands
            continue
        translation = Translation(effort(), sure=False)
        for simpler, matters in _changes(node, translation):
            changed = substitute(margin, node, simpler)
            outages = (translation.beyond(x, BELOW, _NEAR_OUTAGE) for x in (margin, changed))
            if is_rarer(matters) or all(is_rarer(all_of([x, matters])) for x in outages):
                margin = changed
                break
    return margin


def _changes(node: Node, translation: Translation) -> Iterator[tuple[Node, Condition]]:
    """What could stand for a node, each with the condition that the two differ by a factor."""
    if isinstance(node, Relay):  # the noise matters only if two hops are not large
        modest = [translation.beyond(hop, BELOW, Monomial(math.inf)) for hop in node.operands]
        inverses = Sum.of([(Product((hop,), (-1,)), 1) for hop in node.operands])
        yield Product((inverses,), (-1,)), at_least(2, modest)
    elif isinstance(node, Sum) and len(node.operands) > 1:
        for term in node.operands:
            rest = Sum.of([other for other in node.terms if other[0] is not term])
            share = Product((term, rest), (1, -1))
            yield rest, translation.beyond(share, ABOVE, Monomial(-math.inf))


def _as_written(node: Node, operands: list[Node]) -> Node:
    """With branches for atoms, and for each number the power of the gain that it tends to."""
    if isinstance(node, Atom) and node.source:
        return independent_copy(node.source)
    return attrs.evolve(node, exact=True) if isinstance(node, GainPower) else node.over(operands)
