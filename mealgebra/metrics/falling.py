"""The outage of a user's model against t = 1/g: which of the ways to its first term applies."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra.algebra.variable import Variable, checked_variable
from mealgebra.arguments import describe
from mealgebra.asymptotics import bracket, gain_functions
from mealgebra.asymptotics.bracket import Bracket
from mealgebra.asymptotics.cancellation import highest_sound_gain
from mealgebra.asymptotics.leading_terms import leading_model
from mealgebra.asymptotics.limits import INTEGRAL_DEPTH, Tail, vouched
from mealgebra.asymptotics.skeleton import multiples, times_gain, with_atoms
from mealgebra.errors import AccuracyError, LimitError, MEError, NotPositiveError
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.numerics.caching import cached
from mealgebra.planning.effort import TooLarge
from mealgebra.planning.routes import Route

_TABLE_DEPTH = 1e-110  # down to which every route but an integral holds
_HALF = 0.5  # an event is 1 or 0
_PLAIN_GAINS = (1.0, 1e6, 1e24)  # at which a function of the gain is first tried
# By this factor, and by this much more, the order of a sketch may be off. A logarithm adds under
# 0.01 to the slope of a number, and a model that turns after its last known value loses far more.
_SKETCH_FACTOR, _SKETCH_SHIFT = 1.1, 0.1


class Falling:
    """An outage. `written` is its event as one expression in the gain, if there is one.

    `model` is the channel or the event at some gain, which shows the routes that it takes.
    """

    def __init__(self, model: Variable, written: Node | None) -> None:
        self._model, self._written = model, written

    def _chance(self, t: float) -> float:
        """The outage at g = 1/t; NaN where it is not known."""
        raise NotImplementedError

    @property
    def order(self) -> float:
        """NaN if it is not known."""
        return self._bracket.low if self._bracket.is_tight else self.onset.power

    @property
    def vanishes(self) -> bool:
        """Whether it is zero from some gain on."""
        return self._skeleton is not None and bracket.vanishes(self._skeleton)

    @cached
    def onset(self) -> Onset:
        """The first term, from the first way that gives all of it. Its values are the last."""
        bounds = self._bracket
        if bounds.low == math.inf:
            return NEVER
        for way in self._ways():
            with contextlib.suppress(LimitError):
                if bounds.holds((onset := way()).power):
                    if not math.isnan(onset.log_coefficient):
                        return onset
                    bounds = Bracket(onset.power, onset.power)
        return self._measured(bounds)

    def _measured(self, bounds: Bracket) -> Onset:
        self._model._law  # noqa: B018 (it refuses a model that is too large at any gain)
        depth = _TABLE_DEPTH if _is_direct(self._model) else INTEGRAL_DEPTH
        return Tail(self._chance, depth, self._skeleton).onset(bounds)

    def _ways(self) -> list[Callable[[], Onset]]:
        return [self._by_leading_terms]

    def _by_leading_terms(self) -> Onset:
        if self._skeleton and self._bracket.is_tight and self._bracket.low:
            with contextlib.suppress(TooLarge, NotPositiveError):
                if leading := leading_model(self._skeleton, self._bracket.low):
                    power, fixed = leading
                    return Variable(fixed)._law.onset.raised(1 / float(power))
        return Onset.unknown()

    @cached
    def _skeleton(self) -> Node | None:
        return _skeleton_of(self._written)

    @cached
    def _bracket(self) -> Bracket:
        return self._bounds()

    def _bounds(self) -> Bracket:
        return bracket.order_of(self._skeleton) if self._skeleton else Bracket()


class ScaledOutage(Falling):
    """P(g^power·Z ≤ level) for a fixed channel, whose law has an onset of its own."""

    def __init__(self, Z: object, power: Gain = 1, level: float = 1) -> None:
        channel = _checked(_exact(checked_variable("Z", Z)))
        super().__init__(channel, _below(times_gain(channel._node, power), level))
        self._power, self._level = float(power), level

    @np.errstate(over="ignore")
    def _chance(self, t: float) -> float:
        return vouched(self._model._law, CDF, self._level * np.power(t, self._power))

    def _ways(self) -> list[Callable[[], Onset]]:
        if _is_direct(self._model):
            return [self._by_law, self._by_leading_terms]
        return [self._by_leading_terms, self._by_law]  # a core's coefficient is only a limit

    def _by_law(self) -> Onset:
        return self._model._law.onset.scaled(1 / self._level).raised(1 / self._power)

    def _bounds(self) -> Bracket:
        if self._model._node.homogeneous and _is_direct(self._model):  # it would be the one atom
            onset = self._by_law()
            return Bracket(onset.least, onset.power if onset.known else math.inf)
        return super()._bounds()


class SweptOutage(Falling):
    """P(model(g) ≤ level), or the probability of the event model(g)."""

    def __init__(self, model: "GainModel", level: float) -> None:
        self._function = model
        self._row, self._level = (SF, _HALF) if model.is_event else (CDF, level)
        super().__init__(model.sample, self._event_of(model.written))

    def _event_of(self, root: Node | None) -> Node | None:
        return _below(root, self._level) if root and not root.is_event else root

    def _chance(self, t: float) -> float:
        if 1 / t > self._function.highest:
            return math.nan
        try:
            law = self._function.at(1 / t)._law
        except gain_functions.OUT_OF_RANGE:
            return math.nan
        return vouched(law, self._row, self._level)

    def _measured(self, bounds: Bracket) -> Onset:
        onset, highest = super()._measured(bounds), self._function.highest
        if not self._fits_the_sketch(onset.power):
            onset = Onset.unknown()
        # A slope that still grows where the function gives out may only be leaving the bulk.
        if highest < math.inf and not math.isfinite(onset.power):
            raise AccuracyError(
                "Use outage itself, or write the function so that its numbers do not cancel, as "
                "-expm1(-1/g) for 1 - exp(-1/g): one of them is erratic or underflows above "
                f"{10 * math.log10(highest):.0f} dB, and the slope of the outage has not converged "
                "by then"
            )
        return onset

    def _fits_the_sketch(self, power: float) -> bool:
        """A slope may be steady for as long as the outage is known, and turn at a higher gain."""
        if not (skeleton := _skeleton_of(self._event_of(self._function.sketch))):
            return True
        low, high = bracket.order_of(skeleton)
        return (
            low / _SKETCH_FACTOR - _SKETCH_SHIFT <= power <= high * _SKETCH_FACTOR + _SKETCH_SHIFT
        )


class GainModel:
    """A user's function of the gain, which returns a channel or an event."""

    def __init__(self, function: Callable[[float], Any]) -> None:
        self._function = function
        self.sample = self._first_valid()
        self.is_event = self.sample._node.is_event

    def outage(self, level: float) -> Falling:
        """The event, or that the channel is at most this level."""
        if (written := self.written) and level:
            power, fixed = multiples(written).get(written, (0, written))
            if power > 0:
                return ScaledOutage(Variable(fixed), power, level)
        return SweptOutage(self, level)

    @property
    def written(self) -> Node | None:
        """The one expression in the gain that the models tend to, if there is one."""
        return self._form.root if self._form and self._form.is_limit else None

    @property
    def sketch(self) -> Node | None:
        """Failing that, one whose numbers have the slopes that are seen at the highest gains."""
        return self._form.root if self._form and not self._form.is_limit else None

    @cached
    def highest(self) -> float:
        """The gain up to which the function's own arithmetic keeps its digits."""
        if self._farthest_form and self._farthest_form.is_exact:
            return math.inf
        return highest_sound_gain(self._root_at)

    @cached
    def _form(self) -> gain_functions.Form | None:
        return self._farthest_form if self.highest == math.inf else self._form_up_to(self.highest)

    @cached
    def _farthest_form(self) -> gain_functions.Form | None:
        return self._form_up_to(math.inf)

    def _form_up_to(self, highest: float) -> gain_functions.Form | None:
        try:
            return gain_functions.in_the_gain(self._root_at, highest)
        except gain_functions.Irregular:
            return None

    def _root_at(self, gain: float) -> Node:
        return self.at(gain)._node

    def at(self, gain: float) -> Variable:
        model = self._function(gain)
        if not isinstance(model, Variable):
            got = describe(model)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        return _exact(model)

    def _first_valid(self) -> Variable:
        """The model at some gain. One that is wrong at each is refused as at the last."""
        for gain in _PLAIN_GAINS[:-1]:
            with contextlib.suppress(*gain_functions.OUT_OF_RANGE):
                return _checked(self.at(gain))
        return _checked(self.at(_PLAIN_GAINS[-1]))


def _checked(model: Variable) -> Variable:
    """The model, unless it can be negative, divides by zero or holds both marginals of a pair."""
    check_untied(order := postorder(model._node))
    if model._node.subtracts or any(isinstance(x, Product) and not x.positive for x in order):
        with contextlib.suppress(LimitError):  # the order needs no route
            model._law  # noqa: B018
    return model


def _exact(model: Variable) -> Variable:
    if (record := model.approximation) and not record.true_onset:
        raise AccuracyError(
            "Take the true law, as in from_distribution(law), or for the approximation's own slope "
            f"write from_triple(*Z.lower()): Z only approximates {record.source}, and its slope at "
            "zero is not the true diversity order"
        )
    return model


def _below(value: Node, level: float) -> Node:
    return Comparison((value, Constant(value=exact_gain(float(level)))), "<=")


def _skeleton_of(event: Node | None) -> Node | None:
    with contextlib.suppress(TooLarge):
        return event and with_atoms(event, _direct_law)
    return None


def _is_direct(model: Variable) -> bool:
    """Whether its onset follows from its branches', with no integral over a core."""
    indirect = {Route.INTEGRAL, Route.CONES, Route.REFUSED}
    return indirect.isdisjoint(model._routes.chosen.values())


def _direct_law(node: Node) -> Law | None:
    with contextlib.suppress(MEError):
        if _is_direct(part := Variable(node)):
            return part._law
    return None
