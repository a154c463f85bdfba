"""The two questions that are asked of cells: where a condition holds, and where on a surface."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.piecewise.cells import Cells
from mealgebra.piecewise.conditions import Condition, polynomials_in, rewritten, truth
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import Cuts, Pattern
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.projection import at_root
from mealgebra.piecewise.symbols import ROUNDING, Point

_CLEAR = 1e8  # times its rounding; a value that is larger leaves no doubt worth counting


class Intervals(NamedTuple):
    """A condition along the last atom. It `holds` or not before the first cut, and after each."""

    cuts: Cuts
    holds: Array
    hiding: Array  # the cuts that rounding has merged with the next, over a possible interval
    lost: Array  # the points at which overflow or rounding hides a sign


class Region(Cells):
    """Where a condition holds."""

    def holds(self, point: Point) -> Array:
        """The condition, where every atom has a value."""
        found = truth(self._condition, lambda own: self._sign(own, point)[0])
        return np.broadcast_to(found, len(point))

    def intervals(self, point: Point) -> Intervals:
        """Each polynomial changes sign at its own roots, so nothing is evaluated between two."""
        cuts, starts = self._roots(len(self.order) - 1, point)
        moving: dict[Polynomial, Array] = {}
        for number, (own, start) in enumerate(zip(self.polynomials[-1], starts, strict=True)):
            flips = np.where((cuts.owners == number) & cuts.real, -1, 1)
            moving[own] = np.cumprod(np.vstack([start, flips]), 0)
        fixed = {own: self._sign(own, point)[0] for own in self._terms if own not in moving}
        found = truth(self._condition, (fixed | moving).__getitem__)
        holds = np.broadcast_to(found, (len(cuts.places) + 1, len(point)))

        hiding = cuts.thin()
        if hiding.any():  # two cuts hide something if their order matters; three, in any case
            swapped = {own: sign[:-2] * sign[1:-1] * sign[2:] for own, sign in moving.items()}
            matters = truth(self._condition, (fixed | swapped).__getitem__) != holds[1:-1]
            hiding[:-1] &= matters | hiding[1:]
        lost = np.isnan(np.broadcast_arrays(*starts, *fixed.values())).any(0)
        return Intervals(cuts, holds, hiding, np.asarray(lost))

    def _cutting_the_last(self, polynomials: list[Polynomial]) -> list[Polynomial]:
        return polynomials

    def _last_pattern(self, point: Point, margin: float) -> Pattern:
        if not self.order:
            return Pattern.plain(self.holds(point))
        cuts, holds, _, _ = self.intervals(point)
        return Pattern.plain(holds).joined(cuts, margin)

    def _arrangement(self, point: Point) -> Array:
        cuts, starts = self._roots(len(self.order) - 1, point)
        return np.vstack([*starts, np.where(cuts.real, cuts.owners + 2, 0)])


class Surface(Cells):
    """Where a condition holds on the zeros of one polynomial, which holds the level."""

    def __init__(
        self,
        pieces: Pieces,
        surface: Polynomial,
        condition: Condition,
        order: Sequence[int],
        grids: Mapping[int, Array],
    ) -> None:
        # On the surface the last atom, or else the level, is a ratio of the other symbols. With
        # that put in, two pieces that nearly agree are told apart by their exact difference.
        self.surface, algebra = surface, pieces.algebra()
        for symbol in (order[-1], pieces.symbols.level):
            waiting = [
                x for x in polynomials_in(condition) if order[-1] in algebra.symbols.atoms_of(x)
            ]
            values = {own: at_root(algebra, own, surface, symbol) for own in waiting}
            condition = rewritten(condition, {own: x for own, x in values.items() if x is not None})
        super().__init__(pieces, condition, order, grids, first=[surface])

    def roots(self, point: Point) -> tuple[Cuts, Array, Array]:
        """Along the last atom: the roots, where the condition holds, and the doubt of that.

        The doubt is 1 where a polynomial that decides is within its rounding, and falls with the
        square of how far outside it is.
        """
        cuts, signs, clearances = self._signs(point)
        holds = np.broadcast_to(truth(self._condition, signs.__getitem__), cuts.places.shape)
        doubt = np.zeros(cuts.places.shape)
        for own, clearance in clearances.items():
            if (cuts.real & ~(clearance > _CLEAR)).any():
                flipped = truth(self._condition, (signs | {own: -signs[own]}).__getitem__)
                doubt = np.maximum(doubt, np.fmin(clearance**-2.0, 1) * (flipped != holds))
        return cuts, holds & cuts.real, doubt * cuts.real

    def _signs(self, point: Point) -> tuple[Cuts, dict[Polynomial, Array], dict[Polynomial, Array]]:
        """The surface's roots; each polynomial's sign there; and its size over its rounding."""
        cuts, _ = self._roots(len(self.order) - 1, point)
        if self._seams:
            cuts = cuts.only(cuts.owners == 0)
        at, signs, clearances = point.where(self.order[-1], cuts.places), {}, {}
        for own in self._terms:
            signs[own], size = self._sign(own, at)
            moves = self.order[-1] in self._symbols.atoms_of(own)
            clearances[own] = size / (ROUNDING + cuts.blur if moves else ROUNDING)
        return cuts, signs, clearances

    @property
    def _is_searched(self) -> bool:
        """A bare surface has no edges to find, and its folds carry no weight."""
        return super()._is_searched and bool(self._terms)

    def _cutting_the_last(self, polynomials: list[Polynomial]) -> list[Polynomial]:
        return [own for own in polynomials if own == self.surface or own in self._seams]

    def _last_pattern(self, point: Point, margin: float) -> Pattern:
        _, holds, _ = self.roots(point)
        code = holds.T @ 2 ** np.arange(len(holds))
        return Pattern(code.astype(np.uint64), Pattern.plain(code > 0).answers)

    def _arrangement(self, point: Point) -> Array:
        cuts, signs, _ = self._signs(point)
        return np.vstack([cuts.real, *(np.where(cuts.real, sign, 0) for sign in signs.values())])
