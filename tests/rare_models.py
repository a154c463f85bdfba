"""Rare failures whose chances are known in closed form. Each is named for what makes it hard."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.special
from support import N, R

import mealgebra as me


class Rare(NamedTuple):
    metric: Any
    model: Any
    settings: dict
    exact: Any

    def simulated(self, seed, draws):
        return me.simulate(
            self.metric, self.model, draws=draws, down_to=1e-12, random_state=seed, **self.settings
        )


def fade(z):
    return -np.expm1(-np.asarray(z, float))


def either(p, q):
    return p + q - p * q


def unlike(count, m=1):
    return [N(m, 1 + i / count) for i in range(count)]


def outage(Z, thresholds, exact):
    thresholds = np.array(thresholds)
    return Rare(me.outage, Z, {"threshold": thresholds}, exact(thresholds))


def rare_models():
    A, B, C = R(), R(), R()
    gamma = scipy.special.gammainc
    means = 1 + np.arange(64) / 64
    blocked = fade(5e-3)
    gains = 10.0 ** np.arange(0, 9, 2)
    return {
        "a sum of twelve": outage(me.mrc(R().copies(12)), [3, 1.1, 0.6], lambda z: gamma(12, z)),
        "the best of twelve": outage(
            me.maximum(R().copies(12)), [0.4, 0.2], lambda z: fade(z) ** 12
        ),
        "64 ways to fail": outage(
            me.minimum(unlike(64)), [1e-7, 1e-11], lambda z: fade(z * (1 / means).sum())
        ),
        "a floor behind high diversity": outage(
            me.mrc(R().copies(16)) & R(2e9),
            [3, 2, 1],
            lambda z: either(gamma(16, z), fade(z / 2e9)),
        ),
        "a floor behind a narrow law": outage(
            N(400) & R(1e9), [0.8, 0.5], lambda z: either(gamma(400, 400 * z), fade(z / 1e9))
        ),
        "four blockages at once": outage(
            me.mrc(me.where(R() > 5e-3, N(40), 0) for _ in range(4)), [0], lambda z: z + blocked**4
        ),
        "a cap that nearly always holds": outage(
            me.mrc(R().copies(12)) & 3, [2, 1], lambda z: gamma(12, z)
        ),
        "events of unlike scales": Rare(
            me.probability,
            (A < 1e-9) | (B > 21) | ((C > 10) & (A > 11)),
            {},
            1e-9 + 2 * math.exp(-21),
        ),
        "a narrow window": Rare(
            me.probability, (A > 1) & (A < 1 + 1e-8) & (B < 0.1), {}, 1e-8 / math.e * fade(0.1)
        ),
        "a rare condition": Rare(me.probability, A + B > 30, {"given": A > 12}, 19 * math.exp(-18)),
        "an interference floor": Rare(
            me.outage,
            lambda g: g * A / (1 + 1e-9 * g * B),
            {"threshold": 1, "gain_db": 10 * np.log10(gains * 1e3)},
            (fade(1e-3 / gains) + 1e-9) / (1 + 1e-9),
        ),
        "new branches at each gain": Rare(
            me.outage,
            lambda g: R(g) | (R(g) & R(g)),
            {"threshold": 1, "gain_db": [10, 30, 50]},
            fade([0.1, 1e-3, 1e-5]) * fade([0.2, 2e-3, 2e-5]),
        ),
        "an error floor from a rare state": Rare(
            me.ber,
            me.mixture([N(100), R(1e-4)], [1 - 1e-9, 1e-9]),
            {"modulation": "dbpsk", "gain_db": [10, 20]},
            ((1 + np.array([0.1, 1])) ** -100 + 1e-9 / (1 + np.array([1e-3, 1e-2]))) / 2,
        ),
        "a capacity that is seldom there": Rare(
            me.ergodic_capacity,
            me.where(A > 20, B, 0),
            {"unit": "nat"},
            math.exp(-19) * scipy.special.exp1(1),
        ),
    }
