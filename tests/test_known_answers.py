"""Values from rational arithmetic, on inputs where the textbook routes go wrong."""

import math

import numpy as np
import pytest
from support import N, R, best_two_of_three, close, law_b, showpiece

import mealgebra as me


@pytest.fixture(params=["channel", "triple"])
def view(request):
    return (lambda Z: Z) if request.param == "channel" else me.Channel.lower


def test_select_then_combine(view):
    Z = view(showpiece())
    assert showpiece().lower().order <= 12
    close(Z.mean(), 3.029362765514369)
    close(
        Z.cdf([3, 1, 1e-2, 1e-4]),
        [0.5737568308912474, 0.06391550593231031, 2.8661340704587433e-12, 2.9986289046399507e-24],
    )
    close(Z.sf(200), 2.795617861559581e-83)
    close(me.ber(Z, "bpsk", gain_db=[0, 40]), [0.022524351046695715, 2.4291019252002057e-22])
    close(me.ergodic_capacity(Z), 1.89077655026)
    assert me.diversity_order(Z) == 6


@pytest.mark.parametrize(
    ("Z", "z", "cdf"),
    [
        (R(1) + (R(1 / 2) | R(1 / 3)), 1, 0.3308155880350281),
        (N(2, 1) | N(3, 2) | N(2, 0.5) | R(4), 1e-3, 2.2382197975353843e-24),
        (R(1) ** 8, 0.01, 2.4582117811911105e-21),
        (N(16, 1), 1e-4, 8.803312810400402e-59),
        (R(1e-4) + R(1e4), 1e4, 0.6321205551497632),
        (R(1) ** 80, 80, 0.5148687045835266),
        (best_two_of_three(), 1, 0.10747935940628069),
        (law_b(), 1e-6, 8.333327083e-18),
    ],
)
def test_cdf(view, Z, z, cdf):
    close(view(Z).cdf(z), cdf)


def test_high_snr_error_rate(view):
    close(me.ber(view(R(1e4) ** 4), "bpsk"), 1.3666954252720249e-17)
    close(me.ber(view(1e6 * law_b()), "bpsk"), 7.812479492e-18, 1e-9)


def test_nearly_equal_means(view):
    close(view(R(2) + R(2 + 1e-13)).pdf(20), 5 * math.exp(-10))


@pytest.mark.parametrize("Z", [R(1), N(3, 1e-9), showpiece(), law_b(), R(1) | 1e-9 * R(2)])
def test_outside_the_support(view, Z):
    z = [-np.inf, -1, 1e200, 1.7e308, np.inf, np.nan]
    close(view(Z).cdf(z[:-1]), [0, 0, 1, 1, 1], 1e-14)
    np.testing.assert_array_equal(view(Z).pdf(z), [0, 0, 0, 0, 0, np.nan])
    np.testing.assert_array_equal(view(Z).sf(z), [1, 1, 0, 0, 0, np.nan])
    assert np.isnan(view(Z).cdf(np.nan))
    assert view(Z).cdf(0) == 0


def test_low_snr_capacity(view):
    S = 1e-4
    close(me.ergodic_capacity(view(R(S)), unit="nat"), S - S**2 + 2 * S**3 - 6 * S**4)


def test_best_two_of_three(view):
    Z = view(best_two_of_three())
    close([Z.mean(), Z.laplace(1)], [8 / 3, 0.15])


def test_iid_selection():
    triple = me.maximum(R(1).copies(6)).lower()
    assert triple.order == 6
    close(triple.mean(), 2.45)


def test_density_that_touches_zero():
    close(law_b().mean(), 1.04)
    close(law_b().pdf(2), 0.1192141970, 1e-9)


def test_snr_is_per_symbol():
    Z = showpiece()
    close(me.ber(Z, "qpsk", gain_db=10 * math.log10(2)), 0.022524351046695715)
