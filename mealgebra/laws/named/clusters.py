"""The power of clusters of waves, whose dominant parts may fade together."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.logarithms import log1p, log_sum
from mealgebra.numerics.uniformisation import log_poisson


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
        return in_batches(self._series, 256, x.ravel()).reshape(x.shape)

    def _series(self, x: Array) -> Array:
        """The terms around the largest. Where they form a wide bell, a comb of them is as good."""
        mu, share = self.mu, self.dominant / (self.dominant + self.m)
        # Each term is the last times x·(first + share·n) / ((n + 1)(n + mu)).
        first, near = self.dominant / (1 + self.dominant / self.m), np.minimum(x, 1e140)
        half = (share * near - mu - 1) / 2
        peak = np.fmax(half + np.sqrt(half * half + first * near - mu), 0)
        reach = 10 * np.sqrt(peak + mu + 1) + 30
        step = np.where(peak > reach, np.floor(np.sqrt(peak) / 3), 1)
        count = int((2 * reach / step).max(initial=1))
        n = np.floor(np.maximum(peak - reach, 0))[:, None] + step[:, None] * np.arange(count)
        return log_sum(self._log_weights(n) + _log_term(mu - 1 + n, x[:, None])) + np.log(step)

    def _log_weights(self, n: Array) -> Array:
        if self.m == math.inf:
            return _log_term(n, np.array(self.dominant))
        # The negative binomial law as a ratio of Poisson terms, which keep their digits.
        total, whole = n + self.m, self.dominant + self.m
        own = _log_term(n, total * (self.dominant / whole))
        rest = _log_term(self.m + 0 * n, total * (self.m / whole))
        return np.asarray(np.log(self.m / total) + own + rest - _log_term(total, total))

    @np.errstate(all="ignore")
    def transform(self, s: Array) -> tuple[Array, Array]:
        exists = (s * self.scale * (1 + self.dominant / self.m)).real > -1
        exponent = np.where(exists, self.log_transform(s), np.inf)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        x = s * self.scale
        return np.asarray(-self._shadowed(self.dominant * (x / (1 + x))) - self.mu * log1p(x))

    def _shadowed(self, exponent: Array) -> Array:
        return exponent if self.m == math.inf else self.m * log1p(exponent / self.m)

    @property
    def mean(self) -> float:
        return self.scale * (self.mu + self.dominant)

    @property
    def variance(self) -> float:
        return self.scale**2 * (self.mu + self.dominant * (2 + self.dominant / self.m))

    @property
    def bulk(self) -> tuple[float, float]:
        return self.mean, math.sqrt(self.variance) / self.mean

    @property
    def onset(self) -> Onset:
        coefficient = -float(self._shadowed(np.array(self.dominant))) - math.lgamma(self.mu + 1)
        return Onset(self.mu, coefficient).scaled(self.scale)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        shadow = 1 if self.m == math.inf else rng.gamma(self.m, 1 / self.m, count)
        return rng.gamma(self.mu + rng.poisson(self.dominant * shadow, count), self.scale)


def _log_term(count: Array, mean: Array) -> Array:
    """A Poisson probability's logarithm, at any count above -1."""
    plain = count * np.log(mean) - mean - scipy.special.gammaln(count + 1)
    return np.where(count > 15, log_poisson(count, mean), plain)
