"""Each rule on patterns that it matches, and on near misses where it must not fire."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import N, R, close, named

import mealgebra as me

MEANS = (1, 2, 3)


class Values(np.ndarray):
    """Numbers with the operators of channels."""

    def __or__(self, other):
        return np.maximum(self, other)

    def __and__(self, other):
        return np.minimum(self, other)


def mean_by_quadrature(write):
    """A homogeneous function of exponentials is its value on the simplex, times their sum."""
    steps = (np.arange(1200) + 0.5) / 1200
    u, v = np.meshgrid(steps, steps)
    shares = np.array([u * v, u * (1 - v), 1 - u]) * np.reshape(MEANS, (3, 1, 1))
    return float((6 * u * write(*shares.view(Values))).mean())


def rules(Z):
    return {step.rule for step in Z.explain().steps}


def test_known_means():
    a, b, c = named("ABC", MEANS)
    close((2 * a + b + c - (a & b & c)).mean(), 71 / 11)
    close(((a + b) | (b + c) | (2 * a + c)).mean(), 127 / 21)


# Each pattern matches when all of its gains g are one.
PATTERNS = {
    "sum minus extreme": (
        4,
        lambda a, b, c, g: g[0] * a + g[1] * b + g[2] * c - g[3] * (a & b & c),
    ),
    "best subset": (
        6,
        lambda a, b, c, g: (g[0] * a + g[1] * b) | (g[2] * b + g[3] * c) | (g[4] * a + g[5] * c),
    ),
    "common terms": (2, lambda a, b, c, g: (g[0] * a + b) | (g[1] * a + c)),
    "repeated expression": (2, lambda a, b, c, g: ((g[0] * a + b) & c) + ((b + g[1] * a) | c)),
    "absorption": (2, lambda a, b, c, g: (g[0] * a | (g[1] * a & b)) + c),
}


@given(st.sampled_from(list(PATTERNS)), st.integers(0, 5), st.floats(0.5, 2))
def test_one_gain_perturbed(rule, place, gain):
    check_pattern(rule, place, gain)


@pytest.mark.parametrize("gain", [1, 0.75, 1.5])
@pytest.mark.parametrize(
    ("rule", "place"), [(rule, i) for rule, (count, _) in PATTERNS.items() for i in range(count)]
)
def test_each_gain_perturbed(rule, place, gain):
    Z = check_pattern(rule, place, gain)
    if rule != "absorption":  # which also applies where one operand is larger term by term
        assert (rule in rules(Z)) == (gain == 1)


def check_pattern(rule, place, gain):
    count, write = PATTERNS[rule]

    class Gain(float):
        """A gain of one writes no node."""

        def __mul__(self, x):
            return x if self == 1 else float(self) * x

    g = [Gain(gain if i == place % count else 1) for i in range(count)]
    Z = write(*named("ABC", MEANS), g)
    close(Z.mean(), mean_by_quadrature(lambda *x: write(*x, g)), 1e-5)
    return Z


@pytest.mark.parametrize(
    ("rule", "write"),
    [
        ("sum minus extreme", lambda a, b, c: a + b - (a & b & c)),
        ("sum minus extreme", lambda a, b, c: a + b + c - ((a + b) & c) / 2),
        ("sum minus extreme", lambda a, b, c: a + b + c + (a & b & c)),
        ("best subset", lambda a, b, c: (a + b) & (b + c) & (a + c)),
        ("best subset", lambda a, b, c: (a + b) | (b + c) | 2 * c),
        ("best subset", lambda a, b, c: (a + b) | (b + c) | (a - c)),
        ("absorption", lambda a, b, c: a | (a + b - c)),
        ("absorption", lambda a, b, c: (2 * a + b) | (a + 2 * b + c)),
        ("absorption", lambda a, b, c: (a & b) | (a & c)),
        ("common terms", lambda a, b, c: (a + b) | (a & c) * 3),
        ("common terms", lambda a, b, c: (a + b) | (c - a)),
        ("idempotence", lambda a, b, c: (a | b) + (a & c)),
        ("repeated expression", lambda a, b, c: (a | b) + (a & b) + c),
        ("flattening", lambda a, b, c: 2 * (a | b) | c),
        ("gains", lambda a, b, c: (2 * a & b) + (a | c)),
        ("minimum of Rayleighs", lambda a, b, c: (a & b) + (a | c)),
        ("iid Rayleigh selection", lambda a, b, c: (2 * a | b) + (b & c)),
    ],
)
def test_near_misses_of_structure(rule, write):
    Z = write(*named("ABC", MEANS))
    close(Z.mean(), mean_by_quadrature(write), 1e-5)
    assert rule not in rules(Z)


@pytest.mark.parametrize(
    ("rule", "matching", "missing", "mean"),
    [
        ("like Erlangs", R(1) + N(2, 2), R(1) + N(2, 1), 2),
        ("like Erlangs", R(1) + R(1), R(1) + R(1 + 1e-12), 2),
        ("like Erlangs", R(1) ** 2, (R(1) | R(2)) ** 2, 14 / 3),
        ("minimum of Rayleighs", R(1) & R(2), R(1) & N(2, 2), 3 / 4),
        ("minimum of Rayleighs", R(1) & R(2), R(1) | R(2), 7 / 3),
        ("iid Rayleigh selection", R(1) | R(1), R(1) | R(1 + 1e-12), 1.5),
        ("iid lumping", N(2, 2) | N(2, 2), N(2, 2) | R(2), 3 - 1 / 9),
        (
            "iid lumping",
            (R(1) + R(2)) & (R(1) + R(2)),
            (R(1) + R(2)) & (R(1) | R(2)),
            47 / 30,
        ),
    ],
)
def test_near_misses_of_parameters(rule, matching, missing, mean):
    assert rule in rules(matching)
    assert rule not in rules(missing)
    close(missing.mean(), mean)


def test_a_shared_branch_is_not_merged_or_lumped():
    a, b, c = named("ABC")
    for Z, mean in [((a + b) - (a & c) / 2, 1.75), ((a | b) + (a & c), 2), ((a & b) + (a | c), 2)]:
        assert not rules(Z) & {"like Erlangs", "iid Rayleigh selection", "minimum of Rayleighs"}
        close(Z.mean(), mean)
    x, y, z = (N(2, 2) for _ in range(3))
    assert "iid lumping" not in rules((x | y) + (x & z))


def test_best_subset_needs_every_subset():
    branches = named("ABCD")
    pairs = [x + y for x, y in itertools.combinations(branches, 2)]
    assert "best subset" in rules(me.maximum(pairs))
    assert "best subset" not in rules(me.maximum(pairs[1:]))
    a, b, c, d = np.random.default_rng(0).exponential(size=(4, 200_000))
    close(
        me.maximum(pairs[1:]).mean(),
        np.maximum(np.maximum(a, b) + np.maximum(c, d), c + d).mean(),
        5e-3,
    )
