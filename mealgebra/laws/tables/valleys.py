"""Cuts the segments of a table between modes that lie well apart.

A grid that is refined from a few first nodes finds the one peak of a segment, as all of the
segment slopes towards it. It may step over a second.
"""

import itertools
import math

import numpy as np

from mealgebra.laws.outline import distinct
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.laws.tables.tabulation import tabulate

_DEEP = 5.0  # e-folds below the lesser of two peaks
_NARROW = 0.3  # in a segment's coordinate, from a valley to the lesser peak
_RIPPLE = 1e-3  # a shallower valley is as good as level
_BELOW = 10.0  # e-folds below the floor, where a valley is deep enough to be cut
_SAMPLES = 1000


def cut_at_valleys(table: Table, floor: float) -> Table:
    """The same law, with a break wherever a peak above the floor could be stepped over."""
    valleys = [x for segment in table.segments for x in _valleys(segment, floor)]
    if not valleys:
        return table
    ends = [x for segment in table.segments for x in (segment.interval.low, segment.interval.high)]
    breaks = distinct([*ends, *valleys])
    return checked(
        tabulate(
            table.log_density, breaks, table.masses, table.bulk, table.accuracy, peaks=table.peaks
        )
    )


def _valleys(segment: Segment, floor: float) -> list[float]:
    found = []
    peaks = np.sort(segment.peaks[segment.height(segment.peaks) > floor])
    for left, right in itertools.pairwise(peaks):
        u = np.linspace(left, right, _SAMPLES)
        heights = np.maximum(segment.height(u), floor - _BELOW)
        lesser = 0 if heights[0] < heights[-1] else -1
        lowest = np.flatnonzero(heights == heights.min())[lesser]
        depth, distance = heights[lesser] - heights[lowest], abs(u[lesser] - u[lowest])
        if depth > _DEEP or (depth > _RIPPLE and distance < _NARROW):
            found.append(math.exp(segment.interval.log_value(u[[lowest]])[0]))
    return found
