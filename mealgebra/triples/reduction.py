"""Smaller triples for the same law, each checked against the triple that it came from.

Without cycles the poles are Q's diagonal, and the candidates come from cancelling them against the
zeros of the exact numerator. With cycles they come from projections.
"""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.rows import PDF, SF
from mealgebra.numerics.linear import diagonal_blocks, eigenvalues
from mealgebra.numerics.tolerances import LEAST_ACCURATE_VALUE
from mealgebra.triples.polynomials import (
    MAX_POLYNOMIAL_ORDER,
    Exact,
    Matrices,
    divide,
    divide_sizes,
    exact_polynomials,
    rounded,
)
from mealgebra.triples.realisation import realise, sections
from mealgebra.triples.triple import Triple, normalised

_REDUCTION_RTOL = 1e-10  # the accuracy that a triple's own curves promise
_COMPARED_POINTS = 6  # from each landmark to the next
_SAME_POLE = 1e-15  # rates that differ by a smaller share are one sum of rates, rounded two ways
# A zero cancels a pole if the numerator there is this share of its terms: first to within
# rounding, and then only exactly.
_CANCELLATION_TOLERANCES = (Fraction(1, 10**14), Fraction(0))
# A direction is taken for rounding if so small a share of it is new. The boldest comes first.
_PROJECTION_TOLERANCES = (1e-7, 1e-10, 1e-13)


def minimal(triple: Triple) -> Triple:
    """The smallest triple found that agrees with this one in both tails, or this one."""
    if triple.order > MAX_POLYNOMIAL_ORDER:
        raise LimitError(
            "Reduce the branches before combining them: minimal() works up to order "
            f"{MAX_POLYNOMIAL_ORDER}, and this triple has order {triple.order}"
        )
    acyclic = len(diagonal_blocks(triple.Q)) == triple.order
    candidates = _cancellations(triple) if acyclic else _projections(triple)
    for p, Q, r in candidates:
        if p.any() and eigenvalues(Q).real.max() < 0:
            candidate = normalised(p, Q, r)
            if disagreement(triple, candidate) <= _REDUCTION_RTOL:
                return candidate
    return triple


def disagreement(
    reference: Triple, other: Triple, *, upper_floor: float = LEAST_ACCURATE_VALUE
) -> float:
    """The worst relative error of `other`, with upper tails compared down to `upper_floor`."""
    marks = reference.landmarks
    z = np.exp(np.linspace(marks[:-1], marks[1:], _COMPARED_POINTS).ravel())
    expected = reference.raw_curves(z)
    with np.errstate(all="ignore"):
        errors = abs(other.raw_curves(z) / expected - 1)
    errors[expected < LEAST_ACCURATE_VALUE] = 0
    errors[:, expected[SF] < upper_floor] = 0
    if reference.signed:
        errors[PDF] = 0  # a density that touches zero has no relative accuracy there
    return float(np.nan_to_num(errors, nan=np.inf).max())


def _cancellations(triple: Triple) -> Iterator[Matrices]:
    """The chains that are left when zeros cancel poles."""
    rates = _with_near_ties_made_equal(-triple.Q.diagonal())
    Q = triple.Q.copy()
    np.fill_diagonal(Q, -rates)
    whole_numerator, _ = exact_polynomials(triple.p, Q, triple.r)
    for tolerance in _CANCELLATION_TOLERANCES:
        numerator = whole_numerator
        poles = []
        for rate in rates:
            quotient = _cancelled(numerator, Fraction(rate), tolerance)
            if quotient is None:
                poles.append(-rate)
            else:
                numerator = quotient
        if len(poles) < triple.order:
            yield sections(numerator, poles)


def _with_near_ties_made_equal(rates: Array) -> Array:
    rates = rates.copy()
    for lower, higher in itertools.pairwise(np.argsort(rates)):
        if rates[higher] - rates[lower] < _SAME_POLE * rates[higher]:
            rates[higher] = rates[lower]
    return rates


def _cancelled(numerator: Exact, rate: Fraction, tolerance: Fraction) -> Exact | None:
    """numerator / (s + rate), or None if that leaves more than the tolerance."""
    factor = [Fraction(1), rate]
    quotient, (remainder,) = divide(numerator, factor)
    _, (size,) = divide_sizes([abs(x) for x in numerator], factor)
    if abs(remainder) > tolerance * size:
        return None
    constant_term_is_minor = abs(numerator[-1]) < size / 2
    if remainder != 0 and constant_term_is_minor:
        # The remainder would be a large error in that term. Dividing from it upwards leaves the
        # error in the highest one, where the law is least.
        reverse, _ = divide(numerator[::-1], [Fraction(1), 1 / rate])
        return [x / rate for x in reverse[::-1]]
    return quotient


def _projections(triple: Triple) -> Iterator[Matrices]:
    """The part that p reaches and r sees, under ever stricter ideas of what is rounding."""
    power = int(triple.onset.power)
    for tolerance in _PROJECTION_TOLERANCES:
        p, Q, r = _reached(triple.p, triple.Q, triple.r, tolerance)
        r, transposed, p = _reached(r, Q.T, p, tolerance)
        if power <= len(p) < triple.order:
            # The onset fixes the numerator's degree, and any higher terms are rounding.
            numerator, denominator = exact_polynomials(p, transposed.T, r)
            terms = len(p) - power + 1
            yield realise(rounded(numerator[-terms:]), rounded(denominator))


def _reached(p: Array, Q: Array, r: Array, tolerance: float) -> Matrices:
    """Arnoldi's projection on the span of p, pQ, pQ², ..."""
    basis = p[None] / np.linalg.norm(p)
    while len(basis) < len(p):
        row = basis[-1] @ Q
        size = np.linalg.norm(row)
        for _ in range(2):  # the second pass removes the rounding of the first
            row = row - (basis @ row) @ basis
        new = np.linalg.norm(row)
        if new <= tolerance * size:
            break
        basis = np.vstack([basis, row / new])
    return basis @ p, basis @ Q @ basis.T, basis @ r
