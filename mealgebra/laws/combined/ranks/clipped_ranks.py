"""A sum of ranks of branches with masses, edges or kinks, such as blocked and capped ones.

No band of an inversion can cross a kink, so its curves are a mixture over the `cases`. Those are
first listed with no density in them. That gives the kinks, and says at once whether the cases are
too many. If they are, and no branch has a mass, the tails are inverted at each point by itself.
"""

import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.cases.case_mixture import mixture_of_cases
from mealgebra.laws.combined.ranks.cases.case_outline import kinks_of_cases, masses_of_cases
from mealgebra.laws.combined.ranks.cases.pivot_ranges import PivotRange, pivot_ranges
from mealgebra.laws.combined.ranks.rank_inversion import INVERTED_RANKS, series_of_ranks
from mealgebra.laws.combined.ranks.rank_refusals import too_many_cases
from mealgebra.laws.combined.ranks.rank_sum import RankSum
from mealgebra.laws.combined.ranks.ranked_branches import RankedBranches
from mealgebra.laws.combined.ranks.smooth_ranks import SmoothRanks
from mealgebra.laws.law import Law
from mealgebra.laws.outline import Outline, distinct, reached
from mealgebra.laws.rows import CDF, PDF, SF, Curves
from mealgebra.laws.tables.fourier_series import FourierSeries
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_transforms import TransformTable
from mealgebra.numerics.caching import cached

# For an inversion at one point:
_POINT_RTOL = 1e-6  # what it must vouch for
_MAX_TERMS_AT_A_POINT = 1200  # a series that crosses kinks converges slowly
_ERROR_OVER_ESTIMATE = 10  # beside a kink, its error may be so many times its estimate
_SADDLE_CANDIDATES = np.geomspace(1, 1e4, 200)  # s·z, which is about the local power of the cdf

_NOT_KNOWN = math.nan
_CURVE_NAMES = {PDF: "pdf", CDF: "cdf", SF: "sf"}


def sum_of_ranks(parts: Sequence[Law], counts: Sequence[int], first: int, last: int) -> Law:
    """The sum of ranks `first` to `last` of independent branches, with so many copies of each."""
    branches = RankedBranches(parts, counts, range(first, last + 1))
    return SmoothRanks(branches) if branches.smooth else ClippedRanks(branches)


class ClippedRanks(RankSum):
    @cached
    def typical(self) -> float:
        return self.branches.sum_at(self.branches.centres) or 1.0

    @cached
    def _support(self) -> tuple[float, float]:
        low = self.branches.sum_at([part.outline.low for part in self.parts])
        high = self.branches.sum_at([part.outline.high for part in self.parts])
        return low, high

    @cached
    def _ranges(self) -> list[PivotRange]:
        return pivot_ranges(self.branches)

    @cached
    def _kinks(self) -> tuple[float, ...] | None:
        return kinks_of_cases(self._ranges)

    @cached
    def _masses(self) -> dict[float, float] | None:
        return masses_of_cases(self._ranges)

    @property
    def _has_too_many_cases(self) -> bool:
        return not self._kinks

    @cached
    def outline(self) -> Outline:
        low, high = self._support
        # Of too many masses one point is given, so that whoever needs them asks, and is refused.
        points = (low,) if self._masses is None else tuple(self._masses)
        return Outline(distinct([low, high, *points, *(self._kinks or ())]), points)

    @property
    def masses(self) -> dict[float, float]:
        if self._masses is None:
            raise too_many_cases("its masses, density and tails")
        return dict(self._masses)

    @cached
    def _mixture(self) -> Law:
        if self._has_too_many_cases:
            raise too_many_cases("its density, its quantiles or a table")
        return mixture_of_cases(self._ranges, self.typical)

    @property
    def accuracy(self) -> Accuracy:
        return INVERTED_RANKS if self._has_too_many_cases else self._mixture.accuracy

    @cached
    def landmarks(self) -> Array:
        return self._mixture.landmarks

    @property
    def peaks(self) -> Array:
        return self._mixture.peaks

    def near(self, anchor: float, offset: Array) -> Curves:
        if self._has_too_many_cases:
            return self._point_by_point(anchor, offset)
        values = self._mixture.near(anchor, offset)
        # The smaller tail has the more digits, so the larger is taken from it.
        values[CDF] = np.where(values[SF] < 0.5, 1 - values[SF], values[CDF])
        values[SF] = np.where(values[CDF] < 0.5, 1 - values[CDF], values[SF])
        return values

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._mixture.log_near(anchor, offset)

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        unknown = np.isnan(values)
        if unknown.any():
            raise too_many_cases(f"its {_CURVE_NAMES[row]} at {z[unknown][0]:g}")
        super().check_depth(z, values, row)

    def _point_by_point(self, anchor: float, offset: Array) -> Curves:
        """The curves past the limit on cases. Without masses, most kinks are slight enough.

        Not every value can be given: a tail may fail its check, and the density is not inverted, as
        kinks slow its series more than the cdf's. To refuse here would also refuse the values
        that are known, since a caller takes all three rows and reads one. So NaN means "not known".
        It stays NaN through any map, mixture or choice, and `check_depth` refuses it at the end.
        """
        low, high = self._support
        z = anchor + offset
        at_top = reached(high, anchor, offset) if high < math.inf else np.zeros(len(z), bool)
        # Outside the support and at its ends, the masses alone give the curves.
        values = Table([], self.masses, INVERTED_RANKS).near(anchor, offset)
        values[CDF, at_top] = 1
        values[SF] = 1 - values[CDF]
        inside = np.flatnonzero((z > low) & ~at_top)
        if len(inside) and any(part.masses for part in self.parts):
            raise too_many_cases("its density and tails")
        series = series_of_ranks(self.panels, max_terms=_MAX_TERMS_AT_A_POINT)
        for i in inside:
            values[PDF, i] = _NOT_KNOWN
            values[[CDF, SF], i] = self._inverted_tails(series, z[i])
        return values

    def _inverted_tails(self, series: FourierSeries, z: float) -> Array:
        """The cdf and the sf at one point, each not known unless the series vouches for it."""
        (log_cdf,), (rtol,) = series.log_cdf(np.array([z]), slope=self._saddle(z), spread=z)
        below = math.exp(log_cdf)
        error = _ERROR_OVER_ESTIMATE * rtol * below
        tails = np.array([below, 1 - below])
        return np.where(error <= _POINT_RTOL * tails, tails, _NOT_KNOWN)

    def _saddle(self, z: float) -> float:
        """About the s > 0 at which exp(sz)·E[exp(-sZ)]/s, the integrand of the cdf, is least."""
        s = _SADDLE_CANDIDATES / z
        logs = self.log_transform(s) + s * z - np.log(s)
        return float(s[np.nan_to_num(logs, nan=np.inf).argmin()])

    @cached
    def _suits_pivots(self) -> bool:
        """Whether the integral over the pivot passes its check. It misses a pole at an edge."""
        try:
            _ = self.panels.for_smooth_kernels
        except AccuracyError:
            return False
        return True

    @cached
    def transform_table(self) -> TransformTable:
        return super().transform_table if self._suits_pivots else self._mixture.transform_table

    def moments(self, count: int) -> Array:
        return super().moments(count) if self._suits_pivots else Law.moments(self, count)
