"""Outage, diversity and interference against the oracle."""

import math

import numpy as np
import oracle
from definitions import GAINS, GAINS_DB, MODELS, each_model
from support import N, R, close, law_a, law_b, showpiece

import mealgebra as me


@each_model
def test_outage_and_its_asymptote(model):
    Z, exact = MODELS[model]
    expected = exact.cdf(3 / GAINS)
    for way in (
        {"threshold": 3},
        {"threshold_db": 10 * math.log10(3)},
        {"rate": 2},
        {"rate": math.log(4), "unit": "nat"},
    ):
        close(me.outage(Z, gain_db=GAINS_DB, **way), expected, 1e-9)
    close(me.outage_asymptote(Z, 3, gain_db=150), exact.cdf(3e-15))
    close(me.arq_throughput(Z, 2, gain_db=GAINS_DB), 2 * exact.sf(3 / GAINS), 1e-9)
    assert me.diversity_order(Z) == round(math.log10(exact.cdf(1e-20) / exact.cdf(1e-21)))


def test_diversity_order_is_structural():
    assert [me.diversity_order(Z) for Z in (law_a(), law_b(), law_a() + law_b())] == [1, 3, 4]
    assert me.diversity_order(me.mixture([R(1e30), N(5)], [1e-200, 1])) == 1
    assert me.diversity_order((R(1e-6) ** 400 + R(1e6)).lower()) == 401
    assert me.diversity_order(showpiece().lower(form="polynomial")) == 6
    tie = (N(2, 1) & N(2, 3) & N(3, 1)) + me.mixture([R(1), R(4)], [0.5, 0.5])
    E = oracle.erlang
    exact = (E(2, 1) & E(2, 3) & E(3, 1)) + oracle.mixed([E(1, 1), E(1, 4)], [1, 1])
    close(me.outage_asymptote(tie, 1e-14), exact.cdf(1e-14))


@each_model
def test_interference(model):
    Z, exact = MODELS[model]

    # For Rayleigh interference of mean 2, each term c·t^k·exp(-at) averages in closed form.
    def averaged(terms, level):
        mp, t = oracle.mp, oracle.mp.mpf(level)
        parts = (
            c * t**k * mp.exp(-a * t) * mp.ff(k, j) / (a * t + 0.5) ** (j + 1) / 2
            for (a, k), c in terms.items()
            for j in range(k + 1)
        )
        return float(mp.fsum(parts).real)

    settings = {"interference": R(2), "gain_db": GAINS_DB}
    close(me.outage(Z, 3, **settings), [averaged(exact.cdf, 3 / g) for g in GAINS], 1e-9)
    close(me.arq_throughput(Z, 2, **settings), [2 * averaged(exact.sf, 3 / g) for g in GAINS], 1e-9)
    # A Rayleigh signal reads the interferer's transform.
    success = [math.exp(-3 / g) * exact.laplace(3 / g) for g in GAINS]
    close(me.arq_throughput(R(1), 2, interference=Z, gain_db=GAINS_DB) / 2, success, 1e-9)


def test_interference_known_answers():
    close(me.outage(law_a(), 0.6, interference=law_b()), 0.7976472224, 1e-9)
    close(1 - me.outage(law_a(), 0.6, interference=R(2)), 0.1412385249, 1e-9)
    rate = math.log2(41)
    close(me.arq_throughput(law_a(), rate, interference=law_b()) / rate, 3.370970635e-39, 1e-9)


def test_a_branch_may_be_shared_with_the_interference():
    common = R(50)
    # 0.9·g·X < 3(1 + 0.1·X), so the gain is on the signal alone.
    gains = np.array([1, 10, 1000])
    lost = -np.expm1(-3 / (0.9 * gains - 0.3) / 50)
    settings = {"interference": 0.1 * common, "gain_db": 10 * np.log10(gains)}
    close(me.outage(0.9 * common, 3, **settings), lost)
    close(me.arq_throughput(0.9 * common, 2, **settings), 2 * (1 - lost))
