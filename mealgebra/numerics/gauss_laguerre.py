"""The logarithm of a far tail, from that of the density, by Gauss and Laguerre's rule."""

from collections.abc import Callable

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.log_arithmetic import log_sum

_LAGUERRE_NODES = 12
_STEP_FOR_THE_FALL = 1e-6  # in ln z; the rate of fall only scales the nodes, so it may be rough


@np.errstate(all="ignore")
def log_tail(log_density: Callable[[Array], Array], z: Array, side: int) -> Array:
    """The log of the mass below z (side -1) or above it (side 1), for z far out in that tail.

    At a distance v further out in ln z, the density of ln z is exp(h(v)), and h falls at a nearly
    constant rate a. So the mass is ∫ e^-x · exp(x + h(x/a)) dx / a, whose second factor is smooth.
    """

    def height(distances: Array) -> Array:
        points = z[:, None] * np.exp(side * distances)
        return np.asarray(log_density(points.ravel()).reshape(points.shape) + np.log(points))

    nodes, weights = np.polynomial.laguerre.laggauss(_LAGUERRE_NODES)
    fall = -np.diff(height(np.array([0, _STEP_FOR_THE_FALL]))) / _STEP_FOR_THE_FALL
    return log_sum(height(nodes / fall) + nodes + np.log(weights / fall))
