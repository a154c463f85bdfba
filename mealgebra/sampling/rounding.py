"""Ties that rounding would break, such as a mass at 0.1 · 3 against the number 0.3."""

from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import reached_twice
from mealgebra.graph.walks import postorder


def may_tie(root: Node) -> set[Node]:
    """The parts that may hold a mass, and the comparisons whose sides may be equal by design.

    A value cannot if it rises with a continuous branch that nothing else uses. There two values
    that are close are still two values, as 1 + X and 1 are for a faint X.
    """
    order = postorder(root)
    found = reached_twice(order)
    for node in order:
        values = node.operands[1:] if isinstance(node, Where) else node.operands
        tying = [x for x in values if x in found]
        if isinstance(node, Leaf):
            ties = bool(node.law.outline.points)
        elif isinstance(node, Constant | Sum | SumOfCopies | Comparison):
            ties = len(tying) == len(values)
        elif isinstance(node, Product | Relay):  # a zero silences the other operands
            ties = len(tying) == len(values) or not all(x.positive for x in tying)
        else:  # a choice
            ties = bool(tying)
        if ties:
            found.add(node)
    return found
