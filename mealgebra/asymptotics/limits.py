"""What the structure leaves open, read from a chance at the highest gains at which it is known.

The chance is a function of t = 1/g, and is read against u = ln t. Its first term is
c · t^power · (s - u)^logs.

1. Find the *end*, the least u at which the chance is known, and the *bulk*, where its line meets 1.
2. Unless the structure gives the power, measure the slope between the two. It must settle, lie in
   the bracket that the structure gives, and show no sign of a term that was missed.
3. Divide by t^power, and fit a polynomial in u to what is left. Its first coefficient must settle.

Whatever does not settle is returned as NaN.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.asymptotics.bracket import Bracket
from mealgebra.asymptotics.rare_zeros import has_differences, has_rare_zero
from mealgebra.errors import AccuracyError, silenced
from mealgebra.graph.nodes import Node
from mealgebra.laws.law import Law
from mealgebra.laws.measured_onsets import measured_onset
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.rows import DOUBT
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.tolerances import HUGE, MAX_TAIL_DOUBT

INTEGRAL_DEPTH = 1e-44  # down to which the integral of a core holds

# Step 1.
_FARTHEST_LOG_GAIN = 138.0  # sixty decades
# Values of u at which to look for a chance that is known: 600 dB, then 0, ±60, ±200 and -600 dB.
_FIRST_TRIES = (-_FARTHEST_LOG_GAIN, 0, 14, -14, 46, -46, _FARTHEST_LOG_GAIN)
_END_RESOLUTION = 0.1  # in u
_DEEP_ENOUGH = 0.9  # a chance that has fallen by this share of the decades it holds for will do

# Step 2.
_CHANCE_NOISE = 1e-8  # the relative error of a chance
_OUTER_HALF = np.linspace(0, 0.5, 5)  # shares of the way to the bulk, on which a floor is level
_FALLEN_BY_HALF_WAY = 0.1  # half way to the bulk, a true tail is down by this share or more
# Distances in u from the bulk, among which the zero of a difference gets narrower than rounding.
_WHERE_ZEROS_ARE_LOST = np.arange(8, 49, 4)
_LEAST_BUMP = 1e-5  # in the logarithm of a chance: well above its noise

# Step 3.
_STEPS_TO_THE_BULK = 12
_FITTED_POINTS = 9  # so many of those steps, from the end, are clear of the bulk
_AGREEING_ESTIMATES = 3  # two may agree by chance
_SETTLED_SPREAD = 1e-6  # relative, of those estimates
_MOST_LOGARITHMS = 3  # a polynomial of a higher degree would fit anything on so few points
_AITKEN_RATIO = 0.8  # changes that shrink at least so fast can be summed as a geometric series


def vouched(law: Law, row: int, z: float) -> float:
    """The cdf or the sf at one point; NaN where the law does not know it."""
    try:
        (tails,) = law.tails(anchor=0, offset=np.array([min(z, HUGE)])).T
    except AccuracyError:
        return math.nan
    return float(tails[row]) if tails[DOUBT] < MAX_TAIL_DOUBT * tails[row] else math.nan


class _KnownRange(NamedTuple):
    """The values of u between which a tail is read."""

    end: float
    bulk: float

    @property
    def length(self) -> float:
        return self.bulk - self.end


class Tail:
    """A chance as a function of t = 1/g, which holds down to `depth`, or is NaN.

    `event` is the skeleton of what it is the chance of, if there is one.
    """

    def __init__(self, chance: Callable[[float], float], depth: float, event: Node | None) -> None:
        self._chance = chance
        self._depth = depth
        self._event = event

    def onset(self, bracket: Bracket) -> Onset:
        """The first term at t = 0, whose power lies in the bracket."""
        if bracket.low == math.inf:
            return NEVER
        known = self._known_range()
        if bracket.is_tight:
            return self._first_term(bracket.low, known) if known else Onset(bracket.low, math.nan)
        if known:
            power = self._measured_power(known)
            if bracket.holds(power) and not self._may_miss_a_zero(power, bracket, known):
                return self._first_term(power, known) if power < math.inf else NEVER
        return Onset.unknown(at_least=bracket.low)

    def _log_chance(self, u: float) -> float:
        """NaN where it is not known."""
        chance = self._chance(math.exp(u))
        return math.log(chance) if chance > self._depth else math.nan

    def _log_chances(self, u: Array) -> Array:
        return np.array([self._log_chance(x) for x in u.tolist()])

    def _log_excess(self, u: Array, power: float) -> Array:
        """ln(chance / t^power)."""
        return self._log_chances(u) - power * u

    def _known_range(self) -> _KnownRange | None:
        log_chance = memoised(self._log_chance)
        with silenced():  # these values only choose the range
            end = self._end(log_chance)
            if end is None:
                return None
            slope = log_chance(end + 1) - log_chance(end)
        to_the_bulk = -log_chance(end) / slope if slope > 0 else math.inf
        return _KnownRange(end, bulk=end + min(to_the_bulk, _FARTHEST_LOG_GAIN))

    def _end(self, log_chance: Callable[[float], float]) -> float | None:
        """About the least u at which the chance is known.

        This bisects, since beyond the end there is no value that a root finder could use.
        """
        known = next((u for u in _FIRST_TRIES if not math.isnan(log_chance(u))), None)
        if known is None:
            return None
        lost = -_FARTHEST_LOG_GAIN
        deep_enough = _DEEP_ENOUGH * math.log(self._depth)
        while known - lost > _END_RESOLUTION and log_chance(known) > deep_enough:
            middle = (known + lost) / 2
            if math.isnan(log_chance(middle)):
                lost = middle
            else:
                known = middle
        return known

    def _measured_power(self, known: _KnownRange) -> float:
        """NaN if the slope has not settled."""
        heights = self._log_chances(known.end + known.length * _OUTER_HALF)
        at_the_end, half_way = heights[0], heights[-1]
        if np.ptp(heights) < _SETTLED_SPREAD:
            is_still_sure = at_the_end >= -_SETTLED_SPREAD  # that is no floor, as it may yet fall
            return math.nan if is_still_sure else 0
        power = measured_onset(self._log_chances, known.bulk, known.end, _CHANCE_NOISE).power
        if power == math.inf and half_way > _FALLEN_BY_HALF_WAY * at_the_end:
            return math.nan  # the slope of any narrow law soars as it leaves the bulk
        return power

    def _may_miss_a_zero(self, power: float, bracket: Bracket, known: _KnownRange) -> bool:
        """Whether a difference may bring a lower power: one too rare to show, or one that was lost.

        A term that is lost first lifts the chance off its line, and then lets it drop back.
        """
        is_least_possible = Bracket(bracket.low, bracket.low).holds(power)
        if is_least_possible or self._event is None or not has_differences(self._event):
            return False
        if has_rare_zero(self._event):
            return True
        if power == math.inf:
            return False
        distances = _WHERE_ZEROS_ARE_LOST[known.length > _WHERE_ZEROS_ARE_LOST]
        with silenced():
            excess = self._log_excess(known.bulk - distances, power)
        steps = np.diff(excess[~np.isnan(excess)])
        has_risen = np.logical_or.accumulate(steps > _LEAST_BUMP)
        return bool((has_risen & (steps < -_LEAST_BUMP)).any())

    def _first_term(self, power: float, known: _KnownRange) -> Onset:
        """The first term, given its power. Usually the few deepest points show it."""
        steps = np.arange(_FITTED_POINTS)[::-1]  # the deepest point comes last
        u = known.end + known.length / _STEPS_TO_THE_BULK * steps
        deepest = self._log_excess(u[-_AGREEING_ESTIMATES:], power)
        if np.ptp(deepest) <= _SETTLED_SPREAD:
            return Onset(power, float(deepest[-1]))
        others = self._log_excess(u[:-_AGREEING_ESTIMATES], power)
        return _fitted_term(power, u, log_excess=np.append(others, deepest))


def _fitted_term(power: float, u: Array, log_excess: Array) -> Onset:
    """chance / t^power tends to a polynomial c·(s - u)^k + ..., of the least degree k that fits.

    Each run of k + 1 points gives a polynomial, and the last runs must agree on c.
    """
    end, log_unit = u[-1], log_excess[-1]
    excess = np.exp(log_excess - log_unit)
    may_have_logarithms = power > 0 and np.isfinite(excess).all()  # a floor has none
    for degree in range(_MOST_LOGARITHMS + 1) if may_have_logarithms else [0]:
        runs = [slice(start, start + degree + 1) for start in range(len(u) - degree)]
        polynomials = [np.polyfit(end - u[run], excess[run], degree) for run in runs]
        leading = _limit_of(np.array([coefficients[0] for coefficients in polynomials]))
        if not leading > 0:
            continue
        log_coefficient = math.log(leading) + log_unit
        if degree == 0:
            return Onset(power, log_coefficient)
        # In x = end - u, the second coefficient of c·(x + s - end)^k is c·k·(s - end).
        _, second, *_ = polynomials[-1]
        log_scale = second / (degree * leading) + end
        return Onset(power, log_coefficient, logs=degree, log_scale=log_scale)
    return Onset(power, math.nan)


@np.errstate(all="ignore")
def _limit_of(estimates: Array) -> float:
    """The limit of positive numbers whose last few agree, if need be by Aitken's rule; or NaN."""
    logs = np.log(estimates)
    while len(logs) >= _AGREEING_ESTIMATES:
        if np.ptp(logs[-_AGREEING_ESTIMATES:]) <= _SETTLED_SPREAD:
            return math.exp(logs[-1])
        changes = np.diff(logs)
        ratios = changes[1:] / changes[:-1]
        summed = logs[2:] + changes[1:] * ratios / (1 - ratios)
        logs = np.where(abs(ratios) < _AITKEN_RATIO, summed, np.nan)
    return math.nan
