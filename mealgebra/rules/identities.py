"""Rules that hold for every value of the branches, and so whatever is shared.

A rule takes a node and the set of nodes that are used only once. It returns an equal node, or
None if it does not apply. The first line of its docstring is the identity that `explain` shows.
An operand with a count above 1 is private, so nothing in it is ever met a second time.
"""

import math
from collections import Counter

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Maximum, Minimum, Selection, ranked
from mealgebra.graph.nodes import Associative, Node, Term


def idempotence(node: Node, used_once: set[Node]) -> Node | None:
    """A variable met twice is one variable: A | A = A & A = A, and A + A = 2·A."""
    if not isinstance(node, Sum | Maximum | Minimum):
        return None
    if len(set(node.operands)) == len(node.operands):
        return None
    merged: dict[Node, Gain] = {}
    for operand, factor in node.terms:
        merged[operand] = merged.get(operand, 0) + factor if isinstance(node, Sum) else factor
    return type(node).of([(operand, factor) for operand, factor in merged.items() if factor])


def sum_minus_extreme(node: Node, used_once: set[Node]) -> Node | None:
    """A sum less its minimum is the sum of the strongest; less its maximum, of the weakest."""
    if not isinstance(node, Sum):
        return None
    gains = dict(node.terms)
    for extreme, gain in gains.items():
        if not isinstance(extreme, Maximum | Minimum):
            continue
        members = extreme.operands
        if len(set(members)) == len(members) and all(gains.get(m) == -gain for m in members):
            first = 1 if isinstance(extreme, Minimum) else 2
            gone = {extreme, *members}
            rest = [term for term in gains.items() if term[0] not in gone]
            return Sum.of([(ranked(members, first, first + len(members) - 2), -gain), *rest])
    return None


def best_subset(node: Node, used_once: set[Node]) -> Node | None:
    """The largest of the sums of every k branches is the sum of the k strongest."""
    if not isinstance(node, Maximum) or len(node.operands) < 3:
        return None
    size = len(node.operands[0].operands)
    if not all(isinstance(s, Sum) and s.gains == (1,) * size for s in node.operands):
        return None
    subsets = {frozenset(operand.operands) for operand in node.operands}
    members = list(dict.fromkeys(m for operand in node.operands for m in operand.operands))
    complete = len(subsets) == math.comb(len(members), size)
    if size > 1 and complete and all(len(subset) == size for subset in subsets):
        return ranked(members, 1, size)
    return None


def absorption(node: Node, used_once: set[Node]) -> Node | None:
    """An operand that can never win drops out: A | (A & B) = A, and A | (A + B) = A + B."""
    if not isinstance(node, Maximum | Minimum):
        return None
    losers = {larger for _, larger in _inclusions(node, _dual(node))}
    if not losers:
        pairs = _inclusions(node, Sum)
        losers = {smaller if isinstance(node, Maximum) else larger for smaller, larger in pairs}
    return type(node).of([t for t in node.terms if t[0] not in losers]) if losers else None


def common_terms(node: Node, used_once: set[Node]) -> Node | None:
    """A common term moves out: (A + B) | (A + C) = A + (B | C); (A & B) | (A & C) = A & (B | C)."""
    if not isinstance(node, Maximum | Minimum):
        return None
    for kind in (Sum, _dual(node)):
        parts: dict[Node, dict[Term, None]] = {
            operand: dict.fromkeys(operand.terms)
            for operand in node.operands
            if isinstance(operand, kind) and operand in used_once and len(operand.operands) > 1
        }
        holders: dict[Term, list[Node]] = {}
        for operand, own in parts.items():
            for term in own if len(own) == len(operand.operands) else ():
                holders.setdefault(term, []).append(operand)
        replaced: dict[Node, Node | None] = {}
        for candidates in sorted(holders.values(), key=len, reverse=True):
            group = [operand for operand in candidates if operand not in replaced]
            if len(group) < 2:
                continue
            common = dict.fromkeys(t for t in parts[group[0]] if all(t in parts[g] for g in group))
            rests = [[term for term in parts[g] if term not in common] for g in group]
            if all(rests):
                choice = type(node).of([(kind.of(rest), 1) for rest in rests])
                replaced |= dict.fromkeys(group)
                replaced[group[0]] = kind.of([*common, (choice, 1)])
        if replaced:
            kept = [(replaced.get(operand, operand), count) for operand, count in node.terms]
            return type(node).of([(operand, count) for operand, count in kept if operand])
    return None


def _dual(node: Selection) -> type[Associative]:
    return Minimum if isinstance(node, Maximum) else Maximum


def _inclusions(node: Selection, kind: type[Associative]) -> list[tuple[Node, Node]]:
    """Pairs of operands where the first, read as a `kind`, has only part of the second's terms."""
    members: dict[Node, dict[Node, Gain]] = {}
    for operand in node.operands:
        listed: list[Term] = operand.terms if isinstance(operand, kind) else [(operand, 1)]
        if len(dict(listed)) == len(listed) and not (kind is Sum and operand.subtracts):
            members[operand] = dict(listed)
    popularity = Counter(member for own in members.values() for member in own)
    holders: dict[Node, list[Node]] = {}
    for operand, own in members.items():
        for member in own:
            holders.setdefault(member, []).append(operand)
    return [
        (smaller, larger)
        for smaller, own in members.items()
        for larger in holders[min(own, key=popularity.__getitem__)]
        if own != members[larger] and all(members[larger].get(m, 0) >= own[m] for m in own)
    ]
