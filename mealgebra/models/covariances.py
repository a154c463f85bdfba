"""Checks the covariance of complex gains, and finds its eigenvalues to relative accuracy.

The branches' powers may lie 80 dB apart, and the eigenvalues of the covariance itself would take a
weak branch for rounding. So it is written as S·C·S, with S the diagonal of the gains' deviations:

1. Check the correlation matrix C, and judge its rank.
2. Take a root R, with C = R·Rᴴ, from the eigenvalues of C that are more than noise.
3. The eigenvalues of the covariance are the squares of the singular values of S·R.
"""

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import LimitError, MEError
from mealgebra.numerics.tolerances import EPSILON
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

# The error that a computed correlation coefficient may have without a `tol`: this, or so many
# roundings of the type that it is stored in.
_CORRELATION_ERROR = 1e-10
_CORRELATION_ROUNDINGS = 16
# A computed eigenvalue is off by up to so many roundings of the largest, for each row.
_EIGENVALUE_ROUNDINGS = 4


def checked_covariance(covariance: ArrayLike) -> Array:
    """As a square array."""
    rows = arguments.row_count(covariance)
    if rows > DEFAULT_MAX_ORDER:
        raise LimitError(f"covariance has {rows} rows, above the limit of {DEFAULT_MAX_ORDER}")
    matrix = np.atleast_2d(arguments.number_array("covariance", covariance, allow_complex=True))
    is_square = matrix.shape == (len(matrix), len(matrix))
    if not (is_square and np.isfinite(matrix).all() and matrix.any()):
        raise MEError(
            f"covariance must be square, finite and not zero; its shape is {matrix.shape}"
        )
    return matrix


def independent_powers(covariance: Array, precision: Precision) -> Array:
    """The eigenvalues that are not zero to within the precision."""
    powers = abs(covariance.diagonal())
    # A branch without power borrows a scale, so that its row can be checked like the others.
    deviations = np.sqrt(np.where(powers > 0, powers, powers.max() or 1))
    correlation = covariance / np.outer(deviations, deviations)
    _check_hermitian(covariance, correlation, precision)
    eigenvalues, vectors = np.linalg.eigh((correlation + correlation.conj().T) / 2)
    _check_semidefinite(covariance, eigenvalues, precision)

    is_kept = eigenvalues > _eigenvalue_noise(correlation, eigenvalues, precision)
    root = vectors[:, is_kept] * np.sqrt(eigenvalues[is_kept])
    # Each row gets the length of its deviation, so each branch keeps its mean whatever was dropped.
    factors = np.zeros(len(powers))
    has_power = powers > 0
    factors[has_power] = deviations[has_power] / np.linalg.norm(root, axis=1)[has_power]
    # With the largest rows first, small singular values keep their digits.
    graded = (factors[:, None] * root)[np.argsort(-deviations)]
    return np.asarray(np.linalg.svd(graded, compute_uv=False) ** 2)


def _check_hermitian(covariance: Array, correlation: Array, precision: Precision) -> None:
    skew = abs(correlation - correlation.conj().T)
    if skew.max() > precision.allowance(_CORRELATION_ERROR, roundings=_CORRELATION_ROUNDINGS):
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise MEError(
            f"covariance must be symmetric (Hermitian if complex), but entry [{i}, {j}] is off "
            f"from its mirror image by {abs(covariance[i, j] - covariance[j, i].conj()):.3g}"
            f"{tol_advice(skew.max()) or '; check its entries'}"
        )


def _check_semidefinite(covariance: Array, eigenvalues: Array, precision: Precision) -> None:
    """The `eigenvalues` are those of the correlation matrix."""
    size, least = len(eigenvalues), eigenvalues.min()
    # Errors of one size in all entries move an eigenvalue by up to `size` times that.
    allowed = max(_CORRELATION_ERROR * abs(eigenvalues).max(), size * precision.allowance())
    if least < -allowed:
        raise MEError(
            "covariance must be positive semidefinite, but it has the eigenvalue "
            f"{np.linalg.eigvalsh(covariance).min():.3g}"
            f"{tol_advice(-least / size) or '; check the correlations'}"
        )


def _eigenvalue_noise(correlation: Array, eigenvalues: Array, precision: Precision) -> float:
    """How large an eigenvalue can be that should have been zero."""
    from_computing = _EIGENVALUE_ROUNDINGS * len(eigenvalues) * EPSILON * eigenvalues.max()
    from_storing = precision.rounding * np.linalg.norm(correlation)
    shown_by_a_negative_one = -2 * eigenvalues.min()
    return float(max(from_computing, from_storing, shown_by_a_negative_one))
