"""Linear conditions on the logarithms of atoms, and the least cost of meeting them.

Inequalities that hold together cut out a polyhedron in u = ln x and ln g. If that is not empty, and
u can follow ln g within it along u = a·ln g, then its chance falls as g^(-cost of a). The order of
a union of polyhedra is the least of theirs.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

import attrs
import scipy

from mealgebra.asymptotics.skeleton import Atom, Stretch
from mealgebra.graph.gains import Gain
from mealgebra.numerics.caching import cached
from mealgebra.numerics.simplex import Row, minimum
from mealgebra.planning.effort import Effort

Cost: TypeAlias = Fraction | float  # a float only if it is infinite
Move: TypeAlias = tuple[Atom, int]  # an atom, with +1 if it is to be large and -1 if small

_FEW = 4  # the cases of so many parts are quicker tried than bounded


@attrs.frozen(cache_hash=True, slots=False)
class Inequality:
    """Σ weight·ln(atom) + power·ln g + offset ≥ 0. An infinite offset stands for any constant."""

    weights: frozenset[tuple[Atom, Gain]]
    power: Gain
    offset: float

    @cached
    def moves(self) -> frozenset[Move]:
        """Those that help it to hold."""
        return frozenset((atom, 1 if weight > 0 else -1) for atom, weight in self.weights)


@attrs.frozen(cache_hash=True, slots=False)
class AtLeast:
    """At least `count` of the parts hold."""

    count: int
    parts: tuple["Condition", ...]

    @cached
    def moves(self) -> frozenset[Move]:
        return frozenset().union(*(part.moves for part in self.parts))

    @property
    def needs_all(self) -> bool:
        return self.count == len(self.parts)


Condition: TypeAlias = Inequality | AtLeast
TRUE, FALSE = AtLeast(0, ()), AtLeast(1, ())


def inequality(weights: Iterable[tuple[Atom, Gain]], power: Gain, offset: float) -> Condition:
    """One without atoms is decided at once, for a large gain."""
    if listed := frozenset(weights):
        return Inequality(listed, power, offset)
    return TRUE if (power, offset) >= (0, 0) else FALSE


def at_least(count: int, conditions: Iterable[Condition]) -> Condition:
    """That so many hold, in its plainest form."""
    listed = list(conditions)
    parts = [part for part in listed if part is not TRUE and part is not FALSE]
    count -= sum(part is TRUE for part in listed)
    if not 0 < count <= len(parts):
        return TRUE if count <= 0 else FALSE
    if 1 < count < len(parts):
        return AtLeast(count, tuple(parts))
    needs_all, merged = count > 1, dict[Condition, None]()
    for part in parts:
        if isinstance(part, AtLeast) and (part.needs_all if needs_all else part.count == 1):
            merged |= dict.fromkeys(part.parts)
        else:
            merged[part] = None
    if len(merged) == 1:
        return next(iter(merged))
    return AtLeast(len(merged) if needs_all else 1, tuple(merged))


def all_of(conditions: Iterable[Condition]) -> Condition:
    """That all hold."""
    listed = list(conditions)
    return at_least(len(listed), listed)


def any_of(conditions: Iterable[Condition]) -> Condition:
    """That one holds."""
    return at_least(1, conditions)


class Search:
    """Branch and bound over the polyhedra of a condition.

    `price` is the cost of a move, for each power of the gain that it covers. `room` gives the
    stretches in which an atom may lie.
    """

    def __init__(
        self,
        price: Callable[[Move], Cost],
        room: Callable[[Atom], Sequence[Stretch]],
        effort: Effort,
    ) -> None:
        self._price, self._room, self._effort = price, room, effort
        self._polyhedra: dict[frozenset[Inequality], Cost] = {}
        self._alone: dict[Hashable, Cost] = {}

    def least_cost(self, condition: Condition, limit: Cost = math.inf) -> Cost:
        """The least cost if that is below the limit, and else any that is not."""
        self._effort.spend(1 + len(condition.moves))
        if isinstance(condition, Inequality):
            return self._polyhedron([condition])
        if not condition.parts:
            return Fraction(0) if condition is TRUE else math.inf
        if condition.count == 1:
            for part in condition.parts:
                limit = min(limit, self.least_cost(part, limit)) if limit > 0 else limit
            return limit
        groups = _independent(condition.parts)
        if condition.needs_all and len(groups) > 1:
            total: Cost = Fraction(0)
            for group in groups:
                total += self.least_cost(all_of(group), limit - total) if total < limit else 0
            return total
        if len(groups) == len(condition.parts):
            return sum(sorted(map(self.least_cost, condition.parts))[: condition.count])
        if (parked := self._parked(condition)) != condition:
            return self.least_cost(parked, limit)
        return self._by_cases(condition, limit)

    def _by_cases(self, condition: AtLeast, limit: Cost) -> Cost:
        """The commonest inequality that is still open is either demanded, or done without."""
        demanded = [x for x in condition.parts if isinstance(x, Inequality) and condition.needs_all]
        floor = self._polyhedron(demanded)
        if floor >= limit or len(demanded) == len(condition.parts):
            return floor
        rest = at_least(
            condition.count - len(demanded), [x for x in condition.parts if x not in demanded]
        )
        ((choice, _),) = Counter(_inequalities(rest)).most_common(1)
        cases = [
            all_of([*demanded, choice, _replaced(rest, {choice: TRUE})]),
            all_of([*demanded, _replaced(rest, {choice: FALSE})]),
        ]
        floors = {case: max(floor, self._uncoupled(case)) for case in cases}
        for case in sorted(cases, key=floors.__getitem__):
            if floors[case] < limit:
                limit = min(limit, self.least_cost(case, limit))
        return limit

    def _uncoupled(self, condition: Condition) -> Cost:
        """A lower bound: each of many parts moves a shared atom alone, for a share of its price."""
        if not (isinstance(condition, AtLeast) and condition.needs_all and condition.count > _FEW):
            return Fraction(0)
        users = Counter(move for part in condition.parts for move in part.moves)
        shared = Search(lambda move: self._price(move) / users[move], self._room, self._effort)
        total: Cost = Fraction(0)
        for part in condition.parts:
            key = part, frozenset((move, users[move]) for move in part.moves)
            if key not in self._alone:
                self._alone[key] = shared.least_cost(part)
            total += self._alone[key]
        return total

    def _parked(self, condition: AtLeast) -> Condition:
        """An atom that helps in one direction only, and cannot follow the gain there, is fixed.

        It goes as far as it can. So an interferer that many links share no longer ties them.
        """
        ends = {
            atom: _logarithm(room[-1][1] if side > 0 else room[0][0])
            for atom, side in condition.moves
            if (atom, -side) not in condition.moves
            and (room := self._room(atom))
            and self._price((atom, side)) == math.inf
        }

        def without(own: Inequality) -> Condition:
            moved = sum(float(weight) * ends[x] for x, weight in own.weights if x in ends)
            kept = [(x, weight) for x, weight in own.weights if x not in ends]
            return inequality(kept, own.power, own.offset + moved)

        listed = _inequalities(condition)
        self._effort.spend(3 * len(listed))
        return _replaced(condition, {own: without(own) for own in listed}) if ends else condition

    def _polyhedron(self, inequalities: Sequence[Inequality]) -> Cost:
        key = frozenset(inequalities)
        if key not in self._polyhedra:
            self._effort.spend(10 * len(inequalities) ** 2)
            cost = self._cost_of_following(inequalities)
            self._polyhedra[key] = cost if cost < math.inf and self._meet(key) else math.inf
        return self._polyhedra[key]

    def _cost_of_following(self, inequalities: Sequence[Inequality]) -> Cost:
        """The least cost of exponents a with Σ weight·a + power ≥ 0 in each."""
        prices = {move: self._price(move) for own in inequalities for move in own.moves}
        moves = [move for move, price in prices.items() if price < math.inf]
        rows = [(_row(own, moves), Fraction(-own.power)) for own in inequalities]
        cost = minimum([Fraction(prices[move]) for move in moves], rows)
        return math.inf if cost is None else cost

    def _meet(self, inequalities: Iterable[Inequality]) -> bool:
        """Whether they all hold somewhere, at some gain of at least one."""
        binding = [own for own in inequalities if own.offset < math.inf]
        atoms = list({atom for own in binding for atom, _ in own.weights})
        moves = list(itertools.product(atoms, (1, -1)))
        for stretches in itertools.product(*map(self._room, atoms)):
            walls = [
                Inequality(frozenset([(atom, side)]), 0, -side * math.log(end))
                for atom, stretch in zip(atoms, stretches, strict=True)
                for side, end in zip((1, -1), stretch, strict=True)
                if 0 < end < math.inf
            ]
            rows: list[Row] = [
                (_row(own, moves) | {len(moves): Fraction(own.power)}, Fraction(-own.offset))
                for own in binding + walls
            ]
            self._effort.spend(len(rows))
            if minimum([Fraction(0)] * (len(moves) + 1), rows) is not None:
                return True
        return False


def _row(own: Inequality, moves: Sequence[Move]) -> dict[int, Fraction]:
    """The weight of each move, by its number."""
    weights = dict(own.weights)
    return {i: Fraction(side * weights[x]) for i, (x, side) in enumerate(moves) if x in weights}


def _logarithm(x: float) -> float:
    return math.log(x) if x else -math.inf


def _inequalities(condition: Condition) -> list[Inequality]:
    if isinstance(condition, Inequality):
        return [condition]
    return [own for part in condition.parts for own in _inequalities(part)]


def _replaced(condition: Condition, others: dict[Inequality, Condition]) -> Condition:
    if isinstance(condition, Inequality):
        return others.get(condition, condition)
    return at_least(condition.count, [_replaced(part, others) for part in condition.parts])


def _independent(parts: Sequence[Condition]) -> list[list[Condition]]:
    """The parts in groups that share no atom."""
    groups = scipy.cluster.hierarchy.DisjointSet(range(len(parts)))
    first_user: dict[Atom, int] = {}
    for i, part in enumerate(parts):
        for atom, _ in part.moves:
            groups.merge(i, first_user.setdefault(atom, i))
    return [[parts[i] for i in sorted(group)] for group in groups.subsets()]
