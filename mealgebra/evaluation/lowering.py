"""Builds the one triple of a tree of independent operands."""

import functools
from collections.abc import Callable

from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Maximum, Minimum, Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples import closure, gated
from mealgebra.triples.cones import cone_sum
from mealgebra.triples.gated import Gated
from mealgebra.triples.race import race, rank_weights
from mealgebra.triples.triple import Rational, Triple

# Takes an event's tree, and gives the probabilities that it fails and that it happens.
Chances = Callable[[Node], tuple[float, float]]


def lower(tree: Node, chances: Chances | None = None) -> Triple:
    """The product form. The caller has checked its predicted order, and that it is ME."""
    if tree.homogeneous:
        return fold(tree, _build)

    def build(node: Node, parts: list[Gated]) -> Gated:
        match node:
            case Constant():
                return Gated(None, 0, 1)
            case Switch():
                assert chances is not None
                return gated.mixture(parts, chances(node.event)[::-1])
            case Mixture():
                return gated.mixture(parts, node.weights)
        if all(part.triple and not part.absent for part in parts):
            return Gated(_build(node, [part.triple for part in parts if part.triple]), 1, 0)
        if isinstance(node, Sum):
            return functools.reduce(
                gated.total, map(Gated.scaled, parts, map(as_float, node.gains))
            )
        if isinstance(node, SumOfCopies):
            return functools.reduce(gated.total, parts * node.count)
        assert isinstance(node, Maximum | Minimum)
        return functools.reduce(
            gated.maximum if isinstance(node, Maximum) else gated.minimum, parts
        )

    triple = fold(tree, build).triple
    assert triple is not None
    return triple


def _build(node: Node, parts: list[Triple]) -> Triple:
    match node:
        case Leaf():
            assert isinstance(node.law, Rational)
            return node.law.triple()
        case Sum():
            gains = [1 if g == 1 else checked_gain(as_float(g), term) for term, g in node.terms]
            return closure.total(list(map(Triple.scaled, parts, gains)))
        case SumOfCopies():
            return closure.total(parts * node.count)
        case Mixture():
            return closure.mixture(parts, node.weights)
        case Maximum():
            crowds = [_ranks([t], (n,), 1, 1) for t, n in zip(parts, node.counts, strict=True)]
            return functools.reduce(closure.maximum, crowds)
        case Minimum():
            crowds = [_ranks([t], (n,), n, n) for t, n in zip(parts, node.counts, strict=True)]
            return functools.reduce(closure.minimum, crowds)
        case Selection():
            return _ranks(parts, node.counts, *node.ranks)
        case Race():
            return race(parts, node.weights)
    assert isinstance(node, Cones)
    return cone_sum(parts, node.rays, node.values, node.volumes)


def _ranks(parts: list[Triple], counts: tuple[int, ...], first: int, last: int) -> Triple:
    return parts[0] if counts == (1,) else race(parts, rank_weights(counts, first, last))
