"""Reads a density that is known only by its values into a table.

Its support is one stretch at first. Each stretch is walked both ways from a point with mass, and is
cut in two wherever a walk meets an edge or a kink.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.tables.reading.flank import Flank
from mealgebra.laws.tables.reading.outward import NEGLIGIBLE_HEIGHT, RTOL, USELESS, Walk
from mealgebra.laws.tables.reading.stretch import OSCILLATING_FLOOR, Break, Ending, Stretch, Trail
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.panels import Function, panels_through
from mealgebra.numerics.roughness import noise_between
from mealgebra.numerics.tolerances import LOG_FLOOR

ALIVE = -620.0  # the least height from which a walk starts
BULK_HEIGHT = -8.0  # a density of ln z that is so high is in the bulk
_LADDER = np.arange(-12.0, 12.5, 1.5) + 0.137  # where a stretch is first asked; off round numbers
_OFF_THE_PEAK = 1.3e-7  # a walk starts beside its seed, which may be on a kink
_SEED_SPAN = 1e-3  # the range over which a seed must be free of noise
_SEEDS_TRIED = 12
_MAX_PANELS = 20_000  # enough for over a thousand kinks
_MAX_ZEROS = 4  # a density with more zeros is taken to touch zero again and again
_ABOVE_FLOOR = 20.0  # within so many nats of a floor, a table may be off by more than _DISAGREES
_NEW_MODE = 10.0  # a rise of so many nats, beyond where a tail has ended, is another mode
_DISAGREES = 1e-5  # a value so far from the table shows that something was stepped over

Tails = Callable[[Array], Array]  # gives the rows CDF and SF


@attrs.frozen
class Samples:
    """The logarithm of a density at some values of z, in order."""

    z: Array = attrs.field(factory=lambda: np.zeros(0))
    logs: Array = attrs.field(factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, log_density: Function, z: Array) -> "Samples":
        z = np.unique(z)
        return cls(z, log_density(z)) if len(z) else cls()

    def __add__(self, other: "Samples") -> "Samples":
        z, places = np.unique(np.append(self.z, other.z), return_index=True)
        return Samples(z, np.append(self.logs, other.logs)[places])

    def __getitem__(self, chosen: Array) -> "Samples":
        return Samples(self.z[chosen], self.logs[chosen])

    @property
    def heights(self) -> Array:
        """The logarithm of the density of ln z, or -inf where there is none."""
        return np.asarray(np.fmax(self.logs + np.log(self.z), -np.inf))


@attrs.frozen
class Loss:
    """The probability that lies beyond a place where the formula fails, and how it fails."""

    probability: float
    place: float
    ending: Ending


_NO_LOSS = Loss(0.0, math.nan, Ending.DIED)


@attrs.frozen
class _Walked:
    """A stretch without a break, and the trails downward and upward from `start`."""

    stretch: Stretch
    start: float
    trails: list[Trail]


@attrs.frozen
class _Part:
    stretch: Stretch
    lower: Flank
    upper: Flank
    segment: Segment


class Reading(Law):
    """`log_density` is NaN where its formula fails. `samples` show where its mass is.

    Panels end at the peaks of the samples, and at the values in `stops`. If the law's own `tails`
    are known, they give the probability beyond where the formula fails. The table is not
    normalised, so that the caller can check it.
    """

    def __init__(
        self,
        log_density: Function,
        support: tuple[float, float],
        samples: Samples,
        stops: Array,
        tails: Tails | None,
        *,
        multiprecision: bool,
    ) -> None:
        self._multiprecision = multiprecision
        self._log_density, self._samples, self._stops = log_density, samples, stops
        self._tails, self._zeros = tails, False
        while (walked := self._stretches(Interval(*support))) is None:
            self._zeros = True
        self._parts = [self._part(stretch) for stretch in walked]

    def _stretches(self, support: Interval) -> list[_Walked] | None:
        """Those with mass, in order; None if there are too many zeros to make a break of each."""
        self.breaks: list[Break] = []
        walked, pending, panels = [], [support], 0
        while pending:
            interval = pending.pop()
            found = self._walk(Stretch(self._log_density, interval))
            if isinstance(found, Break):
                self.breaks.append(found)
                pending += [Interval(found.z, interval.high), Interval(interval.low, found.z)]
            elif found:
                walked.append(found)
                panels += sum(len(trail.pieces) for trail in found.trails)
            if not self._zeros and sum(point.is_zero for point in self.breaks) > _MAX_ZEROS:
                return None
            if panels + len(self.breaks) > _MAX_PANELS:
                raise AccuracyError(
                    "Smooth the density, or give samples of it to me.fit: it has too many kinks, "
                    f"jumps or zeros for {_MAX_PANELS} panels"
                )
        return walked

    def _walk(self, stretch: Stretch) -> _Walked | Break | None:
        """The stretch from end to end; or a break inside it; or None if it has no mass."""
        u, heights = self._seen(stretch)
        if not (heights > ALIVE).any():
            return None
        start = _start(stretch, u, heights)
        stops = np.append(u[_are_peaks(heights)], stretch.interval.place(self._stops))
        stops = stops[np.isfinite(stops) & (abs(stops - start) > 2 * _OFF_THE_PEAK)] + _OFF_THE_PEAK
        trails = []
        for sign in (-1, 1):
            trail = Walk(
                stretch, start, sign, stops, zeros=self._zeros, multiprecision=self._multiprecision
            ).run()
            if isinstance(trail, Break):
                return trail
            if valley := _valley(stretch, trail, sign, u, heights):
                return valley
            trails.append(trail)
        return _Walked(stretch, start, trails) if any(trail.pieces for trail in trails) else None

    def _seen(self, stretch: Stretch) -> tuple[Array, Array]:
        """The coordinates and heights of the samples in a stretch; more if none is in the bulk."""
        interval, samples = stretch.interval, self._samples
        samples = samples[(samples.z > interval.low) & (samples.z < interval.high)]
        if not (samples.heights > BULK_HEIGHT).any() and (interval.low or interval.bounded):
            ladder = _LADDER if interval.bounded else _LADDER[_LADDER < 1] + math.log(interval.low)
            samples += Samples.of(self._log_density, stretch.value(ladder))
        u, (lowest, highest) = interval.place(samples.z), stretch.limits
        heights = np.fmax(samples.logs + interval.log_stretch(*interval.log_distances(u)), -np.inf)
        inside = (u > lowest) & (u < highest)
        return u[inside], heights[inside]

    def _part(self, walked: _Walked) -> _Part:
        """The segment of two trails. Its lines fall as a series or the law's own tails say."""
        stretch, (down, up) = walked.stretch, walked.trails
        lower, upper = Flank(stretch, walked.start, -1, down), Flank(stretch, walked.start, 1, up)
        pieces = [*lower.pieces[::-1], *upper.pieces]
        panels = panels_through(
            np.array([pieces[0].low, *(piece.high for piece in pieces)]),
            np.column_stack([piece.values for piece in pieces]),
            np.array([piece.error for piece in pieces]),
            np.array([piece.level for piece in pieces]),
        )
        rise, fall = lower.power, upper.power
        if self._tails:
            edges = panels.edges[[0, -1]]
            (first, last), (below, above) = panels(edges), self._tails(stretch.value(edges))
            rise, fall = lower.fall_for(first, below[0]), upper.fall_for(last, above[1])
        own = panels.end_slopes
        panels = panels.with_end_slopes(
            own[0] if rise is None else rise, own[1] if fall is None else -fall
        )
        return _Part(stretch, lower, upper, Segment(stretch.interval, panels))

    @cached
    def total(self) -> float:
        """The probability, which is infinite if a tail does not fall."""
        slopes = [part.segment.height.end_slopes for part in self._parts]
        if not all(rise > 0 > fall for rise, fall in slopes):
            return math.inf
        return math.fsum(part.segment.mass for part in self._parts)

    @cached
    def noise(self) -> float:
        """The error of the panels, as a mean that is weighted by their probability."""
        pieces = [piece for _, flank in self._flanks for piece in flank.pieces]
        weights = [np.exp(piece.heights).mean() * (piece.high - piece.low) for piece in pieces]
        if not 0 < sum(weights) < math.inf:
            return 0.0
        return float(np.average([piece.error for piece in pieces], weights=weights))

    @cached
    def _flanks(self) -> list[tuple[float, Flank]]:
        """Each flank, after the last value at which its formula was read."""
        return [
            (part.stretch.value_at(flank.last), flank)
            for part in self._parts
            for flank in (part.lower, part.upper)
        ]

    @cached
    def greatest_loss(self) -> Loss:
        losses = [
            Loss(flank.lost, z, flank.ending) for z, flank in self._flanks if not flank.is_at_edge
        ]
        return max(losses, key=lambda loss: loss.probability, default=_NO_LOSS)

    @property
    def too_slow_from(self) -> float | None:
        """The value at which the clock ended a tail, if it did."""
        return next((z for z, flank in self._flanks if flank.ending is Ending.TOO_SLOW), None)

    @property
    def first_failure(self) -> float | None:
        """The least sample at which the formula has gone from a number to none."""
        failed = np.isnan(self._samples.logs)
        places = self._samples.z[1:][failed[1:] & ~failed[:-1]]
        return float(places[0]) if len(places) else None

    @property
    def has_no_numbers(self) -> bool:
        """Whether the formula has failed at every sample."""
        return bool(len(self._samples.z)) and bool(np.isnan(self._samples.logs).all())

    @property
    def legible(self) -> tuple[float, float]:
        """The range outside which the formula's values are only noise."""
        if not self._parts:
            return 0.0, math.inf
        (low, lower), (high, upper) = self._flanks[0], self._flanks[-1]
        return (
            low if lower.ending is Ending.NOISE else 0.0,
            high if upper.ending is Ending.NOISE else math.inf,
        )

    @property
    def outline(self) -> Outline:
        intervals = [part.stretch.interval for part in self._parts]
        return Outline(tuple(sorted({end for x in intervals for end in (x.low, x.high)})))

    @cached
    def table(self) -> Table:
        segments = [part.segment for part in self._parts]
        bare = Table(segments, {}, Accuracy())
        floors = [LOG_FLOOR, OSCILLATING_FLOOR if self._zeros else LOG_FLOOR]
        for place, (z, flank) in enumerate(self._flanks):
            if place == 0:
                floors[0] = max(floors[0], flank.floor)
            elif place == len(self._flanks) - 1:
                floors[1] = max(floors[1], flank.floor)
            elif not flank.is_at_edge:  # beside an inner break, no tail is small
                side = 1 if z > bare.bulk[0] else 0
                floors[side] = max(floors[side], flank.floor)
        accuracy = Accuracy(
            rtol=max(RTOL, 10 * self.noise, 10 * self.greatest_loss.probability),
            floors=(floors[0], floors[1]),
            coarse=any(flank.is_at_edge and flank.power is None for _, flank in self._flanks),
            zeros=self._zeros,
        )
        return Table(segments, {}, accuracy)

    @property
    def typical(self) -> float:
        return self.table.bulk[0]

    @property
    def onset(self) -> Onset:
        part = self._parts[0]
        if part.stretch.interval.low:
            return NEVER
        return part.lower.onset(part.segment)

    @property
    def decay(self) -> Onset:
        part = self._parts[-1]
        if part.stretch.interval.bounded:
            return NEVER
        return part.upper.onset(part.segment)

    def overlooked(self, samples: Samples) -> Array:
        """The values at which these samples most contradict the table, one in each run of them."""
        low, high = self.legible
        samples = samples[(samples.z > low) & (samples.z < high) & ~np.isnan(samples.logs)]
        tabled = self.table.log_density(0, samples.z) + np.log(samples.z)
        larger = np.maximum(samples.heights, tabled)
        misses = abs(np.maximum(samples.heights, ALIVE) - np.maximum(tabled, ALIVE))
        # Near and past a floor the table is a guess, and only a mode far above it counts.
        guessed = larger < max(self.table.accuracy.floors) + _ABOVE_FLOOR
        if any(flank.ending is Ending.FADED for _, flank in self._flanks):
            tabled = np.maximum(tabled, OSCILLATING_FLOOR)  # its turns go on below that
        misses[guessed & (samples.heights < tabled + _NEW_MODE)] = 0
        wrong = np.flatnonzero(misses > _DISAGREES + 100 * self.noise)
        runs = np.split(wrong, np.flatnonzero(np.diff(wrong) > 1) + 1)
        return np.array([samples.z[run[larger[run].argmax()]] for run in runs if len(run)])


def is_clean(height: Function, u: float) -> bool:
    """Whether the formula has digits on either side of this coordinate."""
    return any(noise_between(height, u, u + span) < USELESS for span in (_SEED_SPAN, -_SEED_SPAN))


def _are_peaks(heights: Array) -> Array:
    rises = np.diff(np.maximum(heights, ALIVE), prepend=ALIVE, append=ALIVE) > 0
    return np.asarray(rises[:-1] & ~rises[1:])


def _start(stretch: Stretch, u: Array, heights: Array) -> float:
    """A coordinate with much mass, where the formula has digits.

    Near zero, the noise of terms that cancel can look like mass. So of the peaks that are high
    enough to be the bulk, the last comes first.
    """
    bulks = np.flatnonzero(_are_peaks(heights) & (heights > BULK_HEIGHT))[::-1]
    highest = np.argsort(-heights)[: np.count_nonzero(heights > ALIVE)]
    seeds = u[np.append(bulks, highest)[:_SEEDS_TRIED]] + _OFF_THE_PEAK
    return float(next((seed for seed in seeds if is_clean(stretch.height, seed)), seeds[0]))


def _valley(stretch: Stretch, trail: Trail, sign: int, u: Array, heights: Array) -> Break | None:
    """A break where a density that has underflowed is lowest, if it comes back beyond that."""
    if not trail.pieces:
        return None
    piece = trail.pieces[-1]
    end, level = (piece.high, piece.heights[-1]) if sign > 0 else (piece.low, piece.heights[0])
    if trail.ending is Ending.FADED:
        level = OSCILLATING_FLOOR
    beyond = sign * u > sign * end
    revived = beyond & (heights > max(level + _NEW_MODE, ALIVE))
    if level > NEGLIGIBLE_HEIGHT or not revived.any():
        return None
    nearest = sign * (sign * u[revived]).min()
    between = np.linspace(end, nearest, 9)[:-1]
    lowest = between[np.fmax(stretch.height(between), -np.inf).argmin()]
    return Break(stretch.value_at(lowest))
