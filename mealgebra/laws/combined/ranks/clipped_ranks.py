"""A sum of ranks of branches with masses, edges or kinks, such as blocked and capped ones.

No band of an inversion can cross a kink, so its curves are a mixture over the cases of
`rank_cases`. Those are first listed with no density in them. That gives the kinks, and says at once
whether the cases are too many.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.pivots import SIMULATE
from mealgebra.laws.combined.ranks.rank_cases import (
    Case,
    Line,
    Odds,
    Piece,
    Place,
    TooManyCases,
    Weights,
)
from mealgebra.laws.combined.ranks.rank_shares import mixture
from mealgebra.laws.combined.ranks.rank_sheets import tie_odds
from mealgebra.laws.combined.ranks.rank_sum import RankSum
from mealgebra.laws.combined.ranks.strongest import INVERTED, Strongest, inversion
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH, Outline, apart, distinct
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.laws.tables.averages import TransformTable
from mealgebra.laws.tables.table import Table, reached
from mealgebra.numerics.caching import cached

# Each of these stands for some tens of seconds.
MAX_CASES = 700
MAX_CONVOLUTIONS = 2500
MAX_MASSES = 2000
_MAX_CASES_WITHOUT_MASSES = 400  # past these, to invert each point is the quicker way
_PENDING = 4  # on the way there are more cases, as some have no pivot or too few branches yet
_POINT_RTOL = 1e-6  # what an inversion at one point must vouch for
_POINT_TERMS = 1200
_CAUTION = 10  # beside a kink, the error of a series may be so many times its estimate


def sum_of_ranks(parts: Sequence[Law], counts: Sequence[int], first: int, last: int) -> Law:
    """The sum of ranks `first` to `last` of independent branches, with so many copies of each."""
    smooth = all(part.outline == SMOOTH for part in parts)
    return (Strongest if smooth else ClippedRanks)(parts, counts, first, last)


class ClippedRanks(RankSum):
    @cached
    def typical(self) -> float:
        centres = [part.bulk[0] if part.outline.high else 0.0 for part in self.parts]
        return self._sum_of_ranks(centres) or 1.0

    @cached
    def _places(self) -> list[Place]:
        return self.cut_into_places()

    @cached
    def _kinks(self) -> tuple[float, ...] | None:
        """None if there are too many cases."""
        with_masses = any(place.is_tie for place in self._places)
        most = MAX_CASES if with_masses else _MAX_CASES_WITHOUT_MASSES
        try:
            return _kinks(self._places, self.k, most)
        except TooManyCases:
            return None

    @cached
    def _masses(self) -> dict[float, float] | None:
        """None if there are too many."""
        try:
            return _masses(self._places, self.k, strongest=self.strongest)
        except TooManyCases:
            return None

    @cached
    def outline(self) -> Outline:
        # Of too many masses one point is given, so that whoever needs them asks, and is refused.
        points = (self.support.low,) if self._masses is None else tuple(self._masses)
        return Outline(distinct([*self.support.breaks, *points, *(self._kinks or ())]), points)

    @property
    def masses(self) -> dict[float, float]:
        if self._masses is None:
            raise _too_many_cases("its masses, density and tails")
        return dict(self._masses)

    @cached
    def _mixture(self) -> Law:
        if not self._kinks:
            raise _too_many_cases("its density, its quantiles or a table")
        return mixture(self._places, self.k, self.typical, strongest=self.strongest)

    @property
    def accuracy(self) -> Accuracy:
        return self._mixture.accuracy if self._kinks else INVERTED

    @cached
    def landmarks(self) -> Array:
        return self._mixture.landmarks

    @property
    def peaks(self) -> Array:
        return self._mixture.peaks

    def near(self, anchor: float, offset: Array) -> Array:
        if not self._kinks:
            return self._inverted(anchor, offset)
        values = self._mixture.near(anchor, offset)
        for tail, other in ((CDF, SF), (SF, CDF)):  # the smaller has the more digits
            values[tail] = np.where(values[other] < 0.5, 1 - values[other], values[tail])
        return values

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._mixture.log_near(anchor, offset)

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        if np.isnan(values).any():
            raise _too_many_cases(f"its {('pdf', 'cdf', 'sf')[row]} at {z[np.isnan(values)][0]:g}")
        super().check_depth(z, values, row)

    def _inverted(self, anchor: float, offset: Array) -> Array:
        """Past the limit. Without masses the kinks are mostly slight enough to invert each point.

        A tail that fails its check is NaN, and so is the density.
        """
        z, (low, high) = anchor + offset, self.support.breaks
        at_top = reached(high, anchor, offset) if high < math.inf else np.zeros(len(z), bool)
        values = Table([], self.masses, INVERTED).near(anchor, offset)
        values[CDF] = np.where(at_top, 1, values[CDF])
        values[SF] = 1 - values[CDF]
        inside = np.flatnonzero((z > low) & ~at_top)
        if len(inside) and any(part.masses for part in self.parts):
            raise _too_many_cases("its density and tails")
        series = inversion(self, max_terms=_POINT_TERMS)
        for i in inside:
            logs, errors = series.values(z[i : i + 1], self._saddle(z[i]), z[i], power=1)
            below = math.exp(logs[0])
            tails, error = np.array([below, 1 - below]), _CAUTION * errors[0] * below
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


def _kinks(places: Sequence[Place], k: int, most: int) -> tuple[float, ...]:
    """The breaks of every case, from a pass whose weights mean nothing."""
    convolutions, cases = 0, 0
    kinks: set[float] = set()
    for place in places:

        def join(
            _: Line, __: Piece, weights: Weights, cells: int = 2 if place.across else 1
        ) -> Iterator[tuple[Case, Sequence[Array]]]:
            nonlocal convolutions
            convolutions += cells * len([case for case in weights if case.spread])
            if convolutions > MAX_CONVOLUTIONS:
                raise TooManyCases
            for case, weight in weights.items():
                yield case, [weight] * (cells if case.spread else 1)

        odds = [Odds(*np.zeros((3, 1)))] * len(place.branches)
        found = place.cases(k, odds, join, most=_PENDING * most)
        if (cases := cases + len(found)) > most:
            raise TooManyCases
        for case in found:
            ends = [(piece.low, piece.high) for piece in case.aside]
            kinks.update(map(math.fsum, itertools.product(place.breaks(case), *ends)))
    return distinct(kinks)


def _masses(places: Sequence[Place], k: int, *, strongest: bool) -> dict[float, float]:
    """The cases in which the pivot, and every branch that counts, is at one of its masses."""
    found: dict[float, float] = defaultdict(float)
    for place in filter(lambda place: place.is_tie, places):
        only_masses = [options._replace(joining=[], aside=[]) for options in place.options]
        odds, rule = tie_odds(place, strongest=strongest)
        cases = attrs.evolve(place, options=only_masses).cases(
            k, odds, join=lambda *_: iter(()), most=_PENDING * MAX_MASSES
        )
        for case, weight in cases.items():
            found[case.line.at(place.low)] += float(np.exp(weight + rule).sum())
        if len(found) > MAX_MASSES:
            raise TooManyCases
    merged: dict[float, float] = {}
    point = -math.inf
    for x in sorted(x for x in found if found[x]):  # sums that differ by rounding are one
        point = x if apart(x, point) else point
        merged[point] = merged.get(point, 0) + found[x]
    return merged


def _too_many_cases(quantity: str) -> LimitError:
    return LimitError(
        f"{SIMULATE}, or give the branches the same caps and thresholds: their sum of ranks has "
        f"too many cases for {quantity}. Its moments, transform, error rates and ergodic capacity "
        "have no such limit"
    )
