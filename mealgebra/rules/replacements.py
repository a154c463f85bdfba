"""Puts one new operand in the place of each of some groups of a node's operands."""

from collections.abc import Sequence

from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Associative, Node, Term


class Replacements:
    """The new operand stands where the first of its group stood, so that a text keeps its order."""

    def __init__(self, node: Associative) -> None:
        self._node = node
        self._new: dict[Node, Term] = {}
        self._gone: set[Node] = set()

    def __contains__(self, operand: Node) -> bool:
        return operand in self._gone

    def replace(self, group: Sequence[Node], new: Node, factor: Gain = 1) -> None:
        self._gone.update(group)
        self._new[group[0]] = new, factor

    def result(self) -> Node | None:
        """The node with the replacements made; None if there are none."""
        if not self._new:
            return None
        return self._node.of(
            self._new.get(operand, (operand, factor))
            for operand, factor in self._node.terms
            if operand in self._new or operand not in self._gone
        )
