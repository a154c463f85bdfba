"""Exponential polynomials in exact arithmetic: sums of c·exp(-b)·z^n·exp(-az), for z ≥ 0.

The density, the cdf and the sf of an ME law have this form. So has the probability of a linear
event, which has no z in it and brings the factors exp(-b).
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from mealgebra.laws.pairing import repeated
from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.rate_ring import Poly, RateRing

# The power that marks Dirac's delta, a mass at zero. It continues the powers of z downwards: it is
# the derivative of z^0, and the rules for scaling and for products with a number hold for it too.
DELTA_POWER = -1


class Exponents(NamedTuple):
    """The a, n and b of one term. `rate` and `offset` are linear forms."""

    rate: Poly
    power: int
    offset: Poly


ExpTerm: TypeAlias = tuple[Exponents, Coefficient]


class ExpPolynomial:
    """Like terms are added up as it is built, and those that cancel are dropped."""

    def __init__(self, ring: RateRing, terms: Iterable[ExpTerm]) -> None:
        like: dict[Exponents, list[Coefficient]] = defaultdict(list)
        for exponents, coefficient in terms:
            ring.budget.collect_term()
            like[exponents].append(coefficient)
        self.ring = ring
        self._terms: list[ExpTerm] = []
        for exponents, coefficients in like.items():
            total = Coefficient.sum(ring, coefficients)
            if total.numerator:
                self._terms.append((exponents, total))

    @classmethod
    def term(cls, ring: RateRing, *, power: int, rate: Poly) -> "ExpPolynomial":
        """z^power·exp(-rate·z)."""
        return cls(ring, [(Exponents(rate, power, ring.zero), Coefficient.of(ring, 1))])

    @classmethod
    def one(cls, ring: RateRing) -> "ExpPolynomial":
        return cls.term(ring, power=0, rate=ring.zero)

    @classmethod
    def delta(cls, ring: RateRing) -> "ExpPolynomial":
        """The density of the number zero."""
        return cls.term(ring, power=DELTA_POWER, rate=ring.zero)

    @classmethod
    def sum(cls, ring: RateRing, parts: Iterable["ExpPolynomial"]) -> "ExpPolynomial":
        return cls(ring, itertools.chain.from_iterable(parts))

    def __iter__(self) -> Iterator[ExpTerm]:
        return iter(self._terms)

    def times(self, factor: "Coefficient | Poly | Fraction | int") -> "ExpPolynomial":
        return ExpPolynomial(self.ring, ((term, c * factor) for term, c in self))

    def complement(self) -> "ExpPolynomial":
        """One minus this."""
        return ExpPolynomial.sum(self.ring, [ExpPolynomial.one(self.ring), self.times(-1)])

    def __mul__(self, other: "ExpPolynomial") -> "ExpPolynomial":
        """Point by point. A mass may only be multiplied by a probability."""
        products = (
            (Exponents(a.rate + b.rate, a.power + b.power, a.offset + b.offset), c * d)
            for (a, c), (b, d) in itertools.product(self, other)
        )
        return ExpPolynomial(self.ring, products)

    def __pow__(self, count: int) -> "ExpPolynomial":
        return repeated(self, count, ExpPolynomial.__mul__)

    def scaled(self, gain: Fraction) -> "ExpPolynomial":
        """f(z / gain) / gain: the density of the variable times a gain."""
        inverse = self.ring.number(1 / gain)
        terms = (
            (term._replace(rate=term.rate * inverse), c * gain ** -(term.power + 1))
            for term, c in self
        )
        return ExpPolynomial(self.ring, terms)

    def survival(self) -> "ExpPolynomial":
        """The integral of a density from z up. A mass at zero adds nothing to it.

        That of z^n·exp(-az) is the sum over k ≤ n of n!/k!·z^k·exp(-az) / a^(n - k + 1).
        """
        terms = []
        for term, c in self:
            for k in range(term.power + 1):
                drop = term.power - k
                share = c.over(term.rate, drop + 1) * math.perm(term.power, drop)
                terms.append((term._replace(power=k), share))
        return ExpPolynomial(self.ring, terms)

    def derivative(self) -> "ExpPolynomial":
        """That of a function which is zero below zero, so with its jump there as a mass."""
        terms = []
        for term, c in self:
            terms.append((term, c * -term.rate))
            if term.power == 0:
                lower, factor = Exponents(self.ring.zero, DELTA_POWER, term.offset), 1
            else:
                lower, factor = term._replace(power=term.power - 1), term.power
            terms.append((lower, c * factor))
        return ExpPolynomial(self.ring, terms)

    def at(self, z: Fraction) -> "ExpPolynomial":
        """Its value at one point, where each exp(-az) joins the factor exp(-b)."""
        point = self.ring.number(z)
        terms = (
            (without_z(self.ring, term.offset + term.rate * point), c * z**term.power)
            for term, c in self
        )
        return ExpPolynomial(self.ring, terms)

    def convolved(self, other: "ExpPolynomial") -> "ExpPolynomial":
        """The density of the sum of two independent variables."""
        pairs = itertools.product(self, other)
        terms = (term for (a, c), (b, d) in pairs for term in _convolution(a, b, c * d))
        return ExpPolynomial(self.ring, terms)

    def transform(self, s: Poly, *, moment: int = 0) -> "ExpPolynomial":
        """The integral of z^moment·exp(-sz) times a density: z^n·exp(-az) gives n!/a^(n + 1)."""
        terms = []
        for term, c in self:
            if term.power != DELTA_POWER:
                n = term.power + moment
                share = (c * math.factorial(n)).over(term.rate + s, n + 1)
                terms.append((without_z(self.ring, term.offset), share))
            elif moment == 0:
                terms.append((without_z(self.ring, term.offset), c))
        return ExpPolynomial(self.ring, terms)


def without_z(ring: RateRing, offset: Poly) -> Exponents:
    """The exponents of c·exp(-offset)."""
    return Exponents(rate=ring.zero, power=0, offset=offset)


def _convolution(first: Exponents, second: Exponents, factor: Coefficient) -> Iterator[ExpTerm]:
    """The terms of `factor` times the convolution of z^m·exp(-az) and z^n·exp(-bz).

    Its transform is m!·n! / ((s + a)^(m + 1)·(s + b)^(n + 1)). If the poles differ, the partial
    fractions at a give m!·n! times the sum over j ≤ m of

        (-1)^j·C(n + j, j) / (b - a)^(n + j + 1) · z^(m - j)·exp(-az) / (m - j)!

    and those at b likewise.
    """
    offset = first.offset + second.offset
    if DELTA_POWER in (first.power, second.power):
        other = second if first.power == DELTA_POWER else first
        yield other._replace(offset=offset), factor
        return
    factor *= math.factorial(first.power) * math.factorial(second.power)
    if first.rate == second.rate:
        power = first.power + second.power + 1
        yield Exponents(first.rate, power, offset), factor * Fraction(1, math.factorial(power))
        return
    for pole, other in ((first, second), (second, first)):
        for j in range(pole.power + 1):
            count = (-1) ** j * math.comb(other.power + j, j)
            share = factor * Fraction(count, math.factorial(pole.power - j))
            share = share.over(other.rate - pole.rate, other.power + j + 1)
            yield Exponents(pole.rate, pole.power - j, offset), share
