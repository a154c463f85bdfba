"""What becomes a core, what is taken case by case, and what is left to the laws of its parts."""

import operator

import pytest
from spelled import agrees_with_draws, channel, rows
from support import N, R

import mealgebra as me
from mealgebra.graph.walks import postorder
from mealgebra.planning import resolve, tiling
from mealgebra.planning.effort import Effort
from mealgebra.planning.kind_plans import Route
from mealgebra.planning.planned_nodes import Oversized, Race

# The kind of node that the whole becomes.
KINDS = {
    "Sum": {
        "independent terms": "A + B * C",
        "a shift down to zero": "(A | 1) - 1",
        "a signed part that is cut off": "A + (signed | 0)",
        "a core that is shifted up": "where(A > 1, A, B) + 1",
    },
    "Maximum": {
        "a floor": "A | 1",
    },
    "Minimum": {
        "a mass at zero that stays": "((A | B) - A) & C",
    },
    "Product": {
        "a factor with mass at zero": "((A | B) - A) * C",
    },
    "Relay": {
        "positive hops": "af(A, B)",
    },
    "Comparison": {
        "one variable and a number": "A + B > 1",
    },
    "Switch": {
        "an independent event": "where(A > 1, B, C)",
        "an independent event used twice": "where(S := A > 1, B, C) + where(S, C, 2 * B)",
        "a case that is nothing": "where(A > 1, B, C) - B + where(D > 1, B, 2 * B)",
    },
    "Mixture": {
        "a shared branch": "mixture([A, B], [0.3, 0.7]) + A",
        "a case that is nothing": "mixture([A, A + B], [0.3, 0.7]) - A",
    },
    "Race": {
        "a difference": "(A | B) - (A & B)",
        "a part with mass at zero": "((A | B) - A) + C",
        "an atom that subtracts": "((S := (A | B) - (A & B)) | C) - (S & C)",
        "an atom that is a product": "((S := A * B) | C) - (S & C)",
    },
    "Cones": {
        "a signed part": "(A - B) | C",
        "a part with mass at zero": "((A | B) - A) | C",
        "a mass at zero, two steps down": "(((A | B) - A) & D) | C",
        "beside an independent sum": "((A | B) - A) | (C + D)",
    },
    "Integral": {
        "two variables compared": "A > B",
        "a shift below zero": "signed | 0",
        "a bounded term taken away": "2 - (A & 1)",
        "a network of events": "((S := A > 1) & (T := B > 1)) | (T & (U := C > 1)) | (U & S)",
        "a hop that can be zero": "af(gated, B)",
        "a negative number": "(-1 & A) * B | C",
        "an atom with an edge": "((S := A + 1) | B) - (S & B)",
        "an atom with a mass": "(gated | B) - (gated & B)",
        "an event on its own branch": "where(A > 1, A, B)",
        "one branch twice": "af(A, A)",
        "a core that is scaled": "2 * where(A > 1, A, B)",
        "a core that is shifted down": "where(A > 1, A, B + 1) - 1",
    },
}


def kind_of(Z):
    return type(Z._plan.tree).__name__


@pytest.mark.parametrize(("kind", "written"), rows(KINDS))
def test_what_an_expression_becomes(kind, written):
    assert kind_of(channel(written)) == kind
    agrees_with_draws(written)


def test_copies_of_a_signed_part_are_written_out():
    assert kind_of(channel("(A - B) ** 2 | C")) == "Mixture"  # of one case, which is a core
    assert kind_of(channel("(A - A) ** 2")) == "Constant"


@pytest.mark.parametrize("written", ["A + (B | C)", "A * B + 1", "where(A > 1, B, C)"])
def test_a_tree_that_takes_nothing_away_is_not_regrouped(written, monkeypatch):
    monkeypatch.delattr(resolve, "isolate")
    Z = channel(written)
    assert len(postorder(Z._plan.tree)) <= len(postorder(Z._node))


def test_a_core_of_unproven_sign_joins_the_core_around_it_unless_it_is_the_whole(monkeypatch):
    core = "(A * B + A + B)"
    assert kind_of(channel(f"{core} | C")) == "Maximum"
    monkeypatch.setattr(resolve, "shows_no_fault", lambda core: False)
    assert kind_of(channel(f"{core} | C")) == "Integral"
    assert kind_of(channel(core)) == "Integral"


def ring(count, link, whole, make=R):
    branches = [make(1 + i) for i in range(count)]
    return whole(link(branches[i - 1], branches[i]) for i in range(count)), branches


def test_what_is_plainly_negative_is_not_called_too_large():
    Z, branches = ring(17, operator.or_, me.mrc)
    with pytest.raises(me.NotPositiveError):
        (Z - 3 * branches[0]).lower()


def test_a_core_of_very_many_atoms_is_given_up_at_once():
    with pytest.raises(me.LimitError, match=r"it has 65 dependent parts(?!, and a race)"):
        ring(65, operator.or_, me.mrc)[0].lower()


FEW, MANY = "((A + 2 * B) | (B + C))", "((D + 2 * E) | (E + F) | (F + 2 * G) | (G + 3 * D))"


@pytest.mark.parametrize(
    ("written", "kind", "answered"),
    [
        (FEW, "Oversized", True),
        (MANY, "Oversized", False),
        ("(A + 2 * B) | (B + mixture([C, A + C], [0.5, 0.5]))", "Mixture", True),
        (f"mixture([D, H], [0.5, 0.5]) + {MANY}", "Oversized", False),
    ],
)
def test_a_core_without_a_construction_may_still_be_integrated(
    written, kind, answered, monkeypatch
):
    monkeypatch.setattr(tiling, "MAX_CONES", 2)
    Z = channel(written)
    assert kind_of(Z) == kind
    assert (Route.REFUSED not in Z._routes.chosen.values()) == answered
    with pytest.raises(me.LimitError) as refusal:
        Z.lower()
    assert ("me.simulate" not in str(refusal.value)) == answered


def test_a_network_without_a_construction_has_its_diagram():
    Z, _ = ring(17, operator.and_, me.maximum, lambda mean: N(2, mean))
    with pytest.raises(me.LimitError, match="channel itself"):
        Z.lower()


def test_once_a_core_is_given_up_no_other_is_tried(monkeypatch):
    monkeypatch.setattr(tiling, "MAX_CONES", 2)
    network = "kth_strongest([A & B, B & C, A], 2)"
    given_up, untried = channel(f"{MANY} * {network}")._plan.tree.operands
    assert isinstance(given_up, Oversized)
    assert isinstance(untried, Oversized)
    assert untried.diagram is None
    _, tried = channel(f"{FEW} * ((G | H) - (G & H))")._plan.tree.operands
    assert isinstance(tried, Race)


def test_each_core_has_one_budget_for_all_its_cases(monkeypatch):
    monkeypatch.setattr(resolve, "Effort", lambda: Effort(9000))  # for two cases, but not for four
    one = "(mixture([{0}, {1}], [0.5, 0.5]) + {0})".format
    cores = channel(f"{one('A', 'B')} * {one('C', 'D')}")._plan.tree.operands
    assert [type(core).__name__ for core in cores] == ["Mixture", "Mixture"]
    monkeypatch.setattr(resolve, "Effort", lambda: Effort(12_000))  # for three, but not for six
    nested = channel("mixture([A, B], [0.5, 0.5]) + mixture([A, B], [0.3, 0.7])")
    assert kind_of(nested) == "Oversized"
    assert Route.REFUSED in nested._routes.chosen.values()


def test_cases_within_cases_have_a_limit(monkeypatch):
    monkeypatch.setattr(resolve, "MAX_CONDITIONING_DEPTH", 1)
    with pytest.raises(me.LimitError, match="more than 1 mixtures") as refusal:
        channel("mixture([A, B], [0.5, 0.5]) + mixture([A, B], [0.3, 0.7])").cdf(1)
    assert "me.simulate" in str(refusal.value)


def test_a_part_with_very_many_paths_to_it_is_visited_once():
    Z = R()
    for _ in range(40):
        Z = Z + me.sqrt(Z)
    assert kind_of(Z) == "Integral"
