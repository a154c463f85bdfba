"""Expressions that on paper mean something else warn, and ordinary diversity does not."""

import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from support import R, close

import mealgebra as me

D = me.from_distribution(scipy.stats.uniform(5, 15))
G = me.from_distribution(scipy.stats.weibull_min(1.5))


def only_warning(write):
    with pytest.warns(me.AmbiguityWarning) as caught:
        written = write()
    (warning,) = caught
    assert warning.filename == __file__
    assert len(str(warning.message)) <= 400
    return written, str(warning.message)


@pytest.mark.parametrize(
    ("write", "count"),
    [
        (lambda: D**4, 4),
        (lambda: (D / 10) ** 4, 4),
        (lambda: (1 + D) ** 3, 3),
        (lambda: me.sqrt(D * D + 100) ** 3, 3),
        (lambda: me.from_pdf(lambda r: 2 * r, support=(0, 1), snr=3) ** 100, 100),
        (lambda: R() / D**4, 4),
        (lambda: R() / G**4, 4),
        (lambda: R() / (1 + R() / G**4), 4),
        (lambda: 1 / (2 * G) ** 2, 2),
        (lambda: R() / (1 + 3 * G**4), 4),
        (lambda: R() / (R() * G**4 * G**4), 4),
        (lambda: me.power(G**4, -1), 4),
        (lambda: R() / (G**4 | 1), 4),
        (lambda: R() / (1 + (G**4 & 100)), 4),
        (lambda: R() * (10 / G) ** 3, 3),
        (lambda: (2 * (1 / (1 + G))) ** 3, 3),
        (lambda: R() ** 2.0, 2),
        (lambda: R() ** np.float32(3), 3),
        (lambda: me.sqrt(R()) ** 2, 2),
        (lambda: (1 + me.sqrt(R()) + 2 * me.sqrt(R()) / me.sqrt(R())) ** 2, 2),
        (lambda: (me.sqrt(R() * R()) ** 64) ** 2, 2),
    ],
)
def test_a_likely_power_names_both_spellings(write, count):
    _, message = only_warning(write)
    assert f"power(X, {count})" in message
    assert f"mrc(X.copies({count}))" in message


@pytest.mark.parametrize(
    "write",
    [
        lambda: R() ** 4,
        lambda: R() ** np.int64(4),
        lambda: R() ** 1e6,
        lambda: R() / (1 + R() ** 3),
        lambda: G**4,
        lambda: G**4 / (1 + R()),
        lambda: R() / (1 + (G * R()) ** 3),
        lambda: R() / G,
        lambda: R() / (R() ** 4 | 1),
        lambda: (1 / R()) ** 4,
        lambda: (G / (1 + G.copy())) ** 4,
        lambda: me.power(G**4, 2),
        lambda: (G & 3) ** 4,
        lambda: (R() & 3) ** 4,
        lambda: (D + G) ** 4,
        lambda: (R() / me.power(D, 4)) ** 4,
        lambda: D**1,
        lambda: D**101,
        lambda: me.sqrt(R()) ** 64,
        lambda: (me.sqrt(R()) + R()) ** 2,
        lambda: (me.sqrt(R()) * R()) ** 2,
        lambda: me.egc(R(), R()) ** 2,
        lambda: (R() / me.mrc(D.copies(4))).simplify(),
        lambda: me.harq_throughput(D, 4, max_transmissions=2),
    ],
)
def test_ordinary_diversity_is_silent(write):
    with warnings.catch_warnings(action="error"):
        write()


def test_a_part_that_is_used_again_and_again_is_looked_at_once():
    divisor = G**4
    for _ in range(40):
        divisor = 0.25 * divisor + 0.75 * divisor
    only_warning(lambda: R() / divisor)


def test_each_spelling_gives_its_value():
    added, _ = only_warning(lambda: D**4)
    close([added.mean(), me.mrc(D.copies(4)).mean()], 50)
    expected = scipy.integrate.quad(lambda d: -np.expm1(-(d**4) / 1e4) / 15, 5, 20)[0]
    close((1e4 * R() / me.power(D, 4)).cdf(1), expected, 1e-9)


def test_a_function_of_the_gain_is_told_once():
    with warnings.catch_warnings(record=True, action="default") as caught:
        me.outage(lambda g: (g * R()) ** 2.0, 1, gain_db=np.arange(8))
    assert len(caught) == 1


def mode(k, n_tx=3, n_rx=3, **more):
    return me.eigenmode(n_tx=n_tx, n_rx=n_rx, k=k, **more)


@pytest.mark.parametrize(
    "write",
    [
        lambda a, b: a + b,
        lambda a, b: (2 * a + R()) / (1 + b),
        lambda a, b: (a + b + mode(3) + R()).mean(),
        lambda a, b: a > b,
        lambda a, b: (a > 1) & (b > 1),
        lambda a, b: (a > 1) | (b > 1),
        lambda a, b: me.where(a > 1, b, 0),
        lambda a, b: me.egc(a, b).copy().simplify(),
        lambda a, b: me.mixture([a, b], [0.5, 0.5]) + a,
        lambda a, b: me.probability(a > 1, given=b > 1),
        lambda a, b: me.best_route(
            nx.Graph([(0, 1, {"h": a}), (1, 2, {"h": b})]), 0, 2, channel="h"
        ),
    ],
)
def test_modes_of_one_shape_warn_where_they_first_meet(write):
    only_warning(lambda: write(mode(1), mode(2, snr=3)))


@pytest.mark.parametrize(
    "other", [mode(1, 2, 3), mode(2, 3, 2), mode(2, 2, 2), mode(2, 2, 3).copy(), mode(2, 2, 3) ** 2]
)
def test_separate_links_are_silent(other):
    with warnings.catch_warnings(action="error"):
        (mode(1, 2, 3) + other).mean()


def test_the_way_out_gives_the_variance_of_one_matrix():
    added, message = only_warning(lambda: mode(1, 2, 2) + mode(2, 2, 2))
    assert "Rayleigh(snr) ** 4" in message
    close([added.var(), (R() ** 4).var()], [3.5, 4])


def test_modes_that_are_never_taken_together_are_silent():
    a, b = mode(1, 2, 2), mode(2, 2, 2)
    with warnings.catch_warnings(action="error"):
        close((me.mixture([a, b], [0.5, 0.5]) + R()).mean(), 4 / 2 + 1)  # the trace has mean 4
        close(me.probability(b > 2, given=b > 1), np.exp(-2))  # the weakest is exponential
