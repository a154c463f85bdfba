"""The arguments of a metric at each gain of a sweep, where any may be a function of the gain."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.variable import Variable, check_sweep
from mealgebra.arguments import Array
from mealgebra.graph.gains import exact_gain
from mealgebra.graph.kinds.addition import Sum
from mealgebra.metrics.inputs import LinearGains, gain_of

Model: TypeAlias = Distribution | Callable[[float], Distribution]
EventModel: TypeAlias = Event | Callable[[float], Event]
Arguments: TypeAlias = dict[str, Any]


class CallAtGain(NamedTuple):
    """A mask of a result's points at one gain, and the arguments that ask for these alone."""

    points: Array
    arguments: Arguments


class Sweep:
    """The arguments of one call of a metric, at each of its distinct gains.

    `scaled` names the arguments that the gain multiplies unless they are functions. The last axis
    of those in `vectors` does not run over the points of the result.

    Attributes
    ----------
    at_gains
        The arguments at each distinct gain, from the lowest up. They have no `gain_db`.
    gain_index
        For each point of the result, the place of its gain in `at_gains`.
    """

    def __init__(
        self, given: Mapping[str, Any], scaled: Sequence[str], vectors: Sequence[str] = ()
    ) -> None:
        # An iterator would be used up at the first gain.
        given = {name: list(x) if isinstance(x, Iterator) else x for name, x in given.items()}
        gains = gain_of(given.pop("gain_db", 0))
        check_gains(given, scaled, gains)
        self.scaled = scaled
        self._given = given
        self._vectors = vectors
        # An empty sweep is still asked once, which checks its arguments.
        self._gains: list[float] = np.unique(gains).tolist() or [1.0]
        self.at_gains = list(map(self._arguments_at, self._gains))
        self._arrays = list(map(self._arrays_in, self.at_gains))

        self.gain_index = np.asarray(np.searchsorted(self._gains, gains))
        for arrays in self._arrays:
            stand_ins = {name: np.empty(self._point_shape(name, x)) for name, x in arrays.items()}
            *_, self.gain_index = arguments.broadcast(**stand_ins, gain_db=self.gain_index)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the result."""
        return self.gain_index.shape

    @property
    def first(self) -> Arguments:
        """The arguments at the lowest gain, which serve for those that do not change."""
        return self.at_gains[0]

    def values(self, name: str) -> list[Any]:
        """One argument at each gain; None if it was not given."""
        return [given.get(name) for given in self.at_gains]

    def changing(self) -> set[str]:
        """The names of the arguments that are not one object at all gains."""
        return {
            name
            for name, first in self.first.items()
            if any(given[name] is not first for given in self.at_gains)
        }

    def calls(self) -> Iterator[CallAtGain]:
        return map(self.call, range(len(self.at_gains)))

    def call(self, index: int) -> CallAtGain:
        points = np.asarray(self.gain_index == index)
        given = dict(self.at_gains[index])
        for name, array in self._arrays[index].items():
            vector_axis = array.shape[-1:] if name in self._vectors else ()
            given[name] = np.broadcast_to(array, self.shape + vector_axis)[points]
        models = {name: self._given[name] for name in self.scaled}
        if not any(map(callable, models.values())):
            # The metric can apply the gain itself, and then one law serves all the gains.
            given |= models | {"gain_db": LinearGains(np.array(self._gains[index]))}
        return CallAtGain(points, given)

    def _arguments_at(self, gain: float) -> Arguments:
        return {
            name: model_at_gain(value, gain) if name in self.scaled else value_at_gain(value, gain)
            for name, value in self._given.items()
        }

    def _arrays_in(self, given: Arguments) -> dict[str, Array]:
        """The arguments that run over points of the result."""
        found = {}
        for name, value in given.items():
            if name not in self.scaled:
                with contextlib.suppress(TypeError):  # what is no number is left to the metric
                    found[name] = arguments.number_array(name, value)
        return {name: array for name, array in found.items() if self._point_shape(name, array)}

    def _point_shape(self, name: str, array: Array) -> tuple[int, ...]:
        return array.shape[:-1] if name in self._vectors else array.shape


def value_at_gain(value: Any, gain: float) -> Any:
    """An argument that the gain does not multiply, at one linear gain."""
    return value(gain) if callable(value) else value


def model_at_gain(model: Any, gain: float) -> Any:
    """An argument that the gain multiplies unless it is a function, at one linear gain."""
    if callable(model):
        found = model(gain)
        if not isinstance(found, Variable | Iterable):
            got = arguments.describe(found)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        return found
    if isinstance(model, Variable) and not model._node.is_event:
        return Channel(Sum((model._node,), gains=(exact_gain(gain),)))
    return model


def check_gains(given: Mapping[str, Any], scaled: Sequence[str], gains: Array) -> None:
    """Refuse a gain that has no plain meaning. An event beside a function just stays as it is."""
    has_function = any(map(callable, given.values()))
    for name in scaled:
        model = given[name]
        if isinstance(model, Variable) and not (has_function and model._node.is_event):
            check_sweep(model, gains)
