"""Continues a density towards an end of its stretch, past where its formula has digits.

With d the distance to the end (or 1/z, if the end is infinite), most densities are

    ln f = c + q·ln d + a₁·d^β + a₂·d^2β + ...

The terms are fitted to the last panels, each weighted by its noise. A fit is used only if it
follows every value to within that noise, and it is trusted only as far as its own errors allow.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array

_MAX_TERMS = 12
_MAX_OWN_TERMS = 7  # of a series whose β is fitted too
_NEWTON_STEPS, _NUDGE = 4, 1e-6
_LEAST_VALUES = 12
_MISFIT = 10.0  # how many times its noise a value may be from the fit
_SURE = 3.0  # a doubt is so many standard errors
_BIAS = 5.0  # rounding is not quite random, so a slope may be off by so many times more
_LEAST_STEP, _GREATEST_STEP = 0.1, 8.0  # of β; smaller steps could mimic a logarithm
_CHANCE = 0.02  # that a power is so near to so plain a fraction by accident
_EXACT = 1e-10  # a fit with so little doubt need not be bettered
_SETTLED = 1e-2  # a power with more doubt than this is no power


@attrs.frozen
class Series:
    """ln f = terms[0] + slope·x + Σ terms[k]·exp(k·step·x), where x = ln d - origin ≤ 0.

    The doubts are those of the first term and of the slope.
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


def fitted_series(windows: Sequence[tuple[Array, Array, Array]]) -> Series | None:
    """The surest series that fits any of these sets of (ln d, ln f, noise), if one does."""
    fits = [_Fit(*window) for window in windows if len(window[0]) >= _LEAST_VALUES]
    usual = (series for fit in fits for series in fit.series([1, 1 / 2]))
    others = (series for fit in fits for series in fit.series(fit.own_steps()))
    found = []
    for series in itertools.chain(usual, others):
        if not series.slope_doubt and series.level_doubt < _EXACT:
            return series
        found.append(series)
    return min(found, key=lambda series: (series.slope_doubt, series.level_doubt), default=None)


def _is_noise(misfits: Array) -> bool:
    return bool(abs(misfits).max() <= _MISFIT)


class _Fit:
    def __init__(self, log_distances: Array, logs: Array, noise: Array) -> None:
        order = log_distances.argsort()
        self._origin = float(log_distances.max())
        self._x, self._noise = log_distances[order] - self._origin, noise[order]
        self._logs = logs[order]
        self._most = min(_MAX_TERMS, len(logs) // 3)

    def series(self, steps: Sequence[float]) -> Iterator[Series]:
        """For each step, the shortest series that fits, with one more term to absorb its bias."""
        for step in steps:
            for count in range(1, self._most):
                if _is_noise(self._misfits(step, count)):
                    if series := self._settled(step, count + 1):
                        yield series
                    break

    def own_steps(self) -> list[float]:
        """The β that fits, if any: the best for one term, then refined as terms are added."""
        steps = np.geomspace(_LEAST_STEP, _GREATEST_STEP, 30).tolist()
        step = min(steps, key=lambda step: float(np.linalg.norm(self._misfits(step, 2))))
        for count in range(2, min(self._most, _MAX_OWN_TERMS)):
            for _ in range(_NEWTON_STEPS):  # Gauss-Newton, in ln β
                misfits = self._misfits(step, count)
                slopes = (self._misfits(step * (1 + _NUDGE), count) - misfits) / _NUDGE
                step *= math.exp(np.clip(-(slopes @ misfits) / (slopes @ slopes), -0.5, 0.5))
                if not _LEAST_STEP <= step <= _GREATEST_STEP:
                    return []
            if _is_noise(self._misfits(step, count)):
                return [step]
        return []

    def _misfits(self, step: float, count: int) -> Array:
        return self._solve(step, count)[2]

    def _settled(self, step: float, count: int) -> Series | None:
        """The series, with its slope made exact if that is plainly a simple fraction."""
        (*terms, slope), (level_doubt, *_, slope_doubt), _ = self._solve(step, count)
        if not slope_doubt < _SETTLED:
            return None
        slope_doubt *= _BIAS
        for largest in (1, 10, 100, 1000):
            plain = Fraction(slope).limit_denominator(largest)
            if abs(plain - slope) <= slope_doubt < _CHANCE / plain.denominator**2:
                exact, (doubt, *_), misfits = self._solve(step, count, float(plain))
                if _is_noise(misfits):
                    return Series(self._origin, float(plain), step, exact, doubt, slope_doubt=0.0)
        return Series(self._origin, slope, step, np.array(terms), level_doubt, slope_doubt)

    def _solve(
        self, step: float, count: int, slope: float | None = None
    ) -> tuple[Array, Array, Array]:
        """The terms and then any unknown slope; their doubts; and the misfits over the noise."""
        columns = np.vander(np.exp(step * self._x), count, increasing=True)
        if slope is None:
            columns, logs = np.column_stack([columns, self._x]), self._logs
        else:
            logs = self._logs - slope * self._x
        weighted, wanted = columns / self._noise[:, None], logs / self._noise
        left, sizes, right = np.linalg.svd(weighted, full_matrices=False)
        inverse = right.T / sizes
        found = inverse @ (left.T @ wanted)
        found += inverse @ (left.T @ (wanted - weighted @ found))  # the weights differ vastly
        misfits = wanted - weighted @ found
        return found, _SURE * max(1, misfits.std()) * np.linalg.norm(inverse, axis=1), misfits
