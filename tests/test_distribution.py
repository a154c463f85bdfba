"""The SciPy-like methods, on channels and on triples."""

import math

import numpy as np
import pytest
import scipy.stats
from support import N, R, close, exact_showpiece, law_b, matches_sample, showpiece

import mealgebra as me

CYCLE = me.from_phase_type([0.5, 0.5], [[-3, 2], [1, -2]])
LAWS = [N(3, 2), showpiece(), showpiece().lower(), law_b(), (law_b() | R(1)).lower(), CYCLE]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("method", ["pdf", "cdf", "sf", "ppf", "isf", "laplace"])
def test_any_shape(law, method):
    function, points = getattr(law, method), np.linspace(0.1, 0.8, 6).reshape(2, 1, 3)
    assert type(function(0.1)) is float
    assert function(points).shape == (2, 1, 3)
    assert function(np.zeros((0, 2))).shape == (0, 2)
    close(function(points).ravel(), [function(x) for x in points.flat])
    with pytest.raises(TypeError, match="numbers"):
        function("1")


def test_quantiles_in_both_tails():
    q = np.array([1e-250, 1e-20, 1e-3, 0.5, 0.9])
    close(exact_showpiece().cdf(showpiece().ppf(q)), q)
    close(exact_showpiece().sf(showpiece().isf(q)), q)
    close(R(2).ppf([1e-290, 1 - 2.0**-50]), [2e-290, 100 * math.log(2)])
    close(N(5000, 1).ppf(q), scipy.stats.gamma(5000, scale=1 / 5000).ppf(q))
    np.testing.assert_array_equal(R(1).ppf([0, 1, -1, 2, np.nan]), [0, np.inf, *[np.nan] * 3])
    np.testing.assert_array_equal(R(1).isf([0, 1]), [np.inf, 0])


@pytest.mark.parametrize("law", [law_b(), me.mixture([N(20, 1e-4), N(20, 1e4)], [0.5, 0.5])])
def test_quantiles_across_flat_stretches(law):
    q = np.r_[np.linspace(0.001, 0.999, 999), law.cdf(2 * np.pi / 7)]
    close(law.cdf(law.ppf(q)), q)


def test_expect():
    G = R(2)
    close(G.expect(math.sqrt), math.sqrt(2) * math.gamma(1.5))
    close(G.expect(lambda z: 1 if z > 3 else 0), math.exp(-1.5), 1e-8)
    close(G.expect(lambda z: z > 3), math.exp(-1.5), 1e-8)
    close(G.expect(lambda z: 1, lb=100, ub=101), math.exp(-50) - math.exp(-50.5))
    close(G.expect(np.log), math.log(2) - np.euler_gamma)
    close(N(3, 3).expect(lambda z: 1 / z), 0.5)
    close(
        me.mixture([N(900, 1e-3), R(1e3)], [0.1, 0.9]).expect(lambda z: z < 0.002),
        0.1 + 1.8e-6,
        1e-7,
    )
    for divergent in (lambda z: 1 / z, lambda z: np.exp(z / 2)):
        with pytest.raises(me.AccuracyError):
            G.expect(divergent)
    with pytest.raises(me.MEError, match="lb must not exceed ub"):
        G.expect(lb=2, ub=1)


def test_moments_and_entropy():
    gamma, G = scipy.stats.gamma(3, scale=2), N(3, 6)
    for law in (G, G.lower()):
        close([law.moment(k) for k in range(6)], [gamma.moment(k) for k in range(6)])
        close([law.std(), law.entropy()], [gamma.std(), gamma.entropy()])
    close(G.entropy(unit="bit"), gamma.entropy() / math.log(2))
    with pytest.raises(me.MEError, match="expect"):
        G.moment(0.5)
    with pytest.raises(me.LimitError, match="overflows"):
        G.moment(400)


def test_laplace_at_complex_and_extreme_points():
    s = np.array([0, 1 + 2j, 7j, -0.5, 1e30])
    close(law_b().laplace(s), 50 / np.polyval([1, 3, 52, 50], s))
    close(N(3, 3).laplace(s), (1 + s) ** -3)
    close(N(3, 3).laplace(-3), -0.125)
    close(CYCLE.laplace(s), (s + 4) / (s**2 + 5 * s + 4))
    assert type(R(1).laplace(1j)) is complex
    assert showpiece().laplace(np.inf) == 0


@pytest.mark.parametrize(
    "law", [*LAWS, (law_b() + R(1)) ** 3, me.mixture([R(1), N(4, 9)], [0.3, 0.7])]
)
def test_samples_follow_the_law(law):
    matches_sample(law.cdf, law.rvs(20_000, random_state=1))


def test_sample_shapes_and_seeds():
    Z = showpiece()
    assert type(Z.rvs(random_state=1)) is float
    assert Z.rvs((2, 3)).shape == (2, 3)
    assert Z.rvs(0).shape == (0,)
    assert (Z.rvs(5, random_state=3) == Z.rvs(5, random_state=np.random.default_rng(3))).all()
    assert (Z.rvs(5, np.random.RandomState(1)) == Z.rvs(5, np.random.RandomState(1))).all()
    assert (Z.rvs(5) != Z.rvs(5)).all()


def test_sampling_very_many_copies():
    matches_sample(scipy.stats.gamma(10**9).cdf, (R(1) ** 10**9).rvs(2000, random_state=0))
    with pytest.raises(me.LimitError, match="in all"):
        ((R(1) | R(2)) ** 20).rvs(10**8)


def test_channel_samples_never_touch_the_triple():
    too_large = me.sum_of_strongest([N(3, 1 + i / 1e9) for i in range(30)], 30 - 1)
    with pytest.raises(me.LimitError):
        too_large.lower()
    draws = np.sort(np.random.default_rng(0).gamma(3, 1 / 3, (5000, 30)))[:, 1:].sum(1)
    assert scipy.stats.ks_2samp(too_large.rvs(5000, random_state=1), draws).pvalue > 1e-4
