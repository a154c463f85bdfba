"""The processing chain: branches on the left, combiners towards the output on the right."""

import math

import graphviz

from mealgebra.display.appearance import APPEARANCES, BoxRole, BoxText
from mealgebra.display.picture import BLUE, GREEN, GREY, ORANGE, Picture, caption, left_to_right
from mealgebra.display.stacking import Arrow, Stack, stacks
from mealgebra.errors import MEError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import Sharing
from mealgebra.graph.walks import leaves, use_counts
from mealgebra.graph.writing import visible
from mealgebra.planning.orders import NOT_ME, order_text
from mealgebra.planning.plan import Plan
from mealgebra.planning.planned_nodes import Oversized
from mealgebra.rules.flatten import flatten
from mealgebra.triples.series import Series

_BOX_FILLS = {
    BoxRole.BRANCH: BLUE,
    BoxRole.NUMBER: GREY,
    BoxRole.GAIN: GREY,
    BoxRole.OPERATION: ORANGE,
}


def draw_chain(root: Node) -> Picture:
    """One box for each variable, with like branches stacked and long lists cut short."""
    root = flatten(Sharing.of(root), gains=False)
    sharing = Sharing.of(root)
    uses = use_counts(sharing.order)
    shown = stacks(sharing)
    names = {stack.node: f"n{number}" for number, stack in enumerate(shown)}

    picture = left_to_right()
    if any(count > 1 for count in uses.values()):
        picture.graph_attr["ranksep"] = "0.8"  # room for fan-outs to cross
    for stack in shown:
        name = names[stack.node]
        picture.node(name, **_box_attributes(stack, uses[stack.node]))
        for arrow in stack.arrows:
            attributes = _arrow_attributes(arrow, uses[arrow.operand])
            picture.edge(names[arrow.operand], name, **attributes)
        if stack.left_out:
            picture.node(f"{name}more", f"… and {stack.left_out} more", shape="plaintext")
            picture.edge(f"{name}more", name, style="dotted")
    output = "event" if root.is_event else "output\\nSNR"
    picture.node("output", output, shape="plaintext", margin="0.05", width="0")
    picture.edge(names[root], "output")
    return picture


def _pen_width(uses: int) -> str:
    """A shared variable and its arrows are bold."""
    return "2.2" if uses > 1 else "1"


def _arrow_attributes(arrow: Arrow, uses: int) -> dict[str, str]:
    attributes = {"penwidth": _pen_width(uses)}
    words = [arrow.label] if arrow.label else []
    if arrow.copies > 1:
        words.append(f"{arrow.copies} inputs")
    if words:
        # Graphviz reads HTML entities in a plain label too.
        attributes["label"] = graphviz.escape(" ".join(words).replace("&", "&amp;"))
    if arrow.operand.is_event:
        attributes["style"] = "dashed"
    return attributes


def _box_attributes(stack: Stack, uses: int) -> dict[str, str]:
    node = stack.node
    box = APPEARANCES[node].box(node)
    lines = _lines(stack, box)
    if stack.copies > 1:
        lines.append(f"{stack.copies} iid copies")
    if uses > 1:
        lines.append(f"shared, used {uses}×")

    styles = ["filled"]
    if box.role is BoxRole.BRANCH and stack.copies == 1:
        styles.append("rounded")
    if isinstance(node, Leaf) and node.doubt:
        styles.append("dashed")

    attributes = {
        "label": caption(*lines),
        "shape": "octagon" if node.is_event else "box",
        "style": ",".join(styles),
        "fillcolor": GREEN if node.is_event else _BOX_FILLS[box.role],
        "penwidth": _pen_width(uses),
        "margin": "0.14,0.07",
    }
    if stack.copies > 1:
        attributes.update(shape="box3d", margin="0.2,0.13")
    if box.role is BoxRole.NUMBER:
        attributes.update(width="0", height="0")  # no larger than its text
    return attributes


def _lines(stack: Stack, box: BoxText) -> list[str]:
    """What a box says of its node. A caption skips the empty lines."""
    node = stack.node
    if isinstance(node, Leaf):
        return [_range_of_names(stack) or box.title, box.detail, *_branch_facts(node)]
    if node.is_event or box.role is BoxRole.NUMBER:
        return [box.title, box.detail]
    return [box.title, box.detail, _order_by_itself(node)]


def _range_of_names(stack: Stack) -> str:
    """Such as "G[1] … G[50]"; empty unless the stacked branches have several names."""
    names = [node.name for node in stack.stacked if isinstance(node, Leaf) and node.name]
    return visible(f"{names[0]} … {names[-1]}") if len(set(names)) > 1 else ""


def _branch_facts(leaf: Leaf) -> list[str]:
    mean = f"mean {_decibels(leaf.law.mean)}" if leaf.law.mean < math.inf else "infinite mean"
    lines = [f"{mean}, {_order_by_itself(leaf)}"]
    if leaf.doubt and leaf.approximation:
        lines.append(f"≈ approximate, cdf error {leaf.approximation.error:.0e}")
    return lines


def _decibels(ratio: float) -> str:
    level = round(10 * math.log10(ratio), 1) + 0.0  # adding zero turns -0.0 into 0.0
    return f"{level:.1f} dB".replace("-", "−")


def _order_by_itself(node: Node) -> str:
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
