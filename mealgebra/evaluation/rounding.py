"""Ties that rounding would break, such as a mass at 0.1 · 3 against the number 0.3."""

import math
from collections.abc import Sequence

from mealgebra.graph.nodes import (
    Comparison,
    Constant,
    Leaf,
    Node,
    Power,
    Product,
    Relay,
    Sum,
    Where,
)
from mealgebra.graph.sharing import reached_twice
from mealgebra.graph.walks import postorder

ROUNDING = 2e-15  # values that differ by this share are one point, as they are for every law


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
        elif isinstance(node, Constant | Sum | Power | Comparison):
            ties = len(tying) == len(values)
        elif isinstance(node, Product | Relay):  # a zero silences the other operands
            ties = len(tying) == len(values) or not all(x.positive for x in tying)
        else:  # a choice
            ties = bool(tying)
        if ties:
            found.add(node)
    return found


def with_slack(inner: Sequence[Node]) -> tuple[list[Node], dict[Node, float]]:
    """These operations, with a new factor on each bound of a comparison and each subtracted term.

    Each factor comes with a share by which to move it off 1. Moved one way, every tie is decided
    as if the two sides were equal, and moved the other way it is not. So a result that is the same
    both ways owes nothing to rounding. The shares are unrelated, so that no two moves cancel.
    """
    made: dict[Node, Node] = {}
    order: list[Node] = []
    shares: dict[Node, float] = {}

    def loosened(node: Node, sign: int) -> Node:
        factor = Constant(value=1)
        shares[factor] = sign * ROUNDING * math.sqrt(2 + len(shares))
        order.extend([factor, Product((factor, node), (1, 1))])
        return order[-1]

    for node in inner:
        operands = [made.get(x, x) for x in node.operands]
        if isinstance(node, Comparison):
            operands[1] = loosened(operands[1], 1 if node.relation in ("<=", ">") else -1)
        elif isinstance(node, Sum):
            terms = zip(operands, node.gains, strict=True)
            operands = [loosened(x, 1) if gain < 0 else x for x, gain in terms]
        made[node] = node.over(operands)
        order.append(made[node])
    return order, shares
