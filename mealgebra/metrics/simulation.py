"""Metrics by simulation, for checks and for models that are too large for any exact route."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array, Seed
from mealgebra.errors import MEError
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Where
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.metrics.capacity import ergodic_capacity
from mealgebra.metrics.error_rates import ber, ser
from mealgebra.metrics.error_terms import error_rate_at
from mealgebra.metrics.events import checked_event, is_event, probability
from mealgebra.metrics.inputs import gain_of
from mealgebra.metrics.interference import sinr
from mealgebra.metrics.modulations import error_terms
from mealgebra.metrics.outage import OUTAGE_SETTINGS, outage, outage_levels
from mealgebra.metrics.sweep_arguments import Arguments, EventModel, Model, Sweep
from mealgebra.sampling.estimates import Estimand, Estimate, estimate

MAX_SIMULATED_DRAWS = 10**10

# An event and its condition are drawn as one expression, with this value where the condition fails.
_CONDITION_FAILED = 2
_CHANCE_EXTREMES = (0.0, 1.0)

# From what is drawn and the arguments at one gain: an estimand for each point, or one for all.
_Estimands: TypeAlias = Callable[[Node, Arguments], list[Estimand]]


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
        settings = metric.keywords | settings
        metric = metric.func
    if not any(metric is known for known in _SIMULATED_METRICS):
        names = ", ".join(f"me.{known.__name__}" for known in _SIMULATED_METRICS)
        raise MEError(f"metric must be one of {names}; got {getattr(metric, '__name__', metric)!r}")
    count = arguments.whole("draws", draws, least=2)
    rng = arguments.generator(random_state)
    if count > MAX_SIMULATED_DRAWS:
        raise MEError(f"draws must be at most {MAX_SIMULATED_DRAWS:.0e}, got {count}")
    bound = inspect.signature(metric).bind(model, **settings)
    bound.apply_defaults()
    model_name, *_ = bound.arguments
    sweep = Sweep(bound.arguments, scaled=[model_name])
    return estimate(_estimands(metric, sweep), count, rng, round_down=metric is outage)


def _estimands(metric: Callable[..., Any], sweep: Sweep) -> Array:
    """An `Estimand` for each point of the result."""
    (model_name,) = sweep.scaled
    estimands = np.empty(sweep.shape, object)
    roots: dict[tuple[int, ...], Node] = {}  # gains that share their variables share one expression
    for points, given in sweep.calls():
        model = given[model_name]
        is_chance = metric is probability or (metric is outage and _is_outage_event(given))
        variables = (id(model), id(given.get("given")), id(given.get("interference")))
        if variables not in roots:
            if is_chance:
                root = _event_to_draw(model, given.get("given"))
            else:
                root = _snr_to_draw(model, given.get("interference"))
            check_untied(postorder(root))
            roots[variables] = root
        estimands_of = _chances if is_chance else _SIMULATED_METRICS[metric]
        estimands[points] = estimands_of(roots[variables], given)
    return estimands


def _is_outage_event(given: Arguments) -> bool:
    return is_event(given["Z"]) and all(given[name] is None for name in OUTAGE_SETTINGS)


def _event_to_draw(model: object, condition: object) -> Node:
    event = checked_event("model", model)._node
    if condition is None:
        return event
    holds = checked_event("given", condition)._node
    return Where((holds, event, Constant(value=_CONDITION_FAILED)))


def _snr_to_draw(model: object, interference: object) -> Node:
    snr = sinr(model, interference)
    # An SINR is a quotient, unless both parts come from one bivariate law: then it is one branch.
    if interference is not None and not snr._node.operands:
        raise MEError("Call outage itself: the marginals of a BivariateME cannot be drawn together")
    if not snr._node.positive:
        snr._check_plan()
    return snr._node


def _outages(root: Node, given: Arguments) -> list[Estimand]:
    def in_outage(level: float, z: Array) -> Array:
        return z <= level

    return [
        Estimand(root, functools.partial(in_outage, level), _CHANCE_EXTREMES)
        for level in outage_levels(given).flat
    ]


def _chances(root: Node, given: Arguments) -> list[Estimand]:
    def happened(values: Array) -> Array:
        if given.get("given") is not None:
            values = values[values != _CONDITION_FAILED]
        return np.asarray(values == 1)

    return [Estimand(root, happened, _CHANCE_EXTREMES)]


def _error_rates(root: Node, given: Arguments, *, per_bit: bool) -> list[Estimand]:
    gain = _gain_in(given)
    terms = error_terms(given["modulation"], per_bit=per_bit)
    worst = error_rate_at(terms, np.zeros(1)).item()
    return [Estimand(root, lambda z: error_rate_at(terms, gain * z), extremes=(0.0, worst))]


def _capacities(root: Node, given: Arguments) -> list[Estimand]:
    if given["power"] != "constant":
        raise MEError(
            f"Call ergodic_capacity itself: power={given['power']!r} needs the whole law, so "
            "only 'constant' is simulated"
        )
    gain = _gain_in(given)
    nats = arguments.nats_per(given["unit"])
    return [Estimand(root, lambda z: np.log1p(gain * z) / nats)]


def _gain_in(given: Arguments) -> float:
    """The gain that is still to be applied; 1 if the model is a function and holds it already."""
    return float(gain_of(given.get("gain_db", 0)))


_SIMULATED_METRICS: dict[Callable[..., Any], _Estimands] = {
    outage: _outages,
    probability: _chances,
    ber: functools.partial(_error_rates, per_bit=True),
    ser: functools.partial(_error_rates, per_bit=False),
    ergodic_capacity: _capacities,
}
