"""The law of a core while each of its atoms is at one mass, or on one smooth stretch."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.gains import as_float
from mealgebra.integration.atom_axes import Setting
from mealgebra.integration.core_breaks import NEAR_AN_ANCHOR, pattern_changes
from mealgebra.integration.core_integrals import Chances, Density
from mealgebra.laws.outline import apart
from mealgebra.laws.pointwise import FARTHEST, Break, Pointwise
from mealgebra.laws.rows import CDF, DOUBT, SF
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT, SAME_POINT
from mealgebra.piecewise.cells import MAX_INTEGRATED
from mealgebra.piecewise.conditions import Condition
from mealgebra.piecewise.patterns import FAILS, HOLDS
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.symbols import Point
from mealgebra.planning.cores import Core

_RTOL = {3: 3e-8}  # of the table, by the number of atoms; 1e-9 with fewer
_SAMPLES = 400
_BESIDE = 1e-9  # relative; a region that is empty so near a break ends at the break
_TOTAL_TOLERANCE = 1e-7
_BELOW_ANY_TABLE = 1e-45  # a doubt so small is not worth a table, which goes no deeper
_BEYOND_THE_TABLE = 1e-60  # of the probability that is not in masses
_BY_A_POLE = 1e12  # times a typical value; only beyond can a region around a pole be too thin
_DOUBTS_APART = 10  # a table that is farther from the integral has missed something
_BETWEEN_NODES = 1e-3  # the probability of a region that fits between the nodes of three atoms
_LOST_IN_ROUNDING = 1e-15  # the most probability that a region too thin to be seen can hold


class CorePart(Pointwise):
    """It is smooth but for its `breaks`, and its masses are those of its constant pieces."""

    def __init__(self, core: Core, setting: Setting) -> None:
        self._core, self._setting, self._axes = core, setting, setting.axes
        self.pieces = Pieces(core.atoms, core.inner, setting.stretches)
        self.rtol = max([_RTOL.get(len(self._axes), 1e-9), *(x.rtol for x in self._axes.values())])
        self._exceeding: dict[tuple[Fraction, int], Chances] = {}
        self._densities: dict[tuple[Fraction, int], Density] = {}

    def chances(self, condition: Condition) -> Array:
        """The rows DOUBT, CDF and SF of the event that it holds, at one half."""
        return self._integrated(Chances(self.pieces, condition, self._axes), np.ones(1))[:, 0]

    def event_chances(self) -> Array:
        """The same rows for a core that is an event."""
        chances = Chances(self.pieces, self.pieces.positive, self._axes)
        values = self._integrated(chances, np.ones(1))[:, 0]
        values[DOUBT] += _BETWEEN_NODES * chances.cells.may_miss
        return values

    @cached
    def masses(self) -> dict[float, float]:
        found: dict[float, float] = {}
        for number in self.pieces.constants:
            if number >= 0 and all(apart(as_float(number), known) for known in found):
                found[as_float(number)] = self.chances(self.pieces.equals(number))[SF]
        return {point: float(mass) for point, mass in found.items() if mass}

    @cached
    @np.errstate(all="ignore")
    def samples(self) -> Array:
        rng, symbols = np.random.default_rng(0), self.pieces.symbols
        given = {atom: axis.draws(_SAMPLES, rng) for atom, axis in self._axes.items()}
        return np.ravel(self.pieces.computed(self._core.inner[-1], Point(symbols, given)))

    def tails(self, anchor: float, offset: Array) -> Array:
        values = np.empty((3, len(offset)))
        numbers, gaps = self._anchored(anchor, offset)
        for number, side in set(zip(numbers.tolist(), np.sign(gaps).tolist(), strict=True)):
            chosen = (numbers == number) & (np.sign(gaps) == side)
            values[:, chosen] = self.tails_from(self._anchors[number], gaps[chosen])
        values = self._with_thin_regions(values, anchor, offset)
        if self.pieces.constraints > 1 and len(self._axes) == MAX_INTEGRATED:
            values[DOUBT] += _BETWEEN_NODES * self._exceeds(Fraction(0), 1).cells.may_miss
        return values

    def tails_from(self, anchor: Fraction, offset: Array) -> Array:
        side = int(np.sign(offset[0]))
        if not anchor and side < 0:
            return np.repeat([[0.0], [0], [1]], len(offset), 1)
        distance = abs(offset) / self._unit
        values = self._integrated(self._exceeds(anchor, side), np.minimum(distance, FARTHEST))
        values[DOUBT] += np.where(distance > FARTHEST, values[SF], 0)
        return values

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        key = anchor, int(np.sign(offset[0]))
        if key not in self._densities:
            self._densities[key] = Density(self.pieces, self._above(*key), self._axes)
        return self._densities[key](self._at(abs(offset) / self._unit))

    @property
    def breaks(self) -> Sequence[Break]:
        return self._range[0]

    @property
    def endless(self) -> bool:
        return self._range[1]

    @cached
    def _unit(self) -> float:
        """Of the level's symbol: a power of two, so that dividing by it is exact."""
        return 2.0 ** round(math.log2(self.typical))

    @cached
    def _anchors(self) -> list[Fraction]:
        """Zero, and the levels at which terms of the core cancel against the level."""
        numbers = {Fraction(0), *self.pieces.constants, *self.pieces.limits()}
        return sorted(x for x in numbers if x == 0 or 1e-300 < x < 1e300)

    def _anchored(self, anchor: float, offset: Array) -> tuple[Array, Array]:
        """For each level, the number of the anchor that it is best taken from, and its offset."""
        numbers, gaps = np.zeros(len(offset), int), anchor + offset
        if anchor < 0:
            gaps[abs(gaps) <= SAME_POINT * -anchor] = 0
        for number, exact in enumerate(self._anchors[1:], 1):
            place, own = float(exact), offset
            if apart(anchor, place):
                own = anchor - place + offset
                rounding = SAME_POINT * place if exact in self.pieces.constants else 0
                own = np.where(abs(own) <= rounding, 0, own + float(Fraction(place) - exact))
            nearer = abs(own) < np.minimum(NEAR_AN_ANCHOR * place, abs(gaps))
            numbers, gaps = np.where(nearer, number, numbers), np.where(nearer, own, gaps)
        return numbers, gaps

    def _above(self, anchor: Fraction, side: int) -> Condition:
        """That the core exceeds a level on this side of the anchor, or at it."""
        return self.pieces.exceeds(anchor, side * Fraction(self._unit))

    def _exceeds(self, anchor: Fraction, side: int) -> Chances:
        if (key := (anchor, side)) not in self._exceeding:
            self._exceeding[key] = Chances(self.pieces, self._above(anchor, side), self._axes)
        return self._exceeding[key]

    def _at(self, distance: Array) -> Point:
        return Point(self.pieces.symbols, {self.pieces.symbols.level: distance})

    def _integrated(self, chances: Chances, distance: Array) -> Array:
        values, doubt = chances(self._at(distance))
        total = values.sum(0)
        if not (abs(total - 1) < _TOTAL_TOLERANCE + doubt).all():
            raise AccuracyError(
                "Estimate it with me.simulate: an integral over shared branches failed its check, "
                f"with a total probability of {total[np.argmax(abs(total - 1))]:.9g}"
            )
        # The larger tail is better known as one minus the smaller.
        values = np.where(values > values[::-1], 1 - values[::-1], values)
        return np.vstack([doubt, values])

    def _with_thin_regions(self, values: Array, anchor: float, offset: Array) -> Array:
        """A region between two close roots loses its digits, or is lost. Its density does not."""
        smaller = values[CDF:].min(0)
        doubtful = values[DOUBT] > np.maximum(MAX_TAIL_DOUBT * smaller, _BELOW_ANY_TABLE)
        z = anchor + offset
        unseen = ((values[CDF] == 0) & (z > 0)) | (
            (values[SF] == 0) & (z > _BY_A_POLE * self._unit)
        )
        if (unseen := unseen & self.pieces.has_signs).any():
            unseen &= (apart(anchor, self.outline.low) + offset > 0) & (z < self.outline.high)
            values[DOUBT, unseen] += _LOST_IN_ROUNDING
        if not (wanted := np.flatnonzero(doubtful | unseen)).size:
            return values
        try:
            tabled = super().tails(anchor, offset[wanted])
        except AccuracyError:
            return values  # which keep their doubt
        direct = values[:, wanted]
        gap = abs(tabled[CDF:].min(0) - direct[CDF:].min(0))
        unsure = tabled[DOUBT] > MAX_TAIL_DOUBT * tabled[CDF:].min(0)
        tabled[DOUBT] += np.where(unsure, gap, 0)
        better = (tabled[DOUBT] < direct[DOUBT]) & (gap <= _DOUBTS_APART * direct[DOUBT])
        better |= unseen[wanted]
        values[:, wanted[better]] = tabled[:, better]
        return values

    @cached
    @np.errstate(all="ignore")
    def _range(self) -> tuple[list[Break], bool]:
        """The breaks within the support, and whether that has no upper end."""
        ranges = [own.bounds for own in self._setting.stretches]
        low, high = bounds(self._core.inner[-1], dict(zip(self._core.atoms, ranges, strict=True)))
        if self._core.inner[-1].subtracts:  # rounding may have moved them by any share
            low, high = 0.0, math.inf
        listed = self._candidates([0.0, low, high, *self.masses])
        gaps = [
            math.inf,
            *(float(b.place - a.place) for a, b in itertools.pairwise(listed)),
            math.inf,
        ]
        starts = (
            i for i in reversed(range(len(listed))) if self._ends_at(listed[i], -gaps[i], low)
        )
        first = next(starts, 0)
        ends = (i for i in range(first, len(listed)) if self._ends_at(listed[i], gaps[i + 1], high))
        last = next(ends, None)
        inner = [own for own in listed[first + 1 : last] if self._matters(own)]
        ending = [] if last in (None, first) else [listed[last]]
        return _told_apart([listed[first], *inner], ending), last is None

    def _candidates(self, known: Sequence[float]) -> list[Break]:
        """The levels at which the pattern changes, and these, in order."""
        found = pattern_changes(self._patterns, self.samples, self.typical, self._anchors[1:])
        for place in (x for x in known if x < math.inf):
            exact = [Break.at(x) for x in self._anchors if not apart(float(x), place)]
            if exact or all(abs(float(own.place) - place) > own.nearest for own in found):
                found += exact or [Break.found(Fraction(0), place)]
        return sorted(set(found))

    def _patterns(self, anchor: Fraction, offset: Array, margin: float) -> Array:
        cells = self._exceeds(anchor, int(np.sign(offset[0]))).cells
        return cells.pattern(self._at(abs(offset) / self._unit), margin).code

    def _matters(self, inner: Break) -> bool:
        """Far out in a tail, where no table goes, rounding changes the pattern too."""
        if any(not apart(float(inner.place), point) for point in self.masses):
            return True
        before, after = self.tails_from(Fraction(0), float(inner.place) * np.array([0.5, 2])).T
        least = _BEYOND_THE_TABLE * (1 - sum(self.masses.values()))
        return bool(min(before[SF], after[CDF]) > least)

    def _ends_at(self, end: Break, gap: float, bound: float) -> bool:
        """Whether it is sure that the core takes no value between a break and the next, or beyond.

        `gap` leads to that next break, and `bound` is the sure bound on that side.
        """
        place, side = float(end.place), int(math.copysign(1, gap))
        if side * (place - bound) >= 0 and abs(gap) > _BESIDE * place:
            return True
        if not place:
            return side < 0
        anchored = end.place in self._anchors or abs(gap) < NEAR_AN_ANCHOR * place
        all_on_the_other_side = side < 0  # the core then always exceeds the level, or else never
        if anchored and self._above(end.place, side) is all_on_the_other_side:
            return True
        return self._is_empty_beside(end, gap, bound, anchored=anchored)

    def _is_empty_beside(self, end: Break, gap: float, bound: float, *, anchored: bool) -> bool:
        """By the cells at a level just past the break, if they are derived; else by the bound."""
        place, side = float(end.place), int(math.copysign(1, gap))
        anchor, offset = end.place, side * min(max(_BESIDE * place, end.nearest), abs(gap) / 2)
        if not anchored:
            anchor, offset = Fraction(0), place + offset
        chances = self._exceeds(anchor, int(math.copysign(1, offset)))
        distance = np.array([abs(offset) / self._unit])
        if not chances.cells.derived:
            return side * apart(place, bound) >= 0
        if chances.cells.pattern(self._at(distance), margin=0).answers[0] != (
            FAILS if side > 0 else HOLDS
        ):
            return False
        doubt, below, above = self._integrated(chances, distance)[:, 0]
        return bool((above if side > 0 else below) + doubt < _BELOW_ANY_TABLE)


def _told_apart(breaks: Sequence[Break], ending: Sequence[Break]) -> list[Break]:
    """Those that differ as doubles. An upper end that does not is moved out, which is safe."""
    kept = [breaks[0]]
    for own in breaks[1:]:
        if apart(float(own.place), float(kept[-1].place)):
            kept.append(own)
    for end in ending:
        if apart(float(end.place), float(kept[-1].place)):
            kept.append(end)
        else:
            kept.append(Break.at(end.place * (1 + Fraction(4 * SAME_POINT))))
    return kept
