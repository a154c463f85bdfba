"""A series that continues a density towards an end of its interval, past where it has digits.

With d the distance to the end (or 1/z, if the end is infinite), most densities are

    ln f = c + q·ln d + a₁·d^β + a₂·d^2β + ...

For a given step β this is linear least squares, with each value weighted by its noise.

1. Try β = 1 and β = 1/2, and then the β that fits best.
2. For each, take the fewest terms that follow every value to within its noise, and one more.
3. If the slope q is plainly a simple fraction, make it exact and fit the rest again.
4. Of all these fits, take the one with the least doubt in its slope.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array

_USUAL_STEPS = (1, 1 / 2)
# The range of β. Smaller steps could mimic a logarithm.
_LEAST_STEP, _GREATEST_STEP = 0.1, 8.0
_STEPS_TRIED = np.geomspace(_LEAST_STEP, _GREATEST_STEP, 30).tolist()
# Gauss-Newton in ln β: its rounds, the step of its difference quotient, and its longest move.
_STEP_ROUNDS = 4
_STEP_NUDGE = 1e-6
_LONGEST_STEP_MOVE = 0.5

# A series has fewer terms than these: if β is a usual one, and if it is fitted too.
_MAX_END_TERMS = 12
_MAX_TERMS_WITH_FITTED_STEP = 7
# With fewer values, in all or for each term, a series could follow anything.
_LEAST_FITTED_VALUES = 12
_VALUES_PER_TERM = 3

# How many times its noise a value may be from the fit.
_MAX_MISFIT = 10.0
# A doubt is so many standard errors.
_ERRORS_PER_DOUBT = 3.0
# Rounding is not quite random, so a slope may be off by so many times more.
_SLOPE_BIAS = 5.0
# A slope with more doubt than this is no power.
_MAX_SLOPE_DOUBT = 1e-2
# Fractions with denominators up to n lie about 1/n² apart. A slope is taken for one only if the
# chance of being so near to it by accident is below this.
_ACCIDENT_CHANCE = 0.02
_LARGEST_DENOMINATORS = (1, 10, 100, 1000)
# A fit with an exact slope, and so little doubt in c, need not be bettered.
_UNBEATABLE_DOUBT = 1e-10


@attrs.frozen
class NoisyLogs:
    """Values of ln f at values of ln d, each with its noise."""

    log_distances: Array
    logs: Array
    noise: Array

    def __getitem__(self, chosen: Array) -> "NoisyLogs":
        return NoisyLogs(self.log_distances[chosen], self.logs[chosen], self.noise[chosen])


@attrs.frozen(kw_only=True)
class EndSeries:
    """ln f = slope·x + Σ terms[k]·exp(k·step·x), where x = ln d - origin ≤ 0.

    `level_doubt` is that of terms[0]. `slope_doubt` is zero if the slope has been made exact.
    """

    origin: float
    slope: float
    step: float
    terms: Array
    level_doubt: float
    slope_doubt: float

    def __call__(self, log_distance: Array) -> Array:
        x = log_distance - self.origin
        return np.asarray(self.slope * x + np.polyval(self.terms[::-1], np.exp(self.step * x)))


def surest_series(choices: Sequence[NoisyLogs]) -> EndSeries | None:
    """The surest series that fits any of these sets of values, if one does."""
    fits = [_SeriesFit(values) for values in choices if len(values.logs) >= _LEAST_FITTED_VALUES]
    found = []
    for series in _candidates(fits):
        if series.slope_doubt == 0 and series.level_doubt < _UNBEATABLE_DOUBT:
            return series
        found.append(series)
    return min(found, key=lambda series: (series.slope_doubt, series.level_doubt), default=None)


def _candidates(fits: list["_SeriesFit"]) -> Iterator[EndSeries]:
    """The usual steps come first, as fitting a step is slow and seldom needed."""
    for fit in fits:
        for step in _USUAL_STEPS:
            if series := fit.shortest_series(step):
                yield series
    for fit in fits:
        fitted_step = fit.best_step()
        if fitted_step and (series := fit.shortest_series(fitted_step)):
            yield series


@attrs.frozen
class _LeastSquares:
    """The weight of each column and its doubt, and each value's misfit in units of its noise."""

    weights: Array
    doubts: Array
    misfits: Array

    @property
    def is_within_noise(self) -> bool:
        return bool(abs(self.misfits).max() <= _MAX_MISFIT)


class _SeriesFit:
    def __init__(self, values: NoisyLogs) -> None:
        values = values[values.log_distances.argsort()]
        self._origin = float(values.log_distances.max())
        self._x = values.log_distances - self._origin
        self._logs = values.logs
        self._noise = values.noise
        self._max_terms = min(_MAX_END_TERMS, len(values.logs) // _VALUES_PER_TERM)

    def shortest_series(self, step: float) -> EndSeries | None:
        """The shortest series that fits, with one more term to absorb its bias."""
        for count in range(1, self._max_terms):
            if self._with_free_slope(step, count).is_within_noise:
                return self._series(step, count + 1)
        return None

    def best_step(self) -> float | None:
        """The β that fits, if any: the best for c + a₁·d^β, then refined as terms are added."""
        least_count = 2

        def misfit(step: float) -> float:
            return float(np.linalg.norm(self._with_free_slope(step, least_count).misfits))

        step: float = min(_STEPS_TRIED, key=misfit)
        for count in range(least_count, min(self._max_terms, _MAX_TERMS_WITH_FITTED_STEP)):
            for _ in range(_STEP_ROUNDS):
                step = self._better_step(step, count)
                if not _LEAST_STEP <= step <= _GREATEST_STEP:
                    return None
            if self._with_free_slope(step, count).is_within_noise:
                return step
        return None

    def _better_step(self, step: float, count: int) -> float:
        """One round of Gauss and Newton's method for the least squares of the misfits, in ln β."""
        misfits = self._with_free_slope(step, count).misfits
        nudged = self._with_free_slope(step * (1 + _STEP_NUDGE), count).misfits
        slopes = (nudged - misfits) / _STEP_NUDGE
        move = -(slopes @ misfits) / (slopes @ slopes)
        return step * math.exp(np.clip(move, -_LONGEST_STEP_MOVE, _LONGEST_STEP_MOVE))

    def _series(self, step: float, count: int) -> EndSeries | None:
        """The series of so many terms, with its slope made exact if that is a simple fraction."""
        free = self._with_free_slope(step, count)
        *terms, slope = free.weights
        level_doubt, *_, slope_doubt = free.doubts
        if not slope_doubt < _MAX_SLOPE_DOUBT:
            return None
        series = EndSeries(
            origin=self._origin,
            slope=slope,
            step=step,
            terms=np.array(terms),
            level_doubt=level_doubt,
            slope_doubt=_SLOPE_BIAS * slope_doubt,
        )
        for exact_slope in _simple_fractions(slope, series.slope_doubt):
            fixed = self._solve(self._powers(step, count), self._logs - exact_slope * self._x)
            if fixed.is_within_noise:
                return attrs.evolve(
                    series,
                    slope=exact_slope,
                    terms=fixed.weights,
                    level_doubt=fixed.doubts[0],
                    slope_doubt=0.0,
                )
        return series

    def _powers(self, step: float, count: int) -> Array:
        """The columns 1, d^β, d^2β, ..."""
        return np.vander(np.exp(step * self._x), count, increasing=True)

    def _with_free_slope(self, step: float, count: int) -> _LeastSquares:
        """The slope is the weight of the last column."""
        return self._solve(np.column_stack([self._powers(step, count), self._x]), self._logs)

    def _solve(self, columns: Array, logs: Array) -> _LeastSquares:
        """The lengths of the rows of the pseudo-inverse are the weights' standard errors."""
        matrix = columns / self._noise[:, None]
        wanted = logs / self._noise
        left, singular_values, right = np.linalg.svd(matrix, full_matrices=False)
        inverse = right.T / singular_values
        weights = inverse @ (left.T @ wanted)
        # The noise differs vastly from row to row, so the solution is refined once.
        weights += inverse @ (left.T @ (wanted - matrix @ weights))
        misfits = wanted - matrix @ weights
        doubts = _ERRORS_PER_DOUBT * max(1, misfits.std()) * np.linalg.norm(inverse, axis=1)
        return _LeastSquares(weights, doubts, misfits)


def _simple_fractions(slope: float, doubt: float) -> Iterator[float]:
    """The fractions within the doubt that are too simple to be there by accident."""
    for largest in _LARGEST_DENOMINATORS:
        fraction = Fraction(slope).limit_denominator(largest)
        if abs(fraction - slope) <= doubt < _ACCIDENT_CHANCE / fraction.denominator**2:
            yield float(fraction)
