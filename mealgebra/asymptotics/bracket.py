"""The order of an event, between the least costs of what it needs and of what makes it sure."""

import contextlib
import functools
import math
from fractions import Fraction
from typing import NamedTuple

from mealgebra.asymptotics.expansion import Expansion
from mealgebra.asymptotics.least_cost import Condition, Cost, Move, Search
from mealgebra.asymptotics.skeleton import Atom
from mealgebra.asymptotics.translation import Translation
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.nodes import Node
from mealgebra.laws.onsets import Onset
from mealgebra.planning.effort import Effort, TooLarge

_STEPS = 200_000  # for one search: about a second
_MEASURED = 1e-5  # the relative error of an order that is measured
_SAME = 1e-12  # orders that differ by this share differ only by the rounding of the atoms' own


class Bracket(NamedTuple):
    """Sure bounds on an order."""

    low: float = 0.0
    high: float = math.inf

    @property
    def is_tight(self) -> bool:
        return self.low >= self.high * (1 - _SAME)

    def holds(self, order: float) -> bool:
        """Whether an order that may have been measured lies within."""
        return self.low * (1 - _MEASURED) <= order <= self.high * (1 + _MEASURED)


def order_of(event: Node) -> Bracket:
    """The power of 1/g with which the chance of an event over a skeleton falls.

    The structure alone usually decides. It leaves a gap where something is subtracted, or where
    exponents tie and the coefficients matter. Then the comparisons are multiplied out.
    """
    low, high = Bracket()
    for kind in (Translation, Expansion):
        with contextlib.suppress(TooLarge, RecursionError):
            low = max(low, float(least_possible(kind(effort(), sure=False).event(event))))
        with contextlib.suppress(TooLarge, RecursionError):
            if not Bracket(low, high).is_tight:
                high = min(high, float(_least_sure(kind(effort(), sure=True).event(event))))
        if Bracket(low, high).is_tight:
            break
    return Bracket(low, high)


def vanishes(event: Node) -> bool:
    """Whether an event is surely impossible from some gain on, however light the atoms' tails."""

    def price(move: Move) -> Cost:
        (low, high), side = move[0].hull, move[1]
        is_open = high == math.inf if side > 0 else low == 0
        return Fraction(0) if is_open else math.inf

    for kind in (Translation, Expansion):
        with contextlib.suppress(TooLarge, RecursionError):
            condition = kind(effort(), sure=False).event(event)
            if Search(price, _hull, effort()).least_cost(condition) == math.inf:
                return True
    return False


def effort() -> Effort:
    """The budget for one translation or search."""
    return Effort(_STEPS)


def least_possible(condition: Condition, limit: Cost = math.inf) -> Cost:
    """The least cost, with all that is not known of the atoms in the condition's favour.

    The search stops at the limit.
    """
    price = functools.cache(lambda move: _exact(_tail(move).least))
    return Search(price, _hull, effort()).least_cost(condition, limit)


def _least_sure(condition: Condition) -> Cost:
    @functools.cache
    def price(move: Move) -> Cost:
        return _exact(tail.power) if (tail := _tail(move)).known else math.inf

    return Search(price, lambda atom: atom.stretches, effort()).least_cost(condition)


def _hull(atom: Atom) -> list[tuple[float, float]]:
    return [atom.hull]


def _tail(move: Move) -> Onset:
    atom, side = move
    return atom.decay() if side > 0 else atom.onset()


def _exact(power: float) -> Cost:
    return Fraction(exact_gain(float(power))) if power < math.inf else math.inf
