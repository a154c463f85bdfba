"""Polynomials in several positive symbols, with whole coefficients. Exponents may be fractions."""

import functools
import math
import operator
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from mealgebra.graph.gains import Gain
from mealgebra.numerics.caching import cached

MAX_PRODUCTS = 2500  # of two terms, in one multiplication: a few milliseconds
_MAX_QUOTIENT = 400  # terms, after which a division is taken to leave a remainder

# The exponent of each symbol in turn, without the zeros at the end.
Monomial: TypeAlias = tuple[Gain, ...]


class TooManyTerms(Exception):
    """Multiplying out would take too long."""


class Polynomial:
    """It is immutable, and equal to any other with the same terms."""

    def __init__(self, terms: Mapping[Monomial, int]) -> None:
        self.terms = {monomial: factor for monomial, factor in terms.items() if factor}

    @classmethod
    def symbol(cls, symbol: int, exponent: Gain = 1) -> "Polynomial":
        return cls({_trimmed([*[0] * symbol, exponent]): 1})

    @cached
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __len__(self) -> int:
        return len(self.terms)

    def __repr__(self) -> str:
        return f"Polynomial({self.terms})"

    def __add__(self, other: "Polynomial") -> "Polynomial":
        total = dict(self.terms)
        for monomial, factor in other.terms.items():
            total[monomial] = total.get(monomial, 0) + factor
        return Polynomial(total)

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + other.times(-1)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        if len(self) * len(other) > MAX_PRODUCTS:
            raise TooManyTerms
        product: dict[Monomial, int] = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial = _product(left, right)
                product[monomial] = product.get(monomial, 0) + a * b
        return Polynomial(product)

    def __pow__(self, exponent: int) -> "Polynomial":
        return functools.reduce(operator.mul, [self] * exponent, ONE)

    def times(self, number: int) -> "Polynomial":
        return Polynomial({monomial: number * factor for monomial, factor in self.terms.items()})

    @cached
    def symbols(self) -> frozenset[int]:
        return frozenset(i for monomial in self.terms for i, own in enumerate(monomial) if own)

    @cached
    def sign(self) -> int:
        """1 or -1 if all its terms have that sign, which is then its own; or else 0."""
        signs = {1 if factor > 0 else -1 for factor in self.terms.values()}
        return signs.pop() if len(signs) == 1 else 0

    @cached
    def largest(self) -> int:
        """The size of the largest coefficient."""
        return max(map(abs, self.terms.values()), default=1)

    @cached
    def leading(self) -> Monomial:
        return max(self.terms)

    @cached
    def degrees(self) -> Monomial:
        """The highest exponent of each symbol."""
        return tuple(map(max, self._exponents()))

    def content(self) -> tuple[int, Monomial, "Polynomial"]:
        """The number and the monomial in all its terms, and the rest, which leads with a plus."""
        number = math.gcd(*self.terms.values()) * (1 if self.terms[self.leading] > 0 else -1)
        common = _trimmed(map(min, self._exponents()))
        if number == 1 and not common:
            return number, common, self
        rest = {_difference(own, common): factor // number for own, factor in self.terms.items()}
        return number, common, Polynomial(rest)

    def over(self, divisor: "Polynomial") -> "Polynomial | None":
        """The quotient, if long division leaves no remainder."""
        if not _divides(divisor.degrees, self.degrees):
            return None
        if not _divides(min(divisor.terms), min(self.terms)):
            return None
        left, quotient = dict(self.terms), dict[Monomial, int]()
        while left:
            top = max(left)
            factor, remainder = divmod(left[top], divisor.terms[divisor.leading])
            if remainder or not _divides(divisor.leading, top) or len(quotient) > _MAX_QUOTIENT:
                return None
            step = _difference(top, divisor.leading)
            quotient[step] = factor
            for monomial, own in divisor.terms.items():
                key = _product(step, monomial)
                left[key] = left.get(key, 0) - factor * own
                if not left[key]:
                    del left[key]
        return Polynomial(quotient)

    def square_root(self) -> "Polynomial | None":
        """The polynomial whose square this is, if there is one. It is found term by term."""
        top = self.terms[self.leading]
        if top < 0 or math.isqrt(top) ** 2 != top or any(own % 2 for own in self.leading):
            return None
        lead, size = tuple(own // 2 for own in self.leading), math.isqrt(top)
        root = Polynomial({lead: size})
        while (left := self - root * root).terms:
            factor, remainder = divmod(left.terms[left.leading], 2 * size)
            if remainder or not _divides(lead, left.leading) or len(root) > len(self):
                return None
            root += Polynomial({_difference(left.leading, lead): factor})
        return root

    def by_powers(self, symbol: int) -> dict[Gain, "Polynomial"]:
        """The coefficient of each power of one symbol, from the lowest up."""
        groups: dict[Gain, dict[Monomial, int]] = {}
        for monomial, factor in self.terms.items():
            rest = _trimmed(0 if i == symbol else own for i, own in enumerate(monomial))
            groups.setdefault(exponent_in(monomial, symbol), {})[rest] = factor
        return {power: Polynomial(groups[power]) for power in sorted(groups)}

    def stretched(self, symbol: int) -> "Polynomial":
        """A whole multiple of t·∂p/∂t, where t is the symbol."""
        exponents = {monomial: exponent_in(monomial, symbol) for monomial in self.terms}
        unit = math.lcm(*(Fraction(own).denominator for own in exponents.values()))
        return Polynomial({m: int(unit * exponents[m]) * own for m, own in self.terms.items()})

    def _exponents(self) -> list[list[Gain]]:
        """For each symbol, its exponent in each term."""
        count = max(map(len, self.terms), default=0)
        return [[exponent_in(monomial, i) for monomial in self.terms] for i in range(count)]


ZERO, ONE = Polynomial({}), Polynomial({(): 1})


def exponent_in(monomial: Monomial, symbol: int) -> Gain:
    return monomial[symbol] if symbol < len(monomial) else 0


def _trimmed(exponents: Iterable[Gain]) -> Monomial:
    listed = list(exponents)
    while listed and not listed[-1]:
        listed.pop()
    return tuple(listed)


def _product(a: Monomial, b: Monomial) -> Monomial:
    return (*map(operator.add, a, b), *a[len(b) :], *b[len(a) :])


def _difference(a: Monomial, b: Monomial) -> Monomial:
    return _trimmed([*map(operator.sub, a, b), *a[len(b) :]])


def _divides(a: Monomial, b: Monomial) -> bool:
    return len(a) <= len(b) and all(map(operator.le, a, b))
