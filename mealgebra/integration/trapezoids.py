"""Means of a smooth core of one or two atoms, by the trapezoid rule in their logarithms.

1. The step resolves each atom's density, and the steepest power of it in the core.
2. The grid reaches so deep into the tails that the rest is negligible beside the mean.
3. A second grid, shifted by part of a step, must give the same mean. Otherwise the step shrinks.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH
from mealgebra.planning.cores import Core

_AGREEMENT = 1e-9  # of the two grids, which is the accuracy promised for metrics
_STEP = 0.36  # in ln z; it integrates exp(-z) to about 1e-11
_STEPS_IN_BULK, _STEPS_IN_PANEL = 2.0, 2.5  # a narrow peak shows as a narrow panel of its table
_SHIFTS = 0.41, 0.29  # in steps, for each atom; unrelated, so that no ripple looks the same on both
_REFINEMENT = 1.5
_MARGIN = 26.0  # the density that is left out lies this far below the mean, in its logarithm
_DEPTH_UNIT, _MAX_DEPTH = 4.0, 200.0  # depths are rounded up, so that their grids are used again
_MAX_STEPS, _MAX_GRID = 2000, 600_000  # to each side and in all; beyond, tables are quicker
_AT_ONCE = 2**15  # points that stay in the processor's cache

_Numbers: TypeAlias = Mapping[Node, Array]


class _Grid(NamedTuple):
    values: Array
    weights: Array


def is_smooth(core: Core, laws: Sequence[Law]) -> bool:
    """Whether the integrand has no kink, edge or mass, and nothing in it can cancel."""
    plain = all(isinstance(x, Sum | Product | Relay | Constant) for x in core.inner)
    regular = all(law.outline == SMOOTH and not law.accuracy.zeros for law in laws)
    return plain and regular and core.inner[-1].positive


class Trapezoids:
    """The grids of one core, which serve for any values of its numbers."""

    def __init__(self, core: Core, laws: Sequence[Law]) -> None:
        self._core, self._laws = core, laws
        self._steps = [
            _step(law, _steepness(core, atom)) for atom, law in zip(core.atoms, laws, strict=True)
        ]
        self._grids = functools.cache(self._grids_for)

    def _grids_for(self, depth: float, fineness: float, shifts: Sequence[float]) -> list[_Grid]:
        each = zip(self._laws, self._steps, shifts, strict=False)
        return [_grid(law, step / fineness, shift, depth) for law, step, shift in each]

    @np.errstate(all="ignore")
    def means(self, function: Callable[[Array], Array], settings: Iterable[_Numbers]) -> Array:
        """E[function(core)] for each setting of its numbers; NaN if the grid would be too large."""
        found: list[float] = []
        for numbers in settings:
            # Neighbours in a sweep need about the same depth.
            expected = found[-1] if found and found[-1] > 0 else 1
            found.append(self._mean(function, numbers, _depth_for(expected)))
        return np.array(found)

    def _mean(self, function: Callable[[Array], Array], numbers: _Numbers, depth: float) -> float:
        fineness = 1.0
        while depth <= _MAX_DEPTH:
            grids = self._grids(depth, fineness, (0, 0))
            sizes = [len(grid.values) for grid in grids]
            if max(sizes) >= _MAX_STEPS or math.prod(sizes) > _MAX_GRID:
                break
            first = _sum(self._core, grids, numbers, function)
            if (needed := _depth_for(first)) > depth:
                depth = min(needed, 2 * depth)  # a shallow grid may have seen far too little
                continue
            second = _sum(self._core, self._grids(depth, fineness, _SHIFTS), numbers, function)
            if abs(first - second) < _AGREEMENT * first:
                return (first + second) / 2
            fineness *= _REFINEMENT
        return math.nan


def _depth_for(mean: float) -> float:
    if not mean > 0:
        return math.inf
    return _DEPTH_UNIT * math.ceil((_MARGIN - math.log(min(mean, 1))) / _DEPTH_UNIT)


def _steepness(core: Core, atom: Node) -> float:
    """A bound on the size of the slope of ln(core) against ln(atom)."""
    slopes = {x: np.zeros(2) for x in core.atoms} | {atom: np.ones(2)}  # the least and the most
    for node in core.inner:
        parts = [slopes[x] for x in node.operands]
        if isinstance(node, Constant):
            slopes[node] = np.zeros(2)
        elif isinstance(node, Product):
            terms = zip(parts, node.exponents, strict=True)
            slopes[node] = np.sum([np.sort(as_float(e) * own) for own, e in terms], axis=0)
        elif isinstance(node, Relay):  # each hop counts by a share between 0 and 1
            least, most = np.transpose(parts)
            slopes[node] = np.array([least[least < 0].sum(), most[most > 0].sum()])
        else:  # the slope of a sum is a mean of its terms' slopes
            slopes[node] = np.array([np.min(parts), np.max(parts)])
    return float(abs(slopes[core.inner[-1]]).max())


def _step(law: Law, steepness: float) -> float:
    (segment,), (_, width) = law.table.segments, law.table.bulk
    narrowest = np.diff(segment.height.edges).min()
    return float(
        min(_STEP / max(steepness, 1), width / _STEPS_IN_BULK, narrowest / _STEPS_IN_PANEL)
    )


def _grid(law: Law, step: float, shift: float, depth: float) -> _Grid:
    """Values at equal steps of their logarithm, wherever its density is above exp(-depth)."""
    (segment,), (centre, _) = law.table.segments, law.table.bulk
    u = math.log(centre) + step * (np.arange(-_MAX_STEPS, _MAX_STEPS + 1) + shift)
    heights = segment.height(u)
    alive = heights > -depth
    return _Grid(np.exp(u[alive]), step * np.exp(heights[alive]))


def _sum(
    core: Core,
    grids: Sequence[_Grid],
    numbers: _Numbers,
    function: Callable[[Array], Array],
) -> float:
    across, down = grids if len(grids) == 2 else (grids[0], _Grid(np.ones(1), np.ones(1)))
    size, total = _AT_ONCE // len(down.values) + 1, 0.0
    for some in (slice(i, i + size) for i in range(0, len(across.values), size)):
        atoms = zip(core.atoms, (across.values[some, None], down.values), strict=False)
        values = values_of(core.inner, {**numbers, **dict(atoms)})[core.inner[-1]]
        total += across.weights[some] @ function(values) @ down.weights
    return total
