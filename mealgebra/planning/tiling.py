"""Tiles the positive orthant with simplicial cones, on each of which a core is linear."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.selection import Maximum, Ranked, Selection
from mealgebra.graph.nodes import Node
from mealgebra.planning.cores import Core, MassAtZero, WholePoint
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.triples.cones import Path, Ray

MAX_CONES = 2000

Cone = tuple[tuple[WholePoint, ...], Gain]  # its rays, and |det| of the matrix that they form


def tile(core: Core, effort: Effort) -> tuple[list[Ray], list[float], dict[Path, float]]:
    """The rays, the core's value on each, and the volume of each cone, by its rays' numbers."""
    tiling = _Tiling(core, effort)
    for node in core.inner:
        if isinstance(node, Ranked | BestPath):
            for pair in itertools.combinations(node.operands, 2):
                tiling.separate(pair[:1], pair[1], node)
        elif isinstance(node, Selection):
            for i in range(1, len(node.operands)):
                tiling.separate(node.operands[:i], node.operands[i], node)
    value = {ray: values[core.inner[-1]] for ray, values in tiling.values.items()}
    for rays, _ in tiling.cones:
        if not any(value[ray] for ray in rays):
            raise MassAtZero
    # Common rays come first, so that cones share stages; rays of value zero come last.
    uses = Counter(ray for rays, _ in tiling.cones for ray in rays)
    number = {ray: i for i, ray in enumerate(sorted(uses, key=lambda v: (not value[v], -uses[v])))}
    volumes = {
        tuple(sorted(number[ray] for ray in rays)): float(
            Fraction(volume, math.prod(map(max, rays)))
        )
        for rays, volume in tiling.cones
    }
    return (
        [tuple(x / max(ray) for x in ray) for ray in number],
        [float(Fraction(value[ray], max(ray))) for ray in number],
        volumes,
    )


def split(cone: Cone, values: Mapping[WholePoint, Gain]) -> list[Cone]:
    """The two halves of a cone across which a linear function changes sign; none if it does not."""
    rays, volume = cone
    u = next((ray for ray in rays if values[ray] > 0), None)
    v = next((ray for ray in rays if values[ray] < 0), None)
    if u is None or v is None:
        return []
    a, b = Fraction(values[u], -values[v]).as_integer_ratio()
    between = [a * y + b * x for x, y in zip(u, v, strict=True)]
    common = math.gcd(*between)
    w = tuple(x // common for x in between)
    return [
        (tuple(w if ray == old else ray for ray in rays), Fraction(volume * share, common))
        for old, share in ((u, b), (v, a))
    ]


class _Tiling:
    def __init__(self, core: Core, effort: Effort) -> None:
        self._core, self._effort = core, effort
        self._cost = 6 * sum(len(node.operands) + 1 for node in core.inner)
        count = len(core.atoms)
        axes = tuple(tuple(int(i == j) for j in range(count)) for i in range(count))
        self.values: dict[WholePoint, dict[Node, Gain]] = {}
        for axis in axes:
            self._add(axis)
        self.cones: list[Cone] = [(axes, 1)]

    def separate(self, leaders: Sequence[Node], challenger: Node, node: Node) -> None:
        """Split cones until, in each, the challenger is on one side of the best of the leaders."""
        best = max if isinstance(node, Maximum) else min
        leads: dict[WholePoint, Gain] = {}
        pending, self.cones = self.cones, []
        while pending:
            rays, volume = pending.pop()
            self._effort.spend(2 * len(rays))
            for ray in rays:
                if ray not in leads:
                    values = self.values[ray]
                    leads[ray] = best(values[leader] for leader in leaders) - values[challenger]
            if not (halves := split((rays, volume), leads)):
                self.cones.append((rays, volume))
                continue
            for ray in halves[0][0]:
                self._add(ray)
            pending += halves
            if len(pending) + len(self.cones) > MAX_CONES:
                raise TooLarge(f"it needs more than {MAX_CONES} cones")

    def _add(self, ray: WholePoint) -> None:
        if ray not in self.values:
            self._effort.spend(self._cost * (1 + max(ray).bit_length() // 256))
            self.values[ray] = self._core.values_at(ray)
            if self.values[ray][self._core.inner[-1]] < 0:
                self._core.refuse_negative(ray)
