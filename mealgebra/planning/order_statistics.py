"""Plans the race for a core that is a weighted sum of its sorted atoms.

Let each atom run for as long as its value. While the set S is running, such a core grows at the
rate w(S), which is its value with 1 for the atoms in S and 0 for the others. A set is a bit mask.
"""

import math
from collections import defaultdict

import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.planning.cores import Core, MassAtZero
from mealgebra.planning.effort import Effort, TooLarge
from mealgebra.triples.race import Running

MAX_RACE_ATOMS = 16  # there are 2^n sets
_SETS_PER_STEP = 50  # of the budget; the sets are worked on as arrays
_PASSES_PER_ATOM = 4  # over the sets, to find those that matter


def is_race(core: Core) -> bool:
    """Whether a linear core has no kinks but where two of its atoms change places.

    That is so if all that is not a sum has operands that each equal one of the atoms.
    """
    equal_to_an_atom = set(core.atoms)
    for node in core.inner:
        if isinstance(node, Sum):
            continue
        if not equal_to_an_atom.issuperset(node.operands):
            return False
        if node.chooses_one:
            equal_to_an_atom.add(node)
    return True


def race_weights(core: Core, effort: Effort) -> dict[Running, float]:
    """w(S), from the largest set down, for each S after which the core can still grow."""
    count = len(core.atoms)
    if count > MAX_RACE_ATOMS:
        raise TooLarge(f"it has {count} dependent parts, and a race takes at most {MAX_RACE_ATOMS}")
    sets = np.arange(2**count)
    passes = _PASSES_PER_ATOM * count + sum(len(node.operands) for node in core.inner)
    effort.spend(len(sets) * passes // _SETS_PER_STEP)
    running = ((sets >> np.arange(count)[:, None]) & 1).astype(np.int16)  # a row for each atom
    weights, unit = _whole_weights(core, running)
    sizes = running.sum(0)
    if (weights < 0).any():
        smallest = np.argmin(np.where(weights < 0, sizes, count + 1))
        core.refuse_negative(tuple(running[:, smallest].tolist()))
    can_grow, can_stay_zero = _prospects(weights, sizes, count)
    if can_stay_zero[-1]:  # the last set holds all the atoms
        raise MassAtZero
    listed = sets[can_grow][np.argsort(-sizes[can_grow], kind="stable")]
    keys = map(tuple, running[:, listed].T.tolist())
    return dict(zip(keys, (weights[listed] / unit).tolist(), strict=True))


def _prospects(weights: Array, sizes: Array, count: int) -> tuple[Array, Array]:
    """For each set: whether some way on from it has a weight, and whether some way has none."""
    can_grow, can_stay_zero = weights != 0, weights == 0
    for size in range(1, count + 1):
        sets = np.flatnonzero(sizes == size)
        without_one = sets & ~(1 << np.arange(count))[:, None]  # the set itself, if it lacks that
        can_grow[sets] |= can_grow[without_one].any(0)
        can_stay_zero[sets] &= (can_stay_zero[without_one] & (without_one != sets)).any(0)
    return can_grow, can_stay_zero


def _whole_weights(core: Core, running: Array) -> tuple[Array, int]:
    """Whole numbers and their unit, so that a weight of zero is exactly zero."""
    # The sums at the top are multiplied out. What lies below them has whole values.
    gains: dict[Node, Gain] = defaultdict(int, {core.root: 1})
    for node in reversed(core.inner):
        if isinstance(node, Sum):
            outer = gains.pop(node, 0)
            for operand, gain in node.terms:
                gains[operand] += outer * gain
    values = values_of(core.inner, dict(zip(core.atoms, running, strict=True)))
    unit = math.lcm(*(gain.denominator for gain in gains.values()))
    total = np.zeros(running.shape[1], object)
    for node, gain in gains.items():
        total += values[node].astype(object) * int(gain * unit)
    return total, unit
