"""The power of a complex Gaussian gain with a line of sight, or with unequal components."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.caching import cached
from mealgebra.numerics.logarithms import log1p


@attrs.frozen(slots=False)
class Rice(ExplicitDensity):
    """scale·|√k + h|², where h is a standard complex Gaussian variable."""

    k: float

    def unit_log_density(self, x: Array) -> Array:
        root, line = np.sqrt(x), math.sqrt(self.k)
        return np.asarray(
            np.log(scipy.special.i0e(2 * line * root)) - ((x - self.k) / (root + line)) ** 2
        )

    @np.errstate(all="ignore")
    def transform(self, s: Array) -> tuple[Array, Array]:
        exponent = np.where((s * self.scale).real > -1, self.log_transform(s), np.inf)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        x = s * self.scale
        return np.asarray(-self.k * (x / (1 + x)) - log1p(x))

    def moments(self, count: int) -> Array:
        found = [1.0, self.mean]
        for n in range(1, count):  # the recurrence of Laguerre's polynomials
            found.append(
                self.scale * ((2 * n + 1 + self.k) * found[n] - n * n * self.scale * found[n - 1])
            )
        return np.array(found[: count + 1])

    @property
    def mean(self) -> float:
        return self.scale * (1 + self.k)

    @property
    def variance(self) -> float:
        return self.scale**2 * (1 + 2 * self.k)

    @property
    def bulk(self) -> tuple[float, float]:
        return self.mean, math.sqrt(1 + 2 * self.k) / (1 + self.k)

    @property
    def onset(self) -> Onset:
        return Onset(1, -self.k - math.log(self.scale))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.scale / 2 * rng.noncentral_chisquare(2, 2 * self.k, count)


@attrs.frozen(slots=False)
class TwoComponents(ExplicitDensity):
    """scale·(a² + q²b²)/2, where a and b are standard Gaussian variables."""

    q: float

    @cached
    def _total(self) -> Total:
        return Total([Gamma(0.5, 1 / self.scale), Gamma(0.5, 1 / self.scale / self.q**2)])

    def unit_log_density(self, x: Array) -> Array:
        spread = np.minimum(x * ((1 / self.q**2 - 1) / 2), 1e308)
        return np.asarray(np.log(scipy.special.i0e(spread)) - x - math.log(self.q))

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self._total.transform(s)

    def log_transform(self, s: Array) -> Array:
        return self._total.log_transform(s)

    def moments(self, count: int) -> Array:
        return self._total.moments(count)

    @property
    def bulk(self) -> tuple[float, float]:
        return self._total.mean, 1.2

    @property
    def onset(self) -> Onset:
        return self._total.onset

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(
            self.scale * np.array([1, self.q**2]) @ rng.standard_gamma(0.5, (2, count))
        )
