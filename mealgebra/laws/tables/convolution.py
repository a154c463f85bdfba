"""The density of a sum or a product, as an integral over one segment of each variable.

Write x for the first variable and y for the second. The *partner* X(y) is the x that gives z
together with y: z - y for a sum, and z / y for a product. Then

    sum:      f(z) = ∫ f₁(x) · f₂(z - x) dx
    product:  f(z) = ∫ f₁(x) · f₂(z / x) / x dx

over the range where both segments hold: from max(x_low, X(y_high)) to min(x_high, X(y_low)).
convolution_ranges.py describes that range, and the variable t in which it is integrated.

1. For each z, find the length of the range and its four gaps.
2. Cut t wherever either segment passes a mark. Each panel is then smooth, and bounded by its ends.
3. Leave out the negligible panels, and integrate the others in logarithms. All terms are positive.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import apart
from mealgebra.laws.tables.convolution_ranges import RangePoints, Ranges
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.segment import Segment, larger_end
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.log_arithmetic import log_add
from mealgebra.numerics.log_quadrature import NEGLIGIBLE_NATS, integrate_logs
from mealgebra.numerics.owned_panels import panels_between
from mealgebra.numerics.tolerances import LARGEST_DOUBLE

_CONVOLVED_PANELS_AT_ONCE = 2**16  # it bounds the memory
_MANY_MARKS = 100  # so many make most panels short, and those need fewer nodes
_NODES_IF_FEW_MARKS, _NODES_IF_MANY_MARKS = 19, 9


class _Located(NamedTuple):
    """Points in a segment: their coordinate u, and the logarithm of dz/du."""

    u: Array
    log_stretch: Array

    @classmethod
    def bounded(cls, interval: Interval, log_left: Array, log_right: Array) -> "_Located":
        return cls(log_left - log_right, interval.log_stretch(log_left, log_right))

    @classmethod
    def unbounded(cls, log_left: Array) -> "_Located":
        return cls(log_left, log_left)


class _Factors(NamedTuple):
    """The integrand in t is exp(first.height(u) + second.height(v) + log_jacobian)."""

    u: Array
    v: Array
    log_jacobian: Array


@attrs.frozen(kw_only=True)
class Convolution(ABC):
    """The integral for z = anchor + offset. It is not resolved where z·f(z) is below exp(`floor`).

    A subclass says how x and y make z.
    """

    first: Segment
    second: Segment
    anchor: float
    floor: float

    @abstractmethod
    def _partner_past(self, x: float, y: float, offset: Array) -> Array:
        """X(y) - x, for an end of each segment."""

    @abstractmethod
    def _partner_span(self, z: Array) -> Array | float:
        """X(y_low) - X(y_high)."""

    @abstractmethod
    def _partner_of_marks(self, z: Array) -> tuple[Array, Array]:
        """X(y) - X(y_high) and X(y_low) - X(y), at the marks y of the second segment."""

    @abstractmethod
    def _second_at(self, points: RangePoints, log_from_x_low: Array) -> tuple[_Located, Array]:
        """Where y lies in the second segment, and the logarithm of dx/dt · dy/dz."""

    @property
    def _mark_count(self) -> int:
        return len(self.first.marks) + len(self.second.marks)

    def log_density(self, offset: Array) -> Array:
        return self._log_density(offset)

    def _log_density(self, offset: Array) -> Array:
        ranges = self._ranges(offset)
        logs = np.full(len(offset), -np.inf)
        inside = (ranges.length > 0) & (ranges.z > 0)
        if inside.any():
            size = max(1, _CONVOLVED_PANELS_AT_ONCE // self._mark_count)
            logs[inside] = in_batches(
                lambda *batch: self._log_integrals(Ranges(*batch)),
                size,
                *(values[inside] for values in ranges),
            )
        return logs

    def _ranges(self, offset: Array) -> Ranges:
        """The length is the least distance from a lower bound on x to an upper one."""
        x, y = self.first.interval, self.second.interval
        z = self.anchor + offset
        x_low_to_y_low = self._partner_past(x.low, y.low, offset)
        y_high_to_x_high = -self._partner_past(x.high, y.high, offset)
        # fmin passes over the NaN of inf - inf.
        length = np.fmin(np.fmin(x_low_to_y_low, y_high_to_x_high), self._partner_span(z))
        x_low_to_y_high = self._partner_past(x.low, y.high, offset)
        x_high_to_y_low = self._partner_past(x.high, y.low, offset)
        return Ranges(
            z=z,
            length=np.minimum(length, x.width),
            x_low_gap=np.maximum(x_low_to_y_high, 0),
            x_high_gap=np.maximum(-x_high_to_y_low, 0),
            y_high_gap=np.maximum(-x_low_to_y_high, 0),
            y_low_gap=np.maximum(x_high_to_y_low, 0),
        )

    def _log_integrals(self, ranges: Ranges) -> Array:
        log_ranges = Ranges(*np.log(ranges))
        first, second = self.first.height, self.second.height

        def integrand(owner: Array, t: Array) -> Array:
            u, v, log_jacobian = self._factors(RangePoints(log_ranges, owner, t))
            return np.asarray(first.along(u) + second.along(v) + log_jacobian)

        count = len(ranges.z)
        cuts = self._cuts(Ranges(*(values[:, None] for values in ranges)))
        u, v, log_jacobian = self._factors(RangePoints(log_ranges, np.arange(count)[:, None], cuts))
        at_cuts = np.array([first(u), second(v), log_jacobian])
        bounds = larger_end(at_cuts).sum(axis=0)
        peaks = at_cuts.sum(axis=0).max(axis=1)
        negligible = np.maximum(peaks - NEGLIGIBLE_NATS, self.floor - log_ranges.z)
        panels = panels_between(cuts, bounds > negligible[:, None])
        nodes = _NODES_IF_MANY_MARKS if self._mark_count > _MANY_MARKS else _NODES_IF_FEW_MARKS
        (logs,) = integrate_logs(integrand, panels, count, nodes=nodes)
        return np.asarray(logs)

    def _factors(self, points: RangePoints) -> _Factors:
        log_left = points.from_x_low()
        if self.first.interval.bounded:
            x = _Located.bounded(self.first.interval, log_left, points.to_x_high())
        else:
            x = _Located.unbounded(log_left)
        y, log_measure = self._second_at(points, log_left)
        return _Factors(x.u, y.u, log_measure - x.log_stretch - y.log_stretch)

    def _cuts(self, ranges: Ranges) -> Array:
        """The sorted values of t at which panels end. The ranges are columns, with a row each."""
        from_x_low, to_x_high = np.exp(self.first.interval.log_distances(self.first.marks))
        from_y_high, to_y_low = self._partner_of_marks(ranges.z)
        return ranges.cuts(
            ranges.t_of_marks(from_x_low, to_x_high, ranges.x_low_gap, ranges.x_high_gap),
            ranges.t_of_marks(from_y_high, to_y_low, ranges.y_high_gap, ranges.y_low_gap),
        )


class SumConvolution(Convolution):
    """z = x + y. A distance in y is the same distance in x."""

    def _partner_past(self, x: float, y: float, offset: Array) -> Array:
        return self._anchor_past(x, y) + offset

    def _anchor_past(self, x: float, y: float) -> float:
        """anchor - (x + y). A segment's width that the sum rounds away is subtracted by itself."""
        x_low, y_low = self.first.interval.low, self.second.interval.low
        if x + y < math.inf:
            if y > y_low and apart(x + y, x + y_low) == 0:
                return self._anchor_past(x, y_low) - (y - y_low)
            if x > x_low and apart(x + y, x_low + y) == 0:
                return self._anchor_past(x_low, y) - (x - x_low)
        return apart(self.anchor, x + y)

    def _partner_span(self, z: Array) -> float:
        return self.second.interval.width

    def _partner_of_marks(self, z: Array) -> tuple[Array, Array]:
        from_low, to_high = np.exp(self.second.interval.log_distances(self.second.marks))
        return to_high, from_low

    def _second_at(self, points: RangePoints, log_from_x_low: Array) -> tuple[_Located, Array]:
        y = self.second.interval
        if y.bounded:
            return _Located.bounded(y, points.to_y_low(), points.from_y_high()), points.log_dx_dt
        return _Located.unbounded(points.to_y_low()), points.log_dx_dt


class ProductConvolution(Convolution):
    """z = x·y. So y - y_low = (X(y_low) - x)·y_low / x, and likewise for y_high - y."""

    def log_density(self, offset: Array) -> Array:
        """Where X(y) would overflow at a small end of y, x and z are scaled down by that end."""
        least_end = self.second.interval.low or self.second.interval.high
        overflows = self.anchor + offset > LARGEST_DOUBLE * least_end
        if not overflows.any():
            return self._log_density(offset)
        gain = 2.0 ** math.floor(math.log2(least_end))  # a power of two rounds nothing
        scaled = attrs.evolve(self, first=self.first.scaled(gain), anchor=self.anchor * gain)
        logs = np.empty(len(offset))
        logs[~overflows] = self._log_density(offset[~overflows])
        logs[overflows] = scaled._log_density(offset[overflows] * gain) + math.log(gain)
        return logs

    def _partner_past(self, x: float, y: float, offset: Array) -> Array:
        if y == 0:
            return np.full(len(offset), math.inf)
        if y == math.inf:
            return np.full(len(offset), -x)
        return (apart(self.anchor, x * y) + offset) / y

    def _partner_span(self, z: Array) -> Array:
        """z / y_low - z / y_high, in a form that does not cancel for a narrow segment."""
        y = self.second.interval
        return z / y.low * (y.width / y.high) if y.bounded else z / y.low

    def _partner_of_marks(self, z: Array) -> tuple[Array, Array]:
        y = self.second.interval
        from_low, to_high = np.exp(y.log_distances(self.second.marks))
        x = z / (y.low + from_low)
        from_y_high = x * (to_high / y.high) if y.bounded else x
        return from_y_high, x * from_low / y.low

    def _second_at(self, points: RangePoints, log_from_x_low: Array) -> tuple[_Located, Array]:
        x_low, y = self.first.interval.low, self.second.interval
        log_x = log_add(log_from_x_low, math.log(x_low)) if x_low else log_from_x_low
        log_measure = points.log_dx_dt - log_x
        if y.low == 0:
            log_left = points.log_z() - log_x
        else:
            log_left = points.to_y_low() + math.log(y.low) - log_x
        if not y.bounded:
            return _Located.unbounded(log_left), log_measure
        log_right = points.from_y_high() + math.log(y.high) - log_x
        return _Located.bounded(y, log_left, log_right), log_measure
