"""Splits the space of the atoms into cells, on each of which a question has one answer.

The atoms are taken in some order, and an atom's *depth* is its place in that. With the earlier ones
fixed, the roots of a few polynomials cut the range of the next into cells: see `decomposition`. One
value in each cell is tried, and a cut is dropped if the later atoms have the same pattern on both
sides. Where those polynomials could not all be derived, the atom before the last is searched too.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.bracketing import by_row
from mealgebra.numerics.multisection import label_changes
from mealgebra.piecewise.conditions import Condition, polynomials_in, truth
from mealgebra.piecewise.decomposition import AtomCutters, cutters_from_the_last
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import CELL_MARGIN, SEARCHED_CUT, CellPattern, Cuts, hashed
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import CANCELLED_SHARE, RoundedPolynomial, SymbolValues
from mealgebra.piecewise.zeros import RootsAlongAtom, Zeros, graded_towards

MAX_INTEGRATED = 3  # atoms; each multiplies the work by a few hundred

_SURFACES_AROUND_A_REGION = 3  # fewer leave a slab or a wedge, which many nodes cross
_SEARCHED_CUT_TOLERANCE = 1e-12  # in ln t
_MAX_SEARCHED_CUTS = 24  # for one point; more are rounding
_DEPTH_IN_A_CELL = 0.382  # at which it is tried, in ln t: no simple fraction, to miss any tie
_TRIED_IN_THE_BULK = _DEPTH_IN_A_CELL / 100  # the ln t for a cell that holds t = 1
_FARTHEST_CUT = 690.0  # in ln t, so that a cell beyond it is still within the range of doubles


class AtomCuts(NamedTuple):
    changes: Cuts  # those at which the pattern of the later atoms changes
    written: Cuts  # the roots of the polynomials that were written, and not found by elimination


class SignAndShare(NamedTuple):
    sign: Array
    share: Array  # the size of a polynomial's value, over that of its terms


class Cells(ABC):
    """The cells of a condition. A subclass says what the question is along the last atom.

    `grids` hold values of ln t for each atom, for what has to be searched. The polynomials in
    `first` are written before all others, so that they have the first numbers as owners of cuts.
    """

    def __init__(
        self,
        pieces: Pieces,
        condition: Condition,
        order: Sequence[int],
        grids: Mapping[int, Array],
        first: Sequence[Polynomial] = (),
    ) -> None:
        self.order = order
        self._symbols = pieces.symbols
        self._grids = grids
        self._condition = condition
        self._tested = {tested: RoundedPolynomial(tested) for tested in polynomials_in(condition)}
        self._first = first
        self._seams = self._on_these_atoms(pieces.seams)  # at whose roots a search looks closely
        self._cutters = self._decomposed(pieces)
        # Only the atom before the last is searched, so before that a small region may be missed.
        unsearched_are_complete = all(cutters.complete for cutters in self._cutters[:-2])
        self.may_miss = (
            not unsearched_are_complete and pieces.constraints >= _SURFACES_AROUND_A_REGION
        )

    def _decomposed(self, pieces: Pieces) -> list[AtomCutters]:
        """The cutters by depth. Only a search needs the landmarks, so they wait until one is met.

        They then join the seams, and the work starts again. That is mostly at the last atom, before
        any has been eliminated.
        """

        def from_the_last() -> Iterator[AtomCutters]:
            return cutters_from_the_last(
                self.written, self.order, pieces.algebra(), self._grids, self._cuts_the_last
            )

        found = []
        for cutters in from_the_last():
            if not cutters.derived and (landmarks := self._on_these_atoms(pieces.landmarks)):
                self._seams = [*landmarks, *self._seams]
                found = list(from_the_last())
                break
            found.append(cutters)
        return found[::-1]

    def _on_these_atoms(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        return [x for x in polynomials if self._symbols.atoms_of(x) <= set(self.order)]

    # What a subclass says about the last atom.

    @abstractmethod
    def _cuts_the_last(self, polynomial: Polynomial) -> bool:
        """Whether the roots of this polynomial, which holds the last atom, are needed."""

    @abstractmethod
    def _last_pattern(self, point: SymbolValues, margin: float) -> CellPattern: ...

    @abstractmethod
    def _arrangement(self, point: SymbolValues) -> Array:
        """Rows of whole numbers that change whenever two of the last atom's roots pass or part.

        A zero stands for nothing, so that rows which only fill a column up make no difference.
        """

    @property
    def _is_searched(self) -> bool:
        """Whether the atom before the last is searched for cuts that could not be derived."""
        return not self._cutters[-2].complete

    # What follows for all atoms.

    @property
    def written(self) -> list[Polynomial]:
        """The polynomials that were not found by elimination."""
        return list(dict.fromkeys([*self._first, *self._seams, *self._tested]))

    @property
    def polynomials(self) -> list[list[Polynomial]]:
        """Those that cut each atom, by its depth."""
        return [cutters.polynomials for cutters in self._cutters]

    @property
    def derived(self) -> bool:
        """Whether no cut rests on a search."""
        return all(cutters.derived for cutters in self._cutters)

    @np.errstate(all="ignore")
    def pattern(
        self, point: SymbolValues, margin: float = CELL_MARGIN, depth: int = 0
    ) -> CellPattern:
        """The pattern of the atoms from this depth on, without cells that are lost in rounding."""
        if depth >= len(self.order) - 1:
            return self._last_pattern(point, margin)
        cuts = self._all_cuts(depth, point)
        return self._patterns_between(cuts, depth, point, margin).joined(cuts, margin)

    def cuts(self, depth: int, point: SymbolValues) -> AtomCuts:
        """Those of an atom before the last."""
        cuts = self._all_cuts(depth, point)
        codes = self._patterns_between(cuts, depth, point, CELL_MARGIN).code
        written = set(self.written)
        owners = [i for i, x in enumerate(self._cutters[depth].polynomials) if x in written]
        return AtomCuts(
            changes=cuts.only(codes[1:] != codes[:-1]),
            written=cuts.only(np.isin(cuts.owners, owners)),
        )

    def _all_cuts(self, depth: int, point: SymbolValues) -> Cuts:
        cuts, _ = self._roots(depth, point)
        if depth == len(self.order) - 2 and self._is_searched:
            return cuts.together_with(self._searched_cuts(depth, point, known=cuts))
        return cuts

    def _patterns_between(
        self, cuts: Cuts, depth: int, point: SymbolValues, margin: float
    ) -> CellPattern:
        """The pattern of the later atoms, with a row for each cell of this one."""
        outer_end = np.full((1, len(point)), _FARTHEST_CUT + 1)
        logs = np.clip(np.log(cuts.places), -_FARTHEST_CUT, _FARTHEST_CUT)
        ends = np.vstack([-outer_end, np.where(cuts.real, logs, outer_end), outer_end])
        is_cell = np.vstack([np.ones(len(point), bool), cuts.real])
        cells, rows = is_cell.nonzero()
        low, high = ends[cells, rows], ends[cells + 1, rows]
        # Near the atom's bulk, at t = 1, the terms are least likely to swamp each other.
        room = _DEPTH_IN_A_CELL * np.minimum(high - low, 1)
        tried = np.exp(np.clip(_TRIED_IN_THE_BULK, low + room, high - room))
        inside = point.take(rows).where(self.order[depth], tried)
        code, answers = np.zeros((2, *is_cell.shape), np.uint64)
        code[cells, rows], answers[cells, rows] = self.pattern(inside, margin, depth + 1)
        return CellPattern(code, answers)

    def _searched_cuts(self, depth: int, point: SymbolValues, known: Cuts) -> Cuts:
        """Where the last atom's roots change their number or their order, found along a grid."""
        atom = self.order[depth]

        def label(log_t: Array, rows: Array) -> Array:
            each_row = np.broadcast_to(rows, log_t.shape).ravel()
            at = point.take(each_row).where(atom, np.exp(log_t).ravel())
            code = np.zeros(len(at), np.uint64)
            for numbers in np.nan_to_num(self._arrangement(at)).astype(np.int64):
                code = np.where(numbers != 0, hashed(code, numbers), code)
            return code.reshape(log_t.shape)

        seams = known.places if self._seams else np.zeros((0, len(point)))
        grid = graded_towards(self._grids[atom], seams)
        rows, logs, _ = label_changes(label, grid, _SEARCHED_CUT_TOLERANCE, _MAX_SEARCHED_CUTS)
        places = np.exp(by_row(rows, logs, len(point)))
        blur = np.full(places.shape, _SEARCHED_CUT_TOLERANCE / CELL_MARGIN)
        return Cuts(places, blur, owners=np.full(places.shape, SEARCHED_CUT))

    def _roots(self, depth: int, point: SymbolValues) -> tuple[Cuts, list[Array]]:
        """The roots of all the polynomials that cut an atom, and each one's sign before them."""
        all_zeros = self._cutters[depth].zeros
        no_rows = np.zeros((0, len(point)))
        solved: dict[Zeros, RootsAlongAtom] = {}
        # A scan looks closely beside the roots that are known, so the easy ones go first.
        for zeros in sorted(all_zeros, key=lambda zeros: (zeros.scanned, zeros.term_count)):
            if zeros.scanned:
                known = np.vstack([no_rows, *(roots.places for roots in solved.values())])
                solved[zeros] = zeros(point, seams=known)
            else:
                solved[zeros] = zeros(point)
        found = [solved[zeros] for zeros in all_zeros]
        places = np.vstack([no_rows, *(roots.places for roots in found)])
        blur = np.vstack([no_rows, *(roots.blur for roots in found)])
        numbers = np.repeat(np.arange(len(found)), [len(roots.places) for roots in found])
        owners = np.broadcast_to(numbers[:, None], places.shape)
        return Cuts(places, blur, owners).sorted(), [roots.start for roots in found]

    def _sign(self, tested: Polynomial, point: SymbolValues) -> SignAndShare:
        """That of a polynomial of the condition. Atoms are continuous, so only numbers can tie."""
        value, size = point.value(self._tested[tested])
        if self._symbols.atoms_of(tested):
            return SignAndShare(np.sign(value), abs(value) / size)
        ties = abs(value) <= CANCELLED_SHARE * size
        return SignAndShare(np.where(ties, 0, np.sign(value)), share=np.ones(()))

    def _truth(self, signs: Mapping[Polynomial, Array]) -> Array:
        """Where the condition holds, if its polynomials have these signs."""
        return truth(self._condition, signs.__getitem__)
