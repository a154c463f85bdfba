"""Races and cones: which core takes which, at what order, and what they refuse."""

import re

import networkx as nx
import numpy as np
import pytest
from spelled import Draws, agrees_with_draws, channel, rows
from support import close, named, told

import mealgebra as me
from mealgebra.planning import order_statistics, tiling
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import Effort, TooLarge

CORES = {
    "race construction": {
        "two ranks": "(A | B) + 2 * (A & B)",
        "a choice of choices": "((A | B) & C) + A",
        "a gain on a sum of ranks": "2 * ((S := A + (A | B)) + (S & S) + B) + S",
        "a difference that is positive": "(A | B) - (A & B) / 2",
        "a difference that starts late": "(A | B) - (A & B)",
        "ranks": "sum_of_strongest([A, B, C], 2) + A",
    },
    "cone construction": {
        "a choice of sums": "(A + 2 * B) | (B + C)",
        "the least of sums": "(A + 2 * B) & (B + C) & (C + 3 * A)",
        "the best of three sums": "(A + 2 * B) | (B + 2 * C) | (C + 3 * A)",
        "a choice of a sum of ranks": "(sum_of_strongest([A, B, C], 2) & D) + A",
        "the middle of three": "kth_strongest([2 * A, 3 * B, A + 2 * B], 2)",
        "a gap": "(A | 2 * B) - (A & B)",
    },
    "it has mass at zero": {
        "in a race": "(A | B) - A",
        "on a cone": "(A - 2 * B) | (B - B)",
    },
}


@pytest.mark.parametrize(("construction", "written"), rows(CORES))
def test_a_core_takes_its_construction(construction, written):
    assert construction in told(channel(written))
    agrees_with_draws(written)


def test_gains_that_cancel_on_paper_leave_a_mass_at_zero():
    assert "it has mass at zero" in told(channel("0.1 * (A | B) + 0.2 * (A | C) - 0.3 * A"))


def value_at(written, point):
    return eval(written, {name: np.atleast_1d(x).view(Draws) for name, x in point.items()})


@pytest.mark.parametrize(
    ("written", "cones"),
    [
        ("(2 * A + B) | (A + 2 * B)", 2),
        ("(4 * A) | (3 * A + 3 * B) | (4 * B)", 3),
        ("(4 * A) & (A + B) & (4 * B)", 3),
        ("(4 * A) | (4 * B) | (A + B)", 2),
    ],
)
def test_a_core_is_linear_on_each_of_its_few_cones(written, cones):
    tiled = channel(written)._plan.tree
    assert len(tiled.volumes) == cones
    mixes = np.random.default_rng(0).random((20, 2))
    for path in map(list, tiled.volumes):
        points = mixes @ np.array(tiled.rays)[path]
        named_points = {atom.name: x for atom, x in zip(tiled.operands, points.T, strict=True)}
        close(mixes @ np.array(tiled.values)[path], value_at(written, named_points))


def test_a_core_is_evaluated_once_on_each_ray(monkeypatch):
    core, asked, values_at = channel("(A + 2 * B) | (B + C)")._plan.tree.core, [], Core.values_at
    monkeypatch.setattr(
        Core, "values_at", lambda own, ray: asked.append(ray) or values_at(own, ray)
    )
    rays, _, _ = tiling.tile(core, Effort())
    assert len(asked) == len(rays)


def refusal_of(Z, error):
    with pytest.raises(error) as refusal:
        Z.lower()
    return str(refusal.value)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("A - B", "A - B can be negative: it is negative when B > A. For example, it is -1 at"),
        ("(A - B) & C", "(A - B) can be negative. For example, it is -1 at"),
        ("((A - B) & C) + A", "can be negative. For example"),
        ("A - A - B", "can be negative. For example"),
        ("A + B - 3 * (A & B)", "it is negative when 3*(A & B) > A + B."),
        ("A + B - 2 * (A & 2 * B)", "it is negative when 2*(A & 2*B) > A + B."),
    ],
)
def test_a_negative_core_is_refused_with_a_true_witness(written, cause):
    message = refusal_of(channel(written), me.NotPositiveError)
    assert message.startswith("Subtract only what the rest always exceeds, or cut it off with | 0")
    assert cause in message
    value, place = re.search(r"it is (\S+) at (.*)", message).groups()
    point = {name: float(x) for name, x in re.findall(r"(\w) = ([\d.]+)", place)}
    assert float(value) < 0
    assert value_at(written, {"A": 1} | point) == float(value)


def test_a_route_over_a_negative_link_is_refused():
    A, B, C = named("ABC")
    chain = nx.Graph([(0, 1, {"channel": A - B}), (1, 2, {"channel": C})])
    assert "can be negative. For" in refusal_of(me.best_route(chain, 0, 2), me.NotPositiveError)


@pytest.mark.parametrize("count", [2, 5, 16])
@pytest.mark.parametrize("length", [1, 25, 500])
def test_a_refusal_is_short_whatever_the_names(count, length):
    branches = named([f"{i}".ljust(length, "x") for i in range(count)])
    Z = me.maximum(branches) - 1e-100 * me.minimum(branches) - me.mrc(branches) * 1.2345678e99
    assert len(refusal_of(Z, me.NotPositiveError)) <= 400


@pytest.mark.parametrize(
    ("module", "limit", "written", "cause"),
    [
        (order_statistics, "MAX_RACE_ATOMS", "(A | B | C) + (A & B & C)", "at most 2"),
        (tiling, "MAX_CONES", "(A + 2 * B) | (B + C)", "more than 2 cones"),
    ],
)
def test_a_core_past_a_limit_has_no_triple(module, limit, written, cause, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    assert cause in refusal_of(channel(written), me.LimitError)


@pytest.mark.parametrize("construct", [order_statistics.race_weights, tiling.tile])
def test_a_construction_stops_when_its_budget_is_spent(construct):
    core = channel("(A | B | C | D) + (A & B & C & D)")._plan.tree.core
    with pytest.raises(TooLarge, match="too many cases"):
        construct(core, Effort(1))


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("(A | B) + (A & C)", "shares A, and "),
        ("(A | B) + (A & B) / 2 + (C | A)", "shares A and B, and "),
    ],
)
def test_a_core_names_what_it_shares(written, words):
    assert channel(written)._plan.tree.core.sharing == words


def test_a_core_may_share_nothing_or_more_than_fits():
    assert channel("(A - B) | C")._plan.tree.core.sharing == ""
    branches = named([f"{i}".ljust(500, "x") for i in range(5)])
    words = (me.maximum(branches) + me.minimum(branches))._plan.tree.core.sharing
    assert words.endswith("… and 4 more, and ")
    assert len(words) < 80
