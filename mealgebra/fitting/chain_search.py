"""Looks for the shortest chain of phases whose cdf follows that of another law.

1. Lengthen the chain by a fixed factor until one fits.
2. Bisect between that length and the last that failed.

Each length is fitted on a coarse grid, from the best of a few guesses at its rates and from the
rates of a neighbouring length. It counts only if it passes on a fine grid too.
"""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import LARGEST_SCALE, SMALLEST_SCALE, Array
from mealgebra.errors import MEError
from mealgebra.fitting.chain_fit import ChainFit, ChainTarget, fit_rates, fit_weights
from mealgebra.laws.rows import CDF
from mealgebra.models.source import Source
from mealgebra.triples.triple import Triple

# `approximate` promises a relative error down to this probability: so many times its `tol`, but
# never less than 1 %.
DEEPEST_FOLLOWED = 1e-6
RTOL_PER_TOL = 100
_LEAST_TAIL_RTOL = 0.01

# The points in each part of a grid: the lower tail, the body, and evenly in ln z.
_POINTS_TO_FIT = 60
_POINTS_TO_CHECK = 1500
# Each tail of a grid starts at this probability, and ends at `tol` over this.
_BODY_FROM = 0.05
_GRID_PAST_TOL = 20
# The largest ratio of the two ends of a grid.
_MAX_GRID_SPREAD = 1e60

_LENGTH_GROWTH = 1.4
# The bisection ends when it could save no more than the length over this, or one phase.
_LENGTH_PARTS = 30
# Shares of the allowed error. The fit aims lower than the check, and the check lower than the
# promise, as each has to leave room for the points between its own.
_FIT_GOAL = 0.93
_CHECK_GOAL = 0.99
# After a worst error above this, the other start is not tried.
_HOPELESS_ERROR = 6

# The steps in which rates are moved. A step costs the cube of the length, so a long chain gets
# fewer, and a very long one keeps the rates that it starts with.
_RATE_STEPS = 40
_LONG_CHAIN = 40
_VERY_LONG_CHAIN = 100

# A mean is fitted to `tol` over this, with a goal that leaves room for the last scaling to it.
_MEAN_PAST_TOL = 10
_FIT_GOAL_WITH_MEAN = 0.9
_EXTRA_PHASES_FOR_MEAN = 4

# Guessed rates make the whole chain's mean the median, this quantile, or the one at 1 - tol.
_HIGH_QUANTILE = 0.99
# In the even guesses, ln(mean) rises along the chain by these shares of the law's span in ln z.
_EVEN_RISES = (0, 0.25, 0.5, 0.9)


class ChainSearch:
    """`check` is the fine grid, with the errors that `tol` allows on it."""

    def __init__(self, source: Source, tol: float) -> None:
        self._source = source
        self._tol = tol
        self._target = _target(source, tol, _POINTS_TO_FIT)
        self.check = _target(source, tol, _POINTS_TO_CHECK)

    def shortest(self, max_order: int) -> ChainFit:
        """A fit that passes the check, or else the best one found."""
        too_short, order = 0, 1
        closest = None
        while True:
            fit = self._attempt(order, neighbour=closest)
            if self._passes(fit):
                return self._shortened(fit, too_short)
            if closest is None or fit.worst < closest.worst:
                closest = fit
            if order == max_order:
                return closest
            too_short, order = order, min(max_order, math.ceil(order * _LENGTH_GROWTH))

    def _shortened(self, fit: ChainFit, too_short: int) -> ChainFit:
        while True:
            order = fit.triple().order
            if order - too_short <= max(1, order // _LENGTH_PARTS):
                return fit
            middle = (too_short + order + 1) // 2
            shorter = self._attempt(middle, neighbour=fit)
            if self._passes(shorter):
                fit = shorter
            else:
                too_short = middle

    def with_mean(self, fit: ChainFit, mean: float, max_order: int) -> Triple:
        """A chain near this one that also has the source's mean, if one passes; or else this."""
        target = attrs.evolve(self._target, mean=mean, mean_rtol=self._tol / _MEAN_PAST_TOL)
        log_rates = fit.log_rates
        while len(log_rates) <= min(max_order, len(fit.log_rates) + _EXTRA_PHASES_FOR_MEAN):
            steps = 0 if len(log_rates) > _VERY_LONG_CHAIN else _RATE_STEPS
            start = fit_weights(target, log_rates)
            moved = fit_rates(target, start, goal=_FIT_GOAL_WITH_MEAN, steps=steps)
            triple = moved.triple()
            triple = triple.scaled(mean / triple.mean)
            if self._follows(triple):
                return triple
            log_rates = np.append(moved.log_rates, moved.log_rates[-1] - 1)  # one slower phase
        return fit.triple()

    def _attempt(self, order: int, neighbour: ChainFit | None) -> ChainFit:
        """The best fit of this order that is found. The more promising start is tried first."""
        guesses = [fit_weights(self._target, log_rates) for log_rates in self._guesses(order)]
        starts = [min(guesses, key=lambda fit: fit.error_norm)]
        if neighbour is not None:
            starts.insert(0, fit_weights(self._target, _resized(neighbour.log_rates, order)))
        fits = []
        for start in sorted(starts, key=lambda fit: fit.error_norm):
            fit = fit_rates(self._target, start, goal=_FIT_GOAL, steps=_steps_for(order))
            fits.append(fit)
            if fit.worst < _FIT_GOAL or fit.worst > _HOPELESS_ERROR:
                break
        return min(fits, key=lambda fit: fit.worst)

    def _guesses(self, order: int) -> list[Array]:
        """Profiles of ln(rate) whose phases' means add up to about the source's larger values."""
        levels = np.array([DEEPEST_FOLLOWED, 0.5, _HIGH_QUANTILE, 1 - self._tol])
        lowest, median, high, highest = self._source.quantile(levels)
        totals = [median, high, highest] if order <= _VERY_LONG_CHAIN else [high]
        return [
            scipy.special.logsumexp(log_means) - log_means - math.log(total)
            for log_means in _profiles(order, span=math.log(highest / lowest))
            for total in totals
        ]

    def _passes(self, fit: ChainFit) -> bool:
        return fit.worst <= 1 and self._follows(fit.triple())

    def _follows(self, triple: Triple) -> bool:
        errors = abs(triple.curve(CDF, self.check.z) - self.check.cdf)
        return bool((errors <= _CHECK_GOAL * self.check.allowed).all())


def _target(source: Source, tol: float, count: int) -> ChainTarget:
    """The source's cdf at quantiles in both tails and the body, and evenly in ln z."""
    negligible = tol / _GRID_PAST_TOL
    lower = np.geomspace(min(DEEPEST_FOLLOWED, negligible), _BODY_FROM, count)
    body = np.linspace(_BODY_FROM, 1 - _BODY_FROM, count)
    upper = 1 - np.geomspace(negligible, _BODY_FROM, count // 2)
    z = source.quantile(np.concatenate([[DEEPEST_FOLLOWED], lower, body, upper]))
    low, high = z.min(), z.max()
    if not (low > SMALLEST_SCALE and high < min(LARGEST_SCALE, _MAX_GRID_SPREAD * low)):
        raise MEError(
            f"Truncate its tails, or use the true law: {source.name} spreads from "
            f"{low:g} to {high:g}, which is too wide to approximate"
        )
    z = np.union1d(z, np.geomspace(low, 2 * high, count))
    cdf = source.cdf(z)
    rtol = max(_LEAST_TAIL_RTOL, RTOL_PER_TOL * tol)
    return ChainTarget(z, cdf, allowed=np.minimum(tol, rtol * np.maximum(cdf, DEEPEST_FOLLOWED)))


def _steps_for(order: int) -> int:
    if order > _VERY_LONG_CHAIN:
        return 0
    return _RATE_STEPS // 2 if order > _LONG_CHAIN else _RATE_STEPS


def _profiles(order: int, span: float) -> list[Array]:
    """Ways in which ln(mean) may rise along the chain, for a law that spans so much of ln z."""
    place = np.linspace(0, 1, order)
    evenly = [place * span * share for share in _EVEN_RISES]
    at_the_start = -((1 - place) ** 4) * span / 2
    at_the_end = place**4 * span / 2
    return [*evenly, at_the_start, at_the_end]


def _resized(log_rates: Array, order: int) -> Array:
    """The same profile of rates over another number of phases, with about the same mean."""
    old_order = len(log_rates)
    profile = np.interp(np.linspace(0, 1, order), np.linspace(0, 1, old_order), log_rates)
    return np.asarray(profile + math.log(order / old_order))
