"""Fits Chebyshev panels to the logarithm of something positive, by halving them.

Each round samples the open panels. A panel is closed by the first of these that holds:

1. It lies wholly below the floor. It is then only held to be that low, by a constant.
2. Its last Chebyshev terms are within the tolerance, or nearly so and halving no longer helps.
3. It is too narrow to halve. It then holds a jump, and takes the constant of its highest value.
4. The positive thing may have zeros, and is itself a polynomial there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.numerics.chebyshev_panels import (
    CENTRE_NODE,
    CHEBYSHEV_NODES,
    Function,
    Panels,
    interpolation_errors,
    panels_through,
)
from mealgebra.numerics.tolerances import EPSILON

_MAX_FITTED_PANELS = 3000
_NARROWEST_FITTED_PANEL = 1e-13  # of 1 + |u|; the nodes of a narrower one run together
_MOST_ROUNDING_ALLOWED = 1e-9  # without a cap, a jump would pass as the rounding of a steep slope
# An error is taken for the function's noise if it is within so many times the tolerance, and the
# last halving lowered it by less than this factor.
_NOISE_OVER_TOLERANCE = 100
_LEAST_GAIN_OF_A_HALVING = 3
# In nats below the floor: where values are cut off, and where a panel that is below it is put.
_CUT_OFF_DEPTH = 60
_BURIED_DEPTH = 30
# Plain values have an absolute error. That does around a zero, but not along a tail, so each half
# of the panel must reach this share of its peak.
_LEAST_PEAK_OF_A_HALF = 0.05

# Takes the nodes and the values, a column for each panel, and gives the error that each may have.
Tolerance = Callable[[Array, Array], Array]


class _FittedPanels(NamedTuple):
    """Panels run along the last axis. The other fields are as `panels_through` takes them."""

    low: Array
    high: Array
    values: Array
    errors: Array
    levels: Array

    def only(self, chosen: Array) -> "_FittedPanels":
        return _FittedPanels(*(field[..., chosen] for field in self))


@np.errstate(all="ignore")
def fit_panels(
    function: Function,
    edges: Array,
    tolerance: Tolerance,
    *,
    floor: float = -np.inf,
    zeros: bool = False,
) -> Panels:
    """With `zeros`, the exponential of the function may touch zero."""
    low, high = edges[:-1], edges[1:]
    parent_errors = np.full(len(low), np.inf)
    closed: list[_FittedPanels] = []
    while len(low):
        u = low + (high - low) / 2 * (1 + CHEBYSHEV_NODES[:, None])
        values = np.fmax(function(u.ravel()).reshape(u.shape), floor - _CUT_OFF_DEPTH)
        allowed = tolerance(u, values) + _rounding(u, values)
        errors = interpolation_errors(values)
        stalled = errors > parent_errors / _LEAST_GAIN_OF_A_HALVING
        resolved = (errors <= allowed) | (stalled & (errors < _NOISE_OVER_TOLERANCE * allowed))

        top = values.max(axis=0)
        buried = top < floor
        jumps = ~resolved & (high - low < _NARROWEST_FITTED_PANEL * (1 + abs(low)))
        values[:, jumps] = top[jumps]
        values[:, buried] = floor - _BURIED_DEPTH

        levels = np.full(len(low), np.nan)
        if zeros:
            plain = np.exp(values - top)
            chosen = ~(resolved | buried | jumps) & _fits_around_a_zero(plain, allowed)
            values[:, chosen] = plain[:, chosen]
            levels[chosen] = top[chosen]
            resolved |= chosen

        done = resolved | buried | jumps
        fitted = _FittedPanels(low, high, values, np.where(resolved, errors, 0), levels)
        closed.append(fitted.only(done))
        low, high = _halves(low[~done], high[~done])
        parent_errors = np.tile(errors[~done], 2)
        _check_count(len(low) + sum(len(part.low) for part in closed))
    return _joined(closed, floor)


def _rounding(u: Array, values: Array) -> Array:
    """The rounding of each panel's values, and what that of its nodes adds through the slope."""
    here, following = CENTRE_NODE, CENTRE_NODE + 1
    slope = abs((values[following] - values[here]) / (u[following] - u[here]))
    rounding = 2 * EPSILON * (abs(values).max(axis=0) + slope * (1 + abs(u[0])))
    return np.asarray(np.fmin(rounding, _MOST_ROUNDING_ALLOWED))


def _fits_around_a_zero(plain: Array, allowed: Array) -> Array:
    lower_peak = np.minimum(plain[:CENTRE_NODE].max(axis=0), plain[CENTRE_NODE:].max(axis=0))
    resolved = interpolation_errors(plain) <= allowed
    return np.asarray(resolved & (lower_peak > _LEAST_PEAK_OF_A_HALF))


def _halves(low: Array, high: Array) -> tuple[Array, Array]:
    middle = (low + high) / 2
    return np.concatenate([low, middle]), np.concatenate([middle, high])


def _check_count(panels: int) -> None:
    if panels > _MAX_FITTED_PANELS:
        raise AccuracyError(
            "Estimate it with me.simulate, or use a smoother law: this one could not be tabulated "
            f"in {_MAX_FITTED_PANELS} panels, as its density is noisy or has too many kinks"
        )


def _joined(parts: list[_FittedPanels], floor: float) -> Panels:
    panels = _FittedPanels(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
    order = panels.low.argsort()
    # An outer panel that lies below the floor is constant, and a line from it would never fall.
    above = np.flatnonzero(panels.values.max(axis=0)[order] >= floor)
    if len(above):
        order = order[above[0] : above[-1] + 1]
    panels = panels.only(order)
    edges = np.append(panels.low, panels.high[-1])
    return panels_through(edges, panels.values, panels.errors, panels.levels)
