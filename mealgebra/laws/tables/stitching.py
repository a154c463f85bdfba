"""Joins the segments of a table across plain jumps, as between the bins of a histogram.

An integral over a segment spends a dozen panels on its two ends, where the density might be
singular. Over a stitched segment it spends one panel on each jump.
"""

import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.tabulation import tabulate

_FEW_SEGMENTS = 6  # these are quick enough as they are
_LARGEST_JUMP = 7.0  # in the logarithm; an integral bounds a panel by either side of its ends
_PROBES = np.array([1e-9, 1e-14])  # distances from a joint, as shares of its value
_LEVEL = 1e-5  # between those, the logarithm of a density that is not steep changes by less


def stitched(table: Table, kinks: Array) -> Table:
    """The same law in fewer segments, whose panels end at the `kinks`; or else the table itself.

    The jumps are then placed only to within rounding.
    """
    if len(table.segments) <= _FEW_SEGMENTS:
        return table
    segments = [part for run in _runs(table.segments) for part in _joined(table, run, kinks)]
    return attrs.evolve(table, segments=segments) if len(segments) < len(table.segments) else table


def _runs(segments: Sequence[Segment]) -> Iterator[list[Segment]]:
    run = [segments[0]]
    for before, after in itertools.pairwise(segments):
        if not _meet_plainly(before, after):
            yield run
            run = []
        run.append(after)
    yield run


@np.errstate(invalid="ignore")
def _meet_plainly(before: Segment, after: Segment) -> bool:
    """Whether the density is level on both sides of their joint, and of a like size."""
    joint = after.interval.low
    left = before.log_density(joint, -joint * _PROBES)
    right = after.log_density(joint, joint * _PROBES)
    level = np.ptp(left) < _LEVEL and np.ptp(right) < _LEVEL
    return bool(level and abs(left[0] - right[0]) < _LARGEST_JUMP)


def _joined(table: Table, run: list[Segment], kinks: Array) -> Sequence[Segment]:
    if len(run) == 1:
        return run
    own = Table(run, {}, table.accuracy)
    ends = run[0].interval.low, run[-1].interval.high
    joints = np.union1d(kinks, [segment.interval.low for segment in run])
    return tabulate(own.log_density, ends, {}, own.bulk, own.accuracy, kinks=joints).segments
