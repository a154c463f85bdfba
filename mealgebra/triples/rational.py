"""A user's rational transform, or product of such, as a valid triple."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.numerics.linear import eigenvalues
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER, Matrices
from mealgebra.triples.realisation import realise
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple
from mealgebra.triples.triple_checks import MASS_TOLERANCE, check_mass, check_stable, valid_triple
from mealgebra.triples.user_triples import real_entries

_MASS_ROUNDINGS_A_FACTOR = 4  # its two constant terms, their ratio, and the product


class _RationalFactor(NamedTuple):
    numerator: Array
    denominator: Array

    @property
    def excess_degree(self) -> int:
        return len(self.numerator) - len(self.denominator)

    def times(self, other: "_RationalFactor") -> "_RationalFactor":
        numerator = np.convolve(self.numerator, other.numerator)
        return _RationalFactor(numerator, np.convolve(self.denominator, other.denominator))


class _CascadeStep(NamedTuple):
    """A factor, scaled to 1 at s = 0, as `direct` plus the transform of a triple."""

    direct: float  # the share that passes in no time
    matrices: Matrices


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
    return np.asarray(np.trim_zeros(array, trim="f"))


def triple_of_product(factors: Sequence[tuple[Array, Array]], precision: Precision) -> Triple:
    """The factors in cascade, each a numerator and a denominator.

    Only their product has to be the transform of a density.
    """
    order = _checked_order(factors)
    mass = 1.0
    steps = []
    for factor in _proper([_RationalFactor(*pair) for pair in factors]):
        mass *= _value_at_zero(factor)
        if len(factor.denominator) > 1:
            steps.append(_cascade_step(factor))
    roundings = _MASS_ROUNDINGS_A_FACTOR * len(factors)
    check_mass(mass, precision.allowance(MASS_TOLERANCE, roundings=roundings))
    return valid_triple(*_cascade(steps, order), precision)


def _checked_order(factors: Sequence[tuple[Array, Array]]) -> int:
    above = sum(len(numerator) - 1 for numerator, _ in factors)
    below = sum(len(denominator) - 1 for _, denominator in factors)
    if above >= below:
        raise InvalidLawError(
            f"the transform is improper: its numerator has degree {above} and its denominator "
            f"{below}, which means mass at zero. The numerator's degree must be the lower; "
            "coefficients run from the highest power down"
        )
    if below > DEFAULT_MAX_ORDER:
        raise LimitError(f"the factors have order {below}, above the limit of {DEFAULT_MAX_ORDER}")
    return below


def _proper(factors: list[_RationalFactor]) -> list[_RationalFactor]:
    """The same product, with each numerator that is too long paired with more denominators."""
    while True:
        factors = sorted(factors, key=lambda factor: factor.excess_degree)
        if factors[-1].excess_degree <= 0:
            return factors
        lowest, *others, highest = factors
        factors = [*others, highest.times(lowest)]


def _value_at_zero(factor: _RationalFactor) -> float:
    """It refuses a pole or a zero there."""
    above, below = factor.numerator[-1], factor.denominator[-1]
    if below == 0:
        check_stable("the transform", poles=np.zeros(1))
    if above == 0:
        check_mass(0.0)
    return float(above / below)


def _cascade_step(factor: _RationalFactor) -> _CascadeStep:
    numerator, denominator = factor
    numerator = numerator * (denominator[-1] / numerator[-1])
    direct = 0.0
    if factor.excess_degree == 0:
        direct = numerator[0] / denominator[0]
        numerator = (numerator - direct * denominator)[1:]
    p, Q, r = realise(numerator, denominator)
    check_stable("the transform", eigenvalues(Q))
    return _CascadeStep(direct, (p, Q, r))


def _cascade(steps: Sequence[_CascadeStep], order: int) -> Matrices:
    """What leaves the steps so far enters the next, whose direct share leaves it at once."""
    p, Q, r = np.zeros(order), np.zeros((order, order)), np.zeros(order)
    passed = 1.0  # the share that has passed all the steps so far in no time
    start = 0
    for direct, (entry, inner, exits) in steps:
        earlier, own = slice(0, start), slice(start, start + len(entry))
        p[own] = passed * entry
        Q[earlier, own] = r[earlier, None] * entry
        Q[own, own] = inner
        r[earlier] *= direct
        r[own] = exits
        passed *= direct
        start = own.stop
    return p, Q, r
