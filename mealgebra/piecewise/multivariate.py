"""Polynomials in several positive symbols, in exact arithmetic.

Symbols are numbered from 0. Coefficients and exponents may be any fractions. The methods that
divide, from `content` on, are for whole coefficients and for exponents that are not negative.
"""

import functools
import math
import operator
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from mealgebra.graph.gains import Gain, same_number
from mealgebra.numerics.caching import cached
from mealgebra.piecewise.operations import TooManyTerms

_MAX_TERM_PAIRS = 2500  # in one multiplication: a few milliseconds
_MAX_QUOTIENT_TERMS = 400  # after so many, a long division is taken to leave a remainder

# The exponent of each symbol in turn, without the zeros at the end. Tuples compare from the left,
# and that is the order in which one term is higher than another.
Exponents: TypeAlias = tuple[Gain, ...]


class Content(NamedTuple):
    """A polynomial is `number` times the monomial with these `exponents` times the `rest`."""

    number: int
    exponents: Exponents
    rest: "Polynomial"


class Polynomial:
    """It is immutable, and equal to any other with the same terms."""

    def __init__(self, terms: dict[Exponents, Gain]) -> None:
        """`terms` has the coefficient of each monomial, and must not be changed afterwards."""
        if not all(terms.values()):
            terms = {monomial: value for monomial, value in terms.items() if value}
        self.terms = terms

    @classmethod
    def constant(cls, number: Gain) -> "Polynomial":
        return cls({(): number})

    @classmethod
    def symbol(cls, symbol: int, exponent: Gain = 1) -> "Polynomial":
        earlier = [0] * symbol
        return cls({_trimmed([*earlier, exponent]): 1})

    @cached
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __len__(self) -> int:
        """The number of its terms. So zero is false, as the number is."""
        return len(self.terms)

    def __repr__(self) -> str:
        return f"Polynomial({self.terms})"

    def __add__(self, other: "Polynomial") -> "Polynomial":
        total = dict(self.terms)
        for monomial, coefficient in other.terms.items():
            total[monomial] = total.get(monomial, 0) + coefficient
        return Polynomial(total)

    def __neg__(self) -> "Polynomial":
        return self.times(-1)

    def __sub__(self, other: "Polynomial") -> "Polynomial":
        return self + -other

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return self.product(other, max_pairs=_MAX_TERM_PAIRS)

    def __pow__(self, exponent: int) -> "Polynomial":
        return functools.reduce(operator.mul, [self] * exponent, UNIT_POLYNOMIAL)

    def product(self, other: "Polynomial", *, max_pairs: int) -> "Polynomial":
        """The product, unless it has more terms than `max_pairs` before like ones are joined."""
        if len(self.terms) * len(other.terms) > max_pairs:
            raise TooManyTerms
        found: dict[Exponents, Gain] = {}
        for left, a in self.terms.items():
            for right, b in other.terms.items():
                monomial = _multiplied(left, right)
                found[monomial] = found.get(monomial, 0) + a * b
        return Polynomial(found)

    def times(self, number: Gain) -> "Polynomial":
        if number == 1:
            return self
        return Polynomial({monomial: number * value for monomial, value in self.terms.items()})

    def minus_past_rounding(self, other: "Polynomial") -> "Polynomial":
        """The difference, without the terms whose two coefficients differ only by rounding."""
        tied = {
            monomial
            for monomial, value in other.terms.items()
            if monomial in self.terms and same_number(self.terms[monomial], value)
        }
        exact = (self - other).terms
        return Polynomial({monomial: exact[monomial] for monomial in exact if monomial not in tied})

    def as_number(self) -> Gain | None:
        """Its value, if it holds no symbol."""
        return None if self.symbols else self.terms.get((), 0)

    def made_whole(self) -> "Polynomial":
        """A positive multiple of it with whole coefficients."""
        unit = math.lcm(*(value.denominator for value in self.terms.values()))
        return Polynomial({monomial: int(unit * value) for monomial, value in self.terms.items()})

    @cached
    def symbols(self) -> frozenset[int]:
        return frozenset(symbol for monomial in self.terms for symbol, _ in powers_in(monomial))

    @cached
    def sign(self) -> int:
        """1 or -1 if all its terms have that sign, which is then its own; or else 0."""
        signs = {1 if value > 0 else -1 for value in self.terms.values()}
        return signs.pop() if len(signs) == 1 else 0

    @cached
    def largest(self) -> Gain:
        """The size of the largest coefficient."""
        values = self.terms.values()
        return max(max(values), -min(values)) if values else 1

    @cached
    def leading(self) -> Exponents:
        """The monomial of its highest term."""
        return max(self.terms)

    @cached
    def degrees(self) -> Exponents:
        """The highest exponent of each symbol."""
        return tuple(map(max, self._exponents_by_symbol()))

    def by_powers(self, symbol: int) -> dict[Gain, "Polynomial"]:
        """The coefficient of each power of one symbol, from the lowest up."""
        groups: dict[Gain, dict[Exponents, Gain]] = {}
        for monomial, coefficient in self.terms.items():
            others = _trimmed(0 if i == symbol else power for i, power in enumerate(monomial))
            groups.setdefault(exponent_in(monomial, symbol), {})[others] = coefficient
        return {power: Polynomial(groups[power]) for power in sorted(groups)}

    def scaled_derivative(self, symbol: int) -> "Polynomial":
        """t·∂p/∂t for the symbol t, times the common denominator of its exponents."""
        powers = {monomial: exponent_in(monomial, symbol) for monomial in self.terms}
        unit = math.lcm(*(power.denominator for power in powers.values()))
        return Polynomial(
            {monomial: int(unit * powers[monomial]) * self.terms[monomial] for monomial in powers}
        )

    def content(self) -> Content:
        """What all its terms have in common, with the sign that leaves the highest one positive."""
        number = math.gcd(*map(int, self.terms.values()))
        if self.terms[self.leading] < 0:
            number = -number
        common = _trimmed(map(min, self._exponents_by_symbol()))
        if number == 1 and not common:
            return Content(number, common, self)
        rest: dict[Exponents, Gain] = {
            _divided(monomial, common): value // number for monomial, value in self.terms.items()
        }
        return Content(number, common, Polynomial(rest))

    def over(self, divisor: "Polynomial") -> "Polynomial | None":
        """The quotient, if long division leaves no remainder."""
        # Most divisions fail, and the degrees or the lowest terms show that at once.
        if not _divides(divisor.degrees, self.degrees):
            return None
        if not _divides(min(divisor.terms), min(self.terms)):
            return None
        left = dict(self.terms)
        quotient: dict[Exponents, Gain] = {}
        while left:
            highest = max(left)
            coefficient, remainder = divmod(left[highest], divisor.terms[divisor.leading])
            if remainder or not _divides(divisor.leading, highest):
                return None
            if len(quotient) > _MAX_QUOTIENT_TERMS:
                return None
            step = _divided(highest, divisor.leading)
            quotient[step] = coefficient
            for monomial, value in divisor.terms.items():
                taken = _multiplied(step, monomial)
                left[taken] = left.get(taken, 0) - coefficient * value
                if not left[taken]:
                    del left[taken]
        return Polynomial(quotient)

    def square_root(self) -> "Polynomial | None":
        """The polynomial whose square this is, if there is one.

        Its highest term h is the root of the highest term here. Given some terms r of it, the next
        is the highest term of p - r², divided by 2h.
        """
        highest = int(self.terms[self.leading])
        if highest < 0 or math.isqrt(highest) ** 2 != highest:
            return None
        if any(exponent % 2 for exponent in self.leading):
            return None
        first_coefficient = math.isqrt(highest)
        first_monomial = tuple(exponent // 2 for exponent in self.leading)
        root = Polynomial({first_monomial: first_coefficient})
        while left := self - root * root:
            coefficient, remainder = divmod(left.terms[left.leading], 2 * first_coefficient)
            if remainder or not _divides(first_monomial, left.leading) or len(root) > len(self):
                return None
            root += Polynomial({_divided(left.leading, first_monomial): coefficient})
        return root

    def _exponents_by_symbol(self) -> list[list[Gain]]:
        """For each symbol, its exponent in each term."""
        count = max(map(len, self.terms), default=0)
        return [[exponent_in(monomial, i) for monomial in self.terms] for i in range(count)]


ZERO_POLYNOMIAL = Polynomial.constant(0)
UNIT_POLYNOMIAL = Polynomial.constant(1)


def exponent_in(monomial: Exponents, symbol: int) -> Gain:
    return monomial[symbol] if symbol < len(monomial) else 0


def powers_in(monomial: Exponents) -> list[tuple[int, Gain]]:
    """The symbols that a monomial holds, each with its exponent."""
    return [(symbol, exponent) for symbol, exponent in enumerate(monomial) if exponent]


def _trimmed(exponents: Iterable[Gain]) -> Exponents:
    listed = list(exponents)
    while listed and not listed[-1]:
        listed.pop()
    return tuple(listed)


def _multiplied(a: Exponents, b: Exponents) -> Exponents:
    # The exponents add as far as both go, and the longer one supplies the rest.
    found = (*map(operator.add, a, b), *a[len(b) :], *b[len(a) :])
    return _trimmed(found) if found and not found[-1] else found


def _divided(monomial: Exponents, divisor: Exponents) -> Exponents:
    return _trimmed([*map(operator.sub, monomial, divisor), *monomial[len(divisor) :]])


def _divides(divisor: Exponents, monomial: Exponents) -> bool:
    return len(divisor) <= len(monomial) and all(map(operator.le, divisor, monomial))
