"""Sweeps against values that the library did not compute, and aimed at each of their shortcuts."""

import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, log_quadrature

import mealgebra as me
from mealgebra.metrics import sweep_arguments, sweeps

GAINS_DB = np.array([0.0, 10, 20, 30])
G = 10 ** (GAINS_DB / 10)
X, Y, V = R(10), R(2), N(1.5, 6)
GAMMA = scipy.stats.gamma(1.5, scale=4)


@pytest.fixture
def at_once(monkeypatch):
    """The sweep must be taken whole: no gain may be asked by itself."""
    monkeypatch.setattr(
        sweep_arguments.Sweep, "call", lambda *_: pytest.fail("a gain was asked alone")
    )


def relay(g):
    return me.amplify_forward(g * X, g * Y)


def relay_sf(z, g):
    a, b = 1 / (10 * g), 1 / (2 * g)
    root = 2 * np.sqrt(a * b * z * (z + 1))
    return root * np.exp(-(a + b) * z) * scipy.special.k1(root)


def bpsk(mean):
    return 0.5 / (1 + mean + np.sqrt(mean * (1 + mean)))


def test_a_relay_against_its_bessel_function(at_once):
    close(me.outage(relay, [[1], [3]], gain_db=GAINS_DB), 1 - relay_sf(np.c_[[1, 3]], G), 1e-9)
    close(me.outage(lambda g: relay(g) < 3, gain_db=GAINS_DB), 1 - relay_sf(3, G), 1e-9)
    g = G[:, None, None]
    capacity = log_quadrature(lambda z: relay_sf(z, g) / (1 + z), 1e-14, 1e6, 100)
    close(me.ergodic_capacity(relay, gain_db=GAINS_DB, unit="nat"), capacity, 1e-9)
    errors = log_quadrature(lambda z: (1 - relay_sf(z, g)) * np.exp(-z) / 2, 1e-9, 60, 100)
    close(me.ber(relay, "dbpsk", gain_db=GAINS_DB), errors, 1e-9)


def test_an_interference_that_grows_with_the_gain(at_once):
    gains_db = np.array([0, 10, 20, 30, 100])
    g = 10 ** (gains_db / 10)
    for signal in (lambda g: g * R(1), R(1)):
        found = me.outage(signal, 1, interference=lambda g: g * R(2), gain_db=gains_db)
        close(found, 1 - np.exp(-1 / g) / 3, 1e-9)


def test_an_interference_that_the_gain_leaves_alone(at_once):
    found = me.outage(lambda g: g * X, 1, interference=Y, gain_db=GAINS_DB)
    close(found, 1 - np.exp(-0.1 / G) / (1 + 0.2 / G))


def test_a_metric_that_has_no_template():
    close(me.arq_throughput(relay, 1, gain_db=GAINS_DB), relay_sf(1, G), 1e-9)


def test_a_few_gains_take_the_exact_route(monkeypatch):
    monkeypatch.setattr(sweeps, "template_of", lambda _: pytest.fail("a template was built"))
    close(me.outage(relay, 1, gain_db=GAINS_DB[:3]), 1 - relay_sf(1, G[:3]), 1e-9)


def test_the_plain_form_is_one_call(at_once, monkeypatch):
    close(me.outage(X / Y, 1, gain_db=GAINS_DB[:3]), 1 / (1 + 5 * G[:3]), 1e-9)
    monkeypatch.setattr(sweep_arguments, "check_sweep", lambda *_: pytest.fail("a sum was checked"))
    close(me.ber(X, gain_db=GAINS_DB), bpsk(10 * G))


def test_links_that_are_functions_keep_their_own_gains():
    v, w = N(2, 3), R(5)
    links = lambda g: g * X, lambda _: Y, lambda _: v, lambda _: w
    found = me.bidirectional_relay_throughput(*links, 1, 1, gain_db=GAINS_DB)
    close(found, (np.exp(-0.1 / G - 0.5) + 5 / 3 * np.exp(-2 / 3 - 0.2)) / 3)
    close(found[-1], 0.43568466, 1e-7)


@pytest.mark.parametrize("model", [X, lambda g: g * X])
def test_a_modulation_that_changes_with_the_gain(model):
    found = me.ber(model, lambda g: "bpsk" if g < 50 else "64qam", gain_db=GAINS_DB)
    close(found[:2], bpsk(10 * G[:2]))
    close(found[-1], 6.6595318e-4, 1e-7)


def test_settings_that_change_beside_a_template():
    close(me.outage(relay, np.sqrt, gain_db=GAINS_DB), 1 - relay_sf(np.sqrt(G), G), 1e-9)
    found = me.outage(relay, threshold_db=lambda g: [[0], [5 * np.log10(g)]], gain_db=GAINS_DB)
    close(found, 1 - relay_sf(np.array([G**0, G**0.5]), G), 1e-9)
    found = me.outage(relay, 1, interference=lambda g: R() if g > 500 else None, gain_db=GAINS_DB)
    close(found[:3], 1 - relay_sf(1, G[:3]), 1e-9)
    assert found[3] > 1.5 * (1 - relay_sf(1, G[3]))
    found = me.ergodic_capacity(relay, power="inversion", gain_db=GAINS_DB)
    assert not found.any()


def test_conditions_that_change_and_events_that_do_not():
    expected = np.expm1(-0.1 / G) / np.expm1(-0.5)
    close(me.probability(lambda g: g * X < 1, given=X < 5, gain_db=GAINS_DB), expected)
    found = me.probability(X > 5, given=lambda g: g * X > 1, gain_db=GAINS_DB)
    close(found, np.exp(0.1 / G - 0.5))
    fixed = Y > 1
    close(me.probability(X > 5, given=lambda _: fixed, gain_db=GAINS_DB), np.exp(-0.5))


def test_plain_channels_beside_weights_that_are_a_function():
    close(me.pep(iter([X]), lambda g: [1 + 1 / g], gain_db=GAINS_DB), bpsk(10 * (G + 1)))
    paired = me.pep(lambda g: [g * X], np.c_[G], gain_db=GAINS_DB)
    assert paired.shape == G.shape
    close(paired, bpsk(10 * G * G))


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda **gain: me.outage(relay(1), np.sqrt, **gain), me.MEError, "lambda g"),
        (lambda **gain: me.probability(X < 1, **gain), me.MEError, "an event"),
        (lambda **gain: me.outage(lambda g: g, 1, **gain), TypeError, "must return a channel"),
        (lambda **gain: me.outage(lambda g: [X], 1, **gain), TypeError, "Channel or an ME"),
        (lambda **gain: me.outage(lambda g: g * X < 1, 1, **gain), TypeError, "is an event"),
        (lambda **gain: me.outage(relay, **gain), me.MEError, "exactly one"),
        (lambda **gain: me.outage(relay, [1, 2], **gain), me.MEError, r"threshold of shape \(2,\)"),
        (lambda **gain: me.probability(relay, **gain), TypeError, "comparison"),
        (lambda **gain: me.ber(lambda g: g * X < 1, **gain), TypeError, "is an event"),
        (lambda **gain: me.ber(relay, ["bpsk"], **gain), TypeError, "must be a name"),
    ],
)
def test_a_sweep_refuses_what_its_gains_refuse(ask, error, words):
    with pytest.raises(error, match=words):
        ask(gain_db=GAINS_DB)


def test_an_empty_table_of_thresholds():
    assert me.outage(relay, np.ones((0, 1)), gain_db=GAINS_DB).shape == (0, 4)


def test_only_the_pairs_that_were_asked_for_are_computed():
    def capped(g):
        return (g * X) & 1e9

    # A rate of 30 at the lowest gain would not converge.
    asked = {"combining": "ir", "max_transmissions": 10**6}
    found = me.harq_throughput(capped, [1e-5, 30], gain_db=[-60, 60], **asked)
    close(found[1], me.harq_throughput(capped(1e6), 30, **asked))


def test_a_mass_stays_at_its_threshold(at_once):
    gains_db = np.arange(-90.0, 200, 7)
    caps = 7 * 10 ** (gains_db / 10)
    for model in (lambda g: g * (X & 7), lambda g: (g * X) & (7 * g)):
        close(me.outage(model, caps, gain_db=gains_db), 1)
        close(me.outage(model, caps * (1 - 1e-13), gain_db=gains_db), -np.expm1(-0.7))
    close(me.outage(lambda g: (g * X) & 7, rate=3, gain_db=GAINS_DB), 1)


def test_a_cap_that_is_only_nearly_a_multiple():
    def cap(g):
        return 7 * g * (1 + 6e-15 * (g > 2))

    close(me.outage(lambda g: (g * X) & cap(g), 7 * G, gain_db=GAINS_DB)[1:], -np.expm1(-0.7))


def test_terms_that_are_only_nearly_multiples():
    gains_db = np.array([151.0, 152, 153, 154])
    found = me.outage(lambda g: (round(g) + 1) * X - round(g) * X, 1, gain_db=gains_db)
    close(found, -np.expm1(-0.1))


@pytest.mark.parametrize(
    "model",
    [
        lambda g: R(snr_db=10 * np.log10(g) + 7) ** 2 | R(snr_db=10 * np.log10(g) + 3.3),
        lambda g: (0.7 * g * X - 0.3 * g * Y) | 0,
        lambda g: (g * X) * (g * Y) + g * g * X * 0.3,
        lambda g: 0.3 * g * X + ((0.7 * g * X) | (g * Y)),
        lambda g: me.where(g * X > g * Y, 0, g * Y),
        lambda g: me.where(g * X > 0, g * X, 3 * g),
        lambda g: me.Rician(3, g) + me.Rician(3, 3 * g),
    ],
)
def test_multiples_are_seen_through_rounding(model, at_once):
    gains_db = np.array([1.3, 33.3, 77.7, 155.5])
    g = 10 ** (gains_db / 10)
    found = me.arq_throughput(model, np.log2(1 + g), gain_db=gains_db)
    close(found, [np.log2(1 + x) * model(x).sf(x) for x in g.tolist()], 1e-9)


def test_scales_beyond_the_range_of_a_gain():
    gains_db = np.array([-250.0, -100, 100, 250])
    found = me.outage(lambda g: me.power(g * X, 7), 1, gain_db=gains_db)
    close(found, -np.expm1(-0.1 / 10 ** (gains_db / 10)), 1e-9)


@pytest.mark.parametrize(
    ("event", "chance"),
    [
        (lambda g: g * (V & 7) >= 7 * g, GAMMA.sf(7)),
        (lambda g: g * (V & 7) < 7 * g, GAMMA.cdf(7)),
        (lambda g: g * (V & 7) <= 7 * g, 1),
        (lambda g: g * (V & 7) > 7 * g, 0),
        (lambda g: ((g * V) & (0.3 * g)) >= 0.1 * 3 * g, GAMMA.sf(0.3)),
        (lambda g: (g * X + Y) - g * X < 2, -np.expm1(-1)),
        (lambda g: ((x := g * X) + Y) - x < 2, -np.expm1(-1)),
    ],
)
def test_rounding_decides_no_event(event, chance):
    close(me.probability(event, gain_db=np.arange(-30.0, 200, 23)), chance, 1e-9)


def test_a_window_narrower_than_rounding():
    gains_db = np.array([0, 60, 110, 150])
    found = me.probability(lambda g: (g * X > g * Y) & (g * X < g * Y + 1), gain_db=gains_db)
    close(found, -np.expm1(-0.1 / 10 ** (gains_db / 10)) * 5 / 6, 1e-8)


def test_independent_parts_are_integrated_apart(at_once):
    def three(g):
        return (relay(g) & (g * R(3))) | (g * R() + 1e-30)

    both = 1 - relay_sf(1, G) * np.exp(-1 / (3 * G))
    close(me.outage(three, 1, gain_db=GAINS_DB), both * -np.expm1(-1 / G), 1e-9)
    v, w = R(), R()
    found = me.probability(lambda g: ~((relay(g) > 1) & (v > 1) & (w > 2)), gain_db=GAINS_DB)
    close(found, 1 - relay_sf(1, G) * np.exp(-3), 1e-9)
    close(
        me.outage(lambda g: (g * X) | Y, 1, gain_db=GAINS_DB), np.expm1(-0.1 / G) * np.expm1(-0.5)
    )
    close(me.outage(lambda g: (g * X) | (1 / g), 2, gain_db=GAINS_DB), -np.expm1(-0.2 / G))


def test_a_narrow_dip_in_a_smooth_model():
    def model(g):
        x = R()
        steep = me.power(me.power(x, 30), 100)
        return me.amplify_forward(steep + 1 / steep, g * x)

    def dbpsk(u, g):
        a, b = 2 * np.cosh(np.clip(3000 * u, -200, 200)), g * np.exp(u)
        return np.exp(u - np.exp(u) - a * b / (a + b + 1)) / 2

    u = np.linspace(-40, 4, 880_001)
    found = sweeps.template_of(map(model, G.tolist())).mean(lambda z: np.exp(-z) / 2)
    expected = np.array([np.trapezoid(dbpsk(u, g), u) for g in G])
    assert not (abs(found / expected - 1) > 1e-8).any()  # NaN leaves it to the exact route


@pytest.mark.parametrize("shape", [1000, 4000])
def test_a_narrow_mode_far_in_a_tail(shape):
    rare = me.mixture([N(20), N(shape, 1e-6)], [1 - 1e-12, 1e-12])
    found = me.ber(lambda g: g * rare + 1, "dbpsk", gain_db=GAINS_DB)
    modes = (1 - 1e-12) * (1 + G / 20) ** -20 + 1e-12 * (1 + 1e-6 * G / shape) ** -shape
    close(found, modes / (2 * np.e), 1e-9)


def test_a_peak_far_from_the_bulk(at_once):
    found = me.ber(lambda g: g / R() + 1, "dbpsk", gain_db=GAINS_DB)
    close(found, np.sqrt(G) * scipy.special.k1(2 * np.sqrt(G)) / np.e, 1e-9)


def test_a_mean_too_deep_for_the_grid():
    gains_db = np.array([0, 20, 50, 90])
    found = me.ber(lambda g: g * N(20) + 1, "dbpsk", gain_db=gains_db)
    close(found, (1 + 10 ** (gains_db / 10) / 20) ** -20 / (2 * np.e), 1e-9)


@pytest.mark.parametrize(
    ("model", "transform"),
    [
        (lambda g: g * (X & 7) + 1, lambda s: (0.1 + s * np.exp(-0.7 - 7 * s)) / (0.1 + s)),
        (lambda g: ((g * X) & 7) + 1, lambda g: (1 + 10 * g * np.exp(-7 - 0.7 / g)) / (1 + 10 * g)),
        (lambda g: g * N(0.05) + 1, lambda s: (1 + 20 * s) ** -0.05),
        (lambda g: g * N(10**6) + 1, lambda s: np.exp(-1e6 * np.log1p(s / 1e6))),
        (lambda g: (g * X + 0.5) ** 2, lambda s: (1 + 10 * s) ** -2),
    ],
)
def test_means_that_no_grid_can_take(model, transform):
    close(me.ber(model, "dbpsk", gain_db=GAINS_DB - 10), transform(G / 10) / (2 * np.e), 1e-9)


def test_a_template_keeps_the_warning_of_an_approximate_branch():
    rough = me.approximate(scipy.stats.lognorm(1))
    with pytest.warns(me.AccuracyWarning, match="was not checked"):
        me.outage(lambda g: g * rough + 1e-20, 1, gain_db=[0, 10, 20, 90])
