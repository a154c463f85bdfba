"""The sum or the product of two independent variables, from their tables."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.law import capped
from mealgebra.laws.outline import apart, distinct
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.laws.tables.convolution import Convolution
from mealgebra.laws.tables.kinks import (
    CORNER,
    JUMP,
    MAX_KINKS,
    SMOOTH_ENOUGH,
    Kinks,
    combine,
    snapped,
)
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.stitching import stitched
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import Caching, cached

_MAX_PEAKS = 600
_MAX_RETRIED = 128  # kinks; a segment for each of more would take minutes
_JUST_PAST = 1e-300
_DEEPER = 3  # times the floor, so that a table can see where its density passes that
_MANY_KINKS = 10
_CLOSE = 1e-6  # a peak so near a kink, relative to its value, is given by its distance from there
_NARROW = 0.2  # a peak of its own takes panels shorter than this share of the way between kinks
# The density is level at a kink if its logarithm changes by less than `_LEVELS` across `_STEPS` to
# either side, as shares of the way to the nearer end of the support. The short step finds a jump,
# and the long one a cliff close by, beside which the rounding of z would show.
_STEPS = np.array([[1e-9], [1e-4]])
_LEVELS = np.array([[1e-5], [0.05]])


@attrs.frozen(eq=False, slots=False)
class Operand(Caching):
    """A table with its kinks, not all of which end a segment."""

    table: Table
    kinks: Kinks
    may_stitch: bool = True

    @cached
    def stitched(self) -> Table:
        return stitched(self.table, self.kinks.places) if self.may_stitch else self.table

    @property
    def blurred(self) -> bool:
        """Whether a jump lies inside a segment, so that it is placed only to within rounding."""
        jumps = self.kinks.places[self.kinks.orders <= JUMP].tolist()
        intervals = [segment.interval for segment in self.stitched.segments]
        return any(apart(x, own.low) > 0 > apart(x, own.high) for own in intervals for x in jumps)

    @cached
    def peaks(self) -> Array:
        """The peaks that must not be stepped over. Among many kinks, most are only steps."""
        peaks, segments = self.stitched.peaks, self.stitched.segments
        if len(self.kinks.places) < _MANY_KINKS or not segments:
            return peaks
        edges = np.concatenate([np.exp(s.interval.log_value(s.height.edges)) for s in segments])
        narrow = _gaps_around(peaks, edges) < _NARROW * _gaps_around(peaks, self.kinks.places)
        return np.concatenate([peaks[:1], peaks[narrow], list(self.table.masses)])


def _gaps_around(values: Array, marks: Array) -> Array:
    """For each value, the distance between the sorted marks on either side of it."""
    return np.asarray(np.diff(marks)[marks.searchsorted(values).clip(1, len(marks) - 1) - 1])


class _Moved(NamedTuple):
    """The density of one variable, moved by a mass of the other, which has this weight."""

    table: Table
    weight: float


@attrs.frozen(eq=False, slots=False)
class Combination(Caching):
    """The density at z is an integral over the value of `a`, for each pair of segments."""

    a: Operand
    b: Operand
    product: bool

    @cached
    def kinks(self) -> Kinks:
        return self.a.kinks.combined(self.b.kinks, product=self.product)

    @cached
    @np.errstate(all="ignore")
    def tabulated(self) -> Operand:
        """The table, in which each kink is treated in the cheapest way that resolves it.

        1. Where the density jumps, is singular, is steep or vanishes, a segment ends.
        2. At any other kink a panel ends,
        3. unless its order is so high that the density is as good as smooth. It is then forgotten.

        Kinks that rounding has merged are not looked at closely, so that they pass for one. If all
        this fails its check, a few kinks are tried again in the first way, which is the surest.
        """
        if self.kinks.crowded:
            raise LimitError(
                "Estimate it with me.simulate, or give histograms fewer bins: this needs the table "
                f"of a sum or a product whose density has more than {MAX_KINKS} sharp kinks"
            )
        try:
            return self._tabulate(self._ends_segment(), coarse=self._merges_kinks)
        except AccuracyError:
            if len(self.kinks.places) > _MAX_RETRIED:
                raise
        a, b = (attrs.evolve(operand, may_stitch=False) for operand in (self.a, self.b))
        return Combination(a, b, self.product)._tabulate(np.full(len(self.kinks.places), True))

    def _tabulate(self, ends_segment: Array, *, coarse: bool = False) -> Operand:
        a, b = self.a, self.b
        kinks = self.kinks.keeping(ends_segment | (self.kinks.orders < SMOOTH_ENOUGH))
        peaks = combine(a.peaks[:, None], b.peaks, product=self.product)
        table = tabulate(
            self._log_density,
            self.kinks.keeping(ends_segment).outline.breaks,
            self.masses,
            self._bulk,
            attrs.evolve(self._accuracy, coarse=coarse or self._accuracy.coarse),
            peaks=peaks.ravel()[:_MAX_PEAKS],
            kinks=kinks.places,
            close_peaks=self._close_peaks,
            blurred=a.blurred or b.blurred,
        )
        return Operand(checked(table), kinks)

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Array:
        """The rows PDF, CDF and SF at anchor + offset."""
        if self.kinks.crowded:
            return self._integrated(anchor, offset)
        values = self.tabulated.table.near(anchor, offset)
        # At a cusp the density is continuous, but nears its value too slowly for a table to tell.
        places, orders = self.kinks.places[1:-1], self.kinks.orders[1:-1]
        for cusp in places[(orders > JUMP) & (orders < CORNER)].tolist():
            if (there := apart(anchor, cusp) + offset == 0).any():
                values[PDF, there] = np.exp(self._log_density(cusp, np.array([_JUST_PAST])))
        return values

    def _integrated(self, anchor: float, offset: Array) -> Array:
        """The rows PDF, CDF and SF without a table, for a law with too many kinks for one.

        A tail is the integral of the density of `a` times that tail of `b`.
        """
        a, b, z = self.a.table, self.b.table, anchor + offset
        values = np.empty((3, len(offset)))
        values[PDF] = np.exp(self._log_density(anchor, offset))
        for row, segments in self._tails_of_b.items():
            logs = self._log_integral(segments, anchor, offset)
            values[row] = np.exp(logs + np.log(z) if self.product else logs)
        if not self.product:  # `a` alone is past z
            values[SF] += Table(a.segments, {}, a.accuracy).near(anchor, offset)[SF]
        for point, weight in a.masses.items():
            if self.product and not point:
                values[CDF] += weight
            else:
                values[CDF:] += weight * b.near(*self._undone(point, anchor, offset))[CDF:]
        at_zero = self.masses.get(0, 0)
        values[:, z < 0] = [[0], [0], [1]]
        values[CDF:, z == 0] = [[at_zero], [1 - at_zero]]
        return capped(values)

    @cached
    def masses(self) -> dict[float, float]:
        """Each mass of the result, at the point of the outline that holds it."""
        a, b, points = self.a.table, self.b.table, np.array(self.kinks.points)
        pairs = [(x, y, v * w) for x, v in a.masses.items() for y, w in b.masses.items()]
        found = [(float(combine(x, y, product=self.product)), weight) for x, y, weight in pairs]
        found += [(x, weight * w) for table, weight in self._moved for x, w in table.masses.items()]
        masses = defaultdict[float, float](float)
        for x, weight in found:
            if weight:
                masses[snapped(x, points)] += weight
        return dict(masses)

    @cached
    def _moved(self) -> list[_Moved]:
        a, b = self.a.table, self.b.table
        return [
            _Moved(self._moved_by(point, other), weight)
            for own, other in ((a, b), (b, a))
            for point, weight in own.masses.items()
        ]

    def _moved_by(self, point: float, table: Table) -> Table:
        """The table's segments, plus or times the point.

        Each is fitted between its rounded ends, so that it keeps its mass however narrow it is.
        Where those ends are one, it becomes a mass.
        """
        segments, masses = [], defaultdict[float, float](float)
        for segment in table.segments:
            ends = np.array([segment.interval.low, segment.interval.high])
            images = combine(point, ends, product=self.product).tolist()
            low, high = (snapped(x, self.kinks.places) for x in images)
            if apart(high, low):
                shape = segment.scaled(point) if self.product else segment
                segments.append(shape.onto(Interval(low, high)))
            else:
                masses[low] += segment.mass
        return Table(segments, masses, table.accuracy)

    @cached
    def _close_peaks(self) -> dict[float, list[float]]:
        """For each kink, the distances to peaks just past it, as where a mass meets a weak term."""
        found = defaultdict[float, list[float]](list)
        for segment in (segment for table, _ in self._moved for segment in table.segments):
            distances = np.exp(segment.interval.log_distances(segment.peaks)[0])
            for distance in distances[distances < _CLOSE * segment.interval.low].tolist():
                found[segment.interval.low].append(distance)
        return dict(found)

    @cached
    def _accuracy(self) -> Accuracy:
        return Accuracy.worst([self.a.table.accuracy, self.b.table.accuracy])

    @property
    def _merges_kinks(self) -> bool:
        """Whether a sum rounds some kinks of a term into one."""
        a, b = self.a.kinks, self.b.kinks
        return not self.product and (a.rounds_away(b) or b.rounds_away(a))

    @property
    def _bulk(self) -> tuple[float, float]:
        (x, v), (y, w) = self.a.table.bulk, self.b.table.bulk
        if self.product:
            return x * y, math.hypot(v, w)
        return x + y, math.hypot(x * v, y * w) / (x + y)

    def _log_density(self, anchor: float, offset: Array) -> Array:
        """That of the two densities, and of each density moved by a mass of the other variable."""
        logs = self._log_integral(self.b.stitched.segments, anchor, offset)
        for table, weight in self._moved:
            if table.segments:
                logs = np.logaddexp(logs, table.log_density(anchor, offset) + math.log(weight))
        return logs

    def _log_integral(self, others: Sequence[Segment], anchor: float, offset: Array) -> Array:
        logs, floor = np.full(len(offset), -np.inf), _DEEPER * min(self._accuracy.floors)
        for first, second in itertools.product(self.a.stitched.segments, others):
            integral = Convolution(first, second, self.product, anchor, floor)
            logs = np.logaddexp(logs, integral.log_density(offset))
        return logs

    def _undone(self, point: float, anchor: float, offset: Array) -> tuple[float, Array]:
        """The anchor and the offsets of one variable, if the other is at the point."""
        return (anchor / point, offset / point) if self.product else (apart(anchor, point), offset)

    def _ends_segment(self) -> Array:
        """The kinks at which the density may have an infinite slope, or is not level."""
        places, orders = self.kinks.places, self.kinks.orders
        low, high = places[[0, -1]].tolist()
        singular = (orders < CORNER) & (orders != JUMP)
        found = singular | np.isin(places, list(self._close_peaks))
        nearer_low = places - low <= high - places
        for end, side in ((low, nearer_low), (high, ~nearer_low)):
            if (asked := side & ~found & (places > low) & (places < high)).any():
                offsets = (places[asked] - end) * np.array([1 - _STEPS, 1 + _STEPS])
                left, right = self._log_density(end, offsets.ravel()).reshape(offsets.shape)
                # Where nothing is left of the density, only the order can tell.
                vanished = (np.maximum(left, right) == -np.inf).all(0)
                steep = (abs(left - right) > _LEVELS).any(0)
                found[asked] = np.where(vanished, orders[asked] < SMOOTH_ENOUGH, steep)
        return np.asarray(found)

    @cached
    def _tails_of_b(self) -> dict[int, Sequence[Segment]]:
        """The cdf and the sf at y, tabulated like densities; for a product, divided by y."""
        table, kinks = self.b.stitched, self.b.kinks.places
        ends = [x for part in table.segments for x in (part.interval.low, part.interval.high)]
        breaks = distinct([0, *ends, *table.masses, math.inf])

        def segments(row: int) -> Sequence[Segment]:
            def log_tail(anchor: float, offset: Array) -> Array:
                logs = np.log(table.near(anchor, offset)[row])
                return np.asarray(logs - np.log(anchor + offset) if self.product else logs)

            return tabulate(log_tail, breaks, {}, table.bulk, table.accuracy, kinks=kinks).segments

        return {row: segments(row) for row in (CDF, SF)}
