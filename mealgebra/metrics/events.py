"""The probability of an event."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.event import Event
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import MEError
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.slips import warn_if_modes_meet
from mealgebra.integration.sweep_templates import Unlike
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.sweeps import EventModel, Sweep, family_of, swept


def chances_together(sweep: Sweep, name: str = "event") -> Array:
    """The probability, at each point of a sweep, of the argument with this name."""
    family, count = family_of(sweep.values(name)), len(sweep.each)
    if not family.root.is_event or sweep.each[0].get("given") is not None:
        raise Unlike
    _, happens = family.tails(np.full(count, 0.5), np.arange(count))
    return np.asarray(happens[sweep.rows])


@overload
def probability(
    event: EventModel, *, given: EventModel | None = None, gain_db: Scalar = 0
) -> float: ...
@overload
def probability(
    event: EventModel, *, given: EventModel | None = None, gain_db: ArrayLike = 0
) -> Floats: ...
@swept("event", together=chances_together)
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
    node, shape = event_in("event", event), gain_of(gain_db).shape
    if given is None:
        assert isinstance(event, Variable)
        return result(np.full(shape, _chance(event)))
    condition = event_in("given", given)
    warn_if_modes_meet((node, condition))
    whole = _chance(Event(condition))
    if not whole > 1e-280:
        shown = text(condition, limit=200)
        raise MEError(f"Loosen the condition: given={shown} has no probability")
    return result(
        np.full(shape, min(_chance(Event(Minimum((node, condition), (1, 1)))) / whole, 1))
    )


def event_in(name: str, value: object) -> Node:
    """The node of an event."""
    if not (isinstance(value, Variable) and value._node.is_event):
        slip = "; == and != do not compare channels" if isinstance(value, bool) else ""
        raise TypeError(
            f"{name} must be a comparison of channels, such as Z < 3, got "
            f"{arguments.describe(value)}{slip}"
        )
    return value._node


def _chance(event: Variable) -> float:
    return event._laws.probability(event._plan.tree)
