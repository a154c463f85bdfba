"""A density or a cdf from its Laplace transform, at a few values of z that lie close together.

The trapezoid rule on the line Re s = c turns Bromwich's integral into a Fourier series of some
period T. With the step h = 2π/T, and half weight for k = 0,

    f(z) ≈ (2/T) · exp(cz) · Σₖ Re[M(c + ikh) · exp(ikhz)].

It has three errors.

1. Aliasing. The series adds exp(-cT)·f(z + T) to f(z). So c exceeds the slope of ln f by enough to
   damp that. It exceeds it by no more, as the terms would cancel: the line stays by the saddle.
2. Truncation. The kink of f at zero makes the terms fall slowly, so they are faded out by a window.
   A second window, which ends earlier, shows the error.
3. The noise of the transform, times the sum of the sizes of the terms.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.numerics.caching import memoised_last

# Takes values of s in even steps up from the real axis, and a z past which the law may be wrong.
LogTransform = Callable[[Array, float], Array]

_EXACT_BEYOND_Z = 1.5  # the transform must be that of the true law up to so many times z

_SPARE_NATS = 3  # aliasing and truncation are aimed so far below the tolerance
_SPARE_NATS_IF_WIDE = 2  # more damping where the function is no narrow peak
_PERIOD_IN_SPREADS = 30  # nothing is left of a narrow peak so far off, so no period need be longer

# A Gaussian peak's transform has fallen by n nats at the frequency √(2n) / spread. This is √2 with
# a margin.
_PEAK_BANDWIDTH = 1.6
_KINK_FELT_SPREADS = 4  # a peak that lies more spreads from zero feels the kink there less
_SPARE_TERMS = 6
_TERM_GROWTH = 1.4  # of a series that was too short
_TRUNCATION_OVER_NOISE = 10  # more terms are of no use once truncation is so near the noise

_FADED_SHARES = (0.05, 0.3, 0.5, 0.65)  # of the terms; each is tried, and the best is taken
_SHORTEST_FADE = 3  # terms
_SHARPEST_FADE = 36  # Kaiser's β, at which the side lobes exp(-β) are down to rounding
_TERMS_PER_DROPPED = 14  # the check drops one term in so many
_FEWEST_DROPPED = 2
_CHECK_IS_WORSE_BY = 3  # the shorter sum is taken to have so many times the error of the full one
_KEPT_FADES = 1024


class SeriesValues(NamedTuple):
    """The logarithms of a function at some points, and the function's relative errors there."""

    logs: Array
    errors: Array


@attrs.frozen
class FourierSeries:
    """The series of one transform. It aims at the `accuracy`, and says what it has reached.

    `transform_rtol` is the relative error of the transform. `period_over_z` is the longest period,
    in units of z: a longer one needs less damping and so loses fewer digits, but takes more terms.
    A series that has not converged at `max_terms` is returned with its error.
    """

    log_transform: LogTransform
    accuracy: Accuracy
    transform_rtol: float = attrs.field(kw_only=True)
    period_over_z: float = attrs.field(kw_only=True)
    max_terms: int = attrs.field(kw_only=True)

    def log_density(self, z: Array, *, slope: float, spread: float) -> SeriesValues:
        """At sorted z. Its `slope` against z is roughly known, and holds for about `spread`."""
        return self._inverse(self.log_transform, z, slope, spread)

    def log_cdf(self, z: Array, *, slope: float, spread: float) -> SeriesValues:
        """The same for the cdf, whose transform is M(s)/s."""

        def log_transform_of_cdf(s: Array, top: float) -> Array:
            return np.asarray(self.log_transform(s, top) - np.log(s))

        return self._inverse(log_transform_of_cdf, z, slope, spread)

    @np.errstate(all="ignore")
    def _inverse(
        self, log_transform: LogTransform, z: Array, slope: float, spread: float
    ) -> SeriesValues:
        rtol = self.accuracy.rtol
        least, greatest = z[0], z[-1]
        nats = _SPARE_NATS - math.log(rtol)
        period = min(self.period_over_z * greatest, _PERIOD_IN_SPREADS * spread + greatest - least)
        damping = nats + _SPARE_NATS_IF_WIDE if spread > least / 2 else nats
        line = slope + damping / period
        step = math.tau / period
        count = int(_highest_frequency(least, spread, nats) / step) + _SPARE_TERMS
        while True:
            s = line + 1j * step * np.arange(count)
            logs = log_transform(s, _EXACT_BEYOND_Z * greatest)
            log_scale = logs[0].real
            terms = np.exp(logs - log_scale + np.outer(z, 1j * s.imag))
            terms[:, 0] /= 2
            sums, truncation = _faded_sums(terms.real, turn=step * least)
            noise = self.transform_rtol * abs(terms[0]).sum()
            converged = truncation < np.maximum(_TRUNCATION_OVER_NOISE * noise, rtol * sums)
            if converged.all() or count >= self.max_terms:
                return SeriesValues(
                    logs=np.log(2 * sums / period) + log_scale + line * z,
                    errors=np.where(sums > 0, (truncation + noise) / sums, np.inf),
                )
            count = min(int(_TERM_GROWTH * count), self.max_terms)


def _highest_frequency(z: float, spread: float, nats: float) -> float:
    """The terms must follow the peak, and then fade so gently that the kink at zero is not felt."""
    to_follow = max(nats / z, _PEAK_BANDWIDTH * math.sqrt(nats) / spread)
    to_fade = 2 * nats / z * min(1, _KINK_FELT_SPREADS * spread / z)
    return to_follow + to_fade


def _faded_sums(terms: Array, turn: float) -> tuple[Array, Array]:
    """The sum of each row of terms under the best window, and its error of truncation.

    The terms turn by at least `turn` radians from one to the next.
    """
    count = terms.shape[1]
    shorter_count = count - max(_FEWEST_DROPPED, count // _TERMS_PER_DROPPED)
    full = terms @ _windows(count, turn, end=count)
    shorter = terms @ _windows(count, turn, end=shorter_count)
    best = np.argmin(abs((full - shorter) / full).max(axis=0))
    return full[:, best], abs(full - shorter)[:, best] / _CHECK_IS_WORSE_BY


def _windows(count: int, turn: float, end: int) -> Array:
    """Weights for `count` terms that fall to zero at `end`, a column for each length of fade."""
    weights = np.zeros((count, len(_FADED_SHARES)))
    for column, share in enumerate(_FADED_SHARES):
        length = max(int(share * count), _SHORTEST_FADE)
        # This is the sharpest window whose main lobe is still narrower than the turn.
        sharpness = min(round(length * turn / 2), _SHARPEST_FADE)
        weights[: end - length, column] = 1
        weights[end - length : end, column] = _fade(length, sharpness)
    return weights


@memoised_last(_KEPT_FADES)
def _fade(length: int, sharpness: int) -> Array:
    """Weights that fall from one towards zero, in steps that follow a Kaiser window."""
    steps = np.kaiser(length, sharpness)
    return np.asarray(np.cumsum(steps[::-1])[::-1] / steps.sum())
