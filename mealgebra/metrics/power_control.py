"""Capacity in nats when the sender knows the fading, and its mean power is held to one."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law
from mealgebra.laws.rows import SF
from mealgebra.numerics.log_arithmetic import log_add
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.roots import crossing
from mealgebra.numerics.tolerances import TAIL_INTEGRAL_FLOOR, TAIL_INTEGRAL_RTOL

_CUTOFF_TOLERANCE = 1e-13  # of the logarithm of water-filling's cut-off
_LOG_OF_NO_POWER = -800  # stands for ln 0, from which the root finder could not interpolate

# The search for the best cut-off of truncated inversion. Each zoom narrows the range fourfold.
_CUTOFFS_PER_LANDMARK = 16
_CUTOFF_ZOOMS = 9
_CUTOFFS_PER_ZOOM = 9


def waterfilling(law: Law, gains: Array) -> Array:
    """The power is 1/(gc) - 1/(gZ) above a cut-off c, and zero below.

    By parts, with t = ln z from ln c up, the mean power is ∫ sf·exp(-t) dt / g, and the capacity
    E[ln(Z/c); Z > c] is ∫ sf dt. The cut-off is that at which the mean power is 1.
    """
    alive = law.curve(SF, np.zeros(1)).item()
    if not alive:
        return np.zeros(len(gains))
    log_gains = np.log(gains)

    def log_survival(t: Array) -> Array:
        return np.log(_survival(law, t))

    def log_mean_power(log_cutoffs: Array, which: Array) -> Array:
        logs = _log_integral_above(law, log_cutoffs, lambda t: log_survival(t) - t)
        return np.asarray(np.maximum(logs - log_gains[which], _LOG_OF_NO_POWER))

    # The mean power is below 1/(gc). It is above (1/c - 1/m)·alive/(2g), where Z exceeds m with at
    # least half of the chance that it is positive.
    log_median = law.landmarks[_survival(law, law.landmarks) >= alive / 2][-1]
    low = np.minimum(log_median, math.log(alive / 2) - log_gains) - 1
    high = np.minimum(1 - log_gains, law.landmarks[-1])
    log_cutoffs = crossing(log_mean_power, low, high, _CUTOFF_TOLERANCE)
    return np.asarray(np.exp(_log_integral_above(law, log_cutoffs, log_survival)))


def inversion(law: Law, gains: Array) -> Array:
    """The power is proportional to 1/Z, so the SNR is the constant g/E[1/Z], which may be zero."""
    (log_cost,) = law.log_moments(np.array([-1.0]))
    if np.isnan(log_cost):
        raise AccuracyError(
            "Use power='truncated inversion': E[1/Z] converges too slowly to be integrated, as the "
            "diversity order is barely above 1"
        )
    return np.asarray(np.log1p(gains * np.exp(-log_cost)))


def truncated_inversion(law: Law, gains: Array) -> Array:
    """The best over c of P(Z > c)·ln(1 + g/E[1/Z; Z > c]). Below c the sender is silent.

    There may be several peaks, and one lies just below each mass, where no slope vanishes. So:

    1. The cut-offs of one grid, which spans the law, are tried for all gains.
    2. For each gain, a finer grid is laid between the neighbours of its best one, again and again.
    """
    marks = law.landmarks
    steps = np.linspace(0, len(marks) - 1, _CUTOFFS_PER_LANDMARK * (len(marks) - 1) + 1)
    grid = np.interp(steps, np.arange(len(marks)), marks)
    values = _truncated_capacity(law, gains, grid[None, :])
    best = values.max(axis=1)

    log_cutoffs = np.tile(grid, (len(gains), 1))
    each = np.arange(len(gains))
    for _ in range(_CUTOFF_ZOOMS):
        peak = values.argmax(axis=1)
        low = log_cutoffs[each, np.maximum(peak - 1, 0)]
        high = log_cutoffs[each, np.minimum(peak + 1, log_cutoffs.shape[1] - 1)]
        log_cutoffs = np.linspace(low, high, _CUTOFFS_PER_ZOOM, axis=1)
        values = _truncated_capacity(law, gains, log_cutoffs)
        best = np.maximum(best, values.max(axis=1))
    return np.asarray(best)


def _truncated_capacity(law: Law, gains: Array, log_cutoffs: Array) -> Array:
    """The capacity at a row of cut-offs for each gain, or at one row for all."""
    table = law.table

    def log_density(t: Array) -> Array:
        return table.log_density(anchor=0, offset=np.exp(t).ravel()).reshape(t.shape)

    # The cost E[1/Z; Z > c] is the integral of the density over t = ln z, and the masses' share.
    log_cost = _log_integral_above(law, log_cutoffs.ravel(), log_density)
    cost = np.exp(log_cost).reshape(log_cutoffs.shape)
    for point, mass in table.masses.items():
        if point > 0:
            cost += np.where(np.exp(log_cutoffs) < point, mass / point, 0)
    rate = log_add(np.log(gains[:, None]) - np.log(cost), 0)
    return np.where(cost > 0, _survival(law, log_cutoffs) * rate, 0)


def _survival(law: Law, log_z: Array) -> Array:
    return np.asarray(
        law.table.near(anchor=0, offset=np.exp(log_z).ravel())[SF].reshape(log_z.shape)
    )


def _log_integral_above(law: Law, starts: Array, logs: Callable[[Array], Array]) -> Array:
    """ln ∫ exp(logs(t)) dt from each start to the end of the law, over t = ln z.

    Each stretch between starts and landmarks is integrated once, and they are added from the top.
    """
    cuts, places = np.unique(np.append(starts, law.landmarks), return_inverse=True)
    count = len(cuts) - 1
    (stretches,) = integrate_logs(
        lambda _, t: logs(t),
        (np.arange(count), cuts[:-1], cuts[1:]),
        count,
        rtol=TAIL_INTEGRAL_RTOL,
        floor=TAIL_INTEGRAL_FLOOR,
    )
    above_each_cut = np.logaddexp.accumulate(np.append(stretches, -np.inf)[::-1])[::-1]
    return np.asarray(above_each_cut[places[: len(starts)]])
