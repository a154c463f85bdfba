"""Warns of values that a law does not vouch for: those below its floors, and those in doubt."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, AccuracyWarning, warn
from mealgebra.laws.accuracy import KNOWN_THROUGHOUT, WARNING_FACTOR
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF, Tails, smaller_tail
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT, NEGLIGIBLE_DOUBT

if TYPE_CHECKING:
    from mealgebra.laws.law import Law

_ALL_BUT_UNDERFLOWED = 1e-250  # below this, the factors of a formula underflow before it does
_FAR_PAST_FLOOR = 5  # an exponential tail underflows at this many times where it is 1e-50
_TAIL_OVER_DENSITY = 1e3  # a small density with so much more probability on both sides is a gap


def check_above_floors(law: "Law", z: Array, values: Array, row: int) -> None:
    """Warn of values that lie below what the law is known to, and refuse those that failed."""
    floors = law.accuracy.floors
    if WARNING_FACTOR * math.exp(max(floors)) < _ALL_BUT_UNDERFLOWED:
        return
    failed = np.isnan(values)
    if failed.any():
        raise AccuracyError(
            f"Estimate it with me.simulate: the law failed its check at z = {z[failed][0]:g}, "
            "beside a kink or far in a tail"
        )
    floor = np.where(z > law.typical, floors.upper, floors.lower)
    least = WARNING_FACTOR * np.exp(floor)
    lost = _are_extrapolated(law, z, values, row, floor=floor, least=least)
    if lost.any():
        warn(
            f"this law is computed down to probability {least[lost][0]:.0e}, and the value at "
            f"z = {z[lost][0]:g} is an extrapolation beyond that; ask nearer the mean",
            AccuracyWarning,
        )


def _are_extrapolated(
    law: "Law", z: Array, values: Array, row: int, *, floor: Array, least: Array
) -> Array:
    """Which values are below the `least` that has its digits, and have no excuse.

    An excuse may cost curves or an outline, so it is looked at only while some value needs one.
    """
    sizes = values * z if row == PDF else values  # floors apply to the density of ln z
    is_visible = sizes > _ALL_BUT_UNDERFLOWED
    # Past a very deep floor, a value that all but underflows is as good as the true one.
    lost = (sizes < least) & (is_visible | (floor > KNOWN_THROUGHOUT))
    # So is one far past where the turns of an oscillating tail were followed.
    if lost.any() and law.accuracy.zeros:
        lost &= is_visible | (law.curves(z / _FAR_PAST_FLOOR)[SF] > least)
    # A gap in the support is no tail.
    if lost.any() and row == PDF:
        lost &= smaller_tail(law.curves(z)) < _TAIL_OVER_DENSITY * least
    # Outside the support, zero is exact.
    if lost.any():
        lost &= (z > law.outline.low) & (z < law.outline.high)
    return np.asarray(lost)


def doubted_tails(law: "Law", anchor: float, offset: Array) -> Tails:
    """`law.tails`, without a doubt that is beneath notice, or at a level outside the support."""
    tails = law.tails(anchor, offset)
    tails[DOUBT, tails[DOUBT] < NEGLIGIBLE_DOUBT] = 0
    doubts_a_zero = (tails[DOUBT] > 0) & (smaller_tail(tails) == 0)
    if doubts_a_zero.any():  # only then is the outline worth its cost
        is_below = (tails[CDF] == 0) & (apart(anchor, law.outline.low) + offset <= 0)
        is_above = (tails[SF] == 0) & (apart(anchor, law.outline.high) + offset >= 0)
        tails[DOUBT, is_below | is_above] = 0
    return tails


def warn_of_doubt(probabilities: Array, doubts: Array) -> None:
    unsure = doubts > MAX_TAIL_DOUBT * probabilities
    if unsure.any():
        warn(
            f"the probability {probabilities[unsure][0]:.3g} is only known to within about "
            f"{doubts[unsure][0]:.0e}, as it rests on a difference of nearly equal numbers, the "
            "far tail of a table, or a search for a small region; ask nearer the mean, or check it "
            "with me.simulate",
            AccuracyWarning,
        )
