"""Exact ratios of polynomials, kept in factors, so that what cancels on paper cancels here.

Polynomials are not factored in general. Each new sum is only divided by the factors that the same
core has met before, since those are what can cancel.
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

import attrs

from mealgebra.graph.gains import Gain, exact_gain, magnitude
from mealgebra.piecewise.multivariate import (
    UNIT_POLYNOMIAL,
    ZERO_POLYNOMIAL,
    Polynomial,
    exponent_in,
)
from mealgebra.piecewise.operations import TooManyTerms
from mealgebra.piecewise.symbols import Radical, Symbols

_MAX_FACTOR_TERMS = 300  # more take longer to evaluate than the formula as it was written
_DOUBLE_BITS = 1000  # a power of two within which a double keeps all its digits


@attrs.frozen(cache_hash=True)
class FactoredRatio:
    """`number` times each factor to its exponent.

    A factor is one symbol, with any exponent; or a sum whose highest term is positive, with a whole
    exponent. So the ratio has the sign of the number, but for the factors that are `changing`.
    """

    number: Fraction
    factors: frozenset[tuple[Polynomial, Gain]] = frozenset()

    @classmethod
    def of(cls, number: Gain, factors: Mapping[Polynomial, Gain] | None = None) -> "FactoredRatio":
        if not number or not factors:
            return cls(Fraction(number))
        kept = {(factor, exponent) for factor, exponent in factors.items() if exponent}
        return cls(Fraction(number), frozenset(kept))

    @classmethod
    def symbol(cls, symbol: int, exponent: Gain = 1) -> "FactoredRatio":
        return cls.of(1, {Polynomial.symbol(symbol): exponent})

    def times(self, number: Gain) -> "FactoredRatio":
        return FactoredRatio.of(self.number * number, dict(self.factors))

    @property
    def is_constant(self) -> bool:
        return not self.factors

    @property
    def changing(self) -> list[tuple[Polynomial, Gain]]:
        """The factors whose terms have both signs, with their exponents."""
        return [(factor, exponent) for factor, exponent in self.factors if not factor.sign]

    def multiplied_out(self) -> tuple[Polynomial, Polynomial]:
        """Its numerator and its denominator, without its number."""
        above = {factor: exponent for factor, exponent in self.factors if exponent > 0}
        below = {factor: -exponent for factor, exponent in self.factors if exponent < 0}
        return _product_of(above), _product_of(below)


class RatioAlgebra:
    """Arithmetic on the ratios of one core. It remembers each factor that it has made."""

    def __init__(self, symbols: Symbols, known_factors: Iterable[Polynomial] = ()) -> None:
        self.symbols = symbols
        self._known_factors = list(known_factors)

    def copy(self) -> "RatioAlgebra":
        """One for a single question, so that no answer depends on the questions before it."""
        return RatioAlgebra(self.symbols, self._known_factors)

    def sum(self, a: FactoredRatio, b: FactoredRatio, *, ties: bool = False) -> FactoredRatio:
        """What is common to both stays in factors, and the rest is multiplied out.

        With `ties`, it is zero if every term cancels but for rounding.
        """
        if not a.number:
            return b
        if not b.number:
            return a
        left, right = dict(a.factors), dict(b.factors)
        common = {factor: min(left.get(factor, 0), right.get(factor, 0)) for factor in left | right}
        unit = math.lcm(a.number.denominator, b.number.denominator)

        def rest(number: Fraction, factors: Mapping[Polynomial, Gain]) -> Polynomial:
            beyond = {factor: factors.get(factor, 0) - shared for factor, shared in common.items()}
            return _product_of(beyond).times(int(number * unit))

        first, second = rest(a.number, left), rest(b.number, right)
        if ties and not self.difference_past_rounding(first, -second):
            return FactoredRatio.of(0)
        shared = FactoredRatio.of(Fraction(1, unit), common)
        return self.product(shared, self.factored(first + second))

    def difference_past_rounding(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """A multiple of p - q, without terms that are left only because √2 or 0.1 was rounded."""
        p, p_multiple = self._without_whole_radicals(p)
        q, q_multiple = self._without_whole_radicals(q)
        return p.times(q_multiple).minus_past_rounding(q.times(p_multiple))

    def product(self, a: FactoredRatio, b: FactoredRatio) -> FactoredRatio:
        factors = dict(a.factors)
        for factor, exponent in b.factors:
            factors[factor] = factors.get(factor, 0) + exponent
        return self._reduced(FactoredRatio.of(a.number * b.number, factors))

    def whole_power(self, base: FactoredRatio, exponent: int) -> FactoredRatio:
        factors = {factor: inner * exponent for factor, inner in base.factors}
        return self._reduced(FactoredRatio.of(base.number**exponent, factors))

    def fractional_power(
        self, base: FactoredRatio, exponent: Gain, signs: Mapping[Polynomial, int]
    ) -> FactoredRatio:
        """|base|^exponent, where its factors have these signs. Any others count as positive."""
        found = FactoredRatio.of(_rounded_power(abs(base.number), exponent))
        for factor, inner in base.factors:
            raised = self._factor_raised(factor, inner * exponent, sign=signs.get(factor, 1))
            found = self.product(found, raised)
        return found

    def factored(self, polynomial: Polynomial) -> FactoredRatio:
        """It as a number, powers of symbols, factors that were met before, and one more."""
        if not polynomial:
            return FactoredRatio.of(0)
        polynomial, multiple = self._without_whole_radicals(polynomial)
        number, exponents, rest = polynomial.content()
        factors = {Polynomial.symbol(symbol): power for symbol, power in enumerate(exponents)}
        for known in self._known_factors:
            while len(rest) > 1 and (quotient := rest.over(known)) is not None:
                factors[known] = factors.get(known, 0) + 1
                rest = quotient
        if len(rest) > _MAX_FACTOR_TERMS:
            raise TooManyTerms
        if len(rest) > 1:
            factors[rest] = 1
            self._known_factors.append(rest)
        return FactoredRatio.of(Fraction(number, multiple), factors)

    def with_squares(self, ratio: FactoredRatio) -> FactoredRatio:
        """Each factor that is a square multiplied out, as that square. Its root is then exact."""
        found = FactoredRatio.of(ratio.number)
        for factor, exponent in ratio.factors:
            root = factor.square_root()
            written = {factor: exponent} if root is None else {root: 2 * exponent}
            found = self.product(found, FactoredRatio.of(1, written))
        return found

    def _factor_raised(self, factor: Polynomial, exponent: Gain, *, sign: int) -> FactoredRatio:
        """(sign·factor)^exponent. For a sum, the fraction of the exponent goes to a radical."""
        if len(factor) == 1:
            return FactoredRatio.of(1, {factor: exponent})
        whole, fraction = divmod(exponent, 1)
        raised = FactoredRatio.of(Fraction(sign) ** whole, {factor: whole})
        if not fraction:
            return raised
        radical = self.symbols.declared(Radical(factor.times(sign)), self.symbols.atoms_of(factor))
        size = _rounded_power(Fraction(factor.largest), fraction)
        return self.product(raised, FactoredRatio.symbol(radical, fraction).times(size))

    def _reduced(self, ratio: FactoredRatio) -> FactoredRatio:
        """Whole powers of a radical become its base, and a ratio that is constant its number."""
        for factor, exponent in ratio.factors:
            meaning = self.symbols.opaque.get(min(factor.symbols)) if len(factor) == 1 else None
            if isinstance(meaning, Radical) and magnitude(exponent) >= 1:
                whole = int(exponent)
                base = self.factored(meaning.base).times(Fraction(1, meaning.base.largest))
                left = dict(ratio.factors) | {factor: exponent - whole}
                rest = FactoredRatio.of(ratio.number, left)
                return self.product(rest, self.whole_power(base, whole))
        # Two sums may share factors that were never met alone.
        if ratio.factors and _highest_terms_cancel(ratio):
            above, below = ratio.multiplied_out()
            if above == below:
                return FactoredRatio.of(ratio.number)
        return ratio

    def _without_whole_radicals(self, polynomial: Polynomial) -> tuple[Polynomial, Gain]:
        """With √s·√s written as s; and the number that it was multiplied by to stay whole."""
        multiple: Gain = 1
        # The base of a radical holds only earlier ones, so the last goes first.
        for symbol, meaning in reversed(self.symbols.opaque.items()):
            degree = int(exponent_in(polynomial.degrees, symbol))
            if not (degree and isinstance(meaning, Radical)):
                continue
            base = meaning.base
            total = ZERO_POLYNOMIAL
            for exponent, coefficient in polynomial.by_powers(symbol).items():
                whole, fraction = divmod(exponent, 1)
                term = coefficient * Polynomial.symbol(symbol, fraction) * base ** int(whole)
                total += term.times(base.largest ** int(degree - whole))
            polynomial = total
            multiple *= base.largest**degree
        return polynomial, multiple


def _product_of(factors: Mapping[Polynomial, Gain]) -> Polynomial:
    """These factors multiplied out, each to an exponent that is not negative."""
    found = UNIT_POLYNOMIAL
    for factor, exponent in factors.items():
        if not exponent:
            continue
        if len(factor) == 1:
            (symbol,) = factor.symbols
            found *= Polynomial.symbol(symbol, exponent)
        else:
            found *= factor ** int(exponent)
    return found


def _highest_terms_cancel(ratio: FactoredRatio) -> bool:
    """Whether the numerator and the denominator lead with one monomial: a cheap first test."""
    count = max(len(factor.leading) for factor, _ in ratio.factors)
    return not any(
        sum(exponent * exponent_in(factor.leading, symbol) for factor, exponent in ratio.factors)
        for symbol in range(count)
    )


def _rounded_power(base: Fraction, exponent: Gain) -> Fraction:
    """base^exponent, rounded to the digits of a double but not held to its range."""
    if not base:
        return base
    bits = base.numerator.bit_length() - base.denominator.bit_length()
    if abs(bits) * max(magnitude(exponent), 1) < _DOUBLE_BITS:
        return Fraction(exact_gain(float(base) ** float(exponent)))
    # With base = m·2^bits, it is m^exponent·2^(bits·exponent), and whole powers of two are exact.
    whole, fraction = divmod(bits * exponent, 1)
    mantissa = float(base / Fraction(2) ** bits) ** float(exponent) * 2.0 ** float(fraction)
    return Fraction(mantissa) * Fraction(2) ** int(whole)
