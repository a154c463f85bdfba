"""The first term of an outage as t = 1/g goes to zero: which way to it applies to a user's model.

1. The outage is written as one event in the gain, over independent atoms: its *skeleton*. That
   gives sure bounds on the order, which usually meet.
2. The exact ways to the first term are tried in turn: the onset of the model's own law, and that of
   its leading terms. One that gives only the order still narrows the bounds.
3. What is still not known is measured from values of the outage, and must converge.
"""

import abc
import contextlib
import math
from collections.abc import Callable

import numpy as np

from mealgebra.algebra.variable import Variable, checked_variable
from mealgebra.asymptotics import bracket, gain_functions
from mealgebra.asymptotics.bracket import Bracket
from mealgebra.asymptotics.leading_terms import leading_model
from mealgebra.asymptotics.limits import INTEGRAL_DEPTH, Tail, vouched
from mealgebra.asymptotics.skeleton import multiples, times_gain, with_atoms
from mealgebra.errors import AccuracyError, LimitError, MEError, NotPositiveError
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.nodes import Node
from mealgebra.laws.combined.outcome import EVENT_LEVEL
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.metrics.gain_models import GainModel, check_true_onset, valid_model
from mealgebra.numerics.caching import cached
from mealgebra.planning.effort import TooLarge
from mealgebra.planning.kind_plans import Route

_DIRECT_DEPTH = 1e-110  # the probability down to which every route but an integral holds
# By this factor, and by this much more, the order of a sketch may be off. A logarithm adds under
# 0.01 to the slope of a number, and a model that turns after its last known value loses far more.
_SKETCH_FACTOR, _SKETCH_SHIFT = 1.1, 0.1


class FallingOutage(abc.ABC):
    """`event` is the outage as one expression in the gain, if there is one.

    `model` is the channel or the event at some gain, which shows the routes that it takes.
    """

    def __init__(self, model: Variable, event: Node | None) -> None:
        self._model = model
        self._event = event

    @abc.abstractmethod
    def _chance(self, t: float) -> float:
        """The outage at g = 1/t; NaN where it is not known."""

    @abc.abstractmethod
    def _exact_ways(self) -> list[Callable[[], Onset]]:
        """For step 2, in the order in which they are tried."""

    @property
    def order(self) -> float:
        """NaN if it is not known."""
        return self._bounds.low if self._bounds.is_tight else self.onset.power

    @property
    def vanishes(self) -> bool:
        """Whether it is zero from some gain on."""
        return self._skeleton is not None and bracket.vanishes(self._skeleton)

    @cached
    def onset(self) -> Onset:
        bounds = self._bounds
        if bounds.low == math.inf:
            return NEVER
        for way in self._exact_ways():
            try:
                onset = way()
            except LimitError:
                continue
            if bounds.holds(onset.power):
                if not math.isnan(onset.log_coefficient):
                    return onset
                bounds = Bracket(low=onset.power, high=onset.power)
        return self._measured(bounds)

    @cached
    def _skeleton(self) -> Node | None:
        return _skeleton_of(self._event)

    @cached
    def _bounds(self) -> Bracket:
        return self._find_bounds()

    def _find_bounds(self) -> Bracket:
        return Bracket() if self._skeleton is None else bracket.order_of(self._skeleton)

    def _by_leading_terms(self) -> Onset:
        """At high gains the outage may be that of g^power times a fixed channel."""
        if self._skeleton is None or not self._bounds.is_tight or self._bounds.low == 0:
            return Onset.unknown()
        with contextlib.suppress(TooLarge, RecursionError, NotPositiveError):
            leading = leading_model(self._skeleton, self._bounds.low)
            if leading is not None:
                power, fixed = leading
                return Variable(fixed)._law.onset.raised(1 / float(power))
        return Onset.unknown()

    def _measured(self, bounds: Bracket) -> Onset:
        self._model._check_law()  # a model that is too large at any gain is refused as such
        depth = _DIRECT_DEPTH if _is_direct(self._model) else INTEGRAL_DEPTH
        return Tail(self._chance, depth, self._skeleton).onset(bounds)


class ScaledOutage(FallingOutage):
    """P(g^power·Z ≤ level) for a fixed channel, whose law has an onset of its own."""

    def __init__(self, Z: object, *, power: Gain = 1, level: float = 1) -> None:
        channel = checked_variable("Z", Z)
        check_true_onset(channel)
        super().__init__(valid_model(channel), _at_most(times_gain(channel._node, power), level))
        self._power = float(power)
        self._level = level

    @np.errstate(over="ignore")
    def _chance(self, t: float) -> float:
        return vouched(self._model._law, CDF, self._level * np.power(t, self._power))

    def _exact_ways(self) -> list[Callable[[], Onset]]:
        if _is_direct(self._model):
            return [self._by_law, self._by_leading_terms]
        return [self._by_leading_terms, self._by_law]  # a core's coefficient is only a limit

    def _by_law(self) -> Onset:
        return self._model._law.onset.scaled(1 / self._level).raised(1 / self._power)

    def _find_bounds(self) -> Bracket:
        if self._model._node.homogeneous and _is_direct(self._model):  # it would be the one atom
            onset = self._by_law()
            return Bracket(low=onset.least, high=onset.power if onset.known else math.inf)
        return super()._find_bounds()


class SweptOutage(FallingOutage):
    """P(function(g) ≤ level), or the probability of the event function(g)."""

    def __init__(self, function: GainModel, level: float) -> None:
        self._function = function
        self._level = level
        super().__init__(function.sample, self._outage_of(function.limit))

    def _outage_of(self, root: Node | None) -> Node | None:
        return root if root is None or root.is_event else _at_most(root, self._level)

    def _chance(self, t: float) -> float:
        if 1 / t > self._function.highest_gain:
            return math.nan
        try:
            law = self._function.at(1 / t)._law
        except gain_functions.OUT_OF_RANGE:
            return math.nan
        if self._function.is_event:
            return vouched(law, SF, EVENT_LEVEL)
        return vouched(law, CDF, self._level)

    def _exact_ways(self) -> list[Callable[[], Onset]]:
        return [self._by_leading_terms]

    def _measured(self, bounds: Bracket) -> Onset:
        onset = super()._measured(bounds)
        if not self._fits_the_sketch(onset.power):
            onset = Onset.unknown()
        # A slope that still grows where the function gives out may only be leaving the bulk.
        highest_gain = self._function.highest_gain
        if highest_gain < math.inf and not math.isfinite(onset.power):
            raise AccuracyError(
                "Use outage itself, or write the function so that its numbers do not cancel, as "
                "-expm1(-1/g) for 1 - exp(-1/g): one of them is erratic or underflows above "
                f"{10 * math.log10(highest_gain):.0f} dB, and the slope of the outage has not "
                "converged by then"
            )
        return onset

    def _fits_the_sketch(self, power: float) -> bool:
        """A slope may be steady for as long as the outage is known, and turn at a higher gain."""
        skeleton = _skeleton_of(self._outage_of(self._function.sketch))
        if skeleton is None:
            return True
        bounds = bracket.order_of(skeleton)
        least = bounds.low / _SKETCH_FACTOR - _SKETCH_SHIFT
        most = bounds.high * _SKETCH_FACTOR + _SKETCH_SHIFT
        return least <= power <= most


def outage_of(function: GainModel, level: float = 1.0) -> FallingOutage:
    """The event that the function returns, or that its channel is at most this level."""
    limit = function.limit
    if limit is not None and level != 0:
        as_multiple = multiples(limit).get(limit)
        if as_multiple is not None:
            power, fixed = as_multiple
            if power > 0:
                return ScaledOutage(Variable(fixed), power=power, level=level)
    return SweptOutage(function, level)


def _at_most(value: Node, level: float) -> Node:
    return Comparison((value, Constant(value=exact_gain(float(level)))), relation="<=")


def _skeleton_of(event: Node | None) -> Node | None:
    if event is None:
        return None
    try:
        return with_atoms(event, _direct_law)
    except TooLarge:
        return None


def _is_direct(model: Variable) -> bool:
    """Whether its onset follows from its branches', with no integral over a core."""
    indirect = {Route.INTEGRAL, Route.CONES, Route.REFUSED}
    return indirect.isdisjoint(model._routes.chosen.values())


def _direct_law(node: Node) -> Law | None:
    """The law of a part that can serve as an atom."""
    part = Variable(node)
    try:
        return part._law if _is_direct(part) else None
    except MEError:
        return None
