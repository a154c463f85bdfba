"""Plans the race for a core that is a weighted sum of its sorted atoms."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.planning.cores import Core, MassAtZero
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.triples.race import Running

MAX_RACE_ATOMS = 16


def is_race(core: Core) -> bool:
    """Whether the core is linear once the order of its atoms is known.

    That is so if every selection chooses among operands that each equal one of the atoms.
    """
    equal_to_an_atom = set(core.atoms)
    for node in core.inner:
        if isinstance(node, Selection | BestPath):
            if not equal_to_an_atom.issuperset(node.operands):
                return False
            if node.chooses_one:
                equal_to_an_atom.add(node)
    return True


def race_weights(core: Core, effort: Effort) -> dict[Running, float]:
    """The core's value with 1 for the running atoms and 0 for the rest, by running set."""
    count = len(core.atoms)
    if count > MAX_RACE_ATOMS:
        raise TooLarge(f"it has {count} dependent parts, and a race takes at most {MAX_RACE_ATOMS}")
    sets = np.arange(2**count)
    effort.spend(len(sets) * (4 * count + sum(len(node.operands) for node in core.inner)) // 50)
    running = ((sets >> np.arange(count)[:, None]) & 1).astype(np.int16)
    weights, unit = _weights(core, running)
    sizes = running.sum(0)
    if (weights < 0).any():
        smallest = np.argmin(np.where(weights < 0, sizes, count + 1))
        core.refuse_negative(tuple(running[:, smallest].tolist()))
    ahead, idle = weights != 0, weights == 0
    # `ahead`: some weight is still to come. `idle`: the race can finish from here with none.
    for size in range(1, count + 1):
        level = sets[sizes == size]
        after = level & ~(1 << np.arange(count))[:, None]
        ahead[level] |= ahead[after].any(0)
        idle[level] &= (idle[after] & (after != level)).any(0)
    if idle[-1]:
        raise MassAtZero
    listed = sets[ahead][np.argsort(-sizes[ahead], kind="stable")]
    keys = map(tuple, running[:, listed].T.tolist())
    return dict(zip(keys, (weights[listed] / unit).tolist(), strict=True))


def _weights(core: Core, running: Array) -> tuple[Array, int]:
    """Whole numbers and their unit, so that a weight of zero is exactly zero."""
    factors: dict[Node, Gain] = defaultdict(int, {core.inner[-1]: 1})
    for node in reversed(core.inner):
        if isinstance(node, Sum):
            outer = factors.pop(node, 0)
            for operand, gain in node.terms:
                factors[operand] += outer * gain
    values = values_of(core.inner, dict(zip(core.atoms, running, strict=True)))
    unit = math.lcm(*(Fraction(factor).denominator for factor in factors.values()))
    total = np.zeros(running.shape[1], object)
    for node, factor in factors.items():
        total += values[node].astype(object) * int(factor * unit)
    return total, unit
