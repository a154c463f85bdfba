"""Exact ratios of polynomials, kept in factors, so that what cancels on paper cancels here."""

import functools
import math
import operator
from collections.abc import Iterable, Mapping
from fractions import Fraction

import attrs

from mealgebra.graph.gains import Gain, exact_gain, magnitude, same_number
from mealgebra.piecewise.multivariate import ONE, Monomial, Polynomial, TooManyTerms, exponent_in
from mealgebra.piecewise.symbols import Radical, Symbols

_MAX_TERMS = 300  # of one factor; more take longer to evaluate than the formula as it was written
_DOUBLE_BITS = 1000  # a power of two within which a double keeps all its digits


@attrs.frozen(cache_hash=True)
class Ratio:
    """`number` times each factor to its exponent, which is whole unless the factor is a symbol."""

    number: Fraction
    factors: frozenset[tuple[Polynomial, Gain]] = frozenset()

    @classmethod
    def of(cls, number: Gain, factors: Mapping[Polynomial, Gain] | None = None) -> "Ratio":
        kept = {(factor, own) for factor, own in (factors or {}).items() if own}
        return cls(Fraction(number), frozenset(kept if number else ()))

    @classmethod
    def symbol(cls, symbol: int, exponent: Gain = 1) -> "Ratio":
        return cls.of(1, {Polynomial.symbol(symbol): exponent})

    def times(self, number: Gain) -> "Ratio":
        return Ratio.of(self.number * number, dict(self.factors))

    @property
    def is_constant(self) -> bool:
        return not self.factors

    @property
    def changing(self) -> list[tuple[Polynomial, Gain]]:
        """The factors whose terms have both signs."""
        return [(factor, exponent) for factor, exponent in self.factors if not factor.sign]

    @property
    def sign(self) -> int | None:
        """Its sign at almost all values of the symbols; None if its terms do not show one."""
        if any(exponent % 2 for _, exponent in self.changing):
            return None
        return (self.number > 0) - (self.number < 0)


class Algebra:
    """Arithmetic on the ratios of one core. A new sum is divided by the factors of earlier ones."""

    def __init__(self, symbols: Symbols, known: Iterable[Polynomial] = ()) -> None:
        self.symbols, self._known = symbols, list(known)

    def branched(self) -> "Algebra":
        """One for a single question, so that no answer depends on the questions before it."""
        return Algebra(self.symbols, self._known)

    def sum(self, a: Ratio, b: Ratio, *, ties: bool = False) -> Ratio:
        """What is common to both stays in factors, and the rest is multiplied out.

        With `ties`, it is zero if every term cancels but for rounding.
        """
        if not (a.number and b.number):
            return a if a.number else b
        left, right = dict(a.factors), dict(b.factors)
        common = {f: min(left.get(f, 0), right.get(f, 0)) for f in left | right}
        unit = math.lcm(a.number.denominator, b.number.denominator)
        first, second = (
            self._expanded({f: own.get(f, 0) - common[f] for f in common}).times(int(x * unit))
            for x, own in ((a.number, left), (b.number, right))
        )
        if ties and not self.gap(first, second.times(-1)).terms:
            return Ratio.of(0)
        return self.product(Ratio.of(Fraction(1, unit), common), self.factored(first + second))

    def gap(self, p: Polynomial, q: Polynomial) -> Polynomial:
        """A multiple of p - q, without terms that are left only because √2 or 0.1 was rounded."""
        (p, p_unit), (q, q_unit) = map(self._without_whole_radicals, (p, q))
        p, q = p.times(q_unit), q.times(p_unit)
        tied = {own for own in q.terms if same_number(p.terms.get(own, 0), q.terms[own])}
        return Polynomial({own: x for own, x in (p - q).terms.items() if own not in tied})

    def product(self, a: Ratio, b: Ratio) -> Ratio:
        factors = dict(a.factors)
        for factor, exponent in b.factors:
            factors[factor] = factors.get(factor, 0) + exponent
        return self._settled(Ratio.of(a.number * b.number, factors))

    def power(self, base: Ratio, exponent: Gain, signs: Mapping[Polynomial, int]) -> Ratio:
        """base^exponent; for a fractional one |base|^exponent, given its factors' `signs`."""
        if exponent % 1 == 0:
            factors = {factor: own * exponent for factor, own in base.factors}
            return self._settled(Ratio.of(base.number ** int(exponent), factors))
        found = Ratio.of(_root(abs(base.number), exponent))
        for factor, own in base.factors:
            whole, rest = divmod(own * exponent, 1)
            if len(factor) == 1:
                raised = Ratio.of(1, {factor: own * exponent})
            else:
                raised = Ratio.of(Fraction(signs.get(factor, 1)) ** whole, {factor: whole})
            if len(factor) > 1 and rest:
                radical = Radical(factor.times(signs.get(factor, 1)))
                symbol = self.symbols.declared(radical, self.symbols.atoms_of(factor))
                size = _root(Fraction(factor.largest), rest)
                raised = self.product(raised, Ratio.symbol(symbol, rest).times(size))
            found = self.product(found, raised)
        return found

    def factored(self, polynomial: Polynomial) -> Ratio:
        """It as a number, powers of symbols, factors that were met before, and one more."""
        if not polynomial.terms:
            return Ratio.of(0)
        polynomial, unit = self._without_whole_radicals(polynomial)
        number, common, rest = polynomial.content()
        factors = {Polynomial.symbol(i): exponent for i, exponent in enumerate(common)}
        for known in self._known:
            while len(rest) > 1 and (quotient := rest.over(known)) is not None:
                factors[known], rest = factors.get(known, 0) + 1, quotient
        if len(rest) > _MAX_TERMS:
            raise TooManyTerms
        if len(rest) > 1:
            factors[rest] = 1
            self._known.append(rest)
        return Ratio.of(Fraction(number, unit), factors)

    def with_squares(self, ratio: Ratio) -> Ratio:
        """Each factor that is a square multiplied out, as that square. Its root is then exact."""
        found = Ratio.of(ratio.number)
        for factor, exponent in ratio.factors:
            root = factor.square_root()
            written = {root: 2 * exponent} if root else {factor: exponent}
            found = self.product(found, Ratio.of(1, written))
        return found

    def quotient(self, ratio: Ratio) -> tuple[Polynomial, Polynomial]:
        """Its numerator and its denominator, multiplied out, without its number."""
        above = {factor: own for factor, own in ratio.factors if own > 0}
        below = {factor: -own for factor, own in ratio.factors if own < 0}
        return self._expanded(above), self._expanded(below)

    def _expanded(self, factors: Mapping[Polynomial, Gain]) -> Polynomial:
        powers = (
            Polynomial.symbol(min(factor.symbols), own) if len(factor) == 1 else factor ** int(own)
            for factor, own in factors.items()
            if own
        )
        return functools.reduce(operator.mul, powers, ONE)

    def _settled(self, ratio: Ratio) -> Ratio:
        """Whole powers of a radical become its base, and a ratio that is constant its number."""
        for factor, exponent in ratio.factors:
            meaning = self.symbols.opaque.get(min(factor.symbols)) if len(factor) == 1 else None
            if isinstance(meaning, Radical) and magnitude(exponent) >= 1:
                whole = int(exponent)
                base = self.factored(meaning.base).times(Fraction(1, meaning.base.largest))
                rest = Ratio.of(ratio.number, dict(ratio.factors) | {factor: exponent - whole})
                return self.product(rest, self.power(base, whole, {}))
        if ratio.factors and not any(_leading_exponents(ratio.factors)):
            above, below = self.quotient(ratio)
            if above == below:
                return Ratio.of(ratio.number)
        return ratio

    def _without_whole_radicals(self, polynomial: Polynomial) -> tuple[Polynomial, int]:
        """With √s·√s written as s; and the number that it was multiplied by to stay whole."""
        unit = 1
        for symbol, meaning in reversed(self.symbols.opaque.items()):
            most = int(exponent_in(polynomial.degrees, symbol))
            if most and isinstance(meaning, Radical):
                base, total = meaning.base, Polynomial({})
                for exponent, part in polynomial.by_powers(symbol).items():
                    whole, rest = divmod(exponent, 1)
                    written = part * Polynomial.symbol(symbol, rest) * base ** int(whole)
                    total += written.times(base.largest ** int(most - whole))
                polynomial, unit = total, unit * base.largest**most
        return polynomial, unit


def _leading_exponents(factors: Iterable[tuple[Polynomial, Gain]]) -> Monomial:
    """Those of the numerator's leading term over the denominator's."""
    listed = list(factors)
    return tuple(
        sum(own * exponent_in(factor.leading, symbol) for factor, own in listed)
        for symbol in range(max(len(factor.leading) for factor, _ in listed))
    )


def _root(base: Fraction, exponent: Gain) -> Fraction:
    """base^exponent, rounded to the digits of a double but not held to its range."""
    if not base:
        return base
    bits = base.numerator.bit_length() - base.denominator.bit_length()
    if abs(bits) * max(magnitude(exponent), 1) < _DOUBLE_BITS:
        return Fraction(exact_gain(float(base) ** float(exponent)))
    whole, rest = divmod(bits * exponent, 1)
    mantissa = float(base / Fraction(2) ** bits) ** float(exponent) * 2.0 ** float(rest)
    return Fraction(mantissa) * Fraction(2) ** int(whole)
