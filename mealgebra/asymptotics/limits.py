"""What the structure leaves open, read from a chance at the highest gains at which it is known."""

import functools
import math
from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.bracket import Bracket
from mealgebra.asymptotics.rare_zeros import has_rare_zero
from mealgebra.errors import AccuracyError, silenced
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import measured_onset
from mealgebra.laws.onsets import Onset
from mealgebra.laws.rows import DOUBT
from mealgebra.numerics.tolerances import MAX_TAIL_DOUBT

INTEGRAL_DEPTH = 1e-44  # down to which the integral of a core holds
_FARTHEST = 138.0  # |ln g|: sixty decades
_LARGEST = 1e300
# Values of ln t at which to look for a chance that is known: the end, and then outwards from 0 dB.
_STARTS = (-_FARTHEST, 0, 14, -14, 46, -46, _FARTHEST)
_FINEST = 0.1  # in ln t: how nearly the end of a tail is found
_DEEP = 0.9  # a chance that has fallen by this share of the decades it holds for is as good
_NOISE = 1e-8  # the relative error of a chance
_CONVERGED = 1e-6  # the relative spread of the last three estimates of a limit
_STEPS = 12  # from the end of a tail to its bulk
_POINTS = 9  # so many of those, from the end, are clear of the bulk
_AGREEING = 3  # two estimates may agree by chance
_MOST_LOGS = 3  # a polynomial of a higher degree would fit anything on so few points
_SLOPE_POINTS = np.linspace(0, 0.5, 5)  # shares of the way to the bulk, on which a floor is level
# The term of a zero is its rarity times a power of t, and is lost once the zero is narrower than
# rounding. A rarer one may not have shown by then.
_RARE = 1e-6
_RESOLVED = np.arange(8, 49, 4)  # distances in ln t from the bulk, among which that happens
_BUMP = 1e-5  # in the logarithm of a chance: well above its noise
_CLEAR = 0.1  # half way to the bulk, a tail has fallen by at least this share of its decades
_SHRINKING = 0.8  # changes that shrink at least so fast can be summed as a geometric series


def vouched(law: Law, row: int, z: float) -> float:
    """The cdf or the sf at one point; NaN where the law does not know it."""
    try:
        tails = law.tails(0, np.array([min(z, _LARGEST)]))[:, 0]
    except AccuracyError:
        return math.nan
    return float(tails[row]) if tails[DOUBT] < MAX_TAIL_DOUBT * tails[row] else math.nan


class Tail:
    """A chance as a function of t = 1/g, which holds down to `depth`, or is NaN.

    `event` is the skeleton of what it is the chance of, if there is one.
    """

    def __init__(self, chance: Callable[[float], float], depth: float, event: Node | None) -> None:
        self._chance, self._depth, self._event = chance, depth, event

    def onset(self, bracket: Bracket) -> Onset:
        """The first term at t = 0, whose power lies in the bracket."""
        if bracket.low == math.inf:
            return Onset(math.inf)
        unknown = Onset(bracket.low, math.nan) if bracket.is_tight else Onset.unknown(bracket.low)
        if (span := self._span()) is None:
            return unknown
        centre, end = span
        if bracket.is_tight:
            return self._limit(bracket.low, centre, end)
        power = self._slope(centre, end)
        if not bracket.holds(power) or self._misses_a_zero(power, bracket, centre, end):
            return unknown
        return self._limit(power, centre, end) if power < math.inf else Onset(math.inf)

    def _misses_a_zero(self, power: float, bracket: Bracket, centre: float, end: float) -> bool:
        """Whether a difference may bring a lower power: one too rare to show, or one that was lost.

        A term that is lost first lifts the chance off its line, and then lets it drop back.
        """
        if self._event is None or Bracket(bracket.low, bracket.low).holds(power):
            return False
        if not any(node.subtracts for node in postorder(self._event)):
            return False
        if has_rare_zero(self._event, _RARE):
            return True
        if power == math.inf:
            return False
        u = centre - _RESOLVED[centre - end > _RESOLVED]
        with silenced():
            excess = self._log_chances(u) - power * u
        steps = np.diff(excess[~np.isnan(excess)])
        return bool((np.logical_or.accumulate(steps > _BUMP) & (steps < -_BUMP)).any())

    def _log_chance(self, u: float) -> float:
        """At u = ln t; NaN where it is not known."""
        chance = self._chance(math.exp(u))
        return math.log(chance) if chance > self._depth else math.nan

    def _log_chances(self, u: Array) -> Array:
        return np.array([self._log_chance(x) for x in u.tolist()])

    def _span(self) -> tuple[float, float] | None:
        """The u at which the tail's line meets one, and the least at which the chance is known.

        These values only choose the range, so they do not warn.
        """
        log_chance = functools.cache(self._log_chance)

        def is_known(u: float) -> bool:
            return not math.isnan(log_chance(u))

        with silenced():
            known = next(filter(is_known, _STARTS), None)
            if known is None:
                return None
            lost = -_FARTHEST
            while known - lost > _FINEST and log_chance(known) > _DEEP * math.log(self._depth):
                middle = (known + lost) / 2
                known, lost = (middle, lost) if is_known(middle) else (known, middle)
            last, before = log_chance(known), log_chance(known + 1)
        length = -last / (before - last) if before > last else _FARTHEST
        return known + min(length, _FARTHEST), known

    def _slope(self, centre: float, end: float) -> float:
        """The power, or NaN if the slope has not settled."""
        heights = self._log_chances(end + (centre - end) * _SLOPE_POINTS)
        if np.ptp(heights) < _CONVERGED:  # a floor; but an outage that is still sure may yet fall
            return 0 if heights[0] < -_CONVERGED else math.nan
        power = measured_onset(self._log_chances, centre, end, _NOISE).power
        # The slope of any narrow law soars as it leaves the bulk.
        return math.nan if power == math.inf and heights[-1] > _CLEAR * heights[0] else power

    def _limit(self, power: float, centre: float, end: float) -> Onset:
        """chance / t^power tends to a polynomial c·(ln(1/t) + s)^k + ..., of the least k that fits.

        Each run of k + 1 points gives c and s, and the last three runs must agree on c.
        """
        u = end + (centre - end) / _STEPS * np.arange(_POINTS)[::-1]
        last = self._log_chances(u[-_AGREEING:]) - power * u[-_AGREEING:]
        if np.ptp(last) <= _CONVERGED:
            return Onset(power, float(last[-1]))
        logs = np.append(self._log_chances(u[:-_AGREEING]) - power * u[:-_AGREEING], last)
        values = np.exp(logs - logs[-1])
        most_logs = _MOST_LOGS if power and np.isfinite(values).all() else 0  # a floor has none
        for count in range(most_logs + 1):
            runs = [slice(stop - count - 1, stop) for stop in range(count + 1, len(u) + 1)]
            fits = np.array([np.polyfit(end - u[run], values[run], count) for run in runs])
            if (leading := _converged(fits[:, 0])) > 0:
                scale = fits[-1, 1] / (count * leading) + end if count else 0.0
                return Onset(power, math.log(leading) + logs[-1], count, log_scale=scale)
        return Onset(power, math.nan)


@np.errstate(all="ignore")
def _converged(estimates: Array) -> float:
    """The limit of positive numbers whose last three agree, if need be by Aitken's rule; or NaN."""
    logs = np.log(estimates)
    while len(logs) >= _AGREEING:
        if np.ptp(logs[-_AGREEING:]) <= _CONVERGED:
            return math.exp(logs[-1])
        changes = np.diff(logs)
        ratios = changes[1:] / changes[:-1]
        summed = logs[2:] + changes[1:] * ratios / (1 - ratios)
        logs = np.where(abs(ratios) < _SHRINKING, summed, np.nan)
    return math.nan
