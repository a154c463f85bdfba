"""The law of a core of many ME atoms, such that comparing it with a number is a linear event."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, exact_gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.integration.core_laws import CoreLaw, refuse_negative
from mealgebra.laws.outline import apart
from mealgebra.laws.pointwise import Break, Pointwise
from mealgebra.numerics.caching import cached
from mealgebra.piecewise.pieces import Pieces, Stretch
from mealgebra.planning.cores import Core
from mealgebra.planning.tiling import Cone
from mealgebra.triples.event_cones import ConeMeasure
from mealgebra.triples.triple import Triple

_SAMPLES = 400
# The density is the probability of a window of this relative width. Cones are exact however thin.
_WINDOW = Fraction(1, 10**8)

# Takes an event of the atoms, and gives the cones outside it and those inside.
Tiling = Callable[[Node], tuple[list[Cone], list[Cone]]]


def law_by_cones(core: Core, triples: Sequence[Triple], cones: Tiling) -> CoreLaw:
    part = _ConeLaw(core, triples, cones)
    if part.pieces.negative is not False:
        refuse_negative(core, part.chance(part.compared("<", 0)))
    return CoreLaw(core, triples, [part], [1.0])


class _ConeLaw(Pointwise):
    rtol = 1e-9

    def __init__(self, core: Core, triples: Sequence[Triple], cones: Tiling) -> None:
        self._core, self._triples, self._cones = core, triples, cones
        self.pieces = Pieces(core.atoms, core.inner, [Stretch(0, math.inf)] * len(triples))

    def compared(self, relation: Literal["<", "<=", ">", ">="], level: Gain) -> Node:
        return Comparison((self._core.inner[-1], Constant(value=level)), relation)

    def chance(self, event: Node) -> float:
        _, inside = self._cones(event)
        return ConeMeasure(self._triples).total(inside)

    def tails(self, anchor: float, offset: Array) -> Array:
        """A level within rounding of a mass or a limit is at it."""
        start, exact = self._exact(anchor), [self._exact(anchor + x) for x in offset.tolist()]
        if not apart(anchor, as_float(start)) and start in self._numbers:
            exact = [start + exact_gain(x) for x in offset.tolist()]
        return self._tails_at(exact)

    def tails_from(self, anchor: Fraction, offset: Array) -> Array:
        return self._tails_at([anchor + exact_gain(x) for x in offset.tolist()])

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        found = []
        for distance in map(exact_gain, offset.tolist()):
            low, high = sorted(anchor + distance * (1 + side * _WINDOW / 2) for side in (-1, 1))
            window = Minimum((self.compared(">", low), self.compared("<=", high)), (1, 1))
            found.append(self.chance(window) / float(_WINDOW))
        return np.array(found), np.zeros(len(found))

    @cached
    def masses(self) -> dict[float, float]:
        found = {}
        for number in self.pieces.constants:
            event = Minimum((self.compared(">=", number), self.compared("<=", number)), (1, 1))
            found[as_float(number)] = self.chance(event)
        return {point: mass for point, mass in found.items() if mass}

    @cached
    def samples(self) -> Array:
        rng = np.random.default_rng(0)
        draws = [triple.sample(_SAMPLES, rng) for triple in self._triples]
        given = dict(zip(self._core.atoms, draws, strict=True))
        return values_of(self._core.inner, given)[self._core.inner[-1]]

    @cached
    def breaks(self) -> Sequence[Break]:
        """The pieces' limits, from the last with nothing below to the first with none above."""
        numbers = self._numbers
        low = max(x for x in numbers if not x or self.pieces.exceeds(x, unit=-1) is True)
        return [Break.at(x) for x in numbers if low <= x <= self._high]

    @property
    def endless(self) -> bool:
        return self._high == math.inf

    @cached
    def _high(self) -> Fraction | float:
        ceilings = [x for x in self._numbers if self.pieces.exceeds(x) is False]
        return min(ceilings, default=math.inf)

    @cached
    def _numbers(self) -> list[Fraction]:
        listed = {Fraction(0), *self.pieces.constants, *self.pieces.limits()}
        return sorted(number for number in listed if number >= 0)

    def _exact(self, level: float) -> Gain:
        return next(
            (x for x in self._numbers if not apart(level, float(x))), exact_gain(float(level))
        )

    def _tails_at(self, levels: Sequence[Gain]) -> Array:
        tilings = (self._cones(self.compared(">", level)) for level in levels)
        chances = [list(map(ConeMeasure(self._triples).total, sides)) for sides in tilings]
        return np.vstack([np.zeros(len(levels)), np.reshape(chances, (-1, 2)).T])
