"""The rate with the highest throughput."""

import math
from functools import partial
from typing import TYPE_CHECKING, Generic, TypeVar, get_args, overload

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import Variable, law_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import MEError
from mealgebra.metrics.capacity_integrals import constant_power
from mealgebra.metrics.chase_rate import ChaseRateSearch, efficiency
from mealgebra.metrics.incremental_rate import best_incremental_rate
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.retransmission import Combining, chase_tally, transmission_limits
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept
from mealgebra.numerics.batches import over_points

if TYPE_CHECKING:  # a default lets users write RatePoint by itself
    import typing_extensions

    V = typing_extensions.TypeVar("V", default=Values, covariant=True)
else:
    V = TypeVar("V")

_LAMBERT_POLISHES = 2  # Newton's steps, which bring back the digits lost beside W₀'s branch point


@attrs.frozen(eq=False)
class RatePoint(Generic[V]):
    """A rate and its throughput, at a gain. Each is a float, or an array for a sweep."""

    rate: V
    throughput: V
    gain_db: V


@overload
def optimal_rate(
    Z: Model,
    *,
    max_transmissions: Scalar | None = 1,
    combining: Combining = "chase",
    interference: Model | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> RatePoint[float]: ...
@overload
def optimal_rate(
    Z: Model,
    *,
    max_transmissions: ArrayLike | None = 1,
    combining: Combining = "chase",
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> RatePoint[Floats]: ...
@swept("Z")
@trusted(lambda point: point.throughput)
def optimal_rate(
    Z: Model,
    *,
    max_transmissions: ArrayLike | None = 1,
    combining: Combining = "chase",
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> RatePoint:
    """The global optimum of the throughput over the rate.

    One transmission is ARQ, more is HARQ with `combining` as in `harq_throughput`, and None
    persists. `interference` fades anew each time. Throughput can have several peaks, and all are
    compared. A sender that persists with "ir" or "information" gains from any higher rate: its
    rate is infinite, and its throughput is the limit, the mean information of one transmission.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    max_transmissions
        The most that a packet may use; None persists.
    combining
        "chase", "ir" or "information".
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
    >>> best = me.optimal_rate(me.Rayleigh(10), unit="nat")
    >>> round(best.rate, 6), round(best.throughput, 6)
    (1.745528, 1.087808)
    """
    nats = arguments.nats_per(unit)
    gain, limits = arguments.broadcast(
        gain_db=gain_of(gain_db), max_transmissions=transmission_limits(max_transmissions)
    )
    arguments.one_of("combining", combining, get_args(Combining))
    rates, throughputs = np.empty(gain.shape), np.empty(gain.shape)
    for limit in np.unique(limits):
        points = limits == limit
        best = _best(sinr(Z, interference), gain[points], limit, combining)
        rates[points], throughputs[points] = best if combining == "information" else best / nats
    decibels = np.broadcast_to(np.asarray(gain_db, float), gain.shape).copy()
    return RatePoint(result(rates), result(throughputs), result(decibels))


def _best(Z: Variable, gains: Array, limit: float, combining: Combining) -> Array:
    """A row of rates and one of throughputs: in nats, or in Z's own unit if it is information."""
    law = law_in("Z", Z)
    is_information = combining == "information"
    if is_information and law.mean == math.inf:
        raise MEError("Cap it, as in Z & 100: information whose mean is infinite has no best rate")
    if limit == math.inf and combining != "chase":
        mean = (
            gains * law.mean if is_information else over_points(partial(constant_power, law), gains)
        )
        return np.array([np.full(len(gains), np.inf), mean])
    if combining == "ir" and limit > 1:
        return np.transpose([best_incremental_rate(law, gain, limit) for gain in gains])
    search = ChaseRateSearch(chase_tally(Z, limit), law.typical, is_information=is_information)
    return over_points(search.best, gains)


@overload
def stationary_rates(
    Z: Distribution,
    threshold: Scalar,
    *,
    max_transmissions: int | None = 1,
    interference: Distribution | None = None,
    unit: Unit = "bit",
) -> RatePoint[float]: ...
@overload
def stationary_rates(
    Z: Distribution,
    threshold: ArrayLike,
    *,
    max_transmissions: int | None = 1,
    interference: Distribution | None = None,
    unit: Unit = "bit",
) -> RatePoint[Floats]: ...
@trusted(lambda point: point.throughput)
def stationary_rates(
    Z: Distribution,
    threshold: ArrayLike,
    *,
    max_transmissions: int | None = 1,
    interference: Distribution | None = None,
    unit: Unit = "bit",
) -> RatePoint:
    """The curve of stationary points of the throughput, parametric in (2^rate - 1)/gain.

    With throughput R·η(Θ) and g = -η/(Θη'), the point is R = g + W₀(-g·exp(-g)) nats at the gain
    (exp(R) - 1)/Θ. It needs no search, but it may be a minimum or a lesser maximum. Where g ≤ 1
    no gain has a stationary point at that `threshold`, and the result is NaN.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    threshold
        The linear SNR needed, over the gain.
    max_transmissions
        The most that a packet may use; None persists.
    interference
        The interferers' total power over the noise; g does not scale it.
    unit
        "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.stationary_rates(me.Rayleigh(), 0.25, unit="nat").rate, 9)
    3.920690395
    """
    nats, limit = arguments.nats_per(unit), transmission_limits(max_transmissions)
    wanted = "positive and finite"
    level = arguments.checked("threshold", threshold, lambda x: (x > 0) & (x < np.inf), wanted)
    tally = chase_tally(sinr(Z, interference), arguments.real("max_transmissions", limit))
    with np.errstate(all="ignore"):
        found = efficiency(tally, level.ravel())
        eta, slope = found.value.reshape(level.shape), found.slope.reshape(level.shape)
        rate = _stationary_rate(np.where(eta > -slope, eta / abs(slope), np.nan))
        log_gain = rate + np.log(-np.expm1(-rate) / level)  # exp(rate) itself may overflow
        decibels = log_gain * 10 / math.log(10)
    return RatePoint(result(rate / nats), result(rate * eta / nats), result(decibels))


def _stationary_rate(ratio: Array) -> Array:
    """The positive root R of R = ratio·(1 - exp(-R)), where the ratio is -η/(Θη')."""
    rate = ratio + scipy.special.lambertw(-ratio * np.exp(-ratio)).real
    for _ in range(_LAMBERT_POLISHES):
        rate = rate - (rate + ratio * np.expm1(-rate)) / (1 - ratio * np.exp(-rate))
    return np.asarray(rate)
