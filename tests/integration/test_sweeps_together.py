"""A sweep that is taken as one integral gives what its points give one at a time."""

import numpy as np
import pytest
from support import N, R, close

import mealgebra as me
from mealgebra.metrics import sweeps

GAINS_DB = np.array([-15, 0, 7, 30, 65])
X, Y, W = N(2.5), me.Rician(3), R(2)
af = me.amplify_forward

TOGETHER = {
    "a relay": lambda g: af(g * X, g * Y),
    "branches made anew": lambda g: af(N(2, g), me.Rician(3, 2 * g)),
    "a core": lambda g: g * X * Y / (X + Y + 1 / g) + 0.1 * g * X,
    "a compound atom": lambda g: g * (X | W) / (g * Y + 1),
    "a multiple": lambda g: g * me.where(X > 1, X, W),
    "multiples of each branch": lambda g: g * X + (R(g) | g * Y) + (g * W) ** 2,
    "the square of the gain": lambda g: (g * X) * (g * Y) + g * g * W,
}
NEAR_MISSES = {
    "one branch without the gain": lambda g: g * X + W,
    "a threshold without the gain": lambda g: me.where(g * W > 1, g * X, 0),
    "a cap far out": lambda g: (g * X) & 1e6,
    "a shape that changes": lambda g: N(1 + np.log1p(g), g),
    "an exponent that changes": lambda g: me.power(g * X, 1 + 1 / (1 + g)),
    "a structure that changes": lambda g: g * X + g * W if g > 2 else g * X | g * W,
    "sharing that changes": lambda g: af(g * W, g * (W if g > 2 else W.copy())),
    "copies": lambda g: af(g * X, g * W) ** 2,
    "a mixture": lambda g: me.mixture([g * X, W], [0.5, 0.5]),
    "the best of two relays": lambda g: af(g * X, g * Y) | af(g * W, R(g)),
    "relays with a common hop": lambda g: af(g * X, g * Y) | af(g * X, g * W),
    "a difference": lambda g: (g * X - 1) | 0,
}
QUESTIONS = [
    lambda Z, **gain: me.outage(Z, [[0.5], [4]], **gain),
    lambda Z, **gain: me.ber(Z, "16qam", **gain),
    me.ergodic_capacity,
]


@pytest.mark.filterwarnings("ignore::mealgebra.AccuracyWarning")
@pytest.mark.parametrize("name", TOGETHER | NEAR_MISSES)
def test_a_sweep_equals_its_points(name, monkeypatch):
    model = (TOGETHER | NEAR_MISSES)[name]
    points = [model(10 ** (x / 10)) for x in GAINS_DB]
    if name in TOGETHER:
        monkeypatch.setattr(sweeps, "_one_by_one", lambda *_: pytest.fail("taken one by one"))
    for ask in QUESTIONS[: 3 if name in TOGETHER else 2]:
        close(ask(model, gain_db=GAINS_DB), np.hstack(list(map(ask, points))), 1e-8)


def test_events_and_interference():
    def fails(g):
        return ~((g * X / (g * W + 1) > 1) & (g * W > 1)) | (g * Y < 0.1)

    gains = 10 ** (GAINS_DB / 10)
    close(me.outage(fails, gain_db=GAINS_DB), [me.probability(fails(g)) for g in gains], 1e-9)
    found = me.outage(X, 1, interference=lambda g: g * W, gain_db=GAINS_DB)
    close(found, [me.outage(g * X, 1, interference=g * W) for g in gains], 1e-9)


def test_a_point_past_the_depth_of_the_integral_is_still_exact():
    gains = np.array([1, 1e10, 1e30, 1e50])
    found = me.probability(lambda g: (g * N(2) < 1) & (g * R() < 1), gain_db=10 * np.log10(gains))
    close(found, N(2).cdf(1 / gains) * R().cdf(1 / gains))


def test_what_can_be_negative_is_still_refused():
    for ask in QUESTIONS:
        with pytest.raises(me.NotPositiveError):
            ask(lambda g: g * X - 1, gain_db=GAINS_DB)


def test_multiples_in_law_may_differ_in_what_they_share():
    def signal(g):
        return g * (W if g > 2 else W.copy())

    expected = [me.outage(signal(10 ** (x / 10)), 1, interference=W) for x in GAINS_DB]
    close(me.outage(signal, 1, interference=W, gain_db=GAINS_DB), expected, 1e-9)
