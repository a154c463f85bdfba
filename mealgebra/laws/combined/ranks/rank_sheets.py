"""The joint density of the pivot and a sum of ranks, on a grid.

Each case of `rank_cases` is smooth over its place and its cell. Its logarithm is kept on Chebyshev
panels in the coordinates of `Interval`, in which a power at an end is a straight line. A
convolution is a trapezoid rule of positive terms, so every value keeps its relative accuracy.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.ranks.pivots import JUST_BELOW
from mealgebra.laws.combined.ranks.rank_cases import PIVOT, Case, Line, Odds, Piece, Place, Weights
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.segment import Interval
from mealgebra.numerics.caching import cached
from mealgebra.numerics.grids import PANEL_NODES, Axis
from mealgebra.numerics.logarithms import log_add, log_sum
from mealgebra.numerics.quadrature import gauss_rule

CASE_FLOOR = -300.0  # the log of the least probability that is ever computed
_MARGIN = 12.0  # e-folds by which the grid passes the nearest that a case is read to an end
_FIRST_EDGES = np.array([-13.0, -4, 0, 4, 13])  # they resolve ln(1 + e^u) to the tolerance
_FIRST_STEP = 0.5
_KNEE = 3.0  # the least reach of the even steps
_RULE_REACH = 22.0  # e-folds by which an integrand has fallen where the rule ends
_TINY = 1e-305


class Scales(NamedTuple):
    """How far a grid must reach, as distances from a break, and how well. The branches tell."""

    nearest: float  # within this, every curve is a power of the distance
    bulk: tuple[float, float]  # the least and the greatest at which a piece has its peak
    farthest: float
    power: float  # the least with which the mass of a piece leaves an end
    typical: float  # of the sum
    accuracy: Accuracy

    def floor(self, z: Array) -> Array:
        """The log of the probability that may be lost in the tail in which each z lies."""
        return np.where(z > self.typical, self.accuracy.floors[1], self.accuracy.floors[0])

    def limits(self, width: float, margin: float = 0) -> tuple[float, float]:
        """The coordinates between which an interval of this width is computed."""
        if width == math.inf:
            return math.log(self.nearest) - margin, math.log(self.farthest)
        depth = max(math.log(width / self.nearest), _MARGIN) + margin
        return -depth, depth

    def axis(self, width: float, *, endless: bool) -> Axis:
        low, high = self.limits(math.inf if endless else width, _MARGIN)
        inner = _FIRST_EDGES + (math.log(self.bulk[1]) if endless else 0)
        return Axis(np.array([low, *inner[(inner > low + 2) & (inner < high - 2)], high]))


def tie_odds(place: Place, *, strongest: bool) -> tuple[list[Odds], Array]:
    """The odds at a tie, and the logs of the weights that sum over them.

    Each tied branch draws a uniform number, and the higher wins. The pivot's is integrated over,
    by a Gauss rule that is exact for the polynomial that results.
    """
    draws, weights = gauss_rule(sum(branch.copies for branch in place.branches) // 2 + 1)
    odds = []
    for branch in place.branches:
        below = branch.table.near(place.low, JUST_BELOW)[CDF]
        above = branch.table.near(place.low, np.zeros(1))[SF]
        mass = branch.masses.get(place.low, 0.0)
        left_out = (below if strongest else above) + draws * mass
        odds.append(Odds(*map(_log, (left_out, np.array([mass]), (1 - draws) * mass))))
    return odds, np.log(weights)


@attrs.frozen(eq=False, slots=False)
class Sheet:
    """The grid of one place: points of the cell along rows, and the pivot along columns."""

    place: Place
    strongest: bool
    scales: Scales
    cell: Axis
    pivot: Axis  # not used at a tie
    step: float = _FIRST_STEP

    @classmethod
    def first(cls, place: Place, scales: Scales, *, strongest: bool) -> "Sheet":
        stretch, across = place.high - place.low, place.across
        ends = place.low, min(place.high, place.low + scales.farthest)
        widest = max(across.at(x) for x in ends) if across else math.inf
        cell = scales.axis(widest, endless=across is None)
        pivot = cell if place.is_tie else scales.axis(stretch, endless=stretch == math.inf)
        return cls(place, strongest, scales, cell, pivot)

    def weights(self, k: int) -> Weights:
        """The log density of each case, per unit of the pivot and of the cell."""
        if not self.place.is_tie:
            return self.place.cases(k, self._odds, self._join)
        odds, rule = tie_odds(self.place, strongest=self.strongest)
        found = self.place.cases(k, odds, self._join)
        return {case: log_sum(weight + rule)[:, None] for case, weight in found.items()}

    @cached
    def _pivot_distances(self) -> tuple[Array, Array]:
        if self.place.is_tie:
            return np.zeros(1), np.zeros(1)
        left, right = Interval(self.place.low, self.place.high).log_distances(self.pivot.nodes)
        return np.exp(left), np.exp(right)

    @cached
    def _widths(self) -> Array:
        """Of the cell, for each pivot; one if it has no end."""
        (left, right), across = self._pivot_distances, self.place.across
        if across is None:
            return np.ones(1)
        if across.slope < 0:
            return across.at(self.place.high) + right
        return across.at(self.place.low) + left

    @cached
    def _cell_distances(self) -> tuple[Array, Array]:
        unit = Interval(0, 1 if self.place.across else math.inf)
        left, right = unit.log_distances(self.cell.nodes[:, None])
        return np.exp(left) * self._widths, np.exp(right) * self._widths

    @cached
    def _odds(self) -> list[Odds]:
        low, high, (left, right) = self.place.low, self.place.high, self._pivot_distances
        found = []
        for branch in self.place.branches:
            curves = from_nearer_end(branch.table.near, Interval(low, high), self.pivot.nodes)
            left_out = curves[CDF if self.strongest else SF]
            density = np.full(len(left), math.log(_TINY))
            for piece in branch.pieces:
                if piece.low <= low and high <= piece.high:
                    density = piece._replace(low=low, high=high).log_density(left, right)
            found.append(Odds(_log(left_out), density, wins_tie=np.zeros(0)))
        return found

    def _density(self, start: Line, piece: Piece) -> Array:
        """Of a piece that fills the cell. One that holds the pivot begins or ends there."""
        (left, right), (before, after) = self._cell_distances, self._pivot_distances
        if start == PIVOT:
            return piece.log_density(before + left, right)
        return piece.log_density(left, right if self.strongest else right + after)

    def _rule(self, length: float) -> tuple[Array, Array]:
        """The logs of shares s of this length, and of weights. Reversed, the shares are 1 - s.

        The steps are even in ln(s / (1 - s)) as far out as peaks may lie, and then grow.
        """
        to_peak = max(math.log(length / self.scales.bulk[0]), 0)
        knee, end = _KNEE + to_peak / 2, to_peak + _RULE_REACH / self.scales.power
        count = math.ceil(knee * math.asinh(end / knee) / self.step)
        w = self.step * np.arange(-count, count + 1) / knee
        log_shares = -log_add(-knee * np.sinh(w), 0)
        return log_shares, log_shares + log_shares[::-1] + np.log(self.step * np.cosh(w))

    @property
    def points(self) -> int:
        """About how many terms one convolution has."""
        shares, _ = self._rule(self._cell_distances[0].max())
        return len(self.cell.nodes) * len(self._pivot_distances[0]) * len(shares)

    @cached
    def _stencils(self) -> list[list[tuple[Array, Any]]]:
        """For each cell of a sum of two, and each panel: log weights and an interpolation.

        In the first cell the two share the distance from its lower end. The second is its mirror.
        """

        def stencil(nodes: Array, side: int) -> tuple[Array, Any]:
            u = side * nodes[:, None]
            log_lengths = -log_add(-u, 0) if self.place.across else u
            log_shares, log_weights = self._rule(math.exp(log_lengths.max()) * self._widths.max())
            points = u + log_shares
            if self.place.across:
                points -= log_add(u + log_shares[::-1], 0)
            interpolation = self.cell.interpolation(side * points.ravel())
            return (log_lengths + log_weights)[..., None], interpolation

        panels = self.cell.nodes.reshape(-1, PANEL_NODES)
        sides = (1, -1) if self.place.across else (1,)
        return [[stencil(nodes, side) for nodes in panels] for side in sides]

    def _join(
        self, start: Line, piece: Piece, weights: Weights
    ) -> Iterator[tuple[Case, Sequence[Array]]]:
        """(f * g)(t) = t ∫ f(st) g((1 - s)t) ds, with f the piece and g each case."""
        if not weights:
            return
        own = self._density(start, piece)
        yield from ((case, [w + own]) for case, w in weights.items() if not case.spread)
        spread = {case: w for case, w in weights.items() if case.spread}
        if not spread:
            return
        cells: dict[Case, list[Array]] = {case: [] for case in spread}
        for panels in self._stencils:
            rows: dict[Case, list[Array]] = {case: [] for case in spread}
            for log_weights, interpolation in panels:
                shape = *log_weights.shape[:2], -1
                mirrored = (interpolation @ own).reshape(shape)[:, ::-1] + log_weights
                for case, weight in spread.items():
                    terms = (interpolation @ weight).reshape(shape) + mirrored
                    rows[case].append(_log_sum_in_place(terms))
            for case in spread:
                cells[case].append(np.concatenate(rows[case]) + np.log(self._widths))
        yield from cells.items()

    def positions(self, case: Case) -> tuple[Array, Array]:
        """At each node, how far the sum lies from the two ends of the case's range."""
        (before, after), lines = self._pivot_distances, self.place.lines(case)
        left, right = self._cell_distances if case.spread else (np.zeros((1, 1)),) * 2
        return lines[0].slope * before + left, lines[-1].slope * after + right

    def log_room(self, case: Case) -> Array:
        """Of how far the pivot can move at each node with the sum fixed, if it is integrated."""
        if self.place.is_tie or not case.spread:
            return np.zeros(1)
        within_place, within_cell = (
            np.minimum(*self._pivot_distances),
            np.minimum(*self._cell_distances),
        )
        return np.asarray(np.log(np.minimum(within_place, within_cell)))


def from_nearer_end(
    function: Callable[[float, Array], Array], interval: Interval, u: Array
) -> Array:
    """A function of an anchor and offsets, at these coordinates, with all their digits kept."""
    left, right = np.exp(interval.log_distances(u))
    upper = right < left
    lower_values = function(interval.low, left[~upper])
    values = np.empty((*lower_values.shape[:-1], len(u)))
    values[..., ~upper] = lower_values
    if upper.any():
        values[..., upper] = function(interval.high, -right[upper])
    return values


def _log(chance: Array) -> Array:
    """A finite logarithm, which can be interpolated and multiplied by a count of zero."""
    return np.asarray(np.log(np.maximum(chance, _TINY)))


def _log_sum_in_place(logs: Array) -> Array:
    """Along the second axis. Most of the time goes here, and `log_sum` takes twice as long."""
    peaks = logs.max(1, keepdims=True)
    logs -= peaks
    np.exp(np.maximum(logs, CASE_FLOOR, out=logs), out=logs)
    return np.asarray(np.log(logs.sum(1)) + peaks[:, 0])
