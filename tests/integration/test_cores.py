"""Cores whose ends, masses and signs are out of the way, or whose terms cancel."""

import math

import mpmath
import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature, named, told, within_noise

import mealgebra as me

where, exp = me.where, math.exp


def quad(function, *ends):
    return float(mpmath.quad(function, ends))


def bpsk(z):
    return scipy.special.erfc(np.sqrt(z)) / 2


@pytest.mark.parametrize("width", [1e-3, 1e-7])
@pytest.mark.parametrize("scale", [1e-14, 1, 1e14])
def test_a_narrow_window_is_a_mass(width, scale):
    a, high = R(scale), scale * (1 + width)
    channel = where((a > scale) & (a < high), 0, a + scale)
    mass = -exp(-1) * math.expm1(1 - high / scale)
    close([channel.cdf(scale / 2), channel.laplace(np.inf)], mass, 1e-8)
    assert channel.support() == (0, np.inf)
    assert me.diversity_order(channel) == 0


def test_a_window_on_two_narrow_laws():
    k, l_ = me.Rician(1000), me.Rician(1000)
    channel = where((k > 0.95) & (k < 1.05) & (l_ > 0.95) & (l_ < 1.05), 0, k + l_ + 1)
    close(channel.cdf(0.5), np.diff(scipy.stats.ncx2(2, 2000).cdf([1901.9, 2102.1]))[0] ** 2, 1e-9)


def test_two_narrow_strips_that_cross():
    a, b, h = N(1.5), N(1.5), 1e-4
    crossing = (a - b < h) & (b - a < h) & (a + b < 2 + h) & (a + b > 2 - h)
    density = scipy.stats.gamma(1.5, scale=1 / 1.5).pdf(1)
    close(me.probability(crossing), 2 * h * h * density**2, 1e-7)


def test_a_small_disc_and_a_small_ball():
    a, b, c = named("ABC")
    disc, z = (a - 1) * (a - 1) + (b - 2) * (b - 2), np.array([1e-6, 1e-4, 0.5])
    radius = np.sqrt(2 * z)
    close(disc.cdf(z), np.pi * exp(-3) * radius * scipy.special.i1(radius), 1e-8)
    tilted = (a - 1) * (a - 1) + (b - 2) * (b - 2) + 0.5 * (a - 1) * (b - 2)
    close(tilted.cdf(1e-6), np.pi * 1e-6 * exp(-3) / math.sqrt(1 - 1 / 16), 1e-6)  # to first order
    ball = tilted + (c - 1) * (c - 1) + 0.5 * (c - 1) * (b - 2)
    close(ball.cdf(1e-6), 4 / 3 * np.pi * 1e-9 * exp(-4) / math.sqrt(1 - 2 / 16), 1e-6)


@pytest.mark.parametrize("mean", [1e-14, 1, 1e6, 1e14])
def test_terms_that_cancel_on_paper_cost_no_digits(mean):
    a, b, z = R(mean), R(mean), min(mean, 1)
    hidden = (1 + a) * (1 + b) - 1 - a  # B·(1 + A)

    def averaged(given):
        return log_quadrature(lambda x: np.exp(-x) * given(mean * x), 1e-30, 60)

    close(hidden.cdf(z), averaged(lambda x: -np.expm1(-z / mean / (1 + x))), 1e-9)
    found = (a * (1 + b - b / (1 + a))).cdf(z)

    def within_reach(x):  # given A = x
        return np.exp(-x / mean) * -np.expm1(-(z - x) * (1 + x) / x**2 / mean)

    within = log_quadrature(within_reach, z * 1e-30, z)
    close(found, within / mean, 1e-9)

    def rayleigh(snr):
        return 1 / (2 * (1 + snr) * (1 + np.sqrt(snr / (1 + snr))))

    close(me.ber(hidden), averaged(lambda x: rayleigh(mean * (1 + x))), 1e-8)


def test_a_shift_does_not_round_the_edge_of_a_faint_branch():
    a, capped = R(), R(1e-14) & 2e-14
    channel = (1 + a) * (1 + capped) - 1 - a
    expected = quad(lambda x: mpmath.exp(-x) * -mpmath.expm1(-3 / (1 + x)), 0.5, mpmath.inf)
    close(channel.cdf(3e-14), expected - math.expm1(-0.5), 1e-9)


def test_a_square_near_its_zero():
    a = R(1e6)
    close(((a - 1) * (a - 1)).cdf(0.25), exp(-5e-7) * -math.expm1(-1e-6), 1e-9)


def test_a_thin_region_is_computed_from_its_density_or_warns():
    a, b = named("AB")
    z = np.array([1e-6, 1e-12, 1e-40])
    close(((a - b) | (b - a)).cdf(z), -np.expm1(-z), 1e-8)
    square = (a - b) * (a - b)
    close(square.cdf(1e-12), -math.expm1(-1e-6), 1e-8)
    for level in (1e-24, 1e-60):
        with pytest.warns(me.AccuracyWarning, match="nearly equal"):
            close(square.cdf(level), math.sqrt(level), 1e-3)
    close(me.ber(square, gain_db=100), log_quadrature(lambda x: bpsk(1e10 * x * x), 1e-30, 1), 1e-5)
    with pytest.warns(me.AccuracyWarning, match="lower gain"):
        me.ber(square, gain_db=300)


def test_a_tail_beside_a_pole_is_not_lost():
    a, b = named("AB")
    channel, z = (b / (a - 1)) | 0, np.array([1, 1e8, 1e20, 1e35])
    close(channel.sf(z), exp(-1) / (1 + z), 1e-8)


def test_an_event_that_rounding_decides_warns_each_time():
    a, b = N(1.5, 1e14), N(1.5, 1e14)
    near = (a - b < 1) & (b - a < 1)
    for asked in (near, near, where(near, R(), 5) < 3):
        with pytest.warns(me.AccuracyWarning, match="nearly equal"):
            me.probability(asked)
    close(me.probability(~near), 1)


@pytest.mark.parametrize("mean", [1e2, 1e8, 1e14])
def test_near_a_ceiling(mean):
    h, y = R(mean), R(2)
    channel, z = (0.8 * h / (0.2 * h + 1)) & (0.8 * h / (0.2 * h + y)), 4 - 4 / mean
    rate = 5 * z / (4 - z) / mean  # H must exceed mean·rate·max(1, Y)
    expected = exp(-rate) * -math.expm1(-0.5) + exp(-rate - 0.5) / (1 + 2 * rate)
    close(channel.sf(z), expected, 1e-9)
    assert channel.support() == (0, 4)
    assert list(channel.cdf([4, 5, 1e300])) == [1, 1, 1]


def test_a_value_depends_on_neither_the_other_points_nor_earlier_calls():
    def build():
        h, y = R(1e8), R(2)
        return (0.8 * h / (0.2 * h + 1)) & (0.8 * h / (0.2 * h + y)), R(3) / (1 + R())

    z = np.r_[3.99999996, np.linspace(0.1, 3.9, 1200)]
    for fresh, used in zip(build(), build(), strict=True):
        used.mean(), used.pdf(1)
        close([used.sf(z)[0], *(used.sf(z[0]) for _ in range(6))], fresh.sf(z[0]), 1e-14)


@pytest.mark.parametrize("mean", [1e12, 1e13, 1e40])
def test_a_rare_negative_part_is_cut_off_or_refused(mean):
    close(((R(mean) - 3) | 0).cdf([0, 1]), -np.expm1(-np.array([3, 4]) / mean))
    with pytest.raises(me.NotPositiveError, match=r"^Cut it off with \| 0"):
        (R(mean) - 3).cdf(1)


def test_a_narrow_negative_dip_is_cut_off_or_refused():
    a = R()
    dip = (a - 1) * (a - 1.00001)
    with pytest.raises(me.NotPositiveError, match=r"negative, with probability 3\.68e-06"):
        dip.cdf(1)
    close(((dip | 0) + (R() & 0)).cdf(0), exp(-1) - exp(-1.00001), 1e-9)
    with pytest.raises(me.NotPositiveError, match="root of a negative number"):
        (me.sqrt(dip) + a).cdf(1)


def test_a_difference_that_is_never_negative_stays_a_part_of_its_own():
    def form():
        a, b = named("AB")
        return a * a + b * b - a * b

    total = form() + form()
    assert "4 atoms" not in told(total)
    close(total.mean(), 6)


def test_a_remote_continuous_part():
    channel = (R(0.005) - 1) | 0
    close([channel.mean(), channel.sf(0.01)], [0.005 * exp(-200), exp(-202)], 1e-9)
    close(((R() - 1) | 0).laplace(np.inf), 1 - exp(-1))


def test_derived_supports():
    a, b = named("AB")
    assert (a + 1 / a).support() == (2, np.inf)
    assert (a * b / (a * a + b * b)).support() == (0, 0.5)
    close((a + 2 / a + b * b / (b + a)).support()[0], math.sqrt(8), 1e-12)
    close((a + 1 / a).cdf([1, 2, 2.5]), [0, 0, exp(-0.5) - exp(-2)])


def test_a_number_is_no_atom():
    x, y, c = R(10), R(2), N(3, 5)
    channel = (y * x / (y + 1)) & ((c + 2 * y) / (3 * y))

    def above(v):  # given Y = v
        return np.exp(-v / 2 - (v + 1) / v / 10) / 2 * scipy.special.gammaincc(3, 0.6 * v)

    close(channel.sf(1), log_quadrature(above, 1e-6, 200), 1e-9)


def test_an_error_rate_over_a_wide_shared_law():
    shadow, sigma = me.LogNormal(8, 0.57), 0.8 * math.log(10)
    law, own = scipy.stats.lognorm(sigma, scale=0.57 * exp(-(sigma**2) / 2)), scipy.stats.gamma(8)

    def given(t):
        shadows = t[..., None, None]
        rates = log_quadrature(
            lambda x: own.pdf(x) * bpsk(shadows + 16.7 / 8 * x / (1 + shadows)), 1e-3, 80, panels=12
        )
        return law.pdf(t) * rates

    expected = log_quadrature(given, 1e-9, 60, panels=20)
    close(me.ber(shadow + N(8, 16.7) / (1 + shadow)), expected, 1e-8)


def test_a_mean_across_a_jump_a_floor_and_a_fold():
    x, y = R(10), R(2)

    def given(v):
        """E[value | Y = v]: X·Y counts once X passes both 30 - v and 5/v."""
        start = max(30 - v, 0)
        knee = max(start, 5 / v)
        passed, bent = mpmath.exp(-start / 10), mpmath.exp(-knee / 10)
        return (
            mpmath.exp(-v / 2)
            / 2
            * (v * (1 - passed) + 5 * (passed - bent) + v * (knee + 10) * bent)
        )

    turns = 15 - math.sqrt(220), 15 + math.sqrt(220)
    close(where(x + y > 30, (x * y) | 5, y).mean(), quad(given, 0, *turns, 30, 200), 1e-8)


def test_a_density_is_right_in_a_valley():
    a = N(200)
    channel = where(a > 1, 100 * a, a * a)
    law = scipy.stats.gamma(200, scale=1 / 200)
    close(channel.pdf([0.25, 50, 160]), [law.pdf(0.5), 0, law.pdf(1.6) / 100], 1e-8)


def test_a_rare_narrow_mode_is_in_the_table():
    a, b = R(), me.mixture([R(), N(4000, 1e3)], [1 - 1e-5, 1e-5])
    channel = b + b * b * a / (1e9 + b)
    close(channel.expect(lambda z: z > 500), channel.sf(500), 1e-7)
    close(channel.sf(500), 1e-5, 1e-7)


def test_a_root_of_a_sum():
    a, b = named("AB")
    channel = me.sqrt(a + b) * a / (a + b)  # a beta share of the root of a gamma variable
    expected = log_quadrature(lambda s: s * np.exp(-s) * (1 - 0.5 / np.sqrt(s)), 0.25, 80)
    close(channel.sf(0.5), expected, 1e-9)
    close(channel.expect(lambda z: z), math.gamma(2.5) / 2, 1e-8)


def test_more_pieces_than_can_be_written_out():
    a, gains, caps = R(), np.arange(1.0, 11), np.sqrt(np.arange(2.0, 12))
    channel = sum((g * a) & c for g, c in zip(gains.tolist(), caps.tolist(), strict=True))
    x = np.array([0.01, 0.4, 1.2])
    z = np.minimum(np.outer(x, gains), caps).sum(1)
    close(channel.sf(z), np.exp(-x), 1e-9)
    close(me.probability(channel >= caps.sum()), exp(-caps[0]), 1e-9)


def test_a_shared_histogram():
    heights, edges = [1, 3, 0, 2], [0, 1, 2, 3, 5]
    source = scipy.stats.rv_histogram((heights, edges), density=False)
    h, b = me.from_distribution(source), R()
    pieces = (
        log_quadrature(lambda x: source.pdf(x) * np.exp(-np.maximum(3.5 - x, 0) / (1 + x)), *ends)
        for ends in [(1e-20, 1), (1, 2), (3, 3.5), (3.5, 5)]
    )
    close((h * b + h + b).sf(3.5), sum(pieces), 1e-9)


def test_a_high_power_does_not_overflow_in_silence():
    x = R()
    close(
        me.outage(lambda g: me.power(g * x, 7), 1, gain_db=[100, 200, 250, 300]),
        [1e-10, 1e-20, 1e-25, 1e-30],
        1e-9,
    )


def test_a_ratio_of_many_branches_by_cones():
    users = [R(k) for k in (1, 2, 3, 4)]
    a, b, c, d = users
    channel = (a / (a + b + c + 1)) & ((b + d) / (b + c + d + 1)) & ((a + d) / (a + d + c))
    assert "cones" in told(channel)
    x, y, v, w = np.random.default_rng(0).exponential([1, 2, 3, 4], (200_000, 4)).T
    draws = np.min([x / (x + y + v + 1), (y + w) / (y + v + w + 1), (x + w) / (x + w + v)], 0)
    within_noise(channel.cdf(0.2), draws <= 0.2)
    within_noise(channel.laplace(5), np.exp(-5 * draws))
    assert channel.support() == (0, 1)


@pytest.mark.parametrize("branch", [R(10), N(1.5, 10)], ids=["by cones", "by its tail"])
def test_a_mass_is_at_a_threshold_that_only_rounding_moves(branch):
    capped, other = branch & 0.3, R()
    close(me.probability(capped >= 0.1 * 3), branch.sf(0.3))
    close(me.probability((capped >= 0.1 * 3) & (branch > other * 1e-30)), branch.sf(0.3))
    assert me.probability(capped >= 0.3 * (1 + 1e-13)) == 0


def test_a_rank_does_not_hide_what_has_no_value():
    a, b = named("AB")
    with pytest.raises(me.NotPositiveError, match="negative number"):
        me.kth_strongest([me.sqrt(a - b), a, b], 2).rvs(100)


@pytest.mark.parametrize(
    "ask",
    [
        lambda a, b: (a - 1).cdf(1),
        lambda a, b: (a / ((b - 1) | 0)).cdf(1),
        lambda a, b: (a * b).lower(),
    ],
)
def test_a_refusal_is_short_however_long_the_names(ask):
    with pytest.raises(me.MEError) as refusal:
        ask(R(name="a" * 500), R(name="b" * 500))
    assert len(str(refusal.value)) <= 400
