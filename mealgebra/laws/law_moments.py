"""The moments of a law with no formula for them: its tails say which exist, and its table the rest.

E[Z^p] is finite if p is below the power of the decay, and -p below that of the onset.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.onsets import NEVER, SAME_POWER_RTOL, Onset
from mealgebra.laws.tables import table_moments

if TYPE_CHECKING:
    from mealgebra.laws.law import Law

_LEAST_SQUARE_RATIO = 1.1  # E[Z²]/E[Z]², below which their difference loses digits


def _tail_weighed_by(law: "Law", power: float) -> Onset:
    if power > 0:
        return law.decay
    if power < 0:
        return law.onset
    return NEVER


def tails_allow_moment(law: "Law", power: float) -> bool:
    """Whether E[Z^power] is finite. It is refused if the tail is not known well enough to tell."""
    tail = _tail_weighed_by(law, power)
    if abs(power) < tail.least * (1 - SAME_POWER_RTOL):
        return True
    if not tail.known:
        raise AccuracyError(
            "Ask for a quantile, or cap the variable as in Z & 1e6: its tail has not settled on a "
            f"power, so it is not known whether its moment of order {power:g} is finite"
        )
    return False


def log_moments_by_table(law: "Law", powers: Array) -> Array:
    """ln E[Z^power]: infinite if it diverges, and NaN if it is out of the table's reach."""
    finite = np.array([law.has_moment(power) for power in powers.tolist()], dtype=bool)
    logs = np.full(len(powers), np.inf)
    if finite.any():
        asked = powers[finite].astype(float)
        tails = [_tail_weighed_by(law, power) for power in asked.tolist()]
        tail_powers = np.array([tail.least for tail in tails], dtype=float)
        logs[finite] = table_moments.log_moments(law.table, asked, tail_powers)
    return logs


@np.errstate(over="ignore")
def whole_moments(law: "Law", count: int) -> Array:
    """E[Z^k] for k = 0 ... count, from `law.log_moments`."""
    orders = np.arange(1.0, count + 1)
    logs = law.log_moments(orders)
    out_of_reach = orders[np.isnan(logs)]
    if len(out_of_reach):
        raise AccuracyError(
            "Ask for a quantile, or cap the variable as in Z & 1e6: its moment of order "
            f"{out_of_reach[0]:.0f} is finite, but rests on a part of the tail that cannot be "
            "computed"
        )
    return np.append(1, np.exp(logs))


def careful_variance(law: "Law") -> float:
    """E[Z²] - E[Z]², or for a narrow law the integral of (z - mean)², in which nothing cancels."""
    if not law.has_moment(2):
        return math.inf
    _, mean, mean_square = law.moments(2)
    if mean_square >= _LEAST_SQUARE_RATIO * mean**2:
        return float(mean_square - mean**2)
    return float(law.integral(lambda z, density: (z - mean) ** 2 * density))
