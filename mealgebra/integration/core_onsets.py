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
from mealgebra.graph.nodes import Node
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import CDF, SF
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import TooLarge


def core_onset(law: Law, core: Core, atoms: Sequence[Law]) -> Onset:
    """The first term of P(Z ≤ t), for the law of a core whose atoms have these laws."""
    if 0 in law.masses:
        return Onset(0, math.log(law.masses[0]))
    if law.outline.low:
        return NEVER
    event, unit = _event(core, atoms, "<", GainPower(power=-1)), law.typical
    return _first_term(lambda t: vouched(law, CDF, unit * t), event).scaled(unit)


def core_decay(law: Law, core: Core, atoms: Sequence[Law]) -> Onset:
    """The first term of P(Z > 1/t)."""
    ranges = {
        x: (own.outline.low, own.outline.high) for x, own in zip(core.atoms, atoms, strict=True)
    }
    if min(law.outline.high, bounds(core.inner[-1], ranges)[1]) < math.inf:
        return NEVER
    event, unit = _event(core, atoms, ">", GainPower(power=1)), law.typical
    return _first_term(lambda t: vouched(law, SF, unit / t), event).scaled(1 / unit)


def _first_term(chance: Callable[[float], float], event: Node | None) -> Onset:
    return Tail(chance, INTEGRAL_DEPTH, event).onset(order_of(event) if event else Bracket())


def _event(
    core: Core, atoms: Sequence[Law], relation: Literal["<", ">"], level: Node
) -> Node | None:
    try:
        value = skeleton(core.inner[-1], dict(zip(core.atoms, atoms, strict=True)))
    except TooLarge:
        return None
    return Comparison((value, level), relation)
