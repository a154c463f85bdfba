"""Sums: of any terms, and of independent copies."""

from collections.abc import Container, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, gain_text, magnitude
from mealgebra.graph.nodes import (
    Associative,
    Bounds,
    Linear,
    Node,
    Sign,
    hull,
    strongest_sign,
    weakest_sign,
)
from mealgebra.graph.writing import Binding, Phrase, Writer


@attrs.frozen(eq=False, repr=False)
class Sum(Linear, Associative):
    """A linear combination. With one operand it is a gain; with none it is zero."""

    gains: tuple[Gain, ...]

    @property
    def factors(self) -> tuple[Gain, ...]:
        return self.gains

    @classmethod
    def from_factors(cls, operands: tuple[Node, ...], factors: tuple[Gain, ...]) -> Node:
        return cls(operands, factors)

    @property
    def takes_away(self) -> bool:
        """Whether it has a negative gain. An empty sum is what is left of A - A, so it counts."""
        return not self.gains or min(self.gains) < 0

    def evaluate(self, values: Sequence[Array]) -> Array:
        each = zip(map(as_float, self.gains), values, strict=True)
        return np.asarray(sum(value if gain == 1 else gain * value for gain, value in each))

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        low, high = 0.0, 0.0
        for part, gain in zip(parts, map(as_float, self.gains), strict=True):
            least, most = sorted([gain * part.low, gain * part.high])
            low, high = low + least, high + most
        return Bounds(low, high)

    def own_sign(self) -> Sign:
        return Sign.ANY if self.takes_away else strongest_sign(self.operands)

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return all(operand in with_mass for operand in self.operands)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        if not parts:
            return Phrase("0", Binding.GAIN)
        pieces = []
        for place, (part, gain) in enumerate(zip(parts, self.gains, strict=True)):
            term = self._term_text(place, part, writer)
            if gain < 0:
                pieces.append(f"- {term}")
            else:
                pieces.append(f"+ {term}" if pieces else term)
        is_gain = len(parts) == 1 and not self.takes_away
        return Phrase(writer.join(" ", pieces), Binding.GAIN if is_gain else Binding.SUM)

    def _term_text(self, place: int, part: Phrase, writer: Writer) -> str:
        """One term, without its sign."""
        gain = self.gains[place]
        if magnitude(gain) != 1 or self.gains == (1,):
            size, text = gain_text(magnitude(gain)), part.within(Binding.PRODUCT)
            if part.binding is Binding.PRODUCT and text.startswith("1 / "):
                return size + text.removeprefix("1")  # 2 / A rather than 2*1 / A
            return size + writer.style.times + text
        if place > 0:
            return part.within(Binding.COPIES)
        return part.within(Binding.PRODUCT if gain < 0 else Binding.SUM)

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        return sum(gain * value for gain, value in zip(self.gains, values, strict=True))

    def log_slopes(self, parts: Sequence[Bounds]) -> Bounds:
        return hull(parts)  # the slope of a sum is a weighted mean of the slopes of its terms


@attrs.frozen(eq=False, repr=False)
class SumOfCopies(Linear):
    """The sum of `count` independent copies of an operand that nothing else uses: G ** count."""

    draws = True
    hides_operands = True

    count: int

    def evaluate(self, values: Sequence[Array]) -> Array:
        raise NotImplementedError("the values of a sum of copies are drawn or given")

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        (one,) = parts
        return Bounds(self.count * one.low, self.count * one.high)

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return self.operands[0] in with_mass

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        base = parts[0].within(Binding.CLOSED)
        return Phrase(writer.style.copies.format(base, self.count), Binding.COPIES)

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        return self.count * values[0]

    @property
    def copies(self) -> tuple[int, ...]:
        return (self.count,)
