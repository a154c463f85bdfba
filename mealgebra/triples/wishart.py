"""The ordered eigenvalues of HᴴH for a complex Gaussian matrix H, in exact arithmetic.

With d the difference of the two sizes, let A hold the (i + j + d)! and B the same gamma integrals
from z up. Then det(A + t·B)/det(A) = Σ t^j·Sj, where Sj is the mean number of sets of j eigenvalues
that all exceed z. It is exp(-jz) times a polynomial, so each eigenvalue is ME.
"""

import itertools
import math
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.numerics.caching import memoised
from mealgebra.triples.polynomials import divide
from mealgebra.triples.realisation import sections
from mealgebra.triples.triple import Triple
from mealgebra.triples.triple_checks import valid_triple


@memoised
def eigenvalue(small: int, large: int, rank: int) -> Triple:
    """The law of the eigenvalue of this rank, where 1 is the largest."""
    numerator, poles = eigenvalue_transform(small, large, rank)
    return valid_triple(*sections(list(numerator), poles), Precision())


@memoised
def eigenvalue_transform(
    small: int, large: int, rank: int
) -> tuple[tuple[Fraction, ...], tuple[int, ...]]:
    """The numerator of its transform, and the poles.

    The transform is 1 - s·Σ c·n!/(s + j)^(n + 1), over the terms c·z^n·exp(-jz) of the survival
    function.
    """
    survival = _survival_polynomials(small, large, rank)
    poles = [-j for j, polynomial in survival.items() for _ in polynomial]
    denominator = np.array([Fraction(1)])
    for pole in poles:
        denominator = np.convolve(denominator, np.array([1, -pole], object))

    numerator = denominator.copy()
    for j, polynomial in survival.items():
        cofactor = list(denominator)  # the denominator over (s + j)^(n + 1)
        for n, c in enumerate(polynomial):
            cofactor, _ = divide(cofactor, [Fraction(1), Fraction(j)])
            # Leaving the constant term alone multiplies the cofactor by s.
            numerator[n:-1] -= np.array(cofactor) * (c * math.factorial(n))
    return tuple(np.trim_zeros(numerator, trim="f")), tuple(poles)


def _survival_polynomials(small: int, large: int, rank: int) -> dict[int, list[Fraction]]:
    """For each j, the polynomial that multiplies exp(-jz), from its constant term up.

    By inclusion and exclusion, at least k eigenvalues exceed z with the probability
    Σ (-1)^(j - k)·C(j - 1, k - 1)·Sj, over j ≥ k.
    """
    sets = _sets_above(small, large)
    determinant = sets[0, 0]  # as S0 = 1
    polynomials = {}
    for j in range(rank, small + 1):
        weight = Fraction((-1) ** (j - rank) * math.comb(j - 1, rank - 1), determinant)
        polynomials[j] = [weight * c for c in np.trim_zeros(sets[j], trim="b")]
    return polynomials


def _sets_above(small: int, large: int) -> Array:
    """det(A)·Sj·exp(jz) in row j, from the constant term up.

    The determinant is a polynomial in z and t·exp(-z). The second is written as z^span, a higher
    power than any other, so that one array of whole numbers holds both. It is expanded by Laplace's
    rule, with each minor of the first rows kept under its columns.
    """
    span = small * large + 1

    def entry(n: int) -> Array:
        """n! + t·exp(-z)·Σ n!/k!·z^k, over k ≤ n."""
        coefficients = np.zeros(span + n + 1, object)
        coefficients[0] = math.factorial(n)
        coefficients[span:] = [math.factorial(n) // math.factorial(k) for k in range(n + 1)]
        return coefficients

    minors: dict[tuple[int, ...], Array] = {(): np.ones(1, object)}
    for row in range(small):
        length = (row + 2) * span  # it holds the powers of t up to row + 1
        for columns in itertools.combinations(range(small), row + 1):
            total = np.zeros(length, object)
            for place, column in enumerate(columns):
                minor = minors[columns[:place] + columns[place + 1 :]]
                term = np.convolve(minor, entry(row + column + large - small))[:length]
                total[: len(term)] += term * (-1) ** (row + place)
            minors[columns] = total
    return minors[tuple(range(small))].reshape(-1, span)
