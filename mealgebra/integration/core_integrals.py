"""Probabilities and densities of a core, as integrals over its atoms.

The atoms before the last are integrated on panels, which end at the cuts of `piecewise.cells`.
Along the last atom a condition is a union of intervals, whose probabilities come from the nearer
tail. Each result comes with its doubt: how far rounding may have moved it.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.integration.atom_axes import Axis
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.noisy_integrals import Doubted, Spans, integrate_noisy
from mealgebra.piecewise.cells import Cells
from mealgebra.piecewise.conditions import Condition, chosen, negated, polynomials_in, rewritten
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import Cuts
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.ratios import Ratio
from mealgebra.piecewise.regions import Region, Surface
from mealgebra.piecewise.symbols import ROUNDING, Point, Terms
from mealgebra.piecewise.zeros import Zeros

_RTOL = {1: 1e-10, 2: 1e-10, 3: 2e-9}  # by the number of atoms, each of which multiplies the work
_LEAST = 1e-295  # an absolute error that is at the end of doubles
_ROWS = {1: 2**14, 2: 2**9}  # points taken at once, by the number of atoms left; 16 with more
_BULK = math.exp(-14)  # a panel with less probability is left out unless the result is as small
_NARROW = 0.1  # in ln t; a corner may pass through such an atom's bulk between two nodes
_TAIL_ROUNDING = 1e-15  # of a tail that is read from a table
_SHARP = 1e-14  # a cut with less blur is as well placed as a node of a panel
_JUMP = 1e-6  # against its terms, a polynomial is no larger than this at a true root

CellsT = TypeVar("CellsT", bound=Cells)


class _Integral(Generic[CellsT]):
    """What the two kinds of integral share. Each has its own `_last` step."""

    _integrands: int
    _most: float  # about the most that the last step gives

    def __init__(self, pieces: Pieces, cells: CellsT, axes: Mapping[int, Axis]) -> None:
        self.cells, self._axes = cells, [axes[atom] for atom in cells.order]
        self._symbols = pieces.symbols
        own = _RTOL.get(len(self._axes), 0)
        self.rtol = max([own, *(3 * axis.rtol for axis in self._axes)])
        self._watched = list(map(self._passing, range(len(self._axes) - 1)))

    @np.errstate(all="ignore")
    def __call__(self, point: Point) -> Doubted:
        return self._from(0, point, np.full((self._integrands, len(point)), _LEAST))

    def _last(self, point: Point) -> Doubted:
        raise NotImplementedError

    def _from(self, depth: int, point: Point, negligible: Array) -> Doubted:
        """The integral over the atoms from this one on."""
        size, parts = _ROWS.get(max(len(self._axes) - depth, 1), 16), []
        for rows in (slice(i, i + size) for i in range(0, len(point) or 1, size)):
            if depth >= len(self._axes) - 1:
                parts.append(self._last(point.take(rows)))
            else:
                parts.append(self._by_panels(depth, point.take(rows), negligible[:, rows]))
        return Doubted(*(np.concatenate(own, -1) for own in zip(*parts, strict=True)))

    def _by_panels(self, depth: int, point: Point, negligible: Array) -> Doubted:
        axis, atom = self._axes[depth], self.cells.order[depth]

        def integrand(owner: Array, v: Array, slack: Array) -> Doubted:
            t, density = np.exp(v), axis.density_along(v)
            at = point.take(np.tile(owner, len(v))).where(atom, t.ravel())
            inner_slack = np.fmin(slack[:, None] / (10 * density), 1).reshape(len(slack), -1)
            values, doubt = self._from(depth + 1, at, inner_slack)
            values = values.reshape(len(slack), *v.shape)
            unknown = axis.unknown(t, density) * values.min(0)
            return Doubted(values * density, doubt.reshape(v.shape) * density + unknown)

        cuts, written = self.cells.cuts(depth, point)
        hard, soft = np.log(cuts.places), np.log(self._telling_cuts(depth, point))
        marks = np.repeat(axis.marks[:, None], len(point), 1)
        ends = np.sort(np.clip(np.vstack([marks, hard, soft]), marks[0], marks[-1]), 0)
        densities = axis.density(ends)
        bounds = np.maximum(densities[1:], densities[:-1]) * np.diff(ends, axis=0)
        place, owner = (bounds > 0).nonzero()
        low, high, bounds = ends[place, owner], ends[place + 1, owner], bounds[place, owner]
        spans = Spans(owner, low, high, self._most * bounds, bounds > _BULK)
        values, doubt = integrate_noisy(integrand, spans, negligible, self.rtol / 3**depth)
        doubt += axis.beyond + self._doubt_of_jumps(depth, point, written)
        return Doubted(values, doubt + self._hidden(axis, hard, soft, written))

    def _hidden(self, axis: Axis, hard: Array, soft: Array, written: Cuts) -> Array | float:
        """How much may lie between cuts that rounding has merged."""
        return 0.0

    def _doubt_of_jumps(self, depth: int, point: Point, cuts: Cuts) -> Array:
        """The integrand may jump at a comparison of this atom, whose place may have lost digits."""
        loose = (cuts.blur > _SHARP) & cuts.real
        if not loose.any():
            return np.zeros(len(point))
        rows, v, blur = loose.nonzero()[1], np.log(cuts.places[loose]), np.fmin(cuts.blur[loose], 1)
        before, after = (
            self._from(
                depth + 1,
                point.take(rows).where(self.cells.order[depth], np.exp(v + side * blur)),
                np.full((self._integrands, len(rows)), _LEAST),
            ).values
            for side in (-2, 2)
        )
        jumps = abs(after - before).min(0) * self._axes[depth].density(v)
        return np.bincount(rows, jumps * blur, len(point))

    def _passing(self, depth: int) -> list[Zeros]:
        """The polynomials whose roots in a later atom move with this one."""
        atom, cells = self.cells.order[depth], self.cells
        return [
            Zeros(own, atom, self._symbols, self._axes[depth].grid)
            for later in range(depth + 1, len(self._axes))
            for own in cells.polynomials[later]
            if atom in self._symbols.atoms_of(own)
            and (own in cells.written or self._axes[later].width < _NARROW)
        ]

    def _telling_cuts(self, depth: int, point: Point) -> Array:
        """Where a root passes through the bulk of a later atom, so that the integrand turns."""
        later = self.cells.order[depth + 1 :]
        choices = np.array(list(itertools.product(*(x.telling for x in self._axes[depth + 1 :]))))
        at = point.take(np.tile(np.arange(len(point)), len(choices)))
        for atom, column in zip(later, choices.T, strict=True):
            at = at.where(atom, np.repeat(column, len(point)))
        found = [zeros(at).places for zeros in self._watched[depth]]
        rows = (places.reshape(len(places) * len(choices), len(point)) for places in found)
        return np.vstack([np.zeros((0, len(point))), *rows])


class Chances(_Integral[Region]):
    """The probabilities that a condition fails and that it holds."""

    _integrands, _most = 2, 1.0

    def __init__(self, pieces: Pieces, condition: Condition, axes: Mapping[int, Axis]) -> None:
        order = _best_order(pieces, polynomials_in(condition), axes)
        grids = {atom: axis.grid for atom, axis in axes.items()}
        super().__init__(pieces, Region(pieces, condition, order, grids), axes)

    def _hidden(self, axis: Axis, hard: Array, soft: Array, written: Cuts) -> Array | float:
        """Two comparisons may leave a sliver, and a root may race through a later atom's bulk."""
        races = np.any(abs(hard[:, None] - soft) < _SHARP * (1 + abs(hard[:, None])), 1)
        slivers = written.thin()
        rows = np.append(races.nonzero()[1], slivers.nonzero()[1])
        densities = axis.density(np.append(hard[races], np.log(written.places[slivers])))
        return _TAIL_ROUNDING * np.bincount(rows, densities, hard.shape[1])

    def _last(self, point: Point) -> Doubted:
        if not self._axes:
            holds = self.cells.holds(point)
            return Doubted(np.array([~holds, holds], float), np.zeros(len(point)))
        axis = self._axes[-1]
        cuts, holds, hiding, lost = self.cells.intervals(point)
        changes = holds[1:] != holds[:-1]
        telling = changes | hiding
        t = cuts.places[telling]
        curves = axis.curves(t)
        nearer, doubts = np.minimum(curves[CDF], curves[SF]), np.zeros(changes.shape)
        doubts[telling] = (
            curves[PDF] * np.fmin(cuts.blur[telling], 1)
            + _TAIL_ROUNDING * nearer
            + axis.unknown(t, nearer)
        )
        tails = np.zeros((2, *changes.shape))
        tails[:, telling] = curves[CDF:]

        chances, before = np.zeros((2, len(point))), np.array([[0.0], [1.0]])
        for i, changed in enumerate(changes):
            after = np.where(changed, tails[:, i], before)
            chances += _between(before, after) * np.array([~holds[i], holds[i]])
            before = after
        chances += before[1] * np.array([~holds[-1], holds[-1]])
        return Doubted(chances, doubts.sum(0) + lost)


class _SurfaceShare(_Integral[Surface]):
    """Part of the density of ln ℓ that the surface p = 0 brings, where ℓ is the level's symbol.

    With the last atom solved for, that density is the mean over the others of

        f · |ℓ·∂p/∂ℓ| / |∂p/∂v|,

    where f is the density of the last atom's v at the root. This is a spike where p hardly depends
    on the last atom, and infinite at a fold. So each atom in turn is the last, and takes a share in
    proportion to the square of the slope of p along it, which leaves every integrand bounded.
    """

    _integrands, _most = 1, 1e4

    def __init__(self, pieces: Pieces, cells: Surface, axes: Mapping[int, Axis]) -> None:
        super().__init__(pieces, cells, axes)
        surface = cells.surface
        self._terms = Terms(surface)
        # ℓ·∂p/∂ℓ is the same on the surface if p is first divided by any power of ℓ.
        level, powers = pieces.symbols.level, surface.by_powers(pieces.symbols.level)
        self._rises = [
            Terms(surface.stretched(level) - surface.times(int(power)), surface.largest)
            for power in powers
        ]

    def _last(self, point: Point) -> Doubted:
        cuts, holds, unsure = self.cells.roots(point)
        wanted, axis, order = holds | (unsure > 0), self._axes[-1], self.cells.order
        rows, t = wanted.nonzero()[1], cuts.places[wanted]
        at = point.take(rows).where(order[-1], t)
        slopes, miss, size = at.slopes(self._terms, order)
        spreads = [abs(x) * own.width / size for x, own in zip(slopes, self._axes, strict=True)]
        steepness = np.sqrt(sum(spread**2 for spread in spreads))
        rises, sizes = np.array(
            [np.broadcast_arrays(t, *at.value(x))[1:] for x in self._rises]
        ).swapaxes(0, 1)
        rise = abs(np.choose(sizes.argmin(0), rises))  # the fewer terms cancel, the better
        # The share is (spread/steepness)², and it multiplies rise/slope, or rise·width/size/spread.
        stretch = rise / size * axis.width * (spreads[-1] / steepness) / steepness
        stretch = np.where(abs(miss) > _JUMP * size, 0, np.nan_to_num(stretch, posinf=0))
        density = axis.density(np.log(t))
        # Rounding moves the root, and with it the density there, the slopes and the rise.
        growth = 1 / axis.width + 1 / steepness + sizes.min(0) / rise
        share = np.fmin((cuts.blur[wanted] + ROUNDING) * growth, 1) * holds[wanted] + unsure[wanted]
        values = np.bincount(rows, density * stretch * holds[wanted], len(point))
        doubts = (density * share + axis.unknown(t, density) * holds[wanted]) * stretch
        return Doubted(values[None], np.bincount(rows, doubts, len(point)))


class Density:
    """The slope against ln ℓ of the probability of a condition that is monotone in the level."""

    def __init__(self, pieces: Pieces, condition: Condition, axes: Mapping[int, Axis]) -> None:
        symbols, grids = pieces.symbols, {atom: axis.grid for atom, axis in axes.items()}
        self._shares = []
        for surface in polynomials_in(condition):
            if symbols.level not in surface.symbols:
                continue
            above, below = (rewritten(condition, {surface: Ratio.of(x)}) for x in (1, -1))
            decides = chosen(above, negated(below), below)
            order = _best_order(pieces, [surface, *polynomials_in(decides)], axes)
            for last in sorted(symbols.atoms_of(surface)) if decides is not False else ():
                own = [*(atom for atom in order if atom != last), last]
                cells = Surface(pieces, surface, decides, own, grids)
                self._shares.append(_SurfaceShare(pieces, cells, axes))

    def __call__(self, point: Point) -> Doubted:
        values, doubt = np.zeros((2, len(point)))
        for share in self._shares:
            found = share(point)
            values, doubt = values + found.values[0], doubt + found.doubt
        return Doubted(values, doubt)


def _best_order(
    pieces: Pieces, polynomials: Sequence[Polynomial], axes: Mapping[int, Axis]
) -> list[int]:
    """The last atom should be cheap to solve for, and the widest makes the smoothest integrand."""
    costs: dict[int, int] = {}
    for polynomial in polynomials:
        for atom in pieces.symbols.atoms_of(polynomial):
            cost = Zeros(polynomial, atom, pieces.symbols, axes[atom].grid).cost
            costs[atom] = costs.get(atom, 0) + cost
    return sorted(costs, key=lambda atom: (-costs[atom], axes[atom].width, atom))


def _between(first: Array, second: Array) -> Array:
    """The probability between two points, from their rows of tails, by the nearer one."""
    rise, fall = second[0] - first[0], first[1] - second[1]
    return np.asarray(np.maximum(np.where(second[0] < first[1], rise, fall), 0))
