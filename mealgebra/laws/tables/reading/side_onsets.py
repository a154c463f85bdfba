"""The power with which a given density's probability vanishes at zero, or at infinity.

If a series continues the side, its first term is the answer. Otherwise the power is measured from
the slopes of the heights, between the outermost peak and the last panel that is trusted.
"""

import math

import numpy as np

from mealgebra.laws.accuracy import KNOWN_THROUGHOUT
from mealgebra.laws.measured_onsets import measured_onset, simplest
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.tables.reading.continued_sides import ContinuedSide, series_through, tail_power
from mealgebra.laws.tables.reading.edges_and_kinks import NEGLIGIBLE_HEIGHT
from mealgebra.laws.tables.reading.end_series import EndSeries
from mealgebra.laws.tables.reading.sides import NOISE_PER_ERROR, READING_RTOL, Ending, ReadSide
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.chebyshev_panels import Function

# The relative doubt that may be left in the power of a series, or in its coefficient.
_SERIES_ONSET_RTOL = 1e-5
# The same for a power that no value has come near enough to confirm.
_UNCONFIRMED_POWER_RTOL = 1e-10
# The share by which the last slope that was read may differ from such a power.
_LAST_SLOPE_RTOL = 0.05
# Rounded constants bias a fit, so a simple power is taken from so many doubts away.
_DOUBTS_TO_A_SIMPLE_POWER = 100
# A power that is not known is at least its estimate less so many doubts.
_DOUBTS_TO_A_BOUND = 10
# A panel without noise has about this error.
_CLEAN_PANEL_ERROR = READING_RTOL / 3
# Only a formula in logarithms gives a finite height below this.
_HEIGHT_PAST_UNDERFLOW = -760.0
# How far below the peak, in ln z, such a formula is asked for its slope.
_LOG_FORMULA_REACH = 300.0
# The last part of the way from a peak to the end, in which a shoulder should have been left behind.
_PARTS_OF_THE_WAY = 10


def onset_at_zero(lower: ContinuedSide, segment: Segment) -> Onset:
    """The onset of Z, from the lower side of a segment that starts at zero."""
    side = lower.read
    if lower.series:
        return _onset_of_series(side, lower.series)
    peak, end = segment.peaks.min(), _last_trusted_u(side)

    if side.ending is Ending.DIED_AWAY:
        # A formula in logarithms goes on far below the table, to where its slope has settled.
        far = max(peak - _LOG_FORMULA_REACH, side.density.least_u)
        if far < end and _is_in_logarithms(side, far):
            return _measured(side, side.density.height, peak, far)

    onset = _measured(side, segment.height, peak, end)
    if onset == NEVER and side.mass_beyond > math.exp(NEGLIGIBLE_HEIGHT):
        return Onset.unknown()  # a tail that fails so early may only seem to outrun every power
    if not onset.known and side.mass_beyond < math.exp(KNOWN_THROUGHOUT):
        return _onset_of_high_power(side) or onset
    return onset


def decay_at_infinity(upper: ContinuedSide, segment: Segment) -> Onset:
    """The onset of 1/Z, from the upper side of a segment that has no end."""
    side = upper.read
    if upper.series:
        return _onset_of_series(side, upper.series)
    peak, end = segment.peaks.max(), _last_trusted_u(side)
    onset = _measured(side, segment.height, peak, end)
    if onset.known:
        return onset
    # The tail may ripple to its end, or have a shoulder beyond its last peak.
    highest_peak = segment.peaks[0]
    past_a_shoulder = end - (end - peak) / _PARTS_OF_THE_WAY
    for start in (highest_peak, past_a_shoulder):
        if _measured(side, segment.height, start, end) == NEVER:
            return NEVER
    return onset


def _last_trusted_u(side: ReadSide) -> float:
    trusted = side.trusted_panels
    return trusted[-1].outer_u if trusted else side.start


def _is_in_logarithms(side: ReadSide, far: float) -> bool:
    height = side.density.height(np.array([far]))[0]
    return bool(-math.inf < height < _HEIGHT_PAST_UNDERFLOW)


def _measured(side: ReadSide, height: Function, start: float, end: float) -> Onset:
    """The onset that the heights between two coordinates show.

    It is measured in x = ln z on a lower side, and x = ln(1/z) on an upper one.
    """
    interval = side.density.interval
    log_z_less_u = math.log(interval.high) if interval.bounded else 0.0  # far out on the side
    inward = -side.heading
    errors = [panel.error for panel in side.trusted_panels]
    return measured_onset(
        lambda x: height(inward * x - log_z_less_u),
        inward * (start + log_z_less_u),
        inward * (end + log_z_less_u),
        noise=NOISE_PER_ERROR * max([_CLEAN_PANEL_ERROR, *errors]),
    )


def _onset_of_high_power(side: ReadSide) -> Onset | None:
    """That of a high power, which underflows before its slope has quite settled.

    A series must follow the whole outer half of the side, as over a short range two close powers
    look like one. And it must be all but a power where the side ends, as a Rician density with a
    huge K follows another series until far below underflow.
    """
    series = series_through(side, clean_widths=[(side.start - side.last_u) / 2])
    if series is None:
        return None
    power = tail_power(side, series)
    if series.slope_doubt > _UNCONFIRMED_POWER_RTOL * power:
        return None
    at_end, one_inward = series(side.log_distance(np.array([side.last_u])) + np.array([0, 1]))
    last_slope = one_inward - at_end
    if abs(last_slope - series.slope) < _LAST_SLOPE_RTOL * power:
        return _onset_of_series(side, series)
    return None


def _onset_of_series(side: ReadSide, series: EndSeries) -> Onset:
    """The probability within d of the end is exp(terms[0] - slope·origin)·d^power / power."""
    fitted = tail_power(side, series)
    if not series.slope_doubt < _SERIES_ONSET_RTOL * fitted:
        return Onset.unknown(at_least=max(fitted - _DOUBTS_TO_A_BOUND * series.slope_doubt, 0))
    leeway = _DOUBTS_TO_A_SIMPLE_POWER * series.slope_doubt + READING_RTOL
    power = simplest(fitted, min(leeway, _SERIES_ONSET_RTOL * fitted))
    if series.level_doubt > _SERIES_ONSET_RTOL:
        return Onset(power, log_coefficient=math.nan)
    slope = series.slope + power - fitted
    return Onset(power, log_coefficient=series.terms[0] - slope * series.origin - math.log(power))
