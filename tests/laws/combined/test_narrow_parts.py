"""Products, ratios and relays of narrow, shifted and inverted laws, against their definitions."""

import numpy as np
import pytest
import scipy.stats
from support import N, R, close, log_quadrature

import mealgebra as me


def rician(k, mean):
    return scipy.stats.ncx2(2, 2 * k, scale=mean / (2 * k + 2))


def averaged(law, function):
    return log_quadrature(
        lambda x: law.pdf(x) * function(x), *law.ppf([1e-15, 1 - 1e-15]), panels=12
    )


@pytest.mark.parametrize(("k", "mean"), [(1000, 21.5), (3e4, 0.00633), (1e6, 1e14), (1e6, 1e-3)])
def test_a_narrow_law_over_a_wide_one(k, mean):
    Z = (1 + me.Rician(k, mean)) / (1 + N(3, 67.5))
    below = scipy.stats.gamma(3, scale=22.5)
    for q in (1e-12, 0.5, 0.999):
        z = Z.ppf(q)
        close(averaged(rician(k, mean), lambda x, z=z: below.sf((1 + x) / z - 1)), q, 1e-9)


def test_a_wide_law_over_a_narrow_one():
    Z = (1 + R(8.68)) / (1 + me.Rician(3e4, 0.00633))
    expected = averaged(rician(3e4, 0.00633), lambda y: np.exp((1 - 300 * (1 + y)) / 8.68))
    close(Z.sf(np.full(2000, 300.0)), expected, 1e-9)


def test_a_wide_law_plus_a_narrow_ceiling():
    Z = R(0.933) + 4 / (1 + 5 / me.Rician(1e6, 0.014))
    close(Z.sf(20), averaged(rician(1e6, 0.014), lambda y: np.exp((4 * y / (y + 5) - 20) / 0.933)))


@pytest.mark.parametrize("mean", [1e-14, 1e8, 1e14])
def test_beside_a_ceiling(mean):
    H, gaps = R(mean), 2.0 ** -np.arange(1, 46, 4)
    Z = 0.8 * H / (0.2 * H + 1) * (1 / (1 + R(1 / mean)))
    for z in [*(4 - gaps)[gaps * mean > 0.1], min(mean, 1)]:
        # Given the second branch y, the first must pass a threshold.
        def chance(y, z=z):
            threshold = 5 * z * (1 + y) / (4 - z - z * y)
            return np.exp(-y * mean - threshold / mean) * mean

        top = min((4 - z) / z * (1 - 1e-12), 100 / mean)
        close(Z.sf(z), log_quadrature(chance, 1e-32 * top, top, panels=6000), 1e-9)


@pytest.mark.parametrize("gain", [1e-14, 1, 1e4, 1e14])
def test_a_relay_of_capped_hops(gain):
    Z = me.amplify_forward(gain * (R() & 2), gain * (R() & 2))
    top = 4 * gain**2 / (4 * gain + 1)

    def needed(x):
        """What one hop must reach if the other is at x, both without the gain."""
        return top / 2 * (gain * x + 1) / (gain * x - top / 2) / gain

    both = log_quadrature(lambda x: np.exp(-x - needed(x)), needed(2), 2)
    close(Z.sf(top / 2), both + np.exp(-2 - needed(2)), 1e-9)
    close([Z.support()[1], me.probability(top <= Z), Z.sf(top)], [top, np.exp(-4), 0], 1e-9)


@pytest.mark.parametrize(("m", "mean"), [(0.05, 1), (1, 1e-14), (1, 1e12), (500, 1e11)])
def test_a_relay_of_a_bounded_hop_and_a_fading_one(m, mean):
    bounded, fading = scipy.stats.uniform(1e12, 1e12), scipy.stats.gamma(m, scale=mean / m)
    Z = me.amplify_forward(me.from_distribution(bounded), N(m, mean))
    for z in fading.ppf([1e-9, 0.5]):
        close(Z.cdf(z), averaged(bounded, lambda x, z=z: fading.cdf(z * (x + 1) / (x - z))), 1e-9)
    close(Z.mean(), log_quadrature(Z.sf, 1e-40, 2e12), 1e-6)


def test_a_stretch_that_a_shift_rounds_to_one_value():
    U = me.from_distribution(scipy.stats.uniform(0, 1))
    close(((1 + 1e-20 * U) * R()).sf(1), np.exp(-1))
    close(((1 + 1e-20 * (R() & 2)) * U).cdf(0.3), 0.3)
    close((1 + 1e-20 * U).mean(), 1)


def test_a_cliff_just_beside_a_kink():
    Z = (1 + R(0.04)) + 4 / (1 + 5 / N(2000, 3e8))
    short = scipy.stats.gamma(2000, scale=3e8 / 2000)
    close(Z.sf(5.1), averaged(short, lambda y: np.exp(-(0.1 + 20 / (y + 5)) / 0.04)), 1e-9)


def test_a_factor_that_is_nearly_a_number():
    U = me.from_distribution(scipy.stats.uniform(1, 1))
    close((U * (1 + 1e-10 * U.copy())).cdf([1.25, 1.9]), np.array([1.25, 1.9]) / (1 + 1.5e-10) - 1)


@pytest.mark.parametrize("weak", [1e-6, 1e-14])
def test_a_weak_term_beside_a_high_cap(weak):
    close((R(weak) + 1e10 * (R() & 1.5)).sf(1e10), np.exp(-1), 1e-9)


def test_a_mass_just_below_a_ceiling():
    Z = 4 / (1 + 5 / (8.5e8 * (R() | 0.5)))
    close(Z.cdf(Z.support()[0]), -np.expm1(-0.5))
    close(((Z | R(0.01)) * R()).sf(4), np.exp(-1), 1e-7)


def test_a_divisor_whose_kinks_are_close_to_one():
    U = me.from_distribution(scipy.stats.uniform(0, 1))
    Z = 1 / (R() * (1 + 7.7e-8 * (1 + U + U.copy())))
    close(Z.cdf(1), np.exp(-1 / (1 + 1.54e-7)))


def test_a_heavy_tail_under_a_small_gain_is_inverted():
    Z = me.amplify_forward(R(1e-7), N(3) / (1e8 * (N(0.6) & 1.5)))
    draws = Z.rvs(20_000, random_state=0)
    assert abs(Z.cdf(np.median(draws)) - 0.5) < 0.015


@pytest.mark.parametrize("threshold", [1e-20, 1, 40])
def test_a_factor_that_is_seldom_or_nearly_always_zero(threshold):
    """At the highest threshold, its mass at zero rounds to one."""
    Z = me.where(R() > threshold, R(), 0) * me.where(R() > 1e-20, N(2.5), 0) * me.Rician(1)
    zero = -np.expm1(-threshold - 1e-20)
    close([me.outage_asymptote(Z, 1), me.sqrt(Z).cdf(0)], zero)
