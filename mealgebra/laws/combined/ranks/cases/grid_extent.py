"""How far the grids of a sum of ranks must reach, and how well. The branches' tables tell.

Close enough to a break every curve is a power of the distance, and so a straight line in the
coordinate of an `Interval`. A grid can end there, and be continued as that line.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.combined.ranks.cases.pivot_ranges import CASE_FLOOR, BranchInPieces
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.chebyshev_grids import GridAxis

# The tolerance is what tables promise.
_CASE_ACCURACY = Accuracy(rtol=1e-9, floors=Floors(lower=CASE_FLOOR, upper=CASE_FLOOR))

# Bends are looked for at these log distances from an end, relative to a piece's peak.
_BEND_SEARCH = np.arange(-300.0, 1)
_LEAST_BEND_OF_A_CURVE = 0.02  # a change of slope from one e-fold to the next
_STRAIGHT_AFTER = 30.0  # e-folds past a curve's last bend, where its slope has all but 1e-11
# An endless piece is looked at on these e-folds past its peak. A heavy tail is followed no further.
_TAIL_SEARCH = np.linspace(0, 20.0, 100)

_GRID_MARGIN = 12.0  # e-folds by which a grid passes the nearest that a case is read to an end
_LEAST_DEPTH = 12.0  # e-folds towards each end, to which even the narrowest interval is computed
_FIRST_GRID_EDGES = np.array([-13.0, -4, 0, 4, 13])  # they resolve ln(1 + e^u) to the tolerance
_LEAST_END_PANEL = 2  # one of those edges that is nearer to an end of the grid is dropped


@attrs.frozen(kw_only=True)
class GridExtent:
    """Its lengths are distances from a break."""

    nearest: float  # within this, every curve is a power of the distance
    farthest: float
    nearest_peak: float  # of any piece
    farthest_peak: float
    least_power: float  # with which the mass of a piece leaves an end
    typical: float  # a value of the sum, which parts its two tails
    accuracy: Accuracy

    def floor(self, z: Array) -> Array:
        """The log of the probability that may be lost in the tail in which each z lies."""
        floors = self.accuracy.floors
        return np.where(z > self.typical, floors.upper, floors.lower)

    def limits(self, width: float, *, margin: float = 0) -> tuple[float, float]:
        """The coordinates between which an interval of this width is computed."""
        if width == math.inf:
            return math.log(self.nearest) - margin, math.log(self.farthest)
        depth = max(math.log(width / self.nearest), _LEAST_DEPTH) + margin
        return -depth, depth

    def first_axis(self, width: float) -> GridAxis:
        """The panels for an interval of this width, before they are refined."""
        low, high = self.limits(width, margin=_GRID_MARGIN)
        centre = math.log(self.farthest_peak) if width == math.inf else 0
        inner = _FIRST_GRID_EDGES + centre
        inner = inner[(inner > low + _LEAST_END_PANEL) & (inner < high - _LEAST_END_PANEL)]
        return GridAxis(np.array([low, *inner, high]))


def grid_extent(branches: Sequence[BranchInPieces], k: int, typical: float) -> GridExtent:
    worst = Accuracy.worst([_CASE_ACCURACY, *(branch.table.accuracy for branch in branches)])
    accuracy = Accuracy(rtol=worst.rtol, floors=worst.floors)
    bends, peaks, tops = [], [], []
    powers = [1.0]  # that of a density which is cut off where it is smooth, as at the pivot
    for branch in branches:
        for piece in branch.pieces:
            segment, interval = piece.segment, piece.segment.interval
            (from_low,), (from_high,) = np.exp(interval.log_distances(segment.peaks[:1]))
            rise, fall = segment.height.end_slopes
            peaks.append(min(from_low, from_high))
            bends.append(_first_bend(branch.table, interval.low, to_peak=from_low))
            powers.append(rise)
            if interval.bounded:
                bends.append(_first_bend(branch.table, interval.high, to_peak=-from_high))
                powers.append(-fall)
                tops.append(interval.high)
            else:
                tops.append(interval.low + _tail_length(segment, to_peak=from_low))
    # Branches that are nothing but masses have no lengths, and any grid will do.
    return GridExtent(
        nearest=min(bends) * math.exp(-_STRAIGHT_AFTER) if bends else 1,
        farthest=2 * k * max(tops) if tops else 1,  # twice the largest sum
        nearest_peak=min(peaks, default=1),
        farthest_peak=max(peaks, default=1),
        least_power=min(powers),
        typical=typical,
        accuracy=accuracy,
    )


def _first_bend(table: Table, end: float, *, to_peak: float) -> float:
    """The least distance from an end at which a curve above the floor is no power of it."""
    offsets = to_peak * np.exp(_BEND_SEARCH)
    log_tails = np.log(table.near(end, offsets)[[CDF, SF]])
    logs = np.array([table.log_density(end, offsets), *log_tails])
    bent = (abs(np.diff(logs, n=2)) > _LEAST_BEND_OF_A_CURVE) & (logs[:, 1:-1] > CASE_FLOOR)
    return float(abs(offsets[1:-1][bent.any(axis=0)]).min(initial=abs(to_peak)))


def _tail_length(endless: Segment, *, to_peak: float) -> float:
    """How far from its lower end a segment stays above the floor."""
    distances = to_peak * np.exp(_TAIL_SEARCH)
    alive = endless.height(np.log(distances)) > CASE_FLOOR
    return float(distances[alive].max(initial=to_peak))
