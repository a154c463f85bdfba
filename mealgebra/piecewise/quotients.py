"""A ratio of two polynomials that are multiplied out. No common factor is looked for.

It shares its polynomials and the formulas of the kinds with `FactoredRatio`, but not the
cancelling, which only an integral needs. On 2,900 random events of three branches, to decide in
factors whether they are linear took six times as long. It also gave 7 % of them another route: 205
became linear by cancelling, and one ceased to be.
"""

import functools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.graph.gains import Gain, exact_gain, magnitude
from mealgebra.graph.nodes import Node
from mealgebra.piecewise.kind_formulas import written
from mealgebra.piecewise.multivariate import UNIT_POLYNOMIAL, Exponents, Polynomial, powers_in
from mealgebra.piecewise.operations import NoSuchOperation, NotWritten, Operations

# Of one product, before like terms are joined. A formula that has more is given up, and its user
# takes a route that needs no polynomial.
_MAX_MULTIPLIED_OUT = 400


def multiplied(a: Polynomial, b: Polynomial) -> Polynomial:
    return a.product(b, max_pairs=_MAX_MULTIPLIED_OUT)


class Quotient(NamedTuple):
    above: Polynomial
    below: Polynomial = UNIT_POLYNOMIAL

    def scaled(self, gain: Gain) -> "Quotient":
        return Quotient(self.above.times(gain), self.below)

    def inverse(self) -> "Quotient":
        return Quotient(self.below, self.above)

    def times(self, other: "Quotient") -> "Quotient":
        return Quotient(multiplied(self.above, other.above), multiplied(self.below, other.below))

    def plus(self, other: "Quotient") -> "Quotient":
        first, second, below = self.over_one_denominator(other)
        return Quotient(first + second, below)

    def over_one_denominator(self, other: "Quotient") -> tuple[Polynomial, Polynomial, Polynomial]:
        """The numerator of each, and the denominator that they then have in common."""
        if self.below == other.below:
            return self.above, other.above, self.below
        return (
            multiplied(self.above, other.below),
            multiplied(other.above, self.below),
            multiplied(self.below, other.below),
        )


class MultiplyingOut(Operations[Quotient]):
    """Writes one expression as a quotient. Its symbols are nodes, numbered as they are met."""

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._symbols: dict[Node, int] = {}

    def quotient_of(self, order: Sequence[Node], given: Mapping[Node, Quotient]) -> Quotient:
        """The last of these nodes, in postorder. It raises `NotWritten` if that cannot be had.

        A node that is no ratio of its operands becomes a symbol, if it is positive as symbols are.
        """
        found = dict(given)
        for node in order:
            if node in found:
                continue
            try:
                found[node] = written(node, [found[operand] for operand in node.operands], self)
            except NoSuchOperation:
                if not node.positive:
                    raise
                found[node] = self.symbol(node)
        return found[order[-1]]

    def symbol(self, node: Node, exponent: Gain = 1) -> Quotient:
        """A power of a node that is not looked into."""
        if node not in self._symbols:
            self._symbols[node] = len(self._nodes)
            self._nodes.append(node)
        return Quotient(Polynomial.symbol(self._symbols[node], exponent))

    def factors_of(self, monomial: Exponents) -> dict[Node, Gain]:
        """The nodes in a monomial, each with its exponent."""
        return {self._nodes[symbol]: exponent for symbol, exponent in powers_in(monomial)}

    def number(self, number: Gain) -> Quotient:
        return Quotient(Polynomial.constant(number))

    def scaled(self, value: Quotient, gain: Gain) -> Quotient:
        return value.scaled(gain)

    def sum(self, a: Quotient, b: Quotient) -> Quotient:
        return a.plus(b)

    def product(self, a: Quotient, b: Quotient) -> Quotient:
        return a.times(b)

    def relayed(self, a: Quotient, b: Quotient) -> Quotient:
        """For a = p/q and b = r/s, it is p·r / (p·s + r·q + q·s)."""
        (p, q), (r, s) = a, b
        return Quotient(multiplied(p, r), multiplied(p, s) + multiplied(r, q) + multiplied(q, s))

    def power(self, value: Quotient, exponent: Gain, base: Node | None = None) -> Quotient:
        """A monomial has any power, and a sum its whole ones. Any other is that of a symbol."""
        if not value.above:
            if exponent < 0:
                raise NotWritten
            return value
        if len(value.above) == 1 and value.above.sign > 0 and value.below == UNIT_POLYNOMIAL:
            return Quotient(_monomial_raised(value.above, exponent))
        count = magnitude(exponent)
        if count % 1 == 0 and count < _MAX_MULTIPLIED_OUT:
            factor = value if exponent > 0 else value.inverse()
            return functools.reduce(Quotient.times, [factor] * int(count))
        if base is None or not base.positive:
            raise NotWritten
        return self.symbol(base, exponent)


def _monomial_raised(term: Polynomial, exponent: Gain) -> Polynomial:
    """A fractional power of the coefficient is rounded to a double."""
    ((monomial, coefficient),) = term.terms.items()
    exponents = tuple(power * exponent if power else 0 for power in monomial)
    if exponent % 1 == 0:
        return Polynomial({exponents: Fraction(coefficient) ** int(exponent)})
    try:
        return Polynomial({exponents: exact_gain(float(coefficient) ** float(exponent))})
    except OverflowError:
        raise NotWritten from None
