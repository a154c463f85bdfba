"""What the law of a single branch offers besides being a law."""

import functools
import math
from collections.abc import Hashable
from typing import Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.rows import PDF
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached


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
        raise NotImplementedError

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        raise NotImplementedError


@attrs.frozen(slots=False)
class ExplicitDensity(BranchLaw):
    """A smooth law on all positive values, given by the density of Z / `scale`.

    Its tails are the running integrals of its table, which all scales share.
    """

    scale: float = attrs.field(default=1.0, kw_only=True)

    def unit_log_density(self, x: Array) -> Array:
        raise NotImplementedError

    def scaled(self, gain: float) -> Self:
        return attrs.evolve(self, scale=self.scale * gain)

    @property
    def typical(self) -> float:
        return self.bulk[0]

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        x = np.clip(z / self.scale, 1e-308, 1e308)
        return np.fmax(self.unit_log_density(x) - math.log(self.scale), -np.inf)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return np.where(anchor + offset > 0, self.log_density(anchor + offset), -np.inf)

    @np.errstate(over="ignore")
    def near(self, anchor: float, offset: Array) -> Array:
        x = np.minimum((anchor + offset) / self.scale, 1e308)
        values = self._unit_table.near(0, x)
        values[PDF] /= self.scale
        if not x.all():
            values[PDF, x == 0] = self.onset.density
        return values

    @cached
    def table(self) -> Table:
        return self._unit_table.scaled(self.scale)

    @cached
    def _unit_table(self) -> Table:
        return unit_table(attrs.evolve(self, scale=1.0))


@functools.lru_cache(256)
def unit_table(law: BranchLaw) -> Table:
    """The table of a law of scale one."""
    return law.tabulated()
