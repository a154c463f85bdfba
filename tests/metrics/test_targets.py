"""The searches for a gain and for a rate: their answers are checked, and their refusals true."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from support import N, R, close

import mealgebra as me

X, Y = R(10), R(2)


def decibels(gain):
    return 10 * np.log10(gain)


@pytest.mark.parametrize("mean", [1e-14, 1e-4, 1e14])
def test_a_relay_whose_outage_is_flat_around_the_start(mean):
    def excess(snr):
        root = 2 * math.sqrt(2) / snr
        return 0.99 - root * math.exp(-2 / snr) * scipy.special.k1(root)

    def relay(g):
        return me.amplify_forward(g * R(mean), g * R(mean))

    needed = me.required_gain_db(me.outage, relay, 0.01, threshold=1)
    close(needed, decibels(scipy.optimize.brentq(excess, 10, 1e4) / mean), 1e-9)


@pytest.mark.parametrize("mean", [1e-60, 1e-14, 1e14, 1e60])
def test_models_of_any_scale(mean):
    quantile = scipy.special.gammaincinv(50, 1e-3) / 50 * mean
    close(me.required_gain_db(me.outage, N(50, mean), 1e-3, threshold=1), -decibels(quantile))
    close(me.achievable_rate(me.outage, N(50, mean), 1e-3, unit="nat"), np.log1p(quantile), 1e-9)


def test_information_of_a_large_scale():
    rate = me.achievable_rate(
        me.harq_loss, R(1e14), 0.5, combining="information", max_transmissions=1
    )
    close(rate, 1e14 * math.log(2), 1e-9)


@pytest.mark.parametrize("side", [1, -1])
def test_noise_at_a_flat_end_is_no_turn(side):
    def metric(gain_db):
        return scipy.special.expit(side * gain_db - 100) + 1e-13 * (1 + np.cos(gain_db))

    close(me.required_gain_db(metric, None, 0.5), side * 100)


@pytest.mark.parametrize(
    ("ask", "best"),
    [
        (lambda: me.required_gain_db(me.outage, me.where(Y > 1, X, 0), 0.1, threshold=1), 0.393469),
        (lambda: me.achievable_rate(me.outage, me.where(Y > 1, X, 0), 0.1), 0.393469),
        (lambda: me.required_gain_db(me.ber, X, 0.6), 0.5),
        (lambda: me.required_gain_db(me.harq_throughput, X, 3, rate=2), 2),
        (lambda: me.required_gain_db(me.ergodic_capacity, X, 1, power="inversion"), 0),
        # The model fails at large gains, but only after its outage has settled.
        (
            lambda: me.required_gain_db(
                me.outage, lambda g: g**2 * X / (g**2 * Y + 1), 0.1, threshold=1
            ),
            0.166667,
        ),
    ],
)
def test_a_target_past_a_floor_cannot_be_reached(ask, best):
    with pytest.raises(me.MEError, match=rf"^Relax .* cannot be reached, .* is {best},"):
        ask()


def test_a_target_on_a_floor_has_no_single_answer():
    def metric(gain_db):
        return 0.25 + 10 ** (-gain_db / 10) - 1e-14

    with pytest.raises(me.MEError, match="levels off"):
        me.required_gain_db(metric, None, 0.25)
    with pytest.raises(me.MEError, match="levels off"):
        me.required_gain_db(me.outage, X, 1, threshold=1)
    close(me.required_gain_db(metric, None, 0.25 + 1e-7), 70, 1e-7)
    close(me.required_gain_db(me.outage, X, -np.expm1(-0.01), threshold=1), 10)


def test_a_model_that_fails_far_out_is_followed_to_its_limit():
    needed = me.required_gain_db(me.outage, lambda g: g**4 * R(1e-90), 1e-9, threshold=1)
    close(needed, decibels(1e90 / -np.log1p(-1e-9)) / 4)
    needed = me.required_gain_db(me.outage, lambda g: math.exp(g) * R(1e-70), 0.5, threshold=1)
    close(needed, decibels(math.log(1e70 / math.log(2))))


@pytest.mark.parametrize("threshold", [1, 1e30])
def test_a_search_that_was_cut_short_does_not_say_never(threshold):
    with pytest.raises(me.AccuracyError, match=r"^Rescale .* was not found"):
        me.required_gain_db(me.outage, lambda g: g**4 * R(1e-90), 1e-30, threshold=threshold)


@pytest.mark.parametrize("side", [1, -1])
def test_a_limit_on_either_side(side):
    def metric(gain_db):
        if side * gain_db > 130:
            raise OverflowError
        return 10 ** (-side * gain_db / 10)

    close(me.required_gain_db(metric, None, 10**-12.8), side * 128)
    with pytest.raises(me.AccuracyError, match="was not found"):
        me.required_gain_db(metric, None, 1e-14)
    with pytest.raises(me.MEError, match="cannot be reached"):  # the limit is on the other side
        me.required_gain_db(metric, None, 1e200)


def test_only_the_side_that_nears_the_target_is_followed():
    asked = []

    def metric(gain_db):
        asked.append(float(gain_db))
        return 10 ** (-gain_db / 10)

    close(me.required_gain_db(metric, None, 1e-25), 250)
    assert min(asked) == -10


def test_a_turn_on_the_side_that_led_away():
    def metric(gain_db):
        return np.where(gain_db < -100, 0.01, 0.3 - 0.1 * np.tanh(gain_db / 10))

    with pytest.raises(me.MEError, match="both rises and falls"):
        me.required_gain_db(metric, None, 0.1)


def test_a_dip_between_the_trials_is_not_called_unreachable():
    def metric(gain_db):
        return 1 - 0.9 * np.exp(-(((gain_db - 112) / 10) ** 2)) - 1e-5 * np.tanh(gain_db)

    with pytest.raises(me.MEError, match="both rises and falls"):
        me.required_gain_db(metric, None, 0.5)


def test_no_targets():
    assert me.required_gain_db(me.outage, X, [], threshold=1).shape == (0,)


def test_a_call_that_is_at_fault_says_so():
    with pytest.raises(me.MEError, match=r"^Pass a function"):
        me.required_gain_db(me.outage, me.amplify_forward(X, Y), 0.01, threshold=1)
    with pytest.raises(me.AccuracyError, match="NaN"):
        me.required_gain_db(lambda gain_db: np.nan, None, 0.01)


def test_a_jump_over_the_target_warns_and_lands_on_the_safe_side():
    def capped(g):
        return g * (X & 7)

    with pytest.warns(me.AccuracyWarning, match=r"jumps over target=0\.8, from 1 to 0\.5034"):
        needed = me.required_gain_db(me.outage, capped, [0.8, 0.1], threshold=20)
    close(needed, decibels([20 / 7, -2 / np.log(0.9)]), 1e-9)
    assert me.outage(capped, 20, gain_db=needed[0]) < 0.8
    with pytest.warns(me.AccuracyWarning, match="jumps over"):
        rate = me.achievable_rate(me.outage, X & 7, 0.8)
    close(rate, 3, 1e-9)
    assert me.outage(X & 7, rate=rate) < 0.8


@pytest.mark.parametrize(("shape", "mean"), [(1, 1e-11), (300, 1e-12), (300, 1e-3)])
def test_a_peak_between_the_trials_is_not_called_unreachable(shape, mean):
    x = N(shape, mean)
    with pytest.raises(me.MEError, match="both rises and falls"):
        me.required_gain_db(me.probability, lambda g: (g * x > 1) & (g * x < 2), 0.2)
