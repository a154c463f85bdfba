"""The law of a sum of ranks as a mixture, with one table for each case."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.choices import Mixed
from mealgebra.laws.combined.ranks.pivots import SIMULATE
from mealgebra.laws.combined.ranks.rank_cases import Branch, Case, Line, Piece, Place
from mealgebra.laws.combined.ranks.rank_refinement import Estimate, resolved, whole_density
from mealgebra.laws.combined.ranks.rank_sheets import CASE_FLOOR, Scales, Sheet, from_nearer_end
from mealgebra.laws.combined.sums import Total
from mealgebra.laws.compound import Tabled
from mealgebra.laws.law import Law
from mealgebra.laws.outline import Outline, apart, distinct
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.table import LogDensity, Table
from mealgebra.numerics.adaptive import integrate_logs, panels_between
from mealgebra.numerics.grids import on_surface
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.panels import Function, fit_panels
from mealgebra.numerics.reach import reach

_ACCURACY = Accuracy(1e-9, (CASE_FLOOR, CASE_FLOOR))
_TOTAL_SLACK = 100  # the errors of several tables and convolutions add up
_STRAIGHT = 1e-6  # a bend so slight at the end of a grid dies away beyond it
_CAUTION = 3.0  # e-folds by which an estimate of a density may be too high
_MOST_SLACK = -5.0  # the log of the error allowed in a negligible density, so that it still falls
_STRAIGHT_AFTER = 30.0  # e-folds past a curve's last bend, where its slope has all but 1e-11
_BEND = 0.02  # the least change of slope, from one e-fold to the next, that counts as a bend
_LOG_DISTANCES = np.arange(-300.0, 1)  # at which bends are looked for, relative to a piece's peak
_HEAVY_REACH = 20.0  # e-folds past the bulk to which a heavy tail is followed
_CHORD = 4.0  # e-folds over which the slope at the end of a grid is read
_CUTS = np.array([-600, -40, -12, -4, 0, 4, 12, 40, 600.0])  # first panels for the pivot


class Share(NamedTuple):
    """A law, and the probability with which it is chosen."""

    law: Law
    weight: float


class _Part(Tabled):
    """A law that is nothing but a table."""

    def __init__(self, table: Table) -> None:
        self.table = table

    @property
    def outline(self) -> Outline:
        ends = (x for s in self.table.segments for x in (s.interval.low, s.interval.high))
        return Outline(distinct([*ends, *self.table.masses]), distinct(self.table.masses))

    @property
    def accuracy(self) -> Accuracy:
        return self.table.accuracy

    @property
    def typical(self) -> float:
        return self.bulk[0]


@np.errstate(all="ignore")
def mixture(places: Sequence[Place], k: int, typical: float, *, strongest: bool) -> Law:
    """The sum of ranks, which has this typical value. Its total probability is the check.

    The cases that set the same pieces aside are mixed, and those pieces are then added to them.
    """
    scales = _scales(places[0].branches, k, typical)
    by_aside: dict[tuple[Piece, ...], list[Share]] = defaultdict(list)
    estimates: list[Estimate] = []
    grids = []
    for place in places:
        first = Sheet.first(place, scales, strongest=strongest)
        grids.append(resolved(first, k, estimates))
        estimates += grids[-1].estimates
    for sheet, weights, _ in grids:
        for case, weight in weights.items():
            beside = functools.partial(whole_density, estimates, case.aside)
            by_aside[case.aside] += _share_of_case(sheet, case, weight, beside)

    @functools.cache
    def total(pieces: tuple[Piece, ...]) -> Share | None:
        if len(pieces) == 1:
            return next(iter(_share_of_piece(pieces[0], scales)), None)
        return _sum(total(pieces[:-1]), total(pieces[-1:]))

    found = by_aside.pop((), [])
    for pieces, own in by_aside.items():
        if own and (share := _sum(_mixed(own), total(pieces))):
            found.append(share)
    whole = math.fsum(share.weight for share in found)
    if not abs(whole - 1) < _TOTAL_SLACK * scales.accuracy.rtol:
        raise AccuracyError(
            f"{SIMULATE}: a sum of ranks failed its check, as its total probability is "
            f"{whole:.12g}. A branch is too rough or too narrow"
        )
    law = Mixed([part for part, _ in found], [weight for _, weight in found])
    floors = np.maximum(_floors(law, scales), scales.accuracy.floors).tolist()
    law.accuracy = attrs.evolve(scales.accuracy, floors=tuple(floors))
    return law


def _floors(law: Law, scales: Scales) -> tuple[float, float]:
    """The log of what each tail may be off by past the grids, where it goes on as a power."""

    def floor(tail: int, anchor: float, offsets: Array) -> float:
        curves = law.near(anchor, offsets)
        bend = abs(np.diff(np.log(curves[PDF]), 2)[0])
        error = np.fmin(bend * curves[PDF, 0] * abs(offsets[0]), curves[tail, 0])
        return max(float(np.log(error)), CASE_FLOOR) if bend > _STRAIGHT else CASE_FLOOR

    low, high, chords = law.outline.low, law.outline.high, np.exp(_CHORD * np.arange(3))
    lower = floor(CDF, low, scales.nearest * chords)
    if high < math.inf:
        return lower, floor(SF, high, -scales.nearest * chords)
    return lower, floor(SF, low, scales.farthest / chords)


def _mixed(parts: Sequence[Share]) -> Share:
    if len(parts) == 1:
        return parts[0]
    weight = math.fsum(part.weight for part in parts)
    return Share(Mixed([x.law for x in parts], [x.weight / weight for x in parts]), weight)


def _sum(first: Share | None, second: Share | None) -> Share | None:
    """None stands for a share that is below the floor."""
    if not (first and second) or first.weight * second.weight < math.exp(CASE_FLOOR):
        return None
    return Share(Total([first.law, second.law]), first.weight * second.weight)


def _share_of_case(sheet: Sheet, case: Case, weight: Array, beside: LogDensity) -> list[Share]:
    place = sheet.place
    breaks = place.breaks(case)
    if place.is_tie and not case.spread:
        mass = math.exp(weight.item())
        return (
            [Share(_Part(Table([], {breaks[0]: 1}, sheet.scales.accuracy)), mass)] if mass else []
        )

    def along_one_axis(anchor: float, offset: Array) -> Array:
        """The sum is the pivot plus a number, or the pivot is fixed."""
        interval = Interval(*breaks)
        u = interval.coordinate(*interval.distances(anchor, offset))
        axis = sheet.cell if case.spread else sheet.pivot
        return np.asarray(axis.interpolation(u) @ weight.ravel())

    log_density: LogDensity = along_one_axis
    if case.spread and not place.is_tie:
        log_density = functools.partial(_over_pivot, sheet, case, weight, beside)
    left, right = np.broadcast_arrays(*sheet.positions(case), weight)[:2]
    heights = weight + sheet.log_room(case) + np.log(np.minimum(left, right))
    peak = breaks[0] + left.flat[heights.argmax()]
    return _tabulated(log_density, beside, breaks, peak, sheet.scales)


def _share_of_piece(piece: Piece, scales: Scales) -> list[Share]:
    segment, ends = piece.segment, (piece.low, piece.high)
    peak = math.exp(segment.interval.log_value(segment.peaks[:1])[0])
    return _tabulated(segment.log_density, segment.log_density, ends, peak, scales)


def _over_pivot(
    sheet: Sheet, case: Case, weight: Array, beside: LogDensity, anchor: float, offset: Array
) -> Array:
    """The log density of a case at z: the integral over the pivots x whose cell holds z.

    They run from where the upper line passes z to where the lower does, and stay within the place.
    No distance to an end is found by subtraction.
    """
    place, (lower, *upper) = sheet.place, sheet.place.lines(case)

    def passing(line: Line, x: float) -> Array:
        """How far beyond x the pivot is when the line is at z."""
        return np.asarray(apart(anchor, line.at(x)) + offset) / line.slope

    lengths = [passing(lower, place.low), np.full(len(offset), place.high - place.low)]
    to_low = to_upper = np.zeros(len(offset))
    if upper and place.across:
        closed = float(-place.across.offset / place.across.slope)  # where the two lines meet
        lengths += [-passing(upper[0], place.high), abs(passing(lower, closed)) / upper[0].slope]
        to_low, to_upper = passing(upper[0], place.low), -passing(upper[0], place.low)
    to_high, to_lower = -passing(lower, place.high), passing(lower, place.high)
    log_length = np.log(np.min(lengths, 0))
    log_gaps = np.log(np.maximum([to_low, to_upper, to_high, to_lower], 0))

    def integrand(owner: Array, t: Array) -> Array:
        log_before = log_length[owner] - log_add(-t, 0)
        log_after = log_before - t
        low, upper_line, high, lower_line = log_gaps[:, owner]
        pivot = log_add(log_before, low)
        if place.high < math.inf:
            pivot = pivot - log_add(log_after, high)
        cell = log_add(log_after, lower_line) + math.log(lower.slope)
        if upper:
            cell = cell - log_add(log_before, upper_line) - math.log(upper[0].slope)
        logs = on_surface(weight, (sheet.cell, sheet.pivot), cell.ravel(), pivot.ravel())
        return np.asarray(logs.reshape(t.shape) + log_before + log_after - log_length[owner])

    panels = panels_between(np.tile(_CUTS, (len(offset), 1)))
    rtol, lost = sheet.scales.accuracy.rtol, sheet.scales.floor(anchor + offset)
    floor = np.maximum(lost - np.log(abs(offset)), beside(anchor, offset) - _CAUTION)
    return np.asarray(integrate_logs(integrand, panels, len(offset), rtol=rtol, floor=floor)[0])


def _tabulated(
    log_density: LogDensity,
    beside: LogDensity,
    breaks: Sequence[float],
    peak: float,
    scales: Scales,
) -> list[Share]:
    """The share with this density, as far as the grids reach; none if it is below the floor.

    Its errors need only be small `beside` the density that it will be a part of.
    """
    stretches = (Interval(low, high) for low, high in itertools.pairwise(breaks))
    found = (_segment(log_density, beside, interval, peak, scales) for interval in stretches)
    if not (segments := [segment for segment in found if segment]):
        return []
    if not all(x.height.end_slopes[0] > 0 > x.height.end_slopes[1] for x in segments):
        raise AccuracyError(
            f"{SIMULATE}: the density of a sum of ranks does not die away at an end"
        )
    log_weight = float(np.logaddexp.reduce([segment.log_mass for segment in segments]))
    table = Table([segment.scaled(1, -log_weight) for segment in segments], {}, scales.accuracy)
    return [Share(_Part(table), math.exp(log_weight))]


def _segment(
    log_density: LogDensity, beside: LogDensity, interval: Interval, peak: float, scales: Scales
) -> Segment | None:
    height, whole = _height(interval, log_density), _height(interval, beside)
    rtol, floor = scales.accuracy.rtol, min(scales.accuracy.floors)

    def allowed(u: Array, heights: Array) -> Array:
        hidden = math.log(rtol) + whole(u.ravel()).reshape(u.shape) - _CAUTION
        slack = np.maximum(hidden, scales.floor(np.exp(interval.log_value(u)))) - heights
        return np.asarray(rtol + np.exp(np.minimum(slack.min(0), _MOST_SLACK)))

    limits, seed = scales.limits(interval.high - interval.low), interval.place(np.array([peak]))
    if not limits[0] < seed[0] < limits[1]:
        seed = np.array([0 if interval.bounded else math.log(scales.bulk[1])])
    edges = reach(height, seed, 2, limits, (floor, floor))
    if len(edges) < 2:
        return None
    for limit, outward in zip(limits, (-_CHORD, _CHORD), strict=True):
        if limit in edges:
            height, edges = _continued(height, limit, outward), np.union1d(edges, limit + outward)
    # The chords may pass the floor, and must not be cut off there.
    return Segment(interval, fit_panels(height, edges, allowed, floor=2 * floor))


def _height(interval: Interval, log_density: LogDensity) -> Function:
    """The log of the density of the interval's coordinate."""

    def height(u: Array) -> Array:
        stretch = interval.log_stretch(*interval.log_distances(u))
        return np.asarray(from_nearer_end(log_density, interval, u) + stretch)

    return height


def _continued(height: Function, limit: float, outward: float) -> Function:
    """Past the limit, along its last chord. A tangent would magnify the errors of the grid."""
    inner, outer = height(np.array([limit - outward, limit]))

    def continued(u: Array) -> Array:
        chords = (u - limit) / outward
        heights = outer + (outer - inner) * chords
        if (within := chords < 0).any():
            heights[within] = height(u[within])
        return np.asarray(heights)

    return continued


def _scales(branches: Sequence[Branch], k: int, typical: float) -> Scales:
    worst = Accuracy.worst([_ACCURACY, *(branch.table.accuracy for branch in branches)])
    accuracy = Accuracy(worst.rtol, worst.floors)
    bends, peaks, reaches, powers = [], [], [], [1.0]
    for branch in branches:
        for piece in branch.pieces:
            segment, interval = piece.segment, piece.segment.interval
            from_low, from_high = np.exp(interval.log_distances(segment.peaks[:1]))[:, 0]
            peaks.append(min(from_low, from_high))
            bends.append(_first_bend(branch.table, interval.low, from_low))
            powers.append(segment.height.end_slopes[0])
            if interval.bounded:
                bends.append(_first_bend(branch.table, interval.high, -from_high))
                powers.append(-segment.height.end_slopes[1])
                reaches.append(interval.high)
            else:
                distances = from_low * np.exp(np.linspace(0, _HEAVY_REACH, 100))
                alive = segment.height(np.log(distances)) > CASE_FLOOR
                reaches.append(interval.low + distances[alive].max(initial=from_low))
    if not peaks:  # nothing but masses
        return Scales(1, (1, 1), 1, 1, typical, accuracy)
    nearest = min(bends) * math.exp(-_STRAIGHT_AFTER)
    return Scales(
        nearest, (min(peaks), max(peaks)), 2 * k * max(reaches), min(powers), typical, accuracy
    )


def _first_bend(table: Table, end: float, to_peak: float) -> float:
    """The least distance from an end at which a curve above the floor is no power of it."""
    offsets = to_peak * np.exp(_LOG_DISTANCES)
    logs = np.array([table.log_density(end, offsets), *np.log(table.near(end, offsets)[CDF:])])
    bent = ((abs(np.diff(logs, 2)) > _BEND) & (logs[:, 1:-1] > CASE_FLOOR)).any(0)
    return float(abs(offsets[1:-1][bent]).min(initial=abs(to_peak)))
