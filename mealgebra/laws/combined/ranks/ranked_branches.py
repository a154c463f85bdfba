"""The branches of a sum of ranks, and which of the ranks count."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH, distinct
from mealgebra.numerics.caching import Caching, cached


@attrs.frozen(eq=False, slots=False)
class RankedBranches(Caching):
    """There are `counts[i]` independent copies of `laws[i]`.

    Rank 1 is the strongest. The `ranks` that count begin there, or else they end with the weakest.
    """

    laws: Sequence[Law]
    counts: Sequence[int]
    ranks: range

    @property
    def k(self) -> int:
        """How many branches count."""
        return len(self.ranks)

    @property
    def strongest(self) -> bool:
        """Whether those are the strongest."""
        return self.ranks.start == 1

    @cached
    def smooth(self) -> bool:
        """Whether no branch has a mass, an edge or a kink."""
        return all(law.outline == SMOOTH for law in self.laws)

    @cached
    def breaks(self) -> Array:
        """The positive values at which any of them has one."""
        return np.unique([x for law in self.laws for x in law.outline.breaks if 0 < x < math.inf])

    @cached
    def centres(self) -> list[float]:
        """The centre of each law's bulk, or zero for a law that is surely zero."""
        return [law.bulk.centre if law.outline.high > 0 else 0.0 for law in self.laws]

    @property
    def mass_points(self) -> tuple[float, ...]:
        """The values at which any of them has mass."""
        return distinct(x for law in self.laws if law.outline.points for x in law.masses)

    def sum_at(self, values: Sequence[float]) -> float:
        """The sum of ranks, if all the copies of each law have its value in this list."""
        strongest_first = np.sort(np.repeat(values, self.counts))[::-1]
        return float(strongest_first[self.ranks.start - 1 : self.ranks.stop - 1].sum())
