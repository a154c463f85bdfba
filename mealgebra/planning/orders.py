"""Predicts the order of a result before any matrix exists."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from mealgebra.graph.kinds.addition import SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.planning.planned_nodes import Cones, Integral, Oversized, Race

# Orders saturate here, so that predicting an absurd one takes no time.
COUNTLESS = 10**300
NOT_ME = COUNTLESS + 1


def order_text(order: int | None) -> str:
    """An order in full where that can be read, or else its size."""
    if order is None or order == NOT_ME:
        return "none"
    if order >= COUNTLESS:
        return "more than 1e+299"
    return str(order) if order < 10**15 else f"about {order:.2e}"


def predict(root: Node, known: dict[Node, int] | None = None) -> dict[Node, int]:
    """Each node's order, counting operands as independent. `known` is extended and returned."""
    orders = {} if known is None else known
    for node in postorder(root, stop=orders):
        if node not in orders:
            parts = [orders[operand] for operand in node.operands]
            if isinstance(node, Where):  # its event only sets the weights
                parts = parts[1:]
            outside = NOT_ME in parts or departure(node)
            orders[node] = NOT_ME if outside else min(_order(node, parts), COUNTLESS)
    return orders


def departure(node: Node) -> str:
    """Why a node is not ME even if its operands are; empty if it is."""
    match node:
        case Leaf():
            return "" if node.law.order else "its transform is not rational"
        case Integral():
            return (
                node.cause or "it takes the difference or the ranks of laws with an edge or a mass"
            )
        case Product() | Relay():
            divides = isinstance(node, Relay) or min(node.exponents) < 0
            kind = "ratio" if divides else "product" if len(node.operands) > 1 else "power"
            return f"the transform of a {kind} is not rational"
        case Comparison():
            return "a threshold puts a jump in a density"
        case Constant():
            return ""
    if node.homogeneous:
        return ""
    if any(isinstance(x, Constant) and x.value for x in node.operands):
        return "a constant shifts a law, or gives it mass at a point"
    if isinstance(node, Ranked) and not all(map(is_never_zero, node.operands)):
        return "a rank of terms that can be zero has no construction"
    return ""


def is_never_zero(tree: Node) -> bool:
    """Whether a tree that is ME has no mass at zero."""
    return tree.positive or tree.homogeneous


def states_needed(node: Node, orders: dict[Node, int]) -> int:
    """The order, or the size of the first stage if that is solved away but still larger."""
    if isinstance(node, Race):
        return max(orders[node], _product(orders[operand] for operand in node.operands))
    return orders[node]


def _order(node: Node, parts: Sequence[int]) -> int:
    match node:
        case Leaf():
            return node.law.order or 0
        case Constant():
            return 0
        case SumOfCopies():
            return node.count * parts[0]
        case Maximum():
            states = _product(
                crowd_states(d + 1, n) for d, n in zip(parts, node.counts, strict=True)
            )
            return states - 1 if states < COUNTLESS else COUNTLESS
        case BestPath():
            return _product(d + 1 for d in parts) - 1
        case Minimum():
            return _product(crowd_states(d, n) for d, n in zip(parts, node.counts, strict=True))
        case Ranked():
            return _ranked_order(parts, node.counts, node.first)
        case Race():
            stages = (running for running, weight in node.weights.items() if weight)
            return sum(math.prod(map(pow, parts, running)) for running in stages)
        case Cones():
            stages = (path[: i + 1] for path in node.volumes for i in range(len(path)))
            return _product(parts) * len({path for path in stages if node.values[path[-1]]})
        case Oversized():
            return COUNTLESS
    return sum(parts) or 1  # an empty sum, which is zero, must not annul the orders around it


def _product(factors: Iterable[int]) -> int:
    product = 1
    for factor in factors:
        product = min(product * factor, COUNTLESS)
    return product


def crowd_states(phases: int, count: int) -> int:
    """The ways to spread `count` like branches over `phases` phases."""
    if not phases:  # the number zero
        return 0
    choices = min(count, phases - 1)
    if choices > 1000 or (choices > 1 and phases > COUNTLESS**0.5):
        return COUNTLESS
    return min(math.comb(count + phases - 1, choices), COUNTLESS)


def _ranked_order(parts: Sequence[int], counts: Sequence[int], first: int) -> int:
    """The states in which at least `first` branches are still running."""
    most_finished = sum(counts) - first
    by_finished = np.ones(1)
    with np.errstate(over="ignore"):
        for phases, count in zip(parts, counts, strict=True):
            own = [
                crowd_states(phases, count - done) for done in range(min(count, most_finished) + 1)
            ]
            spread = np.convolve(by_finished, np.array(own, float))[: most_finished + 1]
            by_finished = np.minimum(spread, float(COUNTLESS))
            if by_finished.max() >= COUNTLESS:
                return COUNTLESS
    return int(by_finished.sum())
