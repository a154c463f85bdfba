"""Statements about the signs of polynomials, joined by and, or and not."""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.numerics.caching import memoised_last
from mealgebra.piecewise.multivariate import Exponents, Polynomial
from mealgebra.piecewise.ratios import FactoredRatio

_WALKS_KEPT = 64  # an integral asks about the same few conditions at each of its steps


@attrs.frozen(cache_hash=True)
class SignTest:
    """The product of the factors has this sign, which is 1 or -1."""

    sign: int
    factors: frozenset[Polynomial]


@attrs.frozen(cache_hash=True)
class EveryPart:
    parts: tuple["Condition", ...]


@attrs.frozen(cache_hash=True)
class Denial:
    part: "Condition"


Condition: TypeAlias = bool | SignTest | EveryPart | Denial


def is_positive(ratio: FactoredRatio) -> Condition:
    """That a ratio is above zero, leaving aside where a factor with an even exponent is zero.

    It is True or False if the signs of the terms decide. Every exact sign comes down to this.
    """
    deciding = frozenset(factor for factor, exponent in ratio.changing if exponent % 2)
    if not deciding:
        return ratio.number > 0
    return SignTest(1 if ratio.number > 0 else -1, deciding)


def has_plus_sign(polynomial: Polynomial) -> SignTest:
    return SignTest(sign=1, factors=frozenset([polynomial]))


def negated(condition: Condition) -> Condition:
    if isinstance(condition, bool):
        return not condition
    return condition.part if isinstance(condition, Denial) else Denial(condition)


def all_of(conditions: Iterable[Condition]) -> Condition:
    undecided = dict.fromkeys(part for part in conditions if part is not True)
    if False in undecided:
        return False
    if len(undecided) > 1:
        return EveryPart(tuple(undecided))
    return next(iter(undecided), True)


def any_of(conditions: Iterable[Condition]) -> Condition:
    return negated(all_of(map(negated, conditions)))


def chosen(test: Condition, if_true: Condition, if_false: Condition) -> Condition:
    if if_true == if_false:
        return if_true
    return any_of([all_of([test, if_true]), all_of([negated(test), if_false])])


def polynomials_in(condition: Condition) -> list[Polynomial]:
    tests = (part for part in _parts_first(condition) if isinstance(part, SignTest))
    return list(dict.fromkeys(factor for test in tests for factor in test.factors))


def truth(condition: Condition, sign_of: Callable[[Polynomial], Array]) -> Array:
    """Where it holds, given each polynomial's sign as 1, 0 or -1."""
    holds: dict[Condition, Array] = {}
    for part in _parts_first(condition):
        match part:
            case EveryPart():
                holds[part] = functools.reduce(operator.and_, (holds[x] for x in part.parts))
            case Denial():
                holds[part] = ~holds[part.part]
            case SignTest():
                product = functools.reduce(operator.mul, map(sign_of, part.factors))
                holds[part] = np.asarray(product == part.sign)
            case bool():
                holds[part] = np.array(part)
    return holds[condition]


def with_each_test(condition: Condition, change: Callable[[SignTest], Condition]) -> Condition:
    """The condition with each of its tests replaced."""
    changed: dict[Condition, Condition] = {}
    for part in _parts_first(condition):
        match part:
            case EveryPart():
                changed[part] = all_of(changed[x] for x in part.parts)
            case Denial():
                changed[part] = negated(changed[part.part])
            case SignTest():
                changed[part] = change(part)
            case bool():
                changed[part] = part
    return changed[condition]


def rewritten(condition: Condition, same_sign: Mapping[Polynomial, FactoredRatio]) -> Condition:
    """The condition with some polynomials replaced by ratios that have their signs."""

    def rewrite(test: SignTest) -> Condition:
        ratios = [same_sign.get(old, FactoredRatio.of(1, {old: 1})) for old in test.factors]
        exponents: dict[Polynomial, Gain] = {}
        for ratio in ratios:
            for factor, exponent in ratio.changing:
                exponents[factor] = exponents.get(factor, 0) + exponent
        number = test.sign * math.prod(ratio.number for ratio in ratios)
        return is_positive(FactoredRatio.of(number, exponents))

    return with_each_test(condition, rewrite)


@memoised_last(_WALKS_KEPT)
def _parts_first(condition: Condition) -> list[Condition]:
    """Each part once, after its own parts. A long table of choices is too deep for recursion."""
    done: dict[Condition, None] = {}
    pending = [condition]
    while pending:
        waiting = [part for part in reversed(_parts_of(pending[-1])) if part not in done]
        if waiting:
            pending += waiting
        else:
            done[pending.pop()] = None
    return list(done)


def _parts_of(condition: Condition) -> tuple[Condition, ...]:
    match condition:
        case EveryPart():
            return condition.parts
        case Denial():
            return (condition.part,)
        case SignTest() | bool():
            return ()


# Thresholds, such as the caps of one atom, settle each other.


class _Threshold(NamedTuple):
    """A polynomial of two terms is positive where the ratio of its monomials exceeds the level."""

    monomials: tuple[Exponents, Exponents]
    level: Fraction

    @classmethod
    def of(cls, polynomial: Polynomial) -> "_Threshold | None":
        if len(polynomial) != 2:
            return None
        lower, higher = sorted(polynomial.terms)
        if polynomial.terms[higher] < 0:
            return None
        return cls((higher, lower), Fraction(-polynomial.terms[lower], polynomial.terms[higher]))


def is_threshold(condition: Condition) -> bool:
    """Whether it only asks where one product of symbols lies among some numbers."""
    asked = set()
    for polynomial in polynomials_in(condition):
        threshold = _Threshold.of(polynomial)
        if threshold is None:
            return False
        asked.add(threshold.monomials)
    return len(asked) <= 1


def assuming(condition: Condition, fact: Condition) -> Condition:
    """What is left of a condition where a fact holds. Past one threshold, all lower ones are.

    A symbol is never at a threshold exactly, since an atom's mass is a setting of its own.
    """
    if fact == condition:
        return True
    if fact == negated(condition):
        return False
    settled = {
        polynomial: FactoredRatio.of(sign)
        for known, sign in _signs_from(fact)
        for polynomial in polynomials_in(condition)
        if _has_that_sign_too(polynomial, known, sign)
    }
    return rewritten(condition, settled) if settled else condition


def _has_that_sign_too(polynomial: Polynomial, known: Polynomial, sign: int) -> bool:
    """Whether it surely has this sign wherever the known polynomial does."""
    asked, passed = _Threshold.of(polynomial), _Threshold.of(known)
    if asked is None or passed is None or asked.monomials != passed.monomials:
        return False
    return asked.level <= passed.level if sign > 0 else asked.level >= passed.level


def _signs_from(fact: Condition) -> list[tuple[Polynomial, int]]:
    """The signs that it gives to single polynomials, wherever those are not zero."""
    match fact:
        case EveryPart():
            return [known for part in fact.parts for known in _signs_from(part)]
        case SignTest() if len(fact.factors) == 1:
            return [(factor, fact.sign) for factor in fact.factors]
        case Denial(part=SignTest() as denied):
            return [(polynomial, -sign) for polynomial, sign in _signs_from(denied)]
    return []
