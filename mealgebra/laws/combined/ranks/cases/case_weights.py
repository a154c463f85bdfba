"""The cases of one range of the pivot, with their weights, in one pass over the branches.

Of c like branches, t count in C(c, t) ways. The rest are left out, or any one of them is the pivot.
Choices that lead to the same `RankCase` are added as they arise, which keeps their number down.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.cases.pivot_ranges import (
    THE_PIVOT,
    BranchRoles,
    DensityPiece,
    LineInPivot,
    PieceInCell,
    PivotRange,
)
from mealgebra.laws.combined.ranks.pivots import tails_beside
from mealgebra.laws.outline import distinct
from mealgebra.numerics.quadrature_rules import gauss_rule
from mealgebra.numerics.tolerances import UNDERFLOWING

# A chance of zero is taken as this, a normal double far below every floor. Its logarithm can then
# be interpolated, and multiplied by a count of zero.
_AS_GOOD_AS_NEVER = UNDERFLOWING


class RankCase(NamedTuple):
    """How the branches so far have been chosen, as far as the sum depends on it.

    Without the pieces set `aside`, the sum lies on the `line`. Once a piece has been convolved, it
    lies `in_cell`: in the cell that begins on that line.
    """

    counted: int = 0  # besides the pivot
    has_pivot: bool = False
    line: LineInPivot = LineInPivot.constant(0)
    in_cell: bool = False
    aside: tuple[DensityPiece, ...] = ()

    def upper_line(self, where: PivotRange) -> LineInPivot | None:
        """The upper end of its cell, if it lies in a cell that has one."""
        if self.in_cell and where.cell_width is not None:
            return self.line.plus(where.cell_width)
        return None

    def is_mass(self, where: PivotRange) -> bool:
        """Whether the sum has a single value, but for the pieces set aside."""
        return where.is_tie and not self.in_cell

    def breaks(self, where: PivotRange) -> tuple[float, ...]:
        """The values between which its density is smooth: the corners of its region."""
        corners = [self.line.at(where.low), self.line.at(where.high)]
        if (upper := self.upper_line(where)) is not None:
            corners += [upper.at(where.low), upper.at(where.high)]
        elif self.in_cell:
            corners.append(math.inf)
        return distinct(corners)


# Logarithms, with a row for each point of the cell and a column for each value of the pivot.
CaseWeights = dict[RankCase, Array]

# Adds a piece to the sums of some cases. For each case it gives the weights of the new sum: in the
# first cell, and in the second if the sum spills into one.
Convolve = Callable[[PieceInCell, CaseWeights], dict[RankCase, list[Array]]]


class RoleChances(NamedTuple):
    """For one branch, by value of the pivot: the logs of its chances to play each role."""

    left_out: Array
    pivot: Array
    wins_tie: Array | None = None  # it counts at the pivot's own value, which needs a tie


class TooManyCases(Exception):
    """More cases than were allowed."""


def finite_log(chance: Array) -> Array:
    return np.asarray(np.log(np.maximum(chance, _AS_GOOD_AS_NEVER)))


def chances_at_tie(where: PivotRange) -> tuple[list[RoleChances], Array]:
    """Each branch's chances, and the logs of the weights that sum over their columns.

    Each tied branch draws a uniform number, and the higher wins. The columns are values of the
    pivot's number, at the nodes of a Gauss rule that is exact for the polynomial that results.
    """
    draws, weights = gauss_rule(sum(branch.copies for branch in where.branches) // 2 + 1)
    chances = []
    for branch in where.branches:
        below, above = tails_beside(branch.table.near, where.low)
        falls_short = below if where.strongest else above
        mass = branch.masses.get(where.low, 0.0)
        chances.append(
            RoleChances(
                left_out=finite_log(falls_short + draws * mass),
                pivot=finite_log(np.array([mass])),
                wins_tie=finite_log((1 - draws) * mass),
            )
        )
    return chances, np.log(weights)


def weighted_cases(
    where: PivotRange,
    chances: Sequence[RoleChances],
    convolve: Convolve,
    *,
    max_cases: float = math.inf,
) -> CaseWeights:
    """The weights of all the ways to choose a pivot and k - 1 others."""
    k = where.k
    weights: CaseWeights = {RankCase(): np.zeros((1, 1))}
    to_come = sum(branch.copies for branch in where.branches)
    for branch, roles, own in zip(where.branches, where.roles, chances, strict=True):
        to_come -= branch.copies
        with_branch: CaseWeights = {}
        for counting in range(min(branch.copies, k - 1) + 1):
            if counting:
                weights = _with_one_counting(where, weights, roles, own, convolve)
            log_ways = math.log(math.comb(branch.copies, counting))
            for case, weight in _with_rest(weights, branch.copies - counting, log_ways, roles, own):
                still_needed = (k - 1 if case.has_pivot else k) - case.counted
                if still_needed <= to_come:
                    _add_weight(with_branch, case, weight)
            if max(len(with_branch), len(weights)) > max_cases:
                raise TooManyCases
        weights = with_branch
    return weights


def _with_one_counting(
    where: PivotRange,
    weights: CaseWeights,
    roles: BranchRoles,
    chances: RoleChances,
    convolve: Convolve,
) -> CaseWeights:
    """The cases that have room for another branch, once it counts in each way that it can."""
    weights = {
        case._replace(counted=case.counted + 1): weight
        for case, weight in weights.items()
        if case.counted < where.k - 1
    }
    masses = [(LineInPivot.constant(x), np.log([mass])) for x, mass in roles.masses.items()]
    if chances.wins_tie is not None and roles.may_be_pivot:
        masses.append((LineInPivot.constant(where.low), chances.wins_tie))

    found: CaseWeights = {}
    for case, weight in weights.items():
        for value, log_mass in masses:
            _add_weight(found, case._replace(line=case.line.plus(value)), weight + log_mass)
        for piece in roles.aside:
            _add_weight(found, case._replace(aside=tuple(sorted([*case.aside, piece]))), weight)
    for added in roles.convolved:
        for case, cells in convolve(added, weights).items():
            line = case.line.plus(added.start)
            for weight in cells:
                _add_weight(found, case._replace(line=line, in_cell=True), weight)
                if where.cell_width is not None:
                    line = line.plus(where.cell_width)
    return found


def _with_rest(
    weights: CaseWeights, rest: int, log_ways: float, roles: BranchRoles, chances: RoleChances
) -> Iterator[tuple[RankCase, Array]]:
    """The cases with so many more copies that are left out, or of which one is the pivot."""
    all_left_out = log_ways + rest * chances.left_out
    for case, weight in weights.items():
        if roles.may_be_left_out or rest == 0:
            yield case, weight + all_left_out
        if rest and roles.may_be_pivot and not case.has_pivot:
            one_is_pivot = math.log(rest) + chances.pivot + (rest - 1) * chances.left_out
            with_pivot = case._replace(has_pivot=True, line=case.line.plus(THE_PIVOT))
            yield with_pivot, weight + (log_ways + one_is_pivot)


def _add_weight(weights: CaseWeights, case: RankCase, weight: Array) -> None:
    weights[case] = np.logaddexp(weights[case], weight) if case in weights else weight
