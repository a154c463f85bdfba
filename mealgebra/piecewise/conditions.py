"""Statements about the signs of polynomials, joined by and, or and not."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.piecewise.multivariate import Monomial, Polynomial
from mealgebra.piecewise.ratios import Ratio


@attrs.frozen(cache_hash=True)
class Positive:
    """`sign` times the product of the factors is above zero."""

    sign: int
    factors: frozenset[Polynomial]


@attrs.frozen(cache_hash=True)
class Every:
    parts: tuple["Condition", ...]


@attrs.frozen(cache_hash=True)
class Unless:
    part: "Condition"


Condition: TypeAlias = bool | Positive | Every | Unless


def is_positive(ratio: Ratio) -> Condition:
    """That a ratio is above zero, leaving aside where a factor with an even exponent is zero."""
    if ratio.sign is not None:
        return ratio.sign > 0
    odd = frozenset(factor for factor, exponent in ratio.changing if exponent % 2)
    return Positive(1 if ratio.number > 0 else -1, odd)


def negated(condition: Condition) -> Condition:
    if isinstance(condition, bool):
        return not condition
    return condition.part if isinstance(condition, Unless) else Unless(condition)


def all_of(conditions: Iterable[Condition]) -> Condition:
    open_ones = dict.fromkeys(own for own in conditions if own is not True)
    if False in open_ones:
        return False
    if len(open_ones) < 2:
        return next(iter(open_ones), True)
    return Every(tuple(open_ones))


def any_of(conditions: Iterable[Condition]) -> Condition:
    return negated(all_of(map(negated, conditions)))


def chosen(test: Condition, if_true: Condition, if_false: Condition) -> Condition:
    if if_true == if_false:
        return if_true
    return any_of([all_of([test, if_true]), all_of([negated(test), if_false])])


def polynomials_in(condition: Condition) -> list[Polynomial]:
    tests = (own for own in _postorder(condition) if isinstance(own, Positive))
    return list(dict.fromkeys(factor for test in tests for factor in test.factors))


def rewritten(condition: Condition, same_sign: Mapping[Polynomial, Ratio]) -> Condition:
    """The condition with some polynomials replaced by ratios that have their signs."""

    def rewrite(test: Positive) -> Condition:
        ratios = [same_sign.get(f, Ratio.of(1, {f: 1})) for f in test.factors]
        exponents: dict[Polynomial, int] = {}
        for factor, exponent in (pair for ratio in ratios for pair in ratio.changing):
            exponents[factor] = exponents.get(factor, 0) + int(exponent)
        number = functools.reduce(operator.mul, (ratio.number for ratio in ratios))
        return is_positive(Ratio.of(test.sign * number, exponents))

    return with_each_test(condition, rewrite)


def with_each_test(condition: Condition, change: Callable[[Positive], Condition]) -> Condition:
    found: dict[Condition, Condition] = {}
    for own in _postorder(condition):
        match own:
            case Every():
                found[own] = all_of(found[part] for part in own.parts)
            case Unless():
                found[own] = negated(found[own.part])
            case _:
                found[own] = change(own) if isinstance(own, Positive) else own
    return found[condition]


def assuming(condition: Condition, fact: Condition) -> Condition:
    """What is left of a condition where a fact holds. Past one threshold, all lower ones are.

    A symbol is never at a threshold exactly, since an atom's mass is a setting of its own.
    """
    if fact in (condition, negated(condition)):
        return fact == condition
    signs = {}
    for polynomial in polynomials_in(condition):
        for known, sign in _signs_from(fact):
            own, passed = _threshold(polynomial), _threshold(known)
            if own and passed and own[0] == passed[0] and sign * (passed[1] - own[1]) >= 0:
                signs[polynomial] = Ratio.of(sign)
    return rewritten(condition, signs) if signs else condition


def is_threshold(condition: Condition) -> bool:
    """Whether it only asks where one product of symbols lies among some numbers."""
    each = [_threshold(polynomial) for polynomial in polynomials_in(condition)]
    return all(each) and len({own[0] for own in each if own}) <= 1


def truth(condition: Condition, sign_of: Callable[[Polynomial], Array]) -> Array:
    """Where it holds, given each polynomial's sign as 1, 0 or -1."""
    holds: dict[Condition, Array] = {}
    for own in _postorder(condition):
        match own:
            case Every():
                holds[own] = functools.reduce(operator.and_, (holds[part] for part in own.parts))
            case Unless():
                holds[own] = ~holds[own.part]
            case Positive():
                product = functools.reduce(operator.mul, map(sign_of, own.factors))
                holds[own] = np.asarray(product == own.sign)
            case _:
                holds[own] = np.array(own)
    return holds[condition]


@functools.lru_cache(maxsize=64)
def _postorder(condition: Condition) -> list[Condition]:
    """Each part once, after its own parts. A long table of choices is too deep for recursion."""
    done: dict[Condition, None] = {}
    pending = [condition]
    while pending:
        own = pending[-1]
        parts = (
            own.parts if isinstance(own, Every) else [own.part] if isinstance(own, Unless) else []
        )
        if waiting := [part for part in reversed(parts) if part not in done]:
            pending += waiting
        else:
            done[pending.pop()] = None
    return list(done)


def _signs_from(fact: Condition) -> list[tuple[Polynomial, int]]:
    """The signs that it gives to single polynomials, wherever those are not zero."""
    match fact:
        case Every():
            return [known for part in fact.parts for known in _signs_from(part)]
        case Positive() if len(fact.factors) == 1:
            return [(factor, fact.sign) for factor in fact.factors]
        case Unless(part=Positive() as denied):
            return [(polynomial, -sign) for polynomial, sign in _signs_from(denied)]
    return []


def _threshold(polynomial: Polynomial) -> tuple[tuple[Monomial, Monomial], Fraction] | None:
    """If it has two terms: their monomials, and the ratio of those above which it is positive."""
    if len(polynomial) != 2:
        return None
    (falling, below), (rising, above) = sorted(polynomial.terms.items())
    return ((rising, falling), Fraction(-below, above)) if above > 0 else None
