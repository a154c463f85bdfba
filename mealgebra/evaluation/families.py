"""Many expressions that differ only in their numbers, such as one model at each gain of a sweep.

They become one template whose numbers are arrays, so that a whole curve is one integral. That needs
parts of at most two atoms. Otherwise `Unlike` is raised, and each is planned by itself.
"""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.evaluation.integration import CoreIntegral
from mealgebra.graph.nodes import (
    Constant,
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Not,
    Power,
    Product,
    Relay,
    Sum,
    Where,
    as_float,
)
from mealgebra.graph.sharing import Sharing, parameters
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder
from mealgebra.laws.branch import Formula
from mealgebra.laws.gamma import Gamma
from mealgebra.laws.law import Law
from mealgebra.laws.traits import SMOOTH
from mealgebra.planning.cores import Core

_MAX_NODES, _MAX_GRID, _AT_ONCE = 300, 600_000, 2**15
_LEAST = 1e-40  # smaller probabilities are left to routes that go deeper


class Unlike(Exception):
    """These expressions are better taken one at a time."""


class Family:
    """`law_of` gives the law of a part that is the same in all of the expressions."""

    def __init__(self, roots: Sequence[Node], law_of: Callable[[Node], Law]) -> None:
        self._law_of, self._count = functools.cache(law_of), len(roots)
        self._numbers: dict[Node, Array] = {}
        self.root = self._template(roots)
        self._sharing, self._varying = Sharing.of(self.root), set(self._numbers)
        for node in self._sharing.order:
            if not self._varying.isdisjoint(node.operands):
                self._varying.add(node)

    def _template(self, roots: Sequence[Node]) -> Node:
        orders, made = list(map(postorder, roots)), dict[Node, Node]()
        if len(orders[0]) > _MAX_NODES or any(len(order) != len(orders[0]) for order in orders):
            raise Unlike
        places = [{node: i for i, node in enumerate(order)} for order in orders]
        for twins in zip(*orders, strict=True):
            each = zip(twins, places, strict=True)
            if len({(type(x), *map(place.get, x.operands)) for x, place in each}) > 1:
                raise Unlike
            made[twins[0]] = self._common(twins, [made[x] for x in twins[0].operands])
        return made[roots[0]]

    def _common(self, twins: Sequence[Node], operands: list[Node]) -> Node:
        first = twins[0]
        if isinstance(first, Leaf) and (first.doubt or first.tie):
            raise Unlike
        if all(x is first for x in twins) or len(set(map(parameters, twins))) == 1:
            return first.over(operands)
        if isinstance(first, Constant):
            return self._number([as_float(x.value) for x in twins if isinstance(x, Constant)])
        if isinstance(first, Leaf):
            laws = [x.law for x in twins if isinstance(x, Leaf)]
            if len(set(map(_without_scale, laws))) > 1:
                raise Unlike
            return self._scaled(first, [law.typical / first.law.typical for law in laws])
        if not isinstance(first, Sum):
            raise Unlike
        gains = np.array([list(map(as_float, x.gains)) for x in twins if isinstance(x, Sum)])
        scaled = map(self._scaled, operands, (gains / gains[0]).T.tolist())
        return Sum(tuple(scaled), first.gains)

    def _scaled(self, node: Node, factors: list[float]) -> Node:
        return Product((self._number(factors), node), (1, 1)) if set(factors) != {1} else node

    def _number(self, values: list[float]) -> Node:
        if not 1e-60 < min(values) <= max(values) < 1e60:
            raise Unlike
        self._numbers[node := Constant(value=1)] = np.array(values)
        return node

    def scales(self) -> Array | None:
        """Each expression as a multiple of the first, if that is all that they differ in."""
        ones, found = np.ones(self._count), dict[Node, Array]()
        for node in self._sharing.order:
            # Zero is the same at any scale.
            parts = [found[x] for x in node.operands if not _is_zero(x)]
            if node in self._numbers or node not in self._varying:
                found[node] = (own := self._numbers.get(node, ones)) / own[0]
            elif isinstance(node, Product) and len(parts) == len(node.operands):
                exponents = np.array(list(map(as_float, node.exponents)))
                found[node] = (np.array(parts) ** exponents[:, None]).prod(0)
            else:
                alike = parts[isinstance(node, Where) :] + [ones] * isinstance(
                    node, Relay | Product
                )
                if any(abs(x / alike[0] - 1).max() > 1e-14 for x in alike):
                    return None
                found[node] = ones if node.is_event or not alike else alike[0]
        scales = found[self.root]
        return scales if 1e-90 < scales.min() <= scales.max() < 1e90 else None

    def _core(self, root: Node) -> tuple[Core, list[Law]]:
        fixed = self._sharing.modules - self._varying
        atoms = {x for x in fixed if x.positive and any(isinstance(y, Leaf) for y in postorder(x))}
        order = postorder(root, stop=atoms)
        inner, used = [x for x in order if x not in atoms], [x for x in order if x in atoms]
        drawn = any(
            isinstance(x, Leaf | Mixture | Power) or max(getattr(x, "counts", [1])) > 1
            for x in inner
        )
        if drawn or not inner or not 0 < len(used) <= 2:
            raise Unlike
        return Core(used, inner, {}), list(map(self._law_of, used))

    def tails(self, level: Array, rows: Array) -> Array:
        """P(Z ≤ level) and P(Z > level) in these expressions; for an event, the level is 1/2."""
        if not (self.root.positive or self.root.is_event):
            raise Unlike
        try:
            found = self._tails(self.root, level, rows)
        except AccuracyError:
            raise Unlike from None
        if not (abs(found.sum(0) - 1) < 1e-8).all():
            raise Unlike
        return np.where(found > _LEAST, np.minimum(found, 1), np.nan)

    def _tails(self, node: Node, level: Array, rows: Array) -> Array:
        apart = node in self._varying and self._sharing.private.issuperset(node.operands)
        if isinstance(node, Not):
            return self._tails(node.operands[0], level, rows)[::-1]
        plain = not any(isinstance(x, Constant) for x in node.operands)
        if apart and plain and isinstance(node, Maximum | Minimum) and max(node.counts) == 1:
            turn = 1 if isinstance(node, Maximum) else -1
            (joint, other), *rest = (self._tails(x, level, rows)[::turn] for x in node.operands)
            for own, beyond in rest:
                joint, other = joint * own, other + joint * beyond
            return np.array([joint, other])[::turn]
        core, laws = self._core(node)
        given = {x: values[rows] for x, values in self._numbers.items() if x in core.inner}
        # A mass may lie at the level, but for rounding.
        return CoreIntegral(core, laws).chances(
            level * (1 + 2e-15), lambda x, z: (x <= z, x > z), given=given
        )

    @np.errstate(all="ignore")
    def mean(self, function: Callable[[Array], Array]) -> Array:
        """E[function(Z)] for a smooth core and a positive function that grows slowly, if at all.

        The trapezoid rule in the logarithms of the atoms then converges so fast that its error is
        about the square of that at twice the step.
        """
        core, laws = self._core(self.root)
        smooth = all(isinstance(x, Sum | Product | Relay | Constant) for x in core.inner)
        if not (smooth and self.root.positive and all(law.outline == SMOOTH for law in laws)):
            raise Unlike
        found, rows = np.empty(self._count), np.arange(self._count)
        depth, fineness = 42.0, 1.0
        while len(rows):
            grids = [_grid(law, depth, fineness) for law in laws]
            if depth > 200 or math.prod(len(x) for x, _ in grids) > _MAX_GRID:
                raise Unlike
            fine, coarse = np.transpose(
                [self._on_grid(core, grids, function, i) for i in rows.tolist()]
            )
            deep, rough = ~(fine > math.exp(28 - depth)), ~(abs(coarse - fine) < 1e-5 * fine)
            found[rows], rows = fine, rows[deep | rough]
            depth = (
                max(depth + 8, 30 - math.log(np.nan_to_num(fine).min() + 1e-300))
                if deep.any()
                else depth
            )
            fineness *= 1.5 if (rough & ~deep).any() else 1
        return found

    def _on_grid(
        self,
        core: Core,
        grids: Sequence[tuple[Array, Array]],
        function: Callable[[Array], Array],
        row: int,
    ) -> Array:
        (x, across), (y, down) = [*grids, (np.ones(1), np.ones((2, 1)))][:2]
        given = {node: values[row] for node, values in self._numbers.items()}
        size, total = _AT_ONCE // len(y) + 1, np.zeros(2)
        for some in (slice(i, i + size) for i in range(0, len(x), size)):
            given |= zip(core.atoms, (x[some, None], y), strict=False)
            values = function(values_of(core.inner, given)[self.root])
            total += (across[:, some] @ values * down).sum(1)
        return total


def _is_zero(node: Node) -> bool:
    return isinstance(node, Constant) and not node.value


def _without_scale(law: Law) -> object:
    if isinstance(law, Formula):
        return attrs.evolve(law, scale=1.0)
    return law.shape if isinstance(law, Gamma) else id(law)


def _grid(law: Law, depth: float, fineness: float) -> tuple[Array, Array]:
    """Values at equal steps of their logarithm, with the weights at that step and at twice it."""
    (segment,), (centre, width) = law.table.segments, law.table.bulk
    step = min(0.33, width / 2.2) / fineness
    u = math.log(centre) + step * np.arange(-2000, 2001)
    heights = segment.height(u)
    alive = np.flatnonzero(heights > -depth)
    if alive[0] == 0 or alive[-1] == len(u) - 1 or law.accuracy.zeros:
        raise Unlike
    weights = step * np.exp(heights[alive])
    return np.exp(u[alive]), np.array([weights, 2 * weights * (alive % 2)])
