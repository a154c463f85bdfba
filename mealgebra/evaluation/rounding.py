"""Ties that rounding would break, such as a mass at 0.1 · 3 against the number 0.3."""

import math
from collections.abc import Sequence

from mealgebra.graph.nodes import Comparison, Constant, Node, Product, Sum

ROUNDING = 2e-15  # values that differ by this share are one point, as they are for every law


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
