"""Scalar quantisers of least mean square error."""

from typing import overload

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in, triple_in
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import LimitError
from mealgebra.signals.lloyd import LloydMax

MAX_QUANTISER_LEVELS = 1024  # the work of the search on a grid grows as their square


@attrs.frozen(eq=False)
class Quantiser:
    """Values between neighbouring `thresholds` become the `levels`, with mean square error `mse`.

    There is one threshold fewer than levels. Call the quantiser to apply it.
    """

    thresholds: Array
    levels: Array
    mse: float

    @overload
    def __call__(self, z: Scalar) -> float: ...
    @overload
    def __call__(self, z: ArrayLike) -> Floats: ...
    def __call__(self, z: ArrayLike) -> Values:
        values = arguments.number_array("z", z)
        nearest = self.levels[np.searchsorted(self.thresholds, values)]
        return result(np.where(np.isnan(values), np.nan, nearest))


@trusted(lambda quantiser: quantiser.mse)
def lloyd_max(Z: Distribution, levels: int) -> Quantiser:
    """The quantiser whose levels are centroids and whose thresholds lie halfway between them.

    A density with several peaks has several such quantisers, so the search starts from the best
    one on a fine grid.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    levels
        The number of levels.

    Raises
    ------
    NotMatrixExponentialError
        If Z has no triple.

    Examples
    --------
    >>> me.lloyd_max(me.Rayleigh(), 2).levels.round(4)
    array([0.5936, 2.5936])
    """
    count = arguments.whole("levels", levels)
    if count > MAX_QUANTISER_LEVELS:
        raise LimitError(
            f"Use panter_dite for more: levels must be at most {MAX_QUANTISER_LEVELS}, got {count}"
        )
    triple = triple_in("Z", Z, "The quantiser")
    method = LloydMax(triple)
    thresholds = method.thresholds(count)
    masses, centroids = method.cells(thresholds)
    variance_of_levels = masses @ (centroids - triple.mean) ** 2
    return Quantiser(thresholds, levels=centroids, mse=float(triple.variance - variance_of_levels))


@overload
def panter_dite(Z: Distribution, levels: Scalar) -> float: ...
@overload
def panter_dite(Z: Distribution, levels: ArrayLike) -> Floats: ...
@trusted()
def panter_dite(Z: Distribution, levels: ArrayLike) -> Values:
    """The estimate (∫ pdf^(1/3))³ / (12·levels²) of the least mean square error.

    It is a limit for many levels, and too high for few.

    Parameters
    ----------
    Z
        A channel or an `ME`.
    levels
        The number of levels.

    Raises
    ------
    MEError
        If an argument is out of range.

    Examples
    --------
    >>> round(me.panter_dite(me.Rayleigh(), 16) * 16**2, 9)
    2.25
    """
    wanted = "a whole number of at least 1"
    count = arguments.checked("levels", levels, lambda n: (n >= 1) & (n == np.floor(n)), wanted)
    integral = law_in("Z", Z).integral(lambda z, density: np.cbrt(density))
    return result(integral**3 / 12 / count**2)
