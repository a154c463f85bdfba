"""The bases of the laws that are made from other laws, or known by a table."""

from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


class Compound(Law):
    """A law that is made from independent `parts`."""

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

    def tabulated(self) -> Table:
        raise self.undefined("table")

    @property
    def bulk(self) -> Bulk:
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
        self._table = law.table.normalised()
        self._onset = law.onset
        self._decay = law.decay
        # `combined/pairwise.py` tests for SMOOTH by identity.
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
        return self._table.bulk.centre

    @property
    def onset(self) -> Onset:
        return self._onset

    @property
    def decay(self) -> Onset:
        return self._decay
