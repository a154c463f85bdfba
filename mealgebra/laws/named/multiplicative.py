"""Laws whose logarithm is a sum: products of powers of gamma variables, and the log-normal law."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.combined.maps import Raised
from mealgebra.laws.combined.sums import Multiplied
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


@attrs.frozen(slots=False)
class GammaProduct(ExplicitDensity):
    """Each factor is the shape of a gamma variable of mean 1, and its exponent."""

    factors: tuple[tuple[float, float], ...]

    @cached
    def _unit(self) -> Law:
        parts = [Raised(Gamma(shape, shape), exponent) for shape, exponent in self.factors]
        return parts[0] if len(parts) == 1 else Multiplied(parts)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self.table.log_density(anchor, offset)

    def log_density(self, z: Array) -> Array:
        return self._unit.log_density(z / self.scale) - math.log(self.scale)

    def tabulated(self) -> Table:
        return self._unit.table.scaled(self.scale)

    @property
    def accuracy(self) -> Accuracy:
        return self._unit.accuracy

    @property
    def bulk(self) -> tuple[float, float]:
        spread = sum(e * e * scipy.special.polygamma(1, shape) for shape, e in self.factors)
        return self.scale, math.sqrt(spread)

    @property
    def onset(self) -> Onset:
        return self._unit.onset.scaled(self.scale)

    @property
    def decay(self) -> Onset:
        return self._unit.decay.scaled(1 / self.scale)

    def log_moments(self, powers: Array) -> Array:
        logs = powers * math.log(self.scale)
        for shape, exponent in self.factors:
            raised = shape + powers * exponent
            own = scipy.special.gammaln(raised) - math.lgamma(shape)
            logs = logs + np.where(raised > 0, own - (raised - shape) * math.log(shape), np.inf)
        return logs

    @np.errstate(all="ignore")
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        draws = [rng.gamma(shape, 1 / shape, count) ** e for shape, e in self.factors]
        return np.asarray(self.scale * np.prod(draws, 0))


@attrs.frozen(slots=False)
class LogGaussian(ExplicitDensity):
    """`scale` is the median, and `sigma` the deviation of ln Z."""

    sigma: float

    def unit_log_density(self, x: Array) -> Array:
        u = np.log(x)
        return np.asarray(-((u / self.sigma) ** 2) / 2 - u - math.log(self.sigma * math.tau**0.5))

    @property
    def bulk(self) -> tuple[float, float]:
        return self.scale, self.sigma

    @property
    def onset(self) -> Onset:
        return NEVER

    def log_moments(self, powers: Array) -> Array:
        return np.asarray(powers * math.log(self.scale) + (powers * self.sigma) ** 2 / 2)

    @property
    def variance(self) -> float:
        return self.mean**2 * math.expm1(self.sigma**2)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.scale * rng.lognormal(0, self.sigma, count)
