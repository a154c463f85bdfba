"""The table of the sum or the product of two independent variables, from their tables.

The density at z is an integral over the first variable's value x, for each pair of segments. All
of its terms are positive, and no distance to an edge is found by subtraction.
"""

import itertools
import math
from collections import defaultdict

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.segment import Segment
from mealgebra.laws.table import Table, checked, tabulate
from mealgebra.laws.traits import Accuracy, Outline, apart, distinct
from mealgebra.numerics.adaptive import NEGLIGIBLE, integrate_logs, panels_between
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.logarithms import log_add

MAX_POINTS = 64
_MAX_KINKS = 20  # more come only from long sums, whose kinks are too slight to need marking
_MAX_PEAKS = 600
_STEPS = np.array([3, 9, 24, 60, 300, 2000, 40_000.0])
_FIXED_CUTS = np.concatenate([-_STEPS[::-1], [0], _STEPS])


def combine(x: float, y: float, product: bool) -> float:
    """The sum or the product of two ends of ranges."""
    return (x * y if x and y else 0.0) if product else x + y


def combined_outline(a: Outline, b: Outline, product: bool) -> Outline:
    """The outline of a sum or a product."""
    breaks = distinct(combine(x, y, product) for x in a.breaks for y in b.breaks)
    points = distinct(combine(x, y, product) for x in a.points for y in b.points)
    if product and 0 in (*a.points, *b.points):
        points = distinct([0, *points])
    if len(breaks) > _MAX_KINKS:
        pairs = [*itertools.product(a.points, b.breaks), *itertools.product(a.breaks, b.points)]
        breaks = distinct([breaks[0], breaks[-1], *(combine(x, y, product) for x, y in pairs)])
    if len(breaks) > MAX_POINTS:
        raise LimitError(
            f"a sum or a product has more than {MAX_POINTS} values at which it has mass or its "
            "density jumps; clip or switch fewer of its terms, or estimate from rvs()"
        )
    return Outline(breaks, points)


@np.errstate(all="ignore")
def combined_table(a: Table, b: Table, outline: Outline, product: bool) -> Table:
    """The table of the sum or the product, whose outline is given."""
    accuracy = Accuracy.worst([a.accuracy, b.accuracy])
    masses: dict[float, float] = defaultdict(float)
    pairs = [(x, v, y, w) for x, v in a.masses.items() for y, w in b.masses.items()]
    for own, other in ((a, b), (b, a)) if product else ():
        pairs += [(0, own.masses.get(0, 0), 1, s.mass) for s in other.segments]
    for x, v, y, w in pairs:
        if v * w:
            masses[min(outline.points, key=lambda p: abs(p - combine(x, y, product)))] += v * w

    def log_density(anchor: float, offset: Array) -> Array:
        logs = np.full(len(offset), -np.inf)
        for first, second in itertools.product(a.segments, b.segments):
            pair = _Pair(first, second, product, anchor, 3 * min(accuracy.floors))
            size = max(1, 2**16 // (len(first.marks) + len(second.marks)))
            logs = np.logaddexp(logs, in_batches(pair.log_density, size, offset))
        for own, other in ((a, b), (b, a)):
            for point, weight in own.masses.items():
                if not product:
                    moved = other.log_density(apart(anchor, point), offset)
                elif point:
                    moved = other.log_density(anchor / point, offset / point) - math.log(point)
                else:
                    continue
                logs = np.logaddexp(logs, moved + math.log(weight))
        return logs

    (x, v), (y, w) = a.bulk, b.bulk
    bulk = (x * y, math.hypot(v, w)) if product else (x + y, math.hypot(x * v, y * w) / (x + y))
    peaks = (np.multiply if product else np.add).outer(a.peaks, b.peaks).ravel()[:_MAX_PEAKS]
    return checked(tabulate(log_density, outline.breaks, dict(masses), bulk, accuracy, peaks))


@attrs.frozen
class _Pair:
    """One segment of each variable. x runs over a range of some `length`, as a logistic of t."""

    first: Segment
    second: Segment
    product: bool
    anchor: float
    floor: float

    def log_density(self, offset: Array) -> Array:
        one, two = self.first.interval, self.second.interval
        z = self.anchor + offset

        def past(x: float, y: float) -> Array:
            """How far the first variable is beyond x when the second is at y."""
            if self.product and y in (0, math.inf):
                return np.full(len(z), -x if y else math.inf)
            beyond = apart(self.anchor, combine(x, y, self.product)) + offset
            return beyond / y if self.product else beyond

        width = z / two.low - z / two.high if self.product else two.high - two.low
        length = np.fmin(np.fmin(past(one.low, two.low), -past(one.high, two.high)), width)
        length = np.minimum(length, one.high - one.low)
        logs, inside = np.full(len(z), -np.inf), (length > 0) & (z > 0)
        if inside.any():
            low, high = past(one.low, two.high)[inside], -past(one.high, two.low)[inside]
            # From the ends of the range to the first variable's edges, and then the second's.
            gaps = np.maximum([low, high, -low, -high], 0)
            logs[inside] = self._integral(z[inside], length[inside], gaps)
        return logs

    def _integral(self, z: Array, length: Array, gaps: Array) -> Array:
        one, two = self.first.interval, self.second.interval
        log_z, log_length, log_gaps = np.log(z), np.log(length), np.log(gaps)
        endless, padded = length[0] == np.inf, [gap.any() for gap in gaps]

        def parts(owner: Array, t: Array) -> tuple[Array, Array, Array]:
            """The two coordinates, and the logarithm of the rest of the integrand."""
            if endless:
                below = above = rest = t
            else:
                below = log_length[owner] - log_add(-t, 0)
                above = below - t
                rest = below + above - log_length[owner]

            def distance(gap: int) -> Array:
                own = above if gap % 2 else below
                return log_add(own, log_gaps[gap, owner]) if padded[gap] else own

            left, right = distance(0), distance(1) if one.bounded else t
            if not self.product:
                other_left, other_right = distance(3), distance(2) if two.bounded else t
            else:
                log_x = log_add(left, math.log(one.low)) if one.low else left
                other_left = (distance(3) + math.log(two.low) if two.low else log_z[owner]) - log_x
                other_right = distance(2) + math.log(two.high) - log_x if two.bounded else t
                rest = rest - log_x
            rest = rest - one.log_stretch(left, right) - two.log_stretch(other_left, other_right)
            u = left - right if one.bounded else left
            return u, other_left - other_right if two.bounded else other_left, rest

        def integrand(owner: Array, t: Array) -> Array:
            u, v, rest = parts(owner, t)
            return np.asarray(self.first.height.along(u) + self.second.height.along(v) + rest)

        cuts = self._cuts(z[:, None], length[:, None], gaps[..., None])
        u, v, rest = parts(np.arange(len(z))[:, None], cuts)
        terms = np.array([self.first.height(u), self.second.height(v), rest])
        bounds = np.maximum(terms[..., 1:], terms[..., :-1]).sum(0)
        least = np.maximum(terms.sum(0).max(1) - NEGLIGIBLE, self.floor - log_z)
        panels = panels_between(cuts, bounds > least[:, None])
        return np.asarray(integrate_logs(integrand, panels, len(z))[0])

    def _cuts(self, z: Array, length: Array, gaps: Array) -> Array:
        """The values of t at which either variable passes one of its marks, a row for each z."""
        two = self.second.interval
        left, right = np.exp(self.first.interval.log_distances(self.first.marks))
        above, below = np.exp(two.log_distances(self.second.marks))
        if self.product:
            x = z / (two.low + above)
            below, above = x * (below / two.high if two.bounded else 1), x * above / two.low
        knees = [
            (gap, gap + np.inf)[:: 1 - 2 * (i % 2)]
            for i, gap in enumerate(gaps)
            if 0 < gap.max() < np.inf
        ]
        columns = [np.tile(_FIXED_CUTS, (len(z), 1))]
        for start, end in [
            (left - gaps[0], right - gaps[1]),
            (below - gaps[2], above - gaps[3]),
            *knees,
        ]:
            if length[0, 0] == np.inf:
                columns.append(np.log(start))
            else:
                from_start, from_end = (
                    np.log(start / (length - start)),
                    np.log((length - end) / end),
                )
                columns.append(np.where((start < end) | np.isnan(end), from_start, from_end))
        cuts = np.hstack(columns)
        cuts = np.sort(np.where(abs(cuts) < _STEPS[-1], cuts, _STEPS[-1]))
        return cuts[:, : (cuts < _STEPS[-1]).sum(1).max() + 1]
