"""The transform, the asymptote and the capacity of an exact law, as SymPy expressions."""

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy

from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.derivation import TransformFactor
from mealgebra.symbolic.exp_polynomials import Exponents, ExpPolynomial, without_z
from mealgebra.symbolic.printing import by_pole, factored, written
from mealgebra.symbolic.rate_ring import Expr


def transform(factors: Iterable[TransformFactor]) -> Expr:
    return sympy.Mul(*(_rational_in_s(base) ** exponent for base, exponent in factors))


def _rational_in_s(function: ExpPolynomial) -> Expr:
    """A function without z. Conjugate poles multiply out to factors without square roots."""
    if function.ring.is_rational:
        return written(function)
    parts = []
    for pole in by_pole(function):
        (coefficient,) = pole.by_power.values()
        above, below = sympy.fraction(factored(coefficient))
        parts.append(pole.weight * sympy.factor(sympy.expand(above) / sympy.expand(below)))
    return sympy.Add(*parts)


def asymptote(density: ExpPolynomial, order: int) -> Expr:
    """The term z^order of the cdf.

    In the series of c·z^n·exp(-az), the term c·(-a)^k/k!·z^(n + k) with n + k = order - 1 has an
    integral of that power.
    """
    terms = []
    for term, c in density:
        k = order - 1 - term.power
        if k < 0:
            continue
        for _ in range(k):
            c *= -term.rate  # one factor at a time, so that the budget can stop it
        exponents = Exponents(rate=density.ring.zero, power=order, offset=term.offset)
        terms.append((exponents, c * Fraction(1, order * math.factorial(k))))
    return written(ExpPolynomial(density.ring, terms))


def capacity(survival: ExpPolynomial) -> Expr:
    """The integral of sf(z)/(1 + z), in nats.

    As z^n/(1 + z) is (-1)^n/(1 + z) plus a polynomial, the term z^n·exp(-az) gives

        (-1)^n·exp(a)·E₁(a) + Σ (-1)^(n - k)·(k - 1)!/a^k, over k from 1 to n.
    """
    ring = survival.ring
    with_e1 = []
    for rate, weight, by_power in by_pole(survival):
        alternating = Coefficient.sum(ring, (c * (-1) ** n for n, c in by_power.items()))
        a = ring.expression(rate)
        with_e1.append(weight * factored(alternating) * sympy.exp(a) * _e1(a))
    rational = []
    for term, c in survival:
        for k in range(1, term.power + 1):
            share = c * ((-1) ** (term.power - k) * math.factorial(k - 1))
            rational.append((without_z(ring, term.offset), share.over(term.rate, k)))
    return sympy.Add(*with_e1, written(ExpPolynomial(ring, rational)))


def _e1(a: Expr) -> Expr:
    """E₁(a), written with Ei, which lambdify knows. Off the real axis the two differ by ±iπ."""
    turn = sympy.I * sympy.pi * sympy.sign(sympy.im(a)) if a.has(sympy.I) else 0
    return -sympy.Ei(-a) - turn
