"""A law whose tails and density are computed afresh at each point, each by a way of its own.

Its cdf and sf never come from its table, so they cannot depend on what else is asked. The table
follows the density, for means and for further arithmetic, and is checked against the tails.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.compound import Tabled
from mealgebra.laws.outline import Outline, apart, distinct
from mealgebra.laws.rows import CDF, DOUBT, SF
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.numerics.caching import cached
from mealgebra.numerics.panels import fit_panels
from mealgebra.numerics.tolerances import LOG_FLOOR

FARTHEST = 1e100  # from a typical value, either way; beyond, the squares of levels overflow
_DEPTH = 120.0  # nats below its peak, down to which a segment is followed
_ALL_IN_MASSES = 1e-9  # what the masses leave is rounding below this, so its size is not known
_EXACT_NEARNESS = 1e-30  # to a break that is known exactly, relative to it
_FOUND_NEARNESS = 1e-11  # to one that a search has found, which it does to about 1e-14
_LEAST_SPAN = 8.0  # of the coordinate, either way, even between two breaks that nearly meet
_NOISIEST = 1e-4  # relative, in a density that is still tabulated
_LADDER = 1.5 * 3.0 ** np.arange(30)  # of first probes, in spreads from the centre
_END_SLACK = 25.0  # nats above its floor at which a segment may stop
_END_TRIES = 8  # in each round of the search for an end
_NOISY_END = 0.5  # of the coordinate, within which the start of the noise is found
_CLIFF = 1e-15  # a density that vanishes within so little of its coordinate stops dead
_AGREEMENT = 100.0  # times the tolerance of the table, within which the tails must match it
_LINE_THAT_MATTERS = 1e-6  # a straight line with less mass is right to about its square
_MOST_TILT = 0.1  # a line that is off by more is left to fail the check of the total
_SEARCHES = 10  # for mass that the table has missed, each four times finer
_MOST_MISMATCHES = 24  # cells at once; more are no missed peak


class Break(NamedTuple):
    """A value at which the density may not be smooth."""

    place: Fraction
    nearest: float  # the least distance from it at which the density is worth asking for

    @classmethod
    def at(cls, place: Fraction) -> "Break":
        """One that is known exactly."""
        return cls(place, _EXACT_NEARNESS * float(place))

    @classmethod
    def found(cls, anchor: Fraction, offset: float) -> "Break":
        """One whose offset from an exact anchor carries the rounding of a search."""
        return cls(anchor + Fraction(offset), _FOUND_NEARNESS * abs(offset))


class Pointwise(Tabled):
    """Levels are an exact anchor and offsets of one sign, so that they keep their digits."""

    rtol: float  # of the density

    def tails_from(self, anchor: Fraction, offset: Array) -> Array:
        """The rows DOUBT, CDF and SF."""
        raise NotImplementedError

    def density_from(self, anchor: Fraction, offset: Array) -> tuple[Array, Array]:
        """The density of ln |offset|, and its doubt."""
        raise NotImplementedError

    @property
    def breaks(self) -> Sequence[Break]:
        """In order, from the least value to the greatest, unless the law is `endless`."""
        raise NotImplementedError

    @property
    def endless(self) -> bool:
        raise NotImplementedError

    @property
    def samples(self) -> Array:
        """Some values that it takes. They only suggest where to look first."""
        raise NotImplementedError

    @property
    def integrated(self) -> bool:
        return True

    @cached
    def typical(self) -> float:
        values = self.samples[(self.samples > 0) & (self.samples < np.inf)]
        return float(np.median(values)) if len(values) else 1.0

    @cached
    def outline(self) -> Outline:
        places = [float(own.place) for own in self.breaks]
        return Outline(distinct([*places, math.inf] if self.endless else places), (*self.masses,))

    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @cached
    @np.errstate(all="ignore")
    def table(self) -> Table:
        ends = [*self.breaks, None] if self.endless else self.breaks
        fits = [_fit_between(self, low, high) for low, high in itertools.pairwise(ends) if low]
        fits = [fit for fit in fits if fit.segment]
        deepest = max([LOG_FLOOR, *(fit.floor for fit in fits)])
        noises = (fits[0].noises[0], fits[-1].noises[1]) if fits else (LOG_FLOOR, LOG_FLOOR)
        accuracy = Accuracy(self.rtol, (max(deepest, noises[0]), max(deepest, noises[1])))
        for before, after in itertools.pairwise([None, *fits, None]):
            _close_gap(before, after, self.masses)
        return checked(Table([fit.segment for fit in fits if fit.segment], self.masses, accuracy))


class _Fit:
    """The segment between two breaks, or None if it has no probability.

    1. Probe the density on a ladder around the samples, and keep what is neither deep nor noisy.
    2. Move each end outwards, to where the density is that.
    3. Fit panels between the probes.
    4. Compare the mass between each two probes with the law's own tails. Where they differ, a peak
       has been stepped over: add probes there, and start again.
    """

    def __init__(self, law: Pointwise, low: Break, high: Break | None, *, may_stop: bool) -> None:
        self._law, self._low, self._high = law, low, high
        self.interval = Interval(float(low.place), float(high.place) if high else math.inf)
        # The table's ends are rounded. Its coordinate runs over the exact interval, for the mass.
        self._width = float(high.place - low.place) if high else math.inf
        self._exact = Interval(0.0, self._width)
        self._densities: dict[float, tuple[float, float]] = {}
        self._tails: dict[float, Array] = {}
        spread_out = 1 - sum(law.masses.values())
        self._deepest = math.log(spread_out) - _DEPTH if spread_out > _ALL_IN_MASSES else LOG_FLOOR
        self.floor, self.noises = (
            self._deepest,
            [LOG_FLOOR, LOG_FLOOR],
        )  # logarithms, of absolute errors
        self.cliffs: list[Break | None] = [None, None]
        self.segment: Segment | None = None
        if not apart(self.interval.high, self.interval.low):
            return  # no double lies inside; the total shows whether that matters
        probes = self._first_probes()
        for _ in range(_SEARCHES):
            self.segment = self._fitted(probes)
            if (any(self.cliffs) and may_stop) or not (wrong := self._mismatches(probes)).any():
                return
            start, end = probes[:-1][wrong], probes[1:][wrong]
            if len(start) > _MOST_MISMATCHES:
                break
            probes = np.union1d(probes, np.linspace(start, end, 5))
        place = math.exp(self.interval.log_value(start)[0])
        raise AccuracyError(
            "Ask for its cdf or outage, or estimate this with me.simulate: the density of a "
            f"formula with shared branches disagrees with its cdf near z = {place:.6g}"
        )

    @property
    def edges(self) -> Array:
        assert self.segment
        return self.segment.height.edges

    def line_mass(self, end: int) -> float:
        """The probability under the straight line before the first edge, or after the last."""
        assert self.segment
        height = self.segment.height
        return math.exp(height(self.edges[[end]])[0]) / abs(height.end_slopes[end])

    def tilt(self, end: int, growth: float) -> None:
        """Multiply that probability."""
        assert self.segment
        terms = self.segment.height.terms.copy()
        terms[-2, end] /= growth
        self.segment = Segment(self.interval, attrs.evolve(self.segment.height, terms=terms))

    def _first_probes(self) -> Array:
        interval, typical = self.interval, self._law.typical

        width = self._width
        first = math.log(self._low.nearest or min(typical, width) / FARTHEST)
        last = math.log(max(typical, interval.low) * FARTHEST)
        if self._high:
            first, last = first - math.log(width), math.log(width / self._high.nearest)
            first, last = min(first, -_LEAST_SPAN), max(last, _LEAST_SPAN)
        inside = interval.place(self._law.samples)
        inside = inside[(inside > first) & (inside < last)]
        centre, spread = 0.0 if self._high else math.log(interval.low or typical), 1.0
        if len(inside):
            left, centre, right = np.quantile(inside, [0.16, 0.5, 0.84])
            spread = (right - left) / 2 or spread
        steps = np.concatenate([-_LADDER, [0], _LADDER]) * spread
        return np.unique(np.clip(centre + steps, first, last))

    def _fitted(self, probes: Array) -> Segment | None:
        heights, noise = self._heights(probes)
        if not (clean := noise < _NOISIEST).any():
            return None
        self.floor = max(heights[clean].max() - _DEPTH, self._deepest)
        if not len(alive := np.flatnonzero(clean & (heights > self.floor))):
            return None
        first, last = alive[0], alive[-1]
        low = self._end(probes[first], probes[max(first - 1, 0)], side=0)
        high = self._end(probes[last], probes[min(last + 1, len(probes) - 1)], side=1)
        if low == high:
            return None
        inner = probes[first : last + 1]
        # A probe just inside an end would leave a sliver, whose slope is mostly noise.
        room = np.minimum(inner - low, high - inner) > np.gradient(probes)[first : last + 1] / 20

        def allowed(u: Array, heights: Array) -> Array:
            noise = self._heights(u.ravel())[1].reshape(u.shape).min(0)
            depth = np.minimum(self.floor - heights.max(0), 0)
            return np.asarray(self._law.rtol + 30 * np.fmin(noise, _NOISIEST) + np.exp(depth))

        edges = np.array([low, *inner[room], high])
        panels = fit_panels(lambda u: self._heights(u)[0], edges, allowed, floor=self.floor)
        return Segment(self.interval, panels)

    def _end(self, inside: float, outside: float, side: int) -> float:
        """The last good coordinate between a good one and a bad one."""
        while inside != outside:
            u = np.linspace(inside, outside, _END_TRIES + 2)
            heights, noise = self._heights(u)
            last = int(np.argmin((noise < _NOISIEST) & (heights > self.floor))) - 1
            inside, outside = u[last], u[last + 1]
            if heights[last] < self.floor + _END_SLACK:
                break
            if _NOISIEST <= noise[last + 1] < np.inf and abs(outside - inside) < _NOISY_END:
                self.noises[side] = heights[last] + math.log(_NOISIEST)
                break
            if abs(outside - inside) < _CLIFF * (1 + abs(inside)):
                ((_, anchor, offset),) = self._levels(np.array([inside]))
                self.cliffs[side] = Break.found(anchor, offset[0])
                break
        return inside

    def _mismatches(self, probes: Array) -> Array:
        """Between which probes the segment's mass is not the law's."""
        tails = self.tails_at(probes)
        masses, beside = _cell_masses(tails)
        if self.segment:
            left, right = np.exp(self.interval.log_distances(probes))
            masses -= _cell_masses(self.segment.curves(left, right))[0]
        unknown = math.exp(max(self.floor + _END_SLACK, *self.noises)) / _NOISIEST
        doubt = tails[DOUBT, 1:] + tails[DOUBT, :-1] + unknown
        return np.asarray(~(abs(masses) <= _AGREEMENT * self._law.rtol * beside + 10 * doubt))

    def tails_at(self, u: Array) -> Array:
        """The law's own rows DOUBT, CDF and SF."""
        new = np.array([x for x in u.tolist() if x not in self._tails])
        found = np.empty((3, len(new)))
        for chosen, anchor, offset in self._levels(new):
            found[:, chosen] = self._law.tails_from(anchor, offset)
        self._tails.update(zip(new.tolist(), found.T, strict=True))
        return np.transpose([self._tails[x] for x in u.tolist()])

    def _heights(self, u: Array) -> tuple[Array, Array]:
        """The logarithm of the coordinate's density, and the relative doubt of that density."""
        new = np.array([x for x in dict.fromkeys(u.tolist()) if x not in self._densities])
        heights = self._exact.log_stretch(*self._exact.log_distances(new)).copy()
        noise = np.empty(len(new))
        for chosen, anchor, offset in self._levels(new):
            density, doubt = self._law.density_from(anchor, offset)
            heights[chosen] += np.log(density / abs(offset))
            noise[chosen] = np.where(density > 0, doubt / density, np.inf)
        self._densities.update(zip(new.tolist(), zip(heights, noise, strict=True), strict=True))
        heights, noise = np.transpose([self._densities[x] for x in u.tolist()])
        return heights, noise

    def _levels(self, u: Array) -> list[tuple[Array, Fraction, Array]]:
        """The coordinates that are nearer each end, with that end and their offsets from it."""
        left, right = np.exp(self._exact.log_distances(u))
        groups = [(left <= right, self._low.place, left)]
        if self._high:
            groups.append((left > right, self._high.place, -right))
        return [(chosen, end, offset[chosen]) for chosen, end, offset in groups if chosen.any()]


def _fit_between(law: Pointwise, low: Break, high: Break | None) -> _Fit:
    """A density that stops dead short of an end has a break there, and is fitted up to that."""
    fit = _Fit(law, low, high, may_stop=True)
    if not any(fit.cliffs):
        return fit
    return _Fit(law, fit.cliffs[0] or low, fit.cliffs[1] or high, may_stop=False)


def _close_gap(before: _Fit | None, after: _Fit | None, masses: Mapping[float, float]) -> None:
    """Tilt a straight line beside a break, so that the mass around the break is the law's own.

    Where a density is infinite at a break that is only known to rounding, its line holds a mass
    that matters, and is not quite straight.
    """
    sides = [(fit, end) for fit, end in ((before, -1), (after, 0)) if fit]
    lines = [fit.line_mass(end) for fit, end in sides]
    if max(lines, default=0) < _LINE_THAT_MATTERS:
        return
    first = before.tails_at(before.edges[-1:]) if before else np.array([[0], [0], [1]])
    last = after.tails_at(after.edges[:1]) if after else np.array([[0], [1], [0]])
    low, high = before.interval.high if before else 0, after.interval.low if after else math.inf
    at_points = sum(mass for x, mass in masses.items() if apart(x, low) >= 0 >= apart(x, high))
    missing = _cell_masses(np.hstack([first, last]))[0][0] - at_points - sum(lines)
    if first[DOUBT, 0] + last[DOUBT, 0] < abs(missing) < _MOST_TILT * max(lines):
        fit, end = sides[int(np.argmax(lines))]
        fit.tilt(end, 1 + missing / max(lines))


def _cell_masses(tails: Array) -> tuple[Array, Array]:
    """The probability between each two points, by the nearer tail; and the size of that tail."""
    below, above = tails[CDF, 1:], tails[SF, :-1]
    masses = np.where(below < above, np.diff(tails[CDF]), -np.diff(tails[SF]))
    return masses, np.minimum(below, above)
