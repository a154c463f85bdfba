"""The cases into which a sum of ranks falls, when its branches have masses, edges or kinks.

The pivot x is the last branch that counts. It lies in one *place*: a stretch between two breaks, or
a single value at which branches may tie. Given x the others are independent. Each is left out, or
it counts, and then with one of its masses or from one smooth piece of its density.

Pieces of one width are convolved for every x at once. Their sum is smooth within *cells* of that
width, whose ends are lines in x. A piece of another width is set aside, and added at the end.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import distinct
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table


class Line(NamedTuple):
    """slope·x + offset. The offset is exact, so that sums in any order give one line."""

    slope: int
    offset: Fraction

    @classmethod
    def level(cls, value: float) -> "Line":
        return cls(0, Fraction(value))

    def plus(self, other: "Line") -> "Line":
        return Line(self.slope + other.slope, self.offset + other.offset)

    def at(self, x: float) -> float:
        if x == math.inf:
            return math.inf if self.slope else float(self.offset)
        return float(self.slope * Fraction(x) + self.offset)


ZERO, PIVOT = Line.level(0), Line(1, Fraction(0))


class Piece(NamedTuple):
    """The density of the branch with this number, between two values within one segment."""

    branch: int
    low: float
    high: float
    segment: Segment

    def log_density(self, left: Array, right: Array) -> Array:
        """At these distances from the piece's ends."""
        interval = self.segment.interval
        log_left = np.log(interval.distances(self.low, left)[0])
        log_right = np.log(interval.distances(self.high, -right)[1]) if interval.bounded else 0
        height = self.segment.height(log_left - log_right)
        return np.asarray(height - interval.log_stretch(log_left, log_right))  # type: ignore[arg-type]


class Branch(NamedTuple):
    """So many like branches. Their breaks are among those that all the branches share."""

    copies: int
    table: Table
    masses: dict[float, float]
    pieces: list[Piece]


class Options(NamedTuple):
    """What one branch can do, when the pivot is in a given place."""

    may_be_left_out: bool
    may_be_pivot: bool
    masses: dict[float, float]  # past the pivot
    joining: list[tuple[Line, Piece]]  # each with its lower end
    aside: list[Piece]


class Case(NamedTuple):
    """How the branches so far have been chosen, as far as the sum depends on it.

    Without the pieces set aside, the sum lies on the line, or if `spread` in the cell above it.
    """

    taken: int = 0
    has_pivot: bool = False
    line: Line = ZERO
    spread: bool = False
    aside: tuple[Piece, ...] = ()


# Logarithms, with a row for each point of the cell and a column for each value of the pivot.
Weights = dict[Case, Array]


class Odds(NamedTuple):
    """For one branch, by value of the pivot: the logs of its chances to play each part."""

    left_out: Array
    pivot: Array
    wins_tie: Array


# Takes a piece's lower end, the piece, and the weights of some cases. For each it gives those of
# the sum with the piece: in the first cell, and in the second if there is one.
Join = Callable[[Line, Piece, Weights], Iterator[tuple[Case, Sequence[Array]]]]


class TooManyCases(Exception):
    """More cases than were allowed."""


@attrs.frozen(eq=False)
class Place:
    """The pivot is between `low` and `high`, which are equal at a tie.

    `across` leads from the lower end of a cell to the upper, and is None if cells have no end.
    """

    low: float
    high: float
    across: Line | None
    branches: Sequence[Branch]
    options: Sequence[Options]

    @property
    def is_tie(self) -> bool:
        return self.low == self.high

    def lines(self, case: Case) -> list[Line]:
        """The ends of a case's range, as far as it has any."""
        if case.spread and self.across:
            return [case.line, case.line.plus(self.across)]
        return [case.line]

    def breaks(self, case: Case) -> tuple[float, ...]:
        """The values between which a case's density is smooth."""
        corners = [line.at(x) for line in self.lines(case) for x in (self.low, self.high)]
        endless = case.spread and not self.across
        return distinct([*corners, math.inf] if endless else corners)

    def cases(self, k: int, odds: Sequence[Odds], join: Join, most: float = math.inf) -> Weights:
        """The weights of all the ways to choose a pivot and k - 1 others, in one pass.

        Of c like branches, t count in C(c, t) ways, and any one of the rest may be the pivot.
        """
        weights: Weights = {Case(): np.zeros((1, 1))}
        to_come = sum(branch.copies for branch in self.branches)
        for branch, options, own in zip(self.branches, self.options, odds, strict=True):
            to_come -= branch.copies
            following: Weights = {}
            for counting in range(min(branch.copies, k - 1) + 1):
                if counting:
                    fewer = {case: w for case, w in weights.items() if case.taken < k - 1}
                    weights = self._with_one_more(fewer, options, own, join)
                rest, ways = branch.copies - counting, math.log(math.comb(branch.copies, counting))
                for case, factor, weight in _with_rest(weights, rest, options, own):
                    if case.taken + to_come >= (k - 1 if case.has_pivot else k):
                        _add(following, case, weight + (ways + factor))
                if max(len(following), len(weights)) > most:
                    raise TooManyCases
            weights = following
        return weights

    def _with_one_more(self, weights: Weights, options: Options, odds: Odds, join: Join) -> Weights:
        """The weights once another branch counts."""
        found: Weights = {}
        weights = {case._replace(taken=case.taken + 1): w for case, w in weights.items()}
        masses = [(Line.level(x), np.log([mass])) for x, mass in options.masses.items()]
        if self.is_tie and options.may_be_pivot:
            masses.append((Line.level(self.low), odds.wins_tie))
        for case, weight in weights.items():
            for line, log_mass in masses:
                _add(found, case._replace(line=case.line.plus(line)), weight + log_mass)
            for piece in options.aside:
                _add(found, case._replace(aside=tuple(sorted([*case.aside, piece]))), weight)
        for start, piece in options.joining:
            for case, cells in join(start, piece, weights):
                first = case._replace(line=case.line.plus(start), spread=True)
                for line, weight in zip(self.lines(first), cells, strict=False):
                    _add(found, first._replace(line=line), weight)
        return found


def _with_rest(
    weights: Weights, rest: int, options: Options, odds: Odds
) -> Iterator[tuple[Case, Array, Array]]:
    """Each case, a factor and its weight, with so many copies left out, or one as the pivot."""
    for case, weight in weights.items():
        if options.may_be_left_out or not rest:
            yield case, rest * odds.left_out, weight
        if rest and options.may_be_pivot and not case.has_pivot:
            factor = math.log(rest) + odds.pivot + (rest - 1) * odds.left_out
            yield case._replace(has_pivot=True, line=case.line.plus(PIVOT)), factor, weight


def _add(weights: Weights, case: Case, weight: Array) -> None:
    weights[case] = np.logaddexp(weights[case], weight) if case in weights else weight


def places(tables: Sequence[Table], counts: Sequence[int], *, strongest: bool) -> list[Place]:
    """Everywhere that a pivot may lie, for the strongest of these branches or for the weakest."""
    ends = [x for t in tables for s in t.segments for x in (s.interval.low, s.interval.high)]
    breaks = distinct([*ends, *(x for table in tables for x in table.masses)])

    def shared(x: float) -> float:
        return x if x in breaks else min(breaks, key=lambda other: abs(other - x))

    branches = [
        Branch(
            count,
            table,
            {shared(x): mass for x, mass in table.masses.items()},
            [Piece(j, shared(s.interval.low), shared(s.interval.high), s) for s in table.segments],
        )
        for j, (table, count) in enumerate(zip(tables, counts, strict=True))
    ]
    ties = [(x, x) for x in breaks if any(x in branch.masses for branch in branches)]
    stretches = [
        (low, high)
        for low, high in itertools.pairwise(breaks)
        if any(_holds(piece, low, high) for branch in branches for piece in branch.pieces)
    ]
    return [_place(branches, low, high, strongest) for low, high in ties + stretches]


def _holds(piece: Piece, low: float, high: float) -> bool:
    """Whether a stretch lies within the piece."""
    return piece.low <= low < high <= piece.high


def _place(branches: Sequence[Branch], low: float, high: float, strongest: bool) -> Place:
    """The cells of a stretch reach from the pivot to the nearest end of a piece that holds it.

    Those of a tie have the width that most of the pieces have.
    """
    past = (high, math.inf) if strongest else (0.0, low)
    holding = [x for branch in branches for x in branch.pieces if _holds(x, low, high)]
    if not holding:
        widths = Counter[float]()
        for branch in branches:
            for piece in _cut(branch.pieces, *past):
                widths[piece.high - piece.low] += branch.copies
        width = max(widths, key=widths.__getitem__, default=math.inf)
        across = Line.level(width) if width < math.inf else None
    elif strongest:
        end = min(piece.high for piece in holding)
        across = Line(-1, Fraction(end)) if end < math.inf else None
    else:
        end = max(piece.low for piece in holding)
        across = Line(1, -Fraction(end))

    def options(branch: Branch) -> Options:
        joining, others = [], []
        for piece in branch.pieces:
            if not _holds(piece, low, high):
                others += _cut([piece], *past)
            elif strongest:
                joining.append((PIVOT, piece._replace(low=low, high=end)))
                others += _cut([piece], end, math.inf)
            else:
                joining.append((Line.level(end), piece._replace(low=end, high=high)))
                others += _cut([piece], 0, end)
        may_be_pivot = bool(joining) or (low == high and low in branch.masses)
        fitting = [piece for piece in others if _fits(piece, across)]
        values = [*branch.masses, *(x for p in branch.pieces for x in (p.low, p.high))]
        short_of_pivot = min(values) < high if strongest else max(values) > low
        beyond = [x for x in branch.masses if past[0] <= x <= past[1] and not x == low == high]
        return Options(
            may_be_left_out=may_be_pivot or short_of_pivot,
            may_be_pivot=may_be_pivot,
            masses={x: branch.masses[x] for x in beyond},
            joining=joining + [(Line.level(piece.low), piece) for piece in fitting],
            aside=[piece for piece in others if piece not in fitting],
        )

    return Place(low, high, across, branches, [options(branch) for branch in branches])


def _cut(pieces: Sequence[Piece], low: float, high: float) -> list[Piece]:
    """What there is of the pieces between two values."""
    cut = (piece._replace(low=max(piece.low, low), high=min(piece.high, high)) for piece in pieces)
    return [piece for piece in cut if piece.low < piece.high]


def _fits(piece: Piece, across: Line | None) -> bool:
    """Whether a piece that does not move with the pivot is as wide as a cell."""
    if piece.high == math.inf:
        return across is None
    return across == Line.level(piece.high - piece.low)
