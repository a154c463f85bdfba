"""The nodes of an expression. One node object is one random variable; equality is identity."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, Self, TypeAlias

import attrs

from mealgebra.laws.branch import BranchLaw
from mealgebra.numerics.tolerances import SAME_POINT

# Exact, so that terms which cancel on paper cancel here.
Gain: TypeAlias = int | Fraction

MAX_EXPONENT = 100


def exact_gain(value: float) -> Gain:
    """The simple fraction that rounds to this double, such as 1/10 or 1/3, or else the double."""
    if value.is_integer():
        return int(value)
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(value)


@attrs.frozen
class Approximation:
    """How a branch that stands in for another law differs from it.

    Attributes
    ----------
    source
        What the branch stands in for.
    error
        The largest difference between the two cdfs: measured, or for a series its bound.
    relative_error
        The largest relative error of the cdf down to probability 1e-6; None where that cannot
        be measured.
    true_onset
        Whether the cdf leaves zero as the source's does, so that the diversity order holds.
    notes
        More on the method and its quality.
    trusted
        The linear SNRs between which the branch was checked. A result that rests on what lies
        outside gives an `AccuracyWarning`. None for an expression, and for a series.
    """

    source: str
    error: float
    relative_error: float | None = None
    true_onset: bool = False
    notes: tuple[str, ...] = ()
    trusted: tuple[float, float] | None = None

    def __str__(self) -> str:
        relative = self.relative_error
        tail = "" if relative is None else f" ({relative:.1e} relative down to 1e-06)"
        headline = f"approximates {self.source}: cdf within {self.error:.1e}{tail}"
        span = ["trusted from {:.3g} to {:.3g}".format(*self.trusted)] if self.trusted else []
        return "; ".join([headline, *span, *self.notes])


@attrs.frozen(eq=False)
class Doubt:
    """What an approximate branch might really be, and what a user can do about it.

    `alternative` is an expression that agrees with the branch where that was checked. Nothing else
    uses its nodes, and its leaves may have doubts of their own.
    """

    alternative: "Node"
    way_out: str = ""


@attrs.frozen(eq=False)
class JointLaw:
    """Joins the two marginals of one bivariate law, which are not independent."""

    joint: object


class Mode(NamedTuple):
    """The eigenmode of rank k of a matrix of this shape."""

    n_tx: int
    n_rx: int
    k: int


_NO_MODES = frozenset[Mode]()


@attrs.frozen(eq=False, repr=False)
class Node:
    operands: tuple["Node", ...]
    # A subtraction lies at or below this node, so its value is not plainly positive.
    subtracts: bool = attrs.field(init=False)
    # Its value is plainly above zero.
    positive: bool = attrs.field(init=False)
    # It is built only from branches, gains, sums and choices, so it scales with its branches.
    homogeneous: bool = attrs.field(init=False)
    # Its value is 1 if it happens and 0 if not. So `&` is a minimum and `|` a maximum.
    is_event: bool = attrs.field(init=False)
    # The number of nodes if the expression were written out as a tree; it saturates.
    size: int = attrs.field(init=False)
    # The eigenmodes at or below this node, but for copies, which are independent on purpose.
    modes: frozenset[Mode] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        subtracts, positive, homogeneous, is_event, size = False, True, True, False, 1
        modes = self._own_modes()
        for operand in self.operands:
            if operand.modes:
                modes |= operand.modes
            subtracts, size = subtracts or operand.subtracts, size + operand.size
            positive, homogeneous = (
                positive and operand.positive,
                homogeneous and operand.homogeneous,
            )
        if isinstance(self, Sum):
            subtracts = subtracts or min(self.gains, default=-1) < 0
        if not homogeneous or isinstance(self, Nonlinear):
            homogeneous, (subtracts, positive, is_event) = False, _traits(self, subtracts, positive)
        for name, value in (
            ("subtracts", subtracts),
            ("positive", positive and not subtracts),
            ("homogeneous", homogeneous),
            ("is_event", is_event),
            ("size", min(size, 2**62)),
            ("modes", modes),
        ):
            object.__setattr__(self, name, value)

    def _own_modes(self) -> frozenset[Mode]:
        return _NO_MODES

    def over(self, operands: Sequence["Node"]) -> Self:
        """This operation on other operands; the node itself if they are the same."""
        operands = tuple(operands)
        return self if operands == self.operands else attrs.evolve(self, operands=operands)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Leaf(Node):
    operands: tuple[Node, ...] = ()
    law: BranchLaw
    name: str | None = None
    model: str | None = None  # None for an Erlang law that needs no other description
    approximation: Approximation | None = None
    doubt: Doubt | None = None
    tie: tuple[JointLaw, int] | None = None  # with the number of this marginal
    # For formulas: the exact numerator and poles of the transform at some scale, if they are known,
    # and the serial numbers of the last few leaves that this one was copied from.
    transform: tuple[tuple[Fraction, ...], tuple[int, ...]] | None = None
    serial: int = attrs.field(factory=itertools.count().__next__, init=False)
    sources: tuple[int, ...] = ()
    mode: Mode | None = None

    def _own_modes(self) -> frozenset[Mode]:
        return frozenset([self.mode]) if self.mode and not self.sources else _NO_MODES


@attrs.frozen(eq=False, repr=False)
class Sum(Node):
    """A linear combination. With one operand it is a gain; with none it is zero."""

    gains: tuple[Gain, ...]


@attrs.frozen(eq=False, repr=False)
class Selection(Node):
    """A choice among sorted values. An operand with count n stands for n independent copies."""

    counts: tuple[int, ...]

    @property
    def ranks(self) -> tuple[int, int]:
        """The first and the last rank that are added up; rank 1 is the largest value."""
        raise NotImplementedError


@attrs.frozen(eq=False, repr=False)
class Maximum(Selection):
    @property
    def ranks(self) -> tuple[int, int]:
        return 1, 1


@attrs.frozen(eq=False, repr=False)
class Minimum(Selection):
    @property
    def ranks(self) -> tuple[int, int]:
        return sum(self.counts), sum(self.counts)


@attrs.frozen(eq=False, repr=False)
class Ranked(Selection):
    first: int
    last: int

    @property
    def ranks(self) -> tuple[int, int]:
        return self.first, self.last


@attrs.frozen(eq=False, repr=False)
class Mixture(Node):
    """One operand, chosen at random. The choice belongs to this node."""

    weights: tuple[float, ...]


@attrs.frozen(eq=False, repr=False)
class SumOfCopies(Node):
    """The sum of `count` independent copies of an operand that nothing else uses."""

    count: int


@attrs.frozen(eq=False, repr=False)
class BestPath(Node):
    """The weakest link of the best path from vertex 0 to vertex 1. Each operand is one link."""

    links: tuple[tuple[int, int], ...]
    directed: bool
    places: tuple[str, ...]  # the names of the vertices

    @property
    def arcs(self) -> list[list[tuple[int, int]]]:
        """For each link, the ways in which it can be passed."""
        return [[link] if self.directed else [link, link[::-1]] for link in self.links]


@attrs.frozen(eq=False, repr=False)
class Nonlinear(Node):
    """An operation whose value does not scale with its operands."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Constant(Nonlinear):
    """Each use of a number is a node of its own, so that it never looks like a shared branch."""

    operands: tuple[Node, ...] = ()
    value: Gain


@attrs.frozen(eq=False, repr=False)
class Product(Nonlinear):
    """The product of the operands, each to its exponent. With one operand it is a power."""

    exponents: tuple[Gain, ...]


@attrs.frozen(eq=False, repr=False)
class Relay(Nonlinear):
    """A chain of amplify-and-forward hops: 1 / (Π(1 + 1/hop) - 1)."""


@attrs.frozen(eq=False, repr=False)
class Comparison(Nonlinear):
    """The event that the first operand stands in this relation to the second."""

    relation: Literal["<", "<=", ">", ">="]


@attrs.frozen(eq=False, repr=False)
class Not(Nonlinear):
    """The complement of an event."""


@attrs.frozen(eq=False, repr=False)
class Where(Nonlinear):
    """The second operand if the first, an event, happens; or else the third."""


def _traits(node: Node, subtracts: bool, positive: bool) -> tuple[bool, bool, bool]:
    """Whether a node subtracts, is positive and is an event, given what its operands pass up."""
    match node:
        case Constant():
            return node.value < 0, node.value > 0, False
        case Comparison() | Not():
            return False, False, True
        case Where():
            _, a, b = node.operands
            return a.subtracts or b.subtracts, a.positive and b.positive, False
        case Sum() | Maximum():
            positive = any(operand.positive for operand in node.operands)
    chooses = isinstance(node, Selection | Mixture)
    return subtracts, positive, chooses and any(operand.is_event for operand in node.operands)


Term: TypeAlias = tuple[Node, Gain]
Associative: TypeAlias = Sum | Maximum | Minimum | Product | Relay


def terms(node: Sum | Selection | Product | Relay) -> list[Term]:
    """The operands, each with its gain, its count or its exponent."""
    if isinstance(node, Relay):
        return [(operand, 1) for operand in node.operands]
    own = (
        node.gains
        if isinstance(node, Sum)
        else node.exponents
        if isinstance(node, Product)
        else node.counts
    )
    return list(zip(node.operands, own, strict=True))


def joined(kind: type[Associative], parts: Iterable[Term]) -> Node:
    """One operation on these terms. One bare term is its own operand."""
    parts = list(parts)
    if len(parts) == 1 and parts[0][1] == 1:
        return parts[0][0]
    operands = tuple(operand for operand, _ in parts)
    if issubclass(kind, Relay):
        return Relay(operands)
    if issubclass(kind, Product) and not parts:
        return Constant(value=1)
    if issubclass(kind, Sum | Product):
        return kind(operands, tuple(factor for _, factor in parts))
    return kind(operands, tuple(int(count) for _, count in parts))


def ranked(operands: Sequence[Node], first: int, last: int) -> Node:
    """The sum of ranks `first` to `last`, as the plainest node that means it."""
    count = len(operands)
    plain: dict[tuple[int, int], type[Associative]]
    plain = {(1, count): Sum, (1, 1): Maximum, (count, count): Minimum}
    if kind := plain.get((first, last)):
        return joined(kind, [(operand, 1) for operand in operands])
    return Ranked(tuple(operands), (1,) * count, first, last)


def chooses_one(node: Node) -> bool:
    """Whether a node's value is that of one operand, decided by their order alone."""
    return isinstance(node, BestPath) or (isinstance(node, Selection) and len(set(node.ranks)) == 1)


def magnitude(gain: Gain) -> Gain:
    return max(gain, -gain)


def same_number(a: Gain, b: Gain) -> bool:
    """Whether two numbers differ only by rounding, as 0.1 * 3 and 0.3 do."""
    return magnitude(a - b) <= Fraction(SAME_POINT) * magnitude(b)


def as_float(gain: Gain) -> float:
    """A gain as a double; infinite if it is too large for one."""
    try:
        return float(gain)
    except OverflowError:
        return math.inf if gain > 0 else -math.inf
