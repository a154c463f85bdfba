"""Evaluation in batches, so that working memory does not grow with the number of points."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array


def in_batches(function: Callable[..., Array], size: int, *columns: Array) -> Array:
    """Apply `function` to `size` points at a time. Points run along the result's last axis."""
    count = len(columns[0])
    first = function(*(column[:size] for column in columns))
    if count <= size:
        return first
    joined = np.empty((*first.shape[:-1], count), first.dtype)
    joined[..., :size] = first
    for start in range(size, count, size):
        joined[..., start : start + size] = function(*(c[start : start + size] for c in columns))
    return joined


def sweep(function: Callable[..., Array], *arrays: Array, size: int = 128) -> Array:
    """Apply an integral to arrays of one shape, with like values of the first in one batch.

    The points of a batch share their quadrature nodes, and neighbours need the same ones.
    """
    columns = [array.ravel() for array in arrays]
    with np.errstate(all="ignore"):
        if len(columns[0]) <= size:
            values = function(*columns) if len(columns[0]) else function(*np.ones((len(arrays), 1)))
            values = values[..., : len(columns[0])]
        else:
            order = np.argsort(columns[0])
            ordered = in_batches(function, size, *(column[order] for column in columns))
            values = np.empty_like(ordered)
            values[..., order] = ordered
    return values.reshape(values.shape[:-1] + arrays[0].shape)
