"""An atom's law as an integral sees it: a few point masses, and smooth stretches between edges."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.laws.accuracy import KNOWN_THROUGHOUT
from mealgebra.laws.combined.maps import Shifted
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.rows import CDF, PDF
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import LOG_RANGE
from mealgebra.piecewise.pieces import Stretch
from mealgebra.piecewise.zeros import PLAIN_GRID

MAX_SETTINGS = 2000  # each is an integral of its own

_FALLS = np.array([9.0, 30, 70, 150, 350, 680])  # below the peak, in nats, at which panels end
_TELLING_FALL = 3.0  # nats below the peak, between which nearly all of the probability lies
_MOST_PEAKS = 8
_FEW_MARKS = 16  # a table with fewer is smooth far from its peak


class Axis:
    """An atom, given that it lies on one segment of its table, in the coordinate v = ln t.

    That is the segment's own coordinate, moved so that the peak is near zero.
    """

    def __init__(self, law: Law, segment: Segment, shift: float) -> None:
        self._law, self._segment, interval = law, segment, segment.interval
        scale = 2.0 ** round(segment.peaks[0] / math.log(2))
        self.stretch = Stretch(interval.low, interval.high, scale, shift)
        self._centre = math.log(scale)
        source, moved = segment.moved or (segment, 0.0)
        self.marks, telling = (own + moved - self._centre for own in _marks(source))
        self.telling = np.exp(telling)
        self.width = min((telling[1] - telling[0]) / 5, 1.0)  # about one deviation
        accuracy, outline = law.table.accuracy, law.outline
        self.rtol = accuracy.rtol
        ends = interval.low == outline.low, interval.high == outline.high
        self._floors = [
            math.exp(floor - segment.log_mass) if outer and floor > KNOWN_THROUGHOUT else 0.0
            for floor, outer in zip(accuracy.floors, ends, strict=True)
        ]

    @cached
    def grid(self) -> Array:
        """Values of v at which to look for what has no formula."""
        steps = np.arange(0, len(self.marks) - 1, 1 / 3)
        return np.union1d(PLAIN_GRID, np.interp(steps, np.arange(len(self.marks)), self.marks))

    @cached
    def beyond(self) -> float:
        """The probability that lies outside the marks."""
        _, below, above = self.curves(np.exp(self.marks[[0, -1]]))
        return float(below[0] + above[1])

    def density(self, v: Array) -> Array:
        if isinstance(self._law, Gamma):  # its formula is quicker than its table
            value = np.exp(v + self._centre)
            return np.asarray(np.exp(self._law.log_density(value) + v + self._centre))
        return np.exp(self._segment.height(v + self._centre) - self._segment.log_mass)

    def density_along(self, v: Array) -> Array:
        """The same, more quickly, for a column of nodes on each panel."""
        return np.exp(self._segment.height.along(v + self._centre) - self._segment.log_mass)

    def curves(self, t: Array) -> Array:
        """The density of v and the two tails, at a flat array of values of t."""
        low, high = self.stretch.low, self.stretch.high
        s = np.clip(self.stretch.scale * t, 1e-305, 1e305)
        if high < math.inf:
            left, right = (high - low) / (1 + 1 / s), (high - low) / (1 + s)
            values, slope = self._segment.curves(left, right) / self._segment.mass, left / (1 + s)
        elif isinstance(self._law, Gamma):  # its formula is quicker than its table
            values, slope = self._law.curves(s), s
        else:
            values, slope = self._segment.curves(s, s + np.inf) / self._segment.mass, s
        values[PDF] *= slope
        return np.asarray(values)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Values of t with about the atom's law."""
        grid = self.grid[(self.grid >= self.marks[0]) & (self.grid <= self.marks[-1])]
        below = self.curves(np.exp(grid))[CDF]
        return np.asarray(np.exp(np.interp(rng.random(count), below, grid)))

    def unknown(self, t: Array, values: Array) -> Array | float:
        """How much of a density or a tail at t is only the continuation of what the law knows."""
        if not any(self._floors):
            return 0.0
        return np.asarray(np.minimum(np.where(t < 1, *self._floors), values))


class Setting(NamedTuple):
    """Each atom is at one of its masses, or on one of its segments, which is then its axis."""

    weight: float
    stretches: list[Stretch]
    axes: dict[int, Axis]


def settings_of(laws: Sequence[Law]) -> list[Setting]:
    """All the settings of some independent atoms. Their weights add up to one."""
    options: list[list[tuple[float, Stretch, Axis | None]]] = []
    for whole in laws:
        # A shift is kept apart, since adding it would round the edges of a small law.
        law, shift = (whole.part, whole.shift) if isinstance(whole, Shifted) else (whole, 0.0)
        options.append([(w, Stretch(x, x, shift=shift), None) for x, w in law.table.masses.items()])
        for segment in law.table.segments:
            axis = Axis(law, segment, shift)
            options[-1].append((segment.mass, axis.stretch, axis))
    if (count := math.prod(map(len, options))) > MAX_SETTINGS:
        raise LimitError(
            "Estimate it with me.simulate, or share laws with fewer edges: the shared parts have "
            f"{count} combinations of bins and masses, and an integral takes at most {MAX_SETTINGS}"
        )
    settings = (
        Setting(
            math.prod(weight for weight, _, _ in choice),
            [stretch for _, stretch, _ in choice],
            {i: axis for i, (_, _, axis) in enumerate(choice) if axis},
        )
        for choice in itertools.product(*options)
    )
    return [setting for setting in settings if setting.weight]


@functools.lru_cache(maxsize=32)
def _marks(segment: Segment) -> tuple[Array, Array]:
    """Coordinates between which the density is smooth and monotone; and some around its bulk."""
    peak, steps = segment.peaks[0], np.geomspace(1e-7, 2 * LOG_RANGE, 300)
    top, sides = segment.height(np.array([peak])), []
    for direction in (-1, 1):
        u = np.clip(peak + direction * steps, -LOG_RANGE, LOG_RANGE)
        falls = np.minimum.accumulate((top - segment.height(u))[::-1])[::-1]
        sides.append(np.interp([_TELLING_FALL, *_FALLS], falls, u))
    (left, *lower), (right, *upper) = sides
    marks, others = segment.marks, segment.peaks[1:_MOST_PEAKS]
    plain = len(marks) < _FEW_MARKS and not len(others) and not segment.kinked
    last = 0 if plain else -1
    kept = marks[(marks > lower[last]) & (marks < upper[last])]
    humps = segment.peaks[:_MOST_PEAKS] if len(others) else others
    return np.unique([*lower, *upper, *kept, peak]), np.array([left, right, *humps])
