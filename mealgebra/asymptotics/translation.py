"""An event as linear conditions on the logarithms of its atoms.

A comparison of monomials is such a condition. A sum of n terms lies between its largest and n times
that, so it gives two: one that makes the event sure, and one without which it is impossible.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

import attrs

from mealgebra.asymptotics.least_cost import (
    FALSE,
    TRUE,
    Condition,
    all_of,
    any_of,
    at_least,
    inequality,
)
from mealgebra.asymptotics.skeleton import Atom, GainPower
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.nodes import Node
from mealgebra.planning.effort import Effort

ABOVE, BELOW = 1, -1

ROUNDING = 1e-12  # logarithms of numbers that differ by less may be equal
_NEAR_ONE = 1e-5  # bounds the logarithm of a number's ratio to the power of g that it tends to


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Between(Atom):
    """No variable, but a level that may be chosen freely: A < B if A < level < B for some level."""


@attrs.frozen
class Monomial:
    """exp(log_coefficient) · g^power · Π factor^exponent."""

    log_coefficient: float = 0.0
    power: Gain = 0
    factors: Mapping[Node, Gain] = attrs.field(factory=dict)

    def times(self, other: "Monomial", exponent: Gain = 1) -> "Monomial":
        """This one times a power of the other."""
        factors = dict(self.factors)
        for factor, own in other.factors.items():
            factors[factor] = factors.get(factor, 0) + exponent * own
        return Monomial(
            self.log_coefficient + float(exponent) * other.log_coefficient,
            self.power + exponent * other.power,
            {factor: own for factor, own in factors.items() if own},
        )

    def scaled(self, log_factor: float) -> "Monomial":
        return attrs.evolve(self, log_coefficient=self.log_coefficient + log_factor)

    @property
    def compounds(self) -> list[tuple[Node, Gain]]:
        """The factors that are operations."""
        return [(x, e) for x, e in self.factors.items() if not isinstance(x, Atom | GainPower)]


ONE = Monomial()


def logarithm(number: Gain) -> float:
    """Of a positive fraction, also beyond the range of doubles."""
    return math.log(number.numerator) - math.log(number.denominator)


def monomial(node: Node) -> Monomial:
    """A node that is not negative, as a product. What does not factor is a factor itself."""
    match node:
        case GainPower():
            return Monomial(power=node.power, factors={} if node.exact else {node: 1})
        case Constant() if node.value > 0:
            return Monomial(logarithm(node.value))
        case Sum(operands=(operand,), gains=(gain,)):
            return monomial(operand).scaled(logarithm(gain))
        case Product() if node.positive:
            found = ONE
            for operand, exponent in node.terms:
                found = found.times(monomial(operand), exponent)
            return found
    return Monomial(factors={node: 1})


class Translation:
    """Conditions that imply an event if `sure`, and else conditions that follow from it."""

    def __init__(self, effort: Effort, *, sure: bool) -> None:
        self.effort, self.sure = effort, sure
        self._undecided = FALSE if sure else TRUE

    def event(self, node: Node, side: int = ABOVE) -> Condition:
        """That an event happens, or with BELOW that it fails."""
        return self.beyond(node, side, Monomial(math.log(1 / 2)))

    def comparison(self, larger: Node, smaller: Node, *, strictly: bool) -> Condition:
        """That one node exceeds another."""
        for node, side, other in ((larger, ABOVE, smaller), (smaller, BELOW, larger)):
            if other.positive and not (level := monomial(other)).compounds:
                return self.beyond(node, side, level)
        if not (larger.positive or smaller.positive):  # they may tie at zero, or lie below it
            return self._undecided
        level = monomial(Between())
        return all_of([self.beyond(larger, ABOVE, level), self.beyond(smaller, BELOW, level)])

    def beyond(self, node: Node, side: int, level: Monomial) -> Condition:
        """That a node lies on one side of a positive level, which has no compound factors."""
        self.effort.spend(5)
        match node:
            case Constant() if node.value <= 0:
                return TRUE if side == BELOW else FALSE
            case Comparison():
                larger, smaller = node.operands if ">" in node.relation else node.operands[::-1]
                strictly = "=" not in node.relation
                if side == BELOW:
                    return self.comparison(smaller, larger, strictly=not strictly)
                return self.comparison(larger, smaller, strictly=strictly)
            case Not():
                return self.event(node.operands[0], -side)
            case Where():
                event, *options = node.operands
                return any_of(
                    all_of([self.event(event, outcome), self.beyond(option, side, level)])
                    for outcome, option in zip((ABOVE, BELOW), options, strict=True)
                )
            case Selection() if node.ranks[0] == node.ranks[1] or not node.subtracts:
                first, last = node.ranks
                level = self._shared(level, side, last - first + 1)
                each = [self.beyond(operand, side, level) for operand in node.operands]
                return at_least(first if side == ABOVE else len(each) - first + 1, each)
            case _ if node.subtracts:
                return self._undecided
            case Sum():
                level = self._shared(level, side, len(node.operands))
                each = [self.beyond(x, side, level.scaled(-logarithm(g))) for x, g in node.terms]
                return any_of(each) if side == ABOVE else all_of(each)
            case Relay():
                return self._relay(node, side, level)
            case Product() if not node.positive:
                return self._factored(ONE.times(level, -1), node.terms, side)
        return self.beyond_one(monomial(node).times(level, -1), side)

    def beyond_one(self, product: Monomial, side: int) -> Condition:
        """That a monomial lies on one side of 1."""
        compounds = product.compounds
        plain = product.times(Monomial(factors=dict(compounds)), -1)
        return self._factored(plain, compounds, side)

    def _factored(self, plain: Monomial, others: list[tuple[Node, Gain]], side: int) -> Condition:
        """Each of the other factors passes a level of its own, and the last passes what is left."""
        if not others:
            return self._inequality(ONE.times(plain, side))
        conditions: list[Condition] = []
        for node, exponent in others:
            is_last = len(conditions) == len(others) - 1
            level = ONE.times(plain, -1 / Fraction(exponent)) if is_last else monomial(Between())
            conditions.append(self.beyond(node, side if exponent > 0 else -side, level))
            plain = plain.times(level, exponent)
        return all_of(conditions)

    def _shared(self, level: Monomial, side: int, count: int) -> Monomial:
        """The level for the largest of so many terms.

        Their sum is surely above v if the largest is, and only if that is above v/n.
        """
        takes_a_part = side == BELOW if self.sure else side == ABOVE
        return level.scaled(-math.log(count)) if takes_a_part else level

    def _relay(self, node: Relay, side: int, level: Monomial) -> Condition:
        """1/Z = Π(1 + 1/hop) - 1, which is built up without subtracting."""
        if level.factors or level.power or math.isinf(level.log_coefficient):
            inverses = [Product((hop,), (-1,)) for hop in node.operands]
            total: Node = inverses[0]
            for inverse in inverses[1:]:
                total = Sum((total, inverse, Product((total, inverse), (1, 1))), (1, 1, 1))
            return self.beyond(total, -side, ONE.times(level, -1))
        # Z is below its weakest hop, and above a number v if all n hops are above n·(1 + v).
        if side == ABOVE if self.sure else side == BELOW:
            level = Monomial(max(level.log_coefficient, 0) + math.log(2 * len(node.operands)))
        each = [self.beyond(hop, side, level) for hop in node.operands]
        return all_of(each) if side == ABOVE else any_of(each)

    def _inequality(self, product: Monomial) -> Condition:
        """That a monomial of atoms exceeds 1, with a margin for what is not known of its numbers.

        Atoms are continuous, so they never tie. Numbers and chosen levels may.
        """
        weights = [(x, e) for x, e in product.factors.items() if isinstance(x, Atom)]
        doubt = _NEAR_ONE * sum(
            abs(float(e)) for x, e in product.factors.items() if isinstance(x, GainPower)
        )
        may_tie = not weights or any(isinstance(atom, Between) for atom, _ in weights)
        benefit = doubt + (ROUNDING if may_tie else -ROUNDING)
        margin = -doubt - ROUNDING if self.sure else benefit
        return inequality(weights, product.power, product.log_coefficient + margin)
