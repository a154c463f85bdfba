"""Refines the grid of a sum of ranks, wherever an error would show in the density of the sum.

A case has sharp creases where one way to reach a sum takes over from another, but mostly where it
is negligible. So each error is weighed against a rough estimate of the whole density at its sum.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.combined.ranks.pivots import SIMULATE
from mealgebra.laws.combined.ranks.rank_cases import Piece, Weights
from mealgebra.laws.combined.ranks.rank_sheets import CASE_FLOOR, Sheet, from_nearer_end
from mealgebra.laws.tables.segment import Interval

_TERMS_OVER_ERROR = 100  # a panel's last Chebyshev terms are about so many times its error
_STEP_RATIO = 1.5
# A trapezoid rule's error falls at least as exp(-c/step), so the finer has this to the power 1.5.
_RULES_AGREE = 1e-5
_MAX_ROUNDS = 24
_MAX_POINTS = 1e8  # of one convolution, which then takes seconds
_LEVELS = 200  # values of the sum at which a density is estimated
_OVERSHOOT = 3  # how many times its last terms a polynomial may stray where it does not converge


class Estimate(NamedTuple):
    """The log density of one case to within a few e-folds, against its range's coordinate."""

    aside: tuple[Piece, ...]
    range: Interval
    levels: Array
    logs: Array

    def at(self, anchor: float, offset: Array) -> Array:
        u = self.range.coordinate(*self.range.distances(anchor, offset))
        return np.asarray(np.interp(u, self.levels, self.logs, left=-np.inf, right=-np.inf))


class Resolved(NamedTuple):
    sheet: Sheet
    weights: Weights
    estimates: list[Estimate]


def whole_density(
    estimates: Sequence[Estimate], aside: tuple[Piece, ...], anchor: float, offset: Array
) -> Array:
    """About the log density of all the cases that set these pieces aside."""
    logs = [estimate.at(anchor, offset) for estimate in estimates if estimate.aside == aside]
    return np.asarray(np.max(logs, 0))


def resolved(sheet: Sheet, k: int, others: Sequence[Estimate]) -> Resolved:
    """A grid that holds every case to its accuracy, beside the `others` from earlier places.

    Panels are halved until their last terms are that small. The step of the convolutions is then
    shortened until two rules agree.
    """
    tolerance = _TERMS_OVER_ERROR * sheet.scales.accuracy.rtol
    coarser: Weights | None = None
    for _ in range(_MAX_ROUNDS):
        if sheet.points > _MAX_POINTS:
            break
        weights = sheet.weights(k)
        estimates, importance = _weighed(sheet, weights, others)
        if finer := _refined(sheet, weights, importance, tolerance):
            sheet, coarser = finer, None
        elif k <= 2 or (coarser is not None and _agree(coarser, weights, importance)):
            return Resolved(sheet, weights, estimates)  # a pivot and one more need no convolution
        else:
            sheet, coarser = attrs.evolve(sheet, step=sheet.step / _STEP_RATIO), weights
    raise AccuracyError(
        f"{SIMULATE}: the density of a sum of ranks could not be resolved, as a branch is too "
        "rough or too narrow"
    )


def _weighed(
    sheet: Sheet, weights: Weights, others: Sequence[Estimate]
) -> tuple[list[Estimate], Weights]:
    """An estimate of each case, and the log of each node's share in the density at its own sum.

    A node's part is its weight times the room that the pivot has there. For each value of the
    sum, the largest part stands for the density.
    """
    scales, nodes = sheet.scales, {}
    for case, weight in weights.items():
        if case.spread or not sheet.place.is_tie:
            breaks = sheet.place.breaks(case)
            span = Interval(breaks[0], breaks[-1])
            left, right = np.broadcast_arrays(*sheet.positions(case), weight)[:2]
            u, parts = span.coordinate(left, right), weight + sheet.log_room(case)
            nodes[case] = Estimate(case.aside, span, *_ridge(u, parts)), u, parts, left, right
    estimates = [estimate for estimate, *_ in nodes.values()]
    importance = {}
    for case, (own, u, parts, left, right) in nodes.items():
        beside = functools.partial(whole_density, [*others, *estimates], case.aside)
        whole = from_nearer_end(beside, own.range, own.levels)
        nearer = np.minimum(left, right)
        density = np.maximum(np.interp(u, own.levels, np.maximum(whole, own.logs)), parts)
        least = scales.floor(own.range.low + left) - np.log(nearer * scales.accuracy.rtol)
        read = (nearer > scales.nearest) & (left < scales.farthest)
        importance[case] = np.where(read, parts - np.maximum(density, least), -np.inf)
    return estimates, importance


def _ridge(u: Array, parts: Array) -> tuple[Array, Array]:
    """Some values of u, and the largest part at each. Along a column, u rises."""
    if 1 in u.shape:
        return u.ravel(), parts.ravel()
    levels = np.unique(u)
    levels = np.append(levels[: -1 : len(levels) // _LEVELS + 1], levels[-1])
    by_pivot = [
        np.interp(levels, own, part, left=-np.inf, right=-np.inf)
        for own, part in zip(u.T, parts.T, strict=True)
    ]
    return levels, np.max(by_pivot, 0, initial=3 * CASE_FLOOR)


def _refined(sheet: Sheet, weights: Weights, importance: Weights, tolerance: float) -> Sheet | None:
    """With the panels halved whose errors would show; None if there are none."""
    cells, pivots = np.zeros(sheet.cell.panels, bool), np.zeros(sheet.pivot.panels, bool)
    for case, share in importance.items():
        if case.spread:
            shown = _shown(sheet.cell.errors(weights[case]), share)
            cells |= shown.reshape(len(cells), -1).max(1) > tolerance
        if not sheet.place.is_tie:
            shown = _shown(sheet.pivot.errors(weights[case].T), share.T)
            pivots |= shown.reshape(len(pivots), -1).max(1) > tolerance
    if not (cells.any() or pivots.any()):
        return None
    return attrs.evolve(sheet, cell=sheet.cell.halved(cells), pivot=sheet.pivot.halved(pivots))


def _agree(coarse: Weights, fine: Weights, importance: Weights) -> bool:
    return all(
        _shown(abs(fine[case] - coarse[case]), share).max() < _RULES_AGREE
        for case, share in importance.items()
    )


def _shown(errors: Array, importance: Array) -> Array:
    """What errors in logarithms do to a density. A large one may lift a node into importance."""
    return np.asarray(errors * np.exp(np.minimum(importance + _OVERSHOOT * errors, 0)))
