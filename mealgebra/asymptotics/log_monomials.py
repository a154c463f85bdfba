"""Products of powers whose coefficient is kept as a logarithm, so that it cannot overflow."""

import math
from collections.abc import Mapping

import attrs

from mealgebra.asymptotics.skeleton_nodes import Atom, GainPower
from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node, Term


@attrs.frozen
class Monomial:
    """exp(log_coefficient) · g^power · Π factor^exponent.

    A coefficient of infinity stands for a constant as large as one likes, and one of zero for a
    constant as small.
    """

    log_coefficient: float = 0.0
    power: Gain = 0
    factors: Mapping[Node, Gain] = attrs.field(factory=dict)

    def times(self, other: "Monomial", exponent: Gain = 1) -> "Monomial":
        """This one times a power of the other."""
        factors = dict(self.factors)
        for factor, own_exponent in other.factors.items():
            factors[factor] = factors.get(factor, 0) + exponent * own_exponent
        return Monomial(
            self.log_coefficient + float(exponent) * other.log_coefficient,
            self.power + exponent * other.power,
            {factor: total for factor, total in factors.items() if total},
        )

    def over(self, other: "Monomial") -> "Monomial":
        return self.times(other, exponent=-1)

    def raised(self, exponent: Gain) -> "Monomial":
        return Monomial().times(self, exponent)

    def scaled(self, log_factor: float) -> "Monomial":
        return Monomial(self.log_coefficient + log_factor, self.power, self.factors)

    @property
    def is_number(self) -> bool:
        """Whether it is one positive number at all gains."""
        return not (self.factors or self.power or math.isinf(self.log_coefficient))

    @property
    def compounds(self) -> list[Term]:
        """The factors that are operations, with their exponents."""
        return [
            (factor, exponent)
            for factor, exponent in self.factors.items()
            if not isinstance(factor, Atom | GainPower)
        ]


def logarithm(number: Gain) -> float:
    """Of a positive fraction, also beyond the range of doubles."""
    return math.log(number.numerator) - math.log(number.denominator)


def monomial(node: Node) -> Monomial:
    """A positive node as a product. Only numbers, gains and products are taken apart."""
    match node:
        case GainPower(exact=True):
            return Monomial(power=node.power)
        case GainPower():  # as a factor, it stands for its ratio to g^power
            return Monomial(power=node.power, factors={node: 1})
        case Constant():
            return Monomial(logarithm(node.value))
        case Sum(operands=(operand,), gains=(gain,)):
            return monomial(operand).scaled(logarithm(gain))
        case Product():
            product = Monomial()
            for operand, exponent in node.terms:
                product = product.times(monomial(operand), exponent)
            return product
    return Monomial(factors={node: 1})
