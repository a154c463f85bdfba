"""The processing chain: branches on the left, combiners towards the output on the right."""

import math
import re
from collections.abc import Sequence

import attrs
import graphviz

from mealgebra.display.picture import BLUE, GREEN, GREY, ORANGE, Picture, caption, left_to_right
from mealgebra.display.words import decibels, input_role, role
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.gains import gain_text
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.selection import Selection
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing, alike
from mealgebra.graph.walks import leaves, use_counts
from mealgebra.graph.writing import visible
from mealgebra.planning.orders import NOT_ME, order_text
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Oversized
from mealgebra.rules.flatten import flatten
from mealgebra.triples.series import Series

MAX_BOXES = 200
_STACK_FROM = 7
_MOST_INPUTS = 12


@attrs.frozen
class _Input:
    """An arrow into a combiner. `twins` are the like operands that are drawn as this one."""

    node: Node
    label: str
    copies: int
    twins: Sequence[Node] = ()


def draw_chain(root: Node) -> Picture:
    """One box for each variable, with like branches stacked and long lists cut short."""
    root = flatten(Sharing.of(root), gains=False)
    sharing = Sharing.of(root)
    uses = use_counts(sharing.order)
    stacks = {root: _Input(root, "", 1)}
    inputs: dict[Node, tuple[list[_Input], int]] = {}
    for node in reversed(sharing.order):
        if node in stacks:
            inputs[node] = _inputs(node, sharing.private)
            for arrow in inputs[node][0]:
                stacks[arrow.node] = attrs.evolve(arrow, copies=arrow.copies * stacks[node].copies)
        if len(stacks) > MAX_BOXES:
            raise LimitError(
                f"Draw a part of it, or use explain(): the chain has more than {MAX_BOXES} boxes, "
                "too many to read"
            )
    boxes = {node: f"n{i}" for i, node in enumerate(n for n in sharing.order if n in stacks)}
    picture = left_to_right()
    if max(uses.values(), default=1) > 1:
        picture.graph_attr["ranksep"] = "0.8"  # room for fan-outs to cross
    for node, box in boxes.items():
        picture.node(box, **_box(stacks[node], uses[node]))
        arrows, left_out = inputs[node]
        for arrow in arrows:
            label = " ".join(
                filter(None, [arrow.label, f"{arrow.copies} inputs" * (arrow.copies > 1)])
            )
            width = "2.2" if uses[arrow.node] > 1 else "1"
            dashes = "dashed" if arrow.node.is_event else None
            picture.edge(
                boxes[arrow.node],
                box,
                label=graphviz.escape(label.replace("&", "&amp;")) if label else None,
                penwidth=width,
                style=dashes,
            )
        if left_out:
            picture.node(f"{box}more", f"… and {left_out} more", shape="plaintext")
            picture.edge(f"{box}more", box, style="dotted")
    picture.node(
        "output",
        "event" if root.is_event else "output\\nSNR",
        shape="plaintext",
        margin="0.05",
        width="0",
    )
    picture.edge(boxes[root], "output")
    return picture


def _inputs(node: Node, private: set[Node]) -> tuple[list[_Input], int]:
    """The arrows into a node, and how many more operands are left out."""
    arrows = [_arrow(node, place) for place in range(len(node.operands))]
    by_label: dict[str, list[Node]] = {}
    for arrow in arrows:
        if arrow.node in private and arrow.copies == 1:
            by_label.setdefault(arrow.label, []).append(arrow.node)
    groups = [g for nodes in by_label.values() for g in alike(nodes) if _stackable(g)]
    stacks, hidden = {g[0]: g for g in groups}, {twin for g in groups for twin in g[1:]}
    arrows = [
        _Input(a.node, a.label, len(stacks[a.node]), stacks[a.node]) if a.node in stacks else a
        for a in arrows
        if a.node not in hidden
    ]
    if len(arrows) <= _MOST_INPUTS:
        return arrows, 0
    kept = _MOST_INPUTS // 2
    spare = {a.node: a.copies for a in arrows[kept:] if a.node in private}
    return [a for a in arrows if a.node not in spare], sum(spare.values())


def _stackable(twins: list[Node]) -> bool:
    """Whether these iid operands are many, and no name that could be shown would be lost."""
    stems = {tuple(re.sub(r"\d+", "", x.name or "") for x in leaves(twin)) for twin in twins}
    return len(twins) > _MOST_INPUTS or (len(twins) >= _STACK_FROM and len(stems) == 1)


def _arrow(node: Node, place: int) -> _Input:
    operand = node.operands[place]
    match node:
        case SumOfCopies():
            return _Input(operand, "", node.count)
        case Selection():
            return _Input(operand, "", node.counts[place])
        case Mixture():
            return _Input(operand, f"prob. {node.weights[place]:.3g}", 1)
    if not isinstance(node, Sum):
        return _Input(operand, input_role(node, place), 1)
    if role(node)[0] == "gain":
        return _Input(operand, "", 1)  # the box says it
    gain = node.gains[place]
    sign = "−" if gain < 0 else "+" if min(node.gains) < 0 else ""
    factor = "" if abs(gain) == 1 else f"×{gain_text(max(gain, -gain))}"
    return _Input(operand, sign + factor, 1)


def _box(stack: _Input, uses: int) -> dict[str, str]:
    node = stack.node
    notes = [
        f"{stack.copies} iid copies" * (stack.copies > 1),
        f"shared, used {uses}×" * (uses > 1),
    ]
    styles = ["filled"]
    if isinstance(node, Leaf):
        names = [twin.name for twin in stack.twins if isinstance(twin, Leaf) and twin.name]
        name = f"{names[0]} … {names[-1]}" if len(set(names)) > 1 else node.name
        lines = [visible(name or ""), visible(node.model_name)]
        mean = f"mean {decibels(node.law.mean)}" if node.law.mean < math.inf else "infinite mean"
        lines += [f"{mean}, {_order(node)}"]
        if node.doubt and node.approximation:
            lines.append(f"≈ approximate, cdf error {node.approximation.error:.0e}")
        styles += ["rounded"] * (stack.copies == 1) + ["dashed"] * bool(node.doubt)
        fill = BLUE
    else:
        plain = node.is_event or isinstance(node, Constant)
        lines = [*role(node), "" if plain else _order(node)]
        fill = GREEN if node.is_event else GREY if lines[0] == "gain" or plain else ORANGE
    return {
        "label": caption(*filter(None, lines), *notes),
        "shape": "box3d" if stack.copies > 1 else "octagon" if node.is_event else "box",
        "style": ",".join(styles),
        "fillcolor": fill,
        "penwidth": "2.2" if uses > 1 else "1",
        **({"width": "0", "height": "0"} if isinstance(node, Constant) else {}),
        "margin": "0.2,0.13" if stack.copies > 1 else "0.14,0.07",
    }


def _order(node: Node) -> str:
    """The order that this stage would have if it were lowered by itself."""
    try:
        plan = Plan(node)
    except MEError:
        return "no law by itself"
    if plan.order == NOT_ME or any(isinstance(leaf.law, Series) for leaf in leaves(node)):
        return "not ME"
    if any(isinstance(part, Oversized) for part in plan.origins):
        return "too large to lower"
    return f"order {order_text(plan.order)}"
