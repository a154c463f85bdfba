"""The gain or the rate at which a monotone metric meets a target."""

import functools
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.arguments import Floats, Scalar, Values, result
from mealgebra.errors import MEError, silenced
from mealgebra.metrics.sweep_arguments import EventModel, Model
from mealgebra.metrics.target_search import Metric, SearchSide, TargetSearch, Unknown

_UNKNOWN_GAIN = Unknown(
    name="gain_db",
    from_decibels=np.asarray,
    down=(-10, -20, -40, -80, -160, -320, -640, -arguments.DB_LIMIT),
    up=(10, 20, 40, 80, 160, 320, 640, arguments.DB_LIMIT),
    safe=SearchSide.UP,
)
# Upwards the steps are short, since the SNR that a rate needs grows exponentially with it.
_UNKNOWN_RATE = Unknown(
    name="rate",
    from_decibels=lambda x: 10 ** (x / 10),
    down=(-5, -10, -20, -40, -80, -160, -320, -640, -1280),
    up=(5, 10, 15, 20, 25, 30, 100, 300),
    safe=SearchSide.DOWN,
)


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
    """The `gain_db`, within ±1000, at which `metric(model, **settings)` equals `target`.

    The metric may rise or fall; one that is seen to do both is refused. For one that takes no
    channel, such as `mimo_capacity`, the model is None. Where a mass makes the metric jump over
    the target, it warns, and gives the gain just above the jump.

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
    return _solve(metric, model, target, settings, _UNKNOWN_GAIN)


@overload
def achievable_rate(metric: Metric, Z: Model | None, target: Scalar, **settings: Any) -> Any: ...
@overload
def achievable_rate(
    metric: Metric, Z: Model | None, target: ArrayLike, **settings: Any
) -> Floats: ...
def achievable_rate(metric: Metric, Z: Model | None, target: ArrayLike, **settings: Any) -> Values:
    """The `rate`, from 1e-128 to 1e30, at which `metric(Z, **settings)` equals `target`.

    Where a mass makes the metric jump over the target, it warns, and gives the rate just below.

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
    return _solve(metric, Z, target, settings, _UNKNOWN_RATE)


def _solve(
    metric: Metric, model: object, target: ArrayLike, settings: dict[str, Any], unknown: Unknown
) -> Values:
    if not callable(metric):
        got = arguments.describe(metric)
        raise TypeError(f"metric must be a function such as me.outage, got {got}")
    if unknown.name in settings:
        raise MEError(f"Leave out {unknown.name}: it is what is being solved for")
    targets = arguments.checked("target", target, lambda x: (x > 0) & (x < np.inf), "positive")
    models = [] if model is None else [model]
    call = functools.partial(metric, *models, **settings)
    # Only the check at the roots may warn, as the trials go far beyond what the user asked about.
    with silenced(), trust.collected(), np.errstate(all="ignore"):
        search = TargetSearch(call, getattr(metric, "__name__", "the metric"), unknown, targets)
        roots = search.roots()
    return result(unknown.from_decibels(search.checked(roots)))
