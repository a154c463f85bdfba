"""The inverse of the cdf and of the survival function, accurate in both tails."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.tolerances import LOG_RANGE

_LOG_SMALLEST = -745.0


def quantile(law: Law, probability: Array, *, upper: bool = False) -> Array:
    """The value with this probability below it (above it, if `upper`); NaN outside [0, 1]."""
    flat = probability.ravel()
    ends = [law.outline.low, law.outline.high]
    values = np.select([flat == 0, flat == 1], ends[::-1] if upper else ends, np.nan)
    inside = (flat > 0) & (flat < 1)
    if inside.any():
        wanted = flat[inside]
        # Always solve in the smaller tail, where the probability has all its digits.
        rows = np.where((wanted > 0.5) == upper, CDF, SF)
        marks = law.landmarks
        refinement = 2 if len(wanted) < 1000 else 64
        grid = np.interp(np.arange(0, len(marks), 1 / refinement), np.arange(len(marks)), marks)
        known = law.curves(np.exp(grid))
        tails = np.minimum(wanted, 1 - wanted)
        found = in_batches(
            lambda tail, row: _solve(law, grid, known, tail, row), 2**15, tails, rows
        )
        for point in law.masses:
            _, below, above = law.near(point, np.array([-1e-300, 0]))
            rising, falling = (
                (tails > below[0]) & (tails <= below[1]),
                (tails < above[0]) & (tails >= above[1]),
            )
            found[np.where(rows == CDF, rising, falling)] = point
        values[inside] = np.clip(found, ends[0], ends[1])
        law.check_depth(found, tails, CDF)
    return values.reshape(probability.shape)


@np.errstate(all="ignore")
def _solve(law: Law, grid: Array, known: Array, tail: Array, row: Array) -> Array:
    """Newton's method on log tail against log z, with bisection wherever that makes no headway."""
    cell = np.where(
        row == CDF,
        np.searchsorted(np.maximum.accumulate(known[CDF]), tail),
        np.searchsorted(np.maximum.accumulate(-known[SF]), -tail),
    )
    bounds = np.concatenate([[_LOG_SMALLEST], grid, [grid[-1] + 1]])
    beyond = (cell == len(grid)) & (grid[-1] >= LOG_RANGE)
    low, high = bounds[cell], bounds[cell + 1]
    x, stride = (low + high) / 2, high - low
    found, place = np.empty(len(x)), np.arange(len(x))
    for _ in range(200):
        z = np.exp(x)
        curves = law.curves(z)
        reached = curves[row, np.arange(len(x))]
        excess = np.log(reached / tail) * np.where(row == CDF, 1, -1)
        low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
        step = np.where(excess == 0, 0, -excess * reached / (z * curves[PDF]))
        useful = (x + step >= low) & (x + step <= high) & (abs(step) < stride)
        step = np.where(useful, step, (low + high) / 2 - x)
        found[place] = z * np.exp(step)
        x, stride = x + step, abs(step) * 0.9
        going = stride > np.where(useful, 1e-11, 2e-13)
        if not going.any():
            break
        x, stride, low, high, tail, row, place = (
            part[going] for part in (x, stride, low, high, tail, row, place)
        )
    return np.where(beyond, np.inf, found)
