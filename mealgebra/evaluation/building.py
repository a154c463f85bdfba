"""Builds the laws of a plan along its routes. No number is computed until one is asked for."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, LimitError, NotPositiveError, warn
from mealgebra.evaluation.core_laws import CoreLaw, event_chances
from mealgebra.evaluation.lowering import lower
from mealgebra.evaluation.twins import Shortcut, Twinned
from mealgebra.graph.nodes import (
    Comparison,
    Constant,
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Not,
    Power,
    Product,
    Ranked,
    Relay,
    Sum,
    as_float,
    exact_gain,
)
from mealgebra.graph.walks import postorder
from mealgebra.laws.choices import Discrete, Extreme, Mixed, Selected
from mealgebra.laws.clipped_ranks import sum_of_ranks
from mealgebra.laws.compound import Settled
from mealgebra.laws.diagram import Diagram
from mealgebra.laws.law import Law
from mealgebra.laws.maps import Raised, Scaled, Shifted
from mealgebra.laws.relays import Relayed
from mealgebra.laws.sums import InvertedTotal, Multiplied, Total
from mealgebra.laws.traits import CDF, SF
from mealgebra.planning.cores import Construction, Core, Switch, TooLarge
from mealgebra.planning.resolve import WAY_OUT
from mealgebra.planning.routes import Route, Routes
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_MAX_DEPTH = 32  # of laws that call each other


class Laws:
    """An event's law has its mass at 0 and 1, and is worked out as soon as it is built."""

    def __init__(self, routes: Routes) -> None:
        self.routes = routes
        self._laws: dict[Node, tuple[Law, int]] = {}

    def of(self, root: Node) -> Law:
        """The law of a node. What is out of reach is refused before anything is built."""
        order, pending = [], [root]
        while pending:
            if (node := pending.pop()) not in self._laws:
                if self.routes.chosen[node] is Route.REFUSED:
                    raise self.routes.refusal(node)
                order.append(node)
                pending += self.routes.operands(node)
        for node in reversed(order):
            if node not in self._laws:
                built = [self._laws[operand] for operand in self.routes.operands(node)]
                law, depth = (
                    self._law(node, [part for part, _ in built]),
                    max([0, *(d for _, d in built)]),
                )
                self._laws[node] = (Settled(law), 1) if depth >= _MAX_DEPTH else (law, depth + 1)
        return self._laws[root][0]

    def triple(self, node: Node) -> Triple:
        """The product form of a node that is ME."""
        return lower(node, self.chances)

    def chances(self, event: Node) -> tuple[float, float]:
        """The probabilities that an event fails and that it happens."""
        _, no, yes = self.of(event).near(0, np.array([0.5]))[:, 0].tolist()
        return no, yes

    def _law(self, node: Node, parts: list[Law]) -> Law:
        if isinstance(node, Leaf):
            return node.law
        route, facts = self.routes.chosen[node], self.routes.facts[node]
        if route is Route.TRUNCATED:
            warn(
                f"{self.routes.plan.text(node)} shares too many branches to be integrated, so its "
                "Rician and Hoyt branches are cut off at their tol, which is the absolute error in "
                "the upper tail",
                AccuracyWarning,
            )
            return self.triple(node)
        structure = self._structure(node, route, parts)
        if structure and not facts.within(DEFAULT_MAX_ORDER):
            return structure
        # The transform of a sum or a mixture factors, whatever its curves do.
        by_triple = route is Route.TRIPLE
        transform = not isinstance(node, Sum | Power | Mixture | Switch) and (
            by_triple or facts.quick
        )
        return Twinned(
            lambda: self.triple(node),
            facts.states,
            structure,
            curves=by_triple,
            transform=transform,
        )

    def _structure(self, node: Node, route: Route, parts: list[Law]) -> Law | None:
        """The law that follows from the laws of the operands, if one does."""
        total = InvertedTotal if route is Route.INVERSION else Total
        match node:
            case _ if route is Route.CONES:
                return self._by_cones(node)
            case Constant():
                return Discrete({as_float(node.value): 1})
            case Sum():
                return self._sum(node, parts, total)
            case Power():
                return total(parts, [node.count])
            case Product() | Relay():
                return self._product(node, parts)
            case Mixture():
                return Mixed(parts, node.weights)
            case Switch():
                return Mixed(parts[:2], self.chances(node.event)[::-1])
            case Not():
                return _event(*self.chances(node.operands[0])[::-1])
            case Comparison():
                return _compared(node, parts)
            case Maximum() | Minimum():
                return Extreme(parts, node.counts, largest=isinstance(node, Maximum))
            case Ranked() if route is Route.DIAGRAM:
                return Selected(parts, Diagram.at_least(node.counts, node.first))
            case Ranked() if route is Route.PIVOTS:
                return sum_of_ranks(parts, node.counts, node.first, node.last)
            case Construction(diagram=Diagram() as diagram) if route is Route.DIAGRAM:
                return Selected(parts, diagram)
            case Construction(core=Core() as core) if route is Route.INTEGRAL:
                return (
                    _event(*event_chances(core, parts))
                    if core.inner[-1].is_event
                    else CoreLaw(core, parts)
                )
        return None

    def _sum(self, node: Sum, parts: list[Law], total: type[Total]) -> Law:
        shift, scaled = 0.0, []
        for part, (term, gain) in zip(parts, self.routes.terms(node), strict=True):
            if isinstance(term, Constant):
                shift += as_float(gain * term.value)
            else:
                scaled.append(
                    part if gain == 1 else Scaled(part, checked_gain(as_float(gain), term))
                )
        law = scaled[0] if len(scaled) == 1 else total(scaled)
        return Shifted(law, shift) if shift else law

    def _product(self, node: Product | Relay, parts: list[Law]) -> Law:
        law: Law = Relayed(parts) if isinstance(node, Relay) else Multiplied(parts)
        if isinstance(node, Product):
            for operand, part, exponent in zip(node.operands, parts, node.exponents, strict=True):
                if exponent < 0 and not operand.positive and 0 in part.masses:
                    raise NotPositiveError(
                        f"{self.routes.plan.text(node)} divides by "
                        f"{self.routes.plan.text(operand)}, "
                        f"which is zero with probability {part.masses[0]:.3g}; add a positive term"
                    )
            raised = [
                x if e == 1 else Raised(x, as_float(e))
                for x, e in zip(parts, node.exponents, strict=True)
            ]
            law = raised[0] if len(raised) == 1 else Multiplied(raised)
        if len(parts) != 2 or node.operands[0] is node.operands[1]:
            return law
        return Shortcut(law, Core(list(node.operands), [node], self.routes.plan.names), parts)

    def _by_cones(self, node: Node) -> Law:
        plan = self.routes.plan
        written, atoms = plan.origins[node], plan.exact[node]
        triples = [self.triple(tree) for tree in atoms.values()]

        def chances(level: float) -> tuple[float, float]:
            event = self.routes.linear_event(node, exact_gain(level))
            assert event is not None
            try:
                outside, inside = map(ConeMeasure(triples).total, event.cones())
            except TooLarge as limit:
                raise LimitError(f"{plan.text(node)} is too large: {limit}. {WAY_OUT}") from None
            return outside, inside

        def tails(z: Array) -> Array:
            return np.array([chances(level)[::-1] for level in z.tolist()]).reshape(-1, 2).T

        if written.is_event:
            return _event(*chances(0.0))
        inner = [part for part in postorder(written, stop=atoms) if part not in atoms]
        return CoreLaw(Core(list(atoms), inner, plan.names), triples, tails)


def _event(no: float, yes: float) -> Law:
    return Discrete({0.0: min(no, 1), 1.0: min(yes, 1)})


def _compared(node: Comparison, parts: list[Law]) -> Law:
    """One variable against a number."""
    first = isinstance(node.operands[1], Constant)
    law, number = parts[not first], node.operands[first]
    assert isinstance(number, Constant)
    level, less = as_float(number.value), ("<" in node.relation) == first
    below, above = (law.curve(row, np.array([level]))[0] for row in (CDF, SF))
    with_mass = ("=" in node.relation) != less and any(
        abs(level - x) <= 2e-15 * x for x in law.outline.points
    )
    if with_mass:  # the mass at the level belongs above it
        mass = sum(weight for x, weight in law.masses.items() if abs(level - x) <= 2e-15 * x)
        below, above = below - mass, above + mass
        if below < 1e-3 * mass:  # the subtraction has cost digits
            below = law.near(level, np.array([-1e-300]))[CDF, 0]
    return _event(above, below) if less else _event(below, above)
