"""Linear inequalities in the logarithms of the atoms and of the gain, joined by "and" and "or"."""

import enum
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

import attrs

from mealgebra.asymptotics.skeleton_nodes import Atom
from mealgebra.graph.gains import Gain
from mealgebra.numerics.caching import cached


class Direction(enum.IntEnum):
    """Which way a value lies from a level. As a number, it is the sign of their difference."""

    BELOW = -1
    ABOVE = 1

    @property
    def opposite(self) -> "Direction":
        return BELOW if self is ABOVE else ABOVE


BELOW, ABOVE = Direction.BELOW, Direction.ABOVE


class Move(NamedTuple):
    """An atom goes far above its usual values, or far below them."""

    atom: Atom
    direction: Direction


@attrs.frozen(cache_hash=True, slots=False)
class Inequality:
    """Σ weight·ln(atom) + power·ln g + offset ≥ 0. An infinite offset stands for any constant."""

    weights: frozenset[tuple[Atom, Gain]]
    power: Gain
    offset: float

    @cached
    def moves(self) -> frozenset[Move]:
        """Those that help it to hold."""
        return frozenset(
            Move(atom, ABOVE if weight > 0 else BELOW) for atom, weight in self.weights
        )

    def inequalities(self) -> list["Inequality"]:
        return [self]

    def replacing(self, replacements: Mapping["Inequality", "LogCondition"]) -> "LogCondition":
        return replacements.get(self, self)


@attrs.frozen(cache_hash=True, slots=False)
class AtLeast:
    """At least `count` of the parts hold. Build one with `at_least`, `all_of` or `any_of`."""

    count: int
    parts: tuple["LogCondition", ...]

    @cached
    def moves(self) -> frozenset[Move]:
        """Those that help any part to hold."""
        return frozenset().union(*(part.moves for part in self.parts))

    @property
    def needs_all(self) -> bool:
        return self.count == len(self.parts)

    def inequalities(self) -> list[Inequality]:
        """All that it holds, each as often as it occurs."""
        return [found for part in self.parts for found in part.inequalities()]

    def replacing(self, replacements: Mapping[Inequality, "LogCondition"]) -> "LogCondition":
        return at_least(self.count, [part.replacing(replacements) for part in self.parts])


LogCondition: TypeAlias = Inequality | AtLeast
TRUE = AtLeast(count=0, parts=())
FALSE = AtLeast(count=1, parts=())


def inequality(weights: Iterable[tuple[Atom, Gain]], power: Gain, offset: float) -> LogCondition:
    """One without atoms is decided at once, for a large gain."""
    if listed := frozenset(weights):
        return Inequality(listed, power, offset)
    holds = power > 0 or (power == 0 and offset >= 0)
    return TRUE if holds else FALSE


def at_least(count: int, conditions: Iterable[LogCondition]) -> LogCondition:
    """That so many hold, in its plainest form."""
    parts = []
    for condition in conditions:
        if condition is TRUE:
            count -= 1
        elif condition is not FALSE:
            parts.append(condition)
    if count <= 0:
        return TRUE
    if count > len(parts):
        return FALSE
    if 1 < count < len(parts):
        return AtLeast(count, tuple(parts))
    return _flat(parts, needs_all=count > 1)


def _flat(parts: list[LogCondition], *, needs_all: bool) -> LogCondition:
    """An "and" with no "and" among its parts, or an "or" with no "or". No part stands twice."""
    flat: list[LogCondition] = []
    for part in parts:
        if isinstance(part, AtLeast) and (part.needs_all if needs_all else part.count == 1):
            flat += part.parts
        else:
            flat.append(part)
    distinct = tuple(dict.fromkeys(flat))
    if len(distinct) == 1:
        return distinct[0]
    return AtLeast(len(distinct) if needs_all else 1, distinct)


def all_of(conditions: Iterable[LogCondition]) -> LogCondition:
    listed = list(conditions)
    return at_least(len(listed), listed)


def any_of(conditions: Iterable[LogCondition]) -> LogCondition:
    return at_least(1, conditions)
