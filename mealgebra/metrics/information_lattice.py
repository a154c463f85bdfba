"""Sums of copies of the information X = ln(1 + gZ) of one transmission, on a lattice.

X is not ME. Its mass is split between neighbouring lattice points so that its mean is kept, which
leaves an error of the order of the squared step. Unlike a fitted ME law, this keeps small
probabilities. A law on the lattice is an array of its masses at 0, step, 2·step and so on, and what
lies beyond the last point is dropped.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, SF
from mealgebra.metrics.inputs import needed_snr, over_gain
from mealgebra.numerics.quadrature_rules import gauss_rule

MAX_LATTICE_CELLS = 2**20  # it bounds the time and the memory
# Up to so many cells, a convolution is a direct sum, which keeps each mass to its own precision.
MOST_DIRECT_CELLS = 1024

_VARIANCE_ROUNDING = 1e-12  # of E[X²]: a smaller variance is lost in the subtraction
_NODES_PER_CELL = 3
_FIRST_CELL_HALVINGS = 50  # they reach down to the rounding of the step
_MOST_PERSISTENT_DOUBLINGS = 64  # it ends the loop if nearly all mass stays at zero
_SPENT_MASS = 1e-12  # a sum of copies with less on the lattice has left it
_FFT_NOISE = 1e-14  # of the peak of a convolution
_STEEPEST_TILT = 8  # nats for each cell
_TILT_TOLERANCE = 1e-11  # so that the tilt across the largest lattice is right to 1e-5


class Information:
    """X = ln(1 + gZ), in nats."""

    def __init__(self, law: Law, gain: float) -> None:
        self.law = law
        self.gain = gain
        powers = np.array([[1], [2], [3]])
        moments = law.integral(lambda z, density: np.log1p(gain * z) ** powers * density)
        self.mean, self.mean_square, self.mean_cube = moments

    @property
    def deviation(self) -> float:
        variance = self.mean_square - self.mean**2
        return math.sqrt(max(variance, _VARIANCE_ROUNDING * self.mean_square))

    @property
    def detail(self) -> float:
        """The length that a lattice must resolve."""
        return float(min(self.mean, self.deviation))

    @property
    def largest(self) -> float:
        """The value beyond which its tail underflows."""
        return math.log1p(self.gain * math.exp(self.law.landmarks[-1]))

    def tails(self, x: Array) -> Array:
        """P(X ≤ x) and P(X > x), along a new first axis."""
        z = over_gain(needed_snr(x), np.asarray(self.gain))
        curves = self.law.table.near(anchor=0, offset=z.ravel())
        return np.reshape([curves[CDF], curves[SF]], (2, *x.shape))

    def on_lattice(self, step: float, cells: int) -> Array:
        """Its masses at the cells + 1 points.

        If each value is split between its two neighbours so that its mean is kept, the cdf at a
        point becomes the average of the true cdf over the cell that begins there.
        """
        nodes, weights = gauss_rule(_NODES_PER_CELL)
        averages = self.tails(step * (np.arange(cells + 1)[:, None] + nodes)) @ weights
        # Faster parts of the law crowd into the first cell, so that one is graded towards zero.
        widths = 0.5 ** np.arange(1, _FIRST_CELL_HALVINGS + 1)
        averages[:, 0] = self.tails(step * widths[:, None] * (1 + nodes)) @ weights @ widths
        below, above = averages
        masses = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1))
        return np.asarray(np.maximum(masses, 0))


class LatticeSums(NamedTuple):
    """`last` is the law of the sum of n copies, and `earlier` the total of those of 0 ... n - 1."""

    earlier: Array
    last: Array


def sums_of_copies(masses: Array, count: float, *, tilt: float = 0) -> LatticeSums:
    """For `count` copies, which is at least 1 and may be infinite, by doubling."""

    def doubled(sums: LatticeSums) -> LatticeSums:
        earlier = sums.earlier + convolved(sums.last, sums.earlier, tilt=tilt)
        return LatticeSums(earlier, last=convolved(sums.last, sums.last, tilt=tilt))

    def with_one_more(sums: LatticeSums) -> LatticeSums:
        return LatticeSums(sums.earlier + sums.last, last=convolved(sums.last, masses, tilt=tilt))

    no_copies = np.zeros(len(masses))
    no_copies[0] = 1
    sums = LatticeSums(earlier=no_copies, last=masses)
    if count == math.inf:
        for _ in range(_MOST_PERSISTENT_DOUBLINGS):
            sums = doubled(sums)
            if sums.last.sum() < _SPENT_MASS:
                break
        return sums
    binary_digits = f"{int(count):b}"
    for digit in binary_digits[1:]:  # the leading 1 is the copy that it starts from
        sums = doubled(sums)
        if digit == "1":
            sums = with_one_more(sums)
    return sums


def convolved(a: Array, b: Array, *, tilt: float = 0) -> Array:
    """The convolution of two arrays that are not negative, cut to their length.

    An FFT is accurate only near the peak. So both are first multiplied by exp(tilt·cell), which
    commutes with convolving, and moves the peak to where the result matters.
    """
    if not (a.any() and b.any()):
        return np.zeros(len(a))
    if len(a) <= MOST_DIRECT_CELLS + 1:
        return np.convolve(a, b)[: len(a)]
    ramp = tilt * np.arange(len(a))
    logs = np.log([a, b]) + ramp
    peaks = logs.max(axis=1, keepdims=True)
    size = scipy.fft.next_fast_len(2 * len(a), real=True)
    spectra = scipy.fft.rfft(np.exp(logs - peaks), size)
    tilted = scipy.fft.irfft(spectra.prod(axis=0), size)
    kept = np.where(tilted > _FFT_NOISE * tilted.max(), tilted, 0)[: len(a)]
    return np.asarray(np.exp(np.log(kept) + peaks.sum() - ramp))


def tilt_for_mean(masses: Array, mean: float) -> float:
    """The tilt that moves a law's mean to this many cells, or as near as the steepest does."""
    cells = np.flatnonzero(masses)
    if not len(cells):
        return 0.0
    logs = np.log(masses[cells])

    def excess(tilt: float) -> float:
        return float(scipy.special.softmax(logs + tilt * cells) @ cells - mean)

    if excess(_STEEPEST_TILT) <= 0:
        return _STEEPEST_TILT
    if excess(-_STEEPEST_TILT) >= 0:
        return -_STEEPEST_TILT
    tilt = scipy.optimize.brentq(excess, -_STEEPEST_TILT, _STEEPEST_TILT, xtol=_TILT_TOLERANCE)
    return float(tilt)
