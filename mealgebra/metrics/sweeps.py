"""Lets any argument of a metric be a function of the linear gain, and guards the plain form.

A sweep is defined by its gains one by one. If nothing but its channels changes with the gain, there
are two quicker ways, and each raises `Unlike` where it does not apply.

1. If the channels are multiples of one, it is a plain sweep of that one.
2. If they differ only in their numbers, a `SweepTemplate` takes all at once. A metric that can use
   one passes its way to do so as `by_template`.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from mealgebra.algebra import trust
from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array, Values, result
from mealgebra.errors import MEError
from mealgebra.graph.sharing import common_leaves
from mealgebra.integration.sweep_templates import SweepTemplate
from mealgebra.integration.varying_numbers import Unlike
from mealgebra.metrics.inputs import LinearGains, gain_of
from mealgebra.metrics.sweep_arguments import Sweep, check_gains

P = ParamSpec("P")
T = TypeVar("T")

_FEWEST_GAINS_AT_ONCE = 4  # fewer are as quick one by one

# It gives the whole result, with NaN where the template cannot vouch for a value.
ByTemplate: TypeAlias = Callable[[Sweep], Array]


def swept(
    *scaled: str, vectors: Sequence[str] = (), by_template: ByTemplate | None = None
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let any argument of a metric be a function of the gain. `Sweep` explains the names."""

    def decorate(metric: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(metric)

        @functools.wraps(metric)
        def sweeping(*args: P.args, **kwargs: P.kwargs) -> T:
            if all(map(_is_plain, (*args, *kwargs.values()))):
                return metric(*args, **kwargs)
            given = signature.bind(*args, **kwargs).arguments
            gain_db = given.get("gain_db", 0)
            if not any(map(callable, given.values())):
                check_gains(given, scaled, gain_of(gain_db))
                return metric(*args, **kwargs)

            sweep = Sweep(given, scaled, vectors)
            try:
                found = _at_once(metric, sweep, by_template)
            except Unlike:
                found = _one_by_one(metric, sweep)
            if hasattr(found, "gain_db"):  # a point of a curve says where it lies
                decibels = np.broadcast_to(np.asarray(gain_db, float), sweep.shape)
                found = attrs.evolve(found, gain_db=result(decibels.copy()))
            return cast(T, found)

        return sweeping

    return decorate


def template_of(models: Iterable[object]) -> SweepTemplate:
    """One template for the models of a sweep."""
    roots = []
    for model in models:
        if not isinstance(model, Variable):  # the metric will take it or refuse it, gain by gain
            raise Unlike
        roots.append(model._node)
    return SweepTemplate(roots, lambda node: Variable(node)._law)


def _is_plain(value: object) -> bool:
    """Whether an argument is no function, and no model on which a gain could be misread."""
    if isinstance(value, Variable):
        return value._node.homogeneous
    return not callable(value)


def _at_once(metric: Callable[..., Any], sweep: Sweep, by_template: ByTemplate | None) -> Any:
    is_empty = not sweep.gain_index.size
    if is_empty or len(sweep.at_gains) < _FEWEST_GAINS_AT_ONCE or len(sweep.scaled) != 1:
        raise Unlike
    multiples = _multiples_of_the_first(sweep)
    if multiples is not None:
        return metric(**sweep.first, gain_db=LinearGains(multiples[sweep.gain_index]))

    changing = (value for name in sweep.changing() for value in sweep.values(name))
    if by_template is None or not all(isinstance(value, Variable) for value in changing):
        raise Unlike
    try:
        values = by_template(sweep)
    except MEError:  # only the route of a single gain may refuse
        raise Unlike from None
    for index in np.unique(sweep.gain_index[np.isnan(values)]).tolist():
        points, given = sweep.call(index)
        values[points] = metric(**given)
    return values


def _multiples_of_the_first(sweep: Sweep) -> Array | None:
    """Each model over the first, if that is a number and the gain changes nothing else."""
    (name,) = sweep.scaled
    if sweep.changing() - {name}:
        return None
    models = sweep.values(name)
    multiples = template_of(models).scales()
    # Multiples in law may still differ in the branches that they share with another argument.
    others = [x for other, x in sweep.first.items() if other != name and isinstance(x, Variable)]
    if any(common_leaves(model._node, other._node) for other in others for model in models):
        return None
    return multiples


def _one_by_one(metric: Callable[..., Any], sweep: Sweep) -> Any:
    """One call for each distinct gain."""
    answers = []
    untrusted = np.zeros(sweep.shape, bool)
    for points, given in sweep.calls():
        with trust.passed_on() as masks:
            answers.append(metric(**given))
        untrusted[points] = trust.untrusted_points(masks, (int(np.count_nonzero(points)),))
    trust.collect(untrusted)

    kind = type(answers[0])
    if not attrs.has(kind):
        return _gathered(answers, sweep)
    # A record, such as a RatePoint, is gathered field by field.
    fields = zip(*map(attrs.astuple, answers), strict=True)
    return kind(*(_gathered(field, sweep) for field in fields))


def _gathered(answers: Iterable[Any], sweep: Sweep) -> Values:
    """The answer for each distinct gain, put at that gain's points of the result."""
    values = np.empty(sweep.shape)
    for index, answer in enumerate(answers):
        values[sweep.gain_index == index] = answer
    return result(values)
