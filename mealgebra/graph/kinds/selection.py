"""Choices among sorted values: the maximum, the minimum, and sums of ranks."""

import functools
from abc import abstractmethod
from collections.abc import Container, Sequence
from typing import ClassVar

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.nodes import (
    ANYTHING,
    Associative,
    Bounds,
    Linear,
    Node,
    Sign,
    Symmetric,
    rising_bounds,
    strongest_sign,
    weakest_sign,
)
from mealgebra.graph.writing import Binding, Phrase, Writer


@attrs.frozen(eq=False, repr=False)
class Selection(Linear, Symmetric):
    """A sum of neighbouring ranks. An operand with count n stands for n independent copies."""

    counts: tuple[int, ...]

    @property
    @abstractmethod
    def ranks(self) -> tuple[int, int]:
        """The first and the last rank that are added up; rank 1 is the largest value."""

    @property
    def factors(self) -> tuple[Gain, ...]:
        return self.counts

    @property
    def copies(self) -> tuple[int, ...]:
        return self.counts

    @property
    def chooses_one(self) -> bool:
        first, last = self.ranks
        return first == last

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return any(operand in with_mass for operand in self.operands)

    def gives_event(self) -> bool:
        return any(operand.is_event for operand in self.operands)

    def _branches_text(self, parts: Sequence[Phrase], writer: Writer) -> str:
        """The argument that lists the branches, such as [A, *B.copies(3)]."""
        copies = writer.style.literal(".copies")
        members = [
            part.text if count == 1 else f"*{part.within(Binding.CLOSED)}{copies}({count})"
            for part, count in zip(parts, self.counts, strict=True)
        ]
        if len(members) == 1 and self.counts[0] > 1:
            return members[0].removeprefix("*")
        return f"[{writer.join(', ', members)}]"


@attrs.frozen(eq=False, repr=False)
class Extremum(Selection, Associative):
    """The maximum or the minimum. Of events, that any or all of them happen."""

    largest: ClassVar[bool]

    @classmethod
    def from_factors(cls, operands: tuple[Node, ...], factors: tuple[Gain, ...]) -> Node:
        return cls(operands, tuple(map(int, factors)))

    def evaluate(self, values: Sequence[Array]) -> Array:
        return functools.reduce(np.maximum if self.largest else np.minimum, values)

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        return rising_bounds(self, parts)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        if max(self.counts) > 1:
            name = "maximum" if self.largest else "minimum"
            return writer.call(name, self._branches_text(parts, writer))
        pieces = [part.within(Binding.COPIES) for part in parts]
        if type(self.operands[0]) is type(self):  # A | B | C reads from the left
            pieces[0] = parts[0].text
        operator = writer.style.maximum if self.largest else writer.style.minimum
        return Phrase(writer.join(operator, pieces), Binding.LOOSE)

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        return max(values) if self.largest else min(values)


@attrs.frozen(eq=False, repr=False)
class Maximum(Extremum):
    largest = True

    @property
    def ranks(self) -> tuple[int, int]:
        return 1, 1

    def own_sign(self) -> Sign:
        return strongest_sign(self.operands)


@attrs.frozen(eq=False, repr=False)
class Minimum(Extremum):
    largest = False

    @property
    def ranks(self) -> tuple[int, int]:
        return sum(self.counts), sum(self.counts)

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)


@attrs.frozen(eq=False, repr=False)
class Ranked(Selection):
    """The sum of the ranks from `first` to `last`."""

    first: int
    last: int

    @property
    def ranks(self) -> tuple[int, int]:
        return self.first, self.last

    def evaluate(self, values: Sequence[Array]) -> Array:
        ordered = np.sort(np.broadcast_arrays(*values), axis=0)[::-1]
        lacking = np.isnan(ordered[0])  # sorting puts it first, where a lower rank would hide it
        total = ordered[self.first - 1 : self.last].sum(0)
        return np.asarray(np.where(lacking, ordered[0], total))

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        ordered = np.sort(np.repeat(parts, self.counts, axis=0), axis=0)[::-1]
        low, high = ordered[self.first - 1 : self.last].sum(0)
        return Bounds(low, high) if low <= high else ANYTHING

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        branches = self._branches_text(parts, writer)
        if self.first == 1:
            return writer.call("sum_of_strongest", branches, str(self.last))
        if self.first == self.last:
            return writer.call("kth_strongest", branches, str(self.last))
        return writer.call("sum_of_ranks", branches, str(self.first), str(self.last))

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        each = zip(values, self.counts, strict=True)
        ordered = sorted([value for value, count in each for _ in range(count)], reverse=True)
        return sum(ordered[self.first - 1 : self.last])


def ranked(operands: Sequence[Node], first: int, last: int) -> Node:
    """The sum of ranks `first` to `last`, as the plainest node that means it."""
    count, terms = len(operands), [(operand, 1) for operand in operands]
    if last == 1:
        return Maximum.of(terms)
    if first == count:
        return Minimum.of(terms)
    if first == 1 and last == count:
        return Sum.of(terms)
    return Ranked(tuple(operands), (1,) * count, first, last)
