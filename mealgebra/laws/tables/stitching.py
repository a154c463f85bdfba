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

_TOO_FEW_TO_STITCH = 6  # segments; these are quick enough as they are
_LARGEST_STITCHED_JUMP = 7.0  # nats; an integral bounds a panel by either side of its ends
_BESIDE_A_SEAM = np.array([1e-9, 1e-14])  # distances from where two segments meet, relative to z
_LEVEL_AT_A_SEAM = 1e-5  # nats; between those, a density that is not steep changes by less


def stitched(table: Table, kinks: Array) -> Table:
    """The same law in fewer segments, whose panels end at the `kinks`; or else the table itself.

    The jumps are then placed only to within rounding.
    """
    if len(table.segments) <= _TOO_FEW_TO_STITCH:
        return table
    segments = [part for run in _runs(table.segments) for part in _joined(table, run, kinks)]
    if len(segments) == len(table.segments):
        return table
    return attrs.evolve(table, segments=segments)


def _runs(segments: Sequence[Segment]) -> Iterator[list[Segment]]:
    """The segments in groups, each of which can be one."""
    run = [segments[0]]
    for before, after in itertools.pairwise(segments):
        if not _meet_plainly(before, after):
            yield run
            run = []
        run.append(after)
    yield run


@np.errstate(invalid="ignore")
def _meet_plainly(before: Segment, after: Segment) -> bool:
    """Whether the density is level on both sides of their seam, and of a like size."""
    seam = after.interval.low
    left = before.log_density(seam, -seam * _BESIDE_A_SEAM)
    right = after.log_density(seam, seam * _BESIDE_A_SEAM)
    level = np.ptp(left) < _LEVEL_AT_A_SEAM and np.ptp(right) < _LEVEL_AT_A_SEAM
    return bool(level and abs(left[0] - right[0]) < _LARGEST_STITCHED_JUMP)


def _joined(table: Table, run: list[Segment], kinks: Array) -> Sequence[Segment]:
    if len(run) == 1:
        return run
    bins = Table(run, masses={}, accuracy=table.accuracy)
    ends = run[0].interval.low, run[-1].interval.high
    seams = np.union1d(kinks, [segment.interval.low for segment in run])
    joined = tabulate(bins.log_density, ends, bins.masses, bins.bulk, bins.accuracy, kinks=seams)
    return joined.segments
