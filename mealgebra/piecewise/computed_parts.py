"""The parts of a core that are not written out, as opaque symbols whose values are computed.

A part is computed if it has too many terms, or if its kind has no formula. Where such a symbol is
in a polynomial, the roots are searched for. So the part should jump only where its operands do.
"""

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder
from mealgebra.numerics.tolerances import HUGE
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.conditions import Condition, is_positive
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra
from mealgebra.piecewise.symbols import ComputedSymbol


@attrs.frozen
class ComputedParts:
    """The atoms' symbols are their places in `ranges`, and `numbers` gives those of a sweep."""

    algebra: RatioAlgebra
    ranges: Mapping[Node, AtomRange]
    numbers: Mapping[Node, int]

    def values(self, node: Node, symbols: Mapping[int, Array]) -> dict[Node, Array]:
        """The values of a node and of all below it, in doubles, by the formula as written."""
        given = {number: symbols[symbol] for number, symbol in self.numbers.items()}
        for symbol, (atom, atom_range) in enumerate(self.ranges.items()):
            # An atom is left out only if its value does not matter.
            given[atom] = atom_range.value(symbols.get(symbol, np.ones(())))
        return values_of(postorder(node, stop=given), given)

    def as_ratio(self, node: Node, *, always_finite: bool) -> FactoredRatio:
        """The node in new symbols. These are positive, so a signed v is (v + 2|v|) - 2|v|.

        With `always_finite`, it is 1 where it has no value. A search can then cross such places,
        which either do not count or are refused for having none.
        """

        def symbol_for(function: Callable[[Array], Array]) -> FactoredRatio:
            def value(values: Mapping[Node, Array]) -> Array:
                found = values[node]
                if always_finite:
                    found = np.clip(np.nan_to_num(found, nan=1.0), -HUGE, HUGE)
                return np.asarray(function(found))

            return self._new_symbol(node, value)

        if not node.subtracts:
            return symbol_for(lambda v: v)
        lifted = symbol_for(lambda v: v + 2 * abs(v))
        lift = symbol_for(lambda v: 2 * abs(v))
        return self.algebra.sum(lifted, lift.times(-1))

    def lacks_value(self, node: Node) -> Condition:
        """That a node has no value though its operands have: a symbol is above 1 just there."""

        def indicator(values: Mapping[Node, Array]) -> Array:
            lacking = np.isnan(values[node])
            for operand in node.operands:
                # An operand that has overflowed or underflowed shows nothing.
                lacking = lacking & np.isfinite(values[operand])
                if operand.positive:
                    lacking = lacking & (values[operand] > 0)
            return np.where(lacking, 2.0, 0.5)

        symbol = self._new_symbol(node, indicator)
        return is_positive(self.algebra.sum(symbol, FactoredRatio.of(-1)))

    def _new_symbol(
        self, node: Node, value: Callable[[Mapping[Node, Array]], Array]
    ) -> FactoredRatio:
        """A symbol for a function of the values at and below a node."""
        meaning = ComputedSymbol(lambda symbols: value(self.values(node, symbols)))
        return FactoredRatio.symbol(self.algebra.symbols.declared(meaning, self._atoms_below(node)))

    def _atoms_below(self, node: Node) -> Sequence[int]:
        below = set(postorder(node, stop=self.ranges))
        return [
            symbol
            for symbol, (atom, atom_range) in enumerate(self.ranges.items())
            if atom in below and atom_range.varies
        ]
