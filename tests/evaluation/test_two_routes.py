"""One law, written in two ways that take different routes."""

import numpy as np
import pytest
import scipy.stats
from random_formulas import DRAWS, branches, combined, event, hard_branches, hard_value, value
from support import N, R, close, log_quadrature, named, same_curves, same_tails, told, within_noise

import mealgebra as me

Z = np.array([1e-9, 1e-3, 0.3, 1, 4, 25])

pytestmark = pytest.mark.filterwarnings("ignore::mealgebra.RepeatedBranchWarning")


def test_a_factor_cancels_only_against_itself():
    x, y = N(2.5, 2), me.Rician(3)
    same_curves((x * y) / y, x, Z)
    assert ((N(2) * y) / y).lower().order == 2
    assert ((x * y) / y.copy()).mean() == np.inf


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 3), (0.6, 4.5), (8, 0.5)])
def test_a_share_of_two_gamma_laws_is_beta(a, b):
    x, y = N(a, a), N(b, b)
    same_tails(x / (x + y), scipy.stats.beta(a, b))
    same_tails(x / y, scipy.stats.betaprime(a, b))
    # No rule sees through this one, so it is integrated.
    hidden, z = (x * x + x * y) / (x * x + 2 * x * y + y * y), np.array([1e-4, 0.2, 0.9, 0.999])
    assert "2 atoms" in told(hidden)
    close(hidden.cdf(z), scipy.stats.beta(a, b).cdf(z), 1e-8)
    close(hidden.sf(z), scipy.stats.beta(a, b).sf(z), 1e-8)
    close(hidden.pdf(z[1:3]), scipy.stats.beta(a, b).pdf(z[1:3]), 1e-7)


@pytest.mark.parametrize("gain", [1, 1e3, 1e9])
def test_one_linear_event_by_cones_and_by_integration(gain):
    def fails(x, y, w):
        return (x + y < 3) | (y + 2 * w < x / gain + 1) | (w + x < 2)

    by_cones = fails(N(2, gain), R(3 * gain), N(2, 2 * gain))
    # The least change of a shape takes away the triple.
    integrated = fails(N(2 + 1e-11, gain), N(1 + 1e-11, 3 * gain), N(2 + 1e-11, 2 * gain))
    assert "cones" in told(by_cones)
    assert "integral" in told(integrated)
    close(me.probability(integrated), me.probability(by_cones), 1e-8)


def test_independent_parts_of_an_event_factor():
    pairs = [(N(1.5, k + 1), me.Rician(2)) for k in range(12)]
    events = [(x * y > 0.1) & (x + y < 20) for x, y in pairs]
    whole = events[0]
    for one in events[1:]:
        whole = whole & one
    close(me.probability(whole), np.prod([me.probability(one) for one in events]))


def test_a_chain_of_relays_has_no_core():
    hops = [R(10.0 * k) for k in range(1, 7)]
    chain = hops[0]
    for hop in hops[1:]:
        chain = chain * hop / (chain + hop + 1)
    assert "atom" not in told(chain)
    draws = np.random.default_rng(1).exponential(10.0 * np.arange(1, 7), (DRAWS, 6))
    within_noise(chain.cdf(1), 1 / ((1 + 1 / draws).prod(1) - 1) < 1)
    close(chain.cdf(Z), me.amplify_forward(hops).cdf(Z))


NEAR_MISSES = {
    "relay without its one": lambda a, b, c: a * b / (a + b),
    "relay with a stranger": lambda a, b, c: a * b / (a + c + 1),
    "relay with a third term": lambda a, b, c: a * b / (a + b + c + 1),
    "relay with a square": lambda a, b, c: a * b / (a + b * b + 1),
    "relay with gains": lambda a, b, c: 3 * a * b / (2 * a + 5 * b + 0.5),
    "relay with a product": lambda a, b, c: a * b / (0.1 * a * b + a + 2 * b + 3),
    "relay whose sum is used again": lambda a, b, c: a * b / (s := a + b + 1) + 1 / s,
    "unlike powers": lambda a, b, c: a * a / (a + b),
    "twice below the line": lambda a, b, c: a / (a + a * b + 1),
    "factor of some terms": lambda a, b, c: a * b + a * c + b,
    "factor and its inverse": lambda a, b, c: a * b + c / a,
    "factor in a difference": lambda a, b, c: a * (b + c) - a * b,
    "hops that differ": lambda a, b, c: a * b / (a + b + 1) + a * c / (a + c + 1),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_rules_keep_the_law_of_a_near_miss(name):
    draws = NEAR_MISSES[name](*np.random.default_rng(2).exponential([1, 2, 3], (DRAWS, 3)).T)
    channel = NEAR_MISSES[name](*named("ABC", [1, 2, 3]))
    for z in np.quantile(draws, [0.05, 0.7]):
        within_noise(channel.cdf(z), draws < z)


def test_a_difference_is_not_cancelled_or_rooted_as_if_positive():
    a, b = named("AB")
    same_tails(me.sqrt((a - b) * (a - b)), scipy.stats.expon(), 1e-6, depth=1e-3)


@pytest.mark.parametrize("seed", range(70))
def test_random_formula_against_simulation(seed):
    rng = np.random.default_rng(seed)
    channel, draws = value(rng, branches(rng, 1 + seed % 3, exact=seed % 2), 2)
    for z in np.quantile(draws, [0.1, 0.6]) * 1.003 + 1e-9:
        share = (draws <= z).mean()
        assert abs(channel.cdf(z) - share) < 4.5 * np.sqrt((share * (1 - share) + 1e-5) / DRAWS)
    capacities = np.log2(1 + draws)
    noise = capacities.std() / np.sqrt(DRAWS) + 2e-5
    assert abs(me.ergodic_capacity(channel) - capacities.mean()) < 4.5 * noise
    own = np.log2(1 + channel.rvs(DRAWS // 10, random_state=seed))
    assert abs(own.mean() - capacities.mean()) < 15 * noise


@pytest.mark.filterwarnings("ignore::mealgebra.AmbiguityWarning")
@pytest.mark.parametrize("seed", range(120))
def test_hard_random_formula_against_simulation(seed):
    rng = np.random.default_rng(seed)
    channel, draws = hard_value(rng, hard_branches(rng, 1 + seed % 3), 1 + seed // 3 % 2)
    for z in np.quantile(draws, [0.02, 0.6, 0.999]) * 1.0003:
        share = (draws <= z).mean()
        assert abs(channel.cdf(z) - share) < 4.5 * np.sqrt((share * (1 - share) + 2e-5) / DRAWS)
    if seed < 30:  # the transform takes a table, and so longer
        rate = 1 / np.median(draws[draws > 0]) if draws.any() else 1
        decays = np.exp(-rate * draws)
        assert abs(channel.laplace(rate) - decays.mean()) < 4.5 * decays.std() / DRAWS**0.5 + 2e-5


@pytest.mark.parametrize("seed", range(30))
def test_random_ranks_mixtures_and_copies_of_formulas(seed):
    rng = np.random.default_rng(seed)
    channel, draws = combined(rng, branches(rng, 2 + seed % 2))
    z = np.median(draws) * 1.003 + 1e-9
    share = (draws <= z).mean()
    assert abs(channel.cdf(z) - share) < 4.5 * np.sqrt((share * (1 - share) + 1e-5) / DRAWS)


def test_the_best_two_of_three_capped_branches():
    draws = np.minimum(np.random.default_rng(0).exponential(2, (3, DRAWS)), 3)
    total, channel = np.sort(draws, 0)[1:].sum(0), me.sum_of_strongest((R(2) & 3).copies(3), 2)
    within_noise(channel.cdf(4), total <= 4)
    close(me.probability(channel >= 6), scipy.stats.binom(3, np.exp(-1.5)).sf(1), 1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_random_event_against_simulation(seed):
    rng = np.random.default_rng(1000 + seed)
    happens, draws = event(rng, branches(rng, 1 + seed % 3, exact=seed % 2), 2)
    chance = me.probability(happens)
    assert abs(chance - draws.mean()) < 4.5 * np.sqrt((draws.var() + 1e-5) / DRAWS)
    close(chance + me.probability(~happens), 1, 1e-7)


ONE_ATOM = {
    "a turn": lambda x, pick: x / (1 + x * x),
    "two turns": lambda x, pick: 1 / (x + 0.1) + 8 * x / (1 + x * x),
    "a gap": lambda x, pick: pick(x > 1, x + 2, x),
    "an overlap": lambda x, pick: pick(x > 1, x / 3, x),
    "a plateau": lambda x, pick: pick(x > 1, x * x - x, 0.5),
}


@pytest.mark.parametrize("name", ONE_ATOM)
def test_metrics_of_a_core_of_one_atom(name):
    write = ONE_ATOM[name]

    def integrand(x):
        return np.log2(1 + write(x, np.where)) * np.exp(-x)

    expected = log_quadrature(integrand, 1e-16, 1) + log_quadrature(integrand, 1, 60)
    close(me.ergodic_capacity(write(R(), me.where)), expected, 1e-8)
