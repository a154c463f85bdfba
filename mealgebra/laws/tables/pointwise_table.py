"""The table of a `Pointwise` law, from one fit between each two of its breaks.

Beyond its panels a segment goes on as a straight line. Where a density is infinite at a break that
is only known to rounding, that line holds a mass that matters, and is not quite straight. So the
heavier line at each break is tilted, until the mass around the break is the law's own.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.outline import is_between
from mealgebra.laws.rows import DOUBT, above_support, below_support
from mealgebra.laws.tables.pointwise_fit import FittedSegment, fit_between
from mealgebra.laws.tables.pointwise_probe import masses_between
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.numerics.tolerances import LOG_FLOOR

if TYPE_CHECKING:
    from mealgebra.laws.pointwise import Pointwise

_LINE_THAT_MATTERS = 1e-6  # a straight line with less mass is right to about its square
_MOST_LINE_CORRECTION = 0.1  # a line that is off by more is left to fail the check of the total


class _LineFactors(NamedTuple):
    """By how much to multiply the mass of the straight line on each side of a break."""

    before: float = 1.0
    after: float = 1.0


@np.errstate(all="ignore")
def pointwise_table(law: "Pointwise") -> Table:
    breaks = law.breaks
    fits = [fit_between(law, low, high) for low, high in itertools.pairwise(breaks)]
    if law.endless and breaks:
        fits.append(fit_between(law, breaks[-1], None))
    found = [fit for fit in fits if fit]
    factors = [
        _line_factors(before, after, law.masses)
        for before, after in itertools.pairwise([None, *found, None])
    ]
    segments = [
        _tilted(fit.segment, lower_factor=at_low.after, upper_factor=at_high.before)
        for fit, (at_low, at_high) in zip(found, itertools.pairwise(factors), strict=True)
    ]
    return checked(Table(segments, law.masses, Accuracy(law.rtol, _floors(found))))


def _floors(fits: Sequence[FittedSegment]) -> Floors:
    """The highest floor of any segment; or more, in a tail that ended in noise."""
    if not fits:
        return Floors()
    highest = max(LOG_FLOOR, *(fit.floor for fit in fits))
    return Floors(
        lower=max(highest, fits[0].log_error_at_low), upper=max(highest, fits[-1].log_error_at_high)
    )


def _line_factors(
    before: FittedSegment | None, after: FittedSegment | None, masses: Mapping[float, float]
) -> _LineFactors:
    """For the gap between the panels of two segments. At an end of the support, one is None."""
    line_before = _mass_of_upper_line(before.segment) if before else 0.0
    line_after = _mass_of_lower_line(after.segment) if after else 0.0
    heavier = max(line_before, line_after)
    if heavier < _LINE_THAT_MATTERS:
        return _LineFactors()
    at_start = before.probe.tails(before.segment.height.edges[-1:]) if before else below_support()
    at_end = after.probe.tails(after.segment.height.edges[:1]) if after else above_support()
    tails = np.hstack([at_start, at_end])
    low = before.segment.interval.high if before else 0
    high = after.segment.interval.low if after else math.inf
    at_points = sum(mass for point, mass in masses.items() if is_between(point, low, high))
    missing = masses_between(tails).item() - at_points - (line_before + line_after)
    if not tails[DOUBT].sum() < abs(missing) < _MOST_LINE_CORRECTION * heavier:
        return _LineFactors()
    factor = 1 + missing / heavier
    return _LineFactors(before=factor) if line_before >= line_after else _LineFactors(after=factor)


def _mass_of_lower_line(segment: Segment) -> float:
    slope, _ = segment.height.end_slopes
    return math.exp(segment.height(segment.height.edges[:1]).item()) / abs(slope)


def _mass_of_upper_line(segment: Segment) -> float:
    _, slope = segment.height.end_slopes
    return math.exp(segment.height(segment.height.edges[-1:]).item()) / abs(slope)


def _tilted(segment: Segment, *, lower_factor: float, upper_factor: float) -> Segment:
    """With the mass of each straight line multiplied, by dividing its slope."""
    if lower_factor == upper_factor == 1:
        return segment
    lower_slope, upper_slope = segment.height.end_slopes
    height = segment.height.with_end_slopes(lower_slope / lower_factor, upper_slope / upper_factor)
    return Segment(segment.interval, height)
