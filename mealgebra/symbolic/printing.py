"""Writes exact results as SymPy expressions, in the means and fit to print."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from mealgebra.errors import MEError
from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.rate_ring import Expr, Poly, RateRing

# A numerator is factored up to this size. Past it, SymPy takes too long.
_MOST_TERMS_FACTORED = 40
_MOST_SYMBOLS_FACTORED = 5
_NUMPY_INTEGERS_END = 2**63  # NumPy takes no root of a whole number from here on


class PoleTerms(NamedTuple):
    """weight·exp(-rate·z)·Σ c·z^n. The weight is the factor exp(-b) that an event brings."""

    rate: Poly
    weight: Expr
    by_power: dict[int, Coefficient]


def by_pole(function: ExpPolynomial) -> Iterator[PoleTerms]:
    ring = function.ring
    groups: dict[tuple[Poly, Poly], dict[int, Coefficient]] = defaultdict(dict)
    for term, c in function:
        groups[term.rate, term.offset][term.power] = c
    for (rate, offset), by_power in groups.items():
        ring.budget.write_pole()
        yield PoleTerms(rate, sympy.exp(-ring.expression(offset)), by_power)


def written(function: ExpPolynomial) -> Expr:
    """A function of z, or a number, with its terms grouped by pole."""
    ring, z = function.ring, sympy.Symbol("z")
    polynomials: dict[Poly, Expr] = defaultdict(int)
    for rate, weight, by_power in by_pole(function):
        polynomials[rate] += weight * sympy.Add(*(factored(c) * z**n for n, c in by_power.items()))
    parts = [
        polynomial * sympy.exp(sympy.Mul(-1, z, ring.expression(rate)))
        for rate, polynomial in polynomials.items()
    ]
    formula = sympy.Add(*parts)
    return _real_part(ring, formula) if ring.is_complex else formula


def _real_part(ring: RateRing, formula: Expr) -> Expr:
    """Conjugate poles become sines and cosines. The symbols count as positive meanwhile."""
    positive = {symbol: sympy.Dummy(positive=True) for symbol in formula.free_symbols}
    ring.budget.take_real_part(operations=sympy.count_ops(formula))
    parts = []
    for term in sympy.Add.make_args(formula.xreplace(positive)):
        real, _ = term.as_real_imag()
        parts.append(real)
    return sympy.Add(*parts).xreplace({dummy: symbol for symbol, dummy in positive.items()})


def factored(coefficient: Coefficient) -> Expr:
    """A product of powers, each of a polynomial in the means with whole coefficients."""
    ring, reduced = coefficient.ring, coefficient.reduced()
    ring.budget.write_coefficient(terms=len(reduced.numerator), forms=len(reduced.denominator))
    if any(map(ring.is_zero_in_means, reduced.denominator)):
        raise MEError(
            "Give each branch a symbol of its own, and take the limit: these means make two "
            "poles equal that are written differently"
        )
    factors = [(form, -power) for form, power in reduced.denominator.items()]
    factors += _factors(ring, reduced.numerator)
    return sympy.Mul(*(part**power for poly, power in factors for part in _in_means(ring, poly)))


def _factors(ring: RateRing, poly: Poly) -> list[tuple[Poly, int]]:
    """Its factors with their powers, if they are quickly found; or else itself."""
    is_small = len(poly) <= _MOST_TERMS_FACTORED and len(ring.means) <= _MOST_SYMBOLS_FACTORED
    if not (len(poly) > 1 and is_small and ring.is_rational):
        return [(poly, 1)]
    ring.budget.factor(terms=len(poly))
    content, factors = poly.factor_list()
    return [(ring.polynomials(content), 1), *factors]


def _in_means(ring: RateRing, poly: Poly) -> list[Expr]:
    """A number, powers of the means, and a polynomial in them, whose product is this one.

    In a polynomial of degree d in a rate, rate^n is written as mean^(d - n) / mean^d.
    """
    if not poly:
        return [sympy.S.Zero]
    *degrees, _ = poly.degrees()  # the last variable is s, which stays
    terms = {}
    for (*of_rates, of_s), number in poly.items():
        of_means = [degree - n for degree, n in zip(degrees, of_rates, strict=True)]
        terms[*of_means, of_s] = number
    body = ring.polynomials(terms)
    content = ring.numbers.one
    if ring.is_rational:
        content, body = body.primitive()
        if body.LC < 0:
            content, body = -content, -body
    scales = [mean**-degree for mean, degree in zip(ring.means, degrees, strict=True)]
    return [ring.numbers.to_sympy(content), *scales, body.as_expr(*ring.means, sympy.Symbol("s"))]


class LongRoot(sympy.Function):  # type: ignore[misc]
    """The square root of a long whole number, as a mean in dB brings, which lambdify can take."""

    is_positive = True
    _imp_ = staticmethod(lambda number: number**0.5)

    def doit(self, **_: object) -> Expr:
        return sympy.sqrt(self.args[0])

    def _eval_evalf(self, bits: int) -> Expr:
        return sympy.sqrt(self.args[0]._eval_evalf(bits))

    def _sympystr(self, _: object) -> str:
        return f"sqrt({self.args[0]})"

    def _latex(self, _: object) -> str:
        return rf"\sqrt{{{self.args[0]}}}"


def with_long_roots_marked(formula: Expr) -> Expr:
    marked = {
        power: LongRoot(power.base)
        for power in formula.atoms(sympy.Pow)
        if power.exp == sympy.S.Half and power.base.is_Integer and power.base >= _NUMPY_INTEGERS_END
    }
    return formula.xreplace(marked)
