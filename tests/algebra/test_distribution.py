"""The SciPy-like methods, on channels and on triples."""

import math
import pickle

import dask
import numpy as np
import oracle
import pytest
import scipy.stats
from dask.base import tokenize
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


@pytest.mark.parametrize("start", [1e-200, 1e-9, 0.0371, 0.5, 7.7, 300, 5000])
def test_expect_finds_a_window_of_a_tenth_of_a_decibel(start):
    end = start * 10**0.01
    expected = -math.exp(-start / 10) * math.expm1((start - end) / 10)
    close(R(10).expect(lambda z: (z > start) & (z <= end)), expected, 1e-8)
    close(R(10).expect(lambda z: 1 if start < z <= end else 0), expected, 1e-8)


def test_expect_with_steps_breaks_gains_and_arrays():
    G = R(10)
    close(G.expect(lambda z: (z > 0.5) & (z <= 0.55)), 0.004744276547, 1e-9)
    close(G.expect(np.floor), 1 / math.expm1(0.1), 1e-7)
    narrow = [2, 2.0001]
    close(G.expect(lambda z: (z > 2) & (z < 2.0001), points=narrow), -np.diff(G.sf(narrow)), 1e-8)
    gains = np.array([[-10], [20]])
    g = 10 ** (gains / 10)
    close(G.expect(lambda z: z > 3, gain_db=gains), np.exp(-0.3 / g), 1e-8)
    close(G.expect(lb=3, conditional=True, gain_db=gains), 3 + 10 * g)
    for count in (3, 10, 11):  # also as many values as points are tried at first
        s = np.linspace(0.1, 1, count)
        for func in (
            lambda z, s=s: np.exp(-s * z),
            lambda z, s=s: [math.exp(-x * z) for x in s],
            lambda z, s=s: np.array([np.exp(-x * z) for x in s]),
        ):
            close(G.expect(func, lb=1e-14), 1 / (1 + 10 * s))
    close(G.expect(lambda z: z[:, None] ** [1, 2]), [10, 200])
    assert G.expect(lambda z: z * np.ones((2, 3)), gain_db=[0, 1, 2, 3]).shape == (4, 2, 3)
    with pytest.raises(TypeError, match="real numbers"):
        G.expect(lambda z: 1j * z)


@pytest.mark.parametrize("law", [N(3, 6), N(3, 6).lower(), N(2, 4) + R(2 + 1e-14)])
def test_the_rest_of_a_frozen_distribution(law):
    gamma, z = scipy.stats.gamma(3, scale=2), np.array([1e-30, 0.1, 6, 100])
    for method in ("logpdf", "logcdf", "logsf"):
        close(getattr(law, method)(z), getattr(gamma, method)(z))
    close(law.stats("ksvm"), gamma.stats("mvsk"), 1e-9)
    close([*law.stats(), law.stats("s"), law.median()], [6, 12, 2 / 3**0.5, gamma.median()], 1e-9)
    close(law.interval([0.5, 0.99]), gamma.interval([0.5, 0.99]))
    assert law.support() == law.interval(1) == (0, np.inf)
    np.testing.assert_array_equal(
        law.logcdf([-1, 0, np.inf, np.nan]), [-np.inf, -np.inf, 0, np.nan]
    )
    for bad in (lambda: law.interval(1.5), lambda: law.stats("x")):
        with pytest.raises(me.MEError, match="must be"):
            bad()


def test_logarithms_go_on_past_underflow():
    exact, log = exact_showpiece(), oracle.mp.log
    for method, z in [("pdf", 1e-70), ("cdf", 1e-70), ("pdf", 3000), ("sf", 3000), ("sf", 1e7)]:
        expected = float(log(getattr(exact, method).exact(z)))
        close(getattr(showpiece(), f"log{method}")(z), expected)
    close(N(400, 400).logcdf(5), float(log(oracle.mp.gammainc(400, 0, 5, regularized=True))))
    with pytest.warns(me.AccuracyWarning, match="given as -inf"):
        assert law_b().logsf(1e4) == -np.inf


@pytest.mark.parametrize("make", [R, lambda: R() | N(2), lambda: N(2).lower()])
def test_each_variable_has_a_dask_token_of_its_own(make):
    a, b = make(), make()
    assert tokenize(a) == tokenize(a) != tokenize(b) != tokenize(pickle.loads(pickle.dumps(b)))
    assert tokenize(lambda: a) != tokenize(lambda: b)
    assert pickle.dumps(a) != pickle.dumps(b)


def test_a_pure_delayed_call_tells_equal_branches_apart():
    a, b = R(1), R(1)
    variance = dask.delayed(lambda x, y: (x + 2 * y).var(), pure=True)
    close(dask.compute(variance(a, a), variance(a, b)), [9, 5])
