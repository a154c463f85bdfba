"""The transform as a ratio of polynomials. Coefficients run from the highest power down."""

from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.numerics.linear import diagonal_blocks
from mealgebra.numerics.tolerances import HUGE, TINY

MAX_POLYNOMIAL_ORDER = 128
_MOST_EXACT_PRODUCTS = 2_000_000  # of big integers, for one block; about a second

Exact = list[Fraction]  # the coefficients of a polynomial
Matrices = tuple[Array, Array, Array]  # p, Q and r, which need not be a valid triple


def exact_polynomials(p: Array, Q: Array, r: Array) -> tuple[Exact, Exact]:
    """The numerator and the monic denominator of p (sI - Q)⁻¹ r, in rational arithmetic.

    The denominator is Q's characteristic polynomial. The ratio is Σ p Q^k r / s^(k + 1), so the
    numerator is the first terms of their product. Those sums cancel almost wholly, which doubles
    would not survive.
    """
    order = len(p)
    if order > MAX_POLYNOMIAL_ORDER:
        raise LimitError(
            "Use the product form, and laplace() for values of the transform: polynomials are "
            f"formed up to order {MAX_POLYNOMIAL_ORDER}, and this triple has order {order}"
        )
    whole_p, p_unit = integers(p)
    whole_Q, unit = integers(Q)
    whole_r, r_unit = integers(r)
    denominator = np.ones(1, object)
    for block in diagonal_blocks(Q):
        factor = _characteristic(whole_Q[np.ix_(block, block)], unit)
        denominator = np.convolve(denominator, factor)
    numerator = np.convolve(denominator, _derivatives_at_zero(whole_p, whole_Q, whole_r))[:order]

    # Coefficient k of either polynomial holds k factors from Q.
    above = [Fraction(n, unit**k * p_unit * r_unit) for k, n in enumerate(numerator)]
    below = [Fraction(d, unit**k) for k, d in enumerate(denominator)]
    while len(above) > 1 and above[0] == 0:
        del above[0]
    return above, below


def rounded(coefficients: Exact) -> Array:
    """Exact coefficients as doubles."""
    if any(x != 0 and not TINY < abs(x) < HUGE for x in coefficients):
        raise LimitError(
            "Use the product form, or rescale the mean SNRs towards 1: the polynomial "
            "coefficients of this law do not fit in double precision"
        )
    return np.array(coefficients, float)


def rounded_polynomials(p: Array, Q: Array, r: Array) -> tuple[Array, Array]:
    """The numerator and the denominator, each coefficient rounded only once."""
    numerator, denominator = exact_polynomials(p, Q, r)
    return rounded(numerator), rounded(denominator)


def companion(numerator: Array, denominator: Array) -> Matrices:
    """The companion triple of a strictly proper ratio."""
    order = len(denominator) - 1
    leading, lower_terms = denominator[0], denominator[1:]
    Q = np.eye(order, k=1)
    Q[-1] = -lower_terms[::-1] / leading
    p, r = np.zeros(order), np.zeros(order)
    p[: len(numerator)] = numerator[::-1] / leading
    r[-1] = 1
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


def divide_sizes(sizes: Exact, monic: Exact) -> tuple[Exact, Exact]:
    """`divide` with every subtraction made an addition, for a divisor with positive coefficients.

    From the sizes of some coefficients, it gives the sizes of the terms that make up each result.
    """
    return divide(sizes, [monic[0], *(-x for x in monic[1:])])


def integers(array: Array) -> tuple[Array, int]:
    """Whole numbers and a unit, which is a power of two, such that array = numbers / unit."""
    ratios = [float(x).as_integer_ratio() for x in array.flat]
    unit = max(denominator for _, denominator in ratios)
    numbers = [numerator * (unit // denominator) for numerator, denominator in ratios]
    return np.array(numbers, object).reshape(array.shape), unit


def _derivatives_at_zero(p: Array, Q: Array, r: Array) -> Array:
    """p Q^k r for each k below the order, in whole numbers. Q's zeros are skipped."""
    sources = [np.flatnonzero(column) for column in Q.T]
    derivatives = np.empty(len(p), object)
    row = p
    for k in range(len(p)):
        derivatives[k] = row @ r
        row = np.array([sum(row[i] * Q[i, j]) for j, i in enumerate(sources)], object)
    return derivatives


def _characteristic(matrix: Array, unit: int) -> Array:
    """The characteristic polynomial of a matrix A of whole numbers, `unit` times one of doubles.

    It is Faddeev and LeVerrier's recurrence: B(k) = A·(B(k-1) + c(k-1)·I), and c(k) = -tr B(k) / k.
    Where that would take too long, the polynomial comes from the eigenvalues of the doubles.
    """
    size = len(matrix)
    if np.count_nonzero(matrix) * size**2 > _MOST_EXACT_PRODUCTS:
        rough = np.poly((matrix / unit).astype(float)).real
        return np.array([round(Fraction(x) * unit**k) for k, x in enumerate(rough)], object)
    identity = np.eye(size, dtype=object)
    product = np.zeros((size, size), object)
    coefficients = [1]
    for k in range(1, size + 1):
        shifted = product + coefficients[-1] * identity
        product = np.array([row[row != 0] @ shifted[row != 0] for row in matrix], object)
        coefficients.append(-product.trace() // k)
    return np.array(coefficients, object)
