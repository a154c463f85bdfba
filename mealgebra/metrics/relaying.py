"""Network-coded bidirectional relaying."""

from typing import overload

from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in, node_in
from mealgebra.arguments import Floats, Scalar, Unit, Values, result
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.laws.rows import SF
from mealgebra.metrics.inputs import rate_and_threshold
from mealgebra.metrics.sweeps import Model, swept


@overload
def bidirectional_relay_throughput(
    link_13: Model,
    link_32: Model,
    link_23: Model,
    link_31: Model,
    rate_12: Scalar,
    rate_21: Scalar,
    *,
    gain_db: Scalar = 0,
    unit: Unit = "bit",
) -> float: ...
@overload
def bidirectional_relay_throughput(
    link_13: Model,
    link_32: Model,
    link_23: Model,
    link_31: Model,
    rate_12: ArrayLike,
    rate_21: ArrayLike,
    *,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Floats: ...
@swept("link_13", "link_32", "link_23", "link_31")
@trusted()
def bidirectional_relay_throughput(
    link_13: Model,
    link_32: Model,
    link_23: Model,
    link_31: Model,
    rate_12: ArrayLike,
    rate_21: ArrayLike,
    *,
    gain_db: ArrayLike = 0,
    unit: Unit = "bit",
) -> Values:
    """The sum throughput of nodes 1 and 2, which exchange packets through relay 3 in three slots.

    Each sends to the relay, and the relay broadcasts both packets at once. A packet arrives if
    both of its hops carry its rate: T = (R₁₂·P₁₂ + R₂₁·P₂₁)/3. `link_ij` runs from i to j, and
    `gain_db` scales all four. Links may be one object, or share branches; the result is exact.

    Parameters
    ----------
    link_13, link_32, link_23, link_31
        The linear SNRs from node to node, where 3 is the relay.
    rate_12, rate_21
        In `unit` per channel use.
    gain_db, unit
        The gain g on the signal, in dB; and "bit" or "nat".

    Raises
    ------
    MEError
        If an argument is out of range, or as `LimitError` if the model is too large.

    Examples
    --------
    >>> left, right = me.Rayleigh(10), me.Rayleigh(20)
    >>> round(me.bidirectional_relay_throughput(left, right, right, left, 1, 1), 6)
    0.573805
    """
    directions = [
        ("rate_12", rate_12, node_in("link_13", link_13), node_in("link_32", link_32)),
        ("rate_21", rate_21, node_in("link_23", link_23), node_in("link_31", link_31)),
    ]
    delivered = {}
    for name, rate, *hops in directions:
        rates, threshold = rate_and_threshold(rate, gain_db, unit, name)
        weakest = law_in(name, Channel(Minimum(tuple(hops), (1, 1))))
        delivered[name] = rates * weakest.curve(SF, threshold)
    forward, backward = arguments.broadcast(**delivered)
    return result((forward + backward) / 3)
