"""Incremental-redundancy HARQ, by convolving the law of X = ln(1 + gZ) on a lattice.

X is not ME. Its mass is split between neighbouring lattice points so that its mean is kept, which
leaves an error of the order of the squared spacing. The spacing is halved, with Richardson's
extrapolation, until two results agree. Unlike a fitted ME law, this keeps small probabilities.
"""

import math

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law
from mealgebra.laws.traits import CDF
from mealgebra.metrics.inputs import needed_snr, over_gain
from mealgebra.numerics.quadrature import gauss_rule

_TOLERANCE = 2e-5
_MAX_CELLS = 2**20
_DIRECT_CELLS = 1024


def incremental_tally(law: Law, nats: Array, gains: Array, limit: float) -> Array:
    """The mean transmissions, the chance of success and the loss, with a column for each point."""
    with np.errstate(all="ignore"):
        return np.transpose([_tally(law, r, g, limit) for r, g in zip(nats, gains, strict=True)])


def _tally(law: Law, rate: float, gain: float, limit: float) -> Array:
    if rate == 0:
        return np.array([1.0, 1, 0])
    mean, square, cube, spread = _moments(law, gain)
    largest = math.log1p(gain * math.exp(law.landmarks[-1]))
    if rate > limit * largest:
        return np.array([limit, 0, 1])
    # Renewal theory's line is never off by more than the excess (Lorden's bound), and is exact
    # once the steps that make most of the way have blurred into each other.
    excess, stride = square / (2 * mean**2), square / mean
    forgotten = rate > largest and rate * (cube / square - stride) > 100 * stride**2
    if limit == np.inf and (forgotten or excess * mean < _TOLERANCE * rate):
        return np.array([rate / mean + excess, 1, 0])
    cells = max(64, math.ceil(rate / min(mean, spread)))
    coarse = older = np.full(3, np.nan)
    while cells <= _MAX_CELLS:
        fine = np.log(np.maximum(_on_lattice(law, rate, gain, limit, cells), 1e-300))
        newer = np.where(np.minimum(fine, coarse) < -650, fine, fine + (fine - coarse) / 3)
        if ((abs(newer - older) < _TOLERANCE) | (np.maximum(newer, older) < -600)).all():
            return np.where(newer > -690, np.exp(newer), 0)
        coarse, older, cells = fine, newer, 2 * cells
    raise AccuracyError(
        f"incremental redundancy did not converge at {10 * math.log10(gain):.4g} dB, where a "
        f"packet needs about {rate / mean:.3g} transmissions; lower the rate or raise the gain"
    )


def best_rate(law: Law, gain: float, limit: float) -> tuple[float, float]:
    """The rate of the highest throughput, and that throughput. One lattice shows every rate."""
    mean, _, _, spread = _moments(law, gain)
    top = limit * mean + 9 * math.sqrt(limit) * spread
    cells = max(2048, math.ceil(24 * top / min(mean, spread)))
    if cells > _MAX_CELLS:
        raise AccuracyError(
            f"at {10 * math.log10(gain):.4g} dB the capacity varies too little, beside its sum "
            f"over {limit:.0f} transmissions, for the best rate to be found; allow fewer"
        )
    step = top / cells
    visits, last = _sums(_masses(law, gain, step, cells), limit - 1, 0)
    fails = _tails(law, gain, step * np.arange(cells + 1))[0]
    values = (
        np.arange(cells + 1) * (1 - _convolve(last, fails, 0)) / (1 + _convolve(visits, fails, 0))
    )
    place = int(values[1:-1].argmax()) + 1
    before, peak, after = values[place - 1 : place + 2]
    rates = [step * (place + (before - after) / (2 * (before - 2 * peak + after) - 1e-300))]
    # The throughput drops where the rate passes a mass, so it may peak just before one.
    drops = np.outer(np.log1p(gain * np.array([*law.masses])), np.arange(1, limit + 1)).ravel()
    rates = [x * (1 - 1e-9) for x in drops if abs(x - rates[0]) < 4 * step] or rates
    draws, passed, _ = _tally(law, rates[0], gain, limit)
    return rates[0], rates[0] * passed / draws


def _moments(law: Law, gain: float) -> tuple[float, float, float, float]:
    """The first three moments of X, and its deviation."""
    powers = np.array([[1], [2], [3]])
    mean, square, cube = law.integral(lambda z, density: np.log1p(gain * z) ** powers * density)
    return mean, square, cube, math.sqrt(max(square - mean**2, 1e-12 * square))


def _tails(law: Law, gain: float, x: Array) -> Array:
    points = over_gain(needed_snr(x), np.asarray(gain))
    return np.asarray(law.table.near(0, points.ravel())[CDF:].reshape(2, *x.shape))


def _masses(law: Law, gain: float, step: float, cells: int) -> Array:
    nodes, weights = gauss_rule(3)
    averages = _tails(law, gain, step * (np.arange(cells + 1)[:, None] + nodes)) @ weights
    # Faster parts of the law crowd into the first cell, so that one is graded towards zero.
    widths = 0.5 ** np.arange(1, 51)
    averages[:, 0] = _tails(law, gain, step * widths[:, None] * (1 + nodes)) @ weights @ widths
    below, above = averages
    rises, falls = np.diff(below, prepend=0), -np.diff(above, prepend=1)
    return np.asarray(np.maximum(np.where(below < 0.5, rises, falls), 0))


def _on_lattice(law: Law, rate: float, gain: float, limit: float, cells: int) -> Array:
    step = rate / cells
    mass = _masses(law, gain, step, cells)
    # What one more transmission does from each point; the rate itself is half in, half out.
    fails, passes = _tails(law, gain, step * np.arange(cells, -1, -1.0))
    passes[-1] = 0.5

    visits, last = _sums(mass, limit - 1, 0)
    draws = 1 + visits @ fails
    if limit == np.inf:
        return np.array([draws, 1, 0])
    loss = last @ fails
    if cells > _DIRECT_CELLS:
        visits, last = _sums(mass, limit - 1, _saddle_tilt(mass, cells / limit))
    if loss < 0.5:
        return np.array([draws, 1 - loss, last @ fails])
    success = (visits + last) @ passes
    return np.array([draws, success, 1 - success])


def _sums(mass: Array, count: float, tilt: float) -> tuple[Array, Array]:
    """The total of the laws of 0 ... count - 1 copies, and the law of `count` copies, cut off."""
    visits, last = np.eye(1, len(mass))[0], mass
    for digit in "0" * 64 if count == np.inf else bin(int(count))[3:]:
        visits, last = visits + _convolve(last, visits, tilt), _convolve(last, last, tilt)
        if digit == "1":
            visits, last = visits + last, _convolve(last, mass, tilt)
        if count == np.inf and last.sum() < 1e-12:
            break
    return visits, last


def _convolve(a: Array, b: Array, tilt: float) -> Array:
    """An FFT is accurate only near the peak, so the peak is first tilted to where it matters."""
    if not (a.any() and b.any()):
        return np.zeros(len(a))
    if len(a) <= _DIRECT_CELLS + 1:
        return np.convolve(a, b)[: len(a)]
    ramp, size = tilt * np.arange(len(a)), scipy.fft.next_fast_len(2 * len(a), real=True)
    logs = np.log([a, b]) + ramp
    peaks = logs.max(1, keepdims=True)
    tilted = scipy.fft.irfft(scipy.fft.rfft(np.exp(logs - peaks), size).prod(0), size)
    kept = np.where(tilted > 1e-14 * tilted.max(), tilted, 0)[: len(a)]
    return np.asarray(np.exp(np.log(kept) + peaks.sum() - ramp))


def _saddle_tilt(mass: Array, target: float) -> float:
    """The tilt, per cell, that moves the mean to `target`."""
    cells = mass.nonzero()[0]
    if not len(cells):
        return 0.0
    logs = np.log(mass[cells])

    def excess(tilt: float) -> float:
        return float(scipy.special.softmax(logs + tilt * cells) @ cells - target)

    if excess(-8) * excess(8) >= 0:
        return 8.0 if excess(8) <= 0 else -8.0
    return float(scipy.optimize.brentq(excess, -8, 8, xtol=1e-11))
