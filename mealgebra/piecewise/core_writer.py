"""Writes a core out in pieces, from its atoms up.

Each node is written by the formula of its kind. One that has none, or too many terms, is computed
instead. Its pieces that are numbers are still written, since the core's masses are read from those.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mealgebra.errors import LimitError
from mealgebra.graph.gains import as_float, exact_gain, magnitude
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import use_counts
from mealgebra.numerics.tolerances import HUGE
from mealgebra.piecewise.computed_parts import ComputedParts
from mealgebra.piecewise.conditions import Condition, all_of, any_of, polynomials_in
from mealgebra.piecewise.kind_formulas import KIND_FORMULAS, is_drawn, written
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import NoSuchOperation, TooManyTerms
from mealgebra.piecewise.piece_operations import MAX_PIECES, PieceOperations
from mealgebra.piecewise.ratios import FactoredRatio
from mealgebra.piecewise.trees import Either, Value, constants_in, either, subvalues


class CoreWriter:
    """Once it is built, it has each node's `values` and the places where it is `undefined`."""

    def __init__(self, inner: Sequence[Node], computed: ComputedParts) -> None:
        self.values: dict[Node, Value] = {}
        self.undefined: dict[Node, Condition] = {}
        self.seams: list[Polynomial] = []  # where a part that is only computed may jump
        self._computed = computed
        self._operations = PieceOperations(computed.algebra)
        # From then on, a computed part may lack values or pass through zero where no seam says so.
        self._met_kind_without_formula = False

        self._write_symbols(inner)
        uses = use_counts(inner)
        for node in inner:
            if node not in self.values:
                parts = [self.values[operand] for operand in node.operands]
                self.values[node] = self._value(node, parts, is_shared=uses[node] > 1)
                self.undefined[node] = self._undefined(node, parts)

    def _write_symbols(self, inner: Sequence[Node]) -> None:
        """The atoms, and the numbers of a sweep."""
        numbers = [magnitude(node.value) for node in inner if isinstance(node, Constant)]
        for symbol, (atom, atom_range) in enumerate(self._computed.ranges.items()):
            self.values[atom] = atom_range.as_ratio(symbol, self._computed.algebra, numbers)
        for number, symbol in self._computed.numbers.items():
            self.values[number] = FactoredRatio.symbol(symbol)
        self.undefined = dict.fromkeys(self.values, False)

    def _value(self, node: Node, parts: Sequence[Value], *, is_shared: bool) -> Value:
        try:
            value = written(node, parts, self._operations)
            # With tests, two uses of max(a, b) make two pieces and not four.
            return self._operations.with_tests(value) if is_shared and not node.is_event else value
        except TooManyTerms:
            if node.is_event:
                return self._event_of_computed(node, parts)
            return self._computed_but_for_numbers(node, parts)
        except NoSuchOperation:
            _refuse_unless_continuous(node, parts)
            self._met_kind_without_formula = True
            return self._computed_but_for_numbers(node, parts)

    def _undefined(self, node: Node, parts: Sequence[Value]) -> Condition:
        below = [self.undefined[operand] for operand in node.operands]
        if derive := KIND_FORMULAS[node].undefined:
            return derive(node, parts, below)
        if node.may_lack_value():
            return any_of([*below, self._computed.lacks_value(node)])
        return any_of(below)

    def _event_of_computed(self, event: Node, parts: Sequence[Value]) -> Value:
        """An event jumps, so it is never computed. What it compares is."""
        sides = [
            part if operand.is_event else self._opaque(operand, within=[part])
            for operand, part in zip(event.operands, parts, strict=True)
        ]
        return written(event, sides, self._operations)

    def _opaque(self, node: Node, within: Sequence[Value]) -> Value:
        """The node as a computed symbol. It may jump at the tests in the values `within` it."""
        for value in within:
            for part in subvalues(value):
                if isinstance(part, Either):
                    self.seams += polynomials_in(part.test)
        return self._computed.as_ratio(node, mended=self._met_kind_without_formula)

    def _computed_but_for_numbers(self, node: Node, parts: Sequence[Value]) -> Value:
        """It is a number wherever all operands are numbers, or one silences the rest."""
        operations = self._operations
        value = self._opaque(node, within=parts)
        choices = itertools.product(*map(constants_in, parts))
        for choice in itertools.islice(choices, MAX_PIECES):
            numbers = [FactoredRatio.of(number) for number in choice]
            reached = all_of(map(operations.equals, parts, numbers))
            value = either(reached, self._at_numbers(node, numbers), value)
        if KIND_FORMULAS[node].silenced_by_zero:
            zero = operations.number(0)
            for part in parts:
                value = either(operations.equals(part, zero), zero, value)
        return value

    def _at_numbers(self, node: Node, numbers: Sequence[FactoredRatio]) -> Value:
        try:
            return written(node, numbers, self._operations)
        except NoSuchOperation:
            with np.errstate(all="ignore"):
                found = float(node.evaluate([np.array(as_float(x.number)) for x in numbers]))
            if math.isnan(found):
                return FactoredRatio.of(1)  # where it has no value, any will do
            # It may be infinite, as ln 0 is. The largest number then stands for that.
            return FactoredRatio.of(exact_gain(max(-HUGE, min(found, HUGE))))


def _refuse_unless_continuous(node: Node, parts: Sequence[Value]) -> None:
    """A search cannot find a mass. So a computed node may have one only where all operands do."""
    each = zip(node.operands, parts, strict=True)
    with_mass = {operand for operand, part in each if constants_in(part)}
    has_other_mass = any(node.may_hold_mass(with_mass - {operand}) for operand in node.operands)
    if has_other_mass or node.is_event or is_drawn(node):
        raise LimitError(
            f"Estimate it with me.simulate: a {type(node).__name__} has no exact pieces, and "
            "may jump or hold mass, so a formula with it cannot be integrated"
        )
