"""How many independent copies of a variable it takes for their sum to pass a threshold.

With Fn the cdf of the sum of n copies, and a limit of L copies, the mean number that is drawn is

    1 + F1(z) + ... + F(L-1)(z).

The sum of n of those cdfs is n times the cdf of their even mixture, and the mixture for 2n follows
from that for n by one more table. So the work grows with ln n.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.combined.mixed import Mixed
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.law import Law
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF

# The rows of a tally: the mean number of copies drawn, the chances that they pass the threshold
# and that they do not, and the slopes of the first and the third against the threshold.
TALLY_ROWS = range(5)
DRAWS, PASSED, FAILED, DRAWS_SLOPE, FAILED_SLOPE = TALLY_ROWS

Tally = Callable[[Array], Array]

# Where the sum of n copies falls short more rarely than this, further copies add nothing.
_NEGLIGIBLE_SHORTFALL = 1e-12
_MAX_SUMMED_COPIES = 2**50  # a little further, one more copy is lost in the rounding of their sum
# The count is compared with its straight line once there are so many copies, at these shares of
# the threshold up to which it is known. It may miss by so many times the accuracy of the tables.
_LEAST_COPIES_FOR_A_LINE = 16
_LINE_CHECKED_AT = np.linspace(0.7, 1, 40)
_LINE_MISS_OVER_RTOL = 100


@attrs.frozen
class _PartialSums:
    """`total` is the sum of `count` copies, and `mixed` the even mixture of 1 ... count of them."""

    count: int
    total: Law
    mixed: Law

    @classmethod
    def of(cls, law: Law, count: int) -> "_PartialSums":
        if count == 1:
            return cls(count, total=law, mixed=law)
        even = cls.of(law, count // 2).doubled()
        return even if even.count == count else even.with_one_more(law)

    def doubled(self) -> "_PartialSums":
        total = _with_table(Total([self.total], counts=[2]))
        # The mixture of count + 1 ... 2·count copies.
        later = total if self.count == 1 else _with_table(Total([self.mixed, self.total]))
        return _PartialSums(2 * self.count, total, Mixed([self.mixed, later], weights=[0.5, 0.5]))

    def with_one_more(self, law: Law) -> "_PartialSums":
        count = self.count + 1
        total = _with_table(Total([self.total, law]))
        mixed = Mixed([self.mixed, total], weights=[1 - 1 / count, 1 / count])
        return _PartialSums(count, total, mixed)

    def draws(self, threshold: Array) -> tuple[Array, Array]:
        """1 + F1 + ... + Fcount, and its slope."""
        curves = self.count * self.mixed.curves(threshold)
        return 1 + curves[CDF], curves[PDF]


def _with_table(law: Law) -> Law:
    _ = law.table  # now, so that calls do not nest
    return law


def limited_tally(law: Law, limit: int) -> Tally:
    """Draw at most `limit` copies."""
    before_last = _PartialSums.of(law, limit - 1) if limit > 1 else None
    all_copies = law if before_last is None else Total([before_last.total, law])

    def tally(threshold: Array) -> Array:
        rows = np.empty((len(TALLY_ROWS), len(threshold)))
        curves = all_copies.curves(threshold)
        rows[PASSED] = curves[SF]
        rows[FAILED] = curves[CDF]
        rows[FAILED_SLOPE] = curves[PDF]
        if before_last is None:
            rows[DRAWS] = 1
            rows[DRAWS_SLOPE] = 0
        else:
            rows[DRAWS], rows[DRAWS_SLOPE] = before_last.draws(threshold)
        return rows

    return tally


def unlimited_tally(law: Law) -> Tally:
    """Draw until the sum passes, which it never fails to do."""
    return _UnlimitedTally(law)


class _CountedSoFar(NamedTuple):
    sums: _PartialSums
    straight_from: float | None = None  # the threshold past which the count is its line, if seen


class _UnlimitedTally:
    """The copies are doubled until their sum all but surely passes the highest threshold.

    Far out the count tends to the line z/E[X] + E[X²]/(2·E[X]²) of renewal theory. Once it is seen
    to have reached that, the line serves for all higher thresholds.
    """

    def __init__(self, law: Law) -> None:
        _, self._mean, self._mean_square = law.moments(2)
        self._so_far = _CountedSoFar(_PartialSums.of(law, count=1))  # only ever replaced whole

    @np.errstate(over="ignore")
    def __call__(self, threshold: Array) -> Array:
        sums, straight_from = self._counted_up_to(threshold.max(initial=0))
        rows = np.zeros((len(TALLY_ROWS), len(threshold)))
        rows[PASSED] = 1
        rows[DRAWS], rows[DRAWS_SLOPE] = sums.draws(threshold)
        if straight_from is not None:
            far = threshold > straight_from
            rows[DRAWS, far] = self._line(threshold[far])
            rows[DRAWS_SLOPE, far] = 1 / self._mean
        return rows

    def _counted_up_to(self, highest: float) -> _CountedSoFar:
        so_far = self._so_far
        while so_far.straight_from is None:
            (shortfall,) = so_far.sums.total.curves(np.array([highest]))[CDF]
            if not shortfall > _NEGLIGIBLE_SHORTFALL:
                break
            if so_far.sums.count > _MAX_SUMMED_COPIES:
                raise AccuracyError(
                    "Lower the rate or raise the gain: a packet needs more than "
                    f"{so_far.sums.count:.0e} transmissions, and their number has not settled, as "
                    "the law has a heavy tail"
                )
            sums = so_far.sums.doubled()
            so_far = _CountedSoFar(sums, self._straight_from(sums))
            self._so_far = so_far
        return so_far

    def _straight_from(self, sums: _PartialSums) -> float | None:
        """The threshold up to which these sums give the count, if it is on its line by then."""
        if not (sums.count >= _LEAST_COPIES_FOR_A_LINE and self._mean_square < math.inf):
            return None
        known_to = float(quantile(sums.total, np.array(_NEGLIGIBLE_SHORTFALL)))
        z = known_to * _LINE_CHECKED_AT
        draws, _ = sums.draws(z)
        miss = abs(draws / self._line(z) - 1).max()
        return known_to if miss < _LINE_MISS_OVER_RTOL * sums.total.accuracy.rtol else None

    def _line(self, z: Array) -> Array:
        return np.asarray(z / self._mean + self._mean_square / (2 * self._mean**2))
