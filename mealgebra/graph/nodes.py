"""What every node of an expression must say of itself. The kinds are in `graph.kinds`.

One node object is one random variable, so equality is identity.

A kind that leaves out an abstract method cannot be built. The other methods allow shortcuts, and
their defaults allow none. What a higher layer must know of a kind is a row in a `KindTable`.
"""

import enum
import math
from abc import abstractmethod
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple, NoReturn, Self, TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.writing import Phrase, Writer

if TYPE_CHECKING:
    from mealgebra.graph.scaling import Degree, Scaling

Term: TypeAlias = tuple["Node", Gain]  # an operand with its gain, its count or its exponent

_LARGEST_SIZE = 2**62  # sharing can double the size at each step, so it saturates


class Sign(enum.IntEnum):
    """What is plain about a value from the way in which it is written. A larger one says more."""

    ANY = enum.auto()  # it may be negative, as a difference or a logarithm may
    NOT_NEGATIVE = enum.auto()
    POSITIVE = enum.auto()


class Bounds(NamedTuple):
    """A range that surely holds every value."""

    low: float
    high: float


# Also the bounds of an expression that may have no value.
ANYTHING = Bounds(-math.inf, math.inf)


class Eigenmode(NamedTuple):
    """The eigenmode of rank k of a matrix of this shape."""

    n_tx: int
    n_rx: int
    k: int


NO_MODES = frozenset[Eigenmode]()


@attrs.frozen(eq=False, repr=False)
class Node:
    """A random variable. The fields after `operands` are worked out once, as it is built.

    The fields that a kind adds are its `parameters`, and must be hashable.
    """

    # It is linear once the order of its operands is known, as a sum or a maximum is.
    is_linear: ClassVar[bool] = False
    # It is more than a function of its operands, since it draws something at random itself.
    draws: ClassVar[bool] = False
    # Its operand is only a pattern for independent copies, and takes no value of its own.
    hides_operands: ClassVar[bool] = False

    operands: tuple["Node", ...]
    sign: Sign = attrs.field(init=False)
    subtracts: bool = attrs.field(init=False)  # its sign is ANY
    positive: bool = attrs.field(init=False)  # its sign is POSITIVE
    # It and all below it are linear, so it scales with its branches.
    homogeneous: bool = attrs.field(init=False)
    # Its value is 1 if it happens and 0 if not. So `&` is a minimum and `|` a maximum.
    is_event: bool = attrs.field(init=False)
    # The number of nodes if the expression were written out as a tree.
    size: int = attrs.field(init=False)
    # The eigenmodes at or below this node, but for copies, which are independent on purpose.
    modes: frozenset[Eigenmode] = attrs.field(init=False)

    def __init_subclass__(cls) -> None:
        if cls.__eq__ is not object.__eq__:
            raise TypeError(
                f"Write @attrs.frozen(eq=False, repr=False) above {cls.__name__}: nodes that are "
                "written alike may be independent, so they must not be equal"
            )
        # This is the check that `abc.ABC` makes. Its metaclass would slow every `isinstance`.
        members = {name: getattr(cls, name, None) for name in dir(cls)}
        cls.__abstractmethods__ = frozenset(  # type: ignore[attr-defined]
            name for name, own in members.items() if getattr(own, "__isabstractmethod__", False)
        )

    def __attrs_post_init__(self) -> None:
        homogeneous, size, modes = self.is_linear, 1, self.own_modes()
        for operand in self.operands:
            homogeneous = homogeneous and operand.homogeneous
            size += operand.size
            if operand.modes:
                modes |= operand.modes
        sign = self.own_sign()
        store = object.__setattr__  # the node is frozen
        store(self, "sign", sign)
        store(self, "subtracts", sign is Sign.ANY)
        store(self, "positive", sign is Sign.POSITIVE)
        store(self, "homogeneous", homogeneous)
        store(self, "is_event", not homogeneous and self.gives_event())
        store(self, "size", min(size, _LARGEST_SIZE))
        store(self, "modes", modes)

    # What every kind must say.

    @abstractmethod
    def evaluate(self, values: Sequence[Array]) -> Array:
        """Its value at many points. It is NaN where it has none, as after a division by zero."""

    @abstractmethod
    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        """Its range, given those of its operands."""

    @abstractmethod
    def own_sign(self) -> Sign:
        """Its sign, given those of its operands."""

    @abstractmethod
    def may_lack_value(self) -> bool:
        """Whether it may have no value at a point where its operands have one."""

    @abstractmethod
    def may_hold_mass(self, with_mass: Container["Node"]) -> bool:
        """Whether it may take one value with some probability, if only these operands may.

        If it is strictly monotone in each, that needs all of them. It is True for a kind that is
        flat somewhere, as a floor is, or in which equal operands cancel, as in |A - B|.
        """

    @abstractmethod
    def degree(self, scaling: "Scaling[Degree]") -> "Degree":
        """The power of a gain by which it scales, given the degrees of its operands."""

    @abstractmethod
    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        """Its text, given those of its operands."""

    # What a kind may say.

    def gives_event(self) -> bool:
        """Whether its value is 1 if something happens, and 0 if not."""
        return False

    def exact_value(self, values: Sequence[Gain]) -> Gain | None:
        """Its value at one point, in rational arithmetic; None if that is not to be had."""
        return None

    def log_slopes(self, parts: Sequence[Bounds]) -> Bounds | None:
        """The range of the slope of its logarithm, given those of its positive operands.

        It is None for a kind that has a kink or a jump, which a fixed grid cannot integrate.
        """
        return None

    @property
    def chooses_one(self) -> bool:
        """Whether its value is that of one operand, decided by their order alone."""
        return False

    @property
    def copies(self) -> tuple[int, ...]:
        """For each operand, the number of independent copies that it stands for."""
        return (1,) * len(self.operands)

    def own_modes(self) -> frozenset[Eigenmode]:
        return NO_MODES

    # What follows for every kind.

    @property
    def parameters(self) -> tuple[Hashable, ...]:
        """What it does, apart from its operands and its name."""
        own = attrs.fields(type(self))[len(attrs.fields(Node)) :]
        return type(self).__name__, *(getattr(self, field.name) for field in own)

    def over(self, operands: Sequence["Node"]) -> Self:
        """This operation on other operands; the node itself if they are the same."""
        operands = tuple(operands)
        return self if operands == self.operands else attrs.evolve(self, operands=operands)


@attrs.frozen(eq=False, repr=False)
class Linear(Node):
    """A sum or a choice. It has a value wherever its operands do, and scales as they all do.

    It may bend only where two operands are equal, since cones are split nowhere else. So |A - B| is
    one, but |A - 2·B| is not, unless its operands are A and 2·B.
    """

    is_linear = True

    def may_lack_value(self) -> bool:
        return False

    def degree(self, scaling: "Scaling[Degree]") -> "Degree":
        return scaling.common(self.operands)


@attrs.frozen(eq=False, repr=False)
class Symmetric(Node):
    """An operation on terms whose order does not matter."""

    @property
    @abstractmethod
    def factors(self) -> tuple[Gain, ...]:
        """The gain, the count or the exponent of each operand."""

    @property
    def terms(self) -> list[Term]:
        return list(zip(self.operands, self.factors, strict=True))


@attrs.frozen(eq=False, repr=False)
class Associative(Symmetric):
    """An operation whose terms may be grouped in any way."""

    @classmethod
    def of(cls, terms: Iterable[Term]) -> Node:
        """This operation on these terms. One bare term is its own operand."""
        listed = list(terms)
        operands = tuple([operand for operand, _ in listed])
        factors = tuple([factor for _, factor in listed])
        return operands[0] if factors == (1,) else cls.from_factors(operands, factors)

    @classmethod
    @abstractmethod
    def from_factors(cls, operands: tuple[Node, ...], factors: tuple[Gain, ...]) -> Node:
        """The node for no term, for several, or for one whose factor is not 1."""


@attrs.frozen(eq=False, repr=False)
class StandIn(Node):
    """A node that no user writes. A higher layer puts it in place of a part that it has analysed.

    Only that layer can read it, so to ask it anything else is a fault.
    """

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def _unknown(self, what: str) -> NoReturn:
        raise NotImplementedError(f"a {type(self).__name__} is a stand-in, and has no {what}")

    def evaluate(self, values: Sequence[Array]) -> Array:
        self._unknown("value")

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        self._unknown("bounds")

    def may_lack_value(self) -> bool:
        self._unknown("value")

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        self._unknown("value")

    def degree(self, scaling: "Scaling[Degree]") -> "Degree":
        self._unknown("degree")

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        self._unknown("text")


def weakest_sign(nodes: Sequence[Node]) -> Sign:
    """The sign of a value that may be as low as the lowest of these, such as their minimum."""
    return min([node.sign for node in nodes], default=Sign.POSITIVE)


def strongest_sign(nodes: Sequence[Node]) -> Sign:
    """The sign of their sum or their maximum. A subtraction in any of them is passed on."""
    signs = [node.sign for node in nodes]
    return Sign.ANY if Sign.ANY in signs else max(signs)


def rising_bounds(node: Node, parts: Sequence[Bounds]) -> Bounds:
    """The bounds of an operation that rises with each operand: its values at their ends."""
    low, high = node.evaluate([np.array(part, float) for part in parts])
    return Bounds(low, high) if low <= high else ANYTHING


def hull(parts: Sequence[Bounds]) -> Bounds:
    """The least range that holds all of these."""
    return Bounds(min(part.low for part in parts), max(part.high for part in parts))
