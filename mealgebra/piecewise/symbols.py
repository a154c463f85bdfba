"""The positive symbols that a core's polynomials are written in, and their values at many points.

The first symbols are the atoms' coordinates. The next is the level's distance from its anchor, and
then come the numbers of a sweep. Any others are *opaque*: functions of those, but no polynomials.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.piecewise.multivariate import Polynomial

# The relative error of a sum of a few products of doubles, against the sizes of its terms.
ROUNDING = 3e-16
TIE = 8 * ROUNDING  # a sum that is so small, against its terms, is zero
# The step in ln t of a central difference, whose truncation and rounding are then both about 1e-11.
_STEP = 1e-5


@attrs.frozen
class Radical:
    """The size of a polynomial over its largest coefficient. It is used for fractional powers."""

    base: Polynomial


@attrs.frozen(eq=False)
class Computed:
    """A part of the core with too many pieces or terms to write out."""

    value: Callable[["Point"], Array]


Opaque: TypeAlias = Radical | Computed


class Symbols:
    def __init__(self, atoms: int, numbers: int = 0) -> None:
        self.atoms, self.level = range(atoms), atoms
        self.numbers = range(atoms + 1, atoms + 1 + numbers)
        self.opaque: dict[int, Opaque] = {}
        self._hidden: dict[int, frozenset[int]] = {}

    def declared(self, meaning: Opaque, atoms: Iterable[int]) -> int:
        """The symbol with this meaning, which depends on these atoms."""
        for symbol, known in self.opaque.items():
            if known == meaning:
                return symbol
        symbol = self.numbers.stop + len(self.opaque)
        self.opaque[symbol], self._hidden[symbol] = meaning, frozenset(atoms)
        return symbol

    def hidden_in(self, polynomial: Polynomial) -> frozenset[int]:
        """The atoms on which it depends through opaque symbols."""
        return frozenset().union(*(self._hidden.get(symbol, ()) for symbol in polynomial.symbols))

    def atoms_of(self, polynomial: Polynomial) -> frozenset[int]:
        return polynomial.symbols.intersection(self.atoms) | self.hidden_in(polynomial)


class Terms:
    """A polynomial in doubles, divided by `unit`: by default its largest coefficient."""

    def __init__(self, polynomial: Polynomial, unit: int | None = None) -> None:
        unit = unit or polynomial.largest
        self.listed = [
            (factor / unit, [(i, float(own)) for i, own in enumerate(monomial) if own])
            for monomial, factor in polynomial.terms.items()
        ]


class Point:
    """Values of the symbols, as arrays that broadcast. Powers are kept once they are computed."""

    def __init__(self, symbols: Symbols, given: Mapping[int, Array]) -> None:
        self.symbols, self.given = symbols, given
        self._powers = {(symbol, 1.0): values for symbol, values in given.items()}

    def __len__(self) -> int:
        return len(self.given[self.symbols.level])

    def take(self, rows: Array | slice) -> "Point":
        return Point(self.symbols, {symbol: own[rows] for symbol, own in self.given.items()})

    def where(self, symbol: int, values: Array) -> "Point":
        return Point(self.symbols, {**self.given, symbol: values})

    def sides(self, terms: Terms) -> tuple[Array, Array]:
        """The sum of the positive terms, and minus that of the negative ones."""
        plus = minus = np.zeros(())
        for factor, powers in terms.listed:
            if factor > 0:
                plus = plus + self._term(factor, powers)
            else:
                minus = minus + self._term(-factor, powers)
        return plus, minus

    def value(self, terms: Terms) -> tuple[Array, Array]:
        """The sum of the terms, and the sum of their sizes."""
        plus, minus = self.sides(terms)
        return plus - minus, plus + minus

    def slopes(self, terms: Terms, along: Iterable[int]) -> tuple[list[Array], Array, Array]:
        """t·∂p/∂t for each of some symbols t; and the value of p, and the size of its terms."""
        values = [(self._term(factor, powers), powers) for factor, powers in terms.listed]
        slopes = []
        for symbol in along:
            growth = {symbol: np.ones(())}
            slope = np.zeros(())
            for value, powers in values:
                for own, exponent in powers:
                    if own in self.symbols.opaque and own not in growth:
                        growth[own] = self._growth(own, symbol)
                    if own in growth:
                        slope = slope + exponent * growth[own] * value
            slopes.append(slope)
        total, size = sum(value for value, _ in values), sum(abs(value) for value, _ in values)
        return slopes, np.asarray(total), np.asarray(size)

    def _term(self, factor: float, powers: list[tuple[int, float]]) -> Array:
        value = np.asarray(factor)
        for power in powers:
            value = value * self._power(*power)
        return value

    def _power(self, symbol: int, exponent: float) -> Array:
        if (symbol, exponent) not in self._powers:
            found = self._opaque(symbol) if exponent == 1 else self._power(symbol, 1) ** exponent
            self._powers[symbol, exponent] = found
        return self._powers[symbol, exponent]

    def _opaque(self, symbol: int) -> Array:
        meaning = self.symbols.opaque[symbol]
        if isinstance(meaning, Radical):
            return abs(self.value(Terms(meaning.base))[0])
        return meaning.value(self)

    def _growth(self, opaque: int, symbol: int) -> Array:
        """The slope of the logarithm of an opaque symbol against that of another."""
        meaning = self.symbols.opaque[opaque]
        if isinstance(meaning, Radical):
            (slope,), value, _ = self.slopes(Terms(meaning.base), [symbol])
            return np.asarray(slope / value)
        before, after = (
            meaning.value(self.where(symbol, self.given[symbol] * np.exp(step)))
            for step in (-_STEP, _STEP)
        )
        return np.asarray(np.log(after / before) / (2 * _STEP))
