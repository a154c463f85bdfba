"""Outage probability, and how it falls at high SNR."""

import math
import warnings
from collections.abc import Callable
from typing import Any, overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import AccuracyError, AccuracyWarning
from mealgebra.evaluation.families import Family, Unlike
from mealgebra.event import Event
from mealgebra.laws.traits import CDF, NEVER, Onset, measured_onset
from mealgebra.metrics.events import chances_together, probability
from mealgebra.metrics.inputs import gain_of, threshold_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.sweeps import EventModel, Model, at_gain, family_of, swept
from mealgebra.trust import trusted
from mealgebra.variable import Variable, check_sweep, checked_variable, law_in


def _together(family: Family, each: list[dict[str, Any]], place: Array) -> Array:
    first = each[0]
    ways = [first.get(name) for name in ("threshold", "threshold_db", "rate")]
    if family.root.is_event:
        return chances_together(family, each, place)
    level = threshold_of(ways[0], ways[1], ways[2], 0, first.get("unit", "bit"))
    if first.get("interference") is not None:
        family = family_of(sinr(own["Z"], own["interference"]) for own in each)
    rows, level = arguments.broadcast(gain_db=place, threshold=level)
    if not (level.size and level.min() > 1e-60 and level.max() < 1e60):
        raise Unlike
    return np.asarray(family.tails(level.ravel(), rows.ravel())[0].reshape(rows.shape))


@overload
def outage(
    Z: Model | EventModel,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    interference: Model | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z", together=_together)
@trusted()
def outage(
    Z: Model | EventModel,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """P(g·Z / (1 + I) ≤ threshold), where g is the gain and I the interference, if any.

    Give exactly one of `threshold`, `threshold_db` and `rate`; a rate of R bits stands for the
    threshold 2^R - 1. Z may also be the outage event itself, with none of them.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    threshold, threshold_db, rate
        One of them: a linear SNR, an SNR in dB, or a rate in `unit` per channel use.
    interference
        The interferers' total power over the noise; g does not scale it.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> me.outage(me.Rayleigh(), rate=1, gain_db=[0, 10, 20]).round(5)
    array([0.63212, 0.09516, 0.00995])
    """
    if (
        isinstance(Z, Variable)
        and Z._node.is_event
        and all(x is None for x in (threshold, threshold_db, rate, interference))
    ):
        return probability(Event(Z._node), gain_db=gain_db)
    level = threshold_of(threshold, threshold_db, rate, gain_db, unit)
    return result(law_in("Z", sinr(Z, interference)).curve(CDF, level))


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
    power = (_swept_onset(Z, 1) if callable(Z) else _true_onset(Z)).power
    return (
        round(power)
        if power < math.inf and abs(power - round(power)) <= 1e-12 * power
        else float(power)
    )


def _line(onset: Onset, level: Array) -> Array:
    if onset.power == math.inf or math.isnan(onset.log_coefficient):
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
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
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
