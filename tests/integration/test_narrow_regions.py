"""Cores whose features lie between the points of any fixed grid, or that have very many pieces."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import mealgebra as me

A, B, C = me.Rayleigh(), me.Rayleigh(), me.Rayleigh()


def square(x):
    return x * x


def share_of_the_road(power, level):
    """The part of 0 to 100 on which the power is above the level, from every crossing."""
    grid = np.linspace(0, 100, 100_001)
    starts = np.flatnonzero(np.diff(power(grid) > level))
    ends = [optimize.brentq(lambda x: power(x) - level, *grid[i : i + 2]) for i in starts]
    return (sum(ends[1::2]) - sum(ends[::2])) / 100


@pytest.mark.parametrize(
    ("count", "exponent", "level"), [(5, -1, 0.08), (9, -1, 0.1), (2, -1.75, 0.01), (6, -1.3, 0.05)]
)
def test_every_antenna_along_a_road_is_seen(count, exponent, level):
    def power(x, raised=np.power):
        return sum(raised(square(x - 10 - 10 * i) + 9.0, exponent) for i in range(count))

    place = me.from_distribution(stats.uniform(0, 100))
    expected = share_of_the_road(power, level)
    assert power(place, me.power).sf(level) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_peak_that_is_written_multiplied_out_is_seen():
    def power(x, raised=np.power):
        return sum(raised(x * x + (c * c + 0.25) - 2 * c * x, -1.75) for c in (20, 27))

    place = me.from_distribution(stats.uniform(0, 100))
    assert power(place, me.power).sf(5) == pytest.approx(share_of_the_road(power, 5), rel=1e-7)


@pytest.mark.parametrize("exponent", [0.5, 0.37])
@pytest.mark.parametrize("radius", [0.1, 0.01])
def test_a_small_disc_in_a_power_of_a_sum(exponent, radius):
    def density(distance, angle):
        u = 1.5 + distance * math.cos(angle)
        return distance * u ** (1 / exponent - 1) / exponent * math.exp(-(u ** (1 / exponent)))

    inside = square(me.power(A + B, exponent) - 1.5) + square(A - 0.8) < radius**2
    expected = integrate.dblquad(density, 0, 2 * math.pi, 0, radius, epsabs=0)[0]
    assert me.probability(inside) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("exponent", [0.5, 0.37])
def test_a_difference_that_is_negative_on_a_small_disc_is_refused(exponent):
    with pytest.raises(me.NotPositiveError):
        (square(me.power(A + B, exponent) - 1.5) + square(A - 0.8) - 1e-4).cdf(1)


def test_a_small_region_of_three_atoms_that_is_only_searched_for_warns():
    def near(z, centre):
        return (z > centre - 0.01) & (z < centre + 0.01)

    windows = near(me.sqrt(A + B) + C, 2.5) & near(me.sqrt(B + C) + A, 2.9)
    with pytest.warns(me.AccuracyWarning, match="search for a small region"):
        me.probability(windows & near(me.sqrt(A + C) + B, 3.4))


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        (me.sqrt(A) + me.sqrt(B) - me.sqrt(A + B), 2 * special.gamma(1.5) - special.gamma(2.5)),
        (me.sqrt(A + B) - me.sqrt(A), special.gamma(2.5) - special.gamma(1.5)),
        (A + B - me.sqrt(A * A + B * B), 1 - math.asinh(1) / math.sqrt(2)),
        (me.sqrt(A + B) + A, special.gamma(2.5) + 1),
    ],
)
def test_roots_that_cancel(formula, mean):
    assert formula.mean() == pytest.approx(mean, rel=1e-8)


def test_a_difference_of_roots_keeps_its_tail():
    # It is below z where B < 2·z·√A + z².
    tail = (me.sqrt(A + B) - me.sqrt(A)).cdf(1e-30)
    assert tail == pytest.approx(2e-30 * special.gamma(1.5), rel=1e-8, abs=0)


def test_a_root_that_is_much_the_smaller_term_is_not_squared():
    # Here A + B is all but B, and the part is below z where √B < (z - A)/1e-9.
    assert (A + 1e-9 * me.sqrt(A + B)).cdf(1e-14) == pytest.approx(1e-24 / 3, rel=1e-3, abs=0)
    assert (A + 1e-9 * me.sqrt(A + B)).cdf(1) == pytest.approx(-math.expm1(-1), rel=2e-9)


def test_roots_of_capped_branches_tie():
    first, second = A & 1, B & 1
    chance = me.probability(me.sqrt(first + C) >= me.sqrt(second + C))
    assert chance == pytest.approx((1 + math.exp(-2)) / 2, rel=1e-9)


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_of_rates_has_one_piece_for_each_row(order):
    rows = [(0.3 * k, k**-0.5) for k in range(1, 16)][::order]
    rate = sum(me.where(edge < A, step, 0) for edge, step in rows)
    assert rate.mean() == pytest.approx(sum(s * math.exp(-edge) for edge, s in rows), rel=1e-9)


def test_a_table_of_bins():
    rows = [(0.3 * k, 0.3 * (k + 1), k**0.5) for k in range(1, 13)]
    rate = sum(me.where((low < A) & (high >= A), value, 0) for low, high, value in rows)
    expected = sum(value * (math.exp(-low) - math.exp(-high)) for low, high, value in rows)
    assert rate.mean() == pytest.approx(expected, rel=1e-9)


def test_many_caps_and_ramps_of_one_branch():
    edges = [0.3 * k for k in range(1, 11)]
    assert sum((A - edge) | 0 for edge in edges).cdf(0) == pytest.approx(-math.expm1(-0.3))
    # Between the second edge and the third, the sum is 0.9 + 8·A.
    assert sum(A & edge for edge in edges).sf(6.5) == pytest.approx(math.exp(-0.7), rel=1e-9)


def test_thresholds_of_two_branches_do_not_settle_each_other():
    steps = me.where(A > 2, 1, 0) + me.where(B > 1, 2, 0) + me.where(A > B, 4, 0)
    assert steps.mean() == pytest.approx(math.exp(-2) + 2 * math.exp(-1) + 2, rel=1e-9)


def test_a_tie_within_rounding_survives_a_common_factor():
    total = (A & 0.1) + (B & 0.2)
    assert me.probability(total * C >= (0.1 + 0.2) * C) == pytest.approx(math.exp(-0.3))
    assert me.probability(total * C >= (0.3 + 1e-12) * C) == 0


def test_a_window_around_a_rare_double_zero_is_right_or_warns():
    branch, law = me.Nakagami(2), stats.gamma(2, scale=0.5)
    formula = square(branch - 20) * branch

    def expected(z):
        return law.cdf(z / 400) + 2 * law.pdf(20) * math.sqrt(z / 20)

    assert formula.cdf(1e-6) == pytest.approx(expected(1e-6), rel=1e-6, abs=0)
    with pytest.warns(me.AccuracyWarning):
        assert formula.cdf(1e-8) == pytest.approx(expected(1e-8), rel=1e-2, abs=0)
    with pytest.warns(me.AccuracyWarning):
        formula.cdf(1e-14)


def test_the_root_of_a_part_that_is_too_large_to_write_out():
    def root(x, sqrt=np.sqrt):
        return sqrt(sum(1 / (square(x - 10 - 10 * i) + 9.0) for i in range(6)))

    place = me.from_distribution(stats.uniform(0, 100))
    assert root(place, me.sqrt).sf(0.3) == pytest.approx(share_of_the_road(root, 0.3), rel=1e-7)


def test_a_searched_comparison_that_ties_at_the_edge_of_a_branch():
    crossing = optimize.brentq(lambda a: (a + 1) ** 0.37 - 1 - a / 4, 0.1, 10)
    chance = me.probability(me.power(A + 1, 0.37) > 1 + A / 4)
    assert chance == pytest.approx(-math.expm1(-crossing), rel=1e-9)
    steps = me.where(A > 1, 1, 0) + me.where(me.power(A + 1, 0.37) > 1, 1, 0)
    assert steps.mean() == pytest.approx(1 + math.exp(-1), rel=1e-9)


def test_a_root_that_reaches_its_threshold_at_a_cap():
    capped = A & 1
    assert (me.where(me.sqrt(capped + 3) >= 2, 1, 0) + capped).mean() == pytest.approx(1, rel=1e-9)


def test_the_root_of_a_square_that_is_multiplied_out():
    assert (me.sqrt(A * A + 2 * A + 1) - A).cdf([0.999, 1]).tolist() == [0, 1]
    assert (me.sqrt(A * A + 2 * A + 2) - A).cdf(1) == 0
    assert me.probability(me.sqrt(A * A + 1 + 2 * A * (C & 1)) > A + 1) == 0


@pytest.mark.parametrize("gain", [2, 3])
def test_two_spellings_of_one_root_tie(gain):
    left, right = me.sqrt(gain * (C & 1) * A + B) + B, gain**0.5 * me.sqrt(A + B / gain) + B
    assert me.probability(left >= right) == pytest.approx(math.exp(-1), rel=1e-9)
    assert me.probability(left > right) == 0


def test_a_bounded_sum_of_peaks_never_has_an_infinite_mean():
    x = me.from_distribution(stats.uniform(0, 1e6))
    with pytest.raises(me.AccuracyError, match="is finite"):
        (1 / (square(x - 5e5) + 1) + 1 / (square(x - 5e5 - 3) + 1)).mean()
