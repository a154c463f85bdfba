"""The values that an atom takes in one setting, as a function of a positive symbol."""

import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, exact_gain
from mealgebra.laws.outline import apart
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra


@attrs.frozen
class AtomRange:
    """An atom's values from `low` to `high`, as its symbol t runs over all positive numbers.

    With s = scale·t, the value is low + s, or (low + high·s)/(1 + s) if `high` is finite. So the
    distance to each end keeps its digits. If the two ends are equal, the atom is at that value.
    The `shift` is added to all of them.
    """

    low: float
    high: float
    scale: float = 1.0
    shift: float = 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low + self.shift, self.high + self.shift

    @property
    def varies(self) -> bool:
        return self.low < self.high

    def value(self, t: Array) -> Array:
        start, s = self.low + self.shift, self.scale * t
        if self.high == math.inf:
            return np.asarray(start + s)
        return np.asarray(start + (self.high - self.low) / (1 + 1 / s))

    def as_ratio(
        self, symbol: int, algebra: RatioAlgebra, numbers: Sequence[Gain]
    ) -> FactoredRatio:
        """Its exact value. An end that rounds to one of the formula's `numbers` is that number."""

        def exact_end(end: float) -> Gain:
            alike = (number for number in numbers if not apart(as_float(number), end))
            return next(alike, exact_gain(float(end))) + exact_gain(self.shift)

        low = FactoredRatio.of(exact_end(self.low))
        if not self.varies:
            return low
        s = FactoredRatio.symbol(symbol).times(Fraction(self.scale))
        if self.high == math.inf:
            return algebra.sum(low, s)
        above = algebra.sum(low, s.times(exact_end(self.high)))
        below = algebra.sum(FactoredRatio.of(1), s)
        return algebra.product(above, algebra.whole_power(below, exponent=-1))
