"""The product of independent laws. Only its curves and its transform need tables."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.edge_onsets import EdgeFromParts, onset_at_edge
from mealgebra.laws.combined.pairwise import PairwiseLaw
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, SAME_POWER_RTOL, Onset
from mealgebra.numerics.caching import cached


class Multiplied(PairwiseLaw, EdgeFromParts):
    """Moments multiply."""

    is_product = True

    def __init__(self, parts: Sequence[Law]) -> None:
        """Each factor is there once."""
        super().__init__(parts)

    @cached
    def typical(self) -> float:
        return self._fold(lambda part: float(part.typical), float.__mul__)

    @cached
    def onset(self) -> Onset:
        return self._onset_of_product([part.onset for part in self.parts], exponent=1)

    @cached
    def decay(self) -> Onset:
        return self._onset_of_product([part.decay for part in self.parts], exponent=-1)

    def onset_from_edges(self) -> Onset:
        """Near its least value a product is a sum, in which each part has the others for a gain."""

        def as_term(part: Law) -> Onset:
            return onset_at_edge(part).scaled(self.outline.low / part.outline.low)

        return self._fold(as_term, Onset.summed)

    def log_moments(self, powers: Array) -> Array:
        return self._fold(lambda part: part.log_moments(powers), np.add)

    @cached
    def variance(self) -> float:
        """E[Z²]/E[Z]² multiplies too, so a narrow product needs no table."""
        if not self.has_moment(2):
            return math.inf
        mean = self.mean
        if mean == 0:
            return 0.0
        log_ratio = self._fold(
            lambda part: math.log1p(part.variance / part.mean / part.mean), float.__add__
        )
        return float(mean * np.expm1(log_ratio) * mean)

    def _onset_of_product(self, onsets: Sequence[Onset], *, exponent: int) -> Onset:
        """That of Π Y, from those of Y = part^exponent. The lowest power a among them sets it.

        The means E[Y^-t] multiply, and an onset c·y^a·(-ln y)^m is their pole c·a·m!/(a - t)^(m+1).
        So each part with that power brings its pole, and each of the others its moment E[Y^-a].
        The product's pole is then read back as an onset.
        """
        lowest = sum(onsets, NEVER)
        if not lowest.known:
            return lowest
        power = lowest.power
        if power == math.inf:
            return NEVER
        if power == 0:  # the product is zero if any factor is, as their minimum is
            return functools.reduce(Onset.either, onsets)
        log_coefficient = -math.log(power)
        pole_order = 0.0
        log_scale = 0.0
        for part, onset in zip(self.parts, onsets, strict=True):
            log_scale += onset.log_scale if onset.logs else exponent * math.log(part.typical)
            if math.isclose(onset.power, power, rel_tol=SAME_POWER_RTOL):
                log_factor = onset.log_coefficient + math.log(power) + math.lgamma(onset.logs + 1)
                pole_order += onset.logs + 1
            else:
                log_factor = float(part.log_moments(np.array([-exponent * power]))[0])
            log_coefficient += log_factor
        log_coefficient -= math.lgamma(pole_order)
        logs = pole_order - 1
        return Onset(power, log_coefficient, logs, log_scale=log_scale if logs else 0.0)
