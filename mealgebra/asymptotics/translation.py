"""An event as linear conditions on the logarithms of its atoms.

A comparison of monomials is such a condition. A sum of n terms lies between its largest and n times
that, so it gives two: one that makes the event sure, and one without which it is impossible.

The translation works from the root down. It asks of each node when that lies beyond a level, and
the node's row in `kind_asymptotics` answers by asking the same of its operands.
"""

import math
from fractions import Fraction

from mealgebra.asymptotics.inequalities import (
    ABOVE,
    BELOW,
    FALSE,
    TRUE,
    Direction,
    LogCondition,
    all_of,
    inequality,
)
from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS
from mealgebra.asymptotics.log_monomials import Monomial, monomial
from mealgebra.asymptotics.skeleton_nodes import Atom, FreeLevel, GainPower
from mealgebra.graph.nodes import Node, Term
from mealgebra.laws.combined.outcome import EVENT_LEVEL
from mealgebra.planning.effort import Effort

COEFFICIENT_TIE = 1e-12  # coefficients whose logarithms differ by less may be equal
_INEXACT_POWER_DOUBT = 1e-5  # bounds ln(number / g^power), for a number that only tends to that
_EFFORT_FOR_A_NODE = 5  # charged to the budget each time that a node is asked
_BETWEEN_NO_AND_YES = Monomial(math.log(EVENT_LEVEL))  # an event is a node that is 0 or 1


class Translation:
    """Conditions that imply an event if `sure`, and else conditions that follow from it."""

    def __init__(self, effort: Effort, *, sure: bool) -> None:
        self.effort = effort
        self.sure = sure

    @property
    def undecided(self) -> LogCondition:
        """The answer that is always right: nothing makes it sure, and nothing is needed for it."""
        return FALSE if self.sure else TRUE

    def needs_upper_bound(self, side: Direction) -> bool:
        """Whether a value that is known only by its bounds is judged by the upper, or the lower.

        It is surely below a level if its upper bound is, and can be above only if that is.
        """
        return side is BELOW if self.sure else side is ABOVE

    def event(self, node: Node, side: Direction = ABOVE) -> LogCondition:
        """That an event happens, or with BELOW that it fails."""
        return self.beyond(node, side, _BETWEEN_NO_AND_YES)

    def comparison(self, larger: Node, smaller: Node, *, strictly: bool) -> LogCondition:
        """That one node exceeds another. Only a subclass can tell a tie, and use `strictly`."""
        if level := _as_level(smaller):
            return self.beyond(larger, ABOVE, level)
        if level := _as_level(larger):
            return self.beyond(smaller, BELOW, level)
        if not (larger.positive or smaller.positive):  # they may tie at zero, or lie below it
            return self.undecided
        level = monomial(FreeLevel())
        return all_of([self.beyond(larger, ABOVE, level), self.beyond(smaller, BELOW, level)])

    def beyond(self, node: Node, side: Direction, level: Monomial) -> LogCondition:
        """That a node lies on one side of a positive level, which has no compound factors."""
        self.effort.spend(_EFFORT_FOR_A_NODE)
        return ASYMPTOTICS[node].beyond(self, node, side, level)

    def beyond_one(self, product: Monomial, side: Direction) -> LogCondition:
        """That a monomial lies on one side of 1."""
        compounds = product.compounds
        plain = product.over(Monomial(factors=dict(compounds)))
        return self.product_beyond_one(plain, compounds, side)

    def product_beyond_one(
        self, plain: Monomial, compounds: list[Term], side: Direction
    ) -> LogCondition:
        """That plain · Π compound^exponent lies on one side of 1.

        Each compound factor passes a free level of its own, and the last passes what is left.
        """
        if not compounds:
            return self._above_one(plain if side is ABOVE else plain.raised(-1))
        conditions = []
        for number, (factor, exponent) in enumerate(compounds, start=1):
            if number < len(compounds):
                level = monomial(FreeLevel())
                plain = plain.times(level, exponent)
            else:
                level = plain.raised(-1 / Fraction(exponent))
            conditions.append(self.beyond(factor, side if exponent > 0 else side.opposite, level))
        return all_of(conditions)

    def _above_one(self, product: Monomial) -> LogCondition:
        """That a monomial with no compound factors exceeds 1.

        What is not known of its numbers counts against a condition that is to be sure, and for one
        that is to be needed.
        """
        factors = product.factors.items()
        weights = [(factor, exponent) for factor, exponent in factors if isinstance(factor, Atom)]
        inexact = [exponent for factor, exponent in factors if isinstance(factor, GainPower)]
        doubt = _INEXACT_POWER_DOUBT * sum(abs(float(exponent)) for exponent in inexact)
        # Atoms are continuous, so they never tie. Numbers and free levels may.
        may_tie = not weights or any(isinstance(atom, FreeLevel) for atom, _ in weights)
        if self.sure:
            allowance = -doubt - COEFFICIENT_TIE
        elif may_tie:
            allowance = doubt + COEFFICIENT_TIE
        else:
            allowance = doubt - COEFFICIENT_TIE
        return inequality(weights, product.power, product.log_coefficient + allowance)


def _as_level(node: Node) -> Monomial | None:
    """The node as a product of atoms and numbers, if it is one."""
    if not node.positive:
        return None
    level = monomial(node)
    return None if level.compounds else level
