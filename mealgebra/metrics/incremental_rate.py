"""The best rate of incremental redundancy. One lattice shows the throughput at all its rates.

The throughput is R·η(R), where the efficiency η, the packets delivered for each transmission, falls
as the rate R rises.

1. The lattice is stretched until no rate beyond it can do better.
2. Its peak is computed in full, and the lattice is refined if that gives something else.
3. Throughput drops where the rate passes a sum of masses, so it may peak just before one.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.law import Law
from mealgebra.metrics.incremental import INCREMENTAL_RTOL, fate_of
from mealgebra.metrics.information_lattice import (
    MAX_LATTICE_CELLS,
    Information,
    convolved,
    sums_of_copies,
)
from mealgebra.numerics.tolerances import TINY

# The first lattice ends so many deviations above the mean of the sum of all transmissions.
_FIRST_LATTICE_DEVIATIONS = 9
_FEWEST_SCAN_CELLS = 2048
_CELLS_PER_DETAIL = 24
_SCAN_REFINEMENT = 4  # times as many cells, after a lattice that was too coarse
# A lattice that is right to this share places a peak well within the tolerance.
_SCAN_RTOL = 2e-4

_DROP_SMEAR = 4  # cells over which a lattice spreads a drop
_BESIDE_DROP = 1e-9  # of the rate
_LEAST_DROP = 1e-7  # a sum of masses that is less likely makes no drop that shows
_DROP_DIGITS = 13  # to which sums of masses in another order are one sum


class RateChoice(NamedTuple):
    """In nats."""

    rate: float
    throughput: float


@attrs.frozen(eq=False)
class _RateScan:
    """The efficiency at evenly spaced rates from zero up, as one lattice gives it."""

    rates: Array
    efficiencies: Array

    @property
    def step(self) -> float:
        return float(self.rates[1])

    @property
    def throughputs(self) -> Array:
        return np.asarray(self.rates * self.efficiencies)


@np.errstate(all="ignore")
def best_incremental_rate(law: Law, gain: float, limit: float) -> RateChoice:
    """With up to `limit` transmissions, which is finite and at least 2."""
    X = Information(law, gain)
    top = limit * X.mean + _FIRST_LATTICE_DEVIATIONS * math.sqrt(limit) * X.deviation
    cells = max(_FEWEST_SCAN_CELLS, math.ceil(_CELLS_PER_DETAIL * top / X.detail))
    while cells <= MAX_LATTICE_CELLS:
        scan = _scan_with_highest_peak(X, limit, top, cells)
        drops = _sums_of_masses(X, limit, top=scan.rates[-1])
        peak = int(scan.throughputs[1:-1].argmax()) + 1
        if (abs(drops - scan.rates[peak]) < _DROP_SMEAR * scan.step).any():  # step 3 will find it
            return _best_beside_drops(X, limit, scan, drops, RateChoice(rate=0.0, throughput=0.0))
        best = _choice_at(X, _vertex(scan, peak), limit)
        height = scan.throughputs[peak]
        if abs(best.throughput - height) < _SCAN_RTOL * height:
            return _best_beside_drops(X, limit, scan, drops, best)
        cells *= _SCAN_REFINEMENT
    raise AccuracyError(
        "Allow fewer transmissions, or compare harq_throughput at some rates: at "
        f"{10 * math.log10(gain):.4g} dB the capacity has detail that is too fine, beside its sum "
        f"over {limit:.0f} transmissions, for the best rate to be found"
    )


def _scan_with_highest_peak(X: Information, limit: float, top: float, cells: int) -> _RateScan:
    """Step 1. The first lattice ends at `top`, and each further one is twice as long."""
    highest_rate = limit * X.largest  # beyond it nothing is delivered
    best = scan = _scan(X, limit, top, cells)
    while top <= highest_rate and highest_rate * scan.efficiencies[-1] > best.throughputs.max():
        top *= 2
        scan = _scan(X, limit, top, cells)
        # A peak in the lower half was shown better by the lattice before, unless at its very end.
        is_new = scan.throughputs.argmax() >= cells / 2 - _DROP_SMEAR
        if is_new and scan.throughputs.max() > best.throughputs.max() * (1 - _SCAN_RTOL):
            best = scan
    return best


def _scan(X: Information, limit: float, top: float, cells: int) -> _RateScan:
    rates = np.linspace(0, top, cells + 1)
    sums = sums_of_copies(X.on_lattice(top / cells, cells), limit - 1)
    fails, _ = X.tails(rates)
    successes = 1 - convolved(sums.last, fails)
    transmissions = 1 + convolved(sums.earlier, fails)
    return _RateScan(rates, efficiencies=successes / transmissions)


def _vertex(scan: _RateScan, peak: int) -> float:
    """The rate at the top of the parabola through a peak and its two neighbours."""
    before, height, after = scan.throughputs[peak - 1 : peak + 2]
    bend = min(before - 2 * height + after, -TINY)
    return float(scan.rates[peak] + scan.step * (before - after) / (2 * bend))


def _sums_of_masses(X: Information, limit: float, top: float) -> Array:
    """What up to `limit` transmissions bring if each is at a mass, where that is at all likely."""
    values = np.log1p(X.gain * np.array(list(X.law.masses)))
    masses = np.array(list(X.law.masses.values()))
    sums, chances = np.zeros(1), np.ones(1)
    found: list[Array] = []  # for each number of transmissions
    while len(sums) and len(found) < limit:
        every_sum = np.add.outer(sums, values).ravel()
        every_chance = np.outer(chances, masses).ravel()
        rounded = (every_sum / top).round(_DROP_DIGITS)
        _, firsts, groups = np.unique(rounded, return_index=True, return_inverse=True)
        sums, chances = every_sum[firsts], np.bincount(groups, weights=every_chance).astype(float)
        kept = (sums < top) & (chances > _LEAST_DROP)
        sums, chances = sums[kept], chances[kept]
        found.append(sums[sums > 0])
    return np.unique(np.concatenate(found))


def _best_beside_drops(
    X: Information, limit: float, scan: _RateScan, drops: Array, best: RateChoice
) -> RateChoice:
    """Step 3: the better of `best` and the rates just before the drops, likeliest to win first."""
    # The efficiency falls with the rate, so its value before the smear of a drop bounds it there.
    before_smear = np.maximum(drops / scan.step - _DROP_SMEAR, 0).astype(int)
    bounds = drops * scan.efficiencies[before_smear]
    for bound, drop in sorted(zip(bounds.tolist(), drops.tolist(), strict=True), reverse=True):
        if bound > best.throughput:
            choice = _choice_before(X, drop, limit)
            if choice.throughput > best.throughput:
                best = choice
    return best


def _choice_before(X: Information, drop: float, limit: float) -> RateChoice:
    try:
        return _choice_at(X, drop * (1 - _BESIDE_DROP), limit)
    except AccuracyError:  # masses that fall between lattice points need room
        return _choice_at(X, drop * (1 - INCREMENTAL_RTOL), limit)


def _choice_at(X: Information, rate: float, limit: float) -> RateChoice:
    fate = fate_of(X, rate, limit)
    return RateChoice(rate, throughput=rate * fate.success / fate.transmissions)
