"""Expressions that differ only in their numbers, as one in which those numbers are arrays.

Three things may differ: a constant, the gains of a sum, and the scale of a branch. If anything else
does, whatever its kind, the expressions are `Unlike`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.like_expressions import layout_of, merged
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder

LARGEST_VARYING_NUMBER = 1e60  # a few numbers of this size, or of its inverse, can be multiplied
_MOST_TEMPLATE_NODES = 300  # past this, a template is no quicker than its expressions


class Unlike(Exception):
    """These expressions are better taken one at a time."""


class MergedExpressions:
    """`root` stands for them all.

    Each key of `numbers` is a constant in it that only holds a place. Its true values, one for each
    expression, are positive.
    """

    def __init__(self, roots: Sequence[Node]) -> None:
        orders = [postorder(root) for root in roots]
        if len(orders[0]) > _MOST_TEMPLATE_NODES:
            raise Unlike
        if len({layout_of(order, label=type) for order in orders}) > 1:
            raise Unlike
        if any(_needs_checks(node) for order in orders for node in order):
            raise Unlike
        self.numbers: dict[Node, Array] = {}
        self.root = merged(orders, self._merged_twins)

    def _merged_twins(self, twins: Sequence[Any], operands: list[Node]) -> Node:
        """One node for twins of one kind, whose parameters differ."""
        first = twins[0]
        if isinstance(first, Constant):
            return self._number(np.array([as_float(twin.value) for twin in twins]))
        if isinstance(first, Sum):
            gains = np.array([[as_float(gain) for gain in twin.gains] for twin in twins])
            ratios = gains / gains[0]  # a row for each twin, and a column for each operand
            return first.over(list(map(self._scaled, operands, ratios.T)))
        if isinstance(first, Leaf):
            shapes, scales = zip(*(twin.law.shape_and_scale for twin in twins), strict=True)
            if len(set(shapes)) == 1:
                return self._scaled(first, np.array(scales) / scales[0])
        raise Unlike

    def _scaled(self, node: Node, factors: Array) -> Node:
        return Product((self._number(factors), node), exponents=(1, 1))

    def _number(self, values: Array) -> Node:
        if not are_within(values, LARGEST_VARYING_NUMBER):
            raise Unlike
        placeholder = Constant(value=1)
        self.numbers[placeholder] = values
        return placeholder


def are_within(values: Array, largest: float) -> bool:
    """Whether they all lie between this number and its inverse."""
    return bool(((values > 1 / largest) & (values < largest)).all())


def _needs_checks(node: Node) -> bool:
    """An approximate branch and a marginal of a pair have checks that a template would skip."""
    return isinstance(node, Leaf) and bool(node.doubt or node.marginal)
