"""A core in pieces, and the questions that are asked about it, as conditions on signs."""

from collections.abc import Sequence
from fractions import Fraction

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Node
from mealgebra.numerics.caching import cached
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.computed_parts import ComputedParts
from mealgebra.piecewise.conditions import Condition
from mealgebra.piecewise.core_writer import CoreWriter
from mealgebra.piecewise.kind_formulas import KIND_FORMULAS
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.operations import TooManyTerms
from mealgebra.piecewise.piece_operations import PieceOperations
from mealgebra.piecewise.ratios import FactoredRatio, RatioAlgebra
from mealgebra.piecewise.square_roots import without_square_roots
from mealgebra.piecewise.symbols import Symbols, SymbolValues
from mealgebra.piecewise.trees import above_zero, below_zero, constants_in, ratios_in


class Pieces:
    """A core with each atom on one range. An event is 1 where it happens, and 0 elsewhere.

    `inner` lists its operations in postorder. Its `numbers` are constants that may vary.
    """

    def __init__(
        self,
        atoms: Sequence[Node],
        inner: Sequence[Node],
        ranges: Sequence[AtomRange],
        numbers: Sequence[Node] = (),
    ) -> None:
        self.symbols = Symbols(len(atoms), len(numbers))
        self._inner = inner
        self._root = inner[-1]
        self._algebra = RatioAlgebra(self.symbols)
        self._computed = ComputedParts(
            self._algebra,
            ranges=dict(zip(atoms, ranges, strict=True)),
            numbers=dict(zip(numbers, self.symbols.numbers, strict=True)),
        )
        writer = CoreWriter(inner, self._computed)
        self.value = writer.values[self._root]
        self.undefined = writer.undefined[self._root]
        self.seams = writer.seams
        self._differences = [writer.values[node] for node in inner[:-1] if _crosses_zero(node)]

    def algebra(self) -> RatioAlgebra:
        """For one question about the pieces."""
        return self._algebra.copy()

    def computed(self, node: Node, point: SymbolValues) -> Array:
        """A node's value in doubles, by the formula as it was written."""
        return self._computed.values(node, point.given)[node]

    # Conditions.

    @property
    def negative(self) -> Condition:
        return self._without_roots(below_zero(self.value), self.algebra())

    @property
    def positive(self) -> Condition:
        return self._without_roots(above_zero(self.value), self.algebra())

    def exceeds(self, anchor: Gain, unit: Gain = 0) -> Condition:
        """That the core is above anchor + unit·ℓ, where ℓ is the level's symbol."""
        algebra = self.algebra()
        offset = FactoredRatio.symbol(self.symbols.level).times(unit)
        level = algebra.sum(FactoredRatio.of(anchor), offset)
        return self._without_roots(PieceOperations(algebra).exceeds(self.value, level), algebra)

    def equals(self, number: Gain) -> Condition:
        algebra = self.algebra()
        is_equal = PieceOperations(algebra).equals(self.value, FactoredRatio.of(number))
        return self._without_roots(is_equal, algebra)

    def _without_roots(self, condition: Condition, algebra: RatioAlgebra) -> Condition:
        return without_square_roots(condition, algebra, cancels=self._root.subtracts)

    # Numbers at which its law may not be smooth.

    @property
    def constants(self) -> list[Fraction]:
        """The pieces that are numbers. No other value of the core can have mass."""
        return constants_in(self.value)

    def limits(self) -> list[Fraction]:
        """The values that a piece tends to where one term outweighs the rest, above and below."""
        found: set[Fraction] = set()
        for ratio in ratios_in(self.value):
            try:
                above, below = ratio.multiplied_out()
            except TooManyTerms:
                continue
            for monomial in above.terms.keys() & below.terms.keys():
                found.add(ratio.number * above.terms[monomial] / below.terms[monomial])
        return sorted(limit for limit in found if limit > 0)

    # What a search must beware of.

    @property
    def has_signs(self) -> bool:
        """Whether terms of both signs are left in any piece, once all that can has cancelled."""
        return any(ratio.changing for ratio in ratios_in(self.value))

    @cached
    def landmarks(self) -> list[Polynomial]:
        """Where the differences within the core vanish or turn.

        A formula that does not subtract is smooth in the logarithms of its atoms. So a narrow peak
        lies at one of these, and a search starts from them.
        """
        ratios = [ratio for value in self._differences for ratio in ratios_in(value)]
        vanishing = [factor for ratio in ratios for factor, _ in ratio.changing]
        turning = [
            factor.scaled_derivative(atom).content().rest
            for factor in vanishing
            for atom in self.symbols.atoms
            if len(factor.by_powers(atom)) > 2
        ]
        distinct = dict.fromkeys([*vanishing, *turning])
        return [polynomial for polynomial in distinct if not polynomial.sign]

    @property
    def constraints(self) -> int:
        """How many surfaces may meet around a region: differences, comparisons and the level."""
        within = [node for node in self._inner if _crosses_zero(node) or _compares(node)]
        return len(within) if self._root.is_event else len(within) + 1


def _crosses_zero(node: Node) -> bool:
    return KIND_FORMULAS[node].crosses_zero(node)


def _compares(node: Node) -> bool:
    """Whether it makes an event from values, rather than from other events."""
    return node.is_event and not any(operand.is_event for operand in node.operands)
