"""The order that a plan predicts, and the reason that it gives where there is no triple."""

import math

import pytest
from spelled import channel
from support import N, R, told

import mealgebra as me
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.planning.orders import NOT_ME, order_text, predict
from mealgebra.planning.state_counts import COUNTLESS, crowd_states


@pytest.mark.parametrize(
    ("written", "order"),
    [
        ("N(2) + N(3)", 2 + 3),
        ("N(2) | N(3)", 3 * 4 - 1),
        ("N(2) & N(3)", 2 * 3),
        ("N(2) | N(2) | N(2)", math.comb(5, 2) - 1),
        ("kth_strongest([A, B, C], 2)", 4),
        ("where(A > 1, N(2), N(3))", 2 + 3),
        ("where(A > 1, N(2), 0) + B", 2 + 1),
        ("kth_strongest([where(A > 1, B, C), D, E], 2)", 7),
        ("((A - A) & B) | C", 1),
        ("(A | B) - (A & B) / 2", 3),
        ("(A | B) - (A & B)", 2),
        ("(A + 2 * B) | (B + C)", 6),
        ("(A - 2 * B) | (2 * B - A)", 2),
    ],
)
def test_the_order_is_known_before_the_triple(written, order):
    Z = channel(written)
    assert Z.explain().order == Z.lower(form="product").order == order


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("A + LogNormal(4)", "its transform is not rational"),
        ("A * B", "the transform of a product is not rational"),
        ("A / B", "the transform of a ratio is not rational"),
        ("af(A, B)", "the transform of a ratio is not rational"),
        ("sqrt(A)", "the transform of a power is not rational"),
        ("A + 1", "a constant shifts a law"),
        ("where(A > 1, A, B)", "a threshold puts a jump in a density"),
        ("(A | B) - A", "it has mass at zero"),
        ("where(A > 1, B, 0)", "it has mass at zero"),
        ("((S := where(A > 1, B, 0)) | C) - (S & C)", "laws with an edge or a mass"),
        ("A / A", "it has mass at a point"),
        ("A & 0", "it has mass at zero"),
        ("kth_strongest([where(A > 1, B, 0), C, D], 2)", "a rank of terms that can be zero"),
    ],
)
def test_why_there_is_no_triple(written, cause):
    with pytest.raises(me.NotMatrixExponentialError, match=cause):
        channel(written).lower()


def test_a_mass_at_zero_leaves_no_order():
    assert channel("where(A > 1, B, 0)").explain().order is None


def test_what_cancels_altogether_is_refused_as_it_was_written():
    with pytest.raises(me.NotPositiveError, match="A - A has all its mass at zero"):
        channel("A - A").lower()


@pytest.mark.parametrize(
    ("order", "words"),
    [
        (None, "none"),
        (NOT_ME, "none"),
        (COUNTLESS, "more than 1e+299"),
        (10**15, "about 1.00e+15"),
        (10**15 - 1, "999999999999999"),
    ],
)
def test_an_order_in_words(order, words):
    assert order_text(order) == words


@pytest.mark.parametrize(
    ("phases", "count", "states"),
    [
        (3, 4, 15),
        (10**200, 1, 10**200),
        (10**200, 2, COUNTLESS),
        (10**100, 2, math.comb(10**100 + 1, 2)),
        (10**7, 10**7, COUNTLESS),
    ],
)
def test_the_ways_to_spread_like_branches(phases, count, states):
    assert crowd_states(phases, count) == states


def test_an_absurd_order_saturates():
    Z = me.kth_strongest([N(1000, mean) for mean in range(1, 200)], 2)
    assert "more than 1e+299" in told(Z)


def test_an_order_above_the_limit_names_its_part():
    A, B = N(3, name="A"), N(3, 2, name="B")

    def refusal(Z, limit):
        with pytest.raises(me.LimitError) as raised:
            Z.lower(max_order=limit)
        return str(raised.value)

    alone = refusal(A | B, 10)
    assert "A | B has predicted order 15, above" in alone
    assert "has predicted order 15 (the whole has 16)" in refusal((A | B) + R(), 10)
    # The first stage of this race has 9 states, though it is solved away and leaves 6.
    assert "which shares A and B, has predicted order 9" in refusal((A | B) - (A & B), 8)


def test_an_empty_sum_does_not_annul_the_order_around_it():
    least = Minimum.of([(Sum.of([]), 1), (N(3)._node, 1)])
    assert predict(least)[least] == 3
