"""Builds the laws of a plan along its routes. No number is computed until one is asked for."""

import numpy as np

from mealgebra.errors import AccuracyWarning, LimitError, NotPositiveError, warn
from mealgebra.evaluation.lowering import lower
from mealgebra.evaluation.with_triple import WithTriple
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.integration.cone_laws import law_by_cones
from mealgebra.integration.core_laws import event_chances, integrated_law
from mealgebra.laws.combined.choices import Discrete, Extreme, Mixed, Outcome, Selected
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.combined.maps import Raised, Scaled, Shifted
from mealgebra.laws.combined.ranks.clipped_ranks import sum_of_ranks
from mealgebra.laws.combined.relays import Relayed
from mealgebra.laws.combined.sums import InvertedTotal, Multiplied, Total
from mealgebra.laws.compound import Precomputed
from mealgebra.laws.law import Law
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, SF
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import WAY_OUT, TooLarge
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.planned_nodes import Construction, Switch
from mealgebra.planning.routes import Route, Routes
from mealgebra.planning.tiling import Cone
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_HALF = np.array([0.5])  # between the two values of an event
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
                self._laws[node] = (
                    (Precomputed(law), 1) if depth >= _MAX_DEPTH else (law, depth + 1)
                )
        return self._laws[root][0]

    def triple(self, node: Node) -> Triple:
        """The product form of a node that is ME."""
        return lower(node, self.chances)

    def chances(self, event: Node) -> tuple[float, float]:
        """The probabilities that an event fails and that it happens, as weights of its cases."""
        _, no, yes = self.of(event).tails(0, _HALF)[:, 0].tolist()
        return no, yes

    def probability(self, event: Node) -> float:
        """The probability that an event happens, with a warning if it is in doubt."""
        return float(self.of(event).curve(SF, _HALF)[0])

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
        transform = not isinstance(node, Sum | SumOfCopies | Mixture | Switch) and (
            by_triple or facts.quick
        )
        return WithTriple(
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
            case SumOfCopies():
                return total(parts, [node.count])
            case Product() | Relay():
                return self._product(node, parts)
            case Mixture():
                return Mixed(parts, node.weights)
            case Switch():
                doubt, no, yes = parts[2].tails(0, _HALF)[:, 0].tolist()
                return Mixed(parts[:2], [yes, no], doubt)
            case Not():
                doubt, no, yes = parts[0].tails(0, _HALF)[:, 0]
                return Outcome(doubt, yes, no)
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
                if core.inner[-1].is_event:
                    return Outcome(*event_chances(core, parts))
                return integrated_law(core, parts)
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
        if isinstance(node, Relay):
            return Relayed(parts)
        for operand, part, exponent in zip(node.operands, parts, node.exponents, strict=True):
            if exponent < 0 and not operand.positive and 0 in part.masses:
                divisor, whole = (self.routes.plan.text(x, 100) for x in (operand, node))
                raise NotPositiveError(
                    f"Add a positive term to {divisor}: it is zero with probability "
                    f"{part.masses[0]:.3g}, and {whole} divides by it"
                )
        raised = [
            part if exponent == 1 else Raised(part, as_float(exponent))
            for part, exponent in zip(parts, node.exponents, strict=True)
        ]
        return raised[0] if len(raised) == 1 else Multiplied(raised)

    def _by_cones(self, node: Node) -> Law:
        plan = self.routes.plan
        written, atoms = plan.origins[node], plan.exact[node]
        triples = [self.triple(tree) for tree in atoms.values()]

        def cones(event: Node) -> tuple[list[Cone], list[Cone]]:
            linear = LinearEvent.of(event, list(atoms))
            try:
                if linear is None:
                    raise TooLarge("it has too many terms")
                return linear.cones()
            except TooLarge as limit:
                subject = plan.text(node, 120)
                raise LimitError(f"{WAY_OUT}. {subject} is too large: {limit}") from None

        if written.is_event:
            return Outcome(0, *map(ConeMeasure(triples).total, cones(written)))
        inner = [part for part in postorder(written, stop=atoms) if part not in atoms]
        return law_by_cones(Core(list(atoms), inner, plan.names), triples, cones)


def _compared(node: Comparison, parts: list[Law]) -> Law:
    """One variable against a number."""
    left, right = node.operands
    law, number = (parts[0], right) if isinstance(right, Constant) else (parts[1], left)
    assert isinstance(number, Constant)
    level, less = as_float(number.value), ("<" in node.relation) == (number is right)
    mass_is_above = ("=" in node.relation) != less
    points = [level] if law.integrated else [x for x in law.outline.points if not apart(level, x)]
    if level < 0:
        doubt, below, above = 0.0, 0.0, 1.0
    elif mass_is_above and points:
        doubt, below, above = law.doubted_tails(points[0], np.array([-1e-300]))[:, 0]
    elif law.integrated:
        doubt, below, above = law.doubted_tails(0, np.array([level]))[:, 0]
    else:
        doubt, below, above = 0.0, *(law.curve(row, np.array([level]))[0] for row in (CDF, SF))
    return Outcome(doubt, above, below) if less else Outcome(doubt, below, above)
