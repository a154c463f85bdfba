"""Polynomials in the rates of the branches and in s, with exact numbers.

A rate is the reciprocal of a symbolic mean. Poles add when laws are combined, so in these
variables every pole is a *linear form*: a polynomial of degree 1 or less.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import sympy

from mealgebra.numerics.caching import cached, memoised
from mealgebra.symbolic.work_budget import WorkBudget

Poly: TypeAlias = Any  # of SymPy's sparse ring: a dict from the variables' powers to a number
Expr: TypeAlias = Any  # a SymPy expression

_TEST_PRIME = 2**31 - 1  # so large that a value is hardly ever a multiple of it by chance


class RateRing:
    """The variables are the reciprocals of the `means`, then s. The `roots` join the rationals."""

    def __init__(self, means: Sequence[Expr], roots: Sequence[Expr]) -> None:
        self.means = means
        self.is_rational = not roots
        self.is_complex = any(not root.is_real for root in roots)
        self.budget = WorkBudget(square_roots=len(roots))
        self.numbers = sympy.QQ.algebraic_field(*roots) if roots else sympy.QQ
        names = [sympy.Dummy(positive=True) for _ in range(len(means) + 1)]
        self.polynomials, *rates, self.s = sympy.ring(names, self.numbers)
        self.rate_of = dict(zip(means, rates, strict=True))
        self.zero = self.polynomials.zero

    def number(self, value: Fraction | int | Expr) -> Poly:
        """A constant polynomial."""
        if isinstance(value, Fraction | int):
            ratio = sympy.QQ(value.numerator, value.denominator)
            return self.polynomials(self.numbers.convert(ratio))
        return self.polynomials(self.numbers.from_sympy(value))

    def expression(self, poly: Poly) -> Expr:
        """The polynomial as it stands, with 1/mean for each rate."""
        return poly.as_expr(*(1 / mean for mean in self.means), sympy.Symbol("s"))

    @cached
    def is_zero_in_means(self) -> Callable[[Poly], bool]:
        """Means that are expressions may be tied together in ways that the ring does not know."""
        if all(mean.is_Symbol for mean in self.means):
            return lambda form: not form
        return memoised(lambda form: sympy.cancel(self.expression(form)) == 0)

    def product(self, a: Poly, b: Poly) -> Poly:
        """a·b, charged to the budget."""
        bits = _typical_bits(a) + _typical_bits(b) if self.is_rational and a and b else 0
        self.budget.multiply(pairs_of_terms=len(a) * len(b), bits=bits)
        return a * b

    def quotient(self, poly: Poly, form: Poly) -> Poly | None:
        """poly / form, for a monic linear form; None if that leaves a remainder."""
        if len(poly) < len(form):
            return None
        if self.is_rational:
            self.budget.evaluate(terms=len(poly))
            if not _may_divide(form, poly):
                return None
        return self._synthetic_division(poly, form)

    def _synthetic_division(self, poly: Poly, form: Poly) -> Poly | None:
        """Horner's rule, since SymPy's own division takes quadratic time.

        Write the form as x - root, and poly as Σ p(k)·x^k, where x is in neither root nor p(k).
        The quotient's coefficients are q(k - 1) = p(k) + root·q(k), and q(-1) is the remainder.
        """
        x = _leading_variable(form)
        root = self.polynomials.gens[x] - form
        p: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
        for powers, number in poly.items():
            p[powers[x]][with_entry(powers, x, 0)] = number
        quotient = {}
        q = self.zero
        for k in range(max(p), -1, -1):
            q = self.product(q, root) + self.zero.new(p[k])
            for powers, number in q.items():
                quotient[with_entry(powers, x, k - 1)] = number
        return None if q else self.zero.new(quotient)


def with_entry(entries: tuple[Any, ...], place: int, value: Any) -> tuple[Any, ...]:
    """The tuple with one entry replaced."""
    return (*entries[:place], value, *entries[place + 1 :])


def _typical_bits(poly: Poly) -> int:
    """The length of one of its numbers, which stands for all."""
    number = next(iter(poly.values()))
    return int(number.numerator.bit_length() + number.denominator.bit_length())


def _leading_variable(form: Poly) -> int:
    """The place of the first variable of a linear form. If it is monic, that has the factor 1."""
    return int(form.LM.index(1))


def _may_divide(form: Poly, poly: Poly) -> bool:
    """A quick test, which most divisions fail: a multiple of the form vanishes where that does.

    It is made at one point, and modulo a prime.
    """
    lead = _leading_variable(form)
    # Any values will do that have no simple relation to each other.
    point = [pow(7, 11 + 13 * i * i, _TEST_PRIME) for i in range(len(form.LM))]
    point[lead] = 0
    rest, denominator = _residue_at(point, form)
    if denominator == 0:
        return True  # the form has no value modulo this prime, so only a division can tell
    point[lead] = -rest * pow(denominator, -1, _TEST_PRIME) % _TEST_PRIME
    value, _ = _residue_at(point, poly)
    return value == 0


def _residue_at(point: Sequence[int], poly: Poly) -> tuple[int, int]:
    """The value of a polynomial as a numerator and a denominator, each modulo the prime."""
    denominator = math.lcm(*(number.denominator for number in poly.values()))
    numerator = 0
    for powers, number in poly.items():
        whole = number.numerator * (denominator // number.denominator)
        numerator += whole * math.prod(map(pow, point, powers))
    return int(numerator % _TEST_PRIME), denominator % _TEST_PRIME
