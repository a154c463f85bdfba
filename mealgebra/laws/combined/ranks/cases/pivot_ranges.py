"""The ranges in which the pivot may lie, and the roles that each branch can play in each.

Values *past* the pivot are those that count: above it for the strongest, and below it otherwise.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.ranked_branches import RankedBranches
from mealgebra.laws.outline import distinct
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.valleys import cut_at_valleys

# The log of the least probability to which the cases are computed. Tables go far deeper.
CASE_FLOOR = -300.0


class LineInPivot(NamedTuple):
    """slope·x + offset. The offset is exact, so that sums in any order give one line."""

    slope: int
    offset: Fraction

    @classmethod
    def constant(cls, value: float) -> "LineInPivot":
        return cls(slope=0, offset=Fraction(value))

    def plus(self, other: "LineInPivot") -> "LineInPivot":
        return LineInPivot(self.slope + other.slope, self.offset + other.offset)

    def at(self, x: float) -> float:
        if x == math.inf:
            return math.inf if self.slope else float(self.offset)
        return float(self.slope * Fraction(x) + self.offset)


THE_PIVOT = LineInPivot(slope=1, offset=Fraction(0))


class DensityPiece(NamedTuple):
    """The density of the branch with this number, between two values within one segment."""

    branch: int
    low: float
    high: float
    segment: Segment

    def covers(self, low: float, high: float) -> bool:
        """Whether these values bound a stretch, and it lies within the piece."""
        return self.low <= low < high <= self.high

    def between(self, low: float, high: float) -> "DensityPiece":
        return self._replace(low=max(self.low, low), high=min(self.high, high))

    def log_density(self, from_low: Array, from_high: Array) -> Array:
        """At these distances from the piece's own ends."""
        interval = self.segment.interval
        left, _ = interval.distances(self.low, from_low)
        log_left = np.log(left)
        log_right = np.zeros(())  # the coordinate of an endless interval has no such term
        if interval.bounded:
            _, right = interval.distances(self.high, -from_high)
            log_right = np.log(right)
        height = self.segment.height(log_left - log_right)
        return np.asarray(height - interval.log_stretch(log_left, log_right))


class BranchInPieces(NamedTuple):
    """So many like branches. Their breaks are among those that all the branches share."""

    copies: int
    table: Table
    masses: dict[float, float]
    pieces: list[DensityPiece]


class PieceInCell(NamedTuple):
    """A piece that is as wide as a cell, with its lower end for a pivot at x."""

    start: LineInPivot
    piece: DensityPiece


class BranchRoles(NamedTuple):
    """What one branch can do, when the pivot is in a given range. The last three ways count."""

    may_be_left_out: bool
    may_be_pivot: bool
    masses: dict[float, float]
    convolved: list[PieceInCell]
    aside: list[DensityPiece]


@attrs.frozen(eq=False)
class PivotRange:
    """The pivot of the k strongest, or weakest, is between `low` and `high`, or ties there."""

    low: float
    high: float
    cell_width: LineInPivot | None  # None if cells have no end
    k: int
    strongest: bool
    branches: Sequence[BranchInPieces]
    roles: Sequence[BranchRoles]

    @property
    def is_tie(self) -> bool:
        return self.low == self.high


def pivot_ranges(ranked: RankedBranches) -> list[PivotRange]:
    """Everywhere that the pivot may lie: the ties first, and then the stretches."""
    tables = [cut_at_valleys(law.table, CASE_FLOOR) for law in ranked.laws]
    intervals = [segment.interval for table in tables for segment in table.segments]
    ends = [end for interval in intervals for end in (interval.low, interval.high)]
    breaks = distinct([*ends, *(point for table in tables for point in table.masses)])
    branches = [
        _in_pieces(number, table, copies, breaks)
        for number, (table, copies) in enumerate(zip(tables, ranked.counts, strict=True))
    ]
    ties = [(x, x) for x in breaks if any(x in branch.masses for branch in branches)]
    stretches = [ends for ends in itertools.pairwise(breaks) if _covering(branches, *ends)]

    found = []
    for low, high in ties + stretches:
        width = _cell_width(branches, low, high, strongest=ranked.strongest)
        roles = [_roles(x, low, high, width, strongest=ranked.strongest) for x in branches]
        found.append(PivotRange(low, high, width, ranked.k, ranked.strongest, branches, roles))
    return found


def _in_pieces(number: int, table: Table, copies: int, breaks: Sequence[float]) -> BranchInPieces:
    def shared(x: float) -> float:
        """The break from which x differs by no more than rounding."""
        return x if x in breaks else min(breaks, key=lambda other: abs(other - x))

    masses = {shared(point): mass for point, mass in table.masses.items()}
    pieces = [
        DensityPiece(number, shared(segment.interval.low), shared(segment.interval.high), segment)
        for segment in table.segments
    ]
    return BranchInPieces(copies, table, masses, pieces)


def _covering(branches: Sequence[BranchInPieces], low: float, high: float) -> list[DensityPiece]:
    return [piece for branch in branches for piece in branch.pieces if piece.covers(low, high)]


def _past(
    pieces: Sequence[DensityPiece], value: float, *, strongest: bool
) -> Iterator[DensityPiece]:
    """What there is of the pieces on the side of a value where branches count."""
    for piece in pieces:
        rest = piece.between(value, math.inf) if strongest else piece.between(0.0, value)
        if rest.low < rest.high:
            yield rest


def _cell_width(
    branches: Sequence[BranchInPieces], low: float, high: float, *, strongest: bool
) -> LineInPivot | None:
    """In a stretch, a cell reaches from the pivot to the nearest end of a piece that covers it.

    At a tie, it has the width that most of the pieces have.
    """
    if low == high:
        votes = Counter[float]()
        for branch in branches:
            for piece in _past(branch.pieces, low, strongest=strongest):
                votes[piece.high - piece.low] += branch.copies
        width = max(votes, key=lambda width: votes[width], default=math.inf)
        return LineInPivot.constant(width) if width < math.inf else None
    covering = _covering(branches, low, high)
    if not strongest:
        return LineInPivot(slope=1, offset=-Fraction(max(piece.low for piece in covering)))
    end = min(piece.high for piece in covering)
    return LineInPivot(slope=-1, offset=Fraction(end)) if end < math.inf else None


def closing_value(cell_width: LineInPivot | None) -> float:
    """The value to which the cells of a stretch reach. With the pivot there, they have no width."""
    return math.inf if cell_width is None else float(-cell_width.offset / cell_width.slope)


def _roles(
    branch: BranchInPieces,
    low: float,
    high: float,
    cell_width: LineInPivot | None,
    *,
    strongest: bool,
) -> BranchRoles:
    """A piece that covers the range moves with the pivot for one cell. All else stands still."""
    moving: list[PieceInCell] = []
    fixed: list[DensityPiece] = []
    for piece in branch.pieces:
        if not piece.covers(low, high):
            fixed += _past([piece], high if strongest else low, strongest=strongest)
            continue
        end = closing_value(cell_width)
        if strongest:
            moving.append(PieceInCell(THE_PIVOT, piece.between(low, end)))
        else:
            moving.append(PieceInCell(LineInPivot.constant(end), piece.between(end, high)))
        fixed += _past([piece], end, strongest=strongest)
    fitting = [piece for piece in fixed if _fills_a_cell(piece, cell_width)]

    values = [*branch.masses, *(x for piece in branch.pieces for x in (piece.low, piece.high))]
    if strongest:
        may_fall_short = min(values) < high
        masses_past = {x: mass for x, mass in branch.masses.items() if x >= high and x > low}
    else:
        may_fall_short = max(values) > low
        masses_past = {x: mass for x, mass in branch.masses.items() if x <= low and x < high}
    may_be_pivot = low in branch.masses if low == high else bool(moving)
    return BranchRoles(
        may_be_left_out=may_be_pivot or may_fall_short,
        may_be_pivot=may_be_pivot,
        masses=masses_past,
        convolved=moving + [PieceInCell(LineInPivot.constant(x.low), x) for x in fitting],
        aside=[piece for piece in fixed if piece not in fitting],
    )


def _fills_a_cell(fixed: DensityPiece, cell_width: LineInPivot | None) -> bool:
    if fixed.high == math.inf:
        return cell_width is None
    return cell_width == LineInPivot.constant(fixed.high - fixed.low)
