"""Outage probability, and how it falls at high SNR."""

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra.arguments import Floats, Scalar, Unit, Values, result
from mealgebra.distribution import Distribution
from mealgebra.errors import AccuracyError
from mealgebra.laws.traits import CDF, Onset
from mealgebra.metrics.inputs import threshold_of
from mealgebra.metrics.interference import sinr
from mealgebra.trust import trusted
from mealgebra.variable import law_in


@overload
def outage(
    Z: Distribution,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    interference: Distribution | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage(
    Z: Distribution,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Distribution | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@trusted()
def outage(
    Z: Distribution,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    interference: Distribution | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """P(g·Z / (1 + I) ≤ threshold), where g is the gain and I the interference, if any.

    Give exactly one of `threshold`, `threshold_db` and `rate`; a rate of R bits stands for the
    threshold 2^R - 1.

    >>> me.outage(me.Rayleigh(), rate=1, gain_db=[0, 10, 20]).round(5)
    array([0.63212, 0.09516, 0.00995])
    """
    level = threshold_of(threshold, threshold_db, rate, gain_db, unit)
    return result(sinr(Z, interference).curve(CDF, level))


@overload
def outage_asymptote(
    Z: Distribution,
    threshold: Scalar | None = None,
    *,
    threshold_db: Scalar | None = None,
    rate: Scalar | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def outage_asymptote(
    Z: Distribution,
    threshold: ArrayLike | None = None,
    *,
    threshold_db: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
def outage_asymptote(
    Z: Distribution,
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

    >>> print(f"{me.outage_asymptote(me.Rayleigh() ** 2, 1, gain_db=30):.3g}")
    5e-07
    """
    level, onset = threshold_of(threshold, threshold_db, rate, gain_db, unit), _true_onset(Z)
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
        line = (
            math.exp(onset.log_coefficient)
            if not onset.power
            else np.exp(onset.log_coefficient + float(onset.power) * np.log(level))
        )
        return result(line * np.maximum(-np.log(level), 1) ** onset.logs)


def diversity_order(Z: Distribution) -> float:
    """The power d with which outage and error rates fall at high SNR: cdf(z) ~ z^d at zero.

    It is counted from the structure of the model, so rounding cannot change it. It is an int if it
    is whole, and else a float: infinite where the cdf falls faster than any power.

    >>> me.diversity_order(me.Rayleigh() + (me.Nakagami(2) | me.Nakagami(3)))
    6
    """
    power = _true_onset(Z).power
    return (
        round(power)
        if power < math.inf and abs(power - round(power)) <= 1e-12 * power
        else float(power)
    )


def _true_onset(Z: Distribution) -> Onset:
    law = law_in("Z", Z)
    if (record := Z.approximation) and not record.true_onset:
        raise AccuracyError(
            f"Z only approximates {record.source}, and the slope of an approximation at zero is "
            "not the true diversity order. Take that from the true law, as in "
            "from_distribution(law); the slope of the "
            "approximation itself is diversity_order(from_triple(*Z.lower()))"
        )
    return law.onset
