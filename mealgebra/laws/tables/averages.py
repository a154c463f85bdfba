"""The integral of any function of z and the density, over a table or over one interval.

It is taken in the interval's coordinate u, out to where the density underflows. If the integrand
has not died away there, the rest is added where it falls exponentially in u. Else it is refused.
"""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.segment import Segment
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.tolerances import LOG_RANGE

# Takes values of z and the density there. It may give several integrands, with z on the last axis.
Integrand = Callable[[Array, Array], Array]

_PANELS_PER_QUADRATURE = 128  # so that each quadrature has room to halve its panels
_STEPS_FROM_THE_TOP = 2.0 ** np.arange(1, 10)  # in u; they cut up a long straight line
_LAST_PANEL_SHARE = 1e-3  # of the way along a straight line, so that its last mark is near the end

# Shares of an integrand's peak at its end: one that needs no thought, and one that may be lost.
_NO_REST, _SMALL_REST = 1e-13, 1e-9
_NOTHING_LEFT = 1e-200  # an integrand this small ends, whatever its peak: it is about to underflow
_REST_STEP = 5.0  # in u; the rate of fall is read over two such steps,
_SAME_RATE_RTOL = 1e-8  # and is exponential if both agree so well


def integral_over_table(
    table: Table, integrand: Integrand, *, bounds: tuple[float, float], breaks: Array
) -> Array:
    """The integral between the bounds on z, with a point mass as its own density."""
    total: Array | float = 0
    for segment in table.segments:
        marks = _marks_until_underflow(segment)
        total = total + integral_over(
            segment.interval, segment.height, marks, integrand, bounds=bounds, breaks=breaks
        )
    if table.masses:
        lower, upper = bounds
        points, weights = np.transpose(list(table.masses.items()))
        inside = (points >= lower) & (points <= upper)
        with np.errstate(all="ignore"):
            total = total + integrand(points[inside], weights[inside]).sum(axis=-1)
    return np.asarray(total)


@np.errstate(all="ignore")
def integral_over(
    interval: Interval,
    height: Function,
    marks: Array,
    integrand: Integrand,
    *,
    bounds: tuple[float, float],
    breaks: Array,
) -> Array:
    """The integral of integrand(z, pdf(z)) between the bounds on z.

    `height` is the logarithm of the density of the interval's coordinate, and the `marks` span it.
    Panels also end at the `breaks`, which are values of z.
    """
    first, last = np.clip(interval.place(np.array(bounds, dtype=float)), marks[0], marks[-1])
    edges = np.unique(np.clip(np.concatenate([marks, interval.place(breaks)]), first, last))
    in_u = _in_coordinate(interval, height, integrand)
    sizes = abs(in_u(edges))
    total = _heaviest_first(in_u, edges, sizes)
    if first < last:  # a tail goes on past its outermost mark, unless a bound cuts it off
        if first == marks[0]:
            total = total + _rest(in_u, end=marks[0], inner=marks[1], peak=sizes.max(axis=-1))
        if last == marks[-1]:
            total = total + _rest(in_u, end=marks[-1], inner=marks[-2], peak=sizes.max(axis=-1))
    return total


def _in_coordinate(interval: Interval, height: Function, integrand: Integrand) -> Function:
    """The integrand times dz/du. It is asked only inside, and where the density is positive."""
    least, greatest = np.nextafter(interval.low, np.inf), np.nextafter(interval.high, 0)

    def in_u(u: Array) -> Array:
        log_stretch = interval.log_stretch_at(u)
        density = np.exp(height(u) - log_stretch)
        positive = density > 0
        z = np.clip(np.exp(interval.log_value(u[positive])), least, greatest)
        found = integrand(z, density[positive]) * np.exp(log_stretch[positive])
        values = np.zeros(found.shape[:-1] + u.shape, found.dtype)
        values[..., positive] = found
        return values

    return in_u


def _heaviest_first(in_u: Function, edges: Array, sizes: Array) -> Array:
    """The integral in runs of panels, so ordered that the light need only be good beside the heavy.

    `sizes` are those of the integrands at the edges.
    """
    largest = sizes.reshape(-1, len(edges)).max(axis=0)
    starts = range(0, len(edges) - 1, _PANELS_PER_QUADRATURE)
    runs = [slice(start, start + _PANELS_PER_QUADRATURE + 1) for start in starts]
    total = np.zeros(sizes.shape[:-1])
    magnitude = np.zeros(sizes.shape[:-1])
    for run in sorted(runs, key=lambda run: -largest[run].max()):
        part = integrate(in_u, edges[run], beside=magnitude)
        total = total + part
        magnitude = magnitude + abs(part)
    return total


def _rest(in_u: Function, *, end: float, inner: float, peak: Array) -> Array | float:
    """What lies past the end: nothing, or the rest of an integrand that falls exponentially."""
    size = abs(in_u(np.array([inner]))[..., 0])
    matters = size > _NO_REST * peak + _NOTHING_LEFT
    if not matters.any():
        return 0.0
    inwards = end + np.sign(inner - end) * _REST_STEP * np.arange(3)
    at_end, one_step_in, two_steps_in = np.moveaxis(in_u(inwards), -1, 0)
    rate = np.log(abs(one_step_in / at_end)) / _REST_STEP
    inner_rate = np.log(abs(two_steps_in / one_step_in)) / _REST_STEP
    is_exponential = matters & (abs(rate - inner_rate) < _SAME_RATE_RTOL * rate)
    if (~is_exponential & (size > _SMALL_REST * peak + _NOTHING_LEFT)).any():
        raise AccuracyError(
            "Bound the integral with lb and ub: the integrand has not died away where the density "
            "vanishes, so it may be infinite"
        )
    return np.where(is_exponential, at_end / rate, 0)


def _marks_until_underflow(segment: Segment) -> Array:
    """The segment's marks, and more along each straight line until the density has vanished."""
    marks = segment.marks
    lower_slope, upper_slope = segment.height.end_slopes
    nats_left = np.maximum(segment.height(marks[[0, -1]]) + LOG_RANGE, 1)
    lower_line, upper_line = nats_left / [lower_slope, -upper_slope]
    first = max(marks[0] - lower_line, -LOG_RANGE)
    last = min(marks[-1] + upper_line, LOG_RANGE)
    if not segment.interval.bounded:
        last = _where_density_of_z_ends(segment, last)
    near_ends = [first + _LAST_PANEL_SHARE * lower_line, last - _LAST_PANEL_SHARE * upper_line]
    top = segment.peaks[0]
    found = [marks, top - _STEPS_FROM_THE_TOP, top + _STEPS_FROM_THE_TOP, near_ends, [first, last]]
    return np.unique(np.clip(np.concatenate(found), first, last))


def _where_density_of_z_ends(segment: Segment, last: float) -> float:
    """Towards infinity that density is exp(height - u), so it may underflow before `last`."""
    u = np.append(segment.marks[segment.marks < last], last)
    depth = u - segment.height(u)
    in_range = np.flatnonzero(depth < LOG_RANGE)
    if not (depth[-1] > LOG_RANGE and len(in_range)):
        return last
    around = slice(in_range[-1], in_range[-1] + 2)
    return float(np.interp(LOG_RANGE, depth[around], u[around]))
