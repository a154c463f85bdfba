"""The inversion of the transform of a sum of ranks that has no masses.

An inversion asks for the transform along one line s = σ + iω at a time, and needs it to be right
only for sums below some top. So the branches are cut off there. The real part σ goes into the
branches as a damping, and what is left of the kernel is a wave of size one.
"""

import functools
import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.combined.ranks.pivot_panels import PivotPanels
from mealgebra.laws.tables.fourier_series import FourierSeries
from mealgebra.numerics.tolerances import TINY

INVERTED_RANKS = Accuracy(rtol=1e-8, floors=Floors(lower=-600.0, upper=-300.0))
_PIVOT_TRANSFORM_RTOL = 1e-13  # the relative error of an integral over the pivot
_SHORT_PERIOD = 3  # each term is such an integral, so few are taken, at the price of some digits

# Each band of a heavy tail gains only a few digits, so such a tail is followed only this far.
_HEAVY_TAIL_FLOOR = -28.0
# A tail is heavy if it takes over so many e-folds of x to fall from the first of these depths to
# the second. An exponential one takes 1.6.
_HEAVY_TAIL_E_FOLDS = 2.5
_TAIL_DEPTHS = (14.0, 70.0)

# Sums below the top over this are well short of the values that an inversion is after.
_TOP_OVER_SMALL_SUM = 6
# From there to the top an exponential tail grows six times as deep. A heavy one stays below this.
_HEAVY_DEEPENING = 4
# A branch is past its bulk where the log of its tail is below this. Before, few sums are all small.
_LOG_TAIL_PAST_THE_BULK = -1


def series_of_ranks(panels: PivotPanels, *, max_terms: int) -> FourierSeries:
    log_tail = np.log(panels.heaviest_tail + TINY)
    accuracy = INVERTED_RANKS
    u_rare, u_rarer = np.interp(_TAIL_DEPTHS, -log_tail, panels.probe.u)
    if u_rarer - u_rare > _HEAVY_TAIL_E_FOLDS:
        accuracy = attrs.evolve(accuracy, floors=accuracy.floors._replace(upper=_HEAVY_TAIL_FLOOR))
    return FourierSeries(
        functools.partial(_log_transform, panels, log_tail),
        accuracy,
        transform_rtol=_PIVOT_TRANSFORM_RTOL,
        period_over_z=_SHORT_PERIOD,
        max_terms=max_terms,
    )


def _log_transform(panels: PivotPanels, log_tail: Array, s: Array, top: float) -> Array:
    """At even steps up from the real axis, of a measure that is the sum's somewhat below `top`.

    A heavy tail would drown in the bulk. There the sums with no large branch are left out, which
    changes the density only among the small sums.
    """
    branches = panels.branches
    small_sum = top / _TOP_OVER_SMALL_SUM
    small_branch = small_sum / branches.k
    at_top, at_small_sum, at_small_branch = np.interp(
        np.log([top, small_sum, small_branch]), panels.probe.u, log_tail
    )
    past_the_bulk = at_small_branch < _LOG_TAIL_PAST_THE_BULK
    heavy = branches.smooth and past_the_bulk and at_top > _HEAVY_DEEPENING * at_small_sum
    pivots = panels.for_waves(
        top=top,
        pivot_top=top / branches.k if branches.strongest else top,
        frequency=abs(s[-1]),
        jump=small_branch if heavy else math.inf,
        damping_rate=s[0].real,
    )

    def if_small(y: Array, s: Array) -> Array:
        return np.where(y <= small_branch, _waves(y, s), 0)

    def if_large(y: Array, s: Array) -> Array:
        return np.where(y > small_branch, _waves(y, s), 0)

    imaginary = s - s[0]
    if heavy:
        _, means = pivots.mean_and_excess(if_small, if_large, imaginary)
    else:
        means = pivots.mean(_waves, imaginary)
    return np.asarray(np.log(means) + pivots.log_scale)


def _waves(y: Array, s: Array) -> Array:
    """exp(-sy) for evenly spaced s, by products, which cost far less than exponentials.

    The values that are known so far, turned by as many steps, give as many again.
    """
    values = np.empty((*y.shape[:-1], len(s)), complex)
    values[..., :1] = np.exp(-s[0] * y)
    if len(s) == 1:
        return values
    turn = np.exp((s[0] - s[1]) * y)
    known = 1
    while known < len(s):
        more = min(known, len(s) - known)
        np.multiply(values[..., :more], turn, out=values[..., known : known + more])
        turn = turn * turn
        known += more
    return values
