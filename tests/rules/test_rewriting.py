"""How the rules are applied: in few steps and passes, and only where they can match."""

import math

import pytest
from spelled import channel
from support import R

import mealgebra as me
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import is_tree, postorder
from mealgebra.rules import folding
from mealgebra.rules import simplify as rewriting
from mealgebra.rules.flatten import flatten


def steps(Z):
    return [step.rule for step in rewriting.simplify(Z._node)[1]]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("A + B + C + D + E", ["flattening"]),
        ("A * B / (A + B + 1)", ["flattening", "products", "relays"]),
        ("sqrt(4 * power(A, 2)) / A", ["products", "products"]),
    ],
)
def test_no_step_is_left_for_another_to_tidy(written, expected):
    assert steps(channel(written)) == expected


def test_a_step_shows_its_identity_unless_python_drops_docstrings(monkeypatch):
    def identity():
        return rewriting.simplify(channel("A + 1 - 1")._node)[1][-1].identity

    assert identity() == "Numbers are worked out, and what they decide drops out."
    monkeypatch.setattr(folding.constants, "__doc__", None)
    assert identity() == ""


def test_a_number_is_never_shared():
    simplified, _ = rewriting.simplify(channel("((S := A / A) + B) * (S + C)")._node)
    assert is_tree(postorder(simplified))


@pytest.mark.parametrize(
    ("written", "operands"),
    [
        ("A + B + C", 3),
        ("A | B | C", 3),
        ("A + 2 * B + C", 3),
        ("A + (B - C)", 2),
        ("(A + B) - C", 2),
        ("2 * (A + B)", 1),
    ],
)
def test_a_drawing_joins_only_plain_chains(written, operands):
    joined = flatten(Sharing.of(channel(written)._node), gains=False)
    assert len(joined.operands) == operands
    assert operands == 1 or {abs(factor) for _, factor in joined.terms} == {1}
    assert repr(me.Channel(joined)) == repr(channel(written))


@pytest.mark.parametrize(
    ("family", "written", "tried"),
    [
        ("IDENTITIES", "(A + B) | C", []),
        ("ALGEBRA", "(A + B) | C", []),
        ("ALGEBRA", "(A + B) * C", ["(A + B) * C"]),
        ("MERGERS", "A | B", ["A | B"]),
    ],
)
def test_rules_are_tried_only_where_they_can_match(family, written, tried, monkeypatch):
    seen = []

    def spy(node, own):
        seen.append(repr(me.Channel(node)))

    monkeypatch.setattr(rewriting, family, [spy])
    rewriting.simplify(channel(written)._node)
    assert seen == tried


def test_a_plain_tree_is_walked_once(monkeypatch):
    root, visited, over = channel("(A + B) | C")._node, [], Node.over
    monkeypatch.setattr(Node, "over", lambda node, own: visited.append(node) or over(node, own))
    rewriting.simplify(root)
    assert visited == postorder(root)


def test_nested_mergers_take_one_pass(monkeypatch):
    Z = R()
    for _ in range(20):
        Z = 2 * Z & R()
    passes, sharing_of = [], Sharing.of
    monkeypatch.setattr(Sharing, "of", lambda root: passes.append(root) or sharing_of(root))
    assert steps(Z) == ["gains", "minimum of Rayleighs"] * 20
    assert len(passes) == 2


def test_a_deep_divisor_is_not_searched_for_a_relay():
    Z = R()
    for _ in range(1100):  # past Python's limit of recursion
        Z = Z * R() + 1
    assert steps(R() / Z) == []


def test_a_wide_divisor_is_not_multiplied_out():
    hops = R().copies(40)
    Z = math.prod(hops) / (1 + math.prod(1 + hop for hop in hops))
    assert "relays" not in steps(Z)
