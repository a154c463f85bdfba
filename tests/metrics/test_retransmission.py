"""Chase HARQ and relaying against the oracle."""

import math

import numpy as np
import oracle
from definitions import GAINS, GAINS_DB, MODELS, each_model
from support import N, R, close, law_a, law_b

import mealgebra as me


@each_model
def test_truncated_harq(model):
    Z, exact = MODELS[model]
    sums, level = [exact, exact**2, exact**3], 3 / GAINS
    sent = 1 + sums[0].cdf(level) + sums[1].cdf(level)
    settings = {"max_transmissions": 3, "gain_db": GAINS_DB}
    close(me.harq_loss(Z, 2, **settings), sums[2].cdf(level), 1e-9)
    close(me.harq_transmissions(Z, 2, **settings), sent, 1e-9)
    close(me.harq_throughput(Z, 2, **settings), 2 * sums[2].sf(level) / sent, 1e-9)
    close(me.harq_loss(Z, 2, max_transmissions=[1, 2, 3]), [s.cdf(3) for s in sums], 1e-9)


@each_model
def test_persistent_harq(model):
    Z, exact = MODELS[model]
    mean, square = exact.moment(1), exact.moment(2)

    def renewals(level):
        if level > 1000:
            return level / mean + square / 2 / mean**2
        with oracle.mp.workdps(40):
            inverse = oracle.mp.invertlaplace(
                lambda s: 1 / s / (1 - exact.pdf.transform(s)), level, degree=60 + int(15 * level)
            )
        return float(inverse.real)

    gains = GAINS_DB[GAINS_DB != -15]
    expected = np.array([renewals(3 / 10 ** (g / 10)) for g in gains])
    close(me.harq_transmissions(Z, 2, gain_db=gains), expected, 1e-9)
    close(me.harq_throughput(Z, 2, gain_db=gains), 2 / expected, 1e-9)
    assert me.harq_loss(Z, 2) == 0


def test_persistent_harq_of_erlang_sums():
    nats = math.log(3)
    close(me.harq_transmissions(law_a() ** 3, nats, unit="nat"), 1.617220247, 1e-9)
    close(me.harq_transmissions(R(1) ** 3, nats, unit="nat"), 1.340126008, 1e-9)


@each_model
def test_bidirectional_relaying(model):
    Z, exact = MODELS[model]
    other, sf = N(2, 3), oracle.erlang(2, 3).sf
    expected = sum(r * exact.sf(t / GAINS) * sf(t / GAINS) for r, t in ((1, 1), (2, 3))) / 3
    close(
        me.bidirectional_relay_throughput(Z, other, other, Z, 1, 2, gain_db=GAINS_DB),
        expected,
        1e-9,
    )
    shared = me.bidirectional_relay_throughput(Z, Z + other, Z, Z, 1, 2)
    close(shared, (exact.sf(1) + 2 * exact.sf(3)) / 3)


def test_relaying_known_answer():
    links = law_a(), law_b(), R(2), 3 * law_a()
    close(me.bidirectional_relay_throughput(*links, 0.4, 0.7, unit="nat"), 0.1342369621, 1e-9)
