"""Builds the one triple of a tree of independent operands."""

import functools

from mealgebra.graph.nodes import (
    Leaf,
    Maximum,
    Minimum,
    Mixture,
    Node,
    Power,
    Selection,
    Sum,
    as_float,
    terms,
)
from mealgebra.graph.walks import fold
from mealgebra.planning.cores import Cones, Race
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples import closure
from mealgebra.triples.cones import cone_sum
from mealgebra.triples.race import race, rank_weights
from mealgebra.triples.triple import Rational, Triple


def lower(tree: Node) -> Triple:
    """The product form. The caller has checked its predicted order."""
    return fold(tree, _build)


def _build(node: Node, parts: list[Triple]) -> Triple:
    match node:
        case Leaf():
            assert isinstance(node.law, Rational)
            return node.law.triple()
        case Sum():
            gains = [1 if g == 1 else checked_gain(as_float(g), term) for term, g in terms(node)]
            return closure.total(list(map(Triple.scaled, parts, gains)))
        case Power():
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
