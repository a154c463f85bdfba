"""Laws with all of their mass at a few values: a constant, or an event as 0 or 1."""

import math
from collections.abc import Mapping

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import FULL_ACCURACY
from mealgebra.laws.compound import Tabled
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import Outline
from mealgebra.laws.tables.table import Table


class Discrete(Tabled):
    """A value whose mass is zero, perhaps by underflow, stays in the outline."""

    def __init__(self, masses: Mapping[float, float]) -> None:
        self._points = tuple(sorted(masses))
        positive = {point: mass for point, mass in masses.items() if mass}
        self._table = Table(segments=[], masses=positive, accuracy=FULL_ACCURACY)

    @property
    def table(self) -> Table:
        return self._table

    @property
    def outline(self) -> Outline:
        return Outline(breaks=self._points, points=self._points)

    @property
    def typical(self) -> float:
        return max(self._points) or 1.0

    @property
    def onset(self) -> Onset:
        if 0 in self.masses:
            return Onset(power=0, log_coefficient=math.log(self.masses[0]))
        return NEVER

    def transform(self, s: Array) -> tuple[Array, Array]:
        exponents = np.outer(-s, list(self.masses))
        masses = list(self.masses.values())
        return np.exp(exponents) @ masses, -np.expm1(exponents) @ masses

    def log_transform(self, s: Array) -> Array:
        terms = [math.log(mass) - s * point for point, mass in self.masses.items()]
        return np.asarray(np.logaddexp.reduce(terms))
