"""The law of a density that is known only by its values."""

import math
from typing import Self

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.branch import BranchLaw
from mealgebra.laws.compound import Settled
from mealgebra.laws.law import Law
from mealgebra.laws.maps import Scaled
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.table import Table, tabulate
from mealgebra.laws.traits import FLOOR, NEVER, Accuracy, Onset, Outline, measured_onset, simplest
from mealgebra.numerics.caching import cached
from mealgebra.numerics.panels import Function

_RTOL = 3e-12
_SIXTH_DIFFERENCE = np.array([1, -6, 15, -20, 15, -6, 1]) / 30


class Measured(Settled, BranchLaw):
    """A branch that holds only its table, so it no longer needs the function that gave it."""

    def scaled(self, gain: float) -> Self:
        return type(self)(Scaled(self, gain))

    @cached
    def fingerprint(self) -> tuple[object, ...]:
        heights = [segment.height for segment in self.table.segments]
        return self.outline, *(x.tobytes() for h in heights for x in (h.edges, h.terms))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return quantile(self, 1 - rng.random(count), upper=True)


class Density(Law):
    """`function` is the logarithm of the density; it is NaN where its formula breaks down.

    Its edges, its kinks and the end of its digits are found from its values. `grid` holds values of
    z that show where the mass is. The table is not normalised, so that the caller can check it.
    """

    @np.errstate(all="ignore")
    def __init__(self, function: Function, grid: Array, support: tuple[float, float]) -> None:
        self._function, self._floors = function, [FLOOR, FLOOR]
        heights = function(grid) + np.log(grid)
        top = int(np.nanargmax(heights))
        body = np.log(grid[heights > heights[top] - 2])
        self._centre = float(grid[top])
        self._width = max(np.ptp(body), np.diff(np.log(grid)).min()) / 4
        rising = np.diff(np.nan_to_num(heights, nan=-np.inf), prepend=-np.inf, append=-np.inf) > 0
        self._peaks = grid[rising[:-1] & ~rising[1:] & (heights > heights[top] - 30)][:100]
        alive = np.flatnonzero(heights > -np.inf)
        low, high = support
        self._start, self._series = 0.0, np.zeros(1)
        if not low:
            self._find_noise()
        if not (low or self._start):
            low = self._end(0, grid[alive[0]], grid[alive[0] - 1] if alive[0] else None)
        if high == math.inf:
            high = self._end(
                1, grid[alive[-1]], grid[alive[-1] + 1] if alive[-1] + 1 < len(grid) else None
            )
        self._breaks = [low, high]

    @property
    def outline(self) -> Outline:
        self.table  # noqa: B018 (it finds the kinks)
        return Outline(tuple(self._breaks))

    @cached
    @np.errstate(all="ignore")
    def table(self) -> Table:
        def attempt(zeros: bool) -> Table:
            coarse = self._breaks != [0, math.inf]
            accuracy = Accuracy(_RTOL, (self._floors[0], self._floors[1]), coarse, zeros)
            bulk = self._centre, self._width
            return tabulate(self.log_near, self._breaks, {}, bulk, accuracy, self._peaks)

        try:
            table = attempt(zeros=False)
        except AccuracyError:  # it may touch zero again and again
            self._floors[1] = max(self._floors[1], -130)
            return attempt(zeros=True)
        kinks = [z for segment in table.segments for z in segment.kinks(self._width)]
        if not kinks:
            return table
        self._breaks = sorted([*self._breaks, *kinks])
        return attempt(zeros=False)

    @np.errstate(all="ignore")
    def log_near(self, anchor: float, offset: Array) -> Array:
        z = anchor + offset
        logs = np.empty(len(z))
        asked = z >= self._start
        logs[asked] = self._function(z[asked])
        if not asked.all():
            x = z[~asked] / self._start
            logs[~asked] = self._series[0] * np.log(x) + np.polyval(self._series[1:], x)
        if anchor and (close := abs(offset) < 1e-3 * anchor).any():
            # z is rounded, and near an edge the density is a power of the distance that was lost.
            further = anchor + 1.01 * offset[close]
            actual, step = z[close] - anchor, self._function(further) - logs[close]
            change = step / np.log((further - anchor) / actual) * np.log(offset[close] / actual)
            logs[close] += np.nan_to_num(change, posinf=0, neginf=0)
        return logs

    @property
    def onset(self) -> Onset:
        return NEVER if self.outline.low else self._measured(0, 1)

    @property
    def decay(self) -> Onset:
        return NEVER if self.outline.high < math.inf else self._measured(-1, -1)

    @np.errstate(all="ignore")
    def _measured(self, end: int, sign: int) -> Onset:
        def height(u: Array) -> Array:
            return np.asarray(self.log_near(0, np.exp(sign * u)) + sign * u)

        segment, centre = self.table.segments[end], sign * math.log(self._centre)
        last = sign * float(segment.interval.log_value(segment.marks[[end]])[0])
        far = np.array([max(centre - 300, -700), centre + 0.9 * (last - centre)])
        # A formula in logarithms goes on past the table; any other has underflowed by then.
        trusted = height(far[:1])[0] < -760 and far[0] < far[1] and np.isfinite(height(far[:1])[0])
        return measured_onset(height, centre, far[0] if trusted else far[1])

    def _end(self, side: int, inside: float, outside: float | None) -> float:
        """The edge of the support on one side, if the density ends and does not merely fade."""
        none = math.inf if side else 0.0
        if outside is None:
            return none
        for _ in range(70):
            middle = math.sqrt(inside) * math.sqrt(outside)
            alive = self._function(np.array([middle]))[0] > -np.inf
            inside, outside = (middle, outside) if alive else (inside, middle)
        z = inside * (1 + (1 - 2 * side) * np.array([1e-6, 1e-9, -1e-3]))
        far, near, beyond = self._function(z) + np.log(z)
        if beyond == -np.inf and (near > -100 or far - near > 1):
            return simplest(inside, 1e-14 * inside)
        self._floors[side] = max(FLOOR, min(far + 35, -30) if beyond == -np.inf else far + 1)
        return none

    def _find_noise(self) -> None:
        """Terms that cancel near zero lose digits. Below that, the law's first terms take over."""
        noisy = 0
        for z in self._centre * 10.0 ** -np.arange(0.5, 20, 0.5):
            logs = self._function(z * np.exp(1e-3 * np.arange(7)))
            if not (logs + math.log(z) > -600).all():
                return
            noisy = noisy + 1 if abs(_SIXTH_DIFFERENCE @ logs) > _RTOL + 1e-15 * abs(logs[0]) else 0
            if noisy == 2:
                break
        else:
            return
        start = 10 * z
        x, degree = np.geomspace(1, 10, 60), 3 if start < 1e-3 * self._centre else 7
        logs = self._function(start * x)
        power = np.linalg.lstsq(np.column_stack([np.log(x), np.vander(x, degree + 1)]), logs)[0][0]
        power = simplest(power, 1e-8 if degree == 3 else 1e-3)
        self._start, self._series = (
            start,
            np.append(power, np.polyfit(x, logs - power * np.log(x), degree)),
        )
        if degree > 3:
            self._floors[0] = min(float(logs[0]) + math.log(start) - 20, -25)
