"""Lets a metric take a model as a function of the linear gain, and guards the plain form."""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from mealgebra import arguments, trust
from mealgebra.arguments import Array, result
from mealgebra.channel import Channel
from mealgebra.distribution import Distribution
from mealgebra.evaluation.families import Family, Unlike
from mealgebra.event import Event
from mealgebra.graph.nodes import Sum, exact_gain
from mealgebra.graph.sharing import common_leaves
from mealgebra.metrics.inputs import gain_of
from mealgebra.variable import Variable, check_sweep

P = ParamSpec("P")
T = TypeVar("T")

_FEW = 4  # fewer gains are as quick one by one

Model: TypeAlias = Distribution | Callable[[float], Distribution]
EventModel: TypeAlias = Event | Callable[[float], Event]


# Takes the models and all arguments at the distinct gains, and the number of each point's gain.
# It gives the whole result, with NaN where it cannot tell, or raises Unlike.
Together: TypeAlias = Callable[[Family, list[dict[str, Any]], Array], Array]


def swept(
    *scaled: str, together: Together | None = None
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`scaled` names the arguments that `gain_db` scales. Any argument may be a function of it."""

    def decorate(metric: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(metric)

        @functools.wraps(metric)
        def sweeping(*args: P.args, **kwargs: P.kwargs) -> T:
            if not any(map(_needs_care, (*args, *kwargs.values()))):
                return metric(*args, **kwargs)
            given = signature.bind(*args, **kwargs).arguments
            decibels = given.pop("gain_db", 0)
            gains, again = gain_of(decibels), cast(Callable[..., T], metric)
            for name in scaled:
                if isinstance(given[name], Variable):
                    check_sweep(given[name], gains)
            if not any(map(callable, given.values())):
                return metric(*args, **kwargs)

            distinct, place = np.unique(gains if gains.size else 1.0, return_inverse=True)
            place = place.reshape(gains.shape) if gains.size else gains.astype(int)
            each = [
                {x: at_gain(value, gain, x in scaled) for x, value in given.items()}
                for gain in distinct.tolist()
            ]
            try:
                found = _at_once(scaled, place, each, again, together)
            except Unlike:
                found = _one_by_one(place, each, again)
            if hasattr(found, "gain_db"):  # a point of a curve says where it lies
                shown = np.broadcast_to(np.asarray(decibels, float), np.shape(found.gain_db))
                found = attrs.evolve(found, gain_db=result(shown.copy()))
            return cast(T, found)

        return sweeping

    return decorate


def at_gain(model: Any, gain: float, scaled: bool = True) -> Any:
    """What an argument is at one linear gain."""
    if callable(model):
        found = model(gain)
        if not isinstance(found, Variable | Iterable):
            got = arguments.describe(found)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        return found
    if scaled and gain != 1 and isinstance(model, Variable):
        return Channel(Sum((model._node,), (exact_gain(gain),)))
    return model


def _needs_care(value: object) -> bool:
    return not value._node.homogeneous if isinstance(value, Variable) else callable(value)


def family_of(variables: Iterable[object]) -> Family:
    """The models of a sweep, which are checked one by one if they are not plainly variables."""
    listed = list(variables)
    roots = [x._node for x in listed if isinstance(x, Variable)]
    if len(roots) < len(listed):
        raise Unlike
    return Family(roots, lambda node: Variable(node)._law)


def _at_once(
    scaled: Sequence[str],
    place: Array,
    each: list[dict[str, Any]],
    metric: Callable[..., Any],
    together: Together | None,
) -> Any:
    """A plain sweep if the models are multiples of one, or else the metric's way with a family."""
    if len(each) < _FEW or not scaled:
        raise Unlike
    models = [own[scaled[0]] for own in each]
    family, others = family_of(models), {x: v for x, v in each[0].items() if x != scaled[0]}
    steady = all(own[x] is value for own in each for x, value in others.items())
    beside = [value._node for value in others.values() if isinstance(value, Variable)]
    apart = not any(common_leaves(model._node, node) for node in beside for model in models)
    if steady and apart and not family.root.is_event and (scales := family.scales()) is not None:
        return metric(**each[0], gain_db=10 * np.log10(scales)[place])
    if not together:
        raise Unlike
    values = together(family, each, place)
    rows = np.broadcast_to(place, values.shape)
    for row in np.unique(rows[np.isnan(values)]):
        values = np.where(rows == row, metric(**each[row]), values)
    return values


def _one_by_one(place: Array, each: list[dict[str, Any]], metric: Callable[..., Any]) -> Any:
    """One call for each distinct gain, whose results broadcast with the gains."""
    results, masks = [], []
    for given in each:
        with trust.passed_on() as own:
            results.append(metric(**given))
        masks.append(own)

    def gathered(values: list[Any]) -> Any:
        stacked = np.array(values)
        inner = np.arange(stacked[0].size).reshape(stacked.shape[1:])
        rows, columns = arguments.broadcast(gain_db=place, **{"the other arguments": inner})
        return stacked.reshape(len(stacked), -1)[rows, columns]

    if attrs.has(type(results[0])):
        fields = attrs.fields_dict(type(results[0]))
        found = type(results[0])(
            *(result(gathered([getattr(x, name) for x in results])) for name in fields)
        )
        shape = np.shape(getattr(results[0], next(iter(fields))))
    else:
        found, shape = result(gathered(results)), np.shape(results[0])
    if any(masks):
        trust.collect(gathered([trust.untrusted_points(own, shape) for own in masks]))
    return found
