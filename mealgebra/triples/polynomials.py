"""Between triples and ratios of polynomials. Coefficients run from the highest power down."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.numerics.linear import diagonal_blocks

MAX_POLYNOMIAL_ORDER = 128
_EXACT_BLOCK = 24

Exact = list[Fraction]
Matrices = tuple[Array, Array, Array]


def exact_polynomials(p: Array, Q: Array, r: Array) -> tuple[Exact, Exact]:
    """The numerator and the monic denominator of p (sI - Q)⁻¹ r, in rational arithmetic.

    The numerator comes from sums that cancel almost wholly, which doubles would not survive.
    """
    order = len(p)
    if order > MAX_POLYNOMIAL_ORDER:
        raise LimitError(
            f"polynomials are formed up to order {MAX_POLYNOMIAL_ORDER}, and this triple has "
            f"order {order}; use the product form, and laplace() for values of the transform"
        )
    (row, p_unit), (matrix, unit), (column, r_unit) = map(_integers, (p, Q, r))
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
            "the polynomial coefficients of this law do not fit in double precision; "
            "use the product form, or rescale the mean SNRs towards 1"
        )
    return np.array(coefficients, float)


def companion(numerator: Array, denominator: Array) -> Matrices:
    """The companion triple of a strictly proper ratio."""
    order = len(denominator) - 1
    Q, (p, r) = np.eye(order, k=1), np.zeros((2, order))
    Q[-1] = -denominator[:0:-1] / denominator[0]
    p[: len(numerator)], r[-1] = numerator[::-1] / denominator[0], 1
    return p, Q, r


def realise(numerator: Array, denominator: Array) -> Matrices:
    """A well-conditioned triple for a strictly proper ratio: a chain where the poles are real."""
    rates = _real_rates(denominator / denominator[0])
    if rates is None:
        return balanced(*companion(numerator, denominator))
    return chain_matrices([Fraction(x) / Fraction(denominator[0]) for x in numerator], rates)


def chain_matrices(numerator: Exact, rates: Sequence[float]) -> Matrices:
    """numerator / Π (s + rate) as one chain, slowest phase first.

    If any acyclic phase-type triple has these rates, this one has no negative entry.
    """
    ordered = np.sort(rates)
    p, r = np.zeros((2, len(ordered)))
    noise = [abs(x) for x in numerator]
    # Entering at phase k brings in the factors of the phases before it: Newton's basis.
    reach = Fraction(1)
    for rate in ordered:
        reach *= Fraction(rate)
    for k, rate in enumerate(map(Fraction, ordered[: len(numerator)])):
        numerator, remainder = divide(numerator, -rate)
        noise, bound = divide(noise, rate)
        # A weight that is negative only by the rounding of the coefficients is zero.
        p[k] = 0 if -bound * Fraction(1, 10**15) < remainder < 0 else remainder / reach
        reach /= rate
    r[-1] = ordered[-1]
    return p, np.diag(-ordered) + np.diag(ordered[:-1], 1), r


def divide(coefficients: Exact, root: Fraction) -> tuple[Exact, Fraction]:
    """The quotient and the remainder of a division by (s - root)."""
    partial = [Fraction(0)]
    for coefficient in coefficients:
        partial.append(partial[-1] * root + coefficient)
    return partial[1:-1], partial[-1]


def balanced(p: Array, Q: Array, r: Array) -> Matrices:
    """The same function with states rescaled, exactly, so that Q is no larger than it must be."""
    with np.errstate(invalid="ignore"):
        Q, (scale, _) = scipy.linalg.matrix_balance(Q, permute=False, separate=True)
    scale = np.ldexp(scale, -np.frexp(abs(p * scale).max())[1] + 1)
    return p * scale, Q, r / scale


def _real_rates(monic: Array) -> list[float] | None:
    """Minus the roots, if all are real and negative to within rounding of the coefficients."""
    roots = np.roots(monic)
    roots = roots[np.argsort(roots.real)]
    if not (roots.real < 0).all() and len(roots) < 20:
        return None
    # Rounding scatters a repeated root into a ring, whose centre is still accurate.
    for radius in (np.inf, 0.5, 0.1, 1e-2, 1e-3, 1e-5, 1e-7, 0):
        cuts = (np.diff(roots.real) > radius * abs(roots[1:])).nonzero()[0] + 1
        rings = np.split(roots, cuts)
        rates = [-x for ring in rings for x in [_polished(monic, ring)] * len(ring)]
        rebuilt = np.poly(np.negative(rates))
        if min(rates) > 0 and np.allclose(rebuilt, monic, rtol=1e-15 * len(monic), atol=0):
            return rates
    return None


def _polished(monic: Array, ring: Array) -> float:
    """The centre of a ring of m roots, which is a simple root of the derivative of order m - 1."""
    exact = [Fraction(x) for x in monic]
    for _ in range(len(ring) - 1):
        exact = [x * (len(exact) - 1 - k) for k, x in enumerate(exact[:-1])]
    root = float(ring.real.mean())
    for _ in range(2):
        quotient, value = divide(exact, Fraction(root))
        slope = divide(quotient, Fraction(root))[1]
        if abs(value) < abs(slope * Fraction(root)):
            root -= float(value / slope)
    return root


def _integers(array: Array) -> tuple[Array, int]:
    """Whole numbers and a unit such that array = numbers / unit, exactly."""
    ratios = [float(x).as_integer_ratio() for x in array.flat]
    unit = max(denominator for _, denominator in ratios)
    return np.array([n * (unit // d) for n, d in ratios], object).reshape(array.shape), unit


def _characteristic(Q: Array, matrix: Array, unit: int, block: Array) -> Array:
    """The characteristic polynomial of one block of the whole-number `matrix`."""
    if len(block) > _EXACT_BLOCK:
        rough = np.poly(Q[np.ix_(block, block)]).real
        return np.array([round(Fraction(x) * unit**k) for k, x in enumerate(rough)], object)
    inner, identity = matrix[np.ix_(block, block)], np.eye(len(block), dtype=object)
    coefficients, product = [1], 0 * identity
    for k in range(1, len(block) + 1):  # Faddeev and LeVerrier's recurrence
        product = inner @ (product + coefficients[-1] * identity)
        coefficients.append(-product.trace() // k)
    return np.array(coefficients, object)
