"""How far off the outcomes may be that a simulation was too short to see.

Each branch is put between two far quantiles, and interval arithmetic bounds the expression. That
takes both sides of every choice, however rare. Further quantiles count by how rarely they are met.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError, silenced
from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold
from mealgebra.laws.law import Law
from mealgebra.laws.quantiles import quantile

# How many draws of a whole run are expected beyond each pair of quantiles. The last are the ends.
_BEYOND = np.array([1e-1, 1e-4, 1e-12, 1e-32, 0])
_WEIGHTS = np.append(1, _BEYOND[:-1])  # what lies between two pairs is as rare as the inner one


class Unseen:
    """For a simulation of so many draws."""

    def __init__(self, draws: int) -> None:
        self._chances = _BEYOND / draws
        self._quantiles = functools.cache(self._quantiles_of)
        self._ranges = functools.cache(self._ranges_of)

    @np.errstate(all="ignore")
    def extremes(
        self, root: Node, outcome: Callable[[Array], Array], mean: float
    ) -> tuple[float, float]:
        """A low and a high value of a rising `outcome` with this mean, each worth one rare draw."""
        low, high = outcome(np.maximum(self._ranges(root), 0))
        high = np.where(high < math.inf, high, 2 * mean + 1)  # no bound is known
        return mean - (_WEIGHTS * (mean - low)).max(), mean + (_WEIGHTS * (high - mean)).max()

    def _ranges_of(self, root: Node) -> Array:
        """The least and the greatest value, in a column for each pair of quantiles."""

        def within(pair: int, node: Node, operands: list[Node]) -> Node:
            if not isinstance(node, Leaf):
                return node.over(operands)
            low, high = self._quantiles(node.law)[:, pair].tolist()
            if high == math.inf:
                return node
            return Mixture((Constant(value=low), Constant(value=high)), (0.5, 0.5))

        boxes = (fold(root, functools.partial(within, pair)) for pair in range(len(_BEYOND)))
        return np.transpose(list(map(bounds, boxes)))

    def _quantiles_of(self, law: Law) -> Array:
        try:
            with silenced():  # a rough quantile will do
                found = [quantile(law, self._chances, upper=side) for side in (False, True)]
        except MEError:  # simulation is the way out for a law whose tails cannot be computed
            found = [np.full(len(_BEYOND), end) for end in (law.outline.low, law.outline.high)]
        return np.array(found)
