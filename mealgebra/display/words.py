"""The radio words for nodes, shared by every view."""

import math
from fractions import Fraction

from mealgebra.graph.gains import Gain, gain_text, magnitude
from mealgebra.graph.kinds.addition import Sum, SumOfCopies
from mealgebra.graph.kinds.best_path import BestPath
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison, Not, Where
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Maximum, Minimum, Ranked
from mealgebra.graph.nodes import Node
from mealgebra.graph.notation import text
from mealgebra.graph.writing import visible


def decibels(ratio: float) -> str:
    """A power ratio in dB."""
    return f"{round(10 * math.log10(ratio), 1) + 0.0:.1f} dB".replace("-", "−")


def role(node: Node) -> tuple[str, str]:
    """What an operation is called in a receiver, and what it does."""
    match node:
        case Constant():
            return gain_text(node.value), ""
        case Product(exponents=(exponent,)):
            known: dict[Gain, str] = {Fraction(1, 2): "square root", 2: "square", -1: "reciprocal"}
            return known.get(
                exponent, "power"
            ), "" if exponent in known else f"exponent {gain_text(exponent)}"
        case Product():
            return "ratio" if min(node.exponents) < 0 else "product", ""
        case Relay():
            return "amplify and forward", f"{len(node.operands)} hops"
        case Comparison():
            return "comparison", f"left {node.relation.replace('<=', '≤').replace('>=', '≥')} right"
        case Not():
            return "not", ""
        case Where():
            return "switch", f"if {text(node.operands[0], limit=30)}"
        case Maximum() | Minimum() if node.is_event:
            return ("or", "any of these") if isinstance(node, Maximum) else ("and", "all of these")
        case Sum() if (
            len(node.gains) > 1
            and min(node.gains) > 0
            and not all(x.homogeneous for x in node.operands)
        ):
            return "sum", ""
        case Sum(gains=(gain,)) if gain > 0:
            return "gain", f"×{gain_text(gain)}"
        case Sum():
            return ("MRC", "sum") if min(node.gains, default=0) > 0 else ("difference", "")
        case SumOfCopies():
            return "MRC", f"sum of {node.count} copies"
        case Maximum():
            return "selection", "maximum"
        case Minimum():
            return "weakest", "minimum"
        case BestPath():
            return "best route", f"from {visible(node.places[0])} to {visible(node.places[1])}"
        case Mixture():
            return "mixture", "random choice"
    assert isinstance(node, Ranked)
    if node.first == node.last:
        return "selection", f"rank {node.first} of {sum(node.counts)}"
    ranks = f"best {node.last}" if node.first == 1 else f"ranks {node.first} to {node.last}"
    return "selection + MRC", f"{ranks} of {sum(node.counts)}"


def input_role(node: Node, place: int) -> str:
    """What an operand is to a nonlinear operation; empty if that is plain."""
    match node:
        case Product() if len(node.operands) > 1:
            exponent = node.exponents[place]
            side = "" if min(node.exponents) > 0 else "denominator" if exponent < 0 else "numerator"
            return (
                side if abs(exponent) == 1 else f"{side} ^{gain_text(magnitude(exponent))}".strip()
            )
        case Comparison():
            return ("left", "right")[place]
        case Where():
            return ("condition", "if true", "if false")[place]
        case BestPath():
            tail, head = (visible(node.places[end]) for end in node.links[place])
            return f"{tail} {'→' if node.directed else '↔'} {head}"
    return ""
