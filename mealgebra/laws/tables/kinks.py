"""Where the density of a sum or a product is not smooth, and how sharp it is there.

A kink of order α at x is a term |z - x|^(α - 1) in the density: a mass has order 0, a jump 1 and a
corner 2. Kinks at x and y give the sum one at x + y, and the product one at x·y, and their orders
add. So a long sum is smooth at most of its kinks, which need then no longer be tracked.
"""

import math
from typing import Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.outline import Outline, apart, distinct
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.tolerances import SAME_POINT

MASS_ORDER, JUMP_ORDER, CORNER_ORDER = 0, 1, 2
SLIGHT = 4  # from this order on, a few halvings of a panel resolve a kink that nobody marked
SMOOTH_ENOUGH = 7  # and from this order on, a panel hardly notices it
MAX_KINKS = 1000  # a table's work grows as the square of their number
_ORDER_DIGITS = 2  # so that the error of a table's slopes leaves a whole order whole


@np.errstate(invalid="ignore")
def combine(x: Array | float, y: Array | float, *, product: bool) -> Array:
    """The sum or the product of ends of ranges, for which zero times infinity is zero."""
    if product:
        return np.where((x == 0) | (y == 0), 0.0, np.multiply(x, y))
    return np.asarray(np.add(x, y))


def snapped(x: float, marks: Array) -> float:
    """The one of the sorted marks that differs from x only by rounding; or else x."""
    after = int(marks.searchsorted(x))
    neighbours: list[float] = marks[max(after - 1, 0) : after + 1].tolist()
    for mark in neighbours:
        if apart(mark, x) == 0:
            return mark
    return x


@attrs.frozen(eq=False)
class Kinks:
    """The sorted `places` start and end with the support. No kink is sharper than its order says.

    `points` may hold mass. If the law is `crowded`, it has sharp kinks that are too many to list.
    """

    places: Array
    orders: Array
    points: tuple[float, ...]
    crowded: bool = attrs.field(default=False, kw_only=True)

    @classmethod
    def unrated(cls, outline: Outline) -> Self:
        """The breaks of an outline, each taken to be as sharp as a mass."""
        places = np.array(outline.breaks)
        return cls(places, np.full(len(places), float(MASS_ORDER)), outline.points)

    @classmethod
    def rated(cls, outline: Outline, table: Table) -> Self:
        """The breaks of a law, with their orders.

        At the end of a segment the order is the slope of its height. Any other break may be a jump,
        but for an end of the support which the density does not reach.
        """
        found: list[tuple[float, float]] = [(x, MASS_ORDER) for x in table.masses]
        found += [(x, math.inf) for x in (outline.low, outline.high)]
        found += [(x, JUMP_ORDER) for x in outline.breaks[1:-1]]
        for segment in table.segments:
            lower_slope, upper_slope = segment.height.end_slopes
            found += [(segment.interval.low, lower_slope), (segment.interval.high, -upper_slope)]
        places, orders = np.transpose(found)
        return cls(*_sharpest(places, orders.round(_ORDER_DIGITS)), outline.points)

    @property
    def outline(self) -> Outline:
        return Outline(tuple(self.places.tolist()), self.points)

    @property
    def cusps(self) -> Array:
        """The inner places at which the density is continuous, but has an infinite slope."""
        places, orders = self.places[1:-1], self.orders[1:-1]
        return np.asarray(places[(orders > JUMP_ORDER) & (orders < CORNER_ORDER)])

    def combined(self, other: "Kinks", *, product: bool) -> "Kinks":
        """The kinks of the sum or the product, but for slight ones if there are too many."""
        places = combine(self.places[:, None], other.places, product=product)
        orders = self.orders[:, None] + other.orders
        if product:  # at zero, the orders of a product do not add
            orders[places == 0] = MASS_ORDER
        points = _combined_points(self, other, product=product)
        kinks = Kinks(*_sharpest(places.ravel(), orders.ravel()), points)
        if len(kinks.places) <= MAX_KINKS:
            return kinks
        sharpest_dropped = np.sort(kinks.orders)[MAX_KINKS]
        kept = kinks.keeping(kinks.orders < sharpest_dropped)
        return attrs.evolve(kept, crowded=bool(sharpest_dropped < SLIGHT))

    def rounds_away(self, other: "Kinks") -> bool:
        """Whether two of the other's places become one, when the largest of these is added."""
        largest = self.places[np.isfinite(self.places)].max()
        return bool(_same_as_next(largest + other.places).any())

    def keeping(self, wanted: Array) -> "Kinks":
        """Only the wanted kinks, with the ends of the support and the masses."""
        kept = wanted | np.isin(self.places, self.points)
        kept[[0, -1]] = True
        return attrs.evolve(self, places=self.places[kept], orders=self.orders[kept])


def _same_as_next(places: Array) -> Array:
    """For each two neighbours in sorted rows, whether they differ only by rounding."""
    return np.asarray(places[..., 1:] <= places[..., :-1] * (1 + SAME_POINT))


def _sharpest(places: Array, orders: Array) -> tuple[Array, Array]:
    """Each place once, in order, with its least order. Places that differ by rounding are one."""
    by_place = places.argsort()
    places, orders = places[by_place], orders[by_place]
    starts_a_group = np.append(True, ~_same_as_next(places))
    starts = np.flatnonzero(starts_a_group)
    return places[starts], np.minimum.reduceat(orders, starts)


def _combined_points(a: Kinks, b: Kinks, *, product: bool) -> tuple[float, ...]:
    """Two masses give one. So does a stretch that a mass multiplies by zero, or rounds away."""
    pairs = combine(np.array(a.points)[:, None], np.array(b.points), product=product)
    points = pairs.ravel().tolist()
    for own, other in ((a, b), (b, a)):
        images = combine(np.array(own.points)[:, None], other.places, product=product)
        points += images[:, :-1][_same_as_next(images)].tolist()
    found = distinct(points)
    if len(found) > MAX_KINKS:
        raise LimitError(
            "Estimate it with me.simulate, or clip or switch fewer terms: a sum or a product has "
            f"mass at more than {MAX_KINKS} single values"
        )
    return found
