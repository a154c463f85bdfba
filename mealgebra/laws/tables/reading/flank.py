"""One side of a stretch of a user's density: its panels, and how far out they can be trusted."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.measured_onsets import measured_onset, simplest
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.tables.reading.continuation import Series, fitted_series
from mealgebra.laws.tables.reading.outward import RTOL
from mealgebra.laws.tables.reading.stretch import OSCILLATING_FLOOR, Ending, Piece, Stretch, Trail
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.panels import NODES, Function, fit_panels
from mealgebra.numerics.roughness import noise_between
from mealgebra.numerics.tolerances import LOG_FLOOR

_TRUSTED_ERROR = 1e-8  # of a panel's last terms; its values are then good to about 1e-7
_TRUSTED_DOUBT = 1e-7  # of a series
_FLOOR_MARGIN = math.log(1e6)  # a value warns when it is within this of the floor
_KNOWN_POWER = 1e-5  # the relative doubt that may be left in an onset
_SURE_POWER = 1e-10  # and in one that no value has come near enough to confirm
_NEARLY_A_POWER = 0.05  # the share by which the last slope that was read may differ from it
_BIAS = 100  # in units of a series' own doubt
_SHALLOW = math.exp(-100)  # a tail that fails above this may only seem to outrun every power
_TOO_DEEP = -400.0  # down here noise is underflow, and no value is worth a series
_WINDOWS = (6, 3, 1, 0.25)  # how much of the clean panels a series is fitted to, in the coordinate
_STRAIGHT = 36.0  # so many steps out, the terms of a series are below rounding
_AT_EDGE = 1e-3  # relative to the edge
_ROUNDING = 1e-15
_NOISY = 1e-13  # a panel with a larger error has its noise measured
_PROBE_SPAN = 1e-2  # of a panel
_LOG_SMALLEST = -760.0  # only a formula in logarithms gives less
_LOG_REACH = 300.0  # how far from the bulk such a formula is asked for its slope


class Flank:
    """The panels of a trail, followed by those of a series wherever one fits.

    `last` is the coordinate where the trail ends, and `_tail` about the probability beyond it.
    `floor` is the logarithm of the error of the probability out there. `lost` is the doubt in the
    probability beyond where the formula fails. `power` is the fall of a series far out.
    """

    def __init__(self, stretch: Stretch, start: float, sign: int, trail: Trail) -> None:
        self._stretch, self._start, self._sign = stretch, start, sign
        self._walked = self.pieces = trail.pieces
        self.ending, self.floor, self.lost = trail.ending, LOG_FLOOR, 0.0
        self.last = self._outer(self._walked[-1]) if self._walked else start
        self._tail = 0.0
        self.power: float | None = None
        self._series: Series | None = None
        if self._walked:
            self._extend()
        elif not trail.ending.is_natural:
            self.lost = math.inf

    def _extend(self) -> None:
        """Set the floor and the loss of a straight tail, then better them with a series."""
        log_tail = self._log_tail(self._walked[-1])
        self._tail, log_doubt = math.exp(log_tail), log_tail + math.log(self._bend())
        if not self.ending.is_natural:
            self.lost = math.exp(log_doubt)
            if log_tail > _TOO_DEEP:
                self._series = self._fit(self._windows)
        self.floor = max(LOG_FLOOR, log_doubt, self._noise_floor())
        if self.ending is Ending.FADED:
            self.floor = max(self.floor, OSCILLATING_FLOOR)
        if self._series:
            self._continue(self._series)
        elif self.is_at_edge and log_tail < math.inf:
            self.pieces = [*self._walked, self._straight_on()]

    @property
    def is_at_edge(self) -> bool:
        """Whether it heads for a finite end other than zero, and has come very near."""
        interval = self._stretch.interval
        end = interval.high if self._sign > 0 else interval.low
        return abs(self._stretch.value_at(self.last) - end) < _AT_EDGE * end < math.inf

    def fall_for(self, height: float, tail: float) -> float | None:
        """The series' fall; or else that of a line from this height which holds the law's own tail.

        The probability beyond the formula is then known, and only its shape is not. A tail that
        is far from what the panels suggest is noise, or holds another stretch.
        """
        if self._series or self.ending.is_natural or not self._tail / 3 < tail < 3 * self._tail:
            return self.power
        self.floor = max(self._noise_floor(), height + 1 - _FLOOR_MARGIN)
        return math.exp(height) / tail

    def onset(self, segment: Segment) -> Onset:
        """The onset of Z (or of 1/Z, if the flank heads upward) at an end of zero or infinity.

        It is that of the series, or else is measured from the segment's outermost peak to its last
        trusted panel. A formula in logarithms is asked much further, where its slope has settled.
        """
        if self._series:
            return self._series_onset(self._series)
        sign, interval, height = self._sign, self._stretch.interval, segment.height
        trusted = self._walked[: self._count_within(max(_TRUSTED_ERROR, self._least_error))]
        end = self._outer(trusted[-1]) if trusted else self._start
        noise = 10 * max([RTOL / 3, *(piece.error for piece in trusted)])
        peak = sign * max(sign * segment.peaks)
        # Towards the end, the coordinate is ln z less this.
        shift = math.log(interval.high) if interval.bounded else 0.0

        def measured(height: Function, start: float, end: float) -> Onset:
            centre, last = -sign * (start + shift), -sign * (end + shift)
            return measured_onset(lambda x: height(-sign * x - shift), centre, last, noise)

        if self.ending is Ending.DIED and sign < 0:
            far = max(peak - _LOG_REACH, self._stretch.limits[0])
            if far < end and -math.inf < self._stretch.height(np.array([far]))[0] < _LOG_SMALLEST:
                return measured(self._stretch.height, peak, far)
        onset = measured(height, peak, end)
        if sign < 0 and onset == NEVER and self._tail > _SHALLOW:
            return Onset.unknown()
        if sign < 0 and not onset.known and self._tail < math.exp(_TOO_DEEP):
            return self._underflowed_onset() or onset
        if sign > 0 and not onset.known:
            # The tail may ripple to its end, or have a shoulder beyond its last peak.
            for start in (segment.peaks[0], end - (end - peak) / 10):
                if measured(height, start, end) == NEVER:
                    return NEVER
        return onset

    def _underflowed_onset(self) -> Onset | None:
        """That of a high power, which underflows before its slope has quite settled.

        A series must follow the whole outer half of the trail, as over a short range two close
        powers look like one. And it must be all but a power where the trail ends, as a Rician
        density with a huge K follows another series until far below underflow.
        """
        series = self._fit([(self._start - self.last) / 2])
        if series is None or series.slope_doubt > _SURE_POWER * self._power(series):
            return None
        last, before = series(self._log_distance(np.array([self.last])) + np.array([0, 1]))
        is_near = abs(before - last - series.slope) < _NEARLY_A_POWER * self._power(series)
        return self._series_onset(series) if is_near else None

    def _outer(self, piece: Piece) -> float:
        return piece.high if self._sign > 0 else piece.low

    def _outward(self, piece: Piece) -> Array:
        return piece.heights if self._sign > 0 else piece.heights[::-1]

    def _fall(self, piece: Piece) -> float:
        """How fast the height falls over the outer half of a panel."""
        heights = self._outward(piece)
        return float(2 * (heights[len(heights) // 2] - heights[-1]) / (piece.high - piece.low))

    def _log_tail(self, piece: Piece) -> float:
        """About the logarithm of the probability beyond a panel."""
        height, fall = float(self._outward(piece)[-1]), self._fall(piece)
        if fall > 0:
            return min(height - math.log(fall), 0)
        return height if height < _TOO_DEEP else math.inf

    def _bend(self) -> float:
        """By what share a straight line may miss the probability beyond the last panel.

        That is how much the fall changes while the density falls by e, and the panel's noise.
        """
        piece = self._walked[-1]
        heights, fall, half = self._outward(piece), self._fall(piece), (piece.high - piece.low) / 2
        if not fall > 0:
            return 1.0
        change = abs(fall - (heights[0] - heights[len(heights) // 2]) / half)
        return min(1.0, _ROUNDING + 10 * piece.error + 3 * change / fall / min(1, fall * half))

    def _count_within(self, error: float) -> int:
        """How many panels there are, less those at the end whose error is more than this."""
        noisy = itertools.takewhile(lambda piece: piece.error > error, reversed(self._walked))
        return len(self._walked) - len(list(noisy))

    @property
    def _least_error(self) -> float:
        """That of a panel which is as clean as this formula gets."""
        return max(RTOL, 10 * min((piece.error for piece in self._walked), default=0))

    def _noise_floor(self) -> float:
        """The floor that makes values warn from the first panel that is not trusted."""
        count = self._count_within(max(_TRUSTED_ERROR, self._least_error))
        if count == len(self._walked):
            return LOG_FLOOR
        piece = self._walked[count - 1]
        # The density is held to the same floor as the tail, so the larger of them decides.
        level = max(float(self._outward(piece)[-1]), min(self._log_tail(piece), 0))
        return level - _FLOOR_MARGIN

    def _log_distance(self, u: Array) -> Array:
        log_left, log_right = self._stretch.interval.log_distances(u)
        if self._sign < 0:
            return log_left
        return log_right if self._stretch.interval.bounded else -log_left

    def _log_stretch(self, u: Array) -> Array:
        interval = self._stretch.interval
        return interval.log_stretch(*interval.log_distances(u))

    def _outer_noise(self, piece: Piece) -> float:
        """A panel's noise is greatest at its outer end: about ten times its last terms.

        Those terms rest on the few outermost values, which may round well by luck. So it is also
        measured there.
        """
        noise = 10 * (piece.error + _ROUNDING)
        if piece.error < _NOISY:
            return noise
        end, span = self._outer(piece), _PROBE_SPAN * min(piece.high - piece.low, 1)
        measured = noise_between(self._stretch.height, end, end - self._sign * span)
        return max(noise, measured) if measured < math.inf else noise

    @property
    def _last_clean(self) -> Piece:
        return self._walked[self._count_within(self._least_error) - 1]

    @property
    def _windows(self) -> Sequence[float]:
        clean = self._last_clean
        return [clean.high - clean.low] if clean is self._walked[-1] else _WINDOWS

    def _fit(self, widths: Sequence[float]) -> Series | None:
        """A series through the noisy panels, and through one of these widths of the clean ones."""
        pieces = [piece for piece in self._walked if math.isnan(piece.level)]
        if not pieces:
            return None
        u = np.concatenate([piece.nodes for piece in pieces])
        heights = np.concatenate([piece.values for piece in pieces])
        errors = np.array([self._outer_noise(piece) for piece in pieces])
        errors[1:] = np.maximum(errors[1:], errors[:-1])  # noise does not fall on the way out
        outer = self._sign * np.array([self._outer(piece) for piece in pieces])
        logs = heights - self._log_stretch(u)
        noise = np.exp(np.interp(self._sign * u, outer, np.log(errors)))
        noise += _ROUNDING * (abs(heights) + abs(logs))
        depth = self._sign * (u - self._outer(self._last_clean))
        windows = [depth > -width for width in widths]
        return fitted_series([(self._log_distance(u[w]), logs[w], noise[w]) for w in windows])

    def _power(self, series: Series) -> float:
        """That of the probability within the distance d of the end."""
        to_infinity = self._sign > 0 and not self._stretch.interval.bounded
        return series.slope - 1 if to_infinity else series.slope + 1

    def _continue(self, series: Series) -> None:
        """The series takes over from the noisy panels. Its doubts say how far it is trusted."""

        def height(u: Array) -> Array:
            return np.asarray(series(self._log_distance(u)) + self._log_stretch(u))

        kept = self._walked[: self._count_within(self._least_error)]
        start, power = self._outer(kept[-1]), self._power(series)
        steps = np.array([0, 1 / 8, 1, 5 / 4]) * _STRAIGHT / min(series.step, 1)
        span = np.sort(start + self._sign * steps)
        inner = fit_panels(height, span, lambda u, _: RTOL / 10 + 0 * u[0]).edges[1:-1]
        added = [
            Piece(low, high, height(low + (high - low) / 2 * (1 + NODES)), 0.0)
            for low, high in itertools.pairwise([span[0], *inner, span[-1]])
        ]
        self.power = power
        self.pieces = [*kept, *(added if self._sign > 0 else added[::-1])]
        doubt = series.level_doubt + series.slope_doubt / power if power > 0 else 0.0
        self.lost = min(self.lost, self._tail * doubt) if doubt else 0.0
        if power > 0 and (spare := _TRUSTED_DOUBT - series.level_doubt) > 0:
            reach = spare / series.slope_doubt if series.slope_doubt else math.inf
            level = float(self._outward(kept[-1])[-1]) - power * reach
            self.floor = min(self.floor, max(LOG_FLOOR, level - _FLOOR_MARGIN))

    def _straight_on(self) -> Piece:
        """A panel along the line, whose slope is then that of the outer half of the last."""
        last = self._walked[-1]
        heights = self._outward(last)[-1] - self._fall(last) * (1 + self._sign * NODES) / 2
        low = self.last if self._sign > 0 else self.last - 1
        return Piece(low, low + 1, heights, 0.0)

    def _series_onset(self, series: Series) -> Onset:
        """The probability within d of the end is exp(c - q·origin)·d^power / power."""
        power = self._power(series)
        if not series.slope_doubt < _KNOWN_POWER * power:
            return Onset.unknown(max(power - 10 * series.slope_doubt, 0))
        # Rounded constants bias a fit, so a plain order is taken from further than its doubt.
        plain = simplest(power, min(_BIAS * series.slope_doubt + RTOL, _KNOWN_POWER * power))
        if series.level_doubt > _KNOWN_POWER:
            return Onset(plain, math.nan)
        slope = series.slope + plain - power
        return Onset(plain, series.terms[0] - slope * series.origin - math.log(plain))
