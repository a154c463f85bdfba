"""Why a function is not a polynomial on a short range: rounding noise, or a kink."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.chebyshev_panels import Function

# Uneven, so that they cannot keep step with the stairs of a rounded value.
_NOISE_PROBES = np.array([0, 0.083, 0.197, 0.331, 0.419, 0.563, 0.677, 0.773, 0.911, 1])
_QUINTICS = np.vander(2 * _NOISE_PROBES - 1, 6)
_LESS_THE_BEST_QUINTIC = np.eye(len(_NOISE_PROBES)) - _QUINTICS @ np.linalg.pinv(_QUINTICS)

_DIFFERENCE_ORDER = 4
_POINTS_AROUND_A_KINK = 33  # a fourth difference spans four cells, so a round narrows eightfold
_FALL_IF_SMOOTH = 700  # a round lowers a smooth function's differences by 8⁴, and a kink's by 8
_KINK_OVER_USUAL = 30  # a kink's difference is so many times the usual one
_ROUNDING_OF_A_DIFFERENCE = 2e-15  # relative to the values


def noise_between(function: Function, start: float, end: float) -> float:
    """How far the function strays from a quintic on a short range; infinite if it is not finite."""
    values = function(start + (end - start) * _NOISE_PROBES)
    if not np.isfinite(values).all():
        return math.inf
    return float(abs(_LESS_THE_BEST_QUINTIC @ (values - values[0])).max())


def kink_between(function: Function, start: float, end: float) -> tuple[float, float] | None:
    """Where the function jumps, turns or has a pole, and the doubt in that. None if it is smooth.

    Each round zooms in on the largest fourth difference. It ends at a value that is not finite,
    when that difference falls as a smooth function's does, or when it no longer stands out.
    """
    previous = None  # the largest difference of the round before
    while abs(end - start) > _DIFFERENCE_ORDER * math.ulp(start):
        x = np.linspace(start, end, _POINTS_AROUND_A_KINK)
        values = function(x)
        if not np.isfinite(values).all():
            return float(x[~np.isfinite(values)][0]), abs(end - start)
        sizes = abs(np.diff(values, n=_DIFFERENCE_ORDER))
        place = int(sizes.argmax())
        if previous is not None and sizes[place] < previous / _FALL_IF_SMOOTH:
            return None
        if sizes[place] <= _unremarkable(sizes, values):
            if previous is None:
                return None
            break
        start, end = x[place], x[place + _DIFFERENCE_ORDER]
        previous = sizes[place]
    return float(start + end) / 2, float(abs(end - start))


def _unremarkable(sizes: Array, values: Array) -> float:
    """The largest difference that need not come from a kink."""
    usual = np.quantile(sizes, 0.25, method="lower")
    return float(_KINK_OVER_USUAL * usual + _ROUNDING_OF_A_DIFFERENCE * (1 + abs(values).max()))
