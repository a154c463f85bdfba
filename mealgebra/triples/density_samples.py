"""Samples a density with signs on a grid that follows its poles, and measures its noise."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.scaling_and_squaring import Flow

# The geometric grid runs from this share of the fastest pole's time to so many of the slowest
# pole's, where the density nears underflow. Each pole adds two more, as repeated ones delay it.
_START_IN_FASTEST_TIMES = 1e-6
_END_IN_SLOWEST_TIMES = 600
_EVEN_POINTS_FOR_A_GEOMETRIC = 8  # a decay needs fewer points than an oscillation
# The least damped oscillations get even grids, until they have fallen by so many nats.
_OSCILLATIONS_FOLLOWED = 8
_NATS_OF_AN_OSCILLATION = 40
_POINTS_A_RADIAN = 4
_GRID_SLACK = 0.01  # a grid that is within this share of being as long and as fine will do

_NEARBY_POINTS = 25  # one turn of an oscillation, so that a zero takes its size from the next peak


class DensitySample(NamedTuple):
    values: Array
    size: Array  # the largest of the values nearby
    noise: Array  # the most that other roundings change them nearby


def search_grid(poles: Array, *, most: int) -> Array:
    """Points that follow every decay and every oscillation, with up to `most` for each pole."""
    start = _START_IN_FASTEST_TIMES / abs(poles).max()
    end = (_END_IN_SLOWEST_TIMES + 2 * len(poles)) / -poles.real.max()
    geometric = np.geomspace(start, end, most // _EVEN_POINTS_FOR_A_GEOMETRIC)

    turning = np.unique(poles[poles.imag > 0])
    least_damped_first = turning[np.argsort(turning.real / turning.imag)[::-1]]
    even: list[Array] = []
    for pole in least_damped_first[:_OSCILLATIONS_FOLLOWED]:
        end = (_NATS_OF_AN_OSCILLATION + len(poles)) / -pole.real
        grid = np.linspace(0, end, min(most, math.ceil(_POINTS_A_RADIAN * end * pole.imag) + 2))
        # The harmonics of one decay all fit on the grid of the fastest.
        if not any(_covers(other, grid) for other in even):
            even.append(grid)
    return np.unique(np.concatenate([[0.0], geometric, *even]))


def _covers(grid: Array, other: Array) -> bool:
    """For two even grids from zero."""
    as_long = grid[-1] > (1 - _GRID_SLACK) * other[-1]
    as_fine = grid[1] < (1 + _GRID_SLACK) * other[1]
    return bool(as_long and as_fine)


@np.errstate(all="ignore")
def sampled_density(p: Array, Q: Array, r: Array, z: Array) -> DensitySample:
    """The noise is the change when time is rescaled by √2, which alters every rounding."""

    def density(speed: float) -> Array:
        (values,) = Flow(p, Q * speed).observe(z / speed, r[:, None])
        return np.asarray(values)

    values = density(speed=1)
    change = values - density(speed=math.sqrt(2))
    return DensitySample(values, size=_largest_nearby(values), noise=_largest_nearby(change))


def _largest_nearby(values: Array) -> Array:
    sizes = np.nan_to_num(abs(values), nan=np.inf)
    return np.asarray(scipy.ndimage.maximum_filter1d(sizes, size=_NEARBY_POINTS))
