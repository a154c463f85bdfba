"""How many independent copies of a variable it takes for their sum to pass a threshold.

The sum of the cdfs of 1 ... n copies is n times the cdf of their even mixture, and the mixture for
2n follows from that for n by one more table.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.combined.choices import Mixed
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.law import Law
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF

# The rows of a tally: the mean number of copies drawn, the chances that they pass the threshold
# and that they do not, and the slopes of the first and the third against the threshold.
DRAWS, PASSED, FAILED, DRAWS_SLOPE, FAILED_SLOPE = range(5)

Tally = Callable[[Array], Array]

_MAX_DOUBLINGS = 50


@attrs.frozen
class _Sums:
    """`total` is the sum of `count` copies, and `mixed` the even mixture of 1 ... count of them."""

    count: int
    total: Law
    mixed: Law

    def doubled(self) -> "_Sums":
        total = _built(Total([self.total], [2]))
        later = total if self.count == 1 else _built(Total([self.mixed, self.total]))
        return _Sums(2 * self.count, total, Mixed([self.mixed, later], [0.5, 0.5]))

    def with_one_more(self, law: Law) -> "_Sums":
        total, count = _built(Total([self.total, law])), self.count + 1
        return _Sums(count, total, Mixed([self.mixed, total], [1 - 1 / count, 1 / count]))


def _built(law: Law) -> Law:
    law.table  # noqa: B018 (now, so that calls do not nest)
    return law


def limited_tally(law: Law, limit: int) -> Tally:
    """Draw at most `limit` copies."""
    sums = _Sums(1, law, law)
    for digit in bin(limit - 1)[3:]:
        sums = sums.doubled().with_one_more(law) if digit == "1" else sums.doubled()
    last = Total([sums.total, law]) if limit > 1 else law

    def tally(threshold: Array) -> Array:
        curves = last.curves(threshold)
        earlier = (limit - 1) * sums.mixed.curves(threshold) if limit > 1 else np.zeros_like(curves)
        return np.array([1 + earlier[CDF], curves[SF], curves[CDF], earlier[PDF], curves[PDF]])

    return tally


def unlimited_tally(law: Law) -> Tally:
    """Draw until the sum passes. Far out, the count is a straight line, once it is seen to be."""
    sums, reach, straight = _Sums(1, law, law), 0.0, False
    _, mean, square = law.moments(2)

    def line(z: Array) -> Array:
        return np.asarray(z / mean + square / (2 * mean**2))

    @np.errstate(over="ignore")
    def tally(threshold: Array) -> Array:
        nonlocal sums, reach, straight
        while (
            not straight
            and sums.total.curves(threshold.max(initial=0, keepdims=True))[CDF, 0] > 1e-12
        ):
            if sums.count > 2**_MAX_DOUBLINGS:
                raise AccuracyError(
                    "Lower the rate or raise the gain: a packet needs more than "
                    f"{sums.count:.0e} transmissions, and their number has not settled, as the law "
                    "has a heavy tail"
                )
            sums = sums.doubled()
            if sums.count >= 16 and square < math.inf:
                reach = float(quantile(sums.total, np.array(1e-12)))
                z = reach * np.linspace(0.7, 1, 40)
                misses = (1 + sums.count * sums.mixed.curves(z)[CDF]) / line(z) - 1
                straight = bool(abs(misses).max() < 100 * sums.total.accuracy.rtol)
        rows = np.zeros((5, len(threshold)))
        curves = sums.count * sums.mixed.curves(threshold)
        rows[DRAWS], rows[PASSED], rows[DRAWS_SLOPE] = 1 + curves[CDF], 1, curves[PDF]
        if straight:
            far = threshold > reach
            rows[DRAWS, far], rows[DRAWS_SLOPE, far] = line(threshold[far]), 1 / mean
        return rows

    return tally
