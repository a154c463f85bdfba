"""The values of an expression at many points."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node


@np.errstate(all="ignore")
def values_of(
    order: Sequence[Node],
    given: Mapping[Node, Array],
    choices: Callable[[Mixture], Array] | None = None,
) -> dict[Node, Array]:
    """The values of these nodes, in postorder. If any is a mixture, `choices` draws for it."""
    values = dict(given)
    for node in order:
        if node in values:
            continue
        operands = [values[operand] for operand in node.operands]
        if choices and isinstance(node, Mixture):
            values[node] = node.chosen(choices(node), operands)
        else:
            values[node] = node.evaluate(operands)
    return values
