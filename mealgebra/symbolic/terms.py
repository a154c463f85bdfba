"""Sums of c·exp(-b)·z^n·exp(-az), with a mass at zero, in exact arithmetic."""

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from mealgebra.laws.compound import repeated
from mealgebra.symbolic.coefficients import Field, Poly, Ratio, total

MASS = -1  # in place of a power of z


class Key(NamedTuple):
    """a, n and b. The offset b comes from the probability of an event."""

    rate: Poly
    power: int
    offset: Poly


class Terms:
    """A density, a cdf, or with no z in it a probability."""

    def __init__(self, field: Field, terms: Iterable[tuple[Key, Ratio]]) -> None:
        groups: dict[Key, list[Ratio]] = {}
        for key, ratio in terms:
            field.spend(24)
            groups.setdefault(key, []).append(ratio)
        sums = ((key, total(field, group)) for key, group in groups.items())
        self.field, self.terms = field, {key: ratio for key, ratio in sums if ratio.above}

    @classmethod
    def one(cls, field: Field, power: int = 0, rate: Poly | None = None) -> "Terms":
        """z^power·exp(-rate·z); or, for the power MASS, all of the mass at zero."""
        zero = field.ring.zero
        return cls(field, [(Key(zero if rate is None else rate, power, zero), field.ratio(1))])

    @classmethod
    def sum(cls, field: Field, parts: Iterable["Terms"]) -> "Terms":
        return cls(field, itertools.chain.from_iterable(parts))

    def __iter__(self) -> Iterator[tuple[Key, Ratio]]:
        return iter(self.terms.items())

    def times(self, factor: "Ratio | Poly | Fraction | int") -> "Terms":
        return Terms(self.field, ((key, ratio * factor) for key, ratio in self))

    def complement(self) -> "Terms":
        return Terms.sum(self.field, [Terms.one(self.field), self.times(-1)])

    def __mul__(self, other: "Terms") -> "Terms":
        """Point by point. A mass may only be multiplied by a probability."""
        pairs = itertools.product(self, other)
        products = (
            (Key(a.rate + b.rate, a.power + b.power, a.offset + b.offset), x * y)
            for (a, x), (b, y) in pairs
        )
        return Terms(self.field, products)

    def __pow__(self, count: int) -> "Terms":
        return repeated(self, count, Terms.__mul__)

    def scaled(self, gain: Fraction) -> "Terms":
        """The density of the variable times a gain."""
        inverse = self.field.number(1 / gain)
        terms = (
            (key._replace(rate=key.rate * inverse), ratio * gain ** -(key.power + 1))
            for key, ratio in self
        )
        return Terms(self.field, terms)

    def survival(self) -> "Terms":
        """The integral of a density from z up."""
        terms = (
            (
                key._replace(power=n),
                ratio.over(key.rate, key.power - n + 1) * math.perm(key.power, key.power - n),
            )
            for key, ratio in self
            for n in range(key.power + 1)
        )
        return Terms(self.field, terms)

    def derivative(self) -> "Terms":
        """That of a function which is zero below zero, so with its jump there as a mass."""
        zero = self.field.ring.zero

        def terms() -> Iterator[tuple[Key, Ratio]]:
            for key, ratio in self:
                yield key, ratio * -key.rate
                lower = Key(key.rate if key.power else zero, key.power - 1, key.offset)
                yield lower, ratio * max(key.power, 1)

        return Terms(self.field, terms())

    def at(self, z: Fraction) -> "Terms":
        zero, point = self.field.ring.zero, self.field.number(z)
        terms = (
            (Key(zero, 0, key.offset + key.rate * point), ratio * z**key.power)
            for key, ratio in self
        )
        return Terms(self.field, terms)

    def convolved(self, other: "Terms") -> "Terms":
        """The density of a sum."""

        def terms() -> Iterator[tuple[Key, Ratio]]:
            for (a, x), (b, y) in itertools.product(self, other):
                offset, product = a.offset + b.offset, x * y
                if MASS in (a.power, b.power):
                    yield Key(a.rate + b.rate, a.power + b.power + 1, offset), product
                    continue
                product *= math.factorial(a.power) * math.factorial(b.power)
                if a.rate == b.rate:
                    power = a.power + b.power + 1
                    yield Key(a.rate, power, offset), product * Fraction(1, math.factorial(power))
                    continue
                for own, far in ((a, b), (b, a)):  # the partial fractions at each pole
                    for j in range(own.power + 1):
                        count = (-1) ** j * math.comb(far.power + j, j)
                        share = product * Fraction(count, math.factorial(own.power - j))
                        share = share.over(far.rate - own.rate, far.power + j + 1)
                        yield Key(own.rate, own.power - j, offset), share

        return Terms(self.field, terms())

    def transform(self, s: Poly, moment: int = 0) -> "Terms":
        """The integral of z^moment·exp(-sz) times a density."""
        zero = self.field.ring.zero

        def terms() -> Iterator[tuple[Key, Ratio]]:
            for key, ratio in self:
                if key.power != MASS:
                    power = key.power + moment
                    share = (ratio * math.factorial(power)).over(key.rate + s, power + 1)
                    yield Key(zero, 0, key.offset), share
                elif not moment:
                    yield Key(zero, 0, key.offset), ratio

        return Terms(self.field, terms())
