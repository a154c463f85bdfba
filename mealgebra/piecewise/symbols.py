"""The positive symbols that a core's polynomials are written in, and their values at many points.

The first symbols are the atoms' coordinates. The next is the level's distance from its anchor, and
then come the numbers of a sweep. Any others are *opaque*: functions of those, but no polynomials.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.piecewise.multivariate import Polynomial, powers_in

# The error of a sum of a few products of doubles, against the sum of their sizes.
TERM_ROUNDING = 3e-16
# A sum that is so small against the sizes of its terms counts as zero.
CANCELLED_SHARE = 8 * TERM_ROUNDING

_Powers: TypeAlias = list[tuple[int, float]]  # the symbols of a term, each with its exponent


@attrs.frozen
class Radical:
    """The size of a polynomial over its largest coefficient. It is used for fractional powers."""

    base: Polynomial


@attrs.frozen(eq=False)
class ComputedSymbol:
    """A part that is not written out. Its functions take the symbols that are not opaque."""

    value: Callable[[Mapping[int, Array]], Array]
    # ∂ln value/∂ln t, for the symbol t that is named.
    log_slope: Callable[[Mapping[int, Array], int], Array]


Opaque: TypeAlias = Radical | ComputedSymbol


class Symbols:
    """Opaque symbols are added while a core is written out. Questions about it add none."""

    def __init__(self, atoms: int, numbers: int = 0) -> None:
        self.atoms = range(atoms)
        self.level = atoms
        self.numbers = range(self.level + 1, self.level + 1 + numbers)
        self.opaque: dict[int, Opaque] = {}
        self._atoms_within: dict[int, frozenset[int]] = {}

    def declared(self, meaning: Opaque, atoms: Iterable[int]) -> int:
        """The symbol with this meaning, which depends on these atoms."""
        for symbol, known in self.opaque.items():
            if known == meaning:
                return symbol
        symbol = self.numbers.stop + len(self.opaque)
        self.opaque[symbol] = meaning
        self._atoms_within[symbol] = frozenset(atoms)
        return symbol

    def hidden_in(self, polynomial: Polynomial) -> frozenset[int]:
        """The atoms on which it depends through opaque symbols."""
        each = (self._atoms_within.get(symbol, ()) for symbol in polynomial.symbols)
        return frozenset().union(*each)

    def atoms_of(self, polynomial: Polynomial) -> frozenset[int]:
        return polynomial.symbols.intersection(self.atoms) | self.hidden_in(polynomial)


class RoundedPolynomial:
    """A polynomial in doubles, divided by `unit`: by default its largest coefficient."""

    def __init__(self, polynomial: Polynomial, unit: Gain | None = None) -> None:
        if unit is None:
            unit = polynomial.largest
        self.terms: list[tuple[float, _Powers]] = []
        for monomial, coefficient in polynomial.terms.items():
            powers = [(symbol, float(exponent)) for symbol, exponent in powers_in(monomial)]
            self.terms.append((float(coefficient / unit), powers))


class SumOfTerms(NamedTuple):
    value: Array
    size: Array  # the sum of the terms' sizes, to which the rounding of the value is proportional


class PolynomialSlopes(NamedTuple):
    slopes: list[Array]  # t·∂p/∂t, for each symbol t that was asked for
    value: Array
    size: Array


class SymbolValues:
    """Many points: the values of the symbols, as arrays that broadcast.

    One is made for each step of an integral, and keeps the powers that it has computed in a plain
    dict, which is quicker to set up than a memoised function.
    """

    def __init__(self, symbols: Symbols, given: Mapping[int, Array]) -> None:
        self.symbols = symbols
        self.given = given
        self._powers = {(symbol, 1.0): values for symbol, values in given.items()}

    def __len__(self) -> int:
        return len(self.given[self.symbols.level])

    def take(self, rows: Array | slice) -> "SymbolValues":
        """Some of the points."""
        taken = {symbol: values[rows] for symbol, values in self.given.items()}
        return SymbolValues(self.symbols, taken)

    def where(self, symbol: int, values: Array) -> "SymbolValues":
        """The points with these values for one symbol."""
        return SymbolValues(self.symbols, {**self.given, symbol: values})

    def sides(self, polynomial: RoundedPolynomial) -> tuple[Array, Array]:
        """The sum of the positive terms, and minus that of the negative ones."""
        plus = minus = np.zeros(())
        for coefficient, powers in polynomial.terms:
            if coefficient > 0:
                plus = plus + self._term(coefficient, powers)
            else:
                minus = minus + self._term(-coefficient, powers)
        return plus, minus

    def value(self, polynomial: RoundedPolynomial) -> SumOfTerms:
        plus, minus = self.sides(polynomial)
        return SumOfTerms(plus - minus, plus + minus)

    def slopes(self, polynomial: RoundedPolynomial, along: Iterable[int]) -> PolynomialSlopes:
        terms = [self._term(coefficient, powers) for coefficient, powers in polynomial.terms]
        return PolynomialSlopes(
            [self._slope(polynomial, terms, symbol) for symbol in along],
            value=np.asarray(sum(terms)),
            size=np.asarray(sum(abs(term) for term in terms)),
        )

    def _slope(self, polynomial: RoundedPolynomial, terms: list[Array], along: int) -> Array:
        """t·∂p/∂t = Σ term · exponent of s · ∂ln s/∂ln t, over all terms and their symbols s."""
        log_slopes = {along: np.ones(())}
        slope = np.zeros(())
        for term, (_, powers) in zip(terms, polynomial.terms, strict=True):
            for symbol, exponent in powers:
                if symbol in self.symbols.opaque and symbol not in log_slopes:
                    log_slopes[symbol] = self._log_slope(symbol, along)
                if symbol in log_slopes:
                    slope = slope + exponent * log_slopes[symbol] * term
        return slope

    def _log_slope(self, opaque: int, along: int) -> Array:
        """The slope of the logarithm of an opaque symbol against that of another symbol."""
        meaning = self.symbols.opaque[opaque]
        if isinstance(meaning, Radical):
            (slope,), value, _ = self.slopes(RoundedPolynomial(meaning.base), [along])
            return np.asarray(slope / value)
        return meaning.log_slope(self.given, along)

    def _term(self, coefficient: float, powers: _Powers) -> Array:
        value = np.asarray(coefficient)
        for symbol, exponent in powers:
            value = value * self._power(symbol, exponent)
        return value

    def _power(self, symbol: int, exponent: float) -> Array:
        key = symbol, exponent
        if key not in self._powers:
            if exponent == 1:  # only an opaque symbol is not there from the start
                self._powers[key] = self._opaque_value(symbol)
            else:
                self._powers[key] = self._power(symbol, 1) ** exponent
        return self._powers[key]

    def _opaque_value(self, symbol: int) -> Array:
        meaning = self.symbols.opaque[symbol]
        if isinstance(meaning, Radical):
            return abs(self.value(RoundedPolynomial(meaning.base)).value)
        return meaning.value(self.given)
