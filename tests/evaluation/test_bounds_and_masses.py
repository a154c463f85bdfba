"""Bounded values, masses at a point, infinite moments, and what can be negative."""

import pickle
import re

import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature, named, within_noise

import mealgebra as me


def test_a_cap_is_a_mass():
    capped, mass = R(2) & 3, np.exp(-1.5)
    close(capped.cdf([2.999, 3, 4]), [-np.expm1(-1.4995), 1, 1])
    close(capped.sf([2.999, 3]), [np.exp(-1.4995), 0])
    close(capped.pdf([1, 4]), [np.exp(-0.5) / 2, 0])
    close(capped.ppf([0.5, 0.8, 1]), [2 * np.log(2), 3, 3])
    close(capped.mean(), 2 * (1 - mass))
    within_noise(mass, capped.rvs(20_000, random_state=0) == 3)
    close([me.probability(capped < 3), me.probability(capped >= 3)], [1 - mass, mass])
    close([me.probability(capped <= 3), me.probability(capped > 3)], [1, 0])
    assert capped.support() == (0, 3)


@pytest.mark.parametrize(
    "write",
    [
        lambda a, b: (a - b) | 0,
        lambda a, b: (a | b) - b,
        lambda a, b: me.where(b > np.log(2), a, 0),
    ],
)
def test_half_of_the_mass_at_zero(write):
    channel, z = write(R(), R()), np.array([0, 1e-12, 1, 40])
    close(channel.sf(z), np.exp(-z) / 2, 1e-8)
    close(channel.pdf(z[1:]), np.exp(-z[1:]) / 2, 1e-6)
    close(channel.ppf([0.2, 0.75]), [0, np.log(2)], 1e-8)
    close([channel.mean(), channel.laplace(3)], [0.5, 0.5 + 0.5 / 4], 1e-8)
    gains = np.array([1, 1e4])
    rayleigh = (1 - np.sqrt(gains / (1 + gains))) / 2
    close(me.ber(channel, gain_db=[0, 40]), 0.25 + rayleigh / 2, 1e-8)
    close(me.ergodic_capacity(channel, unit="nat"), np.e * scipy.special.exp1(1) / 2, 1e-8)
    close(me.harq_loss(channel, 1, max_transmissions=2), 1 - 1 / np.e / 2 - 0.5 / np.e, 1e-8)
    assert me.diversity_order(channel) == 0
    with pytest.raises(me.NotMatrixExponentialError, match="not matrix-exp"):
        channel.lower()


def test_incremental_redundancy_with_a_mass():
    channel = me.where(R() > np.log(2), R(), 0)
    draws = np.random.default_rng(0).exponential(size=(3, 200_000))
    draws *= np.random.default_rng(1).random(draws.shape) < 0.5
    lost = me.harq_loss(channel, 1.5, max_transmissions=3, combining="ir")
    within_noise(lost, np.log2(1 + draws).sum(0) < 1.5)


def test_a_ceiling_gives_certain_outage():
    x = R(50)
    channel = 0.9 * x / (0.1 * x + 1)
    assert channel.support() == (0, 9)
    assert (me.outage(channel, [9, 9.5]) == 1).all()
    assert channel.pdf(10) == 0
    close(channel.sf(8.9), np.exp(-8.9 / 0.01 / 50), 1e-9)
    close(channel.isf(1e-20), 9 / (1 + 10 / (50 * 20 * np.log(10))))


def test_an_error_floor_has_no_diversity():
    x, y = N(2), R()
    assert me.diversity_order(lambda g: g * x / (g * y + 1)) == 0
    assert me.diversity_order(lambda g: g * x / (y + 1)) == 2
    assert me.diversity_order(lambda g: me.amplify_forward(g * x, g * N(3))) == 2
    assert me.diversity_order(x * N(3)) == 2


def test_infinite_moments():
    ratio = R() / N(2, 2)
    close(ratio.mean(), 1)
    assert ratio.var() == ratio.moment(2) == (ratio + R()).moment(3) == np.inf
    close((ratio & 1).mean(), 0.5)
    x, y = named("XY")
    assert (x / y + y).mean() == np.inf
    close(me.ergodic_capacity(R() / R(), unit="nat"), 1)
    close((R() / R()).isf(1e-30), 1e30, 1e-8)


def test_a_shift_moves_everything():
    shifted, law = N(2, 2) + 3, scipy.stats.gamma(2, loc=3)
    z = np.array([1, 3.001, 5, 70])
    for curve in ("pdf", "cdf", "sf"):
        close(getattr(shifted, curve)(z), getattr(law, curve)(z))
    exact = log_quadrature(lambda x: scipy.stats.norm.sf(np.sqrt(2 * x)) * law.pdf(x), 3, 99)
    close(me.ber(shifted), exact, 1e-9)
    assert me.diversity_order(shifted) == np.inf


@pytest.mark.parametrize(
    "write", [lambda a, b: 3 - a, lambda a, b: a * b - a, lambda a, b: a / b - 1 + 0.1 * a]
)
def test_what_can_be_negative_is_refused_with_a_witness(write):
    with pytest.raises(me.NotPositiveError, match="can be negative") as refusal:
        write(*named("AB")).cdf(1)
    place = {x: float(v) for x, v in re.findall(r"([AB]) = ([\d.e+-]*\d)", str(refusal.value))}
    assert write(place["A"], place.get("B", 1)) < 0


def test_what_only_looks_negative_is_answered():
    a, b = named("AB")
    close((3 - (a & 3)).cdf(1), np.exp(-2))
    close((1 - a / (a + b)).cdf(0.3), 0.3, 1e-8)
    close(me.probability(a - b < -1), np.exp(-1) / 2)


def test_a_tail_counts_a_mass_at_its_level_only_if_asked():
    law, branch = scipy.stats.gamma(1.5), N(1.5, 1.5)  # it is not ME, so no cones decide
    close([me.probability((branch & 3) >= 3), me.probability((branch & 3) > 3)], [law.sf(3), 0])
    close(me.probability((branch & 3) >= 2), law.sf(2))


def test_a_factor_may_be_zero():
    close((R(3) * me.where(R() > 1, R(), 0)).mean(), 3 / np.e)


def test_a_division_by_zero_is_refused():
    with pytest.raises(me.NotPositiveError, match="zero"):
        (R() / me.where(R() > 1, R(), 0)).cdf(1)


def test_a_formula_passes_between_processes():
    x, y = named("XY")
    channel, event = pickle.loads(pickle.dumps((x * y + x + y, x > y)))
    close(me.probability(channel < 1, given=event), (x * y + x + y).cdf(1), 1e-8)


def test_scales_far_from_one():
    close((R(1e100) / R(1e-100)).cdf([1e200, 3e200]), [0.5, 0.75])
    close((R(1e-100) * R(1e-100)).cdf(1e-200), (R() * R()).cdf(1))
