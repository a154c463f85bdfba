"""Comparisons with their denominators cleared and their products multiplied out, exactly.

What is subtracted then cancels or changes sides, and so does what stands above and below a line:
g·X/(0.1·g·X + 1) < v becomes (1 - 0.1·v)·g·X < v, whose sign decides on which side the ceiling is.

1. The choices in the difference of the two sides are taken case by case.
2. In each case the difference is multiplied out, to one polynomial that has its sign.
3. That is positive where its added terms outweigh those that are taken away.
"""

import itertools
import math
from collections.abc import Sequence

from mealgebra.asymptotics.inequalities import (
    ABOVE,
    BELOW,
    FALSE,
    TRUE,
    LogCondition,
    all_of,
    any_of,
    at_least,
)
from mealgebra.asymptotics.log_monomials import Monomial, logarithm
from mealgebra.asymptotics.skeleton_nodes import Atom, GainPower
from mealgebra.asymptotics.translation import COEFFICIENT_TIE, Translation
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder, substitute
from mealgebra.piecewise.operations import NotWritten, TooManyTerms
from mealgebra.piecewise.quotients import MultiplyingOut, Quotient, multiplied

_MAX_RANKED_IN_CASES = 6  # values whose ranks are split into cases; each subset of them makes some
_MINOR_TERM_SHARE = 1e-9  # of a sum, for a term with a lower power of g than another
_EFFORT_OF_A_VISIT = 5  # charged to the budget for one node, or for one pair of terms

_THE_GAIN = GainPower(power=1)  # stands for g among the symbols of a polynomial


class Expansion(Translation):
    """A translation that expands each comparison, unless that is too large."""

    def comparison(self, larger: Node, smaller: Node, *, strictly: bool) -> LogCondition:
        # The k-th largest exceeds a value if k operands do. It is below if all but k - 1 are.
        if isinstance(larger, Selection) and larger.chooses_one:
            rank, _ = larger.ranks
            each = [self.comparison(x, smaller, strictly=strictly) for x in larger.operands]
            return at_least(rank, each)
        if isinstance(smaller, Selection) and smaller.chooses_one:
            rank, _ = smaller.ranks
            each = [self.comparison(larger, x, strictly=strictly) for x in smaller.operands]
            return at_least(len(each) - rank + 1, each)
        try:
            return self._is_positive(Sum((larger, smaller), gains=(1, -1)), strictly=strictly)
        except NotWritten:
            return super().comparison(larger, smaller, strictly=strictly)

    def _is_positive(self, difference: Node, *, strictly: bool) -> LogCondition:
        order = postorder(difference)
        for node in reversed(order):  # the outermost choice first
            self.effort.spend(_EFFORT_OF_A_VISIT)
            if isinstance(node, Selection):
                simpler = substitute(difference, node, _in_simpler_choices(node))
                return self._is_positive(simpler, strictly=strictly)
            if isinstance(node, Where):
                return self._is_positive_by_cases(difference, node, strictly=strictly)
        added, taken = self._signed_terms(order)
        if not added and not taken:
            return FALSE if strictly else TRUE
        return self._outweighs(added, taken)

    def _is_positive_by_cases(
        self, difference: Node, choice: Where, *, strictly: bool
    ) -> LogCondition:
        event, if_true, if_false = choice.operands
        cases = []
        for outcome, option in ((ABOVE, if_true), (BELOW, if_false)):
            is_chosen = self.event(event, outcome)
            holds = self._is_positive(substitute(difference, choice, option), strictly=strictly)
            cases.append(all_of([is_chosen, holds]))
        return any_of(cases)

    def _signed_terms(self, order: Sequence[Node]) -> tuple[list[Monomial], list[Monomial]]:
        """The terms added and taken away, in a polynomial with the sign of the last node."""
        expander = MultiplyingOut()
        above, below = expander.quotient_of(order, given=_as_symbols(order, expander))
        self.effort.spend(len(above) + len(below))
        polynomial = above if below.sign > 0 else multiplied(above, below)
        added: list[Monomial] = []
        taken: list[Monomial] = []
        for exponents, coefficient in polynomial.terms.items():
            factors = expander.factors_of(exponents)
            power = factors.pop(_THE_GAIN, 0)
            if coefficient > 0:
                added.append(Monomial(logarithm(coefficient), power, factors))
            else:
                taken.append(Monomial(logarithm(-coefficient), power, factors))
        return added, taken

    def _outweighs(self, added: list[Monomial], taken: list[Monomial]) -> LogCondition:
        """Σ added > Σ taken.

        That is sure if one added term exceeds Σ taken. For any shares that sum to one, it is
        possible only if one added term exceeds its share of that.
        """
        self.effort.spend(_EFFORT_OF_A_VISIT * len(added) * len(taken))
        if not self.sure:
            each = zip(added, _shares(added), strict=True)
            added = [term.scaled(-math.log(share)) for term, share in each]
        return any_of(
            self._sum_below_one([term.over(winner) for term in taken]) for winner in added
        )

    def _sum_below_one(self, terms: list[Monomial]) -> LogCondition:
        """Σ terms < 1. Their least values leave some room.

        It is sure if each keeps to its share of the room, and possible only if none needs all.
        """
        floors = [_least_value(term) for term in terms]
        room = 1 - sum(floors)
        if room <= COEFFICIENT_TIE:
            return FALSE
        shares = _shares(terms) if self.sure else [1.0] * len(terms)
        return all_of(
            self.beyond_one(term.scaled(-math.log(floor + share * room)), BELOW)
            for term, floor, share in zip(terms, floors, shares, strict=True)
        )


def _as_symbols(order: Sequence[Node], expander: MultiplyingOut) -> dict[Node, Quotient]:
    """The atoms, and the powers of the gain."""
    given: dict[Node, Quotient] = {}
    for node in order:
        if isinstance(node, Atom):
            given[node] = expander.symbol(node)
        elif isinstance(node, GainPower):
            given[node] = expander.symbol(_THE_GAIN, node.power)
            if not node.exact:  # as a symbol, it stands for its ratio to that power
                given[node] = given[node].times(expander.symbol(node))
    return given


def _shares(terms: list[Monomial]) -> list[float]:
    """Nearly all goes to the terms with the highest power of g, and those that cannot be small."""
    highest = max((term.power for term in terms), default=0)
    weights = [
        1 if term.power == highest or _least_value(term) > 0 else _MINOR_TERM_SHARE
        for term in terms
    ]
    total = sum(weights)
    return [weight / total for weight in weights]


def _least_value(term: Monomial) -> float:
    """A lower bound at all gains, from the atoms' supports; capped at one."""
    if term.power:
        return 0.0
    log_bound = term.log_coefficient
    for factor, exponent in term.factors.items():
        if not isinstance(factor, Atom):
            return 0.0
        end = factor.hull.low if exponent > 0 else factor.hull.high
        if not 0 < end < math.inf:
            return 0.0
        log_bound += float(exponent) * math.log(end)
    return math.exp(min(log_bound, 0))


def _in_simpler_choices(node: Selection) -> Node:
    """A maximum or a minimum with its first decision made by `Where`; ranks as maxima of minima."""
    if isinstance(node, Extremum):
        first, rest = node.operands[0], node.of(node.terms[1:])
        first_wins = Comparison((first, rest), relation=">" if node.largest else "<")
        return Where((first_wins, first, rest))
    if len(node.operands) > _MAX_RANKED_IN_CASES:
        raise TooManyTerms

    def value_of(rank: int) -> Node:
        groups = itertools.combinations(node.terms, rank)
        return Maximum.of([(Minimum.of(group), 1) for group in groups])

    first_rank, last_rank = node.ranks
    return Sum.of([(value_of(rank), 1) for rank in range(first_rank, last_rank + 1)])
