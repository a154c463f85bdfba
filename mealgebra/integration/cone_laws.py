"""The law of a core of many ME atoms, such that comparing it with a number is a linear event.

Each tail at each level is the probability of such an event, which cones give exactly. So is a mass,
and the density is the probability of a thin window.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, exact_gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.integration.core_laws import CoreLaw, refuse_negative
from mealgebra.integration.core_parts import CORE_SAMPLE_COUNT, CORE_TABLE_RTOL
from mealgebra.laws.outline import apart
from mealgebra.laws.pointwise import Pointwise
from mealgebra.laws.rows import CDF, DOUBT, SF, Tails
from mealgebra.laws.tables.pointwise_probe import Break
from mealgebra.numerics.caching import cached
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.pieces import Pieces
from mealgebra.planning.cores import Core
from mealgebra.planning.linear_events import EventCones
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.triple import Triple

# The relative width of the window for a density. Cones are exact however thin, and the window's own
# error is about the square of this.
_DENSITY_WINDOW = Fraction(1, 10**8)

# Takes an event of the atoms, and gives the cones outside it and those inside.
ConesOf: TypeAlias = Callable[[Node], EventCones]


def law_by_cones(core: Core, triples: Sequence[Triple], cones_of: ConesOf) -> CoreLaw:
    """The law of a core whose atoms have these triples, unless it can be negative."""
    law = _ConeLaw(core, triples, cones_of)
    if chance := law.chance_of_negative():
        refuse_negative(core, chance)
    return CoreLaw(core, triples, parts=[law], weights=[1.0])


class _ConeLaw(Pointwise):
    rtol = CORE_TABLE_RTOL

    def __init__(self, core: Core, triples: Sequence[Triple], cones_of: ConesOf) -> None:
        self._core = core
        self._triples = triples
        self._cones_of = cones_of
        atom_ranges = [AtomRange(low=0, high=math.inf)] * len(triples)
        self._pieces = Pieces(core.atoms, core.inner, atom_ranges)

    def chance_of_negative(self) -> float:
        if self._pieces.negative is False:
            return 0.0
        return self._chance_of_all(self._compared("<", 0))

    def tails(self, anchor: float, offset: Array) -> Tails:
        """A level within rounding of a mass or a limit is at it."""
        exact_anchor = self._exact(anchor)
        if exact_anchor in self._special_levels:
            return self.tails_from(Fraction(exact_anchor), offset)
        return self._tails_at([self._exact(anchor + x) for x in offset.tolist()])

    def tails_from(self, anchor: Fraction, offset: Array) -> Tails:
        return self._tails_at([anchor + exact_gain(x) for x in offset.tolist()])

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        densities = []
        for exact_offset in map(exact_gain, offset.tolist()):
            level = anchor + exact_offset
            half = abs(Fraction(exact_offset)) * _DENSITY_WINDOW / 2
            window = self._compared(">", level - half), self._compared("<=", level + half)
            densities.append(self._chance_of_all(*window) / float(_DENSITY_WINDOW))
        no_doubt = np.zeros(len(densities))
        return np.array(densities), no_doubt

    @cached
    def masses(self) -> dict[float, float]:
        masses = {}
        for number in self._pieces.constants:
            mass = self._chance_of_all(self._compared(">=", number), self._compared("<=", number))
            if mass:
                masses[as_float(number)] = mass
        return masses

    @cached
    def samples(self) -> Array:
        rng = np.random.default_rng(seed=0)
        draws = [triple.sample(CORE_SAMPLE_COUNT, rng) for triple in self._triples]
        given = dict(zip(self._core.atoms, draws, strict=True))
        return values_of(self._core.inner, given)[self._core.root]

    @cached
    def breaks(self) -> Sequence[Break]:
        """The special levels, from the last with nothing below to the first with nothing above."""
        lowest = max(filter(self._has_nothing_below, self._special_levels))
        return [Break.at(x) for x in self._special_levels if lowest <= x <= self._highest]

    @property
    def endless(self) -> bool:
        return self._highest == math.inf

    @cached
    def _highest(self) -> Fraction | float:
        return min(filter(self._has_nothing_above, self._special_levels), default=math.inf)

    def _has_nothing_below(self, level: Fraction) -> bool:
        """Whether the pieces show that the core exceeds every lower level."""
        return level == 0 or self._pieces.exceeds(level, unit=-1) is True

    def _has_nothing_above(self, level: Fraction) -> bool:
        return self._pieces.exceeds(level) is False

    @cached
    def _special_levels(self) -> list[Fraction]:
        """Zero, the pieces that are numbers, and the limits of the others, in order."""
        numbers = {Fraction(0), *self._pieces.constants, *self._pieces.limits()}
        return sorted(number for number in numbers if number >= 0)

    def _exact(self, level: float) -> Gain:
        for special in self._special_levels:
            if apart(level, float(special)) == 0:
                return special
        return exact_gain(float(level))

    def _compared(self, relation: Literal["<", "<=", ">", ">="], level: Gain) -> Node:
        return Comparison((self._core.root, Constant(value=level)), relation)

    def _chance_of_all(self, *events: Node) -> float:
        cones = self._cones_of(Minimum.of([(event, 1) for event in events]))
        return ConeMeasure(self._triples).total(cones.inside)

    def _tails_at(self, levels: Sequence[Gain]) -> Tails:
        tails = np.empty((3, len(levels)))
        tails[DOUBT] = 0  # cones subtract nothing
        for number, level in enumerate(levels):
            cones = self._cones_of(self._compared(">", level))
            measure = ConeMeasure(self._triples)
            tails[CDF, number] = measure.total(cones.outside)
            tails[SF, number] = measure.total(cones.inside)
        return tails
