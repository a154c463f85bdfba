"""Formulas that are not ME: a curve of 41 points from a cold start, against simulating it."""

import functools
import operator

import numpy as np
from everyday import cold
from speed import duration
from support import N, R

import mealgebra as me

HEADINGS = ["curve", "time", "target", "`simulate`", "ratio"]
GAINS_DB = np.arange(41.0)


def two_atoms(g):
    x, y = g * N(2.5), g * me.Rician(3)
    return x * y / (x + y + 1) + 0.1 * x


def two_atoms_scaled():
    x, y = N(2.5), me.Rician(3)
    return x * y / (x + y) + 0.1 * x


def three_atoms(g):
    x, y, w = g * N(2.5), g * R(), g * N(2)
    return (x * y / (x + y + 1)) | (y * w / (y + w + 1) + 0.1 * x)


def relay(g):
    x, y = g * N(2.5), g * me.Rician(3)
    return x * y / (x + y + 1)


def impaired(g):
    x, y = g * N(2), g * N(2)
    return x * y / (0.0201 * x * y + 1.01 * x + 1.01 * y + 1)


def six_users(g):
    users = [g * N(2, 4.0**k) for k in range(6, 0, -1)]
    return functools.reduce(
        operator.or_, (x < 1 + sum(users[i + 1 :]) for i, x in enumerate(users))
    )


def surface():
    return me.coherent_sum((R() * R()).copies(1024)) / 1e7


OUTAGE = functools.partial(me.outage, threshold=3)
CASES = [
    ("relay: outage", OUTAGE, lambda: relay, 0.3),
    ("relay: BER", me.ber, lambda: relay, 2),
    ("impaired relay: outage", OUTAGE, lambda: impaired, 0.3),
    ("impaired relay: BER", me.ber, lambda: impaired, 2),
    ("core of two atoms: outage", OUTAGE, two_atoms_scaled, 0.3),
    ("core of two atoms: BER", me.ber, two_atoms_scaled, 2),
    ("the same with a constant, as a function: outage", OUTAGE, lambda: two_atoms, 0.3),
    ("the same with a constant, as a function: BER", me.ber, lambda: two_atoms, 2),
    ("core of three atoms, as a function: outage", OUTAGE, lambda: three_atoms, 5),
    ("successive cancellation of six users", me.probability, lambda: six_users, None),
    ("surface of 1,024 elements: BER", me.ber, surface, 1),
]


def rows():
    for name, metric, build, target in CASES:
        # The surface is drawn a hundredth as often, and its time is scaled up.
        draws = 10**4 if build is surface else 10**6
        ours = cold(lambda: metric(build(), gain_db=GAINS_DB))  # noqa: B023
        drawn = cold(lambda: me.simulate(metric, build(), draws=draws, gain_db=GAINS_DB))  # noqa: B023
        drawn *= 10**6 / draws
        shown = duration(target) if target else ""
        yield [
            name,
            duration(ours),
            shown,
            duration(drawn),
            f"{drawn / ours:.{0 if drawn > 10 * ours else 1}f}×",
        ]
