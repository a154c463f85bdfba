"""Guides for a chain that fails where any of its links does: a minimum, a relay, or an "or".

A steady link is nearly always the weakest, so it hides a strong one that fades widely, even if that
fails as often. So each link's margin in decibels is measured against its own typical margin. That
share falls from 1 to 0 much as the logarithm of its chance does, and like chances go together.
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
from mealgebra.sampling.splitting.normal_models import NormalModel, NormalPoints

_LEAST_HIDING = 1.5  # the ratio of two typical margins; nearer ones show in the plain guide


@np.errstate(all="ignore")
def balanced(guide: Guide, ways: Array) -> list[Guide]:
    """The guide with its links balanced, if one may hide another. `ways` to fail are columns."""
    if not isinstance(guide, TowardsEnd | TowardsEvents):
        return []
    model = guide.model
    typical = model.values(NormalPoints(np.zeros((len(ways), 1))))
    changes = {}
    for chain, level in _failing_levels(model, ways).items():
        margins = np.log(np.hstack([typical[link] for link in chain.operands]) / level)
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


def _is_chain(node: Node) -> bool:
    is_minimum = isinstance(node, Extremum) and not node.largest and not node.is_event
    return is_minimum or isinstance(node, Relay)


def _failing_levels(model: NormalModel, ways: Array) -> dict[Node, float]:
    """For each chain, its least positive value at the ways, or that of a chain that holds it."""
    values = model.values(NormalPoints(ways))
    levels = {x: float(np.where(own > 0, own, np.inf).min()) for x, own in values.items()}
    for node in reversed(values):
        if _is_chain(node):
            levels.update({link: min(levels[link], levels[node]) for link in node.operands})
        elif isinstance(node, Sum) and len(node.operands) == 1:
            (part,) = node.operands
            levels[part] = min(levels[part], levels[node] / abs(as_float(node.gains[0])))
    return {node: level for node, level in levels.items() if _is_chain(node)}


def _margin_units(typical: Mapping[Node, Array]) -> dict[Node, float]:
    """The size of each comparison's typical margin, if they are too unlike."""
    sizes = {x: abs(margin(x, typical, {})).item() for x in typical if isinstance(x, Comparison)}
    units: dict[Node, float] = {node: size for node, size in sizes.items() if 0 < size < np.inf}
    return units if units and _may_hide(np.array([*units.values()])) else {}
