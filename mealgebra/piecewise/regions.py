"""The two questions that are asked of cells: where a condition holds, and where on a surface."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.piecewise.cells import Cells
from mealgebra.piecewise.conditions import Condition, polynomials_in, rewritten
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import CellPattern, Cuts
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.projection import at_root
from mealgebra.piecewise.ratios import RatioAlgebra
from mealgebra.piecewise.symbols import TERM_ROUNDING, SymbolValues

_AMPLE_CLEARANCE = 1e8  # times its rounding; a value that is larger leaves no doubt worth counting
_FIRST_OWNER_LABEL = 2  # in an arrangement, 0 stands for nothing and 1 for a sign


class Intervals(NamedTuple):
    """A condition along the last atom. It `holds` or not before the first cut, and after each."""

    cuts: Cuts
    holds: Array
    hiding: Array  # the cuts that rounding has merged with the next, over a possible interval
    lost: Array  # the points at which overflow or rounding hides a sign


class Region(Cells):
    """Where a condition holds."""

    def holds(self, point: SymbolValues) -> Array:
        """The condition, where every atom has a value."""
        signs = {tested: self._sign(tested, point).sign for tested in self._tested}
        return np.broadcast_to(self._truth(signs), len(point))

    def intervals(self, point: SymbolValues) -> Intervals:
        """Each polynomial changes sign at its own roots, so nothing is evaluated between two."""
        cuts, starts = self._roots(len(self.order) - 1, point)
        moving: dict[Polynomial, Array] = {}  # a row of signs for each interval
        for owner, polynomial in enumerate(self.polynomials[-1]):
            flips = np.where((cuts.owners == owner) & cuts.real, -1, 1)
            moving[polynomial] = np.cumprod(np.vstack([starts[owner], flips]), axis=0)
        fixed = {x: self._sign(x, point).sign for x in self._tested if x not in moving}
        holds = np.broadcast_to(self._truth(fixed | moving), (len(cuts.places) + 1, len(point)))

        hiding = cuts.thin()
        if hiding.any():
            # Two cuts hide something if their order matters; three, in any case. Had two changed
            # places, a sign between them would be the product of those before, between and after.
            swapped = {x: signs[:-2] * signs[1:-1] * signs[2:] for x, signs in moving.items()}
            order_matters = self._truth(fixed | swapped) != holds[1:-1]
            hiding[:-1] &= order_matters | hiding[1:]
        lost = np.isnan(np.broadcast_arrays(*starts, *fixed.values())).any(axis=0)
        return Intervals(cuts, holds, hiding, np.asarray(lost))

    def _cuts_the_last(self, polynomial: Polynomial) -> bool:
        return True

    def _last_pattern(self, point: SymbolValues, margin: float) -> CellPattern:
        if not self.order:
            return CellPattern.plain(self.holds(point))
        intervals = self.intervals(point)
        return CellPattern.plain(intervals.holds).joined(intervals.cuts, margin)

    def _arrangement(self, point: SymbolValues) -> Array:
        cuts, starts = self._roots(len(self.order) - 1, point)
        return np.vstack([*starts, np.where(cuts.real, cuts.owners + _FIRST_OWNER_LABEL, 0)])


class SurfaceRoots(NamedTuple):
    """Where a surface crosses the last atom, whether a condition holds there, and its doubt."""

    cuts: Cuts
    holds: Array
    doubt: Array


class _SignsOnSurface(NamedTuple):
    """For each polynomial of a condition, at the surface's roots along the last atom."""

    cuts: Cuts
    signs: dict[Polynomial, Array]
    clearances: dict[Polynomial, Array]  # its size over its rounding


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
        self.surface = surface
        condition = _on_surface(condition, surface, order[-1], pieces.algebra())
        super().__init__(pieces, condition, order, grids, first=[surface])

    def roots(self, point: SymbolValues) -> SurfaceRoots:
        """The doubt is 1 where a polynomial that decides is within its rounding.

        It falls with the square of how far outside that is.
        """
        cuts, signs, clearances = self._signs(point)
        holds = np.broadcast_to(self._truth(signs), cuts.places.shape)
        doubt = np.zeros(cuts.places.shape)
        for tested, clearance in clearances.items():
            is_clear = clearance > _AMPLE_CLEARANCE  # which NaN is not
            if (cuts.real & ~is_clear).any():
                decides = self._truth(signs | {tested: -signs[tested]}) != holds
                doubt = np.maximum(doubt, np.where(decides, np.fmin(clearance**-2.0, 1), 0))
        return SurfaceRoots(cuts, holds & cuts.real, np.where(cuts.real, doubt, 0))

    def _signs(self, point: SymbolValues) -> _SignsOnSurface:
        last = self.order[-1]
        cuts, _ = self._roots(len(self.order) - 1, point)
        if self._seams:  # their roots only guided the search for those of the surface
            cuts = cuts.only(cuts.owners == self.polynomials[-1].index(self.surface))
        at_roots = point.where(last, cuts.places)
        signs, clearances = {}, {}
        for tested in self._tested:
            signs[tested], share = self._sign(tested, at_roots)
            moves_with_root = last in self._symbols.atoms_of(tested)
            rounding = TERM_ROUNDING + cuts.blur if moves_with_root else TERM_ROUNDING
            clearances[tested] = share / rounding
        return _SignsOnSurface(cuts, signs, clearances)

    @property
    def _is_searched(self) -> bool:
        """A bare surface has no edges to find, and its folds carry no weight."""
        return super()._is_searched and bool(self._tested)

    def _cuts_the_last(self, polynomial: Polynomial) -> bool:
        return polynomial == self.surface or polynomial in self._seams

    def _last_pattern(self, point: SymbolValues, margin: float) -> CellPattern:
        """Its code has a bit for each root, which is set if the condition holds there."""
        holds = self.roots(point).holds
        bits = 2 ** np.arange(len(holds))
        code = np.where(holds, bits[:, None], 0).sum(axis=0)
        return CellPattern(code.astype(np.uint64), CellPattern.plain(code > 0).answers)

    def _arrangement(self, point: SymbolValues) -> Array:
        cuts, signs, _ = self._signs(point)
        return np.vstack([cuts.real, *(np.where(cuts.real, sign, 0) for sign in signs.values())])


def _on_surface(
    condition: Condition, surface: Polynomial, last: int, algebra: RatioAlgebra
) -> Condition:
    """The condition with the last atom, or else the level, replaced by its value on the surface.

    That is possible where it is a ratio of the other symbols. Two pieces that nearly agree are then
    told apart by their exact difference.
    """
    for symbol in (last, algebra.symbols.level):
        values = {}
        for polynomial in polynomials_in(condition):
            if last in algebra.symbols.atoms_of(polynomial):
                value = at_root(algebra, polynomial, root_of=surface, symbol=symbol)
                if value is not None:
                    values[polynomial] = value
        condition = rewritten(condition, values)
    return condition
