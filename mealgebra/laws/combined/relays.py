"""The law of a chain of independent amplify-and-forward hops."""

import functools
import math
from collections.abc import Sequence

from mealgebra.arguments import Array
from mealgebra.laws.combined.maps.log_and_exp import Expm1Of, Log1pOf
from mealgebra.laws.combined.maps.raised import Raised
from mealgebra.laws.combined.maps.shifted import Shifted
from mealgebra.laws.combined.multiplied import Multiplied
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.caching import cached

_HIGH_KINK = 100  # 1 + 1/hop loses as many digits of a kink as its value has


class Relayed(Raised):
    """The reciprocal of the part Π(1 + 1/hop) - 1.

    Tables keep the distance from an edge, so the ones cost no digits where a hop is smooth. They
    would move a high kink, such as a cap. The product is then taken as a sum of logarithms.
    """

    def __init__(self, hops: Sequence[Law]) -> None:
        # `Raised` would want the part now. It depends on the hops' outlines, which may be costly.
        self.exponent = -1
        self._hops = hops
        self._reciprocals = [Raised(hop, exponent=-1) for hop in hops]
        self._product = Multiplied([Shifted(law, shift=1) for law in self._reciprocals])

    @cached
    def parts(self) -> Sequence[Law]:
        if any(_HIGH_KINK < x < math.inf for hop in self._hops for x in hop.outline.breaks):
            return [Expm1Of(Total([Log1pOf(law) for law in self._reciprocals]))]
        return [Shifted(self._product, shift=-1)]

    @property
    def typical(self) -> float:
        def two_hops(a: float, b: float) -> float:
            return a * b / (a + b + 1)

        return functools.reduce(two_hops, (hop.typical for hop in self._hops))

    @cached
    def onset(self) -> Onset:
        """The chain is weak where the product is large, and there the one is lost beside it."""
        return self._product.decay

    @cached
    def decay(self) -> Onset:
        """Where all the hops are strong, their reciprocals add."""
        return functools.reduce(Onset.summed, (hop.decay for hop in self._hops))

    def log_moments(self, powers: Array) -> Array:
        """From its own table, with the tails as they are derived here."""
        return Law.log_moments(self, powers)
