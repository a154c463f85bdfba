"""The value of an operation, given the values of its operands."""

import functools
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Gain, Maximum, Minimum, Node, Selection, Sum


def exact_value(node: Node, operands: Sequence[Gain]) -> Gain:
    """A sum or a selection at one point, in rational arithmetic."""
    if isinstance(node, Sum):
        return sum(gain * value for gain, value in zip(node.gains, operands, strict=True))
    assert isinstance(node, Selection)
    first, last = node.ranks
    return sum(sorted(operands, reverse=True)[first - 1 : last])


def selected_values(node: Selection, operands: Sequence[Array]) -> Array:
    """A selection at many points."""
    if isinstance(node, Maximum | Minimum):
        return functools.reduce(np.maximum if isinstance(node, Maximum) else np.minimum, operands)
    first, last = node.ranks
    return np.asarray(np.sort(operands, axis=0)[::-1][first - 1 : last].sum(0))
