"""A branch as a rising function of one standard normal x: its quantile at the probability Φ(x)."""

import math

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import silenced
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import MAX_SHAPE, Gamma
from mealgebra.laws.quantiles import quantile
from mealgebra.numerics.caching import memoised_last

_CELLS_PER_UNIT = 128  # of x; a straight line across one is then off by about 1e-5 of the value
_TABLED_REACH = 10  # Φ(-10) is 8e-24. Hardly any draw lies beyond, and those are solved for.
_FARTHEST_NORMAL = 37  # Φ underflows a little beyond
# A smooth law's value in the middle of a cell is off the line by x/1000 of the cell's rise at most.
# More than this share of it means a gap in the support, or a kink.
_MOST_BEND = 0.02
_KEPT_MAPS = 256


class NormalMap:
    """It interpolates ln z in x, in the cells where that has been checked."""

    @np.errstate(all="ignore")
    def __init__(self, law: Law) -> None:
        self._law = law
        nodes = np.linspace(-_TABLED_REACH, _TABLED_REACH, 2 * _TABLED_REACH * _CELLS_PER_UNIT + 1)
        logs = np.log(self._solved(nodes))
        # Each pair of cells is checked as one, by the node in its middle.
        low, middle, high = logs[:-1:2], logs[1::2], logs[2::2]
        is_straight = abs((low + high) / 2 - middle) <= _MOST_BEND * (high - low)
        rises = np.where(np.repeat(is_straight, 2), np.diff(logs), np.nan)
        # A NaN marks the cells that are solved for, with one more beyond each end.
        self._starts = np.pad(logs[:-1], 1)
        self._rises = np.pad(rises, 1, constant_values=np.nan)

    def __call__(self, normals: Array) -> Array:
        place = (normals + _TABLED_REACH) * _CELLS_PER_UNIT + 1
        cell = np.clip(place, 0, len(self._starts) - 1).astype(np.intp)
        values = np.exp(self._starts[cell] + (place - cell) * self._rises[cell])
        unchecked = np.isnan(values)
        if unchecked.any():
            values[unchecked] = self._solved(normals[unchecked])
        return np.asarray(values)

    def _solved(self, normals: Array) -> Array:
        if isinstance(self._law, Gamma) and self._law.shape > MAX_SHAPE:
            return _by_wilson_and_hilferty(self._law, normals)
        tails = scipy.special.ndtr(-np.minimum(abs(normals), _FARTHEST_NORMAL))
        values, is_upper = np.empty(normals.shape), normals > 0
        with silenced():  # how deep the law is known is checked once, for the depth that is asked
            values[is_upper] = quantile(self._law, tails[is_upper], upper=True)
            values[~is_upper] = quantile(self._law, tails[~is_upper])
        return values


def _by_wilson_and_hilferty(law: Gamma, normals: Array) -> Array:
    """For a shape a too large for quantiles. The cube root is normal, to x³/(108·a) in x."""
    variance = 1 / (9 * law.shape)
    return np.asarray(law.mean * (1 - variance + math.sqrt(variance) * normals) ** 3)


@memoised_last(_KEPT_MAPS)
def normal_map(law: Law) -> NormalMap:
    return NormalMap(law)
