"""Whether the source of a network reaches its target, as a decision diagram over the links.

The links are asked of one by one. All that matters of the answers so far is how they join the
*open* vertices, which still have links to come. So the diagram is narrow if few are open at once.
Sets of vertices are bit masks.
"""

import functools
import operator
from collections.abc import Collection, Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mealgebra.graph.kinds.best_path import SOURCE, TARGET, BestPath
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.planning.effort import Effort

if TYPE_CHECKING:
    import networkx as nx

_STATE_STEPS, _REACH_STEPS = 4, 2  # of the budget, for one state and for each entry of its reaches


class _Frontier(NamedTuple):
    """How the open vertices are joined."""

    from_source: int
    to_target: int
    reaches: tuple[tuple[int, int], ...]  # each of the others, with those that it reaches


def connection_diagram(path: BestPath, effort: Effort) -> Diagram:
    """The diagram whose variables are the operands of the node."""
    order, arcs = _link_order(path), path.arcs
    links = [path.links[link] for link in order]
    ends = [1 << tail | 1 << head for tail, head in links]
    open_after = [functools.reduce(operator.or_, ends[i + 1 :], 0) for i in range(len(order))]

    def step(level: int, state: Hashable, link_holds: bool) -> Hashable:
        assert isinstance(state, _Frontier)
        effort.spend(_STATE_STEPS + _REACH_STEPS * len(state.reaches))
        joined = _with_arcs(state, arcs[order[level]]) if link_holds else state
        if joined.from_source & joined.to_target:
            return True
        left = _restricted(joined, open_after[level])
        return left if left.from_source and left.to_target else False

    return Diagram.unfolded(order, _Frontier(1 << SOURCE, 1 << TARGET, ()), step)


def _with_arcs(frontier: _Frontier, arcs: Sequence[tuple[int, int]]) -> _Frontier:
    """Once an arc holds, all that reaches its tail reaches all that its head does."""
    from_source, to_target = frontier.from_source, frontier.to_target
    reaches = dict(frontier.reaches)
    for tail, head in arcs:
        onward = 1 << head | reaches.get(head, 0)
        leading = {tail, *(vertex for vertex, reached in reaches.items() if reached >> tail & 1)}
        if from_source >> tail & 1:
            from_source |= onward
        elif to_target >> head & 1:
            to_target |= sum(1 << vertex for vertex in leading)
        else:
            reaches |= {vertex: reaches.get(vertex, 0) | onward for vertex in leading}
    return _Frontier(from_source, to_target, tuple(reaches.items()))


def _restricted(frontier: _Frontier, still_open: int) -> _Frontier:
    """Only what can still matter, in one fixed form, so that equal states are seen to be equal."""
    undecided = still_open & ~frontier.from_source & ~frontier.to_target
    reaches = []
    for vertex, reached in frontier.reaches:
        others = reached & undecided & ~(1 << vertex)
        if others and undecided >> vertex & 1:
            reaches.append((vertex, others))
    return _Frontier(
        frontier.from_source & still_open, frontier.to_target & still_open, tuple(sorted(reaches))
    )


def _link_order(path: BestPath) -> list[int]:
    """The links in an order that keeps few vertices open: by the later of their two ends."""
    import networkx as nx

    graph = nx.Graph(path.links)
    rank = {SOURCE: 0}
    while len(rank) < len(graph):
        rank[_next_vertex(graph, rank)] = len(rank)
    ends = [sorted((rank[tail], rank[head]), reverse=True) for tail, head in path.links]
    return sorted(range(len(ends)), key=ends.__getitem__)


def _next_vertex(graph: "nx.Graph", taken: Collection[int]) -> int:
    """The neighbour of those taken that leaves the fewest of them open."""
    waiting = {vertex: [x for x in graph[vertex] if x not in taken] for vertex in taken}

    def growth(vertex: int) -> int:
        opens = 1 if any(x not in taken for x in graph[vertex]) else 0
        closes = sum(1 for neighbour in graph[vertex] if waiting.get(neighbour) == [vertex])
        return opens - closes

    neighbours = list(dict.fromkeys(vertex for own in waiting.values() for vertex in own))
    # Links that lead only from the target back to the source may be cut off from both.
    candidates: list[int] = neighbours or [vertex for vertex in graph if vertex not in taken]
    return min(candidates, key=growth)
