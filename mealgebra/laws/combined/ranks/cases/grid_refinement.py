"""Refines the grid of a sum of ranks, wherever an error would show in the density of the sum.

A case has sharp creases where one way to reach a sum takes over from another, but mostly where it
is negligible. So each error is weighed against a rough estimate of the whole density at its sum.

1. Compute the weights of all cases on the grid.
2. Estimate each case's density, and from those each node's *importance*: the log of its share in
   the whole density at its own sum.
3. Halve the panels whose last Chebyshev terms, so weighed, are too large, and begin again.
4. When none is left, shorten the step of the convolutions until two rules agree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.combined.ranks.cases.case_grid import CaseGrid, FromEnds
from mealgebra.laws.combined.ranks.cases.case_weights import CaseWeights, RankCase
from mealgebra.laws.combined.ranks.cases.grid_extent import GridExtent
from mealgebra.laws.combined.ranks.cases.pivot_ranges import CASE_FLOOR, DensityPiece
from mealgebra.laws.combined.ranks.rank_refusals import SIMULATE
from mealgebra.laws.tables.interval import Interval, from_nearer_end
from mealgebra.laws.tables.table import LogDensity
from mealgebra.numerics.chebyshev_grids import GridAxis

_LAST_TERMS_OVER_ERROR = 100  # a panel's last Chebyshev terms are about so many times its error
_OVERSHOOT = 3  # how many times its last terms a polynomial may stray where it does not converge
_CONVOLUTION_STEP_RATIO = 1.5  # of the two rules that are compared
# A trapezoid rule's error falls at least as exp(-c/step), so the finer has this to the power 1.5.
_RULES_AGREE = 1e-5
_MAX_GRID_REFINEMENTS = 24  # rounds, of which each may halve every panel
_MAX_CONVOLUTION_SIZE = 1e8  # one of so many terms takes seconds
_ESTIMATED_SUMS = 200  # values of the sum at which a density is estimated
_LOG_UNREACHED = 3 * CASE_FLOOR  # for a sum that no node reaches: finite, so it can be interpolated

# For each case, the importance of each node.
_Importance = dict[RankCase, Array]


class RoughDensity(NamedTuple):
    """The log density of one case to within a few e-folds, against the coordinate of its span."""

    aside: tuple[DensityPiece, ...]
    span: Interval
    coordinates: Array
    logs: Array

    def at(self, anchor: float, offset: Array) -> Array:
        u = self.span.coordinate(*self.span.distances(anchor, offset))
        return np.asarray(np.interp(u, self.coordinates, self.logs, left=-np.inf, right=-np.inf))


class RefinedGrid(NamedTuple):
    grid: CaseGrid
    weights: CaseWeights
    densities: list[RoughDensity]


class _NodesOfCase(NamedTuple):
    """What each node of a grid gives to the density of the sum, and at which sum."""

    sums: FromEnds
    coordinates: Array  # of those sums, in the case's span
    log_parts: Array
    density: RoughDensity


def rough_whole(densities: Sequence[RoughDensity], aside: tuple[DensityPiece, ...]) -> LogDensity:
    """About the log density of all the cases that set these pieces aside: that of the largest."""
    alike = [density for density in densities if density.aside == aside]

    def log_density(anchor: float, offset: Array) -> Array:
        return np.asarray(np.max([density.at(anchor, offset) for density in alike], axis=0))

    return log_density


def refined_grid(grid: CaseGrid, earlier: Sequence[RoughDensity]) -> RefinedGrid:
    """A grid that holds every case to its accuracy, beside the densities of `earlier` ranges."""
    convolves = grid.where.k > 2  # a pivot and one more branch need no convolution
    with_longer_step: CaseWeights | None = None
    for _ in range(_MAX_GRID_REFINEMENTS):
        if grid.convolution_size > _MAX_CONVOLUTION_SIZE:
            break
        weights = grid.weights()
        densities, importance = _weighed(grid, weights, earlier)
        if finer := _with_rough_panels_halved(grid, weights, importance):
            grid = finer
            with_longer_step = None
        elif not convolves or _rules_agree(with_longer_step, weights, importance):
            return RefinedGrid(grid, weights, densities)
        else:
            grid = attrs.evolve(
                grid, convolution_step=grid.convolution_step / _CONVOLUTION_STEP_RATIO
            )
            with_longer_step = weights
    raise AccuracyError(
        f"{SIMULATE}: the density of a sum of ranks could not be resolved, as a branch is too "
        "rough or too narrow"
    )


def _weighed(
    grid: CaseGrid, weights: CaseWeights, earlier: Sequence[RoughDensity]
) -> tuple[list[RoughDensity], _Importance]:
    """Step 2, for the cases that have a density."""
    nodes = {
        case: _nodes_of_case(grid, case, weight)
        for case, weight in weights.items()
        if not case.is_mass(grid.where)
    }
    densities = [own.density for own in nodes.values()]
    known = [*earlier, *densities]
    importance = {
        case: _importance(own, rough_whole(known, case.aside), grid.extent)
        for case, own in nodes.items()
    }
    return densities, importance


def _nodes_of_case(grid: CaseGrid, case: RankCase, weight: Array) -> _NodesOfCase:
    """For each value of the sum, the largest part of any node stands for the density."""
    breaks = case.breaks(grid.where)
    span = Interval(breaks[0], breaks[-1])
    sums = grid.sums(case)
    log_parts = weight + grid.log_room(case)
    u = span.coordinate(sums.low, sums.high)
    return _NodesOfCase(sums, u, log_parts, RoughDensity(case.aside, span, *_ridge(u, log_parts)))


def _ridge(u: Array, log_parts: Array) -> tuple[Array, Array]:
    """Some values of u, and the largest part at each. Along a column, u rises."""
    if 1 in u.shape:  # a single row or column is its own ridge
        return u.ravel(), log_parts.ravel()
    every = np.unique(u)
    stride = len(every) // _ESTIMATED_SUMS + 1
    some = np.append(every[:-1:stride], every[-1])
    by_pivot = [
        np.interp(some, column_u, column_parts, left=-np.inf, right=-np.inf)
        for column_u, column_parts in zip(u.T, log_parts.T, strict=True)
    ]
    return some, np.max(by_pivot, axis=0, initial=_LOG_UNREACHED)


def _importance(nodes: _NodesOfCase, whole: LogDensity, extent: GridExtent) -> Array:
    own, sums = nodes.density, nodes.sums
    on_ridge = np.maximum(from_nearer_end(whole, own.span, own.coordinates), own.logs)
    log_whole = np.maximum(np.interp(nodes.coordinates, own.coordinates, on_ridge), nodes.log_parts)
    # Where the density is below this, the error that it is allowed is less than the floor.
    log_least = extent.floor(own.span.low + sums.low) - np.log(sums.nearer * extent.accuracy.rtol)
    ever_read = (sums.nearer > extent.nearest) & (sums.low < extent.farthest)
    return np.where(ever_read, nodes.log_parts - np.maximum(log_whole, log_least), -np.inf)


def _with_rough_panels_halved(
    grid: CaseGrid, weights: CaseWeights, importance: _Importance
) -> CaseGrid | None:
    """Step 3. None if no panel is rough."""
    tolerance = _LAST_TERMS_OVER_ERROR * grid.extent.accuracy.rtol
    along_cell = [(weights[case], own) for case, own in importance.items() if case.in_cell]
    cell_axis = _halved_where_rough(grid.cell_axis, along_cell, tolerance)
    pivot_axis = grid.pivot_axis
    if pivot_axis is not None:
        along_pivot = [(weights[case].T, own.T) for case, own in importance.items()]
        pivot_axis = _halved_where_rough(pivot_axis, along_pivot, tolerance)
    if cell_axis is grid.cell_axis and pivot_axis is grid.pivot_axis:
        return None
    return attrs.evolve(grid, cell_axis=cell_axis, pivot_axis=pivot_axis)


def _halved_where_rough(
    axis: GridAxis, cases: Sequence[tuple[Array, Array]], tolerance: float
) -> GridAxis:
    """Each case is its weights and their importance, with the axis along their rows."""
    rough = np.zeros(axis.panels, bool)
    for weight, importance in cases:
        shown = _shown_errors(axis.errors(weight), importance)
        rough |= shown.reshape(axis.panels, -1).max(axis=1) > tolerance
    return axis.halved(rough) if rough.any() else axis


def _rules_agree(coarse: CaseWeights | None, fine: CaseWeights, importance: _Importance) -> bool:
    return coarse is not None and all(
        _shown_errors(abs(fine[case] - coarse[case]), own).max() < _RULES_AGREE
        for case, own in importance.items()
    )


def _shown_errors(errors: Array, importance: Array) -> Array:
    """What errors in logarithms do to a density. A large one may lift a node into importance."""
    return np.asarray(errors * np.exp(np.minimum(importance + _OVERSHOOT * errors, 0)))
