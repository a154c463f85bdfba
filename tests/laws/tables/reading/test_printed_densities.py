"""`from_pdf` on densities as papers print them: they overflow, cancel, and are slow far out."""

import contextlib
import itertools
import math
import types

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.stats
from numpy import exp, pi, sqrt
from scipy.special import comb, gamma, hyp1f1, i0, i0e
from support import R, close, matches_sample, same_tails

import mealgebra as me
from mealgebra.laws.tables.reading import scans, tail_depth


def watched(function):
    """The function, and a list of all the values at which it has answered."""
    asked = []

    def recording(x):
        values = function(x)
        asked.extend(np.ravel(x))
        return values

    return recording, asked


def hoyt(q):
    rate, spread = (1 + q * q) ** 2 / (4 * q * q), (1 - q**4) / (4 * q * q)
    return lambda z: (1 + q * q) / (2 * q) * exp(-rate * z) * i0(spread * z)


def rician(k):
    return lambda z: (1 + k) * exp(-k - (1 + k) * z) * i0(2 * sqrt(k * (1 + k) * z))


def disc(r):
    """The distance between two points in the unit disc."""
    return 4 * r / pi * (np.arccos(r / 2) - r / 2 * sqrt(1 - r * r / 4))


def best_of(n):
    """Selection among n Rayleigh branches, multiplied out."""
    return lambda z: n * sum((-1) ** k * comb(n - 1, k) * exp(-(k + 1) * z) for k in range(n))


@pytest.mark.parametrize(
    ("density", "law", "known", "beyond"),
    [(hoyt(0.2), me.Hoyt(0.2), 60, 120), (rician(200), me.Rician(200), 2, 3.2)],
)
def test_an_overflow_in_a_tail_only_ends_that_tail(density, law, known, beyond):
    Z = me.from_pdf(density)
    close([Z.mean(), Z.var(), Z.sf(known)], [1, law.var(), law.sf(known)], 1e-9)
    assert Z.support() == (0, math.inf)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(beyond)


@pytest.mark.parametrize(
    ("density", "place"),
    [
        (hoyt(0.1), "28.39"),
        (hoyt(0.05), "7.098"),
        (hoyt(0.02), "1.136"),
        (rician(300), "1.395"),
        (rician(400), "0.785"),
        (rician(800), "0.[23]"),
    ],
)
def test_an_overflow_where_there_is_mass_says_where_and_what_to_write(density, place):
    with pytest.raises(me.AccuracyError, match=rf"^Write .*i0e.*overflows.* {place}") as refusal:
        me.from_pdf(density)
    assert len(str(refusal.value)) <= 400


def test_that_advice_leads_to_the_law():
    def density(z, k=400):
        b = 2 * sqrt(k * (1 + k) * z)
        return (1 + k) * exp(-k - (1 + k) * z + b) * i0e(b)

    Z, z = me.from_pdf(density), np.array([0.3, 1, 1.2])
    close(Z.cdf(z), scipy.stats.ncx2(2, 800, scale=1 / 802).cdf(z), 1e-9)
    assert me.diversity_order(Z) == 1


def test_a_moment_that_rests_on_a_lost_tail_warns_and_then_is_refused():
    Z = me.from_pdf(lambda z: exp(-z) * exp(25 * z) / exp(25 * z))  # it overflows at 28.4
    close([Z.mean(), Z.moment(3)], [1, 6], 1e-8)
    with pytest.warns(me.AccuracyWarning, match="order 10 rests on"):
        close(Z.moment(10), math.factorial(10), 1e-2)
    with pytest.raises(me.AccuracyError, match="rests on"):
        Z.moment(25)


@pytest.mark.parametrize("scale", [1e-14, 1, 1e14])
def test_a_series_is_not_asked_far_beyond_the_mass(scale):
    b, m, omega = 0.126, 10.1, 0.835

    def shadowed_rician(z):
        x, total = z / scale, 2 * b * m + omega
        assert np.max(x) < 1e4  # hyp1f1 takes hours far out
        series = hyp1f1(m, 1, omega * x / (2 * b * total))
        return (2 * b * m / total) ** m / (2 * b) * exp(-x / (2 * b)) * series / scale

    Z = me.from_pdf(shadowed_rician)
    close(Z.mean(), 1.087 * scale, 1e-10)
    assert me.diversity_order(Z) == 1
    close(me.from_pdf(shadowed_rician, support=(0, 1e300)).mean(), 1.087 * scale, 1e-10)
    with pytest.raises(me.InvalidLawError, match=r"mass is 0\.5,"):
        me.from_pdf(lambda z: shadowed_rician(z) / 2)


def test_meijer_g_through_mpmath():
    a, b, xi = 4.2, 1.4, 1.21

    def pointing_errors(z):
        series = mpmath.meijerg([[], [xi]], [[xi - 1, a - 1, b - 1], []], a * b * z)
        return a * b * xi / (gamma(a) * gamma(b)) * series

    density, asked = watched(pointing_errors)
    Z = me.from_pdf(density)
    close([Z.mean(), Z.moment(2)], [xi / (xi + 1), (1 + 1 / a) * (1 + 1 / b) * xi / (xi + 2)], 1e-9)
    assert me.diversity_order(Z) == xi
    assert len(asked) < 600


def test_a_mean_over_phases_takes_few_calls():
    k = 10 * (1 + 0.9 * np.cos((np.arange(200) + 0.5) * pi / 200))
    density, asked = watched(lambda z: np.mean(11 * exp(-k - 11 * z) * i0(2 * sqrt(11 * k * z))))
    Z = me.from_pdf(density)
    close(Z.cdf(0.2), scipy.stats.ncx2(2, 2 * k, scale=1 / 22).cdf(0.2).mean(), 1e-9)
    assert len(asked) < 1500


@pytest.mark.parametrize(("a", "b"), [(3.3, 0.7), (2, 2.5), (0.4, 1.3)])
def test_terms_that_cancel_at_zero_in_any_power(a, b):
    Z = me.from_pdf(lambda z: a * b * z ** (b - 1) * exp(-(z**b)) * (1 - exp(-(z**b))) ** (a - 1))
    law = scipy.stats.exponweib(a, b)
    z = law.ppf([1e-38, 1e-12, 0.5])
    close(Z.cdf(z), law.cdf(z), 1e-7)
    assert me.diversity_order(Z) == round(a * b, 9)


def test_the_more_a_formula_cancels_the_less_far_it_is_trusted():
    Z = me.from_pdf(best_of(8))
    close(Z.cdf(1e-5), np.expm1(-1e-5) ** 8, 1e-7)
    close(me.outage_asymptote(Z, 1e-5), 1e-40, 1e-7)
    Z = me.from_pdf(best_of(24))
    close([Z.mean(), Z.cdf(2)], [sum(1 / k for k in range(1, 25)), np.expm1(-2) ** 24], 1e-8)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.cdf(0.1)
    with pytest.raises(me.AccuracyError, match="cancels"):
        me.from_pdf(lambda z: np.round(exp(-z), 6), tol=1e-3)


def test_an_order_is_whole_or_refused_however_much_cancels():
    rng = np.random.default_rng(1)
    for n, scale in [
        (29, 2.1066286239233265),
        *zip(range(3, 30, 3), 10 ** rng.uniform(-9, 9, 9), strict=True),
    ]:
        Z = me.from_pdf(lambda z, n=n, scale=scale: best_of(n)(z / scale) / scale)
        with contextlib.suppress(me.AccuracyError) if n > 12 else contextlib.nullcontext():
            assert me.diversity_order(Z) == n


def test_a_quick_formula_is_followed_until_it_underflows():
    close(me.from_pdf(lambda z: math.exp(-z)).sf(600), math.exp(-600), 1e-9)


@pytest.mark.parametrize("scale", [1, 3.7, 1e6])
def test_the_stairs_of_rounding_are_not_taken_for_jumps(scale):
    density, asked = watched(lambda z: (1 + exp(-((z / scale) ** 8)) - 1) / gamma(9 / 8) / scale)
    Z = me.from_pdf(density)
    close(Z.mean(), scale * gamma(1 / 4) / gamma(1 / 8), 1e-9)
    assert Z.support() == (0, math.inf)
    assert len(asked) < 3000


def test_noise_in_the_bulk_warns():
    with pytest.warns(me.AccuracyWarning, match="rounding noise"):
        Z = me.from_pdf(lambda z: exp(-z) * (1 + 1e-5 * np.sin(1e9 * z**0.01)), tol=1e-3)
    close(Z.mean(), 1, 1e-4)


def test_a_logarithm_is_not_taken_for_a_series():
    Z = me.from_pdf(lambda z: -np.log(1 - exp(-z)) * 6 / pi**2)
    close(Z.mean(), 6 / pi**2 * 1.2020569031595942, 1e-8)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.cdf(1e-30)


@pytest.mark.parametrize("scale", np.geomspace(0.1, 10, 12))
def test_wide_stairs_of_rounding_are_not_taken_for_jumps(scale):
    # Below z = 1e-14, 1 - exp(-z) takes so few values that a whole panel fits on one.
    Z = me.from_pdf(lambda z: -np.log(1 - exp(-z / scale)) * 6 / pi**2 / scale)
    close(Z.cdf(1e-7 * scale), 6 / pi**2 * 1e-7 * (1 - math.log(1e-7)), 1e-6)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.cdf(1e-30)


def test_a_formula_that_is_guarded_where_it_would_cancel():
    Z = me.from_pdf(lambda z: 2 * exp(-z) * np.where(z < 1e-10, z, 1 - exp(-z)))
    close([Z.cdf(1e-30), me.diversity_order(Z)], [1e-60, 2], 1e-8)


def test_noise_near_zero_is_not_taken_for_mass():
    Z, z = me.from_pdf(lambda z: (1 - exp(-z) * (1 + z)) / z**2), np.array([1, 1e20])
    close([Z.cdf(1e-16), *Z.sf(z)], [0.5e-16, *(-np.expm1(-z) / z)], 1e-9)


@pytest.mark.parametrize(
    ("density", "options"),
    [
        (disc, {}),
        (disc, {"support": (0, 2)}),
        (disc, {"support": (0, 10)}),
        (lambda r: np.where(r < 2, disc(r), 0), {}),
        (lambda r: 4 * r / pi * (math.acos(r / 2) - r / 2 * math.sqrt(1 - r * r / 4)), {}),
        (lambda r: 4 * r / pi * (math.acos(min(r / 2, 1)) - r / 2 * (1 - r * r / 4) ** 0.5), {}),
    ],
)
def test_terms_that_cancel_at_an_edge(density, options):
    Z, gap = me.from_pdf(density, **options), 2.0**-40
    assert Z.support() == (0, 2)
    close([Z.mean(), Z.sf(2 - gap)], [128 / (45 * pi), 32 / (15 * pi) * gap**2.5], 1e-8)


def test_an_amplitude_with_such_an_edge():
    Z = me.from_pdf(disc, amplitude=True)
    close([Z.mean(), Z.support()[1], me.diversity_order(Z)], [1, 4, 1], 1e-10)


def test_noise_beside_an_edge_is_not_searched_for_kinks():
    radius = 194.53804568450903  # here the edge is found a little off, inside the noise
    density, asked = watched(lambda r: disc(r / radius) / radius)
    close(me.from_pdf(density, amplitude=True).mean(), radius**2, 1e-10)
    assert len(asked) < 4000


EDGES = {
    "expanded": (lambda r: 3 - 6 * r + 3 * r * r, {"support": (0, 1)}, scipy.stats.beta(1, 3)),
    "poles": (lambda z: 1 / (pi * sqrt(z * (2 - z))), {}, scipy.stats.beta(0.5, 0.5, scale=2)),
    "a constant": (lambda z: 0.5, {"support": (1, 3)}, scipy.stats.uniform(1, 2)),
}
for name, law in {
    "a pole in a series of its own": scipy.stats.weibull_min(0.3, loc=1),
    "flatter than any power": scipy.stats.lognorm(0.5, loc=1),
    "tiny": scipy.stats.uniform(1e-14, 3e-15),
    "huge": scipy.stats.beta(2, 0.3, scale=1e14),
    "narrow and tiny": scipy.stats.lognorm(0.002, scale=1e-14),
    "narrow and huge": scipy.stats.lognorm(0.002, scale=1e14),
    "a kink": scipy.stats.loglaplace(3),
}.items():
    EDGES[name] = law.pdf, {}, law


@pytest.mark.parametrize(("density", "options", "law"), EDGES.values(), ids=EDGES)
def test_edges_and_scales(density, options, law):
    Z = me.from_pdf(density, **options)
    same_tails(Z, law, 1e-8, depth=1e-30)
    close([*Z.support(), Z.mean()], [*law.support(), law.mean()], 1e-9)
    matches_sample(law.cdf, Z.rvs(2000, random_state=0))
    median = law.median()
    faded = scipy.integrate.quad(lambda p: exp(-median / law.ppf(p)), 0, 1, points=[0.5])[0]
    close((Z * R()).sf(median), faded, 1e-7)


@pytest.mark.parametrize(
    ("share", "second"),
    [
        (0.5, scipy.stats.gamma(50, scale=1e12)),
        (0.5, scipy.stats.gamma(50, scale=1e-14)),
        (1e-7, scipy.stats.norm(37.3, 0.01)),
        (1e-4, scipy.stats.norm(1.3, 0.001)),
        (1e-3, scipy.stats.uniform(2000, 30)),
    ],
)
def test_a_second_mode(share, second):
    first = scipy.stats.gamma(30, scale=1 / 30)
    Z = me.from_pdf(lambda z: (1 - share) * first.pdf(z) + share * second.pdf(z))
    z = np.r_[1, second.ppf([0.01, 0.7])]
    close(Z.sf(z), (1 - share) * first.sf(z) + share * second.sf(z), 1e-9)
    close(Z.mean(), 1 - share + share * second.mean(), 1e-9)


def test_measured_curves():
    steps = scipy.stats.rv_histogram(([3, 0, 1, 5, 0, 0, 2], np.arange(8) * 0.37), density=True)
    z = np.linspace(0.1, 2.5, 25)
    close(me.from_pdf(steps.pdf).cdf(z), steps.cdf(z), 1e-10)
    lines = scipy.interpolate.interp1d([0, 1, 2, 3], [0.1, 0.5, 0.4, 0.1])  # it raises past 3
    Z = me.from_pdf(lines)
    close([*Z.cdf([1, 2]), Z.support()[1]], [0.3, 0.75, 3], 1e-10)
    close(me.from_pdf(lambda z: exp(-z).astype(np.float32)).sf(20), exp(-20), 1e-6)


def test_a_density_that_touches_zero():
    close(me.from_pdf(lambda z: (z - 1) ** 2 * exp(-z)).pdf(1 + 2.0**-30), 2.0**-60 / math.e, 1e-8)
    Z = me.from_pdf(lambda z: 2 * (1 - np.cos(z)) * exp(-z))
    tail = exp(-40) * (2 - math.cos(40) + math.sin(40))
    close([Z.mean(), Z.sf(40), me.diversity_order(Z)], [2, tail, 3], 1e-9)


def test_a_slope_that_has_not_settled_is_refused_and_the_rest_is_served():
    law = scipy.stats.gamma(300)  # its density underflows before it is a power
    Z = me.from_pdf(law.pdf)
    close([Z.mean(), Z.cdf(150)], [300, law.cdf(150)], 1e-9)
    with pytest.raises(me.AccuracyError):
        me.diversity_order(Z)
    assert me.diversity_order(me.from_distribution(law)) == 300


def nakagami(m):
    return lambda z: m**m * z ** (m - 1) * exp(-m * z) / gamma(m)


@pytest.mark.parametrize("m", [60, 61.37, 120])
def test_a_high_power_that_underflows_before_it_settles(m):
    Z = me.from_pdf(nakagami(m))
    assert me.diversity_order(Z) == m
    close(me.outage_asymptote(Z, 0.01), (0.01 * m) ** m / gamma(m + 1), 1e-9)


@pytest.mark.parametrize("gap", [0.001, 0.02, 0.2])
def test_two_close_powers_are_not_taken_for_one(gap):
    laws = scipy.stats.gamma(80), scipy.stats.gamma(80 + gap)
    Z = me.from_pdf(lambda z: sum(law.pdf(z) for law in laws) / 2)
    with pytest.raises(me.AccuracyError):
        me.diversity_order(Z)


def test_a_series_that_holds_only_until_underflow_gives_no_order():
    def density(z, k=3e4):
        b = 2 * sqrt(k * (1 + k) * z)
        return (1 + k) * exp(-k - (1 + k) * z + b) * i0e(b)

    with pytest.raises(me.AccuracyError):
        me.diversity_order(me.from_pdf(density))


def test_an_overflow_very_deep_in_a_tail_warns_too():
    Z, law = me.from_pdf(nakagami(100)), scipy.stats.gamma(100, scale=0.01)
    close(Z.sf(6), law.sf(6), 1e-9)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(law.isf(1e-200))
    assert Z.sf(1000) == 0


@pytest.mark.parametrize(("turns", "depth"), [(1, 1), (12, 0.9)])
def test_a_tail_that_oscillates_is_followed_to_a_floor_and_warns_there(turns, depth):
    mass = 1 - depth / (1 + turns**2)
    density, asked = watched(lambda z: exp(-z) * (1 - depth * np.cos(turns * z)) / mass)
    Z, z = me.from_pdf(density), np.array([1, 40, 110])
    ripple = (np.cos(turns * z) - turns * np.sin(turns * z)) / (1 + turns**2)
    close(Z.sf(z), exp(-z) * (1 - depth * ripple) / mass, 1e-8)
    assert np.count_nonzero(np.array(asked) > 200) < 50
    for law in (Z, Z | R()):
        with pytest.warns(me.AccuracyWarning, match="extrapolation"):
            law.sf(200)


def test_a_few_ripples_deep_in_a_tail_do_not_end_it():
    def density(z):
        return exp(-z) * (1 + 0.1 * np.cos(z) * exp(-(((z - 200) / 20) ** 2)))

    close(me.from_pdf(density).sf(500), exp(-500), 1e-9)


def test_far_past_that_floor_a_tail_has_underflowed():
    Z = me.from_pdf(lambda z: 2 * (1 - np.cos(z)) * exp(-z))
    assert Z.sf(3e4) == 0
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        Z.sf(550)


def test_a_triple_that_oscillates_is_known_at_any_depth():
    Z = me.from_laplace([2], [1, 3, 4, 2])  # 2·exp(-z)·(1 - cos z)
    close(Z.sf(200), exp(-200) * (2 - math.cos(200) + math.sin(200)), 1e-9)


@pytest.mark.parametrize("scale", [1, 0.37, 2.5, 41, 1e3])
def test_values_that_round_well_by_luck_do_not_hide_the_noise(scale):
    Z = me.from_pdf(lambda z: (1 - abs(z / scale - 1)) / scale, support=(0, 2 * scale))
    close([Z.cdf(1e-30 * scale), me.diversity_order(Z)], [0.5e-60, 2], 1e-8)


def test_a_trace_of_probability_far_above_the_bulk():
    far = scipy.stats.lognorm(0.5, scale=1e12)
    Z = me.from_pdf(lambda z: (1 - 1e-11) * exp(-z) + 1e-11 * far.pdf(z))
    close([Z.sf(1e6), Z.mean()], [1e-11, 1 + 1e-11 * far.mean()], 1e-9)


def set_clock(monkeypatch, module, *, step):
    """So many seconds pass between any two looks at the clock."""
    seconds = itertools.count(step=step)
    monkeypatch.setattr(module, "time", types.SimpleNamespace(thread_time=lambda: next(seconds)))


def test_a_search_that_the_clock_cuts_short_says_so(monkeypatch):
    set_clock(monkeypatch, scans, step=60)
    peak = scipy.stats.norm(37.3, 0.01)
    with pytest.warns(me.AccuracyWarning, match="too slow for a full search"):
        me.from_pdf(lambda z: (1 - 1e-7) * exp(-z) + 1e-7 * peak.pdf(z))
    with pytest.warns(me.AccuracyWarning, match="too slow for a full search"):
        close(me.from_pdf(lambda z: (1 - 1e-11) * exp(-z)).mean(), 1)
    with pytest.raises(me.InvalidLawError, match="too slow for a full search"):
        me.from_pdf(lambda z: 0.9 * exp(-z) + 0.1 * peak.pdf(z))


@pytest.mark.parametrize("library", [np, math, mpmath])
def test_a_rounded_constant_is_searched_in_full_and_passes_in_silence(monkeypatch, library):
    set_clock(monkeypatch, scans, step=0)
    Z = me.from_pdf(lambda z: 0.7978846 * library.exp(-z * z / 2))
    close(Z.mean(), sqrt(2 / pi), 1e-10)


def test_a_formula_of_one_number_gets_the_finest_scan(monkeypatch):
    set_clock(monkeypatch, scans, step=0)

    def density(z, centre=37.1, deviation=0.003):
        peak = math.exp(-(((z - centre) / deviation) ** 2) / 2) / deviation / math.sqrt(2 * pi)
        return 0.9 * math.exp(-z) + 0.1 * peak

    close(me.from_pdf(density).mean(), 0.9 + 3.71, 1e-9)


@pytest.mark.parametrize("library", [np, mpmath])
def test_the_clock_decides_only_how_deep_values_begin_to_warn(monkeypatch, library):
    set_clock(monkeypatch, tail_depth, step=0)
    quick = me.from_pdf(lambda z: library.exp(-z))
    set_clock(monkeypatch, tail_depth, step=60)
    slow = me.from_pdf(lambda z: library.exp(-z))
    z = np.array([1, 30, 100])
    for Z in (quick, slow):
        close([Z.mean(), *Z.sf(z)], [1, *exp(-z)], 1e-9)
    close(quick.sf(600), exp(-600), 1e-9)
    with pytest.warns(me.AccuracyWarning, match="extrapolation"):
        slow.sf(200)


@pytest.mark.parametrize(("turns", "depth"), [(0.3, 0.5), (1, 0.5), (2, 1), (1.3, 0.99), (3, 0.99)])
def test_a_tail_that_ripples_has_its_moments_wherever_it_is_left(turns, depth):
    def integral(k):
        return math.factorial(k) * (1 - depth * ((1 - 1j * turns) ** -(k + 1)).real)

    Z = me.from_pdf(lambda z: exp(-z) * (1 - depth * np.cos(turns * z)) / integral(0))
    close(Z.moment(4), integral(4) / integral(0), 1e-9)


def test_a_table_of_many_values_is_sent_to_a_histogram():
    edges = np.linspace(0, 20, 1000)
    values = edges * exp(-edges) / np.trapezoid(edges * exp(-edges), edges)
    with pytest.raises(me.AccuracyError, match=r"rv_histogram.* rough") as refusal:
        me.from_pdf(lambda z: np.interp(z, edges, values, right=0))
    assert len(str(refusal.value)) <= 400
    table = scipy.stats.rv_histogram((values[:-1] + values[1:], edges), density=True)
    close(me.from_distribution(table).mean(), 2, 1e-4)


def test_a_formula_that_works_in_place():
    close(me.from_pdf(lambda z: exp(np.negative(z, out=z))).mean(), 1)


def test_what_cannot_be_read():
    with pytest.raises(TypeError, match="must return numbers"):
        me.from_pdf(lambda z: None)
    with pytest.raises(TypeError, match="must return numbers"):
        me.from_pdf(lambda z: "exp(-z)")
    with pytest.raises(me.AccuracyError, match="too widely spread"):
        me.from_pdf(lambda z: 1 / (pi * z * (1 + np.log(z) ** 2)))
    with pytest.raises(me.InvalidLawError, match=r"logarithms.*mass is 0"):
        me.from_pdf(lambda z: 3e10**30 * z**29)
    with pytest.raises(me.InvalidLawError, match="total mass is 0"):
        me.from_pdf(lambda z: 0 * z)
    with pytest.raises(TypeError, match="with its parameters"):
        me.from_distribution(scipy.stats.Uniform)
