"""An expression as a networkx graph that users can query."""

import networkx as nx

from mealgebra.graph.nodes import Leaf, Mixture, Node, Power, Ranked, Selection, Sum, as_float
from mealgebra.graph.notation import label, model
from mealgebra.graph.walks import postorder


def to_networkx(root: Node) -> nx.MultiDiGraph:
    """A frozen graph whose nodes are numbered in postorder and whose edges follow the signal."""
    number = {node: i for i, node in enumerate(postorder(root))}
    graph = nx.MultiDiGraph(output=number[root])
    for node, i in number.items():
        details: dict[str, object] = {}
        if isinstance(node, Leaf):
            details = {"name": node.name, "label": label(node), "model": model(node)}
            details |= {"mean": node.law.mean, "order": node.law.order}
        elif isinstance(node, Ranked):
            details = {"ranks": node.ranks}
        graph.add_node(i, kind=type(node).__name__.lower(), **details)
        for place, operand in enumerate(node.operands):
            graph.add_edge(number[operand], i, **_edge(node, place))
    return nx.freeze(graph)


def _edge(node: Node, place: int) -> dict[str, float]:
    match node:
        case Sum():
            return {"gain": as_float(node.gains[place])}
        case Mixture():
            return {"probability": node.weights[place]}
        case Power():
            return {"copies": node.count}
    assert isinstance(node, Selection)
    return {"copies": node.counts[place]}
