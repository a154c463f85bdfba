"""Rules that hold for every value of the branches, and so whatever is shared.

An operand with a count above 1 is private, so nothing in it is ever met a second time.
"""

import math

from mealgebra.graph.gains import Gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.selection import Extremum, Maximum, Minimum, ranked
from mealgebra.graph.nodes import Associative, Node, Term
from mealgebra.rules.replacements import Replacements


def idempotence(node: Node, used_once: set[Node]) -> Node | None:
    """A variable met twice is one variable: A | A = A & A = A, and A + A = 2·A."""
    if not isinstance(node, Sum | Extremum):
        return None
    if len(set(node.operands)) == len(node.operands):
        return None
    merged: dict[Node, Gain] = {}
    for operand, factor in node.terms:
        merged[operand] = merged.get(operand, 0) + factor if isinstance(node, Sum) else factor
    return node.of([(operand, factor) for operand, factor in merged.items() if factor])


def sum_minus_extreme(node: Node, used_once: set[Node]) -> Node | None:
    """A sum less its minimum is the sum of the strongest; less its maximum, of the weakest."""
    if not isinstance(node, Sum):
        return None
    gains = dict(node.terms)
    for extreme, gain in gains.items():
        if not isinstance(extreme, Extremum):
            continue
        members = extreme.operands
        if len(set(members)) == len(members) and all(gains.get(m) == -gain for m in members):
            first = 2 if extreme.largest else 1
            others = ranked(members, first, last=first + len(members) - 2)
            gone = {extreme, *members}
            rest = [(operand, own) for operand, own in gains.items() if operand not in gone]
            return Sum.of([(others, -gain), *rest])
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
    if not isinstance(node, Extremum):
        return None
    losers = {larger for _, larger in _inclusions(node, _dual(node))}
    if not losers:
        losers = {smaller if node.largest else larger for smaller, larger in _inclusions(node, Sum)}
    if not losers:
        return None
    return node.of((operand, count) for operand, count in node.terms if operand not in losers)


def common_terms(node: Node, used_once: set[Node]) -> Node | None:
    """A common term moves out: (A + B) | (A + C) = A + (B | C); (A & B) | (A & C) = A & (B | C)."""
    if not isinstance(node, Extremum):
        return None
    return _lifted(node, Sum, used_once) or _lifted(node, _dual(node), used_once)


def _lifted(node: Extremum, kind: type[Associative], used_once: set[Node]) -> Node | None:
    """Operands of this kind that have a term in common become one, the largest groups first."""
    parts: dict[Node, dict[Term, None]] = {  # the terms of each, as a set that keeps its order
        operand: dict.fromkeys(operand.terms)
        for operand in node.operands
        if isinstance(operand, kind) and operand in used_once and len(operand.operands) > 1
    }
    holders: dict[Term, list[Node]] = {}
    for operand, own in parts.items():
        if len(own) == len(operand.operands):  # no term stands twice
            for term in own:
                holders.setdefault(term, []).append(operand)
    replacements = Replacements(node)
    for candidates in sorted(holders.values(), key=len, reverse=True):
        group = [operand for operand in candidates if operand not in replacements]
        if len(group) < 2:
            continue
        common = dict.fromkeys(t for t in parts[group[0]] if all(t in parts[x] for x in group))
        rests = [[term for term in parts[operand] if term not in common] for operand in group]
        if all(rests):
            choice = node.of((kind.of(rest), 1) for rest in rests)
            replacements.replace(group, kind.of([*common, (choice, 1)]))
    return replacements.result()


def _dual(node: Extremum) -> type[Associative]:
    return Minimum if node.largest else Maximum


def _inclusions(node: Extremum, kind: type[Associative]) -> list[tuple[Node, Node]]:
    """Pairs of operands where the first, read as a `kind`, has only part of the second's terms."""
    members: dict[Node, dict[Node, Gain]] = {}
    for operand in node.operands:
        terms: list[Term] = operand.terms if isinstance(operand, kind) else [(operand, 1)]
        may_shrink = kind is Sum and operand.subtracts  # with a further term
        if len(dict(terms)) == len(terms) and not may_shrink:
            members[operand] = dict(terms)
    holders: dict[Node, list[Node]] = {}
    for operand, own in members.items():
        for member in own:
            holders.setdefault(member, []).append(operand)
    pairs = []
    for smaller, own in members.items():
        # What includes it holds its rarest member, so there are few to try.
        for larger in min((holders[member] for member in own), key=len):
            other = members[larger]
            if own != other and all(other.get(member, 0) >= own[member] for member in own):
                pairs.append((smaller, larger))
    return pairs
