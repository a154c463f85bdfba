"""Takes a square root out of a condition, by squaring where the signs allow it.

Terms that nearly cancel, as in √(a + b) - √a, then cancel exactly, and no root is searched for.
"""

from fractions import Fraction

from mealgebra.piecewise.conditions import (
    Condition,
    Positive,
    all_of,
    chosen,
    is_positive,
    negated,
    polynomials_in,
    with_each_test,
)
from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms, exponent_in
from mealgebra.piecewise.ratios import Algebra
from mealgebra.piecewise.symbols import Radical

_HALF = Fraction(1, 2)
_MAX_DEGREE = 2  # in any atom, up to which close zeros keep their digits by an exact discriminant
_MAX_DEGREE_IF_IT_CANCELS = 4  # then the formula as written loses digits too
# Every symbol is near 1 in the bulk, so coefficients are the sizes of terms there. A root that is
# so many times smaller than the rest would leave a nearly double zero.
_WEAK = 1000


def without_square_roots(condition: Condition, algebra: Algebra, *, cancels: bool) -> Condition:
    """The same condition, unless squaring would lose more digits than it saves."""
    try:
        squared = _squared(condition, algebra)
    except TooManyTerms:
        return condition
    made = set(polynomials_in(squared)).difference(polynomials_in(condition))
    degrees = (exponent_in(own.degrees, atom) for own in made for atom in algebra.symbols.atoms)
    simple = max(degrees, default=0) <= (_MAX_DEGREE_IF_IT_CANCELS if cancels else _MAX_DEGREE)
    return squared if simple and not any(map(algebra.symbols.hidden_in, made)) else condition


def _squared(condition: Condition, algebra: Algebra) -> Condition:
    def freed(test: Positive) -> Condition:
        if not any(map(algebra.symbols.hidden_in, test.factors)):
            return test
        holds: Condition = test.sign > 0
        for factor in test.factors:
            holds = chosen(_is_positive(factor, algebra), holds, negated(holds))
        return holds

    return with_each_test(condition, freed)


def _is_positive(polynomial: Polynomial, algebra: Algebra) -> Condition:
    """a + b·√s has the sign of its larger term. Any earlier roots in those are taken out next."""
    as_written = Positive(1, frozenset([polynomial]))
    symbol = max(polynomial.symbols)
    root, powers = algebra.symbols.opaque.get(symbol), polynomial.by_powers(symbol)
    if not isinstance(root, Radical) or list(powers) != [0, _HALF]:
        return as_written
    a, b = powers.values()
    if b.largest * _WEAK < a.largest:
        return as_written
    gap = algebra.gap((a * a).times(root.base.largest), b * b * root.base)
    first, second, first_wins = (is_positive(algebra.factored(own)) for own in (a, b, gap))
    tied = all_of([first, second])
    return _squared(chosen(first_wins, first, second) if gap.terms else tied, algebra)
