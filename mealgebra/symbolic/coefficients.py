"""Exact coefficients: polynomials in the branches' rates, over products of linear forms.

No other denominator arises, so sums need no greatest common divisor, which is what makes SymPy's
own rational functions slow.
"""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

import attrs

from mealgebra.laws.pairing import balanced
from mealgebra.symbolic.rate_ring import Poly, RateRing


@attrs.frozen(eq=False)
class Coefficient:
    """numerator / Π form^power. The `denominator` maps each monic linear form to its power."""

    ring: RateRing
    numerator: Poly
    denominator: Counter[Poly] = attrs.field(factory=Counter)

    @classmethod
    def of(cls, ring: RateRing, value: Fraction | int) -> "Coefficient":
        return cls(ring, ring.number(value))

    @classmethod
    def sum(cls, ring: RateRing, parts: Iterable["Coefficient"]) -> "Coefficient":
        """They are added in pairs, so that denominators grow slowly."""
        nonzero = [part for part in parts if part.numerator]
        return balanced(nonzero, cls.__add__) if nonzero else cls.of(ring, 0)

    def __add__(self, other: "Coefficient") -> "Coefficient":
        common = self.denominator | other.denominator  # the higher power of each form
        first, second = self._numerator_over(common), other._numerator_over(common)
        self.ring.budget.add(terms=len(first) + len(second), forms=len(common))
        return Coefficient(self.ring, first + second, common).reduced()

    def _numerator_over(self, common: Counter[Poly]) -> Poly:
        numerator = self.numerator
        for form in (common - self.denominator).elements():
            numerator = self.ring.product(numerator, form)
        return numerator

    def __mul__(self, other: "Coefficient | Poly | Fraction | int") -> "Coefficient":
        denominator = self.denominator
        if isinstance(other, Coefficient):
            factor = other.numerator
            if other.denominator:
                denominator = denominator + other.denominator  # the powers add
        elif isinstance(other, Fraction | int):
            factor = self.ring.number(other)
        else:
            factor = other
        return Coefficient(self.ring, self.ring.product(self.numerator, factor), denominator)

    def over(self, form: Poly, power: int = 1) -> "Coefficient":
        """This, divided by a power of a linear form. Its leading number goes to the numerator."""
        denominator = self.denominator
        if not form.is_ground:
            denominator = denominator + Counter({form.monic(): power})
        scale = self.ring.polynomials((self.ring.numbers.one / form.LC) ** power)
        return Coefficient(self.ring, self.ring.product(self.numerator, scale), denominator)

    def reduced(self) -> "Coefficient":
        """Without the factors that cancel."""
        if not self.numerator:
            return Coefficient(self.ring, self.numerator)
        numerator = self.numerator
        denominator = Counter[Poly]()
        for form, power in self.denominator.items():
            while power > 0:
                quotient = self.ring.quotient(numerator, form)
                if quotient is None:
                    denominator[form] = power
                    break
                numerator = quotient
                power -= 1
        return Coefficient(self.ring, numerator, denominator)
