"""Statements about the signs of polynomials, joined by and, or and not."""

import functools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.piecewise.multivariate import Polynomial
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
    found: dict[Polynomial, None] = {}
    pending, seen = [condition], {condition}
    while pending:
        match pending.pop():
            case Positive(factors=factors):
                found |= dict.fromkeys(factors)
            case Every(parts=parts):
                pending += [part for part in parts if part not in seen]
                seen.update(parts)
            case Unless(part=part):
                pending.append(part)
    return list(found)


def rewritten(condition: Condition, same_sign: Mapping[Polynomial, Ratio]) -> Condition:
    """The condition with some polynomials replaced by ratios that have their signs."""

    @functools.cache
    def rewrite(own: Condition) -> Condition:
        match own:
            case Every():
                return all_of(map(rewrite, own.parts))
            case Unless():
                return negated(rewrite(own.part))
            case Positive():
                ratios = [same_sign.get(f, Ratio.of(1, {f: 1})) for f in own.factors]
                exponents: dict[Polynomial, int] = {}
                for factor, exponent in (pair for ratio in ratios for pair in ratio.changing):
                    exponents[factor] = exponents.get(factor, 0) + int(exponent)
                number = functools.reduce(operator.mul, (ratio.number for ratio in ratios))
                return is_positive(Ratio.of(own.sign * number, exponents))
        return own

    return rewrite(condition)


def truth(condition: Condition, sign_of: Callable[[Polynomial], Array]) -> Array:
    """Where it holds, given each polynomial's sign as 1, 0 or -1."""

    @functools.cache
    def holds(own: Condition) -> Array:
        match own:
            case Every():
                return functools.reduce(operator.and_, map(holds, own.parts))
            case Unless():
                return ~holds(own.part)
            case Positive():
                product = functools.reduce(operator.mul, map(sign_of, own.factors))
                return np.asarray(product == own.sign)
        return np.array(own)

    return holds(condition)
