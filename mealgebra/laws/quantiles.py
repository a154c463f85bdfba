"""The inverse of the cdf and of the survival function, accurate in both tails.

1. Ask for the smaller tail, whose probability has all its digits.
2. Bracket each quantile on a grid between the law's landmarks.
3. Solve ln(tail) = ln(probability) by Newton's method in ln z. Far out that is nearly straight.
4. Where the probability falls within the jump at a mass, take the place of that mass exactly.
"""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.roots import newton
from mealgebra.numerics.tolerances import LOG_RANGE, LOG_UNDERFLOW, TINY

# The cells of the grid between two landmarks. A fine grid saves steps, which pays for many points.
_MANY_QUANTILES = 1000
_CELLS_FOR_FEW_QUANTILES = 2
_CELLS_FOR_MANY_QUANTILES = 64
_QUANTILES_AT_ONCE = 2**15  # it bounds the memory


def quantile(law: Law, probability: Array, *, upper: bool = False) -> Array:
    """The value with this probability below it (above it, if `upper`); NaN outside [0, 1]."""
    flat = probability.ravel()
    low, high = law.outline.low, law.outline.high
    at_zero, at_one = (high, low) if upper else (low, high)
    values = np.select([flat == 0, flat == 1], [at_zero, at_one], default=np.nan)
    inside = (flat > 0) & (flat < 1)
    if inside.any():
        wanted = flat[inside]
        asked_row, other_row = (SF, CDF) if upper else (CDF, SF)
        rows = np.where(wanted > 0.5, other_row, asked_row)
        tails = np.minimum(wanted, 1 - wanted)
        found = _solved(law, tails, rows)
        for point in law.masses:
            found[_within_jump(law, point, tails, rows)] = point
        values[inside] = np.clip(found, low, high)
        law.check_depth(found, tails, CDF)
    return values.reshape(probability.shape)


def _solved(law: Law, tails: Array, rows: Array) -> Array:
    """Where the curve in each of `rows`, CDF or SF, takes the value in `tails`."""
    marks = law.landmarks
    cells = _CELLS_FOR_FEW_QUANTILES if len(tails) < _MANY_QUANTILES else _CELLS_FOR_MANY_QUANTILES
    grid = np.interp(np.arange(0, len(marks), 1 / cells), np.arange(len(marks)), marks)
    on_grid = law.curves(np.exp(grid))
    # Rounding may keep the curves from being monotone, which a search needs.
    rising_cdf = np.maximum.accumulate(on_grid[CDF])
    rising_minus_sf = np.maximum.accumulate(-on_grid[SF])
    edges = np.concatenate([[LOG_UNDERFLOW], grid, [grid[-1] + 1]])

    def solve(tail: Array, row: Array) -> Array:
        cell = np.where(
            row == CDF, rising_cdf.searchsorted(tail), rising_minus_sf.searchsorted(-tail)
        )
        direction = np.where(row == CDF, 1, -1)

        def excess_and_step(z: Array, chosen: Array) -> tuple[Array, Array]:
            curves = law.curves(z)
            reached = curves[row[chosen], np.arange(len(z))]
            excess = direction[chosen] * np.log(reached / tail[chosen])
            return excess, -excess * reached / (z * curves[PDF])

        found = newton(excess_and_step, edges[cell], edges[cell + 1])
        past_the_doubles = (cell == len(grid)) & (grid[-1] >= LOG_RANGE)
        return np.where(past_the_doubles, np.inf, found)

    return in_batches(solve, _QUANTILES_AT_ONCE, tails, rows)


def _within_jump(law: Law, point: float, tails: Array, rows: Array) -> Array:
    """Whether each tail is one of the values that its curve jumps over, at a mass."""
    before, at = law.near(point, np.array([-TINY, 0])).T
    in_cdf = (before[CDF] < tails) & (tails <= at[CDF])
    in_sf = (at[SF] <= tails) & (tails < before[SF])
    return np.asarray(np.where(rows == CDF, in_cdf, in_sf))
