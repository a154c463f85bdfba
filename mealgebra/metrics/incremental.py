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
from mealgebra.laws.rows import CDF
from mealgebra.metrics.inputs import needed_snr, over_gain
from mealgebra.numerics.quadrature import gauss_rule

_TOLERANCE = 2e-5
_MAX_CELLS = 2**20
_DIRECT_CELLS = 1024

# For the best rate:
_DEVIATIONS = 9  # of the sum of all transmissions, where the first lattice ends
_LEAST_CELLS, _CELLS_IN_BULK = 2048, 24
_PEAK_ERROR = 2e-4  # a lattice that is right to this share places a peak well within the tolerance
_SMEAR = 4  # cells over which a lattice spreads a drop
_BESIDE_DROP = 1e-9  # of the rate
_LEAST_DROP = 1e-7  # a sum of masses that is less likely makes no drop that shows
_DIGITS = 13  # to which sums of masses in another order are one sum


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
        "Lower the rate or raise the gain: incremental redundancy did not converge at "
        f"{10 * math.log10(gain):.4g} dB, where a packet needs about {rate / mean:.3g} "
        "transmissions"
    )


def best_rate(law: Law, gain: float, limit: float) -> tuple[float, float]:
    """The rate of the highest throughput, and that throughput. A lattice shows every rate at once.

    1. The lattice is stretched until no rate beyond it can do better.
    2. Its peak is computed in full, and the lattice is refined if that gives something else.
    3. Throughput drops where the rate passes a sum of masses, so it may peak just before one.
    """
    mean, _, _, spread = _moments(law, gain)
    top = limit * mean + _DEVIATIONS * math.sqrt(limit) * spread
    cells = max(_LEAST_CELLS, math.ceil(_CELLS_IN_BULK * top / min(mean, spread)))
    while cells <= _MAX_CELLS:
        rates, shares = _best_lattice(law, gain, limit, top, cells)
        step, values = rates[1], rates * shares
        drops = _sums_of_masses(law, gain, limit, rates[-1])
        peak = int(values[1:-1].argmax()) + 1
        best = 0.0, 0.0
        if not (abs(drops - rates[peak]) < _SMEAR * step).any():
            before, height, after = values[peak - 1 : peak + 2]
            bend = min(before - 2 * height + after, -1e-300)
            best = _point(law, rates[peak] + step * (before - after) / (2 * bend), gain, limit)
            if not abs(best[1] - height) < _PEAK_ERROR * height:
                cells *= 4
                continue
        # The share falls with the rate, so that before the smear of a drop bounds it there.
        bounds = drops * shares[np.maximum(drops / step - _SMEAR, 0).astype(int)]
        for bound, drop in sorted(zip(bounds.tolist(), drops.tolist(), strict=True), reverse=True):
            if bound > best[1]:
                best = max(best, _before_drop(law, drop, gain, limit), key=lambda x: x[1])
        return best
    raise AccuracyError(
        "Allow fewer transmissions, or compare harq_throughput at some rates: at "
        f"{10 * math.log10(gain):.4g} dB the capacity has detail that is too fine, beside its sum "
        f"over {limit:.0f} transmissions, for the best rate to be found"
    )


def _best_lattice(law: Law, gain: float, limit: float, top: float, cells: int) -> Array:
    """Rates and the packets delivered for each transmission, on the lattice with the highest peak.

    The first lattice ends at `top`, and each further one is twice as long.
    """
    beyond_reach = limit * math.log1p(gain * math.exp(law.landmarks[-1]))
    best, height = np.zeros((2, 0)), -math.inf
    while True:
        rates = np.linspace(0, top, cells + 1)
        visits, last = _sums(_masses(law, gain, top / cells, cells), limit - 1, 0)
        fails = _tails(law, gain, rates)[0]
        shares = (1 - _convolve(last, fails, 0)) / (1 + _convolve(visits, fails, 0))
        values = rates * shares
        # A peak in the lower half was shown better by the lattice before, unless at its very end.
        is_new = not best.size or values.argmax() >= cells / 2 - _SMEAR
        if is_new and values.max() > height * (1 - _PEAK_ERROR):
            best, height = np.array([rates, shares]), values.max()
        if beyond_reach * shares[-1] <= height or top > beyond_reach:
            return best
        top *= 2


def _sums_of_masses(law: Law, gain: float, limit: float, top: float) -> Array:
    """What up to `limit` transmissions bring if each is at a mass, where that is at all likely."""
    points, weights = np.reshape([*law.masses.items()], (-1, 2)).T
    sums, chances = np.zeros(1), np.ones(1)
    found: list[Array] = []
    while len(sums) and len(found) < limit:
        sums = np.add.outer(sums, np.log1p(gain * points)).ravel()
        rounded = (sums / top).round(_DIGITS)
        _, first, same = np.unique(rounded, return_index=True, return_inverse=True)
        totals: Array = np.bincount(same, np.outer(chances, weights).ravel())
        kept = (sums[first] < top) & (totals > _LEAST_DROP)
        sums, chances = sums[first][kept], totals[kept]
        found.append(sums[sums > 0])
    return np.unique(np.concatenate(found))


def _before_drop(law: Law, drop: float, gain: float, limit: float) -> tuple[float, float]:
    try:
        return _point(law, drop * (1 - _BESIDE_DROP), gain, limit)
    except AccuracyError:  # masses that fall between lattice points need room
        return _point(law, drop * (1 - _TOLERANCE), gain, limit)


def _point(law: Law, rate: float, gain: float, limit: float) -> tuple[float, float]:
    draws, passed, _ = _tally(law, rate, gain, limit)
    return rate, rate * passed / draws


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
