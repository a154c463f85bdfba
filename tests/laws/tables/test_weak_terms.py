"""Sums in which one term is so much weaker than a kink of the other that rounding shows."""

import math

import attrs
import numpy as np
import pytest
import scipy.stats
from support import N, R, close

import mealgebra as me
from mealgebra.laws.tables.table_checks import checked

BELOW_HALF = -math.expm1(-0.5)


def uniform(low, high):
    return me.from_distribution(scipy.stats.uniform(low, high - low))


@pytest.mark.parametrize("width", [1e-14, 3e-15, 1e-16, 1e-20])
@pytest.mark.parametrize("weak_first", [False, True])
def test_a_term_within_rounding_of_an_edge_changes_nothing(width, weak_first):
    terms = [uniform(1, 2), uniform(0, width)]
    Z = me.mrc(terms[::-1] if weak_first else terms)
    close([*Z.cdf([1.003, 1.5]), Z.sf(1.997)], [0.003, 0.5, 0.003], 1e-9)


def test_a_weak_term_beside_a_pole():
    source = scipy.stats.beta(0.5, 0.5, loc=1)
    Z = me.from_distribution(source) + uniform(0, 1e-17)
    close(Z.cdf([1.003, 1.5]), source.cdf([1.003, 1.5]), 1e-9)


@pytest.mark.parametrize("width", [1e-6, 1e-8, 1e-11, 1e-13])
@pytest.mark.parametrize("mean", [1, 100])
def test_a_narrow_term_keeps_the_mass_that_it_spreads(mean, width):
    Z = (R(mean) & 1) + uniform(0, width)
    close(Z.cdf(0.5), -math.expm1((width / 2 - 0.5) / mean), 1e-10)
    close(Z.sf(1 + width / 2), math.exp(-1 / mean) / 2, max(width, 1e-15 / width))


WEAK_TERMS = {
    "bounded": lambda: uniform(0, 1e-17),
    "capped": lambda: R(1e-17) & 1e-17,
    "narrow": lambda: N(4000, 1e-20),
    "far weaker": lambda: me.Rician(3, 1e-60),
    "with a kink and a tail": lambda: me.mixture([R(1e-17), uniform(0, 1e-17)], [0.5, 0.5]),
}


@pytest.mark.parametrize("kind", WEAK_TERMS)
@pytest.mark.parametrize("scale", [1, 1e22])
def test_a_mass_with_a_term_that_is_rounded_away(kind, scale):
    Z = (R(scale) & scale) + scale * WEAK_TERMS[kind]()
    z = scale * np.array([0.5, 1 - 1e-9, 1 + 1e-9])
    close(Z.cdf(z), [BELOW_HALF, -math.expm1(1e-9 - 1), 1], 1e-10)
    close(me.probability(scale <= Z), 1 / math.e, 1e-10)
    close(Z.ppf(0.9), scale, 1e-12)


def test_a_rare_mass_with_a_narrow_weak_term():
    Z = me.mixture([N(400, 0.01), (R() & 1) | 1], [1 - 1e-13, 1e-13]) + N(4000, 1e-20)
    close(Z.sf(0.9), 1e-13, 1e-9)


def test_weak_terms_still_shape_the_lower_tail():
    """Below the width, the sum of n of each has the cdf z^2n / (2n)! / width^n."""
    Z = ((R() & 1) + uniform(0, 1e-17)) ** 3
    close(Z.cdf([5e-18, 0.5]), [5e-18**6 / 720 / 1e-51, scipy.stats.gamma(3).cdf(0.5)], 1e-9)
    close(me.probability(Z >= 3), math.exp(-3), 1e-9)


def test_the_rounding_of_a_spike_does_not_spread_to_the_rest():
    Z = me.mixture([uniform(1, 1 + 1e-11), R()], [0.9, 0.1]) * uniform(7.3, 7.3 + 1.3e-11)
    with pytest.raises(me.AccuracyError, match=r"^Estimate it with me\.simulate"):
        Z.cdf(3.65)


def test_a_line_that_hardly_falls_fails_the_check():
    table = uniform(0, 1)._law.table
    (segment,) = table.segments
    level = attrs.evolve(segment, height=segment.height.with_end_slopes(1e-305, -1))
    with pytest.raises(me.AccuracyError, match="does not die away"):
        checked(attrs.evolve(table, segments=[level]))
