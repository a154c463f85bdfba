"""The mean of a user's own function of a variable, and of its powers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from mealgebra.algebra import trust
from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array, number_array
from mealgebra.asymptotics.gain_functions import OUT_OF_RANGE
from mealgebra.errors import AccuracyError, MEError
from mealgebra.evaluation.monomial_sums import MonomialSum
from mealgebra.laws.law import Law
from mealgebra.planning.routes import Route

# The nodes of panels this wide in log z are under 0.09 dB apart, so no wider window is missed.
_PANEL = 0.3
# Pairs of multiples of a typical value, where a function shows how it grows. A cap may lie beyond
# the nearer pair, and a high power overflows at the further one.
_FAR = np.array([[1e130, 1e140], [1e30, 1e40]])
_GROWTH_DIGITS = 9  # so that z² grows by exactly 2
# Multiples of a typical value, on which a function is followed until it turns infinite.
_LADDER = np.logspace(0, 40, 161)
_NOISY_DIGITS = 3  # of the growth of a function that cancels
# A slope above the first, which has twice grown by the second, is that of an exponential.
_STEEP, _QUICKENING = 20, 1.1
_ROUNDING = 1e-15  # of a mean, relative to its size
_MOST_CANCELLED = 100  # the terms of a central moment may be so many times its size
_NAME = "the result of func"


def expectation(
    law: Law,
    function: Callable[[Array], Array],
    gain: float,
    bounds: tuple[float, float],
    points: Array,
    *,
    conditional: bool,
) -> Array:
    """E[function(g·Z)] between bounds on g·Z. The function's last axis runs over its points."""
    lower, upper = (max(bound, 0) / gain for bound in bounds)
    first, last = law.landmarks[[0, -1]]
    if lower == 0 == law.outline.low and 0 not in law.masses:  # a mass hides how the rest begins
        _check_growth(law, lambda z: function(gain * z), side=-1)
    if upper == math.inf == law.outline.high:
        _check_growth(law, lambda z: function(gain * z), side=1)
    breaks = np.r_[np.exp(np.arange(first, last, _PANEL)), points[points > 0] / gain]
    total = law.integral(lambda z, pdf: function(gain * z) * pdf, lower, upper, breaks=breaks)
    mass = law.integral(lambda z, pdf: pdf, lower, upper) if conditional else 1
    if not mass > 1e-280:
        raise MEError(
            "Widen the range: that from lb={:g} to ub={:g} has no probability".format(*bounds)
        )
    return total / mass


@np.errstate(all="ignore")
def _check_growth(law: Law, function: Callable[[Array], Array], side: int) -> None:
    """Refuse a function that grows as a power whose moment is infinite or out of reach.

    The tail that does it may begin too far out for the integral to meet it.
    """
    if side > 0 and law.decay.power == math.inf:
        return
    growth = _growth(function, law.typical, side)
    if growth == math.inf:
        if (law.decay if side > 0 else law.onset).power != math.inf:
            raise AccuracyError(
                "Bound the integral with lb and ub: func grows faster than any power towards "
                f"z = {'infinity' if side > 0 else 0}, and the law is not known to fall so fast, "
                "so the mean may be infinite"
            )
    elif growth and not np.isfinite(law.log_moments(np.array([side * growth]))[0]):
        raise AccuracyError(
            f"Bound the integral with lb and ub: func grows as z^{side * growth:g}, and the mean "
            "of that may be infinite, or converges too slowly to be computed"
        )


def _growth(function: Callable[[Array], Array], typical: float, side: int) -> float:
    """The steepest power by which an entry of the function grows, at the first pair that tells."""
    slopes = logs = np.full((1, 1), math.nan)
    for z in typical * _FAR**side:
        logs = _log_sizes(function, z)
        slopes = np.where(np.isfinite(slopes), slopes, np.diff(logs) / abs(np.diff(np.log(z))))
    growth = round(float(slopes[np.isfinite(slopes)].max(initial=0)), _GROWTH_DIGITS)
    if (lost := ~np.isfinite(slopes[:, 0]) & (logs[:, -1] == math.inf)).any():
        rungs = [_log_sizes(function, z) for z in typical * _LADDER[:, None] ** side]
        _, *columns = np.broadcast_arrays(lost[:, None], *rungs)
        rows = np.hstack(columns)
        growth = max(growth, *map(_growth_while_finite, rows[np.broadcast_to(lost, len(rows))]))
    return growth


def _log_sizes(function: Callable[[Array], Array], z: Array) -> Array:
    """ln |function(z)|, in a row for each entry; or in one row for all, if it raises."""
    try:
        return np.asarray(np.log(abs(function(z))).reshape(-1, len(z)))
    except (OverflowError, ZeroDivisionError):
        return np.full((1, len(z)), math.inf)
    except OUT_OF_RANGE:  # the integral will tell if it needs such values
        return np.full((1, len(z)), math.nan)


def _growth_while_finite(logs: Array) -> float:
    """The power of an entry on the ladder, before it overflows or its divisor cancels to zero."""
    slopes = np.diff(logs) / math.log(_LADDER[1])
    if not (slopes := slopes[np.isfinite(slopes)]).size:
        return 0.0
    last = slopes[-3:]
    if last[-1] > _STEEP and (last[1:] > _QUICKENING * last[:-1]).all():
        return math.inf
    # The median passes over the last rungs, where what cancels is a staircase.
    return round(float(np.median(slopes[len(slopes) // 3 :])), _NOISY_DIGITS)


@np.errstate(all="ignore")
def vectorised(func: Callable[[Any], Any], samples: Array) -> Callable[[Array], Array]:
    """`func` on a flat array, with the points on the last axis, however it was written.

    Each way to call it with many points is tried on the `samples`, against one point at a time.
    """

    def numbers(values: Any) -> Array:
        array = np.asarray(values)
        return array.astype(float) if array.dtype.kind == "b" else number_array(_NAME, values)

    def singly(z: Array) -> Array:
        found = [func(point) for point in z]
        return np.moveaxis(numbers(found), 0, -1) if found else np.zeros((*shape, 0))

    try:
        expected = singly(samples)
    except (TypeError, IndexError, AttributeError):  # it takes only arrays, or is at fault
        whole = numbers(func(samples))
        axis = 0 if whole.shape[:1] == samples.shape else -1
        return lambda z: np.moveaxis(numbers(func(z)), axis, -1)
    shape = expected.shape[:-1]
    ways: list[Callable[[Array], Array]] = [
        lambda z: numbers(func(z)),
        lambda z: np.moveaxis(numbers(func(z.reshape(-1, *[1] * len(shape)))), 0, -1),
    ]
    for way in ways:
        try:
            # Two lengths, as one may match the function's own shape by accident.
            if all(_same(way(samples[:n]), expected[..., :n]) for n in (None, -1)):
                return way
        except (TypeError, ValueError, IndexError):
            continue
    return singly


def _same(a: Array, b: Array) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)


def law_for_moments(variable: Variable) -> Law:
    """The law; or, in place of an integral over a sum of monomials, its exact moments."""
    if not variable._node.homogeneous:
        routes = set(variable._routes.chosen.values())
        if routes & {Route.INTEGRAL, Route.REFUSED}:
            exact = MonomialSum.of(
                variable._node, lambda node: Variable(node)._law, lambda: variable._law
            )
            return exact or variable._law
    return variable._law


def standard_moment(variable: Variable, order: int) -> float:
    """E[((Z - mean)/std)^order]: by the binomial theorem, unless its terms cancel."""
    if not (law := law_for_moments(variable)).has_moment(order):
        return math.inf if law.has_moment(2) else math.nan
    if math.sqrt(law.variance) <= _ROUNDING * law.mean:
        raise MEError(
            f"Ask for stats('mv') only: Z is the constant {law.mean:g}, to within rounding, so it "
            "has no skew or kurtosis"
        )
    way, parts = _binomial_terms, _binomial_terms(law, order)
    if not abs(parts).sum() <= _MOST_CANCELLED * max(abs(parts.sum()), 1):
        way, parts = _two_sides, _two_sides(law, order)
    size = abs(parts).sum()  # a skew near zero has no relative accuracy to compare
    trust.check_value([variable], size, lambda other: abs(way(law_for_moments(other), order)).sum())
    return float(parts.sum())


@np.errstate(all="ignore")
def _binomial_terms(law: Law, order: int) -> Array:
    k, spread = np.arange(order + 1), math.sqrt(law.variance)
    raw = law.moments(order) / spread**k
    return np.asarray(scipy.special.binom(order, k) * raw * (-raw[1]) ** (order - k))


def _two_sides(law: Law, order: int) -> Array:
    mean, spread = law.mean, math.sqrt(law.variance)

    def weighted(z: Array, density: Array) -> Array:
        return np.asarray(((z - mean) / spread) ** order * density)

    return np.array([law.integral(weighted, 0, mean), law.integral(weighted, mean)])
