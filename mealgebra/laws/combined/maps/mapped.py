"""What all laws of the form Z = g(X) share, for a monotone g.

The tails of Z at z are those of X at the preimage x, and its density is f(x)·|dx/dz|.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.compound import FromTails
from mealgebra.laws.law import Law
from mealgebra.laws.outline import SMOOTH, Outline, apart, distinct
from mealgebra.numerics.caching import cached


class Preimages(NamedTuple):
    """The points x = anchor + offset at which the part is asked, and ln |dx/dz| there."""

    anchor: float
    offset: Array
    log_slope: Array


class MappedLaw(FromTails):
    """Subclasses define the `image`, and the curves."""

    def __init__(self, part: Law) -> None:
        super().__init__([part])

    @property
    def part(self) -> Law:
        return self.parts[0]

    def image(self, x: float) -> float:
        """g(x)."""
        raise self.undefined("image")

    @cached
    def outline(self) -> Outline:
        own = self.part.outline
        breaks = sorted(map(self.image, own.breaks))
        # A stretch that shrinks to within rounding becomes a single value, with its mass.
        shrunk = [high for low, high in itertools.pairwise(breaks) if not apart(high, low)]
        outline = Outline(distinct(breaks), distinct([*map(self.image, own.points), *shrunk]))
        return SMOOTH if outline == SMOOTH else outline

    def _exact_anchor(self, anchor: float, preimage: float) -> float:
        """The part's own break if the anchor is its image, as a computed preimage may miss that."""
        if anchor:
            for x in self.part.outline.breaks:
                if not apart(anchor, self.image(x)):
                    return x
        return preimage

    @cached
    def masses(self) -> dict[float, float]:
        if not self.part.outline.points:
            return {}
        return {self.image(point): mass for point, mass in self.part.masses.items()}

    @property
    def peaks(self) -> Array:
        return np.array([self.image(x) for x in self.part.peaks.tolist()])
