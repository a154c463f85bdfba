"""Network-coded bidirectional relaying."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import node_in
from mealgebra.arguments import Array, Floats, Scalar, Unit, Values, result
from mealgebra.graph.kinds.selection import Minimum
from mealgebra.graph.nodes import Node
from mealgebra.laws.rows import SF
from mealgebra.metrics.inputs import rate_and_threshold
from mealgebra.metrics.sweep_arguments import Model
from mealgebra.metrics.sweeps import swept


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
    forward = node_in("link_13", link_13), node_in("link_32", link_32)
    backward = node_in("link_23", link_23), node_in("link_31", link_31)

    def delivered(name: str, rate: ArrayLike, hops: tuple[Node, Node]) -> Array:
        rates, threshold = rate_and_threshold(rate, gain_db, unit, name)
        weakest = Channel(Minimum(hops, counts=(1, 1)))
        return np.asarray(rates * weakest._law.curve(SF, threshold))

    from_1, from_2 = arguments.broadcast(
        rate_12=delivered("rate_12", rate_12, forward),
        rate_21=delivered("rate_21", rate_21, backward),
    )
    return result((from_1 + from_2) / 3)
