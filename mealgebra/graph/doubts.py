"""Expressions with their approximate branches replaced by what those might really be."""

from collections.abc import Container, Sequence

from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import independent_copy, leaves, postorder


def doubted_leaves(root: Node) -> dict[Doubt, Leaf]:
    """One branch for each doubt. A lowered triple stands for the branches that it came from."""
    found: dict[Doubt, Leaf] = {}
    for leaf in leaves(root):
        if leaf.doubt:
            found = (doubted_leaves(leaf.doubt.alternative) or {leaf.doubt: leaf}) | found
    return found


def alternatives(roots: Sequence[Node], chosen: Container[Doubt]) -> list[Node]:
    """The expressions with the `chosen` doubts come true. What they share stays shared."""
    rebuilt: dict[Node, Node] = {}
    for root in roots:
        for node in postorder(root):
            if node in rebuilt:
                continue
            rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
            if isinstance(node, Leaf) and node.doubt:
                (inner,) = alternatives([node.doubt.alternative], chosen)
                if node.doubt in chosen or inner is not node.doubt.alternative:
                    rebuilt[node] = independent_copy(inner)
    return [rebuilt[root] for root in roots]
