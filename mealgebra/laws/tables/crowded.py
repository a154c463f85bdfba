"""The curves of a sum or a product with too many kinks for a table, by an integral at each point.

A tail is the mean, over the first variable, of that tail of the second:

    P(X + Y ≤ z) = ∫ f(x) · P(Y ≤ z - x) dx,        P(X·Y ≤ z) = ∫ f(x) · P(Y ≤ z / x) dx.

So the tails of Y are tabulated as if they were densities, and convolved like one. The convolution
of a product has a further factor 1/x = y/z. There the tails are divided by y, and the result is
multiplied by z.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import apart, distinct
from mealgebra.laws.rows import CDF, PDF, SF, Curves, below_support, capped
from mealgebra.laws.tables.operand_pair import OperandPair
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import Caching, cached


@attrs.frozen(eq=False, slots=False)
class CrowdedCurves(Caching):
    """X is the pair's `a`, and Y its `b`."""

    pair: OperandPair

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        curves = np.empty((3, len(offset)))
        curves[PDF] = np.exp(self.pair.log_density(anchor, offset))
        curves[CDF:] = self._tails_over_density(anchor, offset)
        for point, weight in self.pair.a.table.masses.items():
            curves[CDF:] += weight * self._tails_given(point, anchor, offset)
        z = anchor + offset
        mass_at_zero = self.pair.masses.get(0, 0)
        curves[:, z < 0] = below_support()
        curves[CDF, z == 0] = mass_at_zero
        curves[SF, z == 0] = 1 - mass_at_zero
        return capped(curves)

    def _tails_over_density(self, anchor: float, offset: Array) -> tuple[Array, Array]:
        """What the density of X adds to the cdf and to the sf."""
        log_cdf = self.pair.log_convolution(self._cdf_of_y, anchor, offset)
        log_sf = self.pair.log_convolution(self._sf_of_y, anchor, offset)
        if self.pair.product:
            log_z = np.log(anchor + offset)
            return np.exp(log_cdf + log_z), np.exp(log_sf + log_z)
        density_of_x = attrs.evolve(self.pair.a.table, masses={})
        x_alone_is_past = density_of_x.near(anchor, offset)[SF]
        return np.exp(log_cdf), np.exp(log_sf) + x_alone_is_past

    def _tails_given(self, x: float, anchor: float, offset: Array) -> Array:
        """Two rows, the cdf and the sf, given this value of X."""
        y = self.pair.b.table
        if not self.pair.product:
            return y.near(apart(anchor, x), offset)[CDF:]
        if x == 0:
            return np.array([[1.0], [0.0]])
        return y.near(anchor / x, offset / x)[CDF:]

    @cached
    def _cdf_of_y(self) -> Sequence[Segment]:
        return self._tabulated_tail(CDF)

    @cached
    def _sf_of_y(self) -> Sequence[Segment]:
        return self._tabulated_tail(SF)

    def _tabulated_tail(self, row: int) -> Sequence[Segment]:
        y = self.pair.b.stitched

        def log_tail(anchor: float, offset: Array) -> Array:
            logs = np.log(y.near(anchor, offset)[row])
            return np.asarray(logs - np.log(anchor + offset) if self.pair.product else logs)

        breaks = distinct([0, *y.segment_ends, *y.masses, math.inf])
        kinks = self.pair.b.kinks.places
        table = tabulate(log_tail, breaks, masses={}, bulk=y.bulk, accuracy=y.accuracy, kinks=kinks)
        return table.segments
