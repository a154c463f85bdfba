"""An expression as a networkx graph that users can query."""

from typing import Any

import networkx as nx

from mealgebra.display.appearance import APPEARANCES
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder


class _WritableAttributes(dict[str, Any]):
    """Lists only what GraphML, GML and GEXF can hold. The rest is found when asked for by key."""

    def __init__(self) -> None:
        self.unlisted: dict[str, Any] = {}

    def add(self, key: str, value: object) -> None:
        if isinstance(value, int | float) or (isinstance(value, str) and value.isprintable()):
            self[key] = value
        else:
            self.unlisted[key] = value

    def __missing__(self, key: str) -> Any:
        return self.unlisted[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self.unlisted

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is `get`)


def to_networkx(root: Node) -> nx.MultiDiGraph:
    """A frozen graph whose nodes are numbered in postorder and whose edges follow the signal."""
    numbers = {node: number for number, node in enumerate(postorder(root))}
    graph = nx.MultiDiGraph(output=numbers[root])
    graph.node_attr_dict_factory = _WritableAttributes
    for node, number in numbers.items():
        appearance = APPEARANCES[node]
        graph.add_node(number, kind=appearance.kind)
        for key, value in appearance.attributes(node).items():
            graph.nodes[number].add(key, value)
        for operand, inlet in zip(node.operands, appearance.inlets(node), strict=True):
            graph.add_edge(numbers[operand], number, **inlet.attributes)
    del graph.node_attr_dict_factory  # it was for these nodes only
    return nx.freeze(graph)
