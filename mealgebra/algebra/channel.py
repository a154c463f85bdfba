"""`Channel`, the random variable that users hold, with its operators."""

import numbers
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal, NoReturn

import numpy as np

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.expression import Expression
from mealgebra.algebra.matrix_exponential import ME, lowered
from mealgebra.algebra.variable import refuse_scipy_law
from mealgebra.arguments import LARGEST_SCALE, SMALLEST_SCALE, Scalar, describe, is_real
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.gains import Gain, exact_gain
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Maximum, Minimum
from mealgebra.graph.nodes import Node
from mealgebra.graph.slips import (
    warn_if_modes_meet,
    warn_if_path_loss,
    warn_if_power_meant,
    warn_if_repeated,
)
from mealgebra.graph.walks import independent_copy, postorder
from mealgebra.triples.forms import FORMS, in_form
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

MAX_COPIED_NODES = 10**6  # by one call of `copies`; each node is an object in memory


class Channel(Expression, Distribution):
    """One random variable: an instantaneous SNR (power, linear). It is immutable.

    Start from a model such as `Rayleigh`, and combine with `+` (MRC), `|` (selection), `&`
    (weakest hop), `-`, `*`, `/`, numbers and `**` (diversity). A comparison gives an `Event`. The
    same object used twice is the same fading state.

    >>> G1, G2, G3 = (me.Rayleigh(name=f"G{i}") for i in (1, 2, 3))
    >>> G1 + G2 | G3
    (G1 + G2) | G3
    >>> round((G1 + G2 + G3 - (G1 & G2 & G3)).mean(), 6)
    2.666667
    >>> round((G1 / (G1 + G2)).cdf(0.25), 9)
    0.25
    """

    @property
    def name(self) -> str | None:
        """The name of a single branch; None if it has none, and for an expression."""
        return self._node.name if isinstance(self._node, Leaf) else None

    def copy(self) -> "Channel":
        """A new, independent variable with the same law. Sharing inside it is kept."""
        return Channel(independent_copy(self._node, "'"))

    def copies(self, n: int) -> list["Channel"]:
        """`n` new variables with this law, independent of this one and of each other."""
        n = arguments.whole("n", n, least=0)
        if n * len(postorder(self._node)) > MAX_COPIED_NODES:
            raise LimitError(
                f"For their sum write G ** n, which makes no copies: n={n} copies would make more "
                f"than {MAX_COPIED_NODES} nodes"
            )
        return [Channel(independent_copy(self._node, f"[{i + 1}]")) for i in range(n)]

    def lower(
        self,
        *,
        form: Literal["auto", "product", "polynomial"] = "auto",
        max_order: int = DEFAULT_MAX_ORDER,
    ) -> ME:
        """The one exact triple of this channel.

        The "product" form keeps the branches' structure and their accuracy. The "polynomial"
        form is the companion matrix of the reduced transform, and warns where that loses
        accuracy; "auto" takes it only where it is smaller and loses none. An order above
        `max_order` is refused before any matrix is built, and so is a law that is not ME.
        """
        arguments.one_of("form", form, FORMS)
        advice = (
            "Raise max_order if memory allows (8·order² bytes), or use the channel itself: its "
            "methods and the metrics need no large triple"
        )
        self._plan.check_order(self._plan.tree, arguments.whole("max_order", max_order), advice)
        chosen = in_form(self._laws.triple(self._plan.tree), form)
        return lowered(chosen.matrices, chosen.triple, self._node)

    def __add__(self, other: "Channel | Scalar") -> "Channel":
        return self if _is_zero(other) else _combined(_sum, self, other)

    def __radd__(self, other: "Channel | Scalar") -> "Channel":
        return self if _is_zero(other) else _combined(_sum, other, self)  # sum() starts at 0

    def __sub__(self, other: "Channel | Scalar") -> "Channel":
        return _combined(_difference, self, other)

    def __rsub__(self, other: Scalar) -> "Channel":
        return _combined(_difference, other, self)

    def __or__(self, other: "Channel | Scalar") -> "Channel":
        return _combined(_maximum, self, other)

    def __ror__(self, other: Scalar) -> "Channel":
        return _combined(_maximum, other, self)

    def __and__(self, other: "Channel | Scalar") -> "Channel":
        return _combined(_minimum, self, other)

    def __rand__(self, other: Scalar) -> "Channel":
        return _combined(_minimum, other, self)

    def __mul__(self, gain: "Channel | Scalar") -> "Channel":
        if is_real(gain):
            return Channel(Sum((self._node,), gains=(_gain(gain),)))
        return _combined(_product, self, gain)

    __rmul__ = __mul__

    def __truediv__(self, loss: "Channel | Scalar") -> "Channel":
        if is_real(loss):
            return Channel(Sum((self._node,), gains=(1 / Fraction(_gain(loss)),)))
        return _combined(_ratio, self, loss)

    def __rtruediv__(self, other: Scalar) -> "Channel":
        return _combined(_ratio, _gain(other) if is_real(other) else other, self)

    def __lt__(self, other: "Channel | Scalar") -> Event:
        return self._compared("<", other)

    def __le__(self, other: "Channel | Scalar") -> Event:
        return self._compared("<=", other)

    def __gt__(self, other: "Channel | Scalar") -> Event:
        return self._compared(">", other)

    def __ge__(self, other: "Channel | Scalar") -> Event:
        return self._compared(">=", other)

    def __pow__(self, count: int) -> "Channel":
        advice = ": G ** N is the sum of N independent copies; for a power write power(G, exponent)"
        is_float = isinstance(count, float | np.floating)
        count = arguments.whole("the N in G ** N", count, advice=advice)
        if count > LARGEST_SCALE:
            raise LimitError(f"the N in G ** N must be at most {LARGEST_SCALE:g}")
        if count == 1:
            return self.copy()
        warn_if_power_meant(self._node, count, is_float=is_float)
        return Channel(SumOfCopies((independent_copy(self._node),), count))

    def __neg__(self) -> NoReturn:
        raise TypeError("an SNR is positive, so -A is not one; a difference is written B - A")

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a Channel has no truth value: write A | B (selection) for `A or B`, and A & B "
            "(weakest hop) for `A and B`"
        )

    def _compared(self, relation: Literal["<", "<=", ">", ">="], other: object) -> Event:
        if (node := operand(other)) is None:
            return NotImplemented  # type: ignore[no-any-return]
        warn_if_modes_meet((self._node, node))
        return Event(Comparison((self._node, node), relation))


def operand(value: Any) -> Node | None:
    """The node of a channel or a number; else None, or a refusal with advice."""
    if isinstance(value, Channel):
        return value._node
    if is_real(value):
        if not abs(float(value)) <= LARGEST_SCALE:
            raise MEError(
                f"a number in an expression must be finite, up to {LARGEST_SCALE:g}; got "
                f"{describe(value)}"
            )
        return Constant(value=exact(value))
    _refuse_mistaken_operand(value)
    return None


def _refuse_mistaken_operand(value: object) -> None:
    """Say what to write in place of a thing that is often mistaken for a channel or a number."""
    if isinstance(value, ME):
        raise TypeError("an ME has no operators; make it a branch with from_triple(*triple)")
    if isinstance(value, Event):
        raise TypeError(
            f"{value} is an event, not a channel. Put each comparison in parentheses, as in "
            "(X > 1) & (Y > 1); for a value that depends on an event write where(event, a, b)"
        )
    refuse_scipy_law(value)
    if getattr(value, "ndim", 0):
        raise TypeError(
            "an expression takes one number at a time; for a sweep pass gain_db=[...] to a metric, "
            "and for many thresholds write Z.cdf(thresholds)"
        )


def exact(value: Any) -> Gain:
    """A real number as a fraction, so that terms which cancel on paper cancel here."""
    if isinstance(value, numbers.Rational) and value.denominator != 1:
        return Fraction(int(value.numerator), int(value.denominator))
    return exact_gain(float(value))


def _is_zero(value: Any) -> bool:
    return is_real(value) and bool(value == 0)


def _combined(operation: Callable[[Node, Node], Node], left: object, right: object) -> Channel:
    """An operator on two channels or numbers. Python is told if either is something else."""
    first, second = operand(left), operand(right)
    if first is None or second is None:
        return NotImplemented  # type: ignore[no-any-return]
    warn_if_modes_meet((first, second))
    return Channel(operation(first, second))


def _sum(first: Node, second: Node) -> Node:
    warn_if_repeated((first, second))
    return Sum((first, second), gains=(1, 1))


def _difference(first: Node, second: Node) -> Node:
    return Sum((first, second), gains=(1, -1))


def _maximum(first: Node, second: Node) -> Node:
    warn_if_repeated((first, second))
    return Maximum((first, second), counts=(1, 1))


def _minimum(first: Node, second: Node) -> Node:
    warn_if_repeated((first, second))
    return Minimum((first, second), counts=(1, 1))


def _product(first: Node, second: Node) -> Node:
    return Product((first, second), exponents=(1, 1))


def _ratio(first: Node, second: Node) -> Node:
    warn_if_path_loss(second)
    return Product((first, second), exponents=(1, -1))


def _gain(value: Any) -> Gain:
    if not SMALLEST_SCALE <= float(value) <= LARGEST_SCALE:
        raise MEError(
            f"a gain is a linear power ratio and must be positive ({SMALLEST_SCALE:g} to "
            f"{LARGEST_SCALE:g}), got {describe(value)}; for x dB write 10 ** (x / 10)"
        )
    return exact(value)
