"""Scores that fall towards the rare outcomes. Only their order matters."""

import functools
from collections.abc import Mapping
from typing import Protocol

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.graph.kinds.logic import Comparison, Not
from mealgebra.graph.kinds.selection import Extremum
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.combined.outcome import EVENT_LEVEL
from mealgebra.sampling.splitting.normal_models import NormalModel, NormalPoints


class Guide(Protocol):
    def __call__(self, points: NormalPoints, /) -> Array: ...


@attrs.frozen
class TowardsEnd:
    """Leads to the low values of an expression, or to the high ones."""

    model: NormalModel
    high: bool

    def __call__(self, points: NormalPoints) -> Array:
        values = self.model.values(points)[self.model.root]
        return -values if self.high else values


@attrs.frozen
class TowardsWindow:
    """Leads to the values of an expression between two positive ends."""

    model: NormalModel
    window: Bounds

    def __call__(self, points: NormalPoints) -> Array:
        values = self.model.values(points)[self.model.root]
        return np.asarray(np.maximum(self.window.low / values, values / self.window.high))


@attrs.frozen
class TowardsEvents:
    """Leads to an event, or to a condition and then to an event. They are parts of the model."""

    model: NormalModel
    events: tuple[Node, ...]
    units: tuple[tuple[Node, float], ...] = ()  # of the margins of some comparisons

    def __call__(self, points: NormalPoints) -> Array:
        values = self.model.values(points)
        first, *second = (margin(event, values, dict(self.units)) for event in self.events)
        if not second:
            return first
        holds = values[self.events[0]] > EVENT_LEVEL
        return np.where(holds, -np.exp(-second[0]), np.maximum(first, 0))


@attrs.frozen(eq=False)
class AlongDirections:
    """Leads outward along any of these unit vectors, which are rows."""

    directions: Array

    def __call__(self, points: NormalPoints) -> Array:
        return np.asarray(-(self.directions @ points.normals).max(axis=0))


@attrs.frozen(eq=False)
class TowardsCorners:
    """Leads to where any `count` of these coordinates are beyond their `ends`, away from zero."""

    coordinates: Array
    ends: Array
    count: int

    def __call__(self, points: NormalPoints) -> Array:
        ends = self.ends[:, None]
        shortfalls = np.sign(ends) * (ends - points.normals[self.coordinates])
        return np.asarray(np.partition(shortfalls, self.count - 1, axis=0)[self.count - 1])


def margin(event: Node, values: Mapping[Node, Array], units: Mapping[Node, float]) -> Array:
    """How far an event is from happening. It is negative where it does."""
    comparisons = {node for node in values if isinstance(node, Comparison)}
    margins: dict[Node, Array] = {}
    for node in postorder(event, stop=comparisons):
        if isinstance(node, Comparison):
            sides = node.lesser_and_greater([values[x] for x in node.operands])
            margins[node] = _gap(*sides) / units.get(node, 1)
        elif isinstance(node, Not):
            margins[node] = -margins[node.operands[0]]
        elif isinstance(node, Extremum) and node.is_event:
            nearest_or_farthest = np.minimum if node.largest else np.maximum
            margins[node] = functools.reduce(
                nearest_or_farthest, [margins[x] for x in node.operands]
            )
        else:  # it says only whether it happens
            margins[node] = EVENT_LEVEL - values[node]
    return margins[event]


def _gap(lesser: Array, greater: Array) -> Array:
    """By how much the side that should be the lesser is the greater.

    Between positive sides it is the logarithm of their ratio, which has no unit and never levels
    off. Elsewhere it is the arcsinh of their difference, which grows as slowly.
    """
    ratio = np.log(lesser) - np.log(greater)
    return np.where(np.isfinite(ratio), ratio, np.arcsinh(lesser - greater))
