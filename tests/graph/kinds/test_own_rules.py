"""What a kind says of itself, on both sides of each of its conditions."""

import math

import numpy as np
import pytest
from spelled import channel

from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.product import is_natural
from mealgebra.graph.notation import text


def node(written):
    return channel(written)._node


@pytest.mark.parametrize(
    ("written", "values", "expected"),
    [
        ("A * gated", [2, 0], 0),
        ("A / gated", [2, 0], math.nan),
        ("A / B", [2, 0], math.inf),  # B has underflowed
    ],
)
def test_a_product_with_a_factor_of_zero(written, values, expected):
    with np.errstate(divide="ignore"):
        found = node(written).evaluate(np.array(values, float))
    np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(
    ("written", "may_lack_value"),
    [
        ("sqrt(signed)", True),
        ("sqrt(gated)", False),
        ("power(signed, 2)", False),
        ("A / gated", True),
        ("A / B", False),
        ("A * gated", False),
    ],
)
def test_which_products_may_lack_a_value(written, may_lack_value):
    assert node(written).may_lack_value() == may_lack_value


@pytest.mark.parametrize(
    ("written", "first_has_mass", "may_hold_mass"),
    [("gated * A", True, True), ("(B & 1) * A", True, False), ("signed * A", False, False)],
)
def test_only_a_mass_at_zero_silences_another_factor(written, first_has_mass, may_hold_mass):
    product = node(written)
    with_mass = product.operands[:1] if first_has_mass else ()
    assert product.may_hold_mass(with_mass) == may_hold_mass


@pytest.mark.parametrize(
    ("written", "low", "high"),
    [
        ("power(signed, 2)", 0, math.inf),
        ("sqrt(signed)", -math.inf, math.inf),
        ("sqrt(A & 4)", 0, 2),
        ("1 / A", 0, math.inf),
        ("1 / gated", -math.inf, math.inf),
        ("1 / (((A - 1) | 2) & 4)", 1 / 4, 1 / 2),
        ("gated * (A & 1)", 0, math.inf),
        ("(A & 0) * B", 0, 0),
        ("B * (A & 0)", 0, 0),
    ],
)
def test_the_bounds_of_a_product(written, low, high):
    assert bounds(node(written)) == (low, high)


def test_the_powers_that_any_base_has():
    assert [exponent for exponent in (-2, 0.5, 1, 2) if is_natural(exponent)] == [1, 2]


@pytest.mark.parametrize(
    "written",
    [
        "(A + B) * C",
        "2*A * B",
        "B * (2*A)",
        "1 / (2*A)",
        "2 / A",
        "2*A / B",
        "A / (B * C)",
        "kth_strongest([A, B, C], 2)",
    ],
)
def test_a_formula_reads_as_it_was_written(written):
    assert text(node(written)) == written
