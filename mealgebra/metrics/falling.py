"""The outage of a user's model against t = 1/g: which of the ways to its first term applies."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mealgebra.arguments import describe
from mealgebra.errors import AccuracyError, LimitError, MEError, NotPositiveError
from mealgebra.evaluation.asymptotics import bracket, gain_functions
from mealgebra.evaluation.asymptotics.bracket import Bracket
from mealgebra.evaluation.asymptotics.leading_terms import leading_model
from mealgebra.evaluation.asymptotics.limits import INTEGRAL_DEPTH, Tail
from mealgebra.evaluation.asymptotics.skeleton import multiples, times_gain, with_atoms
from mealgebra.graph.nodes import Comparison, Constant, Gain, Node, exact_gain
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.traits import CDF, NEVER, Onset
from mealgebra.numerics.caching import cached
from mealgebra.planning.cores import TooLarge
from mealgebra.planning.routes import Route
from mealgebra.variable import Variable, checked_variable

_TABLE_DEPTH = 1e-110  # down to which every route but an integral holds
_PLAIN_GAINS = (1.0, 1e6, 1e24)  # at which a function of the gain is first tried


@attrs.frozen(slots=False)
class Falling:
    """An outage, as the event that is `written` in the gain, if it can be, and as its `tail`.

    `by_law` gives its onset from the law of a fixed channel, if the gain merely scales one.
    """

    written: Node | None
    tail: Callable[[], Tail]
    by_law: Callable[[], Onset] | None = None
    is_direct: bool = False  # whether that law needs no integral

    @classmethod
    def of_channel(cls, Z: object, power: Gain = 1, level: float = 1) -> "Falling":
        """P(g^power·Z ≤ level)."""
        channel = _exact(checked_variable("Z", Z))
        with contextlib.suppress(LimitError):  # the order needs no route
            channel._law  # noqa: B018 (it refuses what is negative or divides by zero)

        def chance(t: float) -> float:
            with np.errstate(over="ignore"):
                return float(channel._law.curve(CDF, level * np.array([t]) ** float(power))[0])

        return cls(
            _below(times_gain(channel._node, power), level),
            lambda: Tail(chance, _depth(channel)),
            lambda: channel._law.onset.scaled(1 / level).raised(1 / float(power)),
            is_direct=_is_direct(channel),
        )

    @cached
    def _skeleton(self) -> Node | None:
        with contextlib.suppress(TooLarge):
            return self.written and with_atoms(self.written, _direct_law)
        return None

    @cached
    def _bracket(self) -> Bracket:
        return bracket.order_of(self._skeleton) if self._skeleton else Bracket()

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
        """From the first way that gives all of it. The exact ones come first."""
        ways = [self._by_leading_terms, self.by_law]
        found = Onset.unknown()
        for way in ways[::-1] if self.is_direct else ways:
            with contextlib.suppress(LimitError):
                if way and (own := way()).known and self._bracket.holds(own.power):
                    found = own
            if not math.isnan(found.log_coefficient):
                return found
        return self.tail().onset(
            Bracket(found.power, found.power) if found.known else self._bracket
        )

    def _by_leading_terms(self) -> Onset:
        if self._bracket.low == math.inf:
            return NEVER
        if self._skeleton and self._bracket.is_tight and self._bracket.low:
            with contextlib.suppress(TooLarge, NotPositiveError):
                if leading := leading_model(self._skeleton, self._bracket.low):
                    power, fixed = leading
                    return Variable(fixed)._law.onset.raised(1 / float(power))
        return Onset.unknown()


class GainModel:
    """A user's function of the gain, which returns a channel or an event."""

    def __init__(self, function: Callable[[float], Any]) -> None:
        self._function = function
        self._sample = self._first_valid()

    @property
    def is_event(self) -> bool:
        return self._sample._node.is_event

    def outage(self, level: float) -> Falling:
        """The event, or that the channel is at most this level."""
        written = self._written
        if written and level and not self.is_event:
            power, fixed = multiples(written).get(written, (0, written))
            if power > 0:
                return Falling.of_channel(Variable(fixed), power, level)

        def chance(t: float) -> float:
            try:
                model = self._at(1 / t)
                law = model._law
            except LimitError:
                if _is_refused(self._sample):
                    raise
                raise AccuracyError("the gain is out of range") from None
            except (ValueError, ArithmeticError, LookupError):
                raise AccuracyError("the function has no model at this gain") from None
            if self.is_event:
                return model._laws.chances(model._plan.tree)[1]
            return float(law.curve(CDF, np.array([level]))[0])

        event = written and (written if self.is_event else _below(written, level))
        return Falling(event, lambda: Tail(chance, _depth(self._sample)))

    @cached
    def _written(self) -> Node | None:
        try:
            return gain_functions.in_the_gain(lambda gain: self._at(gain)._node)
        except gain_functions.Irregular:
            return None

    def _at(self, gain: float) -> Variable:
        model = self._function(gain)
        if not isinstance(model, Variable):
            got = describe(model)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        return _exact(model)

    def _first_valid(self) -> Variable:
        """The model at some gain. One that is wrong at each is refused as at the last."""
        for gain in _PLAIN_GAINS[:-1]:
            with contextlib.suppress(ValueError, ArithmeticError):
                return _checked(self._at(gain))
        return _checked(self._at(_PLAIN_GAINS[-1]))


def _checked(model: Variable) -> Variable:
    """The model, unless it can be negative, divides by zero or holds both marginals of a pair."""
    check_untied(postorder(model._node))
    if not (model._node.positive or model._node.is_event):
        with contextlib.suppress(LimitError):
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


def _routes(model: Variable) -> set[Route]:
    return set(model._routes.chosen.values())


def _is_refused(model: Variable) -> bool:
    return Route.REFUSED in _routes(model)


def _is_direct(model: Variable) -> bool:
    """Whether its onset follows from its branches', with no integral over a core."""
    return not model._node.operands or _routes(model).isdisjoint(
        [Route.INTEGRAL, Route.CONES, Route.REFUSED]
    )


def _direct_law(node: Node) -> Law | None:
    with contextlib.suppress(MEError):
        if _is_direct(part := Variable(node)):
            return part._law
    return None


def _depth(model: Variable) -> float:
    return _TABLE_DEPTH if _is_direct(model) else INTEGRAL_DEPTH
