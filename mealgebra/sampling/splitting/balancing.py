"""Guides for a chain that fails where any of its links does: a minimum, a relay, or an "or".

A steady link is nearly always the weakest, so it hides a strong one that fades widely, even if that
fails as often. So each link's margin in decibels is measured against its own typical margin. That
share falls from 1 to 0 much as the logarithm of its chance does, and like chances go together.
A maximum is such a chain for the upper tail.
"""

import functools
from collections.abc import Mapping

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.relay import Relay
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node
from mealgebra.sampling.splitting.guides import Guide, TowardsEnd, TowardsEvents, margin
from mealgebra.sampling.splitting.normal_models import NormalPoints

_LEAST_HIDING = 1.5  # the ratio of two typical margins; nearer ones show in the plain guide


@np.errstate(all="ignore")
def balanced(guide: Guide, ways: Array) -> list[Guide]:
    """The guide with its links balanced, if one may hide another. `ways` to fail are columns."""
    if not isinstance(guide, TowardsEnd | TowardsEvents):
        return []
    model = guide.model
    typical = model.values(NormalPoints(np.zeros((len(ways), 1))))
    at_ways, changes = model.values(NormalPoints(ways)), {}
    for chain, level in (_failing_levels(at_ways, 1) | _failing_levels(at_ways, -1)).items():
        margins = _side(chain) * np.log(
            np.hstack([typical[link] for link in chain.operands]) / level
        )
        if _may_hide(margins):
            changes[chain] = functools.partial(_drawn_in, level, margins.min() / margins)
    if changes:
        guide = attrs.evolve(guide, model=model.with_changed_operands(changes))
    if isinstance(guide, TowardsEvents) and (units := _margin_units(typical)):
        return [attrs.evolve(guide, units=tuple(units.items()))]
    return [guide] if changes else []


def _may_hide(margins: Array) -> bool:
    return bool(0 < _LEAST_HIDING * margins.min() < margins.max() < np.inf)


def _drawn_in(level: float, shares: Array, links: list[Array]) -> list[Array]:
    """The links, each with only its share of its margin over the level."""
    return [level * (link / level) ** share for link, share in zip(links, shares, strict=True)]


def _side(node: Node) -> int:
    """1 if any one operand can take it down, -1 if any one can take it up, and else 0."""
    if isinstance(node, Extremum):
        return -1 if node.largest else 1
    return 1 if isinstance(node, Relay) else 0


def _failing_levels(values: dict[Node, Array], side: int) -> dict[Node, float]:
    """For each chain of this side, its farthest positive value, or that of one that holds it."""
    logs = {node: side * np.log(own) for node, own in values.items()}
    least = {x: float(np.where(np.isfinite(own), own, np.inf).min()) for x, own in logs.items()}
    for node in reversed(values):
        if _side(node) == side:
            least.update({link: min(least[link], least[node]) for link in node.operands})
        elif isinstance(node, Sum) and len(node.operands) == 1:
            (part,) = node.operands
            log_gain = np.log(abs(as_float(node.gains[0])))
            least[part] = min(least[part], least[node] - side * log_gain)
    return {node: np.exp(side * log) for node, log in least.items() if _side(node) == side}


def _margin_units(typical: Mapping[Node, Array]) -> dict[Node, float]:
    """The size of each comparison's typical margin, if they are too unlike."""
    sizes = {x: abs(margin(x, typical, {})).item() for x in typical if isinstance(x, Comparison)}
    units: dict[Node, float] = {node: size for node, size in sizes.items() if 0 < size < np.inf}
    return units if units and _may_hide(np.array([*units.values()])) else {}
