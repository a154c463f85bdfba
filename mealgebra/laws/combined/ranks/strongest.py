"""A sum of ranks of smooth branches, with no triple. Its curves mostly invert its transform."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.rank_shares import mixture
from mealgebra.laws.combined.ranks.rank_sum import RankSum
from mealgebra.laws.compound import Tabled
from mealgebra.laws.rows import SF
from mealgebra.laws.tables.inversion import Inversion
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached

INVERTED = Accuracy(1e-8, (-600.0, -300.0))
_MAX_CONVOLVED = 1250  # branches times k; there are about twice as many convolutions


class Strongest(Tabled, RankSum):
    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @cached
    def typical(self) -> float:
        """The sum of the values above which each rank is expected to lie."""
        u, curves = self.probe
        above = np.dot(self.counts, curves[:, SF])
        return float(np.exp(np.interp(0.5 - np.array(self.ranks), -above, u)).sum())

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
            if sum(self.counts) * self.k > _MAX_CONVOLVED:
                raise
        return mixture(self.cut_into_places(), self.k, self.typical, strongest=self.strongest).table

    def _inverted(self) -> Table:
        widest = max(part.bulk[1] for part in self.parts)
        bulk = self.typical, min(widest / math.sqrt(self.k), 1)
        return inversion(self, max_terms=400).table(bulk, self.onset)


def inversion(law: RankSum, max_terms: int) -> Inversion:
    """For a sum of ranks without masses."""
    u, curves = law.probe
    log_tail = np.log(curves[:, SF].max(0) + 1e-300)

    def log_transform(s: Array, top: float) -> Array:
        split, pivot_top = top / 6 / law.k, top / law.k if law.strongest else top
        far, near, lowest = np.interp(np.log([top, top / 6, split]), u, log_tail)
        heavy = far > 4 * near and lowest < -1 and not law.kinked
        pivots = law.grid(top, pivot_top, abs(s[-1]), split if heavy else math.inf, s[0].real)

        def small(y: Array, s: Array) -> Array:
            return np.asarray(_waves(y, s) * (y <= split))

        def large(y: Array, s: Array) -> Array:
            return np.asarray(_waves(y, s) * (y > split))

        # A heavy tail would drown in the bulk, so sums with no large branch are left out.
        means = pivots.mean(small, s - s[0], large) if heavy else pivots.mean(_waves, s - s[0])
        return np.asarray(np.log(means[-1]) + pivots.log_scale)

    rare, rarer = np.interp([14, 70], -log_tail, u)
    accuracy = INVERTED
    if rarer - rare > 2.5:  # each band of a heavy tail gains only a few digits
        accuracy = attrs.evolve(accuracy, floors=(accuracy.floors[0], -28.0))
    return Inversion(log_transform, accuracy, noise=1e-13, period=3, max_terms=max_terms)


def _waves(y: Array, s: Array) -> Array:
    """exp(-sy) for evenly spaced s, by products, which cost far less than exponentials."""
    values = np.empty((*y.shape[:-1], len(s)), complex)
    values[..., :1], turn, known = np.exp(-s[0] * y), np.exp((s[0] - s[:2][-1]) * y), 1
    while known < len(s):
        more = min(known, len(s) - known)
        np.multiply(values[..., :more], turn, out=values[..., known : known + more])
        turn, known = turn * turn, known + more
    return values
