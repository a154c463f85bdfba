"""The refusals and warnings for a density that has been read.

Its formula is a function of x, and the SNR is x to some `power`. Messages give places as x.
"""

import math

from mealgebra.arguments import tol_advice
from mealgebra.errors import AccuracyError, AccuracyWarning, InvalidLawError, warn
from mealgebra.laws.tables.reading.edges_and_kinks import MAX_UNREAD_MASS
from mealgebra.laws.tables.reading.readout import Reading
from mealgebra.laws.tables.reading.sides import Ending

# Up to this mean error of its panels, a reading's values are good to 1e-6.
_MAX_MEAN_ERROR = 1e-7
# A formula that fails beyond this x, or below its inverse, is not at fault: the law is too wide.
_EXTREME_ARGUMENT = 1e45
# The mass beyond a failure is a rough estimate, so one part in so many of it counts as missing.
_PARTS_OF_AN_ESTIMATE = 10

_SEARCH_CUT_SHORT = "its formula is too slow for a full search"


def check_reading(
    reading: Reading, *, mass_tolerance: float, power: int, out_of_time: bool
) -> None:
    """Check a reading that has no cdf to be compared with. `out_of_time` is that of its scans."""
    _check_failures(reading, mass_tolerance, power)
    _check_total(reading, mass_tolerance, out_of_time=out_of_time)
    if reading.mean_error > _MAX_MEAN_ERROR:
        warn(
            f"the density's formula has rounding noise of about {reading.noise:.0e} where it has "
            "mass, and so have all results; compute it in doubles, or in mpmath",
            AccuracyWarning,
        )
    if out_of_time:
        warn(
            f"the density's mass is off by {abs(reading.total - 1):.0e}, and {_SEARCH_CUT_SHORT} "
            "for a second peak; if it has one, write it as a me.mixture",
            AccuracyWarning,
        )


def _check_failures(reading: Reading, mass_tolerance: float, power: int) -> None:
    """Refuse a density whose formula fails where it has mass."""
    # Where numbers stop for no reason, the law may end. It does if no probability is missing.
    missing = 1 - reading.total
    for point in reading.breaks:
        telling = min(point.mass_if_failed / _PARTS_OF_AN_ESTIMATE, mass_tolerance)
        if point.mass_if_failed and missing > telling:
            raise _failure(point.z ** (1 / power), Ending.OVERFLOW)
    worst = reading.worst_side
    if worst and worst.unread_mass > MAX_UNREAD_MASS:
        raise _failure(worst.read.last_z ** (1 / power), worst.read.ending)
    if reading.total == 0:
        if z := reading.samples.first_failure:
            raise _failure(z ** (1 / power), Ending.OVERFLOW)
        if reading.samples.all_failed:
            raise InvalidLawError(
                "Check the formula, and if a factor overflows write it in logarithms, as in "
                "exp(m * log(m) - gammaln(m) + ...): it gives no number anywhere, so its mass is 0"
            )


def _check_total(reading: Reading, mass_tolerance: float, *, out_of_time: bool) -> None:
    total = reading.total
    if abs(total - 1) <= mass_tolerance:
        return
    remedy = "Divide it by its mass" if 0 < total < math.inf else "Check the formula"
    cut_short = f", and {_SEARCH_CUT_SHORT}" if out_of_time else ""
    raise InvalidLawError(
        f"{remedy}, or give support=(low, high) if it ends somewhere or has a narrow peak that was "
        f"missed: the density is not normalised, as its total mass is {total:.9g}, not 1"
        f"{cut_short}{tol_advice(abs(total - 1))}"
    )


def _failure(x: float, ending: Ending) -> AccuracyError:
    if not 1 / _EXTREME_ARGUMENT < x < _EXTREME_ARGUMENT:
        return AccuracyError(
            "Cut off its tails with support=(low, high), and divide it by what is left: the "
            f"density still has mass at {x:.1g}, which is too widely spread for doubles"
        )
    if ending is Ending.NOISE:
        return AccuracyError(
            "Write a formula without differences of near numbers (use expm1, log1p, i0e), or in "
            "mpmath; give a table of values as me.from_distribution(scipy.stats.rv_histogram(...)):"
            f" the density is rough or cancels from about {x:.4g}, where it still has mass. If "
            "the law ends there, give support=(low, high)"
        )
    return AccuracyError(
        "Write exp(a) * i0(b) as exp(a + b) * i0e(b), and likewise with ive, kve, gammaln and "
        "expm1, or compute in mpmath: the formula overflows, underflows or cancels from about "
        f"{x:.4g}, where it still has mass. If the law ends there, give support=(low, high)"
    )
