"""Laws whose logarithm is a sum: products of powers of gamma variables, and the log-normal law."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.maps.raised import Raised
from mealgebra.laws.combined.multiplied import Multiplied
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


@attrs.frozen(slots=False)
class GammaProduct(ExplicitDensity):
    """scale·Π G^exponent, for gamma variables G of mean 1. Each factor is (shape, exponent)."""

    factors: tuple[tuple[float, float], ...]

    @cached
    def _unscaled(self) -> Law:
        parts = [Raised(Gamma(shape, rate=shape), exponent) for shape, exponent in self.factors]
        return parts[0] if len(parts) == 1 else Multiplied(parts)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self.table.log_density(anchor, offset)

    def log_density(self, z: Array) -> Array:
        return self._unscaled.log_density(z / self.scale) - math.log(self.scale)

    def tabulated(self) -> Table:
        return self._unscaled.table.scaled(self.scale)

    @property
    def accuracy(self) -> Accuracy:
        return self._unscaled.accuracy

    @property
    def bulk(self) -> Bulk:
        """The variance of ln G is the trigamma function of its shape."""
        variances = (
            exponent * exponent * scipy.special.polygamma(1, shape)
            for shape, exponent in self.factors
        )
        return Bulk(self.scale, math.sqrt(sum(variances)))

    @property
    def onset(self) -> Onset:
        return self._unscaled.onset.scaled(self.scale)

    @property
    def decay(self) -> Onset:
        return self._unscaled.decay.scaled(1 / self.scale)

    def log_moments(self, powers: Array) -> Array:
        """E[G^t] = Γ(shape + t) / (Γ(shape)·shape^t), where shape + t is positive."""
        logs = powers * math.log(self.scale)
        for shape, exponent in self.factors:
            raised = shape + powers * exponent
            log_ratio = scipy.special.gammaln(raised) - math.lgamma(shape)
            own = log_ratio - (raised - shape) * math.log(shape)
            logs = logs + np.where(raised > 0, own, np.inf)
        return logs

    @np.errstate(all="ignore")
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        draws = [rng.gamma(shape, 1 / shape, count) ** exponent for shape, exponent in self.factors]
        return np.asarray(self.scale * np.prod(draws, axis=0))


@attrs.frozen(slots=False)
class LogGaussian(ExplicitDensity):
    """`scale` is the median, and `sigma` the deviation of ln Z."""

    sigma: float

    def unit_log_density(self, x: Array) -> Array:
        u = np.log(x)
        log_normaliser = math.log(self.sigma * math.sqrt(math.tau))
        return np.asarray(-((u / self.sigma) ** 2) / 2 - u - log_normaliser)

    @property
    def bulk(self) -> Bulk:
        return Bulk(self.scale, self.sigma)

    @property
    def onset(self) -> Onset:
        return NEVER

    def log_moments(self, powers: Array) -> Array:
        return np.asarray(powers * math.log(self.scale) + (powers * self.sigma) ** 2 / 2)

    @property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.scale * rng.lognormal(sigma=self.sigma, size=count)
