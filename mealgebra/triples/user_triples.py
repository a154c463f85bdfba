"""Reads a user's p, Q and r into real arrays, and repairs what their rounding has broken."""

import math
from typing import Any

import numpy as np

from mealgebra.arguments import Array, Precision, number_array, row_count, tol_advice
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.numerics.linear import eigenvalues, occupancy
from mealgebra.numerics.tolerances import EPSILON, TINY
from mealgebra.triples.polynomials import Matrices
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple, has_negative_rates
from mealgebra.triples.triple_checks import valid_triple

# Leaks that take so many times the entries' precision, as a share of the mass, are meant.
_MASS_OF_A_TRUE_LEAK = 10


def real_entries(name: str, value: Any) -> Array:
    """A copy of a finite array; a complex one is taken only if no imaginary part is lost."""
    array = number_array(name, value, allow_complex=True)
    if not np.isfinite(array).all():
        raise InvalidLawError(f"{name} must have finite entries, but it holds NaN or infinity")
    if np.iscomplexobj(array) and array.imag.any():
        raise InvalidLawError(
            f"{name} has complex entries, and only real ones are taken. Write each conjugate "
            "pair a ± bi as the real block [[a, b], [-b, a]], or give the transform's real "
            "coefficients to from_laplace"
        )
    return np.array(array.real)


def square_matrix(name: str, value: Any) -> Array:
    """A real square matrix within the order limit."""
    order = row_count(value)
    if order > DEFAULT_MAX_ORDER:
        raise LimitError(f"{name} has order {order}, above the limit of {DEFAULT_MAX_ORDER}")
    matrix = np.atleast_2d(real_entries(name, value))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InvalidLawError(f"{name} must be a square matrix, got shape {matrix.shape}")
    return matrix


def vector(name: str, value: Any, matrix_name: str, order: int) -> Array:
    """A real row or column that matches a matrix."""
    array = real_entries(name, value)
    if array.size != order or max(array.shape, default=1) != order:
        raise InvalidLawError(
            f"{name} has shape {array.shape}, but {matrix_name} is {order} by {order}; "
            f"{name} must be a row or a column of {order} entries"
        )
    return array.ravel()


def read_triple(p: Any, Q: Any, r: Any, tol: float | None) -> tuple[Matrices, Triple]:
    """A user's triple as real arrays, repaired within its precision, and ready for evaluation.

    If r is None, it is -Q·1.
    """
    matrix = square_matrix("Q", Q)
    entry = vector("p", p, "Q", len(matrix))
    if r is None:
        precision = Precision.of(tol, p, Q)
        matrix, exits = with_exits(matrix, precision)
        triple = _valid_with_row_sums(entry, matrix, exits, precision)
    else:
        exits = vector("r", r, "Q", len(matrix))
        precision = Precision.of(tol, p, Q, r)
        matrix, exits = _without_noise_in_exits(matrix, exits, precision)
        triple = valid_triple(entry, matrix, exits, precision)
    coarser_than_doubles = precision != Precision()
    if coarser_than_doubles:
        entry = entry / (entry @ occupancy(matrix, exits))
    return (entry, matrix, exits), triple


def _valid_with_row_sums(p: Array, Q: Array, r: Array, precision: Precision) -> Triple:
    """If only r = -Q·1 has signs, a refusal blames the row of Q, as the user never wrote r."""
    try:
        return valid_triple(p, Q, r, precision)
    except InvalidLawError as refusal:
        if r.min() < 0 and p.min() >= 0 and not has_negative_rates(Q):
            raise InvalidLawError(excess_message("Q", Q)) from refusal
        raise


def _without_noise_in_exits(Q: Array, r: Array, precision: Precision) -> tuple[Array, Array]:
    """If r was worked out from the rows of Q, it holds their rounding where it should be zero.

    Those entries become zero, and so do the sums of their rows.
    """
    sums, sizes = _row_sums(Q), abs(Q).sum(axis=1)
    allowed = precision.allowance() * sizes
    if not (abs(r + sums) <= allowed).all():
        return Q, r
    # In doubles, a positive rate is taken as it stands, however small.
    highest_noise = precision.rounding * sizes if precision.rounding > EPSILON else 0
    noise = (r != 0) & (-allowed <= r) & (r <= highest_noise)
    return Q - np.diag(np.where(noise, sums, 0)), np.where(noise, 0, r)


def with_exits(matrix: Array, precision: Precision) -> tuple[Array, Array]:
    """The matrix and r = -Q·1, where a row that was meant to sum to zero does so."""
    exits, sizes = -_row_sums(matrix), abs(matrix).sum(axis=1)
    # Half of a row's size is its diagonal, which is what `tol` is relative to.
    closed = abs(exits) <= max(precision.rounding, precision.tol / 2) * sizes
    leaks = closed & (exits > EPSILON * sizes)
    if leaks.any() and _leaks_are_meant(matrix, exits, leaks, precision):
        closed &= ~leaks
    return matrix + np.diag(np.where(closed, exits, 0)), np.where(closed, 0, exits)


def _leaks_are_meant(matrix: Array, exits: Array, leaks: Array, precision: Precision) -> bool:
    """A slow exit from a fast cycle looks like rounding too, but much of the mass takes it."""
    if has_negative_rates(matrix):
        return False
    without_excess = matrix + np.diag(np.minimum(exits, 0))  # no row sums above zero
    if eigenvalues(without_excess).real.max() >= 0:
        return False
    mass_that_leaks = occupancy(without_excess, np.where(leaks, exits, 0)).max()
    return bool(mass_that_leaks > _MASS_OF_A_TRUE_LEAK * precision.allowance())


def excess_message(name: str, matrix: Array) -> str:
    """Names the row of a sub-generator that sums furthest above zero."""
    sums = _row_sums(matrix)
    shares = sums / np.maximum(abs(matrix).sum(axis=1) / 2, TINY)
    row = int(shares.argmax())
    advice = tol_advice(shares[row]) or "; check its entries"
    return (
        f"no row of {name} may sum above zero, but row {row} (counting from 0) sums to "
        f"{sums[row]:+.3g}{advice}"
    )


def _row_sums(matrix: Array) -> Array:
    """Each is rounded only once."""
    return np.array([math.fsum(row[row != 0]) for row in matrix])
