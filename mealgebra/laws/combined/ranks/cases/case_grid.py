"""The joint density of the pivot and a sum of ranks, on a grid.

Each case is smooth over the pivot's range and its own cell. Its logarithm is kept on Chebyshev
panels in the coordinates of `Interval`, in which a power at an end is a straight line. Rows are
points of the cell, and columns are values of the pivot. A case that lies on a line has one row, and
at a tie there is one column.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.cases.case_weights import (
    CaseWeights,
    RankCase,
    RoleChances,
    chances_at_tie,
    finite_log,
    weighted_cases,
)
from mealgebra.laws.combined.ranks.cases.cell_convolution import CellConvolution
from mealgebra.laws.combined.ranks.cases.grid_extent import GridExtent
from mealgebra.laws.combined.ranks.cases.pivot_ranges import THE_PIVOT, PieceInCell, PivotRange
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.interval import Interval, from_nearer_end
from mealgebra.numerics.caching import cached
from mealgebra.numerics.chebyshev_grids import GridAxis
from mealgebra.numerics.log_arithmetic import log_sum

_FIRST_CONVOLUTION_STEP = 0.5  # it is shortened until two rules agree


class FromEnds(NamedTuple):
    """How far some points are from the two ends of a range, each with all its digits."""

    low: Array
    high: Array

    @property
    def nearer(self) -> Array:
        return np.asarray(np.minimum(self.low, self.high))


@attrs.frozen(eq=False, slots=False)
class CaseGrid:
    """The grid that all the cases of one range of the pivot share."""

    where: PivotRange
    extent: GridExtent
    cell_axis: GridAxis
    pivot_axis: GridAxis | None  # None at a tie
    convolution_step: float = _FIRST_CONVOLUTION_STEP

    @classmethod
    def first(cls, where: PivotRange, extent: GridExtent) -> "CaseGrid":
        widest_cell = math.inf
        if where.cell_width is not None:
            last_pivot = min(where.high, where.low + extent.farthest)
            widest_cell = max(where.cell_width.at(where.low), where.cell_width.at(last_pivot))
        pivot_axis = None if where.is_tie else extent.first_axis(where.high - where.low)
        return cls(where, extent, extent.first_axis(widest_cell), pivot_axis)

    def weights(self) -> CaseWeights:
        """The log density of each case, per unit of the pivot and of the cell."""
        if self.pivot_axis is not None:
            return weighted_cases(self.where, self._chances(self.pivot_axis), self._convolve)
        chances, log_weights = chances_at_tie(self.where)
        by_draw = weighted_cases(self.where, chances, self._convolve)
        return {case: log_sum(weight + log_weights)[:, None] for case, weight in by_draw.items()}

    @property
    def convolution_size(self) -> int:
        """About how many terms one convolution has."""
        shares = self._convolution.share_count(self._in_cell.low.max())
        return len(self.cell_axis.nodes) * len(self._pivots.low) * shares

    def sums(self, case: RankCase) -> FromEnds:
        """At each node, how far the sum lies from the least and the greatest value of the case."""
        upper_line = case.upper_line(self.where) or case.line
        in_cell = self._in_cell if case.in_cell else FromEnds(np.zeros((1, 1)), np.zeros((1, 1)))
        return FromEnds(
            low=case.line.slope * self._pivots.low + in_cell.low,
            high=upper_line.slope * self._pivots.high + in_cell.high,
        )

    def log_room(self, case: RankCase) -> Array:
        """At each node, the log of about how far the pivot can move while the sum stays fixed.

        A weight times that room is about what the node gives to the density of the sum. Where no
        integral over the pivot is needed, the weight is that density, and the room counts as one.
        """
        if self.where.is_tie or not case.in_cell:
            return np.zeros(1)
        return np.asarray(np.log(np.minimum(self._pivots.nearer, self._in_cell.nearer)))

    @cached
    def _pivots(self) -> FromEnds:
        """Where each column lies in the pivot's range."""
        if self.pivot_axis is None:
            return FromEnds(np.zeros(1), np.zeros(1))
        interval = Interval(self.where.low, self.where.high)
        return FromEnds(*np.exp(interval.log_distances(self.pivot_axis.nodes)))

    @cached
    def _cell_units(self) -> Array:
        """For each column the width of the cell, or one if it has no end."""
        width = self.where.cell_width
        if width is None:
            return np.ones(1)
        # It is reckoned from the end at which it is least, so that nothing is subtracted.
        if width.slope < 0:
            return width.at(self.where.high) + self._pivots.high
        return width.at(self.where.low) + self._pivots.low

    @cached
    def _in_cell(self) -> FromEnds:
        """Where each node lies in its cell."""
        unit_cell = Interval(0, math.inf if self.where.cell_width is None else 1)
        log_low, log_high = unit_cell.log_distances(self.cell_axis.nodes[:, None])
        return FromEnds(np.exp(log_low) * self._cell_units, np.exp(log_high) * self._cell_units)

    def _chances(self, pivot_axis: GridAxis) -> list[RoleChances]:
        """Of each branch, for a pivot in a stretch."""
        low, high = self.where.low, self.where.high
        found = []
        for branch in self.where.branches:
            curves = from_nearer_end(branch.table.near, Interval(low, high), pivot_axis.nodes)
            left_out = finite_log(curves[CDF if self.where.strongest else SF])
            log_density = finite_log(np.zeros(len(left_out)))
            for piece in branch.pieces:
                if piece.covers(low, high):
                    log_density = piece.between(low, high).log_density(*self._pivots)
            found.append(RoleChances(left_out=left_out, pivot=log_density))
        return found

    def _log_density(self, added: PieceInCell) -> Array:
        """At each node. A piece that covers the pivot's range passes the cell by part of that."""
        from_low, from_high = self._in_cell
        if added.start == THE_PIVOT:
            from_low = self._pivots.low + from_low
        elif not self.where.strongest:
            from_high = from_high + self._pivots.high
        return added.piece.log_density(from_low, from_high)

    @cached
    def _convolution(self) -> CellConvolution:
        return CellConvolution(
            axis=self.cell_axis,
            bounded=self.where.cell_width is not None,
            units=self._cell_units,
            step=self.convolution_step,
            extent=self.extent,
        )

    def _convolve(self, added: PieceInCell, weights: CaseWeights) -> dict[RankCase, list[Array]]:
        """A sum that lies on a line only takes on the density of the piece."""
        if not weights:
            return {}
        piece = self._log_density(added)
        found = {case: [weight + piece] for case, weight in weights.items() if not case.in_cell}
        if in_cells := [case for case in weights if case.in_cell]:
            convolved = self._convolution.of(piece, [weights[case] for case in in_cells])
            found.update(zip(in_cells, convolved, strict=True))
        return found
