"""Arithmetic on values in pieces.

An operation passes through a choice and is done on the ratios. A maximum or a minimum stays one
wherever the operation keeps the order, so that `max(a, b) ≤ z` never has to compare a with b.
Elsewhere it is *spelled out* as a test: a where a > b, and b otherwise.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Node
from mealgebra.numerics.caching import memoised
from mealgebra.piecewise.conditions import Condition, any_of, has_plus_sign, is_threshold, negated
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import Operations, TooManyTerms
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra
from mealgebra.piecewise.trees import (
    Either,
    Envelope,
    Value,
    above_zero,
    below_zero,
    constants_in,
    either,
    envelope,
    given,
    ratios_in,
    scaled,
)

T = TypeVar("T")

MAX_PIECES = 150  # made by one operation; each is a polynomial to solve at every point
_MAX_DEGREE_OF_PEAKS = 6  # of a sum's denominator: three peaks such as 1/((x - c)² + 1)

# Whether an operation with the second value keeps the order of the first one's parts.
_KeepsOrder: TypeAlias = Callable[[Envelope[Value], Value], bool]


class PieceOperations(Operations[Value]):
    """An event is 1 where it happens, else 0. What grows too large raises `TooManyTerms`."""

    def __init__(self, algebra: RatioAlgebra) -> None:
        self.algebra = algebra

    def number(self, number: Gain) -> Value:
        return FactoredRatio.of(number)

    def scaled(self, value: Value, gain: Gain) -> Value:
        return scaled(value, gain)

    def sum(self, a: Value, b: Value) -> Value:
        return self._pairwise(a, b, self.algebra.sum, keeps_order=_always)

    def weighted_sum(self, values: Sequence[Value], gains: Sequence[Gain]) -> Value:
        """A difference is written, as it may cancel. A plain sum may be better computed."""
        total = super().weighted_sum(values, gains)
        if all(gain >= 0 for gain in gains) and any(map(self._loses_digits, ratios_in(total))):
            raise TooManyTerms
        return total

    def product(self, a: Value, b: Value) -> Value:
        def keeps_order(_: Envelope[Value], factor: Value) -> bool:
            return _is_never_negative(factor)

        return self._pairwise(a, b, self.algebra.product, keeps_order)

    def power(self, value: Value, exponent: Gain, base: Node | None = None) -> Value:
        """Where that has no value, as at 1/0 or the root of a negative number, it is some other."""

        def is_monotone_on(part: Value) -> bool:
            return above_zero(part) is True if exponent < 0 else _is_never_negative(part)

        @memoised
        def raised(part: Value) -> Value:
            match part:
                case FactoredRatio():
                    return self._ratio_raised(part, exponent)
                case Envelope():
                    if not all(map(is_monotone_on, part.parts)):
                        return raised(self._spelled_out(part))
                    largest = part.largest if exponent > 0 else not part.largest
                    return envelope(map(raised, part.parts), largest=largest)
                case Either():
                    return either(part.test, raised(part.if_true), raised(part.if_false))

        return value if exponent == 1 else raised(value)

    def relayed(self, a: Value, b: Value) -> Value:
        algebra = self.algebra

        def of_ratios(x: FactoredRatio, y: FactoredRatio) -> Value:
            below = algebra.sum(algebra.sum(x, y), FactoredRatio.of(1))
            return self.product(algebra.product(x, y), self._ratio_raised(below, exponent=-1))

        def keeps_order(hop: Envelope[Value], other: Value) -> bool:
            return all(map(_is_never_negative, (*hop.parts, other)))

        return self._pairwise(a, b, of_ratios, keeps_order)

    def envelope(self, values: Iterable[Value], *, largest: bool) -> Value:
        return envelope(values, largest=largest)

    def cases(self, listed: Iterable[T]) -> list[T]:
        found = list(itertools.islice(listed, MAX_PIECES + 1))
        if len(found) > MAX_PIECES:
            raise TooManyTerms
        return found

    def comparison(self, lesser: Value, greater: Value, *, strict: bool) -> Value:
        happens, fails = self.number(1), self.number(0)
        if strict:
            return either(self.exceeds(greater, lesser), happens, fails)
        return either(self.exceeds(lesser, greater), fails, happens)

    def complement(self, event: Value) -> Value:
        return self.where(event, if_true=self.number(0), if_false=self.number(1))

    def where(self, event: Value, if_true: Value, if_false: Value) -> Value:
        return either(above_zero(event), if_true, if_false)

    def exceeds(self, a: Value, b: Value) -> Condition:
        """a > b. Two pieces whose numbers differ only by rounding are equal."""
        sum_with_ties = functools.partial(self.algebra.sum, ties=True)
        return above_zero(self._pairwise(a, scaled(b, -1), sum_with_ties, keeps_order=_always))

    def equals(self, a: Value, b: Value) -> Condition:
        return negated(any_of([self.exceeds(a, b), self.exceeds(b, a)]))

    def with_tests(self, value: Value) -> Value:
        """The value with a test for each choice. Wherever it is used, it then chooses alike."""
        if isinstance(value, Envelope):
            value = self._spelled_out(value)
        if not isinstance(value, Either):
            return value
        return either(value.test, self.with_tests(value.if_true), self.with_tests(value.if_false))

    def _pairwise(
        self,
        a: Value,
        b: Value,
        of_ratios: Callable[[FactoredRatio, FactoredRatio], Value],
        keeps_order: _KeepsOrder,
    ) -> Value:
        """An operation whose two operands may change places, done on each two of their ratios."""
        allowed = max(MAX_PIECES, len(ratios_in(a)), len(ratios_in(b)))
        made = itertools.count(1)
        if not (isinstance(a, FactoredRatio) or isinstance(b, FactoredRatio)):
            a, b = self._cap_as_test(a), self._cap_as_test(b)

        @memoised
        def apply(x: Value, y: Value) -> Value:
            if isinstance(x, Either):
                if_true = apply(x.if_true, given(y, x.test))
                if_false = apply(x.if_false, given(y, negated(x.test)))
                return either(x.test, if_true, if_false)
            if isinstance(y, Either):
                return either(y.test, apply(x, y.if_true), apply(x, y.if_false))
            if isinstance(x, Envelope) and keeps_order(x, y):
                return envelope((apply(part, y) for part in x.parts), largest=x.largest)
            if isinstance(y, Envelope) and keeps_order(y, x):
                return envelope((apply(x, part) for part in y.parts), largest=y.largest)
            if isinstance(x, Envelope):
                return apply(self._spelled_out(x), y)
            if isinstance(y, Envelope):
                return apply(x, self._spelled_out(y))
            if next(made) > allowed:
                raise TooManyTerms
            return of_ratios(x, y)

        return apply(a, b)

    def _cap_as_test(self, value: Value) -> Value:
        """A cap as a test. Then n caps of one atom add up to n + 1 pieces, and not to 2ⁿ."""
        if not (isinstance(value, Envelope) and len(value.parts) == len(ratios_in(value)) == 2):
            return value
        spelled = self._spelled_out(value)
        if not isinstance(spelled, Either):  # one of the two always wins
            return spelled
        return spelled if constants_in(value) and is_threshold(spelled.test) else value

    def _spelled_out(self, value: Envelope[Value]) -> Value:
        """The same value, with the comparison that picks its first part as a test."""
        first, *others = value.parts
        rest = envelope(others, largest=value.largest)
        wins = self.exceeds(first, rest) if value.largest else self.exceeds(rest, first)
        return either(wins, first, rest)

    def _ratio_raised(self, base: FactoredRatio, exponent: Gain) -> Value:
        """A fractional power is that of |base|, so it has a piece for each sign of a factor f.

        No sign is needed where |f| comes to an even power. And if one factor sets the sign of the
        base, then the power has a value on only one side of its zero.
        """
        if not base.number:
            return base
        if exponent % 1 == 0:
            return self.algebra.whole_power(base, int(exponent))
        base = self.algebra.with_squares(base)
        signed = [factor for factor, inner in base.changing if inner * exponent % 2]
        if len(base.changing) == 1 and all(inner % 2 for _, inner in base.changing):
            sign = 1 if base.number > 0 else -1
            return self.algebra.fractional_power(base, exponent, dict.fromkeys(signed, sign))

        def with_signs(signs: Mapping[Polynomial, int]) -> Value:
            if len(signs) == len(signed):
                return self.algebra.fractional_power(base, exponent, signs)
            factor = signed[len(signs)]
            if_plus, if_minus = with_signs({**signs, factor: 1}), with_signs({**signs, factor: -1})
            return either(has_plus_sign(factor), if_plus, if_minus)

        return with_signs({})

    def _loses_digits(self, ratio: FactoredRatio) -> bool:
        """Over one denominator, peaks such as 1/((x - c)² + 1) cancel, and more with each one.

        A numerator with a root in it would be searched anyway, so nothing is gained by writing it.
        """
        degrees_below = [
            max(factor.degrees) * -exponent for factor, exponent in ratio.changing if exponent < 0
        ]
        if not degrees_below:
            return False
        above = [factor for factor, exponent in ratio.changing if exponent > 0]
        is_searched = any(map(self.algebra.symbols.hidden_in, above))
        return is_searched or sum(degrees_below) > _MAX_DEGREE_OF_PEAKS


def _always(_: Envelope[Value], __: Value) -> bool:
    return True


def _is_never_negative(value: Value) -> bool:
    """Whether the signs of its terms show that."""
    return below_zero(value) is False
