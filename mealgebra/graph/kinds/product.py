"""Products, ratios and powers."""

import itertools
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, gain_text, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.nodes import ANYTHING, Associative, Bounds, Node, Sign, weakest_sign
from mealgebra.graph.scaling import Degree, Scaling
from mealgebra.graph.writing import Binding, Phrase, Style, Writer

MAX_EXPONENT = 100  # that a user may write; to this power, 1e3 is at the end of the doubles


@attrs.frozen(eq=False, repr=False)
class Product(Associative):
    """The product of the operands, each to its exponent. With one operand it is a power."""

    exponents: tuple[Gain, ...]

    @property
    def factors(self) -> tuple[Gain, ...]:
        return self.exponents

    @classmethod
    def from_factors(cls, operands: tuple[Node, ...], factors: tuple[Gain, ...]) -> Node:
        return cls(operands, factors) if operands else Constant(value=1)

    @property
    def unsafe_divisors(self) -> list[Node]:
        """The divisors that are not plainly positive."""
        return [base for base, exponent in self.terms if exponent < 0 and not base.positive]

    def evaluate(self, values: Sequence[Array]) -> Array:
        total: Any = None  # rather than 1, which would cost a pass over the points
        for value, exponent in zip(values, self.exponents, strict=True):
            factor = _raised(value, abs(as_float(exponent)))
            if exponent > 0:
                total = factor if total is None else total * factor
            else:
                total = (1 if total is None else total) / factor
        # A positive divisor is zero only by underflow, and then infinity is the better answer.
        for value, (base, exponent) in zip(values, self.terms, strict=True):
            if exponent < 0 and not base.positive:
                total = np.where(value == 0, np.nan, total)
        return np.asarray(total)

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        """The extremes lie where each factor is at one of its ends, or nearest to zero."""
        total = Bounds(1.0, 1.0)
        for (low, high), (base, exponent) in zip(parts, self.terms, strict=True):
            if low < 0 and not is_natural(exponent):
                return ANYTHING
            if low == 0 and exponent < 0 and not base.positive:
                return ANYTHING
            powers = np.array([low, np.clip(0, low, high), high], float) ** as_float(exponent)
            # An infinite end is never reached, so zero times it is zero.
            corners = [x * y if x and y else 0.0 for x, y in itertools.product(total, powers)]
            total = Bounds(min(corners), max(corners))
        return total

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def may_lack_value(self) -> bool:
        takes_signed_root = any(base.subtracts and exponent % 1 for base, exponent in self.terms)
        return takes_signed_root or bool(self.unsafe_divisors)

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return product_may_hold_mass(self.operands, with_mass)

    def degree(self, scaling: Scaling[Degree]) -> Degree:
        return scaling.product(self.terms)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        style = writer.style
        above = [place for place, exponent in enumerate(self.exponents) if exponent > 0]
        below = [place for place, exponent in enumerate(self.exponents) if exponent < 0]
        stacked = style.stacks_ratios and bool(below)

        def side(places: list[int]) -> str:
            alone = stacked and len(places) == 1  # the fraction's bar groups it
            factors = [self._factor_text(i, parts[i], style, alone=alone) for i in places]
            return writer.join(style.product, factors or ["1"])

        if not below:
            return Phrase(side(above), Binding.PRODUCT if len(above) > 1 else Binding.CLOSED)
        divisor = f"({side(below)})" if len(below) > 1 and not stacked else side(below)
        return Phrase(style.ratio.format(side(above), divisor), Binding.PRODUCT)

    def _factor_text(self, place: int, part: Phrase, style: Style, *, alone: bool) -> str:
        """One operand to the size of its exponent."""
        size = magnitude(self.exponents[place])
        if size == Fraction(1, 2):
            return style.root.format(part.text)
        if size != 1:
            base = part.within(Binding.CLOSED) if style.stacks_ratios else part.text
            return style.exponent.format(base, gain_text(size))
        if alone:
            return part.text
        leads = place == 0 and self.exponents[0] > 0  # 2*A * B reads from the left
        return part.within(Binding.GAIN if leads else Binding.CLOSED)

    def log_slopes(self, parts: Sequence[Bounds]) -> Bounds:
        return Sum(self.operands, self.exponents).bounds(parts)  # its logarithm is that sum


def is_natural(exponent: Gain) -> bool:
    """Whether it is one of 1, 2, 3 ..., so that any base has that power."""
    return exponent > 0 and exponent % 1 == 0


def product_may_hold_mass(factors: Sequence[Node], with_mass: Container[Node]) -> bool:
    """It may if all the factors may, or if one may be zero, which silences the others."""
    if all(factor in with_mass for factor in factors):
        return True
    return any(factor in with_mass and not factor.positive for factor in factors)


def _raised(value: Array, exponent: float) -> Array:
    if exponent == 1:
        return value
    return np.sqrt(value) if exponent == 1 / 2 else value**exponent
