"""The plan for one expression: its rewrites, its independent tree and every predicted order."""

from collections.abc import Iterator, Mapping

from mealgebra.errors import LimitError, NotMatrixExponentialError, NotPositiveError
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import TEXT_LENGTH, labels, listing, text
from mealgebra.graph.sharing import check_untied, shared_leaves
from mealgebra.graph.walks import fold, postorder
from mealgebra.numerics.caching import cached
from mealgebra.planning.kind_plans import is_never_zero
from mealgebra.planning.orders import NOT_ME, departure, order_text, predict, states_needed
from mealgebra.planning.planned_nodes import Oversized
from mealgebra.planning.resolve import Resolver, has_cancelled
from mealgebra.rules.simplify import simplify

_QUOTED = 100  # characters of an expression, so that a refusal stays short


class _LazyLabels(Mapping[Leaf, str]):
    """The labels of an expression's leaves, worked out only if a message needs them."""

    def __init__(self, root: Node) -> None:
        self._root = root

    @cached
    def _labels(self) -> dict[Leaf, str]:
        return labels(self._root)

    def __getitem__(self, leaf: Leaf) -> str:
        return self._labels[leaf]

    def __iter__(self) -> Iterator[Leaf]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)


class Plan:
    """Everything that is decided before a matrix exists. Refuses what is not positive.

    `written` is the user's expression, `simplified` is that after the `rewrites`, and `tree` has
    the same law with independent operands throughout. `Resolver` explains the rest.
    """

    def __init__(self, written: Node) -> None:
        check_untied(postorder(written))
        self.written = written
        self.names: Mapping[Leaf, str] = _LazyLabels(written)
        self.simplified, self.rewrites = simplify(written)
        if has_cancelled(self.simplified):
            raise NotPositiveError(
                "Use .copy() where you meant an independent branch: one object is one variable, so "
                f"{text(written, limit=_QUOTED)} has all its mass at zero"
            )
        resolver = Resolver(self.names)
        self.tree = resolver.resolve(self.simplified)
        self.origins, self.exact_parts = resolver.origins, resolver.exact_parts
        self.orders = predict(self.tree)

    @property
    def order(self) -> int:
        return NOT_ME if self.first_departure(self.tree) else self.orders[self.tree]

    def text(self, node: Node, limit: int = TEXT_LENGTH) -> str:
        """A node of the tree, with each construction shown as the core that it stands for."""

        def restore(part: Node, operands: list[Node]) -> Node:
            return self.origins.get(part) or part.over(operands)

        return text(fold(node, restore), names=self.names, limit=limit)

    def first_departure(self, root: Node) -> str:
        """The first part of the tree that is not ME, and why; empty if there is none."""
        for node in postorder(root) if self.orders[root] == NOT_ME else ():
            if reason := departure(node):
                return f"{self.text(node, _QUOTED)} is not matrix-exponential: {reason}"
        if isinstance(root, Constant) or not is_never_zero(root):
            place = "a point" if root.positive else "zero"
            return f"{self.text(root, _QUOTED)} is not matrix-exponential: it has mass at {place}"
        return ""

    def check_order(self, root: Node, max_order: int, advice: str) -> None:
        """Refuse a part of the tree that has no triple within the limit, naming the cause."""
        if cause := self.first_departure(root):
            raise NotMatrixExponentialError(
                "Use the channel's own methods and the metrics, which need no triple, or "
                f"approximate(Z) for one that comes close. {cause}"
            )
        order = postorder(root)
        for node in order:
            if isinstance(node, Oversized):
                raise LimitError(node.reason)
        for node in order:
            if (needed := states_needed(node, self.orders)) > max_order:
                shared = shared_leaves(self.origins[node]) if node in self.origins else []
                shares = f", which shares {listing(shared, self.names)}," if shared else ""
                whole = "" if node is root else f" (the whole has {order_text(self.orders[root])})"
                raise LimitError(
                    f"{advice}. {self.text(node, _QUOTED)}{shares} has predicted order "
                    f"{order_text(needed)}{whole}, above the limit max_order={max_order}"
                )
