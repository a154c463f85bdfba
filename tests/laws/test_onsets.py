"""Onsets that are measured, and those that are not known."""

import math

import numpy as np
import pytest
from scipy import special

from mealgebra.laws.measured_onsets import measured_onset
from mealgebra.laws.onsets import NEVER, Onset


@pytest.mark.parametrize(
    ("height", "end", "power", "coefficient", "logs"),
    [
        (lambda u: u - np.exp(u), -300, 1, 1, 0),
        (lambda u: 8 * u - np.exp(u) - math.lgamma(8), -40, 8, 1 / math.factorial(8), 0),
        (lambda u: np.logaddexp(2.5 * u, 2.7 * u), -200, 2.5, 0.4, 0),
        (lambda u: u + np.log(2 * special.k0(2 * np.exp(u / 2))), -300, 1, 1, 1),
        (lambda u: 2 * u + np.log(3 * u**2 - u + 7), -300, 2, 1.5, 2),
    ],
)
def test_a_slope_that_settles_is_a_power(height, end, power, coefficient, logs):
    onset = measured_onset(height, 0, end)
    assert (onset.power, onset.logs) == (power, logs)
    assert math.exp(onset.log_coefficient) == pytest.approx(coefficient, rel=1e-5)


@pytest.mark.parametrize(
    "height", [lambda u: -(u**2) / 2, lambda u: -np.exp(-u) - u, lambda u: -np.exp(-3 * u)]
)
def test_a_slope_that_keeps_growing_is_faster_than_any_power(height):
    assert measured_onset(height, 0, -300) == NEVER


@pytest.mark.parametrize(
    ("height", "end"),
    [
        (lambda u: 1000 * (u - np.exp(u)), -1.5),  # a gamma law, before its slope levels off
        (lambda u: -1e4 * (np.exp(u / 2) - 1) ** 2, -0.6),  # a Rician law, whose order is 1
        (lambda u: np.logaddexp(3 * u, 3.01 * u), -300),
        (lambda u: np.logaddexp(3 * u, 3.0001 * u), -300),
        (lambda u: 2 * u + np.sin(u), -300),
        (lambda u: np.full(len(u), np.nan), -300),
    ],
)
def test_any_other_slope_is_not_known(height, end):
    assert not measured_onset(height, 0, end).known


def test_an_unknown_onset_matters_only_where_it_may_lead():
    unknown = Onset.unknown(at_least=2)
    assert unknown + Onset(1) == Onset(1) == Onset(1).either(unknown)
    assert unknown * NEVER == NEVER == unknown.summed(NEVER)
    assert Onset.unknown() + Onset(0, -1) == Onset(0, -1)
    for onset, least in [
        (unknown + Onset(3), 2),
        (unknown.summed(Onset(3)), 5),
        (unknown.scaled(7).raised(4), 0.5),
    ]:
        assert (onset.known, onset.least) == (False, least)


def test_a_light_tail_may_oscillate():
    for end in np.linspace(-4.7, -5, 20):
        onset = measured_onset(lambda u: np.log(1.01 + np.cos(np.exp(-u))) - np.exp(-u), 0, end)
        assert onset == NEVER
