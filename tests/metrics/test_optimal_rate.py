"""The best rate, against closed forms and a dense search."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from definitions import GAINS, GAINS_DB, MODELS, each_model
from support import N, R, close, law_a, law_b

import mealgebra as me


def test_optimal_rate_for_rayleigh():
    best = me.optimal_rate(R(1), gain_db=GAINS_DB, unit="nat")
    rate = scipy.special.lambertw(GAINS).real
    close(best.rate, rate, 1e-9)
    close(best.throughput, rate * np.exp(-np.expm1(rate) / GAINS))
    close(me.optimal_rate(R(1), gain_db=12).rate, rate[3] / math.log(2), 1e-9)


@each_model
@pytest.mark.parametrize(
    "protocol", [{}, {"max_transmissions": 3}, {"max_transmissions": None}, {"interference": R(2)}]
)
def test_optimal_rate_against_a_dense_search(model, protocol):
    Z = MODELS[model][0]
    metric = me.harq_throughput if "max_transmissions" in protocol else me.arq_throughput
    best = me.optimal_rate(Z, gain_db=GAINS_DB, **protocol)
    rates = np.log2(1 + GAINS[:, None] * np.geomspace(1e-3, 1e4, 500))
    values = metric(Z, rates, gain_db=GAINS_DB[:, None], **protocol)
    for i, j in enumerate(values.argmax(1)):
        found = scipy.optimize.minimize_scalar(
            lambda rate, i=i: -metric(Z, rate, gain_db=GAINS_DB[i], **protocol),
            bracket=rates[i, j - 1 : j + 2],
        )
        close(best.throughput[i], -found.fun, 1e-9)
        close(best.rate[i], found.x, 1e-4)


def test_stationary_points_need_not_be_optima():
    points = me.stationary_rates(law_b(), [0.8, 1], unit="nat")
    close(10 ** (points.gain_db / 10), [176.2452420, 74.00560544], 1e-8)
    close(points.throughput, [2.036170362, 1.745394163], 1e-8)
    best = me.optimal_rate(law_b(), gain_db=points.gain_db, unit="nat")
    close(best.throughput, [3.453894525, 2.700910026], 1e-8)
    assert np.isnan(me.stationary_rates(R(1), 2).rate)
    interfered = me.stationary_rates(1.5 * law_a(), 0.2, interference=law_b(), unit="nat")
    close(interfered.rate, 2.657924286, 1e-9)


@pytest.mark.parametrize("limit", [3, None])
def test_stationary_curve_of_harq_passes_through_the_optimum(limit):
    best = me.optimal_rate(N(2), max_transmissions=limit, gain_db=10)
    close(
        me.stationary_rates(N(2), (2**best.rate - 1) / 10, max_transmissions=limit).gain_db,
        10,
        1e-8,
    )
