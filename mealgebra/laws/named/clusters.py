"""The power of clusters of waves, whose dominant parts may fade together.

It is a mixture of gamma laws, so its density is a series of positive terms:

    f(x) = Σn P(N = n) · x^(mu + n - 1) exp(-x) / Γ(mu + n).

Only the terms around the largest are summed.
"""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.log_arithmetic import log1p, log_sum
from mealgebra.numerics.poisson import LAST_TABULATED_COUNT, log_poisson

_SERIES_AT_ONCE = 256  # each has some hundreds of terms
_LARGEST_SQUARED = 1e140  # the largest term is sought for no larger x, whose square would overflow
# Around term n the others form a bell of deviation about √n. So many deviations of it are summed,
# and so many more terms, as it is skewed for small n.
_BELL_DEVIATIONS = 10
_BELL_SPARE_TERMS = 30
# Of a whole bell, so few terms in each deviation give the sum, as a trapezoid rule would.
_TERMS_PER_DEVIATION = 3


@attrs.frozen(slots=False)
class Clusters(ExplicitDensity):
    """`scale` times a gamma variable of shape mu + N.

    N is Poisson, and its mean is `dominant` times a gamma variable of mean 1 and shape `m`, which
    may be infinite.
    """

    mu: float
    dominant: float
    m: float

    def unit_log_density(self, x: Array) -> Array:
        return in_batches(self._log_series, _SERIES_AT_ONCE, x.ravel()).reshape(x.shape)

    def _log_series(self, x: Array) -> Array:
        peak = self._largest_term(x)
        half_width = _BELL_DEVIATIONS * np.sqrt(peak + self.mu + 1) + _BELL_SPARE_TERMS
        whole_bell = peak > half_width
        stride = np.where(whole_bell, np.floor(np.sqrt(peak) / _TERMS_PER_DEVIATION), 1)
        first = np.floor(np.maximum(peak - half_width, 0))
        count = int((2 * half_width / stride).max(initial=1))
        n = first[:, None] + stride[:, None] * np.arange(count)
        log_gamma_densities = _log_poisson_term(self.mu - 1 + n, x[:, None])
        return log_sum(self._log_chances(n) + log_gamma_densities) + np.log(stride)

    def _largest_term(self, x: Array) -> Array:
        """Term n + 1 is term n times x·(a + b·n) / ((n + 1)(n + mu)). At this n, that is one."""
        a = self.dominant / (1 + self.dominant / self.m)
        b = self.dominant / (self.dominant + self.m)
        x = np.minimum(x, _LARGEST_SQUARED)
        vertex = (b * x - self.mu - 1) / 2
        return np.asarray(np.fmax(vertex + np.sqrt(vertex * vertex + a * x - self.mu), 0))

    def _log_chances(self, n: Array) -> Array:
        """ln P(N = n). With shadowing, N is negative binomial.

        That is m/(n + m) times a binomial term, and such a term is Poisson(n)·Poisson(m) over
        Poisson(n + m), with means in the right proportion. Those keep their digits.
        """
        if self.m == math.inf:
            return _log_poisson_term(n, np.array(self.dominant))
        trials = n + self.m
        of_n = _log_poisson_term(n, trials * (self.dominant / (self.dominant + self.m)))
        of_m = _log_poisson_term(
            np.full(n.shape, self.m), trials * (self.m / (self.dominant + self.m))
        )
        return np.asarray(np.log(self.m / trials) + of_n + of_m - _log_poisson_term(trials, trials))

    @np.errstate(all="ignore")
    def transform(self, s: Array) -> tuple[Array, Array]:
        exists = (s * self.scale * (1 + self.dominant / self.m)).real > -1
        exponent = np.where(exists, self.log_transform(s), np.inf)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        x = s * self.scale
        of_dominant = self._log_shadow_transform(self.dominant * (x / (1 + x)))
        return np.asarray(of_dominant - self.mu * log1p(x))

    def _log_shadow_transform(self, t: Array) -> Array:
        """ln E[exp(-tS)], for the gamma variable S of mean 1."""
        return -t if self.m == math.inf else -self.m * log1p(t / self.m)

    @property
    def mean(self) -> float:
        return self.scale * (self.mu + self.dominant)

    @property
    def variance(self) -> float:
        return self.scale**2 * (self.mu + self.dominant * (2 + self.dominant / self.m))

    @property
    def bulk(self) -> Bulk:
        return Bulk(self.mean, math.sqrt(self.variance) / self.mean)

    @property
    def onset(self) -> Onset:
        """That of the first term, in which N is zero."""
        log_chance = float(self._log_shadow_transform(np.array(self.dominant)))
        return Onset(self.mu, log_chance - math.lgamma(self.mu + 1)).scaled(self.scale)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        shadow = 1 if self.m == math.inf else rng.gamma(self.m, 1 / self.m, count)
        return rng.gamma(self.mu + rng.poisson(self.dominant * shadow, count), self.scale)


def _log_poisson_term(count: Array, mean: Array) -> Array:
    """A Poisson probability's logarithm, at any count above -1.

    `log_poisson` takes a small count only if it is whole, but there the plain terms cancel little.
    """
    plain = count * np.log(mean) - mean - scipy.special.gammaln(count + 1)
    return np.where(count > LAST_TABULATED_COUNT, log_poisson(count, mean), plain)
