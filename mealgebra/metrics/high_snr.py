"""How outage falls at high SNR: its asymptote and the diversity order."""

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import AccuracyError
from mealgebra.laws.traits import NEVER, Onset, measured_onset
from mealgebra.metrics.events import probability
from mealgebra.metrics.inputs import gain_of, threshold_of
from mealgebra.metrics.sweeps import EventModel, Model, at_gain
from mealgebra.variable import Variable, check_sweep, checked_variable, law_in


@overload
def outage_asymptote(
    Z: Model,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage_asymptote(
    Z: Model,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
def outage_asymptote(
    Z: Model,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The high-SNR line a·(threshold/g)^d of `outage`, where d is the diversity order.

    It is an asymptote, so at low SNR it exceeds 1. Where n factors of a product share the lowest
    order, it has the further factor ln(g/threshold)^(n - 1).

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    threshold, threshold_db, rate
        One of them: a linear SNR, an SNR in dB, or a rate in `unit` per channel use.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or the outage does not fall as a power.

    Examples
    --------
    >>> print(f"{me.outage_asymptote(me.Rayleigh() ** 2, 1, gain_db=30):.3g}")
    5e-07
    """
    if not callable(Z):
        check_sweep(checked_variable("Z", Z), gain_of(gain_db))
        return result(
            _line(_true_onset(Z), threshold_of(threshold, threshold_db, rate, gain_db, unit))
        )
    level, gain = arguments.broadcast(
        threshold=threshold_of(threshold, threshold_db, rate, 0, unit), gain_db=gain_of(gain_db)
    )
    values = np.empty(level.shape)
    for own in np.unique(level):
        values[level == own] = _line(_swept_onset(Z, own), 1 / gain[level == own])
    return result(values)


def diversity_order(Z: Model | EventModel) -> float:
    """The power d with which outage and error rates fall at high SNR: cdf(z) ~ z^d at zero.

    It is counted from the structure of the model, so rounding cannot change it. It is an int if it
    is whole, and else a float: infinite where the cdf falls faster than any power. An error
    floor has order 0. For a function of the gain it is measured at gains of up to 240 dB, on the
    event or on the outage at threshold 1.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.

    Raises
    ------
    MEError
        If a branch is a fit or an approximation, which has no true order.

    Examples
    --------
    >>> me.diversity_order(me.Rayleigh() + (me.Nakagami(2) | me.Nakagami(3)))
    6
    """
    power = _known(_swept_onset(Z, 1) if callable(Z) else _true_onset(Z)).power
    return (
        round(power)
        if power < math.inf and abs(power - round(power)) <= 1e-12 * power
        else float(power)
    )


def _known(onset: Onset) -> Onset:
    if not onset.known:
        raise AccuracyError(
            "Use outage itself, at the gains that matter: its slope has not settled as far as it "
            "can be computed, and does not follow from the structure of Z"
        )
    return onset


def _line(onset: Onset, level: Array) -> Array:
    if _known(onset).power == math.inf or math.isnan(onset.log_coefficient):
        cause = (
            "falls faster than any power"
            if onset.power == math.inf
            else "has a coefficient that is not known"
        )
        raise AccuracyError(
            f"the outage of Z {cause}, so it has no high-SNR line; use outage itself"
        )
    with np.errstate(all="ignore"):
        logs = onset.log_coefficient + scipy.special.xlogy(float(onset.power), level)
        return np.asarray(np.exp(logs) * np.maximum(-np.log(level), 1) ** onset.logs)


def _true_onset(Z: object) -> Onset:
    _refuse_approximations(checked_variable("Z", Z))
    return law_in("Z", Z).onset


def _swept_onset(model: Callable[[float], Any], level: float) -> Onset:
    """The outage against 1/g, from its slope at the highest gains at which it is still known."""

    def log_outage(u: float) -> float:
        Z = at_gain(model, math.exp(-u))
        _refuse_approximations(Z)
        chance = probability(Z if Z._node.is_event else level >= Z)
        return math.log(chance) if chance > 1e-45 else -math.inf

    end = -24 * math.log(10)
    while (last := log_outage(end)) == -math.inf:
        if (end := 0.75 * end) > -3:
            return NEVER
    if abs(log_outage(0.7 * end) - last) < 1e-3:
        return Onset(0, last)
    onset = measured_onset(np.vectorize(log_outage), 0, end, 1e-6)
    if onset.power == math.inf and last > -60:
        raise AccuracyError("the outage has not settled on a line by 240 dB; use outage itself")
    return onset.times(math.log(onset.power)) if onset.power < math.inf else onset


def _refuse_approximations(Z: Variable) -> None:
    if (record := Z.approximation) and not record.true_onset:
        raise AccuracyError(
            f"Z only approximates {record.source}, and the slope of an approximation at zero is "
            "not the true diversity order. Take that from the true law, as in "
            "from_distribution(law); the slope of the approximation itself is "
            "diversity_order(from_triple(*Z.lower()))"
        )
