"""A table from a Laplace transform, by Fourier series on lines beside the saddle point.

One series serves a band of values. Its line is placed by the slope of the band before it, so that
the damped density is nearly flat there and no digits cancel. The bands march out from the bulk.
"""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH
from mealgebra.laws.tables.table import Table, checked, tabulate
from mealgebra.numerics.panels import NODES, TERMS, panels_through
from mealgebra.numerics.tolerances import LOG_RANGE

_MAX_BANDS = 300
_FADES = (0.05, 0.3, 0.5, 0.65)


@attrs.frozen
class Inversion:
    """`log_transform` takes even steps up from the real axis, and a z past which it may be wrong.

    `noise` is its relative error. A longer `period`, in units of z, needs less damping and so
    loses fewer digits, but takes more terms.
    """

    log_transform: Callable[[Array, float], Array]
    accuracy: Accuracy
    noise: float
    period: float
    max_terms: int

    @np.errstate(all="ignore")
    def table(self, bulk: tuple[float, float], onset: Onset) -> Table:
        def line(u: Array) -> Array:
            """The height that the law tends to at zero."""
            return np.asarray(onset.log_coefficient + np.log(onset.power) + onset.power * u)

        bands: list[tuple[Array, Array]] = []
        floors, excess = list(self.accuracy.floors), math.nan
        for side in (1, 0):
            u = math.log(bulk[0])
            known = _end(*bands[0], 0) if bands else np.array([np.nan, 0, -1 / bulk[1] ** 2])
            while not known[0] < floors[side] - 5 and abs(u) < LOG_RANGE - 5:
                try:
                    ends, heights = self._band(u, 2 * side - 1, known)
                except AccuracyError:
                    if not (side and known[0] < -14):
                        raise
                    floors[1] = known[0] - 10  # a heavy tail, which is lost beside the bulk
                    break
                bands.append((ends, heights))
                u, known = ends[side], _end(ends, heights, side)
                # Once the height is that line plus a term in z, the rest is known.
                outer, inner = heights[[0, -1]] - line(ends)
                miss = outer - inner * math.exp(ends[0] - ends[1])
                if not (side or onset.logs) and max(abs(miss), outer**2) < 2 * self.accuracy.rtol:
                    excess = outer
                    break
                if len(bands) > _MAX_BANDS:
                    raise AccuracyError(
                        "Estimate it with me.simulate: the law spreads too widely to be inverted "
                        "from its transform"
                    )
        bands.sort(key=lambda band: band[0][0])
        edges = np.array([bands[0][0][0], *(ends[1] for ends, _ in bands)])
        found = panels_through(
            edges, np.transpose([h for _, h in bands]), np.full(len(bands), 1e-6)
        )

        def log_density(anchor: float, offset: Array) -> Array:
            u = np.log(anchor + offset)
            below = line(u) + excess * np.exp(np.minimum(u - edges[0], 0))
            return np.asarray(np.where((u < edges[0]) & ~np.isnan(below), below, found(u)) - u)

        # The bands are many and noisy; fewer panels hold the same.
        accuracy = attrs.evolve(self.accuracy, floors=(floors[0], floors[1]))
        within = edges[0] if math.isnan(excess) else -LOG_RANGE, edges[-1]
        return checked(tabulate(log_density, SMOOTH.breaks, {}, bulk, accuracy, within=within))

    def _band(self, u: float, sign: int, known: Array) -> tuple[Array, Array]:
        """The ends and the heights of the next band, from the height and its derivatives at u."""
        height, slope, bend = known
        curvature = max(slope - 1 - bend, 1e-3)  # of the log of the density of z, times -z²
        width = min(0.69, (2.6 if self.accuracy.rtol < 1e-9 else 5) / math.sqrt(curvature))
        for _ in range(4):
            ends = np.sort([u, u + sign * width])
            z = np.exp(ends[0] + width * (1 + NODES) / 2)
            middle = z[TERMS // 2]
            tilt = (slope - 1 + bend * math.expm1(sign * width / 2)) / middle
            logs, errors = self.values(z, tilt, middle / math.sqrt(curvature))
            heights, allowed = logs + np.log(z), 3 * self.accuracy.rtol
            if sign > 0 and self.accuracy.rtol > 1e-9:
                allowed = min(1e-6, allowed + math.exp(-26 - min(np.fmax(heights, -600).max(), 0)))
            joins = not abs(heights[0 if sign > 0 else -1] - height) > 10 * allowed
            if errors.max() < allowed and joins:
                return ends, heights
            if np.isnan(height) and errors.max() < 1e-3:  # the first band had only a guess
                _, slope, bend = _end(ends, heights, 0)
                curvature = max(slope - 1 - bend, 1e-3)
            width /= 2
        raise AccuracyError(
            "Estimate it with me.simulate, or ask for error rates or capacities, which still work: "
            f"the inversion of a transform failed its check near z = {math.exp(u):.4g}"
        )

    @np.errstate(all="ignore")
    def values(self, z: Array, tilt: float, spread: float, power: int = 0) -> tuple[Array, Array]:
        """The logarithms of the density at sorted z (with `power` 1, of the cdf), and their errors.

        `tilt` is the slope of those logarithms, and `spread` how far that slope holds.
        """
        rtol = self.accuracy.rtol
        digits = 3 - math.log(rtol)
        period = min(self.period * z[-1], 30 * spread + z[-1] - z[0])
        line = tilt + (digits + 2 * (spread > z[0] / 2)) / period
        # The terms must follow the peak, and then fade so gently that the kink at zero is not felt.
        step, follow = math.tau / period, max(digits / z[0], 1.6 * math.sqrt(digits) / spread)
        count = int((follow + 2 * digits / z[0] * min(1, 4 * spread / z[0])) / step) + 6
        while True:
            s = line + 1j * step * np.arange(count)
            logs = self.log_transform(s, 1.5 * z[-1]) - power * np.log(s)
            terms = np.exp(logs - logs[0].real + np.outer(z, 1j * s.imag))
            terms[:, 0] /= 2
            first, second = (terms.real @ _windows(count, step * z[0])).transpose(0, 2, 1)
            best = np.argmin(abs((first - second) / first).max(1))
            sums, misses = first[best], abs(first - second)[best] / 3
            noise = self.noise * abs(terms[0]).sum()
            errors = np.where(sums > 0, (misses + noise) / sums, np.inf)
            if (misses < np.maximum(10 * noise, rtol * sums)).all() or count >= self.max_terms:
                return np.log(2 * sums / period) + logs[0].real + line * z, errors
            count = min(int(1.4 * count), self.max_terms)


def _end(ends: Array, heights: Array, side: int) -> Array:
    """The height and its first two derivatives at one end of a band."""
    slope, bend = _derivatives()[side] @ (heights - heights[0])
    half = (ends[1] - ends[0]) / 2
    return np.array([heights[-side], slope / half, bend / half**2])


@functools.cache
def _derivatives() -> Array:
    """For each end, the rows that give those from a fit of low degree, which smooths the noise."""
    chebyshev = np.polynomial.chebyshev
    fit = np.linalg.pinv(chebyshev.chebvander(NODES, 5))
    return np.array(
        [[chebyshev.chebval(x, chebyshev.chebder(fit, m)) for m in (1, 2)] for x in (-1, 1)]
    )


def _windows(count: int, turn: float) -> Array:
    """Weights for the terms, which turn by so many radians each, fading over several lengths.

    The second set stops earlier, so that the two sums differ by about their error.
    """
    weights = np.zeros((2, count, len(_FADES)))
    for i, share in enumerate(_FADES):
        length = max(int(share * count), 3)
        fade = _fade(length, min(round(length * turn / 2), 36))
        for own, end in zip(weights, (count, count - max(2, count // 14)), strict=True):
            own[: end - length, i], own[end - length : end, i] = 1, fade
    return weights


@functools.lru_cache(1024)
def _fade(length: int, sharpness: int) -> Array:
    steps = np.kaiser(length, sharpness)
    return np.asarray(np.cumsum(steps[::-1])[::-1] / steps.sum())
