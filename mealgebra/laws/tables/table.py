"""A law as a table: the logarithm of its density on each smooth stretch, and its point masses.

A table is built once, to a checked accuracy. After that it never calls its source again, so tables
can be made from tables to any depth.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.outline import apart, reached
from mealgebra.laws.rows import CDF, SF, Curves, capped
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.tolerances import LOG_RANGE

# Takes an anchor and offsets from it, and gives the logarithm of the density there.
LogDensity = Callable[[float, Array], Array]

_TABLE_POINTS_AT_ONCE = 8192  # so that the arrays of a lookup stay in the processor's cache
_LEAST_NORMALISED_SHARE = 0.5  # where masses hold more, one minus their sum has lost digits
_LEAST_RESCALING = 1e-14  # a total that is nearer to one is one to rounding
_PEAKS_OF_AN_OSCILLATION = 8  # a density with zeros has a peak in each turn; so many are listed

_DEVIATION_PER_WIDTH = 0.4  # 1/√(2π): a normal law's deviation, over its mass / its peak density
_WIDEST_TABLE_BULK = 30  # in a segment's coordinate
_NARROWEST_TABLE_BULK = 1e-12  # in ln z, so that steps of the width still move z


class _Passed(NamedTuple):
    """For each point, how many segments have ended by it, and how many have begun.

    If more have begun, the point lies in the segment whose index is `ended`.
    """

    ended: Array
    begun: Array


@attrs.frozen(eq=False, slots=False)
class Table(Caching):
    """The segments are in order, and do not overlap."""

    segments: Sequence[Segment]
    masses: Mapping[float, float]
    accuracy: Accuracy

    def scaled(self, gain: float) -> "Table":
        masses = {point * gain: weight for point, weight in self.masses.items()}
        return Table([segment.scaled(gain) for segment in self.segments], masses, self.accuracy)

    @property
    def total(self) -> float:
        return math.fsum([*(segment.mass for segment in self.segments), *self.masses.values()])

    def normalised(self) -> "Table":
        """With the density scaled so that the total is one, which stops errors from adding up."""
        wanted = 1 - math.fsum(self.masses.values())
        if wanted < _LEAST_NORMALISED_SHARE or not self.segments:
            return self
        log_found = float(np.logaddexp.reduce([segment.log_mass for segment in self.segments]))
        log_weight = math.log(wanted) - log_found
        if abs(log_weight) < _LEAST_RESCALING:
            return self
        segments = [segment.weighted(log_weight) for segment in self.segments]
        return Table(segments, self.masses, self.accuracy)

    @property
    def segment_ends(self) -> list[float]:
        """In order. An end that two segments share is there twice."""
        intervals = [segment.interval for segment in self.segments]
        return [end for interval in intervals for end in (interval.low, interval.high)]

    @cached
    def peaks(self) -> Array:
        """The values at which the law has its most prominent peaks and masses."""
        found = []
        for segment in self.segments:
            u = segment.peaks[:_PEAKS_OF_AN_OSCILLATION] if self.accuracy.zeros else segment.peaks
            found.append(np.exp(segment.interval.log_value(u)))
        return np.concatenate([*found, list(self.masses)])

    @cached
    def bulk(self) -> Bulk:
        """The top of the heaviest segment, as wide as a normal law of that mass and height."""
        if not self.segments:
            return Bulk(centre=max(self.masses, default=0) or 1.0, width=1.0)
        heaviest = max(self.segments, key=lambda segment: segment.log_mass)
        top = heaviest.peaks[:1]
        log_width = min(heaviest.log_mass - heaviest.height(top).item(), LOG_RANGE)
        deviation = min(_DEVIATION_PER_WIDTH * math.exp(log_width), _WIDEST_TABLE_BULK)
        low, centre, high = heaviest.interval.log_value(top + deviation * np.array([-1, 0, 1]))
        return Bulk(centre=math.exp(centre), width=max((high - low) / 2, _NARROWEST_TABLE_BULK))

    def log_density(self, anchor: float, offset: Array) -> Array:
        if len(self.segments) == 1:
            return self.segments[0].log_density(anchor, offset)
        logs = np.full(len(offset), -np.inf)
        for segment, inside in self._points_by_segment(self._passed(anchor, offset)):
            logs[inside] = segment.log_density(anchor, offset[inside])
        return logs

    def near(self, anchor: float, offset: Array) -> Curves:
        """The curves at anchor + offset."""
        return in_batches(lambda batch: self._curves(anchor, batch), _TABLE_POINTS_AT_ONCE, offset)

    def _curves(self, anchor: float, offset: Array) -> Curves:
        curves = self._curves_of_segments(anchor, offset)
        for point, weight in self.masses.items():
            is_reached = reached(point, anchor, offset)
            curves[CDF] += np.where(is_reached, weight, 0.0)
            curves[SF] += np.where(is_reached, 0.0, weight)
        return capped(curves)

    def _curves_of_segments(self, anchor: float, offset: Array) -> Curves:
        if len(self.segments) == 1:  # most often it holds all the points, and none is looked up
            (segment,) = self.segments
            left, right = segment.interval.distances(anchor, offset)
            if ((left >= 0) & (right > 0)).all():
                return segment.curves(left, right)
        passed = self._passed(anchor, offset)
        curves = np.zeros((3, len(offset)))
        curves[CDF] = self._mass_of_first[passed.ended]
        curves[SF] = self._mass_after_first[passed.begun]
        for segment, inside in self._points_by_segment(passed):
            curves[:, inside] += segment.curves(*segment.interval.distances(anchor, offset[inside]))
        return curves

    def _passed(self, anchor: float, offset: Array) -> _Passed:
        end_offsets = -np.array([apart(anchor, end) for end in self.segment_ends])
        lows, highs = end_offsets.reshape(-1, 2).T
        return _Passed(
            ended=highs.searchsorted(offset, side="right"),
            begun=lows.searchsorted(offset, side="right"),
        )

    def _points_by_segment(self, passed: _Passed) -> Iterator[tuple[Segment, Array]]:
        """The segments that hold any of the points, each with the indices of its own points."""
        inside = np.flatnonzero(passed.begun > passed.ended)
        holders = passed.ended[inside]
        grouped = inside[holders.argsort(kind="stable")]
        counts = np.bincount(holders)
        stops = counts.cumsum()
        for i in np.flatnonzero(counts).tolist():
            yield self.segments[i], grouped[stops[i] - counts[i] : stops[i]]

    @cached
    def _mass_of_first(self) -> Array:
        """At index k, the mass of the first k segments."""
        return np.append(0, np.cumsum([segment.mass for segment in self.segments]))

    @cached
    def _mass_after_first(self) -> Array:
        """At index k, the mass of all but the first k segments, summed from the last."""
        from_the_top = np.cumsum([segment.mass for segment in reversed(self.segments)])
        return np.append(from_the_top[::-1], 0)
