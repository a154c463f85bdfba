"""Builds the table of a density, with one segment between each two breaks.

For each segment, in the coordinate u of its interval:

1. Set the limits of u, by how near each end the density is worth asking for.
2. Walk out from the bulk and the peaks, to the floors or the limits. That gives the first edges.
3. Add edges at the kinks, and at short steps towards an end where the density is noisy.
4. Halve the panels until each is within its tolerance.

The total is not checked here. table_checks.py does that.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.tables.interval import Interval, from_nearer_end
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import LogDensity, Table
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.chebyshev_panels import CHEBYSHEV_TERMS, Function
from mealgebra.numerics.reach import reach
from mealgebra.numerics.tolerances import FEW_ROUNDINGS, LOG_RANGE, SAME_POINT

# The logarithm of how near a break the density is asked for, relative to the break.
_LOG_NEAREST_IF_COARSE = math.log(1e-11)  # the distance has four digits left there
_LOG_NEAREST_IF_BLURRED = math.log(1e-14)  # the break is placed only to within rounding
_LOG_NEAREST_IF_INNER = math.log(1e-45)  # no double is so near, but a weak term past a mass may be
_LOG_BELOW_CLOSE_PEAK = math.log(1e-25)  # such a term is followed this far below its own peak
_LEAST_COORDINATE_LIMIT = 3  # either way, even in an interval that is narrower than those distances

_SEED_BELOW_SCALE = 2  # with no bulk to go by, an endless segment starts at exp(-2) of its `low`
_NOISY_PANEL_WIDTH = 4  # in u; the noise beside a coarse end grows by exp(4) across such a panel
_NOTICEABLE_NOISE = 1e-14  # less noise is far within any tolerance
_STILL_COARSE_OVER_RTOL = 100  # if no panel misses its tolerance by this factor, none was coarse

# A tail that ends so far above its floor, and yet so low, has underflowed on the way.
_SHORT_OF_FLOOR_NATS = 30
_HIGHEST_UNDERFLOW = -200


class _BreakSide(NamedTuple):
    """How the density may be asked for beside one end of a segment."""

    is_noisy: bool  # whether the distance to that end carries the rounding of z
    log_nearest: float


def _break_side(accuracy: Accuracy, *, is_inner: bool, blurred: bool) -> _BreakSide:
    if accuracy.coarse:
        return _BreakSide(is_noisy=True, log_nearest=_LOG_NEAREST_IF_COARSE)
    if not is_inner:
        return _BreakSide(is_noisy=False, log_nearest=-math.inf)
    if blurred:
        return _BreakSide(is_noisy=True, log_nearest=_LOG_NEAREST_IF_BLURRED)
    return _BreakSide(is_noisy=False, log_nearest=_LOG_NEAREST_IF_INNER)


@np.errstate(all="ignore")
def tabulate(
    log_density: LogDensity,
    breaks: Sequence[float],
    masses: Mapping[float, float],
    bulk: Bulk,
    accuracy: Accuracy,
    *,
    peaks: Array | None = None,
    close_peaks: Mapping[float, Sequence[float]] | None = None,
    kinks: Array | None = None,
    within: tuple[float, float] | None = None,
    blurred: bool = False,
) -> Table:
    """The table of a density, before its total is checked.

    `peaks` must not be stepped over, nor `close_peaks`, which are given as distances past a break.
    At the `kinks` the density is neither steep nor singular, so they end a panel and no segment.
    A smooth law is asked only `within` those values of ln z.
    A `blurred` density is coarse beside its inner breaks, though not at the ends of its support.
    """
    segments = []
    floors = accuracy.floors
    for low, high in itertools.pairwise(breaks):
        builder = _SegmentBuilder(
            log_density=log_density,
            interval=Interval(low, high),
            bulk=bulk,
            accuracy=accuracy,
            low_side=_break_side(accuracy, is_inner=low != breaks[0], blurred=blurred),
            high_side=_break_side(accuracy, is_inner=high != breaks[-1], blurred=blurred),
        )
        close = builder.places_past_low((close_peaks or {}).get(low, []))
        limits = within or builder.limits(close)
        places = close if peaks is None else np.append(builder.interval.place(peaks), close)
        edges = builder.first_edges(places, limits)
        if len(edges) < 2:  # the density is below the floors throughout
            continue
        segment = builder.fitted(edges, kinks, floor=min(floors))
        segments.append(segment)
        floors = Floors(
            lower=_floor_reached(floors.lower, segment, end=edges[0], limit=min(limits)),
            upper=_floor_reached(floors.upper, segment, end=edges[-1], limit=max(limits)),
        )
    coarse = accuracy.coarse and _shows_noise(segments, accuracy)
    return Table(segments, masses, attrs.evolve(accuracy, floors=floors, coarse=coarse))


def _floor_reached(floor: float, segment: Segment, *, end: float, limit: float) -> float:
    """The floor, or the height at this end of the walk if the tail underflowed there."""
    height = float(segment.height(np.array([end])).item())
    underflowed = end != limit and floor + _SHORT_OF_FLOOR_NATS < height < _HIGHEST_UNDERFLOW
    return height if underflowed else floor


def _shows_noise(segments: Sequence[Segment], accuracy: Accuracy) -> bool:
    allowed = _STILL_COARSE_OVER_RTOL * accuracy.rtol
    return any(segment.height.errors.max() > allowed for segment in segments)


@attrs.frozen(kw_only=True)
class _SegmentBuilder:
    """The steps for one segment. A *place* is a value of its coordinate."""

    log_density: LogDensity
    interval: Interval
    bulk: Bulk
    accuracy: Accuracy
    low_side: _BreakSide
    high_side: _BreakSide

    def places_past_low(self, distances: Sequence[float]) -> Array:
        """The places at these distances from the lower end, for those that lie inside."""
        left = np.array(distances)
        places = self.interval.coordinate(left, self.interval.width - left)
        return np.asarray(places[np.isfinite(places)])

    def limits(self, close_peaks: Array) -> tuple[float, float]:
        """The places at which the distance to each end is as small as is worth asking for."""
        interval = self.interval
        first = max(np.log(interval.low) + self.low_side.log_nearest, -LOG_RANGE)
        last = LOG_RANGE
        if interval.bounded:
            log_right = max(np.log(interval.high) + self.high_side.log_nearest, -LOG_RANGE)
            first = min(first - math.log(interval.width), -_LEAST_COORDINATE_LIMIT)
            last = max(math.log(interval.width) - log_right, _LEAST_COORDINATE_LIMIT)
        if len(close_peaks) and not self.low_side.is_noisy:
            first = min(first, close_peaks.min() + _LOG_BELOW_CLOSE_PEAK)
        return first, last

    def first_edges(self, peaks: Array, limits: tuple[float, float]) -> Array:
        """Edges out to the floors or the limits, with one at each peak outside the bulk."""
        first, last = limits
        centre, width = self._place_of_bulk(first, last)
        peaks = peaks[(peaks > first) & (peaks < last) & (abs(peaks - centre) > width)]
        return reach(self._height, np.append(centre, peaks), width, limits, self.accuracy.floors)

    def _place_of_bulk(self, first: float, last: float) -> tuple[float, float]:
        """Its centre and its width in the coordinate; or a guess, if it is not well inside."""
        z = self.bulk.centre * np.exp(self.bulk.width * np.array([-1, 0, 1]))
        low, centre, high = self.interval.place(z)
        width = min(high - centre, centre - low, max(1, self.bulk.width))
        if width > 0 and first < centre < last:
            return centre, width
        if self.interval.bounded:
            return 0, 1
        return math.log(self.interval.low or 1) - _SEED_BELOW_SCALE, 1

    def fitted(self, edges: Array, kinks: Array | None, floor: float) -> Segment:
        height: Function = self._height
        if self._has_noisy_end:
            edges = np.union1d(edges, self._edges_in_noise(edges[0], edges[-1]))
        if kinks is not None:
            inner = kinks[(kinks > self.interval.low) & (kinks < self.interval.high)]
            if len(inner):
                height, places = self._one_sided_height(inner)
                edges = np.union1d(edges, places[(places > edges[0]) & (places < edges[-1])])
        panels = fit_panels(height, edges, self._tolerance, floor=floor, zeros=self.accuracy.zeros)
        return Segment(self.interval, panels)

    def _height(self, u: Array) -> Array:
        """The logarithm of the density of u."""
        logs = from_nearer_end(self.log_density, self.interval, u)
        return np.asarray(logs + self.interval.log_stretch_at(u))

    def _one_sided_height(self, kinks: Array) -> tuple[Function, Array]:
        """A height for `fit_panels` in which each panel sees its own side of a jump.

        A panel's outer nodes lie on the kinks, so they are drawn in by the rounding of those.
        The places of the kinks are returned too.
        """
        left, right = kinks - self.interval.low, self.interval.high - kinks
        places = self.interval.coordinate(left, right)
        rounding = SAME_POINT * (1 + abs(places) + abs(np.log(left)))
        starts = np.append(-np.inf, places + rounding)
        stops = np.append(places - rounding, np.inf)

        def height(u: Array) -> Array:
            nodes = u.reshape(CHEBYSHEV_TERMS, -1)  # a column for each panel
            kinks_below = places.searchsorted(nodes[CHEBYSHEV_TERMS // 2])
            return self._height(np.clip(nodes, starts[kinks_below], stops[kinks_below]).ravel())

        return height, places

    @property
    def _has_noisy_end(self) -> bool:
        return self.low_side.is_noisy or self.high_side.is_noisy

    def _noise(self, u: Array) -> Array:
        """The relative rounding of the distances to those ends that are noisy."""
        log_left, log_right = self.interval.log_distances(u)
        magnification = np.zeros(u.shape)
        if self.low_side.is_noisy:
            magnification += self.interval.low * np.exp(-log_left)
        if self.high_side.is_noisy and self.interval.bounded:
            magnification += self.interval.high * np.exp(-log_right)
        return FEW_ROUNDINGS * magnification

    def _edges_in_noise(self, first: float, last: float) -> Array:
        """A panel is allowed the noise of its worst node, so where that grows it must be short."""
        width = _NOISY_PANEL_WIDTH
        steps = np.arange(np.ceil(first / width), np.ceil(last / width)) * width
        return np.asarray(steps[self._noise(steps) > _NOTICEABLE_NOISE])

    def _tolerance(self, u: Array, heights: Array) -> Array:
        """For each panel, a column of nodes: rtol, plus the floor over its top, plus its noise."""
        floors = self.accuracy.floors
        is_upper = self.interval.log_value(u[0]) > math.log(self.bulk.centre)
        floor = np.where(is_upper, floors.upper, floors.lower)
        allowed = self.accuracy.rtol + np.exp(np.minimum(floor - heights.max(axis=0), 0))
        if self._has_noisy_end:
            slope = abs(heights[-1] - heights[0]) / (u[-1] - u[0])
            allowed += self._noise(u).max(axis=0) * (1 + slope)
        return np.asarray(allowed)
