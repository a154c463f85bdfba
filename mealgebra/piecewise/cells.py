"""Splits the space of the atoms into cells, on each of which a question has one answer.

The atoms are taken in some order. With the earlier ones fixed, the roots of a few polynomials cut
the range of the next into cells. For the last atom these are the question's own polynomials. For an
earlier one they come from eliminating the later atoms, and a cut is dropped if the later atoms have
the same pattern on its two sides.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.sign_changes import by_row, label_changes
from mealgebra.piecewise.conditions import Condition, polynomials_in
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import MARGIN, NO_POLYNOMIAL, Cuts, Pattern, mixed
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.projection import Projection
from mealgebra.piecewise.symbols import TIE, Point, Terms
from mealgebra.piecewise.zeros import Roots, Zeros, graded_towards

MAX_INTEGRATED = 3  # atoms; each multiplies the work by a few hundred

_AROUND_A_REGION = 3  # surfaces; fewer leave a slab or a wedge, which many nodes cross
_SEARCH_TOLERANCE = 1e-12  # in ln t
_MOST_SEARCHED = 24  # cuts for one point; more are rounding
_INSIDE = 0.382  # how far into a cell it is tried, in ln t: no simple fraction, to miss any tie
_NEAR_THE_BULK = _INSIDE / 100  # the ln t at which a cell that holds it is tried
_FAR = 690.0  # in ln t, within the range of doubles


class Cells:
    """A subclass says what the question is along the last atom.

    `grids` hold values of ln t for each atom, for what has to be searched.
    """

    def __init__(
        self,
        pieces: Pieces,
        condition: Condition,
        order: Sequence[int],
        grids: Mapping[int, Array],
        first: Sequence[Polynomial] = (),
    ) -> None:
        self.order, self._symbols, self._grids = order, pieces.symbols, grids
        self._condition = condition
        self._terms = {own: Terms(own) for own in polynomials_in(condition)}
        self._first, self._seams = first, self._on_these_atoms(pieces.seams)
        self._decompose(pieces)
        if not self.derived and (landmarks := self._on_these_atoms(pieces.landmarks)):
            self._seams = [*landmarks, *self._seams]
            self._decompose(pieces)
        # Only the atom before the last is searched, so before that a small region may be missed.
        self.may_miss = not all(self._complete[:-2]) and pieces.constraints >= _AROUND_A_REGION

    def _on_these_atoms(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        return [own for own in polynomials if self._symbols.atoms_of(own) <= set(self.order)]

    def _decompose(self, pieces: Pieces) -> None:
        order, grids = self.order, self._grids
        self.written = list(dict.fromkeys([*self._first, *self._seams, *self._terms]))
        self.polynomials: list[list[Polynomial]] = []  # those that cut each atom
        self._complete = [True] * len(order)  # whether those give all of its cuts
        algebra, pending = pieces.algebra(), self.written
        for depth, atom in reversed(list(enumerate(order))):
            own = [x for x in pending if atom in self._symbols.atoms_of(x)]
            cutting = own if self.polynomials else self._cutting_the_last(own)
            self.polynomials.insert(0, cutting)
            if depth:
                projection = Projection(algebra, atom)
                projection.add(cutting, [x for x in own if x not in cutting])
                self._complete[depth - 1] = projection.complete and self._complete[depth]
                pending = list(dict.fromkeys(x for x in pending if x not in own) | projection.found)
        self._zeros = [
            [Zeros(own, atom, self._symbols, grids[atom]) for own in polynomials]
            for atom, polynomials in zip(order, self.polynomials, strict=True)
        ]

    def _cutting_the_last(self, polynomials: list[Polynomial]) -> list[Polynomial]:
        """Those whose roots are needed, among all that hold the last atom."""
        raise NotImplementedError

    def _last_pattern(self, point: Point, margin: float) -> Pattern:
        raise NotImplementedError

    def _arrangement(self, point: Point) -> Array:
        """Rows of whole numbers that change whenever two of the last atom's roots pass or part."""
        raise NotImplementedError

    @property
    def _is_searched(self) -> bool:
        """Whether the atom before the last is searched for cuts that could not be derived."""
        return not self._complete[-2]

    @property
    def derived(self) -> bool:
        """Whether no cut rests on a search."""
        return all(self._complete) and not any(x.scanned for own in self._zeros for x in own)

    @np.errstate(all="ignore")
    def pattern(self, point: Point, margin: float = MARGIN, depth: int = 0) -> Pattern:
        """The pattern of the atoms from this depth on, without cells that are lost in rounding."""
        if depth >= len(self.order) - 1:
            return self._last_pattern(point, margin)
        cuts, inner = self._cells(depth, point, margin)
        return inner.joined(cuts, margin)

    def cuts(self, depth: int, point: Point) -> tuple[Cuts, Cuts]:
        """For an atom before the last: the cuts at which the pattern changes, and its own roots."""
        cuts, inner = self._cells(depth, point, MARGIN)
        written = [i for i, own in enumerate(self.polynomials[depth]) if own in self.written]
        return cuts.only(inner.code[1:] != inner.code[:-1]), cuts.only(
            np.isin(cuts.owners, written)
        )

    def _cells(self, depth: int, point: Point, margin: float) -> tuple[Cuts, Pattern]:
        """All the cuts of an atom, and the pattern of the later ones in each cell."""
        cuts, _ = self._roots(depth, point)
        if depth == len(self.order) - 2 and self._is_searched:
            both = zip(cuts, self._searched(depth, point, cuts.places), strict=True)
            cuts = Cuts(*map(np.vstack, both)).sorted()
        edge = np.full((1, len(point)), _FAR + 1)
        logs = np.where(cuts.real, np.clip(np.log(cuts.places), -_FAR, _FAR), edge)
        cell, rows = np.vstack([np.ones(len(point), bool), cuts.real]).nonzero()
        low, high = np.vstack([-edge, logs])[cell, rows], np.vstack([logs, edge])[cell, rows]
        # Near the atom's bulk, at t = 1, the terms are least likely to swamp each other.
        room = _INSIDE * np.minimum(high - low, 1)
        tried = np.exp(np.clip(_NEAR_THE_BULK, low + room, high - room))
        inner = self.pattern(point.take(rows).where(self.order[depth], tried), margin, depth + 1)
        code, answers = np.zeros((2, len(logs) + 1, len(point)), np.uint64)
        code[cell, rows], answers[cell, rows] = inner
        return cuts, Pattern(code, answers)

    def _searched(self, depth: int, point: Point, known: Array) -> Cuts:
        """Where the last atom's roots change their number or their order, found along a grid."""
        atom = self.order[depth]

        def label(u: Array, rows: Array) -> Array:
            at = point.take(np.broadcast_to(rows, u.shape).ravel()).where(atom, np.exp(u).ravel())
            code = np.zeros(len(at), np.uint64)
            for row in np.nan_to_num(self._arrangement(at)).astype(np.int64):
                code = np.where(row != 0, mixed(code, row), code)
            return code.reshape(u.shape)

        grid = graded_towards(self._grids[atom], known if self._seams else known[:0])
        rows, low, _ = label_changes(label, grid, _SEARCH_TOLERANCE, _MOST_SEARCHED)
        places = np.exp(by_row(rows, low, len(point)))
        blur = np.full(places.shape, _SEARCH_TOLERANCE / MARGIN)
        return Cuts(places, blur, np.full(places.shape, NO_POLYNOMIAL))

    def _roots(self, depth: int, point: Point) -> tuple[Cuts, list[Array]]:
        """The roots of all the polynomials that cut an atom, and each one's sign before them."""
        zeros, none = self._zeros[depth], np.zeros((0, len(point)))
        solved: dict[Zeros, Roots] = {}
        for own in sorted(zeros, key=lambda own: (own.scanned, own.size)):  # each guides the next
            guides = [roots.places for roots in solved.values()] if own.scanned else []
            solved[own] = own(point, np.vstack([none, *guides]))
        found = [solved[own] for own in zeros]
        places = np.vstack([none, *(roots.places for roots in found)])
        blur = np.vstack([none, *(roots.blur for roots in found)])
        numbers = np.repeat(np.arange(len(found)), [len(roots.places) for roots in found])
        owners = np.broadcast_to(numbers[:, None], places.shape)
        return Cuts(places, blur, owners).sorted(), [roots.start for roots in found]

    def _sign(self, own: Polynomial, point: Point) -> tuple[Array, Array]:
        """Its sign, and its size against that of its terms. Only numbers can tie."""
        value, size = point.value(self._terms[own])
        if self._symbols.atoms_of(own):
            return np.sign(value), abs(value) / size
        return np.where(abs(value) <= TIE * size, 0, np.sign(value)), np.ones(())
