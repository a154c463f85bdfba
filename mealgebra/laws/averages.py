"""Means over a table: of powers, of exp(-sZ), and of any function."""

import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.segment import Interval, Segment
from mealgebra.laws.table import Table
from mealgebra.laws.traits import LOG_RANGE, Accuracy
from mealgebra.numerics.adaptive import NEGLIGIBLE, integrate_logs, panels_between
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.panels import Function, fit_panels
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.reach import reach

_KNEES = np.array([1e-6, 0.003, 0.15, 2, 12, 60, 300, 1500])  # values of s·z at which panels end
_PANELS_AT_ONCE = 128


@np.errstate(all="ignore")
def log_moments(table: Table, powers: Array) -> Array:
    """ln E[Z^power] for moments that exist; NaN for one that lies beyond the table."""
    logs = [np.log(w) + np.where(powers, powers * np.log(x), 0) for x, w in table.masses.items()]
    for segment in table.segments:

        def integrand(owner: Array, u: Array, segment: Segment = segment) -> Array:
            return np.asarray(
                segment.height.along(u) + powers[owner] * segment.interval.log_value(u)
            )

        cuts = np.tile(segment.cuts, (len(powers), 1))
        found = integrate_logs(integrand, panels_between(cuts), len(powers))[0]
        for end, panel in ((0, 1), (-1, -2)):
            curved = abs(segment.height.terms[:-2, panel]).sum() > 1e-6
            u = np.full((3, len(powers)), segment.height.edges[end])
            last = integrand(np.arange(len(powers)), u)[0]
            found[curved & (last > found + math.log(1e3 * table.accuracy.rtol))] = np.nan
        logs.append(found)
    return np.asarray(np.logaddexp.reduce(logs))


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
    outermost = marks[[1, -2]]
    last = abs(per_step(outermost[(outermost > ends[0]) & (outermost < ends[1])]))
    if (last > 1e-9 * sizes.max(-1, keepdims=True) + 1e-200).any():
        raise AccuracyError(
            "the integrand has not died away where the density vanishes, so the integral "
            "may be infinite; bound it with lb and ub"
        )
    return total


def integration_marks(segment: Segment) -> Array:
    """The segment's marks, then along each straight line until the density has vanished."""
    marks, (rise, fall) = segment.marks, segment.height.end_slopes
    room = np.maximum(segment.height(marks[[0, -1]]) + LOG_RANGE, 1) / [rise, -fall]
    first, last = max(marks[0] - room[0], -LOG_RANGE), min(marks[-1] + room[1], LOG_RANGE)
    peak = segment.peaks[0]
    around = peak + np.outer([-1, 1], 2.0 ** np.arange(1, 10)).ravel()
    ends = [first, first + 1e-3 * room[0], last - 1e-3 * room[1], last]
    return np.unique(np.clip(np.concatenate([marks, around, ends]), first, last))
