"""A core written out in pieces, with each atom at one value or on one stretch of its range."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain, as_float, exact_gain, magnitude
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.values import values_of
from mealgebra.graph.walks import postorder, use_counts
from mealgebra.laws.outline import apart
from mealgebra.piecewise.conditions import (
    Condition,
    all_of,
    any_of,
    chosen,
    negated,
    polynomials_in,
)
from mealgebra.piecewise.multivariate import Polynomial, TooManyTerms
from mealgebra.piecewise.ratios import Algebra, Ratio
from mealgebra.piecewise.square_roots import without_square_roots
from mealgebra.piecewise.symbols import Computed, Point, Symbols
from mealgebra.piecewise.trees import (
    MAX_PIECES,
    Arithmetic,
    Either,
    Value,
    above_zero,
    below_zero,
    either,
    extremum,
    ratios_in,
    scaled,
    subsets,
    subvalues,
)

_ZERO, _ONE = Ratio.of(0), Ratio.of(1)
_MAX_DEGREE_OF_PEAKS = 6  # of the denominator: three peaks


@attrs.frozen
class Stretch:
    """An atom's values from `low` to `high`, as its symbol t runs over all positive numbers.

    With s = scale·t, the value is low + s, or (low + high·s)/(1 + s) if `high` is finite. So the
    distance to each end keeps its digits. If the two ends are equal, the atom is at that value.
    The `shift` is added to all of them.
    """

    low: float
    high: float
    scale: float = 1.0
    shift: float = 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        return self.low + self.shift, self.high + self.shift

    def value(self, t: Array) -> Array:
        s = self.scale * t
        if self.high == math.inf:
            return np.asarray(self.bounds[0] + s)
        return np.asarray(self.bounds[0] + (self.high - self.low) / (1 + 1 / s))


class Pieces:
    """`inner` lists a core's operations in postorder. Its `numbers` are constants that may vary.

    An event has the value 1 where it happens, and 0 elsewhere.
    """

    def __init__(
        self,
        atoms: Sequence[Node],
        inner: Sequence[Node],
        stretches: Sequence[Stretch],
        numbers: Sequence[Node] = (),
    ) -> None:
        self.symbols = Symbols(len(atoms), len(numbers))
        self._algebra = Algebra(self.symbols)
        self._arithmetic = Arithmetic(self._algebra)
        self.seams: list[Polynomial] = []  # where a part that is only computed may jump
        self._differences: list[Value] = []
        self._atoms, self._inner, self._stretches = atoms, inner, stretches
        self._numbers = dict(zip(numbers, self.symbols.numbers, strict=True))

        values: dict[Node, Value] = {x: self._atom(i) for i, x in enumerate(atoms)}
        undefined: dict[Node, Condition] = dict.fromkeys(atoms, False)
        uses = use_counts(inner)
        for node in inner:
            parts = [values[operand] for operand in node.operands]
            try:
                values[node] = self._operation(node, parts)
                if uses[node] > 1 and not node.is_event:
                    values[node] = self._arithmetic.with_tests(values[node])
            except TooManyTerms:
                values[node] = self._too_large(node, parts)
            if _is_difference(node) and node is not inner[-1]:
                self._differences.append(values[node])
            undefined[node] = _undefined(node, parts, [undefined[x] for x in node.operands])
        self.value, self.undefined = values[inner[-1]], undefined[inner[-1]]

    @property
    def negative(self) -> Condition:
        return self._squared(below_zero(self.value), self.algebra())

    @property
    def positive(self) -> Condition:
        return self._squared(above_zero(self.value), self.algebra())

    @property
    def has_signs(self) -> bool:
        """Whether terms of both signs are left in any piece, once all that can has cancelled."""
        return any(ratio.changing for ratio in ratios_in(self.value))

    @property
    def landmarks(self) -> list[Polynomial]:
        """Where the differences within the core vanish or turn.

        A formula that does not subtract is smooth in the logarithms of its atoms. So a narrow peak
        lies at one of these, and a search starts from them.
        """
        ratios = (ratio for value in self._differences for ratio in ratios_in(value))
        zeros = [factor for ratio in ratios for factor, _ in ratio.changing]
        turns = [
            own.stretched(atom).content()[2]
            for own in zeros
            for atom in self.symbols.atoms
            if len(own.by_powers(atom)) > 2
        ]
        return [own for own in dict.fromkeys([*zeros, *turns]) if not own.sign]

    @property
    def constraints(self) -> int:
        """How many surfaces may meet around a region: differences, comparisons and the level."""
        each = (_is_difference(node) or isinstance(node, Comparison) for node in self._inner)
        return sum(each) + (not self._inner[-1].is_event)

    @property
    def constants(self) -> list[Fraction]:
        """The pieces that are numbers. No other value of the core can have mass."""
        return _constants(self.value)

    def algebra(self) -> Algebra:
        """For one question about the pieces."""
        return self._algebra.branched()

    def exceeds(self, anchor: Gain, unit: Gain = 0) -> Condition:
        """That the core is above anchor + unit·ℓ, where ℓ is the level's symbol."""
        algebra = self.algebra()
        level = algebra.sum(Ratio.of(anchor), Ratio.symbol(self.symbols.level).times(unit))
        return self._squared(Arithmetic(algebra).exceeds(self.value, level), algebra)

    def equals(self, number: Gain) -> Condition:
        algebra = self.algebra()
        return self._squared(Arithmetic(algebra).equals(self.value, Ratio.of(number)), algebra)

    def limits(self) -> list[Fraction]:
        """The values that a piece tends to where one term outweighs the rest, above and below."""
        found = set[Fraction]()
        for ratio in ratios_in(self.value):
            try:
                above, below = self._algebra.quotient(ratio)
            except TooManyTerms:
                continue
            shared = above.terms.keys() & below.terms.keys()
            found |= {ratio.number * above.terms[own] / below.terms[own] for own in shared}
        return sorted(limit for limit in found if limit > 0)

    def computed(self, node: Node, point: Point) -> Array:
        """A node's value in doubles, by the formula as it was written."""
        given = {x: point.given[symbol] for x, symbol in self._numbers.items()}
        for symbol, (atom, stretch) in enumerate(zip(self._atoms, self._stretches, strict=True)):
            given[atom] = stretch.value(point.given.get(symbol, np.ones(())))
        return values_of(postorder(node, stop=given), given)[node]

    def _squared(self, condition: Condition, algebra: Algebra) -> Condition:
        return without_square_roots(condition, algebra, cancels=self._inner[-1].subtracts)

    def _atom(self, symbol: int) -> Ratio:
        stretch, algebra = self._stretches[symbol], self._algebra
        shift = exact_gain(stretch.shift)
        low = Ratio.of(self._edge(stretch.low) + shift)
        if stretch.low == stretch.high:
            return low
        s = Ratio.symbol(symbol).times(Fraction(stretch.scale))
        if stretch.high == math.inf:
            return algebra.sum(low, s)
        above = algebra.sum(low, s.times(self._edge(stretch.high) + shift))
        return algebra.product(above, algebra.power(algebra.sum(_ONE, s), -1, {}))

    def _edge(self, value: float) -> Gain:
        """An edge was computed in doubles, so it is taken to be any number that it rounds to."""
        written = (magnitude(x.value) for x in self._inner if isinstance(x, Constant))
        return next((x for x in written if not apart(as_float(x), value)), exact_gain(float(value)))

    def _operation(self, node: Node, parts: list[Value]) -> Value:
        arithmetic = self._arithmetic
        match node:
            case Constant() if node in self._numbers:
                return Ratio.symbol(self._numbers[node])
            case Constant():
                return Ratio.of(node.value)
            case Sum():
                total = self._total(map(scaled, parts, node.gains))
                if not _is_difference(node) and any(map(self._loses_digits, ratios_in(total))):
                    raise TooManyTerms
                return total
            case Product():
                powers = map(arithmetic.power, parts, node.exponents)
                return functools.reduce(arithmetic.product, powers)
            case Relay():
                return functools.reduce(arithmetic.relayed, parts)
            case Comparison():
                lesser, greater = parts if "<" in node.relation else parts[::-1]
                if "=" in node.relation:
                    return either(arithmetic.exceeds(lesser, greater), _ZERO, _ONE)
                return either(arithmetic.exceeds(greater, lesser), _ONE, _ZERO)
            case Not():
                return either(above_zero(parts[0]), _ZERO, _ONE)
            case Where():
                return either(above_zero(parts[0]), parts[1], parts[2])
            case Selection():
                return self._ranks(parts, *node.ranks)
            case BestPath():
                routes = ([parts[link] for link in path] for path in _paths(node))
                return extremum((extremum(own, largest=False) for own in routes), largest=True)
        raise TypeError(f"a {type(node).__name__} has no pieces")

    def _total(self, parts: Iterable[Value]) -> Value:
        return functools.reduce(self._arithmetic.sum, [_ZERO, *parts])

    def _loses_digits(self, ratio: Ratio) -> bool:
        """Over one denominator, peaks such as 1/((x - c)² + 1) cancel, and more with each one.

        A numerator with a root in it would be searched anyway, so nothing is gained by writing it.
        """
        above = [factor for factor, exponent in ratio.changing if exponent > 0]
        below = [max(factor.degrees) * -own for factor, own in ratio.changing if own < 0]
        many_peaks = sum(below) > _MAX_DEGREE_OF_PEAKS
        return many_peaks or (bool(below) and any(map(self.symbols.hidden_in, above)))

    def _ranks(self, parts: list[Value], first: int, last: int) -> Value:
        """The sum of the ranks from `first` to `last`, as a choice among subsets."""
        size = last - first + 1
        if size == 1 and first in (1, len(parts)):
            return extremum(parts, largest=first == 1)
        if size == 1:
            least = (extremum(some, largest=False) for some in subsets(parts, first))
            return extremum(least, largest=True)
        assert first == 1 or last == len(parts)
        return extremum(map(self._total, subsets(parts, size)), largest=first == 1)

    def _too_large(self, node: Node, parts: list[Value]) -> Value:
        """The node as an opaque symbol, but for the places where all its operands are numbers."""
        if isinstance(node, Comparison):
            return self._operation(node, list(map(self._opaque, node.operands, parts)))
        value = self._opaque(node, *parts)
        choices = itertools.product(*(map(Ratio.of, _constants(part)) for part in parts))
        for numbers in itertools.islice(choices, MAX_PIECES):
            reached = all_of(map(self._arithmetic.equals, parts, numbers))
            value = either(reached, self._operation(node, list(numbers)), value)
        for part in parts if isinstance(node, Product | Relay) else ():
            value = either(self._arithmetic.equals(part, _ZERO), _ZERO, value)
        return value

    def _opaque(self, node: Node, *parts: Value) -> Value:
        choices = (own for part in parts for own in subvalues(part) if isinstance(own, Either))
        self.seams += [seam for own in choices for seam in polynomials_in(own.test)]
        below = set(postorder(node, stop=self._atoms))
        atoms = [
            symbol
            for symbol, (atom, own) in enumerate(zip(self._atoms, self._stretches, strict=True))
            if atom in below and own.low < own.high
        ]

        def symbol(weight: int, size_weight: int) -> Ratio:
            def value(point: Point) -> Array:
                found = self.computed(node, point)
                return np.asarray(weight * found + size_weight * abs(found))

            return Ratio.symbol(self.symbols.declared(Computed(value), atoms))

        if not node.subtracts:
            return symbol(1, 0)
        # Symbols are positive, so a value v of either sign is written (v + 2|v|) - 2|v|.
        return self._algebra.sum(symbol(1, 2), symbol(0, 2).times(-1))


def _is_difference(node: Node) -> bool:
    return isinstance(node, Sum) and any(gain < 0 for gain in node.gains)


def _constants(value: Value) -> list[Fraction]:
    return sorted(ratio.number for ratio in ratios_in(value) if ratio.is_constant)


def _undefined(node: Node, parts: list[Value], below: list[Condition]) -> Condition:
    """Where a node has no value, given where its operands have none."""
    if isinstance(node, Where):
        return any_of([below[0], chosen(above_zero(parts[0]), below[1], below[2])])
    faults = list(below)
    if isinstance(node, Product):
        for part, (_, exponent) in zip(parts, node.terms, strict=True):
            if exponent % 1:
                faults.append(below_zero(part))
            if exponent < 0 and 0 in _constants(part):
                faults.append(negated(any_of([above_zero(part), below_zero(part)])))
    return any_of(faults)


def _paths(node: BestPath) -> list[list[int]]:
    """The links of each simple path from the source to the target."""
    import networkx as nx

    graph = nx.MultiDiGraph()
    for link, arcs in enumerate(node.arcs):
        graph.add_edges_from((tail, head, link) for tail, head in arcs)
    paths = list(itertools.islice(nx.all_simple_edge_paths(graph, 0, 1), MAX_PIECES + 1))
    if len(paths) > MAX_PIECES:
        raise TooManyTerms
    return [[link for _, _, link in path] for path in paths]
