"""The coordinate in which a stretch of a law is tabulated."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import apart
from mealgebra.numerics.log_arithmetic import log_add


@attrs.frozen
class Interval:
    """The values from `low` to `high`, stretched over the whole line.

    The coordinate is u = ln(z - low) - ln(high - z), without the second term if `high` is
    infinite. So a density that meets an end as a power has a straight logarithm there.

    A point is given as an anchor and an offset, or by its two distances, `left` = z - low and
    `right` = high - z. Either way it keeps its digits beside an end.
    """

    low: float
    high: float

    @property
    def bounded(self) -> bool:
        return self.high < math.inf

    @property
    def width(self) -> float:
        return self.high - self.low

    def distances(self, anchor: float, offset: Array) -> tuple[Array, Array]:
        """`left` and `right` at anchor + offset. One is negative outside the interval."""
        return apart(anchor, self.low) + offset, -apart(anchor, self.high) - offset

    def coordinate(self, left: Array, right: Array) -> Array:
        """u from the two distances. It is infinite outside the interval."""
        log_left = np.log(np.maximum(left, 0))
        if not self.bounded:
            return np.asarray(log_left)
        return np.asarray(log_left - np.log(np.maximum(right, 0)))

    def place(self, z: Array) -> Array:
        """u from z."""
        return self.coordinate(*self.distances(0, z))

    def log_distances(self, u: Array) -> tuple[Array, Array]:
        """ln `left` and ln `right` from u."""
        if not self.bounded:
            return u, np.full(u.shape, np.inf)
        log_width = math.log(self.width)
        return log_width - log_add(-u, 0), log_width - log_add(u, 0)

    def log_value(self, u: Array) -> Array:
        """ln z from u."""
        log_left, _ = self.log_distances(u)
        return log_add(log_left, math.log(self.low)) if self.low else log_left

    def log_stretch(self, log_left: Array, log_right: Array) -> Array:
        """ln(dz/du) from the logarithms of the two distances."""
        if not self.bounded:
            return log_left
        return np.asarray(log_left + log_right - math.log(self.width))

    def log_stretch_at(self, u: Array) -> Array:
        """ln(dz/du) from u."""
        return self.log_stretch(*self.log_distances(u))


def from_nearer_end(
    function: Callable[[float, Array], Array], interval: Interval, u: Array
) -> Array:
    """A function of an anchor and offsets, at these coordinates, with all their digits kept.

    It may give several rows, with the points on the last axis.
    """
    log_left, log_right = interval.log_distances(u)
    by_high = log_right < log_left
    if not by_high.any():
        return function(interval.low, np.exp(log_left))
    high_values = function(interval.high, -np.exp(log_right[by_high]))
    if by_high.all():
        return high_values
    values = np.empty((*high_values.shape[:-1], len(u)))
    values[..., by_high] = high_values
    values[..., ~by_high] = function(interval.low, np.exp(log_left[~by_high]))
    return values
