"""Rician and Hoyt fading."""

import math

import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import close, log_quadrature

import mealgebra as me


@pytest.mark.parametrize("k", [0, 0.01, 1, 10, 100])
def test_rician_against_the_noncentral_chi_square(k):
    Z, rate = me.Rician(k, 2), (1 + k) / 2

    def density(z):
        x = 2 * np.sqrt(k * rate * z)
        return rate * np.exp(x - k - rate * z) * scipy.special.i0e(x)

    z = np.array([1e-30, 1e-8, 1e-3, 0.3, 1, 2, 2.5])
    close(Z.pdf(z), density(z), 1e-8)
    close(Z.cdf(z), [log_quadrature(density, x * 1e-14, x) for x in z], 1e-8)
    close(Z.cdf(z[3:]), scipy.stats.ncx2(2, 2 * k, scale=0.5 / rate).cdf(z[3:]), 1e-8)
    close(
        me.ber(Z, "dbpsk", gain_db=20),
        rate / (rate + 100) * math.exp(-100 * k / (rate + 100)) / 2,
        1e-8,
    )
    assert me.diversity_order(Z) == 1
    close(me.outage_asymptote(Z, 1e-6), 1e-6 * rate * math.exp(-k))


@pytest.mark.parametrize("q", [1, 0.8, 0.3, 0.1, 0.02])
def test_hoyt_against_its_transform(q):
    s, Z = np.array([1e-3, 1, 1e4, 1e12]), me.Hoyt(q, 3)
    close(Z.laplace(s), (1 + 6 * s + (6 * s * q / (1 + q * q)) ** 2) ** -0.5)
    assert me.diversity_order(Z) == 1


def test_a_looser_tolerance_is_smaller_and_honest():
    rough, z = me.Rician(5, tol=1e-4), np.linspace(0, 8, 400)
    close(rough.cdf(z[1:]), scipy.stats.ncx2(2, 10, scale=1 / 12).cdf(z[1:]))
    measured = abs(rough.lower().cdf(z) - scipy.stats.ncx2(2, 10, scale=1 / 12).cdf(z)).max()
    assert 0.3 * rough.approximation.error < measured <= rough.approximation.error <= 1e-4
    assert rough.lower().order < me.Rician(5).lower().order
    for bad, cause in [
        (lambda: me.Rician(-1), "linear"),
        (lambda: me.Hoyt(2), "1/q"),
        (lambda: me.Rician(1, tol=0), "tol"),
    ]:
        with pytest.raises(me.MEError, match=cause):
            bad()
