"""Rebuilds a user's triple with signs, where it would otherwise lose digits."""

import math

import numpy as np
import scipy

from mealgebra.arguments import Array, Precision
from mealgebra.errors import AccuracyError, AccuracyWarning, warn
from mealgebra.numerics.linear import eigenvalues
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER, Matrices, exact_polynomials, rounded
from mealgebra.triples.realisation import realise

_ADVICE = "give the transform as a product, with from_factors"
_LEAST_KEPT = 1e-10  # of the terms that sum to the density's first derivative at zero


def conditioned(p: Array, Q: Array, r: Array, precision: Precision) -> Matrices:
    """The same function, with structural zeros and as little cancellation as can be found."""
    flat, cancelled, kept = _vanishing_derivatives(p, Q, r, precision.allowance(1e-12))
    z = search_grid(eigenvalues(Q), most=2000)
    chosen, (relative, absolute) = (p, Q, r), _instability((p, Q, r), z)
    if (cancelled or relative > 1e-9) and len(p) <= MAX_POLYNOMIAL_ORDER:
        numerator, denominator = exact_polynomials(p, Q, r)
        rebuilt = realise(rounded(numerator[flat - len(p) :]), rounded(denominator))
        after = _instability(rebuilt, z)
        if after[1] <= max(absolute, 1e-13) and (cancelled or after[0] < relative):
            chosen, absolute, cancelled, kept = rebuilt, after[1], False, 1.0
    if not absolute < 1e-4:
        raise AccuracyError(
            f"{_ADVICE.capitalize()}: this triple's entries cancel too much to be evaluated"
        )
    harm = ""
    if cancelled:
        harm = "lower tail is unreliable"
    elif kept < _LEAST_KEPT:
        harm = f"lower tail is only good to about {1e-15 / kept:.0e} relative"
    elif absolute > 1e-11:
        harm = f"density is only good to {absolute:.0e}"
    if harm:
        warn(f"this triple's entries cancel, so its {harm}; {_ADVICE}", AccuracyWarning)
    return chosen


def search_grid(poles: Array, *, most: int) -> Array:
    """Points that follow every decay and every oscillation, with up to `most` for each pole."""
    last = (600 + 2 * len(poles)) / -poles.real.max()
    grids = [np.geomspace(1e-6 / abs(poles).max(), last, most // 8)]
    turning = np.unique(poles[poles.imag > 0])
    for pole in turning[np.argsort(turning.real / turning.imag)[:-9:-1]]:
        end = (40 + len(poles)) / -pole.real
        grid = np.linspace(0, end, min(most, math.ceil(4 * end * pole.imag) + 2))
        # The harmonics of one decay all fit on the grid of the fastest.
        if not any(g[-1] > 0.99 * end and g[1] < 1.01 * grid[1] for g in grids[1:]):
            grids.append(grid)
    return np.unique(np.concatenate([[0.0], *grids]))


@np.errstate(all="ignore")
def density_with_noise(matrices: Matrices, z: Array) -> tuple[Array, Array, Array]:
    """The density on a grid, its size nearby, and how much other roundings change it nearby."""
    p, Q, r = matrices
    values, again = (Flow(p, Q * k).observe(z / k, r[:, None])[0] for k in (1, math.sqrt(2)))
    size, noise = np.nan_to_num(abs(np.array([values, values - again])), nan=np.inf)
    return values, *scipy.ndimage.maximum_filter1d([size, noise], 25)


def _instability(matrices: Matrices, z: Array) -> tuple[float, float]:
    """The worst noise relative to the density nearby, and relative to its peak."""
    _, size, noise = density_with_noise(matrices, z)
    if not noise.max() < np.inf:
        return np.inf, np.inf
    return float((noise / (size + 1e-280)).max()), float(noise.max() / size.max())


def _vanishing_derivatives(p: Array, Q: Array, r: Array, noise: float) -> tuple[int, bool, float]:
    """How many derivatives vanish at zero, and whether any does so only by cancellation.

    Last comes the share of its terms that is left in the first derivative that does not.
    """
    row, bound, cancelled, flat = p, abs(p), False, 0
    while flat < len(p) - 1 and abs(row @ r) <= noise * (bound @ abs(r)):
        cancelled = cancelled or bool(bound @ abs(r))
        row, bound, flat = row @ Q, bound @ abs(Q), flat + 1
        scale = bound.max()
        row, bound = row / scale, bound / scale
    return flat, cancelled, max(float(abs(row @ r) / (bound @ abs(r) or 1)), 1e-15)
