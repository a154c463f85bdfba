"""Applies the rewrite rules until none applies, and keeps the record that `explain` shows."""

from collections.abc import Callable, Hashable, Sequence

import attrs

from mealgebra.graph.nodes import Node, Selection, Sum
from mealgebra.graph.sharing import Sharing, parameters
from mealgebra.graph.walks import is_tree
from mealgebra.rules import identities, mergers
from mealgebra.rules.flatten import flatten

Rule = Callable[[Node, set[Node]], Node | None]

IDENTITIES: Sequence[Rule] = (
    identities.idempotence,
    identities.sum_minus_extreme,
    identities.best_subset,
    identities.absorption,
    identities.common_terms,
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
    """An expression with the same law, and the rewrites that led to it."""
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
        if changed is root:
            return root, log
        root = changed


def _rewrite(order: list[Node], rules: Sequence[Rule], own: set[Node], log: list[Rewrite]) -> Node:
    """One pass from the leaves up. A rewritten node inherits its membership of `own`."""
    rebuilt: dict[Node, Node] = {}
    for node in order:
        current = node.over([rebuilt[operand] for operand in node.operands])
        for rule in rules if node.operands else ():
            if (after := rule(current, own)) is not None:
                name = rule.__name__.replace("_", " ")
                name = name.replace("rayleigh", "Rayleigh").replace("erlang", "Erlang")
                identity = (rule.__doc__ or "").partition("\n")[0]
                log.append(Rewrite(name, identity, current, after))
                current = after
                break
        rebuilt[node] = current
        if node in own and current not in rebuilt:
            own.add(current)
        elif current is not node:
            own.discard(current)
    return rebuilt[order[-1]]


def _join_repeats(order: list[Node], log: list[Rewrite]) -> Node:
    known: dict[Hashable, Node] = {}
    rebuilt: dict[Node, Node] = {}
    for node in order:
        rebuilt[node] = current = node.over([rebuilt[operand] for operand in node.operands])
        if isinstance(current, Sum | Selection):
            kind, factors, *ranks = parameters(current)
            assert isinstance(factors, tuple)
            spelled = sorted(zip(map(id, current.operands), factors, strict=True))
            rebuilt[node] = known.setdefault((kind, *ranks, *spelled), current)
            if rebuilt[node] is not current:
                identity = "The same operation on the same variables is one variable."
                log.append(Rewrite("repeated expression", identity, current, rebuilt[node]))
    return rebuilt[order[-1]]
