"""A table from a law that is known only by its two tails."""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.segment import Interval, Segment
from mealgebra.laws.traits import LOG_RANGE, simplest
from mealgebra.numerics.logarithms import log_add
from mealgebra.numerics.panels import TERMS, Panels, fit_panels
from mealgebra.numerics.reach import reach

Tails = Callable[[Array], Array]  # takes levels, and gives the rows CDF and SF

_DEPTH = math.log(1e-7)  # how near an edge the tails are asked for, relative to the edge


@np.errstate(all="ignore")
def segments_from_tails(
    tails: Tails,
    breaks: Sequence[float],
    values: Array,
    rtol: float,
    floor: float,
    blur: float,
    kinks: Array,
) -> list[Segment]:
    """The density between these breaks. `values` show roughly where the bulk is.

    Each value of the variable carries the rounding of `blur`, besides its own. Some `kinks` of the
    tails are known, and the others are found.
    """
    if len(breaks) < 2:
        return []
    inner = tails(np.array(breaks[1:-1] or [breaks[0] + min(breaks[1] - breaks[0], 2) / 2]))
    total = inner[:, 0].sum()
    ends = np.c_[[0, total], inner[:, : len(breaks) - 2], [total, 0]]
    segments = []
    for i, (low, high) in enumerate(itertools.pairwise(breaks)):
        before, after = ends[:, i : i + 1], ends[:, i + 1 : i + 2]
        mass, beside = _between(before, after)[0], max(before.min(), after.min())
        if mass < max(math.exp(floor + 30), 1e-13 * beside):
            continue

        def own(z: Array, before: Array = before, after: Array = after) -> Array:
            here = tails(z)
            return np.array([_between(before, here), _between(here, after)])

        inside = values[(values > low) & (values < high)]
        middle = (low + high) / 2 if high < math.inf else 2 * low or 1
        bulk = np.quantile(inside if len(inside) else middle, [0.25, 0.5, 0.75])
        floors = np.fmax(floor, np.log(1e-15 * np.array([before.min(), after.min()]) / mass))
        segments.append(_segment(own, Interval(low, high), bulk, mass, rtol, floors, blur, kinks))
    return segments


def _between(first: Array, second: Array) -> Array:
    rise, fall = second[0] - first[0], first[1] - second[1]
    return np.asarray(np.maximum(np.where(second[0] < first[1], rise, fall), 0))


def _segment(
    tails: Tails,
    interval: Interval,
    bulk: Array,
    mass: float,
    rtol: float,
    floors: Array,
    blur: float,
    known: Array,
) -> Segment:
    """The logarithm of the odds, cdf/sf, is smooth and keeps both tails.

    The density is its slope times cdf·sf. `floors` are the logarithms of the tails' noise.
    """

    def odds(u: Array) -> Array:
        below, above = tails(np.exp(interval.log_value(u)))
        return np.asarray(np.clip(np.log(below) - np.log(above), -300, 300))

    def allowed(u: Array, values: Array) -> Array:
        left, right = interval.log_distances(u)
        nearness = np.fmax(low * np.exp(-left), interval.high * np.exp(-right)).max(0)
        slope = np.ptp(values, axis=0) / np.ptp(u, axis=0)
        noise = np.exp(np.maximum(floors[0] - values, floors[1] + values).max(0))
        return np.asarray(rtol + noise + 2e-15 * nearness * (1 + slope))

    low = interval.low + blur
    left, right = np.maximum(np.log([low, interval.high]) + _DEPTH, -LOG_RANGE / 3)
    width = math.log(interval.high - interval.low)
    limits = (
        (min(left - width, -3), max(width - right, 3))
        if interval.bounded
        else (left, LOG_RANGE / 3)
    )
    first, centre, last = np.clip(interval.place(bulk), limits[0] + 1, limits[1] - 1)
    spread = max((last - first) / 1.35, 1e-3)
    depths = np.minimum(floors + np.where(floors < -100, 30, 18), -3)
    edges = reach(lambda u: -abs(odds(u)), np.array([centre]), spread, limits, tuple(depths))
    if low or interval.bounded:  # the rounding of z grows towards an edge
        ladder = np.arange(-15.0, 16, 5) + (0 if interval.bounded else math.log(low))
        edges = np.union1d(edges, ladder[(ladder > edges[0] + 1) & (ladder < edges[-1] - 1)])
    places = interval.place(known)
    edges = np.union1d(edges, places[(places > edges[0] + 1e-6) & (places < edges[-1] - 1e-6)])
    panels = fit_panels(odds, edges, allowed)
    kinks = Segment(interval, panels).kinks(spread, 1e-3 if rtol < 1e-9 else 1e-2)
    if kinks := [x for x in kinks if not np.isclose(known, x, 1e-6, 0).any()]:
        panels = fit_panels(odds, np.union1d(edges, interval.place(np.array(kinks))), allowed)
    return Segment(interval, _density(panels, mass, rtol))


def _density(odds: Panels, mass: float, rtol: float) -> Panels:
    def noise(u: Array) -> Array:
        place = odds.edges.searchsorted(u[TERMS // 2])
        errors = np.r_[0, odds.errors + 1e-15, 0][place]
        return np.asarray(100 * errors * odds.scales[place] + 1e-200)

    def slopes(u: Array) -> Array:
        """Each column is within one panel, whose own polynomial gives the slope at its ends."""
        found, least = odds.slope(u, u[TERMS // 2]), noise(u)
        return np.where(found.max(0) > 10 * least, np.maximum(found, least), 1e-200)

    def height(flat: Array) -> Array:
        u = flat.reshape(TERMS, -1)
        values = odds.along(u)
        return np.asarray(
            np.log(mass * slopes(u)) - log_add(values, 0) - log_add(-values, 0)
        ).ravel()

    def allowed(u: Array, _: Array) -> Array:
        return np.asarray(rtol + np.minimum(10 * noise(u) / slopes(u).min(0), 0.02))

    odds = _trimmed(odds)
    edges = odds.edges
    # Straight odds that have not yet left the middle go on to where the density is straight too.
    room = (32 - np.array([-1, 1]) * odds(edges[[0, -1]])) / np.maximum(odds.end_slopes, 0.05)
    before, after = (
        [side + step * sign] if step > 0 else []
        for side, step, sign in zip(edges[[0, -1]], room, (-1, 1), strict=True)
    )
    return fit_panels(height, np.array([*before, *edges, *after]), allowed)


def _trimmed(odds: Panels) -> Panels:
    """The straight lines start a little way in, as noise tilts a polynomial most at its ends."""
    edges, middles, terms = odds.edges.copy(), odds.middles.copy(), odds.terms.copy()
    for end, panel, side in ((0, 1, -1), (-1, -2, 1)):
        half = 1 / odds.scales[panel]
        u = odds.middles[[panel]] + side * half
        u -= side * min(half / 2, 1) * (abs(odds(u)) < 32)
        slope = odds.slope(u, odds.middles[[panel]])[0]
        edges[end] = middles[end] = u[0]
        terms[-2:, end] = simplest(slope, 1e-6 * slope) if slope > 0 else slope, odds(u)[0]
    return attrs.evolve(odds, edges=edges, middles=middles, terms=terms)
