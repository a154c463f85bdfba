"""Every root of many functions of one variable, bracketed by their values on a grid.

An array of points has a column for each function, and a function's number is called its *row*, as
it is a row of the caller's problem. The values are logarithms of ratios, so their rounding is
absolute.
"""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.minima import lowest_between
from mealgebra.numerics.roots import crossing

_SHALLOWEST_DIP = 1e-12  # one that is shallower is rounding
_ZOOMS_ON_A_TURN = 9  # they leave it within 1e-8 of its place, and so its height within rounding
_ROOT_PLACE_TOLERANCE = 5e-16  # about the rounding of the function
_UNCLEAR_SIGN = 2e-14  # a value that is smaller may have either sign
_LARGEST_LOG_RATIO = 1e4  # it stands for the logarithm of a ratio of which one side is zero

# Takes points and the rows that they belong to, which broadcast, and gives the values there.
RowFunction = Callable[[Array, Array], Array]


def scanned_roots(function: RowFunction, grid: Array) -> tuple[Array, Array]:
    """The values at the start of the grid, and the roots along it.

    This is a search. Each turn towards zero is followed to its end, so that two close roots are
    found, but a dip that no point of the grid feels is missed.
    """
    values = np.broadcast_to(function(grid, np.arange(grid.shape[1])), grid.shape)
    grid, values = _with_turns(function, grid, values)
    values = _clear_from_the_start(values)
    values = _clear_from_the_start(values[::-1])[::-1]
    return values[0], roots_between(function, grid, values)


def roots_between(function: RowFunction, ends: Array, values: Array) -> Array:
    """The root between each two of a column's `ends` at which the `values` differ in sign.

    Where they come within rounding of zero and turn back, two roots may hide. Both are put there.
    """
    place, rows = ((values[1:] > 0) != (values[:-1] > 0)).nonzero()

    def finite(u: Array, chosen: Array) -> Array:
        found = np.nan_to_num(function(u, rows[chosen]))
        return np.asarray(np.clip(found, -_LARGEST_LOG_RATIO, _LARGEST_LOG_RATIO))

    simple = crossing(finite, ends[place, rows], ends[place + 1, rows], _ROOT_PLACE_TOLERANCE)
    touch_place, touch_rows = _touches(values)
    double = ends[touch_place, touch_rows]
    all_rows = np.concatenate([rows, touch_rows, touch_rows])
    return by_row(all_rows, np.concatenate([simple, double, double]), count=ends.shape[1])


def by_row(rows: Array, values: Array, count: int) -> Array:
    """A column for each of `count` rows, with that row's values in order and then infinity."""
    order = np.lexsort((values, rows))
    rows, values = rows[order], values[order]
    place = np.arange(len(rows)) - rows.searchsorted(rows)
    table = np.full((place.max(initial=-1) + 1, count), np.inf)
    table[place, rows] = values
    return table


def _with_turns(function: RowFunction, grid: Array, values: Array) -> tuple[Array, Array]:
    """The grid and its values, with the end of each turn towards zero as one more point."""
    signs = np.sign(values[1:-1])
    nearer_neighbour = np.minimum(signs * values[:-2], signs * values[2:])
    before, rows = (nearer_neighbour - abs(values[1:-1]) > _SHALLOWEST_DIP).nonzero()
    if not len(rows):
        return grid, values
    sign = signs[before, rows]

    def height(u: Array) -> Array:
        return np.asarray(np.fmin(sign * function(u, rows), np.inf))  # NaN is never the lowest

    low, high = grid[before, rows], grid[before + 2, rows]
    turns = lowest_between(height, low, high, rounds=_ZOOMS_ON_A_TURN)
    count = grid.shape[1]
    added = np.minimum(by_row(rows, turns, count), grid[-1])  # short columns repeat their end
    grid = np.vstack([grid, added])
    values = np.vstack([values, function(added, np.arange(count))])
    order = np.argsort(grid, axis=0)
    return np.take_along_axis(grid, order, axis=0), np.take_along_axis(values, order, axis=0)


def _clear_from_the_start(values: Array) -> Array:
    """A function may tend to zero at an end. There it takes the sign of its first clear value.

    The last of the unclear ones stays small, and so counts as a place where roots may hide.
    """
    unclear = np.logical_and.accumulate(abs(values) < _UNCLEAR_SIGN)
    first_clear = values[unclear.argmin(axis=0), np.arange(values.shape[1])]
    last_unclear = unclear & ~np.roll(unclear, -1, axis=0)
    cleared = np.where(unclear, first_clear, values)
    return np.where(last_unclear, np.sign(first_clear) * _UNCLEAR_SIGN / 2, cleared)


def _touches(values: Array) -> tuple[Array, Array]:
    """The place and the row at which each run of unclear values starts, between two of one sign."""
    unclear = abs(values) < _UNCLEAR_SIGN
    clear_places = np.where(unclear, len(values) - 1, np.arange(len(values))[:, None])
    next_clear_place = np.minimum.accumulate(clear_places[::-1])[::-1]
    next_clear = np.take_along_axis(values, next_clear_place, axis=0)[1:]
    turns_back = (values[:-1] * next_clear > 0) & (abs(next_clear) >= _UNCLEAR_SIGN)
    before, rows = (~unclear[:-1] & unclear[1:] & turns_back).nonzero()
    return before + 1, rows
