"""Fits the density of a `Pointwise` law between two breaks, where each value is costly and noisy.

1. Probe the density at growing steps around the samples. A probe is *good* if the density there is
   neither noisy nor below the floor.
2. Move each end outwards from the last good probe, to where the density stops being good.
3. Fit panels between the probes.
4. Compare the mass between each two probes with the law's own tails. Where they differ, a peak has
   been stepped over: add probes there, and go back to step 2.

A density that stops dead in step 2 has a break that nobody listed. The fit then starts again, once,
with that break as its end.
"""

import math
from typing import TYPE_CHECKING

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.bulk import BULK_QUANTILES
from mealgebra.laws.outline import apart
from mealgebra.laws.rows import CDF, DOUBT, SF
from mealgebra.laws.tables.pointwise_probe import Break, IntervalProbe, masses_between
from mealgebra.laws.tables.segment import Segment
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.tolerances import LOG_FLOOR, TINY

if TYPE_CHECKING:
    from mealgebra.laws.pointwise import Pointwise

FARTHEST = 1e100  # from a typical value, either way; beyond, the squares of levels overflow
_FITTED_NATS = 120.0  # below its peak, down to which a segment is followed
_ALL_IN_MASSES = 1e-9  # what the masses leave is rounding below this, so its size is not known
_NOISIEST_FITTED = 1e-4  # relative, in a density that is still tabulated
_PANEL_OVER_NOISE = 30  # a panel may be off by so many times the noise of its best node

_PROBE_STEPS = 1.5 * 3.0 ** np.arange(30)  # in spreads from the centre
_LEAST_PROBED_SPAN = 8.0  # of the coordinate, either way, even between two breaks that nearly meet
_SLIVERS_PER_STEP = 20  # a probe within such a part of its step from an end is no edge of a panel

_END_ABOVE_FLOOR = 25.0  # nats at which a segment may stop
_END_TRIES = 8  # in each round of the search for an end
_NOISY_END_WIDTH = 0.5  # of the coordinate, within which the start of the noise is found
_CLIFF_RTOL = 1e-15  # a density that vanishes within so little of its coordinate stops dead

# The mass between two probes must match the tails to within so many times
_MATCH_OVER_RTOL = 100.0  # the tolerance of the table,
_MATCH_OVER_DOUBT = 10  # and the doubt of the tails.
_MISSED_MASS_ROUNDS = 10  # of the search for mass that the table has missed
_PARTS_OF_A_MISMATCH = 4  # each round is so many times finer
_MOST_MISMATCHES = 24  # at once; more are no missed peak


@attrs.frozen(kw_only=True)
class FittedSegment:
    """A segment, and the logarithms of what is not known of it.

    Nothing is known below its `floor`. An end that was lost in noise has the absolute error there.
    """

    segment: Segment
    probe: IntervalProbe
    floor: float
    log_error_at_low: float
    log_error_at_high: float


def fit_between(law: "Pointwise", low: Break, high: Break | None) -> FittedSegment | None:
    """None if there is no probability between the breaks."""
    search = _SegmentSearch(IntervalProbe(law, low, high))
    fit = search.run(stop_at_cliff=True)
    if not search.found_cliff:
        return fit
    probe = IntervalProbe(law, search.low_end.cliff or low, search.high_end.cliff or high)
    return _SegmentSearch(probe).run(stop_at_cliff=False)


@attrs.define
class _EndFindings:
    """Why a segment stopped short of its floor at one end, if it did."""

    log_error: float = LOG_FLOOR
    cliff: Break | None = None


class _SegmentSearch:
    """The steps, with what they find on the way: the floor, and how each end stops."""

    def __init__(self, probe: IntervalProbe) -> None:
        self._probe = probe
        spread_out = 1 - sum(probe.law.masses.values())
        if spread_out > _ALL_IN_MASSES:
            self._lowest_floor = math.log(spread_out) - _FITTED_NATS
        else:
            self._lowest_floor = LOG_FLOOR
        self._floor = self._lowest_floor
        self.low_end = _EndFindings()
        self.high_end = _EndFindings()

    @property
    def found_cliff(self) -> bool:
        return self.low_end.cliff is not None or self.high_end.cliff is not None

    def run(self, *, stop_at_cliff: bool) -> FittedSegment | None:
        interval = self._probe.interval
        if apart(interval.high, interval.low) == 0:
            return None  # no double lies inside; the total shows whether that matters
        probes = self._first_probes()
        for _ in range(_MISSED_MASS_ROUNDS):
            segment = self._fitted(probes)
            if stop_at_cliff and self.found_cliff:
                return None
            wrong = self._mismatches(segment, probes)
            if not wrong.any():
                return self._result(segment) if segment else None
            starts, ends = probes[:-1][wrong], probes[1:][wrong]
            if len(starts) > _MOST_MISMATCHES:
                break
            probes = np.union1d(probes, np.linspace(starts, ends, _PARTS_OF_A_MISMATCH + 1))
        z = math.exp(interval.log_value(starts)[0])
        raise AccuracyError(
            "Ask for its cdf or outage, or estimate this with me.simulate: the density of a "
            f"formula with shared branches disagrees with its cdf near z = {z:.6g}"
        )

    def _result(self, segment: Segment) -> FittedSegment:
        return FittedSegment(
            segment=segment,
            probe=self._probe,
            floor=self._floor,
            log_error_at_low=self.low_end.log_error,
            log_error_at_high=self.high_end.log_error,
        )

    def _first_probes(self) -> Array:
        law, interval = self._probe.law, self._probe.interval
        first, last = self._limits()
        samples = interval.place(law.samples)
        samples = samples[(samples > first) & (samples < last)]
        if len(samples):
            low, centre, high = np.quantile(samples, BULK_QUANTILES)
            spread = (high - low) / 2 or 1.0
        else:
            centre = 0.0 if interval.bounded else math.log(interval.low or law.typical)
            spread = 1.0
        steps = np.concatenate([-_PROBE_STEPS, [0], _PROBE_STEPS]) * spread
        return np.unique(np.clip(centre + steps, first, last))

    def _limits(self) -> tuple[float, float]:
        """The least and the greatest coordinate that are worth asking for."""
        probe, typical = self._probe, self._probe.law.typical
        nearest = probe.low.nearest or max(min(typical, probe.width) / FARTHEST, TINY)
        log_nearest = math.log(nearest)
        if probe.high is None:
            return log_nearest, math.log(max(typical, probe.interval.low) * FARTHEST)
        first = log_nearest - math.log(probe.width)
        last = math.log(probe.width / probe.high.nearest)
        return min(first, -_LEAST_PROBED_SPAN), max(last, _LEAST_PROBED_SPAN)

    def _fitted(self, probes: Array) -> Segment | None:
        """Steps 2 and 3. None if no stretch is good."""
        heights, noises = self._probe.heights(probes)
        is_clean = noises < _NOISIEST_FITTED
        if not is_clean.any():
            return None
        self._floor = max(heights[is_clean].max() - _FITTED_NATS, self._lowest_floor)
        good = np.flatnonzero(is_clean & (heights > self._floor))
        if not len(good):
            return None
        first, last = good[0], good[-1]
        low = self._find_end(probes[first], probes[max(first - 1, 0)], self.low_end)
        high = self._find_end(probes[last], probes[min(last + 1, len(probes) - 1)], self.high_end)
        if low == high:
            return None
        inner, steps = probes[first : last + 1], np.gradient(probes)[first : last + 1]
        # A probe just inside an end would leave a sliver, whose slope is mostly noise.
        has_room = np.minimum(inner - low, high - inner) > steps / _SLIVERS_PER_STEP
        edges = np.array([low, *inner[has_room], high])
        panels = fit_panels(
            lambda u: self._probe.heights(u).heights, edges, self._tolerance, floor=self._floor
        )
        return Segment(self._probe.interval, panels)

    def _tolerance(self, u: Array, heights: Array) -> Array:
        """For each panel, a column of nodes: rtol, plus its noise, plus the floor over its top."""
        least_noise = self._probe.heights(u.ravel()).noises.reshape(u.shape).min(axis=0)
        for_noise = _PANEL_OVER_NOISE * np.fmin(least_noise, _NOISIEST_FITTED)
        for_floor = np.exp(np.minimum(self._floor - heights.max(axis=0), 0))
        return np.asarray(self._probe.law.rtol + for_noise + for_floor)

    def _find_end(self, good: float, bad: float, findings: _EndFindings) -> float:
        """The last good coordinate on the way to a bad one; `findings` is told why it is the last.

        This is no root: there are three reasons to stop, and the first two need only a rough place.
        """
        while good != bad:
            u = np.linspace(good, bad, _END_TRIES + 2)
            heights, noises = self._probe.heights(u)
            first_bad = int(np.argmin((noises < _NOISIEST_FITTED) & (heights > self._floor)))
            good, bad = u[first_bad - 1], u[first_bad]
            good_height = heights[first_bad - 1]
            if good_height < self._floor + _END_ABOVE_FLOOR:
                break
            is_noisy = _NOISIEST_FITTED <= noises[first_bad] < np.inf
            if is_noisy and abs(bad - good) < _NOISY_END_WIDTH:
                findings.log_error = good_height + math.log(_NOISIEST_FITTED)
                break
            if abs(bad - good) < _CLIFF_RTOL * (1 + abs(good)):
                findings.cliff = self._probe.break_at(good)
                break
        return good

    def _mismatches(self, segment: Segment | None, probes: Array) -> Array:
        """Step 4: for each two neighbouring probes, whether the mass between is not the law's."""
        tails = self._probe.tails(probes)
        missing = masses_between(tails)
        if segment:
            left, right = np.exp(segment.interval.log_distances(probes))
            missing -= masses_between(segment.curves(left, right))
        log_error_at_ends = max(
            self._floor + _END_ABOVE_FLOOR, self.low_end.log_error, self.high_end.log_error
        )
        beyond_ends = math.exp(log_error_at_ends) / _NOISIEST_FITTED
        doubt = tails[DOUBT, 1:] + tails[DOUBT, :-1] + beyond_ends
        smaller_tail = np.minimum(tails[CDF, 1:], tails[SF, :-1])
        allowed = _MATCH_OVER_RTOL * self._probe.law.rtol * smaller_tail + _MATCH_OVER_DOUBT * doubt
        return np.asarray(~(abs(missing) <= allowed))  # a NaN is a mismatch too
