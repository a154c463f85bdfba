"""A choice at random."""

from collections.abc import Container, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Bounds, Linear, Node, Sign, hull, weakest_sign
from mealgebra.graph.writing import Phrase, Writer


@attrs.frozen(eq=False, repr=False)
class Mixture(Linear):
    """One operand, chosen at random. The choice belongs to this node."""

    draws = True

    weights: tuple[float, ...]

    def evaluate(self, values: Sequence[Array]) -> Array:
        raise NotImplementedError("a mixture has a value only once its choices are drawn")

    def draw_choices(self, size: int, rng: np.random.Generator) -> Array:
        return rng.choice(len(self.operands), size, p=self.weights)

    def chosen(self, choices: Array, values: Sequence[Array]) -> Array:
        """Its value at many points, given its choices there."""
        return np.select([choices == place for place in range(len(values))], values)

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        return hull(parts)

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return any(operand in with_mass for operand in self.operands)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        weights = writer.join(", ", [f"{weight:.4g}" for weight in self.weights])
        return writer.call("mixture", f"[{writer.commas(parts)}]", f"[{weights}]")

    def gives_event(self) -> bool:
        return any(operand.is_event for operand in self.operands)
