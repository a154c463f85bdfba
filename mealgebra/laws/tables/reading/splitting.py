"""Splits the support of a given density into intervals on which it is smooth, and reads each.

The support is one interval at first. An interval is read both ways from a sample with much mass.
If either side meets a break, its panels are dropped and the two halves are read anew: each half has
a coordinate of its own, in which a power at the break is a straight line.
"""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import OSCILLATING_FLOOR
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.reading.edges_and_kinks import NEGLIGIBLE_HEIGHT, DensityBreak
from mealgebra.laws.tables.reading.given_density import (
    LEAST_HEIGHT,
    DensityOnInterval,
    DensitySamples,
    GivenDensity,
)
from mealgebra.laws.tables.reading.outward import read_side
from mealgebra.laws.tables.reading.sides import Ending, Heading, ReadSide

# A rise of so many nats, beyond where a tail has ended, is another mode.
NEW_MODE_RISE = 10.0

# Enough for over a thousand kinks.
_MAX_READING_PANELS = 20_000
# A density with more zeros is taken to touch zero again and again, and they are made no breaks.
_MAX_ZERO_BREAKS = 4
# A sample of this height is in the bulk.
_BULK_HEIGHT = -8.0
# The coordinates at which an interval without such a sample is asked. They avoid round numbers.
_EXTRA_SAMPLES = np.arange(-12.0, 12.5, 1.5) + 0.137
# Panels start and stop so far beside a peak, as the peak may be a kink.
_BESIDE_PEAK = 1.3e-7
# Each try costs calls. If none of so many points has digits, the first is taken all the same.
_STARTS_TRIED = 12
# How many points are tried for the lowest place between two modes.
_VALLEY_POINTS = 8


@attrs.frozen
class ReadInterval:
    """An interval without a break, as the two sides of one starting point."""

    lower: ReadSide
    upper: ReadSide

    @property
    def panel_count(self) -> int:
        return len(self.lower.panels) + len(self.upper.panels)


@attrs.frozen
class SplitSupport:
    """The intervals that have mass, in order. With `zeros`, the density touches zero in them."""

    intervals: list[ReadInterval]
    breaks: list[DensityBreak]
    zeros: bool


def split_support(density: GivenDensity, samples: DensitySamples, stops: Array) -> SplitSupport:
    """Panels end at the peaks of the samples, and at the values of z in `stops`."""
    split = _split(density, samples, stops, zeros=False)
    if _has_many_zeros(split.breaks):
        return _split(density, samples, stops, zeros=True)
    return split


def _has_many_zeros(breaks: list[DensityBreak]) -> bool:
    return len([point for point in breaks if point.is_zero]) > _MAX_ZERO_BREAKS


def _split(
    density: GivenDensity, samples: DensitySamples, stops: Array, *, zeros: bool
) -> SplitSupport:
    """Without `zeros`, it is left unfinished once it has met many."""
    intervals: list[ReadInterval] = []
    breaks: list[DensityBreak] = []
    pending = [density.support]  # a stack, with the lowest interval on top
    panel_count = 0
    while pending:
        interval = pending.pop()
        found = _read_interval(DensityOnInterval(density, interval), samples, stops, zeros=zeros)
        if isinstance(found, DensityBreak):
            breaks.append(found)
            pending += [Interval(found.z, interval.high), Interval(interval.low, found.z)]
        elif found is not None:
            intervals.append(found)
            panel_count += found.panel_count
        if not zeros and _has_many_zeros(breaks):
            break
        if panel_count + len(breaks) > _MAX_READING_PANELS:
            raise AccuracyError(
                "Smooth the density, or give samples of it to me.fit: it has too many kinks, "
                f"jumps or zeros for {_MAX_READING_PANELS} panels"
            )
    return SplitSupport(intervals, breaks, zeros)


def _read_interval(
    density: DensityOnInterval, samples: DensitySamples, stops: Array, *, zeros: bool
) -> ReadInterval | DensityBreak | None:
    """The interval from end to end; or a break inside it; or None if it has no mass."""
    u, heights = _samples_inside(density, samples)
    if not (heights > LEAST_HEIGHT).any():
        return None
    start = _starting_point(density, u, heights)
    peaks = np.append(u[_are_peaks(heights)], density.interval.place(stops))
    peaks = peaks[np.isfinite(peaks) & (abs(peaks - start) > 2 * _BESIDE_PEAK)]
    sides = {}
    for heading in (Heading.DOWN, Heading.UP):
        side = read_side(density, start, heading, peaks + _BESIDE_PEAK, zeros=zeros)
        if isinstance(side, DensityBreak):
            return side
        if valley := _valley_beyond(side, u, heights):
            return valley
        sides[heading] = side
    read = ReadInterval(lower=sides[Heading.DOWN], upper=sides[Heading.UP])
    return read if read.panel_count else None


def _samples_inside(density: DensityOnInterval, samples: DensitySamples) -> tuple[Array, Array]:
    """The coordinates and heights of the samples in an interval; more if none is in the bulk."""
    interval = density.interval
    samples = samples.between(interval.low, interval.high)
    if not (samples.heights > _BULK_HEIGHT).any():
        samples += DensitySamples.of(density.given, density.z_of(_extra_coordinates(interval)))
    u = interval.place(samples.z)
    heights = np.fmax(samples.logs + density.interval.log_stretch_at(u), -np.inf)
    inside = (u > density.least_u) & (u < density.greatest_u)
    return u[inside], heights[inside]


def _extra_coordinates(interval: Interval) -> Array:
    if interval.bounded:
        return _EXTRA_SAMPLES
    if interval.low:  # only up to a few times its low end, as the formula may be slow further out
        return _EXTRA_SAMPLES[_EXTRA_SAMPLES < 1] + math.log(interval.low)
    return np.zeros(0)  # the whole line has no scale of its own, and is left to the scans


def _are_peaks(heights: Array) -> Array:
    levels = np.maximum(heights, LEAST_HEIGHT)
    rises = np.diff(levels, prepend=LEAST_HEIGHT, append=LEAST_HEIGHT) > 0
    return np.asarray(rises[:-1] & ~rises[1:])


def _starting_point(density: DensityOnInterval, u: Array, heights: Array) -> float:
    """A coordinate with much mass, where the formula has digits.

    Near zero, the noise of terms that cancel can look like mass. So the peaks in the bulk are tried
    from the last to the first, and then the other samples from the highest down.
    """
    bulk_peaks = np.flatnonzero(_are_peaks(heights) & (heights > _BULK_HEIGHT))
    by_height = np.argsort(-heights)[: np.count_nonzero(heights > LEAST_HEIGHT)]
    candidates = u[np.append(bulk_peaks[::-1], by_height)[:_STARTS_TRIED]] + _BESIDE_PEAK
    for candidate in candidates:
        if density.has_digits_at(candidate):
            return float(candidate)
    return float(candidates[0])


def _valley_beyond(side: ReadSide, u: Array, heights: Array) -> DensityBreak | None:
    """A break where a density that has died away is lowest, if samples show that it comes back."""
    if not side.panels:
        return None
    level = OSCILLATING_FLOOR if side.ending is Ending.FADED else side.panels[-1].outer_height
    outward = side.heading * u
    is_beyond = outward > side.heading * side.last_u
    is_back = is_beyond & (heights > max(level + NEW_MODE_RISE, LEAST_HEIGHT))
    if level > NEGLIGIBLE_HEIGHT or not is_back.any():
        return None
    nearest = side.heading * outward[is_back].min()
    between = np.linspace(side.last_u, nearest, _VALLEY_POINTS, endpoint=False)
    lowest = between[np.fmax(side.density.height(between), -np.inf).argmin()]
    return DensityBreak(side.density.z_at(lowest))
