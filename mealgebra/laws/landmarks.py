"""Finds from a law's curves where its probability lies: its masses, its landmarks and its bulk."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.bulk import BULK_QUANTILES, Bulk
from mealgebra.laws.rows import CDF, SF, Curves
from mealgebra.numerics.tolerances import LOG_RANGE, TINY

if TYPE_CHECKING:
    from mealgebra.laws.law import Law

# A smaller step in a tail is its rounding: as a share of that tail, and where it nears underflow.
_LEAST_MASS_SHARE = 1e-14
_LEAST_MASS = 1e-200

_OUTWARD_STEPS = 2.0 ** np.arange(11)  # in ln z; the last is beyond the range of doubles
_BESIDE_A_BREAK = 1e-9  # in ln z; a landmark stands so far to either side of each break
_NARROWEST_LANDMARK_GAP = 3 * _BESIDE_A_BREAK  # so the gap across a break is never halved
_MOST_MASS_BETWEEN = 0.25  # two landmarks; with more, a peak could hide there
_MOST_NATS_BETWEEN = 80  # two landmarks, by which a tail may fall
_LANDMARK_ROUNDS = 40  # of halving, which take the widest first gap down to the narrowest

_NARROWEST_BULK = 1e-9  # the landmarks resolve nothing finer
_NARROWEST_BULK_WITH_MASSES = 1e-3  # a mass may hold all three quantiles, whatever the rest does


def masses_from_tails(law: "Law") -> dict[float, float]:
    """The step at each point that may hold mass, in the smaller tail, which has more digits."""
    masses = {}
    for point in law.outline.points:
        curves = law.near(point, np.array([-TINY, 0]))
        cdf_before, cdf_at = curves[CDF]
        sf_before, sf_at = curves[SF]
        if sf_before < cdf_at:
            mass, tail = sf_before - sf_at, sf_before
        else:
            mass, tail = cdf_at - cdf_before, cdf_at
        if mass > _LEAST_MASS_SHARE * tail + _LEAST_MASS:
            masses[point] = float(mass)
    return masses


def find_landmarks(law: "Law") -> Array:
    """Values of u = ln z that span the law until both tails vanish, and miss no peak.

    1. Step out from a typical value by doubling steps, and stand on both sides of each break.
    2. Halve each gap that holds much probability, or across which a tail falls far.
    3. Of the points where a tail has vanished, keep only the nearest on each side.
    """
    u = _first_landmarks(law)
    curves = law.curves(np.exp(u))
    for _ in range(_LANDMARK_ROUNDS):
        gaps = np.flatnonzero(_too_wide(u, curves))
        if not len(gaps):
            break
        middles = (u[gaps] + u[gaps + 1]) / 2
        u = np.insert(u, gaps + 1, middles)
        curves = np.insert(curves, gaps + 1, law.curves(np.exp(middles)), axis=1)
    cdf_begins = (curves[CDF] > TINY).argmax()
    sf_has_ended = len(u) - (curves[SF, ::-1] > TINY).argmax()
    first, last = sorted([cdf_begins, sf_has_ended])
    return u[max(first - 1, 0) : last + 1]


def _first_landmarks(law: "Law") -> Array:
    steps = np.concatenate([-_OUTWARD_STEPS, [0], _OUTWARD_STEPS])
    breaks = np.log([x for x in law.outline.breaks if 0 < x < math.inf])
    u = [math.log(law.typical) + steps, breaks - _BESIDE_A_BREAK, breaks + _BESIDE_A_BREAK]
    return np.unique(np.clip(np.concatenate(u), -LOG_RANGE, LOG_RANGE))


def _too_wide(u: Array, curves: Curves) -> Array:
    """For each gap between landmarks, whether to halve it."""
    log_tails = np.log(np.maximum(curves[CDF:], TINY))
    is_steep = abs(np.diff(log_tails)).max(axis=0) > _MOST_NATS_BETWEEN
    is_heavy = np.diff(curves[CDF]) > _MOST_MASS_BETWEEN
    return np.asarray((is_heavy | is_steep) & (np.diff(u) > _NARROWEST_LANDMARK_GAP))


def bulk_from_landmarks(law: "Law") -> Bulk:
    """By the quantiles of what lies above the first landmark, which leaves out a mass at zero."""
    u = law.landmarks
    _, cdf, sf = law.curves(np.exp(u))
    shares = (cdf - cdf[0]) / (sf[0] or 1)
    low, median, high = np.interp(BULK_QUANTILES, shares, u)
    narrowest = _NARROWEST_BULK_WITH_MASSES if law.masses else _NARROWEST_BULK
    return Bulk(centre=math.exp(median), width=max((high - low) / 2, narrowest))
