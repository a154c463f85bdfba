"""The gamma law in closed form."""

import math
from typing import Self

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.branch import BranchLaw, unit_table
from mealgebra.laws.law import Smooth
from mealgebra.laws.onsets import Onset
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.logarithms import log1p
from mealgebra.numerics.uniformisation import log_poisson

# SciPy's incomplete gamma function loses its lower tail for larger shapes.
MAX_SHAPE = 100_000


@attrs.frozen(slots=False)
class Gamma(Smooth, BranchLaw):
    shape: float
    rate: float

    def scaled(self, gain: float) -> Self:
        return type(self)(self.shape, self.rate / gain)

    @np.errstate(all="ignore")
    def curves(self, z: Array) -> Array:
        x = np.minimum(z * self.rate, 1e300)
        if self.shape == 1:
            survival = np.exp(-x)
            return np.array([self.rate * survival, -np.expm1(-x), survival])
        density = np.where(z > 0, np.exp(self.log_near(0, z)), np.inf if self.shape < 1 else 0)
        # Each point needs the smaller tail only, as the other is then above a tenth.
        lower = x < max(self.shape - 0.3, 0.5 ** (1 / self.shape))
        small = np.empty(len(x))
        small[lower] = scipy.special.gammainc(self.shape, x[lower])
        small[~lower] = scipy.special.gammaincc(self.shape, x[~lower])
        return np.array(
            [density, np.where(lower, small, 1 - small), np.where(lower, 1 - small, small)]
        )

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        if self.shape > MAX_SHAPE:
            raise LimitError(
                f"Lower the order to {MAX_SHAPE}, or estimate it with me.simulate or rvs(): this "
                f"needs the density of a branch or a sum of like branches of order {self.shape}. "
                "Past that limit, such a sum by itself still has its moments, transform, error "
                "rates and ergodic capacity"
            )
        return np.where(anchor + offset > 0, self.log_density(anchor + offset), -np.inf)

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        x = np.minimum(z * self.rate, 1e300)
        if self.shape > 16:
            return log_poisson(self.shape - 1, x) + math.log(self.rate)
        log_x = np.where(x > 1e-300, np.log(x), np.log(z) + math.log(self.rate))
        return np.asarray(
            (self.shape - 1) * log_x - x + math.log(self.rate) - math.lgamma(self.shape)
        )

    @cached
    def table(self) -> Table:
        return unit_table(Gamma(self.shape, 1.0)).scaled(1 / self.rate)

    def transform(self, s: Array) -> tuple[Array, Array]:
        ratio = s / self.rate
        if self.shape == 1:
            value = 1 / (1 + ratio)
            return value, ratio * value
        if np.iscomplexobj(s) or (ratio <= -1).any():
            value = np.exp(-self.shape * log1p(ratio.astype(complex)))
            if self.shape % 1:  # no continuation is rational, and the mean itself diverges
                value = np.where(ratio.real > -1, value, np.inf)
            value = value if np.iscomplexobj(s) else value.real
            return value, 1 - value
        exponent = self.log_transform(s)
        return np.exp(exponent), -np.expm1(exponent)

    def log_transform(self, s: Array) -> Array:
        return -float(self.shape) * log1p(s / self.rate)

    def moments(self, count: int) -> Array:
        return np.cumprod(np.r_[1.0, (float(self.shape) + np.arange(count)) / self.rate])

    @np.errstate(all="ignore")
    def log_moments(self, powers: Array) -> Array:
        rising = np.log(scipy.special.poch(self.shape, powers))
        far = scipy.special.gammaln(self.shape + powers) - math.lgamma(self.shape)
        logs = np.where(abs(rising) < 700, rising, far) - powers * math.log(self.rate)
        return np.where(powers > -self.shape, logs, np.inf)

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def variance(self) -> float:
        return self.shape / self.rate / self.rate

    @property
    def bulk(self) -> tuple[float, float]:
        return self.mean, min(1 / math.sqrt(self.shape), 2)

    @property
    def onset(self) -> Onset:
        return Onset(self.shape, self.shape * math.log(self.rate) - math.lgamma(self.shape + 1))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, count)
