"""A stretch of a law on which its density is smooth."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.measured_onsets import simplest
from mealgebra.laws.outline import apart
from mealgebra.numerics.adaptive import integrate_logs, panels_between
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.panels import Panels

FAR = np.array([5, 40, 400, 40_000.0])  # how far along a straight line an integral is cut
_CELL_TERMS = 13
_CELL_NODES = np.cos(np.pi * (np.arange(_CELL_TERMS) + 0.5) / _CELL_TERMS)
_TO_CELL = np.linalg.inv(np.vander(_CELL_NODES))
_SAMPLED = np.linspace(0, 1, 32, endpoint=False)


@attrs.frozen
class Interval:
    """The values from `low` to `high`, stretched over the whole line.

    The coordinate is u = ln(z - low) - ln(high - z), without the second term if `high` is
    infinite. So a density that meets an end as a power has a straight logarithm there. A point is
    given by its distances from the two ends, or as an anchor and an offset, which keeps its digits.
    """

    low: float
    high: float

    @property
    def bounded(self) -> bool:
        return self.high < math.inf

    def distances(self, anchor: float, offset: Array) -> tuple[Array, Array]:
        return apart(anchor, self.low) + offset, -apart(anchor, self.high) - offset

    def coordinate(self, left: Array, right: Array) -> Array:
        """Infinite outside the interval."""
        u = np.log(np.maximum(left, 0))
        return np.asarray(u - np.log(np.maximum(right, 0)) if self.bounded else u)

    def place(self, z: Array) -> Array:
        return self.coordinate(*self.distances(0, z))

    def log_distances(self, u: Array) -> tuple[Array, Array]:
        if not self.bounded:
            return u, np.full(u.shape, np.inf)
        width = math.log(self.high - self.low)
        return width - log_add(-u, 0), width - log_add(u, 0)

    def log_stretch(self, log_left: Array, log_right: Array) -> Array:
        """The logarithm of dz/du."""
        return log_left + log_right - math.log(self.high - self.low) if self.bounded else log_left

    def log_value(self, u: Array) -> Array:
        log_left = self.log_distances(u)[0]
        return log_add(log_left, math.log(self.low)) if self.low else log_left


@attrs.frozen(eq=False, slots=False)
class Segment(Caching):
    """`height` is the logarithm of the density of the interval's coordinate.

    One that is only `moved` from another, by so much of the coordinate, shares its work.
    """

    interval: Interval
    height: Panels
    moved: "tuple[Segment, float] | None" = None

    def scaled(self, gain: float, log_weight: float = 0) -> "Segment":
        interval = Interval(self.interval.low * gain, self.interval.high * gain)
        shift = 0 if interval.bounded else math.log(gain)
        source, before = self.moved or (self, 0)
        moved = None if log_weight else (source, before + shift)
        return Segment(interval, self.height.moved(shift, log_weight), moved)

    def onto(self, interval: Interval) -> "Segment":
        """The same shape and mass between other ends: shifted, and stretched if it is bounded."""
        return Segment(interval, self.height, self.moved or (self, 0))

    @np.errstate(all="ignore")
    def log_density(self, anchor: float, offset: Array) -> Array:
        left, right = self.interval.distances(anchor, offset)
        stretch = self.interval.log_stretch(np.log(left), np.log(right))
        logs = self.height(self.interval.coordinate(left, right)) - stretch
        return np.where((left > 0) & (right > 0), logs, -np.inf)

    @cached
    def _sampled(self) -> tuple[Array, Array]:
        edges = self.height.edges
        u = np.append((edges[:-1, None] + np.diff(edges)[:, None] * _SAMPLED).ravel(), edges[-1])
        return u, self.height(u)

    @cached
    def peaks(self) -> Array:
        """The coordinates of the local maxima, the highest first."""
        if self.moved:
            return self.moved[0].peaks + self.moved[1]
        u, heights = self._sampled
        steps = np.diff(heights, prepend=-np.inf, append=-np.inf)
        found = np.flatnonzero((steps[:-1] > 0) & (steps[1:] <= 0))
        return np.asarray(u[found[np.argsort(-heights[found])]])

    @cached
    def marks(self) -> Array:
        """Coordinates between which the height is one polynomial, and largest at an end."""
        if self.moved:
            return self.moved[0].marks + self.moved[1]
        edges, peaks = self.height.edges, self.peaks
        return np.sort(
            np.concatenate([edges, peaks[self.height(peaks) > self._at_edges(peaks) + 1]])
        )

    def _at_edges(self, u: Array) -> Array:
        edges = self.height.edges
        place = np.clip(edges.searchsorted(u), 1, len(edges) - 1)
        return np.asarray(np.maximum(self.height(edges[place - 1]), self.height(edges[place])))

    @cached
    def kinked(self) -> bool:
        """Whether the height may jump or turn where two panels meet."""
        edges = self.height.edges[1:-1]
        before, after = (
            np.array([f(edges + step) for f in (self.height, self.height.slope)])
            for step in (-1e-9, 1e-9)
        )
        return bool((abs(before - after) > 1e-5 * (1 + abs(before[1]))).any())

    def kinks(self, width: float, share: float = 1e-4) -> list[float]:
        """The values towards which panels had to shrink, for a law whose ln z has this width."""
        edges = self.height.edges
        sizes = np.diff(edges)
        tiny = np.flatnonzero(sizes < share * min(width, 1))
        found = []
        for run in np.split(
            tiny, np.flatnonzero(np.diff(edges[tiny]) > 10 * share * min(width, 1)) + 1
        ):
            if len(run) > 1 and run[0] > 0 and run[-1] < len(sizes) - 1:
                i = run[sizes[run].argmin()]
                low, high = np.exp(self.interval.log_value(edges[i : i + 2]))
                found.append(simplest((low + high) / 2, 2 * (high - low) + 1e-15 * high))
        return found

    @cached
    def cuts(self) -> Array:
        """The marks, and some far along the straight lines."""
        return np.concatenate([self.marks[0] - FAR[::-1], self.marks, self.marks[-1] + FAR])

    @cached
    def log_mass(self) -> float:
        if self.moved:
            return self.moved[0].log_mass
        logs = integrate_logs(lambda _, u: self.height.along(u), panels_between(self.cuts[None]), 1)
        return float(logs[0, 0])

    def dies_away(self, negligible: float) -> bool:
        """Whether both straight lines fall, and hold no more than this beyond the last cuts."""
        rise, fall = self.height.end_slopes
        if not rise > 0 > fall:
            return False
        beyond = self.height(self.cuts[[0, -1]]) - np.log([rise, -fall])
        return bool(beyond.max() < math.log(negligible))

    @property
    def mass(self) -> float:
        return math.exp(self.log_mass) if self.log_mass < 700 else math.inf

    @np.errstate(all="ignore")
    def curves(self, left: Array, right: Array) -> Array:
        """The density, and the mass on each side within the segment, for points inside it."""
        edges, middles, scales, terms, below, above = self._cells
        u = self.interval.coordinate(left, right)
        cell = np.clip(edges.searchsorted(u) - 1, 0, len(middles) - 1)
        x = np.clip((u - middles[cell]) * scales[cell], -1, 1)
        partial = terms[0].take(cell) * x
        for row in terms[1:]:
            partial += row.take(cell)
            partial *= x
        values = np.array([u, below[cell] + partial, above[cell] - partial])
        heights = self.height(np.clip(u, -1e9, 1e9))
        values[0] = np.exp(heights - self.interval.log_stretch(np.log(left), np.log(right)))
        rise, fall = self.height.end_slopes
        for row, beyond, slope in ((1, u < edges[0], rise), (2, u > edges[-1], -fall)):
            if beyond.any():
                tail = np.exp(heights[beyond]) / slope
                values[row, beyond], values[3 - row, beyond] = tail, below[0] + above[0] - tail
        if not left.all():
            at_end = math.exp(min(self._log_density_at_low, 700)) if abs(rise - 1) < 1e-7 else 0
            values[0, left == 0] = np.inf if rise < 1 - 1e-7 else at_end
        return np.asarray(np.maximum(values, 0))

    @property
    def _log_density_at_low(self) -> float:
        u = self.height.edges[:1]
        return float(
            (self.height(u) - self.interval.log_stretch(*self.interval.log_distances(u)))[0]
        )

    @cached
    def _cells(self) -> tuple[Array, ...]:
        """Cells so short that the density is a polynomial on each, with its running integrals.

        Each tail is summed from its own end. The integrals run from the middle of a cell.
        """
        if self.moved:
            (edges, middles, *rest), shift = self.moved[0]._cells, self.moved[1]
            return edges + shift, middles + shift, *rest
        u, heights = self._sampled
        plain = self.height.levels is not None
        change = np.minimum(abs(np.diff(heights)), 0.25 if plain else 400) + 6 * _SAMPLED[1]
        progress = np.append(0, np.cumsum(change))
        edges = np.interp(np.linspace(0, progress[-1], int(progress[-1] / 1.2) + 2), progress, u)
        edges = np.union1d(edges, self.height.edges)
        half = np.diff(edges) / 2
        middles = edges[:-1] + half
        density = np.exp(self.height.along(middles + half * _CELL_NODES[:, None])) * half
        terms = _TO_CELL @ (density - density[_CELL_TERMS // 2])
        terms[-1] += density[_CELL_TERMS // 2]
        powers = np.arange(_CELL_TERMS, 0, -1)
        terms /= powers[:, None]
        first, second = -((-1.0) ** powers) @ terms, terms.sum(0)
        ends = np.exp(self.height(edges[[0, -1]])) / np.abs(self.height.end_slopes)
        below = np.cumsum(np.append(ends[0], first + second))[:-1] + first
        above = np.cumsum(np.append(ends[1], (first + second)[::-1]))[-2::-1] + second
        return edges, middles, 1 / half, terms, below, above
