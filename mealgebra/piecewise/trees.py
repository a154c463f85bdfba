"""A value in pieces: ratios of polynomials, and the choices among them.

An operation passes through a choice and is done on the ratios. A maximum or a minimum stays one
wherever the operation keeps the order, so that `max(a, b) ≤ z` never has to compare a with b.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import attrs

from mealgebra.graph.gains import Gain
from mealgebra.piecewise.conditions import (
    Condition,
    Positive,
    all_of,
    any_of,
    assuming,
    chosen,
    is_positive,
    is_threshold,
    negated,
)
from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms
from mealgebra.piecewise.ratios import Algebra, Ratio

MAX_PIECES = 150  # made by one operation; each is a polynomial to solve at every point


@attrs.frozen(cache_hash=True)
class Extremum:
    largest: bool
    parts: tuple["Value", ...]


@attrs.frozen(cache_hash=True)
class Either:
    """The first part where the test holds, and the second elsewhere."""

    test: Condition
    parts: tuple["Value", "Value"]


Value: TypeAlias = Ratio | Extremum | Either
# Takes two values, and tells whether an operation on them keeps the order of the first one's parts.
_KeepsOrder: TypeAlias = Callable[[Extremum, Value], bool]


def extremum(parts: Iterable[Value], *, largest: bool) -> Value:
    listed = list(dict.fromkeys(parts))
    numbers = [part for part in listed if isinstance(part, Ratio) and part.is_constant]
    best = sorted(numbers, key=lambda ratio: ratio.number, reverse=largest)[:1]
    kept = [*(part for part in listed if part not in numbers), *best]
    return kept[0] if len(kept) == 1 else Extremum(largest, tuple(kept))


def either(test: Condition, if_true: Value, if_false: Value) -> Value:
    if isinstance(test, bool) or if_true == if_false:
        return if_true if test is True else if_false
    return Either(test, (if_true, if_false))


def subvalues(value: Value) -> list[Value]:
    """The value and all that it chooses among, each once."""
    found, pending = {value: None}, [value]
    while pending:
        if not isinstance(own := pending.pop(), Ratio):
            pending += [part for part in own.parts if part not in found]
            found |= dict.fromkeys(own.parts)
    return list(found)


def ratios_in(value: Value) -> list[Ratio]:
    return [own for own in subvalues(value) if isinstance(own, Ratio)]


def mapped(value: Value, change: Callable[[Ratio], Value], *, reverses: bool = False) -> Value:
    """A function of the value, which keeps the order of any extremum's parts or `reverses` it."""

    @functools.cache
    def apply(own: Value) -> Value:
        if isinstance(own, Extremum):
            return extremum(map(apply, own.parts), largest=own.largest != reverses)
        if isinstance(own, Either):
            return either(own.test, *map(apply, own.parts))
        return change(own)

    return apply(value)


def scaled(value: Value, gain: Gain) -> Value:
    return mapped(value, lambda ratio: ratio.times(gain), reverses=gain < 0)


def above_zero(value: Value) -> Condition:
    @functools.cache
    def holds(own: Value) -> Condition:
        if isinstance(own, Extremum):
            return (any_of if own.largest else all_of)(map(holds, own.parts))
        if isinstance(own, Either):
            return chosen(own.test, *map(holds, own.parts))
        return is_positive(own)

    return holds(value)


def below_zero(value: Value) -> Condition:
    return above_zero(scaled(value, -1))


def _given(value: Value, fact: Condition) -> Value:
    """The value, without the choices that a fact settles."""

    @functools.cache
    def left(own: Value) -> Value:
        if isinstance(own, Extremum):
            return extremum(map(left, own.parts), largest=own.largest)
        if isinstance(own, Either):
            return either(assuming(own.test, fact), *map(left, own.parts))
        return own

    return left(value)


class Arithmetic:
    """Operations on values in pieces. Each raises `TooManyTerms` rather than grow too large."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra

    def sum(self, a: Value, b: Value) -> Value:
        return self._paired(a, b, self.algebra.sum, lambda own, other: True)

    def product(self, a: Value, b: Value) -> Value:
        return self._paired(a, b, self.algebra.product, lambda _, other: below_zero(other) is False)

    def relayed(self, a: Value, b: Value) -> Value:
        """a·b / (a + b + 1)."""

        def link(x: Ratio, y: Ratio) -> Value:
            below = self.algebra.sum(self.algebra.sum(x, y), Ratio.of(1))
            return self.product(self.algebra.product(x, y), self.power(below, -1))

        def keeps_order(own: Extremum, other: Value) -> bool:
            return all(below_zero(part) is False for part in (*own.parts, other))

        return self._paired(a, b, link, keeps_order)

    def power(self, base: Value, exponent: Gain) -> Value:
        """Where that has no value, as at 1/0 or the root of a negative number, it is some other."""

        def keeps_order(part: Value) -> bool:
            return above_zero(part) is True if exponent < 0 else below_zero(part) is False

        @functools.cache
        def raised(own: Value) -> Value:
            if isinstance(own, Ratio):
                return self._raised(own, exponent)
            if isinstance(own, Extremum) and all(map(keeps_order, own.parts)):
                return extremum(map(raised, own.parts), largest=own.largest == (exponent > 0))
            if isinstance(own, Extremum):
                return raised(self._spelled_out(own))
            return either(own.test, *map(raised, own.parts))

        return base if exponent == 1 else raised(base)

    def exceeds(self, a: Value, b: Value) -> Condition:
        """a > b. Two pieces whose numbers differ only by rounding are equal."""
        gap = functools.partial(self.algebra.sum, ties=True)
        return above_zero(self._paired(a, scaled(b, -1), gap, lambda own, other: True))

    def equals(self, a: Value, b: Value) -> Condition:
        return negated(any_of([self.exceeds(a, b), self.exceeds(b, a)]))

    def with_tests(self, value: Value) -> Value:
        """The value with a test for each choice. Wherever it is used, it then chooses alike."""
        if isinstance(value, Extremum):
            value = self._spelled_out(value)
        if isinstance(value, Either):
            return either(value.test, *map(self.with_tests, value.parts))
        return value

    def _paired(
        self, a: Value, b: Value, pair: Callable[[Ratio, Ratio], Value], keeps_order: _KeepsOrder
    ) -> Value:
        """An operation whose two operands may change places, done on each two of their ratios."""
        most, made = max(MAX_PIECES, len(ratios_in(a)), len(ratios_in(b))), itertools.count(1)
        if not (isinstance(a, Ratio) or isinstance(b, Ratio)):
            a, b = self._with_thresholds(a), self._with_thresholds(b)

        @functools.cache
        def apply(x: Value, y: Value) -> Value:
            if isinstance(x, Either):
                if_true = apply(x.parts[0], _given(y, x.test))
                return either(x.test, if_true, apply(x.parts[1], _given(y, negated(x.test))))
            if isinstance(y, Either):
                return either(y.test, *(apply(x, part) for part in y.parts))
            if isinstance(x, Extremum) and keeps_order(x, y):
                return extremum((apply(part, y) for part in x.parts), largest=x.largest)
            if isinstance(y, Extremum) and keeps_order(y, x):
                return extremum((apply(x, part) for part in y.parts), largest=y.largest)
            if isinstance(x, Extremum):
                return apply(self._spelled_out(x), y)
            if isinstance(y, Extremum):
                return apply(x, self._spelled_out(y))
            if next(made) > most:
                raise TooManyTerms
            return pair(x, y)

        return apply(a, b)

    def _with_thresholds(self, value: Value) -> Value:
        """A cap as a test. Then n caps of one atom add up to n + 1 pieces, and not to 2ⁿ."""
        if isinstance(value, Extremum) and len(value.parts) == len(ratios_in(value)) == 2:
            spelled = self._spelled_out(value)
            capped = any(part.is_constant for part in ratios_in(value))
            if not isinstance(spelled, Either) or (capped and is_threshold(spelled.test)):
                return spelled
        return value

    def _spelled_out(self, value: Extremum) -> Value:
        """The same value, with the comparison that picks its first part as a test."""
        first, rest = value.parts[0], extremum(value.parts[1:], largest=value.largest)
        wins = self.exceeds(first, rest) if value.largest else self.exceeds(rest, first)
        return either(wins, first, rest)

    def _raised(self, base: Ratio, exponent: Gain) -> Value:
        if not base.number:
            return base
        if exponent % 1:
            base = self.algebra.with_squares(base)
        # |f| to a fractional or an odd power is one piece where f is positive, and one elsewhere.
        folded = [factor for factor, own in base.changing if exponent % 1 and own * exponent % 2]

        def given(signs: Sequence[int]) -> Value:
            if len(signs) == len(folded):
                known: dict[Polynomial, int] = dict(zip(folded, signs, strict=True))
                return self.algebra.power(base, exponent, known)
            test = Positive(1, frozenset([folded[len(signs)]]))
            return either(test, given([*signs, 1]), given([*signs, -1]))

        # If one factor sets the sign, the root has a value on only one side of its zero.
        one_sets_the_sign = len(base.changing) == 1 and base.changing[0][1] % 2
        if one_sets_the_sign:
            return given([1 if base.number > 0 else -1] * len(folded))
        return given([])


def subsets(parts: Sequence[Value], size: int) -> list[tuple[Value, ...]]:
    """Every choice of so many of the parts."""
    found = list(itertools.islice(itertools.combinations(parts, size), MAX_PIECES + 1))
    if len(found) > MAX_PIECES:
        raise TooManyTerms
    return found
