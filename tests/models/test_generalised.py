"""The named laws, against their constructions, their densities and what they reduce to."""

import mpmath
import numpy as np
import pytest
import scipy.stats
from support import N, R, close, matches_sample, same_curves, same_tails

import mealgebra as me

Z = np.array([1e-12, 1e-3, 0.3, 1, 2.5, 12, 40])
DRAWS = 40_000


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def clusters(rng, kappa, mu, m=None):
    shadow = 1 if m is None else np.sqrt(rng.gamma(m, 1 / m, DRAWS))
    return (abs(np.sqrt(kappa) * shadow + gaussian(rng, mu, DRAWS)) ** 2).sum(0) / mu / (1 + kappa)


def components(rng, eta, count):
    in_phase, quadrature = (rng.normal(size=(2, count, DRAWS)) ** 2).sum(1)
    return (eta * in_phase + quadrature) / count / (1 + eta)


CONSTRUCTIONS = [
    (lambda: me.KappaMu(2.5, 3), lambda rng: clusters(rng, 2.5, 3)),
    (lambda: me.KappaMu(4, 2, m=0.7), lambda rng: clusters(rng, 4, 2, 0.7)),
    (lambda: me.KappaMu(4, 2, m=6).lower(), lambda rng: clusters(rng, 4, 2, 6)),
    (lambda: me.ShadowedRician(10, 2.5), lambda rng: clusters(rng, 10, 1, 2.5)),
    (lambda: me.EtaMu(0.2, 1.5), lambda rng: components(rng, 0.2, 3)),
    (
        lambda: me.AlphaMu(3, 2),
        lambda rng: (
            (abs(gaussian(rng, 2, DRAWS)) ** 2).sum(0) ** (2 / 3) / float(mpmath.gamma(8 / 3))
        ),
    ),
    (lambda: me.FisherF(2.5, 3), lambda rng: rng.f(5, 6, DRAWS) * 2 / 3),
    (
        lambda: me.GammaGamma(4.2, 1.4),
        lambda rng: rng.gamma(4.2, 1 / 4.2, DRAWS) * rng.gamma(1.4, 1 / 1.4, DRAWS),
    ),
    (lambda: me.LogNormal(8), lambda rng: 10 ** (rng.normal(-3.2 * np.log(10), 8, DRAWS) / 10)),
]


@pytest.mark.parametrize(("model", "draw"), CONSTRUCTIONS)
def test_a_law_is_its_construction(model, draw):
    matches_sample(model().cdf, draw(np.random.default_rng(0)))


REDUCTIONS = [
    (lambda: me.KappaMu(5, 1), lambda: me.Rician(5)),
    (lambda: me.KappaMu(0, 2.5), lambda: N(2.5)),
    (lambda: me.KappaMu(3, 2.5, m=2.5), lambda: N(2.5)),
    (lambda: me.KappaMu(3, 2), lambda: me.Rician(3, 0.5) ** 2),
    (lambda: me.ShadowedRician(3, np.inf), lambda: me.Rician(3)),
    (lambda: me.ShadowedRician(3, 1), R),
    (lambda: me.EtaMu(0.09, 0.5), lambda: me.Hoyt(0.3)),
    (lambda: me.EtaMu(1, 1.3), lambda: N(2.6)),
    (lambda: me.EtaMu(4, 1.7), lambda: N(1.7, 0.2) + N(1.7, 0.8)),
    (lambda: me.AlphaMu(2, 1.7), lambda: N(1.7)),
    (lambda: me.GammaGamma(1, 1), lambda: R() * R()),
]


@pytest.mark.parametrize(("model", "plain"), REDUCTIONS)
def test_a_law_reduces_to_a_plainer_one(model, plain):
    same_curves(model(), plain(), Z, 1e-9)
    close(me.diversity_order(model()), me.diversity_order(plain()))
    close(me.outage_asymptote(model(), 1e-9), me.outage_asymptote(plain(), 1e-9), 1e-9)
    close(model().stats("mv"), plain().stats("mv"))


def test_both_tails_against_scipy():
    same_tails(me.KappaMu(7, 2.3), scipy.stats.ncx2(4.6, 32.2, scale=1 / 36.8), 1e-8)
    weibull = scipy.stats.weibull_min(1.5)
    same_tails(me.AlphaMu(3, 1, weibull.mean()), weibull)
    same_tails(me.FisherF(1.5, 4, 3), scipy.stats.betaprime(1.5, 4, scale=6))
    shadow = scipy.stats.lognorm(0.8 * np.log(10))
    same_tails(me.LogNormal(8, shadow.mean()), shadow)
    assert me.FisherF(2, 2).var() == np.inf


@pytest.mark.parametrize(("kappa", "mu", "m"), [(4, 1, 2.5), (1e4, 0.6, 0.3), (0.01, 30, 400.5)])
@mpmath.workdps(30)
def test_the_shadowed_density(kappa, mu, m):
    def density(z):
        x, share = mpmath.mpf(z) * mu * (1 + kappa), mu * kappa / mpmath.mpf(mu * kappa + m)
        series = mpmath.hyp1f1(m, mu, share * x) * (1 - share) ** m
        return float(x**mu / z * mpmath.exp(-x) * series / mpmath.gamma(mu))

    close(me.KappaMu(kappa, mu, m=m).pdf(Z[1:6]), [density(z) for z in Z[1:6]], 1e-9)


@pytest.mark.parametrize(
    ("model", "order"),
    [
        (lambda: me.KappaMu(3, 2, m=7), 7),
        (lambda: me.KappaMu(3, 5, m=2), 5),
        (lambda: me.KappaMu(0, 3), 3),
        (lambda: me.ShadowedRician(12, 10), 10),
        (lambda: me.EtaMu(0.1, 2), 4),
        (lambda: me.EtaMu(1, 1.5), 3),
        (lambda: me.AlphaMu(2, 4), 4),
        (lambda: me.KappaMu(3, 2), None),
        (lambda: me.KappaMu(3, 2.5, m=2), None),
        (lambda: me.ShadowedRician(3, 2.5), None),
        (lambda: me.EtaMu(0.1, 1.5), None),
        (lambda: me.AlphaMu(4, 2), None),
    ],
)
def test_a_law_lowers_just_where_its_transform_is_rational(model, order):
    assert model().explain().order == order
    if order:
        same_curves(model().lower(), model(), Z, 1e-9)
        same_curves(model() + R(), me.from_triple(*model().lower()) + R(), Z, 1e-9)


def test_known_answers():
    close(me.ShadowedRician(4, 2.5).pdf(0.25), 0.64109230047)
    close(me.ber(me.power(me.GammaGamma(4.2, 1.4, snr=3), 2) / 2), 0.10281285174)
    s = np.array([0.1, 3])
    close(me.eigenmode(n_tx=2, n_rx=2).laplace(s), 2 / (1 + s) ** 3 / (2 + s))
    close(me.ser(me.eigenmode(n_tx=2, n_rx=2, snr=4), "qpsk"), 5.9678659859e-3)
    close(me.eigenmode(n_tx=4, n_rx=4).cdf([0.01, 10]), [1.12548889561e-41, 0.5759735575727])
    same_curves(me.eigenmode(n_tx=5, n_rx=5, k=5), R(0.2), Z)


@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 3), (3, 2), (4, 8)])
def test_eigenmodes_against_drawn_matrices(n_tx, n_rx):
    values = np.linalg.svd(gaussian(np.random.default_rng(0), 10_000, n_tx, n_rx), compute_uv=False)
    modes = [me.eigenmode(n_tx=n_tx, n_rx=n_rx, k=k + 1) for k in range(min(n_tx, n_rx))]
    for k, mode in enumerate(modes):
        matches_sample(mode.cdf, values[:, k] ** 2)
        assert me.diversity_order(mode) == (n_tx - k) * (n_rx - k)
    close(sum(mode.mean() for mode in modes), n_tx * n_rx)


@mpmath.workdps(150)
def test_the_strongest_of_four_by_eight_in_both_tails():
    def determinant(z):
        return mpmath.det([[mpmath.gammainc(i + j + 5, 0, z) for j in range(4)] for i in range(4)])

    z, mode = [1e-3, 1, 15, 150], me.eigenmode(n_tx=8, n_rx=4)
    below = [determinant(x) / determinant(mpmath.inf) for x in z]
    close(mode.cdf(z), [float(x) for x in below])
    close(mode.sf(z), [float(1 - x) for x in below])


@pytest.mark.parametrize(
    ("model", "order", "count"),
    [
        (lambda: R(0.7), 1, 5),
        (lambda: N(3, 0.7), 3, 9),
        (lambda: N(8, 1e-9), 8, 15),
        (lambda: R() + R(3) + R(0.2), 3, 5),
        (lambda: me.mixture([R(), R(30)], [0.3, 0.7]), 2, 3),
        (lambda: me.from_laplace([50], [1, 3, 52, 50]), 3, 5),
    ],
)
def test_moments_give_back_their_law(model, order, count):
    law = model()
    found = me.from_moments([law.moment(k + 1) for k in range(count)])
    assert (found.lower(form="product").order, me.diversity_order(found)) == (
        order,
        me.diversity_order(law),
    )
    close(found.cdf(Z * law.mean()), law.cdf(Z * law.mean()), 1e-7)


def test_moments_of_another_law_are_matched():
    moments = [me.Rician(1).moment(k + 1) for k in range(5)]
    close([me.from_moments(moments).moment(k + 1) for k in range(5)], moments)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: me.from_moments([1, 0.5, 1]), "variance"),
        (lambda: me.from_moments([1, 2, 3]), r"E\[Z\^2\]² must be below"),
        (lambda: me.from_moments([1, 1.1, 1.32]), "order 2.*negative"),
        (lambda: me.from_moments([1, 1.6, 4.2]), "order 2.*unstable"),
        (lambda: me.from_moments([1, 2, 7]), "order 2"),
        (lambda: me.from_moments([1, 1, 2, 6]), "odd length"),
        (lambda: me.from_moments([-1]), "moments must be positive"),
        (lambda: me.KappaMu(-1, 1), "kappa must"),
        (lambda: me.KappaMu(1, 0), "mu must"),
        (lambda: me.KappaMu(1, 1, m=0), "m must"),
        (lambda: me.ShadowedRician(np.nan, 1), "k must"),
        (lambda: me.EtaMu(0, 1), "eta must"),
        (lambda: me.AlphaMu(0, 1), "alpha must"),
        (lambda: me.FisherF(1, 1), "ms must"),
        (lambda: me.GammaGamma(1, -2), "beta must"),
        (lambda: me.LogNormal(0), "sigma_db must"),
        (lambda: me.eigenmode(n_tx=2, n_rx=3, k=3), "k must"),
        (lambda: me.eigenmode(n_tx=20, n_rx=20), "n_tx"),
    ],
)
def test_refusals_name_their_cause(build, cause):
    with pytest.raises(me.MEError, match=cause):
        build()
