"""Sums and products of laws with jumps, caps and gates, against exact piecewise formulas."""

import collections
import functools
import itertools
import math
import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.special
import scipy.stats
from support import N, R, close

import mealgebra as me
from mealgebra.algebra.variable import law_in
from mealgebra.laws.tables import arithmetic, kinks
from mealgebra.laws.tables.stitching import stitched


class Exact:
    """A law whose transform is Σ c·exp(-sx)/(s + rate)^k, kept as {(x, k): c}."""

    DIGITS = 450

    def __init__(self, terms, rate=0):
        self.terms, self.rate = terms, rate

    @mpmath.workdps(DIGITS)
    def __add__(self, other):
        terms = collections.defaultdict(int)
        for (x, k), c in self.terms.items():
            for (y, n), d in other.terms.items():
                terms[x + y, k + n] += c * d
        return Exact(terms, self.rate)

    def __pow__(self, count):
        return functools.reduce(Exact.__add__, [self] * count)

    @mpmath.workdps(DIGITS)
    def curves(self, z):
        pdf = cdf = 0
        for (x, k), c in self.terms.items():
            if (gap := mpmath.mpf(1) * (Fraction(z) - x)) >= 0:
                term, fade = gap**k / math.factorial(k), mpmath.exp(-self.rate * gap)
                pdf += c * term * k / gap * fade if k and gap else c * (k == 1)
                cdf += c * (gamma_cdf(k, self.rate * gap) / self.rate**k if self.rate else term)
        return [float(pdf), float(cdf), float(1 - cdf)]


@functools.cache
def gamma_cdf(k, x):
    if not k:
        return 1
    return gamma_cdf(k - 1, x) - mpmath.exp(-x) * x ** (k - 1) / math.factorial(k - 1)


def bins(count, low=0, width=0.25, seed=0):
    """The edges and the counts of a histogram."""
    return low + width * np.arange(count + 1), np.random.default_rng(seed).integers(5, 60, count)


def histogram(edges, counts):
    law = scipy.stats.rv_histogram((counts, edges), density=False)
    edges, total = [Fraction(float(x)) for x in edges], int(sum(counts))
    heights = [int(n) / (b - a) / total for n, a, b in zip(counts, edges, edges[1:], strict=False)]
    jumps = zip(edges, np.diff([0, *heights, 0]), strict=True)
    return me.from_distribution(law()), Exact({(x, 1): jump for x, jump in jumps})


def uniform(low, width):
    return histogram([low, low + width], [1])


@mpmath.workdps(Exact.DIGITS)
def capped(cap):
    missed, at = mpmath.exp(-cap), Fraction(cap)
    return R() & cap, Exact({(0, 1): 1, (at, 1): -missed, (at, 0): missed}, 1)


@mpmath.workdps(Exact.DIGITS)
def gated():
    H, rate, missed = R(), mpmath.mpf(1) / 10, mpmath.exp(-mpmath.mpf(3) / 10)
    exact = Exact({(0, 0): missed, (0, 1): rate, (3, 1): -rate * missed}, rate)
    return me.where(H < 0.3, 10 * H, 0), exact


def added(*pairs):
    channels, laws = zip(*pairs, strict=True)
    return me.mrc(channels), functools.reduce(Exact.__add__, laws)


def copies(pair, count):
    return me.mrc(pair[0].copies(count)), pair[1] ** count


def agree(Z, exact, z, rtol=1e-9):
    close([Z.pdf(z), Z.cdf(z), Z.sf(z)], np.transpose([exact.curves(x) for x in z]), rtol)


def throughout(Z):
    """Far into both tails, beside both edges, and across the bulk."""
    (low, high), shares = Z.support(), np.array([2.0**-30, 1e-4, 0.0123, 0.0571, 0.171, 0.3137])
    return np.r_[low + (high - low) * shares, high - (high - low) * shares, 0.501 * (low + high)]


SUMS = {
    "two histograms": lambda: copies(histogram(*bins(20)), 2),
    "five histograms": lambda: copies(histogram(*bins(8, low=1)), 5),
    "empty bins": lambda: copies(histogram(np.arange(13), [3, 1, 4, 0, 0, 0, 0, 0, 5, 9, 2, 6]), 2),
    "a nearly empty bin": lambda: copies(histogram(np.arange(9), [1, *[10**9] * 6, 1]), 2),
    "7 uniforms": lambda: copies(uniform(0, 1), 7),
    "200 uniforms": lambda: copies(uniform(0, 1), 200),
    "far uniforms": lambda: copies(uniform(8, 1), 12),
    "unlike uniforms": lambda: added(
        *(uniform(0, 1 + math.isqrt(i << 20) / 1024) for i in range(8))
    ),
    "unlike scales": lambda: added(*(uniform(0, 2.0**-i) for i in (0, 1, 12, 24))),
    "12 capped": lambda: copies(capped(3), 12),
    "unlike caps": lambda: added(*map(capped, [1, 1.25, 2.125, 3.0625])),
    "crowded": lambda: added(histogram(*bins(40)), histogram(*bins(40, width=0.31640625))),
}


@pytest.mark.parametrize("name", SUMS)
def test_a_sum_of_kinked_laws(name):
    Z, exact = SUMS[name]()
    agree(Z, exact, throughout(Z))


def test_on_and_beside_the_kinks():
    Z, exact = SUMS["two histograms"]()
    agree(Z, exact, np.add.outer([0.25, 3, 9.75], [-1e-6, -1e-13, 0, 1e-13, 1e-6]).ravel())


def test_gated_branches():
    Z, exact = copies(gated(), 20)
    agree(Z, exact, np.array([1e-9, 1, 2.999, 3.001, 6, 14, 21, 45, 58]), 1e-8)


def test_a_hundred_capped_branches():
    Z, z = (R() & 3) ** 100, np.array([1, 2.9])
    close(Z.cdf(z), scipy.stats.gamma(100).cdf(z), 1e-9)
    close(me.probability(Z >= 300), math.exp(-300), 1e-9)
    close([Z.expect(), Z.expect(lambda z: z * z)], [100 * -math.expm1(-3), Z.moment(2)], 1e-9)


@pytest.mark.parametrize(("m", "mean"), [(1, 1), (0.5, 1), (1, 1e-7), (20, 1e-8)])
def test_a_histogram_and_a_fading_branch(m, mean, monkeypatch):
    monkeypatch.setattr(arithmetic, "_MAX_RETRIED", 0)  # the first try must hold
    (H, exact), gamma = histogram(*bins(8, width=0.625)), scipy.stats.gamma(m, scale=mean / m)
    z = np.add.outer([0, 0.625, 2.5, 5], mean * np.array([1e-4, 0.9, 3])).ravel()
    z = np.append(z, 5 + 30 * mean / math.sqrt(m))
    tails = sum(-float(jump) * gamma.sf(z - float(x)) for (x, _), jump in exact.terms.items())
    heads = sum(float(jump) * gamma.cdf(z - float(x)) for (x, _), jump in exact.terms.items())
    close((H + N(m, mean)).pdf(z), np.where(z > 5, tails, heads), 1e-9 + 1e-14 / mean)


def averaged(edges, counts, function, cuts):
    """The mean of a function of a histogram, by a Gauss rule between the kinks of both."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    ends = np.union1d(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])])
    half = np.diff(ends)[:, None] / 2
    x = ends[:-1, None] + half * (1 + nodes)
    density = scipy.stats.rv_histogram((counts, edges), density=False).pdf(x)
    return (density * function(x) * half * weights).sum()


@pytest.mark.parametrize("exponent", [1, -1])
@pytest.mark.parametrize("count", [8, 40], ids=["by a table", "crowded"])
def test_products_and_ratios_of_histograms(exponent, count):
    own, (edges, counts) = bins(count, 1.1, 0.1234), bins(count, 0.5, seed=1)
    other = scipy.stats.rv_histogram((counts, edges), density=False)
    Z = histogram(edges, counts)[0] * me.power(histogram(*own)[0], exponent)
    for z in throughout(Z)[[1, 2, 4, 7, 8, 10, 12]]:
        mean = functools.partial(averaged, *own, cuts=(z / edges) ** exponent)
        close(Z.pdf(z), mean(lambda x, z=z: other.pdf(z / x**exponent) / x**exponent), 1e-9)
        close(Z.cdf(z), mean(lambda x, z=z: other.cdf(z / x**exponent)), 1e-9)
        close(Z.sf(z), mean(lambda x, z=z: other.sf(z / x**exponent)), 1e-9)


@pytest.mark.parametrize("join", [operator.add, operator.mul])
def test_a_crowded_law_with_masses_agrees_with_its_table(join, monkeypatch):
    A, B = uniform(1, 2)[0], uniform(0.5, 4)[0]
    tabulated = join(me.where(R() > 1, A & 2.5, 0), me.where(R() > 2, B & 4.25, 0))
    z = np.array([0, 0.3, 0.7, 2.5, 3.3, 6.7, 6.75, 10.6, 10.625, 11])
    expected = [tabulated.pdf(z[1::3] + 0.01), tabulated.cdf(z), tabulated.sf(z)]
    monkeypatch.setattr(kinks, "MAX_KINKS", 4)
    Z = tabulated.copy()
    close(np.r_[Z.pdf(z[1::3] + 0.01), Z.cdf(z), Z.sf(z)], np.concatenate(expected), 1e-9)
    with pytest.raises(me.LimitError):
        Z.expect(np.sqrt)


def test_what_needs_the_table_of_a_crowded_law_is_refused():
    Z = histogram(*bins(40, 1.1, 0.1234))[0] * histogram(*bins(40, 0.5))[0]
    for model in (Z, Z & 5):
        with pytest.raises(me.LimitError, match=r"^Estimate it with me\.simulate"):
            me.ber(model)


def test_too_many_masses_are_refused():
    with pytest.raises(me.LimitError, match="mass at more than"):
        me.mrc(me.where(R() > 1, 2**i, 0) for i in range(11)).cdf(5)


def test_singular_edges_are_still_followed():

    edge = scipy.stats.beta(0.3, 0.3)
    Z = me.mrc(me.from_distribution(edge).copies(2))
    for z in (0.5, 1 - 1e-6):
        inner = scipy.integrate.quad(
            lambda x, z=z: ((1 - x) * (1 - z + x)) ** -0.7,
            0,
            z,
            weight="alg",
            wvar=(-0.7, -0.7),
            epsabs=0,
            epsrel=1e-11,
            limit=200,
        )
        close(Z.pdf([z, 2 - z]), inner[0] / scipy.special.beta(0.3, 0.3) ** 2, 1e-8)


def test_chase_combining_of_a_histogram():
    H, exact = histogram(*bins(4, width=0.5))
    cdfs = [total.curves(3)[1] for total in itertools.accumulate([exact] * 20)]
    close(me.harq_loss(H, 2, max_transmissions=5), cdfs[4], 1e-9)
    close(me.harq_transmissions(H, 2, max_transmissions=None), 1 + sum(cdfs), 1e-9)


def test_bins_that_are_narrow_beside_a_mass():
    H, exact = histogram(*bins(9, 0.3, 0.085))
    Z = H + 7.4e6 * (R() | 0.5)
    close(Z.cdf(3.7e6 + 0.625), -math.expm1(-0.5) * exact.curves(0.625)[1], 1e-6)
    close(Z.sf(7.4e6), math.exp(-1 + H.mean() / 7.4e6), 1e-9)


def test_only_plain_jumps_are_stitched():
    steps, _ = histogram(np.arange(10), [1, 2, 1, 2, 1, 10**5, 2 * 10**5, 10**5, 2 * 10**5])
    ends_steeply = me.from_distribution(scipy.stats.beta(1, 0.9, scale=2))
    starts_steeply = me.from_distribution(scipy.stats.beta(0.9, 1, loc=7, scale=2))
    table = law_in(
        "Z", me.mixture([steps, ends_steeply, starts_steeply], [1 - 2e-6, 1e-6, 1e-6])
    ).table
    starts = [part.interval.low for part in stitched(table, np.zeros(0)).segments]
    assert starts == [0, 2, 5, 7]


def test_masses_alone_and_a_mass_at_zero():
    count, k = me.where(R() > 1, 1, 0) ** 80, np.array([0, 20, 64, 79])
    close(count.sf(k), scipy.stats.binom(80, math.exp(-1)).sf(k), 1e-9)
    close((me.where(R() > 1, R(), 0) * R() + (R() & 1)).cdf(1e-200), 1e-200 * -math.expm1(-1), 1e-9)
    close((me.where(R() > 1, R(), 0) * R()).cdf(0), -math.expm1(-1))
