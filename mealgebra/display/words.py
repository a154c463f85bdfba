"""The radio words for nodes, shared by every view."""

import math

from mealgebra.graph.nodes import BestPath, Maximum, Minimum, Mixture, Node, Power, Ranked, Sum
from mealgebra.graph.notation import gain_text, visible


def decibels(ratio: float) -> str:
    """A power ratio in dB."""
    return f"{round(10 * math.log10(ratio), 1) + 0.0:.1f} dB".replace("-", "−")


def role(node: Node) -> tuple[str, str]:
    """What an operation is called in a receiver, and what it does."""
    match node:
        case Sum(gains=(gain,)) if gain > 0:
            return "gain", f"×{gain_text(gain)}"
        case Sum():
            return ("MRC", "sum") if min(node.gains, default=0) > 0 else ("difference", "")
        case Power():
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
