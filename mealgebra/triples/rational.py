"""A user's rational transform, or product of such, as a valid triple."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.numerics.linear import eigenvalues
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER
from mealgebra.triples.realisation import realise
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple
from mealgebra.triples.validity import (
    MASS_TOLERANCE,
    check_mass,
    check_stable,
    real_entries,
    valid_triple,
)

Ratio = tuple[Array, Array]


def polynomial(name: str, value: Any) -> Array:
    """Real coefficients, highest power first, without leading zeros."""
    array = np.atleast_1d(real_entries(name, value).squeeze())
    if array.ndim != 1 or not array.any():
        raise InvalidLawError(f"{name} must be a flat list of coefficients, not all zero: {value}")
    if len(array) > MAX_POLYNOMIAL_ORDER + 1:
        raise LimitError(
            f"Give the transform as a product, with from_factors: {name} has degree "
            f"{len(array) - 1}, above the limit of {MAX_POLYNOMIAL_ORDER}"
        )
    return np.asarray(np.trim_zeros(array, "f"))


def triple_of_product(factors: Sequence[Ratio], precision: Precision) -> Triple:
    """The factors in cascade. Only their product has to be the transform of a density."""
    above, below = (sum(len(factor[side]) - 1 for factor in factors) for side in (0, 1))
    if above >= below:
        raise InvalidLawError(
            f"the transform is improper: its numerator has degree {above} and its denominator "
            f"{below}, which means mass at zero. The numerator's degree must be the lower; "
            "coefficients run from the highest power down"
        )
    if below > DEFAULT_MAX_ORDER:
        raise LimitError(f"the factors have order {below}, above the limit of {DEFAULT_MAX_ORDER}")
    Q, (p, r) = np.zeros((below, below)), np.zeros((2, below))
    through, start, mass = 1.0, 0, 1.0  # `through` is the share that has passed in no time
    for numerator, denominator in _proper(factors):
        if not denominator[-1]:
            check_stable("the transform", np.zeros(1))
        mass *= numerator[-1] / denominator[-1]
        if not numerator[-1]:
            check_mass(0.0)
        if len(denominator) == 1:
            continue
        numerator = numerator * (denominator[-1] / numerator[-1])
        direct = numerator[0] / denominator[0] if len(numerator) == len(denominator) else 0.0
        rest = (numerator - direct * denominator)[1:] if direct else numerator
        entry, inner, exits = realise(rest, denominator)
        check_stable("the transform", eigenvalues(inner))
        span = slice(start, start + len(entry))
        Q[:start, span], Q[span, span] = r[:start, None] * entry, inner
        r *= direct
        p[span], r[span] = through * entry, exits
        through, start = through * direct, span.stop
    check_mass(mass, precision.allowance(MASS_TOLERANCE, 4 * len(factors)))
    return valid_triple(p, Q, r, precision)


def _proper(factors: Sequence[Ratio]) -> list[Ratio]:
    """The same product, with each numerator that is too long paired with more denominators."""
    pending = sorted(factors, key=lambda factor: len(factor[0]) - len(factor[1]))
    while len(pending[-1][0]) > len(pending[-1][1]):
        (a, b), (c, d) = pending.pop(), pending.pop(0)
        pending.append((np.convolve(a, c), np.convolve(b, d)))
        pending.sort(key=lambda factor: len(factor[0]) - len(factor[1]))
    return pending
