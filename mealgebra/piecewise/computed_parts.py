"""The parts of a core that are not written out, as opaque symbols whose values are computed.

A part is computed if it has too many terms, or if its kind has no formula. Where such a symbol is
in a polynomial, the roots are searched for. So the part should jump only where its operands do.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder
from mealgebra.numerics.tolerances import HUGE, TINY
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.conditions import Condition, is_positive
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra
from mealgebra.piecewise.symbols import ComputedSymbol

# The step in ln t of a central difference, whose truncation and rounding are then both about 1e-11.
_CENTRAL_STEP = 1e-5
_LACKS_VALUE, _HAS_VALUE = 2.0, 0.5  # of an indicator: any positive numbers on the two sides of 1

_Point: TypeAlias = Mapping[int, Array]  # the values of the symbols that are not opaque
_Function: TypeAlias = Callable[[_Point], Array]


@attrs.frozen
class ComputedParts:
    """The atoms' symbols are their places in `ranges`, and `numbers` gives those of a sweep."""

    algebra: RatioAlgebra
    ranges: Mapping[Node, AtomRange]
    numbers: Mapping[Node, int]

    def values(self, node: Node, point: _Point) -> dict[Node, Array]:
        """The values of a node and of all below it, in doubles, by the formula as written."""
        given = {number: point[symbol] for number, symbol in self.numbers.items()}
        for symbol, (atom, atom_range) in enumerate(self.ranges.items()):
            # An atom is left out only if its value does not matter.
            given[atom] = atom_range.value(point.get(symbol, np.ones(())))
        return values_of(postorder(node, stop=given), given)

    def as_ratio(self, node: Node, *, mended: bool) -> FactoredRatio:
        """The node in new symbols. These are positive, so a signed v is (v + 2|v|) - 2|v|.

        If it is `mended`, v is kept finite and off zero, and is 1 where it has no value. A search
        can then cross such places, which either do not count or are refused for having none.
        """

        def value(point: _Point) -> Array:
            found = self.values(node, point)[node]
            return _finite_and_not_zero(found) if mended else found

        def symbol_for(function: Callable[[Array], Array]) -> FactoredRatio:
            def size(point: _Point) -> Array:
                return np.asarray(function(value(point)))

            # On each side of zero, it is a multiple of v. So it has the log slope of that.
            if mended and node.subtracts:
                return self._new_symbol(node, size, partial(_slope_over_value, value))
            return self._new_symbol(node, size, partial(_slope_of_logarithm, size))

        if not node.subtracts:
            return symbol_for(lambda v: v)
        lifted = symbol_for(lambda v: v + 2 * abs(v))
        lift = symbol_for(lambda v: 2 * abs(v))
        return self.algebra.sum(lifted, lift.times(-1))

    def lacks_value(self, node: Node) -> Condition:
        """That a node has no value though its operands have: a symbol is above 1 just there."""

        def indicator(point: _Point) -> Array:
            values = self.values(node, point)
            lacking = np.isnan(values[node])
            for operand in node.operands:
                # An operand that has overflowed or underflowed shows nothing.
                lacking = lacking & np.isfinite(values[operand])
                if operand.positive:
                    lacking = lacking & (values[operand] > 0)
            return np.where(lacking, _LACKS_VALUE, _HAS_VALUE)

        # Its slope is asked only where it jumps, to see how well that place is known.
        symbol = self._new_symbol(node, indicator, log_slope=lambda *_: np.array(np.inf))
        return is_positive(self.algebra.sum(symbol, FactoredRatio.of(-1)))

    def _new_symbol(
        self, node: Node, value: _Function, log_slope: Callable[[_Point, int], Array]
    ) -> FactoredRatio:
        """One that depends on the atoms below a node."""
        below = set(postorder(node, stop=self.ranges))
        atoms = [
            symbol
            for symbol, (atom, atom_range) in enumerate(self.ranges.items())
            if atom in below and atom_range.varies
        ]
        meaning = ComputedSymbol(value, log_slope)
        return FactoredRatio.symbol(self.algebra.symbols.declared(meaning, atoms))


def _finite_and_not_zero(values: Array) -> Array:
    finite = np.clip(np.nan_to_num(values, nan=1.0), -HUGE, HUGE)
    return np.where(finite == 0, TINY, finite)


def _slope_of_logarithm(function: _Function, point: _Point, along: int) -> Array:
    """∂ln f/∂ln t for a positive f. It is exact for any power of t."""
    before, after = _on_both_sides(function, point, along)
    return np.asarray(np.log(after / before) / (2 * _CENTRAL_STEP))


def _slope_over_value(function: _Function, point: _Point, along: int) -> Array:
    """∂ln|f|/∂ln t, also where f passes through zero within the step."""
    before, after = _on_both_sides(function, point, along)
    return np.asarray((after - before) / (2 * _CENTRAL_STEP) / function(point))


def _on_both_sides(function: _Function, point: _Point, along: int) -> list[Array]:
    steps = (-_CENTRAL_STEP, _CENTRAL_STEP)
    return [function({**point, along: point[along] * np.exp(step)}) for step in steps]
