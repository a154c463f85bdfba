"""A guide for a chain that fails where any one of its links does: a minimum, or an "or".

A steady link is nearly always the weakest, so it hides a strong one that fades widely, even if that
fails as often. Here each link's margin is measured against its own typical margin instead. Then it
falls from 1 to 0 much as the logarithm of its chance does, and links of like chances go together.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Node
from mealgebra.sampling.splitting.guides import Guide, gap, margin
from mealgebra.sampling.splitting.normal_models import NormalModel, NormalPoints

_LEAST_HIDING = 1.5  # the ratio of two typical margins; nearer ones show in the plain guide

_Margins: TypeAlias = Callable[[Mapping[Node, Array]], list[Array]]


@attrs.frozen(eq=False)
class _TowardsAnyLink:
    model: NormalModel
    margins: _Margins
    typical: Array

    def __call__(self, points: NormalPoints) -> Array:
        margins = np.array(np.broadcast_arrays(*self.margins(self.model.values(points))))
        return np.asarray((margins / self.typical[:, None]).min(axis=0))


def series_below(model: NormalModel, level: float) -> list[Guide]:
    """A guide to where the model is below the level, if one link may hide another."""
    links = _links(model.root)
    return _if_hiding(
        model, lambda values: [gap(gain * values[x], np.array(level)) for x, gain in links]
    )


def series_of_event(model: NormalModel, event: Node) -> list[Guide]:
    """The same for an event that is a part of the model."""
    alternatives, pending = {}, [event]
    while pending:
        node = pending.pop()
        if node not in alternatives:
            alternatives[node] = not (isinstance(node, Extremum) and node.largest)
            pending += [] if alternatives[node] else node.operands
    events = [node for node, is_last in alternatives.items() if is_last]
    return _if_hiding(model, lambda values: [y for x in events for y in _margins_in(x, values)])


def _margins_in(event: Node, values: Mapping[Node, Array]) -> list[Array]:
    if not isinstance(event, Comparison):
        return [margin(event, values)]
    lesser, greater = event.lesser_and_greater(event.operands)
    return [gap(gain * values[x], values[greater]) for x, gain in _links(lesser)]


def _links(root: Node) -> list[tuple[Node, float]]:
    """The parts whose minimum the expression is, each with its gain."""
    links, seen, pending = [], set(), [(root, 1.0)]
    while pending:
        node, gain = link = pending.pop()
        if link in seen:
            continue
        seen.add(link)
        if isinstance(node, Extremum) and not node.largest:
            pending += [(operand, gain) for operand in node.operands]
        elif isinstance(node, Sum) and len(node.operands) == 1 and not node.subtracts:
            pending.append((node.operands[0], gain * as_float(node.gains[0])))
        else:
            links.append(link)
    return links


@np.errstate(all="ignore")
def _if_hiding(model: NormalModel, margins: _Margins) -> list[Guide]:
    at_medians = model.values(NormalPoints(np.zeros((model.dimension, 1))))
    typical = np.hstack(margins(at_medians))
    is_hiding = 0 < _LEAST_HIDING * typical.min() < typical.max() < np.inf
    return [_TowardsAnyLink(model, margins, typical)] if is_hiding else []
