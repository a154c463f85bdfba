"""Well-conditioned triples for a ratio of polynomials.

A companion matrix with repeated or crowded roots loses digits as its order grows. A chain of
first- and second-order sections does not, and with real poles it often has no negative entry.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.triples.poles import stable_poles
from mealgebra.triples.polynomials import Exact, Matrices, companion, divide, divide_sizes

_SAFE_COMPANION_ORDER = 4  # up to here it loses nothing, and complex poles need signs anyway
_ROUNDING_OF_A_COEFFICIENT = Fraction(1, 10**15)


def realise(numerator: Array, denominator: Array) -> Matrices:
    """A triple for a strictly proper ratio."""
    leading, order = denominator[0], len(denominator) - 1
    poles = stable_poles(denominator / leading)
    if poles is None or (order <= _SAFE_COMPANION_ORDER and np.iscomplex(poles).any()):
        return balanced(*companion(numerator, denominator))
    return sections([Fraction(x) / Fraction(leading) for x in numerator], poles)


def sections(numerator: Exact, poles: Sequence[complex]) -> Matrices:
    """numerator / Π (s - pole) as one chain, slowest first. A conjugate pair is listed once.

    The section of a real factor f has the transform f(0)/f(s). What enters at a section skips the
    factors before it, which puts them into its numerator. So the entry weights are the numerator's
    terms in Newton's basis 1, f₁, f₁f₂, ..., and each is the remainder of one more division.

    If any acyclic phase-type triple has these poles, this one has no negative entry.
    """
    ordered = sorted(poles, key=abs)
    factors = [_real_factor(pole) for pole in ordered]
    order = sum(len(factor) - 1 for factor in factors)
    p = np.zeros(order)
    rates = np.zeros((order, order + 1))  # Q, and r as its last column
    gain = math.prod(factor[-1] for factor in factors)  # Π f(0), from this section on
    sizes = [abs(x) for x in numerator]
    k = 0  # the first state of this section
    for pole, factor in zip(ordered, factors, strict=True):
        numerator, remainder = divide(numerator, factor)
        sizes, remainder_sizes = divide_sizes(sizes, factor)
        negative_by_rounding = -_ROUNDING_OF_A_COEFFICIENT * remainder_sizes[-1] < remainder[-1] < 0
        p[k] = 0 if negative_by_rounding else remainder[-1] / gain
        speed = abs(pole)
        if pole.imag:
            # What enters the pair's second state has its transform multiplied by s/speed.
            p[k + 1] = remainder[0] * Fraction(speed) / gain
            rates[k, k + 1] = speed
            rates[k + 1, k : k + 3] = -speed, 2 * pole.real, speed
        else:
            rates[k, k : k + 2] = -speed, speed
        gain /= factor[-1]
        k += len(factor) - 1
    return p, rates[:, :-1].copy(), rates[:, -1].copy()


def _real_factor(pole: complex) -> Exact:
    """s - pole, times the same for its conjugate if it is complex."""
    if pole.imag:
        return [Fraction(1), Fraction(-2 * pole.real), Fraction(abs(pole)) ** 2]
    return [Fraction(1), Fraction(-pole.real)]


def balanced(p: Array, Q: Array, r: Array) -> Matrices:
    """The same function with states rescaled, exactly, so that Q is no larger than it must be."""
    with np.errstate(invalid="ignore"):
        Q, (scale, _) = scipy.linalg.matrix_balance(Q, permute=False, separate=True)
    # A common power of two puts the largest entry of p between 1 and 2.
    _, exponent = np.frexp(abs(p * scale).max())
    scale = np.ldexp(scale, 1 - exponent)
    return p * scale, Q, r / scale
