"""The density of the sum in one case, from its joint density w with the pivot.

The cell of a case runs from the line L(x) to the line U(x), and both rise with the pivot x. The
density at z is the integral of w over the pivots whose cell holds z. Those run from x_U, where U
passes z, to x_L, where L does, as far as they lie in the pivot's range:

    f(z) = ∫ w(x, z) dx, from start = max(low, x_U) to stop = min(high, x_L).

The grid gives w against the two coordinates

    ln(x - low) - ln(high - x)   and   ln(z - L(x)) - ln(U(x) - z),

where z - L(x) = L'·(x_L - x) and U(x) - z = U'·(x - x_U). A second term is missing if there is no
such end. Any of these four distances may be tiny, so none is found by subtraction: each is the
distance from x to the start or the stop, plus a gap that depends on z alone.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.cases.case_grid import CaseGrid
from mealgebra.laws.combined.ranks.cases.case_weights import RankCase
from mealgebra.laws.combined.ranks.cases.component_tables import ROUGH_OVERESTIMATE
from mealgebra.laws.combined.ranks.cases.pivot_ranges import LineInPivot, closing_value
from mealgebra.laws.outline import apart
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.table import LogDensity
from mealgebra.numerics.chebyshev_grids import GridAxis, on_surface
from mealgebra.numerics.log_arithmetic import log_add
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.owned_panels import panels_between

# The first panels of t = ln(x - start) - ln(stop - x). They reach almost as far as doubles do.
_FIRST_PIVOT_CUTS = np.array([-600, -40, -12, -4, 0, 4, 12, 40, 600.0])


class _PivotSpans(NamedTuple):
    """For each z, the logs of the length of its integral, and of the four gaps around that."""

    length: Array  # stop - start
    low_to_start: Array
    upper_to_start: Array  # start - x_U
    stop_to_high: Array
    stop_to_lower: Array  # x_L - stop


@attrs.frozen(eq=False)
class CaseDensity:
    """Its errors need only be small beside the `whole` density that it is a part of."""

    grid: CaseGrid
    case: RankCase
    weight: Array  # ln w on the grid
    whole: LogDensity

    @property
    def peak(self) -> float:
        """About the value of the sum that is likeliest, in the coordinate of the case's span."""
        sums = self.grid.sums(self.case)
        heights = self.weight + self.grid.log_room(self.case) + np.log(sums.nearer)
        least = self.case.breaks(self.grid.where)[0]
        return float(least + sums.low.flat[heights.argmax()])

    def log_density(self, anchor: float, offset: Array) -> Array:
        pivot_axis = self.grid.pivot_axis
        if pivot_axis is None:  # the pivot is fixed
            return self._along(self.grid.cell_axis, anchor, offset)
        if not self.case.in_cell:  # the sum is the pivot plus a number
            return self._along(pivot_axis, anchor, offset)
        return self._integrated(pivot_axis, anchor, offset)

    def _along(self, axis: GridAxis, anchor: float, offset: Array) -> Array:
        """Where the sum moves with one axis alone, w is its density."""
        interval = Interval(*self.case.breaks(self.grid.where))
        u = interval.coordinate(*interval.distances(anchor, offset))
        return np.asarray(axis.interpolation(u) @ self.weight.ravel())

    def _integrated(self, pivot_axis: GridAxis, anchor: float, offset: Array) -> Array:
        """The formula, as an integral over t."""
        where, extent = self.grid.where, self.grid.extent
        lower, upper = self.case.line, self.case.upper_line(where)
        spans = self._spans(anchor, offset)

        def log_integrand(points: Array, t: Array) -> Array:
            span = _PivotSpans(*(logs[points] for logs in spans))
            from_start = span.length - log_add(-t, 0)
            to_stop = from_start - t

            in_range = log_add(from_start, span.low_to_start)
            if where.high < math.inf:
                in_range = in_range - log_add(to_stop, span.stop_to_high)
            in_cell = log_add(to_stop, span.stop_to_lower) + math.log(lower.slope)
            if upper is not None:
                in_cell = in_cell - log_add(from_start, span.upper_to_start) - math.log(upper.slope)

            axes = self.grid.cell_axis, pivot_axis
            log_w = on_surface(self.weight, axes, in_cell.ravel(), in_range.ravel())
            # dx/dt = (x - start)(stop - x) / (stop - start)
            return np.asarray(log_w.reshape(t.shape) + from_start + to_stop - span.length)

        below_floor = extent.floor(anchor + offset) - np.log(abs(offset))
        negligible = np.maximum(below_floor, self.whole(anchor, offset) - ROUGH_OVERESTIMATE)
        panels = panels_between(np.tile(_FIRST_PIVOT_CUTS, (len(offset), 1)))
        (logs,) = integrate_logs(
            log_integrand, panels, len(offset), rtol=extent.accuracy.rtol, floor=negligible
        )
        return np.asarray(logs)

    def _spans(self, anchor: float, offset: Array) -> _PivotSpans:
        """The length is the least difference between a candidate stop and a candidate start."""
        where = self.grid.where
        lower, upper = self.case.line, self.case.upper_line(where)

        def crossing_less(line: LineInPivot, x: float) -> Array:
            """The pivot at which the line passes z, less x. It is exact near a corner."""
            return np.asarray(apart(anchor, line.at(x)) + offset) / line.slope

        def log_if_positive(lengths: Array) -> Array:
            return np.asarray(np.log(np.maximum(lengths, 0)))

        lower_less_high = crossing_less(lower, where.high)
        lengths = [crossing_less(lower, where.low), np.full(len(offset), where.high - where.low)]
        upper_less_low = np.zeros(len(offset))  # with no upper line, the start is `low`
        if upper is not None:
            upper_less_low = crossing_less(upper, where.low)
            lengths.append(-crossing_less(upper, where.high))
            # The lines meet where the cell closes, at c, and their slopes differ by one.
            # So x_L - x_U = |x_L - c| / U'.
            lengths.append(abs(crossing_less(lower, closing_value(where.cell_width))) / upper.slope)
        return _PivotSpans(
            length=np.log(np.min(lengths, axis=0)),
            low_to_start=log_if_positive(upper_less_low),
            upper_to_start=log_if_positive(-upper_less_low),
            stop_to_high=log_if_positive(-lower_less_high),
            stop_to_lower=log_if_positive(lower_less_high),
        )
