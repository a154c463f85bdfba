"""How each node scales, when the branches and the numbers below it are scaled.

A node has the *degree* k if it is multiplied by g^k. A product adds its operands' degrees. What is
added, compared or chosen from must have one degree, or else the node has none. Each kind says which
of these holds for it. The questions that are asked differ only in what stands for a degree: a
number, an unknown, or the array of g^k over a sweep.
"""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Generic, NoReturn, TypeAlias, TypeVar

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.constant import Constant, is_zero
from mealgebra.graph.nodes import Node, Term
from mealgebra.graph.walks import postorder

Degree = TypeVar("Degree")


class _NoDegree(Exception):
    """A node is no power of the gain times a fixed variable."""


class Scaling(ABC, Generic[Degree]):
    """The degrees in one expression. `unscaled` is that of a node which the gain leaves alone."""

    def __init__(self, unscaled: Degree) -> None:
        self.unscaled = unscaled

    def degrees(self, order: Sequence[Node], given: Mapping[Node, Degree]) -> dict[Node, Degree]:
        """The degrees of those of these nodes, in postorder, that have one."""
        self._found = dict(given)
        for node in order:
            if node not in given and all(operand in self._found for operand in node.operands):
                self._node = node
                with contextlib.suppress(_NoDegree):
                    self._found[node] = node.degree(self)
        return self._found

    # A kind's `degree` answers with one of these, or with `unscaled`.

    def common(self, operands: Sequence[Node]) -> Degree:
        """For a node that scales as these operands do, provided that they all scale alike."""
        # Zero is the same at any scale.
        scaled = [operand for operand in operands if not is_zero(operand)] or operands
        if not scaled:
            return self.unscaled
        first, *others = (self._found[operand] for operand in scaled)
        self._require(first, others)
        return first

    def fixed(self, operands: Sequence[Node]) -> Degree:
        """For a node that has no degree unless these operands stay as they are, as ln(1 + X)."""
        self._require(self.unscaled, [self.common(operands)])
        return self.unscaled

    def product(self, terms: Sequence[Term]) -> Degree:
        """For a node that scales as the product of these operands, each to its exponent."""
        return self.weighted_sum([(self._found[operand], exponent) for operand, exponent in terms])

    def none(self) -> NoReturn:
        """For a node that has no degree."""
        raise _NoDegree

    def _require(self, first: Degree, others: Sequence[Degree]) -> None:
        if not all(self.agree(other, first, self._node) for other in others):
            self.none()

    # A question says how its degrees are compared and added.

    @abstractmethod
    def agree(self, first: Degree, second: Degree, node: Node) -> bool:
        """Whether two degrees that meet in this node are equal, or can be made so."""

    @abstractmethod
    def weighted_sum(self, terms: Sequence[tuple[Degree, Gain]]) -> Degree:
        """The sum of these degrees, each times its weight."""


class KnownPowers(Scaling[Gain]):
    """Degrees that are numbers."""

    def __init__(self) -> None:
        super().__init__(unscaled=0)

    def agree(self, first: Gain, second: Gain, node: Node) -> bool:
        return first == second

    def weighted_sum(self, terms: Sequence[tuple[Gain, Gain]]) -> Gain:
        return sum(degree * weight for degree, weight in terms)


_LinearForm: TypeAlias = dict[Node, Gain]  # the weight of each branch's unknown degree


class _UnknownPowers(Scaling[_LinearForm]):
    """Degrees that are linear in the unknown degrees of the branches.

    Where two must agree, that equation is solved at once for one of its unknowns.
    """

    def __init__(self) -> None:
        super().__init__(unscaled={})
        self._solved: dict[Node, _LinearForm] = {}

    def agree(self, first: _LinearForm, second: _LinearForm, node: Node) -> bool:
        if gap := self.weighted_sum([(first, 1), (second, -1)]):
            unknown, pivot = gap.popitem()
            self._solved[unknown] = {key: Fraction(-value, pivot) for key, value in gap.items()}
        return True

    def weighted_sum(self, terms: Sequence[tuple[_LinearForm, Gain]]) -> _LinearForm:
        """The sum, in the unknowns that are still free."""
        total: _LinearForm = {}
        pending = [(key, weight * value) for form, weight in terms for key, value in form.items()]
        while pending:
            key, value = pending.pop()
            if key in self._solved:
                pending += [(inner, value * own) for inner, own in self._solved[key].items()]
            else:
                total[key] = total.get(key, 0) + value
        return {key: value for key, value in total.items() if value}


def scales_with_branches(root: Node) -> bool:
    """Whether some powers of a gain on the branches make that gain on the whole.

    That is so unless the equations between the degrees force that of the whole to be zero.
    """
    order, scaling = postorder(root), _UnknownPowers()
    # Only a number other than zero cannot be scaled.
    unknowns: dict[Node, _LinearForm] = {
        node: {node: 1}
        for node in order
        if not node.operands and (is_zero(node) or not isinstance(node, Constant))
    }
    whole = scaling.degrees(order, unknowns).get(root, {})
    return bool(scaling.weighted_sum([(whole, 1)]))
