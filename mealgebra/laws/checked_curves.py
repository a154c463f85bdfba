"""One curve of a law as a user asks for it: at any values, in any shape, and with its warnings."""

from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.rows import CDF, DOUBT, PDF, SF, above_support, below_support
from mealgebra.laws.tail_checks import doubted_tails, warn_of_doubt
from mealgebra.numerics.gauss_laguerre import log_tail
from mealgebra.numerics.tolerances import LARGEST_DOUBLE, LEAST_ACCURATE_VALUE

if TYPE_CHECKING:
    from mealgebra.laws.law import Law

_OTHER_TAIL = {CDF: SF, SF: CDF}


@np.errstate(under="ignore")
def checked_curve(law: "Law", row: int, z: Array) -> Array:
    """The PDF, the CDF or the SF. It is NaN where z is."""
    flat = z.ravel()
    inside = (flat >= 0) & (flat < np.inf)
    if inside.all():
        values = _at_finite_points(law, row, flat)
    else:
        values = np.full(len(flat), np.nan)
        values[flat < 0] = below_support()[row]
        values[flat == np.inf] = above_support()[row]
        values[inside] = _at_finite_points(law, row, flat[inside])
    return np.asarray(values.reshape(z.shape))


def _at_finite_points(law: "Law", row: int, z: Array) -> Array:
    if row == PDF or not law.integrated:
        values = law.curves(z)[row]
        law.check_depth(z, values, row)
        return np.asarray(values)
    # These tails carry their own doubt, so the floors matter only to refuse a value that failed.
    tails = doubted_tails(law, 0, z)
    if np.isnan(tails[row]).any():
        law.check_depth(z, tails[row], row)
    warn_of_doubt(tails[row], tails[DOUBT])
    return np.asarray(tails[row])


@np.errstate(divide="ignore")
def checked_log_curve(law: "Law", row: int, z: Array) -> Array:
    """The logarithm of a curve; NaN where that underflows and `law.log_density` cannot help."""
    flat = z.ravel()
    values = checked_curve(law, row, flat)
    logs = np.log(values)
    near_one = values > 0.5
    if row != PDF and near_one.any():
        logs[near_one] = _log_from_other_tail(law, row, flat[near_one])
    underflows = values < LEAST_ACCURATE_VALUE
    underflows &= (flat > law.outline.low) & (flat < law.outline.high)
    if underflows.any():
        logs[underflows] = _log_from_log_density(law, row, flat[underflows])
    return np.asarray(logs.reshape(z.shape))


def _log_from_other_tail(law: "Law", row: int, z: Array) -> Array:
    finite = np.clip(z, -1, LARGEST_DOUBLE)
    other = law.tails(0, finite)[_OTHER_TAIL[row]]
    return np.asarray(np.log1p(-other) + 0.0)  # adding zero turns -0.0 into 0.0


def _log_from_log_density(law: "Law", row: int, z: Array) -> Array:
    if row == PDF:
        return law.log_density(z)
    return log_tail(law.log_density, z, side=-1 if row == CDF else 1)
