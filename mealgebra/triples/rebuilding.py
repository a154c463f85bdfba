"""Rebuilds a user's triple with signs, where it would otherwise lose digits.

1. Count the derivatives of the density that vanish at zero, and see whether any does so only
   because its terms cancel. The lower tail would then be all rounding.
2. Measure the noise of the density on a grid.
3. If either is bad, form the exact polynomials of the transform, drop the numerator's terms that
   should be zero, and realise them anew. Keep that triple if it is the better one.
4. Warn of what harm is left, or refuse.
"""

import math
from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array, Precision
from mealgebra.errors import AccuracyError, AccuracyWarning, warn
from mealgebra.numerics.linear import eigenvalues
from mealgebra.numerics.tolerances import FEW_ROUNDINGS, LEAST_ACCURATE_VALUE
from mealgebra.triples.density_samples import sampled_density, search_grid
from mealgebra.triples.polynomials import MAX_POLYNOMIAL_ORDER, Matrices, exact_polynomials, rounded
from mealgebra.triples.realisation import realise

_PRODUCT_ADVICE = "give the transform as a product, with from_factors"
_NOISE_POINTS_FOR_A_POLE = 2000

# Of a derivative at zero, as shares of the sizes of its terms.
_VANISHED_DERIVATIVE = 1e-12  # one that is smaller is meant to be zero
_ROUNDING_OF_A_DERIVATIVE = FEW_ROUNDINGS
_LEAST_SURVIVING_SHARE = 1e-10  # with less, the lower tail has five digits at most, and warns

_LOCAL_NOISE_TO_REBUILD = 1e-9  # of the density nearby; the accuracy that the lower tail promises
# Noise as a share of the density's peak.
_HARMLESS_PEAK_NOISE = 1e-13
_PEAK_NOISE_TO_WARN = 1e-11
_PEAK_NOISE_TO_REFUSE = 1e-4


class _FlatStart(NamedTuple):
    """How a density leaves zero."""

    vanishing: int  # how many of its derivatives do, the value among them
    by_cancellation: bool  # whether any of those has terms that are not zero
    surviving_share: float  # of the first that does not vanish, against the sizes of its terms


class _DensityNoise(NamedTuple):
    local: float  # the worst, relative to the density nearby
    of_peak: float


def conditioned(p: Array, Q: Array, r: Array, precision: Precision) -> Matrices:
    """The same function, with structural zeros and as little cancellation as can be found."""
    start = _flat_start(p, Q, r, precision.allowance(_VANISHED_DERIVATIVE))
    z = search_grid(eigenvalues(Q), most=_NOISE_POINTS_FOR_A_POLE)
    noise = _noise(p, Q, r, z)
    worth_trying = start.by_cancellation or noise.local > _LOCAL_NOISE_TO_REBUILD
    if worth_trying and len(p) <= MAX_POLYNOMIAL_ORDER:
        numerator, denominator = exact_polynomials(p, Q, r)
        terms = len(p) - start.vanishing
        rebuilt = realise(rounded(numerator[-terms:]), rounded(denominator))
        new_noise = _noise(*rebuilt, z)
        no_worse = new_noise.of_peak <= max(noise.of_peak, _HARMLESS_PEAK_NOISE)
        if no_worse and (start.by_cancellation or new_noise.local < noise.local):
            structural = _FlatStart(start.vanishing, by_cancellation=False, surviving_share=1.0)
            _report_harm(structural, new_noise)
            return rebuilt
    _report_harm(start, noise)
    return p, Q, r


def _report_harm(start: _FlatStart, noise: _DensityNoise) -> None:
    if not noise.of_peak < _PEAK_NOISE_TO_REFUSE:  # NaN is refused too
        raise AccuracyError(
            f"{_PRODUCT_ADVICE.capitalize()}: this triple's entries cancel too much to be evaluated"
        )
    if start.by_cancellation:
        harm = "lower tail is unreliable"
    elif start.surviving_share < _LEAST_SURVIVING_SHARE:
        error = _ROUNDING_OF_A_DERIVATIVE / max(start.surviving_share, _ROUNDING_OF_A_DERIVATIVE)
        harm = f"lower tail is only good to about {error:.0e} relative"
    elif noise.of_peak > _PEAK_NOISE_TO_WARN:
        harm = f"density is only good to {noise.of_peak:.0e}"
    else:
        return
    warn(f"this triple's entries cancel, so its {harm}; {_PRODUCT_ADVICE}", AccuracyWarning)


def _noise(p: Array, Q: Array, r: Array, z: Array) -> _DensityNoise:
    _, size, noise = sampled_density(p, Q, r, z)
    if not np.isfinite(noise).all():
        return _DensityNoise(local=math.inf, of_peak=math.inf)
    local = (noise / (size + LEAST_ACCURATE_VALUE)).max()
    return _DensityNoise(local=float(local), of_peak=float(noise.max() / size.max()))


def _flat_start(p: Array, Q: Array, r: Array, tolerance: float) -> _FlatStart:
    """Derivative k is p Q^k r, and the sizes of its terms sum to |p| |Q|^k |r|."""
    row, row_sizes = p, abs(p)
    vanishing = 0
    by_cancellation = False
    while True:
        derivative, terms = abs(row @ r), row_sizes @ abs(r)
        if derivative > tolerance * terms or vanishing == len(p) - 1:
            share = float(derivative / terms) if terms > 0 else 0.0
            return _FlatStart(vanishing, by_cancellation, share)
        vanishing += 1
        if terms > 0:
            by_cancellation = True
        row, row_sizes = row @ Q, row_sizes @ abs(Q)
        scale = row_sizes.max()  # only their ratio matters, and both could overflow
        row, row_sizes = row / scale, row_sizes / scale
