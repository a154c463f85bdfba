"""Comparisons with their denominators cleared and their products multiplied out, exactly.

What is subtracted then cancels or changes sides, and so does what stands above and below a line:
g·X/(0.1·g·X + 1) < v becomes (1 - 0.1·v)·g·X < v, whose sign decides on which side the ceiling is.
"""

import itertools
import math

from mealgebra.asymptotics.least_cost import (
    FALSE,
    TRUE,
    Condition,
    all_of,
    any_of,
    at_least,
)
from mealgebra.asymptotics.signomials import NotExpandable, expanded, multiplied
from mealgebra.asymptotics.skeleton import Atom
from mealgebra.asymptotics.translation import (
    ABOVE,
    BELOW,
    ROUNDING,
    Monomial,
    Translation,
    logarithm,
)
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.selection import Maximum, Minimum, Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder, substitute

_MAX_RANKED = 6  # values whose ranks are split into cases
_LEAST_SHARE = 1e-9  # of a sum, for a term with a lower power of g than another


class Expansion(Translation):
    """A translation that expands each comparison, unless that is too large."""

    def comparison(self, larger: Node, smaller: Node, *, strictly: bool) -> Condition:
        for node, is_larger in ((larger, True), (smaller, False)):
            if isinstance(node, Selection) and node.chooses_one:
                pairs = [(x, smaller) if is_larger else (larger, x) for x in node.operands]
                rank = node.ranks[0]
                each = [self.comparison(*pair, strictly=strictly) for pair in pairs]
                return at_least(rank if is_larger else len(each) - rank + 1, each)
        try:
            return self._sign(Sum((larger, smaller), (1, -1)), strictly=strictly)
        except NotExpandable:
            return super().comparison(larger, smaller, strictly=strictly)

    def _sign(self, difference: Node, *, strictly: bool) -> Condition:
        """That a difference is positive, for each outcome of the choices in it."""
        for node in reversed(order := postorder(difference)):
            self.effort.spend(5)
            if isinstance(node, Selection):
                return self._sign(substitute(difference, node, _by_where(node)), strictly=strictly)
            if isinstance(node, Where):
                event, *options = node.operands
                cases = [substitute(difference, node, option) for option in options]
                return any_of(
                    all_of([self.event(event, outcome), self._sign(case, strictly=strictly)])
                    for outcome, case in zip((ABOVE, BELOW), cases, strict=True)
                )
        above, below = expanded(order)
        self.effort.spend(len(above) + len(below))
        polynomial = above if min(below.values()) > 0 else multiplied(above, below)
        if not polynomial:
            return FALSE if strictly else TRUE
        added, taken = (
            [
                Monomial(logarithm(sign * coefficient), power, dict(factors))
                for (power, factors), coefficient in polynomial.items()
                if sign * coefficient > 0
            ]
            for sign in (1, -1)
        )
        return self._outweighs(added, taken)

    def _outweighs(self, added: list[Monomial], taken: list[Monomial]) -> Condition:
        """Σ added > Σ taken.

        That is sure if one added term exceeds Σ taken. For any shares that sum to one, it is
        possible only if one added term exceeds its share of that.
        """
        self.effort.spend(5 * len(added) * len(taken))
        if not self.sure:
            each = zip(added, _shares(added), strict=True)
            added = [term.scaled(-math.log(share)) for term, share in each]
        return any_of(self._below_one([b.times(a, -1) for b in taken]) for a in added)

    def _below_one(self, listed: list[Monomial]) -> Condition:
        """Σ terms < 1. Their least values leave some room.

        It is sure if each keeps to its share of the room, and possible only if none needs all.
        """
        floors = list(map(_least, listed))
        if (room := 1 - sum(floors)) <= ROUNDING:
            return FALSE
        shares = _shares(listed) if self.sure else [1.0] * len(listed)
        return all_of(
            self.beyond_one(term.scaled(-math.log(floor + share * room)), BELOW)
            for term, floor, share in zip(listed, floors, shares, strict=True)
        )


def _shares(listed: list[Monomial]) -> list[float]:
    """Nearly all goes to the terms with the highest power of g, and those that cannot be small."""
    highest = max((term.power for term in listed), default=0)
    weights = [1 if term.power == highest or _least(term) else _LEAST_SHARE for term in listed]
    return [weight / sum(weights) for weight in weights]


def _least(term: Monomial) -> float:
    """A lower bound at all gains, from the atoms' supports; capped at one."""
    log_bound = term.log_coefficient
    for factor, exponent in term.factors.items():
        low, high = factor.hull if isinstance(factor, Atom) else (0, math.inf)
        end = low if exponent > 0 else high
        if not 0 < end < math.inf:
            return 0.0
        log_bound += float(exponent) * math.log(end)
    return math.exp(min(log_bound, 0)) if not term.power else 0.0


def _by_where(node: Selection) -> Node:
    """A selection with its first decision made by `Where`, or its ranks as maxima of minima."""
    if isinstance(node, Maximum | Minimum):
        first, rest = node.operands[0], type(node).of(node.terms[1:])
        relation = Comparison((first, rest), ">" if isinstance(node, Maximum) else "<")
        return Where((relation, first, rest))
    if len(node.operands) > _MAX_RANKED:
        raise NotExpandable

    def value_of(rank: int) -> Node:
        groups = itertools.combinations(node.terms, rank)
        return Maximum.of([(Minimum.of(group), 1) for group in groups])

    return Sum.of([(value_of(rank), 1) for rank in range(node.ranks[0], node.ranks[1] + 1)])
