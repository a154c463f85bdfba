"""Walks over an expression. Each is iterative and visits a shared node once."""

from collections import Counter
from collections.abc import Callable, Container, Sequence
from typing import TypeVar

import attrs

from mealgebra.graph.kinds.leaf import JointLaw, Leaf, Marginal
from mealgebra.graph.nodes import Node

T = TypeVar("T")

_REMEMBERED_SOURCES = 8  # of a copy of a copy; to keep all would take quadratic memory


def postorder(root: Node, stop: Container[Node] = ()) -> list[Node]:
    """The nodes, operands first and left to right, without going below those in `stop`.

    Every plan calls this often, and it is many times quicker than building a networkx graph.
    """
    order, seen = [], {root}
    stack = [(root, iter(() if root in stop else root.operands))]
    while stack:
        for operand in stack[-1][1]:
            if operand not in seen:
                seen.add(operand)
                if operand.operands and operand not in stop:
                    stack.append((operand, iter(operand.operands)))
                    break
                order.append(operand)
        else:
            order.append(stack.pop()[0])
    return order


def fold(root: Node, combine: Callable[[Node, list[T]], T]) -> T:
    """Compute a value for each node from its operands' values, dropping those no longer needed."""
    order = postorder(root)
    values: dict[Node, T] = {}
    if is_tree(order):
        for node in order:
            values[node] = combine(node, [values.pop(operand) for operand in node.operands])
        return values[root]
    remaining = use_counts(order)
    for node in order:
        values[node] = combine(node, [values[operand] for operand in node.operands])
        for operand in node.operands:
            remaining[operand] -= 1
            if not remaining[operand]:
                del values[operand]
    return values[root]


def is_tree(order: Sequence[Node]) -> bool:
    """Whether the expression with this postorder uses no node twice."""
    return order[-1].size == len(order)


def use_counts(nodes: Sequence[Node]) -> Counter[Node]:
    """How many times each node is an operand of these."""
    return Counter([operand for node in nodes for operand in node.operands])


def leaves(root: Node) -> list[Leaf]:
    """The leaves, left to right."""
    return [node for node in postorder(root) if isinstance(node, Leaf)]


def drawn_order(root: Node) -> list[Node]:
    """The nodes that take a value in one draw, in postorder. The pattern of a copy does not."""
    return postorder(root, stop={node for node in postorder(root) if node.hides_operands})


def substitute(root: Node, old: Node, new: Node) -> Node:
    """The expression with `new` in place of `old`."""
    return fold(root, lambda node, operands: new if node is old else node.over(operands))


def independent_copy(root: Node, suffix: str = "") -> Node:
    """New variables with the same joint law. Names get the suffix."""
    new_pairs: dict[JointLaw, JointLaw] = {}

    def copy(node: Node, operands: list[Node]) -> Node:
        if not isinstance(node, Leaf):
            return attrs.evolve(node, operands=tuple(operands))
        marginal = None
        if node.marginal:
            pair, place = node.marginal
            marginal = Marginal(new_pairs.setdefault(pair, JointLaw(pair.joint)), place)
        sources = (*node.sources, node.serial)[-_REMEMBERED_SOURCES:]
        return attrs.evolve(
            node, name=node.name and node.name + suffix, marginal=marginal, sources=sources
        )

    return fold(root, copy)
