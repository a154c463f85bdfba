"""The probability of an outcome of a core, as an integral over its atoms.

With the others fixed, an outcome is a union of intervals of the last atom, whose probabilities come
from its nearer tail. The others are integrated on panels that belong to single points.
"""

import copy
import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.evaluation.crossings import Crossings, tests_of
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.laws.gamma import Gamma
from mealgebra.laws.law import Law
from mealgebra.laws.segment import Segment
from mealgebra.laws.table import Table
from mealgebra.laws.traits import CDF, LOG_RANGE
from mealgebra.numerics.adaptive import integrate_logs, panels_between
from mealgebra.numerics.batches import in_batches
from mealgebra.planning.cores import Core

FLOOR = -150.0  # the logarithm of the least probability that is looked for
_LEVELS = np.array([9.0, 30, 70, 150])  # below an atom's peak, where panels end
_INSET = 2e-13  # the integrand may jump at the end of a panel

# Takes the values of the core and the levels, and gives a row of truth values for each outcome.
Outcomes: TypeAlias = Callable[[Array, Array], Sequence[Array]]
_Given: TypeAlias = dict[Node, Array]


class _Atom:
    """An atom's law, as the integral needs it."""

    def __init__(self, node: Node, law: Law) -> None:
        self.node, self.table = node, law.table
        self.low, self.high = law.outline.low, law.outline.high
        self.marks = list(map(_marks, self.table.segments))
        spans = (
            s.interval.log_value(u) for s, u in zip(self.table.segments, self.marks, strict=True)
        )
        logs = np.sort(
            np.concatenate([*spans, np.log([x for x in self.table.masses if x]), np.zeros(0)])
        )
        logs = logs if len(logs) else np.zeros(1)
        self.grid = np.exp(
            np.interp(np.arange(0, len(logs) - 0.9, 0.25), np.arange(len(logs)), logs)
        )
        self.centre, width = self.table.bulk
        inner = np.clip(self.centre * np.exp(width * np.array([-2.5, 1.5])), self.low, self.high)
        ends = [self.low or 1e-40 * self.centre, min(self.high, 1e40 * self.centre)]
        # Where a crossing of this atom passes one of these, the integrand of those before it turns.
        self.telling = np.unique([*ends, *inner, *law.outline.breaks[1:-1][:6], *self.table.masses])
        continuous = Table(self.table.segments, {}, self.table.accuracy)
        self._near = law.near if isinstance(law, Gamma) else continuous.near
        self._mass = sum(segment.mass for segment in self.table.segments)

    def between(self, ends: Array) -> Array:
        """The continuous probability between each two rows of sorted ends, and beyond them."""
        below, above = np.zeros((2, len(ends) + 2, *ends.shape[1:]))
        below[1:], above[0] = self._mass, self._mass
        inside = ends < self.high
        below[1:-1][inside], above[1:-1][inside] = self._near(0, ends[inside])[CDF:]
        rises, falls = np.diff(below, axis=0), -np.diff(above, axis=0)
        return np.asarray(np.maximum(np.where(below[1:] < above[:-1], rises, falls), 0))


def _marks(segment: Segment) -> Array:
    source, shift = segment.moved or (segment, 0)
    return _own_marks(source) + shift


@functools.lru_cache(maxsize=32)
def _own_marks(segment: Segment) -> Array:
    """Coordinates between which a segment's height is smooth and monotone, down to the floor."""
    marks, peak = segment.marks, segment.peaks[0]
    steps = np.geomspace(1e-3, 2 * LOG_RANGE, 200)
    found = [marks]
    for side in (-1, 1):
        u = np.clip(peak + side * steps, -LOG_RANGE, LOG_RANGE)
        falls = np.minimum.accumulate(-segment.height(u)[::-1])[::-1] + segment.height(
            np.array([peak])
        )
        found.append(np.interp(_LEVELS, falls, u))
    low, high = found[1][-1], found[2][-1]
    ends = np.concatenate(found[1:])
    kept = marks[(marks > low) & (marks < high)]
    if (
        len(marks) < 16 and len(segment.peaks) == 1 and not segment.kinked
    ):  # one smooth hump needs few
        kept = kept[(kept > found[1][0]) & (kept < found[2][0])]
    return np.unique(np.concatenate([ends, kept, [peak]]))


class CoreIntegral:
    def __init__(self, core: Core, laws: Sequence[Law], *, switches: bool = False) -> None:
        self._core = core
        atoms, tests = list(map(_Atom, core.atoms, laws)), tests_of(core, switches=switches)
        crossings = {atom: Crossings(core, tests, atom.node, atom.grid) for atom in atoms}
        # The last atom should be cheap to solve for, and the widest makes the smoothest integrand.
        atoms.sort(
            key=lambda atom: (bool(atom.table.segments), -crossings[atom].cost, atom.table.bulk[1])
        )
        self._atoms, self._crossings = atoms, [crossings[atom] for atom in atoms]
        self.rtol = 3e-10 if len(atoms) < 3 else 3e-9

    @np.errstate(all="ignore")
    def chances(
        self,
        levels: Array,
        outcomes: Outcomes,
        noise: Array | float = 0,
        given: _Given | None = None,
    ) -> Array:
        """A row for each outcome, and a column for each level, whose rounding gives this noise.

        The core's constants that are `given` have a value for each level.
        """
        batch = (2**14, 64, 8)[max(len(self._atoms), 1) - 1]
        decades = np.ceil(np.log10(np.clip(noise + 0 * levels, self.rtol, 1e-3) / self.rtol))

        def over(some: Array) -> Array:
            loose = copy.copy(self)
            loose.rtol *= 10 ** decades[some[0]]
            fixed = {node: values[some] for node, values in (given or {}).items()}
            return loose._over(0, fixed, levels[some], outcomes)

        parts = [in_batches(over, batch, np.flatnonzero(decades == x)) for x in np.unique(decades)]
        return np.hstack(parts)[:, np.argsort(np.argsort(decades, kind="stable"))]

    def _over(self, depth: int, given: _Given, levels: Array, outcomes: Outcomes) -> Array:
        """The integral over the atoms from this one on."""
        if depth == len(self._atoms):
            value = values_of(self._core.inner, given)[self._core.inner[-1]]
            return np.array(np.broadcast_arrays(*outcomes(value, levels), levels)[:-1], float)
        atom, parts = self._atoms[depth], []
        for point, weight in atom.table.masses.items():
            fixed = given | {atom.node: np.full(levels.shape, point)}
            parts.append(weight * self._over(depth + 1, fixed, levels, outcomes))
        if depth == len(self._atoms) - 1 and atom.table.segments:
            parts.append(self._by_intervals(given, levels, outcomes))
        elif atom.table.segments:
            cuts = self._cuts(depth, given, levels)
            for segment, marks in zip(atom.table.segments, atom.marks, strict=True):
                parts.append(self._by_panels(depth, segment, marks, cuts, given, levels, outcomes))
        return np.asarray(sum(parts))

    def _by_intervals(self, given: _Given, levels: Array, outcomes: Outcomes) -> Array:
        atom = self._atoms[-1]
        roots = np.reshape(self._crossings[-1](given, levels), (-1, len(levels)))
        roots = np.where(roots > atom.low, np.minimum(roots, atom.high), atom.high)
        if len(roots) > 1:
            roots = np.sort(roots, 0) if len(roots) > 2 else np.array([roots.min(0), roots.max(0)])
            roots = roots[: (roots < atom.high).sum(0).max()]
        edge = np.ones((1, len(levels)))
        low, high = np.vstack([atom.low * edge, roots]), np.vstack([roots, atom.high * edge])
        # The core is tested as near the atom's bulk as is safely inside each interval.
        middle = np.minimum(low + (high - low) / 2, 1e300)
        tested = np.clip(
            atom.centre,
            np.minimum(2 * low, middle),
            np.maximum(np.minimum(high, 1e308) / 2, middle),
        )
        value = values_of(self._core.inner, given | {atom.node: tested})[self._core.inner[-1]]
        chances = atom.between(roots)
        return np.array([(chances * truth).sum(0) for truth in outcomes(value, levels)])

    def _cuts(self, depth: int, given: _Given, levels: Array) -> Array:
        """Values of this atom at which the integrand may jump or turn, a row for each level."""
        later = self._atoms[depth + 1 :]
        settings = np.array(list(itertools.product(*(atom.telling for atom in later))))
        repeated = {node: np.tile(values, len(settings)) for node, values in given.items()}
        for atom, column in zip(later, settings.T, strict=True):
            repeated[atom.node] = np.repeat(column, len(levels))
        return np.reshape(
            self._crossings[depth](repeated, np.tile(levels, len(settings))), (-1, len(levels))
        ).T

    def _by_panels(
        self,
        depth: int,
        segment: Segment,
        marks: Array,
        cuts: Array,
        given: _Given,
        levels: Array,
        outcomes: Outcomes,
    ) -> Array:
        def integrand(owner: Array, u: Array) -> Array:
            rows = np.broadcast_to(owner, u.shape).ravel()
            fixed = {node: values[rows] for node, values in given.items()}
            fixed[self._atoms[depth].node] = np.exp(segment.interval.log_value(u)).ravel()
            inner = self._over(depth + 1, fixed, levels[rows], outcomes)
            return np.asarray(np.log(inner).reshape(-1, *u.shape) + segment.height.along(u))

        places = np.fmin(np.maximum(segment.interval.place(cuts), marks[0]), marks[-1])
        ends = np.sort(np.hstack([np.tile(marks, (len(levels), 1)), places]))
        heights = segment.height(ends)
        bounds = np.maximum(heights[:, 1:], heights[:, :-1]) + np.log(np.diff(ends))
        wanted = np.diff(ends) > 50 * _INSET * (1 + abs(ends[:, 1:]))

        def over(chosen: Array, beside: Array | float) -> Array:
            owner, low, high = panels_between(ends, chosen & wanted)
            inset = _INSET * (1 + abs(low))
            panels = owner, low + inset, high - inset
            rtol = self.rtol / 3**depth
            rows = 512 if depth == len(self._atoms) - 2 else 32
            return integrate_logs(
                integrand,
                panels,
                len(levels),
                rtol=rtol,
                smooth=False,
                nodes=17,
                floor=beside,
                rows=rows,
                nested=depth > 0,
            )

        # A tail matters only if the bulk leaves an outcome with less probability than it holds.
        bulk = bounds > segment.log_mass - 14
        found = over(bulk, FLOOR)
        tails = ~bulk & (bounds > found.min(0)[:, None] + math.log(self.rtol) - 3)
        if (tails & wanted).any():
            found = np.logaddexp(found, over(tails, np.maximum(found, FLOOR)))
        return np.asarray(np.exp(found))
