"""The mean of a user's own function of a variable."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra.arguments import Array, number_array
from mealgebra.errors import MEError
from mealgebra.laws.law import Law

# The nodes of panels this wide in log z are under 0.09 dB apart, so no wider window is missed.
_PANEL = 0.3
_NAME = "the result of func"


def expectation(
    law: Law,
    function: Callable[[Array], Array],
    gain: float,
    bounds: tuple[float, float],
    points: Array,
    *,
    conditional: bool,
) -> Array:
    """E[function(g·Z)] between bounds on g·Z. The function's last axis runs over its points."""
    lower, upper = (max(bound, 0) / gain for bound in bounds)
    first, last = law.landmarks[[0, -1]]
    breaks = np.r_[np.exp(np.arange(first, last, _PANEL)), points[points > 0] / gain]
    total = law.integral(lambda z, pdf: function(gain * z) * pdf, lower, upper, breaks=breaks)
    mass = law.integral(lambda z, pdf: pdf, lower, upper) if conditional else 1
    if not mass > 1e-280:
        raise MEError(
            "the range from lb={:g} to ub={:g} has no probability; widen it".format(*bounds)
        )
    return total / mass


@np.errstate(all="ignore")
def vectorised(func: Callable[[Any], Any], samples: Array) -> Callable[[Array], Array]:
    """`func` on a flat array, with the points on the last axis, however it was written.

    Each way to call it with many points is tried on the `samples`, against one point at a time.
    """

    def numbers(values: Any) -> Array:
        array = np.asarray(values)
        return array.astype(float) if array.dtype.kind == "b" else number_array(_NAME, values)

    def singly(z: Array) -> Array:
        found = [func(point) for point in z]
        return np.moveaxis(numbers(found), 0, -1) if found else np.zeros((*shape, 0))

    try:
        expected = singly(samples)
    except (TypeError, IndexError, AttributeError):  # it takes only arrays, or is at fault
        whole = numbers(func(samples))
        axis = 0 if whole.shape[:1] == samples.shape else -1
        return lambda z: np.moveaxis(numbers(func(z)), axis, -1)
    shape = expected.shape[:-1]
    ways: list[Callable[[Array], Array]] = [
        lambda z: numbers(func(z)),
        lambda z: np.moveaxis(numbers(func(z.reshape(-1, *[1] * len(shape)))), 0, -1),
    ]
    for way in ways:
        try:
            # Two lengths, as one may match the function's own shape by accident.
            if all(_same(way(samples[:n]), expected[..., :n]) for n in (None, -1)):
                return way
        except (TypeError, ValueError, IndexError):
            continue
    return singly


def _same(a: Array, b: Array) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
