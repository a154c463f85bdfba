"""`Event`, which a comparison of channels gives."""

from typing import NoReturn

from mealgebra.algebra.expression import Expression
from mealgebra.arguments import describe
from mealgebra.graph.kinds.logic import Not
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.slips import warn_if_modes_meet


class Event(Expression):
    """Something that happens or not, such as `X / (1 + Y) < 3`. Ask for its `probability`.

    Events combine with `&` (and), `|` (or) and `~` (not), and keep the branches that they share.

    >>> X, Y = me.Rayleigh(450, name="X"), me.Rayleigh(10, name="Y")
    >>> decoded = (X / (Y + 1) > 1) & (Y > 1)
    >>> round(me.probability(~decoded), 9)
    0.118758307
    """

    def __and__(self, other: "Event") -> "Event":
        return Event(Minimum(self._operands_with("&", other), counts=(1, 1)))

    def __or__(self, other: "Event") -> "Event":
        return Event(Maximum(self._operands_with("|", other), counts=(1, 1)))

    __rand__ = __and__
    __ror__ = __or__

    def __invert__(self) -> "Event":
        if isinstance(self._node, Not):
            return Event(self._node.operands[0])
        return Event(Not((self._node,)))

    def __bool__(self) -> NoReturn:
        raise TypeError(
            f"{self} is random, so it has no truth value. Put each comparison in parentheses and "
            "join them with &, | and ~, as in (X > 1) & (Y > 1). For `if`, write where(event, a, "
            "b) or probability(event). For max(A, B) write A | B, and for min(A, B) write A & B"
        )

    def _operands_with(self, operator: str, other: object) -> tuple[Node, Node]:
        if not isinstance(other, Event):
            raise TypeError(
                f"an event combines by {operator} only with another event, got {describe(other)}. "
                f"Python binds {operator} before a comparison, so write (X > 1) {operator} (Y > 1)"
            )
        operands = self._node, other._node
        warn_if_modes_meet(operands)
        return operands
