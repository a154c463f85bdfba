"""Continues a side beyond its last panel, and works out how far that can be trusted.

A table goes on beyond its last panel as a straight line, which is right where the density is a
power. If the formula failed before that, a series that fits takes over from the noisy panels, and
leads out to where it is a power itself. Values warn from where neither is good to about 1e-7.
"""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import KNOWN_THROUGHOUT, OSCILLATING_FLOOR, WARNING_FACTOR
from mealgebra.laws.tables.reading.end_series import EndSeries, NoisyLogs, surest_series
from mealgebra.laws.tables.reading.sides import (
    HEIGHT_ROUNDING,
    NOISE_PER_ERROR,
    READING_RTOL,
    Ending,
    Heading,
    ReadSide,
    SidePanel,
    nodes_between,
)
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.chebyshev_panels import CHEBYSHEV_NODES
from mealgebra.numerics.tolerances import LOG_FLOOR

# A value warns if it is within so many nats of a floor. So the floor that makes values warn from
# some height on lies so far below that height.
_WARNING_MARGIN = math.log(WARNING_FACTOR)
# A series is trusted for as long as the doubt in its logarithm is below this.
_TRUSTED_SERIES_DOUBT = 1e-7
# A series is fitted to the noisy panels, and in turn to each of these widths of the clean ones.
_CLEAN_WIDTHS = (6, 3, 1, 0.25)
# At ln d = -36/β, the term d^β of a series is below rounding, and the series is a straight line.
_STRAIGHT_FROM = 36.0
# The first edges of a series' panels, as shares of that distance. The last panel is straight.
_SERIES_EDGES = np.array([0, 1 / 8, 1, 5 / 4])
_SERIES_PANEL_RTOL = READING_RTOL / 10
# The margin on the error of a straight line, which is estimated from one bend.
_BEND_MARGIN = 3
# A law's own tail is believed if it is within this factor of what the panels suggest. Otherwise it
# is noise, or holds the mass of another interval.
_OWN_TAIL_FACTOR = 3


@attrs.frozen(kw_only=True)
class ContinuedSide:
    """A side as it goes into the table.

    `panels` run outward: first those that were read, then any that continue them. `fall` is that
    of the straight line beyond them, or None if the last panel is to give it. `floor` is the
    logarithm of the error of the probability out there. `unread_mass` is the doubt in the
    probability beyond where the formula fails.
    """

    read: ReadSide
    panels: list[SidePanel]
    floor: float
    unread_mass: float
    series: EndSeries | None = None
    fall: float | None = None

    def with_own_tail(self, height: float, tail: float) -> "ContinuedSide":
        """With a line from this height that holds the law's own `tail`, if nothing better is known.

        The probability beyond the formula is then right, and only its shape is not known.
        """
        expected = self.read.mass_beyond
        is_believed = expected / _OWN_TAIL_FACTOR < tail < _OWN_TAIL_FACTOR * expected
        if self.series or not self.read.ending.is_failure or not is_believed:
            return self
        floor = max(_floor_of_noise(self.read), height + 1 - _WARNING_MARGIN)
        return attrs.evolve(self, floor=floor, fall=math.exp(height) / tail)


def continued(side: ReadSide) -> ContinuedSide:
    has_failed = side.ending.is_failure
    if not side.panels:
        unread_mass = math.inf if has_failed else 0.0
        return ContinuedSide(read=side, panels=[], floor=LOG_FLOOR, unread_mass=unread_mass)

    last = side.panels[-1]
    log_doubt = last.log_mass_beyond + math.log(_error_of_a_line(last))
    floor = max(LOG_FLOOR, log_doubt, _floor_of_noise(side))
    if side.ending is Ending.FADED:
        floor = max(floor, OSCILLATING_FLOOR)
    unread_mass = math.exp(log_doubt) if has_failed else 0.0
    by_line = ContinuedSide(read=side, panels=side.panels, floor=floor, unread_mass=unread_mass)

    # Deeper down, noise is underflow, and no value is worth a series.
    if has_failed and last.log_mass_beyond > KNOWN_THROUGHOUT:
        is_clean = len(side.clean_panels) == len(side.panels)
        if series := series_through(side, [last.width] if is_clean else _CLEAN_WIDTHS):
            return _by_series(by_line, series)
    if side.is_at_edge and last.log_mass_beyond < math.inf:
        return attrs.evolve(by_line, panels=[*side.panels, _straight_on(last)])
    return by_line


def series_through(side: ReadSide, clean_widths: Sequence[float]) -> EndSeries | None:
    """A series through the noisy panels, and through one of these widths of the clean ones."""
    panels = [panel for panel in side.panels if panel.level is None]
    if not panels:
        return None
    u = np.concatenate([panel.nodes for panel in panels])
    heights = np.concatenate([panel.heights for panel in panels])
    logs = heights - side.density.interval.log_stretch_at(u)

    outer_ends = side.heading * np.array([panel.outer_u for panel in panels])
    outer_noise = np.array([side.outer_noise(panel) for panel in panels])
    # Noise does not fall on the way out, so a panel is at least as noisy as the one before.
    outer_noise[1:] = np.maximum(outer_noise[1:], outer_noise[:-1])
    noise = np.exp(np.interp(side.heading * u, outer_ends, np.log(outer_noise)))
    noise += HEIGHT_ROUNDING * (abs(heights) + abs(logs))

    values = NoisyLogs(side.log_distance(u), logs, noise)
    past_clean = side.heading * (u - side.clean_panels[-1].outer_u)
    return surest_series([values[past_clean > -width] for width in clean_widths])


def tail_power(side: ReadSide, series: EndSeries) -> float:
    """The power of d in the probability within the distance d of the end.

    A density d^q holds d^(q + 1). Towards infinity d = 1/z, and dz = dd/d² takes two from that.
    """
    return series.slope - 1 if side.heads_for_infinity else series.slope + 1


def _error_of_a_line(last: SidePanel) -> float:
    """By what share a straight line may miss the probability beyond the last panel.

    That is the panel's noise, plus the share by which the fall changes while the density falls by
    a factor e (or over half the panel, if the density falls by more than that there).
    """
    fall = last.outer_fall
    if not fall > 0:
        return 1.0
    nats_in_outer_half = fall * (last.width / 2)
    bend = _BEND_MARGIN * abs(fall - last.inner_fall) / fall / min(1, nats_in_outer_half)
    return min(1.0, HEIGHT_ROUNDING + NOISE_PER_ERROR * last.error + bend)


def _floor_of_noise(side: ReadSide) -> float:
    """The floor that makes values warn from the first panel that is not trusted."""
    trusted = side.trusted_panels
    if len(trusted) == len(side.panels):
        return LOG_FLOOR
    last = trusted[-1]
    # The density is held to the same floor as the tail, so the larger of them decides.
    return max(last.outer_height, min(last.log_mass_beyond, 0)) - _WARNING_MARGIN


def _by_series(by_line: ContinuedSide, series: EndSeries) -> ContinuedSide:
    """The series takes over from the noisy panels. Its doubts say how far it is trusted."""
    side = by_line.read
    clean = side.clean_panels
    power = tail_power(side, series)

    floor, unread_mass = by_line.floor, 0.0
    if power > 0:  # otherwise the total is infinite, and the density is refused for that
        doubt = series.level_doubt + series.slope_doubt / power
        if doubt:
            unread_mass = min(by_line.unread_mass, side.mass_beyond * doubt)
        floor = min(floor, _floor_of_series(series, power, clean[-1].outer_height))
    return ContinuedSide(
        read=side,
        panels=[*clean, *_series_panels(side, series, clean[-1].outer_u)],
        floor=floor,
        unread_mass=unread_mass,
        series=series,
        fall=power,
    )


def _floor_of_series(series: EndSeries, power: float, first_height: float) -> float:
    """The floor that makes values warn once the doubt, which grows with ln d, is too large."""
    spare_doubt = _TRUSTED_SERIES_DOUBT - series.level_doubt
    if not spare_doubt > 0:
        return math.inf
    trusted_distance = spare_doubt / series.slope_doubt if series.slope_doubt else math.inf
    return max(LOG_FLOOR, first_height - power * trusted_distance - _WARNING_MARGIN)


def _series_panels(side: ReadSide, series: EndSeries, start: float) -> list[SidePanel]:
    """The panels of a series, from the coordinate `start` outward until it is straight."""

    def height(u: Array) -> Array:
        log_density = series(side.log_distance(u))
        return np.asarray(log_density + side.density.interval.log_stretch_at(u))

    def tolerance(nodes: Array, heights: Array) -> Array:
        return np.full(nodes.shape[1], _SERIES_PANEL_RTOL)

    distances = _SERIES_EDGES * _STRAIGHT_FROM / min(series.step, 1)
    first_edges = np.sort(start + side.heading * distances)
    # The fit may push its two outer edges further out, so only its inner ones are taken.
    inner_edges = fit_panels(height, first_edges, tolerance).edges[1:-1]
    panels = [
        SidePanel(side.heading, low, high, height(nodes_between(low, high)))
        for low, high in itertools.pairwise([first_edges[0], *inner_edges, first_edges[-1]])
    ]
    return panels if side.heading is Heading.UP else panels[::-1]


def _straight_on(last: SidePanel) -> SidePanel:
    """A straight panel, so that the line beyond it falls as the outer half of `last` does."""
    heights = last.outer_height - last.outer_fall * (1 + last.heading * CHEBYSHEV_NODES) / 2
    low = last.high if last.heading is Heading.UP else last.low - 1
    return SidePanel(last.heading, low, low + 1, heights)
