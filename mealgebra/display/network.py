"""An expression as a networkx graph that users can query."""

from typing import Any

import networkx as nx

from mealgebra.display.words import input_role
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.selection import Ranked, Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.graph.writing import visible


class _Attributes(dict[str, Any]):
    """Lists only what GraphML, GML and GEXF can hold. The rest is found when asked for by key."""

    def __init__(self) -> None:
        self.unlisted: dict[str, Any] = {}

    def __missing__(self, key: str) -> Any:
        return self.unlisted[key]

    def __contains__(self, key: object) -> bool:
        return super().__contains__(key) or key in self.unlisted

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401 (this is `get`)


def to_networkx(root: Node) -> nx.MultiDiGraph:
    """A frozen graph whose nodes are numbered in postorder and whose edges follow the signal."""
    number = {node: i for i, node in enumerate(postorder(root))}
    graph = nx.MultiDiGraph(output=number[root])
    graph.node_attr_dict_factory = _Attributes
    for node, i in number.items():
        graph.add_node(
            i, kind="power" if isinstance(node, SumOfCopies) else type(node).__name__.lower()
        )
        details = graph.nodes[i]
        if isinstance(node, Leaf):
            writable = node.name is not None and node.name.isprintable()
            (details if writable else details.unlisted)["name"] = node.name
            details.update(label=node.label, model=visible(node.model_name))
            details["mean"] = float(node.law.mean)
            (details if node.law.order else details.unlisted)["order"] = node.law.order
        elif isinstance(node, Constant):
            details["value"] = as_float(node.value)
        elif isinstance(node, Comparison):
            details["relation"] = node.relation
        elif isinstance(node, Ranked):
            details.update(first_rank=node.first, last_rank=node.last)
            details.unlisted["ranks"] = node.ranks
        for place, operand in enumerate(node.operands):
            graph.add_edge(number[operand], i, **_edge(node, place))
    del graph.node_attr_dict_factory
    return nx.freeze(graph)


def _edge(node: Node, place: int) -> dict[str, float | str]:
    match node:
        case Sum():
            return {"gain": as_float(node.gains[place])}
        case Mixture():
            return {"probability": node.weights[place]}
        case BestPath():
            tail, head = (visible(node.places[end]) for end in node.links[place])
            return {"link_from": tail, "link_to": head}
        case SumOfCopies():
            return {"copies": node.count}
        case Product():
            return {"exponent": as_float(node.exponents[place])}
        case Selection():
            return {"copies": node.counts[place]}
    return {"role": input_role(node, place)}
