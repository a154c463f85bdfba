"""Means over a table: of powers, of exp(-sZ), and of any function."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.tables.segment import Interval, Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.adaptive import NEGLIGIBLE, integrate_logs, panels_between
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.panels import Function, fit_panels
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.reach import reach
from mealgebra.numerics.tolerances import LOG_RANGE

_KNEES = np.array([1e-6, 0.003, 0.15, 2, 12, 60, 300, 1500])  # values of s·z at which panels end
_PANELS_AT_ONCE = 128
# Shares of an integrand's peak at its end: one that needs no thought, and one that may be lost.
_NO_REST, _SMALL_REST = 1e-13, 1e-9
_NOTHING_LEFT = 1e-200  # an integrand this small ends, whatever its peak: it is about to underflow
_REST_STEP, _SAME_RATE = 5.0, 1e-8  # two rates, read so far apart, must agree to this share
_TAIL_SLACK = 1e3  # a moment may be off by so many times the accuracy of the density
_SLOWEST_TURN = 0.01  # for each unit of ln z; a table spans some hundreds of those


@np.errstate(all="ignore")
def log_moments(table: Table, powers: Array, orders: Array) -> Array:
    """ln E[Z^power] for moments that exist; NaN for one that rests on what lies beyond the table.

    `orders` are the powers of the tails that they weigh: the decay's, or for a negative power the
    onset's. Past the table that tail falls by its order, provided that the table has come to do so.
    """
    logs = [np.log(w) + np.where(powers, powers * np.log(x), 0) for x, w in table.masses.items()]
    doubts = [np.full(len(powers), -np.inf)]
    for segment in table.segments:
        interval, height = segment.interval, segment.height

        def integrand(owner: Array, u: Array, segment: Segment = segment) -> Array:
            return np.asarray(
                segment.height.along(u) + powers[owner] * segment.interval.log_value(u)
            )

        towards_zero = (powers < 0) & (interval.low == 0)
        towards_infinity = (powers > 0) & (interval.high == math.inf)
        first = np.where(towards_zero, height.edges[0], -np.inf)
        last = np.where(towards_infinity, height.edges[-1], np.inf)
        cuts = np.clip(segment.cuts, first[:, None], last[:, None])
        logs.append(integrate_logs(integrand, panels_between(cuts), len(powers))[0])
        for end, is_open in ((0, towards_zero), (-1, towards_infinity)):
            u = height.edges[[end]]
            at_end = np.where(is_open, height(u) + powers * interval.log_value(u), -np.inf)
            rest, doubt = _beyond(abs(height.end_slopes[end]) - abs(powers), orders - abs(powers))
            logs.append(np.where(is_open, at_end + np.log(rest), -np.inf))
            doubts.append(np.where(is_open, at_end + np.log(doubt), -np.inf))
    found = np.logaddexp.reduce(logs)
    vouched = np.max(doubts, 0) <= found + math.log(_TAIL_SLACK * table.accuracy.rtol)
    return np.where(vouched, found, np.nan)


def _beyond(seen: Array, final: Array) -> tuple[Array, Array]:
    """The integral of exp(-final·u) over u > 0, and its doubt if the rate `seen` at u = 0 differs.

    Below the slowest rate at which one may turn into the other, the doubt grows no further.
    """
    difference = abs(1 / np.maximum(seen, final.clip(max=_SLOWEST_TURN) / 2) - 1 / final)
    return 1 / final, difference * np.minimum(final / _SLOWEST_TURN, 1)


@np.errstate(all="ignore")
def log_transforms(table: Table, log_s: Array) -> Array:
    """The logarithms of E[exp(-sZ)] and of one minus that, for positive s."""

    def kernels(log_sz: Array) -> Array:
        sz = np.exp(np.minimum(log_sz, 20))
        return np.array([-sz, np.where(log_sz < -40, log_sz, np.log(-np.expm1(-sz)))])

    logs = [math.log(w) + kernels(log_s + np.log(x)) for x, w in table.masses.items()]
    for segment in table.segments:
        interval, height = segment.interval, segment.height
        left = np.outer(np.exp(-log_s), _KNEES)
        knees = interval.coordinate(left, interval.high - interval.low - left)
        cuts = np.hstack([np.tile(segment.cuts, (len(log_s), 1)), knees])
        cuts = np.sort(np.clip(cuts, *segment.cuts[[0, -1]]))
        heights, factors = height(cuts), kernels(log_s[:, None] + interval.log_value(cuts))
        bounds = _larger_end(heights) + _larger_end(factors)
        wanted = (bounds > (heights + factors).max(-1, keepdims=True) - NEGLIGIBLE).any(0)

        def integrand(owner: Array, u: Array, segment: Segment = segment) -> Array:
            log_sz = log_s[owner] + segment.interval.log_value(u)
            return np.asarray(segment.height.along(u) + kernels(log_sz))

        logs.append(integrate_logs(integrand, panels_between(cuts, wanted), len(log_s), floor=-900))
    return np.asarray(np.logaddexp.reduce(logs))


def _larger_end(values: Array) -> Array:
    return np.asarray(np.maximum(values[..., 1:], values[..., :-1]))


class TransformTable:
    """A transform at s ≥ 0, as panels of ln(M / (1 - M)) against ln s, which keeps both ends."""

    @np.errstate(all="ignore")
    def __init__(
        self, logs: Function, typical: float, accuracy: Accuracy, spread: float = 2 * LOG_RANGE
    ) -> None:
        def odds(log_s: Array) -> Array:
            return np.asarray(np.minimum(np.subtract(*logs(log_s)), 1e4))

        centre = -math.log(typical)
        limits = max(centre - spread, -LOG_RANGE), min(centre + spread, LOG_RANGE)
        floors = accuracy.floors[1] if accuracy.floors[1] < -200 else -200, accuracy.floors[0]
        edges = reach(lambda x: -abs(odds(x)), np.array([centre]), 2, limits, floors)
        floor, rtol = accuracy.floors[0], accuracy.rtol
        edges = edges if len(edges) else np.array(limits)
        self._odds = fit_panels(odds, edges, lambda _, v: rtol + np.exp(floor - v.max(0)))

    @np.errstate(all="ignore")
    def logs(self, s: Array) -> Array:
        odds = self._odds(np.clip(np.log(s), -1e6, 1e6))
        return -np.array([log_add(-odds, 0), log_add(odds, 0)])


@np.errstate(all="ignore")
def integral_over(
    interval: Interval,
    height: Function,
    marks: Array,
    integrand: Callable[[Array, Array], Array],
    bounds: tuple[float, float],
    breaks: Array,
) -> Array:
    """The integral of integrand(z, pdf(z)) between the bounds on z and the outermost marks.

    `height` is the logarithm of the density of the interval's coordinate. Panels also end at the
    `breaks`, which are values of z. The integrand is asked only where the density is positive.
    """
    ends = np.clip(interval.place(np.array(bounds, float)), marks[0], marks[-1])
    edges = np.unique(np.clip(np.concatenate([marks, interval.place(breaks)]), *ends))

    def per_step(u: Array) -> Array:
        log_stretch = interval.log_stretch(*interval.log_distances(u))
        density = np.exp(height(u) - log_stretch)
        alive = density > 0
        z = np.exp(interval.log_value(u[alive]))
        z = np.clip(z, np.nextafter(interval.low, np.inf), np.nextafter(interval.high, 0))
        found = integrand(z, density[alive]) * np.exp(log_stretch[alive])
        values = np.zeros(found.shape[:-1] + u.shape, found.dtype)
        values[..., alive] = found
        return values

    sizes = abs(per_step(edges))
    total = magnitude = np.zeros(sizes.shape[:-1])
    # The heaviest stretch goes first, so that the others need only be small beside it.
    weights, starts = (
        sizes.reshape(-1, len(edges)).max(0),
        range(0, len(edges) - 1, _PANELS_AT_ONCE),
    )
    for start in sorted(starts, key=lambda i: -weights[i : i + _PANELS_AT_ONCE + 1].max()):
        part = integrate(per_step, edges[start : start + _PANELS_AT_ONCE + 1], beside=magnitude)
        total, magnitude = total + part, magnitude + abs(part)
    for end, (last, inner) in zip(ends, (marks[:2], marks[::-1][:2]), strict=True):
        if end == last and ends[0] < ends[1]:  # no bound cuts this tail off
            total = total + _rest(per_step, last, inner, sizes.max(-1))
    return total


def _rest(per_step: Function, end: float, inner: float, largest: Array) -> Array | float:
    """What lies past the end: nothing, or the rest of an integrand that falls exponentially."""
    size = abs(per_step(np.array([inner]))[..., 0])
    if not (matters := size > _NO_REST * largest + _NOTHING_LEFT).any():
        return 0.0
    values = per_step(end + np.sign(inner - end) * _REST_STEP * np.arange(3))
    first, second = (np.log(abs(values[..., i + 1] / values[..., i])) / _REST_STEP for i in (0, 1))
    falls = matters & (abs(first - second) < _SAME_RATE * first)
    if (~falls & (size > _SMALL_REST * largest + _NOTHING_LEFT)).any():
        raise AccuracyError(
            "Bound the integral with lb and ub: the integrand has not died away where the density "
            "vanishes, so it may be infinite"
        )
    return np.where(falls, values[..., 0] / first, 0)


def integration_marks(segment: Segment) -> Array:
    """The segment's marks, then along each straight line until the density has vanished."""
    marks, (rise, fall) = segment.marks, segment.height.end_slopes
    room = np.maximum(segment.height(marks[[0, -1]]) + LOG_RANGE, 1) / [rise, -fall]
    first, last = max(marks[0] - room[0], -LOG_RANGE), min(marks[-1] + room[1], LOG_RANGE)
    if not segment.interval.bounded:  # the density of z vanishes sooner than that of ln z
        u = np.append(marks[marks < last], last)
        depth = u - segment.height(u)
        if depth[-1] > LOG_RANGE and (alive := np.flatnonzero(depth < LOG_RANGE)).size:
            pair = slice(alive[-1], alive[-1] + 2)
            last = float(np.interp(LOG_RANGE, depth[pair], u[pair]))
    peak = segment.peaks[0]
    around = peak + np.outer([-1, 1], 2.0 ** np.arange(1, 10)).ravel()
    ends = [first, first + 1e-3 * room[0], last - 1e-3 * room[1], last]
    return np.unique(np.clip(np.concatenate([marks, around, ends]), first, last))
