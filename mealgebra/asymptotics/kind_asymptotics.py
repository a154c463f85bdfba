"""What orders and asymptotes must know of each kind of node.

A new kind needs a row in `ASYMPTOTICS`, and `Undecided()` serves for any. Nothing is then derived
through it: where it matters to an order, that is measured and checked, or else refused. To derive
more, subclass `Undecided`. The method that pays most is `beyond`.

`beyond` and `margin` recurse, so the stack limits the depth of a model. Sums and choices, which
users nest deeply, therefore loop over their operands: a comprehension takes a further frame.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from mealgebra.asymptotics.inequalities import (
    ABOVE,
    BELOW,
    FALSE,
    TRUE,
    Direction,
    LogCondition,
    all_of,
    any_of,
    at_least,
)
from mealgebra.asymptotics.log_monomials import Monomial, logarithm, monomial
from mealgebra.asymptotics.power_fits import NUMBER_ROUNDING, Irregular, PowerFit
from mealgebra.asymptotics.skeleton_nodes import (
    Atom,
    Drifting,
    FreeLevel,
    GainPower,
    choice_by_thresholds,
    even_choice,
)
from mealgebra.graph.gains import Gain, as_float
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Ranked, Selection, ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import independent_copy
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.law import Smooth
from mealgebra.numerics.tolerances import TINY
from mealgebra.planning.effort import TooLarge

if TYPE_CHECKING:
    from mealgebra.asymptotics.translation import Translation

Kind = TypeVar("Kind", bound=Node)
SelectionKind = TypeVar("SelectionKind", bound=Selection)

# A skeleton is given up past these sizes, and the order is then left to be measured.
_MOST_WRITTEN_COPIES = 1024
_MOST_WRITTEN_PATHS = 256

_ANY_LARGE_CONSTANT = Monomial(log_coefficient=math.inf)
_ANY_SMALL_CONSTANT = Monomial(log_coefficient=-math.inf)


class Simplification(NamedTuple):
    """A node that could stand for another. Their ratio tends to one unless `matters` holds."""

    node: Node
    matters: LogCondition


class Undecided(Generic[Kind]):
    """The row that is right for any kind, as it assumes nothing."""

    # A model that holds it may be cut down to its leading terms.
    allows_pruning: ClassVar[bool] = False
    # Its parameters may change with the gain. It then has `numbers` and `in_the_gain`.
    numbers_may_vary: ClassVar[bool] = False

    def may_be_an_atom(self, node: Kind) -> bool:
        """Whether its own law may stand for it, with that law's onset and decay.

        It is asked of a node that is independent of the rest, and that the gain merely scales. A
        part that is linear throughout always may, and one whose law is an integral never does.
        """
        return not (node.subtracts or node.is_event)

    def written_out(self, node: Kind) -> Node:
        """The node as a skeleton holds it. Its operands are skeletons already."""
        return node

    def beyond(
        self, translation: "Translation", node: Kind, side: Direction, level: Monomial
    ) -> LogCondition:
        """That the node lies on one side of a positive level; see `Translation`."""
        return translation.undecided

    def differences(self, node: Kind) -> list[Node]:
        """Values at whose zeros the node may begin to follow another power.

        A measured slope is refused if one of them vanishes only far out in a tail. A function such
        as ln(1 + x) or floor(x) turns where x passes 1, and any function does where it vanishes.
        """
        differences = [_minus(operand, 1) for operand in node.operands if not operand.is_event]
        if not (node.positive or node.is_event):
            differences.append(_minus(node, Fraction(TINY)))  # it may only touch zero
        return differences

    def margin(self, event: Kind) -> Node | None:
        """For an event, a value that is below one where it happens; if there is one."""
        return None

    def simplifications(self, translation: "Translation", node: Kind) -> Iterator[Simplification]:
        """What could stand for the node at high gain."""
        return iter(())

    def numbers(self, node: Kind) -> Sequence[float]:
        """The parameters to watch, in case a user's function of the gain loses their digits."""
        return ()

    def in_the_gain(self, twins: Sequence[Kind], operands: list[Node], fit: PowerFit) -> Node:
        """One node over these operands, for its `twins` at the gains of the fit."""
        raise Irregular


class _Derived(Undecided[Kind]):
    """A kind whose order is derived from those of its operands."""

    allows_pruning: ClassVar[bool] = True

    def may_be_an_atom(self, node: Kind) -> bool:
        return False

    def differences(self, node: Kind) -> list[Node]:
        return []


class _FactorAsymptotics(_Derived[Kind]):
    """An atom or a power of the gain."""

    def beyond(
        self, translation: "Translation", node: Kind, side: Direction, level: Monomial
    ) -> LogCondition:
        return translation.beyond_one(monomial(node).over(level), side)


class _LeafAsymptotics(_Derived[Leaf]):
    """A skeleton has an atom in its place."""

    numbers_may_vary = True

    def numbers(self, node: Leaf) -> Sequence[float]:
        if isinstance(node.law, ExplicitDensity):
            return [node.law.scale]
        if isinstance(node.law, Smooth):
            return [node.law.mean]
        return ()  # only a table would give its scale

    def in_the_gain(self, twins: Sequence[Leaf], operands: list[Node], fit: PowerFit) -> Node:
        return fit.scaled_branch(twins)


class _ConstantAsymptotics(_FactorAsymptotics[Constant]):
    numbers_may_vary = True

    def beyond(
        self, translation: "Translation", node: Constant, side: Direction, level: Monomial
    ) -> LogCondition:
        if node.value <= 0:
            return TRUE if side is BELOW else FALSE
        return super().beyond(translation, node, side, level)

    def numbers(self, node: Constant) -> Sequence[float]:
        return [as_float(node.value)]

    def in_the_gain(self, twins: Sequence[Constant], operands: list[Node], fit: PowerFit) -> Node:
        return fit.number([twin.value for twin in twins])


class _ProductAsymptotics(_FactorAsymptotics[Product]):
    def beyond(
        self, translation: "Translation", node: Product, side: Direction, level: Monomial
    ) -> LogCondition:
        if node.subtracts:
            return translation.undecided
        if not node.positive:  # a factor may be zero, so none is taken apart or cancelled
            return translation.product_beyond_one(level.raised(-1), node.terms, side)
        return super().beyond(translation, node, side, level)


class _SumAsymptotics(_Derived[Sum]):
    numbers_may_vary = True

    def written_out(self, node: Sum) -> Node:
        """(A + B) + C as A + B + C, so that a long sum is not a deep one."""
        gains: dict[Node, Gain] = {}
        for operand, gain in node.terms:
            inner_terms = operand.terms if isinstance(operand, Sum) else [(operand, 1)]
            for part, inner_gain in inner_terms:
                gains[part] = gains.get(part, 0) + gain * inner_gain
        terms = [(part, gain) for part, gain in gains.items() if gain]
        return Sum.of(terms) if terms else Constant(value=0)

    def beyond(
        self, translation: "Translation", node: Sum, side: Direction, level: Monomial
    ) -> LogCondition:
        """A sum of n terms lies between its largest and n times that."""
        if node.subtracts:
            return translation.undecided
        if translation.needs_upper_bound(side):
            level = level.scaled(-math.log(len(node.operands)))
        each = []
        for operand, gain in node.terms:
            each.append(translation.beyond(operand, side, level.scaled(-logarithm(gain))))
        return any_of(each) if side is ABOVE else all_of(each)

    def differences(self, node: Sum) -> list[Node]:
        return [node] if node.subtracts else []

    def simplifications(self, translation: "Translation", node: Sum) -> Iterator[Simplification]:
        """A term matters only while its ratio to the others does not tend to zero."""
        if len(node.operands) == 1:
            return
        for dropped in node.operands:
            rest = Sum.of([(part, gain) for part, gain in node.terms if part is not dropped])
            matters = translation.beyond(_ratio(dropped, rest), ABOVE, _ANY_SMALL_CONSTANT)
            yield Simplification(rest, matters)

    def numbers(self, node: Sum) -> Sequence[float]:
        return [as_float(gain) for gain in node.gains]

    def in_the_gain(self, twins: Sequence[Sum], operands: list[Node], fit: PowerFit) -> Node:
        terms = [
            fit.number([twin.gains[place] for twin in twins], times=operand)
            for place, operand in enumerate(operands)
        ]
        return _total(terms)


class _CopiesAsymptotics(_Derived[SumOfCopies]):
    def may_be_an_atom(self, node: SumOfCopies) -> bool:
        return True  # which spares writing the copies out

    def written_out(self, node: SumOfCopies) -> Node:
        if node.count > _MOST_WRITTEN_COPIES:
            raise TooLarge(f"it adds {node.count} copies")
        (pattern,) = node.operands
        return _total([independent_copy(pattern) for _ in range(node.count)])


class _RankAsymptotics(_Derived[SelectionKind]):
    def beyond(
        self, translation: "Translation", node: SelectionKind, side: Direction, level: Monomial
    ) -> LogCondition:
        """A sum of n ranks lies between the first of them and n times that.

        Rank k is above a level if k operands are, and below it if all but k - 1 are.
        """
        if node.subtracts and not node.chooses_one:
            return translation.undecided
        first, last = node.ranks
        if translation.needs_upper_bound(side):
            level = level.scaled(-math.log(last - first + 1))
        each = []
        for operand in node.operands:
            each.append(translation.beyond(operand, side, level))
        return at_least(first if side is ABOVE else len(each) - first + 1, each)

    def margin(self, event: SelectionKind) -> Node | None:
        """At least k events happen if the k-th smallest of their margins is below one."""
        margins = []
        for operand in event.operands:
            margin = margin_of(operand)
            if margin is None:
                return None
            margins.append(margin)
        needed, _ = event.ranks
        rank = len(margins) - needed + 1
        return ranked(margins, first=rank, last=rank)


class _ExtremumAsymptotics(_RankAsymptotics[Extremum]):
    def written_out(self, node: Extremum) -> Node:
        """(A | B) | C as A | B | C, so that a long choice is not a deep one."""
        parts: list[Node] = []
        for operand in node.operands:
            parts += operand.operands if type(operand) is type(node) else [operand]
        return node.of([(part, 1) for part in dict.fromkeys(parts)])


class _MixtureAsymptotics(_Derived[Mixture]):
    numbers_may_vary = True

    def written_out(self, node: Mixture) -> Node:
        options = zip(node.operands, node.weights, strict=True)
        return even_choice([option for option, weight in options if weight])

    def numbers(self, node: Mixture) -> Sequence[float]:
        return node.weights

    def in_the_gain(self, twins: Sequence[Mixture], operands: list[Node], fit: PowerFit) -> Node:
        """The rarest option goes first, so that each threshold is about as large as its weight."""
        weights = np.array([twin.weights for twin in twins])  # a row for each gain
        if np.allclose(weights, weights[-1], rtol=NUMBER_ROUNDING, atol=0):
            return twins[-1].over(operands)
        rarest_first = weights[-1].argsort()
        running_totals = weights[:, rarest_first].cumsum(axis=1)
        thresholds = [fit.number(list(map(Fraction, total))) for total in running_totals.T[:-1]]
        return choice_by_thresholds([operands[place] for place in rarest_first], thresholds)


class _NetworkAsymptotics(_Derived[BestPath]):
    def written_out(self, node: BestPath) -> Node:
        """The maximum over the paths of the minimum over their links."""
        paths = list(itertools.islice(node.paths(), _MOST_WRITTEN_PATHS + 1))
        if len(paths) > _MOST_WRITTEN_PATHS:
            raise TooLarge("its network has too many paths")
        weakest = [Minimum.of([(node.operands[link], 1) for link in path]) for path in paths]
        return Maximum.of([(link, 1) for link in weakest])


class _RelayAsymptotics(_Derived[Relay]):
    def beyond(
        self, translation: "Translation", node: Relay, side: Direction, level: Monomial
    ) -> LogCondition:
        if node.subtracts:
            return translation.undecided
        if not level.is_number:
            return translation.beyond(self._inverse_of(node), side.opposite, level.raised(-1))
        # Z is below its weakest hop. It is above a number v if all n hops are above n·(1 + v), and
        # so if they are above 2n·max(v, 1).
        if not translation.needs_upper_bound(side):
            level = Monomial(max(level.log_coefficient, 0) + math.log(2 * len(node.operands)))
        each = [translation.beyond(hop, side, level) for hop in node.operands]
        return all_of(each) if side is ABOVE else any_of(each)

    def _inverse_of(self, node: Relay) -> Node:
        """1/Z = Π(1 + 1/hop) - 1, by (1 + a)(1 + b) - 1 = a + b + ab, which does not subtract."""
        total, *others = map(_inverse, node.operands)
        for other in others:
            total = _total([total, other, Product((total, other), exponents=(1, 1))])
        return total

    def simplifications(self, translation: "Translation", node: Relay) -> Iterator[Simplification]:
        """It is the harmonic sum of its hops but for the noise, which needs two bounded hops."""
        bounded = [translation.beyond(hop, BELOW, _ANY_LARGE_CONSTANT) for hop in node.operands]
        harmonic_sum = _inverse(_total([_inverse(hop) for hop in node.operands]))
        yield Simplification(harmonic_sum, matters=at_least(2, bounded))


class _ComparisonAsymptotics(_Derived[Comparison]):
    def beyond(
        self, translation: "Translation", node: Comparison, side: Direction, level: Monomial
    ) -> LogCondition:
        lesser, greater = node.lesser_and_greater(node.operands)
        if side is ABOVE:
            return translation.comparison(greater, lesser, strictly=node.is_strict)
        return translation.comparison(lesser, greater, strictly=not node.is_strict)

    def margin(self, event: Comparison) -> Node:
        lesser, greater = event.lesser_and_greater(event.operands)
        return _ratio(lesser, greater)


class _NotAsymptotics(_Derived[Not]):
    def beyond(
        self, translation: "Translation", node: Not, side: Direction, level: Monomial
    ) -> LogCondition:
        (event,) = node.operands
        return translation.event(event, side.opposite)

    def margin(self, event: Not) -> Node | None:
        (complement,) = event.operands
        margin = margin_of(complement)
        return None if margin is None else _inverse(margin)


class _WhereAsymptotics(_Derived[Where]):
    allows_pruning = False  # it may be an `even_choice`, whose odds are not the model's

    def beyond(
        self, translation: "Translation", node: Where, side: Direction, level: Monomial
    ) -> LogCondition:
        event, if_true, if_false = node.operands
        first = [translation.event(event, ABOVE), translation.beyond(if_true, side, level)]
        second = [translation.event(event, BELOW), translation.beyond(if_false, side, level)]
        return any_of([all_of(first), all_of(second)])


ASYMPTOTICS: KindTable[Undecided[Any]] = KindTable(
    "orders and asymptotes",
    __name__,
    {
        Leaf: _LeafAsymptotics(),
        Constant: _ConstantAsymptotics(),
        Sum: _SumAsymptotics(),
        SumOfCopies: _CopiesAsymptotics(),
        Maximum: _ExtremumAsymptotics(),
        Minimum: _ExtremumAsymptotics(),
        Ranked: _RankAsymptotics(),
        Mixture: _MixtureAsymptotics(),
        BestPath: _NetworkAsymptotics(),
        Product: _ProductAsymptotics(),
        Relay: _RelayAsymptotics(),
        Comparison: _ComparisonAsymptotics(),
        Not: _NotAsymptotics(),
        Where: _WhereAsymptotics(),
        Atom: _FactorAsymptotics(),
        FreeLevel: _FactorAsymptotics(),
        GainPower: _FactorAsymptotics(),
        Drifting: _FactorAsymptotics(),
    },
)


def margin_of(event: Node) -> Node | None:
    """A value that is below one where the event happens, if there is one."""
    return ASYMPTOTICS[event].margin(event)


def _total(terms: Sequence[Node]) -> Node:
    return Sum.of([(term, 1) for term in terms])


def _minus(node: Node, number: Gain) -> Node:
    return Sum((node, Constant(value=number)), gains=(1, -1))


def _inverse(node: Node) -> Node:
    return Product((node,), exponents=(-1,))


def _ratio(above: Node, below: Node) -> Node:
    return Product((above, below), exponents=(1, -1))
