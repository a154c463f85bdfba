"""The gain or the rate at which a monotone metric meets a target."""

import functools
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments, trust
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import MEError, silenced
from mealgebra.metrics.sweeps import EventModel, Model
from mealgebra.numerics.roots import crossing

# How far from the start a search looks, in decibels: downwards, and upwards.
_GAIN_STEPS = [-10, -20, -40, -80, -160, -320], [10, 20, 40, 80, 160, 320]
_RATE_STEPS = [-5, -10, -20, -40, -80, -160], [5, 10, 15, 20, 25, 30]

Metric = Callable[..., Any]


@overload
def required_gain_db(
    metric: Metric, model: Model | EventModel | None, target: Scalar, **settings: Any
) -> Any: ...
@overload
def required_gain_db(
    metric: Metric, model: Model | EventModel | None, target: ArrayLike, **settings: Any
) -> Floats: ...
def required_gain_db(
    metric: Metric, model: Model | EventModel | None, target: ArrayLike, **settings: Any
) -> Values:
    """The `gain_db`, within ±320, at which `metric(model, **settings)` equals `target`.

    The metric may rise or fall; one that is seen to do both is refused. For one that takes no
    channel, such as `mimo_capacity`, the model is None.

    Parameters
    ----------
    metric
        A function such as `outage`.
    model
        The metric's first argument.
    target
        The value that the metric should have, or an array of them.
    **settings
        Further keywords of the metric.

    Raises
    ------
    MEError
        If a target cannot be reached; the message gives the best value.

    Examples
    --------
    >>> round(me.required_gain_db(me.ber, me.Rayleigh(), 1e-3), 6)
    23.966356
    """
    return result(
        _Search(metric, model, settings, "gain_db", lambda x: x).solve(target, _GAIN_STEPS)
    )


@overload
def achievable_rate(metric: Metric, Z: Model | None, target: Scalar, **settings: Any) -> Any: ...
@overload
def achievable_rate(
    metric: Metric, Z: Model | None, target: ArrayLike, **settings: Any
) -> Floats: ...
def achievable_rate(metric: Metric, Z: Model | None, target: ArrayLike, **settings: Any) -> Values:
    """The `rate`, from 1e-16 to 1000, at which `metric(Z, **settings)` equals `target`.

    Parameters
    ----------
    metric
        A function such as `outage`.
    Z
        The metric's first argument.
    target
        The value that the metric should have, or an array of them.
    **settings
        Further keywords of the metric.

    Raises
    ------
    MEError
        If a target cannot be reached; the message gives the best value.

    Examples
    --------
    >>> round(me.achievable_rate(me.outage, me.Rayleigh(100), 0.01), 6)
    1.003626
    """
    search = _Search(metric, Z, settings, "rate", lambda x: 10 ** (x / 10))
    return result(search.solve(target, _RATE_STEPS))


class _Search:
    """It moves x, in decibels, and passes `argument(x)` to the metric under the name `unknown`."""

    def __init__(
        self,
        metric: Metric,
        model: object,
        settings: dict[str, Any],
        unknown: str,
        argument: Callable[[Array], Array],
    ) -> None:
        if not callable(metric):
            got = arguments.describe(metric)
            raise TypeError(f"metric must be a function such as me.outage, got {got}")
        if unknown in settings:
            raise MEError(f"{unknown} is what is being solved for; leave it out")
        self._call = functools.partial(metric, *[model] * (model is not None), **settings)
        self._unknown, self._argument = unknown, argument
        self._name = getattr(metric, "__name__", "the metric")

    def _value(self, x: Array) -> Array:
        found = self._call(**{self._unknown: self._argument(x)})
        return np.asarray(getattr(found, "throughput", found), float)

    def solve(self, target: ArrayLike, steps: tuple[list[int], list[int]]) -> Array:
        goal = arguments.checked("target", target, lambda x: (x > 0) & (x < np.inf), "positive")
        with silenced(), trust.collected(), np.errstate(all="ignore"):
            start = self._value(np.zeros(()))
            goal = arguments.broadcast(target=goal, **{"the other settings": start})[0]
            low, high = self._brackets(goal, start, steps)

            def gap(x: Array, chosen: Array) -> Array:
                everywhere = np.full(goal.shape, x[0])
                everywhere.flat[chosen] = x
                logs = np.log(self._value(everywhere) / goal).ravel()[chosen]
                return np.asarray(np.clip(logs, -800, 800))

            x = crossing(gap, low, high, 1e-10).reshape(goal.shape) if goal.size else goal
        self._value(x)  # so that a doubtful answer warns
        return self._argument(x)

    def _brackets(
        self, goal: Array, start: Array, steps: tuple[list[int], list[int]]
    ) -> tuple[Array, Array]:
        """Step outwards, on each side for as long as it may lead to a target."""
        seen, open_sides = {0: start}, [0, 1]
        for turn, pair in enumerate(zip(*steps, strict=True)):
            for side in list(open_sides):
                try:
                    seen[pair[side]] = self._value(np.array(float(pair[side])))
                except MEError:
                    if not turn:
                        raise
                    open_sides.remove(side)  # the model's own limits end the search
            x = np.array(sorted(seen), float)
            values = np.array(
                [np.broadcast_to(seen[own], goal.shape).ravel() for own in sorted(seen)]
            )
            changes, gaps = np.diff(values, axis=0), values - goal.ravel()
            changes *= abs(changes) > 1e-4 * values[1:]
            if ((changes > 0).any(0) & (changes < 0).any(0)).any():
                raise MEError(
                    f"{self._name} both rises and falls with {self._unknown}, so a target has no "
                    "single answer; for the peak of a throughput use optimal_rate"
                )
            passes = (gaps[1:] > 0) != (gaps[:-1] > 0)
            if not (missing := ~passes.any(0)).any():
                return x[passes.argmax(0)], x[passes.argmax(0) + 1]
            ends = abs(np.log(values[[0, -1]] / goal.ravel()))[:, missing]
            open_sides = [i for i in open_sides if (ends[i] <= ends[1 - i]).any()]
        i = missing.argmax()
        best = abs(gaps[:, i]).argmin()
        reached = "{:g} to {:g}".format(*self._argument(x[[0, -1]]))
        raise MEError(
            f"target={goal.flat[i]:g} cannot be reached: the best value of {self._name} is "
            f"{values[best, i]:.6g}, for {self._unknown} from {reached}. Relax the target, or "
            "change the model"
        )
