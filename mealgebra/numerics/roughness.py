"""Why a function is not a polynomial on a short range: rounding noise, a kink or an edge."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.panels import Function

# Uneven, so that they cannot keep step with the stairs of a rounded value.
_PROBES = np.array([0, 0.083, 0.197, 0.331, 0.419, 0.563, 0.677, 0.773, 0.911, 1])
_QUINTICS = np.vander(2 * _PROBES - 1, 6)
_TO_RESIDUALS = np.eye(len(_PROBES)) - _QUINTICS @ np.linalg.pinv(_QUINTICS)

_ZOOM_POINTS = 33  # a fourth difference spans four cells, so each round narrows eightfold
_ORDER = 4
_SMOOTH_FALL = 700  # a round lowers a smooth function's differences by 8⁴, and a kink's by 8
_STANDS_OUT = 30  # a kink's difference is so many times the usual one
_ROUNDING = 2e-15  # of a fourth difference, relative to the values


def noise_between(function: Function, start: float, end: float) -> float:
    """How far the function strays from a quintic on a short range; infinite if it is not finite."""
    values = function(start + (end - start) * _PROBES)
    if not np.isfinite(values).all():
        return math.inf
    return float(abs(_TO_RESIDUALS @ (values - values[0])).max())


def kink_between(function: Function, start: float, end: float) -> tuple[float, float] | None:
    """Where the function jumps, turns or has a pole, and the doubt in that. None if it is smooth.

    Each round zooms in on the largest fourth difference, until that no longer stands out.
    """
    before = None
    while abs(end - start) > _ORDER * math.ulp(start):
        x = np.linspace(start, end, _ZOOM_POINTS)
        values = function(x)
        if not np.isfinite(values).all():
            return float(x[np.isfinite(values).argmin()]), abs(end - start)
        sizes = abs(np.diff(values, _ORDER))
        place = int(sizes.argmax())
        if before and sizes[place] < before / _SMOOTH_FALL:
            return None
        usual = np.quantile(sizes, 0.25, method="lower")
        if sizes[place] <= _STANDS_OUT * usual + _ROUNDING * (1 + abs(values).max()):
            if before is None:
                return None
            break
        start, end, before = x[place], x[place + _ORDER], sizes[place]
    return float(start + end) / 2, float(abs(end - start))


def last_and_first(
    holds: Callable[[float], bool], inside: float, outside: float
) -> tuple[float, float]:
    """Two neighbouring positive doubles: one where a condition holds, and one where it fails."""
    while True:
        if max(inside, outside) > 2 * min(inside, outside):
            middle = math.sqrt(inside) * math.sqrt(outside)
        else:
            middle = (inside + outside) / 2
        if middle in (inside, outside):
            return inside, outside
        if holds(middle):
            inside = middle
        else:
            outside = middle


_DEGREE = 8
_STENCIL = np.arange(-_DEGREE, _DEGREE + 1.0)
# A row for each run of nine points of the stencil, with the weights that give the slope at zero.
_SLOPE_WEIGHTS = np.array(
    [
        [
            (-1) ** (j - k + 1) * math.comb(_DEGREE, j) / math.comb(_DEGREE, k) / (j - k)
            if j != k
            else 0
            for j in range(_DEGREE + 1)
        ]
        for k in range(_DEGREE, -1, -1)
    ]
)
_DIGITS = 53  # of a double
_AGREEMENT = 1000  # how far off a slope can be, in units of the error that it promises
_STEPS = 2.0 ** -np.arange(5, 36, 2)  # as shares of the room


def slope_of(function: Function, x: Array, room: Array) -> Array:
    """The derivative of a function that may have kinks, and is asked only within `room` of x.

    It is that of a polynomial through nine points. Of all the runs of points that hold x, and all
    steps, it takes the one whose eighth difference promises the least error. So no run spans a
    kink, and a jump of the derivative stays sharp.
    """
    slopes, errors = np.full(len(x), np.nan), np.full(len(x), np.inf)
    gains = abs(_SLOPE_WEIGHTS).sum(1)
    unit, going = 2.0 ** np.floor(np.log2(room)), np.arange(len(x))  # such steps are exact
    for share in _STEPS:
        step = share * unit[going, None]
        values = function((x[going, None] + step * _STENCIL).ravel()).reshape(len(going), -1)
        rounding = np.maximum(np.spacing(abs(values[:, [_DEGREE]])), _last_bit(values))
        runs = np.lib.stride_tricks.sliding_window_view(
            values - values[:, [_DEGREE]], _DEGREE + 1, axis=1
        )
        misfit = abs(np.diff(runs, _DEGREE)[..., 0]) / 2**_DEGREE
        promised = np.nan_to_num(gains * (misfit + rounding) / step, nan=np.inf)
        found = (runs * _SLOPE_WEIGHTS).sum(-1) / step
        rows, best = np.arange(len(going)), promised.argmin(1)
        # Rounded values are flat over a short enough step, so a step must agree with the longer.
        agrees = ~(abs(found[rows, best] - slopes[going]) > _AGREEMENT * errors[going])
        better = agrees & (promised[rows, best] < errors[going])
        slopes[going[better]] = found[rows, best][better]
        errors[going[better]] = promised[rows, best][better]
        going = going[agrees & (errors[going] > 4 * gains.min() * (rounding / step)[:, 0])]
        if not len(going):
            break
    return slopes


def _last_bit(values: Array) -> Array:
    """The lowest binary digit in each row. It shows the rounding of one minus a number near one."""
    fractions, exponents = np.frexp(np.nan_to_num(values))
    digits = np.ldexp(fractions, _DIGITS).astype(np.int64)
    bits = np.ldexp(np.where(digits == 0, np.inf, digits & -digits), exponents - _DIGITS)
    return np.asarray(np.nan_to_num(bits.min(1, keepdims=True), posinf=0))
