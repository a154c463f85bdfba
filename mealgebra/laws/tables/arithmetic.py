"""The table of the sum or the product of two independent variables, from their tables.

Each kink of the result is treated in the cheapest way that resolves it.

1. Where the density jumps, is singular, is steep or vanishes, a segment ends.
2. At any other kink a panel ends,
3. unless its order is so high that the density is as good as smooth. It is then forgotten.

If that table fails its check and the kinks are few, all are tried again in the first way, which is
the surest. A law with too many sharp kinks has no table, and its curves come from crowded.py.
"""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import PDF, Curves
from mealgebra.laws.tables.crowded import CrowdedCurves
from mealgebra.laws.tables.kinks import CORNER_ORDER, JUMP_ORDER, MAX_KINKS, SMOOTH_ENOUGH
from mealgebra.laws.tables.operand import Operand
from mealgebra.laws.tables.operand_pair import OperandPair
from mealgebra.laws.tables.table_checks import checked
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import TINY

_MAX_SEEDED_PEAKS = 600  # each costs a panel, and their number multiplies from sum to sum
_MAX_RETRIED = 128  # kinks; a segment for each of more would take minutes

# The density is level at a kink if its logarithm changes by little across two steps to either side,
# which are shares of the way to the nearer end of the support. The short step finds a jump, and the
# long one a cliff close by, beside which the rounding of z would show.
_SHORT_STEP, _LEVEL_OVER_SHORT_STEP = 1e-9, 1e-5
_LONG_STEP, _LEVEL_OVER_LONG_STEP = 1e-4, 0.05


class Combination(OperandPair):
    """A pair with its table and its curves."""

    @cached
    @np.errstate(all="ignore")
    def tabulated(self) -> Operand:
        """The result, ready to be combined again."""
        kink_count = len(self.kinks.places)
        if self.kinks.crowded:
            raise LimitError(
                "Estimate it with me.simulate, or give histograms fewer bins: this needs the table "
                f"of a sum or a product whose density has more than {MAX_KINKS} sharp kinks"
            )
        try:
            # A coarse table does not look closely at kinks, so those that merged pass for one.
            return _tabulated(self, _ends_a_segment(self), coarse=_merges_kinks(self))
        except AccuracyError:
            if kink_count > _MAX_RETRIED:
                raise
        unstitched = OperandPair(
            attrs.evolve(self.a, may_stitch=False),
            attrs.evolve(self.b, may_stitch=False),
            product=self.product,
        )
        return _tabulated(unstitched, ends_segment=np.full(kink_count, True), coarse=False)

    @np.errstate(all="ignore")
    def near(self, anchor: float, offset: Array) -> Curves:
        """The curves at anchor + offset."""
        if self.kinks.crowded:
            return self._crowded_curves.near(anchor, offset)
        curves = self.tabulated.table.near(anchor, offset)
        # At a cusp the density is continuous, but nears its value too slowly for a table to tell.
        for cusp in self.kinks.cusps.tolist():
            at_cusp = apart(anchor, cusp) + offset == 0
            if at_cusp.any():
                curves[PDF, at_cusp] = np.exp(self.log_density(cusp, np.array([TINY])))
        return curves

    @cached
    def _crowded_curves(self) -> CrowdedCurves:
        return CrowdedCurves(self)


def _tabulated(pair: OperandPair, ends_segment: Array, *, coarse: bool) -> Operand:
    """`ends_segment` says for each of the pair's kinks whether a segment ends there."""
    kept = pair.kinks.keeping(ends_segment | (pair.kinks.orders < SMOOTH_ENOUGH))
    table = tabulate(
        pair.log_density,
        breaks=pair.kinks.keeping(ends_segment).outline.breaks,
        masses=pair.masses,
        bulk=pair.bulk,
        accuracy=attrs.evolve(pair.accuracy, coarse=coarse or pair.accuracy.coarse),
        peaks=pair.peaks[:_MAX_SEEDED_PEAKS],
        close_peaks=pair.close_peaks,
        kinks=kept.places,
        blurred=pair.a.blurred or pair.b.blurred,
    )
    return Operand(checked(table), kept)


def _merges_kinks(pair: OperandPair) -> bool:
    """Whether a sum rounds some kinks of a term into one."""
    if pair.product:
        return False
    return pair.a.kinks.rounds_away(pair.b.kinks) or pair.b.kinks.rounds_away(pair.a.kinks)


def _ends_a_segment(pair: OperandPair) -> Array:
    """For each kink, whether the density may have an infinite slope there, or is not level."""
    places, orders = pair.kinks.places, pair.kinks.orders
    low, high = float(places[0]), float(places[-1])
    is_singular = (orders < CORNER_ORDER) & (orders != JUMP_ORDER)
    ends = is_singular | np.isin(places, list(pair.close_peaks))
    undecided = ~ends & (places > low) & (places < high)
    nearer_low = places - low <= high - places
    for anchor, asked in ((low, undecided & nearer_low), (high, undecided & ~nearer_low)):
        if asked.any():
            ends[asked] = _is_not_level(pair, anchor, places[asked] - anchor, orders[asked])
    return np.asarray(ends)


def _is_not_level(pair: OperandPair, anchor: float, offsets: Array, orders: Array) -> Array:
    """For the kinks at these offsets from an end of the support."""
    factors = [1 - _SHORT_STEP, 1 - _LONG_STEP, 1 + _SHORT_STEP, 1 + _LONG_STEP]
    logs = pair.log_density(anchor, np.outer(factors, offsets).ravel()).reshape(len(factors), -1)
    short_inwards, long_inwards, short_outwards, long_outwards = logs
    jumps = abs(short_inwards - short_outwards) > _LEVEL_OVER_SHORT_STEP
    is_steep = abs(long_inwards - long_outwards) > _LEVEL_OVER_LONG_STEP
    # Where nothing is left of the density, only the order can tell.
    has_vanished = (logs == -np.inf).all(axis=0)
    return np.where(has_vanished, orders < SMOOTH_ENOUGH, jumps | is_steep)
