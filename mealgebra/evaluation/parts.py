"""The law of a planned expression. It lowers only what does not factor."""

import functools
import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.evaluation import factoring
from mealgebra.evaluation.lowering import lower
from mealgebra.graph.nodes import (
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Power,
    Sum,
    as_float,
    terms,
)
from mealgebra.laws.integrated import Convolution, Integrated
from mealgebra.laws.law import PDF, Curves, Law, Onset, capped
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.logarithms import MAX_LOG_ORDER
from mealgebra.planning.plan import Plan
from mealgebra.planning.routes import Routes, multiplies_curves
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples.hyper_erlang import LeafLaw
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

T = TypeVar("T")

# A node, the gain that it is under, and whether its operands' values come just before it.
Schedule = list[tuple[Node, float, bool]]

_ADVICE = (
    "This part does not factor, so the quantity needs its triple. If memory allows (8·order² "
    "bytes), evaluate Z.lower(max_order=...) instead; or estimate from rvs()"
)


class Parts:
    """The laws of the pieces of one plan's tree, each built when first needed."""

    def __init__(self, plan: Plan) -> None:
        plan.check_resolved()
        self.plan, self.routes = plan, Routes(plan)
        self._lowered: dict[Node, Triple] = {}
        self._convolved: dict[Node, Curves] = {}
        self._integrated: dict[Node, Integrated] = {}

    def lowered(self, node: Node) -> LeafLaw:
        if isinstance(node, Leaf):
            return node.law
        if node not in self._lowered:
            self.plan.check_order(node, DEFAULT_MAX_ORDER, _ADVICE)
            self._lowered[node] = lower(node)
        return self._lowered[node]

    def for_curves(self, node: Node) -> Curves:
        if node not in self.routes.summands:
            return self.lowered(node)
        if node not in self._convolved:
            summands = self.routes.summands[node]
            laws: dict[Node, Curves] = {part: Factored(self, part) for part in summands}
            self._convolved[node] = functools.reduce(Convolution, [laws[part] for part in summands])
        return self._convolved[node]

    def for_transform(self, node: Node) -> LeafLaw | Integrated:
        if not self.routes.integrates(node):
            return self.lowered(node)
        if node not in self._integrated:
            self._integrated[node] = Integrated(Factored(self, node))
        return self._integrated[node]


class Factored(Law):
    """The law of one node of the tree."""

    def __init__(self, parts: Parts, root: Node) -> None:
        self._parts, self._root = parts, root

    def curves(self, z: Array) -> Array:
        schedule = self._curve_schedule
        if len(schedule) == 1:
            return self._parts.for_curves(self._root).curves(z)

        def at(points: Array) -> Array:
            def piece(node: Node, gain: float) -> Array:
                if gain == 1:
                    return self._parts.for_curves(node).curves(points)
                with np.errstate(over="ignore"):
                    values = self._parts.for_curves(node).curves(np.minimum(points / gain, 1e308))
                values[PDF] /= gain
                return values

            return capped(_run(schedule, piece, factoring.combine_curves))

        return in_batches(at, _batch(schedule), z)

    def log_density(self, z: Array) -> Array:
        if self._parts.plan.orders[self._root] > MAX_LOG_ORDER:
            return super().log_density(z)
        return self._parts.lowered(self._root).log_density(z)

    def transform(self, s: Array) -> tuple[Array, Array]:
        def at(points: Array) -> Array:
            def piece(node: Node, gain: float) -> factoring.Transform:
                return self._parts.for_transform(node).transform(points * gain)

            return np.array(_run(self._sum_schedule, piece, factoring.combine_transforms))

        value, deficit = in_batches(at, _batch(self._sum_schedule), s)
        return value, deficit

    def log_transform(self, s: Array) -> Array:
        def piece(node: Node, gain: float) -> Array:
            return self._parts.for_transform(node).log_transform(s * gain)

        return _run(self._sum_schedule, piece, factoring.combine_log_transforms)

    def moments(self, count: int) -> Array:
        def piece(node: Node, gain: float) -> Array:
            scales: Array = gain ** np.arange(count + 1)
            return np.asarray(self._parts.for_transform(node).moments(count) * scales)

        return _run(self._sum_schedule, piece, factoring.combine_moments)

    @property
    def mean(self) -> float:
        return float(self._spread[0])

    @property
    def variance(self) -> float:
        return float(self._spread[1])

    @cached
    def typical(self) -> float:
        def piece(node: Node, gain: float) -> float:
            return gain * self._parts.lowered(node).mean

        return _run(self._full_schedule, piece, factoring.combine_typical)

    @property
    def onset(self) -> Onset:
        def piece(node: Node, gain: float) -> Onset:
            onset = self._parts.lowered(node).onset
            return Onset(onset.power, onset.log_coefficient - onset.power * math.log(gain))

        return _run(self._full_schedule, piece, factoring.combine_onsets)

    @cached
    def _spread(self) -> Array:
        def piece(node: Node, gain: float) -> Array:
            law = self._parts.for_transform(node)
            return np.array([gain * law.mean, gain * gain * law.variance])

        return _run(self._sum_schedule, piece, factoring.combine_spreads)

    @cached
    def _curve_schedule(self) -> Schedule:
        schedule = _schedule(self._root, multiplies_curves)
        for node, _, opened in schedule:  # refuse at once, before any part is built
            if not (opened or isinstance(node, Leaf) or node in self._parts.routes.summands):
                self._parts.plan.check_order(node, DEFAULT_MAX_ORDER, _ADVICE)
        return schedule

    @cached
    def _full_schedule(self) -> Schedule:
        kinds = (Sum, Power, Mixture, Maximum, Minimum)
        return _schedule(self._root, lambda node: isinstance(node, kinds))

    @cached
    def _sum_schedule(self) -> Schedule:
        return _schedule(self._root, lambda node: isinstance(node, Sum | Power | Mixture))


def law_of(plan: Plan) -> Law:
    """The cheapest law that evaluates a plan."""
    return plan.tree.law if isinstance(plan.tree, Leaf) else Factored(Parts(plan), plan.tree)


def _schedule(root: Node, opens: Callable[[Node], bool]) -> Schedule:
    reverse, pending = [], [(root, 1.0)]
    while pending:
        node, gain = pending.pop()
        reverse.append((node, gain, opened := opens(node)))
        if opened and isinstance(node, Sum):
            pending += [(term, gain * as_float(own)) for term, own in terms(node)]
        elif opened:
            pending += [(operand, gain) for operand in node.operands]
        elif gain != 1:
            checked_gain(gain, node)
    return reverse[::-1]


def _run(
    schedule: Schedule, piece: Callable[[Node, float], T], combine: Callable[[Node, list[T]], T]
) -> T:
    stack: list[T] = []
    for node, gain, opened in schedule:
        if opened:
            count = len(node.operands)
            stack[-count:] = [combine(node, stack[-count:])]
        else:
            stack.append(piece(node, gain))
    return stack[0]


def _batch(schedule: Schedule) -> int:
    return max(256, min(2**14, 2**22 // len(schedule)))
