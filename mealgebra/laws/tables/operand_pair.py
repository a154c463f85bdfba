"""The masses and the density, point by point, of the sum or the product of two operands.

Each operand is a density and some masses, so the result has terms of three kinds:

- density with density: a convolution, for each pair of segments;
- mass with density: that density, moved by the mass's value;
- mass with mass: a mass.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.outline import apart
from mealgebra.laws.tables.convolution import ProductConvolution, SumConvolution
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.kinks import Kinks, combine, snapped
from mealgebra.laws.tables.operand import Operand
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import Caching, cached

_FLOORS_DEEP = 3  # integrals go so many times as deep, so that a table sees its floor being passed
_CLOSE_PEAK_SHARE = 1e-6  # of a kink's value; a peak so near is given by its distance from there


class _MovedDensity(NamedTuple):
    """The density of one variable, moved by a mass of the other, which has this weight."""

    table: Table
    weight: float


@attrs.frozen(eq=False, slots=False)
class OperandPair(Caching):
    """Two independent variables, which are multiplied if `product` is set, and else added."""

    a: Operand
    b: Operand
    product: bool

    @cached
    def kinks(self) -> Kinks:
        return self.a.kinks.combined(self.b.kinks, product=self.product)

    @cached
    def accuracy(self) -> Accuracy:
        return Accuracy.worst([self.a.table.accuracy, self.b.table.accuracy])

    @property
    def bulk(self) -> Bulk:
        """Variances add: those of the logarithms in a product, and of the values in a sum."""
        a, b = self.a.table.bulk, self.b.table.bulk
        if self.product:
            return Bulk(a.centre * b.centre, math.hypot(a.width, b.width))
        centre = a.centre + b.centre
        return Bulk(centre, math.hypot(a.centre * a.width, b.centre * b.width) / centre)

    @property
    def peaks(self) -> Array:
        return combine(self.a.peaks[:, None], self.b.peaks, product=self.product).ravel()

    @cached
    def close_peaks(self) -> dict[float, list[float]]:
        """For each kink, the distances to peaks just past it, as where a mass meets a weak term."""
        found = defaultdict[float, list[float]](list)
        for moved in self._moved_densities:
            for segment in moved.table.segments:
                kink = segment.interval.low
                distances, _ = np.exp(segment.interval.log_distances(segment.peaks))
                for distance in distances[distances < _CLOSE_PEAK_SHARE * kink].tolist():
                    found[kink].append(distance)
        return dict(found)

    @cached
    def masses(self) -> dict[float, float]:
        """Each mass of the result, at the point of the outline that holds it."""
        terms = [
            (float(combine(x, y, product=self.product)), x_weight * y_weight)
            for x, x_weight in self.a.table.masses.items()
            for y, y_weight in self.b.table.masses.items()
        ]
        for moved in self._moved_densities:
            terms += [(z, moved.weight * weight) for z, weight in moved.table.masses.items()]
        points = np.array(self.kinks.points)
        masses = defaultdict[float, float](float)
        for z, weight in terms:
            if weight:
                masses[snapped(z, points)] += weight
        return dict(masses)

    def log_density(self, anchor: float, offset: Array) -> Array:
        logs = self.log_convolution(self.b.stitched.segments, anchor, offset)
        for table, weight in self._moved_densities:
            if table.segments:
                logs = np.logaddexp(logs, table.log_density(anchor, offset) + math.log(weight))
        return logs

    def log_convolution(self, others: Sequence[Segment], anchor: float, offset: Array) -> Array:
        """ln of the convolution of `a`'s density with the function held in the `others`."""
        kind = ProductConvolution if self.product else SumConvolution
        floor = _FLOORS_DEEP * min(self.accuracy.floors)
        logs = np.full(len(offset), -np.inf)
        for first, second in itertools.product(self.a.stitched.segments, others):
            convolution = kind(first=first, second=second, anchor=anchor, floor=floor)
            logs = np.logaddexp(logs, convolution.log_density(offset))
        return logs

    @cached
    def _moved_densities(self) -> list[_MovedDensity]:
        a, b = self.a.table, self.b.table
        return [
            _MovedDensity(self._moved_by(point, other), weight)
            for own, other in ((a, b), (b, a))
            for point, weight in own.masses.items()
        ]

    def _moved_by(self, point: float, table: Table) -> Table:
        """The table's segments, plus or times the point.

        Each is fitted between its rounded ends, so that it keeps its mass however narrow it is.
        Where those ends are one, it becomes a mass.
        """
        segments = []
        masses = defaultdict[float, float](float)
        for segment in table.segments:
            ends = np.array([segment.interval.low, segment.interval.high])
            images = combine(point, ends, product=self.product).tolist()
            low, high = (snapped(image, self.kinks.places) for image in images)
            if apart(high, low) == 0:
                masses[low] += segment.mass
            else:
                shape = segment.scaled(point) if self.product else segment
                segments.append(shape.onto(Interval(low, high)))
        return Table(segments, masses, table.accuracy)
