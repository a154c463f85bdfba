"""The probabilities that a condition on the atoms fails and that it holds.

With the other atoms fixed, the condition holds on some intervals of the last one, and

    P(holds) = Σ (F(end) - F(start))  over those intervals.

Each difference is taken in the nearer tail, and P(fails) is summed in the same way. So neither is
one minus the other, and their total is a check.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.integration.atom_axes import AtomAxis
from mealgebra.integration.nested_integrals import (
    SHARP_CUT,
    AxisCuts,
    NestedIntegral,
    best_order,
    grids_of,
)
from mealgebra.laws.rows import CDF, PDF, SF, smaller_tail
from mealgebra.numerics.noisy_quadrature import Doubted
from mealgebra.numerics.tolerances import FEW_ROUNDINGS
from mealgebra.piecewise.conditions import Condition, polynomials_in
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.regions import Region
from mealgebra.piecewise.symbols import SymbolValues

_TABLE_TAIL_ROUNDING = FEW_ROUNDINGS  # relative, of a tail that is read from a table
_MERGED_CUTS_GAP = 1e-15  # in v: how far apart two cuts may be that rounding has merged
_MOST_ERROR_OF_THE_TOTAL = 1e-7  # beyond its doubt; well above the tolerance of any integral
_MASS_BETWEEN_NODES = 1e-3  # the probability of a region that fits between the nodes of three atoms


class CheckedChances(NamedTuple):
    """Each has a value for each point."""

    doubt: Array  # how far either of the others may be off
    fails: Array
    holds: Array


class ChanceIntegral(NestedIntegral[Region]):
    """Its two rows are the probabilities that the condition fails and that it holds."""

    integrand_count = 2
    largest_value = 1.0

    def __init__(self, pieces: Pieces, condition: Condition, axes: Mapping[int, AtomAxis]) -> None:
        order = best_order(pieces, polynomials_in(condition), axes)
        super().__init__(pieces, Region(pieces, condition, order, grids_of(axes)), axes)

    def checked(self, point: SymbolValues) -> CheckedChances:
        """The two probabilities, unless they fail to add up to one."""
        (fails, holds), doubt = self(point)
        total = fails + holds
        if not (abs(total - 1) < _MOST_ERROR_OF_THE_TOTAL + doubt).all():
            raise AccuracyError(
                "Estimate it with me.simulate: an integral over shared branches failed its check, "
                f"with a total probability of {total[np.argmax(abs(total - 1))]:.9g}"
            )
        # The larger is better known as one minus the smaller.
        return CheckedChances(
            doubt,
            fails=np.where(fails > holds, 1 - holds, fails),
            holds=np.where(holds > fails, 1 - fails, holds),
        )

    @property
    def doubt_of_search(self) -> float:
        """The probability of a small region that the search for cuts could have missed."""
        return _MASS_BETWEEN_NODES if self.cells.may_miss else 0.0

    def _along_last_atom(self, point: SymbolValues) -> Doubted:
        if not self._axes:  # the condition depends on no atom
            holds = self.cells.holds(point)
            chances = np.array([np.where(holds, 0.0, 1.0), np.where(holds, 1.0, 0.0)])
            return Doubted(chances, doubt=np.zeros(len(point)))

        axis = self._axes[-1]
        intervals = self.cells.intervals(point)
        changes = intervals.holds[1:] != intervals.holds[:-1]
        needed = changes | intervals.hiding  # the atom's law is asked at these cuts only
        t = intervals.cuts.places[needed]
        curves = axis.curves(t)

        cdf, sf, doubts = np.zeros((3, *needed.shape))
        cdf[needed] = curves[CDF]
        sf[needed] = curves[SF]
        nearer_tail = smaller_tail(curves)
        doubts[needed] = (
            curves[PDF] * np.fmin(intervals.cuts.blur[needed], 1)
            + _TABLE_TAIL_ROUNDING * nearer_tail
            + axis.unknown_part(t, nearer_tail)
        )
        doubt = doubts.sum(axis=0) + np.where(intervals.lost, 1.0, 0.0)
        return Doubted(_summed_over_intervals(intervals.holds, changes, cdf, sf), doubt)

    def _doubt_of_merged_cuts(self, axis: AtomAxis, cuts: AxisCuts) -> Array:
        """Two comparisons may leave a sliver, and a root may cross a later atom's bulk abruptly.

        Such a crossing shows as a turn within rounding of a kink. Each of the two adds the
        probability of a gap that rounding cannot resolve: its width times the density there.
        """
        kinks = cuts.kinks[:, None]
        is_abrupt = (abs(kinks - cuts.turns) < SHARP_CUT * (1 + abs(kinks))).any(axis=1)
        is_sliver = cuts.comparisons.thin()
        _, owners_of_crossings = np.nonzero(is_abrupt)
        _, owners_of_slivers = np.nonzero(is_sliver)
        owners = np.append(owners_of_crossings, owners_of_slivers)
        v = np.append(cuts.kinks[is_abrupt], np.log(cuts.comparisons.places[is_sliver]))
        point_count = cuts.kinks.shape[1]
        densities = np.bincount(owners, weights=axis.density(v), minlength=point_count)
        return _MERGED_CUTS_GAP * densities


def _summed_over_intervals(holds: Array, changes: Array, cdf: Array, sf: Array) -> Array:
    """The rows for "fails" and "holds".

    `holds` is the answer before the first cut and after each. The others have a row for each cut:
    whether the answer changes there, and if so the atom's tails. Each has a column for each point.
    """
    chances = np.zeros((2, holds.shape[1]))
    failing, holding = chances

    def add(mass: Array | float, answer: Array) -> None:
        failing[:] += np.where(answer, 0, mass)
        holding[:] += np.where(answer, mass, 0)

    cdf_at_start: Array | float = 0.0
    sf_at_start: Array | float = 1.0
    for cut, ends_here in enumerate(changes):
        # Where the answer goes on, the interval is left open, and this adds nothing yet.
        cdf_at_end = np.where(ends_here, cdf[cut], cdf_at_start)
        sf_at_end = np.where(ends_here, sf[cut], sf_at_start)
        in_lower_tail = cdf_at_end < sf_at_start
        mass = np.where(in_lower_tail, cdf_at_end - cdf_at_start, sf_at_start - sf_at_end)
        add(np.maximum(mass, 0), holds[cut])
        cdf_at_start, sf_at_start = cdf_at_end, sf_at_end
    add(sf_at_start, holds[-1])
    return chances
