"""The derivative of a function that may have kinks, by finite differences on a chosen stencil.

The slope at x is that of a polynomial through a *run* of nine evenly spaced points, one of which is
x. The eighth difference of a run, and the rounding of its values, promise an error for that slope.

1. At each step, from long to short, take the run that promises the least error. So no run spans a
   kink, and a jump of the derivative stays sharp.
2. Keep its slope if it promises less than the best so far.
3. Stop when rounding leaves a shorter step nothing to gain, or when a step contradicts the best so
   far. Rounded values are flat over a short enough step, and that promises much.
"""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mealgebra.arguments import Array
from mealgebra.numerics.chebyshev_panels import Function

_RUN_DEGREE = 8
_SLOPE_STENCIL = np.arange(-_RUN_DEGREE, _RUN_DEGREE + 1.0)  # it holds every run
_STEPS_IN_ROOM = 2.0 ** -np.arange(5, 36, 2)  # powers of two, so that the points are exact
_SLOPE_ERROR_OVER_PROMISE = 1000  # a slope that is further from the best so far contradicts it
_NEXT_STEP_SHORTER_BY = 4  # and so its rounding is so many times worse


def _slope_weights(place: int) -> list[float]:
    """The slopes of Lagrange's polynomials on 0 ... 8, at `place`.

    The point itself needs no weight, as its value is subtracted from all.
    """
    weights = [0.0] * (_RUN_DEGREE + 1)
    for j in range(_RUN_DEGREE + 1):
        if j != place:
            ratio = math.comb(_RUN_DEGREE, j) / math.comb(_RUN_DEGREE, place)
            weights[j] = (-1) ** (j - place + 1) * ratio / (j - place)
    return weights


# A row for each run, from the one that ends at x to the one that starts there.
_RUN_WEIGHTS = np.array([_slope_weights(place) for place in range(_RUN_DEGREE, -1, -1)])
_RUN_AMPLIFICATIONS = abs(_RUN_WEIGHTS).sum(axis=1)  # of an error in the values


class _SlopeEstimate(NamedTuple):
    slope: Array
    error: Array
    least_next_error: Array  # what rounding alone will cost the next step


def slope_of(function: Function, x: Array, room: Array) -> Array:
    """The derivative at each x. The function is asked only within `room` of it."""
    slopes = np.full(len(x), np.nan)
    errors = np.full(len(x), np.inf)
    unit = 2.0 ** np.floor(np.log2(room))
    pending = np.arange(len(x))
    for share in _STEPS_IN_ROOM:
        found = _best_run(function, x[pending, None], share * unit[pending, None])
        change = abs(found.slope - slopes[pending])
        contradicts = change > _SLOPE_ERROR_OVER_PROMISE * errors[pending]
        better = ~contradicts & (found.error < errors[pending])
        slopes[pending[better]] = found.slope[better]
        errors[pending[better]] = found.error[better]
        pending = pending[~contradicts & (errors[pending] > found.least_next_error)]
        if not len(pending):
            break
    return slopes


def _best_run(function: Function, x: Array, step: Array) -> _SlopeEstimate:
    """The points and their steps are columns."""
    values = function((x + step * _SLOPE_STENCIL).ravel()).reshape(len(x), -1)
    at_x = values[:, [_RUN_DEGREE]]
    rounding = np.maximum(np.spacing(abs(at_x)), _last_bit(values))
    runs = sliding_window_view(values - at_x, _RUN_DEGREE + 1, axis=1)
    misfit = abs(np.diff(runs, n=_RUN_DEGREE).squeeze(axis=-1)) / 2**_RUN_DEGREE
    errors = np.nan_to_num(_RUN_AMPLIFICATIONS * (misfit + rounding) / step, nan=np.inf)
    slopes = (runs * _RUN_WEIGHTS).sum(axis=-1) / step
    each, best = np.arange(len(x)), errors.argmin(axis=1)
    least_next_error = _NEXT_STEP_SHORTER_BY * _RUN_AMPLIFICATIONS.min() * (rounding / step).ravel()
    return _SlopeEstimate(slopes[each, best], errors[each, best], least_next_error)


def _last_bit(values: Array) -> Array:
    """The lowest binary digit in each row. It shows the rounding of one minus a number near one."""
    fractions, exponents = np.frexp(np.nan_to_num(values))
    whole = np.ldexp(fractions, sys.float_info.mant_dig).astype(np.int64)
    lowest_set_bit = np.where(whole == 0, np.inf, whole & -whole)
    bits = np.ldexp(lowest_set_bit, exponents - sys.float_info.mant_dig)
    return np.asarray(np.nan_to_num(bits.min(axis=1, keepdims=True), posinf=0))
