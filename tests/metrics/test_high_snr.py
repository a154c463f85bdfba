"""Diversity orders and asymptotes, against orders counted by hand and closed forms."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, special, stats
from support import N, R, close

import mealgebra as me

INF = math.inf
relay = me.amplify_forward
X, Y, J = R(10), R(2), R()
N2, N3, N8, N9, N20 = N(2), N(3), N(8), N(9), N(20)
CASCADE = R() * R()
U, V = me.from_distribution(stats.uniform(1, 1)).copies(2)  # on (1, 2)
OFFSET = me.from_distribution(stats.uniform(0, 5))
GAPPED = me.mixture([U.copy(), 10 * U.copy()], [0.5, 0.5])
FIRST, SECOND = R().copies(20), N(2).copies(20)
HOPS = list(zip(FIRST, SECOND, strict=True))


def network(g):
    graph = nx.Graph()
    links = [(0, 1, relay(g * X, g * Y)), (1, 2, g * N3), (0, 2, g * N2 / (1 + J))]
    graph.add_edges_from((a, b, {"channel": link}) for a, b, link in links)
    return me.best_route(graph, 0, 2)


def restless(Z, g):
    """The same channel, written in two ways by turns."""
    return Z if round(math.log10(g)) % 2 else 2 * (Z / 2)


ORDERS = {
    # The gain merely scales a channel, however high its order and whatever its scale.
    "eight copies": (lambda g: g * R() ** 8, 8),
    "twenty copies": (lambda g: g * R() ** 20, 20),
    "copies of a gain": (lambda g: (g * X) ** 16, 16),
    "Nakagami": (lambda g: g * N(30), 30),
    "a late slope": (lambda g: g * me.Rician(100), 1),
    "tiny means": (lambda g: g * R(1e-14) * R(1e-14), 1),
    "log-normal": (lambda g: g * me.LogNormal(4), INF),
    "new branches": (lambda g: me.Rician(3, g) + N(20.5, 2 * g), 21.5),
    "new triples": (lambda g: (g * X + g * N20).lower(), 21),
    # Numbers that are other powers of the gain, or only tend to one.
    "square": (lambda g: g * g * N20, 40),
    "eighth power": (lambda g: g**8 * N20, 160),
    "root": (lambda g: g**0.5 * N(31), 15.5),
    "through decibels": (lambda g: 10 ** (10 * math.log10(g) / 10) * N(30), 30),
    "one plus": (lambda g: (1 + g) * N20 / (1 + g / (1 + g) * Y), 20),
    "multiplexing": (lambda g: 1 + g * N20 < (1 + g) ** 0.25, 15),
    "another law at high gain": (lambda g: g * X if g < 1e9 else g * N20, 20),
    "another form at high gain": (lambda g: X + Y if g < 1e9 else g * N20, 20),
    "a capped gain": (lambda g: min(g, 1e30) * X, 0),
    "a falling gain": (lambda g: X / g, 0),
    "odds in the gain": (lambda g: me.mixture([g * N20, g * X], [g / (1 + g), 1 / (1 + g)]), 2),
    "odds that only round": (lambda g: me.mixture([g * X, g * N3], [g / (3 * g), 2 / 3]), 1),
    # Floors and ceilings, where exponents tie and the numbers decide.
    "a deep floor": (lambda g: g * N20 / (1 + 1e-4 * g * Y), 0),
    "below a ceiling": (lambda g: g * N20 / (0.999 * g * N20 + 1), 20),
    "at a ceiling": (lambda g: g * N20 / (g * N20 + 1), 0),
    "above a ceiling": (lambda g: g * N20 / (1.001 * g * N20 + 1), 0),
    "two ceilings": (lambda g: sum(g * Z / (1.5 * g * Z + 1) for Z in (N8, N9)), 8),
    "the best two ceilings": (
        lambda g: me.sum_of_strongest([g * Z / (1.5 * g * Z + 1) for Z in (N8, N9, N20)], 2),
        17,
    ),
    "a window with little room": (lambda g: (g * N20 > 1) & (g * N20 + Y < 1.01), 20),
    "superposition": (lambda g: ~((0.8 * g * N20 / (0.2 * g * N20 + 1) > 3) & (g * N20 > 9)), 20),
    "too high a rate": (lambda g: ~((0.8 * g * N20 / (0.2 * g * N20 + 1) > 4) & (g * N20 > 9)), 0),
    "a window": (lambda g: (g * N20 > 1) & (g * N20 < 1.000001), 20),
    "an empty window": (lambda g: (g * X > 2) & (g * X < 2), INF),
    # Bounded atoms, gaps and masses.
    "out of reach": (lambda g: g * 7.27e-7 / (OFFSET * OFFSET + 9) < 100, INF),
    "a ratio that cannot be so small": (lambda g: g * U / (g * V + 1) < 0.49, INF),
    "a ratio that can": (lambda g: g * U / (g * V + 1) < 0.51, 0),
    "room beside bounded terms": (lambda g: g * N20 + U + 3 * V < 4.01, 20),
    "no room": (lambda g: g * N20 + U + 3 * V < 4, INF),
    "beyond a gap": (lambda g: (g * N20 < 1) & (GAPPED > 15), 20),
    "blocked": (lambda g: g * me.where(J > 1e-9, N20, 0), 0),
    "one of two blocked": (lambda g: g * me.where(J > 0.1, X, 0) + relay(g * N8, g * N20), 8),
    "a mass at the level": (lambda g: (g * N20 | 1) <= 1, 20),
    "a mass beside the level": (lambda g: (g * N20 | 1) < 1, INF),
    "a floor beyond doubles": (lambda g: me.where(J > 1000, 0, g * X), 0),
    # Cores.
    "sum and product": (N8 * N9 + N8 + N9, 17),
    "the same in the gain": (lambda g: g * N8 * (g * N9) + g * N8 + g * N9, 17),
    "fixed-gain relay": (lambda g: g * X * (g * CASCADE) / (g * CASCADE + 1.7), 1),
    "selective relay": (lambda g: me.where(g * N8 > 1, g * N3 + g * N20, g * N3), 11),
    "a heavy interferer": (lambda g: relay(g * N20 / (1 + 1 / N3), g * N9), 3),
    "a ring of five": (sum(FIRST[i] * FIRST[(i + 1) % 5] for i in range(5)), 2.5),
    "a network": (network, 3),
    # Many branches.
    "relays and a link": (lambda g: g * X + sum(relay(g * a, g * b) for a, b in HOPS), 21),
    "one interferer": (lambda g: me.maximum(relay(g * a / (1 + J), g * b) for a, b in HOPS), 20),
    "a wide keyhole": (lambda g: sum(relay(g * N20 * a, g * b) for a, b in HOPS[:15]), 15),
    "a keyhole": (lambda g: me.maximum(relay(g * N9 * b, g * a) for a, b in HOPS), 9),
    "a chain": (lambda g: relay(*(g * b for b in SECOND)), 2),
    "third best": (lambda g: me.kth_strongest([relay(g * a, g * b) for a, b in HOPS], 3), 18),
    "second best behind a keyhole": (me.kth_strongest([N9 * a for a in FIRST[:4]], 2), 3),
    "best three": (lambda g: me.sum_of_strongest([relay(g * a, g * b) for a, b in HOPS], 3), 20),
    "copies of a relay": (lambda g: relay(g * N2, g * N3) ** 40, 80),
    "copies of a core": ((X * Y + X + Y) ** 5000, 10_000),
    # What is subtracted cancels, or changes sides.
    "two slots": (lambda g: (1 + g * X) * (1 + g * X + g * Y) - 1, 2),
    "two slots of high order": (lambda g: (1 + g * N8) * (1 + g * N8 + g * N20) - 1, 28),
    "a cut": (lambda g: (g * N20 - 1) | 0, 20),
    "the root of a cut": (lambda g: me.sqrt((g * X - 2 * (g * X)) | 0) + g * N2, 2),
    "a cut difference": ((X - Y) | 0, 0),
    "secrecy": (lambda g: (1 + g * N20) / (1 + Y) < 2, 20),
    "secrecy against the gain": (lambda g: (1 + g * N20) / (1 + g * Y) < 2, 0),
    "a rate against a rate": (lambda g: g * N20 - 2 * Y < 1, 20),
    "less the best": (lambda g: g * N8 + g * N9 - (g * N8 | g * N9) + 1 / g, 8),
    # Measured, since the model is no one expression in powers of the gain.
    "a logarithm": (lambda g: g * N2 < math.log(2 + g), 2),
    "a square that cancels": ((X - 1) * (X - 1), 0.5),
    "a form that keeps changing": (lambda g: restless(g * N(2, 1e-20), g), 2),
    "a floor, measured": (lambda g: g * X / (g * Y + math.log(2 + g)), 0),
}


@pytest.mark.parametrize(("model", "order"), ORDERS.values(), ids=ORDERS)
def test_the_order(model, order):
    found = me.diversity_order(model)
    assert (found, type(found)) == (order, type(order))


@pytest.mark.parametrize(
    "model",
    [
        lambda g: (2 + math.sin(g)) * g * X,
        lambda g: g * N(300) / math.log(2 + g),
        lambda g: (g * X > 1) & (g * X < 1 + 1 / g),  # the window closes, but rounding shuts it
        lambda g: g * N(40 + math.log(math.log(3 + g))),
        lambda g: (g * N20 < 1) & (GAPPED > 3) & (GAPPED < 4) & (g * X < math.log(2 + g)),
    ],
)
def test_an_order_that_is_neither_derived_nor_converged_is_refused(model):
    with pytest.raises(me.AccuracyError, match=r"^Use outage itself.{0,380}$"):
        me.diversity_order(model)


def test_a_gap_in_a_support_is_not_filled():
    with pytest.raises(me.AccuracyError):
        me.diversity_order(lambda g: (g * N20 < 1) & (GAPPED > 3) & (GAPPED < 4))


def test_what_is_no_model_is_refused():
    with pytest.raises(me.NotPositiveError):
        me.diversity_order(lambda g: g * X - g * Y)
    with pytest.raises(me.NotPositiveError):
        me.diversity_order(lambda g: g * X / me.where(Y > 1, Y, 0) + g * N2)
    with pytest.raises(TypeError, match="must return a channel or an event"):
        me.diversity_order(lambda g: g)
    with pytest.raises(me.MEError, match="exactly one of threshold"):
        me.outage_asymptote(lambda g: g * X)


def gamma_onset(m):
    """The a in P(N(m) ≤ z) ~ a·z^m."""
    return m**m / math.factorial(m)


def under_the_hyperbola():
    """∫ over pq + p + q < 1 of the two densities' first terms."""
    area = integrate.quad(lambda p: 8 * p**7 * ((1 - p) / (1 + p)) ** 9, 0, 1, epsabs=0)[0]
    return gamma_onset(8) * gamma_onset(9) * area


COEFFICIENTS = {
    "a multiple": (lambda g: g**2 * N20, 40, gamma_onset(20)),
    "leading terms": (
        lambda g: g * (N8 * N9 + N8 + N9),
        17,
        gamma_onset(8) * gamma_onset(9) / math.comb(17, 8),
    ),
    "all terms": (lambda g: g * N8 * (g * N9) + g * N8 + g * N9, 17, under_the_hyperbola()),
    "a relay": (lambda g: relay(g * X, g * Y), 1, 0.6),
    "relays": (lambda g: sum(relay(g * a, g * b) for a, b in HOPS[:8]), 8, 1 / math.factorial(8)),
    "a chain": (lambda g: relay(*(g * b for b in SECOND)), 2, 20 * gamma_onset(2)),
    "either": (lambda g: (g * X < 2) | ~(g * Y > 3), 1, 2 / 10 + 3 / 2),
    "both": (lambda g: (g * N8 < 2) & (g * Y < 3), 9, gamma_onset(8) * 2**8 * 3 / 2),
    "a ceiling": (lambda g: g * N2 / (0.1 * g * N2 + 1), 2, gamma_onset(2) / 0.9**2),
    "a floor": (lambda g: g * X / (g * Y + 1), 0, 1 / 6),
    "small means": (lambda g: me.where(g * 1e-14 * X > 1, g * Y, 0), 1, 1e13 + 1 / 2),
    "an edge": (
        lambda g: g * ((2 + N20) * (1 + N9) - 2),
        29,
        gamma_onset(20) * gamma_onset(9) / 2**9 / math.comb(29, 9),
    ),
}


@pytest.mark.parametrize(("model", "order", "factor"), COEFFICIENTS.values(), ids=COEFFICIENTS)
def test_the_asymptote(model, order, factor):
    threshold = () if isinstance(model(1.0), me.Event) else (1,)
    found = me.outage_asymptote(model, *threshold, gain_db=[10, 20])
    close(found, factor / np.array([10.0, 100.0]) ** order, 1e-6)


def test_an_impossible_outage_has_the_asymptote_zero_and_a_steep_one_has_none():
    assert me.outage_asymptote(ORDERS["out of reach"][0], gain_db=30) == 0
    assert me.outage_asymptote(X + 1, 1, gain_db=0) == 0
    with pytest.raises(me.AccuracyError, match="faster than any power"):
        me.outage_asymptote(lambda g: relay(g * me.LogNormal(4), g * me.LogNormal(4)), 1)


def test_a_scale_may_be_written_anywhere():
    expected = 1e-6 * math.log(1e6)
    close(me.outage_asymptote(R(1e6) * R(), 1), expected)
    close(me.outage_asymptote(R() * R(), 1, gain_db=60), expected)
    close(me.outage_asymptote(lambda g: R(g) * R(1e3), 1, gain_db=30), expected)
    for build in (
        lambda s: R(s) * R() + N(2, s),
        lambda s: (R(s) * R()) | (N(2, s) * N(2) * N(2)),
        lambda s: (R(s) * R()) & (R(5 * s) * R()),
        lambda s: me.sqrt(R(s * s) * R()),
    ):
        close(me.outage_asymptote(build(1e6), 1), me.outage_asymptote(build(1), 1, gain_db=60))


def test_a_logarithm_is_found_in_a_limit():
    """P(A·B < 1/g) = 1 - x·K₁(x), with x = 2/√g."""
    A, B = R(), R()
    line = me.outage_asymptote(lambda g: me.where(g * A * B > 1, 2, 0), 1, gain_db=60)
    x = 2e-3
    close(line, 1 - x * special.k1(x), 1e-5)


def test_a_line_that_has_not_converged_is_refused():
    with pytest.raises(me.AccuracyError, match="order is 0, but the coefficient"):
        me.outage_asymptote(lambda g: me.where(J > 1000, 0, g * N(300)), 1)


@pytest.mark.parametrize(
    ("build", "order"),
    [
        (lambda: me.from_distribution(stats.beta(2.5, 3, loc=1)) - 1, 2.5),
        (lambda: 1 / me.from_distribution(stats.beta(2, 3)) - 1, 3),
        (lambda: me.sqrt(4 + N20) - 2, 20),
        (lambda: (2 + N2) ** 3 - 6, 6),
        (lambda: 1 / (N2 & 1) - 1, 0),
    ],
)
def test_a_law_that_is_moved_to_zero(build, order):
    Z = build()
    assert me.diversity_order(Z) == order
    close(me.outage_asymptote(Z, 1e-7), Z.cdf(1e-7), 1e-4)
