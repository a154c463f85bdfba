"""Calls a user's function on many points, whether it was written for one point or for an array.

One call for each point defines the result. A quicker way is taken if it gives the same on a sample.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mealgebra.arguments import Array, number_array

_SAME_RESULT = 1e-9  # relative: a function may round differently on an array and on one number

# It takes a flat array of points, and returns numbers with the points on the last axis.
Vectorised: TypeAlias = Callable[[Array], Array]


@np.errstate(all="ignore")
def vectorised(func: Callable[[Any], Any], samples: Array) -> Vectorised:
    """The quickest way to call `func` that is right on these `samples`."""
    try:
        expected = _points_last([func(point) for point in samples])
    except (TypeError, IndexError, AttributeError):  # it takes only arrays, or is at fault
        return _for_arrays_only(func, samples)
    value_shape = expected.shape[:-1]

    def on_a_row(z: Array) -> Array:
        """Right for `lambda z: [z, z**2]`."""
        return _as_numbers(func(z))

    def on_a_column(z: Array) -> Array:
        """Right for `lambda z: z * matrix`."""
        return _points_last(func(z.reshape(-1, *[1] * len(value_shape))))

    def point_by_point(z: Array) -> Array:
        if not len(z):
            return np.zeros((*value_shape, 0))
        return _points_last([func(point) for point in z])

    for way in (on_a_row, on_a_column):
        # Two lengths, as one may match the function's own shape by accident.
        if _gives(way, samples, expected) and _gives(way, samples[:-1], expected[..., :-1]):
            return way
    return point_by_point


def _for_arrays_only(func: Callable[[Any], Any], samples: Array) -> Vectorised:
    """The points are on the first axis of its result if that fits them, and else on the last."""
    if _as_numbers(func(samples)).shape[:1] == samples.shape:
        return lambda z: _points_last(func(z))
    return lambda z: _as_numbers(func(z))


def _gives(way: Vectorised, points: Array, expected: Array) -> bool:
    try:
        found = way(points)
    except (TypeError, ValueError, IndexError):
        return False
    if found.shape != expected.shape:
        return False
    return np.allclose(found, expected, rtol=_SAME_RESULT, atol=0, equal_nan=True)


def _points_last(values: Any) -> Array:
    return np.moveaxis(_as_numbers(values), 0, -1)


def _as_numbers(values: Any) -> Array:
    """Truth values count too, so that the mean of a condition is its probability."""
    array = np.asarray(values)
    if array.dtype == bool:
        return array.astype(float)
    return number_array("the result of func", values)
