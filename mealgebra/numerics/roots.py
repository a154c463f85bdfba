"""Bracketed roots of many functions at once.

`crossing` is the solver to use. `newton` is for a function whose derivative comes with its value,
and `last_and_first` for a condition, which has no value to interpolate.

SciPy's `elementwise.find_root` is the method of `crossing`, and takes as many steps. But it needs
SciPy 1.15, and for up to 100 quick functions it takes 2.5 times as long.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import TWO_ROUNDINGS

_MAX_NEWTON_STEPS = 200  # bisection alone would need about 50
# Newton's step is taken only if it is below this share of the step before, so it cannot cycle.
_LEAST_PROGRESS = 0.9
# After so short a step of Newton's, the error is about its square, which is below rounding.
_LAST_NEWTON_STEP = 1e-11
# Bisection ends at about the spacing of doubles at 700, the logarithm of the largest.
_LAST_BISECTION_STEP = 2e-13

# Takes points, and the numbers of the functions that they belong to. Returns the values there.
NumberedFunction = Callable[[Array, Array], Array]


class _Probe(NamedTuple):
    """A point for each function, and the value there."""

    x: Array
    f: Array

    def only(self, chosen: Array) -> "_Probe":
        return _Probe(self.x[chosen], self.f[chosen])


@np.errstate(all="ignore")
def crossing(function: NumberedFunction, low: Array, high: Array, tolerance: float) -> Array:
    """Where each function changes sign between its ends, by Chandrupatla's method.

    Each step tries a point in the bracket: that of inverse quadratic interpolation if it is safe,
    and else the middle. So a function may jump, or be infinite. The result is within twice the
    absolute `tolerance` of the change, or within rounding. Those that are done are asked no more.
    """
    roots = low.copy()
    pending = np.arange(len(low))
    newest = _Probe(low, function(low, pending))
    opposite = _Probe(high, function(high, pending))  # the other end of the bracket
    share = np.full(len(low), 0.5)  # of the way from the newest point to the opposite one
    while len(pending):
        x = newest.x + share * (opposite.x - newest.x)
        trial = _Probe(x, function(x, pending))
        same_sign = (trial.f > 0) == (newest.f > 0)
        dropped = _either(same_sign, newest, opposite)
        opposite = _either(same_sign, opposite, newest)
        newest = trial
        roots[pending] = np.where(abs(newest.f) < abs(opposite.f), newest.x, opposite.x)

        # A trial keeps the tolerance away from both ends, so that the bracket closes from both.
        margin = (tolerance + TWO_ROUNDINGS * abs(newest.x)) / abs(opposite.x - newest.x)
        share = np.clip(_next_share(newest, opposite, dropped), margin, 1 - margin)
        going = (margin < 0.5) & (newest.f != 0)
        pending, share = pending[going], share[going]
        newest, opposite = newest.only(going), opposite.only(going)
    return roots


def _either(condition: Array, if_true: _Probe, if_false: _Probe) -> _Probe:
    x = np.where(condition, if_true.x, if_false.x)
    return _Probe(x, np.where(condition, if_true.f, if_false.f))


def _next_share(a: _Probe, b: _Probe, c: _Probe) -> Array:
    """The share of the way from a to b at which to try next; a lies between b and c.

    The parabola x(f) through the three points is monotone between them if φ² < ξ and
    (1 - φ)² < 1 - ξ, where ξ and φ are a's share of the way from b to c, in x and in f.
    """
    xi = (a.x - b.x) / (c.x - b.x)
    phi = (a.f - b.f) / (c.f - b.f)
    monotone = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
    # Lagrange's formula for the share, which is 0 at a and 1 at b, at f = 0.
    share_at_c = (c.x - a.x) / (b.x - a.x)
    term_of_b = a.f / (b.f - a.f) * c.f / (b.f - c.f)
    term_of_c = share_at_c * a.f / (c.f - a.f) * b.f / (c.f - b.f)
    return np.where(monotone, term_of_b + term_of_c, 0.5)


@np.errstate(all="ignore")
def newton(
    function: Callable[[Array, Array], tuple[Array, Array]], log_low: Array, log_high: Array
) -> Array:
    """The positive root z of each rising function, by Newton's method in ln z.

    `function` takes points z and the numbers of their functions. It returns the values f, and the
    steps -f / (z·f'). A step that leaves the bracket, or makes no headway, is replaced by
    bisection.

    It is for quantiles, where the density comes with the cdf. With `crossing` they take 1.5 to 1.8
    times as long, or about 1.3 times if it is given the values at the ends.
    """
    roots = np.empty(len(log_low))
    pending = np.arange(len(log_low))
    low, high = log_low, log_high
    x = (low + high) / 2
    longest_step = high - low
    for _ in range(_MAX_NEWTON_STEPS):
        z = np.exp(x)
        value, step = function(z, pending)
        low = np.where(value < 0, x, low)
        high = np.where(value < 0, high, x)
        step = np.where(value == 0, 0, step)
        useful = (x + step >= low) & (x + step <= high) & (abs(step) < longest_step)
        step = np.where(useful, step, (low + high) / 2 - x)
        roots[pending] = z * np.exp(step)  # exp(x + step) would lose the digits of a large x
        x = x + step
        longest_step = _LEAST_PROGRESS * abs(step)

        going = longest_step > np.where(useful, _LAST_NEWTON_STEP, _LAST_BISECTION_STEP)
        if not going.any():
            break
        pending, x, longest_step = pending[going], x[going], longest_step[going]
        low, high = low[going], high[going]
    return roots


def last_and_first(
    holds: Callable[[float], bool], inside: float, outside: float
) -> tuple[float, float]:
    """Two neighbouring positive doubles: one where a condition holds, and one where it fails.

    It is bisection, first of the exponent and then of the digits.
    """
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
