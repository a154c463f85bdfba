"""Regroups operands so that each dependent core is as small as it can be."""

from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.graph.sharing import operand_edges
from mealgebra.graph.walks import postorder


def isolate(root: Node) -> Node:
    """The same expression, with each independent group of an operator's operands under one node."""
    import networkx as nx

    order = postorder(root)
    graph = nx.Graph(operand_edges(order))
    # Operands depend on each other if their edges lie on a common cycle, and on the outside if
    # that cycle passes through a user of the operator.
    cycle = {
        frozenset(edge): number
        for number, edges in enumerate(nx.biconnected_component_edges(graph))
        for edge in edges
    }
    outside = {o: cycle[frozenset((node, o))] for node in order for o in node.operands}
    rebuilt: dict[Node, Node] = {}
    for node in order:
        rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
        if isinstance(node, Associative):
            groups: dict[int, list[Term]] = {}
            for operand, factor in node.terms:
                number = cycle[frozenset((node, operand))]
                groups.setdefault(number, []).append((rebuilt[operand], factor))
            entangled = groups.pop(outside.get(node, -1), [])
            if regrouped := _regroup(node, entangled, list(groups.values())):
                rebuilt[node] = regrouped
    return rebuilt[root]


def _regroup(node: Associative, entangled: list[Term], groups: list[list[Term]]) -> Node | None:
    kind = type(node)
    if not groups or (len(groups) == 1 and not entangled):
        return None
    free = [group[0] if len(group) == 1 else (kind.of(group), 1) for group in groups]
    if isinstance(node, Product | Relay):
        plain = [term for term in free if term[0].positive]
        rest = [term for term in free if not term[0].positive]
        together = [(kind.of(plain), 1)] if plain else []
        return kind.of([*entangled, *together, *rest])
    doubtful = [term for term in free if term[0].subtracts]
    added = [term for term in free if not term[0].subtracts and term[1] > 0]
    taken = [(operand, -gain) for operand, gain in free if not operand.subtracts and gain < 0]
    sides = [(kind.of(side), sign) for side, sign in ((added, 1), (taken, -1)) if side]
    return kind.of([*entangled, *sides, *doubtful])
