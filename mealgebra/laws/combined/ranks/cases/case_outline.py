"""The kinks and the masses of a sum of ranks, from its cases with no density in them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.cases.case_weights import (
    CaseWeights,
    RankCase,
    RoleChances,
    TooManyCases,
    chances_at_tie,
    weighted_cases,
)
from mealgebra.laws.combined.ranks.cases.pivot_ranges import PieceInCell, PivotRange
from mealgebra.laws.outline import apart, distinct

# Each of these stands for some tens of seconds.
_MAX_RANK_CASES = 700
_MAX_RANK_CONVOLUTIONS = 2500
_MAX_RANK_MASSES = 2000
_MAX_CASES_WITHOUT_MASSES = 400  # past these, to invert each point is the quicker way
# On the way there are so many times more cases, as some have no pivot or too few branches yet.
_PENDING_OVER_FINISHED = 4


def kinks_of_cases(ranges: Sequence[PivotRange]) -> tuple[float, ...] | None:
    """The breaks of every case. None if the cases are too many to be given their densities."""
    has_masses = any(where.is_tie for where in ranges)
    max_cases = _MAX_RANK_CASES if has_masses else _MAX_CASES_WITHOUT_MASSES
    rehearsal = _Rehearsal(max_cases)
    kinks: set[float] = set()
    try:
        for where in ranges:
            for case in rehearsal.cases(where):
                ends_aside = [(piece.low, piece.high) for piece in case.aside]
                kinks.update(map(math.fsum, itertools.product(case.breaks(where), *ends_aside)))
    except TooManyCases:
        return None
    return distinct(kinks)


class _Rehearsal:
    """Lists the cases as the real pass would, and counts its work in place of doing it."""

    def __init__(self, max_cases: int) -> None:
        self._max_cases = max_cases
        self._cases = 0
        self._convolutions = 0

    def cases(self, where: PivotRange) -> list[RankCase]:
        def convolve(_: PieceInCell, weights: CaseWeights) -> dict[RankCase, list[Array]]:
            cells = 1 if where.cell_width is None else 2
            self._convolutions += cells * len([case for case in weights if case.in_cell])
            if self._convolutions > _MAX_RANK_CONVOLUTIONS:
                raise TooManyCases
            return {case: [w] * cells if case.in_cell else [w] for case, w in weights.items()}

        # Which cases arise does not depend on the chances, so all are taken as certain.
        certain = np.zeros(1)
        chances = RoleChances(certain, certain, wins_tie=certain if where.is_tie else None)
        found = weighted_cases(
            where,
            [chances] * len(where.branches),
            convolve,
            max_cases=_PENDING_OVER_FINISHED * self._max_cases,
        )
        self._cases += len(found)
        if self._cases > self._max_cases:
            raise TooManyCases
        return list(found)


def masses_of_cases(ranges: Sequence[PivotRange]) -> dict[float, float] | None:
    """The probability of each single value of the sum. None if they are too many."""
    found: dict[float, float] = defaultdict(float)
    try:
        for where in ranges:
            if where.is_tie:
                for value, mass in _masses_at_tie(where):
                    found[value] += mass
            if len(found) > _MAX_RANK_MASSES:
                return None
    except TooManyCases:
        return None
    return _merged({value: mass for value, mass in found.items() if mass})


def _masses_at_tie(where: PivotRange) -> list[tuple[float, float]]:
    """The cases in which the pivot, and every branch that counts, is at one of its masses."""
    only_masses = [roles._replace(convolved=[], aside=[]) for roles in where.roles]
    chances, log_weights = chances_at_tie(where)
    cases = weighted_cases(
        attrs.evolve(where, roles=only_masses),
        chances,
        convolve=lambda _piece, _weights: {},
        max_cases=_PENDING_OVER_FINISHED * _MAX_RANK_MASSES,
    )
    return [
        (case.line.at(where.low), float(np.exp(weight + log_weights).sum()))
        for case, weight in cases.items()
    ]


def _merged(masses: dict[float, float]) -> dict[float, float]:
    """In order, with values that differ only by rounding taken as one."""
    merged: dict[float, float] = defaultdict(float)
    point = -math.inf
    for value in sorted(masses):
        if apart(value, point):
            point = value
        merged[point] += masses[value]
    return dict(merged)
