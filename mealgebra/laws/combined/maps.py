"""A law under a gain, a shift or a power. Each is exact, and asks its part at other points."""

import itertools
import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.sums import Multiplied, Total, moments_of_sum
from mealgebra.laws.compound import FromTails, balanced, repeated
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import measured_onset
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import SMOOTH, Outline, apart, distinct
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF
from mealgebra.laws.tables.segment import Interval
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached

_HUGE = 1e308
_TABLE_NOISE = 10  # times its accuracy
_NEAREST, _ROUNDING = 1e-8, 1e-15  # relative to an edge: the least distance read, and its error


class _Mapped(FromTails):
    def __init__(self, part: Law) -> None:
        super().__init__([part])

    @property
    def part(self) -> Law:
        return self.parts[0]

    def _map(self, z: float) -> float:
        raise NotImplementedError

    @cached
    def outline(self) -> Outline:
        own = self.part.outline
        images = sorted(map(self._map, own.breaks))
        # A stretch that shrinks to within rounding becomes a single value, with its mass.
        shrunk = [high for low, high in itertools.pairwise(images) if not apart(high, low)]
        outline = Outline(distinct(images), distinct([*map(self._map, own.points), *shrunk]))
        return SMOOTH if outline == SMOOTH else outline

    def _break_at(self, anchor: float, root: float) -> float:
        """The part's own break if the anchor is its image, as the `root` may miss that."""
        breaks = self.part.outline.breaks if anchor else ()
        return next((x for x in breaks if not apart(anchor, self._map(x))), root)

    @cached
    def masses(self) -> dict[float, float]:
        masses = self.part.masses if self.part.outline.points else {}
        return {self._map(point): weight for point, weight in masses.items()}

    @property
    def peaks(self) -> Array:
        return np.array([self._map(z) for z in self.part.peaks.tolist()])


class Scaled(_Mapped):
    def __init__(self, part: Law, gain: float) -> None:
        super().__init__(part)
        self.gain = gain

    def _map(self, z: float) -> float:
        return z * self.gain

    @np.errstate(over="ignore")
    def near(self, anchor: float, offset: Array) -> Array:
        values = self.part.near(anchor / self.gain, np.clip(offset / self.gain, -_HUGE, _HUGE))
        values[PDF] /= self.gain
        return values

    @np.errstate(over="ignore")
    def tails(self, anchor: float, offset: Array) -> Array:
        return self.part.tails(anchor / self.gain, np.clip(offset / self.gain, -_HUGE, _HUGE))

    @np.errstate(over="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        moved = np.clip(offset / self.gain, -_HUGE, _HUGE)
        logs = self.part.log_near(anchor / self.gain, moved) - math.log(self.gain)
        return np.where(moved < _HUGE, logs, -np.inf)

    def log_density(self, z: Array) -> Array:
        return self.part.log_density(z / self.gain) - math.log(self.gain)

    @cached
    def table(self) -> Table:
        return self.part.table.scaled(self.gain)

    @property
    def typical(self) -> float:
        return self.gain * self.part.typical

    @property
    def bulk(self) -> tuple[float, float]:
        centre, width = self.part.bulk
        return self.gain * centre, width

    @property
    def onset(self) -> Onset:
        return self.part.onset.scaled(self.gain)

    @property
    def decay(self) -> Onset:
        return self.part.decay.scaled(1 / self.gain)

    def transform(self, s: Array) -> tuple[Array, Array]:
        return self.part.transform(s * self.gain)

    def transform_doubt(self, s: Array) -> Array:
        return self.part.transform_doubt(s * self.gain)

    def log_transform(self, s: Array) -> Array:
        return self.part.log_transform(s * self.gain)

    def log_moments(self, powers: Array) -> Array:
        return self.part.log_moments(powers) + powers * math.log(self.gain)

    def moments(self, count: int) -> Array:
        return np.asarray(self.part.moments(count) * self.gain ** np.arange(count + 1))

    @property
    def mean(self) -> float:
        return self.gain * self.part.mean

    @property
    def variance(self) -> float:
        return self.gain * self.gain * self.part.variance


class Shifted(_Mapped):
    """The shift may be negative, as far as the part's least value."""

    def __init__(self, part: Law, shift: float) -> None:
        super().__init__(part)
        self.shift = shift

    def _map(self, z: float) -> float:
        return apart(z, -self.shift)

    def near(self, anchor: float, offset: Array) -> Array:
        return self.part.near(self._break_at(anchor, apart(anchor, self.shift)), offset)

    def tails(self, anchor: float, offset: Array) -> Array:
        return self.part.tails(apart(anchor, self.shift), offset)

    def log_near(self, anchor: float, offset: Array) -> Array:
        return self.part.log_near(self._break_at(anchor, apart(anchor, self.shift)), offset)

    def log_density(self, z: Array) -> Array:
        return self.part.log_density(z - self.shift) if self.shift > 0 else super().log_density(z)

    @cached
    def table(self) -> Table:
        own, segments, masses = self.part.table, [], dict(self.masses)
        for segment in own.segments:
            low, high = self._map(segment.interval.low), self._map(segment.interval.high)
            if apart(high, low):
                segments.append(attrs.evolve(segment, interval=Interval(low, high)))
            else:
                point = min(self.outline.points, key=lambda x: abs(x - high))
                masses[point] = masses.get(point, 0) + segment.mass
        return Table(segments, masses, own.accuracy)

    @property
    def typical(self) -> float:
        return self.part.typical + self.shift if self.shift > 0 else self.bulk[0]

    @property
    def bulk(self) -> tuple[float, float]:
        return self.table.bulk

    @cached
    def onset(self) -> Onset:
        if self.outline.low or 0 in self.masses:
            return NEVER if self.outline.low else Onset(0, math.log(self.masses[0]))
        return _onset_at_edge(self.part)

    @property
    def decay(self) -> Onset:
        return self.part.decay

    def transform(self, s: Array) -> tuple[Array, Array]:
        if self.shift < 0:
            return super().transform(s)
        value, deficit = self.part.transform(s)
        delay = np.exp(-self.shift * s)
        return delay * value, delay * deficit - np.expm1(-self.shift * s)

    def transform_doubt(self, s: Array) -> Array:
        return np.asarray(self.part.transform_doubt(s) * np.exp(-max(self.shift, 0) * s))

    def log_transform(self, s: Array) -> Array:
        if self.shift < 0:
            return super().log_transform(s)
        return self.part.log_transform(s) - self.shift * s

    def moments(self, count: int) -> Array:
        if self.shift < 0:
            return super().moments(count)
        return moments_of_sum(self.part.moments(count), self.shift ** np.arange(count + 1))

    @np.errstate(all="ignore")
    def log_moments(self, powers: Array) -> Array:
        """The mean and the mean square need no table, which the part may not have."""
        if self.shift > 0 and len(powers) and np.isin(powers, (1, 2)).all():
            own = self.part.log_moments(np.arange(1.0, powers.max() + 1))
            shift = math.log(self.shift)
            mean = np.logaddexp(own[0], shift)
            square = np.logaddexp(own[-1], shift + np.logaddexp(own[0], mean))
            return np.asarray(np.where(powers == 1, mean, square))
        return super().log_moments(powers)

    @property
    def variance(self) -> float:
        return self.part.variance


class Raised(_Mapped):
    """The exponent is not zero, and is negative only for a part with no mass at zero."""

    def __init__(self, part: Law, exponent: float) -> None:
        super().__init__(part)
        self.exponent = exponent

    @np.errstate(all="ignore")
    def _map(self, z: float) -> float:
        return float(np.float64(z) ** self.exponent)

    @cached
    def accuracy(self) -> Accuracy:
        own = self.part.accuracy
        return own if self.exponent > 0 else attrs.evolve(own, floors=own.floors[::-1])

    @np.errstate(all="ignore")
    def tails(self, anchor: float, offset: Array) -> Array:
        values, z = np.empty((3, len(offset))), anchor + offset
        for chosen, root, moved, _ in self._points(anchor, offset):
            values[:, chosen] = self.part.tails(root, moved)
        if self.exponent < 0:
            values[[CDF, SF]] = values[[SF, CDF]]
            for point, at in self._at_masses(anchor, offset):
                left = self.part.tails(point ** (1 / self.exponent), np.array([-1e-300]))
                values[:, at] = left[[DOUBT, SF, CDF]]
        values[:, z <= 0] = [[0], [0], [1]]
        if self.exponent > 0 and not z.all():
            values[:, z == 0] = self.part.tails(0, np.zeros(1))
        return values

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Array:
        values = np.empty((3, len(offset)))
        for chosen, root, moved, log_slope in self._points(anchor, offset):
            values[:, chosen] = self.part.near(root, moved)
            logs = np.log(values[PDF, chosen])
            if (lost := (logs < -700) & (log_slope > 0)).any():  # the slope would enlarge its noise
                logs[lost] = self.part.log_near(root, moved[lost])
            values[PDF, chosen] = np.exp(logs + log_slope)
        if self.exponent < 0:
            values[[CDF, SF]] = values[[SF, CDF]]
            for point, at in self._at_masses(anchor, offset):
                values[CDF, at], values[SF, at] = self._at_mass(point)
        z = anchor + offset
        if (z <= 0).any():
            values[:, z <= 0] = [[0], [0], [1]]
        if not z.all():
            values[:, z == 0] = self._at_zero[:, None]
        return values

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        logs = np.empty(len(offset))
        for chosen, root, moved, log_slope in self._points(anchor, offset):
            logs[chosen] = self.part.log_near(root, moved) + log_slope
        return np.where(anchor + offset > 0, logs, -np.inf)

    @np.errstate(all="ignore")
    def log_density(self, z: Array) -> Array:
        inverse = 1 / self.exponent
        slope = math.log(abs(inverse)) + (inverse - 1) * np.log(z)
        return np.asarray(self.part.log_density(z**inverse) + slope)

    def _points(self, anchor: float, offset: Array) -> list[tuple[Array, float, Array, Array]]:
        """Groups of the points, as the part's anchor and offsets, with the log of the slope."""
        inverse, z = 1 / self.exponent, np.maximum(anchor + offset, 1e-308)
        log_slope = math.log(abs(inverse)) + (inverse - 1) * np.log(z)
        close = abs(offset) < anchor / 2
        moved = z[~close] ** inverse
        log_slope[np.flatnonzero(~close)[(moved < 1e-307) | (moved > _HUGE)]] = -np.inf
        groups = [(~close, 0.0, np.minimum(moved, _HUGE), log_slope[~close])]
        if close.any():
            root = anchor**inverse
            moved = root * np.expm1(np.log1p(offset[close] / anchor) * inverse)
            groups.append((close, root, moved, log_slope[close]))
        return [group for group in groups if group[0].any()]

    def _at_masses(self, anchor: float, offset: Array) -> list[tuple[float, Array]]:
        """Each mass, with the points that are at it. The cdf holds the mass at its own point."""
        found = [
            (point, abs(apart(anchor, point) + offset) <= 2e-15 * min(abs(anchor - point), point))
            for point in self.masses
        ]
        return [(point, at) for point, at in found if at.any()]

    def _at_mass(self, point: float) -> tuple[float, float]:
        _, below, above = self.part.near(point ** (1 / self.exponent), np.array([-1e-300]))[:, 0]
        return above, below

    @cached
    def _at_zero(self) -> Array:
        return np.array([self.onset.density, *self._tails_at_zero])

    @property
    def _tails_at_zero(self) -> Array:
        return self.part.curves(np.zeros(1))[CDF:, 0] if 0 in self.masses else np.array([0.0, 1])

    @property
    def typical(self) -> float:
        return min(max(self._map(self.part.typical), 1e-300), 1e300)

    @property
    def bulk(self) -> tuple[float, float]:
        centre, width = self.part.bulk
        return self._map(centre), width * abs(self.exponent)

    @property
    def onset(self) -> Onset:
        own = self.part.onset if self.exponent > 0 else self.part.decay
        return own.raised(abs(self.exponent))

    @property
    def decay(self) -> Onset:
        own = self.part.decay if self.exponent > 0 else self.part.onset
        return own.raised(abs(self.exponent))

    def log_moments(self, powers: Array) -> Array:
        return self.part.log_moments(powers * self.exponent)


def _onset_at_edge(law: Law) -> Onset:
    """The onset of Z less its least value. Near that, a power is a gain and a product a sum."""
    low = law.outline.low
    match law:
        case _ if not low:
            return law.onset
        case Shifted():
            return _onset_at_edge(law.part)
        case Scaled():
            return _onset_at_edge(law.part).scaled(law.gain)
        case Raised() if law.exponent > 0:
            return _onset_at_edge(law.part).scaled(law.exponent * low / law.part.outline.low)
        case Total() | Multiplied():
            onsets = [_onset_at_edge(part) for part in law.parts]
            if isinstance(law, Multiplied):
                each = zip(onsets, law.parts, strict=True)
                onsets = [onset.scaled(low / part.outline.low) for onset, part in each]
            counted = zip(onsets, law.counts, strict=True)
            return balanced([repeated(x, n, Onset.summed) for x, n in counted], Onset.summed)
    if low in law.masses:
        return Onset(0, math.log(law.masses[low]))
    first = law.table.segments[0]
    centre, end = first.interval.log_distances(np.array([first.peaks[0], first.marks[0]]))[0]
    noise = _TABLE_NOISE * law.accuracy.rtol
    if law.accuracy.coarse:  # nearer the edge, the distance to it is mostly rounding
        end, noise = max(end, math.log(_NEAREST * low)), max(noise, _ROUNDING / _NEAREST)
    return measured_onset(lambda u: law.log_near(low, np.exp(u)) + u, centre, end, noise)
