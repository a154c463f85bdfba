"""The onset and the decay of a core that has no triple.

The power is derived from the structure where that decides it. The rest is read from the tail.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal

from mealgebra.asymptotics.bracket import Bracket, order_of
from mealgebra.asymptotics.limits import INTEGRAL_DEPTH, Tail, vouched
from mealgebra.asymptotics.skeleton import skeleton
from mealgebra.asymptotics.skeleton_nodes import GainPower
from mealgebra.graph.bounds import bounds
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import TooLarge


def core_onset(law: Law, core: Core, atom_laws: Sequence[Law]) -> Onset:
    """The first term of P(Z ≤ t), for the law of a core whose atoms have these laws."""
    if 0 in law.masses:
        return Onset(power=0, log_coefficient=math.log(law.masses[0]))
    if law.outline.low > 0:
        return NEVER
    unit = law.typical  # the tail is read in this unit, so that its bulk is near t = 1
    event = _compared(core, atom_laws, "<", GainPower(power=-1))
    return _first_term(lambda t: vouched(law, CDF, unit * t), event).scaled(unit)


def core_decay(law: Law, core: Core, atom_laws: Sequence[Law]) -> Onset:
    """The first term of P(Z > 1/t)."""
    supports = [Bounds(each.outline.low, each.outline.high) for each in atom_laws]
    sure = bounds(core.root, known=dict(zip(core.atoms, supports, strict=True)))
    if min(law.outline.high, sure.high) < math.inf:
        return NEVER
    unit = law.typical
    event = _compared(core, atom_laws, ">", GainPower(power=1))
    return _first_term(lambda t: vouched(law, SF, unit / t), event).scaled(1 / unit)


def _first_term(chance: Callable[[float], float], event: Node | None) -> Onset:
    bracket = order_of(event) if event else Bracket()
    return Tail(chance, INTEGRAL_DEPTH, event).onset(bracket)


def _compared(
    core: Core, atom_laws: Sequence[Law], relation: Literal["<", ">"], level: Node
) -> Node | None:
    """The skeleton of "core < level" or "core > level"; None if it is too large."""
    try:
        value = skeleton(core.root, dict(zip(core.atoms, atom_laws, strict=True)))
    except TooLarge:
        return None
    return Comparison((value, level), relation)
