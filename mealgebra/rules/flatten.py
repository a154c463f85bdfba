"""Joins chains of one operator into single nodes, from the top down so that time is linear."""

from collections.abc import Callable, Iterator, Mapping

from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.graph.sharing import Sharing


def flatten(
    sharing: Sharing, record: Callable[[Node, Node], None] | None = None, *, gains: bool = True
) -> Node:
    """The expression with each operator absorbing the like operators that only it uses.

    With `gains`, they multiply and spread over sums; without, only plain chains are joined.
    """
    absorbed = _absorbed(sharing, gains=gains)
    if not absorbed:
        return sharing.order[-1]
    rebuilt: dict[Node, Node] = {}
    for node in sharing.order:
        if node in absorbed:
            continue
        if absorbed.keys().isdisjoint(node.operands):
            rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
            continue
        assert isinstance(node, Associative)
        rebuilt[node] = node.of((rebuilt[part], factor) for part, factor in _opened(node, absorbed))
        if record:
            record(node, rebuilt[node])
    return rebuilt[sharing.order[-1]]


def _absorbed(sharing: Sharing, *, gains: bool) -> dict[Node, list[Term]]:
    """The operands that join their one user, each with its terms."""
    absorbed: dict[Node, list[Term]] = {}
    for node in sharing.order:
        if not isinstance(node, Sum | Extremum):
            continue
        spreads = gains and isinstance(node, Sum)
        for operand, factor in node.terms:
            if not (isinstance(operand, type(node)) and operand in sharing.used_once):
                continue
            if spreads or (factor == 1 and _is_chain(node, operand)):
                absorbed[operand] = operand.terms
    return absorbed


def _opened(node: Associative, absorbed: Mapping[Node, list[Term]]) -> Iterator[Term]:
    """Its terms from left to right, with those of each absorbed operand in its place."""
    pending = node.terms[::-1]
    while pending:
        operand, factor = pending.pop()
        if operand in absorbed:
            pending += [(inner, factor * own) for inner, own in reversed(absorbed[operand])]
        else:
            yield operand, factor


def _is_chain(node: Associative, operand: Associative) -> bool:
    if len(operand.operands) < 2:
        return False
    if isinstance(node, Sum):
        return min(node.gains) > 0 and all(gain > 0 for _, gain in operand.terms)
    # A choice that subtracts may become a core, which knows nothing of counts.
    return not node.subtracts or all(count == 1 for _, count in operand.terms)
