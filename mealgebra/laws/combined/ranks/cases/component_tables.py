"""A component of the mixture of a sum of ranks, as a table with its probability.

Its density is known only as far as the grids reach, and is a straight line from there on. Its total
is not known beforehand, so the check is on the whole mixture.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.cases.grid_extent import GridExtent
from mealgebra.laws.combined.ranks.rank_refusals import SIMULATE
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.outline import Outline, distinct
from mealgebra.laws.tables.interval import Interval, from_nearer_end
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import LogDensity, Table
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.reach import reach

ROUGH_OVERESTIMATE = 3.0  # e-folds by which a rough density may be too high
END_CHORD = 4.0  # e-folds over which the slope at the end of a grid is read
# The log of the error allowed in a negligible density, so that it still falls.
_LOG_MAX_SLACK = -5.0
_GUESSED_PEAK_WIDTH = 2  # in the coordinate. It only spaces the first edges.


class WeightedLaw(NamedTuple):
    """A law, and the probability with which it is chosen."""

    law: Law
    weight: float


class _ComponentLaw(Tabled):
    """A law that is nothing but a table."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def table(self) -> Table:
        return self._table

    @property
    def outline(self) -> Outline:
        intervals = [segment.interval for segment in self.table.segments]
        ends = [end for interval in intervals for end in (interval.low, interval.high)]
        return Outline(distinct([*ends, *self.table.masses]), distinct(self.table.masses))

    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @property
    def typical(self) -> float:
        return self.table.bulk.centre


def mass_component(value: float, mass: float, accuracy: Accuracy) -> WeightedLaw | None:
    """None if the mass has underflowed."""
    return WeightedLaw(_ComponentLaw(Table([], {value: 1}, accuracy)), mass) if mass else None


def density_component(
    log_density: LogDensity,
    breaks: Sequence[float],
    *,
    peak: float,
    whole: LogDensity,
    extent: GridExtent,
) -> WeightedLaw | None:
    """None if it is below the floor. Its errors need only be small beside the `whole` density."""
    segments = []
    for low, high in itertools.pairwise(breaks):
        if segment := _fitted_segment(log_density, Interval(low, high), peak, whole, extent):
            segments.append(segment)
    if not segments:
        return None
    for segment in segments:
        rise, fall = segment.height.end_slopes
        if not rise > 0 > fall:
            raise AccuracyError(
                f"{SIMULATE}: the density of a sum of ranks does not die away at an end"
            )
    log_mass = float(np.logaddexp.reduce([segment.log_mass for segment in segments]))
    normalised = [segment.weighted(-log_mass) for segment in segments]
    return WeightedLaw(_ComponentLaw(Table(normalised, {}, extent.accuracy)), math.exp(log_mass))


def _fitted_segment(
    log_density: LogDensity, interval: Interval, peak: float, whole: LogDensity, extent: GridExtent
) -> Segment | None:
    height = _height_on(interval, log_density)
    whole_height = _height_on(interval, whole)
    rtol, floor = extent.accuracy.rtol, min(extent.accuracy.floors)

    def allowed_error(u: Array, heights: Array) -> Array:
        """For each panel: rtol, and what is hidden by the error of the whole or by the floor."""
        by_whole = math.log(rtol) + whole_height(u.ravel()).reshape(u.shape) - ROUGH_OVERESTIMATE
        by_floor = extent.floor(np.exp(interval.log_value(u)))
        log_slack = (np.maximum(by_whole, by_floor) - heights).min(axis=0)
        return np.asarray(rtol + np.exp(np.minimum(log_slack, _LOG_MAX_SLACK)))

    first, last = extent.limits(interval.width)
    (seed,) = interval.place(np.array([peak]))
    if not first < seed < last:  # the peak lies in another segment, or at an end
        seed = 0 if interval.bounded else math.log(extent.farthest_peak)
    edges = reach(height, np.array([seed]), _GUESSED_PEAK_WIDTH, (first, last), (floor, floor))
    if len(edges) < 2:
        return None
    for limit, outward in ((first, -END_CHORD), (last, END_CHORD)):
        if limit in edges:
            height = _continued(height, limit, outward)
            edges = np.union1d(edges, limit + outward)
    # The chords may pass the floor, and must not be cut off there.
    return Segment(interval, fit_panels(height, edges, allowed_error, floor=2 * floor))


def _height_on(interval: Interval, log_density: LogDensity) -> Function:
    """The log of the density of the interval's coordinate."""

    def height(u: Array) -> Array:
        return np.asarray(from_nearer_end(log_density, interval, u) + interval.log_stretch_at(u))

    return height


def _continued(height: Function, limit: float, outward: float) -> Function:
    """Past the limit, along its last chord. A tangent would magnify the errors of the grid."""
    inner, outer = height(np.array([limit - outward, limit]))

    def continued(u: Array) -> Array:
        chords_past = (u - limit) / outward
        heights = outer + (outer - inner) * chords_past
        within = chords_past < 0
        if within.any():
            heights[within] = height(u[within])
        return np.asarray(heights)

    return continued
