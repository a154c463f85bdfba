"""ARQ and hybrid ARQ. Every transmission sees a new, independent fading state."""

from typing import Literal, NamedTuple, get_args, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in, routes_in, triple_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import LimitError
from mealgebra.laws.combined.pairwise import MAX_COPIES
from mealgebra.laws.combined.renewal import (
    DRAWS,
    FAILED,
    PASSED,
    Tally,
    limited_tally,
    unlimited_tally,
)
from mealgebra.laws.rows import SF
from mealgebra.metrics.incremental import incremental_fate
from mealgebra.metrics.inputs import gain_of, needed_snr, over_gain, rate_and_threshold
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept
from mealgebra.triples import renewal_counts

Combining = Literal["chase", "ir", "information"]


@overload
def arq_throughput(
    Z: Model,
    rate: Scalar,
    *,
    interference: Model | None = None,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def arq_throughput(
    Z: Model,
    rate: ArrayLike,
    *,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z")
@trusted()
def arq_throughput(
    Z: Model,
    rate: ArrayLike,
    *,
    interference: Model | None = None,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """rate·(1 - outage): a failed packet is thrown away and sent again.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    rate
        In `unit` per channel use.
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
    >>> round(me.arq_throughput(me.Rayleigh(10), 2), 6)
    1.481636
    """
    rates, threshold = rate_and_threshold(rate, gain_db, unit)
    return result(rates * law_in("Z", sinr(Z, interference)).curve(SF, threshold))


@overload
def harq_throughput(
    Z: Model,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_throughput(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z")
@trusted()
def harq_throughput(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """rate·(1 - loss) / (mean transmissions), where the receiver combines all it has heard.

    With "chase" combining SNRs add, and the result is exact. With "ir" (incremental redundancy)
    the values of log(1 + g·Z) add, and the result is numerical, to 1e-4 relative. With
    "information", g·Z is itself what one transmission brings, in `unit`, and these add up to the
    rate. Without `max_transmissions` the sender persists until it succeeds.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    rate
        In `unit` per channel use.
    max_transmissions
        The most that a packet may use; None persists.
    combining
        "chase", "ir" or "information".
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.harq_throughput(me.Rayleigh(10), 2), 6)
    1.538462
    """
    harq = _harq(Z, rate, max_transmissions, combining, gain_db, unit)
    return result(harq.rate * harq.success / harq.transmissions)


@overload
def harq_transmissions(
    Z: Model,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_transmissions(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z")
@trusted()
def harq_transmissions(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The mean number of transmissions of a packet. Arguments are as for `harq_throughput`.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    rate
        In `unit` per channel use.
    max_transmissions
        The most that a packet may use; None persists.
    combining
        "chase", "ir" or "information".
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.
    """
    return result(_harq(Z, rate, max_transmissions, combining, gain_db, unit).transmissions)


@overload
def harq_loss(
    Z: Model,
    rate: Scalar,
    *,
    max_transmissions: Scalar | None = None,
    combining: Combining = "chase",
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def harq_loss(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("Z")
@trusted()
def harq_loss(
    Z: Model,
    rate: ArrayLike,
    *,
    max_transmissions: ArrayLike | None = None,
    combining: Combining = "chase",
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The probability that a packet is given up. Arguments are as for `harq_throughput`.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    rate
        In `unit` per channel use.
    max_transmissions
        The most that a packet may use; None persists.
    combining
        "chase", "ir" or "information".
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.
    """
    return result(_harq(Z, rate, max_transmissions, combining, gain_db, unit).loss)


def transmission_limits(max_transmissions: ArrayLike | None) -> Array:
    """Whole numbers, with infinity for a sender that persists."""
    wanted = "a whole number of at least 1, or None to persist"
    limits = np.inf if max_transmissions is None else max_transmissions
    return arguments.checked(
        "max_transmissions", limits, lambda k: (k >= 1) & (k == np.floor(k)), wanted
    )


def chase_tally(Z: object, limit: float) -> Tally:
    """Chase combining of up to `limit` transmissions, against the threshold."""
    if MAX_COPIES < limit < np.inf:
        raise LimitError(
            "Pass None for a sender that persists: max_transmissions must be at most "
            f"{MAX_COPIES}, got {limit:.0f}"
        )
    if limit > 1 and routes_in("Z", Z).renews_by_triple(limit):
        triple = triple_in("Z", Z, "Chase combining")
        if limit == np.inf:
            return renewal_counts.unlimited_tally(triple)
        return renewal_counts.limited_tally(triple, int(limit))
    law = law_in("Z", Z)
    return unlimited_tally(law) if limit == np.inf else limited_tally(law, int(limit))


class _HarqResults(NamedTuple):
    """The rate as it was given, and a `PacketFate` at each point."""

    rate: Array
    transmissions: Array
    success: Array
    loss: Array


def _harq(
    Z: object,
    rate: ArrayLike,
    max_transmissions: ArrayLike | None,
    combining: Combining,
    gain_db: ArrayLike,
    unit: Unit,
) -> _HarqResults:
    law = law_in("Z", Z)
    arguments.one_of("combining", combining, get_args(Combining))
    rates, gain, limits = arguments.broadcast(
        rate=arguments.non_negative("rate", rate),
        gain_db=gain_of(gain_db),
        max_transmissions=transmission_limits(max_transmissions),
    )
    nats = np.asarray(rates * arguments.nats_per(unit))
    needed = rates if combining == "information" else needed_snr(nats)
    thresholds = over_gain(needed, gain)
    transmissions, success, loss = (np.empty(rates.shape) for _ in range(3))
    for limit in np.unique(limits):
        points = limits == limit
        if combining == "ir" and limit > 1:  # with one transmission, nothing is combined
            pairs = zip(nats[points], gain[points], strict=True)
            fates = [incremental_fate(law, one_rate, g, limit) for one_rate, g in pairs]
            transmissions[points], success[points], loss[points] = np.transpose(fates)
        else:
            rows = chase_tally(Z, limit)(thresholds[points])
            transmissions[points], success[points], loss[points] = rows[[DRAWS, PASSED, FAILED]]
    # Rounding may take a probability above one.
    return _HarqResults(rates, transmissions, np.minimum(success, 1), np.minimum(loss, 1))
