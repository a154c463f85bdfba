"""The average of each term of an error rate over an exact law, as a SymPy expression."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import sympy

from mealgebra.metrics.error_terms import Craig, Differential, Exponential, Orthogonal, Term
from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import COMPUTED_RTOL, plain_fraction
from mealgebra.symbolic.printing import (
    PoleTerms,
    by_pole,
    factored,
    with_long_roots_marked,
    written,
)
from mealgebra.symbolic.rate_ring import Expr, Poly, RateRing

_SQUARED_SINE_RTOL = 1e-12  # an exponent so close to sin² of its angle is that, as in PSK


def error_rate(density: ExpPolynomial, terms: Iterable[Term]) -> Expr:
    parts = []
    for term in terms:
        weight = sympy.Rational(plain_fraction(term.weight, rtol=COMPUTED_RTOL))
        parts.append(weight * _EXACT_AVERAGES[type(term)](density, term))
    return with_long_roots_marked(sympy.Add(*parts))


def _exact_angle(radians: float) -> Expr:
    return sympy.pi * sympy.Rational(plain_fraction(radians / math.pi, rtol=COMPUTED_RTOL))


def _exponential(density: ExpPolynomial, term: Exponential) -> Expr:
    """The transform at the exponent."""
    return written(density.transform(density.ring.number(plain_fraction(term.exponent))))


def _orthogonal(density: ExpPolynomial, term: Orthogonal) -> Expr:
    """The sum over k of (-1)^(k + 1)·C(tones - 1, k)/(k + 1) times the transform at k/(k + 1)."""
    parts = []
    for k in range(1, term.tones):
        share = Fraction((-1) ** (k + 1) * math.comb(term.tones - 1, k), k + 1)
        transform = density.transform(density.ring.number(Fraction(k, k + 1)))
        parts.append(written(transform.times(share)))
    return sympy.Add(*parts)


def _craig(density: ExpPolynomial, term: Craig) -> Expr:
    """1/π times the integral of the transform at exponent/sin²θ, from 0 to the angle.

    The density is a signed mixture of Erlang laws. For one of rate a and order m, put
    β² = exponent/(a + exponent) and α = -β·cot(angle). The integral is then

        angle/π - β·Σ C(2k, k)·(1 - β²)^k·((1/2 + atan(α)/π)/4^k + α/π·S(k)), over k < m,
        S(k) = Σ 1/(C(2i, i)·4^(k - i)·(2i + 1)·(1 + α²)^(i + 1)), over i < k.
    """
    angle = _exact_angle(term.angle)
    if math.isclose(term.exponent, math.sin(term.angle) ** 2, rel_tol=_SQUARED_SINE_RTOL):
        exponent = sympy.sin(angle) ** 2
    else:
        exponent = sympy.Rational(plain_fraction(term.exponent))
    parts = [angle / sympy.pi]  # the masses of the mixture add up to 1
    for pole in by_pole(density):
        parts += _craig_at_pole(density.ring, pole, exponent, angle)
    return sympy.Add(*parts)


def _craig_at_pole(ring: RateRing, pole: PoleTerms, exponent: Expr, angle: Expr) -> list[Expr]:
    """The part with the arctangent and the part with S, for all the Erlang laws of one rate."""
    masses = {n: (c * math.factorial(n)).over(pole.rate, n + 1) for n, c in pole.by_power.items()}
    beta_squared, one_minus_beta_squared = _shares(ring, exponent, pole.rate)
    beta = sympy.sqrt(beta_squared)
    alpha = -beta * sympy.cot(angle)
    with_arctangent, with_alpha = [], []
    for k in range(max(masses) + 1):
        inner_terms = 0 if alpha == 0 else k  # at a right angle S does not count
        ring.budget.write_craig_term(inner_terms=inner_terms)
        # The power z^n belongs to the order n + 1, so these are the laws that have a term k.
        mass = Coefficient.sum(ring, (weight for n, weight in masses.items() if n >= k))
        share = factored(mass) * one_minus_beta_squared**k * math.comb(2 * k, k)
        with_arctangent.append(share / 4**k)
        for i in range(inner_terms):
            divisor = math.comb(2 * i, i) * 4 ** (k - i) * (2 * i + 1)
            with_alpha.append(share / divisor / (1 + alpha**2) ** (i + 1))
    turn = sympy.S.Half + sympy.atan(alpha) / sympy.pi
    return [
        -pole.weight * beta * turn * sympy.Add(*with_arctangent),
        -pole.weight * beta * alpha * sympy.Add(*with_alpha) / sympy.pi,
    ]


def _shares(ring: RateRing, exponent: Expr, rate: Poly) -> tuple[Expr, Expr]:
    """The exponent and the rate, each over their sum. Within the ring they print more neatly."""
    if not exponent.is_Rational:
        share = exponent / (ring.expression(rate) + exponent)
        return share, 1 - share
    one, total = Coefficient.of(ring, 1), rate + ring.number(exponent)
    return exponent * factored(one.over(total)), factored((one * rate).over(total))


def _differential(density: ExpPolynomial, term: Differential) -> Expr:
    """1/π times the integral of the transform at sin²ψ/(1 + cos ψ·cos θ), from 0 to π - ψ.

    For exp(-az), put u = a + sin²ψ and v = a·cos ψ. The integral is then

        (π - ψ - 2·sin²ψ·atan(√((u - v)/(u + v))·cot(ψ/2)) / √(u² - v²)) / (a·π).

    Each factor z in the density is a derivative by -a.
    """
    ring, psi = density.ring, _exact_angle(term.psi)
    a = sympy.Dummy(positive=True)
    u, v = a + sympy.sin(psi) ** 2, a * sympy.cos(psi)
    arc = sympy.atan(sympy.sqrt((u - v) / (u + v)) * sympy.cot(psi / 2))
    lost = 2 * sympy.sin(psi) ** 2 * arc / sympy.sqrt((u - v) * (u + v))
    integrals = [(sympy.pi - psi - lost) / a / sympy.pi]  # for z^n·exp(-az), by n
    parts = []
    for rate, weight, by_power in by_pole(density):
        while len(integrals) <= max(by_power):
            ring.budget.differentiate(order=len(integrals))
            integrals.append(-integrals[-1].diff(a))
        for n, c in by_power.items():
            ring.budget.write_derivative(order=n)
            parts.append(weight * factored(c) * integrals[n].xreplace({a: ring.expression(rate)}))
    return sympy.Add(*parts)


_EXACT_AVERAGES: dict[type[Term], Callable[[ExpPolynomial, Any], Expr]] = {
    Exponential: _exponential,
    Orthogonal: _orthogonal,
    Craig: _craig,
    Differential: _differential,
}
