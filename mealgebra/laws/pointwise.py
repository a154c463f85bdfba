"""A law whose tails and density are computed afresh at each point, each by a way of its own.

Its cdf and sf never come from its table, so they cannot depend on what else is asked. The table
follows the density, for means and for further arithmetic, and is checked against the tails.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.compound import Tabled
from mealgebra.laws.outline import Outline, distinct
from mealgebra.laws.rows import Tails
from mealgebra.laws.tables.pointwise_probe import Break
from mealgebra.laws.tables.pointwise_table import pointwise_table
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


class Pointwise(Tabled):
    """Levels are an exact anchor and offsets of one sign, so that they keep their digits.

    A subclass defines `rtol`, `masses`, `tails`, and the five methods that come first here.
    """

    rtol: float  # of the density

    def tails_from(self, anchor: Fraction, offset: Array) -> Tails:
        raise self.undefined("tails_from")

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        """The density of ln |offset|, and its doubt."""
        raise self.undefined("density_from")

    @property
    def breaks(self) -> Sequence[Break]:
        """In order, from the least value to the greatest, unless the law is `endless`."""
        raise self.undefined("breaks")

    @property
    def endless(self) -> bool:
        """Whether its support goes on from the last break to infinity."""
        raise self.undefined("endless")

    @property
    def samples(self) -> Array:
        """Some values that it takes. They only suggest where to look first."""
        raise self.undefined("samples")

    @property
    def integrated(self) -> bool:
        return True

    @cached
    def typical(self) -> float:
        values = self.samples[(self.samples > 0) & (self.samples < np.inf)]
        return float(np.median(values)) if len(values) else 1.0

    @cached
    def outline(self) -> Outline:
        places = [float(each.place) for each in self.breaks]
        if self.endless:
            places.append(math.inf)
        return Outline(distinct(places), points=tuple(self.masses))

    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @cached
    def table(self) -> Table:
        return pointwise_table(self)
