"""The transform as a ratio of polynomials. Coefficients run from the highest power down."""

from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.numerics.linear import diagonal_blocks

MAX_POLYNOMIAL_ORDER = 128
_EXACT_WORK = 2_000_000  # products of big integers; about a second

Exact = list[Fraction]
Matrices = tuple[Array, Array, Array]


def exact_polynomials(p: Array, Q: Array, r: Array) -> tuple[Exact, Exact]:
    """The numerator and the monic denominator of p (sI - Q)⁻¹ r, in rational arithmetic.

    The numerator comes from sums that cancel almost wholly, which doubles would not survive.
    """
    order = len(p)
    if order > MAX_POLYNOMIAL_ORDER:
        raise LimitError(
            "Use the product form, and laplace() for values of the transform: polynomials are "
            f"formed up to order {MAX_POLYNOMIAL_ORDER}, and this triple has order {order}"
        )
    (row, p_unit), (matrix, unit), (column, r_unit) = map(integers, (p, Q, r))
    denominator = np.ones(1, object)
    for block in diagonal_blocks(Q):
        denominator = np.convolve(denominator, _characteristic(Q, matrix, unit, block))
    sources = [Q[:, j].nonzero()[0] for j in range(order)]
    derivatives = np.empty(order, object)
    for k in range(order):
        derivatives[k] = row @ column
        row = np.array([sum(row[i] * matrix[i, j]) for j, i in enumerate(sources)], object)
    numerator = np.convolve(denominator, derivatives)[:order]
    scaled = [Fraction(n, unit**k * p_unit * r_unit) for k, n in enumerate(numerator)]
    leading = next((k for k, n in enumerate(scaled) if n), order - 1)
    return scaled[leading:], [Fraction(d, unit**k) for k, d in enumerate(denominator)]


def rounded(coefficients: Exact) -> Array:
    """Exact coefficients as doubles."""
    if any(x and not 1e-300 < abs(x) < 1e300 for x in coefficients):
        raise LimitError(
            "Use the product form, or rescale the mean SNRs towards 1: the polynomial "
            "coefficients of this law do not fit in double precision"
        )
    return np.array(coefficients, float)


def companion(numerator: Array, denominator: Array) -> Matrices:
    """The companion triple of a strictly proper ratio."""
    order = len(denominator) - 1
    Q, (p, r) = np.eye(order, k=1), np.zeros((2, order))
    Q[-1] = -denominator[:0:-1] / denominator[0]
    p[: len(numerator)], r[-1] = numerator[::-1] / denominator[0], 1
    return p, Q, r


def divide(coefficients: Exact, monic: Exact) -> tuple[Exact, Exact]:
    """The quotient, and the remainder padded to one term fewer than the divisor.

    NumPy's `polydiv` rounds to doubles, or on fractions takes twice as long and drops the padding.
    """
    degree = len(monic) - 1
    rest = [Fraction(0)] * (degree - len(coefficients)) + coefficients
    for k in range(len(rest) - degree):
        for j in range(1, degree + 1):
            rest[k + j] -= rest[k] * monic[j]
    return rest[:-degree], rest[-degree:]


def integers(array: Array) -> tuple[Array, int]:
    """Whole numbers and a unit such that array = numbers / unit, exactly."""
    ratios = [float(x).as_integer_ratio() for x in array.flat]
    unit = max(denominator for _, denominator in ratios)
    return np.array([n * (unit // d) for n, d in ratios], object).reshape(array.shape), unit


def _characteristic(Q: Array, matrix: Array, unit: int, block: Array) -> Array:
    """The characteristic polynomial of one block of the whole-number `matrix`."""
    inner, identity = matrix[np.ix_(block, block)], np.eye(len(block), dtype=object)
    if np.count_nonzero(inner) * len(block) ** 2 > _EXACT_WORK:
        rough = np.poly(Q[np.ix_(block, block)]).real
        return np.array([round(Fraction(x) * unit**k) for k, x in enumerate(rough)], object)
    coefficients, product = [1], 0 * identity
    for k in range(1, len(block) + 1):  # Faddeev and LeVerrier's recurrence
        shifted = product + coefficients[-1] * identity
        product = np.array([row[row != 0] @ shifted[row != 0] for row in inner], object)
        coefficients.append(-product.trace() // k)
    return np.array(coefficients, object)
