"""Cuts the segments of a table between modes that lie well apart.

A grid that is refined from a few first nodes finds the one peak of a segment, as all of the
segment slopes towards it. It may step over a second. So a valley between two peaks is cut if it is
deep, or if it is close to the lesser peak, which is then a narrow bump on the other's slope.
"""

import itertools
import math

import numpy as np

from mealgebra.laws.outline import distinct
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.laws.tables.tabulation import tabulate

_DEEP_VALLEY_NATS = 5.0  # below the lesser of two peaks
_NARROW_VALLEY = 0.3  # in a segment's coordinate, from a valley to the lesser peak
_RIPPLE_NATS = 1e-3  # a shallower valley is as good as level
_VALLEY_BELOW_FLOOR = 10.0  # nats; a valley is cut once it is so low, and not followed further
_VALLEY_SAMPLES = 1000  # between two peaks; the cut need not be at the very bottom


def cut_at_valleys(table: Table, floor: float) -> Table:
    """The same law, with a break wherever a peak above the floor could be stepped over."""
    valleys = [z for segment in table.segments for z in _valleys(segment, floor)]
    if not valleys:
        return table
    breaks = distinct([*table.segment_ends, *valleys])
    cut = tabulate(
        table.log_density, breaks, table.masses, table.bulk, table.accuracy, peaks=table.peaks
    )
    return checked(cut)


def _valleys(segment: Segment, floor: float) -> list[float]:
    """The values of z at which to cut the segment."""
    found = []
    peaks = np.sort(segment.peaks[segment.height(segment.peaks) > floor])
    for left, right in itertools.pairwise(peaks):
        u = np.linspace(left, right, _VALLEY_SAMPLES)
        heights = np.maximum(segment.height(u), floor - _VALLEY_BELOW_FLOOR)
        if heights[-1] <= heights[0]:  # so that the walk starts from the lesser peak
            u, heights = u[::-1], heights[::-1]
        bottom = heights.argmin()
        depth = heights[0] - heights[bottom]
        is_narrow = abs(u[0] - u[bottom]) < _NARROW_VALLEY
        if depth > _DEEP_VALLEY_NATS or (depth > _RIPPLE_NATS and is_narrow):
            found.append(math.exp(segment.interval.log_value(u[[bottom]]).item()))
    return found
