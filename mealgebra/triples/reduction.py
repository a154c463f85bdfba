"""Smaller triples for the same law, each checked against the triple that it came from."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.rows import PDF, SF
from mealgebra.numerics.linear import diagonal_blocks, eigenvalues
from mealgebra.triples.polynomials import (
    MAX_POLYNOMIAL_ORDER,
    Matrices,
    divide,
    exact_polynomials,
    rounded,
)
from mealgebra.triples.realisation import realise, sections
from mealgebra.triples.triple import Triple, normalised

AGREEMENT = 1e-10


def minimal(triple: Triple) -> Triple:
    """The smallest triple found that agrees with this one in both tails, or this one."""
    if triple.order > MAX_POLYNOMIAL_ORDER:
        raise LimitError(
            "Reduce the branches before combining them: minimal() works up to order "
            f"{MAX_POLYNOMIAL_ORDER}, and this triple has order {triple.order}"
        )
    acyclic = len(diagonal_blocks(triple.Q)) == triple.order
    for p, Q, r in _cancellations(triple) if acyclic else _projections(triple):
        if 0 < len(p) < triple.order and p.any() and eigenvalues(Q).real.max() < 0:
            candidate = normalised(p, Q, r)
            if disagreement(triple, candidate) <= AGREEMENT:
                return candidate
    return triple


def disagreement(reference: Triple, other: Triple, *, upper_floor: float = 1e-280) -> float:
    """The worst relative error of `other`, with upper tails compared down to `upper_floor`."""
    marks = reference.landmarks
    z = np.exp(np.linspace(marks[:-1], marks[1:], 6).ravel())
    right = reference.raw_curves(z)
    with np.errstate(all="ignore"):
        errors = abs(other.raw_curves(z) / right - 1)
    errors[right < 1e-280] = 0
    errors[:, right[SF] < upper_floor] = 0
    if reference.signed:
        errors[PDF] = 0  # a density that touches zero has no relative accuracy there
    return float(np.nan_to_num(errors, nan=np.inf).max())


def _cancellations(triple: Triple) -> Iterator[Matrices]:
    """Chains left when zeros cancel poles: first to within rounding, then only exactly."""
    rates = -triple.Q.diagonal()
    ordered = np.argsort(rates)
    for a, b in itertools.pairwise(ordered):
        if rates[b] - rates[a] < 1e-15 * rates[b]:  # one sum of rates, rounded two ways
            rates[b] = rates[a]
    Q = triple.Q.copy()
    np.fill_diagonal(Q, -rates)
    whole, _ = exact_polynomials(triple.p, Q, triple.r)
    for tolerance in (Fraction(1, 10**14), Fraction(0)):
        numerator, kept = whole, []
        for rate in rates:
            factor = [Fraction(1), Fraction(rate)]
            quotient, (remainder,) = divide(numerator, factor)
            _, (size,) = divide([abs(x) for x in numerator], [factor[0], -factor[1]])
            if abs(remainder) > tolerance * size:
                kept.append(-rate)
            elif remainder and abs(numerator[-1]) < size / 2:
                # Dividing from the constant term up leaves the error where the law is least.
                reverse, _ = divide(numerator[::-1], [factor[0], 1 / factor[1]])
                numerator = [x / factor[1] for x in reverse[::-1]]
            else:
                numerator = quotient
        if len(kept) < triple.order:
            yield sections(numerator, kept)


def _projections(triple: Triple) -> Iterator[Matrices]:
    """The part that p reaches and r sees, under ever stricter ideas of what is rounding."""
    for tolerance in (1e-7, 1e-10, 1e-13):
        p, Q, r = _reached(triple.p, triple.Q, triple.r, tolerance)
        r, transposed, p = _reached(r, Q.T, p, tolerance)
        if triple.onset.power <= len(p) < triple.order:
            numerator, denominator = exact_polynomials(p, transposed.T, r)
            terms = len(p) - int(triple.onset.power) + 1
            yield realise(rounded(numerator[-terms:]), rounded(denominator))


def _reached(p: Array, Q: Array, r: Array, tolerance: float) -> Matrices:
    """Arnoldi's projection on the span of p, pQ, pQ², ..."""
    basis = p[None] / np.linalg.norm(p)
    while len(basis) < len(p):
        row = basis[-1] @ Q
        size = np.linalg.norm(row)
        for _ in range(2):
            row = row - (basis @ row) @ basis
        if np.linalg.norm(row) <= tolerance * size:
            break
        basis = np.vstack([basis, row / np.linalg.norm(row)])
    return basis @ p, basis @ Q @ basis.T, basis @ r
