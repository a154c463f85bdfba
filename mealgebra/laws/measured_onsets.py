"""Reads an onset from the values of a density, where no formula gives it."""

import math
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.numerics.panels import Function

# Where a tail is read, as shares of the way from the bulk to its end.
_LADDER = np.linspace(0.4, 1, 13)
_SLOPE_STEP = 2  # so many rungs make one slope
_SETTLED = 1e-5  # the relative doubt that may be left in a measured power or coefficient
_WHOLE = 1e-8  # a slope so near a whole number is that, whatever noise was stated
_STRAIGHT = 1e-3  # a slope whose growth slows by less than this share grows without end
_SOARING = 1.7  # as does one that grows by this factor at each step, where a line grows by 1.4
_BENT = 1e-5  # a pace whose logarithm bends by less than this from step to step is steady
_LEAST_LOGS = 0.1  # a smaller power of the logarithm is likelier two powers that are close
_LOGS_DOUBT = 0.02  # the doubt that may be left in the power of the logarithm
_ROUNDING = 4e-16  # of a height, relative to its size
_SERIES_TERMS = 4  # of the series in 1/t that follows a power of the logarithm
_FIT_SHIFT = 4  # two fits that are to agree lie so many rungs apart


@np.errstate(all="ignore")
def measured_onset(log_height: Function, centre: float, end: float, noise: float = 1e-11) -> Onset:
    """The onset of a law, from the logarithm of the density of u = ln z between these two u.

    `centre` is in the bulk, and `noise` is the absolute error of the heights. The slopes on the
    way to the `end` must do one of three things, or else the onset is unknown:

    1. They settle, as the distance from their limit shrinks geometrically: a power.
    2. They grow, at a pace that does not slow: faster than any power.
    3. They follow d + k/|u|, with the same d and k on two stretches: a power with logarithms.
    """
    u, heights = _ladder(log_height, centre, end)
    if not (end < centre and np.isfinite(heights).all()):
        return Onset.unknown()
    slopes = np.diff(heights[::_SLOPE_STEP]) / np.diff(u[::_SLOPE_STEP])
    errors = noise + _ROUNDING * abs(heights[::_SLOPE_STEP])
    changes, blurs = np.diff(slopes)[-3:], 4 * errors[-3:] / (u[0] - u[_SLOPE_STEP])
    if not slopes[-1] > blurs[-1]:
        return Onset.unknown()
    if (doubt := _still_to_come(changes, float(blurs[-1]))) <= _SETTLED * slopes[-1]:
        is_whole = abs(slopes[-1] - round(slopes[-1])) < _WHOLE * slopes[-1]
        power = float(round(slopes[-1])) if is_whole else simplest(slopes[-1], 2 * doubt)
        coefficients = (heights - power * u - math.log(power)).tolist()
        steady = abs(coefficients[-1] - coefficients[-1 - _SLOPE_STEP]) <= _SETTLED
        return Onset(power, coefficients[-1] if steady else math.nan)
    if _levels_off(np.diff(slopes), float(blurs[-1])):
        return Onset.unknown(float(slopes[-1]))
    if (changes > blurs).all() and (changes[1:] >= (1 - _STRAIGHT) * changes[:-1]).all():
        return NEVER
    falls = -np.diff(heights[:: 2 * _SLOPE_STEP])  # longer steps, for a tail that oscillates
    if falls[0] > 0 and (falls[1:] > _SOARING * falls[:-1]).all():
        return NEVER
    if onset := _with_logarithms(u, heights, centre):
        return onset
    # Were the slopes to drift as k/|u| does, they would move by less than this.
    drift = len(_LADDER) * abs(changes).max()
    return Onset.unknown(float(slopes[-1] - drift) if drift < slopes[-1] / 2 else 0.0)


def _ladder(log_height: Function, centre: float, end: float) -> tuple[Array, Array]:
    """The rungs and their heights, drawn back from any that overflow or underflow."""
    for share in (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16):
        u = centre + share * (end - centre) * _LADDER
        if np.isfinite(heights := log_height(u)).all():
            break
    return u, heights


def _still_to_come(changes: Array, blur: float) -> float:
    """How far a sequence with these last changes has yet to move; infinite unless they shrink."""
    sizes = abs(changes)
    if sizes[-2:].max() <= blur:
        return blur
    ratio = float((sizes[1:] / sizes[:-1]).max())
    return blur + float(sizes[-1]) if ratio <= 1 / 2 else math.inf


def _levels_off(changes: Array, blur: float) -> bool:
    """Whether slopes that still gather pace fall ever further behind a geometric growth.

    So do those of (1 + 1/z)^-2000, which follows exp(-2000/z) until it underflows.
    """
    if not changes.min() > blur or changes[-1] < changes[-2]:
        return False
    bends = -np.diff(np.log(changes), 2)
    doubt = _BENT + 4 * blur / changes.min()
    return bool(bends[0] > 0 and (np.diff(bends) > doubt).all())


def _with_logarithms(u: Array, heights: Array, centre: float) -> Onset | None:
    """The heights as d·u + k·ln t + c + a series in 1/t, with t = centre - u, if two fits agree."""
    t = centre - u
    series = np.vander(t[-1] / t, _SERIES_TERMS, increasing=True)

    def fits(columns: Array, values: Array) -> tuple[Array, Array]:
        """The weights of the columns on the outer rungs, and how those on the inner ones differ."""
        inner = np.linalg.lstsq(columns[:-_FIT_SHIFT], values[:-_FIT_SHIFT])[0]
        outer = np.linalg.lstsq(columns[_FIT_SHIFT:], values[_FIT_SHIFT:])[0]
        return outer, abs(outer - inner)

    (power, logs, *_), (power_doubt, logs_doubt, *_) = fits(
        np.column_stack([u, np.log(t), series]), heights
    )
    if not (
        power_doubt < _SETTLED * power and logs_doubt < _LOGS_DOUBT and abs(logs) > _LEAST_LOGS
    ):
        return None
    power, logs = simplest(power, 2 * power_doubt), simplest(logs, _LOGS_DOUBT)
    (height, *_), (doubt, *_) = fits(series, heights - power * u - logs * np.log(t))
    coefficient = float(height) - math.log(power) if doubt < _SETTLED else math.nan
    return Onset(power, coefficient, logs, log_scale=centre)


def simplest(value: float, tolerance: float) -> float:
    """The plainest fraction within the tolerance."""
    fractions = (Fraction(value).limit_denominator(10**k) for k in range(13))
    return next((float(x) for x in fractions if abs(x - value) <= tolerance), float(value))
