"""Which quantities of a part that is ME come from its triple, and which from its operands."""

import numpy as np
import pytest
import scipy.special
from spelled import channel
from support import N, R, close

from mealgebra.evaluation import building
from mealgebra.laws.rows import CDF


@pytest.fixture
def lowered(monkeypatch):
    """The nodes whose triples have been built."""
    nodes, lower = [], building.lower

    def recorded(node, chances):
        nodes.append(node)
        return lower(node, chances)

    monkeypatch.setattr(building, "lower", recorded)
    return nodes


def test_a_branch_keeps_its_own_law():
    A = R()
    assert A._law is A._node.law


@pytest.mark.parametrize(
    ("written", "by_triple"),
    [
        ("A + B", False),  # its transform is a product
        ("A | B", True),  # its curves are not from the triple, but that is quick
        ("N(20) | N(20, 2)", False),  # here it is not
        ("(S := N(13)) + 2 * (S | N(13, 2))", True),  # nor here, but it has no other route
    ],
)
def test_where_the_transform_comes_from(written, by_triple, lowered):
    channel(written)._law.transform(np.ones(1))
    assert bool(lowered) == by_triple


@pytest.mark.parametrize("s", [-0.5, 1 + 2j])
def test_off_the_positive_axis_an_integral_gives_way_to_the_triple(s, lowered):
    # The least of two such laws has the density 2·f·(1 - F), a sum of gamma densities.
    m, k = 25, np.arange(25)
    terms = scipy.special.comb(m - 1 + k, k) * (m / (2 * m + s)) ** (m + k)
    found, _ = (N(m) & N(m))._law.transform(np.array([s]))
    close(found, 2 * terms.sum(), 1e-9)
    assert lowered


def test_off_the_positive_axis_a_product_of_transforms_stays(lowered):
    found, _ = (R(1) + R(2))._law.transform(np.array([1j]))
    close(found, 1 / (1 + 1j) / (1 + 2j))
    assert not lowered


def test_a_deep_tail_needs_no_triple_where_the_operands_give_it(lowered):
    close((R(1) | R(2))._law.curves(np.array([1e-70]))[CDF], 1e-140 / 2)
    assert not lowered
