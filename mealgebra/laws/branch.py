"""What the law of a single branch offers besides being a law."""

import math
from collections.abc import Hashable
from typing import Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.rows import PDF, Curves
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached, memoised_last
from mealgebra.numerics.tolerances import LARGEST_DOUBLE, SMALLEST_DOUBLE

_KEPT_UNIT_TABLES = 256  # so many shapes of branch keep their table when no model holds them


class BranchLaw(Law):
    """It can be scaled and sampled. It is matrix-exponential if it has an `order`."""

    @property
    def order(self) -> int | None:
        return None

    @property
    def fingerprint(self) -> Hashable:
        """Equal for equal laws."""
        return self

    def scaled(self, gain: float) -> "BranchLaw":
        raise self.undefined("scaled")

    @property
    def shape_and_scale(self) -> tuple["BranchLaw", float]:
        """A law that is equal for all multiples of this one, if it is known, and the multiple."""
        return self, 1.0

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        raise self.undefined("sample")


@attrs.frozen(slots=False)
class ExplicitDensity(BranchLaw):
    """A smooth law on all positive values, given by the density of Z / `scale`.

    A subclass defines `unit_log_density`, `bulk`, `onset` and `sample`. Its tails are the running
    integrals of its table, which all scales share.
    """

    scale: float = attrs.field(default=1.0, kw_only=True)

    def unit_log_density(self, x: Array) -> Array:
        """The logarithm of the density of Z / `scale`, at positive finite x."""
        raise self.undefined("unit_log_density")

    @property
    def shape_and_scale(self) -> tuple[BranchLaw, float]:
        return attrs.evolve(self, scale=1.0), self.scale

    def scaled(self, gain: float) -> Self:
        return attrs.evolve(self, scale=self.scale * gain)

    @property
    def typical(self) -> float:
        centre, _ = self.bulk
        return centre

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        x = np.clip(z / self.scale, SMALLEST_DOUBLE, LARGEST_DOUBLE)
        logs = self.unit_log_density(x) - math.log(self.scale)
        return np.fmax(logs, -np.inf)  # a formula that is NaN has overflowed, far out in a tail

    def log_near(self, anchor: float, offset: Array) -> Array:
        z = anchor + offset
        return np.where(z > 0, self.log_density(z), -np.inf)

    @np.errstate(over="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        x = np.minimum((anchor + offset) / self.scale, LARGEST_DOUBLE)
        curves = self._unit_table.near(0, x)
        curves[PDF] /= self.scale
        if not x.all():
            curves[PDF, x == 0] = self.onset.density
        return curves

    @cached
    def table(self) -> Table:
        return self._unit_table.scaled(self.scale)

    @cached
    def _unit_table(self) -> Table:
        return unit_table(attrs.evolve(self, scale=1.0))


@memoised_last(_KEPT_UNIT_TABLES)
def unit_table(law: BranchLaw) -> Table:
    """The table of a law of scale one."""
    return law.tabulated()
