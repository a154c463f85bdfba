"""A core in one setting, against a level: the chance that it exceeds that, and its density there.

A level is an exact *anchor* plus an offset. The anchor goes into the core's polynomials as a
fraction, so terms that cancel against it do so exactly, and only the offset is a double. In this
way g·X/(0.2·g·X + 1) keeps its digits however close to its ceiling of 5.
"""

import enum
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.integration.atom_axes import AtomAxis
from mealgebra.integration.core_chances import ChanceIntegral
from mealgebra.integration.core_densities import DensityIntegral
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, DOUBT, SF, Tails, below_support
from mealgebra.laws.tables.pointwise_fit import FARTHEST
from mealgebra.numerics.caching import cached, memoised
from mealgebra.numerics.noisy_quadrature import Doubted
from mealgebra.numerics.tolerances import HUGE, SAME_POINT, TINY
from mealgebra.piecewise.conditions import Condition
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import SymbolValues

NO_ANCHOR = Fraction(0)  # the offset is then the level itself
NEAR_AN_ANCHOR = 1e-4  # relative; farther away, subtracting the anchor costs at most four digits


class LevelSide(enum.IntEnum):
    """Where a level lies from its anchor. As a number, it is the sign of the offset."""

    BELOW = -1
    AT = 0
    ABOVE = 1

    @classmethod
    def of(cls, offset: Array) -> "LevelSide":
        """For offsets that all have one sign."""
        return cls(int(np.sign(offset[0])))


class AnchoredLevels(NamedTuple):
    """Those of some levels that lie on one side of one anchor."""

    chosen: Array  # a mask over all the levels
    anchor: Fraction
    offset: Array


class CoreLevels:
    """The offsets of one call must all have one sign.

    Each side of each anchor has polynomials and cells of its own, which are costly to derive. So
    `chance_integral(anchor, side)` keeps the integrals that it has built.
    """

    def __init__(self, pieces: Pieces, axes: Mapping[int, AtomAxis], typical: float) -> None:
        self._pieces = pieces
        self._axes = axes
        # The level's symbol is |offset| / unit. A power of two divides exactly.
        self.unit = 2.0 ** round(math.log2(typical))
        self.chance_integral = memoised(self._new_chance_integral)
        self._density_integral = memoised(self._new_density_integral)

    @cached
    def anchors(self) -> list[Fraction]:
        """The positive levels at which terms of the core cancel against the level, in order."""
        numbers = {*self._pieces.constants, *self._pieces.limits()}
        return sorted(number for number in numbers if TINY < number < HUGE)

    def exceeded(self, anchor: Fraction, side: LevelSide) -> Condition:
        """That the core is above a level on this side of the anchor."""
        return self._pieces.exceeds(anchor, unit=side * Fraction(self.unit))

    def point(self, offset: Array) -> SymbolValues:
        return self._point_at(abs(offset) / self.unit)

    def _point_at(self, distance: Array) -> SymbolValues:
        return SymbolValues(self._pieces.symbols, {self._pieces.symbols.level: distance})

    def tails(self, anchor: Fraction, offset: Array) -> Tails:
        side = LevelSide.of(offset)
        if anchor == 0 and side is LevelSide.BELOW:
            return np.repeat(below_support(), len(offset), axis=1)
        # A level that is too far is moved in, and all that lies above it is then in doubt.
        distance = abs(offset) / self.unit
        point = self._point_at(np.minimum(distance, FARTHEST))
        chances = self.chance_integral(anchor, side).checked(point)
        tails = np.empty((3, len(offset)))
        tails[CDF] = chances.fails
        tails[SF] = chances.holds
        tails[DOUBT] = chances.doubt + np.where(distance > FARTHEST, chances.holds, 0)
        return tails

    def density(self, anchor: Fraction, offset: Array) -> Doubted:
        """The density of ln |offset|."""
        return self._density_integral(anchor, LevelSide.of(offset))(self.point(offset))

    def pattern_codes(self, anchor: Fraction, offset: Array, margin: float) -> Array:
        """Codes that are equal where the regions above the levels have the same pattern."""
        cells = self.chance_integral(anchor, LevelSide.of(offset)).cells
        return cells.pattern(self.point(offset), margin).code

    def from_own_anchors(self, start: float, offset: Array) -> Iterator[AnchoredLevels]:
        """The levels start + offset, in groups. Each takes the anchor it is nearest, if near."""
        best_offset = start + offset
        if start < 0:  # as under a shift, whose rounding must not move a level off zero
            best_offset[abs(best_offset) <= SAME_POINT * -start] = 0
        anchors = [NO_ANCHOR, *self.anchors]
        best_anchor = np.zeros(len(offset), int)  # places in that list
        for number, anchor in enumerate(self.anchors, start=1):
            own_offset = self._offset_from(anchor, start, offset)
            reach = NEAR_AN_ANCHOR * float(anchor)
            is_nearer = abs(own_offset) < np.minimum(reach, abs(best_offset))
            best_anchor = np.where(is_nearer, number, best_anchor)
            best_offset = np.where(is_nearer, own_offset, best_offset)

        sides = np.sign(best_offset)
        for number, side in set(zip(best_anchor.tolist(), sides.tolist(), strict=True)):
            chosen = (best_anchor == number) & (sides == side)
            yield AnchoredLevels(chosen, anchors[number], best_offset[chosen])

    def _offset_from(self, anchor: Fraction, start: float, offset: Array) -> Array:
        """start + offset - anchor. A level within rounding of what may be a mass is at that."""
        rounded = float(anchor)
        if apart(start, rounded) == 0:
            return offset
        from_rounded = start - rounded + offset
        tie = SAME_POINT * rounded if anchor in self._pieces.constants else 0
        rounding = float(Fraction(rounded) - anchor)
        return np.where(abs(from_rounded) <= tie, 0, from_rounded + rounding)

    def _new_chance_integral(self, anchor: Fraction, side: LevelSide) -> ChanceIntegral:
        return ChanceIntegral(self._pieces, self.exceeded(anchor, side), self._axes)

    def _new_density_integral(self, anchor: Fraction, side: LevelSide) -> DensityIntegral:
        return DensityIntegral(self._pieces, self.exceeded(anchor, side), self._axes)
