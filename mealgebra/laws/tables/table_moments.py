"""E[Z^p] over a table, with each open tail closed by its known power.

Towards infinity for p > 0, and towards zero for p < 0, the moment weighs a tail that the table
holds only so far. If that tail falls by the power d, the integrand in u = ln z falls as
exp(-(d - |p|)·|u|). So what lies beyond the last panel is the integrand there, over d - |p|.
That holds only if the table's own slope has come to d. Their difference gives the doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.log_quadrature import integrate_logs
from mealgebra.numerics.owned_panels import panels_between

MOMENT_OVER_RTOL = 1e3  # a moment may be off by so many times the tolerance of the density
# The slowest rate, for each unit of ln z, at which a slope is taken to near its limit. A table
# spans some hundreds of those units.
_SLOWEST_SETTLING = 0.01


class _MomentPart(NamedTuple):
    """For each power, the logarithms of a part of the moment and of its doubt."""

    log_value: Array
    log_doubt: Array


@np.errstate(all="ignore")
def log_moments(table: Table, powers: Array, tail_powers: Array) -> Array:
    """ln E[Z^power] for moments that exist; NaN for one that rests on what lies beyond the table.

    `tail_powers` are those of the tails that they weigh: the decay's, or for a negative power the
    onset's.
    """
    no_doubt = np.full(len(powers), -np.inf)
    parts = []
    for point, weight in table.masses.items():
        log_powers = np.where(powers == 0, 0, powers * np.log(point))
        parts.append(_MomentPart(np.log(weight) + log_powers, no_doubt))
    for segment in table.segments:
        open_below = (powers < 0) & (segment.interval.low == 0)
        open_above = (powers > 0) & (segment.interval.high == math.inf)
        edges = segment.height.edges
        first = np.where(open_below, edges[0], -np.inf)
        last = np.where(open_above, edges[-1], np.inf)
        parts.append(_MomentPart(_log_moments_between(segment, powers, first, last), no_doubt))
        lower_slope, upper_slope = segment.height.end_slopes
        parts.append(_beyond(segment, edges[0], lower_slope, powers, tail_powers, open_below))
        parts.append(_beyond(segment, edges[-1], upper_slope, powers, tail_powers, open_above))
    logs = np.logaddexp.reduce([part.log_value for part in parts])
    log_doubts = np.max([part.log_doubt for part in parts], axis=0)
    vouched = log_doubts <= logs + math.log(MOMENT_OVER_RTOL * table.accuracy.rtol)
    return np.where(vouched, logs, np.nan)


def _log_moments_between(segment: Segment, powers: Array, first: Array, last: Array) -> Array:
    """Over the coordinates from `first` to `last`, which differ from power to power."""

    def integrand(owner: Array, u: Array) -> Array:
        return np.asarray(segment.height.along(u) + powers[owner] * segment.interval.log_value(u))

    cuts = np.clip(segment.cuts, first[:, None], last[:, None])
    (logs,) = integrate_logs(integrand, panels_between(cuts), len(powers))
    return np.asarray(logs)


def _beyond(
    segment: Segment, edge: float, slope: float, powers: Array, tail_powers: Array, is_open: Array
) -> _MomentPart:
    """What lies past an outer edge of the panels, for the powers to which that end is open.

    The doubt is the change that the rate seen at the edge would make, in place of the final one.
    A rate below the slowest settling is mostly felt after the slope has settled, so counts less.
    """
    u = np.array([edge])
    log_integrand = segment.height(u) + powers * segment.interval.log_value(u)
    final_rate = tail_powers - abs(powers)
    least_rate = np.minimum(final_rate, _SLOWEST_SETTLING) / 2
    seen_rate = np.maximum(abs(slope) - abs(powers), least_rate)
    doubt = abs(1 / seen_rate - 1 / final_rate) * np.minimum(final_rate / _SLOWEST_SETTLING, 1)
    return _MomentPart(
        log_value=np.where(is_open, log_integrand + np.log(1 / final_rate), -np.inf),
        log_doubt=np.where(is_open, log_integrand + np.log(doubt), -np.inf),
    )
