"""A density as it was given, its samples, and its heights on an interval."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.interval import Interval
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.roughness import noise_between
from mealgebra.numerics.tolerances import LOG_RANGE

# How near to an edge the formula is asked, relative to the edge. The distance keeps three digits.
NEAREST_TO_EDGE = 1e-13
# With more noise than this in its logarithm, a formula says nothing of its shape.
USELESS_NOISE = 1e-4
# A sample below this height counts as no mass. It is far enough above LOG_FLOOR for a panel to fit.
LEAST_HEIGHT = -620.0
# The range of u over which a point is tried for noise.
_DIGITS_SPAN = 1e-3

# Takes values of z, and gives the cdf and the sf there.
OwnTails = Callable[[Array], tuple[Array, Array]]


@attrs.frozen
class GivenDensity:
    """`logs` gives the logarithm of the density at values of z, and NaN where the formula fails.

    `tails` are the law's own, if it has formulas for them.
    """

    logs: Function
    support: Interval
    tails: OwnTails | None = attrs.field(default=None, kw_only=True)

    def log_at(self, z: float) -> float:
        return float(self.logs(np.array([z]))[0])


@attrs.frozen
class DensitySamples:
    """The logarithm of a density at some values of z, in order."""

    z: Array = attrs.field(factory=lambda: np.zeros(0))
    logs: Array = attrs.field(factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, density: GivenDensity, z: Array) -> "DensitySamples":
        z = np.unique(z)
        return cls(z, density.logs(z)) if len(z) else cls()

    def __add__(self, other: "DensitySamples") -> "DensitySamples":
        z, places = np.unique(np.append(self.z, other.z), return_index=True)
        return DensitySamples(z, np.append(self.logs, other.logs)[places])

    def __getitem__(self, chosen: Array) -> "DensitySamples":
        return DensitySamples(self.z[chosen], self.logs[chosen])

    def between(self, low: float, high: float) -> "DensitySamples":
        return self[(self.z > low) & (self.z < high)]

    @property
    def heights(self) -> Array:
        """The logarithm of the density of ln z, or -inf where the formula fails."""
        return np.asarray(np.fmax(self.logs + np.log(self.z), -np.inf))

    @property
    def first_failure(self) -> float | None:
        """The least sample at which the formula has gone from a number to none."""
        failed = np.isnan(self.logs)
        places = self.z[1:][failed[1:] & ~failed[:-1]]
        return float(places[0]) if len(places) else None

    @property
    def all_failed(self) -> bool:
        return len(self.z) > 0 and bool(np.isnan(self.logs).all())


@attrs.frozen
class DensityOnInterval:
    """A given density, seen in the coordinate u of an interval."""

    given: GivenDensity
    interval: Interval

    def z_of(self, u: Array) -> Array:
        """It is measured from the nearer end, so that the distance to that end keeps its digits."""
        from_low, from_high = np.exp(self.interval.log_distances(u))
        low, high = self.interval.low, self.interval.high
        return np.asarray(np.where(from_high < from_low, high - from_high, low + from_low))

    def z_at(self, u: float) -> float:
        return float(self.z_of(np.array([u]))[0])

    def u_at(self, z: float) -> float:
        return float(self.interval.place(np.array([z]))[0])

    def height(self, u: Array) -> Array:
        return np.asarray(self.given.logs(self.z_of(u)) + self.interval.log_stretch_at(u))

    def has_digits_at(self, u: float) -> bool:
        """Whether the formula is more than noise on one side of this point, or on the other."""
        return any(
            noise_between(self.height, u, u + span) < USELESS_NOISE
            for span in (_DIGITS_SPAN, -_DIGITS_SPAN)
        )

    @property
    def least_u(self) -> float:
        """The least coordinate that doubles can tell from the low end."""
        low, high = self.interval.low, self.interval.high
        log_distance = math.log(low * NEAREST_TO_EDGE) if low else -LOG_RANGE
        if not self.interval.bounded:
            return log_distance
        return min(log_distance - math.log(high - low), -1)

    @property
    def greatest_u(self) -> float:
        """The greatest coordinate that doubles can tell from the high end."""
        if not self.interval.bounded:
            return LOG_RANGE
        low, high = self.interval.low, self.interval.high
        return max(math.log(high - low) - math.log(high * NEAREST_TO_EDGE), 1)
