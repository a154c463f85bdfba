"""`from_distribution` on the laws that SciPy offers, and on those that users derive from them."""

import math
import warnings

import numpy as np
import pytest
import scipy.stats
from scipy import stats
from support import R, close, matches_sample, same_tails

import mealgebra as me
from mealgebra.models.kernels import KernelEstimate

SAMPLES = np.random.default_rng(0).gamma(2, size=2000)
EXPONENTIAL = stats.make_distribution(stats.expon)()


def subclass(low=0, high=math.inf, **methods):
    def method(formula):
        return lambda _, x: formula(x)

    formulas = {f"_{name}": method(formula) for name, formula in methods.items()}
    return type("Mine", (scipy.stats.rv_continuous,), formulas)(a=low, b=high, name="mine")


@pytest.mark.parametrize(
    "law",
    [
        stats.beta(2, 0.25),
        stats.beta(2, 0.05),
        stats.beta(0.3, 0.4, loc=0.7, scale=1 / 3),
        stats.gamma(0.2, loc=1),
        stats.ncx2(6700, 5300),
        stats.gamma(2, scale=1e-14),
        stats.lognorm(1e-4, scale=1e14),
        stats.irwinhall(3),
    ],
    ids=lambda law: law.dist.name,
)
def test_steep_edges_and_narrow_laws(law):
    Z = me.from_distribution(law)
    same_tails(Z, law, 1e-8, depth=1e-30)
    close([Z.mean(), *Z.support()], [law.mean(), *law.support()], 1e-9)


def test_the_probability_beside_a_pole():
    Z = me.from_distribution(stats.beta(2, 0.05))
    close(Z.sf(1 - 2.0**-45), stats.beta(0.05, 2).cdf(2.0**-45), 1e-9)


@pytest.mark.parametrize(("frozen", "bins"), [({}, 200), ({"loc": 1, "scale": 3}, 40)])
def test_a_histogram_with_empty_bins(frozen, bins):
    counts, edges = np.histogram(SAMPLES, np.arange(-2, bins - 1) * 16 / bins)
    law = stats.rv_histogram((counts, edges))(**frozen)
    Z, z = me.from_distribution(law), law.ppf(np.linspace(1e-4, 0.9999, 300))
    close([Z.cdf(z), Z.sf(z), Z.pdf(z)], [law.cdf(z), law.sf(z), law.pdf(z)], 1e-10)
    close([Z.mean(), Z.var()], [law.mean(), law.var()], 1e-10)
    matches_sample(law.cdf, Z.rvs(2000, random_state=0))
    ends = frozen.get("loc", 0) + frozen.get("scale", 1) * edges
    in_bins = -np.diff(np.exp(-ends)) / np.diff(ends)
    close(me.ber(Z, "dbpsk"), in_bins @ counts / counts.sum() / 2, 1e-9)


def test_a_histogram_from_zero_and_one_of_amplitudes():
    law = stats.rv_histogram(([1, 0, 3], [0, 2, 4, 6]))
    close(me.outage_asymptote(me.from_distribution(law), 1e-3), 1e-3 / 8)
    Z = me.from_distribution(law, amplitude=True)
    close([*Z.cdf([1, 9, 25]), me.diversity_order(Z)], [1 / 8, 1 / 4, 5 / 8, 0.5], 1e-9)


GAPPED = stats.rv_histogram(([1, 3, 0, 2], np.arange(5)))
SUBCLASSES = {
    "cancels": (subclass(cdf=lambda x: 1 - np.exp(-(x**1.5))), stats.weibull_min(1.5), 1.5),
    "frozen": (subclass(cdf=lambda x: -np.expm1(-x))(scale=1e14), stats.expon(scale=1e14), 1),
    "heavy": (subclass(1, cdf=lambda x: 1 - x**-1.5), stats.pareto(1.5), math.inf),
    "skewed": (subclass(cdf=stats.lognorm(1).cdf), stats.lognorm(1), math.inf),
    "gaps": (subclass(cdf=GAPPED.cdf), GAPPED, 1),
    "only a pdf": (subclass(pdf=lambda x: x * np.exp(-x)), stats.gamma(2), 2),
    "a wrong pdf": (subclass(pdf=lambda x: 2 * np.exp(-x), cdf=stats.expon.cdf), stats.expon(), 1),
}


@pytest.mark.parametrize(("mine", "law", "order"), SUBCLASSES.values(), ids=SUBCLASSES)
def test_a_subclass_with_one_formula(mine, law, order):
    Z, z = me.from_distribution(mine), law.ppf([1e-5, 0.1, 0.6, 1 - 1e-5])
    close([Z.cdf(z), Z.sf(z), Z.pdf(z)], [law.cdf(z), law.sf(z), law.pdf(z)], 1e-7)
    close(Z.mean(), law.mean(), 1e-7)
    assert me.diversity_order(Z) == order


def test_a_cdf_alone_has_no_far_upper_tail():
    cdf = stats.expon.cdf
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        me.from_distribution(subclass(cdf=cdf)).sf(50)
    close(me.from_distribution(subclass(cdf=cdf, sf=stats.expon.sf)).sf(50), math.exp(-50), 1e-9)


def test_a_kernel_estimate_is_folded_at_zero():
    far, z = stats.gaussian_kde(SAMPLES[:200] + 5), [4, 6, 12]
    Z = me.from_distribution(far)
    close(Z.cdf(z), [far.integrate_box_1d(-math.inf, x) for x in z], 1e-9)
    close(Z.mean(), SAMPLES[:200].mean() + 5, 1e-9)
    near = stats.gaussian_kde(SAMPLES[:200] ** 2, weights=np.arange(200))
    with pytest.warns(me.AccuracyWarning, match="folded back"):
        Z = me.from_distribution(near)
    close(Z.cdf(z), [near.integrate_box_1d(-x, x) for x in z], 1e-9)
    close(Z.moment(2), near.weights @ SAMPLES[:200] ** 4 + near.covariance.item(), 1e-9)


@pytest.mark.filterwarnings("ignore:the kernels")
@pytest.mark.parametrize("amplitude", [False, True])
def test_a_kernel_estimate_can_be_approximated(amplitude):
    estimate = stats.gaussian_kde(SAMPLES[:50])
    G = me.approximate(estimate, amplitude=amplitude, tol=0.05, snr=1)
    true = me.from_distribution(estimate, amplitude=amplitude, snr=1)
    assert abs(G.cdf(1) - true.cdf(1)) < 0.05


@pytest.mark.parametrize(
    ("share", "mode"),
    [
        (1e-7, stats.Normal(mu=37.3, sigma=0.01)),
        (1e-7, stats.exp(stats.Normal(mu=0.3, sigma=1e-5))),
        (1e-12, stats.Uniform(a=37.3, b=37.31)),
        (1e-15, stats.exp(stats.Normal(mu=30, sigma=0.01))),
    ],
)
def test_a_narrow_mode_that_only_the_tails_show(share, mode):
    Z = me.from_distribution(stats.Mixture([EXPONENTIAL, mode], weights=[1 - share, share]))
    z = np.array([1, 30, mode.median(), 40])
    close(Z.sf(z), (1 - share) * np.exp(-z) + share * mode.ccdf(z), 1e-8)


def test_transformed_laws():
    shadowing = 10 ** (stats.Normal() / 10)  # this gives the class of exp(...) a `scale`
    same_tails(me.from_distribution(stats.exp(stats.Normal())), stats.lognorm(1))
    same_tails(me.from_distribution(shadowing), stats.lognorm(math.log(10) / 10))
    same_tails(me.from_distribution(stats.Normal() ** 2), stats.chi2(1))
    same_tails(me.from_distribution(1 / EXPONENTIAL), stats.invgamma(1))
    second = me.from_distribution(stats.order_statistic(EXPONENTIAL, r=2, n=5))
    close(second.sf(35), 5 * math.exp(-140) - 4 * math.exp(-175), 1e-9)
    cut = me.from_distribution(stats.truncate(EXPONENTIAL, 1))
    close([cut.sf(50), cut.mean()], [math.exp(-49), 2], 1e-9)
    with pytest.warns(me.AccuracyWarning, match="amplitude=True"):
        me.from_distribution(2 * stats.make_distribution(stats.rayleigh)())


def test_the_filters_of_warnings_are_never_touched():
    filters, seen = warnings.filters, []

    def density(x):
        seen.append(warnings.filters is filters)
        return np.exp(-x)

    me.from_distribution(subclass(pdf=density, cdf=stats.expon.cdf))
    assert seen
    assert all(seen)


@pytest.mark.parametrize(
    ("law", "options", "advice"),
    [
        (stats.uniform(-5, 10), {}, "Shift the law up by 5 .* - 5;"),
        (stats.norm(0, 8), {}, "For shadowing in dB write me.LogNormal"),
        (8 * stats.Normal(), {}, "For shadowing in dB write me.LogNormal"),
        (stats.laplace(), {}, "For its magnitude"),
        (stats.norm(), {"amplitude": True}, "For its square .*amplitude=True"),
        (stats.gaussian_kde(10 * np.log10(SAMPLES)), {}, r"Estimate .*10 \*\* \(samples / 10\)"),
        (stats.gaussian_kde(SAMPLES.reshape(2, -1)), {}, "Estimate the density of one column"),
        (stats.Binomial(n=4, p=0.5), {}, "Write it as a me.mixture"),
        (subclass(cdf=lambda x: (x > 1) / 2 - np.expm1(-x) / 2), {}, "Give an accurate .* jump"),
    ],
)
def test_the_advice_suits_the_law(law, options, advice):
    with pytest.raises(me.MEError, match=f"^{advice}") as refusal:
        me.from_distribution(law, **options)
    assert len(str(refusal.value)) <= 400


def test_the_advice_for_a_position_leads_to_the_answer():
    law, y = stats.uniform(-5, 10), me.from_distribution(stats.uniform(0, 10)) - 5
    close((y * y + 9).cdf(13), 0.4, 1e-8)
    magnitude = me.from_pdf(lambda x: law.pdf(x) + law.pdf(-x))
    close((magnitude * R()).mean(), 2.5, 1e-9)


def test_a_subclass_needs_a_formula():
    with pytest.raises(TypeError, match="Define _pdf or _cdf"):
        me.from_distribution(subclass(sf=stats.expon.sf))


def test_the_quantiles_of_a_kernel_estimate_reach_far_into_its_tails():
    estimate = stats.gaussian_kde(SAMPLES[:50] + 20)
    law, levels = KernelEstimate(estimate), np.array([1e-100, 1e-6, 0.5])
    kernels = stats.norm(estimate.dataset.T, math.sqrt(estimate.covariance.item()))
    with np.errstate(all="ignore"):
        lower, upper = law.ppf(levels), law.isf(levels)
    close(kernels.cdf(lower).mean(axis=0), levels)
    close(kernels.sf(upper).mean(axis=0), levels)
