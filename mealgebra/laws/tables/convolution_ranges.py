"""The range of x over which a convolution is integrated, and the distances to its four edges.

As in convolution.py, X(y) is the x that gives z together with y.

Either density may be singular at an edge of its segment, so no distance to an edge is found by
subtraction. Each is a distance to an end of the range, plus the *gap* from that end to the edge:

    x_low, X(y_high) <-- gaps --> start ....... x ....... end <-- gaps --> x_high, X(y_low)

The variable of integration is t = ln(x - start) - ln(end - x), or ln(x - start) if there is no end.
"""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.log_arithmetic import log_add

_FARTHEST_T = 40_000.0  # as far as a segment's own integrals follow its straight lines
# Beside an end of the range the integrand falls exponentially in t, so panels may grow quickly.
_STEPS_OF_T = np.array([3, 9, 24, 60, 300, 2000, _FARTHEST_T])
_FIXED_CUTS_OF_T = np.concatenate([-_STEPS_OF_T[::-1], [0], _STEPS_OF_T])


class Ranges(NamedTuple):
    """The range of x for each z. Of the two gaps at one end, at least one is zero."""

    z: Array
    length: Array
    x_low_gap: Array  # start - x_low
    x_high_gap: Array  # x_high - end
    y_high_gap: Array  # start - X(y_high)
    y_low_gap: Array  # X(y_low) - end

    @property
    def endless(self) -> bool:
        """Whether the ranges have no end. That depends on the segments, and not on z."""
        return bool(self.length.flat[0] == np.inf)

    def cuts(self, *t_of_marks: Array) -> Array:
        """The sorted t at which panels end, a row for each z. The fields must be columns."""
        columns = [
            np.tile(_FIXED_CUTS_OF_T, (len(self.z), 1)),
            *t_of_marks,
            # A distance to an edge stops shrinking once x is as near its range's end as the gap.
            self._t_from_start(self.x_low_gap),
            self._t_from_start(self.y_high_gap),
            self._t_from_end(self.x_high_gap),
            self._t_from_end(self.y_low_gap),
        ]
        cuts = np.hstack(columns)
        # A mark outside the range has no t. It is set to the last cut, where its panel is empty.
        cuts = np.sort(np.where(abs(cuts) < _FARTHEST_T, cuts, _FARTHEST_T))
        longest_row = (cuts < _FARTHEST_T).sum(axis=1).max() + 1
        return cuts[:, :longest_row]

    def t_of_marks(self, left: Array, right: Array, left_gap: Array, right_gap: Array) -> Array:
        """For marks at these distances from two edges; by the smaller, which has more digits."""
        from_start, from_end = left - left_gap, right - right_gap
        if self.endless:
            return self._t_from_start(from_start)
        by_start = (left < right) | np.isnan(from_end)
        return np.where(by_start, self._t_from_start(from_start), self._t_from_end(from_end))

    def _t_from_start(self, distance: Array) -> Array:
        if self.endless:
            return np.asarray(np.log(distance))
        return np.asarray(np.log(distance / (self.length - distance)))

    def _t_from_end(self, distance: Array) -> Array:
        return np.asarray(np.log((self.length - distance) / distance))


class RangePoints:
    """Points t in the ranges of their `owner`s. Each method gives the logarithm of a distance."""

    def __init__(self, logs: Ranges, owner: Array, t: Array) -> None:
        """`logs` are the logarithms of the ranges."""
        self._logs = logs
        self._owner = owner
        if logs.endless:
            self._from_start = t
            self._to_end = np.full(t.shape, np.inf)
            self.log_dx_dt = t
        else:
            log_length = logs.length[owner]
            self._from_start = log_length - log_add(-t, 0)
            self._to_end = self._from_start - t
            self.log_dx_dt = self._from_start + self._to_end - log_length

    def log_z(self) -> Array:
        return np.asarray(self._logs.z[self._owner])

    def from_x_low(self) -> Array:
        return self._plus_gap(self._from_start, self._logs.x_low_gap)

    def to_x_high(self) -> Array:
        return self._plus_gap(self._to_end, self._logs.x_high_gap)

    def from_y_high(self) -> Array:
        """ln(x - X(y_high))."""
        return self._plus_gap(self._from_start, self._logs.y_high_gap)

    def to_y_low(self) -> Array:
        """ln(X(y_low) - x)."""
        return self._plus_gap(self._to_end, self._logs.y_low_gap)

    def _plus_gap(self, log_distance: Array, log_gaps: Array) -> Array:
        if log_gaps.max() == -np.inf:  # as is usual, which saves most of the time
            return log_distance
        return log_add(log_distance, log_gaps[self._owner])
