"""Where many functions of one variable change, all at once. Each function is known by its row."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.roots import crossing

_GOLDEN = (3 - math.sqrt(5)) / 2
_GOLDEN_STEPS = 40  # leave a turn within 1e-8 of its place, and so its height within rounding
_FLAT = 1e-12  # a dip that is shallower than this is rounding
_ROOT_TOLERANCE = 5e-16  # in u, which is about the rounding of the function
_TOUCHING = 2e-14  # a logarithm of a ratio that is smaller may have either sign
_HEIGHT_CAP = 1e4  # keeps the logarithm of a ratio finite where one side is zero

# Takes points and the rows that they belong to, which broadcast, and gives the values there.
RowFunction = Callable[[Array, Array], Array]


def by_row(rows: Array, values: Array, count: int) -> Array:
    """A column for each of `count` rows, with that row's values in order and then infinity."""
    order = np.lexsort((values, rows))
    rows, values = rows[order], values[order]
    place = np.arange(len(rows)) - rows.searchsorted(rows)
    table = np.full((place.max(initial=-1) + 1, count), np.inf)
    table[place, rows] = values
    return table


def roots_between(function: RowFunction, ends: Array, values: Array) -> Array:
    """The root between each two of a column's `ends` at which the `values` differ in sign.

    Where they come within rounding of zero and turn back, two roots may hide. Both are put there.
    """
    place, rows = ((values[1:] > 0) != (values[:-1] > 0)).nonzero()

    def capped(u: Array, each: Array) -> Array:
        return np.asarray(
            np.clip(np.nan_to_num(function(u, rows[each])), -_HEIGHT_CAP, _HEIGHT_CAP)
        )

    roots = crossing(capped, ends[place, rows], ends[place + 1, rows], _ROOT_TOLERANCE)
    touch, touched = _touches(values)
    twice = np.repeat(ends[touch, touched], 2)
    return by_row(np.append(rows, touched.repeat(2)), np.append(roots, twice), ends.shape[1])


def exponential_sum_roots(coefficients: Array, exponents: Array) -> Array:
    """Every u at which Σ coefficient·exp(exponent·u) changes sign; the exponents rise.

    By Descartes' rule there are no more roots than changes of sign among the coefficients. If that
    leaves several, Rolle's theorem separates them: between two lies a root of the derivative of the
    sum over its first exponential, which has one term less.
    """
    logs, plus = np.log(abs(coefficients)), coefficients > 0

    def balance(u: Array, rows: Array) -> Array:
        """The logarithm of the positive terms over the negative ones, which is nearly straight."""
        heights = logs[:, rows] + exponents[:, None] * u
        sizes = np.exp(heights - heights.max(0))
        return np.asarray(np.log((sizes * plus[:, rows]).sum(0) / (sizes * ~plus[:, rows]).sum(0)))

    # Beyond every u at which two terms are within their number of each other, one term decides.
    first, second = np.triu_indices(len(exponents), 1)
    steps = (exponents[second] - exponents[first])[:, None]
    meetings, room = (logs[first] - logs[second]) / steps, math.log(len(exponents)) / steps
    meetings = np.where(np.isfinite(meetings), meetings, 0)
    low, high = (meetings - room).min(0), (meetings + room).max(0)

    turns = np.zeros((0, len(low)))
    if (several := (plus[1:] != plus[:-1]).sum(0) > 1).any():
        slopes = coefficients[1:, several] * (exponents[1:] - exponents[0])[:, None]
        found = exponential_sum_roots(slopes, exponents[1:])
        turns = np.full((len(found), len(low)), np.inf)
        turns[:, several] = found
    ends = np.vstack([low, np.clip(turns, low, high), high])
    return roots_between(balance, ends, np.array([balance(u, np.arange(len(u))) for u in ends]))


def scanned_roots(function: RowFunction, grid: Array) -> tuple[Array, Array]:
    """The values at the start of a grid that has a column for each row, and the roots along it.

    This is a search. Each turn towards zero is followed to its end, so that two close roots are
    found, but a dip that no point of the grid feels is missed.
    """
    each = np.arange(grid.shape[1])
    values = np.broadcast_to(function(grid, each), grid.shape)
    toward = np.sign(values[1:-1])
    depth = np.minimum(toward * values[:-2], toward * values[2:]) - abs(values[1:-1])
    place, rows = (depth > _FLAT).nonzero()
    if len(rows):
        sign = toward[place, rows]
        turns = _lowest(
            lambda u: sign * function(u, rows), grid[place, rows], grid[place + 2, rows]
        )
        extra = np.minimum(by_row(rows, turns, len(each)), grid[-1])
        order = np.argsort(grid := np.vstack([grid, extra]), 0)
        values = np.take_along_axis(np.vstack([values, function(extra, each)]), order, 0)
        grid = np.take_along_axis(grid, order, 0)
    values = _clear_from_the_start(_clear_from_the_start(values)[::-1])[::-1]
    return values[0], roots_between(function, grid, values)


def label_changes(
    label: RowFunction, grid: Array, tolerance: float, most: int, sections: int = 4
) -> tuple[Array, Array, Array]:
    """The rows, and the two ends, of stretches of the `tolerance` in which a label changes.

    This is a search too: it follows each change that the grid shows, and any others that it passes
    on the way, up to `most` in a row.
    """
    rows = np.arange(grid.shape[1])
    labels = label(grid, rows)
    column, place = (labels[1:] != labels[:-1]).T.nonzero()
    rows = rows[column]
    while True:
        low, high = grid[place, column], grid[place + 1, column]
        if not (high - low > tolerance + 2 * np.spacing(abs(low))).any():
            return rows, low, high
        grid = np.linspace(low, high, sections + 1)
        inner = label(grid[1:-1], rows)
        labels = np.vstack([labels[place, column], inner, labels[place + 1, column]])
        column, place = (labels[1:] != labels[:-1]).T.nonzero()
        rows = rows[column]
        # Once a row has its fill, a stretch is no longer split in two, but none is given up.
        extra = np.diff(column, prepend=-1) == 0
        kept = ~extra | (np.bincount(rows)[rows] <= most)
        rows, place, column = rows[kept], place[kept], column[kept]


def _clear_from_the_start(values: Array) -> Array:
    """A function may tend to zero at an end. There it takes the sign of its first clear value.

    The last of the unclear ones stays small, and so counts as a place where roots may hide.
    """
    unclear = np.logical_and.accumulate(abs(values) < _TOUCHING)
    first = values[unclear.argmin(0), np.arange(values.shape[1])]
    last = unclear & ~np.roll(unclear, -1, 0)
    return np.asarray(np.select([last, unclear], [np.sign(first) * _TOUCHING / 2, first], values))


def _touches(values: Array) -> tuple[Array, ...]:
    """The start of each run of values that are nearly zero, between two that have one sign."""
    unclear = abs(values) < _TOUCHING
    places = np.where(unclear, len(values) - 1, np.arange(len(values))[:, None])
    following = np.take_along_axis(values, np.minimum.accumulate(places[::-1])[::-1], 0)
    turns_back = (values[:-1] * following[1:] > 0) & (abs(following[1:]) >= _TOUCHING)
    place, rows = (unclear[1:] & ~unclear[:-1] & turns_back).nonzero()
    return place + 1, rows


def _lowest(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where each function is least between its ends, by golden sections."""
    inner = low + _GOLDEN * (high - low)
    least = function(inner)
    for _ in range(_GOLDEN_STEPS):
        upwards = high - inner > inner - low
        trial = inner + _GOLDEN * np.where(upwards, high - inner, low - inner)
        value = function(trial)
        better = value < least
        dropped = np.where(better, inner, trial)
        raises_low = better == upwards
        low, high = np.where(raises_low, dropped, low), np.where(raises_low, high, dropped)
        inner, least = np.where(better, trial, inner), np.where(better, value, least)
    return np.asarray(inner)
