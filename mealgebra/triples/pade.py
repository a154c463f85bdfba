"""The rational transform of lowest order that has given moments: Padé's approximant at zero."""

import math
import re
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError
from mealgebra.triples.rational import triple_of_product
from mealgebra.triples.triple import Triple


def triple_of_moments(moments: Array, precision: Precision) -> Triple:
    """The checked triple of order n or less whose first 2n - 1 moments are these."""
    count, mean = (len(moments) + 1) // 2, Fraction(moments[0])
    unit = np.array([Fraction(x) / mean**k for k, x in enumerate([1, *moments])])
    _check_possible(unit)
    series = unit * [Fraction((-1) ** k, math.factorial(k)) for k in range(len(unit))]
    error, rng = precision.allowance(), np.random.default_rng(0)
    # What a few shakes by the moments' own rounding can move is not known.
    shaken = [
        series * [1 + Fraction(error * x) * (k > 0) for k, x in enumerate(signs)]
        for signs in rng.uniform(-1, 1, (4, len(series)))
    ]

    def fitted(order: int, terms: int) -> tuple[Array, Array] | None:
        """Numerator and denominator, if with so few terms they still give all the moments."""
        found, *others = (_approximant(own, order, terms) for own in [series, *shaken])
        if found is None:
            return None
        noise = np.max([abs(own - found) for own in others if own is not None], 0)
        below, above, misses = np.split(found, [order + 1, order + 1 + terms])
        sizes = np.convolve(abs(below), abs(series.astype(float)))[terms : len(series)]
        allowed = np.minimum(3 * noise[order + 1 + terms :], max(1e-11, 10 * error) * sizes)
        whole = abs(below[-1]) > 3 * noise[order] and (abs(misses) <= allowed).all()
        return (above[::-1], below[::-1]) if whole else None

    for order in (n for n in range(1, count + 1) if fitted(n, n)):
        # A numerator with fewer terms is a density that starts more flatly, and is better known.
        ratio = next(filter(None, (fitted(order, terms) for terms in range(1, order + 1))))
        try:
            return triple_of_product([ratio], precision).scaled(float(mean))
        except InvalidLawError as fault:
            cause = re.split(r"; check|\. Every", str(fault))[0]
            raise InvalidLawError(
                f"no ME law of order {count} has these moments. One transform fits them, and at a "
                f"mean of 1, {cause}. Give fewer moments, or use approximate() or fit()"
            ) from None
    raise InvalidLawError(
        f"no ME law of order {count} has these moments, as far as their digits tell: the transform "
        "that fits them has mass at zero, or does not exist. Give fewer moments, or use "
        "approximate() or fit()"
    )


def _approximant(series: Array, order: int, terms: int) -> Array | None:
    """Denominator, numerator, and what they miss of the later terms; lowest powers first."""
    padded = np.append([Fraction(0)] * order, series)
    rows = np.array([padded[k : k + order + 1][::-1] for k in range(terms, terms + order)])
    rows = np.roll(rows, -1, 1)
    for i in range(order):
        if not len(pivots := np.flatnonzero(rows[i:, i])):
            return None
        rows[[i, i + pivots[0]]] = rows[[i + pivots[0], i]]
        pivot = rows[i] / rows[i, i]
        rows -= np.outer(rows[:, i], pivot)
        rows[i] = pivot
    below = np.append(1, -rows[:, -1])
    return np.append(below, np.convolve(below, series)[: len(series)]).astype(float)


def _check_possible(moments: Array) -> None:
    """The moments of a positive variable that is not constant are strictly log-convex."""
    for k in range(1, len(moments) - 1):
        if moments[k - 1] * moments[k + 1] <= moments[k] ** 2:
            cause = f"E[Z^{k}]² must be below E[Z^{k - 1}]·E[Z^{k + 1}]"
            raise InvalidLawError(
                f"no density of a positive variable has these moments: "
                f"{'the variance must be positive' if k == 1 else cause}. Give raw moments E[Z], "
                "E[Z²], ..., not central ones"
            )
