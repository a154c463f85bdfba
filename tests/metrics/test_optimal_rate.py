"""The best rate, against closed forms and a dense search."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from definitions import GAINS, GAINS_DB, MODELS, each_model
from support import N, R, close, law_a, law_b

import mealgebra as me
from mealgebra.errors import silenced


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
    with silenced():  # the grid runs past 1e-50, where a tail that oscillates is extrapolated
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


@pytest.mark.parametrize(("weight", "mean"), [(1e-3, 1e40), (1e-40, 1e90)])
def test_the_optimum_may_lie_far_below_the_mean(weight, mean):
    best = me.optimal_rate(me.mixture([R(1), R(mean)], [1 - weight, weight]), unit="nat")
    rates = np.linspace(0.5, 0.7, 20_001)
    close(best.throughput, (rates * ((1 - weight) * np.exp(-np.expm1(rates)) + weight)).max(), 1e-9)


def test_the_optimum_may_lie_far_above_the_bulk():
    law = me.LogNormal(40)
    rates, sigma = np.geomspace(1e-3, 1e-1, 100_001), 4 * math.log(10)
    passed = scipy.special.ndtr(-(np.log(np.expm1(rates) * 1e20) + sigma**2 / 2) / sigma)
    best = me.optimal_rate(law, gain_db=-200, unit="nat")
    close(best.throughput, (rates * passed).max(), 1e-9)


def test_the_optimum_just_before_a_sum_of_unlike_masses():
    # Up to a rate of 1 + 0.3, two transmissions fail only if both bring 0.3.
    p = math.exp(-1)
    best = me.optimal_rate(me.where(R() > 1, 1, 0.3), max_transmissions=2, combining="information")
    close([best.rate, best.throughput], [1.3, 1.3 * (1 - (1 - p) ** 2) / 2], 1e-9)


def test_the_optimum_before_a_mode_narrower_than_a_cell():
    spike = me.from_distribution(scipy.stats.uniform(3.01, 1e-5))
    best = me.optimal_rate(me.mixture([spike, R(30)], [0.9, 0.1]))
    close(best.throughput, np.log2(4.01) * (0.9 + 0.1 * np.exp(-3.01 / 30)), 1e-6)


def test_incremental_redundancy_on_a_link_that_is_seldom_up():
    x, p = R(10), math.exp(-7)
    best = me.optimal_rate(me.where(x > 70, x, 0), max_transmissions=2, combining="ir")
    close(best.rate, np.log2(71), 1e-3)
    close(best.throughput, np.log2(71) * p, 1e-3)


def test_incremental_redundancy_with_masses():
    best = me.optimal_rate(me.where(R(2) > 1, 3, 1.1), max_transmissions=2, combining="ir")
    close([best.rate, best.throughput], [2, 2 / (2 - math.exp(-0.5))], 1e-8)


@pytest.mark.parametrize("cap", [0.3, 1, 3])
def test_a_best_rate_at_a_mass_delivers_its_throughput(cap):
    # At these gains the best rate is just what the cap carries, and a little more carries nothing.
    capped, gain_db = R(100) & cap, np.arange(-10, 31, 5)
    best = me.optimal_rate(lambda g: g * capped, gain_db=gain_db)
    expected = np.log2(1 + 10 ** (gain_db / 10) * cap) * math.exp(-cap / 100)
    close(best.throughput, expected, 1e-9)
    close(me.arq_throughput(lambda g: g * capped, best.rate, gain_db=gain_db), expected, 1e-9)
