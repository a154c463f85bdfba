"""The search for where a monotone metric meets its targets. All places are in decibels.

1. Trials step outwards from 0 dB, first on the side that nears the target, until two enclose it.
2. If none do, both sides are followed to their ends, and any peak among the trials is climbed.
3. The root between the two is found, and the metric is asked there once more, as a check.
"""

import enum
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.asymptotics.gain_functions import OUT_OF_RANGE
from mealgebra.errors import AccuracyError, AccuracyWarning, MEError, silenced, warn
from mealgebra.metrics.inputs import plain_values
from mealgebra.numerics.roots import crossing
from mealgebra.numerics.tolerances import HUGE

# Shares of a metric's value.
_METRIC_NOISE = 1e-4  # the least accurate metric may wobble by this much
_LARGEST_MISS = 1e-6  # a metric that is further from the target at the root has jumped over it
_NO_CHANGE = 1e-10  # a metric that moves by less beside its root leaves that to its rounding

# Decibels.
_ROOT_TOLERANCE_DB = 1e-10
_PAST_JUMP_DB = 5 * _ROOT_TOLERANCE_DB  # more than the last bracket is wide
_FAILURE_TOLERANCE_DB = 1.0  # how nearly the place where a model fails is located
_PEAK_TOLERANCE_DB = 0.1  # how nearly a peak among the trials is located
_BESIDE_ROOT_DB = 1.0  # a metric that is still on target so far from its root has levelled off
# A metric that has never moved is tried at this spacing, out to this distance.
_FLAT_SPACING_DB, _FLAT_RANGE_DB = 10.0, 320.0

Metric = Callable[..., Any]


class SearchSide(enum.Enum):
    """A side of the search. Its value is the sign of the places on it."""

    DOWN = -1
    UP = 1


@attrs.frozen(kw_only=True)
class Unknown:
    """An argument that is searched in decibels, at these steps `down` and `up` from 0.

    At a jump, the answer lies on its `safe` side.
    """

    name: str
    from_decibels: Callable[[Array], Array]
    down: tuple[float, ...]
    up: tuple[float, ...]
    safe: SearchSide


class TargetSearch:
    """For all targets at once, as one call of the metric serves them all.

    `_places` holds the trials so far, in order, and `_table` has a row of values for each, with a
    column for each target.
    """

    def __init__(self, metric: Metric, name: str, unknown: Unknown, targets: Array) -> None:
        self._metric = metric
        self._name = name
        self._unknown = unknown
        start = self._ask(np.zeros(()))
        targets, start = arguments.broadcast(target=targets, **{"the other settings": start})
        self._shape = targets.shape
        self._targets = targets.ravel()
        self._places = np.zeros(1)
        self._table = start.reshape(1, targets.size)
        self._steps_left = {SearchSide.DOWN: list(unknown.down), SearchSide.UP: list(unknown.up)}
        # The last error on each side on which the model has failed.
        self._failures: dict[SearchSide, Exception] = {}

    def roots(self) -> Array:
        """A flat array of the places where the metric meets the targets, or jumps over them."""
        if not self._targets.size:
            return self._targets
        self._enclose()

        def log_ratio(places: Array, which: Array) -> Array:
            # The metric takes a place for every target. Those that are settled repeat one.
            all_places = np.full(len(self._targets), places[0])
            all_places[which] = places
            ratios = (self._values(all_places) / self._targets)[which]
            return np.asarray(np.log(np.clip(ratios, 1 / HUGE, HUGE)))

        first = self._enclosures().argmax(axis=0)
        roots = crossing(
            log_ratio, self._places[first], self._places[first + 1], _ROOT_TOLERANCE_DB
        )
        self._check_not_level(roots)
        return roots

    def checked(self, roots: Array) -> Array:
        """The roots in their shape. Here the metric may warn, as a jump over a target does."""
        if roots.size:
            jumps = abs(self._values(roots) / self._targets - 1) > _LARGEST_MISS
            if jumps.any():
                roots = self._past_jumps(roots, jumps)
        return roots.reshape(self._shape)

    def _ask(self, places: Array) -> Array:
        answer = self._metric(**{self._unknown.name: self._unknown.from_decibels(places)})
        values = np.asarray(plain_values(answer), float)
        if np.isnan(values).any():
            raise AccuracyError(f"Make the metric return a number: {self._name} gave NaN")
        return values

    def _values(self, x: Array | float) -> Array:
        """The metric for each target: at one place for all, or at a place for each."""
        places = np.reshape(x, self._shape) if np.ndim(x) else np.array(x, float)
        return np.broadcast_to(self._ask(places), self._shape).ravel()

    def _try(self, place: float) -> None:
        values = self._values(place)
        row = np.searchsorted(self._places, place)
        self._places = np.insert(self._places, row, place)
        self._table = np.insert(self._table, row, values, axis=0)

    def _enclosures(self) -> Array:
        """Whether each two neighbouring trials enclose each target."""
        above = self._table > self._targets
        return np.asarray(above[1:] != above[:-1])

    def _enclose(self) -> None:
        """Steps 1 and 2."""
        while True:
            missing = np.flatnonzero(~self._enclosures().any(axis=0))
            if not len(missing):
                return
            sides = self._sides_to_try(missing)
            for side in sides:
                self._step_outwards(side)
            if not sides:
                between = self._places_between(missing[0])
                if not between:
                    raise self._refusal(missing[0])
                for place in between:
                    self._try(place)
            self._check_monotone()

    def _sides_to_try(self, missing: Array) -> list[SearchSide]:
        """The sides that are not plainly further from every missing target; failing those, any."""
        targets = self._targets[missing]

        def leads_away(side: SearchSide) -> bool:
            inwards = self._inwards_from(side)
            own, other = inwards[0, missing], inwards[-1, missing]
            noise = _METRIC_NOISE * np.maximum(other, targets)
            return bool((abs(own - targets) > abs(other - targets) + noise).all())

        unfinished = [side for side, steps in self._steps_left.items() if steps]
        return [side for side in unfinished if not leads_away(side)] or unfinished

    def _inwards_from(self, side: SearchSide) -> Array:
        """The table, with the outermost trial on this side first."""
        return self._table if side is SearchSide.DOWN else self._table[::-1]

    def _step_outwards(self, side: SearchSide) -> None:
        """One more trial. Where the model fails, each of the next goes half of the way there."""
        place = self._steps_left[side].pop(0)
        try:
            self._try(place)
        except OUT_OF_RANGE as failure:
            self._failures[side] = failure
            last_good = self._places[0] if side is SearchSide.DOWN else self._places[-1]
            self._steps_left[side] = _halfway_steps(float(last_good), place)

    def _places_between(self, target: int) -> list[float]:
        """Where a metric that is not monotone may yet meet this target, between the trials.

        If it has never moved, that is in every wide gap. Otherwise it is on both sides of the trial
        that came nearest, if that is a peak and not an end.
        """
        values = self._table[:, target]
        middles = (self._places[1:] + self._places[:-1]) / 2
        widths = np.diff(self._places)
        if np.ptp(values) <= _NO_CHANGE * values.max():
            return list(middles[(widths > _FLAT_SPACING_DB) & (abs(middles) < _FLAT_RANGE_DB)])

        nearness = values if values[0] < self._targets[target] else -values
        best = int(nearness.argmax())
        if best in (0, len(values) - 1):
            return []
        prominence = nearness[best] - max(nearness[best - 1], nearness[best + 1])
        if prominence <= _NO_CHANGE * values[best]:
            return []
        return [middles[gap] for gap in (best - 1, best) if widths[gap] > _PEAK_TOLERANCE_DB]

    def _check_monotone(self) -> None:
        changes = np.diff(self._table, axis=0)
        noise = _METRIC_NOISE * np.maximum(self._table[1:], self._targets)
        rises, falls = (changes > noise).any(axis=0), (changes < -noise).any(axis=0)
        if (rises & falls).any():
            raise MEError(
                "Plot the curve to choose a crossing, or for the peak of a throughput use "
                f"optimal_rate: {self._name} both rises and falls with {self._unknown.name}, so a "
                "target has no single answer"
            )

    def _check_not_level(self, roots: Array) -> None:
        """Refuse a root that is only the noise of a metric which has levelled off at the target."""
        if self._on_target(self._table).any():
            before = self._values(roots - _BESIDE_ROOT_DB)
            after = self._values(roots + _BESIDE_ROOT_DB)
            is_level = self._on_target(before) | self._on_target(after)
            if is_level.any():
                raise self._levels_off(int(is_level.argmax()))

    def _on_target(self, values: Array) -> Array:
        return np.asarray(abs(values / self._targets - 1) <= _NO_CHANGE)

    def _past_jumps(self, roots: Array, jumps: Array) -> Array:
        """The roots, with those at a jump moved to its safe side, and a warning of the first."""
        step = np.where(jumps, _PAST_JUMP_DB * self._unknown.safe.value, 0)
        moved = roots + step
        with silenced():
            before, after = self._values(roots - step), self._values(moved)
        i = int(jumps.argmax())
        place = self._unknown.from_decibels(moved[i])
        warn(
            f"{self._name} jumps over target={self._targets[i]:g}, from {before[i]:.6g} to "
            f"{after[i]:.6g}, at {self._unknown.name}={place:.9g}; the result is where it is "
            f"{after[i]:.6g}",
            AccuracyWarning,
        )
        return np.asarray(moved)

    def _levels_off(self, target: int) -> MEError:
        return MEError(
            f"Relax the target: {self._name} levels off at target={self._targets[target]:.12g}, so "
            f"that cannot be reached at any single {self._unknown.name}"
        )

    def _refusal(self, target: int) -> Exception:
        """Why a target was not met. A search that a failure cut short proves nothing."""
        if len(self._places) == 1:  # it is the call that is at fault, and not its range
            return next(iter(self._failures.values()))
        if self._on_target(self._table)[:, target].any():
            return self._levels_off(target)
        wanted, values = self._targets[target], self._table[:, target]
        best = values.max() if values[0] < wanted else values.min()
        low, high = self._unknown.from_decibels(self._places[[0, -1]])
        found = (
            f"the best value of {self._name} is {best:.6g}, for {self._unknown.name} from {low:g} "
            f"to {high:g}"
        )
        for side, failure in self._failures.items():
            if _may_improve(self._inwards_from(side)[:, target], best):
                error = AccuracyError(
                    f"Rescale the model, or relax the target: {found}, and beyond that it fails "
                    f"with {type(failure).__name__}, so target={wanted:g} was not found"
                )
                error.__cause__ = failure
                return error
        return MEError(
            f"Relax the target, or change the model: target={wanted:g} cannot be reached, "
            f"as {found}"
        )


def _halfway_steps(start: float, failure: float) -> list[float]:
    """Places that each go half of the remaining way to a failure."""
    steps = []
    distance = (start - failure) / 2
    while abs(distance) > _FAILURE_TOLERANCE_DB:
        steps.append(failure + distance)
        distance /= 2
    return steps


def _may_improve(inwards: Array, best: float) -> bool:
    """Whether the first of these values is the best, and has not been seen to settle on a floor."""
    end, before = inwards[:2]
    is_best = abs(end - best) <= _METRIC_NOISE * best
    never_moved = np.ptp(inwards) <= _METRIC_NOISE * end
    still_moves = abs(end - before) > _NO_CHANGE * end
    return bool(is_best and (never_moved or still_moves))
