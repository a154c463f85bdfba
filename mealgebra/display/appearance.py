"""How each kind of node appears: in the picture of a chain, and in the networkx graph.

A new kind needs one row in `APPEARANCES`. `plain_function` makes one that suits any kind.
"""

import enum
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import attrs

from mealgebra.graph.gains import Gain, as_float, gain_text, magnitude
from mealgebra.graph.kind_tables import KindTable
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import SOURCE, TARGET, BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.writing import visible

NodeAttributes: TypeAlias = dict[str, Any]

_CONDITION_LENGTH = 30  # characters of an event in the box of its switch
_NAMED_POWERS: dict[Gain, str] = {Fraction(1, 2): "square root", 2: "square", -1: "reciprocal"}


class BoxRole(enum.Enum):
    """What a box stands for, which decides its look."""

    BRANCH = enum.auto()
    NUMBER = enum.auto()
    GAIN = enum.auto()
    OPERATION = enum.auto()


class BoxText(NamedTuple):
    """What a node is called in a receiver, and what it does."""

    title: str
    detail: str = ""
    role: BoxRole = BoxRole.OPERATION


class Inlet(NamedTuple):
    """How one operand enters a node: the label of its arrow, and the attributes of its edge."""

    label: str
    attributes: Mapping[str, float | str]


def _no_attributes(node: Node) -> NodeAttributes:
    return {}


@attrs.frozen
class Appearance:
    """`kind` is the public name of the kind in `Z.graph`. Each function takes the node."""

    kind: str
    box: Callable[[Any], BoxText]
    inlets: Callable[[Any], Sequence[Inlet]]  # one for each operand
    attributes: Callable[[Any], NodeAttributes] = _no_attributes  # of its node in `Z.graph`


def plain_function(kind: str, title: str) -> Appearance:
    """The row of a kind whose box holds only a title, and whose arrows need no labels."""
    return Appearance(kind, lambda node: BoxText(title), _unlabelled)


def _unlabelled(node: Node) -> list[Inlet]:
    return _with_roles(*["" for _ in node.operands])


def _with_roles(*roles: str) -> list[Inlet]:
    return [Inlet(role, {"role": role}) for role in roles]


def _with_copies(node: Node) -> list[Inlet]:
    return [Inlet("", {"copies": count}) for count in node.copies]


# Branches and numbers.


def _branch_box(leaf: Leaf) -> BoxText:
    return BoxText(visible(leaf.name or ""), visible(leaf.model_name), BoxRole.BRANCH)


def _branch_attributes(leaf: Leaf) -> NodeAttributes:
    return {
        "name": leaf.name,
        "label": leaf.label,
        "model": visible(leaf.model_name),
        "mean": float(leaf.law.mean),
        "order": leaf.law.order,
    }


def _number_box(number: Constant) -> BoxText:
    return BoxText(gain_text(number.value), role=BoxRole.NUMBER)


# Sums.


def _is_gain(node: Sum) -> bool:
    return len(node.operands) == 1 and not node.takes_away


def _sum_box(node: Sum) -> BoxText:
    if node.takes_away:
        return BoxText("difference")
    if _is_gain(node):
        return BoxText("gain", f"×{gain_text(node.gains[0])}", BoxRole.GAIN)
    # Only SNRs are combined by MRC. Noise plus interference is just a sum.
    return BoxText("MRC", "sum") if node.homogeneous else BoxText("sum")


def _sum_inlets(node: Sum) -> list[Inlet]:
    def label(gain: Gain) -> str:
        if _is_gain(node):
            return ""  # the box says it
        factor = "" if magnitude(gain) == 1 else f"×{gain_text(magnitude(gain))}"
        if not node.takes_away:
            return factor
        return f"−{factor}" if gain < 0 else f"+{factor}"

    return [Inlet(label(gain), {"gain": as_float(gain)}) for gain in node.gains]


def _copies_box(node: SumOfCopies) -> BoxText:
    return BoxText("MRC", f"sum of {node.count} copies")


# Choices.


def _maximum_box(node: Maximum) -> BoxText:
    return BoxText("or", "any of these") if node.is_event else BoxText("selection", "maximum")


def _minimum_box(node: Minimum) -> BoxText:
    return BoxText("and", "all of these") if node.is_event else BoxText("weakest", "minimum")


def _ranks_box(node: Ranked) -> BoxText:
    if node.chooses_one:
        return BoxText("selection", f"rank {node.first} of {sum(node.counts)}")
    ranks = f"best {node.last}" if node.first == 1 else f"ranks {node.first} to {node.last}"
    return BoxText("selection + MRC", f"{ranks} of {sum(node.counts)}")


def _ranks_attributes(node: Ranked) -> NodeAttributes:
    return {"first_rank": node.first, "last_rank": node.last, "ranks": node.ranks}


def _mixture_inlets(node: Mixture) -> list[Inlet]:
    return [Inlet(f"prob. {weight:.3g}", {"probability": weight}) for weight in node.weights]


def _route_box(node: BestPath) -> BoxText:
    source, target = visible(node.places[SOURCE]), visible(node.places[TARGET])
    return BoxText("best route", f"from {source} to {target}")


def _route_inlets(node: BestPath) -> list[Inlet]:
    names = [visible(place) for place in node.places]
    sign = "→" if node.directed else "↔"
    links = [(names[tail], names[head]) for tail, head in node.links]
    return [
        Inlet(f"{tail} {sign} {head}", {"link_from": tail, "link_to": head}) for tail, head in links
    ]


# Products and relays.


def _product_box(node: Product) -> BoxText:
    if len(node.operands) > 1:
        return BoxText("ratio" if min(node.exponents) < 0 else "product")
    (exponent,) = node.exponents
    if exponent in _NAMED_POWERS:
        return BoxText(_NAMED_POWERS[exponent])
    return BoxText("power", f"exponent {gain_text(exponent)}")


def _product_inlets(node: Product) -> list[Inlet]:
    def label(exponent: Gain) -> str:
        if len(node.operands) == 1:
            return ""  # the box says it
        words = []
        if min(node.exponents) < 0:
            words.append("denominator" if exponent < 0 else "numerator")
        if magnitude(exponent) != 1:
            words.append(f"^{gain_text(magnitude(exponent))}")
        return " ".join(words)

    return [Inlet(label(exponent), {"exponent": as_float(exponent)}) for exponent in node.exponents]


def _relay_box(node: Relay) -> BoxText:
    return BoxText("amplify and forward", f"{len(node.operands)} hops")


# Events.


def _comparison_box(node: Comparison) -> BoxText:
    relation = node.relation.replace("<=", "≤").replace(">=", "≥")
    return BoxText("comparison", f"left {relation} right")


def _switch_box(node: Where) -> BoxText:
    event, *_ = node.operands
    return BoxText("switch", f"if {text(event, limit=_CONDITION_LENGTH)}")


APPEARANCES = KindTable[Appearance](
    "appearances",
    __name__,
    {
        Leaf: Appearance("leaf", _branch_box, _unlabelled, _branch_attributes),
        Constant: Appearance(
            "constant", _number_box, _unlabelled, lambda node: {"value": as_float(node.value)}
        ),
        Sum: Appearance("sum", _sum_box, _sum_inlets),
        SumOfCopies: Appearance("power", _copies_box, _with_copies),
        Maximum: Appearance("maximum", _maximum_box, _with_copies),
        Minimum: Appearance("minimum", _minimum_box, _with_copies),
        Ranked: Appearance("ranked", _ranks_box, _with_copies, _ranks_attributes),
        Mixture: Appearance(
            "mixture", lambda node: BoxText("mixture", "random choice"), _mixture_inlets
        ),
        BestPath: Appearance("bestpath", _route_box, _route_inlets),
        Product: Appearance("product", _product_box, _product_inlets),
        Relay: Appearance("relay", _relay_box, _unlabelled),
        Comparison: Appearance(
            "comparison",
            _comparison_box,
            lambda node: _with_roles("left", "right"),
            lambda node: {"relation": node.relation},
        ),
        Not: plain_function("not", title="not"),
        Where: Appearance(
            "where", _switch_box, lambda node: _with_roles("condition", "if true", "if false")
        ),
    },
)
