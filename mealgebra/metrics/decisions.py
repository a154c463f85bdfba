"""Decisions on one block of fading: decoding a short packet, and sensing a signal's energy."""

import math
from collections.abc import Callable
from typing import overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.laws.law import Law
from mealgebra.metrics.inputs import gain_of, needed_snr
from mealgebra.metrics.sweeps import Model, swept

MAX_TIME_BANDWIDTH = 1e6
_DEVIATIONS = np.array([-38.0, -20, -8, -3, 0, 3, 8, 20, 38])


@overload
def block_error_rate(
    Z: Model, rate: Scalar, *, blocklength: Scalar, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def block_error_rate(
    Z: Model, rate: ArrayLike, *, blocklength: ArrayLike, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept("Z")
@trusted()
def block_error_rate(
    Z: Model, rate: ArrayLike, *, blocklength: ArrayLike, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """E[Q((C - rate)·√(blocklength/V))], with C = ln(1 + gZ) and V = 1 - (1 + gZ)⁻² in nats.

    This is the normal approximation for a code of `blocklength` channel uses in one fading state.
    It is rough below about 100 uses; its average over the fading is exact.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    rate
        In `unit` per channel use.
    blocklength
        In channel uses.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.block_error_rate(me.Rayleigh(10), 0.75, blocklength=200), 9)
    0.066394459
    """
    law = law_in("Z", Z)
    length = arguments.checked(
        "blocklength", blocklength, lambda n: (n >= 1) & (n <= 1e15), "from 1 to 1e15"
    )
    rates, length, gain = arguments.broadcast(
        rate=arguments.non_negative("rate", rate), blocklength=length, gain_db=gain_of(gain_db)
    )

    def at(nats: float, uses: float, g: float) -> float:
        def lost(z: Array) -> Array:
            capacity = np.log1p(np.maximum(z, 1e-300))
            deviation = np.sqrt(-np.expm1(-2 * capacity) / uses)
            return np.asarray(scipy.special.ndtr((nats - capacity) / deviation))

        spread = math.sqrt(-math.expm1(-2 * max(nats, 1 / uses)) / uses)
        return _mean(law, lost, g, needed_snr(nats + spread * _DEVIATIONS))

    return result(np.vectorize(at, [float])(rates * arguments.nats_per(unit), length, gain))


@overload
def detection_probability(
    Z: Model, false_alarm: Scalar, *, time_bandwidth: Scalar, gain_db: Scalar = 0
) -> float: ...
@overload
def detection_probability(
    Z: Model, false_alarm: ArrayLike, *, time_bandwidth: ArrayLike, gain_db: ArrayLike = 0
) -> Floats: ...
@swept("Z")
@trusted()
def detection_probability(
    Z: Model, false_alarm: ArrayLike, *, time_bandwidth: ArrayLike, gain_db: ArrayLike = 0
) -> Values:
    """E[Q_u(√(2gZ), √λ)]: the chance that an energy detector finds the signal.

    u is `time_bandwidth`, Q_u is Marcum's function, and λ is the threshold that noise alone passes
    with the probability `false_alarm`. Z is the signal's energy in the whole window over N₀.

    Parameters
    ----------
    Z
        The linear SNR: a channel, or a function of the linear gain g that returns one.
    false_alarm
        A probability, from 1e-100 to below 1.
    time_bandwidth
        The number of complex samples, from 0.5 to 1e6.
    gain_db
        The gain g on the signal, in dB.

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> round(me.detection_probability(me.Rayleigh(5), 0.1, time_bandwidth=5), 9)
    0.534357847
    """
    law, most = law_in("Z", Z), MAX_TIME_BANDWIDTH
    chance = arguments.checked(
        "false_alarm", false_alarm, lambda q: (q >= 1e-100) & (q < 1), "from 1e-100 to below 1"
    )
    window = arguments.checked(
        "time_bandwidth",
        time_bandwidth,
        lambda u: (u >= 0.5) & (u <= most),
        f"from 0.5 to {most:g}",
    )

    def at(alarm: float, u: float, g: float) -> float:
        level = scipy.special.gammainccinv(u, alarm)
        certain = max(level - u, 0) + 100 + 14 * math.sqrt(level + u)

        def found(z: Array) -> Array:
            values, unsure = np.where(z < certain, alarm, 1.0), (z > 1e-18) & (z < certain)
            values[unsure] = scipy.stats.ncx2.sf(2 * level, 2 * u, 2 * z[unsure])
            return values

        return _mean(law, found, g, certain * np.array([1e-4, 0.01, 0.1, 0.3, 1]))

    given = arguments.broadcast(false_alarm=chance, time_bandwidth=window, gain_db=gain_of(gain_db))
    return result(np.vectorize(at, [float])(*given))


@np.errstate(all="ignore")
def _mean(law: Law, chance: Callable[[Array], Array], gain: float, turns: Array) -> float:
    """E[chance(gZ)], where `chance` changes around the `turns`."""
    mean = law.integral(
        lambda z, density: chance(gain * z) * density, breaks=turns[turns > 0] / gain
    )
    return min(float(mean), 1)
