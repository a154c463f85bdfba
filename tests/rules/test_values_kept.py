"""The identities and the algebra keep an expression's value at every point, and its lack of one."""

import pytest
from spelled import POINTS, at_points, channel, draws, rows, same_values

import mealgebra as me
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import postorder
from mealgebra.rules import simplify as rewriting
from mealgebra.rules.flatten import flatten

# For each rule, what is written and what it becomes.
REWRITTEN = {
    "flattening": {
        "gains spread": ("2 * (A - 3 * (B - C))", "2*A - 6*B + 6*C"),
        "choices join": ("A | (B | C)", "A | B | C"),
        "signed choices join": ("A | (signed | C)", "A | (X - 1) | C"),
    },
    "repeated expression": {
        "in any order": ("(A + B) * (B + A)", "power(A + B, 2)"),
        "with equal numbers": ("(A | 2) * (2 | A)", "power(A | 2, 2)"),
        "a comparison": ("(A > B) & (A > B)", "A > B"),
    },
    "idempotence": {
        "gains add": ("A + B + 2 * A", "3*A + B"),
        "terms cancel": ("A + B - A", "B"),
        "counts do not add": ("A | B | A", "A | B"),
    },
    "sum minus extreme": {
        "the minimum": ("A + B + C - (A & B & C) + D", "sum_of_strongest([A, B, C], 2) + D"),
        "the maximum": ("A + B - (A | B)", "A & B"),
        "a member twice": ("A + B - (A & B & A)", "A | B"),
        "all taken away": ("C + (A | B) - A - B", "- (A & B) + C"),
    },
    "best subset": {
        "pairs": ("(A + B) | (B + C) | (A + C)", "sum_of_strongest([A, B, C], 2)"),
    },
    "absorption": {
        "a choice": ("signed | (signed & B)", "X - 1"),
        "the smaller sum": ("A | (A + gated)", "A + where(Y > 1, Y, 0)"),
        "the larger sum": ("A & (A + B)", "A"),
        "a choice, before sums": ("(A | (A & B)) + C", "A + C"),
    },
    "common terms": {
        "of sums": ("(A - B) | (A - C) | D", "(A + ((- B) | (- C))) | D"),
        "of choices": ("(A | B) & (A | C)", "A | (B & C)"),
        "all of them": ("(A + B + C) | (A + B + D)", "A + B + (C | D)"),
        "two groups": ("(A + B) | (A + C) | (D + B) | (D + E)", "(A + (B | C)) | (D + (B | E))"),
        "beside a lone term": (
            "(2 * A) | (2 * A - B) | (2 * A - C)",
            "2*A | (2*A + ((- B) | (- C)))",
        ),
    },
    "constants": {
        "shifts add": ("A + 1 + 2", "A + 3"),
        "shifts add to less than zero": ("A + 1 - 3", "A - 2"),
        "shifts cancel": ("A + 1 - 1", "A"),
        "a shift of zero": ("A - 0", "A"),
        "numbers alone": ("B * (2 + 3 * (A / A))", "5*B"),
        "a gain on a number": ("C | 3 * (A / A) | 1", "C | 3"),
        "a choice of zeros": ("B + ((A & 0) | (C & 0))", "B"),
        "the highest floor": ("A | 1 | 2", "A | 2"),
        "the lowest cap": ("A & 1 & 2", "A & 1"),
        "a floor of zero": ("gated | 0", "where(Y > 1, Y, 0)"),
        "a cap of zero": ("B + (A & 0)", "B"),
        "a choice of numbers": ("B + ((A / A) | 2)", "B + 2"),
        "a sure event": ("where(A / A >= 1, B, C)", "B"),
        "an impossible event": ("where(A / A > 1, B, C)", "C"),
        "its complement": ("where(~(A / A > 1), B, C)", "B"),
        "and a sure event": ("(B > C) & (A / A >= 1)", "B > C"),
        "or a sure event": ("where((B > C) | (A / A >= 1), D, E)", "D"),
        "and an impossible event": ("where((B > C) & (A / A > 1), D, E)", "E"),
        "or an impossible event": ("(B > C) | (A / A > 1)", "B > C"),
        "a relay of numbers": ("C + af(2 * A / A, 3 * B / B)", "C + 1"),
        "ranks of numbers": ("D + sum_of_strongest([A / A, B / B + 2, C / C + 4], 2)", "D + 8"),
    },
    "products": {
        "exponents cancel": ("A * B / B", "A"),
        "gains move out": ("(2 * A) / (8 * B)", "0.25*A / B"),
        "a root of a gain": ("sqrt(4 * A)", "2*sqrt(A)"),
        "gains that cancel exactly": ("1e9 * power(0.1 * A, 9)", "power(A, 9)"),
        "a gain of one": ("(1 * A) * B", "A * B"),
        "a number above the line": ("3 / A", "3 / A"),
        "a signed square": ("signed * B * signed", "power(X - 1, 2) * B"),
        "a signed product": ("(2 * (signed * A)) * B", "2*(X - 1) * A * B"),
        "a factor of zero": ("(A & 0) * B * C", "0 * B * C"),
        "zero alone": ("C + (A & 0) * (B / B)", "C"),
        "a negative factor": ("sqrt((-1 & A) * (-4 & B) * C)", "sqrt((-1) * (-4) * C)"),
        "a shared product stays whole": (
            "(S := A * B) / A * C + sqrt(S)",
            "A * B * C / A + sqrt(A * B)",
        ),
    },
    "relays": {
        "the textbook link": ("A * B / (A + B + 1)", "amplify_forward([A, B])"),
        "with gains": ("A * B / (2 * A + 4 * B + 2)", "0.25*amplify_forward([A, 2*B])"),
        "with a factor": ("A * B * C / (A + B + 1)", "amplify_forward([A, B]) * C"),
        "with distortion": (
            "A * B / (A + B + 1 + 2 * A * B)",
            "1 / (1 / amplify_forward([A, B]) + 2)",
        ),
        "chains join": ("af(af(A, gated), C)", "amplify_forward([A, where(Y > 1, Y, 0), C])"),
        "with a shared sum for a hop": (
            "(S := A + C) * B / (S + B + 1)",
            "amplify_forward([A + C, B])",
        ),
    },
    "division through": {
        "a share": ("A / (A + B)", "1 / (1 + B / A)"),
        "the other way up": ("(A + B) / A", "1 + B / A"),
        "with a factor": ("A * C / (2 * A * D + B)", "C / (2*D + B / A)"),
        "beside what can be zero": ("A / (A + gated)", "1 / (1 + where(Y > 1, Y, 0) / A)"),
    },
    "common factors": {
        "of a sum": ("A * B - 2 * A * C + D", "A * (B - 2*C) + D"),
        "of a choice": ("A * signed | A * C", "A * ((X - 1) | C)"),
        "of itself": ("A + A * B", "A * (1 + B)"),
        "a divisor": ("B / A & C / A", "(B & C) / A"),
        "a hop": ("af(A, B) | af(A, C) | D", "amplify_forward([A, B | C]) | D"),
    },
}

# For each rule, what it must leave alone: it would change the value, or add to the sharing.
NEAR_MISSES = {
    "flattening": {
        "a shared sum": "(S := A + B) + (S | C)",
        "a shared choice": "((S := A | B) | C) + S",
        "unlike choices": "A | (B & C)",
        "a gain on a choice": "A | 2 * (B | C)",
    },
    "repeated expression": {
        "other numbers": "(A | 2) * (A | 3)",
        "the sides exchanged": "(A > B) | (B > A)",
        "the cases exchanged": "where(S := A > 1, B, C) * where(S, C, B)",
        "other ranks": "sum_of_strongest([A, B, C], 2) * kth_strongest([A, B, C], 2)",
    },
    "idempotence": {
        "a product": "A * A",
        "a rank": "kth_strongest([A, A, B], 2)",
    },
    "sum minus extreme": {
        "a product": "A * B / (A & B)",
        "a middle rank": "A + B + C - kth_strongest([A, B, C], 2)",
        "a product taken away": "A + B - A * B",
        "a member missing": "A + C - (A & B)",
    },
    "best subset": {
        "the least of the sums": "(A + B) & (B + C) & (A + C)",
        "products": "A * B | B * C | A * C",
        "a branch twice": "(A + B) | (B + C) | (A + A)",
        "a gain": "(2 * A + B) | (B + C) | (A + C)",
        "a pair missing": "(A + B) | (B + C) | (C + D)",
    },
    "absorption": {
        "a sum": "A + (A & B)",
        "a signed term": "A | (A + signed)",
        "a signed branch with a gain": "signed | 2 * signed",
        "a larger gain": "(2 * A) | (A + B)",
        "equal sums": "(A + A + B) & (A + B + C)",
    },
    "common terms": {
        "a sum": "(A & B) + (A & C)",
        "shared sums": "((S := A + B) | (A + C)) + S * D",
        "a shared sum that another rule uncovers": "(((S := A + B) & S) | (A + C)) + S * D",
        "a term twice in one sum": "(A + B + A) | (A + C)",
        "nothing left of one": "(A + B) | (A + B - C)",
    },
    "constants": {
        "one shift": "A - 1",
        "a floor": "A | 0.5",
        "a floor of one": "A | 1",
        "a floor of zero under a sign": "signed | 0",
        "a cap of zero over a sign": "signed & 0",
        "a threshold": "A > 1",
        "a number in one case": "where(A > 1, 2, B)",
    },
    "products": {
        "nothing to join": "A / B",
        "what can be zero, over itself": "gated / gated",
        "a signed root, over itself": "sqrt(signed) * power(signed, -1)",
        "signed roots": "sqrt(signed) * power(signed, 1.5)",
        "a divisor that divides by zero": "B / (C / gated)",
        "a shared gain": "(S := 2 * (A | B)) * C + sqrt(S)",
        "a sign": "(0 - A) * B",
        "a root of a square": "sqrt(power(signed, 2))",
    },
    "relays": {
        "no noise": "A * B / (A + B)",
        "a shared chain": "af(S := af(A, B), C) + S",
        "a hop that is no relay": "af(A * B, C)",
        "a sum of the same terms": "A + B - (A + B + 1) * C",
        "a signed hop": "signed * B / (signed + B + 1)",
        "a hop that can be zero": "gated * B / (gated + B + 1)",
        "a hop squared": "power(A, 2) * B / (A + B + 1)",
        "the sum above the line": "A * B * (A + B + 1)",
        "the sum squared": "A * B / power(A + B + 1, 2)",
        "a shared sum": "A * B / (S := A + B + 1) + sqrt(S)",
        "a sum that subtracts": "A * B / (A + B - 1)",
        "a choice for the sum": "A * B / (A | B | 1)",
        "a shared product": "A * B / (S := (A + 1) * (B + 1)) + sqrt(S)",
        "one hop": "A * C / (A + 1)",
        "three hops": "A * B * C / (A + B + C + 1)",
        "a third factor in one term": "A * B * C / (A + B + 1 + A * C)",
        "a third term": "A * B / (A + B + C + 1)",
        "a square in the sum": "A * B / (A + power(B, 2) + 1)",
        "a square besides": "A * B / (A + B + power(B, 2) + 1)",
        "a square when multiplied out": "A * B / (A * (A + 1) + B + 1)",
        "a shared sum within": "A * B / (1 + (S := A + B)) + sqrt(S)",
    },
    "division through": {
        "a sum": "A - (A + B) * C",
        "a choice": "A / (A | B)",
        "a shared sum": "A / (S := A + B) + sqrt(S)",
        "a sum that subtracts": "C / (C - B)",
        "unlike exponents": "power(A, 2) / (A + B)",
        "both above the line": "A * (A + B)",
        "what can be zero": "gated / (gated + B)",
        "in two terms": "A / (A + sqrt(A))",
    },
    "common factors": {
        "a signed factor": "signed * B | signed * C",
        "a factor that can be zero": "B / gated & C / gated",
        "unlike exponents": "A * B + C / A",
        "only gains": "((S := 2 * (A | 1)) + 1) * (S + (A | 1))",
        "a rank": "kth_strongest([A * B, A * C, D], 2)",
        "a hop in a sum": "af(A, B) + af(A, C)",
        "a signed hop": "af(signed, B) | af(signed, C)",
        "a shared link": "((S := af(A, B)) | af(A, C)) + S",
        "a hop twice in one link": "af(A, A, B) | af(A, C)",
        "no common hop": "af(A, B) | af(C, D)",
        "sums for links": "(A + 2 * B + 1) | (3 * A + C + 2)",
    },
}


@pytest.fixture(autouse=True)
def _keep_the_branches(monkeypatch):
    """The mergers keep only the law."""
    monkeypatch.setattr(rewriting, "MERGERS", ())


def simplified(spelling):
    """The text and the rules, once the value is seen to be kept: by all of them, and by each."""
    written = channel(spelling)._node
    result, log = rewriting.simplify(written)
    same_values(at_points(result), draws(spelling, POINTS))
    stages = [flatten(Sharing.of(written)), *(step.before for step in log), result]
    for node in {node for stage in stages for node in postorder(stage)}:
        for rule in (*rewriting.IDENTITIES, *rewriting.ALGEBRA):
            if after := rule(node, Sharing.of(node).used_once):
                same_values(at_points(after), at_points(node))
    return repr(me.Channel(result)), {step.rule for step in log}


@pytest.mark.parametrize(("rule", "row"), rows(REWRITTEN))
def test_a_rule_applies(rule, row):
    written, expected = row
    text, applied = simplified(written)
    assert text == expected
    assert rule in applied


@pytest.mark.parametrize(("rule", "written"), rows(NEAR_MISSES))
def test_a_near_miss_is_left_alone(rule, written):
    _, applied = simplified(written)
    assert rule not in applied
