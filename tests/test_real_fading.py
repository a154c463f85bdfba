"""Laws that are not ME, and measured data."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from support import N, R, anywhere, close, log_quadrature, same_curves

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
    measured = abs(rough.cdf(z) - scipy.stats.ncx2(2, 10, scale=1 / 12).cdf(z)).max()
    assert 0.3 * rough.approximation.error < measured <= rough.approximation.error <= 1e-4
    assert rough.lower().order < me.Rician(5).lower().order
    for bad, cause in [
        (lambda: me.Rician(-1), "linear"),
        (lambda: me.Hoyt(2), "1/q"),
        (lambda: me.Rician(1, tol=0), "tol"),
    ]:
        with pytest.raises(me.MEError, match=cause):
            bad()


SOURCES = {
    "shadowing 8 dB": (scipy.stats.lognorm(0.8 * math.log(10)), 13),
    "shadowing 3 dB": (scipy.stats.lognorm(0.3 * math.log(10), scale=1e5), 16),
    "Weibull": (scipy.stats.weibull_min(1.5), 12),
    "heavy Weibull": (scipy.stats.weibull_min(0.7, scale=1e-3), 14),
    "Nakagami 2.5": (scipy.stats.gamma(2.5, scale=0.4), 7),
    "Nakagami 0.6": (scipy.stats.gamma(0.6), 16),
}


@pytest.mark.parametrize(("source", "order"), SOURCES.values(), ids=SOURCES)
def test_approximation_against_its_source(source, order):
    Z = me.approximate(source)
    z = np.geomspace(source.ppf(1e-6), source.isf(1e-9), 7001)
    misses = abs(Z.cdf(z) - source.cdf(z))
    assert misses.max() <= 1e-4
    assert (misses / source.cdf(z)).max() <= 0.01
    close(
        [Z.approximation.error, Z.approximation.relative_error],
        [misses.max(), (misses / source.cdf(z)).max()],
        0.02,
    )
    assert len(Z.lower().to_phase_type()[0]) <= order
    for g in np.array([1, 10, 30]) / source.median():
        expected = log_quadrature(
            lambda z, g=g: scipy.special.ndtr(-np.sqrt(2 * g * z)) * source.pdf(z), 1e-30, 1e3 / g
        )
        assert (
            abs(me.ber(Z, "bpsk", gain_db=10 * math.log10(g)) - expected) < 0.01 * expected + 1e-8
        )


def test_new_interface_and_other_tolerances():
    source, z = scipy.stats.exp(scipy.stats.Normal(sigma=1.0)), np.geomspace(1e-3, 1e3, 999)
    orders = []
    for tol in (1e-2, 1e-4, 1e-6):
        Z = me.approximate(source, tol=tol)
        with anywhere():
            assert abs(Z.cdf(z) - source.cdf(z)).max() <= tol
        orders.append(Z.lower().order)
    assert orders[0] < orders[1] < orders[2]
    assert me.approximate(scipy.stats.gamma(4)).lower().order == 4


@pytest.mark.parametrize(
    ("source", "error", "cause"),
    [
        (scipy.stats.lognorm(0.1), me.AccuracyError, "max_order=8 cannot reach tol=0.0001.*off by"),
        (scipy.stats.norm(5), me.MEError, "can be negative"),
        (scipy.stats.poisson(3), me.MEError, "not continuous"),
        (scipy.stats.gamma([1, 2]), me.MEError, "one valid value"),
        (scipy.stats.gamma(-1), me.MEError, "one valid value"),
        (scipy.stats.gamma, TypeError, "with its parameters"),
        ([1.0, 2.0], TypeError, "fit"),
    ],
)
def test_what_cannot_be_approximated(source, error, cause):
    with pytest.raises(error, match=cause):
        me.approximate(source, max_order=8)


def test_an_approximation_says_that_it_is_one():
    G = me.approximate(scipy.stats.gamma(2.5), name="G")
    Z = 2 * G + (R(1) | G.copy()) ** 2
    assert (R(1) + N(2)).approximation is None
    close(Z.approximation.error, 3 * G.approximation.error)
    assert "G approximates gamma(2.5)" in str(Z.explain())
    for view in (Z.draw().source, Z.draw(simplified=True).source, repr(Z.lower())):
        assert "approximate" in view
    for law in (G, Z, Z.lower(), G.lower().minimal()):
        with pytest.raises(me.AccuracyError, match="not the true diversity order"):
            me.diversity_order(law)
    assert me.diversity_order(me.from_triple(*G.lower())) in (1, 2, 3)


def two_states(rng, n):
    return np.where(rng.random(n) < 0.3, rng.exponential(0.2, n), rng.gamma(8, 2.5, n))


@pytest.mark.parametrize(
    "draw",
    [
        two_states,
        lambda rng, n: rng.lognormal(0, 1.5, n),
        lambda rng, n: 1e7 * rng.noncentral_chisquare(2, 12, n),
        lambda rng, n: rng.lognormal(-9, 0.025, n),
    ],
    ids=["two states", "shadowing", "Rician", "tight"],
)
def test_fit_on_held_out_samples(draw):
    rng = np.random.default_rng(0)
    Z, held_out = me.fit(draw(rng, 50_000)), draw(rng, 50_000)
    with anywhere():
        assert scipy.stats.kstest(held_out, Z.cdf).statistic < 0.012
    close(Z.cdf(np.quantile(held_out, 0.005)), 0.005, 0.3)
    close(Z.mean(), held_out.mean(), 0.08)
    assert "BIC" in str(Z.approximation)


def test_fit_finds_the_true_order_and_is_deterministic():
    samples = two_states(np.random.default_rng(1), 20_000)
    triple = me.fit(samples).lower()
    assert triple.order == 9
    with anywhere():
        same_curves(me.fit(samples), triple, np.array([1e-9, 1, 500]))
    close(
        me.effective_service_rate(me.fit(samples), [0, 50]),
        me.effective_service_rate(triple, [0, 50]),
    )
    for same in (
        list(samples),
        pd.Series(samples[::-1]),
        pd.Series(samples, dtype="Float64"),
        iter(samples),
        pd.DataFrame({"snr": samples}),
    ):
        assert (me.fit(same).lower().Q == triple.Q).all()
    with pytest.warns(me.AccuracyWarning, match="max_order=4"):
        assert me.fit(samples, max_order=4).lower().order <= 4


@pytest.mark.parametrize(
    "quantise",
    [
        lambda z: 10 ** (np.round(10 * np.log10(z)) / 10),
        lambda z: 10 ** (np.round(10 * np.log10(z) / 3) * 0.3),
        lambda z: np.round(z / 4) * 4,
        lambda z: np.round(np.sqrt(z)) ** 2,
        lambda z: np.where(z < 0.75, 0, z),
    ],
    ids=["1 dB", "3 dB", "power steps", "amplitude steps", "noise floor"],
)
def test_fit_sees_through_quantisation(quantise):
    source, z = scipy.stats.gamma(2, scale=5), np.linspace(0, 60, 500)
    Z = me.fit(quantise(source.rvs(30_000, random_state=2)))
    assert Z.lower().order <= 4
    with anywhere():
        assert abs(Z.cdf(z) - source.cdf(z)).max() < 0.01


def test_fit_with_dropouts_ties_and_a_tight_spread():
    rng = np.random.default_rng(3)
    samples = 10 ** (np.round(rng.normal(25, 0.6, 30_000)) / 10) * (rng.random(30_000) > 0.01)
    Z = me.fit(samples)
    close(Z.cdf(100), 0.01, 0.2)
    close([Z.mean(), Z.std()], [samples.mean(), samples.std()], 0.1)
    assert f"{(samples == 0).sum()} zeros" in str(Z.approximation)


def test_fit_of_a_few_distant_levels():
    Z = me.fit([1.0] * 300 + [1000.0] * 700)
    close([Z.cdf(30), Z.mean()], [0.3, 700.3], 0.01)


@pytest.mark.parametrize("spread", [0, 1e-9, 0.003])
def test_fit_says_when_the_samples_are_too_tight(spread):
    with pytest.warns(me.AccuracyWarning, match="wider than the samples"):
        Z = me.fit(7 + np.random.default_rng(4).normal(0, spread, 2000))
    close(Z.mean(), 7, 1e-3)
    with anywhere():
        assert Z.std() < 0.015 * 7


@pytest.mark.parametrize(
    ("samples", "error", "cause"),
    [
        ([1, np.nan, 2, np.nan] * 5, me.MEError, "10 of the 20 samples are NaN"),
        (pd.Series([1, None] * 10, dtype="Int64"), me.MEError, "10 of the 20 samples are NaN"),
        (np.linspace(-3, 20, 24), me.MEError, "3 of the 24 .* dB"),
        ([1, np.inf] * 10, me.MEError, "infinite"),
        ([0] * 50, me.MEError, "positive values"),
        ([], me.MEError, "at least 10"),
        (np.ones((20, 2)), me.MEError, "one column"),
        (np.ones(20) * 1j, TypeError, "real"),
        (pd.Series(["1.5"] * 20), TypeError, "real"),
    ],
)
def test_bad_samples(samples, error, cause):
    with pytest.raises(error, match=cause):
        me.fit(samples)
