"""The law of X to a power."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.edge_onsets import EdgeFromParts, measured_at_edge, onset_at_edge
from mealgebra.laws.combined.maps.mapped import MappedLaw, Preimages
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, DOUBT, JUST_BELOW, PDF, SF, Curves, Tails, below_support
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import (
    HUGE,
    LARGEST_DOUBLE,
    LOG_RANGE,
    SAME_POINT,
    SMALLEST_DOUBLE,
    TINY,
)

# A smaller preimage is about to lose its digits, and the density there is taken as zero.
_LEAST_PREIMAGE = 1e-307


class Raised(MappedLaw, EdgeFromParts):
    """The exponent is not zero, and is negative only for a part with no mass at zero.

    A negative one swaps the tails. At a mass the cdf must still hold that mass, so there
    P(Z ≤ z) = P(X ≥ x) is read just below x.
    """

    def __init__(self, part: Law, exponent: float) -> None:
        super().__init__(part)
        self.exponent = exponent

    @np.errstate(all="ignore")
    def image(self, x: float) -> float:
        return float(np.float64(x) ** self.exponent)

    @cached
    def accuracy(self) -> Accuracy:
        own = self.part.accuracy
        if self.exponent > 0:
            return own
        return attrs.evolve(own, floors=Floors(lower=own.floors.upper, upper=own.floors.lower))

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        values = np.empty((3, len(offset)))
        for chosen, x in self._preimages(anchor, offset):
            values[:, chosen] = self.part.near(x.anchor, x.offset)
            logs = np.log(values[PDF, chosen])
            # The slope would enlarge the noise of a density that has all but underflowed.
            noisy = (logs < -LOG_RANGE) & (x.log_slope > 0)
            if noisy.any():
                logs[noisy] = self.part.log_near(x.anchor, x.offset[noisy])
            values[PDF, chosen] = np.exp(logs + x.log_slope)
        if self.exponent < 0:
            values[[CDF, SF]] = values[[SF, CDF]]
            for at_mass, x_of_mass in self._at_masses(anchor, offset):
                just_below = self.part.near(x_of_mass, JUST_BELOW)
                values[CDF, at_mass] = just_below[SF]
                values[SF, at_mass] = just_below[CDF]
        z = anchor + offset
        if (z <= 0).any():
            values[:, z < 0] = below_support()
            if (z == 0).any():
                values[:, z == 0] = self._curves_at_zero[:, None]
        return values

    @np.errstate(all="ignore")
    def tails(self, anchor: float, offset: Array) -> Tails:
        values = np.empty((3, len(offset)))
        for chosen, x in self._preimages(anchor, offset):
            values[:, chosen] = self.part.tails(x.anchor, x.offset)
        if self.exponent < 0:
            values[[CDF, SF]] = values[[SF, CDF]]
            for at_mass, x_of_mass in self._at_masses(anchor, offset):
                just_below = self.part.tails(x_of_mass, JUST_BELOW)
                values[:, at_mass] = just_below[[DOUBT, SF, CDF]]
        z = anchor + offset
        values[:, z <= 0] = below_support()
        if self.exponent > 0 and (z == 0).any():
            values[:, z == 0] = self.part.tails(0, np.zeros(1))
        return values

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        logs = np.empty(len(offset))
        for chosen, x in self._preimages(anchor, offset):
            logs[chosen] = self.part.log_near(x.anchor, x.offset) + x.log_slope
        return np.where(anchor + offset > 0, logs, -np.inf)

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        return np.asarray(self.part.log_density(z ** (1 / self.exponent)) + self._log_slope(z))

    def _log_slope(self, z: Array) -> Array:
        """ln |dx/dz|."""
        inverse = 1 / self.exponent
        return np.asarray(math.log(abs(inverse)) + (inverse - 1) * np.log(z))

    def _preimages(self, anchor: float, offset: Array) -> Iterator[tuple[Array, Preimages]]:
        """The points in up to two groups, each with the mask that chooses it.

        Those far from the anchor are mapped as whole values. Those close to it keep their distance
        from it, by (a + d)^p - a^p = a^p · expm1(p · log1p(d/a)).
        """
        inverse = 1 / self.exponent
        z = np.maximum(anchor + offset, SMALLEST_DOUBLE)
        log_slope = self._log_slope(z)
        close = abs(offset) < anchor / 2
        far = ~close
        if far.any():
            x = z[far] ** inverse
            out_of_range = (x < _LEAST_PREIMAGE) | (x > LARGEST_DOUBLE)
            slopes = np.where(out_of_range, -np.inf, log_slope[far])
            yield far, Preimages(anchor=0.0, offset=np.minimum(x, LARGEST_DOUBLE), log_slope=slopes)
        if close.any():
            x_anchor = anchor**inverse
            x_offset = x_anchor * np.expm1(np.log1p(offset[close] / anchor) * inverse)
            yield close, Preimages(x_anchor, x_offset, log_slope[close])

    def _at_masses(self, anchor: float, offset: Array) -> Iterator[tuple[Array, float]]:
        """For each mass that any of the points is at: the mask of those, and its preimage."""
        for point in self.masses:
            rounding = SAME_POINT * min(abs(anchor - point), point)
            at_mass = abs(apart(anchor, point) + offset) <= rounding
            if at_mass.any():
                yield at_mass, point ** (1 / self.exponent)

    @cached
    def _curves_at_zero(self) -> Array:
        density = self.onset.density
        if 0 not in self.masses:
            return np.array([density, 0, 1])
        _, below, above = self.part.curves(np.zeros(1))[:, 0]
        return np.array([density, below, above])

    @property
    def typical(self) -> float:
        return min(max(self.image(self.part.typical), TINY), HUGE)

    @property
    def bulk(self) -> Bulk:
        centre, width = self.part.bulk
        return Bulk(self.image(centre), width * abs(self.exponent))

    @property
    def onset(self) -> Onset:
        own = self.part.onset if self.exponent > 0 else self.part.decay
        return own.raised(abs(self.exponent))

    def onset_from_edges(self) -> Onset:
        """Near the part's least value, a rising power is a gain: its slope there."""
        if self.exponent < 0:
            return measured_at_edge(self)
        slope = self.exponent * self.outline.low / self.part.outline.low
        return onset_at_edge(self.part).scaled(slope)

    @property
    def decay(self) -> Onset:
        own = self.part.decay if self.exponent > 0 else self.part.onset
        return own.raised(abs(self.exponent))

    def log_moments(self, powers: Array) -> Array:
        return self.part.log_moments(powers * self.exponent)
