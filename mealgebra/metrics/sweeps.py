"""Lets any argument of a metric be a function of the linear gain, and guards the plain form.

A sweep is defined by its gains one by one. It is taken at once only if nothing but its channels
changes with the gain: as a plain sweep if they are multiples of one, or else as a `SweepTemplate`.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.variable import Variable, check_sweep
from mealgebra.arguments import Array, result
from mealgebra.errors import MEError
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.sharing import common_leaves
from mealgebra.integration.sweep_templates import SweepTemplate, Unlike
from mealgebra.metrics.inputs import LinearGains, gain_of

P = ParamSpec("P")
T = TypeVar("T")

_FEW = 4  # fewer gains are as quick one by one

Model: TypeAlias = Distribution | Callable[[float], Distribution]
EventModel: TypeAlias = Event | Callable[[float], Event]
Arguments: TypeAlias = dict[str, Any]

# A metric's way with a family: the whole result, with NaN where it cannot tell; or Unlike.
Together: TypeAlias = Callable[["Sweep"], Array]


class Sweep:
    """The arguments of one call, at each of its distinct gains.

    `scaled` names the arguments that the gain multiplies unless they are functions. The last axis
    of those in `vectors` does not run over the points of the result.

    Attributes
    ----------
    each
        The arguments at each distinct gain.
    rows
        For each point of the result, the place of its gain in `each`.
    """

    def __init__(
        self, given: Mapping[str, Any], scaled: Sequence[str], vectors: Sequence[str] = ()
    ) -> None:
        given = {name: list(x) if isinstance(x, Iterator) else x for name, x in given.items()}
        gains = gain_of(given.pop("gain_db", 0))
        _check_gains(given, scaled, gains)
        self._scaled, self._vectors = scaled, vectors
        self._plain = {name: given[name] for name in scaled if not callable(given[name])}
        # An empty sweep is still asked once, which checks its arguments.
        distinct = np.unique(gains) if gains.size else np.ones(1)
        self._gains = distinct.tolist()
        self.each = [
            {name: at_gain(value, gain, name in scaled) for name, value in given.items()}
            for gain in self._gains
        ]
        self.rows = np.asarray(np.searchsorted(distinct, gains))
        self._numbers = list(map(self._arrays_in, self.each))
        for numbers in self._numbers:
            shaped = {name: np.empty(self._shape(name, x)) for name, x in numbers.items()}
            self.rows = arguments.broadcast(**shaped, gain_db=self.rows)[-1]

    def _arrays_in(self, given: Arguments) -> dict[str, Array]:
        """The arguments that are arrays of numbers. What is no number is left to the metric."""
        found = {}
        for name, value in given.items():
            if name not in self._scaled:
                with contextlib.suppress(TypeError):
                    found[name] = arguments.number_array(name, value)
        return {name: array for name, array in found.items() if self._shape(name, array)}

    def _shape(self, name: str, array: Array) -> tuple[int, ...]:
        return array.shape[:-1] if name in self._vectors else array.shape

    def call(self, row: int) -> tuple[Array, Arguments]:
        """A mask of the points at one gain, and the arguments that ask for these points alone."""
        points, given = np.asarray(self.rows == row), dict(self.each[row])
        for name, array in self._numbers[row].items():
            vector = array.shape[-1:] if name in self._vectors else ()
            given[name] = np.broadcast_to(array, points.shape + vector)[points]
        if len(self._plain) == len(self._scaled):  # then one law serves all the gains
            given |= self._plain | {"gain_db": LinearGains(np.array(self._gains[row]))}
        return points, given

    def changing(self) -> set[str]:
        """The names of the arguments that are not one object at all gains."""
        first = self.each[0]
        return {name for name in first if any(own[name] is not first[name] for own in self.each)}

    def values(self, name: str) -> list[Any]:
        """One argument at each gain; None if it was not given."""
        return [own.get(name) for own in self.each]


def swept(
    *scaled: str, vectors: Sequence[str] = (), together: Together | None = None
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let any argument of a metric be a function of the gain. `Sweep` explains the names."""

    def decorate(metric: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(metric)

        @functools.wraps(metric)
        def sweeping(*args: P.args, **kwargs: P.kwargs) -> T:
            if not any(map(_needs_care, (*args, *kwargs.values()))):
                return metric(*args, **kwargs)
            given = signature.bind(*args, **kwargs).arguments
            decibels = given.get("gain_db", 0)
            if not any(map(callable, given.values())):
                _check_gains(given, scaled, gain_of(decibels))
                return metric(*args, **kwargs)

            sweep = Sweep(given, scaled, vectors)
            try:
                found = _at_once(metric, sweep, scaled, together)
            except Unlike:
                found = _one_by_one(metric, sweep)
            if hasattr(found, "gain_db"):  # a point of a curve says where it lies
                shown = np.broadcast_to(np.asarray(decibels, float), sweep.rows.shape)
                found = attrs.evolve(found, gain_db=result(shown.copy()))
            return cast(T, found)

        return sweeping

    return decorate


def at_gain(model: Any, gain: float, scaled: bool = True) -> Any:
    """What an argument is at one linear gain."""
    if callable(model):
        found = model(gain)
        if scaled and not isinstance(found, Variable | Iterable):
            got = arguments.describe(found)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        return found
    if scaled and isinstance(model, Variable) and not model._node.is_event:
        return Channel(Sum((model._node,), (exact_gain(gain),)))
    return model


def family_of(variables: Iterable[object]) -> SweepTemplate:
    """The models of a sweep, which are checked one by one if they are not plainly variables."""
    listed = list(variables)
    roots = [x._node for x in listed if isinstance(x, Variable)]
    if len(roots) < len(listed):
        raise Unlike
    return SweepTemplate(roots, lambda node: Variable(node)._law)


def _needs_care(value: object) -> bool:
    return not value._node.homogeneous if isinstance(value, Variable) else callable(value)


def _check_gains(given: Mapping[str, Any], scaled: Sequence[str], gains: Array) -> None:
    """Refuse a gain that has no plain meaning. An event beside a function just stays as it is."""
    has_function = any(map(callable, given.values()))
    for model in (given[name] for name in scaled):
        if isinstance(model, Variable) and not (has_function and model._node.is_event):
            check_sweep(model, gains)


def _at_once(
    metric: Callable[..., Any], sweep: Sweep, scaled: Sequence[str], together: Together | None
) -> Any:
    """The whole sweep by one law or by one template; or Unlike."""
    if len(sweep.each) < _FEW or len(scaled) != 1 or not sweep.rows.size:
        raise Unlike
    if (scales := _multiples(sweep, scaled[0])) is not None:
        return metric(**sweep.each[0], gain_db=LinearGains(scales[sweep.rows]))
    changing = (value for name in sweep.changing() for value in sweep.values(name))
    if together is None or not all(isinstance(value, Variable) for value in changing):
        raise Unlike
    try:
        values = together(sweep)
    except MEError:  # only the route of a single gain may refuse
        raise Unlike from None
    for row in np.unique(sweep.rows[np.isnan(values)]).tolist():
        points, given = sweep.call(row)
        values[points] = metric(**given)
    return values


def _multiples(sweep: Sweep, name: str) -> Array | None:
    """Each model as a multiple of the first, if the gain changes nothing else."""
    if sweep.changing() - {name}:
        return None
    models = sweep.values(name)
    scales = family_of(models).scales()
    others = [x for other, x in sweep.each[0].items() if other != name and isinstance(x, Variable)]
    # Multiples in law may still differ in the branches that they share with another argument.
    shared = any(common_leaves(model._node, x._node) for x in others for model in models)
    return None if shared else scales


def _one_by_one(metric: Callable[..., Any], sweep: Sweep) -> Any:
    """One call for each distinct gain."""
    answers, untrusted = [], np.zeros(sweep.rows.shape, bool)
    for points, given in map(sweep.call, range(len(sweep.each))):
        with trust.passed_on() as masks:
            answers.append(metric(**given))
        untrusted[points] = trust.untrusted_points(masks, (int(points.sum()),))
    trust.collect(untrusted)

    def gathered(parts: Iterable[Any]) -> Any:
        values = np.empty(sweep.rows.shape)
        for row, part in enumerate(parts):
            values[sweep.rows == row] = part
        return result(values)

    if attrs.has(kind := type(answers[0])):
        fields = zip(*(attrs.astuple(answer) for answer in answers), strict=True)
        return kind(*map(gathered, fields))
    return gathered(answers)
