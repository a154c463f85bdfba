"""Predicts the order of a result before any matrix exists."""

from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.planning.kind_plans import KIND_PLANS
from mealgebra.planning.planned_nodes import Race
from mealgebra.planning.state_counts import COUNTLESS, product_of_states

NOT_ME = COUNTLESS + 1  # the order of what has no triple; it exceeds every limit too
_READABLE_ORDER = 10**15


def order_text(order: int | None) -> str:
    """An order in full where that can be read, or else its size."""
    if order is None or order == NOT_ME:
        return "none"
    if order >= COUNTLESS:
        return "more than 1e+299"
    return str(order) if order < _READABLE_ORDER else f"about {order:.2e}"


def predict(root: Node, known: dict[Node, int] | None = None) -> dict[Node, int]:
    """Each node's order, counting operands as independent. `known` is extended and returned."""
    orders = {} if known is None else known
    for node in postorder(root, stop=orders):
        if node in orders:
            continue
        kind = KIND_PLANS[node]
        parts = [orders[source] for source in kind.sources(node)]
        if NOT_ME in parts or kind.departure(node):
            orders[node] = NOT_ME
        else:
            orders[node] = min(kind.order(node, parts), COUNTLESS)
    return orders


def departure(node: Node) -> str:
    """Why a node is not ME even if its operands are; empty if it is."""
    return KIND_PLANS[node].departure(node)


def states_needed(node: Node, orders: dict[Node, int]) -> int:
    """The order, or the size of the first stage if that is solved away but still larger."""
    if isinstance(node, Race):
        return max(orders[node], product_of_states(orders[atom] for atom in node.operands))
    return orders[node]
