"""Means of a smooth core of one or two atoms, by the trapezoid rule in their logarithms.

    E[φ(Z)] ≈ Σᵢ Σⱼ h·f(uᵢ) · k·g(vⱼ) · φ(Z(exp uᵢ, exp vⱼ))

Here f and g are the densities of the atoms' logarithms, and h and k the steps. For a smooth
integrand that dies away, the error falls exponentially as the steps shrink.

1. The step resolves each atom's density, and the steepest power of it in the core.
2. The grid reaches so deep into the tails that the rest is negligible beside the mean.
3. A second grid, shifted by part of a step, must give the same mean. Otherwise the step shrinks.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.values import values_of
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.tolerances import METRIC_RTOL
from mealgebra.planning.cores import Core

# Step 1.
_LONGEST_LOG_STEP = 0.36  # in ln z; it integrates exp(-z) to about 1e-11
_STEPS_IN_BULK_WIDTH = 2.0  # a narrow law needs a shorter step
_STEPS_IN_TABLE_PANEL = 2.5  # a narrow peak shows as a narrow panel of its table

# Step 2. A grid of depth d goes on while the density is above exp(-d).
_NATS_BELOW_THE_MEAN = 26.0  # so what is left out is about 5e-12 of the mean
_DEPTH_STEP = 4.0  # depths are rounded up to multiples of this, so that their grids are used again
# Past these, tables are quicker.
_DEEPEST_GRID = 200.0
_MOST_NODES_ON_AN_AXIS = 2000
_MOST_GRID_NODES = 600_000

# Step 3.
_GRID_SHIFTS = 0.41, 0.29  # in steps, for each atom; unrelated, so no ripple looks alike on both
_STEP_REFINEMENT = 1.5  # the digits grow about as 1/step, so this adds half as many again

_NODES_AT_ONCE = 2**15  # so many stay in the processor's cache

_ValuesOfNumbers: TypeAlias = Mapping[Node, Array]
_Averaged: TypeAlias = Callable[[Array], Array]


class _AtomGrid(NamedTuple):
    values: Array
    weights: Array


def is_smooth(core: Core, laws: Sequence[Law]) -> bool:
    """Whether the integrand has no kink, edge or mass, and nothing in it can cancel."""
    if not core.root.positive or any(node.subtracts for node in core.inner):
        return False
    if any(_steepness(core, atom) == math.inf for atom in core.atoms):
        return False
    return all(law.outline == SMOOTH and not law.accuracy.zeros for law in laws)


class Trapezoids:
    """The grids of one smooth core, which serve for any values of its numbers."""

    def __init__(self, core: Core, laws: Sequence[Law]) -> None:
        self._core = core
        self._laws = laws
        self._steps = [
            _step(law, _steepness(core, atom)) for atom, law in zip(core.atoms, laws, strict=True)
        ]
        self._grids = memoised(self._new_grids)

    @np.errstate(all="ignore")
    def means(self, function: _Averaged, cases: Iterable[_ValuesOfNumbers]) -> Array:
        """E[function(core)] in each case; NaN where the grid would be too large."""
        means = []
        expected = 1.0
        for numbers in cases:
            mean = self._mean(function, numbers, depth=_depth_for(expected))
            means.append(mean)
            expected = mean if mean > 0 else 1.0  # neighbours in a sweep need about the same depth
        return np.array(means)

    def _mean(self, function: _Averaged, numbers: _ValuesOfNumbers, depth: float) -> float:
        fineness = 1.0
        while depth <= _DEEPEST_GRID:
            grids = self._grids(depth, fineness, shifted=False)
            if _are_too_large(grids):
                break
            first = self._sum(function, numbers, grids)
            needed_depth = _depth_for(first)
            if needed_depth > depth:
                depth = min(needed_depth, 2 * depth)  # a shallow grid may have seen far too little
                continue
            second = self._sum(function, numbers, self._grids(depth, fineness, shifted=True))
            if abs(first - second) < METRIC_RTOL * first:
                return (first + second) / 2
            fineness *= _STEP_REFINEMENT
        return math.nan

    def _new_grids(self, depth: float, fineness: float, *, shifted: bool) -> list[_AtomGrid]:
        return [
            _grid(law, step / fineness, shift=_GRID_SHIFTS[atom] if shifted else 0, depth=depth)
            for atom, (law, step) in enumerate(zip(self._laws, self._steps, strict=True))
        ]

    def _sum(
        self, function: _Averaged, numbers: _ValuesOfNumbers, grids: Sequence[_AtomGrid]
    ) -> float:
        """The first atom runs down the rows, and the second, if there is one, along the columns."""
        core = self._core
        given = dict(numbers)
        rows = grids[0]
        column_weights = np.ones(1)
        if len(grids) == 2:
            given[core.atoms[1]], column_weights = grids[1]

        total = 0.0
        rows_at_once = _NODES_AT_ONCE // len(column_weights) + 1
        for start in range(0, len(rows.values), rows_at_once):
            batch = slice(start, start + rows_at_once)
            given[core.atoms[0]] = rows.values[batch, None]
            values = values_of(core.inner, given)[core.root]
            total += rows.weights[batch] @ function(values) @ column_weights
        return total


def _steepness(core: Core, atom: Node) -> float:
    """A bound on the size of the slope of ln(core) against ln(atom); infinite at a kink."""
    slopes = dict.fromkeys(core.atoms, Bounds(0, 0)) | {atom: Bounds(1, 1)}
    for node in core.inner:
        slope = node.log_slopes([slopes[operand] for operand in node.operands])
        if slope is None or not all(map(math.isfinite, slope)):
            return math.inf
        slopes[node] = slope
    return float(max(-slopes[core.root].low, slopes[core.root].high))


def _step(law: Law, steepness: float) -> float:
    (segment,) = law.table.segments
    narrowest_panel = np.diff(segment.height.edges).min()
    for_the_core = _LONGEST_LOG_STEP / max(steepness, 1)
    for_the_bulk = law.table.bulk.width / _STEPS_IN_BULK_WIDTH
    return float(min(for_the_core, for_the_bulk, narrowest_panel / _STEPS_IN_TABLE_PANEL))


def _depth_for(mean: float) -> float:
    if not mean > 0:
        return math.inf
    depth = _NATS_BELOW_THE_MEAN - math.log(min(mean, 1))
    return _DEPTH_STEP * math.ceil(depth / _DEPTH_STEP)


def _grid(law: Law, step: float, shift: float, depth: float) -> _AtomGrid:
    """Values at equal steps of their logarithm, wherever its density is above exp(-depth)."""
    (segment,) = law.table.segments
    # As many as are allowed lie on each side, so a grid that is cut off is also too large.
    places = np.arange(-_MOST_NODES_ON_AN_AXIS, _MOST_NODES_ON_AN_AXIS + 1) + shift
    logs = math.log(law.table.bulk.centre) + step * places
    heights = segment.height(logs)
    kept = heights > -depth
    return _AtomGrid(values=np.exp(logs[kept]), weights=step * np.exp(heights[kept]))


def _are_too_large(grids: Sequence[_AtomGrid]) -> bool:
    sizes = [len(grid.values) for grid in grids]
    return max(sizes) >= _MOST_NODES_ON_AN_AXIS or math.prod(sizes) > _MOST_GRID_NODES
