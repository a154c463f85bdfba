"""How far off the outcomes may be that a simulation was too short to see.

1. Put each branch between a far lower and a far upper quantile, and bound the expression by
   interval arithmetic. That takes both sides of every choice, however rare.
2. Do so for ever farther pairs of quantiles, and last for the ends of the branches' supports.
3. Weigh the outcome at each bound by how rarely a run gets that far, and keep the worst.
"""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError, silenced
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import leaves
from mealgebra.laws.law import Law
from mealgebra.laws.quantiles import quantile
from mealgebra.numerics.caching import memoised

# How many draws of a whole run are expected beyond each pair of quantiles. The last are the ends.
_DRAWS_BEYOND = np.array([1e-1, 1e-4, 1e-12, 1e-32, 0])
# What lies between two pairs is as rare as the inner one.
_PAIR_WEIGHTS = np.append(1, _DRAWS_BEYOND[:-1])
_GRID_POINTS = 200
_GRID_RANGE = 1e-100, 1e100  # that of the means that a model may have


class Unseen:
    """For one simulation of so many draws, whose points share their branches and expressions."""

    def __init__(self, draws: float) -> None:
        self._chances = _DRAWS_BEYOND / draws
        self._quantile_pairs = memoised(self._find_quantile_pairs)
        self._bounds_by_pair = memoised(self._find_bounds_by_pair)

    @np.errstate(all="ignore")
    def extremes_of_rising(
        self, root: Node, outcome: Callable[[Array], Array], mean: float
    ) -> tuple[float, float]:
        """A low and a high value of a rising `outcome` with this mean, each worth one rare draw."""
        lows, highs = outcome(self._ends(root))
        highs = np.where(highs < math.inf, highs, 2 * mean + 1)  # a guess, where no bound is known
        return _weighed(lows, highs, mean)

    @np.errstate(all="ignore")
    def extremes_of_any(
        self, root: Node, outcome: Callable[[Array], Array], mean: float, window: Bounds
    ) -> tuple[float, float]:
        """The same for any outcome that is 0 outside the window. It is looked at on grids."""
        lows, highs = np.full((2, len(_DRAWS_BEYOND)), float(mean))
        for depth, (low, high) in enumerate(self._ends(root).T):
            if high < math.inf or window.high < math.inf:
                inner = np.clip([low, high], *window)
                start, stop = np.clip(inner, *_GRID_RANGE)
                grid = np.geomspace(start, stop, _GRID_POINTS)
                points = np.clip([low, high, inner.mean(), *grid], low, high)
                outcomes = _finite_outcomes(outcome, points[points < math.inf])
                lows[depth], highs[depth] = outcomes.min(initial=mean), outcomes.max(initial=mean)
        if not (lows.any() or highs.any()):
            return -1.0, 1.0  # a guess, as it may be other than 0 between the points
        return _weighed(lows, highs, mean)

    def _ends(self, root: Node) -> Array:
        return np.asarray(np.maximum(np.transpose(self._bounds_by_pair(root)), 0))

    def _find_bounds_by_pair(self, root: Node) -> list[Bounds]:
        """The bounds of the expression, with its branches within each pair of quantiles."""
        pairs = {leaf: self._quantile_pairs(leaf.law) for leaf in leaves(root)}
        found = []
        for depth in range(len(_DRAWS_BEYOND)):
            known: dict[Node, Bounds] = {
                leaf: ends[depth] for leaf, ends in pairs.items() if ends[depth].high < math.inf
            }
            found.append(bounds(root, known))
        return found

    def _find_quantile_pairs(self, law: Law) -> list[Bounds]:
        try:
            with silenced():  # a rough quantile will do
                lows = quantile(law, self._chances, upper=False)
                highs = quantile(law, self._chances, upper=True)
        except MEError:  # simulation is the way out for a law whose tails cannot be computed
            return [Bounds(law.outline.low, law.outline.high) for _ in _DRAWS_BEYOND]
        return [Bounds(low, high) for low, high in zip(lows, highs, strict=True)]


def _weighed(lows: Array, highs: Array, mean: float) -> tuple[float, float]:
    below = (_PAIR_WEIGHTS * (mean - lows)).max()
    above = (_PAIR_WEIGHTS * (highs - mean)).max()
    return mean - below, mean + above


def _finite_outcomes(outcome: Callable[[Array], Array], points: Array) -> Array:
    """A user's function may raise at points that no draw reaches, as `math.exp` does."""
    try:
        outcomes = outcome(points)
    except (ArithmeticError, ValueError):
        if len(points) == 1:
            return np.empty(0)
        return np.concatenate([_finite_outcomes(outcome, x) for x in np.array_split(points, 2)])
    return np.asarray(outcomes[np.isfinite(outcomes)])
