"""How outage falls at high SNR: its asymptote and the diversity order."""

import functools
import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.event import Event
from mealgebra.algebra.variable import check_sweep, checked_variable
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import AccuracyError
from mealgebra.metrics.falling import FallingOutage, ScaledOutage, outage_of
from mealgebra.metrics.gain_models import GainModel
from mealgebra.metrics.inputs import gain_of, threshold_of
from mealgebra.metrics.sweep_arguments import EventModel, Model, model_at_gain, value_at_gain

_WHOLE_ORDER_ROUNDING = 1e-12  # a sum of orders that is whole may be off by this share
_UNSETTLED_ORDER = (
    "Use outage itself, at the gains that matter: its order does not follow from the structure of "
    "Z, and its slope has not converged as far as it can be computed"
)


@overload
def outage_asymptote(
    Z: Model | EventModel,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage_asymptote(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
def outage_asymptote(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The high-SNR line a·(threshold/g)^d of `outage`, where d is the diversity order.

    It is an asymptote, so at low SNR it exceeds 1. Where n factors of a product share the lowest
    order, it has the further factor ln(s·g/threshold)^(n - 1), where s is the product's scale. It
    is 0 for an outage that becomes impossible.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one. The
        function may also return the outage event, which needs no threshold.
    threshold, threshold_db, rate
        One of them: a linear SNR, an SNR in dB, or a rate in `unit` per channel use. If it is a
        function of g, the line is that of the outage as the threshold moves with the gain.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or the outage does not fall as a power, or its limit
        has not converged as far as the outage can be computed.

    Examples
    --------
    >>> print(f"{me.outage_asymptote(me.Rayleigh() ** 2, 1, gain_db=30):.3g}")
    5e-07
    """
    gain = gain_of(gain_db)
    if not callable(Z):
        check_sweep(checked_variable("Z", Z), gain)
    if any(map(callable, (threshold, threshold_db, rate, unit))):

        def level_at(g: float) -> Array:
            at = functools.partial(value_at_gain, gain=g)
            return threshold_of(at(threshold), at(threshold_db), at(rate), gain_db=0, unit=at(unit))

        return result(_lines_of_moving_levels(Z, level_at, gain))
    if not callable(Z):
        level = threshold_of(threshold, threshold_db, rate, gain_db, unit)
        return result(_line(ScaledOutage(Z), level))
    model = GainModel(Z)
    if model.is_event and all(way is None for way in (threshold, threshold_db, rate)):
        threshold = 1  # an event needs none, so any will do
    levels = threshold_of(threshold, threshold_db, rate, gain_db=0, unit=unit)
    return result(_lines(levels, gain, functools.partial(outage_of, model)))


def diversity_order(Z: Model | EventModel) -> float:
    """The power d with which outage and error rates fall at high SNR: cdf(z) ~ z^d at zero.

    It is derived from the structure of the model, so rounding cannot change it. It is an int if it
    is whole, and else a float: infinite where the cdf falls faster than any power. An error
    floor has order 0. For a function of the gain it is that of the event which the function
    returns, or of the outage at threshold 1. Where the structure leaves it open, it is the slope of
    the outage, if that has converged.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.

    Raises
    ------
    MEError
        If a branch is a fit or an approximation, which has no true order; or if the order is
        left open and the slope has not converged.

    Examples
    --------
    >>> me.diversity_order(me.Rayleigh() + (me.Nakagami(2) | me.Nakagami(3)))
    6
    >>> X, Y = me.Nakagami(20), me.Rayleigh()
    >>> me.diversity_order(lambda g: g * X / (1 + Y)), me.diversity_order(lambda g: X / (1 / g + Y))
    (20, 0)
    """
    outage = outage_of(GainModel(Z)) if callable(Z) else ScaledOutage(Z)
    power = outage.order
    if math.isnan(power):
        raise AccuracyError(_UNSETTLED_ORDER)
    is_whole = power < math.inf and abs(power - round(power)) <= _WHOLE_ORDER_ROUNDING * power
    return round(power) if is_whole else float(power)


def _lines_of_moving_levels(Z: Any, level_at: Callable[[float], Array], gain: Array) -> Array:
    """For each of the thresholds that `level_at` gives, the line of the event Z(g) ≤ level(g)."""

    def outage_at(place: int) -> FallingOutage:
        def event(g: float) -> Event:
            channel = Channel(checked_variable("Z", model_at_gain(Z, g))._node)
            return channel <= float(level_at(g).flat[place])

        return outage_of(GainModel(event))

    levels = level_at(float(gain.max(initial=1)))  # only their shape is used
    places = np.arange(levels.size).reshape(levels.shape)
    return _lines(places, gain, outage_at)


def _lines(labels: Array, gain: Array, outage_at: Callable[[Any], FallingOutage]) -> Array:
    """A line for each threshold, at the gains that go with it.

    Each threshold has a label, which is its value or its place. `outage_at` takes such a label.
    """
    labels, gain = arguments.broadcast(threshold=labels, gain_db=gain)
    values = np.empty(gain.shape)
    for label in np.unique(labels).tolist():
        points = labels == label
        values[points] = _line(outage_at(label), 1 / gain[points])
    return values


def _line(outage: FallingOutage, t: Array) -> Array:
    """The first term of an outage, at t = threshold/g or 1/g."""
    onset = outage.onset
    if onset.power == math.inf:
        if outage.vanishes:
            return np.zeros(t.shape)
        raise AccuracyError(
            "Use outage itself: that of Z falls faster than any power, so it has no high-SNR line"
        )
    if not onset.known:
        raise AccuracyError(_UNSETTLED_ORDER)
    if math.isnan(onset.log_coefficient):
        raise AccuracyError(
            f"Use outage itself: its order is {onset.power:g}, but the coefficient of its line is "
            "not known, as it has not converged where the outage can still be computed"
        )
    with np.errstate(all="ignore"):
        power_law = np.exp(onset.log_coefficient + scipy.special.xlogy(float(onset.power), t))
        # The logarithm is held at 1 or more, so that the line stays positive at low gains.
        logarithm = np.maximum(onset.log_scale - np.log(np.where(t > 0, t, 1)), 1)
        return np.asarray(power_law * logarithm**onset.logs)
