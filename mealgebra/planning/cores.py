"""Dependent cores: what is left of an expression once every independent part is one atom."""

from collections.abc import Iterable, Mapping
from typing import NoReturn

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.gains import Gain, gain_text
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import in_words, text
from mealgebra.graph.sharing import reached_twice

WholePoint = tuple[int, ...]  # a whole number for each atom; it also stands for its ray

# The characters for each part of a refusal, so that the whole has 400 at most.
_WHOLE_ROOM = 70
_SIDE_ROOM = 40
_ATOM_ROOM = 30
_WITNESS_ROOM = 100
_SHARED_ROOM = 60


class MassAtZero(Exception):
    """A core is zero with some probability, so it has no triple."""


@attrs.frozen
class Core:
    """`inner` lists the operations in postorder; their other operands are the `atoms`."""

    atoms: list[Node]
    inner: list[Node]
    names: Mapping[Leaf, str]

    @property
    def root(self) -> Node:
        return self.inner[-1]

    @property
    def draws(self) -> bool:
        """Whether it is random even where its atoms are given."""
        return any(node.draws for node in self.inner)

    @property
    def sharing(self) -> str:
        """The words "shares A and B, and ", if it shares any atom."""
        twice = reached_twice(self.inner)
        shared = (self._text(atom, _ATOM_ROOM) for atom in self.atoms if atom in twice)
        count = len(twice.intersection(self.atoms))
        return f"shares {_first_few(shared, count, _SHARED_ROOM)}, and " if count else ""

    def values_at(self, point: WholePoint) -> dict[Node, Gain]:
        """Every node's exact value when the atoms take these."""
        values: dict[Node, Gain] = dict(zip(self.atoms, point, strict=True))
        for node in self.inner:
            value = node.exact_value([values[operand] for operand in node.operands])
            if value is None:
                raise NotImplementedError(f"a linear {type(node).__name__} needs an exact_value")
            values[node] = value
        return values

    def value_at(self, point: WholePoint) -> Gain:
        return self.values_at(point)[self.root]

    def refuse_negative(self, ray: WholePoint) -> NoReturn:
        """Report a ray on which the core is negative, moved a little into the open."""
        scale, point = 1, tuple(x + 1 for x in ray)
        while self.value_at(point) >= 0:
            scale *= 2
            point = tuple(scale * x + 1 for x in ray)
        witness = (
            f"{self._text(atom, _ATOM_ROOM)} = {gain_text(x)}"
            for atom, x in zip(self.atoms, point, strict=True)
        )
        raise NotPositiveError(
            "Subtract only what the rest always exceeds, or cut it off with | 0. "
            f"{self._text(self.root, _WHOLE_ROOM)} can be negative{self._when()}. For "
            f"example, it is {gain_text(self.value_at(point))} at "
            f"{_first_few(witness, len(point), _WITNESS_ROOM)}"
        )

    def _when(self) -> str:
        """For a difference, the words that say which side must not be the larger."""
        root = self.root
        if not isinstance(root, Sum):
            return ""
        added = [(operand, gain) for operand, gain in root.terms if gain > 0]
        taken = [(operand, -gain) for operand, gain in root.terms if gain < 0]
        if not (added and taken):
            return ""
        larger, smaller = (self._text(Sum.of(side), _SIDE_ROOM) for side in (taken, added))
        return f": it is negative when {larger} > {smaller}"

    def _text(self, node: Node, room: int) -> str:
        """A node in at most so many characters, however long its names."""
        whole = text(node, names=self.names, limit=room)
        return whole if len(whole) <= room else whole[: room - 1] + "…"


def axes(count: int) -> tuple[WholePoint, ...]:
    """The points at which one of so many atoms is 1, and the others are 0."""
    return tuple(tuple(1 if i == j else 0 for j in range(count)) for i in range(count))


def _first_few(phrases: Iterable[str], count: int, room: int) -> str:
    """As many of `count` phrases as fit in so many characters, in a sentence."""
    shown: list[str] = []
    for phrase in phrases:
        if len(in_words([*shown, phrase], count)) > room:
            break
        shown.append(phrase)
    return in_words(shown, count)
