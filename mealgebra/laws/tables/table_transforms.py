"""The transform M(s) = E[exp(-sZ)] and its deficit 1 - M(s), as integrals over a table.

Each has an integrand of its own, so neither is found by subtraction.
"""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.tables.segment import Segment, larger_end
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.log_arithmetic import log_add
from mealgebra.numerics.log_quadrature import NEGLIGIBLE_NATS, integrate_logs
from mealgebra.numerics.owned_panels import panels_between
from mealgebra.numerics.reach import reach
from mealgebra.numerics.tolerances import LOG_RANGE

# Values of s·z at which panels end, so that the kernels are smooth on each.
_KERNEL_KNEES = np.array([1e-6, 0.003, 0.15, 2, 12, 60, 300, 1500])
_MOST_LOG_SZ = 20  # exp(-sz) is long gone here, and sz must not overflow
_LINEAR_LOG_SZ = -40  # below this, 1 - exp(-sz) is sz to rounding
_LOG_NO_TRANSFORM = -900  # a transform so far below underflow need not be resolved

_MOST_LOG_ODDS = 1e4  # it stands in for infinity, where the deficit is zero
_MOST_LOG_S = 1e6  # either way, it stands in for s = 0 and s = inf
_ODDS_PEAK_WIDTH = 2  # in ln s; the odds of a transform change no faster than over this
_HIGHEST_DEFICIT_FLOOR = -200  # the deficit is followed so far, however shallow the upper tail is


class TransformTable:
    """A transform at s ≥ 0, as panels of ln(M / (1 - M)) against ln s, which keeps both ends.

    `logs` takes ln s, and gives two rows: ln M and ln(1 - M). It is asked only within `spread`
    of ln(1 / `typical`).
    """

    @np.errstate(all="ignore")
    def __init__(
        self, logs: Function, typical: float, accuracy: Accuracy, spread: float = 2 * LOG_RANGE
    ) -> None:
        # The transform at large s rests on the lower tail, and the deficit at small s on the upper.
        value_floor = accuracy.floors.lower
        deficit_floor = min(accuracy.floors.upper, _HIGHEST_DEFICIT_FLOOR)

        def log_odds(log_s: Array) -> Array:
            log_value, log_deficit = logs(log_s)
            return np.asarray(np.minimum(log_value - log_deficit, _MOST_LOG_ODDS))

        def about_the_smaller(log_s: Array) -> Array:
            return np.asarray(-abs(log_odds(log_s)))

        def tolerance(_: Array, values: Array) -> Array:
            return np.asarray(accuracy.rtol + np.exp(value_floor - values.max(axis=0)))

        centre = -math.log(typical)
        limits = max(centre - spread, -LOG_RANGE), min(centre + spread, LOG_RANGE)
        floors = deficit_floor, value_floor
        edges = reach(about_the_smaller, np.array([centre]), _ODDS_PEAK_WIDTH, limits, floors)
        self._log_odds = fit_panels(log_odds, edges if len(edges) else np.array(limits), tolerance)

    @classmethod
    def of(cls, table: Table) -> "TransformTable":
        return cls(lambda log_s: _log_transforms(table, log_s), table.bulk.centre, table.accuracy)

    @np.errstate(all="ignore")
    def logs(self, s: Array) -> Array:
        """Two rows: ln M and ln(1 - M)."""
        log_odds = self._log_odds(np.clip(np.log(s), -_MOST_LOG_S, _MOST_LOG_S))
        return -np.array([log_add(-log_odds, 0), log_add(log_odds, 0)])


@np.errstate(all="ignore")
def _log_transforms(table: Table, log_s: Array) -> Array:
    """Two rows, ln M and ln(1 - M), for positive s."""
    of_masses = [
        math.log(weight) + _log_kernels(log_s + np.log(point))
        for point, weight in table.masses.items()
    ]
    of_segments = [_log_transforms_of_segment(segment, log_s) for segment in table.segments]
    return np.asarray(np.logaddexp.reduce([*of_masses, *of_segments]))


def _log_kernels(log_sz: Array) -> Array:
    """The logarithms of exp(-sz) and of 1 - exp(-sz), along a new first axis."""
    sz = np.exp(np.minimum(log_sz, _MOST_LOG_SZ))
    log_deficit = np.where(log_sz < _LINEAR_LOG_SZ, log_sz, np.log(-np.expm1(-sz)))
    return np.array([-sz, log_deficit])


def _log_transforms_of_segment(segment: Segment, log_s: Array) -> Array:
    """Panels end at the segment's cuts and the kernels' knees. Negligible ones are left out."""
    interval = segment.interval

    def integrand(owner: Array, u: Array) -> Array:
        log_sz = log_s[owner] + interval.log_value(u)
        return np.asarray(segment.height.along(u) + _log_kernels(log_sz))

    left = np.outer(np.exp(-log_s), _KERNEL_KNEES)
    knees = interval.coordinate(left, interval.width - left)
    cuts = np.hstack([np.tile(segment.cuts, (len(log_s), 1)), knees])
    cuts = np.sort(np.clip(cuts, segment.cuts[0], segment.cuts[-1]))

    heights = segment.height(cuts)
    kernels = _log_kernels(log_s[:, None] + interval.log_value(cuts))
    peaks = (heights + kernels).max(axis=-1, keepdims=True)
    bounds = larger_end(heights) + larger_end(kernels)
    matters_to_either = (bounds > peaks - NEGLIGIBLE_NATS).any(axis=0)
    panels = panels_between(cuts, matters_to_either)
    return integrate_logs(integrand, panels, len(log_s), floor=_LOG_NO_TRANSFORM)


def transform_by_integral(
    integral: Callable[[Callable[[Array, Array], Array]], Array], s: Array
) -> tuple[Array, Array]:
    """M and 1 - M at negative or complex s, from a law's `integral`."""
    if not len(s):
        return s.copy(), s.copy()

    def integrand(z: Array, density: Array) -> Array:
        exponent = np.outer(-s, z)
        return np.asarray(density * np.array([np.exp(exponent), -np.expm1(exponent)]))

    try:
        value, deficit = integral(integrand)
    except AccuracyError as failure:
        distance_from_axis = abs(s - np.maximum(s.real, 0))
        raise AccuracyError(
            "Move s towards the positive axis: this law's transform is an integral, which does not "
            f"converge or oscillates too fast at s = {s[np.argmax(distance_from_axis)]}"
        ) from failure
    return value, deficit
