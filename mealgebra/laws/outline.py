"""The outline of a law: its support, its kinks, and the values that may hold mass."""

import math
from collections.abc import Iterable

import attrs

from mealgebra.numerics.tolerances import SAME_POINT


def apart(a: float, b: float) -> float:
    """a - b, where points that differ only by rounding are one point."""
    gap = a - b
    return 0.0 if abs(gap) <= SAME_POINT * abs(b) < math.inf else gap


def distinct(points: Iterable[float]) -> tuple[float, ...]:
    """The points in order, each once."""
    found: list[float] = []
    for point in sorted(set(points)):
        if not found or apart(point, found[-1]):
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
        breaks = distinct(
            [low, high, *(x for part in listed for x in part.breaks if low < x < high)]
        )
        points = (x for part in listed for x in part.points)
        return cls(breaks, distinct(x for x in points if apart(x, low) >= 0 >= apart(x, high)))

    @property
    def low(self) -> float:
        return self.breaks[0]

    @property
    def high(self) -> float:
        return self.breaks[-1]


SMOOTH = Outline()
