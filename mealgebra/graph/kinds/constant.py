"""A number."""

from collections.abc import Container, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, gain_text
from mealgebra.graph.nodes import Bounds, Node, Sign
from mealgebra.graph.writing import Binding, Phrase, Writer

if TYPE_CHECKING:
    from mealgebra.graph.scaling import Degree, Scaling


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Constant(Node):
    """Each use of a number is a node of its own, so that it never looks like a shared branch."""

    operands: tuple[Node, ...] = ()
    value: Gain

    def evaluate(self, values: Sequence[Array]) -> Array:
        return np.array(as_float(self.value))

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        value = np.float64(as_float(self.value))
        return Bounds(value, value)

    def own_sign(self) -> Sign:
        if self.value == 0:
            return Sign.NOT_NEGATIVE
        return Sign.POSITIVE if self.value > 0 else Sign.ANY

    def may_lack_value(self) -> bool:
        return False

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return True

    def degree(self, scaling: "Scaling[Degree]") -> "Degree":
        return scaling.unscaled

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return Phrase(gain_text(self.value), Binding.LOOSE if self.value < 0 else Binding.CLOSED)

    def log_slopes(self, parts: Sequence[Bounds]) -> Bounds:
        return Bounds(0, 0)


def is_zero(node: Node) -> bool:
    """Whether it is the number zero."""
    return isinstance(node, Constant) and node.value == 0
