"""Decisions on one block of fading: decoding a short packet, and sensing a signal's energy."""

import math
from collections.abc import Callable
from functools import partial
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
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept
from mealgebra.numerics.tolerances import TINY

MAX_BLOCKLENGTH = 1e15
MAX_TIME_BANDWIDTH = 1e6
LEAST_FALSE_ALARM = 1e-100

# Panels end where the capacity is so many deviations from the rate. Q(38) underflows.
_DEVIATIONS_FROM_RATE = np.array([-38.0, -20, -8, -3, 0, 3, 8, 20, 38])

# A signal is surely found if its energy clears the threshold by this much, and so many deviations.
_SURE_MARGIN, _SURE_DEVIATIONS = 100, 14
_SHARES_OF_SURE_ENERGY = np.array([1e-4, 0.01, 0.1, 0.3, 1])  # at which panels end
_NEGLIGIBLE_ENERGY = 1e-18  # a weaker signal is found as often as none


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
    at_each_point = np.vectorize(partial(_mean_block_error, law), otypes=[float])
    return result(at_each_point(*block_settings(rate, blocklength, gain_db, unit)))


def block_settings(
    rate: ArrayLike, blocklength: ArrayLike, gain_db: ArrayLike, unit: Unit
) -> tuple[Array, Array, Array]:
    """The rate in nats, the channel uses and the linear gain, checked and of one shape."""
    length = arguments.checked(
        "blocklength", blocklength, lambda n: (n >= 1) & (n <= MAX_BLOCKLENGTH), "from 1 to 1e15"
    )
    rates, length, gain = arguments.broadcast(
        rate=arguments.non_negative("rate", rate), blocklength=length, gain_db=gain_of(gain_db)
    )
    return rates * arguments.nats_per(unit), length, gain


def block_error_at(snr: Array, *, rate: float, uses: float) -> Array:
    """The chance that a block is lost at a fixed SNR."""
    capacity = np.log1p(np.maximum(snr, TINY))
    deviation = np.sqrt(-np.expm1(-2 * capacity) / uses)
    return np.asarray(scipy.special.ndtr((rate - capacity) / deviation))


def _mean_block_error(law: Law, rate: float, uses: float, gain: float) -> float:
    lost = partial(block_error_at, rate=rate, uses=uses)
    # The deviation where the capacity is the rate. For a rate near zero, errors end near 1/uses.
    deviation = math.sqrt(-math.expm1(-2 * max(rate, 1 / uses)) / uses)
    return _mean_chance(law, lost, gain, turns=needed_snr(rate + deviation * _DEVIATIONS_FROM_RATE))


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
    law = law_in("Z", Z)
    chance = arguments.checked(
        "false_alarm",
        false_alarm,
        lambda q: (q >= LEAST_FALSE_ALARM) & (q < 1),
        f"from {LEAST_FALSE_ALARM:g} to below 1",
    )
    samples = arguments.checked(
        "time_bandwidth",
        time_bandwidth,
        lambda u: (u >= 0.5) & (u <= MAX_TIME_BANDWIDTH),
        f"from 0.5 to {MAX_TIME_BANDWIDTH:g}",
    )
    chance, samples, gain = arguments.broadcast(
        false_alarm=chance, time_bandwidth=samples, gain_db=gain_of(gain_db)
    )
    at_each_point = np.vectorize(partial(_mean_detection, law), otypes=[float])
    return result(at_each_point(chance, samples, gain))


def _mean_detection(law: Law, false_alarm: float, samples: float, gain: float) -> float:
    """Twice the received energy is chi-square, with twice the signal's energy as noncentrality."""
    threshold = scipy.special.gammainccinv(samples, false_alarm)
    deviation = math.sqrt(threshold + samples)
    sure_energy = max(threshold - samples, 0) + _SURE_MARGIN + _SURE_DEVIATIONS * deviation

    def found(energy: Array) -> Array:
        chances = np.where(energy < sure_energy, false_alarm, 1.0)
        unsure = (energy > _NEGLIGIBLE_ENERGY) & (energy < sure_energy)
        chances[unsure] = scipy.stats.ncx2.sf(2 * threshold, df=2 * samples, nc=2 * energy[unsure])
        return chances

    return _mean_chance(law, found, gain, turns=sure_energy * _SHARES_OF_SURE_ENERGY)


@np.errstate(all="ignore")
def _mean_chance(law: Law, chance: Callable[[Array], Array], gain: float, turns: Array) -> float:
    """E[chance(gZ)], where `chance` changes around the `turns`."""
    breaks = turns[turns > 0] / gain
    mean = law.integral(lambda z, density: chance(gain * z) * density, breaks=breaks)
    return min(float(mean), 1)
