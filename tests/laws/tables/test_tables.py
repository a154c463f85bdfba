"""Sums and other trees by tables, against triples, closed forms and quadrature."""

import math

import numpy as np
import oracle
import pytest
import scipy.integrate
import scipy.special
import scipy.stats
from support import (
    N,
    R,
    close,
    law_b,
    log_quadrature,
    random_pair,
    same_curves,
    same_tails,
    shadowing,
)

import mealgebra as me
from mealgebra.planning import routes


def tabled(m, mean):
    """A gamma law that no rule and no formula knows to be one."""
    return me.from_distribution(scipy.stats.gamma(m, scale=mean / m))


@pytest.mark.parametrize("seed", range(24))
def test_random_trees_by_tables_match_their_triples(seed, monkeypatch):
    def leaf(rng):
        m, mean = int(rng.integers(1, 4)), 10 ** rng.uniform(-4, 4)
        return N(m, mean), oracle.erlang(m, mean)

    Z, exact = random_pair(np.random.default_rng(seed), 5, leaf)
    triple = Z.lower()
    monkeypatch.setattr(routes, "QUICK_ORDER", 0)
    monkeypatch.setattr(routes, "_CHUNK_ORDER", 0)
    Z, q = Z.copy(), np.geomspace(1e-200, 0.5, 12)
    assert "its triple," not in str(Z.explain())
    same_curves(Z, triple, np.r_[triple.ppf(q), triple.isf(q)], 1e-9)
    gains = np.array([-40, 0, 40])
    close(me.ber(Z, gain_db=gains), [exact.bpsk(g) for g in 10 ** (gains / 10)], 1e-9)
    close([Z.mean(), Z.var(), Z.moment(3)], [triple.mean(), triple.var(), exact.moment(3)], 1e-9)
    for metric in (me.ergodic_capacity, lambda *a, **k: me.effective_capacity(*a, 2, **k)):
        close(metric(Z, gain_db=gains), metric(triple, gain_db=gains), 1e-9)


@pytest.mark.parametrize("shapes", [(0.3, 0.3), (0.7, 1.5, 2.5), (0.05, 900.5), np.arange(8) + 0.7])
def test_sums_of_gamma_laws(shapes):
    gamma = scipy.stats.gamma(sum(shapes))
    same_tails(sum(N(m, m) for m in shapes), gamma)
    same_tails(sum(tabled(m, m) for m in shapes), gamma, depth=1e-200)


@pytest.mark.parametrize("spread_db", [3, 40, 80])
@pytest.mark.parametrize(("m", "n"), [(0.3, 2.5), (2.5, 0.7)])
def test_two_gamma_laws_far_apart(m, n, spread_db):
    rate = 10 ** (spread_db / 10)
    Z = N(m, m) + N(n, n / rate)
    z = np.r_[Z.ppf([1e-40, 1e-12, 0.1]), Z.isf([0.1, 1e-40])]
    with oracle.mp.workdps(30):
        mp = oracle.mp
        density = [
            rate**n
            * x ** (m + n - 1)
            * mp.exp(-x)
            * mp.hyp1f1(n, m + n, (1 - rate) * x)
            / mp.gamma(m + n)
            for x in map(mp.mpf, z)
        ]
    close(Z.pdf(z), np.array(density, float), 1e-9)


@pytest.mark.parametrize("spread_db", [6, 80])
def test_a_long_sum_by_inversion(spread_db):
    means = np.geomspace(1, 10 ** (spread_db / 10), 5)
    # Each term is Erlang, but its two halves come under gains that hide that from the rules.
    Z = me.mrc(N(m, m * mean * (1 + m * 1e-15)) for mean in means for m in (0.3, 1.7))
    exact = sum((oracle.erlang(2, 2 * mean) for mean in means[1:]), oracle.erlang(2, 2))
    assert "inversion" in str(Z.explain())
    same_curves(Z, exact, np.r_[Z.ppf([1e-200, 1e-40, 1e-9, 0.5]), Z.isf([1e-9, 1e-200])], 1e-9)


@pytest.mark.parametrize("count", [2, 3, 37, 1024, 10**5])
def test_copies_by_doubling(count):
    same_tails(tabled(0.9, 0.9) ** count, scipy.stats.gamma(0.9 * count))


def test_like_terms_become_a_power():
    G = tabled(1.5, 1.5)
    Z = sum(G.copies(100)) + tabled(0.5, 0.5)
    assert "like terms" in str(Z.explain())
    same_tails(Z, scipy.stats.gamma(150.5))
    a, *rest = (R(1) | R(2)).copies(4)
    for miss in (sum(rest) + 2 * a, sum(rest) + (R(1) | R(3)), (sum(rest) + a) | 9 * a):
        assert "like terms" not in str(miss.explain())


def test_ricians_of_one_scale_add_their_lines_of_sight():
    Z = me.mrc(me.Rician(k, 1 + k) for k in np.linspace(0.5, 20, 90))
    z = np.linspace(650, 1400, 9)
    same_curves(Z, scipy.stats.ncx2(180, 90 * 20.5, scale=0.5), z, 1e-9)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_sums_of_uniform_laws(count):
    U, exact = me.from_distribution(scipy.stats.uniform(1, 1)), scipy.stats.irwinhall(count)
    x = np.r_[2.0**-20, 0.001, np.linspace(0.25, count / 2, 9)]
    Z = me.mrc(U.copies(count))
    close([Z.cdf(count + x), Z.sf(2 * count - x)], exact.cdf(x), 1e-9)
    close(Z.pdf(count + x), exact.pdf(x), 1e-9)
    assert Z.support() == (count, 2 * count)
    close(me.ber(Z, "dbpsk", gain_db=10), ((math.exp(-10) - math.exp(-20)) / 10) ** count / 2, 1e-9)


def test_edges_among_smooth_laws():
    U, z = (
        me.from_distribution(scipy.stats.uniform(0, 1)),
        np.array([1e-12, 0.5, 0.999, 1.001, 3, 80]),
    )
    gamma = scipy.stats.gamma(0.3)
    density = np.where(z < 2, gamma.cdf(z) - gamma.cdf(z - 1), gamma.sf(z - 1) - gamma.sf(z))
    close((U + N(0.3, 0.3)).pdf(z), density, 1e-9)
    close((U | R(1)).cdf(z), np.minimum(z, 1) * -np.expm1(-z))
    close([(U | R(1)).mean(), (U & R(1)).mean()], [1.5 - math.exp(-1), math.exp(-1)], 1e-9)
    inner = scipy.integrate.quad(
        lambda x: min(x, 1) * -math.expm1(-x) * math.exp(x - 3), 0, 3, points=[1]
    )
    close(((U | R(1)) + R(1)).cdf(3), inner[0], 1e-9)
    capacity = scipy.integrate.quad(lambda x: math.exp(-x) * (1 - x) / (1 + x), 0, 1)[0]
    close(me.ergodic_capacity(U & R(1), unit="nat"), capacity, 1e-9)


@pytest.mark.parametrize("law", [shadowing(12), scipy.stats.betaprime(0.5, 0.7)])
def test_sums_with_heavy_tails(law):
    Z = me.from_distribution(law) ** 2
    for z in (law.ppf(1e-12), 1.0, 1e9, 1e15):
        density = 2 * log_quadrature(lambda x, z=z: law.pdf(x) * law.pdf(z - x), 1e-60, z / 2)
        close(Z.pdf(z), density, 1e-9)


def test_narrow_peaks_are_not_stepped_over():
    spikes = me.mixture([N(2000.5, 1e-3), tabled(0.5, 1), N(9000.5, 50)], [1e-4, 0.9, 0.0999])
    Z, s = spikes + N(500.5, 0.01), np.array([0.01, 1, 300])
    close(Z.expect(lambda z: np.exp(-s * z)), spikes.laplace(s) * (1 + s / 50_050) ** -500.5, 1e-9)


def test_a_density_that_touches_zero():
    Z, exact = law_b() + tabled(2, 1), oracle.oscillating() + oracle.erlang(2, 1)
    same_curves(Z, exact, np.array([1e-7, 0.3, 2 * np.pi / 7, 20, 85]), 1e-9)


def test_a_deep_tree():
    Z, triple = tabled(1, 1), R(1)
    for _ in range(40):
        Z, triple = (me.mixture([x + R(1), R(2)], [0.9, 0.1]) for x in (Z, triple))
    same_curves(Z, triple.lower(), np.array([1e-30, 1, 30, 400]), 1e-9)


def test_every_method_works_on_a_table():
    Z, gamma = tabled(1.2, 1.2) + tabled(1.3, 1.3), scipy.stats.gamma(2.5)
    close(
        [*Z.stats("mvsk"), Z.entropy(), Z.median()],
        [*gamma.stats("mvsk"), gamma.entropy(), gamma.median()],
        1e-9,
    )
    close(Z.laplace([0, 3, 1 + 2j, -0.5]), (1 + np.array([0, 3, 1 + 2j, -0.5])) ** -2.5, 1e-9)
    close([Z.logsf(500), Z.isf(1e-100), Z.pdf(0)], [gamma.logsf(500), gamma.isf(1e-100), 0], 1e-9)
    close(Z.expect(lambda z: (z > 1) & (z < 1.03)), gamma.cdf(1.03) - gamma.cdf(1), 1e-8)
    close(me.outage_asymptote(Z, 1e-3), 1e-3**2.5 / math.gamma(3.5), 1e-9)
    close(
        me.mutual_information(Z, tabled(1, 1), unit="nat"),
        scipy.stats.gamma(3.5).entropy() - 1,
        1e-9,
    )
    close(me.MatrixRayleigh(Z).mean(), math.gamma(3) / math.gamma(2.5), 1e-9)
    close(me.panter_dite(Z, 1), (math.gamma(1.5) * 3**1.5) ** 3 / math.gamma(2.5) / 12, 1e-9)
    with pytest.raises(me.AccuracyError, match="does not converge"):
        Z.laplace(-2)


@pytest.mark.parametrize(("power", "low"), [(0.05, 1e-12), (0.3, 1e-30), (0.7, 1e-100)])
def test_a_heavy_tail_times_a_factor_whose_least_value_is_tiny(power, low):
    """Far out, z / low overflows. There P(X·U > z) = P(X > z)·E[U^power]."""
    heavy, z = scipy.stats.betaprime(0.5, power), np.array([1e30, 1e200, 1e280, 1e299])
    Z = me.from_distribution(heavy) * me.from_distribution(scipy.stats.uniform(low, 1))
    close(Z.sf(z), heavy.sf(z) / (1 + power), 1e-9)
