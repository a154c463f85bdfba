"""Metrics by simulation, for checks and for models that are too large for any exact route."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array, Seed, result
from mealgebra.errors import MEError
from mealgebra.evaluation.sampling import batches, checked_draws
from mealgebra.event import Event
from mealgebra.graph.nodes import Constant, Node, Where
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.metrics.capacity import ergodic_capacity
from mealgebra.metrics.error_rates import ber, ser
from mealgebra.metrics.events import event_in, probability
from mealgebra.metrics.inputs import gain_of, threshold_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.modulations import error_terms
from mealgebra.metrics.outage import outage
from mealgebra.metrics.sweeps import EventModel, Model, at_gain
from mealgebra.variable import Variable, check_sweep

MAX_DRAWS = 10**10
_BATCH = 2**15
_METRICS = (outage, probability, ber, ser, ergodic_capacity)
_UNSEEN = 2  # so many draws of the worst outcome, and of the best, are allowed for in the error

# Takes a batch of values of the model, and the number that belongs to one point of the result.
_Outcome = Callable[[Array, float], Array]


@attrs.frozen(eq=False)
class Estimate:
    """A simulated `value` and its standard `error`. Each is a float, or an array for a sweep."""

    value: Any
    error: Any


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
    it is never much below 1/`draws`.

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
    given = bound.arguments
    gains = gain_of(given["gain_db"])
    rebuilt = any(map(callable, given.values()))
    if isinstance(model, Variable):
        check_sweep(model, gains)
    distinct, place = np.unique(gains if rebuilt else np.ones_like(gains), return_inverse=True)
    roots = [
        _root(
            metric,
            at_gain(model, g),
            {x: at_gain(v, g, False) for x, v in given.items() if x in ("given", "interference")},
        )
        for g in distinct.tolist() or [1.0]
    ]
    for root in roots:
        check_untied(postorder(root))
    outcome, numbers, extent = _outcome(
        metric, given, np.ones_like(gains) if rebuilt else gains, roots[0]
    )
    place, numbers = arguments.broadcast(gain_db=place.reshape(gains.shape), threshold=numbers)
    sums = np.zeros((3, place.size))
    points = [np.flatnonzero(place == i) for i in range(len(roots))]
    for batch in batches(roots, count, rng, _BATCH):
        for root, values, own in zip(roots, batch, points, strict=True):
            values = checked_draws(root, values)
            values = values[values < 2] if given.get("given") is not None else values
            for i in own:
                found = outcome(values, numbers.flat[i])
                total = found.sum()
                square = total if found.dtype == bool else found @ found
                sums[:, i] += np.array([len(found), total, square])
    seen, total, squares = sums
    if not seen.all():
        raise MEError(f"the condition given never held in {count} draws; raise draws")
    padded = seen + 2 * _UNSEEN * bool(extent)
    variance = (squares + _UNSEEN * extent**2) / padded - ((total + _UNSEEN * extent) / padded) ** 2
    error = np.sqrt(np.maximum(variance, 0) / (padded - 1))
    return Estimate(result((total / seen).reshape(place.shape)), result(error.reshape(place.shape)))


def _root(metric: Callable[..., Any], model: Any, others: dict[str, Any]) -> Node:
    """What is drawn. An event whose condition fails has the value 2."""
    if metric is probability or (metric is outage and isinstance(model, Event)):
        node = event_in("model", model)
        if others.get("given") is not None:
            return Where((event_in("given", others["given"]), node, Constant(value=2)))
        return node
    variable = sinr(model, others.get("interference"))
    if others.get("interference") is not None and not variable._node.operands:
        raise MEError("the marginals of a BivariateME cannot be drawn together; call outage itself")
    if not variable._node.positive:
        variable._plan  # noqa: B018 (planning refuses what can be negative)
    return variable._node


def _outcome(
    metric: Callable[..., Any], given: dict[str, Any], gains: Array, root: Node
) -> tuple[_Outcome, Array, float]:
    """The metric of one draw, the number for each point, and its largest value, or else 0."""
    if metric is probability or root.is_event:
        return (lambda values, _: values == 1), gains, 1
    if metric is outage:
        level = threshold_of(
            given["threshold"], given["threshold_db"], given["rate"], 0, given["unit"]
        )
        level, gains = arguments.broadcast(threshold=level, gain_db=gains)
        return (lambda values, level: values <= level), level / gains, 1
    if metric is ergodic_capacity:
        if given["power"] != "constant":
            raise MEError(
                f"power={given['power']!r} needs the whole law, so only 'constant' is simulated; "
                "call ergodic_capacity itself"
            )
        nats = arguments.nats_per(given["unit"])
        return (lambda values, gain: np.log1p(gain * values) / nats), gains, 0
    terms = error_terms(given["modulation"], per_bit=metric is ber)

    def rate(values: Array, gain: float) -> Array:
        return np.asarray(sum(term.at(gain * values) for term in terms))

    return rate, gains, float(rate(np.zeros(1), 1)[0])
