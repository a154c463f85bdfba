"""The least cost of meeting a condition on the logarithms of atoms.

Inequalities that hold together cut out a polyhedron in u = ln x and ln g. If that is not empty, and
u can follow ln g within it along u = a·ln g, then its chance falls as g^(-cost), where

    cost = the least Σ price·|a|  over the a with  Σ weight·a + power ≥ 0  in each inequality.

That is a linear program. A condition is a union of polyhedra, and its cost is the least of theirs.
They are too many to list, so they are searched by branch and bound.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

import scipy

from mealgebra.asymptotics.inequalities import (
    ABOVE,
    BELOW,
    FALSE,
    TRUE,
    AtLeast,
    Inequality,
    LogCondition,
    Move,
    all_of,
    at_least,
    inequality,
)
from mealgebra.asymptotics.skeleton_nodes import Atom
from mealgebra.graph.nodes import Bounds
from mealgebra.numerics.simplex import Row, minimum
from mealgebra.planning.effort import Effort

Cost: TypeAlias = Fraction | float  # a float only if it is infinite

_MOST_PARTS_WITHOUT_A_BOUND = 4  # the cases of so few parts are quicker tried than bounded
# What is charged to the budget: to rewrite one inequality, and for each pair in a linear program.
_EFFORT_TO_REWRITE = 3
_EFFORT_TO_SOLVE = 10


class CostSearch:
    """One search. It keeps what it has solved, so it is neither kept nor shared.

    `price` is the cost of a move, for each power of the gain that it covers. `stretches` gives the
    ranges, in order, in which an atom may lie.
    """

    def __init__(
        self,
        price: Callable[[Move], Cost],
        stretches: Callable[[Atom], Sequence[Bounds]],
        effort: Effort,
    ) -> None:
        self._price = price
        self._stretches = stretches
        self._effort = effort
        self._polyhedron_costs: dict[frozenset[Inequality], Cost] = {}
        self._costs_at_shared_prices: dict[Hashable, Cost] = {}

    def least_cost(self, condition: LogCondition, limit: Cost = math.inf) -> Cost:
        """The least cost if that is below the limit, and else any that is not.

        It takes the first of these ways that applies:

        1. An "or" costs what its cheapest part does.
        2. The costs of parts that share no atom add up: all for an "and", and else the k cheapest.
        3. Atoms that cannot follow the gain are fixed, which may leave the parts sharing none.
        4. The condition is split in two cases.
        """
        self._effort.spend(1 + len(condition.moves))
        if isinstance(condition, Inequality):
            return self._polyhedron_cost([condition])
        if not condition.parts:
            return Fraction(0) if condition is TRUE else math.inf
        if condition.count == 1:
            return self._cheapest(condition.parts, limit)

        groups = _independent_groups(condition.parts)
        if condition.needs_all and len(groups) > 1:
            return self._total(groups, limit)
        if len(groups) == len(condition.parts):
            costs = sorted(map(self.least_cost, condition.parts))
            return sum(costs[: condition.count])

        simpler = self._with_stuck_atoms_fixed(condition)
        if simpler != condition:
            return self.least_cost(simpler, limit)
        return self._by_cases(condition, limit)

    def _cheapest(self, options: Sequence[LogCondition], limit: Cost) -> Cost:
        for option in options:
            if limit <= 0:
                break
            limit = min(limit, self.least_cost(option, limit))
        return limit

    def _total(self, groups: Sequence[Sequence[LogCondition]], limit: Cost) -> Cost:
        total: Cost = Fraction(0)
        for group in groups:
            if total >= limit:
                break
            total += self.least_cost(all_of(group), limit - total)
        return total

    def _with_stuck_atoms_fixed(self, condition: AtLeast) -> LogCondition:
        """An atom that helps in one direction only, and cannot follow the gain there, is fixed.

        It goes as far as it can. So an interferer that many links share no longer ties them.
        """
        log_ends: dict[Atom, float] = {}
        for move in condition.moves:
            atom, direction = move
            stretches = self._stretches(atom)
            helps_both_ways = Move(atom, direction.opposite) in condition.moves
            if stretches and not helps_both_ways and self._price(move) == math.inf:
                end = stretches[-1].high if direction is ABOVE else stretches[0].low
                log_ends[atom] = math.log(end) if end else -math.inf

        inequalities = condition.inequalities()
        self._effort.spend(_EFFORT_TO_REWRITE * len(inequalities))
        if not log_ends:
            return condition
        return condition.replacing({old: _with_fixed(old, log_ends) for old in inequalities})

    def _by_cases(self, condition: AtLeast, limit: Cost) -> Cost:
        """The commonest inequality that is still open is either demanded, or done without."""
        demanded = []
        if condition.needs_all:
            demanded = [part for part in condition.parts if isinstance(part, Inequality)]
        demanded_cost = self._polyhedron_cost(demanded)
        if demanded_cost >= limit or len(demanded) == len(condition.parts):
            return demanded_cost

        open_parts = [part for part in condition.parts if part not in demanded]
        rest = at_least(condition.count - len(demanded), open_parts)
        occurrences = Counter(rest.inequalities())
        commonest = max(occurrences, key=occurrences.__getitem__)
        cases = [
            all_of([*demanded, commonest, rest.replacing({commonest: TRUE})]),
            all_of([*demanded, rest.replacing({commonest: FALSE})]),
        ]
        lower_bounds = {case: max(demanded_cost, self._lower_bound(case)) for case in cases}
        for case in sorted(cases, key=lower_bounds.__getitem__):
            if lower_bounds[case] < limit:
                limit = min(limit, self.least_cost(case, limit))
        return limit

    def _lower_bound(self, condition: LogCondition) -> Cost:
        """Let each part of an "and" move a shared atom by itself, for its share of the price."""
        if isinstance(condition, Inequality) or not condition.needs_all:
            return Fraction(0)
        if len(condition.parts) <= _MOST_PARTS_WITHOUT_A_BOUND:
            return Fraction(0)
        users = Counter(move for part in condition.parts for move in part.moves)

        def shared_price(move: Move) -> Cost:
            return self._price(move) / users[move]

        search = CostSearch(shared_price, self._stretches, self._effort)
        total: Cost = Fraction(0)
        for part in condition.parts:
            key = part, frozenset((move, users[move]) for move in part.moves)
            if key not in self._costs_at_shared_prices:
                self._costs_at_shared_prices[key] = search.least_cost(part)
            total += self._costs_at_shared_prices[key]
        return total

    def _polyhedron_cost(self, inequalities: Sequence[Inequality]) -> Cost:
        key = frozenset(inequalities)
        if key not in self._polyhedron_costs:
            self._effort.spend(_EFFORT_TO_SOLVE * len(inequalities) ** 2)
            cost = self._cost_of_following(inequalities)
            is_possible = cost < math.inf and self._hold_somewhere(key)
            self._polyhedron_costs[key] = cost if is_possible else math.inf
        return self._polyhedron_costs[key]

    def _cost_of_following(self, inequalities: Sequence[Inequality]) -> Cost:
        """The linear program for the exponents. Its unknowns are the lengths of the moves."""
        prices = {move: self._price(move) for each in inequalities for move in each.moves}
        moves = [move for move, price in prices.items() if price < math.inf]
        rows = [(_weights_of(moves, each), Fraction(-each.power)) for each in inequalities]
        cost = minimum([Fraction(prices[move]) for move in moves], rows)
        return math.inf if cost is None else cost

    def _hold_somewhere(self, inequalities: Iterable[Inequality]) -> bool:
        """Whether they all hold, with each atom in one of its stretches, at some gain g ≥ 1.

        The unknowns may not be negative. So ln(atom) is a move up less a move down, and the last
        unknown is ln g.
        """
        binding = [each for each in inequalities if each.offset < math.inf]
        atoms = list({atom for each in binding for atom, _ in each.weights})
        moves = [Move(atom, direction) for atom in atoms for direction in (ABOVE, BELOW)]
        log_gain = len(moves)
        no_costs = [Fraction(0)] * (len(moves) + 1)
        for stretches in itertools.product(*map(self._stretches, atoms)):
            walls = itertools.chain.from_iterable(map(_walls, atoms, stretches))
            rows: list[Row] = []
            for each in [*binding, *walls]:
                weights = _weights_of(moves, each) | {log_gain: Fraction(each.power)}
                rows.append((weights, Fraction(-each.offset)))
            self._effort.spend(len(rows))
            if minimum(no_costs, rows) is not None:
                return True
        return False


def _walls(atom: Atom, stretch: Bounds) -> list[Inequality]:
    """That an atom lies in this stretch."""
    walls = []
    if stretch.low > 0:
        walls.append(Inequality(frozenset([(atom, 1)]), power=0, offset=-math.log(stretch.low)))
    if stretch.high < math.inf:
        walls.append(Inequality(frozenset([(atom, -1)]), power=0, offset=math.log(stretch.high)))
    return walls


def _with_fixed(old: Inequality, logs: dict[Atom, float]) -> LogCondition:
    """An inequality in which the logarithms of some atoms have these values."""
    fixed = sum(float(weight) * logs[atom] for atom, weight in old.weights if atom in logs)
    free = [(atom, weight) for atom, weight in old.weights if atom not in logs]
    return inequality(free, old.power, old.offset + fixed)


def _weights_of(moves: Sequence[Move], within: Inequality) -> dict[int, Fraction]:
    """What each move adds to an inequality's left side, by the number of the move."""
    weights = dict(within.weights)
    return {
        number: Fraction(direction * weights[atom])
        for number, (atom, direction) in enumerate(moves)
        if atom in weights
    }


def _independent_groups(parts: Sequence[LogCondition]) -> list[list[LogCondition]]:
    """The parts in groups that share no atom."""
    groups = scipy.cluster.hierarchy.DisjointSet(range(len(parts)))
    first_user: dict[Atom, int] = {}
    for number, part in enumerate(parts):
        for move in part.moves:
            groups.merge(number, first_user.setdefault(move.atom, number))
    return [[parts[number] for number in sorted(group)] for group in groups.subsets()]
