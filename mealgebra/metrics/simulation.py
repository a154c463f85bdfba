"""Metrics by simulation, for checks and for models that are too large for any exact route."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.algebra.event import Event
from mealgebra.arguments import Array, Seed, result
from mealgebra.errors import MEError
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.metrics.capacity import ergodic_capacity
from mealgebra.metrics.error_rates import ber, ser
from mealgebra.metrics.events import event_in, probability
from mealgebra.metrics.inputs import gain_of, threshold_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.modulations import error_terms
from mealgebra.metrics.outage import outage
from mealgebra.metrics.sweeps import Arguments, EventModel, Model, Sweep
from mealgebra.sampling.draws import batches, checked_draws
from mealgebra.sampling.unseen import Unseen

MAX_DRAWS = 10**10
_BATCH = 2**15
_METRICS = (outage, probability, ber, ser, ergodic_capacity)
_UNSEEN = 2  # so many draws of the worst outcome, and of the best, are allowed for in the error
_VOID = 2  # the value of an event whose condition fails
_WAYS = "threshold", "threshold_db", "rate"

# The metric at one point of the result, for each of a batch of values of the model.
_Outcome: TypeAlias = Callable[[Array], Array]


@attrs.frozen(eq=False)
class Estimate:
    """A simulated `value` and its standard `error`. Each is a float, or an array for a sweep."""

    value: Any
    error: Any


@attrs.define
class _Average:
    """A running mean. Deviations are taken from it, so that a small spread does not cancel."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # of the deviations

    def add(self, outcomes: Array) -> None:
        if not (count := len(outcomes)):
            return
        if outcomes.dtype == bool:
            mean = int(np.count_nonzero(outcomes)) / count
            squares = count * mean * (1 - mean)
        else:
            mean = float(outcomes.mean())
            deviations = outcomes - mean
            squares = float(deviations @ deviations)
        share, step = count / (self.count + count), mean - self.mean
        self.squares += squares + step**2 * self.count * share
        self.count, self.mean = self.count + count, self.mean + step * share

    def error(self, extremes: Sequence[float]) -> float:
        """The standard error, had these outcomes been seen too. Rounding sets a floor to it."""
        padded = attrs.evolve(self)
        padded.add(np.repeat(np.array(extremes, float), _UNSEEN))
        error = math.sqrt(padded.squares / (padded.count * (padded.count - 1)))
        return max(error, 4 * math.ulp(self.mean))


@attrs.frozen(eq=False)
class _Point:
    """One point of the result: what is drawn for it, and what is averaged."""

    root: Node
    outcome: _Outcome
    extremes: tuple[float, float] | None  # of the outcome, if they do not depend on the model
    average: _Average = attrs.Factory(_Average)


def simulate(
    metric: Callable[..., Any],
    model: Model | EventModel,
    *,
    draws: int = 10**6,
    random_state: Seed = None,
    **settings: Any,
) -> Estimate:
    """`outage`, `probability`, `ber`, `ser` or `ergodic_capacity`, from draws of the branches.

    Further keywords are the metric's own. All points of a sweep share their draws. Error rates
    average the exact rate at each drawn SNR. The error allows for rare events that were not seen:
    it is never much below the range of the metric over `draws`.

    Parameters
    ----------
    metric
        A function such as `outage`.
    model
        The metric's first argument.
    draws
        From 2 to 1e10.
    random_state
        A seed or a NumPy generator.
    **settings
        Further keywords of the metric.

    Raises
    ------
    MEError
        If the metric is another, or an argument is out of range.

    Examples
    --------
    >>> found = me.simulate(me.outage, me.Rayleigh(), threshold=1, gain_db=[0, 90], random_state=1)
    >>> found.value.round(2), found.error.round(6)
    (array([0.63, 0.  ]), array([4.82e-04, 1.00e-06]))
    """
    if isinstance(metric, functools.partial):
        settings, metric = metric.keywords | settings, metric.func
    if metric not in _METRICS:
        names = ", ".join(f"me.{known.__name__}" for known in _METRICS)
        raise MEError(f"metric must be one of {names}; got {getattr(metric, '__name__', metric)!r}")
    count, rng = arguments.whole("draws", draws, least=2), arguments.generator(random_state)
    if count > MAX_DRAWS:
        raise MEError(f"draws must be at most {MAX_DRAWS:.0e}, got {count}")
    bound = inspect.signature(metric).bind(model, **settings)
    bound.apply_defaults()
    sweep = Sweep(bound.arguments, scaled=[next(iter(bound.arguments))])
    points = _points(metric, sweep)
    _draw(points, count, rng, at_thresholds=metric is outage)
    if not all(point.average.count for point in points):
        raise MEError(f"Raise draws, or loosen the condition: given never held in {count} draws")
    unseen = Unseen(count)
    errors = [
        x.average.error(x.extremes or unseen.extremes(x.root, x.outcome, x.average.mean))
        for x in points
    ]
    found = [point.average.mean for point in points], errors
    return Estimate(*(result(np.reshape(own, sweep.rows.shape)) for own in found))


def _points(metric: Callable[..., Any], sweep: Sweep) -> list[_Point]:
    """The points of the result, in its flat order."""
    found: dict[int, _Point] = {}
    roots: dict[tuple[int, ...], Node] = {}
    for mask, given in map(sweep.call, range(len(sweep.each))):
        model = next(iter(given.values()))
        models = tuple(map(id, (model, given.get("given"), given.get("interference"))))
        if models not in roots:
            roots[models] = _root(metric, model, given)
            check_untied(postorder(roots[models]))
        places = np.flatnonzero(mask).tolist()
        own = _points_at_gain(metric, given, roots[models], len(places))
        found.update(zip(places, own, strict=True))
    return [found[place] for place in sorted(found)]


def _is_event(metric: Callable[..., Any], given: Arguments) -> bool:
    if metric is outage and isinstance(given["Z"], Event):
        return all(given[name] is None for name in (*_WAYS, "interference"))
    return metric is probability


def _root(metric: Callable[..., Any], model: Any, given: Arguments) -> Node:
    """What is drawn."""
    if _is_event(metric, given):
        node = event_in("model", model)
        if given.get("given") is None:
            return node
        return Where((event_in("given", given["given"]), node, Constant(value=_VOID)))
    variable = sinr(model, given.get("interference"))
    if given.get("interference") is not None and not variable._node.operands:
        raise MEError("Call outage itself: the marginals of a BivariateME cannot be drawn together")
    if not variable._node.positive:
        variable._plan  # noqa: B018 (planning refuses what can be negative)
    return variable._node


def _points_at_gain(
    metric: Callable[..., Any], given: Arguments, root: Node, count: int
) -> list[_Point]:
    """The `count` points of one call of a sweep."""
    decibels = given.get("gain_db", 0)
    gain, extremes = float(gain_of(decibels)), None
    outcomes: list[_Outcome]
    if _is_event(metric, given):
        outcomes, extremes = [_happened if root.is_event else _happened_if_given] * count, (0, 1.0)
    elif metric is outage:
        threshold, threshold_db, rate = (given[name] for name in _WAYS)
        levels = threshold_of(threshold, threshold_db, rate, decibels, given["unit"])
        outcomes = [functools.partial(np.greater_equal, x) for x in np.broadcast_to(levels, count)]
        extremes = 0, 1.0
    elif metric is ergodic_capacity:
        if given["power"] != "constant":
            raise MEError(
                f"Call ergodic_capacity itself: power={given['power']!r} needs the whole law, so "
                "only 'constant' is simulated"
            )
        nats = arguments.nats_per(given["unit"])
        outcomes = [lambda values: np.log1p(gain * values) / nats] * count
    else:
        terms = error_terms(given["modulation"], per_bit=metric is ber)

        def error_rate(values: Array) -> Array:
            return np.asarray(sum(term.at(gain * values) for term in terms))

        outcomes, extremes = [error_rate] * count, (0, float(error_rate(np.zeros(1))[0]))
    return [_Point(root, outcome, extremes) for outcome in outcomes]


def _happened(values: Array) -> Array:
    return np.asarray(values == 1)


def _happened_if_given(values: Array) -> Array:
    return _happened(values[values != _VOID])


def _draw(
    points: Sequence[_Point], count: int, rng: np.random.Generator, *, at_thresholds: bool
) -> None:
    """Add `count` draws to the average of each point."""
    groups: dict[Node, list[_Point]] = {}
    for point in points:
        groups.setdefault(point.root, []).append(point)
    for batch in batches(list(groups), count, rng, _BATCH) if groups else ():
        for (root, own), draws in zip(groups.items(), batch, strict=True):
            values = checked_draws(root, draws.values)
            if at_thresholds and not root.is_event:  # a mass there is in outage, however it rounds
                values = values - draws.blur
            for point in own:
                point.average.add(point.outcome(values))
