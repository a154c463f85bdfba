"""Builds the law of a plan along its routes. No number is computed until one is asked for."""

from mealgebra.errors import AccuracyWarning, warn
from mealgebra.evaluation.twins import Twinned
from mealgebra.graph.nodes import (
    Gain,
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Power,
    Ranked,
    Sum,
    as_float,
)
from mealgebra.laws.choices import Extreme, Mixed, Selected
from mealgebra.laws.compound import Settled
from mealgebra.laws.diagram import Diagram
from mealgebra.laws.law import Law
from mealgebra.laws.maps import Scaled
from mealgebra.laws.strongest import Strongest
from mealgebra.laws.sums import InvertedTotal, Total
from mealgebra.planning.cores import Construction
from mealgebra.planning.routes import Route, Routes
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

_MAX_DEPTH = 32  # of laws that call each other


def law_of(routes: Routes) -> Law:
    """The law of the whole. What is out of reach is refused before anything is built."""
    for node, route in routes.chosen.items():
        if route is Route.REFUSED:
            raise routes.refusal(node)
    laws: dict[Node, Law] = {}
    depths: dict[Node, int] = {}

    def build(node: Node) -> None:
        operands = routes.operands(node)
        for group in operands:
            if group not in laws:
                build(group)
        laws[node] = _law(routes, node, [laws[operand] for operand in operands])
        depths[node] = 1 + max((depths[operand] for operand in operands), default=0)
        if depths[node] > _MAX_DEPTH:
            laws[node], depths[node] = Settled(laws[node]), 1

    for node in routes.chosen:
        if node not in laws:
            build(node)
    return laws[routes.plan.tree]


def _law(routes: Routes, node: Node, parts: list[Law]) -> Law:
    if isinstance(node, Leaf):
        return node.law
    route, facts = routes.chosen[node], routes.facts[node]
    if route is Route.TRUNCATED:
        warn(
            f"{routes.plan.text(node)} shares too many branches to be integrated, so its Rician "
            f"and "
            "Hoyt branches are cut off at their tol, which is the absolute error in the upper tail",
            AccuracyWarning,
        )
        return Twinned(node, None, curves=True, transform=True)
    structure = _structure(routes, node, parts)
    if structure and not facts.within(DEFAULT_MAX_ORDER):
        return structure
    # The transform of a sum or a mixture factors, whatever its curves do.
    factors = isinstance(node, Sum | Power | Mixture)
    by_triple = route is Route.TRIPLE
    return Twinned(
        node, structure, curves=by_triple, transform=not factors and (by_triple or facts.quick)
    )


def _structure(routes: Routes, node: Node, parts: list[Law]) -> Law | None:
    """The law that follows from the laws of the operands, if one does."""
    route = routes.chosen[node]
    total = InvertedTotal if route is Route.INVERSION else Total
    match node:
        case Sum():
            scaled = [
                _scaled(part, *term) for part, term in zip(parts, routes.terms(node), strict=True)
            ]
            return scaled[0] if len(scaled) == 1 else total(scaled)
        case Power():
            return total(parts, [node.count])
        case Mixture():
            return Mixed(parts, node.weights)
        case Maximum() | Minimum():
            return Extreme(parts, node.counts, largest=isinstance(node, Maximum))
        case Ranked() if route is Route.DIAGRAM:
            return Selected(parts, Diagram.at_least(node.counts, node.first))
        case Ranked() if route is Route.PIVOTS:
            return Strongest(parts, node.counts, node.first, node.last)
        case Construction(diagram=Diagram() as diagram) if route is Route.DIAGRAM:
            return Selected(parts, diagram)
    return None


def _scaled(law: Law, node: Node, gain: Gain) -> Law:
    return law if gain == 1 else Scaled(law, checked_gain(as_float(gain), node))
