"""Ties that rounding would break, such as a mass at 0.1 · 3 against the number 0.3.

Where an expression may hold a mass, each draw carries a *blur*: how far rounding may have moved
it. Two sides that differ by less than their blurs are equal, and such a difference is zero.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import reached_twice
from mealgebra.graph.walks import postorder
from mealgebra.numerics.tolerances import EPSILON, SAME_POINT

# So few nodes, with no subtraction, cannot round a value by more than SAME_POINT of it.
_MOST_NODES_WITHOUT_BLUR = 16


class Draws(NamedTuple):
    """Values, and how far rounding may have moved those of them that are a mass."""

    values: Array
    blur: Array | float = 0.0


def may_tie(root: Node) -> set[Node]:
    """The parts that may hold a mass, and the comparisons whose sides may be equal by design.

    A value cannot if it rises with a continuous branch that nothing else uses. There two values
    that are close are still two values, as 1 + X and 1 are for a faint X. A part that is used
    twice may cancel, so it counts as if it held a mass.
    """
    order = postorder(root)
    found = reached_twice(order)
    for node in order:
        if node.may_hold_mass(found):
            found.add(node)
    return found


def with_blur(
    node: Node, operands: Sequence[Draws], evaluate: Callable[[Sequence[Array]], Array]
) -> Draws:
    """The draws of a node that may tie. `evaluate` gives its values from those of its operands.

    A comparison settles ties, and a sum that is long or subtracts adds blur of its own. Any other
    node passes on the blur of its operands: it is evaluated again with each of them moved.
    """
    if isinstance(node, Comparison):
        return _compared(node, *operands)
    values = evaluate([operand.values for operand in operands])
    if isinstance(node, Sum) and (node.subtracts or node.size > _MOST_NODES_WITHOUT_BLUR):
        blur = _blur_of_sum(node, operands)
        return Draws(np.where(abs(values) < blur, 0, values), blur)
    if not any(np.any(operand.blur) for operand in operands):
        return Draws(values)
    moved = evaluate([operand.values + operand.blur for operand in operands])
    return Draws(values, np.nan_to_num(abs(moved - values), posinf=0))


def _compared(node: Comparison, left: Draws, right: Draws) -> Draws:
    allowance = left.blur + right.blur + SAME_POINT * abs(right.values)
    tied = abs(left.values - right.values) <= allowance
    return Draws(node.evaluate([np.where(tied, right.values, left.values), right.values]))


def _blur_of_sum(node: Sum, operands: Sequence[Draws]) -> Array | float:
    """Σ |gain|·(blur + n·ε·|value|), as each of the n terms passes through up to n roundings."""
    share = len(operands) * EPSILON
    return sum(
        abs(as_float(gain)) * (operand.blur + share * abs(operand.values))
        for gain, operand in zip(node.gains, operands, strict=True)
    )
