"""What becomes of a packet under incremental redundancy, where the values of X = ln(1 + gZ) add.

With S_n the sum of n copies, R the rate and K the limit, the mean number of transmissions is
1 + Σ P(S_n ≤ R) over 0 < n < K, and the loss is P(S_K ≤ R).

1. Far out, the mean count of a sender that persists is the line R/E[X] + E[X²]/(2·E[X]²).
2. Otherwise the sums are taken on a lattice that ends at R.
3. Its step is halved, with Richardson's extrapolation of the logarithms, until two results agree.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law
from mealgebra.metrics.information_lattice import (
    MAX_LATTICE_CELLS,
    MOST_DIRECT_CELLS,
    Information,
    sums_of_copies,
    tilt_for_mean,
)
from mealgebra.numerics.tolerances import TINY

INCREMENTAL_RTOL = 2e-5  # a fifth of the error that is promised

_FEWEST_FIRST_CELLS = 64
# Steps have blurred into each other once the variance of their sum is so many squared steps.
_BLURRED_VARIANCE = 100

# Results are clipped at TINY, which is e^-690.8, and lose digits near it. Below these logarithms:
_LOG_UNCHECKED = -600  # a result is not asked to converge
_LOG_UNEXTRAPOLATED = -650  # it is not extrapolated
_LOG_CLIPPED = -690  # it is zero


class PacketFate(NamedTuple):
    """The mean number of transmissions, and the chances of the two ends."""

    transmissions: float
    success: float
    loss: float


@np.errstate(all="ignore")
def incremental_fate(law: Law, rate: float, gain: float, limit: float) -> PacketFate:
    """At a rate in nats, with up to `limit` transmissions: at least 2, or infinity."""
    if rate == 0:
        return PacketFate(transmissions=1, success=1, loss=0)
    return fate_of(Information(law, gain), rate, limit)


def fate_of(X: Information, rate: float, limit: float) -> PacketFate:
    """The same, at a positive rate."""
    if rate > limit * X.largest:
        return PacketFate(transmissions=limit, success=0, loss=1)
    if limit == math.inf:
        count = _count_on_line(X, rate)
        if count is not None:
            return PacketFate(transmissions=count, success=1, loss=0)
    return _extrapolated(X, rate, limit)


def _count_on_line(X: Information, rate: float) -> float | None:
    """Renewal theory's line, if the mean count is on it.

    The line is never off by more than its offset (Lorden's bound). It is exact once the steps that
    make most of the way have blurred into each other. Those are the steps weighted by their length.
    """
    offset = X.mean_square / (2 * X.mean**2)
    weighted_mean = X.mean_square / X.mean
    # One such step has the variance E[X³]/E[X] - weighted_mean², and rate/weighted_mean are added.
    variance = rate * (X.mean_cube / X.mean_square - weighted_mean)
    is_blurred = rate > X.largest and variance > _BLURRED_VARIANCE * weighted_mean**2
    if is_blurred or offset * X.mean < INCREMENTAL_RTOL * rate:
        return float(rate / X.mean + offset)
    return None


def _extrapolated(X: Information, rate: float, limit: float) -> PacketFate:
    """Step 3. Each array holds the logarithms of a `PacketFate`, or NaN before there is one."""
    cells = max(_FEWEST_FIRST_CELLS, math.ceil(rate / X.detail))
    coarse = previous = np.full(len(PacketFate._fields), np.nan)
    while cells <= MAX_LATTICE_CELLS:
        fine = np.log(np.maximum(_fate_on_lattice(X, rate, limit, cells), TINY))
        # Half the step leaves a quarter of the error, which is a third of the change.
        is_tiny = np.minimum(fine, coarse) < _LOG_UNEXTRAPOLATED
        best = np.where(is_tiny, fine, fine + (fine - coarse) / 3)
        agrees = abs(best - previous) < INCREMENTAL_RTOL
        if (agrees | (np.maximum(best, previous) < _LOG_UNCHECKED)).all():
            return PacketFate(*np.where(best > _LOG_CLIPPED, np.exp(best), 0))
        coarse, previous = fine, best
        cells *= 2
    raise AccuracyError(
        "Lower the rate or raise the gain: incremental redundancy did not converge at "
        f"{10 * math.log10(X.gain):.4g} dB, where a packet needs about {rate / X.mean:.3g} "
        "transmissions"
    )


def _fate_on_lattice(X: Information, rate: float, limit: float, cells: int) -> PacketFate:
    """All transmissions but the last are on the lattice, and the last has its true law."""
    step = rate / cells
    masses = X.on_lattice(step, cells)
    # Whether one more transmission fails or passes, from each point. Half of what lies at the last
    # point, the rate itself, had passed already.
    fails, passes = X.tails(step * np.arange(cells, -1, -1))
    passes[-1] = 0.5

    sums = sums_of_copies(masses, limit - 1)
    transmissions = 1 + sums.earlier @ fails
    if limit == math.inf:
        return PacketFate(transmissions, success=1, loss=0)

    # The rarer end is computed by itself. For that, a sum by FFT must be tilted to the rate.
    rough_loss = sums.last @ fails
    if cells > MOST_DIRECT_CELLS:
        sums = sums_of_copies(masses, limit - 1, tilt=tilt_for_mean(masses, cells / limit))
    if rough_loss < 0.5:
        return PacketFate(transmissions, success=1 - rough_loss, loss=sums.last @ fails)
    success = (sums.earlier + sums.last) @ passes
    return PacketFate(transmissions, success=success, loss=1 - success)
