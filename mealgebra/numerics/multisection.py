"""Where the labels of many functions change, by cutting each stretch into sections.

A label is only equal or unequal to another, and a stretch may hold several changes. So this is no
work for `roots.crossing`, which interpolates values and follows one change.
"""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.bracketing import RowFunction


def label_changes(
    label: RowFunction, grid: Array, tolerance: float, most: int, sections: int = 4
) -> tuple[Array, Array, Array]:
    """The rows, and the two ends, of stretches of the `tolerance` in which a label changes.

    The grid has a column for each row. This is a search: it follows each change that the grid
    shows, and any others that it passes on the way, up to `most` in a row.
    """
    rows = np.arange(grid.shape[1])
    labels = label(grid, rows)
    column, place = _changes(labels)
    rows = rows[column]
    while True:
        low, high = grid[place, column], grid[place + 1, column]
        if not (high - low > tolerance + 2 * np.spacing(abs(low))).any():
            return rows, low, high
        # Each stretch becomes a column of the next grid.
        grid = np.linspace(low, high, sections + 1)
        inner = label(grid[1:-1], rows)
        labels = np.vstack([labels[place, column], inner, labels[place + 1, column]])
        column, place = _changes(labels)
        rows = rows[column]
        # Once a row has its fill, a stretch is no longer split in two, but none is given up.
        first_in_stretch = np.diff(column, prepend=-1) != 0
        kept = first_in_stretch | (np.bincount(rows)[rows] <= most)
        rows, place, column = rows[kept], place[kept], column[kept]


def _changes(labels: Array) -> tuple[Array, ...]:
    """The column of each change and the place before it, column by column."""
    return np.nonzero((labels[1:] != labels[:-1]).T)
