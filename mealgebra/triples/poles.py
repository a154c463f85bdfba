"""The roots of a denominator, with repeated ones found as such.

Rounding scatters a root of multiplicity m into a ring, of radius about the m-th root of the
rounding. The centre of the ring is still accurate. So:

1. Join the roots that lie within some distance of each other into rings, the widest distance first.
2. Replace each ring by its centre, repeated.
3. Take the first such list that gives the coefficients back.
"""

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import FEW_ROUNDINGS, TINY
from mealgebra.triples.polynomials import integers

# The distances tried in step 1, relative to the larger of two roots.
_RING_GAPS = (np.inf, 0.5, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-5, 1e-7, 0)
# What each factor may add to the relative error of a coefficient.
_ROUNDING_OF_A_FACTOR = FEW_ROUNDINGS
_CROWDED_ROOTS_RTOL = 1e-12  # for the coefficients, if no rings give them back to rounding
_CENTRE_REFINEMENTS = 2  # Newton's steps; the mean of a ring is already close


def stable_poles(monic: Array) -> list[complex] | None:
    """The roots on or above the real axis, if they are stable and give the coefficients back."""
    roots = np.roots(monic).astype(complex)
    sizes = np.maximum(abs(roots), TINY)
    gaps = abs(roots[:, None] - roots) / np.maximum.outer(sizes, sizes)
    for widest in _RING_GAPS:
        count, ring_of = scipy.sparse.csgraph.connected_components(gaps <= widest)
        poles: list[complex] = []
        for ring in (roots[ring_of == i] for i in range(count)):
            if ring.imag.max() >= 0:
                poles += [_centre(monic, ring)] * len(ring)
        if _reproduces(poles, monic, rtol=_ROUNDING_OF_A_FACTOR * len(monic)):
            return poles
    # Crowded roots are each inaccurate, but as they stand their errors cancel.
    poles = roots[roots.imag >= 0].tolist()
    return poles if _reproduces(poles, monic, rtol=_CROWDED_ROOTS_RTOL) else None


def _reproduces(poles: list[complex], monic: Array, *, rtol: float) -> bool:
    if not all(pole.real < 0 for pole in poles):
        return False
    rebuilt = np.ones(1)
    for pole in poles:
        factor = [1, -2 * pole.real, abs(pole) ** 2] if pole.imag else [1, -pole.real]
        rebuilt = np.convolve(rebuilt, factor)
    return len(rebuilt) == len(monic) and np.allclose(rebuilt, monic, rtol=rtol, atol=0)


def _centre(monic: Array, ring: Array) -> complex:
    """The centre of a ring of m roots, which is a simple root of the derivative of order m - 1.

    It is complex, and has no bracket, so Newton's steps are taken here and not in `numerics.roots`.
    """
    whole, _ = integers(monic)
    derivative = whole.tolist()
    for _ in range(len(ring) - 1):
        degree = len(derivative) - 1
        derivative = [x * (degree - k) for k, x in enumerate(derivative[:-1])]
    above_the_axis = ring.imag.min() > 0
    root = complex(ring.mean() if above_the_axis else ring.real.mean())
    for _ in range(_CENTRE_REFINEMENTS):
        value, slope = _value_and_slope(derivative, root)
        if abs(value) < abs(slope * root):  # a step longer than the root is no refinement
            root -= value / slope
    return root


def _value_and_slope(coefficients: list[int], point: complex) -> tuple[complex, complex]:
    """Those of a polynomial, up to a common factor, and with no rounding until the end.

    The point is (x + yi)/unit. Horner's rule keeps the value a + bi and the slope c + di in whole
    numbers, as each step multiplies both by the unit.
    """
    (x, y), unit = integers(np.array([point.real, point.imag]))
    bits_of_unit = unit.bit_length() - 1
    a = b = c = d = 0
    for k, coefficient in enumerate(coefficients):
        c, d = c * x - d * y + a * unit, c * y + d * x + b * unit
        a, b = a * x - b * y + (coefficient << (k * bits_of_unit)), a * y + b * x
    size = max(abs(a), abs(b), abs(c), abs(d), 1)
    return complex(a / size, b / size), complex(c / size, d / size)
