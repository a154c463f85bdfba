"""Formulas whose moments follow from those of their atoms, and the near misses."""

import math

import pytest
from spelled import channel
from support import close

from mealgebra.algebra.variable import Variable
from mealgebra.evaluation.monomial_sums import MonomialSum


def monomial_sum(written):
    Z = channel(written)
    return MonomialSum.of(Z._node, lambda node: Variable(node)._law, lambda: Z._law)


@pytest.mark.parametrize(
    ("written", "mean"),
    [
        ("A * B + A + B", 2 + 1 + 2),
        ("A / (S := N(3)) + A * S", 3 / 2 + 1),
        ("(S := where(C > 3, B, 0)) * A + S + A", 4 / math.e + 1),  # an atom that may be zero
    ],
)
def test_the_mean_is_a_sum_of_products_of_means(written, mean):
    (log_mean,) = monomial_sum(written).log_moments([1])
    close(math.exp(log_mean), mean)


@pytest.mark.parametrize(
    "written",
    [
        "A * B + (A | B)",  # a part that is no atom, and is not multiplied out
        "A / (S := where(C > 3, B, 0)) + A + S",  # a divisor that may be zero
        "A / (A + B) + B",  # a sum below the line
        "A * A - A * B + B * B",  # a term that is taken away
    ],
)
def test_a_near_miss_is_left_to_the_integral(written):
    assert monomial_sum(written) is None
