"""The law of a user's branch, and that of a histogram."""

import math
from typing import Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.laws.accuracy import FULL_ACCURACY
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.combined.maps import Scaled
from mealgebra.laws.compound import Precomputed
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.tables import averages
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.table import Table, tabulate
from mealgebra.numerics.caching import cached

# Shares of a moment that may lie where the tail is only a straight line: in silence, and at all.
_SLIGHT_SHARE, _LARGE_SHARE = 1e-6, 1e-2
_SLACK = 1e3  # the doubt that a table allows a moment, in units of its own tolerance
_UNDERFLOWED = -340.0  # a tail that is known to below this did not fail, but ran out of doubles


class UserDensity(Precomputed, BranchLaw):
    """A branch that holds only its table, so it no longer needs the function that gave it."""

    def scaled(self, gain: float) -> Self:
        return type(self)(Scaled(self, gain))

    @cached
    def fingerprint(self) -> tuple[object, ...]:
        heights = [segment.height for segment in self.table.segments]
        return self.outline, *(x.tobytes() for h in heights for x in (h.edges, h.terms))

    def log_moments(self, powers: Array) -> Array:
        """Where the formula failed in the upper tail, a moment may rest a little on the line."""
        logs = super().log_moments(powers)
        if self.accuracy.floors[1] < _UNDERFLOWED:
            return logs
        if (lost := np.isnan(logs) & (powers > 0)).any():
            logs[lost] = self._log_moments_within(powers[lost], _SLIGHT_SHARE)
        if (lost := np.isnan(logs) & (powers > 0)).any():
            logs[lost] = self._log_moments_within(powers[lost], _LARGE_SHARE)
            if not np.isnan(logs).any():
                warn(
                    f"the moment of order {powers[lost][-1]:g} rests on values beyond where this "
                    f"law's formula can be read, and may be off by {_LARGE_SHARE:.0%}; give a "
                    "density that keeps its digits further into the upper tail",
                    AccuracyWarning,
                )
        return logs

    def _log_moments_within(self, powers: Array, share: float) -> Array:
        """NaN where more than this share of a moment is in doubt."""
        accuracy = attrs.evolve(self.accuracy, rtol=share / _SLACK)
        orders = np.full(len(powers), self.decay.least)
        return averages.log_moments(attrs.evolve(self.table, accuracy=accuracy), powers, orders)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return quantile(self, 1 - rng.random(count), upper=True)


class Binned(Law):
    """A histogram: each bin's share of the probability is spread evenly between its edges."""

    def __init__(self, edges: Array, shares: Array) -> None:
        self._bins = [
            (Interval(low, high), share)
            for low, high, share in zip(
                edges[:-1].tolist(), edges[1:].tolist(), shares.tolist(), strict=True
            )
            if share > 0
        ]

    @property
    def outline(self) -> Outline:
        return Outline(tuple(sorted({end for x, _ in self._bins for end in (x.low, x.high)})))

    @cached
    def table(self) -> Table:
        """In its own coordinate, every bin has the same shape."""
        uniform = tabulate(lambda _, offset: 0 * offset, (0, 1), {}, (0.5, 0.5), FULL_ACCURACY)
        shape = uniform.segments[0].height
        segments = [Segment(x, shape.moved(0, math.log(share))) for x, share in self._bins]
        return Table(segments, {}, FULL_ACCURACY)

    @property
    def onset(self) -> Onset:
        first, share = self._bins[0]
        return NEVER if first.low else Onset(1, math.log(share / first.high))
