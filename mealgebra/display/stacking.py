"""Which nodes of an expression get a box in its picture.

Many like operands are drawn as one stack of boxes, and a long list of unlike ones is cut short.
Only an operand that nothing else depends on is stacked or left out, so no sharing is hidden.
"""

import re
from collections import defaultdict
from collections.abc import Container, Sequence

import attrs

from mealgebra.display.appearance import APPEARANCES
from mealgebra.errors import LimitError
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing, alike
from mealgebra.graph.walks import leaves

MAX_BOXES = 200  # a larger picture cannot be read
_SMALLEST_STACK = 7  # fewer like operands are easy to read one by one
_MOST_ARROWS = 12  # into one box
_ARROWS_KEPT = 6  # of a list that is cut short


@attrs.frozen
class Arrow:
    """An arrow from an operand's box. It stands for so many independent `copies`."""

    operand: Node
    label: str
    copies: int
    stacked: Sequence[Node] = ()  # the like operands that are drawn as this one, itself first


@attrs.frozen
class Stack:
    """The box of a node, which stands for so many `copies` in the whole expression."""

    node: Node
    copies: int
    stacked: Sequence[Node]
    arrows: Sequence[Arrow]
    left_out: int  # operands that have no arrow


def stacks(sharing: Sharing) -> list[Stack]:
    """The boxes to draw, in postorder. They are found from the output backwards."""
    root = sharing.order[-1]
    reached = {root: Arrow(root, label="", copies=1)}  # the copies multiply along the way
    found = []
    for node in reversed(sharing.order):
        if node not in reached:
            continue
        outgoing = reached[node]
        arrows = _with_like_stacked(_arrows_into(node), sharing.private)
        arrows, left_out = _cut_short(arrows, sharing.private)
        found.append(Stack(node, outgoing.copies, outgoing.stacked, arrows, left_out))
        for arrow in arrows:
            reached[arrow.operand] = attrs.evolve(arrow, copies=arrow.copies * outgoing.copies)
        if len(reached) > MAX_BOXES:
            raise LimitError(
                f"Draw a part of it, or use explain(): the chain has more than {MAX_BOXES} boxes, "
                "too many to read"
            )
    return found[::-1]


def _arrows_into(node: Node) -> list[Arrow]:
    each = zip(node.operands, APPEARANCES[node].inlets(node), node.copies, strict=True)
    return [Arrow(operand, inlet.label, copies) for operand, inlet, copies in each]


def _with_like_stacked(arrows: list[Arrow], private: Container[Node]) -> list[Arrow]:
    """One arrow for each group of iid operands that enter under the same label."""
    by_label: dict[str, list[Node]] = defaultdict(list)
    for arrow in arrows:
        if arrow.operand in private and arrow.copies == 1:
            by_label[arrow.label].append(arrow.operand)
    groups = [group for operands in by_label.values() for group in alike(operands)]
    group_of = {operand: group for group in groups if _worth_stacking(group) for operand in group}
    kept = []
    for arrow in arrows:
        group = group_of.get(arrow.operand)
        if group is None:
            kept.append(arrow)
        elif arrow.operand is group[0]:
            kept.append(attrs.evolve(arrow, copies=len(group), stacked=group))
    return kept


def _worth_stacking(group: list[Node]) -> bool:
    """Whether these iid operands are many, and no name that could be shown would be lost."""
    if len(group) > _MOST_ARROWS:
        return True
    return len(group) >= _SMALLEST_STACK and len(set(map(_names_without_digits, group))) == 1


def _names_without_digits(node: Node) -> tuple[str, ...]:
    return tuple(re.sub(r"\d+", "", leaf.name or "") for leaf in leaves(node))


def _cut_short(arrows: list[Arrow], private: Container[Node]) -> tuple[list[Arrow], int]:
    """The arrows that are drawn, and the number of operands that are left out."""
    if len(arrows) <= _MOST_ARROWS:
        return arrows, 0
    first, rest = arrows[:_ARROWS_KEPT], arrows[_ARROWS_KEPT:]
    shared = [arrow for arrow in rest if arrow.operand not in private]
    return first + shared, sum(arrow.copies for arrow in rest if arrow.operand in private)
