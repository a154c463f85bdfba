"""The law of gain · X."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.edge_onsets import EdgeFromParts, onset_at_edge
from mealgebra.laws.combined.maps.mapped import MappedLaw
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.rows import PDF, Curves, Tails
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import LARGEST_DOUBLE


class Scaled(MappedLaw, EdgeFromParts):
    def __init__(self, part: Law, gain: float) -> None:
        super().__init__(part)
        self.gain = gain

    def image(self, x: float) -> float:
        return x * self.gain

    def _unscaled(self, offset: Array) -> Array:
        """A part must be asked at finite offsets."""
        return np.clip(offset / self.gain, -LARGEST_DOUBLE, LARGEST_DOUBLE)

    @np.errstate(over="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        values = self.part.near(anchor / self.gain, self._unscaled(offset))
        values[PDF] /= self.gain
        return values

    @np.errstate(over="ignore")
    def tails(self, anchor: float, offset: Array) -> Tails:
        return self.part.tails(anchor / self.gain, self._unscaled(offset))

    @np.errstate(over="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        unscaled = self._unscaled(offset)
        logs = self.part.log_near(anchor / self.gain, unscaled) - math.log(self.gain)
        return np.where(unscaled < LARGEST_DOUBLE, logs, -np.inf)

    def log_density(self, z: Array) -> Array:
        return self.part.log_density(z / self.gain) - math.log(self.gain)

    @cached
    def table(self) -> Table:
        return self.part.table.scaled(self.gain)

    @property
    def typical(self) -> float:
        return self.gain * self.part.typical

    @property
    def bulk(self) -> Bulk:
        centre, width = self.part.bulk
        return Bulk(self.gain * centre, width)

    @property
    def onset(self) -> Onset:
        return self.part.onset.scaled(self.gain)

    def onset_from_edges(self) -> Onset:
        return onset_at_edge(self.part).scaled(self.gain)

    @property
    def decay(self) -> Onset:
        return self.part.decay.scaled(1 / self.gain)

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self.part.transform(s * self.gain)

    def transform_doubt(self, s: Array) -> Array:
        return self.part.transform_doubt(s * self.gain)

    def log_transform(self, s: Array) -> Array:
        return self.part.log_transform(s * self.gain)

    def log_moments(self, powers: Array) -> Array:
        return self.part.log_moments(powers) + powers * math.log(self.gain)

    def moments(self, count: int) -> Array:
        return np.asarray(self.part.moments(count) * self.gain ** np.arange(count + 1))

    @property
    def mean(self) -> float:
        return self.gain * self.part.mean

    @property
    def variance(self) -> float:
        return self.gain * self.gain * self.part.variance
