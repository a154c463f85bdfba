"""Factors that may be negative or zero, from the formula to its probability."""

import math

import pytest
import scipy.integrate
from spelled import agrees_with_draws, channel
from support import close

import mealgebra as me


def test_a_signed_divisor_is_not_multiplied_out():
    # A > B one time in three, and then C exceeds the memoryless excess three times in four.
    close(me.probability(channel("C / (A - B) > 1")), 1 / 4, 1e-7)


def test_a_negative_factor_turns_a_maximum_into_a_minimum():
    def density(x):  # of X, times the chance that B & C, of rate 5/6, is above 0.5 / (1 - x)
        return math.exp(-x - 5 / 6 * 0.5 / (1 - x))

    found = me.probability(channel("(signed * C | signed * B) < -0.5"))
    close(found, scipy.integrate.quad(density, 0, 1)[0], 1e-7)


def test_a_share_of_what_can_be_zero():
    share = channel("gated / (gated + B)")
    close(share.cdf(0), -math.expm1(-1), 1e-7)
    close(share.cdf(0.3), -math.expm1(-1) + 6 / 13 * math.exp(-13 / 6), 1e-7)


@pytest.mark.parametrize(
    "written",
    [
        "B / signed < 1",
        "signed * B > signed",
        "gated * B >= gated",
        "gated * B > gated",
        "(signed * C & signed * B) > -0.5",
        "signed / (signed + B) > 0.5",
        "signed * B / signed > 1",
        "sqrt(signed * signed)",
        "gated * B / (gated + B + 1)",
        "gated * B | gated * C",
    ],
)
def test_other_signed_factors(written):
    agrees_with_draws(written)


@pytest.mark.parametrize("written", ["gated / gated", "B * gated / gated", "B / (C / gated)"])
def test_zero_does_not_cancel(written):
    with pytest.raises(me.NotPositiveError):
        channel(written).cdf(1)
