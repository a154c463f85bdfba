"""The law of a user's branch, and that of a histogram."""

import itertools
import math
from typing import Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.laws.accuracy import FULL_ACCURACY
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.maps.scaled import Scaled
from mealgebra.laws.compound import Precomputed
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.tables import table_moments
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_moments import MOMENT_OVER_RTOL
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import cached

# The share of a moment that may lie where the tail is only a straight line: in silence, and at all.
_SILENT_MOMENT_DOUBT = 1e-6
_MAX_MOMENT_DOUBT = 1e-2
_RAN_OUT_OF_DOUBLES = -340.0  # a tail that is known to below this floor did not fail


class UserDensity(Precomputed, BranchLaw):
    """A branch that holds only its table, so it no longer needs the function that gave it."""

    def scaled(self, gain: float) -> Self:
        return type(self)(Scaled(self, gain))

    @cached
    def fingerprint(self) -> tuple[object, ...]:
        heights = [segment.height for segment in self.table.segments]
        arrays = [array for height in heights for array in (height.edges, height.terms)]
        return self.outline, *(array.tobytes() for array in arrays)

    def log_moments(self, powers: Array) -> Array:
        """Where the formula failed in the upper tail, a moment may rest a little on the line."""
        logs = super().log_moments(powers)
        if self.accuracy.floors.upper < _RAN_OUT_OF_DOUBLES:
            return logs
        lost = np.isnan(logs) & (powers > 0)
        if lost.any():
            logs[lost] = self._log_moments_within(powers[lost], _SILENT_MOMENT_DOUBT)
        lost = np.isnan(logs) & (powers > 0)
        if lost.any():
            logs[lost] = self._log_moments_within(powers[lost], _MAX_MOMENT_DOUBT)
            if not np.isnan(logs).any():
                warn(
                    f"the moment of order {powers[lost][-1]:g} rests on values beyond where this "
                    f"law's formula can be read, and may be off by {_MAX_MOMENT_DOUBT:.0%}; give a "
                    "density that keeps its digits further into the upper tail",
                    AccuracyWarning,
                )
        return logs

    def _log_moments_within(self, powers: Array, share: float) -> Array:
        """NaN where more than this share of a moment is in doubt."""
        accuracy = attrs.evolve(self.accuracy, rtol=share / MOMENT_OVER_RTOL)
        orders = np.full(len(powers), self.decay.least)
        return table_moments.log_moments(
            attrs.evolve(self.table, accuracy=accuracy), powers, orders
        )

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """By inverting the sf, at levels in (0, 1]."""
        return quantile(self, 1 - rng.random(count), upper=True)


class Binned(Law):
    """A histogram: each bin's share of the probability is spread evenly between its edges."""

    def __init__(self, edges: Array, shares: Array) -> None:
        ends = itertools.pairwise(edges.tolist())
        self._shares = {
            Interval(low, high): share
            for (low, high), share in zip(ends, shares.tolist(), strict=True)
            if share > 0
        }

    @property
    def outline(self) -> Outline:
        ends = {end for interval in self._shares for end in (interval.low, interval.high)}
        return Outline(tuple(sorted(ends)))

    @cached
    def table(self) -> Table:
        """In its own coordinate, every bin has the shape of the uniform law on (0, 1)."""

        def log_density(_anchor: float, offset: Array) -> Array:
            return np.zeros(len(offset))

        uniform = tabulate(
            log_density,
            breaks=(0, 1),
            masses={},
            bulk=Bulk(centre=0.5, width=0.5),
            accuracy=FULL_ACCURACY,
        )
        (whole,) = uniform.segments
        segments = [
            Segment(interval, whole.height.moved(0, math.log(share)))
            for interval, share in self._shares.items()
        ]
        return Table(segments, {}, FULL_ACCURACY)

    @property
    def onset(self) -> Onset:
        first, share = next(iter(self._shares.items()))
        if first.low > 0:
            return NEVER
        return Onset(power=1, log_coefficient=math.log(share / first.high))
