"""The rational transform of lowest order that has given moments: Padé's approximant at zero.

1. Scale the mean to 1. The transform's series is then Σ (-s)^k·E[Z^k]/k!.
2. For each order from 1 up, fit a ratio to its first terms, in rational arithmetic. Take the first
   order whose ratio also gives the later terms, to within what the moments' rounding can explain.
3. Take the shortest numerator that still does. That is the density that starts most flatly.
4. Check that the ratio is the transform of a density.

What rounding can explain is measured: the fit is repeated on a few copies of the series, each
shaken at random by as much as the moments are rounded.
"""

import math
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError
from mealgebra.triples.rational import triple_of_product
from mealgebra.triples.triple import Triple

_SHAKEN_COPIES = 4
_SHAKE_MARGIN = 3  # so few copies may understate the noise by this factor
# However ill-conditioned the fit, a later term may not be missed by more than this share of its
# parts, or by so many times the moments' own error if that is more.
_MOST_MISSED_SHARE = 1e-11
_MISS_OVER_MOMENT_ERROR = 10


class _Approximant(NamedTuple):
    """Coefficients in doubles, from the lowest power up."""

    numerator: Array
    denominator: Array
    misses: Array  # the later terms of denominator·series, which are zero if the ratio is exact


def triple_of_moments(moments: Array, precision: Precision) -> Triple:
    """The checked triple of order n or less whose first 2n - 1 moments are these."""
    highest_order = (len(moments) + 1) // 2
    mean = Fraction(moments[0])
    unit_moments = [Fraction(x) / mean**k for k, x in enumerate([1, *moments])]
    _check_possible(unit_moments)
    series = np.array([(-1) ** k * x / math.factorial(k) for k, x in enumerate(unit_moments)])

    fit = _simplest_fit(series, highest_order, error=precision.allowance())
    if fit is None:
        raise InvalidLawError(
            f"no ME law of order {highest_order} has these moments, as far as their digits tell: "
            "the transform that fits them has mass at zero, or does not exist. Give fewer moments, "
            "or use approximate() or fit()"
        )
    try:
        triple = triple_of_product([(fit.numerator[::-1], fit.denominator[::-1])], precision)
    except InvalidLawError as fault:
        # Its advice is about coefficients, which the user did not give.
        cause = re.split(r"; check|\. Every", str(fault))[0]
        raise InvalidLawError(
            f"no ME law of order {highest_order} has these moments. One transform fits them, and "
            f"at a mean of 1, {cause}. Give fewer moments, or use approximate() or fit()"
        ) from None
    return triple.scaled(float(mean))


def _simplest_fit(series: Array, highest_order: int, error: float) -> _Approximant | None:
    shaken = _shaken_copies(series, error)
    for order in range(1, highest_order + 1):
        full = _checked_fit(series, shaken, error, order=order, terms=order)
        if full is None:
            continue
        for terms in range(1, order):
            shorter = _checked_fit(series, shaken, error, order=order, terms=terms)
            if shorter is not None:
                return shorter
        return full
    return None


def _shaken_copies(series: Array, error: float) -> list[Array]:
    shakes = error * np.random.default_rng(0).uniform(-1, 1, (_SHAKEN_COPIES, len(series)))
    shakes[:, 0] = 0  # the mass is exactly one
    return [series * [1 + Fraction(x) for x in row] for row in shakes]


def _checked_fit(
    series: Array, shaken: list[Array], error: float, *, order: int, terms: int
) -> _Approximant | None:
    """The approximant, if it gives the whole series, and its highest coefficient is not noise."""
    fit = _approximant(series, order, terms)
    if fit is None:
        return None
    attempts = [_approximant(copy, order, terms) for copy in shaken]
    others = [other for other in attempts if other is not None]

    highest = fit.denominator[-1]
    noise_of_highest = max(abs(other.denominator[-1] - highest) for other in others)
    has_full_order = abs(highest) > _SHAKE_MARGIN * noise_of_highest

    noise_of_misses = np.max([abs(other.misses - fit.misses) for other in others], axis=0)
    parts = np.convolve(abs(fit.denominator), abs(series.astype(float)))[terms : len(series)]
    most_missed = max(_MOST_MISSED_SHARE, _MISS_OVER_MOMENT_ERROR * error) * parts
    allowed = np.minimum(_SHAKE_MARGIN * noise_of_misses, most_missed)
    return fit if has_full_order and (abs(fit.misses) <= allowed).all() else None


def _approximant(series: Array, order: int, terms: int) -> _Approximant | None:
    """The ratio with a numerator of so many terms, or None if its equations are singular.

    The denominator is 1 + b₁s + b₂s² + ... Its product with the series c is the numerator, so the
    next `order` terms of that product vanish: Σ bj·c(k - j) = -c(k), over j from 1.
    """

    def c(k: int) -> Fraction:
        return Fraction(series[k]) if k >= 0 else Fraction(0)

    vanishing = range(terms, terms + order)
    matrix = np.array([[c(k - j) for j in range(1, order + 1)] for k in vanishing])
    solution = _solved_exactly(matrix, np.array([-c(k) for k in vanishing]))
    if solution is None:
        return None
    denominator = np.append(1, solution)
    product = np.convolve(denominator, series)[: len(series)].astype(float)
    return _Approximant(product[:terms], denominator.astype(float), misses=product[terms:])


def _solved_exactly(matrix: Array, right: Array) -> Array | None:
    """Gauss and Jordan's elimination on fractions. None if the matrix is singular."""
    rows = np.column_stack([matrix, right])
    for i in range(len(rows)):
        candidates = i + np.flatnonzero(rows[i:, i])
        if not len(candidates):
            return None
        rows[[i, candidates[0]]] = rows[[candidates[0], i]]
        pivot_row = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot_row)
        rows[i] = pivot_row
    return rows[:, -1]


def _check_possible(moments: list[Fraction]) -> None:
    """The moments of a positive variable that is not constant are strictly log-convex."""
    for k in range(1, len(moments) - 1):
        if moments[k - 1] * moments[k + 1] <= moments[k] ** 2:
            if k == 1:
                cause = "the variance must be positive"
            else:
                cause = f"E[Z^{k}]² must be below E[Z^{k - 1}]·E[Z^{k + 1}]"
            raise InvalidLawError(
                f"no density of a positive variable has these moments: {cause}. Give raw moments "
                "E[Z], E[Z²], ..., not central ones"
            )
