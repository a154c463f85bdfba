"""The law of a part that is ME, with each quantity taken from its triple or from its operands."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import KNOWN_THROUGHOUT, Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.choices import Extreme, Selected
from mealgebra.laws.combined.ranks.smooth_ranks import SmoothRanks
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.log_exponential import MAX_LOG_ORDER

_DEEPEST_INVERTED = 1e-120  # an inversion stops a little below this tail, and the triple does not


class WithTriple(Law):
    """`from_operands` is the same law without the triple, which is built only if it is needed."""

    def __init__(
        self,
        lower: Callable[[], Law],
        order: int,
        from_operands: Law | None,
        *,
        curves_by_triple: bool,
        transform_by_triple: bool,
    ) -> None:
        self._lower, self._order, self._from_operands = lower, order, from_operands
        self._curves_by_triple, self._transform_by_triple = curves_by_triple, transform_by_triple

    @cached
    def _triple(self) -> Law:
        return self._lower()

    @property
    def _for_structure(self) -> Law:
        return self._from_operands or self._triple

    @property
    def _for_curves(self) -> Law:
        return self._triple if self._curves_by_triple else self._for_structure

    @property
    def _for_transform(self) -> Law:
        return self._triple if self._transform_by_triple else self._for_structure

    @property
    def typical(self) -> float:
        return self._for_structure.typical

    @property
    def onset(self) -> Onset:
        return self._for_structure.onset

    @property
    def accuracy(self) -> Accuracy:
        return self._for_curves.accuracy

    @property
    def bulk(self) -> Bulk:
        return self._for_curves.bulk

    @property
    def peaks(self) -> Array:
        return self._for_curves.peaks

    @property
    def table(self) -> Table:
        return self._for_curves.table

    def near(self, anchor: float, offset: Array) -> Array:
        return self._for_curves.near(anchor, offset)

    def curves(self, z: Array) -> Array:
        values = self._for_curves.curves(z)
        if self._curves_by_triple or self.accuracy.floors.upper < KNOWN_THROUGHOUT:
            return values
        deep = (np.minimum(values[CDF], values[SF]) < _DEEPEST_INVERTED) & (z > 0)
        if deep.any():
            values[:, deep] = self._triple.curves(z[deep])
        return values

    def check_depth(self, z: Array, values: Array, row: int) -> None:
        """Its curves hold at any depth, since the triple takes over."""

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self._for_curves.log_near(anchor, offset)

    def log_density(self, z: Array) -> Array:
        small = self._order <= MAX_LOG_ORDER
        return (self._triple if small else self._for_structure).log_density(z)

    def integral(self, *args: Any, **breaks: Any) -> Array:
        return self._for_curves.integral(*args, **breaks)

    def transform(self, s: Array) -> tuple[Array, Array]:
        # These transforms are integrals, which converge well only on the positive axis.
        is_integral = isinstance(self._for_transform, Extreme | Selected | SmoothRanks)
        off_axis = is_integral and (np.iscomplexobj(s) or (s < 0).any())
        return (self._triple if off_axis else self._for_transform).transform(s)

    def transform_doubt(self, s: Array) -> Array:
        return np.zeros(len(s))  # its branches are ME, and so known throughout

    def log_transform(self, s: Array) -> Array:
        return self._for_transform.log_transform(s)

    def moments(self, count: int) -> Array:
        return self._for_transform.moments(count)

    @property
    def mean(self) -> float:
        return self._for_transform.mean

    @property
    def variance(self) -> float:
        return self._for_transform.variance
