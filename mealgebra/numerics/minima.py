"""Where each of many functions is least between two ends."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array

_POINTS_IN_A_ZOOM = 17  # two of their 16 cells are kept, so a round narrows eightfold


def lowest_between(
    function: Callable[[Array], Array], low: Array, high: Array, *, rounds: int
) -> Array:
    """Zoom in on the lowest point of an even grid, to within 8^-rounds of the range.

    `function` takes a column of points for each of the functions.
    """
    each = np.arange(len(low))
    best = low
    for _ in range(rounds):
        points = np.linspace(low, high, _POINTS_IN_A_ZOOM)
        lowest = function(points).argmin(axis=0)
        best = points[lowest, each]
        low = points[np.maximum(lowest - 1, 0), each]
        high = points[np.minimum(lowest + 1, _POINTS_IN_A_ZOOM - 1), each]
    return best
