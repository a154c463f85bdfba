"""Which parts of an expression depend on each other, found with networkx."""

from collections.abc import Hashable, Iterator, Sequence

import attrs

from mealgebra.errors import SharedBranchError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.like_expressions import layout_of
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import listing
from mealgebra.graph.walks import is_tree, leaves, postorder, use_counts


@attrs.frozen
class Sharing:
    """The structure of dependence in one expression.

    A *module* dominates everything below it, so the rest sees its leaves only through it. A
    *private* node is a module that is used once, so it is independent of all around it.
    """

    order: list[Node]
    used_once: set[Node]
    modules: set[Node]
    private: set[Node]

    @classmethod
    def of(cls, root: Node) -> "Sharing":
        order = postorder(root)
        if is_tree(order):
            return cls(order, set(order), set(order), set(order))
        uses = use_counts(order)
        used_once = {node for node in order if uses[node] <= 1}
        modules = _modules(order)
        return cls(order, used_once, modules, modules & used_once)


def operand_edges(order: Sequence[Node]) -> list[tuple[Node, Node]]:
    """An edge from each node to each of its operands."""
    return [(node, operand) for node in order for operand in node.operands]


def _modules(order: list[Node]) -> set[Node]:
    """A node is a module unless something below it has a dominator that lies above it."""
    import networkx as nx

    root = order[-1]
    dominator = nx.immediate_dominators(nx.DiGraph(operand_edges(order)), root)
    depth = {root: 0}
    for node in reversed(order[:-1]):
        depth[node] = depth[dominator[node]] + 1
    # How high in the dominator tree anything below a node is anchored.
    anchor: dict[Node, int] = {}
    for node in order:
        anchors = (min(depth[below] - 1, anchor[below]) for below in node.operands)
        anchor[node] = min(anchors, default=len(order))
    return {node for node in order if anchor[node] >= depth[node]}


def reached_twice(order: Sequence[Node]) -> set[Node]:
    """Those of these nodes, in postorder, that the last one depends on along several paths."""
    found = {node for node, count in use_counts(order).items() if count > 1}
    for node in reversed(order):
        if node in found:
            found.update(node.operands)
    return found


def shared_leaves(root: Node) -> list[Leaf]:
    """The leaves that the expression uses more than once."""
    order = postorder(root)
    shared = reached_twice(order)
    return [node for node in order if node in shared and isinstance(node, Leaf)]


def common_leaves(first: Node, second: Node) -> list[Leaf]:
    """The leaves of the first expression on which the second depends."""
    others = {leaf.variable for leaf in leaves(second)}
    return [leaf for leaf in leaves(first) if leaf.variable in others]


def check_untied(order: Sequence[Node]) -> None:
    """Refuse an expression that holds both marginals of one bivariate law."""
    seen: dict[Hashable, Leaf] = {}
    for leaf in order:
        if (
            isinstance(leaf, Leaf)
            and leaf.marginal
            and seen.setdefault(leaf.variable, leaf) is not leaf
        ):
            raise SharedBranchError(
                "Use .copy() if you mean independent variables: "
                f"{listing([seen[leaf.variable], leaf])} are the marginals of one BivariateME, and "
                "an expression cannot hold both"
            )


def alike(nodes: Sequence[Node]) -> Iterator[list[Node]]:
    """Groups of two or more of these private nodes that are written with the same law."""
    by_size: dict[int, list[Node]] = {}
    for node in nodes:
        by_size.setdefault(node.size, []).append(node)
    for candidates in by_size.values():
        groups: dict[Hashable, list[Node]] = {}
        for node in candidates if len(candidates) > 1 else ():
            groups.setdefault(_blueprint(node), []).append(node)
        yield from (group for group in groups.values() if len(group) > 1)


def _blueprint(root: Node) -> Hashable:
    """Equal for expressions that do the same to branches of the same laws, shared alike."""
    if not root.operands:
        return root.parameters
    return layout_of(postorder(root), label=lambda node: node.parameters)
