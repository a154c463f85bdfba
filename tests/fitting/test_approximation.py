"""Approximations of other laws."""

import math

import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, anywhere, close, log_quadrature

import mealgebra as me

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
