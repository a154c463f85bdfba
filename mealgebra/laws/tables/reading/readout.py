"""One reading of a given density: its sides joined into a table, and how good that is."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import OSCILLATING_FLOOR, Accuracy, Floors
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.reading.continued_sides import ContinuedSide, continued
from mealgebra.laws.tables.reading.given_density import DensitySamples, GivenDensity
from mealgebra.laws.tables.reading.side_onsets import decay_at_infinity, onset_at_zero
from mealgebra.laws.tables.reading.sides import NOISE_PER_ERROR, READING_RTOL, Ending, SidePanel
from mealgebra.laws.tables.reading.splitting import ReadInterval, split_support
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.chebyshev_panels import Panels, panels_through
from mealgebra.numerics.tolerances import LOG_FLOOR

# The margin on the unread mass, which is only an estimate.
_UNREAD_MASS_MARGIN = 10


@attrs.frozen
class _JoinedSides:
    lower: ContinuedSide
    upper: ContinuedSide
    segment: Segment


class Reading(Law):
    """`samples` show where the mass is. Panels end at their peaks, and at the values in `stops`.

    The table is not normalised, so that the caller can check its total.
    """

    def __init__(self, density: GivenDensity, samples: DensitySamples, stops: Array) -> None:
        split = split_support(density, samples, stops)
        self.samples = samples
        self.breaks = split.breaks
        self._zeros = split.zeros
        self._joined = [_join(interval) for interval in split.intervals]
        self._sides = [side for joined in self._joined for side in (joined.lower, joined.upper)]

    @cached
    def total(self) -> float:
        """The probability, which is infinite if a tail does not fall."""
        segments = [joined.segment for joined in self._joined]
        slopes = [segment.height.end_slopes for segment in segments]
        if not all(lower > 0 > upper for lower, upper in slopes):
            return math.inf
        return math.fsum(segment.mass for segment in segments)

    @cached
    def mean_error(self) -> float:
        """The error of the panels, as a mean that is weighted by their probability."""
        panels = [panel for side in self._sides for panel in side.panels]
        weights = [np.exp(panel.heights).mean() * panel.width for panel in panels]
        if not 0 < sum(weights) < math.inf:
            return 0.0
        return float(np.average([panel.error for panel in panels], weights=weights))

    @property
    def noise(self) -> float:
        """The relative noise of the formula where it has mass."""
        return NOISE_PER_ERROR * self.mean_error

    @cached
    def worst_side(self) -> ContinuedSide | None:
        """The side that leaves most mass unread, of those that did not end at an edge."""
        sides = [side for side in self._sides if not side.read.is_at_edge]
        return max(sides, key=lambda side: side.unread_mass, default=None)

    @property
    def unread_mass(self) -> float:
        return self.worst_side.unread_mass if self.worst_side else 0.0

    @property
    def total_doubt(self) -> float:
        """How far the total may be off, even if nothing was stepped over."""
        return self.noise + _UNREAD_MASS_MARGIN * self.unread_mass

    @property
    def has_faded(self) -> bool:
        """Whether an oscillating tail was left at its floor."""
        return any(side.read.ending is Ending.FADED for side in self._sides)

    @property
    def legible(self) -> Interval:
        """The range outside which the formula's values are only noise."""
        if not self._sides:
            return Interval(0.0, math.inf)
        first, last = self._sides[0].read, self._sides[-1].read
        return Interval(
            first.last_z if first.ending is Ending.NOISE else 0.0,
            last.last_z if last.ending is Ending.NOISE else math.inf,
        )

    @property
    def outline(self) -> Outline:
        intervals = [joined.segment.interval for joined in self._joined]
        return Outline(tuple(sorted({end for x in intervals for end in (x.low, x.high)})))

    @cached
    def table(self) -> Table:
        unchecked = Table([joined.segment for joined in self._joined], {}, Accuracy())
        accuracy = Accuracy(
            rtol=max(READING_RTOL, self.noise, _UNREAD_MASS_MARGIN * self.unread_mass),
            floors=self._floors(unchecked),
            coarse=any(side.read.is_at_edge and not side.series for side in self._sides),
            zeros=self._zeros,
        )
        return attrs.evolve(unchecked, accuracy=accuracy)

    def _floors(self, table: Table) -> Floors:
        """Each tail has the highest floor of the sides that lie in it."""
        lower = [LOG_FLOOR] + [side.floor for side in self._sides[:1]]
        upper = [LOG_FLOOR] + [side.floor for side in self._sides[-1:]]
        if self._zeros:
            upper.append(OSCILLATING_FLOOR)
        for side in self._sides[1:-1]:
            if not side.read.is_at_edge:  # beside an inner break, no tail is small
                tail = upper if side.read.last_z > table.bulk.centre else lower
                tail.append(side.floor)
        return Floors(lower=max(lower), upper=max(upper))

    @property
    def typical(self) -> float:
        return self.table.bulk.centre

    @property
    def onset(self) -> Onset:
        first = self._joined[0]
        if first.segment.interval.low > 0:
            return NEVER
        return onset_at_zero(first.lower, first.segment)

    @property
    def decay(self) -> Onset:
        last = self._joined[-1]
        if last.segment.interval.bounded:
            return NEVER
        return decay_at_infinity(last.upper, last.segment)


def _join(read: ReadInterval) -> _JoinedSides:
    """The segment of two sides. Its straight lines fall as a series or the law's own tails say."""
    density = read.lower.density
    lower, upper = continued(read.lower), continued(read.upper)
    height = _as_one_function([*reversed(lower.panels), *upper.panels])
    if density.given.tails:
        ends = height.edges[[0, -1]]
        first_height, last_height = height(ends)
        cdf, sf = density.given.tails(density.z_of(ends))
        lower = lower.with_own_tail(first_height, cdf[0])
        upper = upper.with_own_tail(last_height, sf[-1])
    first_slope, last_slope = height.end_slopes
    height = height.with_end_slopes(
        first_slope if lower.fall is None else lower.fall,
        last_slope if upper.fall is None else -upper.fall,
    )
    return _JoinedSides(lower, upper, Segment(density.interval, height))


def _as_one_function(panels: list[SidePanel]) -> Panels:
    return panels_through(
        edges=np.array([panels[0].low, *(panel.high for panel in panels)]),
        values=np.column_stack([panel.values for panel in panels]),
        errors=np.array([panel.error for panel in panels]),
        levels=np.array([math.nan if panel.level is None else panel.level for panel in panels]),
    )
