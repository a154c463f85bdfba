"""Events that are decided on cones, and near misses that are not linear."""

import math

import pytest
from spelled import agrees_with_draws, channel, rows
from support import R, close, told

import mealgebra as me
from mealgebra.graph.walks import leaves
from mealgebra.planning import linear_events
from mealgebra.planning.effort import TooLarge
from mealgebra.planning.linear_events import LinearEvent

LINEAR = {
    "inequalities": {
        "above": "A > B + 0.5",
        "below": "A < B + 0.5",
        "both": "(A > B) & (B + C > 3)",
        "either": "(A > B) | (B > 2 * C + 1)",
        "a complement": "~((A > B) & (B > 1))",
        "fractions": "A / 3 + 0.1 > B / 7",
    },
    "choices": {
        "on the greater side": "(A | 1) > B",
        "on the lesser side": "B > (A & 1)",
        "taken away": "C - (A | 1) > A - B",
        "below the line": "A / (B | 1) > 1",
        "above the line": "(A | 1) / (B + 1) > 1",
    },
    "denominators": {
        "a ratio": "A / (B + 1) > 0.3",
        "like ones": "1 + A / (B + 1) > C / (B + 1)",
        "like ones, with more to come": "A / (B + 1) + (C / (B + 1) | 1) > 2",
        "a common factor": "A * B > A * C + A",
        "terms that cancel": "(A + 1) * (B + 1) > A * B + 3",
    },
    # An inequality with equal sides holds, or fails, with a probability above zero.
    "ties": {
        "a side is a choice of the other, or equal": "((A | B) <= A) & (A > 1)",
        "a side is a choice of the other": "((A | B) < A) | (A > 1)",
        "two caps, or equal": "(A & 1) >= (B & 1)",
        "two caps": "(A & 1) > (B & 1)",
        "the complement of two caps": "~((A & 1) > (B & 1)) & (A > 0.5)",
        "a cap and its level, or equal": "((A & 1) >= 1) & (A > B)",
        "a cap and its level": "((A & 1) > 1) | (A > B)",
        "a floor and its level": "((A | 1) <= 1) & (A > B)",
        "one branch, or equal": "(A >= A) & (A > B)",
        "one branch": "(A > A) | (A > B)",
        "zeros, or equal": "(A - A >= B - B) & (A > B)",
        "zeros": "(A - A > B - B) | (A > B)",
    },
}

NOT_LINEAR = {
    "a product": "A * B > A + 1",
    "a square": "power(A, 2) > B",
    "unlike denominators": "A / (B + 1) + B / (A + 1) > 2",
    "a signed divisor": "C / (A - B) > 1",
    "a signed factor on a choice": "(A - 1) * (B | C) > 0",
    "a rank": "kth_strongest([A, B, A + 1], 2) > B",
    "a switch": "where(A > 1, A, B) > B",
    "copies of a choice": "maximum(copies(3, lambda: R() + 1)) > A",
}


@pytest.mark.parametrize(("heading", "written"), rows(LINEAR))
def test_a_linear_event_takes_cones(heading, written):
    assert "over the cones" in told(channel(written))
    agrees_with_draws(written)


# NumPy would let rounding decide these.
@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("(A + 1) * (B + 1) >= A * B + A + B + 1", 1),
        ("(A + 1) * (B + 1) > A * B + A + B + 1", 0),
        ("(A / (A + B) + B / (A + B) >= 1) & (A > B)", 1 / 3),
        ("3 * (A & 0.1) > (B & 0.3)", 0.6 * -math.expm1(-0.25)),
    ],
)
def test_sides_that_are_equal_on_paper(written, expected):
    close(me.probability(channel(written)), expected)


@pytest.mark.parametrize("written", NOT_LINEAR.values(), ids=NOT_LINEAR)
def test_a_near_miss_is_not_taken_for_linear(written):
    event = channel(written)._plan.simplified
    assert LinearEvent.of(event, leaves(event)) is None


def test_a_ratio_of_very_many_terms_is_given_up():
    shared = R().copies(3)
    factors = [sum(shared[:-1], start=shared[-1] + i) for i in range(1, 13)]
    event = (math.prod(factors) >= math.prod(reversed(factors)))._node
    assert LinearEvent.of(event, leaves(event)) is None


def test_an_event_of_too_many_cones_is_refused(monkeypatch):
    event = channel("(A > B) & (B > C) & (C > 1)")._node
    monkeypatch.setattr(linear_events, "MAX_EVENT_CONES", 3)
    with pytest.raises(TooLarge, match="more than 3 cones"):
        LinearEvent.of(event, leaves(event)).cones()
