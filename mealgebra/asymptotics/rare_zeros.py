"""Differences that vanish only far out in a tail, where no measured slope has seen them."""

import numpy as np

from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS
from mealgebra.asymptotics.skeleton import multiples
from mealgebra.asymptotics.skeleton_nodes import Atom
from mealgebra.errors import MEError, silenced
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.quantiles import quantile
from mealgebra.numerics.caching import memoised

# The term that a zero adds to an outage is its rarity times a power of 1/g. That term is lost once
# the zero is narrower than rounding, and that of a rarer zero may not have shown by then.
_RARE_CHANCE = 1e-6


def has_differences(event: Node) -> bool:
    """Whether a skeleton subtracts, or holds a kind that may."""
    return any(node.subtracts or ASYMPTOTICS[node].differences(node) for node in postorder(event))


def has_rare_zero(event: Node) -> bool:
    """Whether a difference in a skeleton may vanish, but only with an atom in a rare tail.

    A zero that moves with the gain is left out: it is what the slope follows.
    """
    likely_range = memoised(_likely_range)
    for _, fixed in multiples(event).values():
        for difference in ASYMPTOTICS[fixed].differences(fixed):
            atoms = [node for node in postorder(difference) if isinstance(node, Atom)]
            possible = bounds(difference, {atom: atom.hull for atom in atoms})
            if possible.low < 0 < possible.high:
                likely = bounds(difference, {atom: likely_range(atom) for atom in atoms})
                if not likely.low <= 0 <= likely.high:
                    return True
    return False


def _likely_range(atom: Atom) -> Bounds:
    """The range that leaves out only the two rare tails, or the whole if that is not known."""
    if atom.law is None:
        return atom.hull
    chance = np.array([_RARE_CHANCE])
    try:
        with silenced():  # a rough quantile will do
            low = quantile(atom.law, chance, upper=False)
            high = quantile(atom.law, chance, upper=True)
    except MEError:
        return atom.hull
    return Bounds(low.item(), high.item())
