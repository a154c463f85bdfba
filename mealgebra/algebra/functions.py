"""Roots and powers, switches, and the combiners and relays that are made from them."""

from collections.abc import Iterable
from fractions import Fraction

from mealgebra import arguments
from mealgebra.algebra.channel import Channel, exact, operand
from mealgebra.algebra.combinators import distinct_nodes
from mealgebra.algebra.event import Event
from mealgebra.arguments import Scalar
from mealgebra.errors import MEError
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.kinds.product import MAX_EXPONENT, Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Node
from mealgebra.graph.slips import warn_if_modes_meet, warn_if_path_loss


def power(A: Channel, exponent: Scalar) -> Channel:
    """A to a real power. (`A ** N` is diversity: the sum of N independent copies.)

    Parameters
    ----------
    A
        A channel.
    exponent
        From 0.01 to 100 in size, of either sign.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.power(me.Rayleigh(), 2).mean(), 9)
    2.0
    """
    if not 1 / MAX_EXPONENT <= abs(arguments.real("exponent", exponent)) <= MAX_EXPONENT:
        raise MEError(
            f"exponent must be from {1 / MAX_EXPONENT} to {MAX_EXPONENT} in size, of either sign; "
            f"got {arguments.describe(exponent)}"
        )
    if not isinstance(A, Channel):
        operand(A)  # a likely slip, such as an ME, is refused there with advice of its own
        raise TypeError(f"A must be a Channel, got {arguments.describe(A)}; for a number use **")
    if exact(exponent) < 0:
        warn_if_path_loss(A._node)
    return Channel(Product.of([(A._node, exact(exponent))]))


def sqrt(A: Channel) -> Channel:
    """The square root: the amplitude of an SNR.

    Parameters
    ----------
    A
        A channel.

    Raises
    ------
    TypeError
        If an operand is not a channel.
    """
    return power(A, 0.5)


def coherent_sum(branches: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """(Σ√A)²: amplitudes that are added in phase, as by a reflecting surface.

    Parameters
    ----------
    branches, *more
        One iterable of channels, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.

    Examples
    --------
    >>> cascaded = me.Rayleigh() * me.Rayleigh()
    >>> print(f"{me.ber(me.coherent_sum(cascaded.copies(64)), gain_db=-25):.3e}")
    9.230e-05
    """
    return Channel(_coherent(distinct_nodes(branches, *more)))


def egc(branches: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """Equal-gain combining: (Σ√A)² over the number of branches, whose noises add too.

    Parameters
    ----------
    branches, *more
        One iterable of channels, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.
    """
    nodes = distinct_nodes(branches, *more)
    return Channel(Sum.of([(_coherent(nodes), Fraction(1, len(nodes)))]))


def amplify_forward(hops: Iterable[Channel] | Channel, *more: Channel) -> Channel:
    """A chain of variable-gain relays: 1 / (Π(1 + 1/A) - 1), or A·B / (A + B + 1) for two hops.

    Parameters
    ----------
    hops, *more
        The hops' SNRs: one iterable, or two or more channels.

    Raises
    ------
    TypeError
        If an operand is not a channel.

    Examples
    --------
    >>> round(me.amplify_forward([me.Rayleigh(10), me.Rayleigh(20)]).cdf(3), 9)
    0.468929263
    """
    return Channel(Relay.of([(node, 1) for node in distinct_nodes(hops, *more)]))


def where(event: Event, a: Channel | Scalar, b: Channel | Scalar) -> Channel:
    """`a` when the event happens, and `b` otherwise. Each is a channel, or a number of at least 0.

    Parameters
    ----------
    event
        A comparison, or several joined by `&`, `|` and `~`.
    a, b
        Linear SNRs.

    Raises
    ------
    TypeError
        If `event` is not an `Event`.

    Examples
    --------
    >>> X = me.Rayleigh(10)
    >>> round(me.where(X > 5, X, me.Rayleigh(10)).cdf(2), 9)  # switch and stay
    0.071323891
    """
    if not isinstance(event, Event):
        raise TypeError(
            f"event must be a comparison of channels, such as X > 3; got "
            f"{arguments.describe(event)}"
        )
    operands = event._node, _option("a", a), _option("b", b)
    warn_if_modes_meet(operands)
    return Channel(Where(operands))


def _option(name: str, value: object) -> Node:
    """The node of one side of a `where`."""
    node = operand(value)
    if node is None or (isinstance(node, Constant) and node.value < 0):
        error = TypeError if node is None else MEError
        raise error(
            f"{name} must be a Channel or a number of at least 0, got {arguments.describe(value)}"
        )
    return node


def _coherent(nodes: list[Node]) -> Node:
    """(Σ√A)²."""
    amplitudes = [Product((node,), exponents=(Fraction(1, 2),)) for node in nodes]
    total = Sum.of([(amplitude, 1) for amplitude in amplitudes])
    return Product((total,), exponents=(2,))
