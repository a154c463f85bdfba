"""The best k of branches that are blocked, capped, floored, shifted or bounded."""

import itertools
import math

import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.integrate
import scipy.stats
from oracle import mp
from support import N, R, close, same_curves, told, within_noise

import mealgebra as me

best = me.sum_of_strongest


def blocked(branch, chance):
    return me.where(R() > -math.log1p(-chance), branch, 0)


def gated(branch, threshold):
    return me.where(branch > threshold, branch, 0)


def uniform(low, high):
    return me.from_distribution(scipy.stats.uniform(low, high - low))


def all_but_the_strongest(branches):
    return sum(branches) - me.maximum(branches)


def quad(function, low, high, points=()):
    inside = [x for x in points if low < x < high] or None
    if high <= low:
        return 0.0
    return scipy.integrate.quad(function, low, high, points=inside, epsabs=0, epsrel=1e-9)[0]


def best_of_like_exponentials(n, k):
    """By the independent gaps between sorted exponentials of mean one."""
    gaps = [oracle.erlang(1, mp.mpf(min(i, k)) / i) for i in range(1, n + 1)]
    return sum(gaps[1:], gaps[0])


def test_the_best_two_of_four_blocked_branches_may_be_zero():
    Z = best([me.where(R() > -math.log(0.7), R(), 0) for _ in range(4)], 2)
    close([Z.cdf(0), me.probability(Z <= 0), Z.laplace(np.inf)], 0.3**4)
    assert me.probability(Z < 0) == me.diversity_order(Z) == Z.ppf(0.008) == 0


def test_the_best_two_of_four_capped_branches_tie_at_the_top():
    Z, tie = best([R() & 1 for _ in range(4)], 2), scipy.stats.binom.sf(1, 4, math.exp(-1))
    close([me.probability(Z >= 2), 1 - me.probability(Z < 2)], tie)
    assert (me.probability(Z > 2), Z.cdf(2), Z.ppf(0.6), me.diversity_order(Z)) == (0, 1, 2, 4)
    assert "case by case" in told(Z)


def test_blockage_leaves_an_error_floor():
    def receiver(g):
        return best([blocked(g * R(), 0.05) for _ in range(10)], 2)

    chances = scipy.stats.binom.pmf(range(11), 10, 0.95)
    for gain_db in (0, 20, 60, 200):
        s = 10 ** (gain_db / 10)
        gaps = [1 / (1 + s * min(i, 2) / i) for i in range(1, 11)]
        expected = chances @ np.cumprod([1, *gaps]) / 2
        close(me.ber(receiver, "dbpsk", gain_db=gain_db), expected, 1e-9)
    close(expected, 0.05**10 / 2)


@pytest.mark.parametrize(("n", "k", "threshold"), [(4, 2, 0), (12, 5, 0), (5, 3, 0.75)])
def test_like_branches_that_are_blocked(n, k, threshold):
    """Those that are left exceed the threshold by exponentials."""
    passing = math.exp(-threshold) if threshold else 0.9
    Z = best([gated(R(), threshold) if threshold else blocked(R(), 0.1) for _ in range(n)], k)
    z = np.array([1e-30, 1e-6, 0.5, 0.76, 1.4, 1.51, 2.2, 2.26, 5, 20, 90 if threshold else 250])
    chances = scipy.stats.binom.pmf(range(n + 1), n, passing)
    pdf, cdf, sf = np.array([0 * z, chances[0] + 0 * z, 0 * z])
    for j in range(1, n + 1):
        law, excess = best_of_like_exponentials(j, k), z - min(j, k) * threshold
        pdf += chances[j] * law.pdf(excess) * (excess > 0)
        cdf += chances[j] * law.cdf(np.maximum(excess, 0))
        sf += chances[j] * law.sf(np.maximum(excess, 0))
    close([Z.pdf(z), Z.cdf(z), Z.sf(z)], [pdf, cdf, sf], 3e-8)


def test_unlike_branches_that_are_blocked_but_for_one():
    means, chances = [0.3, 1, 30, 2], [0.5, 1e-3, 0.2]
    Z = best([*map(blocked, map(R, means), chances), R(means[-1])], 3)
    laws, weights = [], []
    for up in itertools.product([False, True], repeat=3):
        laws.append(oracle.best_exponentials([*itertools.compress(means, up), means[-1]], 3))
        weights.append(math.prod(1 - p if u else p for p, u in zip(chances, up, strict=True)))
    exact = oracle.mixed(laws, weights)
    same_curves(Z, exact, np.array([1e-60, 1e-9, 1e-3, 0.1, 3, 100, 5000]), 3e-8)
    close(me.outage_asymptote(Z, 1e-20), exact.cdf(1e-20), 1e-9)
    close(
        [Z.mean(), Z.moment(4), Z.laplace(1e9), Z.laplace(0.3 + 0.2j), me.ber(Z)],
        [exact.moment(1), exact.moment(4), *map(exact.laplace, [1e9, 0.3 + 0.2j]), exact.bpsk(1)],
        1e-9,
    )
    same_curves(Z + R(), exact + oracle.erlang(1, 1), np.array([1e-5, 1, 500]), 1e-7)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(12_000)


def irwin_hall(count, t):
    terms = (
        (-1) ** i * math.comb(count, i) * max(min(t, count - t) - i, 0) ** (count - 1)
        for i in range(count)
        if min(t, count - t) > i
    )
    return sum(terms) / math.factorial(count - 1)


@pytest.mark.parametrize(("n", "k", "mean"), [(4, 2, 1), (9, 5, 0.5), (6, 3, 0.02), (6, 3, 1e4)])
def test_like_branches_with_a_cap(n, k, mean):
    """Given the k-th, the others below the cap are uniform but for a factor exp(-sum / mean)."""

    def density(z):
        total = 0
        for capped in range(k):
            others, rest = k - 1 - capped, z - capped

            def given(x, others=others, rest=rest):
                spread = irwin_hall(others, (rest - (others + 1) * x) / (1 - x))
                return (-math.expm1(-x / mean)) ** (n - k) * spread * (1 - x) ** (others - 1)

            if others:
                kinks = [(rest - i) / (others + 1 - i) for i in range(others + 1)]
                inner = quad(given, max(kinks[-1], 0), min(kinks[0], 1), kinks)
            else:
                inner = (-math.expm1(-rest / mean)) ** (n - k) * (0 < rest < 1)
            ways = math.perm(n, k) / math.factorial(capped) / math.factorial(others)
            total += ways * inner / mean ** (others + 1)
        return total * math.exp(-z / mean)

    Z = best([R(mean) & 1 for _ in range(n)], k)
    z = [1e-9, 0.3, 1 - 1e-6, 1 + 1e-6, k / 2 + 0.1, k - 1 - 1e-3, k - 0.5, k - 1e-4]
    close(Z.pdf(z), [density(x) for x in z], 3e-8)
    tie = scipy.stats.binom.sf(k - 1, n, math.exp(-1 / mean))
    close([me.probability(k <= Z), Z.sf(k - 0.5)], [tie, tie + quad(density, k - 0.5, k)], 1e-8)
    close(Z.cdf(0.3), quad(density, 0, 0.3), 1e-8)
    if mean > 1:  # it is nearly always k
        short = [quad(lambda x, p=p: (k - x) ** p * density(x), 0, k, range(k)) for p in (1, 2)]
        close(Z.var(), short[1] - short[0] ** 2, 1e-7)


def test_below_the_cap_it_is_not_felt():
    def branches():
        return [N(0.5), N(0.5), N(2.5, 3), N(2.5, 3)]

    Z, free = best([x & 2 for x in branches()], 3), best(branches(), 3)
    z = np.array([1e-18, 1e-4, 0.1, 1.9])
    close([Z.cdf(z), Z.pdf(z)], [free.cdf(z), free.pdf(z)], 1e-7)
    close(me.outage_asymptote(Z, 1e-3), me.outage_asymptote(free, 1e-3))


def test_the_best_two_with_unlike_caps():
    means, caps = np.array([1, 2, 0.5, 1]), np.array([1, 1.3, 2.1, 1.3])
    Z = best([R(mean) & cap for mean, cap in zip(means, caps, strict=True)], 2)

    def below(x):
        return np.where(x < caps, -np.expm1(-max(x, 0) / means), 1)

    def cdf(z):
        """Branch i is the strongest, at y; ties go to the earlier."""
        total = 0
        for i, (mean, cap) in enumerate(zip(means, caps, strict=True)):

            def others(y, i=i, cap=cap):
                limits = np.minimum(y - 1e-14 * (np.arange(4) < i), z - y + 1e-14)
                return math.prod(below(limit)[j] for j, limit in enumerate(limits) if j != i)

            def given(y, mean=mean, others=others):
                return others(y) * math.exp(-y / mean) / mean

            total += quad(given, 0, min(cap, z), [z / 2, *caps, *(z - caps)])
            total += others(cap) * math.exp(-cap / mean)
        return total

    z = [0.5, 1.2, 2, 2.29, 2.3, 2.6, 3, 3.1, 3.39]
    close(Z.cdf(z), [cdf(x) for x in z], 1e-8)
    close(me.probability((Z >= 2.6) & (Z <= 2.6)), cdf(2.6) - cdf(2.6 - 1e-12), 1e-8)


def test_ties_among_masses_are_counted_exactly():
    levels = [(0, 0.1), (0.1, 0.3), (0.2, 0.1), (0.3, 0.2), (0.2, 0.1)]
    branches = [me.where(R() > 1, a, b) for a, b in levels]
    outcomes = np.array(list(itertools.product(*levels)))
    chances = np.prod(list(itertools.product([1 / math.e, 1 - 1 / math.e], repeat=5)), 1)
    for Z, ranks in ((best(branches, 3), slice(2, 5)), (all_but_the_strongest(branches), slice(4))):
        sums = np.sort(outcomes)[:, ranks].sum(1).round(12)
        for z in np.unique(sums):
            close(me.probability(z > Z), chances[sums < z].sum())
            close([Z.cdf(z), Z.sf(z)], [chances[sums <= z].sum(), chances[sums > z].sum()])
        close([Z.mean(), Z.laplace(3)], [chances @ sums, chances @ np.exp(-3 * sums)])


def test_both_ends_of_bounded_branches():
    """Of uniform branches, the sum falls short of 3 by 3, 2 and 1 times the first three gaps."""
    Z = best(uniform(0, 1).copies(5), 3)

    def short(t):
        """The cdf of that, a B-spline's with the knots 0, 0, 0, 1, 2, 3."""
        return scipy.interpolate.BSpline.basis_element([0, 0, 0, 1, 2, 3]).integrate(0, t) * 5 / 3

    t = np.array([1e-5, 0.5, 1, 1.5, 2, 2.9])
    close(Z.sf(3 - t), [short(x) for x in t], 1e-8)
    close(Z.cdf(1e-20), 1e-100 / (3 * 3 * 3 * 2), 1e-8)


def test_all_but_the_strongest_of_blocked_branches():
    Z, z = all_but_the_strongest([blocked(R(), 0.2) for _ in range(4)]), np.array([1e-9, 1, 100])
    chances, sf = scipy.stats.binom.pmf(range(5), 4, 0.8), 0
    for j in (2, 3, 4):
        gaps = [oracle.erlang(1, mp.mpf(i - 1) / i) for i in range(2, j + 1)]
        sf += chances[j] * sum(gaps[1:], gaps[0]).sf(z)
    close(Z.sf(z), sf, 3e-8)
    close([Z.cdf(0), me.outage_asymptote(Z, 1e-9)], chances[:2].sum())


KINDS = {
    "floored": (lambda: [me.Rician(5) | 0.5 for _ in range(5)], 3),
    "shifted": (lambda: [N(0.5) + shift for shift in (1, 1, 1.3)], 2),
    "blocked and capped": (lambda: [blocked(N(2, mean), 0.3) & 2 for mean in (1, 1, 1, 3)], 3),
    "partly constant": (lambda: [R(), R(), R(), R(), (R() & 1.5) | 1.5], 3),
    "some capped": (lambda: [R() & 1, R() & 1, R(), R()], 3),
    "unlike thresholds": (lambda: [gated(R(), threshold) for threshold in (1, 1, 0.4)], 2),
    "shadowed": (lambda: [blocked(me.LogNormal(4), 0.2) for _ in range(5)], 3),
    "weakest": (lambda: [R() & 1, R() & 1, uniform(0.5, 2), blocked(R(), 0.3)], None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_curves_agree_with_draws_and_with_the_transform(kind):
    make, k = KINDS[kind]
    Z = best(make(), k) if k else all_but_the_strongest(make())
    draws = np.sort([x.rvs(100_000, random_state=i) for i, x in enumerate(make())], 0)
    draws = (draws[-k:] if k else draws[:-1]).sum(0)
    for z in np.quantile(draws, [0.01, 0.1, 0.3]):
        within_noise(Z.cdf(z), draws <= z + 1e-12)
    within_noise(Z.mean(), draws)
    close(
        [Z.expect(lambda z: z**2), Z.expect(lambda z: np.exp(-8 * z)), Z.expect(np.log1p)],
        [Z.moment(2), Z.laplace(8), me.ergodic_capacity(Z, unit="nat")],
        3e-8,
    )


def test_chase_combining_of_a_capped_sum():
    Z = best([R() & 1 for _ in range(4)], 2)
    draws = Z.rvs((2, 100_000), random_state=0)
    within_noise((Z**2).cdf(3), draws.sum(0) <= 3)
    close(me.probability(Z**2 >= 4), scipy.stats.binom.sf(1, 4, 1 / math.e) ** 2, 1e-9)


def test_a_sum_that_is_seldom_above_zero_keeps_its_moments():
    Z = best([me.where(R() > 50, R(), 0) for _ in range(4)], 2)
    close([Z.moment(n) for n in (1, 2, 5)], 4 * math.exp(-50) * np.array([1, 2, 120]), 1e-9)


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_scale_does_not_matter(scale):
    Z, unit = (best([R(x) & x for _ in range(4)], 2) for x in (scale, 1))
    close(
        [Z.cdf(1.5 * scale), Z.laplace(1 / scale), Z.moment(2) / scale**2],
        [unit.cdf(1.5), unit.laplace(1), unit.moment(2)],
        1e-9,
    )


def test_a_cap_that_is_never_reached_changes_nothing():
    Z, free = (best([R() & 1, R() & 1, x], 2) for x in (R(1e-3) & 2, R(1e-3) & 1))
    close(Z.cdf([1e-3, 0.5, 1.5]), free.cdf([1e-3, 0.5, 1.5]), 1e-8)


def test_one_rank_and_a_route_over_such_branches():
    second = me.kth_strongest([blocked(R(), 0.3) & 1 for _ in range(4)], 2)
    up = 0.7 * np.exp(-np.array([0, 0.5, 1]))
    passes = scipy.stats.binom.sf(1, 4, up)
    close([*second.sf([0, 0.5]), me.probability(second >= 1)], passes)
    network = nx.cycle_graph(4)
    nx.set_edge_attributes(network, {x: blocked(R(), 0.3) & 1 for x in network.edges}, "channel")
    route = me.best_route(network, 0, 2)
    close([*route.sf([0, 0.5]), me.probability(route >= 1)], 1 - (1 - up**2) ** 2)
    assert me.diversity_order(route) == me.diversity_order(second) == 0


def test_too_many_cases_are_refused_and_the_transform_stays():
    Z = best([blocked(R(), 0.5) & cap for cap in np.geomspace(1, 2, 9)], 4)
    draws = Z.rvs(100_000, random_state=0)
    within_noise(me.ber(Z, "dbpsk"), np.exp(-draws) / 2)
    within_noise(Z.mean(), draws)
    close(Z.cdf([0, 100]), [0.5**9, 1])
    for ask in (lambda: Z.cdf(1), Z.median, lambda: (Z + R()).cdf(1), lambda: (2 * Z).sf(3)):
        with pytest.raises(me.LimitError, match=r"^Estimate it with me\.simulate"):
            ask()


def test_without_masses_too_many_cases_still_have_a_cdf():
    Z = best([uniform(0, high) for high in np.geomspace(1, 2, 10)], 5)
    within_noise(Z.cdf(4), Z.rvs(100_000, random_state=0) <= 4)
    assert Z.sf([0, 10]).tolist() == [1, 0]
    for ask in (Z.median, lambda: Z.pdf(0.9)):
        with pytest.raises(me.LimitError, match="too many cases"):
            ask()


def test_a_density_that_is_not_known_stays_so_in_a_choice():
    Z = best([uniform(0, high) for high in np.geomspace(1, 2, 10)], 5)
    close((Z | R(3)).cdf(4), Z.cdf(4) * -math.expm1(-4 / 3))
    close((Z | R(3)).pdf([0, 10]), [0, math.exp(-10 / 3) / 3])
    for choice in (Z | R(3), Z & R(3), me.kth_strongest([Z, R(3), R(4)], 2)):
        with pytest.raises(me.AccuracyError, match="at z = 4"):
            choice.pdf(4)


def test_too_many_masses_are_refused():
    Z = best([R() & cap for cap in np.geomspace(1, 2, 24)], 8)
    with pytest.raises(me.LimitError, match="too many cases for its masses"):
        Z.cdf(0)


def test_a_heavy_tail_warns_where_the_grid_ends():
    pareto = scipy.stats.pareto(1.5)
    Z = best([blocked(me.from_distribution(pareto), 0.5) for _ in range(3)], 2)
    close(Z.sf(1e8), 1.5 * pareto.sf(1e8), 1e-7)
    assert Z.var() == math.inf
    shadowed = best([blocked(me.LogNormal(12), 0.5) for _ in range(3)], 2)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        shadowed.sf(1e15)


@pytest.mark.parametrize("shift", [1000, 1e8])
def test_a_far_shift_leaves_the_tail_as_it_is(shift):
    Z, excess = best([R() + shift for _ in range(4)], 2), np.array([0.5, 3, 180, 250])
    close(Z.sf(2 * shift + excess), best_of_like_exponentials(4, 2).sf(excess), 3e-8)


def test_all_but_the_strongest_of_narrow_branches():
    """The weakest is at x, the next is below z - x, and the third is above that one."""
    source = scipy.stats.ncx2(2, 600, scale=1 / 602)
    Z = all_but_the_strongest([me.Rician(300) for _ in range(3)])

    def cdf(z):
        def given(x):
            low, high = source.cdf([x, z - x])
            return 3 * source.pdf(x) * (high - low) * (2 - high - low)

        return quad(given, 0, z / 2, [z / 4])

    z = [0.8, 1.5, 1.9, 2.1]
    close(Z.cdf(z), [cdf(x) for x in z], 1e-7)


def test_the_cases_of_three_of_eight_unlike_caps_are_not_too_many():
    """Their curves take a while, so only their list is asked for."""
    caps = np.geomspace(1, 2, 8)
    breaks = best([R() & cap for cap in caps], 3)._law.outline.breaks
    assert np.isclose(breaks, 3 * caps[0]).any()


def test_a_heavy_tail_beside_light_ones_takes_finer_steps():
    """The fourth branch never counts, and the two light ones add up to a gamma law."""
    heavy, light = scipy.stats.lognorm(0.9), scipy.stats.gamma(6.5)
    Z = best([me.from_distribution(heavy), N(5.5, 5.5), R(), R() & 0], 3)
    for z in (30, 100, 1e3, 1e5):
        expected = quad(lambda x, z=z: light.pdf(x) * heavy.pdf(z - x), 0, min(z, 200), [6])
        close(Z.pdf(z), expected, 3e-8)


def test_cases_warn_below_the_depth_to_which_they_are_computed():
    """Below the cap, the best two of three have the cdf z³/4 to first order."""
    Z = best([R() & 1 for _ in range(3)], 2)
    close(Z.cdf(1e-40), 1e-120 / 4, 1e-8)
    with pytest.warns(me.AccuracyWarning, match="down to probability 5e-125"):
        Z.cdf(1e-45)
