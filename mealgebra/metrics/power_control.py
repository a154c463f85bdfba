"""Capacity in nats when the sender knows the fading, and its mean power is held to one."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law
from mealgebra.laws.rows import SF
from mealgebra.numerics.adaptive import integrate_logs
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.roots import crossing

_ZOOMS, _TRIES = 9, 9


def waterfilling(law: Law, gains: Array) -> Array:
    """The power is 1/(gc) - 1/(gZ) above a cut-off c. By parts, both means are integrals of sf."""

    def beyond(u: Array, power: int) -> Array:
        return _log_integral(law, u, lambda t: np.log(_survival(law, t)) - power * t)

    alive = float(law.curve(SF, np.zeros(1))[0])
    if not alive:
        return np.zeros(len(gains))
    middle, logs = law.landmarks[_survival(law, law.landmarks) >= alive / 2][-1], np.log(gains)
    low = np.minimum(middle, math.log(alive / 2) - logs) - 1
    high = np.minimum(1 - logs, law.landmarks[-1])
    cut = crossing(lambda u, i: np.maximum(beyond(u, 1) - logs[i], -800), low, high, 1e-13)
    return np.asarray(np.exp(beyond(cut, 0)))


def inversion(law: Law, gains: Array) -> Array:
    """The power is proportional to 1/Z, so the SNR is constant: zero, unless E[1/Z] is finite."""
    (cost,) = law.log_moments(np.array([-1.0]))
    if np.isnan(cost):
        raise AccuracyError(
            "Use power='truncated inversion': E[1/Z] converges too slowly to be integrated, as the "
            "diversity order is barely above 1"
        )
    return np.asarray(np.log1p(gains * np.exp(-cost)))


def truncated_inversion(law: Law, gains: Array) -> Array:
    """The best over c of P(Z ≥ c)·ln(1 + g/E[1/Z; Z ≥ c]). Below c the sender is silent."""
    table, marks = law.table, law.landmarks

    def capacity(u: Array, gain: Array) -> Array:
        def weighted(t: Array) -> Array:
            return table.log_density(0, np.exp(t).ravel()).reshape(t.shape)

        cost = np.exp(_log_integral(law, u.ravel(), weighted)).reshape(u.shape)
        cost += sum(weight / x * (np.exp(u) < x) for x, weight in table.masses.items() if x)
        rate = log_add(np.log(gain[:, None]) - np.log(cost), 0)
        return np.where(cost > 0, _survival(law, u) * rate, 0)

    # There may be several peaks, and one lies just below each mass.
    grid = np.interp(np.arange(0, len(marks) - 0.99, 1 / 16), np.arange(len(marks)), marks)
    u, each = np.tile(grid, (len(gains), 1)), np.arange(len(gains))
    values = capacity(grid[None], gains)
    best = values.max(1)
    for _ in range(_ZOOMS):
        sides = np.clip(values.argmax(1) + np.array([[-1], [1]]), 0, u.shape[1] - 1)
        low, high = u[each, sides]
        u = np.linspace(low, high, _TRIES, axis=1)
        values = capacity(u, gains)
        best = np.maximum(best, values.max(1))
    return np.asarray(best)


def _survival(law: Law, u: Array) -> Array:
    return np.asarray(law.table.near(0, np.exp(u).ravel())[SF].reshape(u.shape))


def _log_integral(law: Law, starts: Array, logs: Callable[[Array], Array]) -> Array:
    """The logarithm of the integral of exp(logs(t)) from each start up, over t = ln z."""
    cuts, place = np.unique(np.r_[starts, law.landmarks], return_inverse=True)
    count = len(cuts) - 1
    panels = np.arange(count), cuts[:-1], cuts[1:]
    pieces = integrate_logs(lambda _, t: logs(t), panels, count, rtol=1e-10, floor=-600)[0]
    return np.asarray(
        np.logaddexp.accumulate(np.r_[pieces, -np.inf][::-1])[::-1][place[: len(starts)]]
    )
