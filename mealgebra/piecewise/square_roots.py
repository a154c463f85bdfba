"""Takes a square root out of a condition, by squaring where the signs allow it.

a + b·√s has the sign of a where a² > b²·s, and that of b elsewhere. Terms that nearly cancel, as in
√(x + y) - √x, then cancel exactly, and no root is searched for.
"""

from fractions import Fraction

from mealgebra.piecewise.conditions import (
    Condition,
    SignTest,
    all_of,
    chosen,
    has_plus_sign,
    is_positive,
    negated,
    polynomials_in,
    with_each_test,
)
from mealgebra.piecewise.multivariate import Polynomial, exponent_in
from mealgebra.piecewise.operations import TooManyTerms
from mealgebra.piecewise.ratios import RatioAlgebra
from mealgebra.piecewise.symbols import Radical

# In any atom. Up to this degree, close zeros keep their digits by an exact discriminant.
_MAX_SQUARED_DEGREE = 2
_MAX_SQUARED_DEGREE_IF_IT_CANCELS = 4  # then the formula as written loses digits too
# Every symbol is near 1 in the bulk, so coefficients are the sizes of terms there. A root that is
# so many times smaller than the rest would leave a nearly double zero.
_WEAK_ROOT_RATIO = 1000


def without_square_roots(
    condition: Condition, algebra: RatioAlgebra, *, cancels: bool
) -> Condition:
    """The same condition, unless squaring would lose more digits than it saves."""
    try:
        squared = _squared(condition, algebra)
    except TooManyTerms:
        return condition
    max_degree = _MAX_SQUARED_DEGREE_IF_IT_CANCELS if cancels else _MAX_SQUARED_DEGREE
    for made in set(polynomials_in(squared)).difference(polynomials_in(condition)):
        degrees = [exponent_in(made.degrees, atom) for atom in algebra.symbols.atoms]
        if max(degrees, default=0) > max_degree or algebra.symbols.hidden_in(made):
            return condition
    return squared


def _squared(condition: Condition, algebra: RatioAlgebra) -> Condition:
    def squared_test(test: SignTest) -> Condition:
        if not any(map(algebra.symbols.hidden_in, test.factors)):
            return test
        holds: Condition = test.sign > 0
        for factor in test.factors:  # each one that is negative turns the answer round
            holds = chosen(_is_positive_by_squares(factor, algebra), holds, negated(holds))
        return holds

    return with_each_test(condition, squared_test)


def _is_positive_by_squares(polynomial: Polynomial, algebra: RatioAlgebra) -> Condition:
    """That it is positive, without its last root if that can go. Earlier roots go next."""
    symbol = max(polynomial.symbols)
    root = algebra.symbols.opaque.get(symbol)
    powers = polynomial.by_powers(symbol)
    if not isinstance(root, Radical) or list(powers) != [0, Fraction(1, 2)]:
        return has_plus_sign(polynomial)
    a, b = powers.values()
    if b.largest * _WEAK_ROOT_RATIO < a.largest:
        return has_plus_sign(polynomial)
    # The radical s is its base over the largest coefficient of that.
    lead_of_a = algebra.difference_past_rounding(
        (a * a).times(root.base.largest), b * b * root.base
    )
    a_is_positive = is_positive(algebra.factored(a))
    b_is_positive = is_positive(algebra.factored(b))
    if not lead_of_a:  # the terms have one size, so they cancel unless they have one sign
        return _squared(all_of([a_is_positive, b_is_positive]), algebra)
    a_is_larger = is_positive(algebra.factored(lead_of_a))
    return _squared(chosen(a_is_larger, a_is_positive, b_is_positive), algebra)
