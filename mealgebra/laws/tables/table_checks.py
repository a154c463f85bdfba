"""The two checks of a new table: that its total is one, and that it holds its source's peaks."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.tables.table import LogDensity, Table
from mealgebra.numerics.tolerances import FEW_ROUNDINGS

# What the total may be off by:
_TOTAL_OVER_RTOL = 100  # times the density's tolerance, as the errors of many panels add up
_TOTAL_BESIDE_COARSE_EDGES = 1e-8  # for the straight lines there
_TOTAL_OVER_FLOOR = 1e3  # times the higher floor, past which a tail is only a straight line

_PROMISED_TABLE_RTOL = 1e-9  # the accuracy that tables promise
_PEAK_OVER_RTOL = 1000  # times its tolerance, by which a table may fall short at a peak it holds


def checked(table: Table) -> Table:
    """The table, normalised, if its total is one. Otherwise it is refused."""
    if is_whole(table):
        return table.normalised()
    if _dies_away(table):
        fault = f"its total probability is {table.total:.15g}"
    else:
        fault = "its density does not die away at an edge"
    raise AccuracyError(
        f"Estimate it with me.simulate: a table failed its check, as {fault}. The law is too "
        "narrow or too widely spread for double precision"
    )


def is_whole(table: Table) -> bool:
    """Whether the total is one, to the table's accuracy."""
    if not _dies_away(table):
        return False
    return abs(table.total - 1) <= _total_slack(table.accuracy) + _rounded_mass(table)


def _dies_away(table: Table) -> bool:
    negligible = _total_slack(table.accuracy)
    return all(segment.dies_away(negligible) for segment in table.segments)


def _total_slack(accuracy: Accuracy) -> float:
    in_panels = _TOTAL_OVER_RTOL * accuracy.rtol
    beside_edges = _TOTAL_BESIDE_COARSE_EDGES if accuracy.coarse else 0
    past_floors = _TOTAL_OVER_FLOOR * math.exp(max(accuracy.floors))
    return in_panels + beside_edges + past_floors


def _rounded_mass(table: Table) -> float:
    """How much the rounding of z may add to the total of a narrow law, or take from it.

    That is the rounding over the law's width. But a table is normalised as a whole, which would
    pass a narrow peak's error on to its other parts. So past the promised accuracy, the width that
    counts is that of all the segments that matter.
    """
    of_bulk = FEW_ROUNDINGS / table.bulk.width
    if of_bulk <= _PROMISED_TABLE_RTOL:
        return of_bulk
    log_tops = [
        segment.interval.log_value(segment.peaks[:1])
        for segment in table.segments
        if segment.mass > _PROMISED_TABLE_RTOL
    ]
    spread = float(np.ptp(log_tops)) if log_tops else 0.0
    return max(FEW_ROUNDINGS / max(table.bulk.width, spread), _PROMISED_TABLE_RTOL)


@np.errstate(all="ignore")
def holds_peaks(table: Table, log_density: LogDensity, peaks: Array) -> bool:
    """Whether the table has all of the density at those of the peaks that are above its floors."""
    peaks = peaks[(peaks > 0) & (peaks < math.inf)]
    true_logs = log_density(0, peaks)
    above_floors = true_logs + np.log(peaks) > max(table.accuracy.floors)
    missed = true_logs - table.log_density(0, peaks) > _PEAK_OVER_RTOL * table.accuracy.rtol
    return not (above_floors & missed).any()
