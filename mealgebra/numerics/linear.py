"""Kronecker structure, block structure and solves that keep signs."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from mealgebra.arguments import Array


def kron(*vectors: Array) -> Array:
    """The Kronecker product of vectors, without the overhead of `np.kron`."""
    product = vectors[0]
    for vector in vectors[1:]:
        product = (product[:, None] * vector).ravel()
    return product


def embed(before: int, matrix: Array, after: int) -> Array:
    """I ⊗ matrix ⊗ I, with identities of sizes `before` and `after`."""
    rows, columns = matrix.shape
    blocks = np.zeros((before, rows, after, before, columns, after))
    np.einsum("aibajb->abij", blocks)[...] = matrix
    return blocks.reshape(before * rows * after, -1)


def kron_sum(matrices: Sequence[Array]) -> Array:
    """A ⊕ B ⊕ ..., the generator of independent chains that run side by side."""
    size = math.prod(map(len, matrices))
    total = np.zeros((size, size))
    before = 1
    for matrix in matrices:
        shape = (before, len(matrix), size // before // len(matrix))
        np.einsum("aibajb->abij", total.reshape(shape + shape))[...] += matrix
        before *= len(matrix)
    return total


def is_upper_triangular(matrix: Array) -> bool:
    """Whether every state leads only to later ones."""
    rows, columns = matrix.nonzero()
    return bool((rows <= columns).all())


def diagonal_blocks(matrix: Array) -> list[Array]:
    """Groups of states that lead to each other, in an order that makes the matrix triangular."""
    if is_upper_triangular(matrix):
        return list(np.arange(len(matrix))[:, None])
    import networkx as nx

    graph = nx.empty_graph(len(matrix), nx.DiGraph)
    graph.add_edges_from(np.argwhere(matrix).tolist())
    groups = nx.condensation(graph)
    return [np.array(sorted(groups.nodes[g]["members"])) for g in nx.topological_sort(groups)]


def eigenvalues(matrix: Array) -> Array:
    """Eigenvalues block by block, so that repeated and widely spread ones stay exact."""
    parts = [np.linalg.eigvals(matrix[np.ix_(block, block)]) for block in diagonal_blocks(matrix)]
    values = np.concatenate(parts)
    return values if values.imag.any() else values.real


def occupancy(generator: Array, right: Array) -> Array:
    """(-generator)⁻¹ right, for a stable generator."""
    if is_upper_triangular(generator):
        return np.asarray(scipy.linalg.solve_triangular(-generator, right))
    # A Markov generator's transpose needs no row swaps, so its factors keep their signs.
    factors = scipy.linalg.lu_factor(-generator.T)
    solution = scipy.linalg.lu_solve(factors, right, trans=1)
    if right.size == len(right):
        for _ in range(2):  # A fast cycle with a slow exit costs digits; refinement returns them.
            residual = right + generator.astype(np.longdouble) @ solution
            solution = solution + scipy.linalg.lu_solve(factors, residual.astype(float), trans=1)
    return np.asarray(solution)
