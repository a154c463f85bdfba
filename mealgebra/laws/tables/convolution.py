"""The integral that gives the density of a sum or a product, over one segment of each variable.

All of its terms are positive, and no distance to an edge is found by subtraction.
"""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import apart
from mealgebra.laws.tables.kinks import combine
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.adaptive import NEGLIGIBLE, integrate_logs, panels_between
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.logarithms import log_add

_STEPS = np.array([3, 9, 24, 60, 300, 2000, 40_000.0])
_FIXED_CUTS = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_PANELS_AT_ONCE = 2**16
_MANY_MARKS = 100  # so many make most panels short, and those need fewer nodes
_NODES, _FEWER_NODES = 19, 9


@attrs.frozen
class Convolution:
    """One segment of each variable. x runs over a range of some `length`, as a logistic of t."""

    first: Segment
    second: Segment
    product: bool
    anchor: float
    floor: float

    @property
    def _mark_count(self) -> int:
        return len(self.first.marks) + len(self.second.marks)

    def log_density(self, offset: Array) -> Array:
        one, two = self.first.interval, self.second.interval
        z = self.anchor + offset

        def past(x: float, y: float) -> Array:
            """How far the first variable is beyond x when the second is at y."""
            if self.product and y in (0, math.inf):
                return np.full(len(z), -x if y else math.inf)
            beyond = self._past_corner(x, y) + offset
            return beyond / y if self.product else beyond

        width: Array | float = two.high - two.low
        if self.product:  # z/low - z/high, which would cancel for a narrow segment
            width = z / two.low * (width / two.high if two.bounded else 1)
        length = np.fmin(np.fmin(past(one.low, two.low), -past(one.high, two.high)), width)
        length = np.minimum(length, one.high - one.low)
        logs, inside = np.full(len(z), -np.inf), (length > 0) & (z > 0)
        if inside.any():
            low, high = past(one.low, two.high)[inside], -past(one.high, two.low)[inside]
            # From the ends of the range to the first variable's edges, and then the second's.
            gaps = np.maximum([low, high, -low, -high], 0)
            size = max(1, _PANELS_AT_ONCE // self._mark_count)
            logs[inside] = in_batches(self._integral, size, z[inside], length[inside], gaps.T)
        return logs

    def _past_corner(self, x: float, y: float) -> float:
        """How far the anchor is beyond the sum or the product of an end of each segment.

        Where a sum rounds a segment's width away, that width is subtracted by itself.
        """
        first_low, second_low = self.first.interval.low, self.second.interval.low
        if not self.product and x + y < math.inf:
            if y > second_low and not apart(x + y, x + second_low):
                return self._past_corner(x, second_low) - (y - second_low)
            if x > first_low and not apart(x + y, first_low + y):
                return self._past_corner(first_low, y) - (x - first_low)
        return apart(self.anchor, float(combine(x, y, product=self.product)))

    def _integral(self, z: Array, length: Array, gaps: Array) -> Array:
        one, two, gaps = self.first.interval, self.second.interval, gaps.T
        log_z, log_length, log_gaps = np.log(z), np.log(length), np.log(gaps)
        endless, padded = length[0] == np.inf, [gap.any() for gap in gaps]

        def parts(owner: Array, t: Array) -> tuple[Array, Array, Array]:
            """The two coordinates, and the logarithm of the rest of the integrand."""
            if endless:
                below = above = rest = t
            else:
                below = log_length[owner] - log_add(-t, 0)
                above = below - t
                rest = below + above - log_length[owner]

            def distance(gap: int) -> Array:
                own = above if gap % 2 else below
                return log_add(own, log_gaps[gap, owner]) if padded[gap] else own

            left, right = distance(0), distance(1) if one.bounded else t
            if not self.product:
                other_left, other_right = distance(3), distance(2) if two.bounded else t
            else:
                log_x = log_add(left, math.log(one.low)) if one.low else left
                other_left = (distance(3) + math.log(two.low) if two.low else log_z[owner]) - log_x
                other_right = distance(2) + math.log(two.high) - log_x if two.bounded else t
                rest = rest - log_x
            rest = rest - one.log_stretch(left, right) - two.log_stretch(other_left, other_right)
            u = left - right if one.bounded else left
            return u, other_left - other_right if two.bounded else other_left, rest

        def integrand(owner: Array, t: Array) -> Array:
            u, v, rest = parts(owner, t)
            return np.asarray(self.first.height.along(u) + self.second.height.along(v) + rest)

        cuts = self._cuts(z[:, None], length[:, None], gaps[..., None])
        u, v, rest = parts(np.arange(len(z))[:, None], cuts)
        terms = np.array([self.first.height(u), self.second.height(v), rest])
        bounds = np.maximum(terms[..., 1:], terms[..., :-1]).sum(0)
        least = np.maximum(terms.sum(0).max(1) - NEGLIGIBLE, self.floor - log_z)
        panels = panels_between(cuts, bounds > least[:, None])
        nodes = _FEWER_NODES if self._mark_count > _MANY_MARKS else _NODES
        return np.asarray(integrate_logs(integrand, panels, len(z), nodes=nodes)[0])

    def _cuts(self, z: Array, length: Array, gaps: Array) -> Array:
        """The values of t at which either variable passes one of its marks, a row for each z."""
        two = self.second.interval
        left, right = np.exp(self.first.interval.log_distances(self.first.marks))
        above, below = np.exp(two.log_distances(self.second.marks))
        if self.product:
            x = z / (two.low + above)
            below, above = x * (below / two.high if two.bounded else 1), x * above / two.low
        columns = [
            np.tile(_FIXED_CUTS, (len(z), 1)),
            _logit(left - gaps[0], right - gaps[1], length, by_start=left < right),
            _logit(below - gaps[2], above - gaps[3], length, by_start=below < above),
        ]
        # A distance to an edge stops shrinking once x is as near the end of its range as the gap.
        for gap, by_start in zip(gaps, (True, False, True, False), strict=True):
            columns.append(_logit(gap, gap, length, by_start=by_start))
        cuts = np.hstack(columns)
        cuts = np.sort(np.where(abs(cuts) < _STEPS[-1], cuts, _STEPS[-1]))
        return cuts[:, : (cuts < _STEPS[-1]).sum(1).max() + 1]


def _logit(start: Array, end: Array, length: Array, *, by_start: Array | bool) -> Array:
    """The t of a point that lies so far from the start of the range, and from its end.

    Only one of the two is used, as the other may be the small difference of large numbers.
    """
    if length[0, 0] == np.inf:
        return np.asarray(np.log(start))
    from_start, from_end = np.log(start / (length - start)), np.log((length - end) / end)
    return np.asarray(np.where(by_start | np.isnan(end), from_start, from_end))
