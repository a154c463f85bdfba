"""Metrics by simulation, for checks and for models that are too large for any exact route."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Seed
from mealgebra.errors import MEError
from mealgebra.metrics.estimands import SIMULATED_METRICS, estimands_of
from mealgebra.metrics.sweep_arguments import EventModel, Model
from mealgebra.sampling.estimates import Estimate, estimate
from mealgebra.sampling.splitting.tail_estimates import estimate_by_splitting

MAX_SIMULATED_DRAWS = 10**10
# Deeper than this, a million draws are spread over so many levels that the error passes a quarter.
DEEPEST_DOWN_TO, SHALLOWEST_DOWN_TO = 1e-30, 0.1


def simulate(
    metric: Callable[..., Any],
    model: Model | EventModel | Callable[[Any], Any] | None = None,
    *,
    draws: int = 10**6,
    random_state: Seed = None,
    down_to: float | None = None,
    **settings: Any,
) -> Estimate:
    """A metric from draws of the branches, with its standard error.

    It takes `outage`, `probability`, `ber`, `ser`, `ergodic_capacity`, `block_error_rate`,
    `secrecy_outage` and `expect`, the last as in `simulate(Z.expect, func)`.

    Further keywords are the metric's own. All points of a sweep share their draws. Error rates
    average the exact rate at each drawn SNR. The error allows for rare events that were not seen:
    it is never much below the range of the metric over `draws`.

    With `down_to` it sees far into the tails, by multilevel splitting. A million draws then give
    errors of about 10 % at 1e-9. It warns if it did not get down as far as it was asked.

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
    down_to
        The least probability that is to be seen, from 1e-30 to 0.1.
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
    >>> Z = me.Rayleigh() ** 2
    >>> deep = me.simulate(me.outage, Z, threshold=1e-5, down_to=1e-12, random_state=1)
    >>> abs(deep.value - 5e-11) < 3 * deep.error < 2e-11
    True
    """
    if isinstance(metric, functools.partial):
        settings = metric.keywords | settings
        metric = metric.func
    first_arguments: list[object] = [model]
    if inspect.ismethod(metric):
        first_arguments = [metric.__self__] if model is None else [metric.__self__, model]
        metric = metric.__func__
    if not any(metric is known for known in SIMULATED_METRICS):
        names = ", ".join(
            "Z.expect" if known is Distribution.expect else f"me.{known.__name__}"
            for known in SIMULATED_METRICS
        )
        raise MEError(f"metric must be one of {names}; got {getattr(metric, '__name__', metric)!r}")
    count = arguments.whole("draws", draws, least=2)
    rng = arguments.generator(random_state)
    if count > MAX_SIMULATED_DRAWS:
        raise MEError(f"draws must be at most {MAX_SIMULATED_DRAWS:.0e}, got {count}")
    depth = None if down_to is None else _checked_depth(down_to)
    bound = inspect.signature(metric).bind(*first_arguments, **settings)
    bound.apply_defaults()
    estimands = estimands_of(metric, bound.arguments)
    if depth is None:
        return estimate(estimands, count, rng)
    return estimate_by_splitting(estimands, count, depth, rng)


def _checked_depth(down_to: float) -> float:
    depth = arguments.real("down_to", down_to)
    if not DEEPEST_DOWN_TO <= depth <= SHALLOWEST_DOWN_TO:
        raise MEError(
            f"down_to is a probability, such as 1e-12, and must be from {DEEPEST_DOWN_TO:g} to "
            f"{SHALLOWEST_DOWN_TO:g}; got {down_to}"
        )
    return depth
