"""The ordered eigenvalues of HᴴH for a complex Gaussian matrix H, in exact arithmetic.

With d the difference of the two sizes, let A hold the (i + j + d)! and B the same gamma integrals
from z up. Then det(A + t·B)/det(A) = Σ t^j·Sj, where Sj is the mean number of sets of j eigenvalues
that all exceed z. It is exp(-jz) times a polynomial, so each eigenvalue is ME.
"""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.triples.polynomials import divide
from mealgebra.triples.realisation import sections
from mealgebra.triples.triple import Triple
from mealgebra.triples.validity import valid_triple


@functools.cache
def eigenvalue(small: int, large: int, rank: int) -> Triple:
    """The law of the eigenvalue of this rank, where 1 is the largest."""
    numerator, poles = eigenvalue_transform(small, large, rank)
    return valid_triple(*sections(list(numerator), poles), Precision.of(None))


@functools.cache
def eigenvalue_transform(
    small: int, large: int, rank: int
) -> tuple[tuple[Fraction, ...], tuple[int, ...]]:
    """The numerator of its transform, and the poles."""
    sets = _sets_above(small, large)
    # Inclusion and exclusion give the chance that at least `rank` of them exceed z.
    survival = {
        j: np.trim_zeros(sets[j], "b") * (-1) ** (j - rank) * math.comb(j - 1, rank - 1)
        for j in range(rank, small + 1)
    }
    poles = [-j for j, terms in survival.items() for _ in terms]
    denominator = functools.reduce(np.convolve, (np.array([1, -x], object) for x in poles))
    # The transform is 1 - s·Σ c·n!/(s + j)^(n + 1), over the terms c·z^n·exp(-jz).
    numerator = denominator * Fraction(1)
    for j, terms in survival.items():
        rest = list(denominator)
        for n, term in enumerate(terms):
            rest = divide(rest, [Fraction(1), Fraction(j)])[0]
            numerator[n:-1] -= np.array(rest) * Fraction(term * math.factorial(n), sets[0][0])
    return tuple(np.trim_zeros(numerator, "f")), tuple(poles)


def _sets_above(small: int, large: int) -> Array:
    """det(A)·Sj·exp(jz) in row j, from the constant term up."""
    span = small * large + 1  # t is z^span, so that one array holds both

    def entry(n: int) -> Array:
        tail = [math.factorial(n) // math.factorial(k) for k in range(n + 1)]
        return np.array([math.factorial(n), *[0] * (span - 1), *tail], object)

    minors: dict[tuple[int, ...], Array] = {(): np.ones(1, object)}
    for row in range(small):
        for columns in itertools.combinations(range(small), row + 1):
            total = np.zeros((row + 2) * span, object)
            for place, column in enumerate(columns):
                minor = minors[columns[:place] + columns[place + 1 :]]
                term = np.convolve(minor, entry(row + column + large - small))[: len(total)]
                total[: len(term)] += term * (-1) ** (row + place)
            minors[columns] = total
    return minors[tuple(range(small))].reshape(-1, span)
