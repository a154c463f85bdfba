"""The mean, over independent atoms, of something that is known in closed form along the last one.

    I(point) = ∫ f₁(v₁) ∫ f₂(v₂) · last(point, v₁, v₂) dv₂ dv₁

A *point* gives the symbols that are fixed so far: the level, and the atoms of the outer integrals.
Each integral is taken for many points at once, in these steps:

1. Cut the atom's axis into panels: where its density asks for it, where `piecewise.cells` says that
   the integrand has a kink or a jump, and where the integrand turns sharply.
2. Integrate adaptively. Panels far out in the atom's tails are left out unless they matter.
3. Add to the *doubt* of the result whatever rounding may have hidden from those panels.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.integration.atom_axes import AtomAxis
from mealgebra.numerics.noisy_quadrature import Doubted, Spans, integrate_noisy
from mealgebra.piecewise.cells import MAX_INTEGRATED, Cells
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import Cuts
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import SymbolValues
from mealgebra.piecewise.zeros import Zeros

SHARP_CUT = 1e-14  # a cut with less blur is as well placed as a node of a panel

_INTEGRAL_RTOL = 1e-10
_INTEGRAL_RTOL_OF_THREE_ATOMS = 2e-9  # looser, as each atom multiplies the work
# An integrand is so many times more accurate than its integral, which would else chase its errors.
_INTEGRAND_MARGIN = 3
_INNER_ERROR_MARGIN = 10  # the same, for the absolute error that an inner integral may neglect
_UNDERFLOWING_ERROR = 1e-295  # an absolute error that is at the end of doubles
# The points that are taken at once, by the number of atoms left. Each atom multiplies the memory.
_POINTS_AT_ONCE = {0: 2**14, 1: 2**14, 2: 2**9, 3: 2**4}
_RARE_PANEL = math.exp(-14)  # a panel with less probability is left out unless it matters
_NARROW_ATOM = 0.1  # in v; a corner may pass through such an atom's bulk between two nodes
_BLURS_FROM_A_JUMP = 2  # at this distance from a cut, the integrand is surely on one side of it

CellsT = TypeVar("CellsT", bound=Cells)


class AxisCuts(NamedTuple):
    """The cuts of one atom. Each array has a column for each point, and infinity for no cut."""

    kinks: Array  # the v at which the pattern of the later atoms changes
    turns: Array  # the v at which a root passes through the bulk of a later atom
    comparisons: Cuts  # the roots of the question's own polynomials, where the integrand may jump


class NestedIntegral(ABC, Generic[CellsT]):
    """A subclass gives the last step. The atoms are taken in the order of the `cells`."""

    integrand_count: ClassVar[int]  # the rows of the result
    largest_value: ClassVar[float]  # about the most that the last step gives

    def __init__(self, pieces: Pieces, cells: CellsT, axes: Mapping[int, AtomAxis]) -> None:
        self.cells = cells
        self._axes = [axes[atom] for atom in cells.order]
        self._symbols = pieces.symbols
        has_three = len(self._axes) == MAX_INTEGRATED
        wanted = _INTEGRAL_RTOL_OF_THREE_ATOMS if has_three else _INTEGRAL_RTOL
        self._rtol = max([wanted, *(_INTEGRAND_MARGIN * axis.rtol for axis in self._axes)])
        self._moving_roots = [self._roots_moved_by(depth) for depth in range(len(self._axes) - 1)]

    @abstractmethod
    def _along_last_atom(self, point: SymbolValues) -> Doubted:
        """The integrands at points that fix all the other atoms."""

    def _doubt_of_merged_cuts(self, axis: AtomAxis, cuts: AxisCuts) -> Array | float:
        """How much may lie between cuts that rounding has merged."""
        return 0.0

    @np.errstate(all="ignore")
    def __call__(self, point: SymbolValues) -> Doubted:
        return self._over_atoms(point, depth=0)

    def _over_atoms(
        self, point: SymbolValues, depth: int, negligible: Array | None = None
    ) -> Doubted:
        """The integral over the atoms from this depth on. It may be off by what is `negligible`."""
        if negligible is None:
            negligible = np.full((self.integrand_count, len(point)), _UNDERFLOWING_ERROR)
        atoms_left = len(self._axes) - depth
        size = _POINTS_AT_ONCE[atoms_left]
        batches = []
        for start in range(0, max(len(point), 1), size):  # no points are still one batch
            rows = slice(start, start + size)
            if atoms_left > 1:
                batches.append(self._by_panels(point.take(rows), depth, negligible[:, rows]))
            else:
                batches.append(self._along_last_atom(point.take(rows)))
        return Doubted(
            values=np.concatenate([batch.values for batch in batches], axis=-1),
            doubt=np.concatenate([batch.doubt for batch in batches]),
        )

    def _by_panels(self, point: SymbolValues, depth: int, negligible: Array) -> Doubted:
        axis = self._axes[depth]
        atom = self.cells.order[depth]

        def integrand(owner: Array, v: Array, slack: Array) -> Doubted:
            """`v` has a column of nodes for each panel, and `owner` the point of each panel."""
            t = np.exp(v)
            density = axis.density_along(v)
            nodes = point.take(np.tile(owner, len(v))).where(atom, t.ravel())
            inner_slack = np.fmin(slack[:, None] / (_INNER_ERROR_MARGIN * density), 1)
            inner = self._over_atoms(nodes, depth + 1, inner_slack.reshape(len(slack), -1))
            values = inner.values.reshape(len(slack), *v.shape)
            unknown = axis.unknown_part(t, density) * values.min(axis=0)
            return Doubted(values * density, inner.doubt.reshape(v.shape) * density + unknown)

        kinks, comparisons = self.cells.cuts(depth, point)
        cuts = AxisCuts(np.log(kinks.places), np.log(self._turns(point, depth)), comparisons)
        rtol = self._rtol / _INTEGRAND_MARGIN**depth
        values, doubt = integrate_noisy(integrand, self._panels(axis, cuts), negligible, rtol)
        doubt += axis.mass_outside_panels + self._doubt_of_jumps(point, depth, comparisons)
        return Doubted(values, doubt + self._doubt_of_merged_cuts(axis, cuts))

    def _panels(self, axis: AtomAxis, cuts: AxisCuts) -> Spans:
        """The panels between all the cuts. The density is largest at one end of each."""
        point_count = cuts.kinks.shape[1]
        own_ends = np.repeat(axis.panel_ends[:, None], point_count, axis=1)
        ends = np.vstack([own_ends, cuts.kinks, cuts.turns])
        ends = np.sort(np.clip(ends, own_ends[0], own_ends[-1]), axis=0)
        densities = axis.density(ends)
        most_mass = np.maximum(densities[1:], densities[:-1]) * np.diff(ends, axis=0)
        place, owner = np.nonzero(most_mass > 0)
        most_mass = most_mass[place, owner]
        return Spans(
            owner,
            low=ends[place, owner],
            high=ends[place + 1, owner],
            bound=self.largest_value * most_mass,
            awake=most_mass > _RARE_PANEL,
        )

    def _roots_moved_by(self, depth: int) -> list[Zeros]:
        """The polynomials to watch for `_turns`: their roots in a later atom move with this one."""
        atom = self.cells.order[depth]
        watched = []
        for later in range(depth + 1, len(self._axes)):
            is_narrow = self._axes[later].width < _NARROW_ATOM
            for polynomial in self.cells.polynomials[later]:
                moves = atom in self._symbols.atoms_of(polynomial)
                if moves and (is_narrow or polynomial in self.cells.written):
                    watched.append(Zeros(polynomial, atom, self._symbols, self._axes[depth].grid))
        return watched

    def _turns(self, point: SymbolValues, depth: int) -> Array:
        """The t at which a root passes through the bulk of the later atoms.

        Those atoms are put at each choice of their bulk points, and this one is solved for.
        """
        later_atoms = self.cells.order[depth + 1 :]
        bulk_points = [axis.bulk_points for axis in self._axes[depth + 1 :]]
        choices = np.array(list(itertools.product(*bulk_points)))
        in_bulk = point.take(np.tile(np.arange(len(point)), len(choices)))
        for atom, values in zip(later_atoms, choices.T, strict=True):
            in_bulk = in_bulk.where(atom, np.repeat(values, len(point)))

        turns = [np.empty((0, len(point)))]
        for zeros in self._moving_roots[depth]:
            roots = zeros(in_bulk).places
            turns.append(roots.reshape(len(roots) * len(choices), len(point)))
        return np.vstack(turns)

    def _doubt_of_jumps(self, point: SymbolValues, depth: int, comparisons: Cuts) -> Array | float:
        """At a comparison whose place has lost digits: the jump times the blur of that place."""
        is_blurred = (comparisons.blur > SHARP_CUT) & comparisons.real
        if not is_blurred.any():
            return 0.0
        _, owner = np.nonzero(is_blurred)
        v = np.log(comparisons.places[is_blurred])
        blur = np.fmin(comparisons.blur[is_blurred], 1)

        def integrand_at(place: Array) -> Array:
            beside = point.take(owner).where(self.cells.order[depth], np.exp(place))
            return self._over_atoms(beside, depth + 1).values

        before = integrand_at(v - _BLURS_FROM_A_JUMP * blur)
        after = integrand_at(v + _BLURS_FROM_A_JUMP * blur)
        jumps = abs(after - before).min(axis=0) * self._axes[depth].density(v)
        return np.bincount(owner, weights=jumps * blur, minlength=len(point))


def best_order(
    pieces: Pieces, polynomials: Sequence[Polynomial], axes: Mapping[int, AtomAxis]
) -> list[int]:
    """The atoms of these polynomials, from the outermost integral to the last step.

    The last should be cheap to solve for. Among equals, the widest makes the smoothest integrand.
    """
    costs: dict[int, int] = {}
    for polynomial in polynomials:
        for atom in pieces.symbols.atoms_of(polynomial):
            cost = Zeros(polynomial, atom, pieces.symbols, axes[atom].grid).cost
            costs[atom] = costs.get(atom, 0) + cost
    return sorted(costs, key=lambda atom: (-costs[atom], axes[atom].width, atom))


def grids_of(axes: Mapping[int, AtomAxis]) -> dict[int, Array]:
    return {atom: axis.grid for atom, axis in axes.items()}
