"""Reads a density again for as long as samples show that the last reading missed something.

Panels grow where the density is smooth, and can step over a narrow peak or a gap. A search for
those only says where to look. What decides is whether the formula's own values there agree with the
table.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import OSCILLATING_FLOOR
from mealgebra.laws.tables.reading.given_density import LEAST_HEIGHT, DensitySamples, GivenDensity
from mealgebra.laws.tables.reading.readout import Reading
from mealgebra.laws.tables.reading.splitting import NEW_MODE_RISE

# Each reading takes in all that the last one missed, so a few are enough.
_MAX_READINGS = 8
# A height that is so far from the table, on top of so many times the table's own mean error, shows
# that something was stepped over.
_LEAST_DISAGREEMENT = 1e-5
_ERRORS_TO_DISAGREE = 100
# Within so many nats of a floor, a table may be off by more than that.
_GUESSED_ABOVE_FLOOR = 20.0

# Gives sets of further samples, for as long as it finds fault with a reading.
MoreSamples = Callable[[Reading], Iterator[DensitySamples]]


def readings(
    density: GivenDensity, samples: DensitySamples, more_samples: MoreSamples
) -> Iterator[Reading]:
    """One reading after another. The last is the best, and its total still has to be checked."""
    stops = np.zeros(0)
    for _ in range(_MAX_READINGS):
        reading = Reading(density, samples, stops)
        yield reading
        further = more_samples(reading)
        while True:
            new_stops = np.setdiff1d(_disagreements(reading, samples), stops)
            if len(new_stops):
                break
            found = next(further, None)
            if found is None:
                return
            samples += found
        stops = np.append(stops, new_stops)


def _disagreements(reading: Reading, samples: DensitySamples) -> Array:
    """The values of z at which samples contradict the table: the highest in each run of them."""
    samples = samples.between(reading.legible.low, reading.legible.high)
    samples = samples[~np.isnan(samples.logs)]
    sampled = samples.heights
    tabled = reading.table.log_density(0, samples.z) + np.log(samples.z)
    higher = np.maximum(sampled, tabled)
    difference = abs(np.maximum(sampled, LEAST_HEIGHT) - np.maximum(tabled, LEAST_HEIGHT))
    differs = difference > _LEAST_DISAGREEMENT + _ERRORS_TO_DISAGREE * reading.mean_error

    # Near and past a floor the table is a guess, and only a mode far above it counts.
    is_guessed = higher < max(reading.table.accuracy.floors) + _GUESSED_ABOVE_FLOOR
    if reading.has_faded:
        tabled = np.maximum(tabled, OSCILLATING_FLOOR)  # its turns go on below that
    is_excused = is_guessed & (sampled < tabled + NEW_MODE_RISE)

    wrong = np.flatnonzero(differs & ~is_excused)
    runs = np.split(wrong, np.flatnonzero(np.diff(wrong) > 1) + 1)
    return np.array([samples.z[run[higher[run].argmax()]] for run in runs if len(run)])
