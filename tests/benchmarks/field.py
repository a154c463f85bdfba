"""The named laws and metrics: a curve of 41 points from a cold start."""

from functools import partial

import numpy as np
from everyday import cold
from speed import duration
from support import N, R

import mealgebra as me

HEADINGS = ["curve", "an ME law", "a true law", "a ratio"]
SWEEP = {"gain_db": np.linspace(-20, 60, 41)}
TARGETS = np.geomspace(1e-9, 0.1, 41)

LAWS = [
    lambda: me.KappaMu(3, 1.5),
    lambda: me.KappaMu(3, 1.5, m=2.5),
    lambda: me.ShadowedRician(4, 2.5),
    lambda: me.EtaMu(0.3, 1.2),
    lambda: me.AlphaMu(3, 1.5),
    lambda: me.FisherF(2, 3.5),
    lambda: me.GammaGamma(4.2, 1.4),
    lambda: me.LogNormal(8),
]
MODELS = [lambda: R() + (N(2, 2) | N(3, 0.5)), LAWS[1], lambda: N(2.5) / (1 + R())]
METRICS = {
    "secrecy outage": lambda Z: me.secrecy_outage(Z, N(1.5), 1, **SWEEP),
    "secrecy capacity": lambda Z: me.secrecy_capacity(Z, N(1.5), **SWEEP),
    "block error rate": partial(me.block_error_rate, rate=1, blocklength=200, **SWEEP),
    "detection": partial(me.detection_probability, false_alarm=0.1, time_bandwidth=5, **SWEEP),
    "water-filling": partial(me.ergodic_capacity, power="waterfilling", **SWEEP),
    "truncated inversion": partial(me.ergodic_capacity, power="truncated inversion", **SWEEP),
    "BER of 16-DPSK": partial(me.ber, modulation="16dpsk", **SWEEP),
    "BER of 64 tones": partial(me.ber, modulation="64ncfsk", **SWEEP),
    "BER of 32-QAM": partial(me.ber, modulation="32qam", **SWEEP),
    "best rate, IR": partial(me.optimal_rate, max_transmissions=4, combining="ir", **SWEEP),
    "best rate, information": partial(
        me.optimal_rate, max_transmissions=4, combining="information", **SWEEP
    ),
    "gains for BER targets": lambda Z: me.required_gain_db(me.ber, Z, TARGETS),
    "rates for block error targets": lambda Z: me.achievable_rate(
        me.block_error_rate, 1e9 * Z, TARGETS, blocklength=200
    ),
}


def rows():
    me.detection_probability(R(), 0.1, time_bandwidth=1)  # the import of scipy.stats is not timed
    for name, ask in METRICS.items():
        yield [name, *(duration(cold(lambda: ask(model()))) for model in MODELS)]  # noqa: B023
    modes = cold(lambda: me.ber(me.eigenmode(n_tx=4, n_rx=8), **SWEEP))
    slowest = max(cold(lambda law=law: me.ber(law(), **SWEEP)) for law in LAWS)
    yield [
        "BER of the 4×8 eigenmode; of the slowest named law",
        duration(modes),
        duration(slowest),
        "",
    ]
    yield [
        "capacity of 64×64",
        duration(cold(lambda: me.mimo_capacity(n_tx=64, n_rx=64, **SWEEP))),
        "",
        "",
    ]
