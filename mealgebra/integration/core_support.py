"""Where the values of a core begin and end in one setting, and its breaks in between.

1. List the candidates in order: 0, the sure bounds, the masses, and the levels at which the search
   of `core_breaks` sees the pattern change.
2. The support starts at the highest candidate below which the core surely takes no value.
3. It ends at the first candidate, from there on, above which it surely takes none. If there is no
   such candidate, the support is endless.
4. Of the candidates in between, keep those that a table can reach.

So the search only suggests an end. It is taken if the bounds, the pieces or derived cells prove it,
and otherwise the support stays too wide, which is safe.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from mealgebra.graph.nodes import Bounds
from mealgebra.integration.core_levels import NEAR_AN_ANCHOR, NO_ANCHOR, CoreLevels, LevelSide
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.pointwise_probe import Break
from mealgebra.numerics.tolerances import SAME_POINT
from mealgebra.piecewise.patterns import FAILS, HOLDS

BELOW_ANY_TABLE = 1e-45  # a smaller probability is too near the floor of a core's table to be read

_JUST_PAST_AN_END = 1e-9  # relative; a region that is empty so near a break ends at the break
# A break with less probability around it, as a share of what is not in masses, is past the table.
_PAST_THE_TABLE = 1e-60
_HALF_AND_DOUBLE = np.array([1 / 2, 2])  # the multiples of a break between which that is judged
_CLEAR_OF_ROUNDING = Fraction(4 * SAME_POINT)  # relative; points so far apart are told apart


class CoreSupport(NamedTuple):
    breaks: list[Break]  # in order, from the lower end to the upper end if there is one
    is_endless: bool


def support_of(
    levels: CoreLevels, searched: Sequence[Break], sure: Bounds, masses: Mapping[float, float]
) -> CoreSupport:
    """The support, from the breaks that were `searched` for and the `sure` bounds."""
    candidates = _candidates(searched, known=[0.0, *sure, *masses], anchors=levels.anchors)

    def is_end(number: int, side: LevelSide) -> bool:
        neighbour = number + side
        room = math.inf
        if 0 <= neighbour < len(candidates):
            room = abs(float(candidates[neighbour].place - candidates[number].place))
        bound = sure.low if side is LevelSide.BELOW else sure.high
        return _is_empty_past(candidates[number], levels, side=side, room=room, bound=bound)

    numbers = range(len(candidates))
    first = next((number for number in reversed(numbers) if is_end(number, LevelSide.BELOW)), 0)
    last = next((number for number in numbers[first:] if is_end(number, LevelSide.ABOVE)), None)

    breaks = [candidates[first]]
    for inner in candidates[first + 1 : last]:
        if _is_within_reach(inner, levels, masses) and _are_apart(inner, breaks[-1]):
            breaks.append(inner)
    if last is not None and last > first:
        end = candidates[last]
        if not _are_apart(end, breaks[-1]):  # to move an end outwards is safe
            end = Break.at(end.place * (1 + _CLEAR_OF_ROUNDING))
        breaks.append(end)
    return CoreSupport(breaks, is_endless=last is None)


def _candidates(
    searched: Sequence[Break], known: Sequence[float], anchors: Sequence[Fraction]
) -> list[Break]:
    """All of them in order. A known level that rounds from an anchor is taken as that, exactly."""
    candidates = list(searched)
    for level in known:
        if not level < math.inf:
            continue
        exact = [anchor for anchor in (NO_ANCHOR, *anchors) if apart(float(anchor), level) == 0]
        if exact:
            candidates += [Break.at(anchor) for anchor in exact]
        elif all(abs(float(other.place) - level) > other.nearest for other in candidates):
            candidates.append(Break.found(NO_ANCHOR, level))
    return sorted(set(candidates))


def _is_empty_past(
    end: Break, levels: CoreLevels, *, side: LevelSide, room: float, bound: float
) -> bool:
    """Whether the core surely takes no value on one side of a break.

    On that side, `room` is the distance to the next candidate, and `bound` is the sure bound.
    """
    place = float(end.place)
    # By the bound. That is rounded, so it cannot choose between two candidates that nearly meet.
    if side * (place - bound) >= 0 and room > _JUST_PAST_AN_END * place:
        return True
    if place == 0:
        return side is LevelSide.BELOW

    # By the pieces alone, if they show that the core exceeds all levels below, or none above.
    needs_anchor = end.place in levels.anchors or room < NEAR_AN_ANCHOR * place
    if needs_anchor:
        exceeded = levels.exceeded(end.place, side)  # a truth value, if the pieces decide it
        if side is LevelSide.BELOW and exceeded is True:
            return True
        if side is LevelSide.ABOVE and exceeded is False:
            return True

    # By the cells at one level just past the break, unless they rest on a search.
    step = side * min(max(_JUST_PAST_AN_END * place, end.nearest), room / 2)
    if needs_anchor:
        integral = levels.chance_integral(end.place, side)
        point = levels.point(np.array([step]))
    else:
        integral = levels.chance_integral(NO_ANCHOR, LevelSide.ABOVE)
        point = levels.point(np.array([place + step]))
    if not integral.cells.derived:
        return side * apart(place, bound) >= 0
    (answers,) = integral.cells.pattern(point, margin=0).answers
    if answers != (HOLDS if side is LevelSide.BELOW else FAILS):
        return False
    chances = integral.checked(point)
    mass_past = chances.fails if side is LevelSide.BELOW else chances.holds
    return bool((mass_past + chances.doubt).item() < BELOW_ANY_TABLE)


def _is_within_reach(inner: Break, levels: CoreLevels, masses: Mapping[float, float]) -> bool:
    """Whether a table gets to a break. Farther out in a tail, rounding changes the pattern too."""
    place = float(inner.place)
    if any(apart(place, point) == 0 for point in masses):
        return True
    at_half, at_double = levels.tails(NO_ANCHOR, place * _HALF_AND_DOUBLE).T
    least = _PAST_THE_TABLE * (1 - sum(masses.values()))
    return bool(min(at_half[SF], at_double[CDF]) > least)


def _are_apart(first: Break, second: Break) -> bool:
    """Whether they differ as doubles by more than rounding."""
    return apart(float(first.place), float(second.place)) != 0
