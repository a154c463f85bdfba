"""Applies the rewrite rules until none applies, and keeps the record that `explain` shows."""

from collections.abc import Callable, Hashable, Sequence

import attrs

from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.nodes import Node, Symmetric
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import fold, is_tree
from mealgebra.rules import folding, identities, mergers, products, relay_links
from mealgebra.rules.flatten import flatten

Rule = Callable[[Node, set[Node]], Node | None]

IDENTITIES: Sequence[Rule] = (
    identities.idempotence,
    identities.sum_minus_extreme,
    identities.best_subset,
    identities.absorption,
    identities.common_terms,
)
ALGEBRA: Sequence[Rule] = (
    folding.constants,
    products.products,
    relay_links.relays,
    products.division_through,
    products.common_factors,
)
MERGERS: Sequence[Rule] = (
    mergers.gains,
    mergers.like_erlangs,
    mergers.like_terms,
    mergers.minimum_of_rayleighs,
    mergers.iid_rayleigh_selection,
    mergers.iid_lumping,
)


@attrs.frozen
class Rewrite:
    """One use of one rule."""

    rule: str
    identity: str
    before: Node
    after: Node


def simplify(root: Node) -> tuple[Node, list[Rewrite]]:
    """An expression with the same law, and the rewrites that led to it.

    Each round makes one pass of the first of these that changes anything: flattening, joining
    repeated expressions, the identities, the mergers, and the algebra.
    """
    log: list[Rewrite] = []

    def record_flattening(before: Node, after: Node) -> None:
        identity = "Like operators join, (A + B) + C = A + B + C, and gains spread over sums."
        log.append(Rewrite("flattening", identity, before, after))

    while True:
        sharing = Sharing.of(root)
        # Identities can create sharing, so what is private is worked out anew after any of them.
        changed = flatten(sharing, record_flattening)
        if changed is root and not is_tree(sharing.order):
            changed = _join_repeats(sharing.order, log)
            if changed is root:
                changed = _rewrite(sharing.order, IDENTITIES, sharing.used_once, log)
        if changed is root:
            changed = _rewrite(sharing.order, MERGERS, sharing.private, log)
        if changed is root and not root.homogeneous:
            changed = _rewrite_by_algebra(sharing, log)
        if changed is root:
            return root, log
        root = changed


def _rewrite(order: list[Node], rules: Sequence[Rule], own: set[Node], log: list[Rewrite]) -> Node:
    """One pass from the leaves up. The rules may take apart or merge the nodes in `own`.

    A new node is in `own` if the one that it replaces was. An old node that comes to stand for
    another, as A does for A | A, has gained users, so it leaves `own`.
    """
    rebuilt: dict[Node, Node] = {}
    for node in order:
        current = node.over([rebuilt[operand] for operand in node.operands])
        for rule in rules if node.operands else ():
            if (after := rule(current, own)) is not None:
                log.append(_record(rule, current, after))
                current = after
                break
        rebuilt[node] = current
        if node in own and current not in rebuilt:
            own.add(current)
        elif current is not node:
            own.discard(current)
    return rebuilt[order[-1]]


def _rewrite_by_algebra(sharing: Sharing, log: list[Rewrite]) -> Node:
    """One pass of algebra. Its rules move operands, so none applies above another's result."""
    rebuilt: dict[Node, Node] = {}
    for node in sharing.order:
        rebuilt[node] = node.over([rebuilt[operand] for operand in node.operands])
        for rule in ALGEBRA if rebuilt[node] is node and not node.homogeneous else ():
            if (after := rule(node, sharing.used_once)) is not None:
                log.append(_record(rule, node, after))
                rebuilt[node] = after
                break
    # A number that has become shared would look like a branch that is.
    root = rebuilt[sharing.order[-1]]
    return root if root is sharing.order[-1] else fold(root, _with_own_constants)


def _with_own_constants(node: Node, operands: list[Node]) -> Node:
    fresh = [Constant(value=x.value) if isinstance(x, Constant) else x for x in operands]
    return node.over(fresh)


def _record(rule: Rule, before: Node, after: Node) -> Rewrite:
    name = rule.__name__.replace("_", " ")
    for person in ("Rayleigh", "Erlang"):
        name = name.replace(person.lower(), person)
    return Rewrite(name, (rule.__doc__ or "").partition("\n")[0], before, after)


def _join_repeats(order: list[Node], log: list[Rewrite]) -> Node:
    """Makes one node of those that are spelled alike, unless each draws something of its own."""
    known: dict[Hashable, Node] = {}
    rebuilt: dict[Node, Node] = {}
    for node in order:
        rebuilt[node] = current = node.over([rebuilt[operand] for operand in node.operands])
        if current.operands and not current.draws:
            rebuilt[node] = known.setdefault(_spelling(current), current)
            if rebuilt[node] is not current:
                identity = "The same operation on the same variables is one variable."
                log.append(Rewrite("repeated expression", identity, current, rebuilt[node]))
    return rebuilt[order[-1]]


def _spelling(node: Node) -> Hashable:
    """Equal for the same operation on the same variables and numbers."""
    keys = [
        ("number", operand.value) if isinstance(operand, Constant) else ("variable", id(operand))
        for operand in node.operands
    ]
    if not isinstance(node, Symmetric):
        return node.parameters, *keys
    # The order of its terms does not matter, so each factor is sorted along with its operand.
    other_parameters = tuple(own for own in node.parameters if own is not node.factors)
    return other_parameters, *sorted(zip(keys, node.factors, strict=True))
