"""Finds how far a logarithm that falls away on both sides must be followed.

1. Probe it at distances from the centre that double, out to the limits.
2. On each side, close in on the outermost place where it falls to the floor.
3. Keep, as the first edges of panels, the probes between those two ends that are of use.

An end need only be rough, and a call of the function can cost a whole quadrature. So step 2 asks
for ten points on each side in one call, which is usually its only one. With `roots.crossing` the
whole search takes 8 calls instead of 2, and two to three times as long.
"""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.chebyshev_panels import Function

_PROBE_DISTANCES = 2.0 ** np.arange(64)  # in first steps
_FIRST_STEP_IN_WIDTHS = 1.5
_LEAST_PEAK_WIDTH = 1e-12  # from here the probes still reach past the range of doubles

_TRIES_IN_A_BRACKET = np.linspace(0, 1, 12)[1:-1]
_MAX_NARROWINGS = 12  # each is elevenfold, so together they near the spacing of doubles
_NEAR_THE_FLOOR = 10  # nats; an end may lie so far above it

# A probe makes a needlessly short panel if it is this near the centre, or if its distance to an end
# is below this share of its distance to the centre.
_BESIDE_THE_CENTRE = 0.5
_BESIDE_AN_END = 0.15
_LEAST_CHANGE_OF_SLOPE = 1e-13  # a smaller one is rounding, and there one panel will do


@np.errstate(all="ignore")
def reach(
    height: Function,
    seeds: Array,
    width: float,
    limits: tuple[float, float],
    floors: tuple[float, float],
) -> Array:
    """First edges for panels, out to the limits or to where the height falls to the floors.

    The first seed is the centre, around which the function changes over about `width`. The other
    seeds become edges too. No edges come back if it is below the floors wherever it was tried.
    """

    def heights_at(u: Array) -> Array:
        return np.fmax(height(u), -np.inf)  # NaN counts as below any floor

    centre = seeds[0]
    lower_floor, upper_floor = floors
    steps = _FIRST_STEP_IN_WIDTHS * max(width, _LEAST_PEAK_WIDTH) * _PROBE_DISTANCES
    u = np.unique(np.clip(np.concatenate([seeds, centre - steps, centre + steps]), *limits))
    heights = heights_at(u)
    before_peak = np.arange(len(u)) < heights.argmax()
    above = np.flatnonzero(heights > np.where(before_peak, lower_floor, upper_floor))
    if not len(above):
        return np.zeros(0)

    first, last = above[0], above[-1]
    low, high = _ends(
        heights_at,
        [
            _Descent.at_start_of(u[first::-1], heights[first::-1], lower_floor),
            _Descent.at_start_of(u[last:], heights[last:], upper_floor),
        ],
    )
    probes = _useful_probes(u[first : last + 1], heights[first : last + 1], centre, low, high)
    inner = np.concatenate([probes, seeds])
    return np.unique(np.concatenate([[low, high], inner[(inner > low) & (inner < high)]]))


class _Descent(NamedTuple):
    """The last point above a floor and the next one outwards, with their heights."""

    points: Array
    heights: Array
    floor: float
    end: float | None  # once it is known well enough

    @classmethod
    def at_start_of(cls, points: Array, heights: Array, floor: float) -> "_Descent":
        at_the_limit = len(points) == 1
        return cls(points[:2], heights[:2], floor, end=points[0] if at_the_limit else None)

    def tries(self) -> Array:
        inside, outside = self.points
        return np.asarray(inside + (outside - inside) * _TRIES_IN_A_BRACKET)

    def narrowed(self, tries: Array, found: Array) -> "_Descent":
        points = np.concatenate([self.points[:1], tries, self.points[1:]])
        heights = np.concatenate([self.heights[:1], found, self.heights[1:]])
        last = np.flatnonzero(heights > self.floor)[-1]
        points, heights = points[last : last + 2], heights[last : last + 2]
        return _Descent(points, heights, self.floor, _end_between(points, heights, self.floor))


def _end_between(points: Array, heights: Array, floor: float) -> float | None:
    """Where the floor is met, if these two points tell. The floor is negative."""
    (inside, outside), (above, below) = points, heights
    if below > 2 * floor and above < floor / 2:
        # Both heights are within a factor of two of it. The usual tail is -exp(u), so ln(-height)
        # is interpolated.
        return float(inside + (outside - inside) * np.log(floor / above) / np.log(below / above))
    return None if above > floor + _NEAR_THE_FLOOR else float(inside)


def _ends(heights_at: Function, descents: list[_Descent]) -> list[float]:
    for _ in range(_MAX_NARROWINGS):
        sides = [side for side, descent in enumerate(descents) if descent.end is None]
        if not sides:
            break
        tries = np.array([descents[side].tries() for side in sides])
        found = heights_at(tries.ravel()).reshape(tries.shape)
        for side, points, heights in zip(sides, tries, found, strict=True):
            descents[side] = descents[side].narrowed(points, heights)
    # A function that jumps across its floor ends at its last point above it.
    return [descent.points[0] if descent.end is None else descent.end for descent in descents]


def _useful_probes(u: Array, heights: Array, centre: float, low: float, high: float) -> Array:
    from_centre, from_an_end = abs(u - centre), np.minimum(u - low, high - u)
    spaced = (from_centre > _BESIDE_THE_CENTRE) & (from_an_end > _BESIDE_AN_END * from_centre)
    bend = np.zeros(len(u))
    bend[1:-1] = abs(np.diff(np.diff(heights) / np.diff(u)))
    straight = bend < _LEAST_CHANGE_OF_SLOPE
    return np.asarray(u[spaced & ~straight & (heights > -np.inf)])
