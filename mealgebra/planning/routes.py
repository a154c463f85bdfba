"""Decides, from predicted orders alone, which parts of a tree are lowered and which integrated."""

from mealgebra.graph.nodes import Maximum, Minimum, Mixture, Node, Power, Sum, joined, terms
from mealgebra.planning.orders import predict
from mealgebra.planning.plan import Plan
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

# Past about this order, quadrature over a product of curves is quicker than the matrix.
FACTOR_ABOVE = 300
MAX_CONVOLUTIONS = 3


def multiplies_curves(node: Node) -> bool:
    """Whether a node's pdf, cdf and sf follow from its operands' at the same point."""
    is_gain = isinstance(node, Sum) and len(node.operands) == 1
    return is_gain or isinstance(node, Maximum | Minimum | Mixture)


class Routes:
    """`summands` holds, for each sum whose curves are convolved, the parts that are."""

    def __init__(self, plan: Plan) -> None:
        self._orders = plan.orders
        self.summands: dict[Node, list[Node]] = {}
        if plan.order <= FACTOR_ABOVE:
            return
        convolutions: dict[Node, int] = {}
        for node in list(self._orders):  # in postorder
            below = sum(convolutions[operand] for operand in node.operands)
            parts = self._split(node)
            if len(parts) > 1 and below + len(parts) - 1 <= MAX_CONVOLUTIONS:
                self.summands[node] = parts
                convolutions[node] = below + len(parts) - 1
            else:
                convolutions[node] = below if multiplies_curves(node) else 0

    def integrates(self, node: Node) -> bool:
        """Whether a node's transform and moments come from quadrature of its density."""
        return isinstance(node, Maximum | Minimum) and self._orders[node] > FACTOR_ABOVE

    def _split(self, node: Node) -> list[Node]:
        too_large = self._orders[node] > DEFAULT_MAX_ORDER
        if isinstance(node, Power) and too_large and node.count <= MAX_CONVOLUTIONS + 1:
            return [node.operands[0]] * node.count
        if not isinstance(node, Sum):
            return []
        large = {
            operand
            for operand in node.operands
            if self._orders[operand] > FACTOR_ABOVE and (too_large or multiplies_curves(operand))
        }
        if not large or len(node.operands) == 1:
            return []
        small = [term for term in terms(node) if term[0] not in large]
        groups = ([small] if small else []) + [[term] for term in terms(node) if term[0] in large]
        parts = [joined(Sum, group) for group in groups]
        for part in parts:
            predict(part, self._orders)
        return parts
