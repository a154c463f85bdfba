"""Joins chains of one operator into single nodes, from the top down so that time is linear."""

from collections.abc import Callable

from mealgebra.graph.nodes import Maximum, Minimum, Node, Sum, Term, joined, terms
from mealgebra.graph.sharing import Sharing


def flatten(
    sharing: Sharing, record: Callable[[Node, Node], None] | None = None, *, gains: bool = True
) -> Node:
    """The expression with each operator absorbing the like operators that only it uses.

    With `gains`, they multiply and spread over sums; without, only plain chains are joined.
    """
    absorbed = {
        operand
        for node in sharing.order
        if isinstance(node, Sum | Maximum | Minimum)
        for operand, factor in terms(node)
        if type(operand) is type(node)
        and operand in sharing.used_once
        and ((gains and isinstance(node, Sum)) or (factor == 1 and _is_chain(node, operand)))
    }
    if not absorbed:
        return sharing.order[-1]
    rebuilt: dict[Node, Node] = {}
    for node in sharing.order:
        if node in absorbed:
            continue
        if not (isinstance(node, Sum | Maximum | Minimum) and absorbed.intersection(node.operands)):
            rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
            continue
        found: list[Term] = []
        pending = terms(node)[::-1]
        while pending:
            operand, factor = pending.pop()
            if operand in absorbed and isinstance(operand, Sum | Maximum | Minimum):
                pending += [(inner, factor * own) for inner, own in reversed(terms(operand))]
            else:
                found.append((rebuilt[operand], factor))
        rebuilt[node] = joined(type(node), found)
        if record:
            record(node, rebuilt[node])
    return rebuilt[sharing.order[-1]]


def _is_chain(node: Node, operand: Node) -> bool:
    sums = [part for part in (node, operand) if isinstance(part, Sum)]
    return len(operand.operands) > 1 and all(min(part.gains) > 0 for part in sums)
