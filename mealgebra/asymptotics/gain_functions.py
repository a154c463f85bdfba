"""A function of the gain as one expression, in which each number is c·g^k or tends to that.

The function may be anything, so it is called at gains many decades apart, and what it returns must
bear the form out.

1. Call it at four high gains. The models must be written alike, but for their numbers.
2. Call it at three low gains, and keep the models that are written in that way too.
3. Merge them all, with a power of g for each number that changes.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS
from mealgebra.asymptotics.power_fits import Irregular, PowerFit
from mealgebra.asymptotics.skeleton_nodes import Drifting, GainPower
from mealgebra.graph.like_expressions import layout_of, merged
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder

# How a function fails at a gain that its author never meant it for.
OUT_OF_RANGE = (ValueError, ArithmeticError, LookupError)

# The decades of the highest gain to try, as a model with g² or g⁸ in it passes 1e100 sooner.
_TOP_DECADES = (90, 45, 30, 22, 15, 11)
# The high gains, as shares of those decades. They are uneven, so that no period hides in them.
_SHARES_OF_THE_TOP = (0.61, 0.73, 0.87, 1)
_LOW_GAINS = (1.0, 2.0**9, 2.0**21)  # where rounding does not yet hide the 1 in 1 + g


class GainForm(NamedTuple):
    """An expression in the gain, and how well it stands for a function."""

    root: Node
    is_exact: bool  # at all the gains tried, the low ones too
    is_limit: bool  # no number in it drifts


def in_the_gain(model: Callable[[float], Node], highest: float = math.inf) -> GainForm:
    """One expression that the models at high gains all are, up to the `highest`; or Irregular."""
    high = _at_high_gains(model, highest)
    layouts = {layout_without_numbers(order) for order in high.values()}
    if len(layouts) > 1:
        raise Irregular
    low = {
        gain: order
        for gain, order in models_at(model, _LOW_GAINS).items()
        if layout_without_numbers(order) in layouts
    }
    fit = PowerFit(low_gains=list(low), high_gains=list(high))

    def merge(twins: Sequence[Node], operands: list[Node]) -> Node:
        return ASYMPTOTICS[twins[0]].in_the_gain(twins, operands, fit)

    root = merged([*low.values(), *high.values()], merge)
    powers = [node for node in postorder(root) if isinstance(node, GainPower)]
    return GainForm(
        root,
        is_exact=len(low) == len(_LOW_GAINS) and all(power.exact for power in powers),
        is_limit=not any(isinstance(power, Drifting) for power in powers),
    )


def _at_high_gains(model: Callable[[float], Node], highest: float) -> dict[float, list[Node]]:
    for decades in _TOP_DECADES if highest == math.inf else [math.log10(highest)]:
        gains = [10.0 ** (decades * share) for share in _SHARES_OF_THE_TOP]
        orders = models_at(model, gains)
        if len(orders) == len(gains):
            return orders
    raise Irregular


@np.errstate(all="ignore")
def models_at(model: Callable[[float], Node], gains: Sequence[float]) -> dict[float, list[Node]]:
    """The model's nodes in postorder, at each of these gains at which it does not fail."""
    orders = {}
    for gain in gains:
        try:
            orders[gain] = postorder(model(gain))
        except OUT_OF_RANGE:
            continue
    return orders


def layout_without_numbers(order: Sequence[Node]) -> Hashable:
    """What is left of an expression without the numbers and laws that may change with the gain."""

    def label(node: Node) -> Hashable:
        return type(node).__name__ if ASYMPTOTICS[node].numbers_may_vary else node.parameters

    return layout_of(order, label)
