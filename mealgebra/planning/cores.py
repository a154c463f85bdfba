"""Dependent cores: what is left of an expression once every independent part is one atom."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.nodes import Gain, Leaf, Node, Nonlinear, Sum, joined, terms
from mealgebra.graph.notation import gain_text, in_words, text
from mealgebra.graph.sharing import reached_twice
from mealgebra.graph.values import exact_value
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.triples.cones import Path, Ray
from mealgebra.triples.race import Running

Point = tuple[int, ...]

# The characters for each part of a refusal, so that the whole has 400 at most.
_WHOLE_ROOM = 70
_SIDE_ROOM = 40
_ATOM_ROOM = 30
_WITNESS_ROOM = 100
_SHARED_ROOM = 60


@attrs.frozen(eq=False, repr=False)
class Construction(Node):
    """A function of independent operands, with what each way to evaluate it needs."""

    core: "Core | None" = attrs.field(default=None, kw_only=True)  # its atoms are the operands
    diagram: Diagram | None = attrs.field(default=None, kw_only=True)  # if it is a network


@attrs.frozen(eq=False, repr=False)
class Race(Construction):
    weights: Mapping[Running, float]


@attrs.frozen(eq=False, repr=False)
class Cones(Construction):
    rays: Sequence[Ray]
    values: Sequence[float]
    volumes: Mapping[Path, float]


@attrs.frozen(eq=False, repr=False)
class Oversized(Construction):
    """A core with no construction; `reason` is the whole message for whoever needs one."""

    reason: str


@attrs.frozen(eq=False, repr=False)
class Integral(Construction):
    """A core that is not ME. `cause` says why, if its operands do not."""

    cause: str

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.core:  # its atoms may all be positive while it is not
            object.__setattr__(self, "positive", self.core.inner[-1].positive)


@attrs.frozen(eq=False, repr=False)
class Switch(Nonlinear):
    """The first operand if an event that is independent of both happens, or else the second."""

    event: Node


class MassAtZero(Exception):
    """A core is zero with some probability, so it has no triple."""


class TooLarge(Exception):
    """Planning a core has passed a limit, which the message names."""


@attrs.define
class Effort:
    """A budget of elementary steps for one core, so that refusal is quick and repeatable."""

    left: int = 1_500_000

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise TooLarge("it splits into too many cases")


@attrs.frozen
class Core:
    """`inner` lists the operations in postorder; their other operands are the `atoms`."""

    atoms: list[Node]
    inner: list[Node]
    names: Mapping[Leaf, str]

    @property
    def sharing(self) -> str:
        """The words "shares A and B, and ", if it shares any atom."""
        twice = reached_twice(self.inner)
        shared = (self._text(atom, _ATOM_ROOM) for atom in self.atoms if atom in twice)
        count = len(twice.intersection(self.atoms))
        return f"shares {_first_few(shared, count, _SHARED_ROOM)}, and " if count else ""

    def values_at(self, point: Point) -> dict[Node, Gain]:
        """Every node's exact value when the atoms take these."""
        values: dict[Node, Gain] = dict(zip(self.atoms, point, strict=True))
        for node in self.inner:
            values[node] = exact_value(node, [values[operand] for operand in node.operands])
        return values

    def value_at(self, point: Point) -> Gain:
        return self.values_at(point)[self.inner[-1]]

    def refuse_negative(self, ray: Point) -> NoReturn:
        """Report a ray on which the core is negative, moved a little into the open."""
        scale = 1
        while self.value_at(point := tuple(scale * x + 1 for x in ray)) >= 0:
            scale *= 2
        witness = (
            f"{self._text(atom, _ATOM_ROOM)} = {gain_text(x)}"
            for atom, x in zip(self.atoms, point, strict=True)
        )
        raise NotPositiveError(
            "Subtract only what the rest always exceeds, or cut it off with | 0. "
            f"{self._text(self.inner[-1], _WHOLE_ROOM)} can be negative{self._when()}. For "
            f"example, it is {gain_text(self.value_at(point))} at "
            f"{_first_few(witness, len(point), _WITNESS_ROOM)}"
        )

    def _when(self) -> str:
        """For a difference, the words that say which side must not be the larger."""
        root = self.inner[-1]
        if not isinstance(root, Sum):
            return ""
        added = [(operand, gain) for operand, gain in terms(root) if gain > 0]
        taken = [(operand, -gain) for operand, gain in terms(root) if gain < 0]
        if not (added and taken):
            return ""
        larger, smaller = (self._text(joined(Sum, side), _SIDE_ROOM) for side in (taken, added))
        return f": it is negative when {larger} > {smaller}"

    def _text(self, node: Node, room: int) -> str:
        """A node in at most so many characters, however long its names."""
        whole = text(node, names=self.names, limit=room)
        return whole if len(whole) <= room else whole[: room - 1] + "…"


def _first_few(phrases: Iterable[str], count: int, room: int) -> str:
    """As many of `count` phrases as fit in so many characters, in a sentence."""
    shown: list[str] = []
    for phrase in phrases:
        if len(in_words([*shown, phrase], count)) > room:
            break
        shown.append(phrase)
    return in_words(shown, count)
