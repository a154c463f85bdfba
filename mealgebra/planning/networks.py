"""The decision diagram of a core that only chooses among its atoms."""

import functools
from collections.abc import Hashable

from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.nodes import Node
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.planning.cores import Core
from mealgebra.planning.effort import Effort, TooLarge

MAX_LINKS = 400
_FALSE, _TRUE = 0, 1


def is_network(core: Core) -> bool:
    """Whether the core exceeds z as a Boolean function of which atoms do."""
    return all(node.chooses_one for node in core.inner)


def network_diagram(core: Core) -> Diagram:
    """The diagram over the core's atoms."""
    if len(core.atoms) > MAX_LINKS:
        raise TooLarge(f"it has {len(core.atoms)} links, and a network takes at most {MAX_LINKS}")
    effort, root = Effort(), core.inner[-1]
    if isinstance(root, BestPath) and list(root.operands) == core.atoms:
        return _connection(root, effort)
    functions = _Functions(effort)
    known: dict[Node, int] = {x: functions.node(i, _FALSE, _TRUE) for i, x in enumerate(core.atoms)}
    for node in core.inner:
        if isinstance(node, BestPath):
            own = _connection(node, effort)
        else:
            assert isinstance(node, Selection)
            own = Diagram.at_least(node.counts, node.ranks[0])
        states = [_FALSE, _TRUE]
        for level in reversed(own.levels):
            asked = known[node.operands[level.variable]]
            pairs = zip(level.if_false.tolist(), level.if_true.tolist(), strict=True)
            states = [functions.choose(asked, states[low], states[high]) for low, high in pairs]
        known[node] = states[0]

    def step(level: int, state: Hashable, answer: bool) -> Hashable:
        effort.spend(3)
        assert isinstance(state, str)
        following = functions.given(int(state), level, answer)
        return bool(following) if following in (_FALSE, _TRUE) else str(following)

    return Diagram.unfolded(range(len(core.atoms)), str(known[root]), step)


class _Functions:
    """Boolean functions of ordered variables, each kept once and known by its number."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._nodes = [(MAX_LINKS, _FALSE, _FALSE), (MAX_LINKS, _TRUE, _TRUE)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def node(self, variable: int, low: int, high: int) -> int:
        if low == high:
            return low
        if (key := (variable, low, high)) not in self._numbers:
            self._numbers[key] = len(self._nodes)
            self._nodes.append(key)
        return self._numbers[key]

    def given(self, function: int, variable: int, answer: bool) -> int:
        """The function once its first possible variable is known."""
        own = self._nodes[function]
        return own[1 + answer] if own[0] == variable else function

    def choose(self, test: int, low: int, high: int) -> int:
        """`high` where `test` is true, and `low` elsewhere."""
        if test in (_FALSE, _TRUE) or low == high:
            return high if test else low
        if (key := (test, low, high)) not in self._chosen:
            self._effort.spend(8)
            first = min(self._nodes[function][0] for function in key)
            if_false, if_true = (
                [self.given(f, first, answer) for f in key] for answer in (False, True)
            )
            self._chosen[key] = self.node(first, self.choose(*if_false), self.choose(*if_true))
        return self._chosen[key]


def _connection(path: BestPath, effort: Effort) -> Diagram:
    """Whether the source reaches the target, by a sweep over the links.

    A state holds, among the vertices with links still to come, those that the source reaches, those
    that reach the target, and which of the others reach each other. Sets are bit masks.
    """
    order, arcs = _sweep(path), path.arcs
    masks = [1 << path.links[i][0] | 1 << path.links[i][1] for i in order]
    to_come = [functools.reduce(int.__or__, masks[i + 1 :], 0) for i in range(len(order))]

    def step(level: int, state: Hashable, answer: bool) -> Hashable:
        assert isinstance(state, tuple)
        ahead, behind, *pairs = state
        effort.spend(4 + 2 * len(pairs))
        reaches = dict(pairs)
        for tail, head in arcs[order[level]] if answer else ():
            onward = 1 << head | reaches.get(head, 0)
            leading = [tail, *(vertex for vertex, own in reaches.items() if own >> tail & 1)]
            if ahead >> tail & 1:
                ahead |= onward
            elif behind >> head & 1:
                behind |= sum(1 << vertex for vertex in set(leading))
            else:
                reaches |= {vertex: reaches.get(vertex, 0) | onward for vertex in leading}
        if ahead & behind:
            return True
        free = to_come[level] & ~ahead & ~behind
        kept = ((v, own & free & ~(1 << v)) for v, own in reaches.items() if free >> v & 1)
        ahead, behind = ahead & to_come[level], behind & to_come[level]
        return (
            (ahead, behind, *sorted(pair for pair in kept if pair[1]))
            if ahead and behind
            else False
        )

    return Diagram.unfolded(order, (1, 2), step)


def _sweep(path: BestPath) -> list[int]:
    """The links in an order that keeps few vertices half done."""
    import networkx as nx

    graph = nx.Graph(path.links)
    rank = {0: 0}
    while len(rank) < len(graph):
        # The next vertex is the one that leaves the fewest taken vertices with open links.
        waiting = {v: [w for w in graph[v] if w not in rank] for v in rank}
        # Links that lead only from the target back to the source may be cut off from both.
        neighbours = dict.fromkeys(w for own in waiting.values() for w in own)
        candidates = list(neighbours) or [w for w in graph if w not in rank]

        def growth(w: int, waiting: dict[int, list[int]] = waiting) -> int:
            return any(x not in rank for x in graph[w]) - sum(
                waiting.get(v) == [w] for v in graph[w]
            )

        rank[min(candidates, key=growth)] = len(rank)
    return sorted(
        range(len(path.links)), key=lambda i: sorted(map(rank.__getitem__, path.links[i]))[::-1]
    )
