"""The power of a complex Gaussian gain with a line of sight, or with unequal components."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.caching import cached
from mealgebra.numerics.log_arithmetic import log1p
from mealgebra.numerics.tolerances import LARGEST_DOUBLE

_TWO_COMPONENT_SPREAD = 1.2  # about the deviation of ln Z for equal components, the narrowest case


@attrs.frozen(slots=False)
class Rice(ExplicitDensity):
    """scale·|√k + h|², where h is a standard complex Gaussian variable."""

    k: float

    def unit_log_density(self, x: Array) -> Array:
        """exp(-x - k)·I₀(2√(kx)), as exp(-(√x - √k)²) times the scaled Bessel function."""
        amplitude, line_of_sight = np.sqrt(x), math.sqrt(self.k)
        difference = (x - self.k) / (amplitude + line_of_sight)
        return np.asarray(np.log(scipy.special.i0e(2 * line_of_sight * amplitude)) - difference**2)

    @np.errstate(all="ignore")
    def transform(self, s: Array) -> tuple[Array, Array]:
        exponent = np.where((s * self.scale).real > -1, self.log_transform(s), np.inf)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        x = s * self.scale
        return np.asarray(-self.k * (x / (1 + x)) - log1p(x))

    def moments(self, count: int) -> Array:
        """By the recurrence of Laguerre's polynomials."""
        found = [1.0, self.mean]
        for n in range(1, count):
            step = (2 * n + 1 + self.k) * found[n] - n * n * self.scale * found[n - 1]
            found.append(self.scale * step)
        return np.array(found[: count + 1])

    @property
    def mean(self) -> float:
        return self.scale * (1 + self.k)

    @property
    def variance(self) -> float:
        return self.scale**2 * (1 + 2 * self.k)

    @property
    def bulk(self) -> Bulk:
        return Bulk(self.mean, math.sqrt(1 + 2 * self.k) / (1 + self.k))

    @property
    def onset(self) -> Onset:
        return Onset(power=1, log_coefficient=-self.k - math.log(self.scale))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.scale / 2 * rng.noncentral_chisquare(df=2, nonc=2 * self.k, size=count)


@attrs.frozen(slots=False)
class TwoComponents(ExplicitDensity):
    """scale·(a² + q²b²)/2, where a and b are standard Gaussian variables."""

    q: float

    @cached
    def _total(self) -> Total:
        stronger = Gamma(shape=0.5, rate=1 / self.scale)
        weaker = Gamma(shape=0.5, rate=1 / self.scale / self.q**2)
        return Total([stronger, weaker])

    def unit_log_density(self, x: Array) -> Array:
        """exp(-x - y)·I₀(y)/q, where y is x times half the difference of the two rates."""
        y = np.minimum(x * ((1 / self.q**2 - 1) / 2), LARGEST_DOUBLE)
        return np.asarray(np.log(scipy.special.i0e(y)) - x - math.log(self.q))

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self._total.transform(s)

    def log_transform(self, s: Array) -> Array:
        return self._total.log_transform(s)

    def moments(self, count: int) -> Array:
        return self._total.moments(count)

    @property
    def bulk(self) -> Bulk:
        return Bulk(self._total.mean, _TWO_COMPONENT_SPREAD)

    @property
    def onset(self) -> Onset:
        return self._total.onset

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        halved_squares = rng.standard_gamma(shape=0.5, size=(2, count))
        return np.asarray(self.scale * np.array([1, self.q**2]) @ halved_squares)
