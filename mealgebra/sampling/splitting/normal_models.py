"""An expression as a function of independent standard normals, its *coordinates*.

The nodes that draw take the coordinates in postorder. So the models of a sweep read the same ones
in the same places, even if each was built from new branches, and they fail at the same points.
"""

import copy
import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.graph.doubts import doubted_leaves
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import drawn_order
from mealgebra.laws.law import Law
from mealgebra.laws.rows import CDF, SF
from mealgebra.numerics.caching import cached, memoised
from mealgebra.sampling.draws import OperandChange, drawn_values, unnested, values_as_drawn
from mealgebra.sampling.rounding import Draws, may_tie
from mealgebra.sampling.splitting.normal_maps import normal_map


class NormalPoints:
    """A row for each coordinate and a column for each point.

    `unscaled` maps a coordinate to a law's values once, for all the models that read it.
    """

    def __init__(self, normals: Array) -> None:
        self.normals = normals
        self.size = normals.shape[1]
        self.unscaled = memoised(functools.partial(_mapped, normals))


def _mapped(normals: Array, law: Law, coordinate: int) -> Array:
    return normal_map(law)(normals[coordinate])


class _Reader(NamedTuple):
    """How a node draws: from so many coordinates, the first of which is given to `draw`."""

    dimension: int
    draw: Callable[[NormalPoints, int], Array]
    # The coordinates of approximate branches, counted from the first, and where each was checked.
    trusted: Callable[[], Mapping[int, Bounds]] = dict


class NormalModel:
    def __init__(self, root: Node) -> None:
        self.root = root
        self._order, self._tying = drawn_order(root), may_tie(root)
        self._readers: dict[Node, tuple[_Reader, int]] = {}
        self._changes: Mapping[Node, OperandChange] = {}
        self.dimension = 0
        for node in self._order:
            if node.draws:
                reader = _READERS[node](node)
                self._readers[node] = reader, self.dimension
                self.dimension += reader.dimension

    def values(self, points: NormalPoints) -> dict[Node, Array]:
        """The values of all nodes. Ties are left to rounding, which does for a guide."""
        return values_as_drawn(self._order, self._drawn(points), self._changes)

    def with_changed_operands(self, changes: Mapping[Node, OperandChange]) -> "NormalModel":
        """A model for a guide, in whose `values` these nodes see their operands changed."""
        changed = copy.copy(self)
        changed._changes = changes
        return changed

    def draws(self, points: NormalPoints) -> Draws:
        """The values of the whole, with ties settled as in any simulation."""
        return drawn_values(self._order, self._tying, self._drawn(points), points.size)

    @cached
    def trusted(self) -> dict[int, Bounds]:
        """The coordinates of approximate branches, each with the range in which it was checked."""
        return {
            first + place: ends
            for reader, first in self._readers.values()
            for place, ends in reader.trusted().items()
        }

    def is_untrusted(self, normals: Array) -> Array:
        """At each point, whether an approximate branch is where it was not checked."""
        found = np.zeros(normals.shape[1], bool)
        for coordinate, (low, high) in self.trusted.items():
            found |= (normals[coordinate] < low) | (normals[coordinate] > high)
        return found

    def _drawn(self, points: NormalPoints) -> dict[Node, Array]:
        return {node: reader.draw(points, first) for node, (reader, first) in self._readers.items()}


def _read_branch(leaf: Leaf) -> _Reader:
    shape, scale = leaf.law.shape_and_scale

    def draw(points: NormalPoints, coordinate: int) -> Array:
        return np.asarray(scale * points.unscaled(shape, coordinate))

    return _Reader(1, draw, lambda: {0: _trusted_normals(leaf)} if leaf.doubt else {})


def _trusted_normals(leaf: Leaf) -> Bounds:
    """A lowered triple is trusted in each tail as far as the least trusted of its branches."""
    below, above = 0.0, 0.0
    for branch in doubted_leaves(leaf).values():
        if branch.approximation and branch.approximation.trusted:
            curves = branch.law.curves(np.array(branch.approximation.trusted))
            below, above = max(below, curves[CDF, 0]), max(above, curves[SF, 1])
    return Bounds(scipy.special.ndtri(below), -scipy.special.ndtri(above))


def _read_choice(mixture: Mixture) -> _Reader:
    """The options are offered in turn, the rarest first, and each has a coordinate of its own.

    On one coordinate, a rare option would be a narrow window beside a rarer one.
    """
    rarest_first = np.argsort(mixture.weights, kind="stable")
    weights = np.array(mixture.weights)[rarest_first]
    weights_left = np.cumsum(weights[::-1])[::-1]
    ends = scipy.special.ndtri(weights / weights_left)[:-1, None]

    def draw(points: NormalPoints, first: int) -> Array:
        is_taken = points.normals[first : first + len(ends)] < ends
        with_last = np.vstack([is_taken, np.ones(points.size, bool)])
        return np.asarray(rarest_first[with_last.argmax(axis=0)])

    return _Reader(len(ends), draw)


def _read_copies(node: SumOfCopies) -> _Reader:
    """The copies are drawn side by side, as further points of their pattern."""
    node = unnested(node, most_gammas=1)
    pattern = NormalModel(node.operands[0])
    dimension = node.count * pattern.dimension

    def draw(points: NormalPoints, first: int) -> Array:
        normals = points.normals[first : first + dimension]
        side_by_side = NormalPoints(normals.reshape(pattern.dimension, node.count * points.size))
        values = pattern.draws(side_by_side).values
        return np.asarray(values.reshape(node.count, points.size).sum(axis=0))

    def trusted() -> dict[int, Bounds]:
        each = itertools.product(pattern.trusted.items(), range(node.count))
        return {place * node.count + one: ends for (place, ends), one in each}

    return _Reader(dimension, draw, trusted)


_READERS = KindTable[Callable[[Any], _Reader]](
    "draws from normals",
    __name__,
    {Leaf: _read_branch, Mixture: _read_choice, SumOfCopies: _read_copies},
    partial=True,
)
