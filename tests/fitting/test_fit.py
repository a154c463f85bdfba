"""Fits to measured data."""

import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from support import anywhere, close, same_curves

import mealgebra as me
from mealgebra.fitting import fit as fitting
from mealgebra.fitting.quantisation import edges_around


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


def evenly_from(law, count):
    return law.ppf((np.arange(count) + 0.5) / count)


def test_the_default_order_is_raised_only_for_a_cure_and_else_advised():
    # The spike is as narrow as an Erlang law of order 10,000, which is twice the highest limit.
    body, spike = scipy.stats.expon(), scipy.stats.norm(3, 0.03)
    samples = np.append(evenly_from(body, 2000), evenly_from(spike, 1500))
    with pytest.warns(me.AccuracyWarning, match="raise max_order to 5000, which brings that down"):
        assert me.fit(samples).lower().order <= 500


def test_a_miss_at_the_highest_order_is_not_fitted_twice(monkeypatch):
    limits, search = [], fitting.best_mixture

    def recorded(data, max_order):
        limits.append(max_order)
        return search(data, max_order)

    monkeypatch.setattr(fitting, "best_mixture", recorded)
    with pytest.warns(me.AccuracyWarning, match="wider than the samples"):
        me.fit(evenly_from(scipy.stats.norm(7, 0.003), 2000))
    assert limits == [5000]


@pytest.mark.parametrize("mean", [{"snr": 100}, {"snr_db": 20}])
def test_a_fit_is_scaled_to_the_mean_that_is_asked(mean):
    Z = me.fit(evenly_from(scipy.stats.gamma(3), 1000), **mean)
    close(Z.mean(), 100)
    close(Z.cdf(50), scipy.stats.gamma(3, scale=100 / 3).cdf(50), 0.01)


def test_tied_levels_have_a_gap_only_if_they_lie_on_even_steps():
    steps = np.r_[1:30, 35:60].astype(float)
    edges = edges_around(steps, many_ties=True)
    (gap,) = edges.gaps
    close(edges.z[[gap, gap + 1]], [29.5, 34.5])
    resampled = np.sort(np.random.default_rng(5).uniform(1, 2, 100))
    assert not len(edges_around(resampled, many_ties=True).gaps)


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
