"""The law of a chain of independent amplify-and-forward hops."""

import functools
from collections.abc import Sequence

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.maps import Raised, Shifted
from mealgebra.laws.sums import Multiplied
from mealgebra.laws.traits import Onset
from mealgebra.numerics.caching import cached


class Relayed(Raised):
    """1 / (Π(1 + 1/hop) - 1). Tables keep the distance from an edge, so the ones cost no digits."""

    def __init__(self, hops: Sequence[Law]) -> None:
        self._hops, self._product = hops, Multiplied([Shifted(Raised(hop, -1), 1) for hop in hops])
        super().__init__(Shifted(self._product, -1), -1)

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
