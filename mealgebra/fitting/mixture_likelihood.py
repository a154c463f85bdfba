"""Moves a mixture of gamma laws to the nearest maximum of a histogram's likelihood.

With n samples in a bin where e are expected, the likelihood is greatest where the deviance

    Σ 2·(n·ln(n/e) - n + e)

is least. No term is negative, so that is a sum of squares, of the signed roots of the terms. Gauss
and Newton's method on those gives the few samples of a tail the same care as the many of the body.
The weights need no constraint: the least deviance has Σ e = Σ n.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.fitting.erlang_mixture import ErlangMixture, bin_probabilities
from mealgebra.fitting.histogram import Histogram
from mealgebra.numerics.caching import memoised_last
from mealgebra.numerics.tolerances import HUGE, TINY

# The search ends when a step lowers the deviance by less than this share, or after so many trials.
_DEVIANCE_RTOL = 3e-4
_MAX_DEVIANCE_TRIALS = 50

# Bounds on the logarithms: of a weight; of the factor by which a mean falls; and of a shape, which
# may dip below one so that it does not start on its bound.
_LEAST_LOG_WEIGHT, _GREATEST_LOG_WEIGHT = -30.0, 1.0
_LEAST_LOG_MEAN_FACTOR = -8
_LEAST_LOG_SHAPE = -0.05
# A mean may rise to twice the last edge, and at least by this, so that its bounds hold the start.
_LEAST_ROOM_TO_RISE = 1e-3

# Each ln(shape) times this is one more residual, so that a shape left undecided sinks to one.
_SHAPE_PENALTY = 0.3
# The step in ln(shape) of a difference quotient, as that derivative has no closed form.
_LOG_SHAPE_STEP = 1e-6
# The slope of a smaller residual is 0/0, and is taken from its limit.
_VANISHING_RESIDUAL = 1e-4


def likeliest_near(
    data: Histogram, start: ErlangMixture, *, max_shape: int | None
) -> ErlangMixture:
    """Shapes move between 1 and `max_shape`, as real numbers; or they stay, if that is None."""
    deviance = _Deviance(data, start, max_shape)
    lowest, highest = deviance.bounds()
    solution = scipy.optimize.least_squares(
        deviance.residuals,
        np.clip(deviance.first_guess(), lowest, highest),
        deviance.jacobian,
        bounds=(lowest, highest),
        ftol=_DEVIANCE_RTOL,
        max_nfev=_MAX_DEVIANCE_TRIALS,
    )
    found = deviance.mixture(solution.x)
    weights = found.weights / found.weights.sum()
    probabilities = weights @ bin_probabilities(data.edges, found.shapes, found.means)
    log_likelihood = float(data.counts @ np.log(probabilities))
    return attrs.evolve(found, weights=weights, log_likelihood=log_likelihood)


class _BinCounts(NamedTuple):
    """The counts that each component expects in each bin, and the signed roots of the deviance."""

    by_component: Array
    residuals: Array


class _Deviance:
    """Its variables x are the ln(weights), the moves of the means, and the ln(shapes) if free.

    A move is the change of ln(mean) in units of the component's relative width, 1/√shape. So a
    narrow component moves in small steps.
    """

    def __init__(self, data: Histogram, start: ErlangMixture, max_shape: int | None) -> None:
        # An empty bin at each end charges for probability outside the samples.
        self._edges = np.concatenate([[0], data.edges, [np.inf]])
        self._counts = np.concatenate([[0], data.counts, [0]])
        self._total = data.total
        self._last_edge = data.edges[-1]
        self._start = attrs.evolve(start, shapes=np.clip(start.shapes, 1, max_shape))
        self._widths = 1 / np.sqrt(self._start.shapes)
        self._max_shape = max_shape or 1
        self._shapes_are_free = self._max_shape > 1
        self._size = len(start.shapes)
        variable_count = len(self.first_guess())
        self._penalty = _SHAPE_PENALTY * np.eye(self._size, variable_count, k=2 * self._size)
        # SciPy asks for the residuals and then for the Jacobian at the same point.
        self._bin_counts = memoised_last(1)(self._work_out_bin_counts)

    def first_guess(self) -> Array:
        start = self._start
        return self._pack(np.log(start.weights), np.zeros(self._size), np.log(start.shapes))

    def bounds(self) -> tuple[Array, Array]:
        room_to_rise = np.log(2 * self._last_edge / self._start.means)
        lowest = self._pack(
            log_weights=np.full(self._size, _LEAST_LOG_WEIGHT),
            moves=_LEAST_LOG_MEAN_FACTOR / self._widths,
            log_shapes=np.full(self._size, _LEAST_LOG_SHAPE),
        )
        highest = self._pack(
            log_weights=np.full(self._size, _GREATEST_LOG_WEIGHT),
            moves=np.maximum(room_to_rise, _LEAST_ROOM_TO_RISE) / self._widths,
            log_shapes=np.full(self._size, math.log(self._max_shape)),
        )
        return lowest, highest

    def _pack(self, log_weights: Array, moves: Array, log_shapes: Array) -> Array:
        if self._shapes_are_free:
            return np.concatenate([log_weights, moves, log_shapes])
        return np.concatenate([log_weights, moves])

    def mixture(self, x: Array) -> ErlangMixture:
        size = self._size
        log_weights, moves, log_shapes = x[:size], x[size : 2 * size], x[2 * size :]
        return ErlangMixture(
            weights=np.exp(log_weights),
            shapes=np.exp(log_shapes) if self._shapes_are_free else self._start.shapes,
            means=self._start.means * np.exp(self._widths * moves),
        )

    def residuals(self, x: Array) -> Array:
        return np.concatenate([self._bin_counts(tuple(x)).residuals, self._penalty @ x])

    def jacobian(self, x: Array) -> Array:
        """By the chain rule, through dr/de = (e - n) / (e·r), which tends to 1/√e as r vanishes."""
        by_component, residuals = self._bin_counts(tuple(x))
        expected = by_component.sum(axis=0)
        count_slopes = self._count_slopes(self.mixture(x), by_component)
        excess_per_residual = np.where(
            abs(residuals) > _VANISHING_RESIDUAL,
            (expected - self._counts) / residuals,
            np.sqrt(expected),
        )
        return np.vstack([(count_slopes / expected * excess_per_residual).T, self._penalty])

    def _work_out_bin_counts(self, x: tuple[float, ...]) -> _BinCounts:
        mixture = self.mixture(np.array(x))
        probabilities = bin_probabilities(self._edges, mixture.shapes, mixture.means)
        by_component = self._total * mixture.weights[:, None] * probabilities
        expected = by_component.sum(axis=0)
        terms = np.maximum(2 * scipy.special.kl_div(self._counts, expected), TINY)
        return _BinCounts(by_component, np.sign(expected - self._counts) * np.sqrt(terms))

    def _count_slopes(self, mixture: ErlangMixture, by_component: Array) -> Array:
        """The derivatives of the expected counts, with a row for each variable."""
        sizes = self._total * mixture.weights[:, None]
        # As ln(mean) rises, the cdf at an edge falls at the rate y^k·exp(-y)/Γ(k), y = k·edge/mean.
        k = mixture.shapes[:, None]
        y = np.minimum(k / mixture.means[:, None] * self._edges, HUGE)
        cdf_falls = np.exp(scipy.special.xlogy(k, y) - y - scipy.special.gammaln(k))
        slopes = [by_component, -sizes * self._widths[:, None] * np.diff(cdf_falls)]
        if self._shapes_are_free:
            shapes = mixture.shapes * math.exp(_LOG_SHAPE_STEP)
            nudged = sizes * bin_probabilities(self._edges, shapes, mixture.means)
            slopes.append((nudged - by_component) / _LOG_SHAPE_STEP)
        return np.concatenate(slopes)
