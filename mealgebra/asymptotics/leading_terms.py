"""The part of a model that its asymptote rests on.

A term of a sum may go if the outages in which it matters are of a higher order. What is left is
often a power of the gain times a fixed channel, whose onset follows from those of its branches: at
high gain P·Q + P + Q fails as P + Q does, and a relay as the harmonic sum of its hops.

1. Write the event as "margin < 1".
2. From the leaves up, replace each node of the margin by a simpler one, if the outages in which the
   two differ are of a higher order than the event.
3. Put the branches back in place of the atoms, and take the gain out.
"""

import math
from fractions import Fraction

import attrs

from mealgebra.asymptotics.bracket import least_possible_cost, new_budget
from mealgebra.asymptotics.inequalities import BELOW, LogCondition, all_of
from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS, margin_of
from mealgebra.asymptotics.log_monomials import Monomial
from mealgebra.asymptotics.skeleton import GainMultiple, multiples
from mealgebra.asymptotics.skeleton_nodes import Atom, GainPower
from mealgebra.asymptotics.translation import Translation
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold, independent_copy, is_tree, postorder, substitute

_MOST_PRUNED_NODES = 2000  # each term costs a search over the whole
_CLEARLY_HIGHER = 1 + 1e-9  # an order must be higher by more than rounding
_NEAR_OUTAGE = Monomial(math.log(2))  # a margin that a small change could take below one


def leading_model(event: Node, order: float) -> GainMultiple | None:
    """A power k > 0 and a fixed F, such that g^k·F ≤ 1 has the event's asymptote; if one is found.

    The event is over a skeleton, and has this order, which is positive.
    """
    nodes = postorder(event)
    if len(nodes) > _MOST_PRUNED_NODES:
        return None
    if any(node.subtracts or not ASYMPTOTICS[node].allows_pruning for node in nodes):
        return None
    margin = margin_of(event)
    if margin is None:
        return None
    leading = fold(_pruned(margin, order), _with_branches)
    multiple = multiples(leading).get(leading)
    return multiple if multiple and multiple.power > 0 else None


def _pruned(margin: Node, order: float) -> Node:
    """The margin after each change that leaves its asymptote alone."""
    tried: set[Node] = set()
    while untried := [node for node in postorder(margin) if node not in tried]:
        lowest = untried[0]
        tried.add(lowest)
        has_known_onset = lowest in multiples(lowest) and is_tree(postorder(lowest))
        if not has_known_onset:
            margin = _simplified_at(lowest, margin, order)
    return margin


def _simplified_at(node: Node, margin: Node, order: float) -> Node:
    """The margin with the first simplification of one node that does no harm, if there is one."""
    higher_order = Fraction(order * _CLEARLY_HIGHER)
    translation = Translation(new_budget(), sure=False)

    def is_rarer(condition: LogCondition) -> bool:
        return least_possible_cost(condition, limit=higher_order) >= higher_order

    def is_rarer_near_outage(condition: LogCondition, of_margin: Node) -> bool:
        near_outage = translation.beyond(of_margin, BELOW, _NEAR_OUTAGE)
        return is_rarer(all_of([near_outage, condition]))

    for simpler, matters in ASYMPTOTICS[node].simplifications(translation, node):
        changed = substitute(margin, node, simpler)
        if is_rarer(matters):
            return changed
        if is_rarer_near_outage(matters, margin) and is_rarer_near_outage(matters, changed):
            return changed
    return margin


def _with_branches(node: Node, operands: list[Node]) -> Node:
    """With branches for atoms, and for each number the power of the gain that it tends to."""
    if isinstance(node, Atom) and node.source:
        return independent_copy(node.source)  # the atoms of written-out copies have one source
    if isinstance(node, GainPower):
        return attrs.evolve(node, exact=True)
    return node.over(operands)
