"""The block-triangular structure of a matrix, and the eigenvalues and solves that keep to it."""

import numpy as np
import scipy

from mealgebra.arguments import Array

_ITERATIVE_REFINEMENTS = 2  # a fast cycle with a slow exit costs digits, and these return them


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
    """(-generator)⁻¹ right, for a stable generator. The inverse holds the mean times in states."""
    if is_upper_triangular(generator):
        return np.asarray(scipy.linalg.solve_triangular(-generator, right))
    # A Markov generator's transpose needs no row swaps, so its factors keep their signs.
    factors = scipy.linalg.lu_factor(-generator.T)
    solution = scipy.linalg.lu_solve(factors, right, trans=1)
    one_column = right.size == len(right)
    if one_column:
        for _ in range(_ITERATIVE_REFINEMENTS):
            residual = right + generator.astype(np.longdouble) @ solution
            solution = solution + scipy.linalg.lu_solve(factors, residual.astype(float), trans=1)
    return np.asarray(solution)
