"""The rate with the highest throughput."""

import math
from collections.abc import Callable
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
from mealgebra.laws.combined.renewal import DRAWS, DRAWS_SLOPE, FAILED_SLOPE, PASSED, Tally
from mealgebra.metrics.capacity import constant_power
from mealgebra.metrics.incremental import best_rate
from mealgebra.metrics.inputs import LARGEST, gain_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.retransmission import Combining, chase_tally, transmission_limits
from mealgebra.metrics.sweeps import Model, swept
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.tolerances import LOG_RANGE

if TYPE_CHECKING:  # a default lets users write RatePoint by itself
    import typing_extensions

    V = typing_extensions.TypeVar("V", default=Values, covariant=True)
else:
    V = TypeVar("V")

# The search is in the logarithm of the threshold.
_START, _STRIDE = np.arange(-60, 40.5, 2), np.arange(2, 40.5, 2)  # from the bulk; from an end
_SMOOTH_CELL = 1 / 100  # narrower than any two smooth peaks are apart
_HIDDEN_DROP = 1e-6  # of the efficiency: what its slopes may leave unexplained in a cell
_NARROWEST = 2e-12  # a cell that ends at a mass; this is still far more than rounding
_BISECTIONS = 34  # from a smooth cell to 1e-12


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
    found = np.empty((2, *gain.shape))
    for limit in np.unique(limits):
        these = limits == limit
        found[:, these] = _best(sinr(Z, interference), gain[these], limit, combining, nats)
    decibels = np.broadcast_to(np.asarray(gain_db, float), gain.shape).copy()
    return RatePoint(result(found[0]), result(found[1]), result(decibels))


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
        share, slope = _efficiency(tally, level.ravel()).reshape(2, *level.shape)
        g = np.where(share > -slope * level, share / abs(slope * level), np.nan)
        rate = g + scipy.special.lambertw(-g * np.exp(-g)).real
        for _ in range(2):  # W₀ loses digits beside its branch point
            rate = rate - (rate + g * np.expm1(-rate)) / (1 - g * np.exp(-rate))
        decibels = (rate + np.log(-np.expm1(-rate) / level)) * 10 / math.log(10)
    return RatePoint(result(rate / nats), result(rate * share / nats), result(decibels))


def _best(Z: Variable, gains: Array, limit: float, combining: Combining, nats: float) -> Array:
    """The rates and the throughputs, in the user's unit."""
    law, linear = law_in("Z", Z), combining == "information"
    if linear and law.mean == math.inf:
        raise MEError("Cap it, as in Z & 100: information whose mean is infinite has no best rate")
    if limit == math.inf and combining != "chase":
        mean = gains * law.mean if linear else sweep(partial(constant_power, law), gains) / nats
        return np.array([np.full(len(gains), np.inf), mean])
    if combining == "ir" and limit > 1:
        with np.errstate(all="ignore"):
            return np.asarray(np.transpose([best_rate(law, g, limit) for g in gains]) / nats)
    optimum = partial(_optimum, chase_tally(Z, limit), math.log(law.typical), linear)
    return sweep(optimum, gains) / (1 if linear else nats)


def _efficiency(tally: Tally, threshold: Array) -> Array:
    """η, the packets delivered for each transmission, and its slope against the threshold."""
    rows = tally(threshold)
    share = rows[PASSED] / rows[DRAWS]
    return np.array([share, -(rows[FAILED_SLOPE] + share * rows[DRAWS_SLOPE]) / rows[DRAWS]])


def _optimum(tally: Tally, centre: float, linear: bool, gains: Array) -> Array:
    """The best rate and throughput at each gain, over x = ln threshold.

    `_grid` leaves no peak but where the slope changes sign in a cell, or a mass ends one. Bisection
    on the slope then finds each of the former.
    """
    rate_of: Callable[[Array], Array] = np.asarray if linear else np.log1p

    def throughput(x: Array, gain: Array, share: Array, slope: Array) -> tuple[Array, Array]:
        snr = gain * np.exp(x)
        rate = rate_of(snr)
        return rate * share, share * snr / (1 if linear else 1 + snr) + rate * slope * np.exp(x) > 0

    def rates(x: Array) -> Array:
        return rate_of(np.minimum(gains[:, None] * np.exp(x), LARGEST))

    x, known = _grid(tally, centre, rates)
    values, rising = throughput(x, gains[:, None], *known)
    place, best = x[values.argmax(1)] - _NARROWEST, values.max(1) * (1 - _NARROWEST)
    turns = rising[:, :-1] & ~rising[:, 1:] & _may_hold_best(rates(x), known[0])
    owner, cell = turns.nonzero()
    if len(cell):
        low, high = x[cell], x[cell + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            peak, rises = throughput(middle, gains[owner], *_efficiency(tally, np.exp(middle)))
            low, high = np.where(rises, middle, low), np.where(rises, high, middle)
        for i in np.argsort(peak):
            if peak[i] >= best[owner[i]]:
                place[owner[i]], best[owner[i]] = middle[i], peak[i]
    return np.array([rate_of(gains * np.exp(place)), best])


def _grid(tally: Tally, centre: float, rates: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Values of x by branch and bound, with η and its slope there.

    The rate rises and η falls, so two points bound everything between them. The grid grows until
    that rules out all beyond its ends. A cell that is not ruled out is cut until it is narrow, and
    the slopes at its ends explain how η falls across it, which a mass or a narrow mode prevents.
    """
    x, known, new = np.zeros(0), np.zeros((2, 0)), centre + _START
    while len(new := new[abs(new) < LOG_RANGE]):
        order = np.argsort(x := np.append(x, new))
        x, known = x[order], np.hstack([known, _efficiency(tally, np.exp(new))])[:, order]
        share, slope, widths = known[0], known[1] * np.exp(x), np.diff(x)
        unexplained = abs(np.diff(share) - widths * (slope[1:] + slope[:-1]) / 2)
        resolved = (widths < _SMOOTH_CELL) & (unexplained < _HIDDEN_DROP * share[:-1])
        open_cells = _may_hold_best(rates(np.r_[-np.inf, x, np.inf]), np.r_[1, share, 0])
        below, *inside, above = np.any(open_cells, axis=0).tolist()
        cells = np.flatnonzero(np.array(inside) & ~resolved & (widths > _NARROWEST))
        new = np.linspace(x[cells], x[cells + 1], 5)[1:-1].ravel()
        if below:
            new = np.append(new, x[0] - _STRIDE)
        if above:
            new = np.append(new, x[-1] + _STRIDE)
    return x, known


def _may_hold_best(rates: Array, share: Array) -> Array:
    """For each gain and each cell, whether its bound is above the best throughput on the grid."""
    return np.asarray(rates[:, 1:] * share[:-1] > (rates * share).max(1, keepdims=True))
