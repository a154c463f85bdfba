"""Exact coefficients: polynomials in the branches' rates, over products of linear forms.

No other denominator arises, so sums need no greatest common divisor, which is what makes SymPy's
own rational functions slow.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import attrs
import sympy

from mealgebra.errors import MEError
from mealgebra.planning.effort import TooLarge

# An element of SymPy's sparse ring. A rate is one of degree 1 or less.
Poly: TypeAlias = Any
Expr: TypeAlias = Any

_BUDGET = 850_000  # products of two short numbers, and the like
_FACTORED_UP_TO = 40  # terms of a numerator


def rational(value: float | Fraction, tolerance: float = 2e-15) -> Fraction:
    """The plainest fraction or decimal that this number may be the rounding of."""
    number = float(value)
    if not isinstance(value, float) and max(abs(value.numerator), value.denominator) < 10**12:
        return Fraction(value)
    tries = [Fraction(f"{number:.{digits}g}") for digits in range(1, 18)]
    tries.append(Fraction(number).limit_denominator(10**6))
    close = (x for x in tries if abs(x - Fraction(number)) <= tolerance * abs(number))
    return min(
        close, key=lambda x: len(str(x.numerator).strip("0") + str(x.denominator).strip("0"))
    )


class Field:
    """The variables are the reciprocals of the `means`, and s. The `roots` join the rationals."""

    def __init__(self, means: Sequence[Expr], roots: Sequence[Expr]) -> None:
        self.means, self.is_complex = means, any(not root.is_real for root in roots)
        self.domain = sympy.QQ.algebraic_field(*roots) if roots else sympy.QQ
        names = [sympy.Dummy(positive=True) for _ in range(len(means) + 1)]
        self.ring, *self.rates, self.s = sympy.ring(names, self.domain)
        self._checked: set[Poly] = set()
        self._left, self._cost = _BUDGET, 6 ** len(roots)

    def spend(self, steps: int) -> None:
        self._left -= steps * self._cost
        if self._left < 0:
            raise TooLarge("it has too many terms")

    def number(self, value: Fraction | int | Expr) -> Poly:
        if isinstance(value, Fraction | int):
            return self.ring(self.domain.convert(sympy.QQ(value.numerator, value.denominator)))
        return self.ring(self.domain.from_sympy(value))

    def ratio(self, value: Fraction | int) -> "Ratio":
        return Ratio(self, self.number(value))

    def product(self, a: Poly, b: Poly) -> Poly:
        digits = 0
        if self._cost == 1 and a and b:
            first, second = next(iter(a.values())), next(iter(b.values()))
            digits = sum(
                x.numerator.bit_length() + x.denominator.bit_length() for x in (first, second)
            )
        self.spend(4 + len(a) * len(b) * (2 + (digits // 400) ** 2))
        return a * b

    def plain(self, poly: Poly) -> Expr:
        """A rate, written with the reciprocals of the means."""
        return poly.as_expr(*(1 / mean for mean in self.means), sympy.Symbol("s"))

    def printed(self, ratio: "Ratio") -> Expr:
        """A product of factors, each a polynomial in the means with whole coefficients."""
        ratio = ratio.reduced()
        self.spend(150 * (len(ratio.above) + len(ratio.below)))
        for form in set(ratio.below) - self._checked:
            self._check_apart(form)
        factors = [(form, -power) for form, power in ratio.below.items()]
        if 1 < len(ratio.above) <= _FACTORED_UP_TO and self._cost == 1 and len(self.means) < 6:
            self.spend(40 * len(ratio.above) ** 2)
            content, found = ratio.above.factor_list()
            factors += [(self.ring(content), 1), *found]
        else:
            factors.append((ratio.above, 1))
        parts = [part**power for poly, power in factors for part in self._cleared(poly)]
        return sympy.Mul(*parts)

    def _check_apart(self, form: Poly) -> None:
        """Means that are expressions may be tied together in ways that the ring does not know."""
        self._checked.add(form)
        if not all(mean.is_Symbol for mean in self.means) and sympy.cancel(self.plain(form)) == 0:
            raise MEError(
                "Give each branch a symbol of its own, and take the limit: these means make two "
                "poles equal that are written differently"
            )

    def _cleared(self, poly: Poly) -> list[Expr]:
        """A number, powers of the means, and a polynomial in them, whose product is this one."""
        if not poly:
            return [sympy.S.Zero]
        degrees = poly.degrees()[:-1]
        flipped = self.ring(
            {
                (*(d - n for d, n in zip(degrees, powers, strict=False)), powers[-1]): value
                for powers, value in poly.items()
            }
        )
        content = self.domain.one
        if self._cost == 1:
            content, flipped = flipped.primitive()
            content, flipped = (content, flipped) if flipped.LC > 0 else (-content, -flipped)
        scales = [mean**-degree for mean, degree in zip(self.means, degrees, strict=True)]
        body = flipped.as_expr(*self.means, sympy.Symbol("s"))
        return [self.domain.to_sympy(content), *scales, body]


@attrs.frozen(eq=False)
class Ratio:
    """`below` maps each monic linear form to its power."""

    field: Field
    above: Poly
    below: Counter[Poly] = attrs.field(factory=Counter)

    def __mul__(self, other: "Ratio | Poly | Fraction | int") -> "Ratio":
        if isinstance(other, Ratio):
            below = self.below + other.below if other.below else self.below
            return Ratio(self.field, self.field.product(self.above, other.above), below)
        factor = self.field.number(other) if isinstance(other, Fraction | int) else other
        return Ratio(self.field, self.field.product(self.above, factor), self.below)

    def over(self, form: Poly, power: int = 1) -> "Ratio":
        """This, divided by a power of a linear form."""
        below = self.below if form.is_ground else self.below + Counter({form.monic(): power})
        inverse = self.field.domain.one / form.LC
        return Ratio(
            self.field, self.field.product(self.above, self.field.ring(inverse**power)), below
        )

    def reduced(self) -> "Ratio":
        """Without the factors that cancel."""
        above, below = self.above, Counter[Poly]()
        for form, power in self.below.items() if above else ():
            while power and len(above) >= len(form) and _vanishes_with(above, form, self.field):
                if (quotient := _divided(above, form, self.field)) is None:
                    break
                above, power = quotient, power - 1
            below[form] = power
        return Ratio(self.field, above, +below)


def total(field: Field, ratios: Iterable[Ratio]) -> Ratio:
    """The sum, added in pairs so that denominators grow slowly."""
    parts = [ratio for ratio in ratios if ratio.above]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts = [_plus(a, b) for a, b in pairs] + parts[-1:] * (len(parts) % 2)
    return parts[0] if parts else field.ratio(0)


def _plus(a: Ratio, b: Ratio) -> Ratio:
    field, below = a.field, a.below | b.below
    sides = []
    for side in (a, b):
        above = side.above
        for form in (below - side.below).elements():
            above = field.product(above, form)
        sides.append(above)
    field.spend(6 + len(sides[0]) + len(sides[1]) + 2 * len(below))
    return Ratio(field, sides[0] + sides[1], below).reduced()


def _divided(poly: Poly, form: Poly, field: Field) -> Poly | None:
    """The exact quotient by a monic linear form, if there is one. SymPy's takes quadratic time."""
    lead = form.LM.index(1)
    variable, layers = field.ring.gens[lead], dict[int, dict[tuple[int, ...], Any]]()
    for powers, value in poly.items():
        layers.setdefault(powers[lead], {})[(*powers[:lead], 0, *powers[lead + 1 :])] = value
    root, carried = variable - form, field.ring.zero
    quotient: dict[tuple[int, ...], Any] = {}
    for k in range(max(layers), -1, -1):
        carried = field.product(carried, root) + field.ring.zero.new(layers.get(k, {}))
        quotient |= {(*x[:lead], k - 1, *x[lead + 1 :]): value for x, value in carried.items()}
    return None if carried else field.ring.zero.new(quotient)


def _vanishes_with(poly: Poly, form: Poly, field: Field) -> bool:
    """A quick test that a division may be exact: at one zero of the form, modulo a prime."""
    if field.domain != sympy.QQ:
        return True
    field.spend(8 + 2 * len(poly))
    prime, lead = 2**31 - 1, form.LM.index(1)
    point = [pow(7, 11 + 13 * i * i, prime) * (i != lead) for i in range(len(form.LM))]

    def value(own: Poly) -> int:
        unit = math.lcm(*(x.denominator for x in own.values()))
        terms = (
            x.numerator * (unit // x.denominator) * math.prod(map(pow, point, powers))
            for powers, x in own.items()
        )
        return int(sum(terms) * pow(unit, -1, prime) % prime)

    point[lead] = -value(form)
    return not value(poly)
