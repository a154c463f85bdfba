"""Functions of the gain whose numbers cancel, drift or set the threshold."""

import math

import numpy as np
import pytest
from scipy import special
from support import N, R, close

import mealgebra as me

X, Y, N2, N3, N20 = R(10), R(2), N(2), N(3), N(20)


def backed_by(first, fallback, chance):
    """The chance that the first serves is given, so the other's is a difference."""
    return lambda g: me.mixture([g * first, fallback(g)], [chance(g), 1 - chance(g)])


def decodes(g):
    return math.exp(-1 / g)


CANCELLING = {
    # The outage is about factor / g^order.
    "odds": (backed_by(N3, lambda g: Y, decodes), 1, -math.expm1(-1 / 2)),
    "a relay that may stay silent": (backed_by(X + Y, lambda g: g * X, decodes), 2, 1 / 8),
    "odds of a faint link": (
        backed_by(N3, lambda g: Y, lambda g: decodes(g / 1e14)),
        1,
        3.9346934e13,
    ),
    "a constant": (lambda g: g * X / (1 + g * (1 - g / (1 + g))), 1, 2 / 10),
    "a gain": (lambda g: g * X / (1 + g * (1 - g / (1 + g)) * Y), 1, 3 / 10),
    "a mean": (lambda g: g * X / (1 + g * R(1 - g / (1 + g))), 1, 2 / 10),
    "a scale": (lambda g: g * X / (1 + g * me.LogNormal(3, 1 - g / (1 + g))), 1, 2 / 10),
}


@pytest.mark.parametrize(("model", "order", "factor"), CANCELLING.values(), ids=CANCELLING)
def test_a_number_that_cancels_is_read_where_it_has_digits(model, order, factor):
    assert me.diversity_order(model) == order
    assert me.outage_asymptote(model, 1) == pytest.approx(factor, rel=1e-6)


def test_a_low_power_cancels_far_out():
    assert me.diversity_order(lambda g: g * X / (1 + g * (1 - math.exp(-(g**-0.5))) * Y)) == 0.5


@pytest.mark.parametrize("m", [4, 8])
def test_what_cancels_too_soon_is_refused_and_the_advice_helps(m):
    def plain(g):
        return me.mixture([g * N20, Y], [special.gammaincc(m, 1 / g), special.gammainc(m, 1 / g)])

    with pytest.raises(me.AccuracyError, match="do not cancel"):
        me.diversity_order(backed_by(N20, lambda g: Y, lambda g: special.gammaincc(m, 1 / g)))
    assert me.diversity_order(plain) == m


@pytest.mark.parametrize(
    "gain",
    [
        int,
        np.float32,
        lambda g: round(1.234 * g, 3),
        lambda g: g + min(g, 10.02),
        lambda g: g + 1 if g < 1002 else 2 * g,
    ],
    ids=["whole", "single precision", "rounded", "a kink", "a jump"],
)
def test_what_is_rough_without_cancelling(gain):
    assert me.diversity_order(lambda g: gain(g) * N20) == 20


def test_odds_that_underflow():
    def fails_with(chance):
        return lambda g: me.mixture([g * N20, Y], [1 - chance(g), chance(g)])

    assert me.diversity_order(fails_with(lambda g: (1 + g) ** -12)) == 12
    assert me.diversity_order(fails_with(lambda g: math.exp(-g / 2))) == 20


def test_a_form_or_a_range_may_end_among_close_gains():
    assert me.diversity_order(lambda g: (1 + g) * N20 if g > 1002 else X + Y) == 20
    assert me.diversity_order(lambda g: (g - 1002) * N20) == 20


def test_a_slope_that_turns_after_the_last_known_value_is_refused():
    """It is 20 until the outage is 1e-200, and then the interference takes over."""
    with pytest.raises(me.AccuracyError, match="has not converged"):
        me.diversity_order(lambda g: g * N20 / (1 + 1e-12 * g * math.log(2 + g) * Y))


@pytest.mark.parametrize("exponent", [-1, 1])
def test_a_logarithm_leaves_the_order_alone(exponent):
    assert me.diversity_order(lambda g: g * math.log(2 + g) ** exponent * N2) == 2


def test_a_threshold_that_moves_with_the_gain():
    """P(g·N2 < v) is about 2·(v/g)²."""
    decibels = np.array([[40], [80]])
    g, shares = 10.0 ** (decibels / 10), np.array([0.25, 0.5])
    expected = 2 * g ** (2 * shares - 2)
    for model in (N2, lambda g: g * N2):
        for way in (
            {"threshold": lambda g: g**shares},
            {"threshold_db": lambda g: 10 * shares * math.log10(g)},
            {"rate": lambda g: shares * math.log2(1 + g)},
            {"rate": lambda g: shares * math.log(g), "unit": lambda g: "nat"},
        ):
            close(me.outage_asymptote(model, gain_db=decibels, **way), expected)


def test_a_moving_threshold_on_a_relay_and_at_full_multiplexing():
    def relayed(g):
        return me.amplify_forward(g * X, g * Y)

    close(me.outage_asymptote(relayed, lambda g: g**0.3, gain_db=100), 0.6e-7)
    close(me.outage_asymptote(X, rate=lambda g: math.log2(1 + g)), -math.expm1(-1 / 10))


def test_a_moving_threshold_is_checked_as_a_plain_one_is():
    with pytest.raises(me.MEError, match="at least 0"):
        me.outage_asymptote(X, lambda g: -g)
    with pytest.raises(me.MEError, match="exactly one"):
        me.outage_asymptote(X, lambda g: g, rate=1)
    with pytest.raises(me.MEError, match="Pass a function"):
        me.outage_asymptote(X & 3, lambda g: g, gain_db=10)


def test_a_search_stops_at_the_end_of_a_function_s_domain():
    found = me.required_gain_db(me.outage, lambda g: math.sqrt(g - 0.5) * X, 0.3, threshold=1)
    close(found, 10 * math.log10(0.5 + (10 * math.log(0.7)) ** -2))


def test_a_gain_that_is_like_no_power_has_no_line():
    with pytest.raises(me.AccuracyError, match="faster than any power"):
        me.outage_asymptote(lambda g: math.exp(g) * X, 1)


def test_the_line_at_a_threshold_of_zero_is_the_mass_there():
    assert me.outage_asymptote(lambda g: g * X, 0) == 0
    close(me.outage_asymptote(lambda g: g * me.where(X > 10, Y, 0), 0), -math.expm1(-1))


def test_what_can_be_negative_has_no_order():
    with pytest.raises(me.NotPositiveError):
        me.diversity_order(lambda g: g * X - Y)


def test_the_order_of_a_linear_model_that_is_too_large_for_an_integral():
    ring = N(2.5).copies(6)
    assert me.diversity_order(sum(ring[i] | ring[i - 1] for i in range(6))) == 15


def test_a_model_that_is_nested_400_deep_has_its_order_derived():
    """Its last step takes the minimum with g·B, and all else is above 1."""
    A, B, C, D = (me.Rayleigh(mean) for mean in (1, 2, 3, 4))

    def model(g):
        Z = g * A
        for _ in range(100):
            Z = (((Z + g * C) | (g * D + 1)) + 1) & (g * B)
        return Z

    assert me.diversity_order(model) == 1
