"""Dependent cores: what is left of an expression once every independent part is one atom."""

from collections.abc import Mapping, Sequence
from typing import NoReturn

import attrs

from mealgebra.errors import NotPositiveError
from mealgebra.graph.nodes import Gain, Leaf, Node, Nonlinear, Sum, joined, terms
from mealgebra.graph.notation import gain_text, in_words, listing, text
from mealgebra.graph.sharing import reached_twice
from mealgebra.graph.values import exact_value
from mealgebra.laws.diagram import Diagram
from mealgebra.triples.cones import Path, Ray
from mealgebra.triples.race import Running

Point = tuple[int, ...]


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
        shared = [atom for atom in self.atoms if atom in twice]
        return f"shares {listing(shared, self.names)}, and " if shared else ""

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
        raise NotPositiveError(
            f"{self._text(self.inner[-1])} can be negative{self._when()}. For "
            f"example, it is {gain_text(self.value_at(point))} at {self._place(point)}. An SNR "
            "cannot be negative: subtract only what the rest of the expression always exceeds"
        )

    def _when(self) -> str:
        root = self.inner[-1]
        if not isinstance(root, Sum) or min(root.gains, default=1) > 0 or max(root.gains) < 0:
            return ""
        taken, added = (
            self._text(joined(Sum, [(o, sign * g) for o, g in terms(root) if sign * g > 0]))
            for sign in (-1, 1)
        )
        return f": it is negative when {taken} > {added}"

    def _place(self, point: Point) -> str:
        pairs = zip(self.atoms[:8], point, strict=False)
        return in_words([f"{self._text(atom)} = {x}" for atom, x in pairs], len(point))

    def _text(self, node: Node) -> str:
        return text(node, names=self.names, limit=100)
