"""Roots, minima and changes of label, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special
from support import close

from mealgebra.numerics.bracketing import scanned_roots
from mealgebra.numerics.exponential_sums import exponential_sum_roots
from mealgebra.numerics.minima import lowest_between
from mealgebra.numerics.multisection import label_changes
from mealgebra.numerics.reach import reach
from mealgebra.numerics.roots import crossing, last_and_first, newton


@np.errstate(all="ignore")
def test_a_scan_finds_two_roots_between_its_points():
    depths, grid = np.array([1e-8, -1e-8]), np.repeat(np.arange(-3.0, 4)[:, None], 2, 1)
    start, roots = scanned_roots(lambda u, rows: (u - 0.3) ** 2 - depths[rows], grid)
    close(roots[:, 0], [0.2999, 0.3001])
    assert np.isinf(roots[:, 1]).all()
    assert (start > 0).all()


def test_noise_does_not_crowd_out_a_real_change():
    def label(u, rows):
        return np.where(u < 0.1, (1e9 * u).astype(int) % 7, 10 + (u > 0.75))

    _, low, _ = label_changes(label, np.array([[0.0], [1]]), 1e-12, most=8)
    assert len(low) < 40
    close(low[-1], 0.75, 1e-11)


def test_smooth_crossings_take_few_steps_and_those_done_are_left_alone():
    goals, asked = np.geomspace(1e-3, 50, 40), []

    def function(x, chosen):
        asked.append(len(chosen))
        return x * np.exp(x) - goals[chosen]

    roots = crossing(function, np.zeros(40), np.full(40, 3.0), tolerance=0)
    close(roots, special.lambertw(goals).real, 1e-14)
    assert len(asked) < 20
    assert asked[-1] < asked[0]


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.where(x < 0.3, 1, -1),
        lambda x: np.where(x < 0.3, -np.inf, np.inf),
        lambda x: (x - 0.3) ** 9,
        lambda x: np.cbrt(0.3 - x),
    ],
    ids=["a jump", "infinite", "flat", "steep"],
)
def test_a_crossing_needs_only_the_change_of_sign(function):
    roots = crossing(lambda x, _: function(x), np.array([0.0, 7]), np.array([1.0, -2]), 1e-12)
    assert abs(roots - 0.3).max() < 3e-12


def test_no_crossings():
    assert not len(crossing(lambda x, _: x, np.zeros(0), np.zeros(0), tolerance=1e-9))


@pytest.mark.parametrize(("slope", "rtol"), [(2, 5e-16), (0, 1e-12), (-2, 1e-12)])
def test_newton_keeps_every_digit_and_survives_a_wrong_slope(slope, rtol):
    roots = np.array([1e-290, 0.7, 3e250])

    def function(z, chosen):
        value = 2 * np.log(z / roots[chosen])
        return value, -value / slope

    close(newton(function, np.log(roots) - 3, np.log(roots) + 10), roots, rtol)


def test_a_condition_ends_between_neighbouring_doubles():
    assert last_and_first(lambda x: x < 0.3, 1e-300, 1e300) == (math.nextafter(0.3, 0), 0.3)
    assert last_and_first(lambda x: x >= 0.3, 1e300, 1e-300) == (0.3, math.nextafter(0.3, 0))


def test_the_lowest_point_may_be_an_end():
    centres = np.array([0.123, -1, 2])
    found = lowest_between(lambda x: abs(x - centres), np.zeros(3), np.ones(3), rounds=6)
    assert abs(found - [0.123, 0, 1]).max() < 8.0**-6


@np.errstate(all="ignore")
def test_every_root_of_a_sum_of_exponentials():
    """A polynomial in exp(u/2) has a root in u for each of its positive ones."""
    zeros = [[1e-8, 1, 1.001, 1e9], [-1, -2, 3, -4], [-1, -2, -3, -4]]
    coefficients = np.array([np.poly(own)[::-1] for own in zeros]).T
    roots = exponential_sum_roots(coefficients, np.arange(5) / 2)
    close(np.exp(roots.T / 2), [zeros[0], [3, np.inf, np.inf, np.inf], [np.inf] * 4], 1e-10)


def test_a_reach_ends_at_each_floor_or_at_the_limit():
    def height(u):
        return u - np.exp(u)

    edges = reach(height, np.array([0.0, 0.77]), 1, limits=(-1e3, 1e3), floors=(-100, -600))
    close(height(edges[[0, -1]]), [-100, -600], 0.02)
    assert 0.77 in edges
    assert reach(height, np.zeros(1), 1, limits=(-5, 2), floors=(-99, -99))[[0, -1]].tolist() == [
        -5,
        2,
    ]
    assert not len(reach(lambda u: height(u) - 200, np.zeros(1), 1, (-5, 2), (-99, -99)))


def test_a_reach_closes_in_on_a_jump():
    edges = reach(lambda u: np.where(abs(u) < 4, -1.0, np.nan), np.zeros(1), 1, (-9, 9), (-99, -99))
    close(edges[[0, -1]], [-4, 4], 1e-11)
