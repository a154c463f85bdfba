"""A sum of ranks of branches with masses, edges or kinks, such as blocked and capped ones.

No inversion can cross a kink, so its curves are a mixture over the cases of `rank_cases`. Those are
first listed with no density in them. That gives the outline and the masses, and says at once
whether they are too many.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.averages import TransformTable
from mealgebra.laws.law import Law
from mealgebra.laws.pivots import SIMULATE
from mealgebra.laws.rank_cases import Case, Line, Odds, Piece, Place, TooManyCases, Weights, places
from mealgebra.laws.rank_shares import mixture
from mealgebra.laws.rank_sheets import tie_odds
from mealgebra.laws.rank_sum import RankSum
from mealgebra.laws.strongest import INVERTED, Strongest, inversion
from mealgebra.laws.traits import CDF, PDF, SF, SMOOTH, Accuracy, Outline, apart, distinct
from mealgebra.numerics.caching import cached

# Each limit stands for some tens of seconds.
MAX_CASES = 400
MAX_CONVOLUTIONS = 2500
_POINT_RTOL = 1e-6  # what an inversion at one point must vouch for


def sum_of_ranks(parts: Sequence[Law], counts: Sequence[int], first: int, last: int) -> Law:
    """The sum of ranks `first` to `last` of independent branches, with so many copies of each."""
    smooth = all(part.outline == SMOOTH for part in parts)
    return (Strongest if smooth else ClippedRanks)(parts, counts, first, last)


class _Listing(NamedTuple):
    breaks: tuple[float, ...]
    masses: dict[float, float]


class ClippedRanks(RankSum):
    @cached
    def typical(self) -> float:
        centres = [part.bulk[0] if part.outline.high else 0.0 for part in self.parts]
        return self._sum_of_ranks(centres) or 1.0

    @cached
    def _places(self) -> list[Place]:
        return places([part.table for part in self.parts], self.counts, strongest=self.strongest)

    @cached
    def _listing(self) -> _Listing | None:
        """None if there are too many cases."""
        try:
            return _listed(self._places, self.k, strongest=self.strongest)
        except TooManyCases:
            return None

    @cached
    def outline(self) -> Outline:
        ends = self.support.breaks
        if self._listing:
            return Outline(distinct([*ends, *self._listing.breaks]), tuple(self._listing.masses))
        # Whoever finds a point here asks for the masses, and is refused.
        return Outline(ends, ends[:1] if self._has_masses else ())

    @property
    def _has_masses(self) -> bool:
        return any(part.masses for part in self.parts)

    @cached
    def masses(self) -> dict[float, float]:
        if self._listing:
            return self._listing.masses
        if self._has_masses:
            raise _too_many_cases()
        return {}

    @cached
    def _mixture(self) -> Law:
        if not self._listing:
            raise _too_many_cases()
        return mixture(self._places, self.k, self.typical, strongest=self.strongest)

    @property
    def accuracy(self) -> Accuracy:
        return self._mixture.accuracy if self._listing else INVERTED

    def for_tails(self, count: int) -> Law:
        return self

    @cached
    def landmarks(self) -> Array:
        return self._mixture.landmarks

    @property
    def peaks(self) -> Array:
        return self._mixture.peaks

    def near(self, anchor: float, offset: Array) -> Array:
        if not (self._listing or self._has_masses):
            return self._inverted(anchor + offset)
        values = self._mixture.near(anchor, offset)
        for tail, other in ((CDF, SF), (SF, CDF)):  # the smaller has the more digits
            values[tail] = np.where(values[other] < 0.5, 1 - values[other], values[tail])
        return values

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._mixture.log_near(anchor, offset)

    def _inverted(self, z: Array) -> Array:
        """Past the limit and without masses, the kinks may be slight enough to invert each tail.

        What fails its check is NaN, and so is the density.
        """
        low, high = self.support.breaks
        values = np.array([np.zeros(len(z)), z >= high, z < high])
        series = inversion(self, max_terms=1200)
        for i in np.flatnonzero((z > low) & (z < high)):
            logs, errors = series.values(z[i : i + 1], self._saddle(z[i]), z[i], power=1)
            below = math.exp(logs[0])
            tails, error = np.array([below, 1 - below]), 10 * errors[0] * below
            values[PDF, i] = np.nan
            values[CDF:, i] = np.where(error <= _POINT_RTOL * tails, tails, np.nan)
        return values

    def _saddle(self, z: float) -> float:
        s = np.geomspace(1, 1e4, 200) / z
        bounds = self.log_transform(s) + s * z - np.log(s)
        return float(s[np.nan_to_num(bounds, nan=np.inf).argmin()])

    @cached
    def _suits_pivots(self) -> bool:
        """Whether the grid of `Pivots` holds the branches. It misses a pole at an edge."""
        try:
            return bool(self._pivots)
        except AccuracyError:
            return False

    @cached
    def _transforms(self) -> TransformTable:
        return super()._transforms if self._suits_pivots else self._mixture._transforms

    def moments(self, count: int) -> Array:
        return super().moments(count) if self._suits_pivots else Law.moments(self, count)


def _listed(places: Sequence[Place], k: int, *, strongest: bool) -> _Listing:
    """One pass in which only the weights of masses mean anything."""
    convolutions, cases = 0, 0
    breaks: set[float] = set()
    masses: dict[float, float] = defaultdict(float)
    for place in places:

        def join(
            _: Line, __: Piece, weights: Weights, ends: int = 2 if place.across else 1
        ) -> Iterator[tuple[Case, Sequence[Array]]]:
            nonlocal convolutions
            for case, weight in weights.items():
                convolutions += ends if case.spread else 0
                if convolutions > MAX_CONVOLUTIONS:
                    raise TooManyCases
                yield case, [weight] * (ends if case.spread else 1)

        odds, rule = [Odds(*np.zeros((3, 1)))] * len(place.branches), np.zeros(1)
        if place.is_tie:
            odds, rule = tie_odds(place, strongest=strongest)
        found = place.cases(k, odds, join, most=4 * MAX_CASES)
        if (cases := cases + len(found)) > MAX_CASES:
            raise TooManyCases
        for case, weight in found.items():
            ends = [(piece.low, piece.high) for piece in case.aside]
            breaks.update(map(math.fsum, itertools.product(place.breaks(case), *ends)))
            if place.is_tie and not (case.spread or case.aside):
                masses[case.line.at(place.low)] += float(np.exp(weight + rule).sum())
    merged = {
        point: math.fsum(mass for x, mass in masses.items() if not apart(x, point))
        for point in distinct(masses)
    }
    return _Listing(distinct(breaks), {point: mass for point, mass in merged.items() if mass})


def _too_many_cases() -> LimitError:
    return LimitError(
        f"{SIMULATE}, or give the branches the same caps and thresholds: their sum of ranks has "
        "too many cases for its density and tails. Its moments, transform, error rates and ergodic "
        "capacity have no such limit"
    )
