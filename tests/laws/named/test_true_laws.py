"""Laws that need no triple, against closed forms and high-precision quadrature."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature, matches_sample, same_tails, shadowing

import mealgebra as me


@pytest.mark.parametrize("m", [0.05, 0.3, 0.999, 2.5, 40.5, 3000.25])
def test_nakagami_of_any_m(m):
    same_tails(N(m, 3), scipy.stats.gamma(m, scale=3 / m))
    assert me.diversity_order(N(m)) == m
    close(me.ber(N(m), "dbpsk", gain_db=10), (1 + 10 / m) ** -m / 2)


def test_known_answers():
    close(me.ber(N(2.5), gain_db=60), 1.677631416159e-15, 1e-9)
    close(me.Hoyt(0.2).sf(80), 7.570544210564e-20, 1e-9)
    close((me.Rician(10) ** 128).cdf(110), 3.770649050e-5, 1e-9)
    shadow = me.from_distribution(shadowing(8))
    close(me.outage(R() ** 4, 1, interference=shadow, gain_db=40), 3.807790138763e-8, 1e-9)


@pytest.mark.parametrize("k_db", [-10, 7, 20, 30, 40])
def test_rician_in_both_tails(k_db):
    Z, k = me.Rician(k_db=k_db), 10 ** (k_db / 10)
    with mpmath.workdps(30):
        for z, upper in [(Z.ppf(1e-40), False), (Z.ppf(0.3), False), (Z.isf(1e-40), True)]:
            x = mpmath.mpf(z) * (1 + k)

            def density(y):
                return mpmath.exp(-k - y) * mpmath.besseli(0, 2 * mpmath.sqrt(k * y))

            step = 1 / abs(mpmath.diff(lambda y: mpmath.log(density(y)), x, direction=1))
            step = min(step, mpmath.sqrt(1 + 2 * k)) * (1 if upper else -1)
            ends = sorted({max(x + step * n, 0) for n in (0, 1, 3, 8, 20, 50)})
            tail = abs(mpmath.quad(lambda y, x=x: density(y) / density(x), ends)) * density(x)
            close(
                [Z.pdf(z), (Z.sf if upper else Z.cdf)(z)],
                [float((1 + k) * density(x)), float(tail)],
                1e-9,
            )
    close(
        [Z.mean(), Z.var(), Z.moment(2)],
        np.array([0, 1, 1]) * (1 + 2 * k) / (1 + k) ** 2 + [1, 0, 1],
    )


@pytest.mark.parametrize("q", [1e-4, 0.1, 0.9])
def test_hoyt_in_both_tails(q):
    Z, angles = me.Hoyt(q, 2), (np.arange(400_000) + 0.5) * np.pi / 800_000
    rates = (1 + q * q) / 4 / (np.cos(angles) ** 2 + (q * np.sin(angles)) ** 2)
    for z in (1e-30, 1e-7, 1, 350):  # the polar angle of the two components is uniform
        close([Z.cdf(z), Z.sf(z)], [-np.expm1(-rates * z).mean(), np.exp(-rates * z).mean()], 1e-9)


def test_a_series_describes_only_the_lowered_triple():
    Z = me.Rician(5)
    assert Z.lower().order == Z.explain().order == 28
    assert "true law" in str(Z.explain())
    assert "approximate" not in Z.draw().source
    Z.lower().sf(3)
    with pytest.warns(me.AccuracyWarning, match="Use the channel itself"):
        Z.lower().sf(30)
    with pytest.raises(me.NotMatrixExponentialError):
        me.Rician(k_db=40).lower()
    with pytest.raises(me.MEError, match="one of k and k_db"):
        me.Rician(1, k_db=0)


LAWS = {
    "Weibull": (scipy.stats.weibull_min(0.7, scale=1e-5), 0.7),
    "gamma": (scipy.stats.gamma(0.3), 0.3),
    "high order": (scipy.stats.gamma(40), 40),
    "narrow": (scipy.stats.lognorm(0.002, scale=77), np.inf),
    "log-normal": (shadowing(12), np.inf),
    "Fisher": (scipy.stats.betaprime(2, 1.5), 2),
    "Pareto": (scipy.stats.pareto(2.5), np.inf),
    "uniform": (scipy.stats.uniform(0, 3), 1),
    "shifted": (scipy.stats.uniform(1, 2), np.inf),
    "beta": (scipy.stats.beta(2, 3), 2),
    "arcsine": (scipy.stats.beta(0.5, 0.5), 0.5),
    "triangle": (scipy.stats.triang(0.3), 2),
}


@pytest.mark.parametrize(("law", "order"), LAWS.values(), ids=LAWS)
@pytest.mark.parametrize(
    "way", [me.from_distribution, lambda law: me.from_pdf(law.pdf)], ids=["law", "pdf"]
)
def test_any_scipy_law(law, order, way):
    Z = way(law)
    same_tails(Z, law)
    assert me.diversity_order(Z) == order
    close([*Z.support(), Z.mean(), Z.var()], [*law.support(), law.mean(), law.var()], 1e-9)
    close(Z.ppf([1e-9, 0.4]), law.ppf([1e-9, 0.4]), 1e-9)
    close(pickle.loads(pickle.dumps(Z)).cdf(law.median()), 0.5, 1e-9)
    matches_sample(law.cdf, Z.rvs(5000, random_state=0))


def test_the_other_interface_amplitudes_and_scales():
    same_tails(me.from_distribution(scipy.stats.exp(scipy.stats.Normal())), scipy.stats.lognorm(1))
    gamma = scipy.stats.gamma(1.5, scale=10 / 1.5)
    same_tails(
        me.from_distribution(scipy.stats.nakagami(1.5, scale=3), amplitude=True, snr=10), gamma
    )
    same_tails(me.from_pdf(scipy.stats.nakagami(1.5).pdf, amplitude=True, snr_db=10), gamma)
    with pytest.warns(me.AccuracyWarning, match="amplitude=True"):
        me.from_distribution(scipy.stats.rayleigh())
    close(me.outage_asymptote(me.from_distribution(gamma), 1e-14), gamma.cdf(1e-14), 1e-9)


def test_densities_as_papers_print_them():
    z = np.array([1e-15, 1e-6, 0.1, 3, 60])
    scalar = me.from_pdf(
        lambda x: 6 * math.exp(-5 - 6 * x) * float(mpmath.besseli(0, 2 * math.sqrt(30 * x)))
    )
    close(scalar.cdf(z), scipy.stats.ncx2(2, 10, scale=1 / 12).cdf(z), 1e-9)
    cancelling = me.from_pdf(lambda x: 2 * (np.exp(-x) - np.exp(-2 * x)))
    close(cancelling.cdf(z), np.expm1(-z) ** 2, 1e-9)
    assert me.diversity_order(cancelling) == 2
    cascaded = me.from_pdf(lambda x: 2 * scipy.special.k0(2 * np.sqrt(x)))
    close(
        [cascaded.cdf(1e-12), cascaded.sf(900)],
        [2.747658978614e-11, 60 * scipy.special.k1(60)],
        1e-9,
    )
    assert me.diversity_order(cascaded) == 1
    ramp = me.from_pdf(lambda x: 2 * (1 - x), support=(0, 1))
    close(ramp.sf([0.5, 1 - 2.0**-20]), [0.25, 2.0**-40], 1e-9)
    gap = me.from_pdf(lambda x: 0.5 * ((x < 1) | ((x > 2) & (x < 3))))
    close([*gap.cdf([0.5, 1.5, 2.5]), gap.mean()], [0.25, 0.5, 0.75, 1.5], 1e-9)
    close(me.from_pdf(lambda x: 0.3333 * np.exp(-x / 3), tol=1e-3).mean(), 3)


def test_a_formula_that_breaks_down_in_a_tail_says_so():
    Z = me.from_pdf(lambda x: np.exp(-x) * np.exp(5 * x) / np.exp(5 * x))  # it overflows at 142
    close(Z.sf(100), math.exp(-100), 1e-9)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(150)


@pytest.mark.parametrize(
    ("build", "error", "cause"),
    [
        (lambda: me.from_pdf(lambda x: 2 * np.exp(-x)), me.InvalidLawError, "mass is 2, not 1"),
        (lambda: me.from_pdf(lambda x: 0.3333 * np.exp(-x / 3)), me.InvalidLawError, "tol=0.001"),
        (lambda: me.from_pdf(lambda x: 1 / (1 + x)), me.InvalidLawError, "not normalised"),
        (lambda: me.from_pdf(lambda x: 0 * x), me.InvalidLawError, "mass is 0"),
        (lambda: me.from_pdf(lambda x: 2 * (1 - x)), me.InvalidLawError, "support="),
        (lambda: me.from_pdf(np.exp, support=(2, 1)), me.MEError, "low < high"),
        (lambda: me.from_pdf(scipy.stats.expon()), TypeError, "from_distribution"),
        (lambda: me.from_distribution(scipy.stats.norm()), me.MEError, "negative"),
        (lambda: me.from_distribution(scipy.stats.poisson(3)), me.MEError, "not continuous"),
        (lambda: me.from_distribution(scipy.stats.f(4, 2), snr=1), me.MEError, "no finite mean"),
        (lambda: me.from_distribution(R()), TypeError, "copy"),
    ],
)
def test_what_is_not_a_density(build, error, cause):
    with pytest.raises(error, match=cause):
        build()


@pytest.mark.parametrize("index", [0.2, 1, 2.5])
def test_heavy_tails(index):
    law = scipy.stats.betaprime(2, index)
    F = me.from_distribution(law)
    for Z in (F, F + R(1), F | N(1.5), F**2, me.mixture([F, R(1)], [0.5, 0.5])):
        assert [Z.moment(k) == np.inf for k in (1, 2, 3)] == [k >= index for k in (1, 2, 3)]
        assert (Z.var() == np.inf) == (index <= 2)
    assert ((F & F.copy()).mean() == np.inf) == (index < 0.5)
    capacity = log_quadrature(lambda z: np.log1p(10 * z) * law.pdf(z), 1e-20, 1e120)
    close(me.ergodic_capacity(F, gain_db=10, unit="nat"), capacity, 1e-9)


def test_what_is_not_me_names_its_part_and_the_way_out():
    Z = R(1, name="D") + (N(2.5, name="G") | R(2))
    for ask in (Z.lower, lambda: me.lloyd_max(Z, 4), lambda: me.plot_closure(Z)):
        with pytest.raises(me.NotMatrixExponentialError, match=r"approximate\(Z\).* G is not "):
            ask()
    assert abs(me.approximate(Z).lower().cdf(2) - Z.cdf(2)) < 1e-4
    explanation = Z.explain()
    assert explanation.order is None
    assert "G is not matrix-exponential" in str(explanation)
    assert "tables" in dict(explanation.notes)["evaluation"]
    assert (N(0.5, 1) + N(1.5, 3)).lower().order == 2
    with pytest.raises(me.AccuracyError, match="faster than any power"):
        me.outage_asymptote(me.from_distribution(shadowing(4)), 1)
