"""`simulate` at masses, with settings that are functions, and where it has seen nothing."""

import numpy as np
import pytest
import scipy.special
from support import N, R, close

import mealgebra as me

X, Y = R(10), R(2)
GAINS_DB = np.array([0.0, 10, 20, 30])
G = 10 ** (GAINS_DB / 10)


def simulated(metric, model, draws=20_000, **settings):
    return me.simulate(metric, model, draws=draws, random_state=0, **settings)


def covers(found, truth):
    assert np.all(found.error > 0)
    assert np.all(abs(found.value - truth) < 4 * found.error)


@pytest.mark.parametrize(
    ("model", "settings", "truth"),
    [
        (X & 7, {"rate": 3}, 1),
        (X & 7, {"threshold": 7 * (1 - 1e-13)}, -np.expm1(-0.7)),
        (R(1e9) & (2**24 - 1), {"rate": 24}, 1),
        (lambda g: g * (X & 0.1) * 3, {"threshold": 0.3 * 10**3.3, "gain_db": 33}, 1),
        (3 * (X & 0.1), {"threshold": 0.3}, 1),
        (lambda g: (g * X) & 7, {"rate": 3, "gain_db": GAINS_DB}, 1),
        ((R(1e3) & 100.2) - 100 | 0, {"threshold": 0.2}, 1),
        (5 * me.sqrt((R(1e3) & 100.04) - 100 | 0), {"threshold": 1}, 1),
        ((R(1e6) & 0.3) ** 500, {"threshold": 150}, 1),
        ((R(1e6) & 0.7) ** 500, {"threshold": 350}, 1),
        (sum((R(1e6) & 0.7).copies(200)), {"threshold": 140}, 1),
        (3 * (0.1 * X) / (X | Y), {"threshold": 0.3}, 1),
        (me.mixture([3 * (X & 0.1), Y], [0.5, 0.5]), {"threshold": 0.3}, 1 - np.exp(-0.15) / 2),
        (me.where(Y > 1, 0, 1) * R() + 3 * (X & 0.1), {"threshold": 0.3}, 0.6073),
        (X & 7, {"threshold": 7 / 3, "interference": me.where(Y > 0, 2, Y), "unit": "nat"}, 1),
        (1 + R(1e-14), {"threshold": 1 + 45 * 2.0**-52}, 0.636),
    ],
)
def test_a_mass_at_the_threshold_is_in_outage(model, settings, truth):
    covers(simulated(me.outage, model, 4000, **settings), truth)


@pytest.mark.parametrize(
    ("event", "truth"),
    [
        ((X & 0.3) >= 0.1 * 3, np.exp(-0.03)),
        ((X & 0.3) < 0.1 * 3, -np.expm1(-0.03)),
        (3 * (X & 0.1) > 0.3, 0),
        (3 * (X & 0.1) <= 0.3, 1),
        ((X & 0.3) >= 0.3 * (1 + 1e-13), 0),
        (3 * (X & 0.1) - 0.3 > 0, 0),
        ((R(1e3) & 100.2) - 100 > 0.2, 0),
        (3 * (0.1 * (X | Y)) > 0.3 * X, 1 / 6),
        ((X + Y) - Y >= X, 1),
        (1 + R(1e-14) > 1 + R(1e-14), 0.495),
        (me.where(X > 1, 1 + R(1e-14), 1 + R(1e-14)) > 1, 0.989),
    ],
)
def test_rounding_breaks_no_tie(event, truth):
    covers(simulated(me.probability, event), truth)
    covers(simulated(me.outage, event), truth)
    covers(simulated(me.outage, me.where(event, 1, 3), threshold=2), truth)


@pytest.mark.parametrize("cap", [0.1, 0.7])
def test_the_rounding_of_a_long_sum_breaks_no_tie(cap):
    capped = R(1e9) & cap
    for total in (capped**400, sum(capped.copies(400))):
        assert simulated(me.probability, (total >= 400 * cap) & (total <= 400 * cap), 50).value == 1


def test_a_zero_factor_leaves_a_mass_and_a_constant_factor_does_not():
    silent = me.where(R() > 0, 0, 1) * R()
    assert simulated(me.outage, silent + 3 * (X & 0.1), 50, threshold=0.3).value == 1
    covers(simulated(me.probability, 1 / (1 + R(1e-14)) < 1), 0.989)


def test_all_gains_share_their_draws():
    twice = Y**2
    found = simulated(me.ergodic_capacity, lambda g: g * X + twice, 100, gain_db=[0, 1e-9])
    close(found.value[0], found.value[1], 1e-9)


def test_a_condition_that_is_a_tie():
    covers(simulated(me.probability, X > 5, given=(X & 0.3) >= 0.1 * 3), np.exp(-0.47))


def test_a_difference_that_is_zero_on_paper_is_drawn_as_zero():
    z = ((X + Y) - Y - (X & Y)) | 0
    covers(simulated(me.outage, z, threshold=0), 1 / 6)
    assert (z.rvs(20_000, random_state=0) == 0).mean() == pytest.approx(1 / 6, abs=0.01)


def test_settings_that_are_functions():
    for model in (X, lambda g: g * X):
        found = simulated(me.outage, model, threshold=np.sqrt, gain_db=GAINS_DB)
        covers(found, -np.expm1(-0.1 / np.sqrt(G)))
        found = simulated(
            me.ber, model, modulation=lambda g: "dbpsk" if g < 5 else "ncfsk", gain_db=GAINS_DB
        )
        covers(found, 0.5 / (1 + np.where(G < 5, 10, 5) * G))
    found = simulated(me.outage, X, threshold=1, interference=lambda g: g * Y, gain_db=GAINS_DB)
    covers(found, 1 - np.exp(-0.1 / G) / 1.2)
    found = simulated(me.probability, X > 5, given=lambda g: g * X > 1, gain_db=GAINS_DB)
    covers(found, np.exp(0.1 / G - 0.5))
    nats = np.exp(0.1 / G) * scipy.special.exp1(0.1 / G)
    found = simulated(
        me.ergodic_capacity, X, unit=lambda g: "nat" if g < 5 else "bit", gain_db=GAINS_DB
    )
    covers(found, nats / np.where(G < 5, 1, np.log(2)))


def test_shapes_are_those_of_the_metric():
    gains_db, thresholds = np.array([[20, 0], [0, 7]]), np.array([1, 2, 3])[:, None, None]
    for model in (X, lambda g: g * X):
        found = simulated(me.outage, model, threshold=thresholds, gain_db=gains_db)
        covers(found, -np.expm1(-0.1 * thresholds / 10 ** (gains_db / 10)))
        assert simulated(me.ergodic_capacity, model, gain_db=[]).error.shape == (0,)


def test_an_event_takes_no_threshold():
    with pytest.raises(TypeError, match="is an event"):
        simulated(me.outage, X < 1, threshold=3)


@pytest.mark.parametrize(
    ("model", "nats"),
    [
        (me.where(X > 200, X, 0), np.exp(-20) * 5.35),
        (me.where(X > 120, 1e90 * X, 0), np.exp(-12) * 212.1),
        ((X - 200) | 0, np.exp(-20) * 2.01),
        (((X - 200) | 0) + 1e-14 * Y, np.exp(-20) * 2.01),
        ((X - 4000) | 0, np.exp(-400) * 2.01),
        (me.mixture([R(1e-14), X], [1 - 1e-7, 1e-7]), 2.01e-7),
        (me.where(X > 200, X, 0) ** 3, np.exp(-20) * 3 * 5.35),
        (me.where(X > 200, 1 / (X - 199), 0), np.exp(-20) * 0.175),
        (X & 1e-9, np.log1p(1e-9) - 0.5e-19),
        (1e-9 * R() / R(), 1e-9 * np.log(1e9)),
    ],
)
def test_the_error_of_a_capacity_covers_what_was_not_drawn(model, nats):
    covers(simulated(me.ergodic_capacity, model, unit="nat"), nats)


@pytest.mark.parametrize(
    ("model", "gain_db", "spread"),
    [
        (lambda _: 1e10 + R(), 0, 1e-10),
        (R(1e-14), -140, 1e-28),
        (N(1000, 1e9), 0, 1000**-0.5),
        (R(1e-14), 0, 1e-14),
    ],
)
def test_a_small_spread_is_neither_lost_nor_swollen(model, gain_db, spread):
    found = simulated(me.ergodic_capacity, model, 10**5, gain_db=gain_db, unit="nat")
    close(found.error, spread / 10**2.5, 0.03)


def test_a_law_whose_tails_are_out_of_reach_is_simulated():
    covers(simulated(me.ergodic_capacity, N(10**6), unit="nat"), np.log(2) - 1 / 8e6)


def test_a_spread_below_rounding_still_has_an_error():
    assert simulated(me.ergodic_capacity, 1e30 + R()).error > 1e-14


def test_markers_follow_settings_that_change_with_the_gain():
    gains_db = np.arange(30.0)
    for threshold in (np.sqrt, 10 ** (gains_db / 20)):
        ax = me.plot_metric(
            me.outage, R(), gains_db, threshold=threshold, simulate=20_000, random_state=0
        )
        marked, marks = ax.lines[-1].get_data()
        close(marks, -np.expm1(-(10 ** (-marked / 20))), 0.15)
    ax = me.plot_metric(me.ergodic_capacity, R(), gains_db, unit=lambda _: "nat")
    assert "function" not in ax.get_ylabel()


def test_the_markers_of_a_cdf_hold_a_mass():
    ax = me.plot_distribution(3 * (X & 0.1), "cdf", simulate=5000, random_state=0)
    assert ax.lines[-1].get_ydata()[-1] == 1


def test_very_many_copies_of_a_branch_that_is_no_gamma():
    """Rician(3) has the variance 7/16, and a Rayleigh branch of its mean would have 1."""
    values = (me.Rician(3) ** 2000).rvs(500, random_state=1)
    assert values.mean() == pytest.approx(2000, rel=0.005)
    assert values.var() == pytest.approx(2000 * 7 / 16, rel=0.25)
