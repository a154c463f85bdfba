"""The law of each kind of node, from the laws of independent operands.

A kind with no route in its plan needs no row here, since it always becomes a core.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mealgebra.errors import NotPositiveError
from mealgebra.graph.gains import as_float
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.integration.core_laws import event_chances, integrated_law
from mealgebra.laws.combined.choices import Extreme, Selected
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.combined.discrete import Discrete
from mealgebra.laws.combined.maps.raised import Raised
from mealgebra.laws.combined.maps.scaled import Scaled
from mealgebra.laws.combined.maps.shifted import Shifted
from mealgebra.laws.combined.mixed import Mixed
from mealgebra.laws.combined.multiplied import Multiplied
from mealgebra.laws.combined.outcome import EventChances, Outcome
from mealgebra.laws.combined.ranks.clipped_ranks import sum_of_ranks
from mealgebra.laws.combined.relays import Relayed
from mealgebra.laws.combined.sums import InvertedTotal, Total
from mealgebra.laws.law import Law
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, JUST_BELOW, SF
from mealgebra.laws.tail_checks import doubted_tails
from mealgebra.planning.kind_plans import Route
from mealgebra.planning.planned_nodes import Cones, Construction, Integral, Oversized, Race, Switch
from mealgebra.planning.routes import Routes
from mealgebra.rules.mergers import checked_gain

_NAMED_DIVISOR = 100  # characters, so that a refusal stays short


class KindLaw(NamedTuple):
    """One row of the table."""

    # Its law, or None if on its route only a triple gives one.
    build: Callable[[Any, list[Law], Routes], Law | None]
    # Its transform is a product or a mean of its operands', whatever route its curves take.
    transform_factors: bool = False


def _total(node: Node, routes: Routes) -> type[Total]:
    return InvertedTotal if routes.chosen[node] is Route.INVERSION else Total


def _sum(node: Sum, parts: list[Law], routes: Routes) -> Law:
    shift, scaled = 0.0, []
    for part, (operand, gain) in zip(parts, routes.terms(node), strict=True):
        if isinstance(operand, Constant):
            shift += as_float(gain * operand.value)
        elif gain == 1:
            scaled.append(part)
        else:
            scaled.append(Scaled(part, checked_gain(as_float(gain), operand)))
    law = scaled[0] if len(scaled) == 1 else _total(node, routes)(scaled)
    return Shifted(law, shift) if shift else law


def _sum_of_copies(node: SumOfCopies, parts: list[Law], routes: Routes) -> Law:
    return _total(node, routes)(parts, [node.count])


def _extremum(node: Extremum, parts: list[Law], routes: Routes) -> Law:
    return Extreme(parts, node.counts, largest=node.largest)


def _ranked(node: Ranked, parts: list[Law], routes: Routes) -> Law | None:
    if routes.chosen[node] is Route.DIAGRAM:
        return Selected(parts, Diagram.at_least(node.counts, node.first))
    if routes.chosen[node] is Route.PIVOTS:
        return sum_of_ranks(parts, node.counts, node.first, node.last)
    return None


def _product(node: Product, parts: list[Law], routes: Routes) -> Law:
    factors = []
    for part, (operand, exponent) in zip(parts, node.terms, strict=True):
        if exponent < 0 and not operand.positive and 0 in part.masses:
            divisor, whole = (routes.plan.text(x, _NAMED_DIVISOR) for x in (operand, node))
            raise NotPositiveError(
                f"Add a positive term to {divisor}: it is zero with probability "
                f"{part.masses[0]:.3g}, and {whole} divides by it"
            )
        factors.append(part if exponent == 1 else Raised(part, as_float(exponent)))
    return factors[0] if len(factors) == 1 else Multiplied(factors)


def _comparison(node: Comparison, parts: list[Law], routes: Routes) -> Law:
    """One variable against a number."""
    lesser, greater = node.lesser_and_greater(node.operands)
    lesser_law, greater_law = node.lesser_and_greater(parts)
    if isinstance(greater, Constant):  # Z < level, or Z ≤ level
        exceeds = _chances_above(lesser_law, as_float(greater.value), or_at=node.is_strict)
        return Outcome(exceeds.complement)
    assert isinstance(lesser, Constant)
    return Outcome(_chances_above(greater_law, as_float(lesser.value), or_at=not node.is_strict))


def _chances_above(law: Law, level: float, *, or_at: bool) -> EventChances:
    """Of the event Z > level, or Z ≥ level."""
    if level < 0:
        return EventChances(doubt=0.0, fails=0.0, happens=1.0)
    # Where the tails are integrals, it costs more to find the masses than to allow for one.
    masses = [level] if law.integrated else [x for x in law.outline.points if not apart(level, x)]
    if or_at and masses:
        return EventChances.from_tails(doubted_tails(law, masses[0], JUST_BELOW))
    at_level = np.array([level])
    if law.integrated:
        return EventChances.from_tails(doubted_tails(law, 0, at_level))
    return EventChances(0.0, fails=law.curve(CDF, at_level)[0], happens=law.curve(SF, at_level)[0])


def _negation(node: Not, parts: list[Law], routes: Routes) -> Law:
    return Outcome(EventChances.of(parts[0]).complement)


def _switch(node: Switch, parts: list[Law], routes: Routes) -> Law:
    *options, event_law = parts
    event = EventChances.of(event_law)
    return Mixed(options, [event.happens, event.fails], event.doubt)


def _construction(node: Construction, parts: list[Law], routes: Routes) -> Law | None:
    if routes.chosen[node] is Route.DIAGRAM:
        assert node.diagram is not None
        return Selected(parts, node.diagram)
    if routes.chosen[node] is Route.INTEGRAL:
        assert node.core is not None
        if node.core.root.is_event:
            return Outcome(event_chances(node.core, parts))
        return integrated_law(node.core, parts)
    return None


KIND_LAWS: KindTable[KindLaw] = KindTable(
    "laws, for kinds that a plan can hold",
    __name__,
    {
        Leaf: KindLaw(lambda node, parts, routes: node.law),
        Constant: KindLaw(lambda node, parts, routes: Discrete({as_float(node.value): 1})),
        Sum: KindLaw(_sum, transform_factors=True),
        SumOfCopies: KindLaw(_sum_of_copies, transform_factors=True),
        Maximum: KindLaw(_extremum),
        Minimum: KindLaw(_extremum),
        Ranked: KindLaw(_ranked),
        Mixture: KindLaw(
            lambda node, parts, routes: Mixed(parts, node.weights), transform_factors=True
        ),
        Product: KindLaw(_product),
        Relay: KindLaw(lambda node, parts, routes: Relayed(parts)),
        Comparison: KindLaw(_comparison),
        Not: KindLaw(_negation),
        Switch: KindLaw(_switch, transform_factors=True),
        Race: KindLaw(_construction),
        Cones: KindLaw(_construction),
        Oversized: KindLaw(_construction),
        Integral: KindLaw(_construction),
    },
    partial=True,
)
