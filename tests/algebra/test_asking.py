"""Sweeps, simulation, refusals and slips."""

import numpy as np
import pytest
from support import N, R, close, named

import mealgebra as me

GAINS_DB = np.array([0.0, 10, 25])
GAINS = 10 ** (GAINS_DB / 10)

METRICS = {
    "outage": lambda z, **rest: me.outage(z, 2, **rest),
    "ber": me.ber,
    "ser": lambda z, **rest: me.ser(z, "16qam", **rest),
    "capacity": me.ergodic_capacity,
    "outage capacity": lambda z, **rest: me.outage_capacity(z, 0.1, **rest),
    "arq": lambda z, **rest: me.arq_throughput(z, 1, **rest),
    "harq": lambda z, **rest: me.harq_throughput(z, 1, max_transmissions=2, **rest),
}


@pytest.mark.parametrize("name", METRICS)
def test_a_function_is_asked_at_each_gain(name):
    ask, x = METRICS[name], N(2)
    close(ask(lambda g: g * x, gain_db=GAINS_DB), ask(x, gain_db=GAINS_DB))
    swept = ask(lambda g: g * x / (0.1 * g * x + 1), gain_db=GAINS_DB)
    close(swept, [ask(g * x / (0.1 * g * x + 1)) for g in GAINS])


def test_a_function_broadcasts_with_thresholds():
    found = me.outage(lambda g: g * R() + 1, [[2], [4]], gain_db=GAINS_DB)
    close(found, -np.expm1(-np.array([[1], [3]]) / GAINS))


def test_a_gain_outside_a_formula_with_a_constant_is_ambiguous():
    relay = me.amplify_forward(R(), R())
    with pytest.raises(me.MEError, match="lambda g"):
        me.outage(relay, 1, gain_db=[0, 10])
    close(me.outage(R() * R(), 1, gain_db=10), (R() * R()).cdf(0.1))


def test_a_condition():
    x = R(10)
    found = me.probability(lambda g: g * x < 1, given=x < 5, gain_db=GAINS_DB)
    close(found, np.expm1(-0.1 / GAINS) / np.expm1(-0.5))
    with pytest.raises(me.MEError, match="no probability"):
        me.probability(x < 1, given=x < 0)


@pytest.mark.parametrize(
    ("metric", "settings"),
    [
        (me.outage, {"threshold": 1}),
        (me.outage, {"rate": 1, "interference": R(0.5)}),
        (me.ber, {"modulation": "16qam"}),
        (me.ser, {"modulation": "8psk"}),
        (me.ergodic_capacity, {"unit": "nat"}),
    ],
)
def test_simulation_agrees_and_its_error_is_its_spread(metric, settings):
    def model(g):
        return me.amplify_forward(g * R(2), g * N(2, 3))

    settings = {**settings, "gain_db": [0, 10]}
    exact = metric(model, **settings)
    runs = [me.simulate(metric, model, draws=2000, random_state=i, **settings) for i in range(60)]
    scores = np.array([(run.value - exact) / run.error for run in runs])
    assert (abs(scores.mean(0)) < 0.55).all()
    assert (abs(scores.std(0) - 1) < 0.35).all()


def test_simulation_does_not_claim_what_it_has_not_seen():
    for metric, settings in ((me.outage, {"threshold": 1}), (me.ber, {})):
        settings = {**settings, "gain_db": np.arange(25, 70, 3)}
        exact = metric(R(), **settings)
        for seed in range(30):
            found = me.simulate(metric, R(), draws=3000, random_state=seed, **settings)
            assert (abs(found.value - exact) < 4 * found.error).all()


def test_simulation_is_seeded_and_keeps_shared_branches():
    x = R()
    first, second = (me.simulate(me.probability, x > 2, given=x > 1, random_state=4) for _ in "12")
    assert first.value == second.value
    assert abs(first.value - np.exp(-1)) < 4 * first.error


def test_a_large_core_is_refused_and_the_advice_works():
    users = [N(1.5, name=f"U{i}") for i in range(5)]
    Z = sum(a * b for a, b in zip(users, users[1:] + users[:1], strict=True))
    with pytest.raises(me.LimitError, match=r"me.simulate\(me.outage, Z, threshold=1\)"):
        Z.cdf(1)
    draws = np.random.default_rng(0).gamma(1.5, 1 / 1.5, (5, 400_000))
    found = me.simulate(me.outage, Z, threshold=1, draws=50_000, random_state=0)
    assert abs(found.value - ((draws * np.roll(draws, 1, 0)).sum(0) < 1).mean()) < 5 * found.error


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda x, y: x > 1 & y > 1, r"\(X > 1\) & \(Y > 1\)"),
        (lambda x, y: 1 < x < 2, "parentheses"),
        (lambda x, y: x if x > y else y, r"where\(event, a, b\)"),
        (lambda x, y: max(x, y), r"A \| B"),
        (lambda x, y: (x > 1) * y, "where"),
        (lambda x, y: (x > 1) & y, "parentheses|comparison"),
        (lambda x, y: me.where(x, y, 0), "comparison"),
        (lambda x, y: me.probability(x), "comparison"),
        (lambda x, y: me.probability(x == y), "=="),
        (lambda x, y: me.ber(x > 1), "event|Event"),
        (lambda x, y: x > [1, 2], "not supported|one number"),
    ],
)
def test_a_slip_says_what_to_write(slip, advice):
    with pytest.raises(TypeError, match=advice):
        slip(*named("XY"))
