"""Events, and the choice that an event makes. `&` and `|` of events are a minimum and a maximum."""

import operator
from collections.abc import Container, Sequence
from typing import Literal, TypeVar

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, same_number
from mealgebra.graph.nodes import Bounds, Node, Sign, hull, weakest_sign
from mealgebra.graph.scaling import Degree, Scaling
from mealgebra.graph.writing import Binding, Phrase, Writer

T = TypeVar("T")

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
EVENT_BOUNDS = Bounds(0, 1)


@attrs.frozen(eq=False, repr=False)
class _Statement(Node):
    """A kind that is always an event."""

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        return EVENT_BOUNDS

    def own_sign(self) -> Sign:
        return Sign.NOT_NEGATIVE

    def may_lack_value(self) -> bool:
        return False

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        """An event has all its mass at 0 and 1. What matters is whether its sides may tie."""
        return all(operand in with_mass for operand in self.operands)

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        scaling.common(self.operands)  # it stays as it is only if its sides scale alike
        return scaling.unscaled

    def gives_event(self) -> bool:
        return True


@attrs.frozen(eq=False, repr=False)
class Comparison(_Statement):
    """The event that the first operand stands in this relation to the second."""

    relation: Literal["<", "<=", ">", ">="]

    @property
    def is_strict(self) -> bool:
        return self.relation in ("<", ">")

    def lesser_and_greater(self, sides: Sequence[T]) -> tuple[T, T]:
        """Something for each operand, sorted as the two are where the event happens."""
        left, right = sides
        return (left, right) if self.relation in ("<", "<=") else (right, left)

    def evaluate(self, values: Sequence[Array]) -> Array:
        left, right = values
        holds = RELATIONS[self.relation](left, right)
        return np.where(np.isnan(left) | np.isnan(right), np.nan, holds)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        relation = writer.style.relations.get(self.relation, self.relation)
        sides = [part.within(Binding.SUM) for part in parts]
        return Phrase(writer.join(f" {relation} ", sides), Binding.LOOSE)

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        left, right = values
        gap = 0 if same_number(left, right) else left - right
        return 1 if RELATIONS[self.relation](gap, 0) else 0


@attrs.frozen(eq=False, repr=False)
class Not(_Statement):
    """The complement of an event."""

    def evaluate(self, values: Sequence[Array]) -> Array:
        return np.asarray(1 - values[0])

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return Phrase(f"{writer.style.negation}({parts[0].text})")

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        return 1 - values[0]


@attrs.frozen(eq=False, repr=False)
class Where(Node):
    """The second operand if the first, an event, happens; or else the third."""

    @property
    def options(self) -> tuple[Node, ...]:
        return self.operands[1:]

    def evaluate(self, values: Sequence[Array]) -> Array:
        event, if_true, if_false = values
        return np.asarray(np.where(event > 0, if_true, if_false) + 0 * event)  # NaN with the event

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        _, *options = parts
        return hull(options)

    def own_sign(self) -> Sign:
        return weakest_sign(self.options)

    def may_lack_value(self) -> bool:
        return False

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return any(option in with_mass for option in self.options)

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        return scaling.common(self.options)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return writer.call("where", writer.commas(parts))
