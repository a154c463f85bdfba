"""Differences that vanish only far out in a tail, where no measured slope has seen them."""

import functools

import numpy as np

from mealgebra.asymptotics.skeleton import Atom, multiples
from mealgebra.errors import MEError, silenced
from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.quantiles import quantile


def has_rare_zero(event: Node, chance: float) -> bool:
    """Whether a difference in a skeleton may vanish, but only with an atom in so rare a tail.

    A zero that moves with the gain is left out: it is what the slope follows.
    """
    likely = functools.cache(functools.partial(_likely_range, chance=chance))
    for node, (_, fixed) in multiples(event).items():
        if isinstance(node, Sum) and node.subtracts:
            atoms = [x for x in postorder(fixed) if isinstance(x, Atom)]
            low, high = bounds(fixed, {atom: atom.hull for atom in atoms})
            if low < 0 < high:
                low, high = bounds(fixed, {atom: likely(atom) for atom in atoms})
                if not low <= 0 <= high:
                    return True
    return False


def _likely_range(atom: Atom, chance: float) -> Bounds:
    """The range that leaves this chance on each side, or the whole if that is not known."""
    if (law := atom.law) is None:
        return Bounds(*atom.hull)
    try:
        with silenced():  # a rough quantile will do
            low, high = (quantile(law, np.array([chance]), upper=x)[0] for x in (False, True))
    except MEError:
        return Bounds(*atom.hull)
    return Bounds(float(low), float(high))
