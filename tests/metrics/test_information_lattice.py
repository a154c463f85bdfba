"""Sums on a lattice, against laws whose sums are known."""

import math

import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import R, close

from mealgebra.algebra.variable import law_in
from mealgebra.metrics.information_lattice import (
    Information,
    convolved,
    sums_of_copies,
    tilt_for_mean,
)


def poisson(mean, points=60):
    return scipy.stats.poisson.pmf(np.arange(points), mean)


def test_a_coarse_lattice_keeps_the_mass_and_the_mean():
    X = Information(law_in("Z", R(1)), gain=10)
    mean = math.exp(0.1) * scipy.special.exp1(0.1)
    masses = X.on_lattice(step=0.25, cells=40)
    close([X.mean, masses.sum(), 0.25 * np.arange(41) @ masses], [mean, 1, mean], 1e-7)


@pytest.mark.parametrize("count", [1, 2, 5, 6])
def test_sums_of_poisson_counts(count):
    sums = sums_of_copies(poisson(1.5), count)
    close(sums.last, poisson(1.5 * count))
    close(sums.earlier, sum(poisson(1.5 * n) for n in range(count)))


def test_endless_sums_of_a_coin_visit_each_point_equally():
    coin = np.r_[0.75, 0.25, np.zeros(30)]
    close(sums_of_copies(coin, math.inf).earlier, np.full(32, 4), 1e-10)


@np.errstate(divide="ignore")
def test_a_tilt_brings_a_far_tail_out_of_the_noise():
    masses = poisson(400, points=1200)
    tilt = tilt_for_mean(masses, 550)
    close(tilt, math.log(550 / 400), 1e-9)
    close(convolved(masses, masses, tilt=tilt)[1100], poisson(800, points=1200)[1100], 1e-9)
    assert convolved(masses, masses)[1100] == 0
