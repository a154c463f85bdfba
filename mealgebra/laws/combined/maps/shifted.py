"""The law of X + shift."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.edge_onsets import EdgeFromParts, onset_at_edge
from mealgebra.laws.combined.maps.mapped import MappedLaw
from mealgebra.laws.combined.sums import moments_of_sum
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import Curves, Tails
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


class Shifted(MappedLaw, EdgeFromParts):
    """The shift may be negative, as far as the part's least value.

    The formulas for the transform and the moments would then subtract, so the table gives those.
    """

    def __init__(self, part: Law, shift: float) -> None:
        super().__init__(part)
        self.shift = shift

    def image(self, x: float) -> float:
        """x + shift, which is exactly zero if the two cancel but for rounding."""
        return apart(x, -self.shift)

    def _unshifted(self, anchor: float) -> float:
        return self._exact_anchor(anchor, preimage=apart(anchor, self.shift))

    def near(self, anchor: float, offset: Array) -> Curves:
        return self.part.near(self._unshifted(anchor), offset)

    def tails(self, anchor: float, offset: Array) -> Tails:
        return self.part.tails(apart(anchor, self.shift), offset)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self.part.log_near(self._unshifted(anchor), offset)

    def log_density(self, z: Array) -> Array:
        return self.part.log_density(z - self.shift) if self.shift > 0 else super().log_density(z)

    @cached
    def table(self) -> Table:
        """A segment keeps its shape, unless the shift rounds it to a single value."""
        unshifted = self.part.table
        segments = []
        masses = dict(self.masses)
        for segment in unshifted.segments:
            low, high = self.image(segment.interval.low), self.image(segment.interval.high)
            if apart(high, low):
                segments.append(attrs.evolve(segment, interval=Interval(low, high)))
            else:
                point = min(self.outline.points, key=lambda x: abs(x - high))
                masses[point] = masses.get(point, 0) + segment.mass
        return Table(segments, masses, unshifted.accuracy)

    @property
    def typical(self) -> float:
        if self.shift > 0:
            return self.part.typical + self.shift
        return self.table.bulk.centre

    @property
    def bulk(self) -> Bulk:
        return self.table.bulk

    @cached
    def onset(self) -> Onset:
        if self.outline.low > 0:
            return NEVER
        if 0 in self.masses:
            return Onset(power=0, log_coefficient=math.log(self.masses[0]))
        return onset_at_edge(self.part)

    def onset_from_edges(self) -> Onset:
        return onset_at_edge(self.part)

    @property
    def decay(self) -> Onset:
        return self.part.decay

    def transform(self, s: Array) -> tuple[Array, Array]:
        if self.shift < 0:
            return super().transform(s)
        value, deficit = self.part.transform(s)
        delay = np.exp(-self.shift * s)
        return delay * value, delay * deficit - np.expm1(-self.shift * s)

    def transform_doubt(self, s: Array) -> Array:
        return np.asarray(self.part.transform_doubt(s) * np.exp(-max(self.shift, 0) * s))

    def log_transform(self, s: Array) -> Array:
        if self.shift < 0:
            return super().log_transform(s)
        return self.part.log_transform(s) - self.shift * s

    def moments(self, count: int) -> Array:
        if self.shift < 0:
            return super().moments(count)
        return moments_of_sum(self.part.moments(count), self.shift ** np.arange(count + 1))

    @np.errstate(all="ignore")
    def log_moments(self, powers: Array) -> Array:
        """The mean and the mean square need no table, which the part may not have.

        With c the shift, E[Z] = E[X] + c and E[Z²] = E[X²] + c·(E[X] + E[Z]).
        """
        if not (self.shift > 0 and len(powers) and np.isin(powers, (1, 2)).all()):
            return super().log_moments(powers)
        log_shift = math.log(self.shift)
        of_part = self.part.log_moments(np.arange(1.0, powers.max() + 1))
        log_mean = np.logaddexp(of_part[0], log_shift)
        if powers.max() == 1:
            return np.full(len(powers), log_mean)
        part_mean, part_square = of_part
        log_square = np.logaddexp(part_square, log_shift + np.logaddexp(part_mean, log_mean))
        return np.asarray(np.where(powers == 1, log_mean, log_square))

    @property
    def variance(self) -> float:
        return self.part.variance
