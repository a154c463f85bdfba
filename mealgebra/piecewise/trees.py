"""A value in pieces: a tree whose leaves are ratios of polynomials, and whose forks are choices."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Generic, TypeAlias, TypeVar

import attrs

from mealgebra.graph.gains import Gain
from mealgebra.numerics.caching import memoised
from mealgebra.piecewise.conditions import Condition, all_of, any_of, assuming, chosen, is_positive
from mealgebra.piecewise.ratios import FactoredRatio

Part = TypeVar("Part", covariant=True)


@attrs.frozen(cache_hash=True)
class Envelope(Generic[Part]):
    """The largest or the least of its parts."""

    parts: tuple[Part, ...]
    largest: bool


@attrs.frozen(cache_hash=True)
class Either:
    """One value where the test holds, and another elsewhere."""

    test: Condition
    if_true: "Value"
    if_false: "Value"

    @property
    def parts(self) -> tuple["Value", "Value"]:
        return self.if_true, self.if_false


Value: TypeAlias = FactoredRatio | Envelope["Value"] | Either


def envelope(parts: Iterable[Value], *, largest: bool) -> Value:
    """The largest or the least of these, without repeats and with one number at most."""
    distinct = list(dict.fromkeys(parts))
    numbers = [part for part in distinct if isinstance(part, FactoredRatio) and part.is_constant]
    kept = [part for part in distinct if part not in numbers]
    if numbers:
        best = max if largest else min
        kept.append(best(numbers, key=lambda ratio: ratio.number))
    return kept[0] if len(kept) == 1 else Envelope(tuple(kept), largest=largest)


def either(test: Condition, if_true: Value, if_false: Value) -> Value:
    if test is True:
        return if_true
    if test is False or if_true == if_false:
        return if_false
    return Either(test, if_true, if_false)


def subvalues(value: Value) -> list[Value]:
    """The value and all that it chooses among, each once."""
    found = {value: None}
    pending = [value]
    while pending:
        fork = pending.pop()
        if not isinstance(fork, FactoredRatio):
            pending += [part for part in fork.parts if part not in found]
            found |= dict.fromkeys(fork.parts)
    return list(found)


def ratios_in(value: Value) -> list[FactoredRatio]:
    return [part for part in subvalues(value) if isinstance(part, FactoredRatio)]


def constants_in(value: Value) -> list[Fraction]:
    """The pieces that are numbers, in order."""
    return sorted(ratio.number for ratio in ratios_in(value) if ratio.is_constant)


# A tree may hold one part many times, so each walk below keeps what it has found for a part.


def scaled(value: Value, gain: Gain) -> Value:
    @memoised
    def walk(part: Value) -> Value:
        match part:
            case FactoredRatio():
                return part.times(gain)
            case Envelope():
                largest = not part.largest if gain < 0 else part.largest
                return envelope(map(walk, part.parts), largest=largest)
            case Either():
                return either(part.test, walk(part.if_true), walk(part.if_false))

    return walk(value)


def given(value: Value, fact: Condition) -> Value:
    """The value, without the choices that a fact settles."""

    @memoised
    def walk(part: Value) -> Value:
        match part:
            case FactoredRatio():
                return part
            case Envelope():
                return envelope(map(walk, part.parts), largest=part.largest)
            case Either():
                return either(assuming(part.test, fact), walk(part.if_true), walk(part.if_false))

    return walk(value)


def above_zero(value: Value) -> Condition:
    @memoised
    def walk(part: Value) -> Condition:
        match part:
            case FactoredRatio():
                return is_positive(part)
            case Envelope():
                each = map(walk, part.parts)
                return any_of(each) if part.largest else all_of(each)
            case Either():
                return chosen(part.test, walk(part.if_true), walk(part.if_false))

    return walk(value)


def below_zero(value: Value) -> Condition:
    return above_zero(scaled(value, -1))
