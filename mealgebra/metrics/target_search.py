"""The search for where a monotone metric meets its targets.

1. Trials step outwards from 0 dB, first on the side that nears the target, until two enclose it.
2. If none do, both sides are followed to their ends, and any peak among the trials is climbed.
3. The root between the two is found, and the metric is asked there once more, as a check.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.asymptotics.gain_functions import OUT_OF_RANGE
from mealgebra.errors import AccuracyError, AccuracyWarning, MEError, silenced, warn
from mealgebra.metrics.inputs import LARGEST
from mealgebra.numerics.roots import crossing

_TOLERANCE = 1e-10  # of a root, in decibels
_PAST_JUMP = 5 * _TOLERANCE  # more than the last bracket is wide
_NOISE = 1e-4  # the least accurate metric may wobble by this share
_MISS = 1e-6  # a metric that is further from the target at the root has jumped over it
_LEVEL = 1e-10  # a metric that moves by less in a decibel leaves the root to its rounding
_HALVINGS = 10  # they bring the widest step down to a decibel
_NEAR_LIMIT, _NEAR_PEAK = 1.0, 0.1  # in decibels: how nearly a failure and a peak are located
_FLAT_SPACING, _FLAT_RANGE = 10.0, 320.0  # in decibels: where a metric that never moved is tried

Metric = Callable[..., Any]


@attrs.frozen
class Unknown:
    """An argument that is searched in decibels, at these steps `down` and `up` from 0.

    At a jump, the answer lies on its `safe` side: 1 for above and -1 for below.
    """

    name: str
    from_decibels: Callable[[Array], Array]
    down: tuple[float, ...]
    up: tuple[float, ...]
    safe: int


class Search:
    """For all targets at once. Values, like the goal, are flat arrays with one entry for each."""

    def __init__(self, call: Metric, name: str, unknown: Unknown, goal: Array) -> None:
        self._call, self._name, self._unknown = call, name, unknown
        start = self._asked(np.zeros(()))
        goal, start = arguments.broadcast(target=goal, **{"the other settings": start})
        self._shape, self._goal = goal.shape, goal.ravel()
        self._trials = {0.0: start.ravel()}
        self._steps = [list(unknown.down), list(unknown.up)]  # those still to be taken
        self._failures: dict[int, Exception] = {}  # for each side that the model's limits ended

    def _asked(self, x: Array) -> Array:
        found = self._call(**{self._unknown.name: self._unknown.from_decibels(x)})
        values = np.asarray(getattr(found, "throughput", found), float)
        if np.isnan(values).any():
            raise AccuracyError(f"Make the metric return a number: {self._name} gave NaN")
        return values

    def _values(self, x: Array | float) -> Array:
        """The metric at one place for all targets, or at a place for each."""
        places = np.reshape(x, self._shape) if np.ndim(x) else np.array(x, float)
        return np.broadcast_to(self._asked(places), self._shape).ravel()

    def _table(self) -> tuple[Array, Array]:
        """The places tried, in order, and a row of values for each."""
        places = sorted(self._trials)
        return np.array(places), np.array([self._trials[x] for x in places])

    def roots(self) -> Array:
        if not self._goal.size:
            return self._goal
        while (missing := ~np.asarray(self._passes().any(0))).any():
            if sides := self._sides_to_try(missing):
                for side in sides:
                    self._step(side)
            elif between := self._places_between(int(missing.argmax())):
                self._trials |= {x: self._values(x) for x in between}
            else:
                raise self._refusal(int(missing.argmax()))
            self._check_monotone()

        def gap(x: Array, chosen: Array) -> Array:
            everywhere = np.full(len(self._goal), x[0])
            everywhere[chosen] = x
            ratios = (self._values(everywhere) / self._goal)[chosen]
            return np.asarray(np.log(np.clip(ratios, 1 / LARGEST, LARGEST)))

        (places, _), first = self._table(), self._passes().argmax(0)
        roots = crossing(gap, places[first], places[first + 1], _TOLERANCE)
        self._check_not_level(roots)
        return roots

    def _passes(self) -> Array:
        """Whether each target lies between each two neighbouring trials."""
        above = self._table()[1] > self._goal
        return np.asarray(above[1:] != above[:-1])

    def _sides_to_try(self, missing: Array) -> list[int]:
        """The sides that are not plainly further from every missing target; failing those, any."""
        ends, goal = self._table()[1][[0, -1]][:, missing], self._goal[missing]
        distances = abs(ends - goal)
        further = distances > distances[::-1] + _NOISE * np.maximum(ends[::-1], goal)
        unfinished = [side for side, steps in enumerate(self._steps) if steps]
        return [side for side in unfinished if not further[side].all()] or unfinished

    def _step(self, side: int) -> None:
        """One more trial outwards. Where the model fails, the next ones go half of the way."""
        steps = self._steps[side]
        try:
            self._trials[steps[0]] = self._values(steps[0])
        except OUT_OF_RANGE as failure:
            self._failures[side] = failure
            last = max(self._trials) if steps[0] > 0 else min(self._trials)
            halves = (last - steps[0]) / 2.0 ** np.arange(1, _HALVINGS)
            steps[:] = (steps[0] + halves[abs(halves) > _NEAR_LIMIT]).tolist()
        else:
            del steps[0]

    def _places_between(self, target: int) -> list[float]:
        """Where a metric that is not monotone may yet meet this target, between the trials."""
        places, table = self._table()
        values, middles, widths = table[:, target], (places[1:] + places[:-1]) / 2, np.diff(places)
        if np.ptp(values) <= _LEVEL * values.max():
            return list(middles[(widths > _FLAT_SPACING) & (abs(middles) < _FLAT_RANGE)])
        nearness = values if values[0] < self._goal[target] else -values
        best = int(nearness.argmax())
        if not 0 < best < len(widths):
            return []
        if nearness[best] - nearness[[best - 1, best + 1]].max() <= _LEVEL * values[best]:
            return []
        return [middles[i] for i in (best - 1, best) if widths[i] > _NEAR_PEAK]

    def _check_monotone(self) -> None:
        _, table = self._table()
        changes, noise = np.diff(table, axis=0), _NOISE * np.maximum(table[1:], self._goal)
        if ((changes > noise).any(0) & (changes < -noise).any(0)).any():
            raise MEError(
                "Plot the curve to choose a crossing, or for the peak of a throughput use "
                f"optimal_rate: {self._name} both rises and falls with {self._unknown.name}, so a "
                "target has no single answer"
            )

    def _check_not_level(self, roots: Array) -> None:
        """Refuse a root that is only the noise of a metric which has levelled off at the target."""
        if self._at_goal(self._table()[1]).any():
            level = self._at_goal(self._values(roots - 1)) | self._at_goal(self._values(roots + 1))
            if level.any():
                raise self._levels_off(int(level.argmax()))

    def _at_goal(self, values: Array) -> Array:
        return np.asarray(abs(values / self._goal - 1) <= _LEVEL)

    def _levels_off(self, target: int) -> MEError:
        return MEError(
            f"Relax the target: {self._name} levels off at target={self._goal[target]:.12g}, so "
            f"that cannot be reached at any single {self._unknown.name}"
        )

    def _refusal(self, target: int) -> Exception:
        """Why a target was not met. A search that a failure cut short proves nothing."""
        (places, table), goal, unknown = self._table(), self._goal[target], self._unknown
        if len(places) == 1:  # it is the call that is at fault, and not its range
            return next(iter(self._failures.values()))
        if self._at_goal(table)[:, target].any():
            return self._levels_off(target)
        values = table[:, target]
        best = values.max() if values[0] < goal else values.min()
        span = "{:g} to {:g}".format(*unknown.from_decibels(places[[0, -1]]))
        found = f"the best value of {self._name} is {best:.6g}, for {unknown.name} from {span}"
        for side, failure in self._failures.items():
            if _may_improve(values[::-1] if side else values, best):
                error = AccuracyError(
                    f"Rescale the model, or relax the target: {found}, and beyond that it fails "
                    f"with {type(failure).__name__}, so target={goal:g} was not found"
                )
                error.__cause__ = failure
                return error
        return MEError(
            f"Relax the target, or change the model: target={goal:g} cannot be reached, as {found}"
        )

    def checked(self, roots: Array) -> Array:
        """The roots in their shape. Here the metric may warn, as a jump over a target does."""
        if not roots.size:
            return roots.reshape(self._shape)
        jumps = abs(self._values(roots) / self._goal - 1) > _MISS
        if jumps.any():
            step = np.where(jumps, _PAST_JUMP * self._unknown.safe, 0)
            with silenced():
                before, after = self._values(roots - step), self._values(roots + step)
            roots, i = roots + step, int(jumps.argmax())
            warn(
                f"{self._name} jumps over target={self._goal[i]:g}, from {before[i]:.6g} to "
                f"{after[i]:.6g}, at {self._unknown.name}="
                f"{self._unknown.from_decibels(roots[i]):.9g}; the result is where it is "
                f"{after[i]:.6g}",
                AccuracyWarning,
            )
        return roots.reshape(self._shape)


def _may_improve(inwards: Array, best: float) -> bool:
    """Whether the first of these values is the best, and has not been seen to settle on a floor."""
    end, before = inwards[:2]
    never_moved = np.ptp(inwards) <= _NOISE * end
    return bool(
        abs(end - best) <= _NOISE * best and (never_moved or abs(end - before) > _LEVEL * end)
    )
