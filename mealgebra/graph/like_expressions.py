"""Expressions that are written alike, such as one model at several gains, merged into one.

Each is given as its nodes in postorder. The nodes that stand in the same place are *twins*.
"""

from collections.abc import Callable, Hashable, Sequence

from mealgebra.graph.nodes import Node


def layout_of(order: Sequence[Node], label: Callable[[Node], Hashable]) -> Hashable:
    """Equal for expressions whose twins have equal labels, and that share their nodes alike."""
    place = {node: number for number, node in enumerate(order)}
    return tuple((label(node), *map(place.get, node.operands)) for node in order)


def merged(
    orders: Sequence[Sequence[Node]], merge: Callable[[Sequence[Node], list[Node]], Node]
) -> Node:
    """One expression for several of one layout, built from the leaves up.

    `merge` makes one node of twins whose parameters differ. It is given them and its operands.
    """
    made: dict[Node, Node] = {}
    for twins in zip(*orders, strict=True):
        first = twins[0]
        operands = [made[operand] for operand in first.operands]
        made[first] = merge(twins, operands) if _differ(twins) else first.over(operands)
    root = orders[0][-1]
    return made[root]


def _differ(twins: Sequence[Node]) -> bool:
    distinct = set(twins)  # one node that all expressions share is spared the costly comparison
    return len(distinct) > 1 and len({twin.parameters for twin in distinct}) > 1
