"""The outline of a law: its support, its kinks, and the values that may hold mass."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import SAME_POINT


def apart(a: float, b: float) -> float:
    """a - b, where points that differ only by rounding are one point."""
    gap = a - b
    if abs(gap) <= SAME_POINT * abs(b) and math.isfinite(b):
        return 0.0
    return gap


def is_between(point: float, low: float, high: float) -> bool:
    """Whether low ≤ point ≤ high, to within rounding."""
    return apart(point, low) >= 0 and apart(point, high) <= 0


def reached(point: float, anchor: float, offset: Array) -> Array:
    """Whether anchor + offset is at or past the point.

    From the point itself an offset is exact. From another anchor it may be off by its rounding.
    """
    gap = apart(anchor, point)
    return np.asarray(gap + offset >= -SAME_POINT * min(abs(gap), point))


def distinct(points: Iterable[float]) -> tuple[float, ...]:
    """The points in order, each once."""
    found: list[float] = []
    for point in sorted(set(points)):
        if not found or apart(point, found[-1]) != 0:
            found.append(float(point))
    return tuple(found)


@attrs.frozen
class Outline:
    """`breaks` start and end with the support, and the density is smooth between them.

    `points` are those of the breaks that may hold mass.
    """

    breaks: tuple[float, ...] = (0.0, math.inf)
    points: tuple[float, ...] = ()

    @classmethod
    def within(cls, low: float, high: float, parts: Iterable["Outline"]) -> "Outline":
        """All that these outlines have between two ends."""
        listed = set(parts)
        if listed == {SMOOTH}:
            return SMOOTH
        inner_breaks = [x for part in listed for x in part.breaks if low < x < high]
        points = [x for part in listed for x in part.points if is_between(x, low, high)]
        return cls(distinct([low, high, *inner_breaks]), distinct(points))

    @property
    def low(self) -> float:
        return self.breaks[0]

    @property
    def high(self) -> float:
        return self.breaks[-1]


SMOOTH = Outline()
