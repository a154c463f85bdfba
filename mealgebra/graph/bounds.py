"""Bounds on the value of an expression, by interval arithmetic. Sharing can make them too wide."""

from collections.abc import Mapping

import numpy as np

from mealgebra.graph.kinds.logic import EVENT_BOUNDS
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import postorder


@np.errstate(all="ignore")
def bounds(root: Node, known: Mapping[Node, tuple[float, float]] | None = None) -> Bounds:
    """The least and the greatest value. Nodes whose bounds are `known` are not looked into."""
    found = {node: Bounds(*ends) for node, ends in (known or {}).items()}
    for node in postorder(root, stop=found):
        if node not in found:
            parts = [found[operand] for operand in node.operands]
            found[node] = EVENT_BOUNDS if node.is_event else node.bounds(parts)
    return found[root]
