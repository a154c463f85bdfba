"""The laws of ln(1 + X) and exp(X) - 1: rising maps that leave small values as they are."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.maps.mapped import MappedLaw, Preimages
from mealgebra.laws.rows import PDF, Curves
from mealgebra.numerics.tolerances import LARGEST_DOUBLE


class _RisingMap(MappedLaw):
    """Subclasses define the `image` and the `_preimages`."""

    def _preimages(self, anchor: float, offset: Array) -> Preimages:
        raise self.undefined("_preimages")

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        x = self._preimages(anchor, offset)
        values = self.part.near(self._exact_anchor(anchor, x.anchor), x.offset)
        values[PDF] = np.exp(np.log(values[PDF]) + x.log_slope)
        return values

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        x = self._preimages(anchor, offset)
        logs = self.part.log_near(self._exact_anchor(anchor, x.anchor), x.offset)
        return np.asarray(logs + x.log_slope)

    @property
    def typical(self) -> float:
        return self.image(self.part.typical)

    @property
    def bulk(self) -> Bulk:
        """The width is multiplied by d ln z / d ln x."""
        x, width = self.part.bulk
        z = self.image(x)
        (log_slope,) = self._preimages(z, np.zeros(1)).log_slope
        return Bulk(z, width * x / z * math.exp(-log_slope))


class Log1pOf(_RisingMap):
    """ln(1 + X)."""

    def image(self, x: float) -> float:
        return math.log1p(x)

    def _preimages(self, anchor: float, offset: Array) -> Preimages:
        x_offset = np.minimum(math.exp(anchor) * np.expm1(offset), LARGEST_DOUBLE)
        log_slope = np.where(x_offset < LARGEST_DOUBLE, anchor + offset, -np.inf)
        return Preimages(math.expm1(anchor), x_offset, log_slope)


class Expm1Of(_RisingMap):
    """exp(X) - 1."""

    @np.errstate(over="ignore")
    def image(self, x: float) -> float:
        return float(np.expm1(x))

    def _preimages(self, anchor: float, offset: Array) -> Preimages:
        x_offset = np.log1p(offset / (1 + anchor))
        return Preimages(math.log1p(anchor), x_offset, log_slope=-np.log1p(anchor + offset))
