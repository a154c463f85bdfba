"""`simulate` with `down_to`, against closed forms."""

import functools
import itertools
import math
import operator

import mpmath
import numpy as np
import pytest
import scipy.special
import scipy.stats
from rare_models import fade, rare_models
from support import N, R, anywhere

import mealgebra as me

MODELS = rare_models()


def deep(metric, *model, draws=200_000, down_to=1e-12, **settings):
    return me.simulate(metric, *model, draws=draws, down_to=down_to, random_state=3, **settings)


def agrees(found, exact, precision=0.4):
    assert np.shape(found.value) == np.shape(found.error) == np.shape(exact)
    assert np.all(abs(found.value - exact) <= 4 * found.error)
    assert np.all(found.error <= precision * np.abs(exact))


@pytest.mark.parametrize("name", MODELS)
def test_a_rare_failure_is_found(name):
    agrees(MODELS[name].simulated(seed=1, draws=300_000), MODELS[name].exact)


def test_a_million_draws_give_a_tenth_at_one_in_a_billion():
    z = scipy.special.gammaincinv(12, 1e-9)
    agrees(deep(me.outage, me.mrc(R().copies(12)), threshold=z, draws=10**6), 1e-9, precision=0.1)


def test_two_errors_cover_the_truth_in_about_95_runs_of_100():
    """With 120 runs, a true 95 % gives fewer than 105 about once in 2,000 sets of seeds."""
    names = ["a floor behind a narrow law", "a narrow window", "a rare condition"]
    misses = []
    for name in names:
        for seed in range(40):
            with anywhere():  # so few draws may be called too few, and those runs count too
                found = MODELS[name].simulated(seed, draws=100_000)
            misses.append(np.ravel(abs(found.value - MODELS[name].exact) / found.error)[-1])
    assert np.sum(np.array(misses) <= 2) >= 105
    assert np.median(misses) > 0.4  # nor is the error needlessly wide


@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_short_packets(down_to):
    settings = {"rate": [[0.5], [2]], "blocklength": 200, "gain_db": [0, 45 if down_to else 10]}
    found = deep(me.block_error_rate, N(2), down_to=down_to, **settings)
    agrees(found, me.block_error_rate(N(2), **settings))


@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_secrecy(down_to):
    gains, ratio = np.array([10, 1e10 if down_to else 100]), np.array([[1], [4]])
    settings = {"eavesdropper": R(), "rate": [[0], [2]], "gain_db": 10 * np.log10(gains)}
    exact = (ratio + gains * fade((ratio - 1) / gains)) / (ratio + gains)
    agrees(deep(me.secrecy_outage, R(), down_to=down_to, **settings), exact)


def test_secrecy_of_channels_that_share_a_branch():
    A, B = R(), R()
    found = deep(me.secrecy_outage, lambda g: A + g * B, eavesdropper=A + 1, rate=0, gain_db=90)
    agrees(found, fade(1e-9))


@pytest.mark.parametrize("down_to", [None, 1e-12])
def test_a_mean_of_any_function(down_to):
    Z = R(2)
    found = deep(
        Z.expect, lambda z: [z, np.cos(z)], gain_db=[0, 10 * math.log10(0.5)], down_to=down_to
    )
    agrees(found, np.array([[2, 0.2], [1, 0.5]]), precision=0.1)
    agrees(deep(Z.expect, lb=1, conditional=True, down_to=down_to), 3, precision=0.05)
    agrees(
        deep(me.Channel.expect, Z, func=math.sqrt, down_to=down_to), math.sqrt(math.pi / 2), 0.05
    )


def test_a_mean_that_rests_on_either_tail():
    Z = R()
    agrees(deep(Z.expect, lambda z: np.exp(-1e9 * z)), 1 / (1 + 1e9))
    agrees(deep(Z.expect, lb=20), 21 * math.exp(-20))
    agrees(deep(Z.expect, lb=20, conditional=True), 21, precision=0.01)


def test_a_mass_is_in_outage_at_its_value_on_paper():
    agrees(deep(me.outage, 0.1 * me.where(R() > 1e-8, 7, 3), threshold=0.3), fade(1e-8))


def test_copies_are_drawn_apart():
    Z = (R() | R()) ** 3
    agrees(deep(me.outage, Z, threshold=0.08), Z.cdf(0.08))
    lower_tail = 1 - mpmath.gammainc(10**6, 994_000, regularized=True)
    agrees(deep(me.outage, R() ** 10**6, threshold=994_000), float(lower_tail))


def test_what_cannot_happen_is_zero_with_no_warning():
    found = deep(me.outage, R() | 5, threshold=[1, 5])
    assert found.value[0] == 0
    assert found.error[0] < 1e-300
    assert abs(found.value[1] - fade(5)) < 4 * found.error[1]


def test_what_is_rarer_than_was_asked_is_within_its_error():
    found = deep(me.outage, R(), threshold=1e-20, down_to=1e-6)
    assert found.value == 0
    assert 1e-20 < found.error < 1e-6


def test_it_says_so_if_it_did_not_get_down():
    A = R()
    with pytest.warns(me.AccuracyWarning, match=r"got down to about \de-0\d, and not to down_to"):
        found = deep(me.probability, me.where((A > 1) & (A < 1 + 1e-9), 0, 1) < 0.5)
    assert abs(found.value - 1e-9 / math.e) < found.error


def test_too_few_draws_warn():
    with pytest.warns(me.AccuracyWarning, match="Raise draws|got down"):
        deep(me.outage, me.maximum(R().copies(6)), threshold=1e-4, down_to=1e-30, draws=2)


def test_an_approximate_branch_warns_only_where_it_was_not_checked():
    with anywhere():
        fitted = me.fit(np.random.default_rng(0).gamma(2, size=20_000))
    for Z in (fitted, fitted.lower(), (fitted & R(1e6)) ** 2):
        with pytest.warns(me.AccuracyWarning, match="outside the range where it was checked"):
            deep(me.outage, Z, threshold=1e-3, down_to=1e-15)
    assert deep(me.outage, fitted**6, threshold=1.5).value < 1e-7


def test_a_gap_in_a_law_gets_no_draws():
    gapped = scipy.stats.rv_histogram(([1, 0, 1], [1, 2, 3, 4]))
    assert deep(me.from_distribution(gapped).expect, lambda z: 2 < z < 3, down_to=0.1).value == 0


def test_a_seed_repeats_a_run_and_an_empty_sweep_is_empty():
    first, second = (deep(me.outage, R(), threshold=1e-5, draws=20_000) for _ in range(2))
    assert (first.value, first.error) == (second.value, second.error)
    assert deep(me.outage, R(), threshold=[]).value.shape == (0,)


@pytest.mark.parametrize("down_to", [0, -12, 1, 1e-31, math.nan])
def test_a_depth_that_is_no_small_probability_is_refused(down_to):
    with pytest.raises(me.MEError, match="down_to"):
        deep(me.outage, R(), threshold=1, down_to=down_to)


def test_too_many_branches_are_refused_at_once():
    with pytest.raises(me.LimitError, match="Leave out down_to"):
        deep(me.outage, me.Rician(3) ** 10**5, threshold=1)


def test_a_condition_that_never_held_is_refused():
    A = R()
    with pytest.raises(me.MEError, match="Lower down_to"):
        deep(me.probability, A > 101, given=A > 100, down_to=1e-6)


def test_an_order_of_like_branches_has_no_typical_margin():
    steps = [first < second for first, second in itertools.pairwise(R().copies(8))]
    agrees(deep(me.probability, functools.reduce(operator.and_, steps)), 1 / math.factorial(8))
