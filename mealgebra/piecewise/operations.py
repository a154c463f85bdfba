"""The operations in which every kind of node is written, on some kind of exact value.

`kind_formulas` says once how each kind of node follows from these. Three users then supply them:

- `PieceOperations` has them all, for a core that is integrated.
- `planning.linear_events` has those that cones can follow.
- `MultiplyingOut` has those of a plain ratio, for orders and moments.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Generic, TypeVar

from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Node

V = TypeVar("V")
T = TypeVar("T")


class NotWritten(Exception):
    """A node cannot be written out exactly."""


class TooManyTerms(NotWritten):
    """Writing it out would take too long."""


class NoSuchOperation(NotWritten):
    """It has no formula in the operations that are at hand."""


class Operations(ABC, Generic[V]):
    """Arithmetic on values of the type V. What a subclass does not supply, it declines.

    An event need not be held as 1 and 0. So it goes only into `envelope`, `complement` and `where`.
    """

    @abstractmethod
    def number(self, number: Gain) -> V: ...

    @abstractmethod
    def scaled(self, value: V, gain: Gain) -> V: ...

    @abstractmethod
    def sum(self, a: V, b: V) -> V: ...

    @abstractmethod
    def product(self, a: V, b: V) -> V: ...

    @abstractmethod
    def power(self, value: V, exponent: Gain, base: Node | None = None) -> V:
        """The value to an exponent. More can be done if `base`, whose value it is, is given."""

    def total(self, values: Iterable[V]) -> V:
        return functools.reduce(self.sum, values, self.number(0))

    def weighted_sum(self, values: Sequence[V], gains: Sequence[Gain]) -> V:
        return self.total(map(self.scaled, values, gains))

    def relayed(self, a: V, b: V) -> V:
        """a·b / (a + b + 1). Sums and products would not show that it rises with each."""
        raise NoSuchOperation

    def envelope(self, values: Iterable[V], *, largest: bool) -> V:
        """The largest or the least of some values. Of events, that any or all of them happen."""
        raise NoSuchOperation

    def cases(self, listed: Iterable[T]) -> list[T]:
        """A list that may grow very quickly, such as that of all subsets, if it is short enough."""
        raise NoSuchOperation

    def comparison(self, lesser: V, greater: V, *, strict: bool) -> V:
        """The event that one value is below another; or, unless it is `strict`, equal to it."""
        raise NoSuchOperation

    def complement(self, event: V) -> V:
        raise NoSuchOperation

    def where(self, event: V, if_true: V, if_false: V) -> V:
        raise NoSuchOperation
