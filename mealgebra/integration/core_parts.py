"""The law of a core while each of its atoms is at one mass, or on one smooth segment."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.gains import as_float
from mealgebra.graph.nodes import Bounds
from mealgebra.integration.atom_settings import Setting
from mealgebra.integration.core_breaks import pattern_changes
from mealgebra.integration.core_chances import ChanceIntegral
from mealgebra.integration.core_levels import NO_ANCHOR, CoreLevels, LevelSide
from mealgebra.integration.core_support import BELOW_ANY_TABLE, CoreSupport, support_of
from mealgebra.laws.combined.outcome import EventChances
from mealgebra.laws.outline import apart
from mealgebra.laws.pointwise import Pointwise
from mealgebra.laws.rows import CDF, DOUBT, SF, Tails, smaller_tail
from mealgebra.laws.tables.pointwise_probe import Break
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.piecewise.conditions import Condition
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import SymbolValues
from mealgebra.planning.cores import Core

# The tolerances of a core's table, at least ten times those of the integrals that it is fitted to.
CORE_TABLE_RTOL = 1e-9
_CORE_TABLE_RTOL_OF_THREE_ATOMS = 3e-8
CORE_SAMPLE_COUNT = 400  # the samples only suggest where to look first

_BESIDE_A_POLE = 1e12  # times a typical value; only beyond can a region around a pole be too thin
_MASS_OF_AN_UNSEEN_REGION = 1e-15  # the most that fits between two roots that rounding merges
_MOST_DOUBTS_APART = 10  # a table that is farther from the integral has missed something


class CorePart(Pointwise):
    """It is smooth but for its `breaks`, and its masses are those of its constant pieces."""

    def __init__(self, core: Core, setting: Setting) -> None:
        self._core = core
        self._atom_ranges = setting.atom_ranges
        self._axes = setting.axes
        self.pieces = Pieces(core.atoms, core.inner, setting.atom_ranges)
        self._has_three_atoms = len(self._axes) == MAX_INTEGRATED
        wanted = _CORE_TABLE_RTOL_OF_THREE_ATOMS if self._has_three_atoms else CORE_TABLE_RTOL
        self.rtol = max([wanted, *(axis.rtol for axis in self._axes.values())])

    # Conditions that hold no level.

    def chances(self, condition: Condition) -> EventChances:
        return self._chances_by(ChanceIntegral(self.pieces, condition, self._axes))

    def event_chances(self) -> EventChances:
        """For a core that is an event."""
        integral = ChanceIntegral(self.pieces, self.pieces.positive, self._axes)
        chances = self._chances_by(integral)
        return chances._replace(doubt=chances.doubt + integral.doubt_of_search)

    def _chances_by(self, integral: ChanceIntegral) -> EventChances:
        symbols = self.pieces.symbols
        any_level = SymbolValues(symbols, {symbols.level: np.ones(1)})
        chances = integral.checked(any_level)
        return EventChances(
            doubt=chances.doubt.item(), fails=chances.fails.item(), happens=chances.holds.item()
        )

    @cached
    def masses(self) -> dict[float, float]:
        chances: dict[float, float] = {}
        for number in self.pieces.constants:
            point = as_float(number)
            if number >= 0 and all(apart(point, earlier) != 0 for earlier in chances):
                chances[point] = self.chances(self.pieces.equals(number)).happens
        return {point: mass for point, mass in chances.items() if mass}

    # The tails and the density.

    @cached
    @np.errstate(all="ignore")
    def samples(self) -> Array:
        rng = np.random.default_rng(seed=0)
        draws = {atom: axis.draws(CORE_SAMPLE_COUNT, rng) for atom, axis in self._axes.items()}
        points = SymbolValues(self.pieces.symbols, draws)
        return np.ravel(self.pieces.computed(self._core.root, points))

    @cached
    def _levels(self) -> CoreLevels:
        return CoreLevels(self.pieces, self._axes, self.typical)

    def tails_from(self, anchor: Fraction, offset: Array) -> Tails:
        return self._levels.tails(anchor, offset)

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        return self._levels.density(anchor, offset)

    def tails(self, anchor: float, offset: Array) -> Tails:
        """The integrals, and the table where a thin region has cost them their digits.

        1. Integrate each level from the anchor that it is nearest.
        2. Where the doubt is large, or a region may have been too thin to see, try the table.
        3. With three atoms, add the doubt of a region that the search for cuts may have missed.
        """
        tails = np.empty((3, len(offset)))
        for group in self._levels.from_own_anchors(anchor, offset):
            tails[:, group.chosen] = self.tails_from(group.anchor, group.offset)

        allowed_doubt = np.maximum(MAX_TAIL_DOUBT * smaller_tail(tails), BELOW_ANY_TABLE)
        is_doubtful = tails[DOUBT] > allowed_doubt
        is_unseen = self._may_be_unseen(tails, anchor, offset)
        tails[DOUBT, is_unseen] += _MASS_OF_AN_UNSEEN_REGION
        thin = is_doubtful | is_unseen
        if thin.any():
            tails[:, thin] = self._or_tabled(tails[:, thin], anchor, offset[thin], is_unseen[thin])

        # The level is one constraint. It takes others to close in a small region.
        if self._has_three_atoms and self.pieces.constraints > 1:
            tails[DOUBT] += self._levels.chance_integral(NO_ANCHOR, LevelSide.ABOVE).doubt_of_search
        return tails

    def _may_be_unseen(self, tails: Tails, anchor: float, offset: Array) -> Array:
        """Where a tail came out as zero inside the support, beside a zero or a pole of the core.

        Only a core with terms of both signs has either.
        """
        z = anchor + offset
        beside_zero = (tails[CDF] == 0) & (z > 0)
        beside_pole = (tails[SF] == 0) & (z > _BESIDE_A_POLE * self._levels.unit)
        is_empty = beside_zero | beside_pole
        if not (is_empty.any() and self.pieces.has_signs):
            return np.zeros(len(z), bool)
        is_inside = (apart(anchor, self.outline.low) + offset > 0) & (z < self.outline.high)
        return np.asarray(is_empty & is_inside)

    def _or_tabled(self, direct: Tails, anchor: float, offset: Array, is_unseen: Array) -> Tails:
        """The table's tails, where the integral saw nothing, or they agree and have less doubt.

        A region between two close roots loses its digits, but its density, which the table follows,
        does not.
        """
        try:
            tabled = super().tails(anchor, offset)
        except AccuracyError:
            return direct  # which keep their doubt
        gap = abs(smaller_tail(tabled) - smaller_tail(direct))
        is_table_doubtful = tabled[DOUBT] > MAX_TAIL_DOUBT * smaller_tail(tabled)
        tabled[DOUBT] += np.where(is_table_doubtful, gap, 0)
        is_better = (tabled[DOUBT] < direct[DOUBT]) & (gap <= _MOST_DOUBTS_APART * direct[DOUBT])
        return np.where(is_better | is_unseen, tabled, direct)

    # The support.

    @property
    def breaks(self) -> Sequence[Break]:
        return self._support.breaks

    @property
    def endless(self) -> bool:
        return self._support.is_endless

    @cached
    @np.errstate(all="ignore")
    def _support(self) -> CoreSupport:
        searched = pattern_changes(self._levels, self.samples, self.typical)
        return support_of(self._levels, searched, self._sure_bounds(), self.masses)

    def _sure_bounds(self) -> Bounds:
        if self._core.root.subtracts:  # rounding may move the bounds of a difference by any share
            return Bounds(0.0, math.inf)
        ranges = [atom_range.bounds for atom_range in self._atom_ranges]
        return bounds(self._core.root, known=dict(zip(self._core.atoms, ranges, strict=True)))
