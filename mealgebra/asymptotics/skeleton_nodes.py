"""The nodes at the foot of a skeleton: powers of the gain, and continuous variables."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import attrs

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Where
from mealgebra.graph.nodes import Bounds, Node, StandIn
from mealgebra.graph.scaling import Degree, Scaling
from mealgebra.laws.law import Law
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset

_ALL_POSITIVE_VALUES = Bounds(0.0, math.inf)
_ZERO_TO_ONE = Bounds(0.0, 1.0)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class GainPower(StandIn):
    """g^power; or, unless it is `exact`, a number whose ratio to that tends to one."""

    operands: tuple[Node, ...] = ()
    power: Gain
    exact: bool = True

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        scaling.none()  # that of an exact one is given


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Drifting(GainPower):
    """A number such as g·ln g, which tends to no c·g^k. It has this slope at the highest gains."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Atom(StandIn):
    """A positive variable with no masses. It lies in the `hull`, and surely fills the `stretches`.

    Its onset and decay are functions, so that they are worked out only if they matter.
    """

    operands: tuple[Node, ...] = ()
    onset: Callable[[], Onset] = lambda: ALWAYS
    decay: Callable[[], Onset] = lambda: ALWAYS
    hull: Bounds = _ALL_POSITIVE_VALUES
    stretches: tuple[Bounds, ...] = (_ALL_POSITIVE_VALUES,)
    source: Node | None = None  # the part of the model that it stands for
    law: Law | None = None  # that of the source

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        return scaling.unscaled


@attrs.frozen(eq=False, repr=False, kw_only=True)
class FreeLevel(Atom):
    """No variable, but a level that moves at no cost: A < B if A < level < B for some level."""


def choice_by_thresholds(options: Sequence[Node], thresholds: Sequence[Node]) -> Node:
    """The first option whose threshold a new uniform variable stays below, or else the last."""
    uniform = Atom(
        onset=lambda: Onset(power=1),
        decay=lambda: NEVER,
        hull=_ZERO_TO_ONE,
        stretches=(_ZERO_TO_ONE,),
    )
    *earlier, choice = options
    for option, threshold in zip(reversed(earlier), reversed(thresholds), strict=True):
        choice = Where((Comparison((uniform, threshold), "<"), option, choice))
    return choice


def even_choice(options: Sequence[Node]) -> Node:
    """A choice at even odds. It stands for one at any fixed odds, which has the same order."""
    count = len(options)
    thresholds = [Constant(value=Fraction(i, count)) for i in range(1, count)]
    return choice_by_thresholds(options, thresholds)
