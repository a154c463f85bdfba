"""The route of each kind of expression, and of the near misses beside it."""

import math

import pytest
from spelled import channel, rows
from support import N, R, close, law_b, told

import mealgebra as me
from mealgebra.planning.kind_plans import Route

ROUTES = {
    Route.BRANCH: {
        "a branch": "A",
        "a number": "A / A",
    },
    Route.CURVES: {
        "a gain": "2 * (A | B)",
        "a shift": "A + 1",
        "a power": "sqrt(A)",
        "a choice": "A | N(2)",
        "a switch": "where(A > 1, B, C)",
        "a complement": "~(A > 1)",
    },
    Route.TRIPLE: {
        "a sum": "A + B",
        "a sum of order 300": "N(150) + N(150, 2)",
        "a rank": "kth_strongest([A, B, C], 2)",
        "a sum of ranks of order 1,000": "sum_of_strongest([N(9), N(9, 2), N(9, 3)], 2)",
        "a race": "(A | B) + 2 * (A & B)",
        "a race of order above 300": "(S := N(20)) + 2 * (S | N(20, 2))",
    },
    Route.TABLES: {
        "a product": "A * B",
        "a relay": "af(A, B)",
        "a sum of order 301": "N(150) + N(151, 2)",
        "a sum of three formulas": "Rician(1) + Rician(2) + Rician(3)",
        "a sum of four, not all formulas": "Rician(1) + Rician(2) + Rician(3) + LogNormal(4)",
        "a product of four formulas": "A * B * C * D",
        "very many copies": "Rician(1) ** 10_001",
        "a sum that can be zero": "where(A > 1, B, 0) + where(C > 1, D, 0)",
    },
    Route.INVERSION: {
        "a sum of four formulas": "Rician(1) + Rician(2) + Rician(3) + A",
        "copies of a formula": "Rician(1) ** 4",
    },
    Route.DIAGRAM: {
        "a rank of true laws": "kth_strongest([Rician(1), Rician(2), A], 2)",
        "a rank of order above 300": "kth_strongest([N(9), N(9, 2), N(9, 3)], 2)",
        "a network with an edge, though linear": (
            "((S := A + 1) & B) | (B & C) | (C & D) | (D & E) | (E & S)"
        ),
        "a network of true laws": "kth_strongest([(S := Rician(1)) & A, S | B, A], 2)",
    },
    Route.PIVOTS: {
        "true laws": "sum_of_strongest([Rician(1), Rician(2), A], 2)",
        "an order above 1,100": "sum_of_strongest([N(11), N(11, 2), N(11, 3)], 2)",
    },
    Route.TAIL: {
        "a true law": "Rician(1) > 2",
        "an order above 128": "N(129) > 1",
        "an event that is not linear": "A * B > 1",
    },
    Route.CONES: {
        "an event": "A > B + 1",
        "an event that is a core": "(A > B) & (B > 1)",
        "an event of four atoms and order 256": (
            "((S := N(4)) > (T := N(4))) & (T > (U := N(4))) & (U > N(4))"
        ),
        "a value of four atoms": "(A / (B + 1)) & (B / (C + 1)) & (C / (D + 1))",
    },
    Route.INTEGRAL: {
        "an event that is not linear": "A * B > A + 1",
        "an event of laws with a mass": "where(A > 1, B, 0) >= where(C > 1, D, 0)",
        "an event of true laws": "Rician(1) > A + 1",
        "an event of order above 128": "N(12) > N(12, 2)",
        "a value of two atoms, though linear": "(A / (B + 1)) & B",
        "a core of true laws": "(S := Rician(1)) + 2 * (S | A)",
    },
    Route.TRUNCATED: {
        "four atoms, one a series": "((S := Rician(0.1)) | A) + (A | B) + (B | C) + (C | S)",
    },
    Route.REFUSED: {
        "four atoms, not linear": "(A * B + C * D) / (A + B + C + D)",
        "four atoms of order above 1,024": (
            "((S := N(6)) > (T := N(6))) & (T > (U := N(6))) & (U > N(6))"
        ),
        "ranks of too many branches": "sum_of_strongest(Rician(1).copies(1001), 2)",
        "ranks of too many unlike branches": (
            "sum_of_strongest([Rician(k) for k in range(1, 101)], 60)"
        ),
    },
}


def route_of(Z):
    return Z._routes.chosen[Z._plan.tree]


@pytest.mark.parametrize(("route", "written"), rows(ROUTES))
def test_the_route(route, written):
    assert route_of(channel(written)) is route


def test_a_density_that_oscillates_keeps_its_triple_longer():
    assert route_of(N(300) + law_b()) is Route.TRIPLE
    assert route_of(law_b() + N(300)) is Route.TRIPLE
    assert route_of(N(300) + me.from_phase_type([0.5, 0.5], [[-3, 1], [1, -2]])) is Route.TABLES
    choice = N(300) | law_b()  # whose transform has a route of its own
    assert not choice._routes.facts[choice._plan.tree].quick


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        ("A | N(2)", "because they combine point by point"),
        ("A + B", "because it is exact, of order 2"),
        ("Rician(1) > 2", "because it compares one variable with a number"),
        ("A > B + 1", "because it is linear in 2 ME atoms"),
        ("(A / (B + 1)) & (B / (C + 1)) & (C / (D + 1))", "because its outage is linear in 4"),
        ("A * B + A + B", "because it is a core of 2 atoms with no triple"),
        ("A * B", "because it is not ME"),
        ("N(150) + N(151, 2)", "because its triple would have order 301"),
        ("Rician(1) + Rician(2)", "because its triple would not be exact"),
    ],
)
def test_the_reason_for_a_route(written, reason):
    assert reason in told(channel(written))


def in_use(Z):
    return [Z._routes.plan.text(node) for node in Z._routes.in_use()]


@pytest.mark.parametrize(
    ("written", "parts"),
    [
        ("A + B", ["A + B"]),
        ("A > B", ["A > B"]),
        ("A * B", ["A * B", "A", "B"]),
        ("where(A > 1, B, C)", ["where(A > 1, B, C)", "B", "C", "A > 1", "A", "1"]),
    ],
)
def test_the_parts_that_a_route_needs(written, parts):
    assert in_use(channel(written)) == parts


@pytest.mark.parametrize(
    ("written", "sizes"),
    [
        ("A + B + C", [1, 1, 1]),
        ("A * B + 2 * (C | D)", [1, 1]),
        ("A * B + C + D + N(2)", [1, 3]),
        ("A * B + N(60) + N(61, 2) + N(30, 3)", [1, 1, 2]),
        ("A * B + N(101) + C", [1, 1, 1]),
        ("A * B + N(10) + N(10, 2) + N(10, 3) + N(10, 4)", [1, 4]),
        ("A * B + N(40) + N(40, 2) + N(40, 3) + N(40, 4)", [4, 1]),
        ("A * B + Rician(1) + Rician(2) + Rician(3)", [1, 1, 1, 1]),
        ("A * B + Rician(1) + Rician(2) + Rician(3) + C", [4, 1]),
    ],
)
def test_a_long_sum_is_taken_in_groups(written, sizes):
    Z = channel(written)
    groups = [part for part, _ in Z._routes.terms(Z._plan.tree)]
    assert [len(getattr(part, "gains", [1])) for part in groups] == sizes
    assert list(Z._routes.operands(Z._plan.tree)) == groups
    assert set(groups) <= Z._routes.chosen.keys()


@pytest.mark.parametrize(
    ("written", "slow"),
    [
        ("A * B + A + B", False),
        ("kth_strongest([A, B, C], 2)", False),
        ("A * B + B * C + sqrt(A * C)", True),
    ],
)
def test_only_an_integral_over_three_atoms_is_slow(written, slow):
    assert channel(written)._routes.is_slow == slow


@pytest.mark.parametrize(
    ("Z", "limit", "by_triple"),
    [
        (N(100), 4, True),
        (N(100), 5, False),
        (N(100), math.inf, True),
        (N(100) + law_b(), 5, True),
        (me.Rician(1), 1, False),
        (channel("A / A"), 1, False),
    ],
)
def test_chase_combining_takes_a_triple_that_is_exact_and_small(Z, limit, by_triple):
    assert Z._routes.renews_by_triple(limit) == by_triple


def test_a_linear_event_and_a_linear_outage():
    close(me.probability(channel("A > B + 1")), math.exp(-1) / 3)
    # Each of A, B and C must exceed z times one more than the next: integrate from A on.
    z, rate, expected = 0.5, 0, 1
    for mean in (1, 2, 3):
        expected *= math.exp(-(rate + 1 / mean) * z) / (1 + rate * mean)
        rate = (rate + 1 / mean) * z
    Z = channel("(A / (B + 1)) & (B / (C + 1)) & (C / (D + 1))")
    close(Z.sf(z), expected / (1 + rate * 0.7))


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("(A * B + C * D) / (A + B + C + D)", "shares .*at most 3 atoms"),
        ("sum_of_strongest(Rician(1).copies(1001), 2)", "too large for any exact route"),
    ],
)
def test_what_has_no_route_is_refused(written, cause):
    with pytest.raises(me.LimitError, match=cause) as refusal:
        channel(written).cdf(1)
    assert "lower(" not in str(refusal.value)


def test_a_core_that_was_given_up_is_refused_for_its_own_reason():
    ring = [R(1 + i) for i in range(17)]
    with pytest.raises(me.LimitError, match="a race takes at most 16"):
        me.mrc(ring[i - 1] | ring[i] for i in range(17)).cdf(1)
