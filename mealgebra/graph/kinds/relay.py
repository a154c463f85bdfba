"""A chain of amplify-and-forward hops."""

import functools
from collections.abc import Container, Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.product import product_may_hold_mass
from mealgebra.graph.nodes import ANYTHING, Associative, Bounds, Node, Sign, hull, weakest_sign
from mealgebra.graph.scaling import Degree, Scaling
from mealgebra.graph.writing import Phrase, Writer


@attrs.frozen(eq=False, repr=False)
class Relay(Associative):
    """1 / (Π(1 + 1/hop) - 1), which for two hops is A·B / (A + B + 1)."""

    @property
    def factors(self) -> tuple[Gain, ...]:
        return (1,) * len(self.operands)

    @classmethod
    def from_factors(cls, operands: tuple[Node, ...], factors: tuple[Gain, ...]) -> Node:
        return cls(operands)

    def evaluate(self, values: Sequence[Array]) -> Array:
        return functools.reduce(lambda a, b: a / (a + b + 1) * b, values)

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        if hull(parts).low < 0:
            return ANYTHING
        # It rises with each hop, and this form of it holds at zero and at infinity too.
        low, high = 1 / np.expm1(np.log1p(1 / np.array(parts, float)).sum(0))
        return Bounds(low, high)

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def may_lack_value(self) -> bool:
        return self.subtracts  # A + B + 1 may then be zero

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return product_may_hold_mass(self.operands, with_mass)

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        return scaling.fixed(self.operands)  # the noise is the number 1, which does not scale

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return writer.call("amplify_forward", f"[{writer.commas(parts)}]")

    def exact_value(self, values: Sequence[Gain]) -> Gain | None:
        if self.may_lack_value():
            return None
        return functools.reduce(lambda a, b: Fraction(a * b, a + b + 1), values)

    def log_slopes(self, parts: Sequence[Bounds]) -> Bounds:
        """Each hop counts by a share between 0 and 1."""
        return Bounds(sum(min(x.low, 0) for x in parts), sum(max(x.high, 0) for x in parts))
