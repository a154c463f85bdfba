"""The probability of an event."""

from typing import TypeGuard, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.event import Event
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import MEError
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.graph.notation import text
from mealgebra.graph.slips import warn_if_modes_meet
from mealgebra.integration.varying_numbers import Unlike
from mealgebra.laws.combined.outcome import EVENT_LEVEL
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweep_arguments import EventModel, Sweep
from mealgebra.metrics.sweeps import swept, template_of
from mealgebra.numerics.tolerances import LEAST_ACCURATE_VALUE

_LONGEST_CONDITION = 200  # characters, in a message


def chances_by_template(sweep: Sweep, name: str = "event") -> Array:
    """The probability, at each point of a sweep, of the argument with this name."""
    template = template_of(sweep.values(name))
    if not template.root.is_event or sweep.first.get("given") is not None:
        raise Unlike
    count = len(sweep.at_gains)
    _, happens = template.tails(np.full(count, EVENT_LEVEL), np.arange(count))
    return np.asarray(happens[sweep.gain_index])


@overload
def probability(
    event: EventModel, *, given: EventModel | None = None, gain_db: Scalar = 0
) -> float: ...
@overload
def probability(
    event: EventModel, *, given: EventModel | None = None, gain_db: ArrayLike = 0
) -> Floats: ...
@swept("event", by_template=chances_by_template)
@trusted()
def probability(
    event: EventModel, *, given: EventModel | None = None, gain_db: ArrayLike = 0
) -> Values:
    """P(event), or P(event | given). A small one keeps its digits; near one, ask for ~event.

    For a sweep, pass a function of the linear gain that returns the event.

    Parameters
    ----------
    event, given
        Events, or functions of the linear gain g that return one.
    gain_db
        The gain g, in dB.

    Raises
    ------
    MEError
        If `given` has no probability, or as `LimitError` if the event is too large.

    Examples
    --------
    >>> X, Y = me.Rayleigh(10), me.Rayleigh(1)
    >>> round(me.probability((1 + X) / (1 + Y) < 2), 9)
    0.245968818
    >>> me.probability(lambda g: g * X < 1, given=X < 5, gain_db=[0, 10]).round(5)
    array([0.24186, 0.02529])
    """
    asked = checked_event("event", event)
    shape = gain_of(gain_db).shape
    if given is None:
        return result(np.full(shape, _chance(asked)))
    return result(np.full(shape, _conditional_chance(asked, checked_event("given", given))))


def checked_event(name: str, value: object) -> Variable:
    if not is_event(value):
        slip = "; == and != do not compare channels" if isinstance(value, bool) else ""
        raise TypeError(
            f"{name} must be a comparison of channels, such as Z < 3, got "
            f"{arguments.describe(value)}{slip}"
        )
    return value


def is_event(value: object) -> TypeGuard[Variable]:
    """Whether it is an `Event`, or the plain variable that stands for one in a check of trust."""
    return isinstance(value, Variable) and value._node.is_event


def _chance(event: Variable) -> float:
    return event._laws.probability(event._plan.tree)


def _conditional_chance(event: Variable, condition: Variable) -> float:
    operands = event._node, condition._node
    warn_if_modes_meet(operands)
    whole = _chance(Event(condition._node))
    if not whole > LEAST_ACCURATE_VALUE:
        shown = text(condition._node, limit=_LONGEST_CONDITION)
        raise MEError(f"Loosen the condition: given={shown} has no probability")
    both = Event(Minimum(operands, counts=(1, 1)))
    return min(_chance(both) / whole, 1)
