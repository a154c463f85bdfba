"""Spatial multiplexing in iid Rayleigh fading, with C = log det(I + (S/n_tx) HᴴH)."""

import math
from typing import overload

import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.rows import PDF
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweeps import swept
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.quadrature import integrate
from mealgebra.triples.triple import chain

MAX_ANTENNAS = MAX_ANTENNA_PAIRS = 256
_LARGEST_WEAK_MODE = 25  # the weaker eigenvalue exceeds this with probability e^-50


@overload
def mimo_2x2_outage(rate: Scalar, *, gain_db: Scalar = 0, unit: Unit = "bit") -> float: ...
@overload
def mimo_2x2_outage(rate: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit") -> Floats: ...
@swept()
def mimo_2x2_outage(rate: ArrayLike, *, gain_db: ArrayLike = 0, unit: Unit = "bit") -> Values:
    """P(C ≤ rate) for two antennas at each end, exactly; S is `gain_db`, per receive antenna.

    Parameters
    ----------
    rate
        In `unit` per channel use.
    gain_db
        The mean SNR per receive antenna, in dB.
    unit
        "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.mimo_2x2_outage(2, gain_db=10, unit="nat"), 9)
    0.016273242
    """

    def probability(nats: Array, t: Array) -> Array:
        # The stronger eigenvalue integrates in closed form; w = ln(1 + t·x) for the weaker, x.
        top = np.minimum(nats / 2, np.log1p(_LARGEST_WEAK_MODE * t))[:, None]

        def integrand(share: Array) -> Array:
            w = top * share
            stretch = np.exp(w) / t[:, None]
            room = stretch * np.expm1(nats[:, None] - 2 * w)
            weak = 2 * np.exp(-2 * np.expm1(w) / t[:, None])
            return np.asarray(weak * scipy.special.gammainc(3, room) * stretch * top)

        return np.minimum(integrate(integrand, np.linspace(0, 1, 5)), 1)

    nats, gain = _rate_and_gain(rate, gain_db, unit)
    return result(sweep(probability, nats, gain / 2))


@overload
def mimo_outage_asymptote(
    rate: Scalar, *, n_tx: int, n_rx: int, gain_db: Scalar = 0, unit: Unit = "bit"
) -> float: ...
@overload
def mimo_outage_asymptote(
    rate: ArrayLike, *, n_tx: int, n_rx: int, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept()
def mimo_outage_asymptote(
    rate: ArrayLike, *, n_tx: int, n_rx: int, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Values:
    """The high-SNR line of P(C ≤ rate); S is `gain_db`, per receive antenna.

    With t = S/n_tx, the transform of C in nats tends to the product of 1/(t·(s - i - j + 1)) over
    all antenna pairs (i, j). This is its inverse, so at low SNR it exceeds 1.

    Parameters
    ----------
    rate
        In `unit` per channel use.
    n_tx, n_rx
        The numbers of transmit and receive antennas.
    gain_db
        The mean SNR per receive antenna, in dB.
    unit
        "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> print(f"{me.mimo_outage_asymptote(3, n_tx=3, n_rx=3, gain_db=40, unit='nat'):.6e}")
    7.645718e-30
    """
    n_tx, n_rx = arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)
    if n_tx * n_rx > MAX_ANTENNA_PAIRS:
        raise LimitError(f"n_tx·n_rx must be at most {MAX_ANTENNA_PAIRS}, got {n_tx * n_rx}")
    nats, gain = _rate_and_gain(rate, gain_db, unit)
    # Shifted to the left of zero, the poles are those of a chain, which has no cancellation.
    poles = np.append(np.add.outer(np.arange(n_tx), np.arange(n_rx)) + 1.0, 0)
    shift = poles.max() + 1
    density = chain(shift - poles).curve(PDF, nats)
    if ((density < 1e-290) & (nats > 0)).any():
        raise AccuracyError(
            "Ask at a rate nearer this array's capacity: this one is beyond double precision"
        )
    with np.errstate(all="ignore"):
        logs = np.log(density) + shift * nats - np.log(shift - poles).sum()
        return result(np.exp(logs - n_tx * n_rx * np.log(gain / n_tx)))


@overload
def mimo_capacity(*, n_tx: int, n_rx: int, gain_db: Scalar = 0, unit: Unit = "bit") -> float: ...
@overload
def mimo_capacity(
    *, n_tx: int, n_rx: int, gain_db: ArrayLike = 0, unit: Unit = "bit"
) -> Floats: ...
@swept()
def mimo_capacity(*, n_tx: int, n_rx: int, gain_db: ArrayLike = 0, unit: Unit = "bit") -> Values:
    """E[C], exactly; S is `gain_db`, per receive antenna.

    It is the integral of log(1 + S·x/n_tx) over the density of the eigenvalues, which is a sum of
    squares of Laguerre's functions.

    Parameters
    ----------
    n_tx, n_rx
        The numbers of transmit and receive antennas.
    gain_db
        The mean SNR per receive antenna, in dB.
    unit
        "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.mimo_capacity(n_tx=2, n_rx=2, gain_db=10), 4)
    5.5492
    """
    small, large = sorted([arguments.whole("n_tx", n_tx), arguments.whole("n_rx", n_rx)])
    if large > MAX_ANTENNAS:
        raise LimitError(f"n_tx and n_rx must be at most {MAX_ANTENNAS}, got {large}")
    spare, nats = large - small, arguments.nats_per(unit)

    def capacity(gains: Array) -> Array:
        def integrand(u: Array) -> Array:
            x = np.exp(u)
            before, density = 0 * x, 0 * x
            mode = np.exp(((spare + 1) * u - x - math.lgamma(spare + 1)) / 2)
            for k in range(small):
                density += mode * mode
                following = (2 * k + 1 + spare - x) * mode - math.sqrt(k * (k + spare)) * before
                before, mode = mode, following / math.sqrt((k + 1) * (k + 1 + spare))
            return np.asarray(np.log1p(np.outer(gains, x)) * density)

        roots = np.linspace(0, small**0.5 + large**0.5 + 7, small + 8)[1:]
        edges = 2 * np.log(roots)
        return integrate(integrand, np.r_[edges[0] - np.array([48, 24, 12, 6, 3]), edges])

    return result(sweep(capacity, gain_of(gain_db) / n_tx) / nats)


def _rate_and_gain(rate: ArrayLike, gain_db: ArrayLike, unit: Unit) -> tuple[Array, ...]:
    nats = np.asarray(arguments.non_negative("rate", rate) * arguments.nats_per(unit))
    return arguments.broadcast(rate=nats, gain_db=gain_of(gain_db))
