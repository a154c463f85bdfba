"""The means that a simulation is asked for, as functions of normal points."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import LimitError
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Bounds
from mealgebra.numerics.caching import memoised, memoised_last
from mealgebra.sampling.estimates import Aim, Estimand, settled_values, unseen_extremes
from mealgebra.sampling.splitting.guides import Guide, TowardsEnd, TowardsEvents, TowardsWindow
from mealgebra.sampling.splitting.normal_models import NormalModel, NormalPoints
from mealgebra.sampling.unseen import Unseen

MAX_COORDINATES = 2500  # the search holds a few squares of this many numbers: half a gigabyte
_NARROW_WINDOW = 1.1  # the ratio of its ends; the way to a tail would pass it with too few draws
_BOUND_ROUNDING = 1e-9  # far more than interval arithmetic in doubles can be off, relative


@attrs.frozen(eq=False)
class WantedMean:
    """The mean of a function of the model's values. `worst` bounds the size of that function.

    A conditional mean is two of these: that of the outcome where the condition holds, and its
    `divisor`, the probability of the condition.
    """

    model: NormalModel
    function: Callable[[Array], Array]
    guides: tuple[Guide, ...]
    worst: float
    may_stop_early: bool = True  # `worst` is to be trusted, so a mean that is near it is settled
    divisor: "WantedMean | None" = None


class WantedMeans:
    """All the means of one simulation, divisors included."""

    def __init__(self, estimands: Iterable[Estimand], down_to: float) -> None:
        self.down_to = down_to
        self._unseen = Unseen(draws=1 / down_to)
        self._model_of = memoised(NormalModel)
        self.asked = {estimand: self._wanted(estimand) for estimand in estimands}
        self._one_of = {estimand.root: estimand for estimand in self.asked}
        divisors = [mean.divisor for mean in self.asked.values() if mean.divisor]
        self.all = [*self.asked.values(), *divisors]
        self.dimension = max(1, *(mean.model.dimension for mean in self.all))
        if self.dimension > MAX_COORDINATES:
            raise LimitError(
                f"Leave out down_to, or use fewer branches: with it, a simulation takes at most "
                f"{MAX_COORDINATES} branches and random choices, and here are {self.dimension}"
            )

    def outcomes(self, means: Sequence[WantedMean], normals: Array) -> Iterator[Array]:
        """For each of these means in turn, its function at the points."""
        points = NormalPoints(normals)

        @memoised_last(1)  # the means of one model are neighbours
        def values_of(model: NormalModel) -> Array:
            return settled_values(self._one_of[model.root], model.draws(points))

        return (mean.function(values_of(mean.model)) for mean in means)

    def _wanted(self, estimand: Estimand) -> WantedMean:
        model, aim = self._model_of(estimand.root), estimand.aim
        guides = _guides(model, aim)
        may_stop_early = not aim.is_open or _is_narrow(aim.window)
        mean = WantedMean(model, estimand.outcome, guides, self._worst(estimand), may_stop_early)
        if estimand.holds is None:
            return mean
        holds = estimand.holds
        to_condition = (TowardsEvents(model, aim.events[:1]),) if aim.events else guides
        return attrs.evolve(
            mean,
            function=lambda values: np.where(holds(values), estimand.outcome(values), 0),
            divisor=WantedMean(model, holds, to_condition, worst=1),
        )

    def _worst(self, estimand: Estimand) -> float:
        if estimand.aim.events:
            return 1.0
        if estimand.extremes is None:
            return max(map(abs, unseen_extremes(estimand, self._unseen, mean=0)))
        # The outcome falls as the value rises. A little below the bound, a mass there still counts.
        least = max(bounds(estimand.root).low, 0) * (1 - _BOUND_ROUNDING)
        return float(estimand.outcome(np.array([least]))[0])


def _is_narrow(window: Bounds) -> bool:
    return window.high < _NARROW_WINDOW * window.low


def _guides(model: NormalModel, aim: Aim) -> tuple[Guide, ...]:
    if aim.events:
        return (TowardsEvents(model, aim.events),)
    if _is_narrow(aim.window):
        return (TowardsWindow(model, aim.window),)
    if aim.is_open:
        return TowardsEnd(model, high=False), TowardsEnd(model, high=True)
    return (TowardsEnd(model, high=aim.high),)
