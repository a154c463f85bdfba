"""The triple of an expression in which a part can be zero."""

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from support import N, R, close

import mealgebra as me

OPEN = np.exp(-1)  # the chance that the gate lets its branch through


def gated():
    return me.where(R() > 1, R(2), 0)


def integral(function, high=np.inf):
    return scipy.integrate.quad(function, 0, high, epsabs=0, epsrel=1e-12)[0]


@pytest.mark.parametrize("shape", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_like_branch_counts_in_a_maximum_with_a_part_that_can_be_zero(shape, count):
    branch = scipy.stats.gamma(shape, scale=1 / shape)

    def cdf(z):
        return branch.cdf(z) ** count * (1 - OPEN * np.exp(-z / 2))

    Z, z = me.maximum([*N(shape).copies(count), gated()]), np.array([0.01, 1.3, 9])
    close(Z.lower().cdf(z), cdf(z))
    close(Z.mean(), integral(lambda z: 1 - cdf(z), 80))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_like_branch_counts_in_a_minimum_with_a_part_that_can_be_zero(count):
    branch = scipy.stats.gamma(2, scale=1 / 2)
    Z = me.minimum([*N(2).copies(count), gated()]) + R(3)
    least = integral(lambda z: branch.sf(z) ** count * OPEN * np.exp(-z / 2))
    close(Z.lower().mean(), least + 3)
