"""A stretch of a law on which its density is smooth."""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.rows import Curves
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.running_integrals import RunningIntegrals, SampledHeights
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.chebyshev_panels import Panels
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.owned_panels import panels_between
from mealgebra.numerics.tolerances import LOG_RANGE

# How far along a straight line an integral is cut. The last is far enough for a slope of 0.001.
_CUTS_ALONG_A_LINE = np.array([5, 40, 400, 40_000.0])
_FARTHEST_COORDINATE = 1e9  # it stands in for infinity, at which a polynomial would be NaN
_MARKED_PEAK_NATS = 1  # a peak that rises less above the ends of its panel needs no mark
_BESIDE_A_JOINT = 1e-9  # in the coordinate; two panels are compared so far from where they meet
_SMOOTH_JOINT_RTOL = 1e-5  # a smaller step in height or slope there is only the error of the fit
_UNIT_SLOPE_ATOL = 1e-7  # a line whose slope is so near 1 is a density that is finite at its end


class Origin(NamedTuple):
    """The segment that another is a copy of, but for a shift of the coordinate."""

    segment: "Segment"
    shift: float


@attrs.frozen(eq=False, slots=False)
class Segment(Caching):
    """`height` is the logarithm of the density of the interval's coordinate.

    It is a polynomial on each panel, and a straight line beyond the first and the last. A segment
    that is only `moved` from another shares that one's work.
    """

    interval: Interval
    height: Panels
    moved: Origin | None = None

    @property
    def origin(self) -> Origin:
        """What it was moved from; or else itself."""
        return self.moved or Origin(self, shift=0.0)

    def scaled(self, gain: float) -> "Segment":
        """The segment of gain · Z. In a bounded interval's coordinate, nothing changes."""
        interval = Interval(self.interval.low * gain, self.interval.high * gain)
        shift = 0 if interval.bounded else math.log(gain)
        origin = Origin(self.origin.segment, self.origin.shift + shift)
        return Segment(interval, self.height.moved(right=shift, up=0), origin)

    def weighted(self, log_weight: float) -> "Segment":
        """With its density multiplied by a weight."""
        return Segment(self.interval, self.height.moved(right=0, up=log_weight))

    def onto(self, interval: Interval) -> "Segment":
        """The same shape and mass between other ends: shifted, and stretched if it is bounded."""
        return Segment(interval, self.height, self.origin)

    @cached
    def _samples(self) -> SampledHeights:
        return SampledHeights.of(self.height)

    @cached
    def peaks(self) -> Array:
        """The coordinates of the local maxima, the highest first."""
        if self.moved:
            return self.moved.segment.peaks + self.moved.shift
        u, heights = self._samples
        steps = np.diff(heights, prepend=-np.inf, append=-np.inf)
        tops = np.flatnonzero((steps[:-1] > 0) & (steps[1:] <= 0))
        return np.asarray(u[tops[np.argsort(-heights[tops])]])

    @cached
    def marks(self) -> Array:
        """Coordinates between which the height is one polynomial, and about largest at an end."""
        if self.moved:
            return self.moved.segment.marks + self.moved.shift
        edges, peaks = self.height.edges, self.peaks
        after = np.clip(edges.searchsorted(peaks), 1, len(edges) - 1)
        higher_end = np.maximum(self.height(edges[after - 1]), self.height(edges[after]))
        stands_out = self.height(peaks) > higher_end + _MARKED_PEAK_NATS
        return np.sort(np.concatenate([edges, peaks[stands_out]]))

    @cached
    def cuts(self) -> Array:
        """Where the panels of an integral end: at the marks, and far along the straight lines."""
        before = self.marks[0] - _CUTS_ALONG_A_LINE[::-1]
        after = self.marks[-1] + _CUTS_ALONG_A_LINE
        return np.concatenate([before, self.marks, after])

    @cached
    def kinked(self) -> bool:
        """Whether the height may jump or turn where two panels meet."""
        joints = self.height.edges[1:-1]
        before, after = joints - _BESIDE_A_JOINT, joints + _BESIDE_A_JOINT
        slopes = self.height.slope(before)
        allowed = _SMOOTH_JOINT_RTOL * (1 + abs(slopes))
        jumps = abs(self.height(before) - self.height(after)) > allowed
        turns = abs(slopes - self.height.slope(after)) > allowed
        return bool((jumps | turns).any())

    @cached
    def log_mass(self) -> float:
        if self.moved:
            return self.moved.segment.log_mass
        panels = panels_between(self.cuts[None])
        return float(integrate_logs(lambda _, u: self.height.along(u), panels, count=1).item())

    @property
    def mass(self) -> float:
        return math.exp(self.log_mass) if self.log_mass < LOG_RANGE else math.inf

    def dies_away(self, negligible: float) -> bool:
        """Whether both straight lines fall, and hold no more than this beyond the last cuts."""
        lower_slope, upper_slope = self.height.end_slopes
        if not lower_slope > 0 > upper_slope:
            return False
        log_beyond = self.height(self.cuts[[0, -1]]) - np.log([lower_slope, -upper_slope])
        return bool(log_beyond.max() < math.log(negligible))

    @np.errstate(all="ignore")
    def log_density(self, anchor: float, offset: Array) -> Array:
        """That of z, at anchor + offset. It is -inf outside the interval, and at its ends."""
        left, right = self.interval.distances(anchor, offset)
        log_stretch = self.interval.log_stretch(np.log(left), np.log(right))
        logs = self.height(self.interval.coordinate(left, right)) - log_stretch
        return np.where((left > 0) & (right > 0), logs, -np.inf)

    @np.errstate(all="ignore")
    def curves(self, left: Array, right: Array) -> Curves:
        """The density, and the segment's mass on each side, at these distances from its ends."""
        u = self.interval.coordinate(left, right)
        heights = self.height(np.clip(u, -_FARTHEST_COORDINATE, _FARTHEST_COORDINATE))
        density = np.exp(heights - self.interval.log_stretch(np.log(left), np.log(right)))
        if not left.all():
            density[left == 0] = self._density_at_low
        below, above = self._masses_beside(u, heights)
        return np.asarray(np.maximum([density, below, above], 0))

    def _masses_beside(self, u: Array, heights: Array) -> tuple[Array, Array]:
        """Below and above u. Out on a straight line, the outer one is exp(height) / |slope|."""
        integrals = self._running_integrals
        below, above = integrals(u)
        lower_slope, upper_slope = self.height.end_slopes
        on_lower_line = u < integrals.edges[0]
        if on_lower_line.any():
            below[on_lower_line] = np.exp(heights[on_lower_line]) / lower_slope
            above[on_lower_line] = integrals.total - below[on_lower_line]
        on_upper_line = u > integrals.edges[-1]
        if on_upper_line.any():
            above[on_upper_line] = np.exp(heights[on_upper_line]) / -upper_slope
            below[on_upper_line] = integrals.total - above[on_upper_line]
        return below, above

    @cached
    def _running_integrals(self) -> RunningIntegrals:
        if self.moved:
            return self.moved.segment._running_integrals.shifted(self.moved.shift)
        return RunningIntegrals.of(self.height, self._samples)

    @property
    def _density_at_low(self) -> float:
        """The limit at the lower end, where the density is a multiple of (z - low)^(slope - 1)."""
        slope, _ = self.height.end_slopes
        if abs(slope - 1) < _UNIT_SLOPE_ATOL:
            u = self.height.edges[:1]
            log_density = (self.height(u) - self.interval.log_stretch_at(u)).item()
            return math.exp(min(log_density, LOG_RANGE))
        return math.inf if slope < 1 else 0.0


def larger_end(values: Array) -> Array:
    """For values at sorted cuts, the larger at the ends of each panel: a bound, between marks."""
    return np.asarray(np.maximum(values[..., 1:], values[..., :-1]))
