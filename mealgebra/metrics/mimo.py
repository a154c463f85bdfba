"""Spatial multiplexing in iid Rayleigh fading, with C = log det(I + (S/n_tx) HᴴH)."""

import math
from functools import partial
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
from mealgebra.numerics.batches import over_points
from mealgebra.numerics.quadrature import integrate
from mealgebra.triples.triple import chain

# At each end. Eigenvalues x reach four times this, and Laguerre's recurrence starts from exp(-x/2),
# which would underflow past about 350 antennas.
MAX_CAPACITY_ANTENNAS = 256
MAX_ASYMPTOTE_PAIRS = 256  # each pair of antennas is one phase of a chain

_LARGEST_WEAK_MODE = 25  # the weaker of two eigenvalues exceeds this with probability e^-50
_WEAK_MODE_PANELS = 4
_LEAST_CHAIN_DENSITY = 1e-290  # below this it is losing digits to underflow

# The eigenvalues end near (√n_tx + √n_rx)². Their density is negligible so much further on in √x.
_PAST_LAST_MODE = 7
# Below the first panel in √x, further edges lie this far down in ln x.
_EDGES_BELOW_MODES = np.array([48, 24, 12, 6, 3])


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
    nats, gain = _rate_and_gain(rate, gain_db, unit)
    return result(over_points(_two_by_two_outage, nats, gain / 2))


def _two_by_two_outage(rates: Array, snrs: Array) -> Array:
    """P(ln(1 + t·x) + ln(1 + t·y) ≤ R) for eigenvalues x < y, where t is the SNR per antenna.

    x has the density 2·exp(-2x), and y - x is an independent gamma variable of shape 3. So the
    outage is one integral of a gamma cdf, over the weaker mode's rate w = ln(1 + t·x) up to R/2.
    """
    rate, t = rates[:, None], snrs[:, None]
    top = np.minimum(rate / 2, np.log1p(_LARGEST_WEAK_MODE * t))

    def integrand(share: Array) -> Array:
        w = top * share
        dx_dw = np.exp(w) / t
        largest_gap = dx_dw * np.expm1(rate - 2 * w)
        density = 2 * np.exp(-2 * np.expm1(w) / t)
        return np.asarray(density * scipy.special.gammainc(3, largest_gap) * dx_dw * top)

    return np.minimum(integrate(integrand, np.linspace(0, 1, _WEAK_MODE_PANELS + 1)), 1)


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
    if n_tx * n_rx > MAX_ASYMPTOTE_PAIRS:
        raise LimitError(f"n_tx·n_rx must be at most {MAX_ASYMPTOTE_PAIRS}, got {n_tx * n_rx}")
    nats, gain = _rate_and_gain(rate, gain_db, unit)
    # The pole at zero makes a cdf of the density. Shifted to the left of zero, all the poles are
    # those of a chain of phases, whose density has no cancellation. The shift is undone below.
    poles = np.append(np.add.outer(np.arange(n_tx), np.arange(n_rx)) + 1.0, 0)
    shift = poles.max() + 1
    density = chain(shift - poles).curve(PDF, nats)
    if ((density < _LEAST_CHAIN_DENSITY) & (nats > 0)).any():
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
    if large > MAX_CAPACITY_ANTENNAS:
        raise LimitError(f"n_tx and n_rx must be at most {MAX_CAPACITY_ANTENNAS}, got {large}")
    nats = arguments.nats_per(unit)
    return result(
        over_points(partial(_mean_capacity, small, large), gain_of(gain_db) / n_tx) / nats
    )


def _mean_capacity(small: int, large: int, snrs: Array) -> Array:
    """∫ ln(1 + t·x) over the density of the eigenvalues x, for each SNR per antenna t."""

    def integrand(log_x: Array) -> Array:
        density = _eigenvalue_density(small, large, log_x)
        return np.asarray(np.log1p(np.outer(snrs, np.exp(log_x))) * density)

    # The density has a wave for each mode, and these are about evenly spaced in √x.
    last_root = small**0.5 + large**0.5 + _PAST_LAST_MODE
    panels = small + _PAST_LAST_MODE  # one for each wave, and one for each unit of √x past them
    roots = np.linspace(0, last_root, panels + 1)[1:]
    edges = 2 * np.log(roots)
    return integrate(integrand, np.append(edges[0] - _EDGES_BELOW_MODES, edges))


def _eigenvalue_density(small: int, large: int, log_x: Array) -> Array:
    """The mean number of eigenvalues per unit of ln x: x·Σ φ_k(x)², over k < small.

    The φ_k are Laguerre's orthonormal functions for the weight x^a·exp(-x), with a = large - small:

        √((k + 1)(k + 1 + a))·φ_(k+1) = (2k + 1 + a - x)·φ_k - √(k(k + a))·φ_(k-1).
    """
    a, x = large - small, np.exp(log_x)
    previous = np.zeros_like(x)
    current = np.exp(((a + 1) * log_x - x - math.lgamma(a + 1)) / 2)  # √x·φ_0
    density = np.zeros_like(x)
    for k in range(small):
        density += current * current
        following = (2 * k + 1 + a - x) * current - math.sqrt(k * (k + a)) * previous
        previous, current = current, following / math.sqrt((k + 1) * (k + 1 + a))
    return density


def _rate_and_gain(rate: ArrayLike, gain_db: ArrayLike, unit: Unit) -> tuple[Array, ...]:
    nats = np.asarray(arguments.non_negative("rate", rate) * arguments.nats_per(unit))
    return arguments.broadcast(rate=nats, gain_db=gain_of(gain_db))
