"""Models far too large for one matrix, threads and pickling. Times are in the benchmark."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
import scipy.special
import scipy.stats
from support import (
    N,
    R,
    close,
    exact_showpiece,
    law_b,
    log_quadrature,
    named,
    same_curves,
    showpiece,
)

import mealgebra as me

MEANS = np.geomspace(0.5, 2, 64)


def gamma_cdfs(m, means, z):
    return scipy.special.gammainc(m, m * np.asarray(z)[..., None] / means)


def bpsk_from_cdf(cdf, gain):
    return log_quadrature(
        lambda z: cdf(z) * np.sqrt(gain / z / np.pi) * np.exp(-gain * z) / 2,
        1e-9 / gain,
        800 / gain,
    )


def test_selection_among_64_unlike_branches():
    Z = me.maximum(N(3, mean) for mean in MEANS)

    def cdf(z):
        return gamma_cdfs(3, MEANS, z).prod(-1)

    z = np.geomspace(0.03, 30, 12)
    close(me.outage(Z, z), cdf(z))
    close(Z.sf(200), scipy.special.gammaincc(3, 600 / MEANS).sum())
    gains = np.array([-40, 0, 10, 25])
    close(
        me.ber(Z, "bpsk", gain_db=gains), [bpsk_from_cdf(cdf, g) for g in 10 ** (gains / 10)], 1e-9
    )
    capacity = log_quadrature(lambda z: (1 - cdf(z)) * 10 / (1 + 10 * z), 1e-16, 100)
    close(me.ergodic_capacity(Z, gain_db=10, unit="nat"), capacity)
    close(Z.mean(), log_quadrature(lambda z: 1 - cdf(z), 1e-16, 100))
    close(
        Z.laplace(1 + 1j),
        (1 + 1j) * log_quadrature(lambda z: cdf(z) * np.exp(-(1 + 1j) * z), 0.01, 60),
        1e-9,
    )
    assert me.diversity_order(Z) == 192
    assert Z.explain().order == 4**64 - 1
    assert "factored" in str(Z.explain())
    close(
        Z.laplace(-0.1),
        1 + log_quadrature(lambda z: (1 - cdf(z)) * np.exp(z / 10) / 10, 1e-16, 40),
        1e-9,
    )
    with pytest.raises(me.LimitError):
        Z.lower()


def test_nested_groups():
    groups = [MEANS, 2 * MEANS[::2], MEANS[::4]]
    a, b, c = (me.maximum(N(3, mean) for mean in group) for group in groups)
    Z = (a & 3 * b) | me.minimum([c, R(9)])

    def cdf(z):
        x, y, w = (gamma_cdfs(3, m, z).prod(-1) for m in (groups[0], 3 * groups[1], groups[2]))
        return (x + y - x * y) * (w - (1 - w) * np.expm1(-z / 9))

    close(Z.cdf([0.05, 1, 5]), cdf(np.array([0.05, 1, 5])))
    close(me.ber(Z, "bpsk", gain_db=15), bpsk_from_cdf(cdf, 10**1.5), 1e-9)


def test_direct_link_and_16_relays():
    first, second = MEANS[:16], 3 * MEANS[-16:]
    Z = N(2, 0.5) + me.maximum(N(2, a) & N(2, b) for a, b in zip(first, second, strict=True))

    def relays(z):
        x, y = gamma_cdfs(2, first, z), gamma_cdfs(2, second, z)
        return (x + y - x * y).prod(-1)

    def cdf(t):
        return log_quadrature(lambda u: 16 * u * np.exp(-4 * u) * relays(t - u), 1e-9 * t, t)

    z = np.array([1e-6, 0.01, 0.5, 2, 6])
    close(me.outage(Z, z), [cdf(t) for t in z])
    close(Z.cdf([0, 1e-300, 1e200]), [0, 0, 1])
    transform = log_quadrature(lambda z: 10 * np.exp(-10 * z) * relays(z), 1e-3, 80) / 3.5**2
    close(me.ber(Z, "dbpsk", gain_db=10), transform / 2)
    close(Z.cdf(Z.ppf(1e-9)), 1e-9)
    assert "convolution" in str(Z.explain())


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_convolution_in_both_tails(scale):
    means = [1, 2, 3, 4, 5, 6, 7, 8, 9]
    best = oracle.Exact(oracle.ONE - oracle.all_of([oracle.erlang(1, 2520 / m).cdf for m in means]))
    Z = N(2, 2520 * scale) + me.maximum(R(2520 / m) for m in means)
    assert "convolution" in str(Z.explain())
    exact = oracle.erlang(2, 2520 * scale) + best
    same_curves(
        Z, exact, 2520 * np.r_[np.geomspace(1e-20, 1, 6), np.array([3, 50, 300]) * max(1, scale)]
    )


def test_convolution_of_two_large_parts_and_one_with_signs():
    a, b = (me.maximum(R(mean * g) for mean in MEANS[:40:4]) for g in (1, 5))
    Z = a + b + law_b()
    for s in (0.1, 5):
        close(
            log_quadrature(lambda z, s=s: np.exp(-s * z) * Z.pdf(z), 0.05, 120, 12),
            Z.laplace(s),
            1e-9,
        )


def test_long_sums_use_sparsity():
    z = np.linspace(400, 2000, 9)
    same_curves((N(2, 1) ** 1024).lower(), oracle.erlang(2048, 1024), z)
    same_curves(N(2, 1) ** 1024, oracle.erlang(2048, 1024), z)
    # Means 1/n add up to the maximum of n iid branches.
    z = np.array([0.8, 2, 5, 8, 30])
    total = me.mrc(R(1 / n) for n in range(1, 1001))
    close(total.cdf(z), np.exp(1000 * np.log1p(-np.exp(-z))))
    close(total.sf(z), -np.expm1(1000 * np.log1p(-np.exp(-z))))


def test_long_sum_with_a_wide_spread():
    Z, z = N(300, 1e-4) + R(1e4), np.array([2e-4, 1, 1e4, 6e6])
    close(Z.sf(z), np.exp(-z / 1e4 - 300 * np.log1p(-1e-8 / 300)))


def test_harq_with_100_transmissions():
    rate = np.log2(1 + np.array([20, 150, 300, 500]))
    close(
        me.harq_loss(N(3, 3), rate, max_transmissions=100), scipy.stats.gamma(300).cdf(2**rate - 1)
    )
    mean, square = exact_showpiece().moment(1), exact_showpiece().moment(2)
    sent = me.harq_transmissions(showpiece(), rate[1], max_transmissions=100)
    close(sent, 150 / mean + square / 2 / mean**2)


def test_many_points_in_batches():
    z = np.random.default_rng(0).permutation(np.geomspace(1e-6, 500, 50_000))
    close((R(1) + R(0.5)).cdf(z), np.expm1(-z) ** 2)
    close(N(300, 300).lower().cdf(z), scipy.stats.gamma(300).cdf(z))
    close((R(1) | R(0.5)).cdf(z), np.expm1(-z) * np.expm1(-2 * z))


def test_pickle_keeps_sharing_and_drops_caches():
    a, b = named("AB")
    Z = (a + b) | (2 * a)
    before = len(pickle.dumps(Z))
    value = Z.cdf(1)
    assert len(pickle.dumps(Z)) == before
    Z2, a2, b2, triple = pickle.loads(pickle.dumps((Z, a, b, Z.lower())))
    close([Z2.cdf(1), triple.cdf(1)], value)
    close((Z2 - a2).cdf(1), (1 - np.exp(-1)) ** 2)
    close((a2 + b2).var(), 2)
    assert not triple.Q.flags.writeable


def test_pickle_drops_the_caches_of_closed_form_branches():
    G = N(2)
    before = len(pickle.dumps(G))
    me.outage(G, 1, interference=R(1))
    assert len(pickle.dumps(G)) == before


def test_harq_past_the_order_limit_builds_no_triple(monkeypatch):
    monkeypatch.setattr("mealgebra.evaluation.building.lower", lambda *_: pytest.fail("it lowered"))
    rate = np.log2(1 + np.array([1.8, 2, 2.1]))
    loss = scipy.stats.gamma(12_000, scale=1 / 6000).cdf(2**rate - 1)
    close(me.harq_loss(N(6000), rate, max_transmissions=2), loss, 1e-9)


def test_service_rate_over_several_batches():
    theta = np.linspace(1, 1e4, 10_000)
    close(me.effective_service_rate(N(500, 500).lower(), theta), 500 * np.log1p(theta) / theta)


def test_threads_share_one_channel():
    levels = np.geomspace(1e-3, 500, 48)
    for _ in range(5):
        Z = showpiece()
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda z, Z=Z: (Z.sf(z), Z.isf(Z.sf(z + 1))), levels))
        close(found, np.transpose([exact_showpiece().sf(levels), levels + 1]))


def test_import_is_light():
    heavy = ["scipy.stats", "scipy.optimize", "scipy.integrate", "matplotlib", "graphviz"]
    program = (
        "import sys, mealgebra as me; Z = me.Rayleigh() + me.Nakagami(2); me.ber(Z); Z.cdf(1);"
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
