"""The nodes that a plan puts in place of a core."""

from collections.abc import Mapping, Sequence

import attrs

from mealgebra.graph.nodes import Node, Sign, StandIn, weakest_sign
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.planning.cores import Core
from mealgebra.triples.cones import Path, Ray
from mealgebra.triples.race import Running


@attrs.frozen(eq=False, repr=False)
class Construction(StandIn):
    """A function of independent operands, with what each way to evaluate it needs."""

    is_linear = True  # so that a tree with a race or cones in it is homogeneous

    core: Core | None = attrs.field(default=None, kw_only=True)  # its atoms are the operands
    diagram: Diagram | None = attrs.field(default=None, kw_only=True)  # if it is a network


@attrs.frozen(eq=False, repr=False)
class Race(Construction):
    """A core that is linear once its atoms are sorted: it grows by the weight of those running."""

    weights: Mapping[Running, float]


@attrs.frozen(eq=False, repr=False)
class Cones(Construction):
    """A core that is linear on each of some cones. A path lists the rays of one, by number."""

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

    def own_sign(self) -> Sign:
        if self.core is None:
            return weakest_sign(self.operands)
        if self.core.root.positive:
            return Sign.POSITIVE
        # Its atoms may all be positive while it is not.
        return min(weakest_sign(self.operands), Sign.NOT_NEGATIVE)


@attrs.frozen(eq=False, repr=False)
class Switch(StandIn):
    """The first operand if an event that is independent of both happens, or else the second."""

    event: Node


def core_of(node: Node) -> Core | None:
    """The core that a node stands for, if its operands are the atoms of that core."""
    return node.core if isinstance(node, Construction) else None
