"""The law of a chain of independent amplify-and-forward hops."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.maps import Raised, Shifted, _Mapped
from mealgebra.laws.combined.sums import Multiplied, Total
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.laws.rows import PDF
from mealgebra.numerics.caching import cached

_HIGH_KINK = 100  # 1 + 1/hop loses as many digits of a kink as its value has
_LARGEST = 1e308


class Relayed(Raised):
    """1 / (Π(1 + 1/hop) - 1).

    Tables keep the distance from an edge, so the ones cost no digits where a hop is smooth. They
    would move a high kink, such as a cap. The product is then taken as a sum of logarithms.
    """

    def __init__(self, hops: Sequence[Law]) -> None:
        self.exponent, self._hops = -1, hops
        self._inverses = [Raised(hop, -1) for hop in hops]
        self._product = Multiplied([Shifted(inverse, 1) for inverse in self._inverses])

    @cached
    def parts(self) -> Sequence[Law]:
        if any(_HIGH_KINK < x < math.inf for hop in self._hops for x in hop.outline.breaks):
            return [_Expm1(Total([_Log1p(inverse) for inverse in self._inverses]))]
        return [Shifted(self._product, -1)]

    @property
    def typical(self) -> float:
        return functools.reduce(
            lambda a, b: a * b / (a + b + 1), (hop.typical for hop in self._hops)
        )

    @cached
    def onset(self) -> Onset:
        return self._product.decay

    @cached
    def decay(self) -> Onset:
        # Where all the hops are strong, their reciprocals add.
        return functools.reduce(Onset.summed, (hop.decay for hop in self._hops))

    def log_moments(self, powers: Array) -> Array:
        return Law.log_moments(self, powers)


class _Bent(_Mapped):
    """A law under a rising map that leaves small values as they are."""

    def _undone(self, anchor: float, offset: Array) -> tuple[float, Array, Array]:
        """The part's anchor and offsets, and the logarithm of their slope."""
        raise NotImplementedError

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Array:
        root, moved, log_slope = self._undone(anchor, offset)
        values = self.part.near(self._break_at(anchor, root), moved)
        values[PDF] = np.exp(np.log(values[PDF]) + log_slope)
        return values

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        root, moved, log_slope = self._undone(anchor, offset)
        return np.asarray(self.part.log_near(self._break_at(anchor, root), moved) + log_slope)

    @property
    def typical(self) -> float:
        return self._map(self.part.typical)

    @property
    def bulk(self) -> tuple[float, float]:
        centre, width = self.part.bulk
        image = self._map(centre)
        log_slope = self._undone(image, np.zeros(1))[2][0]
        return image, width * centre / image * math.exp(-log_slope)


class _Log1p(_Bent):
    """ln(1 + X)."""

    def _map(self, z: float) -> float:
        return math.log1p(z)

    def _undone(self, anchor: float, offset: Array) -> tuple[float, Array, Array]:
        moved = np.minimum(math.exp(anchor) * np.expm1(offset), _LARGEST)
        return math.expm1(anchor), moved, np.where(moved < _LARGEST, anchor + offset, -np.inf)


class _Expm1(_Bent):
    """exp(X) - 1."""

    @np.errstate(over="ignore")
    def _map(self, z: float) -> float:
        return float(np.expm1(z))

    def _undone(self, anchor: float, offset: Array) -> tuple[float, Array, Array]:
        return math.log1p(anchor), np.log1p(offset / (1 + anchor)), -np.log1p(anchor + offset)
