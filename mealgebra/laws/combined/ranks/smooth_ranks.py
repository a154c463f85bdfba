"""A sum of ranks of smooth branches, with no triple. Its curves mostly invert its transform."""

import math

import numpy as np

from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.ranks.cases.case_mixture import mixture_of_cases
from mealgebra.laws.combined.ranks.cases.pivot_ranges import pivot_ranges
from mealgebra.laws.combined.ranks.rank_inversion import series_of_ranks
from mealgebra.laws.combined.ranks.rank_sum import RankSum
from mealgebra.laws.compound import Tabled
from mealgebra.laws.tables.inversion import inverted_table
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached

# Each term of a band's series is an integral. Branches that need more are convolved instead.
_MAX_TERMS_OF_A_BAND = 400
# That is done while branches times k is at most this. There are about twice as many convolutions.
_MAX_CONVOLVED = 1250


class SmoothRanks(Tabled, RankSum):
    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @cached
    def typical(self) -> float:
        """With rank r put at the value that r - 1/2 of the branches exceed on average."""
        probe = self.panels.probe
        exceeding = np.dot(self.branches.counts, probe.sf)
        wanted = np.array(self.branches.ranks) - 0.5
        # Both are negated, as np.interp needs a rising function.
        return float(np.exp(np.interp(-wanted, -exceeding, probe.u)).sum())

    @property
    def variance(self) -> float:
        _, mean, square = self.moments(2)
        return float(square - mean**2) if square < np.inf else math.inf

    @cached
    def table(self) -> Table:
        """A density that bends too sharply to be inverted is convolved, which takes longer."""
        try:
            return self._inverted()
        except AccuracyError:
            if sum(self.branches.counts) * self.branches.k > _MAX_CONVOLVED:
                raise
        return mixture_of_cases(pivot_ranges(self.branches), self.typical).table

    def _inverted(self) -> Table:
        _, spreads = zip(*(part.bulk for part in self.parts), strict=True)
        spread = min(max(spreads) / math.sqrt(self.branches.k), 1)
        series = series_of_ranks(self.panels, max_terms=_MAX_TERMS_OF_A_BAND)
        return inverted_table(series, Bulk(self.typical, spread), self.onset)
