"""Joins chains of one operator into single nodes, from the top down so that time is linear."""

from collections.abc import Callable

from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.graph.sharing import Sharing


def flatten(
    sharing: Sharing, record: Callable[[Node, Node], None] | None = None, *, gains: bool = True
) -> Node:
    """The expression with each operator absorbing the like operators that only it uses.

    With `gains`, they multiply and spread over sums; without, only plain chains are joined.
    """
    absorbed: dict[Node, list[Term]] = {
        operand: operand.terms
        for node in sharing.order
        if isinstance(node, Sum | Maximum | Minimum)
        for operand, factor in node.terms
        if isinstance(operand, type(node))
        and operand in sharing.used_once
        and ((gains and isinstance(node, Sum)) or (factor == 1 and _is_chain(node, operand)))
    }
    if not absorbed:
        return sharing.order[-1]
    rebuilt: dict[Node, Node] = {}
    for node in sharing.order:
        if node in absorbed:
            continue
        if absorbed.keys().isdisjoint(node.operands):
            rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
            continue
        assert isinstance(node, Sum | Maximum | Minimum)
        found: list[Term] = []
        pending = node.terms[::-1]
        while pending:
            operand, factor = pending.pop()
            if operand in absorbed:
                pending += [(inner, factor * own) for inner, own in reversed(absorbed[operand])]
            else:
                found.append((rebuilt[operand], factor))
        rebuilt[node] = type(node).of(found)
        if record:
            record(node, rebuilt[node])
    return rebuilt[sharing.order[-1]]


def _is_chain(node: Associative, operand: Associative) -> bool:
    if len(operand.operands) < 2:
        return False
    if isinstance(node, Sum):
        return min(node.gains) > 0 and all(gain > 0 for _, gain in operand.terms)
    # A choice that subtracts may become a core, which knows nothing of counts.
    return not node.subtracts or all(count == 1 for _, count in operand.terms)
