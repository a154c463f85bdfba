"""The means of functions of random expressions, from draws, each with its standard error.

A short run may miss a rare outcome altogether, and then its spread says nothing of it. So the error
is that of a run which has also seen a few of the worst and of the best outcomes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array, result
from mealgebra.errors import MEError
from mealgebra.graph.nodes import Bounds, Node
from mealgebra.sampling.draws import batches, checked_draws
from mealgebra.sampling.rounding import Draws
from mealgebra.sampling.unseen import Unseen

_DRAWS_AT_ONCE = 2**15  # every mean passes over each batch, so batches are kept small
_UNSEEN_DRAWS = 2  # so many of the worst outcome, and of the best, are allowed for in the error
LEAST_ERROR_ULPS = 4  # a mean carries a few roundings, however many draws it has


@attrs.frozen(eq=False)
class Estimate:
    """A simulated `value` and its standard `error`. Each is a float, or an array for a sweep."""

    value: Any
    error: Any


class Aim(NamedTuple):
    """Where the rare outcomes lie that could weigh on a mean."""

    low: bool = False  # at low values of the expression
    high: bool = False
    events: tuple[Node, ...] = ()  # where all of these happen; a condition comes first
    window: Bounds = Bounds(0, math.inf)  # of the expression's values; outside it the outcome is 0

    @property
    def is_open(self) -> bool:
        """Whether the outcome may be any function, and need not be monotone."""
        return self.low and self.high


@attrs.frozen(eq=False)
class Estimand:
    """The mean of outcome(Z), where Z is the expression `root`, given that holds(Z) is true.

    Both functions take a batch of values. `extremes` are the least and the greatest outcome.
    Without them, they follow from Z's range.

    With `rounds_down`, a value that is a mass is lowered by what rounding may have added to it.
    Then a mass at a threshold counts as not above it, as on paper.
    """

    root: Node
    outcome: Callable[[Array], Array]
    aim: Aim
    extremes: tuple[float, float] | None = None
    holds: Callable[[Array], Array] | None = None
    rounds_down: bool = False


@attrs.define
class RunningMean:
    """The mean of batches of outcomes, by Chan's update.

    Deviations are taken from the mean so far, so that a small spread does not cancel.
    """

    count: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0

    def add(self, outcomes: Array) -> None:
        count = len(outcomes)
        if not count:
            return
        if outcomes.dtype == bool:  # counting is quicker
            mean = int(np.count_nonzero(outcomes)) / count
            squared_deviations = count * mean * (1 - mean)
        else:
            mean = float(outcomes.mean())
            deviations = outcomes - mean
            squared_deviations = float(deviations @ deviations)
        share = count / (self.count + count)
        shift = mean - self.mean
        self.squared_deviations += squared_deviations + shift**2 * self.count * share
        self.count += count
        self.mean += shift * share

    def error(self, extremes: Sequence[float]) -> float:
        """The standard error, had these outcomes been seen too."""
        padded = attrs.evolve(self)
        padded.add(np.repeat(np.array(extremes, float), _UNSEEN_DRAWS))
        error = math.sqrt(padded.squared_deviations / (padded.count * (padded.count - 1)))
        return max(error, LEAST_ERROR_ULPS * math.ulp(self.mean))


def estimate(estimands: Array, draws: int, rng: np.random.Generator) -> Estimate:
    """An array of `Estimand`s, all from the same draws of their branches."""
    means = {estimand: RunningMean() for estimand in estimands.flat}
    if means:
        _add_draws(means, draws, rng)
    for estimand, running in means.items():
        if not running.count:
            condition = "given" if estimand.aim.events else "the range from lb to ub"
            raise MEError(
                f"Raise draws, or loosen the condition: {condition} never held in {draws} draws"
            )
    unseen = Unseen(draws)
    values, errors = np.empty(estimands.shape), np.empty(estimands.shape)
    for place, estimand in np.ndenumerate(estimands):
        running = means[estimand]
        check_mean(estimand, running.mean)
        extremes = estimand.extremes or unseen_extremes(estimand, unseen, running.mean)
        values[place], errors[place] = running.mean, running.error(extremes)
    return Estimate(result(values), result(errors))


def check_mean(estimand: Estimand, mean: float) -> None:
    if estimand.aim.is_open and not math.isfinite(mean):
        raise MEError(
            "Guard func, or bound its range with lb and ub: it was infinite or had no value at "
            "some of the draws"
        )


def unseen_extremes(estimand: Estimand, unseen: Unseen, mean: float) -> tuple[float, float]:
    """A low and a high outcome, each worth one rare draw."""
    if estimand.aim.is_open:
        return unseen.extremes_of_any(estimand.root, estimand.outcome, mean, estimand.aim.window)
    return unseen.extremes_of_rising(estimand.root, estimand.outcome, mean)


def _add_draws(means: dict[Estimand, RunningMean], draws: int, rng: np.random.Generator) -> None:
    by_root: dict[Node, list[Estimand]] = defaultdict(list)
    for estimand in means:
        by_root[estimand.root].append(estimand)
    for batch in batches(list(by_root), draws, rng, _DRAWS_AT_ONCE):
        for root, drawn in zip(by_root, batch, strict=True):
            values = settled_values(by_root[root][0], drawn)
            for estimand in by_root[root]:
                counted = values[estimand.holds(values)] if estimand.holds else values
                means[estimand].add(estimand.outcome(counted))


def settled_values(estimand: Estimand, drawn: Draws) -> Array:
    """The values that its outcome is taken of. They serve every estimand of one call and root."""
    values = checked_draws(estimand.root, drawn.values)
    return values - drawn.blur if estimand.rounds_down else values
