"""What happens too far out in a tail to be read is refused, and what is nearer is answered."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats
from support import N, R, close

import mealgebra as me


def rician(z, k=1e4):
    root = np.sqrt((1 + k) * z)
    return (1 + k) * np.exp(-((k**0.5 - root) ** 2)) * scipy.special.i0e(2 * k**0.5 * root)


@pytest.mark.parametrize(
    "pdf", [scipy.stats.gamma(1e4).pdf, scipy.stats.betaprime(2000, 5).pdf, rician]
)
def test_a_power_that_begins_below_underflow_is_not_called_infinite(pdf):
    with pytest.raises(me.AccuracyError, match="Use outage itself"):
        me.diversity_order(me.from_pdf(pdf))


@pytest.mark.parametrize(
    "law", [scipy.stats.lognorm(0.05), scipy.stats.invgamma(3), scipy.stats.invgauss(0.5)]
)
def test_laws_that_outrun_every_power_keep_their_order(law):
    assert me.diversity_order(me.from_pdf(law.pdf)) == math.inf


@pytest.mark.parametrize(("m", "zero"), [(0.6, 10), (1, 6), (2, 15), (2, 200)])
def test_a_slope_is_refused_if_a_difference_vanishes_out_of_its_reach(m, zero):
    M = me.Nakagami(m)
    Z = (M - zero) * (M - zero) * M
    for ask in (lambda: me.diversity_order(Z), (1 / Z).mean):
        with pytest.raises(me.AccuracyError):
            ask()


def test_a_rare_zero_leaves_the_mean_alone():
    M = me.Nakagami(2)
    close(((M - 200) * (M - 200) * M).mean(), 3 - 400 * 1.5 + 200**2)


def test_a_zero_in_the_bulk_is_measured():
    M = me.Nakagami(2)
    assert me.diversity_order((M - 2) * (M - 2) * M) == 0.5


@pytest.mark.parametrize(
    ("Z", "func"),
    [
        (me.Rician(1000), lambda z: 1 / np.log2(1 + z)),
        (me.Rician(1000), lambda z: [z, 1 / math.log2(1 + z)]),
        (me.FisherF(2, 200), lambda z: np.exp(z / 1000)),
        (me.FisherF(2, 200), lambda z: math.exp(z / 1000)),
    ],
)
def test_growth_is_seen_in_a_function_that_cancels_or_overflows(Z, func):
    with pytest.raises(me.AccuracyError, match="lb and ub"):
        Z.expect(func)
    assert np.isfinite(Z.expect(func, lb=0.1, ub=10)).all()


@pytest.mark.parametrize(
    ("Z", "law", "func"),
    [
        (me.Nakagami(200), scipy.stats.gamma(200, scale=1 / 200), lambda z: 1 / np.log2(1 + z)),
        (me.Nakagami(2), scipy.stats.gamma(2, scale=1 / 2), lambda z: np.exp(z / 1000)),
        (
            me.FisherF(2, 200),
            scipy.stats.betaprime(2, 200, scale=199 / 2),
            lambda z: np.log1p(np.exp(z / 1000)),
        ),
    ],
)
def test_such_a_function_has_its_mean_if_that_is_finite(Z, law, func):
    exact, _ = scipy.integrate.quad(lambda z: func(z) * law.pdf(z), 1e-9, 40, points=[0.5, 1, 2])
    close(Z.expect(func), exact, 1e-8)


def test_a_constant_has_no_skew():
    A = R()
    with pytest.raises(me.MEError, match="constant 3"):
        me.where(A > 0, 3, 3).stats("sk")
    p = math.exp(-1)
    close(me.where(A > 1, 3.001, 3).stats("sk"), scipy.stats.bernoulli(p).stats("sk"), 1e-8)


@pytest.mark.parametrize("m", [2, 1e6])
def test_the_variance_of_a_product_needs_no_density(m):
    K = me.Nakagami(m)
    close((K * me.Nakagami(m) + K).var(), 5 / m + 1 / m**2)


def test_the_variance_of_a_product_is_infinite_with_that_of_a_factor():
    assert (R() * (1 + 1 / N(2))).var() == math.inf


def test_a_refusal_of_a_moment_does_not_advise_moments():
    with pytest.raises(me.LimitError, match=r"^Lower the order to 100000"):
        me.sqrt(1 + me.Nakagami(1e6)).mean()


def test_the_complex_transform_of_a_capped_law_takes_any_number_of_points():
    law, s = (R() & 2)._law, 1 + 1j
    assert [x.shape for x in law.transform(np.zeros(0, complex))] == [(0,), (0,)]
    close(law.transform(np.array([s]))[0], (1 + s * np.exp(-2 * (1 + s))) / (1 + s))
