"""A sweep gives what its gains give one by one, whichever arguments are functions."""

import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import N, R, close

import mealgebra as me

X, Y, V, W = R(10), R(2), N(2, 3), R(5)


def either(plain, *functions):
    """A plain argument, a function that always gives it, or one of these functions."""
    return st.sampled_from([*functions, plain, lambda _: plain])


def switching(low, high):
    return lambda g: low if g < 50 else high


def fresh(g):
    return N(2, 3 * g)


LINEAR = either(X, lambda g: g * X, fresh, lambda g: g * X + V, switching(X, V))
SIGNAL = st.one_of(st.just(lambda g: me.amplify_forward(g * X, g * V)), LINEAR)
OTHER = either(Y, lambda g: g * Y, lambda g: R(1 + 1 / g))
INTERFERENCE = st.one_of(OTHER, st.none(), st.just(switching(None, Y)))
RATE = either(1.5, lambda g: 0.5 * np.log2(1 + g), switching(1, 2))
UNIT = either("nat", switching("bit", "nat"))
MODULATION = either("qpsk", switching("bpsk", "64qam"))
ANTENNAS = either(2, switching(1, 3))
HARQ = {
    "Z": LINEAR,
    "rate": RATE,
    "max_transmissions": either(2, switching(None, 3)),
    "combining": either("chase", switching("information", "chase")),
    "unit": UNIT,
}

ARGUMENTS = {
    "arq_throughput": {"Z": SIGNAL, "rate": RATE, "interference": INTERFERENCE, "unit": UNIT},
    "ber": {"Z": SIGNAL, "modulation": MODULATION},
    "bidirectional_relay_throughput": {
        "link_13": LINEAR,
        "link_32": OTHER,
        "link_23": either(V, fresh),
        "link_31": either(W, lambda g: g * W),
        "rate_12": RATE,
        "rate_21": RATE,
        "unit": UNIT,
    },
    "block_error_rate": {
        "Z": LINEAR,
        "rate": RATE,
        "blocklength": either(100, switching(50, 500)),
        "unit": UNIT,
    },
    "detection_probability": {
        "Z": LINEAR,
        "false_alarm": either(0.1, lambda g: 0.5 / (1 + g)),
        "time_bandwidth": either(5, switching(2, 7)),
    },
    "effective_capacity": {"Z": LINEAR, "theta": RATE, "unit": UNIT},
    "ergodic_capacity": {
        "Z": SIGNAL,
        "power": either("constant", switching("constant", "inversion")),
        "unit": UNIT,
    },
    "harq_loss": HARQ,
    "harq_throughput": HARQ,
    "harq_transmissions": HARQ,
    "mimo_2x2_outage": {"rate": RATE, "unit": UNIT},
    "mimo_capacity": {"n_tx": ANTENNAS, "n_rx": ANTENNAS, "unit": UNIT},
    "mimo_outage_asymptote": {"rate": RATE, "n_tx": ANTENNAS, "n_rx": ANTENNAS, "unit": UNIT},
    "mutual_information": {"signal": LINEAR, "noise": OTHER, "unit": UNIT},
    "optimal_rate": {
        "Z": LINEAR,
        "max_transmissions": either(1, switching(1, 2)),
        "combining": either("chase", switching("information", "chase")),
        "interference": st.sampled_from([None, lambda _: None]),
        "unit": UNIT,
    },
    "outage": {"Z": SIGNAL, "rate": RATE, "interference": OTHER | st.none(), "unit": UNIT},
    "outage_asymptote": {
        "Z": st.sampled_from([X, lambda g: g * X, fresh]),
        "rate": st.just(1.5),
        "unit": st.just("nat"),
    },
    "outage_capacity": {
        "Z": LINEAR,
        "probability": either(0.1, lambda g: 0.5 / (1 + g)),
        "unit": UNIT,
    },
    "pep": {
        "channels": either([X, V], lambda g: [g * X, g * V], lambda g: (x * g for x in (X, Y))),
        "weights": either([1, 2], lambda g: [1, 1 / g], switching(1, 3)),
    },
    "probability": {
        "event": st.sampled_from([lambda g: g * X < 1 + g * Y, lambda g: g * X < 3]),
        "given": st.none() | either(X < 5, lambda g: g * Y > 1, switching(None, Y < 1)),
    },
    "secrecy_capacity": {"main": LINEAR, "eavesdropper": OTHER, "unit": UNIT},
    "secrecy_outage": {"main": LINEAR, "eavesdropper": OTHER, "rate": RATE, "unit": UNIT},
    "ser": {"Z": SIGNAL, "modulation": MODULATION},
}
SIGNALS = {"Z", "main", "signal", "channels", "link_13", "link_32", "link_23", "link_31"}
# These are no function of one model at one gain, so each point is a sweep of its own.
NEED_THE_GAIN = {"mimo_2x2_outage", "mimo_capacity", "mimo_outage_asymptote", "outage_asymptote"}
OTHER_SPELLINGS = {"threshold", "threshold_db"}  # of a rate
GAINS_DB = st.sampled_from(
    [[0, 10, 20, 30], [30, -4, 30, 12.5, 0], [[25, 3], [-2, 19]], [20, 3], 23, [], [[]]]
)


def parameters(name):
    return set(inspect.signature(getattr(me, name)).parameters)


def test_no_metric_and_no_argument_is_left_out():
    functions = [name for name in me.__all__ if inspect.isfunction(getattr(me, name))]
    metrics = {name for name in functions if "gain_db" in parameters(name)} - {"plot_metric"}
    assert metrics == set(ARGUMENTS)
    for name in metrics:
        assert parameters(name) - OTHER_SPELLINGS == {*ARGUMENTS[name], "gain_db"}


def at_one_gain(name, arguments, decibels):
    """The metric of the arguments at this gain, which never passes through a sweep."""
    metric, g = getattr(me, name), 10 ** (decibels / 10)
    if name == "outage_asymptote":
        return metric(**arguments, gain_db=decibels)
    fixed = {"gain_db": decibels} if name in NEED_THE_GAIN else {}
    for key, value in arguments.items():
        if callable(value):
            fixed[key] = value(g)
        elif key in SIGNALS:
            fixed[key] = [g * x for x in value] if isinstance(value, list) else g * value
        else:
            fixed[key] = value
    return metric(**fixed)


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_sweep_gives_what_its_gains_give(name, data):
    arguments, gains_db = data.draw(st.fixed_dictionaries(ARGUMENTS[name])), data.draw(GAINS_DB)
    found = getattr(me, name)(**arguments, gain_db=gains_db)
    points = [at_one_gain(name, arguments, x) for x in np.ravel(gains_db)]
    if name == "optimal_rate":
        np.testing.assert_array_equal(found.gain_db, gains_db)
        close(np.ravel(found.rate), [point.rate for point in points], 1e-8)
        found, points = found.throughput, [point.throughput for point in points]
    assert np.shape(found) == np.shape(gains_db)
    assert isinstance(found, float) == np.isscalar(gains_db)
    close(np.ravel(found), points, 1e-8)
