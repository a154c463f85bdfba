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
    with_each_test,
)
from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms
from mealgebra.piecewise.ratios import Algebra
from mealgebra.piecewise.symbols import Radical

_HALF = Fraction(1, 2)


def without_square_roots(condition: Condition, algebra: Algebra) -> Condition:
    def freed(test: Positive) -> Condition:
        if not any(map(algebra.symbols.hidden_in, test.factors)):
            return test
        holds: Condition = test.sign > 0
        for factor in test.factors:
            holds = chosen(_is_positive(factor, algebra), holds, negated(holds))
        return holds

    try:
        return with_each_test(condition, freed)
    except TooManyTerms:
        return condition


def _is_positive(polynomial: Polynomial, algebra: Algebra) -> Condition:
    """a + b·√s has the sign of its larger term."""
    opaque = polynomial.symbols.intersection(algebra.symbols.opaque)
    meaning = algebra.symbols.opaque[min(opaque)] if len(opaque) == 1 else None
    if isinstance(meaning, Radical):
        powers, base = polynomial.by_powers(min(opaque)), meaning.base
        if list(powers) == [0, _HALF]:
            a, b = powers.values()
            squares = (a * a).times(base.largest) - b * b * base
            first, second, first_wins = (is_positive(algebra.factored(x)) for x in (a, b, squares))
            return chosen(first_wins, first, second if squares.terms else all_of([first, second]))
    return Positive(1, frozenset([polynomial]))
