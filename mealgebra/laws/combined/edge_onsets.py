"""The onset of Z less its least value, which a shift of Z down to zero needs."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import measured_onset
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.tolerances import FEW_ROUNDINGS

_TABLE_NOISE_OVER_RTOL = 10
# Nearer than this to the edge of a coarse law, relative to that edge, a distance is mostly noise.
_NEAREST_TO_COARSE_EDGE = 1e-8


class EdgeFromParts(Law):
    """A law whose onset at its least value follows from those of its parts at theirs."""

    def onset_from_edges(self) -> Onset:
        """It is asked only if that value is positive."""
        raise self.undefined("onset_from_edges")


def onset_at_edge(law: Law) -> Onset:
    """Derived where the law can do that, and otherwise measured."""
    if law.outline.low == 0:
        return law.onset
    return law.onset_from_edges() if isinstance(law, EdgeFromParts) else measured_at_edge(law)


def measured_at_edge(law: Law) -> Onset:
    """From the mass at the edge, or else from the density between there and its first peak."""
    edge = law.outline.low
    if edge in law.masses:
        return Onset(power=0, log_coefficient=math.log(law.masses[edge]))
    first = law.table.segments[0]
    peak_and_end = np.array([first.peaks[0], first.marks[0]])
    (log_to_peak, log_to_end), _ = first.interval.log_distances(peak_and_end)
    noise = _TABLE_NOISE_OVER_RTOL * law.accuracy.rtol
    if law.accuracy.coarse:
        log_to_end = max(log_to_end, math.log(_NEAREST_TO_COARSE_EDGE * edge))
        noise = max(noise, FEW_ROUNDINGS / _NEAREST_TO_COARSE_EDGE)

    def log_height(log_distance: Array) -> Array:
        return np.asarray(law.log_near(edge, np.exp(log_distance)) + log_distance)

    return measured_onset(log_height, log_to_peak, log_to_end, noise)
