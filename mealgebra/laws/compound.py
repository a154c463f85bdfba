"""The base of the laws that are made from other, independent laws."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached

T = TypeVar("T")


class Compound(Law):
    def __init__(self, parts: Sequence[Law]) -> None:
        self.parts = parts

    @cached
    def accuracy(self) -> Accuracy:
        return Accuracy.worst(part.accuracy for part in self.parts)

    @property
    def peaks(self) -> Array:
        return np.unique(np.concatenate([part.peaks for part in self.parts]))


class FromTails(Compound):
    """Its tails at a point follow from those of its parts, with no table."""

    @cached
    def integrated(self) -> bool:
        return any(part.integrated for part in self.parts)


class Tabled(Law):
    """A law that is known by its table. Subclasses define `table`."""

    @property
    def bulk(self) -> tuple[float, float]:
        return self.table.bulk

    @property
    def peaks(self) -> Array:
        return self.table.peaks

    @property
    def masses(self) -> dict[float, float]:
        return dict(self.table.masses)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self.table.log_density(anchor, offset)


class Precomputed(Tabled):
    """A law with all worked out, which no longer calls its parts. It bounds the depth of calls."""

    def __init__(self, law: Law) -> None:
        self._table, self._onsets = law.table.normalised(), (law.onset, law.decay)
        self._outline = SMOOTH if law.outline == SMOOTH else law.outline

    @property
    def table(self) -> Table:
        return self._table

    @property
    def outline(self) -> Outline:
        return self._outline

    @property
    def accuracy(self) -> Accuracy:
        return self._table.accuracy

    @property
    def typical(self) -> float:
        return self.bulk[0]

    @property
    def onset(self) -> Onset:
        return self._onsets[0]

    @property
    def decay(self) -> Onset:
        return self._onsets[1]


def repeated(part: T, count: int, pair: Callable[[T, T], T]) -> T:
    """`count` copies combined in pairs, by doubling."""
    total = part
    for digit in bin(count)[3:]:
        total = pair(total, total)
        if digit == "1":
            total = pair(total, part)
    return total


def balanced(parts: Sequence[T], pair: Callable[[T, T], T]) -> T:
    """The parts combined in pairs, as a balanced tree."""
    while len(parts) > 1:
        joined = [pair(a, b) for a, b in zip(parts[::2], parts[1::2], strict=False)]
        parts = [*joined, *parts[2 * len(joined) :]]
    return parts[0]
