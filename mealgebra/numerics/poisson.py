"""Poisson probabilities in Loader's saddle-point form, which stays accurate for large counts:

    ln P(k) = (k - mean) - k·ln(k / mean) - ln(2πk)/2 - δ(k),

where δ(k) = ln k! - ln(√(2πk)·(k/e)^k) is the error of Stirling's formula.
"""

import math

import numpy as np

from mealgebra.arguments import Array

LAST_TABULATED_COUNT = 15  # beyond it, five terms of the series for δ are exact to rounding
_TABULATED_COUNTS = range(1, LAST_TABULATED_COUNT + 1)
_TABULATED_STIRLING_ERRORS = np.array(
    [
        math.log(math.factorial(k) / k**k * math.e**k / math.sqrt(math.tau * k))
        for k in _TABULATED_COUNTS
    ]
)
_LEAST_MEAN_TO_DIVIDE_BY = 1e-290  # a count over a smaller one may overflow

# A normal density underflows within so many standard deviations. For a small mean the Poisson tail
# is longer than that, by less than so many counts.
_DEVIATIONS_TO_UNDERFLOW = 39
_COUNTS_TO_UNDERFLOW = 200


@np.errstate(all="ignore")
def log_poisson(count: Array | float, mean: Array) -> Array:
    """A count that is not whole must be above `LAST_TABULATED_COUNT`."""
    k = np.maximum(count, 1).astype(float)
    gap = k - mean
    log_ratio = np.where(mean < 2 * k, np.log1p(gap / mean), np.log(k / mean))
    log_ratio = np.where(mean < _LEAST_MEAN_TO_DIVIDE_BY, np.log(k) - np.log(mean), log_ratio)
    logs = gap - k * log_ratio - _stirling_error(k) - np.log(math.tau * k) / 2
    return np.where(count == 0, -mean, logs)


def poisson(count: Array | int, mean: Array) -> Array:
    return np.asarray(np.exp(log_poisson(count, mean)))


def poisson_reach(mean: Array | float) -> Array:
    """How far from its mean a Poisson probability can still be above 1e-308."""
    return np.asarray(_DEVIATIONS_TO_UNDERFLOW * np.sqrt(mean) + _COUNTS_TO_UNDERFLOW)


def _stirling_error(k: Array) -> Array:
    x = 1 / (k * k)
    series = (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - x / 1188) * x) * x) * x) / k
    tabulated = np.interp(k, _TABULATED_COUNTS, _TABULATED_STIRLING_ERRORS)
    return np.asarray(np.where(k > LAST_TABULATED_COUNT, series, tabulated))
