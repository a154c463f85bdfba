"""Follows a plan in exact arithmetic, to a density, a transform or a probability.

A kind has a closed form only if it has a row in `EXACT_DENSITIES`, or as an event in
`EXACT_CHANCES`. Any other is refused by name, so a new kind needs nothing here.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn, TypeAlias

from mealgebra.algebra.channel import Channel
from mealgebra.errors import NotMatrixExponentialError
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold, leaves, postorder
from mealgebra.laws.pairing import repeated
from mealgebra.planning.effort import TooLarge
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.orders import predict
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Integral, Oversized, Race, Switch
from mealgebra.symbolic.exact_constructions import chance_of_cones, cones_density, race_density
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import plain_fraction
from mealgebra.symbolic.symbolic_laws import SymbolicLaw, ring_for, symbolic_leaves
from mealgebra.triples.race import rank_weights
from mealgebra.triples.series import Series

# These bound the work that is done before the budget is charged for it.
MAX_DERIVED_NODES = 400
MAX_POLE_MULTIPLICITY = 1000  # from the order of a branch, or from a number of copies

_Parts: TypeAlias = Sequence[ExpPolynomial]  # the densities or the chances of the operands


class TransformFactor(NamedTuple):
    base: ExpPolynomial
    exponent: int


class Derivation:
    """The plan is made anew, on branches that the rules merge only if their symbols agree."""

    def __init__(self, written: Node, means: Mapping[Channel, object]) -> None:
        if len(postorder(written)) > MAX_DERIVED_NODES:
            raise TooLarge(f"it has more than {MAX_DERIVED_NODES} nodes")
        new_leaves = symbolic_leaves(written, means)
        root = fold(written, lambda node, operands: new_leaves.get(node) or node.over(operands))
        self.ring = ring_for(root)
        self.plan = Plan(root)
        self._densities: dict[Node, ExpPolynomial] = {}

    def check_exact(self, tree: Node) -> None:
        """Refuse a tree whose density cannot be derived, and name the part at fault."""
        for leaf in leaves(tree):
            if isinstance(leaf.law, Series):
                _refuse_law(f"{self.plan.text(leaf)} is not matrix-exponential")
        predict(tree, self.plan.orders)  # the atoms of an event are not in the plan's own tree
        if cause := self.plan.first_departure(tree):
            _refuse_law(cause)
        for node in postorder(tree):
            if isinstance(node, Oversized):
                _refuse_oversized(self, node)
            if type(node) not in EXACT_DENSITIES.rows:
                _refuse_law(f"No formula is known for {self.plan.text(node)}")
        if any((leaf.law.order or 0) > MAX_POLE_MULTIPLICITY for leaf in leaves(tree)):
            raise TooLarge(f"a branch has an order above {MAX_POLE_MULTIPLICITY}")

    def density(self, tree: Node) -> ExpPolynomial:
        """That of a tree which has passed `check_exact`."""
        found = self._densities
        for node in postorder(tree, stop=found):
            if node not in found:
                parts = [found[operand] for operand in node.operands]
                found[node] = EXACT_DENSITIES[node](self, node, parts)
        return found[tree]

    def transform_factors(self, tree: Node, gain: Fraction = Fraction(1)) -> list[TransformFactor]:
        """The transform of gain·tree. That of a sum stays a product, and needs no convolution."""
        if isinstance(tree, Sum):
            return [
                factor
                for operand, own_gain in tree.terms
                for factor in self.transform_factors(operand, gain * plain_fraction(own_gain))
            ]
        if isinstance(tree, SumOfCopies):
            factors = self.transform_factors(tree.operands[0], gain)
            return [TransformFactor(base, power * _count(tree)) for base, power in factors]
        return [TransformFactor(self.density(tree).scaled(gain).transform(self.ring.s), exponent=1)]

    def mean_terms(self, tree: Node) -> list[ExpPolynomial]:
        """The mean. That of a sum stays a sum, and needs no convolution."""
        if isinstance(tree, Sum):
            return [
                term.times(plain_fraction(gain))
                for operand, gain in tree.terms
                for term in self.mean_terms(operand)
            ]
        if isinstance(tree, SumOfCopies):
            return [term.times(tree.count) for term in self.mean_terms(tree.operands[0])]
        return [self.density(tree).transform(self.ring.zero, moment=1)]

    def chance(self, event: Node) -> ExpPolynomial:
        """The probability of an event of the tree."""
        if type(event) not in EXACT_CHANCES.rows:
            _refuse_event(self, event)
        return EXACT_CHANCES[event](self, event)


def _count(node: SumOfCopies) -> int:
    if node.count > MAX_POLE_MULTIPLICITY:
        raise TooLarge(f"it adds more than {MAX_POLE_MULTIPLICITY} copies")
    return node.count


def _refuse_law(cause: str) -> NoReturn:
    raise NotMatrixExponentialError(
        "Use the metrics for numbers, as only ME laws and their linear events have a closed form "
        f"here. {cause}"
    )


def _refuse_event(derivation: Derivation, event: Node) -> NoReturn:
    raise NotMatrixExponentialError(
        f"Use probability() for its number: {derivation.plan.text(event)} is not linear in ME "
        "parts once its denominators are cleared, so it has no closed form here"
    )


def _refuse_oversized(derivation: Derivation, node: Oversized) -> NoReturn:
    raise TooLarge("it shares too many branches")


# Densities, from those of the operands. The two that mix serve for chances too.


def _branch_density(derivation: Derivation, leaf: Leaf, parts: _Parts) -> ExpPolynomial:
    assert isinstance(leaf.law, SymbolicLaw)
    return leaf.law.density(derivation.ring)


def _zero_density(derivation: Derivation, zero: Constant, parts: _Parts) -> ExpPolynomial:
    """No other number is left in a tree that is ME."""
    return ExpPolynomial.delta(derivation.ring)


def _sum_density(derivation: Derivation, node: Sum, parts: _Parts) -> ExpPolynomial:
    each = zip(parts, node.gains, strict=True)
    scaled = [part.scaled(plain_fraction(gain)) for part, gain in each]
    return functools.reduce(ExpPolynomial.convolved, scaled)


def _copies_density(derivation: Derivation, node: SumOfCopies, parts: _Parts) -> ExpPolynomial:
    return repeated(parts[0], _count(node), ExpPolynomial.convolved)


def _mixed(derivation: Derivation, node: Mixture, parts: _Parts) -> ExpPolynomial:
    weights = [plain_fraction(weight) for weight in node.weights]
    shares = [weight / sum(weights) for weight in weights]
    return ExpPolynomial.sum(derivation.ring, map(ExpPolynomial.times, parts, shares))


def _switched(derivation: Derivation, node: Switch, parts: _Parts) -> ExpPolynomial:
    if_true, if_false = parts
    chance = derivation.chance(node.event)
    return ExpPolynomial.sum(derivation.ring, [if_true * chance, if_false * chance.complement()])


def _extremum_density(derivation: Derivation, node: Extremum, parts: _Parts) -> ExpPolynomial:
    """A maximum exceeds z if any operand does, and a minimum if all do."""
    survival = _any_or_all(node, [part.survival() for part in parts])
    return survival.complement().derivative()


def _any_or_all(node: Extremum, chances: _Parts) -> ExpPolynomial:
    """The chance of any (for a maximum) or all (for a minimum) of the operands' events."""

    def of_all(each: _Parts) -> ExpPolynomial:
        powers = [chance**count for chance, count in zip(each, node.counts, strict=True)]
        return functools.reduce(ExpPolynomial.__mul__, powers)

    if node.largest:
        return of_all([chance.complement() for chance in chances]).complement()
    return of_all(chances)


def _ranks_density(derivation: Derivation, node: Ranked, parts: _Parts) -> ExpPolynomial:
    stages = math.prod(count + 1 for count in node.counts)
    derivation.ring.budget.list_race(stages=stages, branches=sum(node.counts))
    return race_density(parts, node.counts, rank_weights(node.counts, *node.ranks))


def _race_density(derivation: Derivation, node: Race, parts: _Parts) -> ExpPolynomial:
    return race_density(parts, node.copies, node.weights)


def _cones_density(derivation: Derivation, node: Cones, parts: _Parts) -> ExpPolynomial:
    return cones_density(parts, node)


EXACT_DENSITIES = KindTable[Callable[[Derivation, Any, _Parts], ExpPolynomial]](
    "exact densities",
    __name__,
    {
        Leaf: _branch_density,
        Constant: _zero_density,
        Sum: _sum_density,
        SumOfCopies: _copies_density,
        Mixture: _mixed,
        Switch: _switched,
        Maximum: _extremum_density,
        Minimum: _extremum_density,
        Ranked: _ranks_density,
        Race: _race_density,
        Cones: _cones_density,
    },
    partial=True,
)


# Probabilities of events.


def _from_operands(
    combine: Callable[[Derivation, Any, _Parts], ExpPolynomial],
) -> Callable[[Derivation, Node], ExpPolynomial]:
    """The row of an event whose operands are independent events."""

    def chance(derivation: Derivation, event: Node) -> ExpPolynomial:
        return combine(derivation, event, [derivation.chance(part) for part in event.operands])

    return chance


def _extremum_chance(derivation: Derivation, event: Extremum, parts: _Parts) -> ExpPolynomial:
    return _any_or_all(event, parts)


def _complement_chance(derivation: Derivation, event: Not) -> ExpPolynomial:
    return derivation.chance(event.operands[0]).complement()


def _decided_chance(derivation: Derivation, event: Constant) -> ExpPolynomial:
    return ExpPolynomial.one(derivation.ring).times(int(event.value))


def _comparison_chance(derivation: Derivation, event: Comparison) -> ExpPolynomial:
    """One variable against a number. If that variable is ME, the chance is a tail of its law."""
    if event in derivation.plan.exact_parts:  # only parts of the variable are ME
        return _chance_by_cones(derivation, event)
    lesser, greater = event.lesser_and_greater(event.operands)
    if isinstance(lesser, Constant):
        return _upper_tail(derivation, greater, lesser)
    assert isinstance(greater, Constant)
    return _upper_tail(derivation, lesser, greater).complement()


def _upper_tail(derivation: Derivation, variable: Node, level: Constant) -> ExpPolynomial:
    derivation.check_exact(variable)
    return derivation.density(variable).survival().at(plain_fraction(max(level.value, 0)))


def _chance_by_cones(derivation: Derivation, event: Node) -> ExpPolynomial:
    """That of an event which is linear in its ME atoms, from whichever side has fewer cones."""
    atoms, written = derivation.plan.exact_parts[event], derivation.plan.origins[event]
    if not atoms:
        for leaf in leaves(written):
            derivation.check_exact(leaf)  # a branch that is not ME is the plainer cause
        _refuse_event(derivation, event)
    linear = LinearEvent.of(written, list(atoms))
    if linear is None:
        _refuse_event(derivation, event)
    for tree in atoms.values():
        derivation.check_exact(tree)
    outside, inside = linear.cones()
    densities = [derivation.density(tree) for tree in atoms.values()]
    if len(inside) < len(outside):
        return chance_of_cones(densities, inside)
    return chance_of_cones(densities, outside).complement()


EXACT_CHANCES = KindTable[Callable[[Derivation, Any], ExpPolynomial]](
    "exact chances",
    __name__,
    {
        Constant: _decided_chance,
        Not: _complement_chance,
        Mixture: _from_operands(_mixed),
        Switch: _from_operands(_switched),
        Maximum: _from_operands(_extremum_chance),
        Minimum: _from_operands(_extremum_chance),
        Comparison: _comparison_chance,
        Integral: _chance_by_cones,
        Oversized: _refuse_oversized,
    },
    partial=True,
)
