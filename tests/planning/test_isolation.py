"""Independent operands are put under one node, so that a core has as few atoms as it can."""

import pytest
from spelled import POINTS, at_points, channel, draws, same_values

from mealgebra.graph.notation import text
from mealgebra.planning.isolation import isolate
from mealgebra.rules import simplify as rewriting

# What is written, and the operands that its last operator is left with.
GROUPS = {
    "nothing shared": ("A + B + C", ["A", "B", "C"]),
    "all shared": ("A + (A | B) + (B & C)", ["A", "A | B", "B & C"]),
    "one core among branches": ("A + B + (A | C) + D", ["A + (A | C)", "B", "D"]),
    "two cores": ("A + B + (A | C) + (B & D)", ["A + (A | C)", "B + (B & D)"]),
    "what is added and what is taken": ("A - B + C - D", ["A + C", "B + D"]),
    "only taken": ("0 - A - B", ["A + B"]),
    "a signed term": ("A + B * signed + C", ["A + C", "B * (X - 1)"]),
    "a signed term taken": ("A - B * signed - C", ["A", "C", "B * (X - 1)"]),
    "a signed choice": ("A | signed | B", ["A | B", "X - 1"]),
    "positive factors": ("A * B * C", ["A", "B", "C"]),
    "a signed factor": ("A * signed * B", ["A * B", "X - 1"]),
    "a factor that can be zero": ("A / B * gated", ["A / B", "where(Y > 1, Y, 0)"]),
    "no positive factor": ("signed * gated", ["X - 1", "where(Y > 1, Y, 0)"]),
    "a signed hop": ("af(A, signed, B)", ["amplify_forward([A, B])", "X - 1"]),
}

# The same for a part whose branch A is used outside it too.
ENTANGLED = {
    "a sum": ("A + B + C", ["A", "B + C"]),
    "a difference": ("B - A - C - D", ["A", "B", "C + D"]),
    "a sum with one free term": ("A + 2 * B", ["A", "2*B"]),
    "a choice": ("B & A & C", ["A", "B & C"]),
    "a product": ("B * A / C", ["A", "B / C"]),
    "a product with no positive factor": ("signed * A", ["A", "X - 1"]),
    "nothing free": ("A + sqrt(A)", ["A", "sqrt(A)"]),
}


def isolated(written, monkeypatch):
    monkeypatch.setattr(rewriting, "MERGERS", ())
    node = isolate(rewriting.simplify(channel(written)._node)[0])
    same_values(at_points(node), draws(written, POINTS))
    return node


def operands(node):
    return [text(operand) for operand, _ in node.terms]


@pytest.mark.parametrize(("written", "expected"), GROUPS.values(), ids=GROUPS)
def test_independent_groups(written, expected, monkeypatch):
    assert operands(isolated(written, monkeypatch)) == expected


@pytest.mark.parametrize(("written", "expected"), ENTANGLED.values(), ids=ENTANGLED)
def test_what_is_shared_with_the_outside_stays_apart(written, expected, monkeypatch):
    part, _ = isolated(f"({written}) > A", monkeypatch).operands
    assert operands(part) == expected


@pytest.mark.parametrize("written", ["A + sqrt(A)", "A + sqrt(A) > A"])
def test_a_core_with_nothing_to_set_apart_is_untouched(written):
    node = channel(written)._node
    assert isolate(node) is node
