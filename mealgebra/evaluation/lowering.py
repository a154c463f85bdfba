"""Builds the one triple of a tree of independent operands.

A part that can be zero, as where(event, X, 0) can, has no triple. It is carried as `Gated`, until a
sum or a maximum with a positive part removes that mass.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from mealgebra.graph.gains import as_float
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import fold
from mealgebra.laws.combined.outcome import EventChances
from mealgebra.planning.planned_nodes import Cones, Race, Switch
from mealgebra.rules.mergers import checked_gain
from mealgebra.triples import closure, gated
from mealgebra.triples.cones import cone_sum
from mealgebra.triples.gated import Gated
from mealgebra.triples.race import race, rank_weights
from mealgebra.triples.triple import Rational, Triple

ChancesOf: TypeAlias = Callable[[Node], EventChances]


def lower(tree: Node, chances: ChancesOf | None = None) -> Triple:
    """The product form. The caller has checked its predicted order, and that it is ME."""
    if tree.homogeneous:
        return fold(tree, _triple)
    triple = fold(tree, lambda node, parts: _gated(node, parts, chances)).triple
    assert triple is not None
    return triple


def _triple(node: Node, parts: list[Triple]) -> Triple:
    return _TRIPLES[node](node, parts)


def _gated(node: Node, parts: list[Gated], chances: ChancesOf | None) -> Gated:
    """Where no operand can be zero, a kind that has a plain triple keeps it."""
    if isinstance(node, Switch):
        assert chances is not None
        event = chances(node.event)
        return gated.mixture(parts, [event.happens, event.fails])
    triples = [part.triple for part in parts if part.triple and not part.absent]
    if len(triples) == len(parts) and type(node) in _TRIPLES.rows:
        return Gated(_triple(node, triples), present=1, absent=0)
    return _GATED[node](node, parts)


def _branch(node: Leaf, parts: list[Triple]) -> Triple:
    assert isinstance(node.law, Rational)
    return node.law.triple()


def _sum(node: Sum, parts: list[Triple]) -> Triple:
    gains = [1 if gain == 1 else checked_gain(as_float(gain), term) for term, gain in node.terms]
    return closure.total(list(map(Triple.scaled, parts, gains)))


def _extremum(node: Extremum, parts: list[Triple]) -> Triple:
    """The copies of each operand race among themselves, and then the winners are combined."""
    winners = [_winner(node, part, count) for part, count in zip(parts, node.counts, strict=True)]
    return functools.reduce(closure.maximum if node.largest else closure.minimum, winners)


def _winner(node: Extremum, part: Triple, count: int) -> Triple:
    """The largest or the least of so many copies."""
    rank = 1 if node.largest else count
    return part if count == 1 else race([part], rank_weights((count,), rank, rank))


def _gated_extremum(node: Extremum, parts: list[Gated]) -> Gated:
    winners = []
    for part, count in zip(parts, node.counts, strict=True):
        if count == 1:
            winners.append(part)
        else:  # only what is never zero is lumped into copies
            assert part.triple is not None
            assert not part.absent
            winners.append(Gated(_winner(node, part.triple, count), present=1, absent=0))
    return functools.reduce(gated.maximum if node.largest else gated.minimum, winners)


def _gated_sum(node: Sum, parts: list[Gated]) -> Gated:
    return functools.reduce(gated.total, map(Gated.scaled, parts, map(as_float, node.gains)))


_TRIPLES: KindTable[Callable[[Any, list[Triple]], Triple]] = KindTable(
    "triples, for kinds that are ME",
    __name__,
    {
        Leaf: _branch,
        Sum: _sum,
        SumOfCopies: lambda node, parts: closure.total(parts * node.count),
        Mixture: lambda node, parts: closure.mixture(parts, node.weights),
        Maximum: _extremum,
        Minimum: _extremum,
        Ranked: lambda node, parts: race(parts, rank_weights(node.counts, node.first, node.last)),
        Race: lambda node, parts: race(parts, node.weights),
        Cones: lambda node, parts: cone_sum(parts, node.rays, node.values, node.volumes),
    },
    partial=True,
)
_GATED: KindTable[Callable[[Any, list[Gated]], Gated]] = KindTable(
    "gated triples, for kinds that are ME where an operand can be zero",
    __name__,
    {
        Constant: lambda node, parts: Gated(None, present=0, absent=1),  # only zero is ME
        Sum: _gated_sum,
        SumOfCopies: lambda node, parts: functools.reduce(gated.total, parts * node.count),
        Mixture: lambda node, parts: gated.mixture(parts, node.weights),
        Maximum: _gated_extremum,
        Minimum: _gated_extremum,
    },
    partial=True,
)
