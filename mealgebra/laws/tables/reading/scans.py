"""Looks for the mass of a density that has no cdf, by sampling it on grids in dB."""

import math
import time
from collections.abc import Iterator

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.reading.given_density import (
    DensityOnInterval,
    DensitySamples,
    GivenDensity,
)
from mealgebra.laws.tables.reading.readout import Reading

# Distances from the low end of the support, in dB. They avoid round numbers, where kinks lie.
_FIRST_SCAN_DB = np.arange(-170, 200, 5) + 0.37
_FURTHER_SCANS_DB = (
    np.arange(-300, 300, 1.5) + 0.137,
    np.arange(-200, 200, 0.1) + 0.0137,
    np.concatenate([np.arange(-1000, -300, 5), np.arange(300, 1001, 5)]) + 0.37,
    np.arange(-160, 160, 0.01) + 0.0037,
)
# The range that is asked in one call, which is how far a scan can overshoot.
_DB_PER_CALL = 10.0

# A height above this is mass, and not the noise of a formula.
_SEEN_HEIGHT = -30.0
# A density below this height has died away.
_DEAD_HEIGHT = -80.0
# So many values in a row without density are the end of a law.
_VALUES_PAST_AN_EDGE = 3
# Below this z, what looks like a law with sharp edges may be terms that cancel.
_CANCELS_BELOW = 1e-6
# So many of the last samples with mass are tried for digits.
_SAMPLES_TRIED_FOR_DIGITS = 3

# A total so near to one may come from constants that were rounded.
_ROUNDED_CONSTANTS = 1e-9
# One that is short by less than this comes from the rounding of doubles.
_ROUNDED_DOUBLES = 1e-13
# No gap that was stepped over explains so large a total.
_HOPELESS_TOTAL = 1.1

# One value may take a microsecond or a minute, so no count of calls bounds the work. All scans of a
# formula of one number take a tenth of this in `math`, and a quarter in mpmath.
_MAX_SCAN_SECONDS = 5.0


def first_scan(density: GivenDensity) -> DensitySamples:
    """Samples from small values upward, until the density has been seen and has died away.

    Series converge quickly at small arguments, so no formula is slow on the way there.
    """
    samples = DensitySamples()
    for z in _in_calls(_FIRST_SCAN_DB, density.support):
        samples += DensitySamples.of(density, z)
        if _has_ended(samples) and _has_true_mass(density, samples):
            break
    return samples


def _has_ended(samples: DensitySamples) -> bool:
    """Whether the density has died away, or has stopped at an edge.

    Noise is either large or exactly zero, so it cannot pass for the first.
    """
    heights = samples.heights
    finite = heights[heights > -np.inf]
    if len(finite) and finite[-1] < _DEAD_HEIGHT:
        return True
    has_stopped = (heights[-_VALUES_PAST_AN_EDGE:] == -np.inf).all()
    return bool(has_stopped and samples.z[-1] > _CANCELS_BELOW)


def _has_true_mass(density: GivenDensity, samples: DensitySamples) -> bool:
    """Whether the last mass that was seen is more than noise."""
    whole_line = DensityOnInterval(density, Interval(0, math.inf))
    last_seen = samples.z[samples.heights > _SEEN_HEIGHT][-_SAMPLES_TRIED_FOR_DIGITS:]
    return any(whole_line.has_digits_at(u) for u in np.log(last_seen)[::-1])


class FurtherScans:
    """Ever finer scans, for as long as probability is missing. Each is made once.

    If the clock cuts one short, they are `out_of_time`. The user must then be told, so that what
    passes in silence is the same on any machine.
    """

    def __init__(self, density: GivenDensity) -> None:
        self._density = density
        self._scans_made = 0
        self._fails_from = math.inf  # further out, the formula may hang
        self.out_of_time = False

    def more_samples(self, reading: Reading) -> Iterator[DensitySamples]:
        deadline = time.thread_time() + _MAX_SCAN_SECONDS
        for decibels in _scans_called_for(reading)[self._scans_made :]:
            self._scans_made += 1
            yield self._scan(decibels, deadline)

    def _scan(self, decibels: Array, deadline: float) -> DensitySamples:
        samples = DensitySamples()
        for z in _in_calls(decibels, self._density.support):
            if z[0] > self._fails_from:
                break
            if time.thread_time() > deadline:
                self.out_of_time = True
                break
            found = DensitySamples.of(self._density, z)
            if found.all_failed and (samples.heights > _SEEN_HEIGHT).any():
                self._fails_from = z[0]
            samples += found
        return samples


def _scans_called_for(reading: Reading) -> tuple[Array, ...]:
    """All of them if the total is off, and the coarsest if it is only a trace short."""
    if not abs(reading.total - 1) <= _ROUNDED_CONSTANTS + reading.total_doubt:
        return _FURTHER_SCANS_DB if reading.total < _HOPELESS_TOTAL else ()
    if 1 - reading.total > _ROUNDED_DOUBLES + reading.total_doubt:
        return _FURTHER_SCANS_DB[:1]
    return ()


def _in_calls(decibels: Array, support: Interval) -> list[Array]:
    """The values of z of a scan, from small to large, in one array for each call."""
    z = support.low + 10 ** (decibels / 10)
    inside = (z > support.low) & (z < support.high)
    starts = np.flatnonzero(np.diff(decibels[inside] // _DB_PER_CALL)) + 1
    return [part for part in np.split(z[inside], starts) if len(part)]
