"""Reads an onset from the values of a density, where no formula gives it.

A *height* is the logarithm of the density of u = ln z. For a cdf c·z^d it is the straight line
d·u + ln(c·d), so the power d is its slope. The heights are read on a ladder of equal steps, from
the bulk towards zero. Their slopes must do one of three things, or else the onset is unknown:

1. They settle, as the distance from their limit shrinks geometrically: a power.
2. They grow, at a pace that does not slow: faster than any power.
3. They follow d + k/|u|, with the same d and k on two stretches: a power with logarithms.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.tolerances import TWO_ROUNDINGS

_RUNG_SHARES = np.linspace(0.4, 1, 13)  # of the way from the bulk to the end of the tail
_LADDER_LENGTHS = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16)  # tried in turn, until no height overflows
_RUNGS_PER_SLOPE = 2
_JUDGED_CHANGES = 3  # the last so many changes of slope decide

_USUAL_HEIGHT_NOISE = 1e-11  # absolute: that of a table, with a margin
_SECOND_DIFFERENCE_GAIN = 4  # |1| + |-2| + |1|: how much a second difference magnifies an error

_SETTLED_ONSET_RTOL = 1e-5  # the doubt that may be left in a measured power or coefficient
_WHOLE_SLOPE_RTOL = 1e-8  # a slope so near a whole number is that, whatever noise was stated
_STEADY_GROWTH_RTOL = 1e-3  # a slope whose growth slows by less than this share grows without end
_SOARING_FACTOR = 1.7  # as does one that grows by this at each long step, where a line grows by 1.4
_STEADY_PACE_BEND = 1e-5  # a pace whose logarithm bends by less from step to step is steady

_LEAST_LOGS = 0.1  # a smaller power of the logarithm is likelier two powers that are close
_LOGS_DOUBT = 0.02  # the doubt that may be left in the power of the logarithm
_TERMS_AFTER_LOGS = 4  # of the series in 1/t that follows a power of the logarithm
_RUNGS_BETWEEN_FITS = 4  # two fits that are to agree lie so many rungs apart

_MOST_DENOMINATOR_DIGITS = 12  # a fraction with more is no plainer than the number itself


class _Rungs(NamedTuple):
    """Falling values of u, and their heights."""

    u: Array
    heights: Array


class _Slopes(NamedTuple):
    """The slopes down a ladder, and the most that noise can add to each of their last changes."""

    values: Array
    noises: Array

    @classmethod
    def of(cls, rungs: _Rungs, noise: float) -> "_Slopes":
        u, heights = rungs.u[::_RUNGS_PER_SLOPE], rungs.heights[::_RUNGS_PER_SLOPE]
        errors = noise + TWO_ROUNDINGS * abs(heights[-_JUDGED_CHANGES:])
        step = u[0] - u[1]
        return cls(np.diff(heights) / np.diff(u), _SECOND_DIFFERENCE_GAIN * errors / step)

    @property
    def last(self) -> float:
        return float(self.values[-1])

    @property
    def last_noise(self) -> float:
        return float(self.noises[-1])

    @property
    def last_changes(self) -> Array:
        return np.diff(self.values)[-_JUDGED_CHANGES:]


@np.errstate(all="ignore")
def measured_onset(
    log_height: Function, centre: float, end: float, noise: float = _USUAL_HEIGHT_NOISE
) -> Onset:
    """The onset of a law, from its heights between two values of u.

    `centre` is in the bulk, `end` is below it, and `noise` is the absolute error of the heights.
    """
    rungs = _read_rungs(log_height, centre, end)
    if rungs is None or not end < centre:
        return Onset.unknown()
    slopes = _Slopes.of(rungs, noise)
    if not slopes.last > slopes.last_noise:
        return Onset.unknown()
    doubt = _still_to_come(slopes)
    if doubt <= _SETTLED_ONSET_RTOL * slopes.last:
        return _plain_power(rungs, slopes.last, doubt)
    if _levels_off(slopes):
        return Onset.unknown(at_least=slopes.last)
    if _grows_steadily(slopes) or _soars(rungs):
        return NEVER
    return _power_with_logarithms(rungs, centre) or Onset.unknown(at_least=_least_power(slopes))


def _read_rungs(log_height: Function, centre: float, end: float) -> _Rungs | None:
    for length in _LADDER_LENGTHS:
        u = centre + length * (end - centre) * _RUNG_SHARES
        heights = log_height(u)
        if np.isfinite(heights).all():
            return _Rungs(u, heights)
    return None


def _still_to_come(slopes: _Slopes) -> float:
    """How far the slope has yet to move. Changes that halve add up to no more than the last."""
    sizes = abs(slopes.last_changes)
    if sizes[-2:].max() <= slopes.last_noise:
        return slopes.last_noise
    if (sizes[1:] / sizes[:-1]).max() <= 1 / 2:
        return slopes.last_noise + float(sizes[-1])
    return math.inf


def _plain_power(rungs: _Rungs, slope: float, doubt: float) -> Onset:
    """The onset for a settled slope. Its coefficient is known if that has settled too."""
    if abs(slope - round(slope)) < _WHOLE_SLOPE_RTOL * slope:
        power = float(round(slope))
    else:
        power = simplest(slope, tolerance=2 * doubt)
    log_coefficients = (rungs.heights - power * rungs.u - math.log(power)).tolist()
    last, before = log_coefficients[-1], log_coefficients[-1 - _RUNGS_PER_SLOPE]
    return Onset(power, last if abs(last - before) <= _SETTLED_ONSET_RTOL else math.nan)


def _levels_off(slopes: _Slopes) -> bool:
    """Whether slopes that still gather pace fall ever further behind a geometric growth.

    So do those of (1 + 1/z)^-2000, which follows exp(-2000/z) until it underflows.
    """
    changes = np.diff(slopes.values)
    gathers_pace = changes.min() > slopes.last_noise and changes[-1] >= changes[-2]
    if not gathers_pace:
        return False
    lags = -np.diff(np.log(changes), n=2)
    doubt = _STEADY_PACE_BEND + _SECOND_DIFFERENCE_GAIN * slopes.last_noise / changes.min()
    return bool(lags[0] > 0 and (np.diff(lags) > doubt).all())


def _grows_steadily(slopes: _Slopes) -> bool:
    changes = slopes.last_changes
    keeps_pace = changes[1:] >= (1 - _STEADY_GROWTH_RTOL) * changes[:-1]
    return bool((changes > slopes.noises).all() and keeps_pace.all())


def _soars(rungs: _Rungs) -> bool:
    """Whether the slope grows fast over steps twice as long, which a tail's oscillation spares."""
    falls = -np.diff(rungs.heights[:: 2 * _RUNGS_PER_SLOPE])
    return bool(falls[0] > 0 and (falls[1:] > _SOARING_FACTOR * falls[:-1]).all())


def _least_power(slopes: _Slopes) -> float:
    """Were the slopes to drift as k/|u| does, they would stay above this."""
    drift = len(_RUNG_SHARES) * float(abs(slopes.last_changes).max())
    return slopes.last - drift if drift < slopes.last / 2 else 0.0


def _power_with_logarithms(rungs: _Rungs, centre: float) -> Onset | None:
    """The heights as d·u + k·ln t + c + a series in 1/t, with t = centre - u, if two fits agree."""
    u, heights = rungs
    t = centre - u
    series = np.vander(t[-1] / t, _TERMS_AFTER_LOGS, increasing=True)
    weights, doubts = _fit_twice(np.column_stack([u, np.log(t), series]), heights)
    power, logs, *_ = weights
    power_doubt, logs_doubt, *_ = doubts
    fits_agree = power_doubt < _SETTLED_ONSET_RTOL * power and logs_doubt < _LOGS_DOUBT
    if not (fits_agree and abs(logs) > _LEAST_LOGS):
        return None
    power = simplest(power, tolerance=2 * power_doubt)
    logs = simplest(logs, tolerance=_LOGS_DOUBT)
    # With d and k made exact, a second fit gives c more digits.
    weights, doubts = _fit_twice(series, heights - power * u - logs * np.log(t))
    constant, constant_doubt = float(weights[0]), doubts[0]
    is_settled = constant_doubt < _SETTLED_ONSET_RTOL
    log_coefficient = constant - math.log(power) if is_settled else math.nan
    return Onset(power, log_coefficient, logs, log_scale=centre)


def _fit_twice(columns: Array, values: Array) -> tuple[Array, Array]:
    """The weights of the columns on the outer rungs, and how those on the inner ones differ."""
    inner, *_ = np.linalg.lstsq(columns[:-_RUNGS_BETWEEN_FITS], values[:-_RUNGS_BETWEEN_FITS])
    outer, *_ = np.linalg.lstsq(columns[_RUNGS_BETWEEN_FITS:], values[_RUNGS_BETWEEN_FITS:])
    return outer, abs(outer - inner)


def simplest(value: float, tolerance: float) -> float:
    """The plainest fraction within the tolerance; or else the value."""
    for digits in range(_MOST_DENOMINATOR_DIGITS + 1):
        fraction = Fraction(value).limit_denominator(10**digits)
        if abs(fraction - value) <= tolerance:
            return float(fraction)
    return float(value)
