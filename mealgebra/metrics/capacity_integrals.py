"""Capacities at constant power, in nats, as integrals of the transform L(s) = E[exp(-sZ)].

Each integrand is positive, so nothing cancels at any SNR. The integrals run over ln s, and all the
gains of a sweep share their nodes.
"""

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law, checked_log
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.tolerances import LOG_RANGE, LOST_IN_A_SUM, METRIC_RTOL

_NEGLIGIBLE_WEIGHT = 45  # nats below the peak of an integrand: e^-45 is 3e-20
_WEIGHT_DEVIATIONS = 10  # from its peak, a Gaussian weight has fallen by 50 nats

# The first panels, in ln s. Below a knee the integrand falls as s, and the panels grow wider.
_BODY_PANEL = 2.5
_BODY_BELOW_KNEE = 4
_EDGES_BELOW_KNEE = np.array([60, 40, 22, 11])
_HEAVIEST_TAIL = 0.08  # the power that an unknown tail is given; panels then reach to e^-700

_TINY_THETA = 1e-200  # below it, 1 - L(θ) may underflow, and is θ·E[X]

# For a mean that underflows: the grid on which its peak is sought, and the panels around that.
_PEAK_GRID_POINTS = 2001
_PEAK_GRID_MARGIN = 10  # in ln u, below where the transform begins to fall
_PANELS_AROUND_PEAK = 8


def constant_power(law: Law, gains: Array) -> Array:
    """E[ln(1 + gZ)] = ∫ exp(-s/g)·(1 - L(s)) ds/s."""

    def integrand(log_s: Array) -> Array:
        s = np.exp(log_s)
        _, deficit = law.transform(s)
        return np.asarray(np.exp(np.outer(-1 / gains, s)) * deficit)

    return integrate(integrand, _log_edges(law, gains, theta=0), rtol=METRIC_RTOL)


def delay_limited(law: Law, gains: Array, theta: Array) -> Array:
    """The effective capacity -ln(M)/θ, where M = E[(1 + gZ)^-θ], for pairs of g and θ.

    M is the mean of L(g·u) over a gamma variable u of shape θ. With w = u^θ·exp(-u)/Γ(1 + θ),

        M/θ = ∫ w·L(g·u) du/u    and    (1 - M)/θ = ∫ w·(1 - L(g·u)) du/u.

    Both are integrated, as the first serves a small M, and the second an M near 1 and θ = 0.
    """
    log_factorial = scipy.special.gammaln(1 + theta)

    def integrand(log_s: Array) -> Array:
        log_u = log_s - np.log(gains)[:, None]
        weight = np.exp(theta[:, None] * log_u - np.exp(log_u) - log_factorial[:, None])
        transform, deficit = law.transform(np.exp(log_s))
        return np.array([weight * transform, weight * deficit])

    edges = _log_edges(law, gains, theta.max())
    mean_over_theta, deficit_over_theta = integrate(integrand, edges)
    below_edges = scipy.special.gammainc(theta, np.exp(edges[0]) / gains)  # there L is 1
    log_mean = checked_log(theta * mean_over_theta + below_edges)
    for i in np.flatnonzero(np.isnan(log_mean)):
        log_mean[i] = _log_of_tiny_mean(law, gains[i], theta[i])
    return _effective_rate(log_mean, deficit_over_theta, theta)


def delay_limited_service(law: Law, theta: Array) -> Array:
    """The effective service rate -ln L(θ)/θ."""
    _, deficit = law.transform(theta)
    deficit_over_theta = np.where(theta > _TINY_THETA, deficit / theta, law.mean)
    return _effective_rate(law.log_transform(theta), deficit_over_theta, theta)


def _effective_rate(log_mean: Array, deficit_over_theta: Array, theta: Array) -> Array:
    """-ln(M)/θ, from whichever of ln M and (1 - M)/θ has kept its digits."""
    deficit = theta * deficit_over_theta
    if np.isnan(log_mean[deficit >= 0.5]).any():
        raise AccuracyError(
            "Ask at a lower theta or gain: E[exp(-theta·service)] is too small for double "
            "precision on this model"
        )
    # For a deficit d that is lost beside 1, -ln(1 - d) is d. That serves θ = 0 too.
    near_one = np.where(deficit > LOST_IN_A_SUM, -np.log1p(-deficit) / theta, deficit_over_theta)
    return np.where(deficit < 0.5, near_one, -log_mean / theta)


def _log_of_tiny_mean(law: Law, gain: float, theta: float) -> float:
    """ln E[(1 + gZ)^-θ] where that mean underflows: the same integral, scaled by its peak."""

    def log_integrand(log_u: Array) -> Array:
        return theta * log_u - np.exp(log_u) + law.log_transform(gain * np.exp(log_u))

    # Below the knee, the integrand falls as u^θ.
    knee = min(-np.log(gain * law.typical), 0)
    bottom = knee - _PEAK_GRID_MARGIN - _NEGLIGIBLE_WEIGHT / theta
    grid = np.linspace(bottom, np.log(_end_of_weight(theta)), _PEAK_GRID_POINTS)
    heights = log_integrand(grid)
    peak = heights.max()
    if np.isnan(peak):
        return np.nan
    body = np.flatnonzero(heights > peak - _NEGLIGIBLE_WEIGHT)
    low, high = grid.take([body[0] - 1, body[-1] + 1], mode="clip")
    edges = np.linspace(low, high, _PANELS_AROUND_PEAK + 1)
    area = integrate(lambda log_u: np.exp(log_integrand(log_u) - peak), edges)
    return float(peak + np.log(area) - scipy.special.gammaln(theta))


def _log_edges(law: Law, gains: Array, theta: float) -> Array:
    """Panels in ln s, from where 1 - L(s) is negligible to where the weight is."""
    knee = np.log(min(gains.min(), 1 / law.typical))
    top = np.log(gains.max() * _end_of_weight(theta))
    panels = int((top - knee) / _BODY_PANEL) + 2
    body = np.linspace(knee - _BODY_BELOW_KNEE, top, panels + 1)
    # A heavy tail makes 1 - L(s) fall slowly, and one that is not known may be heavy.
    slowness = 1 / min(law.decay.least or _HEAVIEST_TAIL, 1)
    return np.concatenate([np.maximum(knee - slowness * _EDGES_BELOW_KNEE, -LOG_RANGE), body])


def _end_of_weight(theta: float) -> float:
    """Where u^θ·exp(-u) has become negligible. Its peak is at θ, and √θ wide."""
    return float(_NEGLIGIBLE_WEIGHT + theta + _WEIGHT_DEVIATIONS * np.sqrt(theta))
