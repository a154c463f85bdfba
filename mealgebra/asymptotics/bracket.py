"""The order of an event, between the least costs of what it needs and of what makes it sure."""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.asymptotics.expansion import Expansion
from mealgebra.asymptotics.inequalities import ABOVE, LogCondition, Move
from mealgebra.asymptotics.least_cost import Cost, CostSearch
from mealgebra.asymptotics.skeleton_nodes import Atom
from mealgebra.asymptotics.translation import Translation
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.laws.onsets import Onset
from mealgebra.numerics.caching import memoised
from mealgebra.planning.effort import Effort, TooLarge

_SEARCH_BUDGET = 200_000  # steps, for one translation or search: about a second
_MEASURED_ORDER_ERROR = 1e-5  # relative
_ORDER_TIE = 1e-12  # orders that differ by this share differ only by the rounding of the atoms' own

# The structure alone usually decides. It leaves a gap where something is subtracted, or where
# exponents tie and the coefficients matter. Then the comparisons are multiplied out.
_TRANSLATIONS = (Translation, Expansion)
_GIVEN_UP = (TooLarge, RecursionError)


class Bracket(NamedTuple):
    """Sure bounds on an order."""

    low: float = 0.0
    high: float = math.inf

    @property
    def is_tight(self) -> bool:
        return self.low >= self.high * (1 - _ORDER_TIE)

    def holds(self, order: float) -> bool:
        """Whether an order that may have been measured lies within."""
        least = self.low * (1 - _MEASURED_ORDER_ERROR)
        most = self.high * (1 + _MEASURED_ORDER_ERROR)
        return least <= order <= most


def order_of(event: Node) -> Bracket:
    """The power of 1/g with which the chance of an event over a skeleton falls."""
    bracket = Bracket()
    for translation in _TRANSLATIONS:
        with contextlib.suppress(*_GIVEN_UP):
            needed = translation(new_budget(), sure=False).event(event)
            bracket = Bracket(max(bracket.low, float(least_possible_cost(needed))), bracket.high)
        if bracket.is_tight:
            break
        with contextlib.suppress(*_GIVEN_UP):
            enough = translation(new_budget(), sure=True).event(event)
            bracket = Bracket(bracket.low, min(bracket.high, float(_least_sure_cost(enough))))
        if bracket.is_tight:
            break
    return bracket


def vanishes(event: Node) -> bool:
    """Whether an event is surely impossible from some gain on, however light the atoms' tails."""

    def free_unless_bounded(move: Move) -> Cost:
        hull = move.atom.hull
        is_bounded = hull.high < math.inf if move.direction is ABOVE else hull.low > 0
        return math.inf if is_bounded else Fraction(0)

    for translation in _TRANSLATIONS:
        with contextlib.suppress(*_GIVEN_UP):
            needed = translation(new_budget(), sure=False).event(event)
            search = CostSearch(free_unless_bounded, _whole_hull, new_budget())
            if search.least_cost(needed) == math.inf:
                return True
    return False


def new_budget() -> Effort:
    """The budget for one translation or search."""
    return Effort(_SEARCH_BUDGET)


def least_possible_cost(condition: LogCondition, limit: Cost = math.inf) -> Cost:
    """The least cost, with all that is not known of the atoms in the condition's favour.

    The search stops at the limit.
    """

    @memoised
    def price(move: Move) -> Cost:
        return _as_cost(_tail_of(move).least)

    return CostSearch(price, _whole_hull, new_budget()).least_cost(condition, limit)


def _least_sure_cost(condition: LogCondition) -> Cost:
    """The least cost, with all that is not known of the atoms against the condition."""

    @memoised
    def price(move: Move) -> Cost:
        tail = _tail_of(move)
        return _as_cost(tail.power) if tail.known else math.inf

    return CostSearch(price, lambda atom: atom.stretches, new_budget()).least_cost(condition)


def _whole_hull(atom: Atom) -> Sequence[Bounds]:
    return [atom.hull]


def _tail_of(move: Move) -> Onset:
    return move.atom.decay() if move.direction is ABOVE else move.atom.onset()


def _as_cost(power: float) -> Cost:
    return Fraction(exact_gain(float(power))) if power < math.inf else math.inf
