"""The gamma law in closed form."""

import math
from typing import Self

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.branch import BranchLaw, unit_table
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.law import Smooth
from mealgebra.laws.onsets import Onset
from mealgebra.laws.rows import Curves
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.log_arithmetic import log1p
from mealgebra.numerics.poisson import LAST_TABULATED_COUNT, log_poisson
from mealgebra.numerics.tolerances import HUGE, LOG_RANGE, TINY

# SciPy's incomplete gamma function loses its lower tail for larger shapes.
MAX_SHAPE = 100_000
# Past this shape the terms of the plain log density cancel, and `log_poisson` takes any count.
_LARGE_SHAPE = LAST_TABULATED_COUNT + 1
# The median of a large shape lies about so far below it.
_MEDIAN_BELOW_SHAPE = 0.3
# ln Z spreads further for a small shape, but only downward.
_WIDEST_GAMMA_BULK = 2


@attrs.frozen(slots=False)
class Gamma(Smooth, BranchLaw):
    """Its density is rate·x^(shape - 1)·exp(-x)/Γ(shape), at x = rate·z."""

    shape: float
    rate: float

    def scaled(self, gain: float) -> Self:
        return type(self)(self.shape, self.rate / gain)

    @np.errstate(all="ignore")
    def curves(self, z: Array) -> Curves:
        x = np.minimum(z * self.rate, HUGE)
        if self.shape == 1:
            survival = np.exp(-x)
            return np.array([self.rate * survival, -np.expm1(-x), survival])
        at_zero = np.inf if self.shape < 1 else 0
        density = np.where(z > 0, np.exp(self.log_near(0, z)), at_zero)
        # Each point needs the smaller tail only, as the other is then above a tenth.
        rough_median = max(self.shape - _MEDIAN_BELOW_SHAPE, 0.5 ** (1 / self.shape))
        lower = x < rough_median
        smaller = np.empty(len(x))
        smaller[lower] = scipy.special.gammainc(self.shape, x[lower])
        smaller[~lower] = scipy.special.gammaincc(self.shape, x[~lower])
        larger = 1 - smaller
        return np.array(
            [density, np.where(lower, smaller, larger), np.where(lower, larger, smaller)]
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
        x = np.minimum(z * self.rate, HUGE)
        if self.shape > _LARGE_SHAPE:
            return log_poisson(self.shape - 1, x) + math.log(self.rate)
        log_x = np.where(x > TINY, np.log(x), np.log(z) + math.log(self.rate))
        return np.asarray(
            (self.shape - 1) * log_x - x + math.log(self.rate) - math.lgamma(self.shape)
        )

    @cached
    def table(self) -> Table:
        return unit_table(Gamma(self.shape, rate=1.0)).scaled(1 / self.rate)

    def transform(self, s: Array) -> tuple[Array, Array]:
        ratio = s / self.rate
        if self.shape == 1:
            value = 1 / (1 + ratio)
            return value, ratio * value
        if np.iscomplexobj(s) or (ratio <= -1).any():
            value = self._continued_transform(ratio)
            return value, 1 - value
        exponent = self.log_transform(s)
        return np.exp(exponent), -np.expm1(exponent)

    def _continued_transform(self, ratio: Array) -> Array:
        """(1 + ratio)^-shape. Past the pole the mean diverges, and only a rational one goes on."""
        value = np.exp(-self.shape * log1p(ratio.astype(complex)))
        if self.shape % 1 != 0:
            value = np.where(ratio.real > -1, value, np.inf)
        return np.asarray(value if np.iscomplexobj(ratio) else value.real)

    def log_transform(self, s: Array) -> Array:
        return -float(self.shape) * log1p(s / self.rate)

    def moments(self, count: int) -> Array:
        ratios = (float(self.shape) + np.arange(count)) / self.rate
        return np.cumprod(np.append(1.0, ratios))

    @np.errstate(all="ignore")
    def log_moments(self, powers: Array) -> Array:
        """Γ(shape + power)/Γ(shape) keeps more digits as one ratio, as long as that is in range."""
        as_ratio = np.log(scipy.special.poch(self.shape, powers))
        as_difference = scipy.special.gammaln(self.shape + powers) - math.lgamma(self.shape)
        logs = np.where(abs(as_ratio) < LOG_RANGE, as_ratio, as_difference)
        logs = logs - powers * math.log(self.rate)
        return np.where(powers > -self.shape, logs, np.inf)

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def variance(self) -> float:
        return self.shape / self.rate / self.rate

    @property
    def bulk(self) -> Bulk:
        return Bulk(self.mean, min(1 / math.sqrt(self.shape), _WIDEST_GAMMA_BULK))

    @property
    def onset(self) -> Onset:
        return Onset(self.shape, self.shape * math.log(self.rate) - math.lgamma(self.shape + 1))

    @property
    def shape_and_scale(self) -> tuple[BranchLaw, float]:
        return Gamma(self.shape, rate=self.shape), self.mean

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.gamma(self.shape, 1 / self.rate, count)
