"""A node as a gain times powers of other nodes. Only what is plainly positive may cancel."""

import math
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import NamedTuple

from mealgebra.errors import LimitError
from mealgebra.graph.gains import Gain, as_float, exact_gain, gain_text, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product, is_natural
from mealgebra.graph.nodes import Node, Term

_EXACT_BITS = 40_000  # enough for any one gain to the largest exponent; powers of powers need more
_MAX_DECADES = 300  # within which a double keeps all its digits


class Factored(NamedTuple):
    """gain · Π factor^exponent."""

    gain: Gain
    exponents: dict[Node, Gain]  # by factor

    def without(self, factors: Container[Node]) -> "Factored":
        kept = {factor: own for factor, own in self.exponents.items() if factor not in factors}
        return Factored(self.gain, kept)

    def as_node(self) -> Node:
        return scaled_product(self.gain, list(self.exponents.items()))


def factored(node: Node, used_once: set[Node]) -> Factored:
    """Opens products and gains to any depth. Those that are used elsewhere stay whole."""
    gain: Gain = 1
    exponents: dict[Node, Gain] = {}
    pending: list[Term] = [(node, 1)]
    while pending:
        part, power = pending.pop()
        opens = (part is node or part in used_once) and (part.positive or is_natural(power))
        if isinstance(part, Constant) and part.value > 0:
            gain *= _gain_to_power(part.value, power)
        elif opens and isinstance(part, Product):
            pending += [(base, power * exponent) for base, exponent in reversed(part.terms)]
        elif opens and isinstance(part, Sum) and len(part.gains) == 1 and part.gains[0] > 0:
            gain *= _gain_to_power(part.gains[0], power)
            pending.append((part.operands[0], power))
        elif part not in exponents or _powers_add(part, exponents[part], power):
            exponents[part] = exponents.get(part, 0) + power
        else:
            return Factored(1, {node: 1})
    return Factored(gain, {part: power for part, power in exponents.items() if power})


def scaled_product(gain: Gain, factors: Sequence[Term]) -> Node:
    """The plainest node for a gain times these powers."""
    product = Product.of(factors)
    if isinstance(product, Constant) and product.value == 1:
        return Constant(value=gain)
    return Sum.of([(product, gain)])


def _powers_add(base: Node, first: Gain, second: Gain) -> bool:
    """Whether X^a · X^b = X^(a + b) everywhere. It is not so for X / X, where X is zero."""
    return base.positive or (is_natural(first) and is_natural(second))


def _gain_to_power(base: Gain, exponent: Gain) -> Gain:
    """A power of a positive gain: exact if it is whole and of moderate length, or else rounded."""
    bits = max(base.as_integer_ratio()).bit_length()
    if exponent % 1 == 0 and bits * magnitude(exponent) <= _EXACT_BITS:
        return Fraction(base) ** int(exponent)
    decades = math.log10(base.numerator) - math.log10(base.denominator)
    if abs(decades) * max(1, as_float(magnitude(exponent))) > _MAX_DECADES:
        raise LimitError(
            f"Rescale the model, so that its gains are nearer 1: a gain of about 1e{decades:.0f} "
            f"to the power {gain_text(exponent)} is outside the range of doubles"
        )
    return exact_gain(as_float(base) ** as_float(exponent))
