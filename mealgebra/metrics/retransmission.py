"""ARQ and hybrid ARQ. Every transmission sees a new, independent fading state."""

from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.distribution import Distribution
from mealgebra.errors import LimitError
from mealgebra.laws.law import CDF, PDF, SF, Curves
from mealgebra.metrics.incremental import incremental_tally
from mealgebra.metrics.inputs import gain_of, needed_snr, over_gain, rate_and_threshold
from mealgebra.metrics.interference import sinr
from mealgebra.triples.renewal import DRAWS, FAILED, PASSED, Tally, limited_tally, unlimited_tally
from mealgebra.triples.triple import DEFAULT_MAX_ORDER
from mealgebra.trust import trusted
from mealgebra.variable import law_in, plan_in, triple_in

Combining = Literal["chase", "ir"]


@overload
def arq_throughput(
    Z: Distribution,
    rate: Scalar,
    *,
    interference: Distribution | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def arq_throughput(
    Z: Distribution,
    rate: ArrayLike,
    *,
    interference: Distribution | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@trusted()
def arq_throughput(
    Z: Distribution,
    rate: ArrayLike,
    *,
    interference: Distribution | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """rate·(1 - outage): a failed packet is thrown away and sent again.

    >>> round(me.arq_throughput(me.Rayleigh(10), 2), 6)
    1.481636
    """
    rates, threshold = rate_and_threshold(rate, gain_db, unit)
    return result(rates * sinr(Z, interference).curve(SF, threshold))


@overload
def harq_throughput(
    Z: Distribution,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_throughput(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@trusted()
def harq_throughput(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """rate·(1 - loss) / (mean transmissions), where the receiver combines all it has heard.

    With "chase" combining SNRs add, and the result is exact. With "ir" (incremental redundancy)
    the values of log(1 + g·Z) add, and the result is numerical, to 1e-4 relative. Without
    `max_transmissions` the sender persists until it succeeds.

    >>> round(me.harq_throughput(me.Rayleigh(10), 2), 6)
    1.538462
    """
    rates, tally = _harq(Z, rate, max_transmissions, combining, gain_db, unit)
    return result(rates * tally[PASSED] / tally[DRAWS])


@overload
def harq_transmissions(
    Z: Distribution,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_transmissions(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@trusted()
def harq_transmissions(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The mean number of transmissions of a packet. Arguments are as for `harq_throughput`."""
    return result(_harq(Z, rate, max_transmissions, combining, gain_db, unit)[1][DRAWS])


@overload
def harq_loss(
    Z: Distribution,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_loss(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@trusted()
def harq_loss(
    Z: Distribution,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The probability that a packet is given up. Arguments are as for `harq_throughput`."""
    return result(_harq(Z, rate, max_transmissions, combining, gain_db, unit)[1][FAILED])


def transmission_limits(max_transmissions: ArrayLike | None) -> Array:
    """Whole numbers, with infinity for a sender that persists."""
    wanted = "a whole number of at least 1, or None to persist"
    limits = np.inf if max_transmissions is None else max_transmissions
    return arguments.checked(
        "max_transmissions", limits, lambda k: (k >= 1) & (k == np.floor(k)), wanted
    )


def single_tally(law: Curves) -> Tally:
    """One transmission."""

    def tally(threshold: Array) -> Array:
        curves, ones = law.curves(threshold), np.ones(len(threshold))
        return np.array([ones, curves[SF], curves[CDF], 0 * ones, curves[PDF]])

    return tally


def chase_tally(Z: Distribution, limit: float) -> Tally:
    """Chase combining of up to `limit` transmissions, against the threshold."""
    if limit == 1:
        return single_tally(law_in("Z", Z))
    plan = plan_in("Z", Z)  # its order is predicted, so a refusal builds nothing
    if limit < np.inf and limit * plan.order > DEFAULT_MAX_ORDER:
        plan.check_order(plan.tree, DEFAULT_MAX_ORDER, "Chase combining needs the triple")
        raise LimitError(
            f"max_transmissions={limit:.0f} on a channel of order {plan.order} has order "
            f"{limit * plan.order:.0f}, above the limit of {DEFAULT_MAX_ORDER}; allow fewer, or "
            "pass None for a sender that persists"
        )
    triple = triple_in("Z", Z, "Chase combining")
    return unlimited_tally(triple) if limit == np.inf else limited_tally(triple, int(limit))


def _harq(
    Z: Distribution,
    rate: ArrayLike,
    max_transmissions: ArrayLike | None,
    combining: Combining,
    gain_db: ArrayLike,
    unit: Unit,
) -> tuple[Array, Array]:
    law = law_in("Z", Z)
    arguments.one_of("combining", combining, ("chase", "ir"))
    rates, gain, limits = arguments.broadcast(
        rate=arguments.non_negative("rate", rate),
        gain_db=gain_of(gain_db),
        max_transmissions=transmission_limits(max_transmissions),
    )
    nats = np.asarray(rates * arguments.nats_per(unit))
    tally = np.empty((3, *rates.shape))
    for limit in np.unique(limits):
        these = limits == limit
        if combining == "ir" and limit > 1:
            tally[:, these] = incremental_tally(law, nats[these], gain[these], limit)
        else:
            threshold = over_gain(needed_snr(nats[these]), gain[these])
            tally[:, these] = chase_tally(Z, limit)(threshold)[:3]
    np.minimum(tally[PASSED:], 1, out=tally[PASSED:])
    return rates, tally
