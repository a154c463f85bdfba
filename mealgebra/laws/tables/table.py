"""A law as a table: the logarithm of its density on each smooth stretch, and its point masses.

A table is built once, to a checked accuracy. After that it never calls its source again, so tables
can be made from tables to any depth.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.panels import TERMS, Function, Tolerance, fit_panels
from mealgebra.numerics.reach import reach
from mealgebra.numerics.tolerances import LOG_RANGE, SAME_POINT

# Takes an anchor and offsets from it, and gives the logarithm of the density there.
LogDensity = Callable[[float, Array], Array]

_ROUNDING = 1e-15
_COARSE_SLACK = 1e-8  # of the total, for the straight lines beside a coarse law's edges
_PASSED_ON = 1e-9  # the accuracy that tables promise
_PEAK_SLACK = 1000  # times its accuracy, by which a table that holds a peak may fall short of it
_COARSE_DEPTH = math.log(1e-11)  # how near an edge a coarse law is asked, relative to the edge
_BLURRED_DEPTH = math.log(1e-14)  # the same for a break that is placed only to within rounding
_INNER_DEPTH = math.log(1e-45)  # no double is so near a break, but a weak term past a mass may be
_BELOW_PEAK = math.log(1e-25)  # so such a term is followed at least this far below its own peak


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
        return math.fsum([*(s.mass for s in self.segments), *self.masses.values()])

    def normalised(self) -> "Table":
        """With the density scaled so that the total is one, which stops errors from adding up."""
        logs, wanted = [s.log_mass for s in self.segments], 1 - math.fsum(self.masses.values())
        if wanted < 0.5 or not logs:
            return self
        change = math.log(wanted) - float(np.logaddexp.reduce(logs))
        if abs(change) < 1e-14:
            return self
        return Table([s.scaled(1, change) for s in self.segments], self.masses, self.accuracy)

    def near(self, anchor: float, offset: Array) -> Array:
        """The rows PDF, CDF and SF at anchor + offset."""
        return in_batches(lambda part: self._near(anchor, part), 8192, offset)

    def _near(self, anchor: float, offset: Array) -> Array:
        values = np.zeros((3, len(offset)))
        if len(self.segments) == 1 and self._holds_all(anchor, offset):
            segment = self.segments[0]
            values += segment.curves(*segment.interval.distances(anchor, offset))
        else:
            ended, begun = self._counts(anchor, offset)
            below, above = self._running_masses
            values[CDF], values[SF] = below[ended], above[begun]
            for segment, inside in self._visited(ended, begun):
                left, right = segment.interval.distances(anchor, offset[inside])
                values[:, inside] += segment.curves(left, right)
        for point, weight in self.masses.items():
            passed = reached(point, anchor, offset)
            values[CDF] += weight * passed
            values[SF] += weight * ~passed
        np.minimum(values[CDF:], 1, out=values[CDF:])
        return values

    def log_density(self, anchor: float, offset: Array) -> Array:
        if len(self.segments) == 1:
            return self.segments[0].log_density(anchor, offset)
        logs = np.full(len(offset), -np.inf)
        for segment, inside in self._visited(*self._counts(anchor, offset)):
            logs[inside] = segment.log_density(anchor, offset[inside])
        return logs

    def _holds_all(self, anchor: float, offset: Array) -> bool:
        """Whether the first segment holds all the points, so that none need be looked up."""
        left, right = self.segments[0].interval.distances(anchor, offset)
        return bool(((left >= 0) & (right > 0)).all())

    def _counts(self, anchor: float, offset: Array) -> tuple[Array, Array]:
        """For each point, how many segments have ended by it, and how many have begun."""
        lows, highs = -np.array(
            [
                [apart(anchor, segment.interval.low) for segment in self.segments],
                [apart(anchor, segment.interval.high) for segment in self.segments],
            ]
        )
        return highs.searchsorted(offset, "right"), lows.searchsorted(offset, "right")

    def _visited(self, ended: Array, begun: Array) -> Iterator[tuple[Segment, Array]]:
        """The segments that hold any of the points, each with the places of its own points."""
        inside = np.flatnonzero(begun > ended)
        places = inside[ended[inside].argsort(kind="stable")]
        counts = np.bincount(ended[inside])
        stops = counts.cumsum()
        for i in np.flatnonzero(counts).tolist():
            yield self.segments[i], places[stops[i] - counts[i] : stops[i]]

    @cached
    def _running_masses(self) -> tuple[Array, Array]:
        """The mass of the first k segments, and of all the others. Each is summed from its end."""
        masses = np.array([segment.mass for segment in self.segments])
        return np.append(0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0)

    @cached
    def peaks(self) -> Array:
        """The values at which the law has its most prominent peaks and masses."""
        found = [
            np.exp(s.interval.log_value(s.peaks[: 8 if self.accuracy.zeros else None]))
            for s in self.segments
        ]
        return np.concatenate([*found, list(self.masses)])

    @cached
    def bulk(self) -> tuple[float, float]:
        """A value in the thick of the law, and about how widely ln z spreads around it."""
        if not self.segments:
            return max(self.masses, default=0) or 1.0, 1.0
        main = max(self.segments, key=lambda segment: segment.log_mass)
        u = main.peaks[:1]
        width = min(0.4 * math.exp(min(main.log_mass - main.height(u)[0], LOG_RANGE)), 30)
        low, centre, high = main.interval.log_value(u + width * np.array([-1, 0, 1]))
        return math.exp(centre), max((high - low) / 2, 1e-12)


def reached(point: float, anchor: float, offset: Array) -> Array:
    """Whether anchor + offset is at or past the point. A bare offset may be off by its rounding."""
    gap = apart(anchor, point)
    return np.asarray(gap + offset >= -2e-15 * min(abs(gap), point))


@np.errstate(all="ignore")
def tabulate(
    log_density: LogDensity,
    breaks: Sequence[float],
    masses: Mapping[float, float],
    bulk: tuple[float, float],
    accuracy: Accuracy,
    peaks: Array | None = None,
    within: tuple[float, float] | None = None,
    *,
    kinks: Array | None = None,
    close_peaks: Mapping[float, Sequence[float]] | None = None,
    blurred: bool = False,
) -> Table:
    """The table of a density, before its total is checked.

    `peaks` must not be stepped over, nor `close_peaks`, which are given as distances past a break.
    A smooth law is asked only `within` those values of ln z.
    At the `kinks` the density is neither steep nor singular, so they end a panel and no segment.
    A `blurred` density is coarse beside its inner breaks, though not at the ends of its support.
    """
    segments, floors = [], list(accuracy.floors)
    for low, high in itertools.pairwise(breaks):
        interval = Interval(low, high)
        height = _height(interval, log_density)
        inner = np.array([low != breaks[0], high != breaks[-1]])
        coarse_ends = accuracy.coarse | (blurred & inner)
        depths = np.where(inner, _BLURRED_DEPTH if blurred else _INNER_DEPTH, -np.inf)
        if accuracy.coarse:
            depths[:] = _COARSE_DEPTH
        limits = within or _limits(interval, depths)
        distances = np.array((close_peaks or {}).get(low, []))
        close = interval.coordinate(distances, high - low - distances)
        close = close[np.isfinite(close)]
        if len(close) and not coarse_ends[0]:
            limits = min(limits[0], close.min() + _BELOW_PEAK), limits[1]
        others = close if peaks is None else np.append(interval.place(peaks), close)
        edges = reach(height, *_seeds(interval, bulk, others, limits), limits, accuracy.floors)
        if len(edges) < 2:
            continue
        if coarse_ends.any():  # the noise grows towards an edge, and must not spread from there
            ladder = np.arange(*np.ceil(edges[[0, -1]] / 4)) * 4
            edges = np.union1d(edges, ladder[_edge_noise(interval, ladder, coarse_ends) > 1e-14])
        if kinks is not None and len(own := kinks[(kinks > low) & (kinks < high)]):
            height, edges = _with_kinks(height, edges, interval, own)
        tolerance = _tolerance(interval, accuracy, bulk[0], coarse_ends)
        panels = fit_panels(height, edges, tolerance, floor=min(floors), zeros=accuracy.zeros)
        segments.append(Segment(interval, panels))
        for side in (0, -1):  # a tail that underflowed before it reached the floor
            level = float(panels(edges[[side]])[0])
            if edges[side] != limits[side] and floors[side] + 30 < level < -200:
                floors[side] = level
    coarse = accuracy.coarse and any(s.height.errors.max() > 100 * accuracy.rtol for s in segments)
    return Table(
        segments, masses, attrs.evolve(accuracy, floors=(floors[0], floors[1]), coarse=coarse)
    )


def checked(table: Table) -> Table:
    """The table, if its total is one."""
    if not is_whole(table):
        total = f"its total probability is {table.total:.15g}"
        fault = total if _dies_away(table) else "its density does not die away at an edge"
        raise AccuracyError(
            f"Estimate it with me.simulate: a table failed its check, as {fault}. The law is too "
            "narrow or too widely spread for double precision"
        )
    return table.normalised()


def is_whole(table: Table) -> bool:
    """Whether the total is one, to the table's accuracy."""
    allowed = _total_slack(table.accuracy)
    return _dies_away(table) and abs(table.total - 1) <= allowed + _rounded_mass(table)


def _dies_away(table: Table) -> bool:
    return all(segment.dies_away(_total_slack(table.accuracy)) for segment in table.segments)


def _total_slack(accuracy: Accuracy) -> float:
    """The errors of many panels add up, and the tails past the floors are only straight lines."""
    at_edges = _COARSE_SLACK if accuracy.coarse else 0
    return 100 * accuracy.rtol + at_edges + 1e3 * math.exp(max(accuracy.floors))


def _rounded_mass(table: Table) -> float:
    """How much the rounding of z may add to the total of a narrow law, or take from it.

    A table is normalised as a whole. So a narrow peak may pass on only a little to other parts.
    """
    of_bulk = _ROUNDING / table.bulk[1]
    if of_bulk <= _PASSED_ON:
        return of_bulk
    peaks = [s.interval.log_value(s.peaks[:1]) for s in table.segments if s.mass > _PASSED_ON]
    spread = float(np.ptp(peaks)) if peaks else 0.0
    return max(_ROUNDING / max(table.bulk[1], spread), _PASSED_ON)


@np.errstate(all="ignore")
def holds_peaks(table: Table, log_density: LogDensity, peaks: Array) -> bool:
    """Whether the table has all of the density at those of the peaks that are above its floors."""
    peaks = peaks[(peaks > 0) & (peaks < math.inf)]
    logs = log_density(0, peaks)
    alive = logs + np.log(peaks) > max(table.accuracy.floors)
    missed = logs - table.log_density(0, peaks) > _PEAK_SLACK * table.accuracy.rtol
    return not (alive & missed).any()


def _height(interval: Interval, log_density: LogDensity) -> Function:
    def height(u: Array) -> Array:
        log_left, log_right = interval.log_distances(u)
        logs, upper = interval.log_stretch(log_left, log_right).copy(), log_right < log_left
        if not upper.all():
            logs[~upper] += log_density(interval.low, np.exp(log_left[~upper]))
        if upper.any():
            logs[upper] += log_density(interval.high, -np.exp(log_right[upper]))
        return np.asarray(logs)

    return height


def _with_kinks(
    height: Function, edges: Array, interval: Interval, kinks: Array
) -> tuple[Function, Array]:
    """The height for `fit_panels`, which sees each panel's own side of a jump; and its edges."""
    places = interval.coordinate(kinks - interval.low, interval.high - kinks)
    blurs = SAME_POINT * (1 + abs(places) + abs(np.log(kinks - interval.low)))
    starts, stops = np.append(-np.inf, places + blurs), np.append(places - blurs, np.inf)

    def one_sided(u: Array) -> Array:
        nodes = u.reshape(TERMS, -1)
        stretch = places.searchsorted(nodes[TERMS // 2])
        return height(np.clip(nodes, starts[stretch], stops[stretch]).ravel())

    return one_sided, np.union1d(edges, places[(places > edges[0]) & (places < edges[-1])])


def _limits(interval: Interval, depths: Array) -> tuple[float, float]:
    """The coordinates at which the distance to each end is as small as it is worth asking for."""
    left, right = np.maximum(np.log([interval.low, interval.high]) + depths, -LOG_RANGE)
    if not interval.bounded:
        return left, LOG_RANGE
    width = math.log(interval.high - interval.low)
    return min(left - width, -3), max(width - right, 3)


def _seeds(
    interval: Interval, bulk: tuple[float, float], others: Array, limits: tuple[float, float]
) -> tuple[Array, float]:
    """The coordinates of the bulk and of the other peaks, and the bulk's width."""
    low, centre, high = interval.place(bulk[0] * np.exp(bulk[1] * np.array([-1, 0, 1])))
    width = min(high - centre, centre - low, max(1, bulk[1]))
    if not (width > 0 and limits[0] < centre < limits[1]):  # the bulk is at an edge, or elsewhere
        centre, width = 0 if interval.bounded else math.log(interval.low or 1) - 2, 1
    others = others[(others > limits[0]) & (others < limits[1]) & (abs(others - centre) > width)]
    return np.append(centre, others), width


def _edge_noise(interval: Interval, u: Array, coarse_ends: Array) -> Array:
    """The relative rounding of the distances to those ends of the interval that are coarse."""
    ends = zip((interval.low, interval.high), interval.log_distances(u), coarse_ends, strict=True)
    ratios = (end * np.exp(-log_gap) for end, log_gap, coarse in ends if coarse and end < math.inf)
    return _ROUNDING * sum(ratios, np.zeros(u.shape))


def _tolerance(
    interval: Interval, accuracy: Accuracy, centre: float, coarse_ends: Array
) -> Tolerance:
    def allowed(u: Array, heights: Array) -> Array:
        above = interval.log_value(u[0]) > math.log(centre)
        floor = np.where(above, accuracy.floors[1], accuracy.floors[0])
        errors = accuracy.rtol + np.exp(np.minimum(floor - heights.max(0), 0))
        if coarse_ends.any():
            slope = abs(heights[-1] - heights[0]) / (u[-1] - u[0])
            errors += _edge_noise(interval, u, coarse_ends).max(0) * (1 + slope)
        return np.asarray(errors)

    return allowed
