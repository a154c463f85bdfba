"""One smooth segment of an atom's law, as the axis of an integral.

The atom's symbol t runs over all positive numbers as the atom runs over the segment, as
`AtomRange` says. Integrals are taken in v = ln t. That is the segment's own coordinate, moved so
that the peak of the density is near v = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import UnknownMass
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF, PDF, SF, Curves
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.caching import cached, memoised_last
from mealgebra.numerics.tolerances import LOG_FLOOR, LOG_RANGE, TINY
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.zeros import PLAIN_GRID

# Panels end where the density has fallen so many nats from its peak. Far out they may be long.
_PANEL_FALLS = np.array([9.0, 30, 70, 150, 350, -LOG_FLOOR])
# Nearly all of the probability lies within this fall. For a normal law it is at ±2.45 deviations.
_BULK_FALL = 3.0
_DEVIATIONS_IN_BULK = 5
# The distances from the peak at which the fall is measured. They serve for a law of any width.
_DISTANCES_FROM_PEAK = np.geomspace(1e-7, 2 * LOG_RANGE, 300)
_MOST_WATCHED_PEAKS = 8  # each one adds cuts to the integrals over the other atoms
_MARKS_OF_A_PLAIN_TABLE = 16  # a table with fewer is smooth far from its peak
_GRID_STEPS_IN_PANEL = 3  # so that the search grid is fine wherever the panels are
_REMEMBERED_SEGMENTS = 32  # the cache keeps their tables alive, so it is bounded
# scale·t is clipped to this range, in which it and its inverse are normal doubles.
_LEAST_SCALED_T, _MOST_SCALED_T = 1e-305, 1e305


class AtomAxis:
    """An atom, given that it lies on one segment of its table. The `shift` is added to its values.

    Attributes
    ----------
    panel_ends
        Values of v between which the density is smooth and monotone.
    bulk_points
        Values of t at the two sides of the bulk, and at the peaks if there are several.
    width
        About the deviation of v, but at most 1.
    rtol
        The relative error of the density.
    """

    def __init__(self, law: Law, segment: Segment, shift: float) -> None:
        self._law = law
        self._segment = segment
        scale = 2.0 ** round(segment.peaks[0] / math.log(2))  # a power of two multiplies exactly
        self.atom_range = AtomRange(segment.interval.low, segment.interval.high, scale, shift)
        self._log_scale = math.log(scale)

        origin = segment.origin
        shape = _shape_of(origin.segment)
        self.panel_ends = shape.panel_ends + origin.shift - self._log_scale
        bulk = np.array([shape.bulk_start, shape.bulk_end, *shape.several_peaks])
        bulk = bulk + origin.shift - self._log_scale
        self.bulk_points = np.exp(bulk)
        bulk_start, bulk_end, *_ = bulk
        self.width = min((bulk_end - bulk_start) / _DEVIATIONS_IN_BULK, 1.0)

        self.rtol = law.table.accuracy.rtol
        self._unknown_mass = _unknown_mass_of(segment, law)

    @cached
    def grid(self) -> Array:
        """Values of v at which to search for what has no formula."""
        numbers = np.arange(len(self.panel_ends))
        places = np.arange(0, numbers[-1], 1 / _GRID_STEPS_IN_PANEL)
        return np.union1d(PLAIN_GRID, np.interp(places, numbers, self.panel_ends))

    @cached
    def mass_outside_panels(self) -> float:
        at_first, at_last = self.curves(np.exp(self.panel_ends[[0, -1]])).T
        return float(at_first[CDF] + at_last[SF])

    def density(self, v: Array) -> Array:
        """The density of v."""
        if isinstance(self._law, Gamma):  # its formula is quicker than its table
            value = np.exp(v + self._log_scale)
            return np.asarray(np.exp(self._law.log_density(value) + v + self._log_scale))
        return np.exp(self._segment.height(v + self._log_scale) - self._segment.log_mass)

    def density_along(self, v: Array) -> Array:
        """The same, more quickly, for a column of nodes on each panel."""
        return np.exp(self._segment.height.along(v + self._log_scale) - self._segment.log_mass)

    def curves(self, t: Array) -> Curves:
        """The density of v and the two tails, at a flat array of values of t."""
        s = np.clip(self.atom_range.scale * t, _LEAST_SCALED_T, _MOST_SCALED_T)
        length = self.atom_range.high - self.atom_range.low
        if length < math.inf:
            from_low = length / (1 + 1 / s)
            from_high = length / (1 + s)
            curves = self._segment.curves(from_low, from_high) / self._segment.mass
            slope = from_low / (1 + s)  # of the atom's value against v
        elif isinstance(self._law, Gamma):  # its formula is quicker than its table
            curves = self._law.curves(s)
            slope = s
        else:
            curves = self._segment.curves(s, np.full(s.shape, np.inf)) / self._segment.mass
            slope = s
        curves[PDF] *= slope
        return np.asarray(curves)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Values of t with about the atom's law."""
        grid = self.grid[(self.grid >= self.panel_ends[0]) & (self.grid <= self.panel_ends[-1])]
        cdf = self.curves(np.exp(grid))[CDF]
        return np.asarray(np.exp(np.interp(rng.random(count), cdf, grid)))

    def unknown_part(self, t: Array, values: Array) -> Array | float:
        """How much of a density or a tail at t is only the continuation of what the law knows."""
        lower, upper = self._unknown_mass
        if not (lower or upper):
            return 0.0
        return np.asarray(np.minimum(np.where(t < 1, lower, upper), values))


def _unknown_mass_of(segment: Segment, law: Law) -> UnknownMass:
    """The law's, as a share of the segment. Only a segment at an end of the law has any."""
    unknown = law.table.accuracy.unknown_mass
    mass = max(segment.mass, TINY)
    return UnknownMass(
        lower=unknown.lower / mass if segment.interval.low == law.outline.low else 0.0,
        upper=unknown.upper / mass if segment.interval.high == law.outline.high else 0.0,
    )


class _SegmentShape(NamedTuple):
    """Places in a segment's coordinate."""

    panel_ends: Array
    bulk_start: float
    bulk_end: float
    several_peaks: Array  # empty if there is only one


@memoised_last(_REMEMBERED_SEGMENTS)
def _shape_of(segment: Segment) -> _SegmentShape:
    """Panels end at the peak, at certain falls from it, and where the table's own panels do."""
    peak = segment.peaks[0]
    bulk_start, *lower_ends = _places_of_falls(segment, peak - _DISTANCES_FROM_PEAK)
    bulk_end, *upper_ends = _places_of_falls(segment, peak + _DISTANCES_FROM_PEAK)

    marks = segment.marks
    has_one_peak = len(segment.peaks) == 1
    if has_one_peak and len(marks) < _MARKS_OF_A_PLAIN_TABLE and not segment.kinked:
        needed = (marks > lower_ends[0]) & (marks < upper_ends[0])  # only those near the peak
    else:
        needed = (marks > lower_ends[-1]) & (marks < upper_ends[-1])
    panel_ends = np.unique([*lower_ends, *upper_ends, *marks[needed], peak])
    several_peaks = np.empty(0) if has_one_peak else segment.peaks[:_MOST_WATCHED_PEAKS]
    return _SegmentShape(panel_ends, bulk_start, bulk_end, several_peaks)


def _places_of_falls(segment: Segment, outwards: Array) -> Array:
    """On one side of the peak: where the bulk ends, and where each of the panels does.

    A fall counts only once the density stays that low, so a valley ends nothing.
    """
    outwards = np.clip(outwards, -LOG_RANGE, LOG_RANGE)
    falls = segment.height(segment.peaks[:1]) - segment.height(outwards)
    lasting_falls = np.minimum.accumulate(falls[::-1])[::-1]
    return np.asarray(np.interp([_BULK_FALL, *_PANEL_FALLS], lasting_falls, outwards))
