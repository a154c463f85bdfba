"""Tiles the positive orthant with simplicial cones, on each of which a core is linear.

The orthant is the first cone. For each choice in the core, from the atoms up, the gap between two
rivals is linear on every cone so far. A cone on which it changes sign is split, until none is left.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node
from mealgebra.planning.cores import Core, MassAtZero, WholePoint, axes
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.triples.cones import Path, Ray

MAX_CONES = 2000  # each adds stages to the triple, so more would seldom fit in its order
STEPS_PER_RAY = 2  # of the budget, to see on which side of a plane one ray of a cone lies
_STEPS_PER_OPERAND = 6  # of the budget, for the core's exact value on one ray
_BITS_PER_STEP = 256  # longer whole numbers cost more


class Cone(NamedTuple):
    """All sums of its rays with positive weights."""

    rays: tuple[WholePoint, ...]
    volume: Gain  # |det| of the matrix that the rays form

    @classmethod
    def orthant(cls, dimension: int) -> "Cone":
        return cls(axes(dimension), volume=1)


class Tiles(NamedTuple):
    """Each ray is scaled so that its largest entry is 1."""

    rays: list[Ray]
    values: list[float]  # of the core, on each ray
    volumes: dict[Path, float]  # of each cone, by the numbers of its rays


def tile(core: Core, effort: Effort) -> Tiles:
    """Cones on which a linear core has no kink. It must be positive almost everywhere."""
    tiling = _Tiling(core, effort)
    for node in core.inner:
        tiling.remove_kinks(node)
    value = {ray: values[core.root] for ray, values in tiling.values.items()}
    if not all(any(value[ray] for ray in cone.rays) for cone in tiling.cones):
        raise MassAtZero
    # Common rays come first, so that cones share stages; rays of value zero come last.
    uses = Counter(ray for cone in tiling.cones for ray in cone.rays)
    ordered = sorted(uses, key=lambda ray: (value[ray] == 0, -uses[ray]))
    number = {ray: i for i, ray in enumerate(ordered)}
    volumes = {}
    for rays, volume in tiling.cones:
        path = tuple(sorted(number[ray] for ray in rays))
        volumes[path] = float(Fraction(volume, math.prod(map(max, rays))))
    return Tiles(
        rays=[tuple(x / max(ray) for x in ray) for ray in ordered],
        values=[float(Fraction(value[ray], max(ray))) for ray in ordered],
        volumes=volumes,
    )


def split(cone: Cone, values: Mapping[WholePoint, Gain]) -> list[Cone]:
    """The two halves of a cone across which a linear function changes sign; none if it does not.

    If it is a > 0 on the ray u and -b < 0 on the ray v, it is zero on w = b·u + a·v. Each half has
    w in place of one of the two, and its volume grows by the weight of that one in w.
    """
    rays, volume = cone
    u = next((ray for ray in rays if values[ray] > 0), None)
    v = next((ray for ray in rays if values[ray] < 0), None)
    if u is None or v is None:
        return []
    a, b = Fraction(values[u], -values[v]).as_integer_ratio()
    between = [b * x + a * y for x, y in zip(u, v, strict=True)]
    common = math.gcd(*between)
    w = tuple(x // common for x in between)
    return [
        Cone(tuple(w if ray == old else ray for ray in rays), Fraction(volume * weight, common))
        for old, weight in ((u, b), (v, a))
    ]


class _Tiling:
    """The cones so far, and the value of every node of the core on each of their rays."""

    def __init__(self, core: Core, effort: Effort) -> None:
        self._core, self._effort = core, effort
        self._ray_steps = _STEPS_PER_OPERAND * sum(len(node.operands) + 1 for node in core.inner)
        self.values: dict[WholePoint, dict[Node, Gain]] = {}
        orthant = Cone.orthant(len(core.atoms))
        for axis in orthant.rays:
            self._add(axis)
        self.cones = [orthant]

    def remove_kinks(self, node: Node) -> None:
        """Split the cones until a node is linear on each, given that its operands are."""
        if isinstance(node, Sum):
            return
        if isinstance(node, Extremum):  # only the winner matters, so fewer cones will do
            for i in range(1, len(node.operands)):
                self._separate(node.operands[i], node.operands[:i], max if node.largest else min)
            return
        for leader, challenger in itertools.combinations(node.operands, 2):
            self._separate(challenger, [leader], max)

    def _separate(
        self, challenger: Node, leaders: Sequence[Node], best: Callable[[list[Gain]], Gain]
    ) -> None:
        """Split cones until, in each, the challenger is on one side of the best of the leaders."""
        leads: dict[WholePoint, Gain] = {}
        pending, self.cones = self.cones, []
        while pending:
            cone = pending.pop()
            self._effort.spend(STEPS_PER_RAY * len(cone.rays))
            for ray in cone.rays:
                if ray not in leads:
                    values = self.values[ray]
                    leads[ray] = best([values[leader] for leader in leaders]) - values[challenger]
            halves = split(cone, leads)
            if not halves:
                self.cones.append(cone)
                continue
            for ray in halves[0].rays:  # both halves have the one new ray
                self._add(ray)
            pending += halves
            if len(pending) + len(self.cones) > MAX_CONES:
                raise TooLarge(f"it needs more than {MAX_CONES} cones")

    def _add(self, ray: WholePoint) -> None:
        if ray not in self.values:
            self._effort.spend(self._ray_steps * (1 + max(ray).bit_length() // _BITS_PER_STEP))
            self.values[ray] = self._core.values_at(ray)
            if self.values[ray][self._core.root] < 0:
                self._core.refuse_negative(ray)
