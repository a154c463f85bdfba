"""Builds the laws of a plan along its routes. No number is computed until one is asked for."""

import functools
from typing import NamedTuple

import numpy as np

from mealgebra.errors import AccuracyWarning, LimitError, warn
from mealgebra.evaluation.kind_laws import KIND_LAWS
from mealgebra.evaluation.lowering import lower
from mealgebra.evaluation.with_triple import WithTriple
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.integration.cone_laws import law_by_cones
from mealgebra.laws.combined.outcome import EVENT_LEVEL, EventChances, Outcome
from mealgebra.laws.compound import Precomputed
from mealgebra.laws.law import Law
from mealgebra.laws.rows import SF
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import WAY_OUT, TooLarge
from mealgebra.planning.kind_plans import Route
from mealgebra.planning.linear_events import EventCones, LinearEvent
from mealgebra.planning.routes import Routes
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_MAX_CALL_DEPTH = 32  # of laws that call each other; Python's stack allows several times as many
_NAMED_EVENT = 120  # characters, so that a refusal stays short


class _Built(NamedTuple):
    law: Law
    depth: int  # the longest chain of laws that a question to it passes through


class Laws:
    """An event's law has its mass at 0 and 1, and is worked out as soon as it is built."""

    def __init__(self, routes: Routes) -> None:
        self.routes = routes
        self._built: dict[Node, _Built] = {}  # it only gains finished entries

    def of(self, root: Node) -> Law:
        """The law of a node. What is out of reach is refused before anything is built."""
        for node in self._still_needed(root):
            if node not in self._built:
                self._built[node] = self._build(node)
        return self._built[root].law

    def triple(self, node: Node) -> Triple:
        """The product form of a node that is ME."""
        return lower(node, lambda event: EventChances.of(self.of(event)))

    def probability(self, event: Node) -> float:
        """The probability that an event happens, with a warning if it is in doubt."""
        return float(self.of(event).curve(SF, np.array([EVENT_LEVEL]))[0])

    def _still_needed(self, root: Node) -> list[Node]:
        """The nodes below this one that have no law yet, operands first."""
        needed, pending = [], [root]
        while pending:
            node = pending.pop()
            if node in self._built:
                continue
            if self.routes.chosen[node] is Route.REFUSED:
                raise self.routes.refusal(node)
            needed.append(node)
            pending += self.routes.operands(node)
        return needed[::-1]

    def _build(self, node: Node) -> _Built:
        below = [self._built[operand] for operand in self.routes.operands(node)]
        law = self._law(node, [part.law for part in below])
        depth = max([part.depth for part in below], default=0)
        if depth >= _MAX_CALL_DEPTH:
            return _Built(Precomputed(law), depth=1)
        return _Built(law, depth + 1)

    def _law(self, node: Node, parts: list[Law]) -> Law:
        route, facts, kind = self.routes.chosen[node], self.routes.facts[node], KIND_LAWS[node]
        if route is Route.TRUNCATED:
            warn(
                f"{self.routes.plan.text(node)} shares too many branches to be integrated, so its "
                "Rician and Hoyt branches are cut off at their tol, which is the absolute error in "
                "the upper tail",
                AccuracyWarning,
            )
            return self.triple(node)
        law = self._by_cones(node) if route is Route.CONES else kind.build(node, parts, self.routes)
        if route is Route.BRANCH or not facts.within(DEFAULT_MAX_ORDER):
            assert law is not None  # only the route of a triple gives none
            return law
        return WithTriple(
            functools.partial(self.triple, node),
            facts.states,
            law,
            curves_by_triple=route is Route.TRIPLE,
            transform_by_triple=facts.quick and not kind.transform_factors,
        )

    def _by_cones(self, node: Node) -> Law:
        plan = self.routes.plan
        written, atoms = plan.origins[node], plan.exact_parts[node]
        triples = [self.triple(tree) for tree in atoms.values()]

        def cones(event: Node) -> EventCones:
            linear = LinearEvent.of(event, list(atoms))
            try:
                if linear is None:
                    raise TooLarge("it has too many terms")
                return linear.cones()
            except TooLarge as limit:
                subject = plan.text(node, _NAMED_EVENT)
                raise LimitError(f"{WAY_OUT}. {subject} is too large: {limit}") from None

        if written.is_event:
            fails, happens = map(ConeMeasure(triples).total, cones(written))
            return Outcome(EventChances(doubt=0, fails=fails, happens=happens))
        inner = [part for part in postorder(written, stop=atoms) if part not in atoms]
        return law_by_cones(Core(list(atoms), inner, plan.names), triples, cones)
