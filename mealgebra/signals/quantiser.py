"""Scalar quantisers of least mean square error."""

from typing import overload

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.trust import trusted
from mealgebra.algebra.variable import law_in, triple_in
from mealgebra.arguments import Array, Floats, Scalar, Values, result
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.rows import PDF
from mealgebra.numerics.linear import occupancy
from mealgebra.triples.observer import Observer
from mealgebra.triples.triple import Triple

MAX_LEVELS = 1024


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
    if count > MAX_LEVELS:
        raise LimitError(
            f"Use panter_dite for more: levels must be at most {MAX_LEVELS}, got {count}"
        )
    cells = _Cells(triple := triple_in("Z", Z, "The quantiser"))
    with np.errstate(all="ignore"):
        thresholds = (
            _settle(cells, _best_on_grid(triple, cells, count)) if count > 1 else np.ones(0)
        )
    mass, centroids = cells(thresholds)
    return Quantiser(
        thresholds, centroids, float(triple.variance - mass @ (centroids - triple.mean) ** 2)
    )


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
    return result(law_in("Z", Z).integral(lambda z, density: np.cbrt(density)) ** 3 / 12 / count**2)


class _Cells:
    """Masses and centroids in closed form: ∫ z pdf from t onwards is t·sf(t) + p exp(tQ)(-Q)⁻¹c."""

    def __init__(self, triple: Triple) -> None:
        outputs = np.zeros((triple.order + 1, 2))
        outputs[:-1, 0], outputs[:-1, 1] = triple.c, occupancy(triple.Q, triple.c)
        self._observer = Observer(triple.p, triple.Q, triple.r, outputs, signed=triple.signed)
        self.triple = triple

    def tails(self, edges: Array) -> Array:
        """The mass and the first moment beyond each edge."""
        mass, excess = self._observer(edges)
        return np.array([mass, edges * mass + excess])

    def __call__(self, thresholds: Array) -> tuple[Array, Array]:
        mass, moment = -np.diff(self.tails(np.r_[0, thresholds]), append=0)
        return mass, moment / mass


def _best_on_grid(triple: Triple, cells: _Cells, count: int) -> Array:
    """Dynamic programming over thresholds on a grid whose density follows pdf^(1/3)."""
    marks = triple.landmarks
    z = np.exp(np.linspace(marks[:-1], marks[1:], 400, endpoint=False).T.ravel())
    spread = scipy.integrate.cumulative_trapezoid(np.cbrt(triple.curve(PDF, z)), z, initial=0)
    fineness = max(6, 1500 // count)
    size = fineness * count
    grid = np.r_[0, np.interp(np.arange(1, size) / size * spread[-1], spread, z)]
    mass, moment = np.pad(cells.tails(grid), ((0, 0), (0, 1)))
    ends = np.arange(size + 1)[:, None]
    starts = np.maximum(ends - np.arange(1, min(size, 6 * fineness) + 1), 0)
    weight = mass[starts] - mass[ends]
    # The error is E[Z²] less the sum of these over the cells.
    worth = np.where(weight > 0, (moment[starts] - moment[ends]) ** 2 / weight, -np.inf)
    best, choices = np.where(ends[:, 0] == 0, 0, -np.inf), []
    for _ in range(count):
        totals = best[starts] + worth
        best = totals.max(1)
        choices.append(starts[ends[:, 0], totals.argmax(1)])
    cuts = [size]
    for choice in choices[:0:-1]:
        cuts.append(choice[cuts[-1]])
    return np.asarray(grid[cuts[:0:-1]])


def _settle(cells: _Cells, thresholds: Array) -> Array:
    """Lloyd's iteration, sped up by Newton's method wherever that lowers the error too."""

    def worth(trial: Array) -> float:
        if not (np.diff(trial, prepend=0) > 0).all():
            return -np.inf
        mass, centroids = cells(trial)
        return float(mass @ centroids**2)

    for _ in range(2000):
        mass, centroids = cells(thresholds)
        drift = (centroids[:-1] + centroids[1:]) / 2 - thresholds
        rounding = 1e-15 * cells.triple.mean / np.minimum(mass[:-1], mass[1:]).clip(1e-6)
        if (abs(drift) < 1e-11 * np.diff(centroids) + rounding).all():
            return thresholds
        density = cells.triple.curve(PDF, thresholds)
        below = density * (thresholds - centroids[:-1]) / mass[:-1] / 2
        above = density * (centroids[1:] - thresholds) / mass[1:] / 2
        newton = scipy.linalg.solve_banded((1, 1), [-below, 1 - below - above, -above], drift)
        trials = [thresholds + share * newton for share in (1, 0.3, 0.1, -0.1)]
        lloyd = worth(thresholds + drift) * (1 - 1e-15)
        thresholds = next((t for t in trials if worth(t) >= lloyd), thresholds + drift)
    raise AccuracyError("Try fewer levels, or panter_dite: the quantiser did not settle")
