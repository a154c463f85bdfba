"""Refuses the mean of a function that grows faster than the law's tail falls.

The tail that makes a mean infinite may begin too far out for an integral to meet it. So the
function is asked how it grows, and the law whether it has a moment of that order.

1. The growth is the slope of ln |function| against ln z, between two points that are far out.
2. Where the function is infinite at such points, it is followed outwards until it turns so.
3. Growth as z^a needs a finite E[Z^a]. Faster growth needs a tail that falls faster than any power.
"""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.gain_functions import OUT_OF_RANGE
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law

# The two sides of a law, as the exponent that takes a large multiple to that side.
TOWARDS_ZERO, TOWARDS_INFINITY = -1, 1

# Step 1, in multiples of a typical value. The further pair counts where it gives a slope, since a
# cap may lie beyond the nearer one. The nearer is for a high power, which overflows further out.
_FURTHER_PAIR = np.array([1e130, 1e140])
_NEARER_PAIR = np.array([1e30, 1e40])
_GROWTH_DIGITS = 9  # so that z² grows by exactly 2

# Step 2, in the same multiples: four rungs in each decade, up to the nearer pair.
_GROWTH_RUNGS = np.logspace(0, 40, 161)
_NOISY_GROWTH_DIGITS = 3  # a function that cancels shows no more
# A slope that is so steep, and has twice in a row grown by this factor, is an exponential's.
_EXPONENTIAL_SLOPE = 20
_EXPONENTIAL_QUICKENING = 1.1


@np.errstate(all="ignore")
def check_growth(law: Law, function: Callable[[Array], Array], side: int) -> None:
    """Refuse a function whose mean may be infinite or out of reach, on this side of the law."""
    if side == TOWARDS_INFINITY and law.decay.power == math.inf:
        return
    growth = _growth(function, law.typical, side)
    if growth == math.inf:
        tail, end = (law.decay, "infinity") if side == TOWARDS_INFINITY else (law.onset, "0")
        if tail.power != math.inf:
            raise AccuracyError(
                "Bound the integral with lb and ub: func grows faster than any power towards "
                f"z = {end}, and the law is not known to fall so fast, so the mean may be infinite"
            )
    elif growth != 0:
        power = side * growth
        if not np.isfinite(law.log_moments(np.array([power]))).all():
            raise AccuracyError(
                f"Bound the integral with lb and ub: func grows as z^{power:g}, and the mean "
                "of that may be infinite, or converges too slowly to be computed"
            )


def _growth(function: Callable[[Array], Array], typical: float, side: int) -> float:
    """The steepest power by which an entry of the function grows; 0 if none grows."""
    further, nearer = typical * _FURTHER_PAIR**side, typical * _NEARER_PAIR**side
    further_slopes = _slopes(further, _log_sizes(function, further))
    nearer_logs = _log_sizes(function, nearer)
    slopes = np.where(np.isfinite(further_slopes), further_slopes, _slopes(nearer, nearer_logs))
    known = np.isfinite(slopes)
    growth = round(float(slopes[known].max(initial=0)), _GROWTH_DIGITS)

    turns_infinite = ~known & (nearer_logs[:, -1] == math.inf)
    if not turns_infinite.any():
        return growth
    # One rung at a time, since a function that raises at one would give nothing at the others.
    rungs = [_log_sizes(function, np.array([z])).ravel() for z in typical * _GROWTH_RUNGS**side]
    turns_infinite, *columns = np.broadcast_arrays(turns_infinite, *rungs)
    entries = np.column_stack(columns)[turns_infinite]
    return max(growth, *map(_growth_while_finite, entries))


def _log_sizes(function: Callable[[Array], Array], z: Array) -> Array:
    """ln |function(z)|, in a row for each entry; or in one row for all, if it raises."""
    try:
        return np.asarray(np.log(abs(function(z))).reshape(-1, len(z)))
    except (OverflowError, ZeroDivisionError):
        return np.full((1, len(z)), math.inf)
    except OUT_OF_RANGE:  # the integral will tell if it needs such values
        return np.full((1, len(z)), math.nan)


def _slopes(pair: Array, logs: Array) -> Array:
    """How fast each row of logarithms rises outwards, between a pair of points."""
    return np.asarray(np.diff(logs).ravel() / abs(np.diff(np.log(pair))))


def _growth_while_finite(logs: Array) -> float:
    """The power of an entry on the rungs, before it overflows or its divisor cancels to zero."""
    slopes = np.diff(logs) / math.log(_GROWTH_RUNGS[1])
    slopes = slopes[np.isfinite(slopes)]
    if not slopes.size:
        return 0.0
    last = slopes[-3:]
    quickens = (last[1:] > _EXPONENTIAL_QUICKENING * last[:-1]).all()
    if quickens and last[-1] > _EXPONENTIAL_SLOPE:
        return math.inf
    # The median passes over the last rungs, where what cancels is a staircase.
    outer_two_thirds = slopes[len(slopes) // 3 :]
    return round(float(np.median(outer_two_thirds)), _NOISY_GROWTH_DIGITS)
