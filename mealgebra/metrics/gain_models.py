"""A user's function of the gain, read as one expression in the gain where that is possible."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

from mealgebra.algebra.variable import Variable
from mealgebra.arguments import describe
from mealgebra.asymptotics import gain_functions
from mealgebra.asymptotics.cancellation import highest_sound_gain
from mealgebra.asymptotics.gain_functions import GainForm
from mealgebra.asymptotics.power_fits import Irregular
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.graph.kinds.product import Product
from mealgebra.graph.nodes import Node
from mealgebra.graph.sharing import check_untied
from mealgebra.graph.walks import postorder
from mealgebra.numerics.caching import cached

# A function is first tried at these gains in turn, as it may be valid only at high ones.
_FIRST_TRIED_GAINS = (1.0, 1e6, 1e24)


class GainModel:
    """A function of the gain that returns a channel or an event. `sample` is one such model."""

    def __init__(self, function: Callable[[float], Any]) -> None:
        self._function = function
        self.sample = self._first_valid()
        self.is_event = self.sample._node.is_event

    def at(self, gain: float) -> Variable:
        model = self._function(gain)
        if not isinstance(model, Variable):
            got = describe(model)
            raise TypeError(f"a function of the gain must return a channel or an event, got {got}")
        check_true_onset(model)
        return model

    @property
    def limit(self) -> Node | None:
        """The one expression in the gain that the models tend to, if there is one."""
        return self._form.root if self._form and self._form.is_limit else None

    @property
    def sketch(self) -> Node | None:
        """Failing that, one whose numbers have the slopes that are seen at the highest gains."""
        return self._form.root if self._form and not self._form.is_limit else None

    @cached
    def highest_gain(self) -> float:
        """The gain up to which the function's own arithmetic keeps its digits."""
        if self._form_at_all_gains and self._form_at_all_gains.is_exact:
            return math.inf
        return highest_sound_gain(self._root_at)

    @cached
    def _form(self) -> GainForm | None:
        if self.highest_gain == math.inf:
            return self._form_at_all_gains
        return self._form_up_to(self.highest_gain)

    @cached
    def _form_at_all_gains(self) -> GainForm | None:
        return self._form_up_to(math.inf)

    def _form_up_to(self, highest_gain: float) -> GainForm | None:
        try:
            return gain_functions.in_the_gain(self._root_at, highest_gain)
        except Irregular:
            return None

    def _root_at(self, gain: float) -> Node:
        return self.at(gain)._node

    def _first_valid(self) -> Variable:
        """The model at some gain. One that is wrong at each is refused as at the last."""
        *earlier, last = _FIRST_TRIED_GAINS
        for gain in earlier:
            with contextlib.suppress(*gain_functions.OUT_OF_RANGE):
                return valid_model(self.at(gain))
        return valid_model(self.at(last))


def valid_model(model: Variable) -> Variable:
    """The model, unless it can be negative, divides by zero or holds both marginals of a pair."""
    nodes = postorder(model._node)
    check_untied(nodes)
    may_divide_by_zero = any(isinstance(x, Product) and not x.positive for x in nodes)
    if model._node.subtracts or may_divide_by_zero:
        with contextlib.suppress(LimitError):  # an order needs no route
            model._check_law()
    return model


def check_true_onset(model: Variable) -> None:
    """Refuse a model whose cdf at zero is only that of an approximation."""
    record = model.approximation
    if record and not record.true_onset:
        raise AccuracyError(
            "Take the true law, as in from_distribution(law), or for the approximation's own slope "
            f"write from_triple(*Z.lower()): Z only approximates {record.source}, and its slope at "
            "zero is not the true diversity order"
        )
