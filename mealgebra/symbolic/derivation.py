"""Follows a plan in exact arithmetic, to a density, a transform or a probability."""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction

from mealgebra.algebra.channel import Channel
from mealgebra.errors import NotMatrixExponentialError
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold, postorder
from mealgebra.laws.compound import repeated
from mealgebra.planning.effort import TooLarge
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.orders import predict
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Cones, Oversized, Race, Switch
from mealgebra.symbolic import constructions
from mealgebra.symbolic.branches import Exact, exact_leaves
from mealgebra.symbolic.coefficients import Field, rational
from mealgebra.symbolic.terms import MASS, Terms
from mealgebra.triples.race import rank_weights
from mealgebra.triples.series import Series

MAX_NODES, MAX_SYMBOLS, MAX_ROOTS, MAX_POWER = 400, 24, 2, 1000


class Derivation:
    """The plan is made anew, on branches that the rules merge only if their symbols agree."""

    def __init__(self, written: Node, means: Mapping[Channel, object]) -> None:
        if len(postorder(written)) > MAX_NODES:
            raise TooLarge(f"it has more than {MAX_NODES} nodes")
        exact = exact_leaves(written, means)
        laws = [x.law for x in exact.values() if isinstance(x, Leaf) and isinstance(x.law, Exact)]
        symbols = list(dict.fromkeys(law.symbol for law in laws if law.symbol != 1))
        roots = sorted({root for law in laws for root in law.shape.roots}, key=str)
        if len(symbols) > MAX_SYMBOLS or len(roots) > MAX_ROOTS:
            raise TooLarge(f"it has more than {MAX_SYMBOLS} symbols or {MAX_ROOTS} square roots")
        self.field = Field(symbols, roots)
        self.plan = Plan(fold(written, lambda node, parts: exact.get(node) or node.over(parts)))
        self._known: dict[Node, Terms] = {}

    def check_exact(self, tree: Node) -> None:
        """Refuse a part that is not ME, by name."""
        predict(tree, self.plan.orders)
        order = postorder(tree)
        cut = (x for x in order if isinstance(x, Leaf) and isinstance(x.law, Series))
        causes = [f"{self.plan.text(x)} is not matrix-exponential" for x in cut]
        if cause := next(iter(causes), self.plan.first_departure(tree)):
            raise NotMatrixExponentialError(
                "Use the metrics for numbers, as only ME laws and their linear events have a "
                f"closed form here. {cause}"
            )
        if any(isinstance(node, Oversized) for node in order):
            raise TooLarge("it shares too many branches")
        if any(isinstance(x, Leaf) and (x.law.order or 0) > MAX_POWER for x in order):
            raise TooLarge(f"a branch has an order above {MAX_POWER}")

    def density(self, node: Node) -> Terms:
        if node not in self._known:
            self._known[node] = self._density(node, [self.density(x) for x in node.operands])
        return self._known[node]

    def _density(self, node: Node, parts: list[Terms]) -> Terms:
        match node:
            case Leaf(law=Exact() as law):
                return law.density(self.field)
            case Constant():
                return Terms.one(self.field, MASS)
            case Sum():
                scaled = map(Terms.scaled, parts, map(rational, node.gains))
                return functools.reduce(Terms.convolved, scaled)
            case SumOfCopies():
                return repeated(parts[0], _count(node), Terms.convolved)
            case Mixture() | Switch():
                return self._mixed(node, parts)
            case Maximum() | Minimum():
                # The cdfs of a maximum multiply, and the survival functions of a minimum.
                turn = Terms.complement if isinstance(node, Maximum) else lambda x: x
                tails = (turn(x.survival()) ** n for x, n in zip(parts, node.counts, strict=True))
                return turn(functools.reduce(Terms.__mul__, tails)).complement().derivative()
            case Ranked():
                self.field.spend(
                    20 * math.prod(n + 1 for n in node.counts) + 9000 * sum(node.counts)
                )
                return constructions.race(
                    parts, node.counts, rank_weights(node.counts, *node.ranks)
                )
            case Race():
                return constructions.race(parts, (1,) * len(parts), node.weights)
        assert isinstance(node, Cones)
        rays = [list(map(rational, ray)) for ray in node.rays]
        cones = (
            ([rays[i] for i in path], [rational(node.values[i]) for i in path], rational(volume))
            for path, volume in node.volumes.items()
        )
        return constructions.over_cones(parts, cones)

    def _mixed(self, node: Mixture | Switch, parts: list[Terms]) -> Terms:
        if isinstance(node, Switch):
            chance = self.chance(node.event)
            return Terms.sum(self.field, [parts[0] * chance, parts[1] * chance.complement()])
        weights = list(map(rational, node.weights))
        shares = (weight / sum(weights) for weight in weights)
        return Terms.sum(self.field, map(Terms.times, parts, shares))

    def transforms(self, node: Node, gain: Fraction = Fraction(1)) -> list[tuple[Terms, int]]:
        """The factors of the transform, each with its power."""
        if isinstance(node, Sum):
            gains = (gain * rational(x) for x in node.gains)
            return [x for own in map(self.transforms, node.operands, gains) for x in own]
        if isinstance(node, SumOfCopies):
            return [(x, n * _count(node)) for x, n in self.transforms(node.operands[0], gain)]
        return [(self.density(node).scaled(gain).transform(self.field.s), 1)]

    def means(self, node: Node) -> list[Terms]:
        """The terms of the mean."""
        if isinstance(node, Sum):
            return [x.times(rational(gain)) for part, gain in node.terms for x in self.means(part)]
        if isinstance(node, SumOfCopies):
            return [x.times(node.count) for x in self.means(node.operands[0])]
        return [self.density(node).transform(self.field.ring.zero, 1)]

    def chance(self, event: Node) -> Terms:
        match event:
            case Constant():
                return Terms.one(self.field).times(int(event.value))
            case Not():
                return self.chance(event.operands[0]).complement()
            case Mixture() | Switch():
                return self._mixed(event, list(map(self.chance, event.operands)))
            case Maximum() | Minimum():
                turn = Terms.complement if isinstance(event, Maximum) else lambda x: x
                each = zip(event.operands, event.counts, strict=True)
                return turn(
                    functools.reduce(Terms.__mul__, (turn(self.chance(x)) ** n for x, n in each))
                )
            case Comparison() if event not in self.plan.exact:
                return self._tail(event)
            case Oversized():
                raise TooLarge("it shares too many branches")
        return self._by_cones(event)

    def _tail(self, event: Comparison) -> Terms:
        first = isinstance(event.operands[1], Constant)
        variable, number = event.operands[:: 1 if first else -1]
        assert isinstance(number, Constant)
        self.check_exact(variable)
        above = self.density(variable).survival().at(rational(max(number.value, 0)))
        return above.complement() if ("<" in event.relation) == first else above

    def _by_cones(self, event: Node) -> Terms:
        atoms, written = self.plan.exact[event], self.plan.origins[event]
        for leaf in postorder(written) if not atoms else ():
            if isinstance(leaf, Leaf):
                self.check_exact(leaf)
        if not (linear := atoms and LinearEvent.of(written, list(atoms))):
            raise NotMatrixExponentialError(
                f"Use probability() for its number: {self.plan.text(event)} is not linear in ME "
                "parts once its denominators are cleared, so it has no closed form here"
            )
        for tree in atoms.values():
            self.check_exact(tree)
        outside, inside = linear.cones()
        # The last coordinate is the constant, so its density at 1 is the probability.
        cones = (
            (
                [list(map(Fraction, ray)) for ray in rays],
                [Fraction(ray[-1]) for ray in rays],
                Fraction(volume),
            )
            for rays, volume in min(outside, inside, key=len)
        )
        found = constructions.over_cones(list(map(self.density, atoms.values())), cones).at(
            Fraction(1)
        )
        return found if len(inside) < len(outside) else found.complement()


def _count(node: SumOfCopies) -> int:
    if node.count > MAX_POWER:
        raise TooLarge(f"it adds more than {MAX_POWER} copies")
    return node.count
