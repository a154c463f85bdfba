"""Laws with a second peak, too rare to show in a total and too narrow to be met by chance."""

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from support import N, close

import mealgebra as me
from mealgebra.laws.tables.valleys import cut_at_valleys


def with_mode(mean, weight, m=20.5):
    return me.mixture([N(m), N(4000.5, mean)], [1 - weight, weight])


@pytest.mark.parametrize("weight", [1e-12, 1e-40])
def test_a_rare_mode_passes_through_sums_and_products(weight):
    close((with_mode(1e-6, weight) + N(2.5, 1e-9)).cdf(1e-5), weight, 1e-9)
    close(((with_mode(1e-6, weight) & 2) * N(50.5)).cdf(1e-5), weight, 1e-9)
    close((with_mode(1e3, weight) * N(50.5)).sf(100), weight, 1e-9)
    close((N(50.5) / with_mode(1e-6, weight)).sf(1e5), weight, 1e-9)


def test_a_rare_mode_that_is_only_a_bump():
    main, rare = scipy.stats.gamma(2.5, scale=0.4), scipy.stats.gamma(40000.5, scale=20 / 40000.5)
    Z = me.mixture([N(2.5), N(40000.5, 20)], [1, 1e-19]) + N(2.5, 1e-14)
    close(Z.pdf(20), main.pdf(20) + 1e-19 * rare.pdf(20), 1e-9)


@pytest.mark.parametrize("cap", [None, 2])
def test_the_best_two_are_in_a_low_mode_only_if_all_are(cap):
    branches = [with_mode(1e-6, 1e-6) for _ in range(3)]
    Z = me.sum_of_strongest([x & cap if cap else x for x in branches], 2)
    close(Z.cdf(2e-5), 1e-18, 1e-8)


def test_the_best_three_count_the_branches_in_a_high_mode():
    Z = me.sum_of_strongest([with_mode(1e3, 1e-9) & 3e3 for _ in range(4)], 3)
    close(Z.sf([500, 1500, 2500]), scipy.stats.binom.sf(np.arange(3), 4, 1e-9), 1e-8)


def test_the_best_two_of_blocked_branches_with_a_bump():
    """Of three, one is left, or two; or all, and then the third is below the second, x."""
    main, rare = scipy.stats.gamma(2.5, scale=0.4), scipy.stats.gamma(40000.5, scale=20 / 40000.5)

    def density(x):
        return main.pdf(x) + 1e-18 * rare.pdf(x)

    def branch():
        return me.mixture([N(2.5), N(40000.5, 20), N(1) & 0], [0.5, 0.5e-18, 0.5])

    def given(x):
        return 6 * (1 + main.cdf(x)) * density(x) * density(20.2 - x)

    pairs, _ = scipy.integrate.quad(given, 0, 10.1, points=[0.2, 1], epsabs=0, epsrel=1e-10)
    Z = me.sum_of_strongest([branch() for _ in range(3)], 2)
    close(Z.pdf(20.2), (3 * density(20.2) + pairs) / 8, 3e-8)


def test_a_wide_shallow_valley_and_a_level_top_are_not_cut():
    """Each cut would multiply the cases of a sum of ranks."""
    level = me.from_distribution(scipy.stats.loguniform(1e-30, 1))
    for Z in (me.mixture([N(2.5), N(2.5, 30)], [0.5, 0.5]), level):
        table = Z._law.table
        assert len(table.peaks) > 1
        assert cut_at_valleys(table, -300) is table
