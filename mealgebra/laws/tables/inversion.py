"""A table from a Laplace transform, by one Fourier series for each band of z.

A series keeps its digits only if it is told the slope of the log density. So the bands march out
from the bulk, and each takes its slope from the end of the band before it. A *height* is the
logarithm of the density of u = ln z.

1. March up to the upper floor. A heavy tail is lost beside the bulk sooner: its floor is raised.
2. March down to the lower floor, or until the onset gives the rest.
3. Join the bands, which are many and noisy, and tabulate them again in fewer panels.

Each band is checked against a shorter series and against its neighbour, and the table by its total.
"""

import math
from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.onsets import Onset
from mealgebra.laws.outline import SMOOTH
from mealgebra.laws.tables.fourier_series import FourierSeries
from mealgebra.laws.tables.table import Table
from mealgebra.laws.tables.table_checks import checked
from mealgebra.laws.tables.tabulation import tabulate
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.chebyshev_panels import (
    CHEBYSHEV_NODES,
    CHEBYSHEV_TERMS,
    Panels,
    panels_through,
)
from mealgebra.numerics.tolerances import LOG_RANGE

_UPWARDS, _DOWNWARDS = 1, -1

_MAX_BANDS = 300  # a law that needs more is refused, for the time that it would take
_MARCH_MARGIN = 5  # the march goes so far past a floor, and stops so far short of overflow
_LOSABLE_HEIGHT = -14  # an upper tail may be given up once it is below about 1e-6
_LOST_TAIL_DEPTH = 10  # its floor is then so many nats below the last good height

_WIDEST_BAND = 0.69  # in u, so that z at most doubles across a band
# The ends of a wide band lie low beside its middle, and lose digits. So a band spans only so many
# deviations of the local peak, and more if the tolerance is loose.
_TIGHT_BAND_DEVIATIONS, _LOOSE_BAND_DEVIATIONS = 2.6, 5
_LOOSE_BAND_RTOL = 1e-9  # the tolerance from which on it counts as loose
_LEAST_CURVATURE = 1e-3  # it stands in for that of a log density which is straight or convex
_BAND_TRIES = 4  # each half as wide as the one before

_BAND_SLACK = 3  # times the tolerance, for the estimated error of a band
_JOINT_SLACK = 10  # times a band's allowed error, for the step from its neighbour
_WORST_BAND_ERROR = 1e-6  # no band is allowed more
_UPPER_TAIL_LOG_ERROR = -26  # with a loose tolerance, the absolute error allowed in the upper tail
_DEEPEST_BAND = -600  # heights are clipped to this before an exponential
_ERROR_OF_A_FAIR_GUESS = 1e-3  # a first band that fails by less still shows the slope
_SLOPE_FIT_DEGREE = 5  # low, so that the derivatives at the end of a band do not follow its noise


class _Front(NamedTuple):
    """Where the march has come to: u, and the height there with its first two derivatives."""

    u: float
    height: float
    slope: float
    bend: float

    @property
    def curvature(self) -> float:
        """-z² times the second derivative of ln pdf(z). It is (z / deviation)² at a peak."""
        return max(self.slope - 1 - self.bend, _LEAST_CURVATURE)

    def is_past(self, floor: float) -> bool:
        return self.height < floor - _MARCH_MARGIN or abs(self.u) >= LOG_RANGE - _MARCH_MARGIN


class _Band(NamedTuple):
    """The heights at the nodes of one panel, which reaches from `low` to `high` in u."""

    low: float
    high: float
    heights: Array

    def front(self, direction: int) -> _Front:
        """Its end in that direction."""
        if direction == _UPWARDS:
            u, height = self.high, self.heights[-1]
        else:
            u, height = self.low, self.heights[0]
        slope, bend = _derivative_weights(direction) @ (self.heights - self.heights[0])
        half = (self.high - self.low) / 2
        return _Front(u, height, slope / half, bend / half**2)


@np.errstate(all="ignore")
def inverted_table(series: FourierSeries, bulk: Bulk, onset: Onset) -> Table:
    """The table of a smooth law on all positive values."""
    guess = _Front(u=math.log(bulk.centre), height=math.nan, slope=0.0, bend=-1 / bulk.width**2)
    bands, upper_floor = _march_up(series, guess)
    bands, excess = _march_down(series, bands, onset)
    joined = _joined_bands(bands)
    lowest, highest = bands[0].low, bands[-1].high

    def log_density(anchor: float, offset: Array) -> Array:
        u = np.log(anchor + offset)
        heights = joined(u)
        if excess is not None:
            by_onset = _onset_height(onset, u) + excess * np.exp(np.minimum(u - lowest, 0))
            heights = np.where(u < lowest, by_onset, heights)
        return np.asarray(heights - u)

    floors = series.accuracy.floors._replace(upper=upper_floor)
    accuracy = attrs.evolve(series.accuracy, floors=floors)
    within = (lowest if excess is None else -LOG_RANGE), highest
    table = tabulate(
        log_density, SMOOTH.breaks, masses={}, bulk=bulk, accuracy=accuracy, within=within
    )
    return checked(table)


def _march_up(series: FourierSeries, front: _Front) -> tuple[list[_Band], float]:
    """The bands above the bulk, in order, and the upper floor that they reach."""
    floor = series.accuracy.floors.upper
    bands: list[_Band] = []
    while not front.is_past(floor):
        try:
            band = _next_band(series, front, _UPWARDS)
        except AccuracyError:
            if front.height < _LOSABLE_HEIGHT:
                return bands, front.height - _LOST_TAIL_DEPTH
            raise
        bands.append(band)
        _refuse_too_many(bands)
        front = band.front(_UPWARDS)
    return bands, floor


def _march_down(
    series: FourierSeries, bands: list[_Band], onset: Onset
) -> tuple[list[_Band], float | None]:
    """All the bands, in order; and the lowest one's `_excess_over_onset`, or None at the floor."""
    front = bands[0].front(_DOWNWARDS)
    while not front.is_past(series.accuracy.floors.lower):
        band = _next_band(series, front, _DOWNWARDS)
        bands = [band, *bands]
        excess = _excess_over_onset(band, onset, series.accuracy.rtol)
        if excess is not None:
            return bands, excess
        _refuse_too_many(bands)
        front = band.front(_DOWNWARDS)
    return bands, None


def _refuse_too_many(bands: list[_Band]) -> None:
    if len(bands) > _MAX_BANDS:
        raise AccuracyError(
            "Estimate it with me.simulate: the law spreads too widely to be inverted from its "
            "transform"
        )


def _onset_height(onset: Onset, u: Array) -> Array:
    """The straight line that the height tends to at zero."""
    return np.asarray(onset.log_coefficient + np.log(onset.power) + onset.power * u)


def _excess_over_onset(band: _Band, onset: Onset, rtol: float) -> float | None:
    """How far the band's lower end is above the onset's line, if that is just a multiple of z.

    The height at any lower z then follows. Otherwise, None.
    """
    if onset.logs:
        return None
    at_low, at_high = band.heights[[0, -1]] - _onset_height(onset, np.array([band.low, band.high]))
    not_linear = abs(at_low - at_high * math.exp(band.low - band.high))
    next_term = at_low**2
    return float(at_low) if max(not_linear, next_term) < 2 * rtol else None


def _joined_bands(bands: list[_Band]) -> Panels:
    edges = np.array([bands[0].low, *(band.high for band in bands)])
    heights = np.transpose([band.heights for band in bands])
    return panels_through(edges, heights, errors=np.full(len(bands), _WORST_BAND_ERROR))


def _next_band(series: FourierSeries, front: _Front, direction: int) -> _Band:
    """The band that starts at the front. It is halved until it passes its checks."""
    is_tight = series.accuracy.rtol < _LOOSE_BAND_RTOL
    deviations = _TIGHT_BAND_DEVIATIONS if is_tight else _LOOSE_BAND_DEVIATIONS
    width = min(_WIDEST_BAND, deviations / math.sqrt(front.curvature))
    for _ in range(_BAND_TRIES):
        band, error = _try_band(series, front, direction, width)
        allowed = _allowed_error(band, direction, series.accuracy.rtol)
        near_end = band.front(-direction)
        is_first = math.isnan(front.height)
        joins = is_first or abs(near_end.height - front.height) <= _JOINT_SLACK * allowed
        if error < allowed and joins:
            return band
        if is_first and error < _ERROR_OF_A_FAIR_GUESS:
            front = front._replace(slope=near_end.slope, bend=near_end.bend)
        width /= 2
    raise AccuracyError(
        "Estimate it with me.simulate, or ask for error rates or capacities, which still work: "
        f"the inversion of a transform failed its check near z = {math.exp(front.u):.4g}"
    )


def _try_band(
    series: FourierSeries, front: _Front, direction: int, width: float
) -> tuple[_Band, float]:
    """A band of this width, and its largest relative error."""
    low, high = sorted([front.u, front.u + direction * width])
    z = np.exp(low + width * (1 + CHEBYSHEV_NODES) / 2)
    middle = z[CHEBYSHEV_TERMS // 2]
    # The slope of ln pdf against u, carried from the front to the middle of the band.
    slope_in_u = front.slope - 1 + front.bend * math.expm1(direction * width / 2)
    logs, errors = series.log_density(
        z, slope=slope_in_u / middle, spread=middle / math.sqrt(front.curvature)
    )
    return _Band(low, high, logs + np.log(z)), errors.max()


def _allowed_error(band: _Band, direction: int, rtol: float) -> float:
    """It is relative. Under a loose tolerance, the upper tail may have an absolute error too."""
    allowed = _BAND_SLACK * rtol
    if direction == _UPWARDS and rtol > _LOOSE_BAND_RTOL:
        top = min(np.fmax(band.heights, _DEEPEST_BAND).max(), 0)
        return min(_WORST_BAND_ERROR, allowed + math.exp(_UPPER_TAIL_LOG_ERROR - top))
    return allowed


@memoised
def _derivative_weights(end: int) -> Array:
    """Two rows, which take values at the nodes on [-1, 1] to two derivatives at that end."""
    chebyshev = np.polynomial.chebyshev
    fit = np.linalg.pinv(chebyshev.chebvander(CHEBYSHEV_NODES, _SLOPE_FIT_DEGREE))
    return np.array([chebyshev.chebval(end, chebyshev.chebder(fit, order)) for order in (1, 2)])
