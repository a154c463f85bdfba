"""The best path through a network."""

from collections.abc import Container, Iterator, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import Gain
from mealgebra.graph.nodes import Bounds, Linear, Node, Sign, rising_bounds, weakest_sign
from mealgebra.graph.writing import Phrase, Writer

SOURCE, TARGET = 0, 1  # the numbers of the two vertices that a path joins


@attrs.frozen(eq=False, repr=False)
class BestPath(Linear):
    """The weakest link of the best path from the source to the target. Each operand is one link."""

    links: tuple[tuple[int, int], ...]
    directed: bool
    places: tuple[str, ...]  # the names of the vertices

    @property
    def arcs(self) -> list[list[tuple[int, int]]]:
        """For each link, the ways in which it can be passed."""
        return [[link] if self.directed else [link, link[::-1]] for link in self.links]

    def paths(self) -> Iterator[list[int]]:
        """The links of each simple path from the source to the target, by their numbers."""
        import networkx as nx

        graph = nx.MultiDiGraph()
        for link, arcs in enumerate(self.arcs):
            graph.add_edges_from((tail, head, link) for tail, head in arcs)
        for path in nx.all_simple_edge_paths(graph, SOURCE, TARGET):
            yield [link for _, _, link in path]

    def evaluate(self, values: Sequence[Array]) -> Array:
        return self._widest(np.array(np.broadcast_arrays(*values)))

    def _widest(self, links: Array) -> Array:
        """Bellman and Ford's relaxation, with a path as good as its weakest link."""
        best = np.repeat(links.min(0)[None], len(self.places), axis=0)
        best[SOURCE] = links.max(0)
        while True:
            before = best.copy()
            for link, arcs in zip(links, self.arcs, strict=True):
                for tail, head in arcs:
                    best[head] = np.maximum(best[head], np.minimum(best[tail], link))
            if not (best > before).any():
                return np.asarray(best[TARGET])

    def bounds(self, parts: Sequence[Bounds]) -> Bounds:
        return rising_bounds(self, parts)

    def own_sign(self) -> Sign:
        return weakest_sign(self.operands)

    def may_hold_mass(self, with_mass: Container[Node]) -> bool:
        return any(operand in with_mass for operand in self.operands)

    def phrase(self, parts: Sequence[Phrase], writer: Writer) -> Phrase:
        return writer.call("best_route", f"[{writer.commas(parts)}]")

    def exact_value(self, values: Sequence[Gain]) -> Gain:
        found: Gain = self._widest(np.array(values, object)[:, None])[0]
        return found

    @property
    def chooses_one(self) -> bool:
        return True
