"""Formulas that are multiplied out, against their values as they are written."""

import math
from fractions import Fraction

import pytest
from support import named

import mealgebra as me
from mealgebra.graph.walks import postorder
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import NotWritten, TooManyTerms
from mealgebra.piecewise.quotients import MultiplyingOut, Quotient

A, B = named("AB")
X, Y, ONE = Polynomial.symbol(0), Polynomial.symbol(1), Polynomial.constant(1)


def multiplied_out(channel):
    expander = MultiplyingOut()
    given = {branch._node: expander.symbol(branch._node) for branch in (A, B)}
    return expander.quotient_of(postorder(channel._node), given), expander


@pytest.mark.parametrize(
    ("channel", "expected"),
    [
        (A / (B + 1) - 0.5 * B / (A + 2), 4 / 10 - 4.5 / 6),
        (me.amplify_forward(A / (B + 1), B), 3.6 / 10.4),
        (me.power(A - B, 3) / me.power(A + 1, 2), -5),
        (me.sqrt(4 * A / B) + A / B, 4 / 3 + 4 / 9),
    ],
)
def test_a_quotient_has_the_value_of_its_formula(channel, expected):
    (above, below), expander = multiplied_out(channel)
    point = {A._node: 4, B._node: 9}

    def value(polynomial):
        return sum(
            coefficient * math.prod(point[x] ** e for x, e in expander.factors_of(term).items())
            for term, coefficient in polynomial.terms.items()
        )

    assert value(above) / value(below) == pytest.approx(expected, rel=1e-14)


def test_powers_of_one_symbol_cancel():
    quotient, _ = multiplied_out(A * B / B - A)
    assert not quotient.above


def test_like_denominators_are_not_multiplied():
    assert Quotient(X, Y + ONE).plus(Quotient(Y, Y + ONE)) == Quotient(X + Y, Y + ONE)


@pytest.mark.parametrize("channel", [me.sqrt(A + B), A | B])
def test_a_positive_part_that_is_no_ratio_is_a_symbol(channel):
    quotient, expander = multiplied_out(channel)
    (monomial,) = quotient.above.terms
    (symbol,) = expander.factors_of(monomial)
    assert symbol not in (A._node, B._node)


@pytest.mark.parametrize("channel", [me.sqrt(A - B), (A - B) | 0, 1 / (A * B - B * A)])
def test_any_other_is_declined(channel):
    with pytest.raises(NotWritten):
        multiplied_out(channel)


def test_too_many_terms_are_given_up():
    with pytest.raises(TooManyTerms):
        multiplied_out(me.power(A + B + 1, 40))


def test_only_terms_that_differ_by_rounding_tie():
    nearly = X.times(3 * Fraction(0.1)) + Y.times(2) + ONE
    assert nearly.minus_past_rounding(X.times(Fraction(0.3)) + Y) == Y + ONE


def test_the_content_of_a_multiple_with_whole_coefficients():
    polynomial = (X * Y).times(Fraction(1, 2)) - (X * X).times(Fraction(3, 4))
    assert polynomial.made_whole().content() == (-1, (1,), X.times(3) - Y.times(2))


def test_a_root_needs_a_base_that_is_known_to_be_positive():
    half = Fraction(1, 2)
    for base in (X + Y, Polynomial.constant(-4) * X):
        with pytest.raises(NotWritten):
            MultiplyingOut().power(Quotient(base), half)
