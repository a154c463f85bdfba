"""Asks a `Pointwise` law for its values between two breaks, by the coordinate of that interval."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.rows import CDF, SF, Curves, Tails
from mealgebra.laws.tables.interval import Interval

if TYPE_CHECKING:
    from mealgebra.laws.pointwise import Pointwise

_NEAREST_TO_EXACT_BREAK = 1e-30  # relative to the break
_NEAREST_TO_FOUND_BREAK = 1e-11  # relative to its offset, which a search finds to about 1e-14


class Break(NamedTuple):
    """A value at which the density may not be smooth."""

    place: Fraction
    nearest: float  # the least distance from it at which the density is worth asking for

    @classmethod
    def at(cls, place: Fraction) -> "Break":
        """One that is known exactly."""
        return cls(place, _NEAREST_TO_EXACT_BREAK * float(place))

    @classmethod
    def found(cls, anchor: Fraction, offset: float) -> "Break":
        """One whose offset from an exact anchor carries the rounding of a search."""
        return cls(anchor + Fraction(offset), _NEAREST_TO_FOUND_BREAK * abs(offset))


class NoisyHeights(NamedTuple):
    """The logarithm of the coordinate's density, and the relative doubt of that density."""

    heights: Array
    noises: Array


class _FromOneEnd(NamedTuple):
    """Which of some points are nearer to this end, and their offsets from it."""

    chosen: Array
    anchor: Fraction
    offsets: Array


class IntervalProbe:
    """A `high` of None is infinity.

    Each value costs an integral, so all are kept. A probe serves one fit, and no thread shares it.
    """

    def __init__(self, law: "Pointwise", low: Break, high: Break | None) -> None:
        self.law = law
        self.low = low
        self.high = high
        # The table's ends are rounded. Its coordinate runs over the exact width, to keep the mass.
        self.interval = Interval(float(low.place), float(high.place) if high else math.inf)
        self.width = float(high.place - low.place) if high else math.inf
        self._exact = Interval(0.0, self.width)
        self._known_heights: dict[float, Array] = {}
        self._known_tails: dict[float, Array] = {}

    def tails(self, u: Array) -> Tails:
        new = _not_yet_in(self._known_tails, u)
        found = np.empty((3, len(new)))
        for chosen, anchor, offsets in self._by_nearer_end(new):
            found[:, chosen] = self.law.tails_from(anchor, offsets)
        self._known_tails.update(zip(new.tolist(), found.T, strict=True))
        return np.transpose([self._known_tails[x] for x in u.tolist()])

    def heights(self, u: Array) -> NoisyHeights:
        new = _not_yet_in(self._known_heights, u)
        log_densities, noises = np.empty((2, len(new)))
        for chosen, anchor, offsets in self._by_nearer_end(new):
            density, doubt = self.law.density_from(anchor, offsets)
            log_densities[chosen] = np.log(density / abs(offsets))
            noises[chosen] = np.where(density > 0, doubt / density, np.inf)
        found = np.array([log_densities + self._exact.log_stretch_at(new), noises])
        self._known_heights.update(zip(new.tolist(), found.T, strict=True))
        return NoisyHeights(*np.transpose([self._known_heights[x] for x in u.tolist()]))

    def break_at(self, u: float) -> Break:
        (nearer,) = self._by_nearer_end(np.array([u]))
        return Break.found(nearer.anchor, nearer.offsets[0])

    def _by_nearer_end(self, u: Array) -> Iterator[_FromOneEnd]:
        left, right = np.exp(self._exact.log_distances(u))
        by_low, by_high = left <= right, left > right
        if by_low.any():
            yield _FromOneEnd(by_low, self.low.place, left[by_low])
        if self.high and by_high.any():
            yield _FromOneEnd(by_high, self.high.place, -right[by_high])


def _not_yet_in(known: dict[float, Array], u: Array) -> Array:
    """The new values, each once, in the order in which they come."""
    return np.array([x for x in dict.fromkeys(u.tolist()) if x not in known])


def masses_between(values: Curves | Tails) -> Array:
    """The probability between each two neighbouring points, by the smaller tail."""
    by_cdf = values[CDF, 1:] < values[SF, :-1]
    return np.asarray(np.where(by_cdf, np.diff(values[CDF]), -np.diff(values[SF])))
