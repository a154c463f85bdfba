"""The mergers keep an expression's law, each by itself and all together."""

import pytest
from spelled import agrees_with_draws, channel, draws, has_law_of, rows
from support import R, close

import mealgebra as me
from mealgebra.rules import simplify as rewriting

# For each rule, what is written and what it becomes. Brackets mark what is now one branch.
MERGED = {
    "gains": {
        "on a branch": ("2 * A + C", "[2*A] + C"),
        "without a name": ("2 * R(3)", "Rayleigh(6)"),
        "beside a shared branch": ("(2 * A + 3 * B) * B", "([2*A] + 3*B) * B"),
    },
    "like Erlangs": {
        "of one rate": ("A + N(2, 2) + B", "[A + Nakagami(2, 2)] + B"),
        "after their gains": ("2 * A + B", "[[2*A] + B]"),
    },
    "like terms": {
        "four": ("mrc(copies(4, lambda: R(1) | R(2))) + A", "(Rayleigh(1) | Rayleigh(2)) ** 4 + A"),
    },
    "minimum of Rayleighs": {
        "beside others": ("A & B & N(2)", "[A & B] & Nakagami(2, 1)"),
    },
    "iid Rayleigh selection": {
        "a maximum": ("R() | R() | B", "maximum([*Rayleigh(1).copies(2), B])"),
        "ranks": (
            "sum_of_strongest(copies(3, R), 2)",
            "sum_of_strongest(Rayleigh(1).copies(3), 2)",
        ),
    },
    "iid lumping": {
        "events": ("(R() > 1) | (R() > 1)", "maximum((Rayleigh(1) > 1).copies(2))"),
        "in an outer choice": (
            "(N(2) | N(2) | B) * C / C | D",
            "maximum([*Nakagami(2, 1).copies(2), B, D])",
        ),
        "beside a signed branch": (
            "N(2) | N(2) | signed",
            "maximum(Nakagami(2, 1).copies(2)) | (X - 1)",
        ),
        "ranks of blocked ratios": (
            "kth_strongest(copies(3, lambda: where(R() > 1, R(), 0) / R()), 2)",
            "kth_strongest((where(Rayleigh(1) > 1, Rayleigh(1), 0) / Rayleigh(1)).copies(3), 2)",
        ),
        "one rank beside a number": (
            "kth_strongest([N(2), N(2), N(2) * B / B, A / A], 2)",
            "kth_strongest([*Nakagami(2, 1).copies(3), 1], 2)",
        ),
    },
}

NEAR_MISSES = {
    "repeated expression": {
        "two tosses": "mixture([A, C], [0.5, 0.5]) / mixture([A, C], [0.5, 0.5])",
    },
    "gains": {
        "a product": "power(A, 2) * B",
        "a difference": "2 * A - B",
        "a shared branch": "2 * A | A + B",
        "a gain on a choice": "2 * (A | B)",
    },
    "like Erlangs": {
        "a choice": "A | X",
        "a difference": "A + X - B",
        "gains": "2 * A + 3 * X",
        "a shared branch": "(A + X) * A",
        "a branch that is shared once it is scaled": "((S := 2 * A) + B) * S",
        "unlike rates": "A + B",
        "choices": "(A | B) + (X | C)",
    },
    "like terms": {
        "a choice": "maximum(copies(4, lambda: R(1) + R(2)))",
        "three of four": "mrc(copies(3, lambda: R(1) | R(2))) + A",
        "one with a gain": "mrc(copies(3, lambda: R(1) | R(2))) + 2 * (R(1) | R(2))",
        "one shared": "(mrc(copies(3, lambda: R(1) | R(2))) + (S := R(1) | R(2))) * S",
        "terms taken away": "A - mrc(copies(4, lambda: R(1) | R(2)))",
        "signed terms": "mrc(copies(4, lambda: (R() - 1) * R()))",
        "numbers": "A + 1 + 1 + 1 + 1",
    },
    "minimum of Rayleighs": {
        "a maximum": "A | B",
        "a shared branch": "(A & B) * A",
        "a Nakagami branch": "A & N(2)",
    },
    "iid Rayleigh selection": {
        "a product": "A * X",
        "unlike means": "A | B",
        "a shared branch": "(A | X) * A",
        "Nakagami branches": "N(2) | N(2)",
        "ranks with a shared branch": "sum_of_strongest([R(), R(), B, B + C], 2)",
        "ranks with a division by zero": "kth_strongest([R(), R(), R(), C / gated], 2)",
        "ranks with a signed branch": "sum_of_strongest([R(), R(), R(), signed], 2)",
    },
    "iid lumping": {
        "numbers": "A | 2 | 2",
        "signed branches": "(R() - 1) | (R() - 1)",
    },
}


def rewritten(spelling):
    """The text and the rules, once the law is seen to be kept."""
    result, log = rewriting.simplify(channel(spelling)._node)
    has_law_of(result, spelling)
    return repr(me.Channel(result)), {step.rule for step in log}


@pytest.mark.parametrize(("rule", "row"), rows(MERGED))
def test_a_merger_applies(rule, row):
    written, expected = row
    text, applied = rewritten(written)
    assert text == expected
    assert rule in applied


@pytest.mark.parametrize(("rule", "written"), rows(NEAR_MISSES))
def test_a_near_miss_is_not_merged(rule, written, monkeypatch):
    assert rule not in rewritten(written)[1]
    alone = [x for x in rewriting.MERGERS if x.__name__ == rule.lower().replace(" ", "_")]
    monkeypatch.setattr(rewriting, "MERGERS", alone)
    assert rule not in rewritten(written)[1]


# Like branches become one operand with a count, which what follows must not take for one branch.
LIKE_BRANCHES = {
    "beside": {
        "a negative shift": "R() | R() | R() | (B + -1)",
        "a negative factor": "R() | R() | R() | (-1 & B) * C",
        "a negative shift, outside a factor": "(R() | R() | R() | B) * C / C | (D + -1)",
        "a number, in a sum of ranks": "sum_of_strongest([R(), R(), R(), B / B], 2)",
        "a zero, in a sum of ranks": "sum_of_strongest([R(), R(), B & 0], 2)",
        "lone gains": "(1 * R() | 1 * R() | 1 * B | where(F / F >= 1, 1 * C, F)) + D + (D & E)",
    },
    "that are": {
        "numbers, in a sum of ranks": "sum_of_strongest(copies(3, lambda: (S := R()) / S), 2) + A",
        "numbers, beside a branch": "sum_of_strongest([*copies(3, lambda: (S := R()) / S), A], 2)",
        "sums": "maximum(copies(3, lambda: R(1) + R(2))) + (D | E) + (D & E)",
        "choices, once a factor cancels": (
            "A | maximum(copies(3, lambda: ((S := R()) + R(2) | S * 2) * (T := R()) / T))"
        ),
    },
}


@pytest.mark.parametrize(("heading", "written"), rows(LIKE_BRANCHES))
def test_like_branches_keep_their_number(heading, written):
    agrees_with_draws(written)


def test_copies_of_a_number_add_up():
    A = R()
    assert repr(((2 * A / A) ** 3 * R(name="B")).simplify()) == "[6*B]"


def test_copies_of_a_nakagami_branch_are_one_branch():
    assert repr((me.Nakagami(2, 3) ** 4).simplify()) == "Nakagami(8, 12)"


@pytest.mark.parametrize(
    "make", [lambda: me.LogNormal(4), lambda: me.fit(draws("A", 300), max_order=1)]
)
def test_only_true_gamma_laws_are_merged(make):
    for Z in (make() + make(), make() & R(1), make() ** 2):
        assert rewriting.simplify(Z._node)[1] == []


@pytest.mark.parametrize(
    "write",
    [
        lambda A: 1e100 * (1e100 * A),
        lambda A: 1e-100 * (1e-100 * A),
        lambda A: me.power(1e100 * (A | R(2)), 100),
        lambda A: me.power(1e100 * (A | R(2)), 50.5),
        lambda A: me.power(1e-100 * (A | R(2)), 50.5),
        lambda A: me.power(me.power(1e10 * (A | R(2)), 50), 0.02),
    ],
)
def test_gains_beyond_doubles_are_refused(write):
    with pytest.raises(me.LimitError, match=r"^Rescale the model") as refusal:
        write(R(name="A" * 500)).cdf(1)
    assert len(str(refusal.value)) <= 400


def test_powers_of_powers_of_a_gain_are_rounded():
    Z = (1 + 1e-9) * (R(1, name="A") | R(2, name="B"))
    for _ in range(4):
        Z = me.power(Z, 99)
    gain, _ = repr(Z.simplify()).split("*")
    close(float(gain), (1 + 1e-9) ** 99**4, 1e-5)


def test_a_relay_of_numbers_that_has_no_value_is_refused():
    zero = R() & 0
    with pytest.raises(me.NotPositiveError, match="no value"):
        me.amplify_forward(zero - 1, zero).cdf(1)
