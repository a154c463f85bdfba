"""Regroups operands so that each dependent core is as small as it can be."""

from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.graph.sharing import operand_edges
from mealgebra.graph.walks import postorder


def isolate(root: Node) -> Node:
    """The same expression, with each independent group of an operator's operands under one node."""
    import networkx as nx

    order = postorder(root)
    edges = operand_edges(order)
    # Operands depend on each other if their edges lie on a common cycle, and on the outside if
    # that cycle passes through a user of the operator.
    cycle = {
        frozenset(edge): number
        for number, component in enumerate(nx.biconnected_component_edges(nx.Graph(edges)))
        for edge in component
    }
    cycle_to_user = {operand: cycle[frozenset((node, operand))] for node, operand in edges}
    rebuilt: dict[Node, Node] = {}
    for node in order:
        rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
        if isinstance(node, Associative):
            groups: dict[int, list[Term]] = {}
            for operand, factor in node.terms:
                number = cycle[frozenset((node, operand))]
                groups.setdefault(number, []).append((rebuilt[operand], factor))
            entangled = groups.pop(cycle_to_user[node], []) if node is not root else []
            if regrouped := _regroup(node, entangled, list(groups.values())):
                rebuilt[node] = regrouped
    return rebuilt[root]


def _regroup(node: Associative, entangled: list[Term], groups: list[list[Term]]) -> Node | None:
    """`entangled` terms depend on the outside. Each group depends on nothing but itself."""
    kind = type(node)
    if not groups or (len(groups) == 1 and not entangled):
        return None
    free = [group[0] if len(group) == 1 else (kind.of(group), 1) for group in groups]
    return kind.of(
        [*entangled, *(_added(kind, free) if node.is_linear else _multiplied(kind, free))]
    )


def _added(kind: type[Associative], free: list[Term]) -> list[Term]:
    """What is added and what is taken away each become one term. What may be negative stays."""
    doubtful = [(operand, gain) for operand, gain in free if operand.subtracts]
    added = [(operand, gain) for operand, gain in free if not operand.subtracts and gain > 0]
    taken = [(operand, -gain) for operand, gain in free if not operand.subtracts and gain < 0]
    sides = [(kind.of(side), sign) for side, sign in ((added, 1), (taken, -1)) if side]
    return [*sides, *doubtful]


def _multiplied(kind: type[Associative], free: list[Term]) -> list[Term]:
    """The positive factors become one. Those that may be zero or negative stay."""
    positive = [(operand, exponent) for operand, exponent in free if operand.positive]
    doubtful = [(operand, exponent) for operand, exponent in free if not operand.positive]
    return [(kind.of(positive), 1), *doubtful] if positive else doubtful
