"""Kronecker products and sums, which describe independent chains that run side by side."""

import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array


def kron(*vectors: Array) -> Array:
    """The Kronecker product of vectors, without the overhead of `np.kron`."""
    product = vectors[0]
    for vector in vectors[1:]:
        product = (product[:, None] * vector).ravel()
    return product


def embed(matrix: Array, *, before: int = 1, after: int = 1) -> Array:
    """I ⊗ matrix ⊗ I, with identities of sizes `before` and `after`."""
    rows, columns = matrix.shape
    embedded = np.zeros((before * rows * after, before * columns * after))
    _copies_in(embedded, before, after)[...] = matrix
    return embedded


def kron_sum(matrices: Sequence[Array]) -> Array:
    """A ⊕ B ⊕ ... = A ⊗ I ⊗ ... + I ⊗ B ⊗ ... + ..., the generator of the chains together."""
    size = math.prod(map(len, matrices))
    total = np.zeros((size, size))
    before = 1
    for matrix in matrices:
        after = size // (before * len(matrix))
        _copies_in(total, before, after)[...] += matrix
        before *= len(matrix)
    return total


def _copies_in(whole: Array, before: int, after: int) -> Array:
    """A view, to write to, of the places in I ⊗ A ⊗ I that hold a copy of A."""
    rows, columns = whole.shape
    copies = before * after
    by_factor = whole.reshape(before, rows // copies, after, before, columns // copies, after)
    view: Array = np.einsum("aibajb->abij", by_factor)
    return view
