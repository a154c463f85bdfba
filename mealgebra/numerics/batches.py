"""Evaluation in batches, so that working memory does not grow with the number of points."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array

_POINTS_THAT_SHARE_NODES = 128  # more would each pay for the nodes that only the others need


def in_batches(function: Callable[..., Array], size: int, *columns: Array) -> Array:
    """Apply `function` to `size` points at a time. Points run along the result's last axis."""
    count = len(columns[0])
    if count <= size:
        return function(*columns)
    first = function(*(column[:size] for column in columns))
    joined = np.empty((*first.shape[:-1], count), first.dtype)
    joined[..., :size] = first
    for start in range(size, count, size):
        batch = slice(start, start + size)
        joined[..., batch] = function(*(column[batch] for column in columns))
    return joined


@np.errstate(all="ignore")
def over_points(
    function: Callable[..., Array], *arrays: Array, size: int = _POINTS_THAT_SHARE_NODES
) -> Array:
    """Apply an integral to arrays of one shape, with like values of the first in one batch.

    The points of a batch share their quadrature nodes, and neighbours need the same ones.
    """
    columns = [array.ravel() for array in arrays]
    count = arrays[0].size
    if count == 0:
        # One point of ones is asked for, only to learn the leading axes of the result.
        values = function(*np.ones((len(arrays), 1)))[..., :0]
    elif count <= size:
        values = function(*columns)
    else:
        order = np.argsort(columns[0])
        in_order = in_batches(function, size, *(column[order] for column in columns))
        values = np.empty_like(in_order)
        values[..., order] = in_order
    return values.reshape(values.shape[:-1] + arrays[0].shape)
