"""Well-conditioned triples for a ratio of polynomials.

A companion matrix with repeated or crowded roots loses digits as its order grows. A chain of
first- and second-order sections does not, and with real poles it often has no negative entry.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.triples.polynomials import Exact, Matrices, companion, divide, integers

_SAFE_COMPANION = 4


def realise(numerator: Array, denominator: Array) -> Matrices:
    """A triple for a strictly proper ratio."""
    poles = _stable_poles(denominator / denominator[0])
    if poles is None or (len(denominator) <= _SAFE_COMPANION + 1 and np.iscomplex(poles).any()):
        return balanced(*companion(numerator, denominator))
    return sections([Fraction(x) / Fraction(denominator[0]) for x in numerator], poles)


def sections(numerator: Exact, poles: Sequence[complex]) -> Matrices:
    """numerator / Π (s - pole) as one chain, slowest first. A conjugate pair is listed once.

    If any acyclic phase-type triple has these poles, this one has no negative entry.
    """
    ordered = sorted(poles, key=abs)
    factors = [
        [Fraction(1), Fraction(-2 * pole.real), Fraction(abs(pole)) ** 2]
        if pole.imag
        else [Fraction(1), Fraction(-pole.real)]
        for pole in ordered
    ]
    order = sum(len(factor) - 1 for factor in factors)
    flows, p = np.zeros((order, order + 1)), np.zeros(order)
    reach, noise, k = math.prod(factor[-1] for factor in factors), [abs(x) for x in numerator], 0
    # Entering at a section brings in the factors of the sections before it: Newton's basis.
    for pole, factor in zip(ordered, factors, strict=True):
        numerator, remainder = divide(numerator, factor)
        noise, bound = divide(noise, [factor[0], *(-x for x in factor[1:])])
        # A weight that is negative only by the rounding of the coefficients is zero.
        p[k] = 0 if -bound[-1] / 10**15 < remainder[-1] < 0 else remainder[-1] / reach
        speed = abs(pole)
        if pole.imag:
            p[k + 1] = remainder[0] * Fraction(speed) / reach
            flows[k : k + 2, k : k + 3] = [[0, speed, 0], [-speed, 2 * pole.real, speed]]
        else:
            flows[k, k : k + 2] = -speed, speed
        reach, k = reach / factor[-1], k + len(factor) - 1
    return p, flows[:, :-1].copy(), flows[:, -1].copy()


def balanced(p: Array, Q: Array, r: Array) -> Matrices:
    """The same function with states rescaled, exactly, so that Q is no larger than it must be."""
    with np.errstate(invalid="ignore"):
        Q, (scale, _) = scipy.linalg.matrix_balance(Q, permute=False, separate=True)
    scale = np.ldexp(scale, -np.frexp(abs(p * scale).max())[1] + 1)
    return p * scale, Q, r / scale


def _stable_poles(monic: Array) -> list[complex] | None:
    """The roots on or above the real axis, if they are stable and give the coefficients back."""
    roots = np.roots(monic).astype(complex)
    sizes = np.maximum(abs(roots), 1e-300)
    gaps = abs(roots[:, None] - roots) / np.maximum.outer(sizes, sizes)
    # Rounding scatters a repeated root into a ring, whose centre is still accurate.
    for radius in (np.inf, 0.5, 0.2, 0.1, 0.03, 1e-2, 1e-3, 1e-5, 1e-7, 0):
        count, ring_of = scipy.sparse.csgraph.connected_components(gaps <= radius)
        rings = [roots[ring_of == i] for i in range(count)]
        poles = [
            x for ring in rings if ring.imag.max() >= 0 for x in [_centre(monic, ring)] * len(ring)
        ]
        if _reproduces(poles, monic, 1e-15 * len(monic)):
            return poles
    # Crowded roots are each inaccurate, but as they stand their errors cancel.
    poles = roots[roots.imag >= 0].tolist()
    return poles if _reproduces(poles, monic, 1e-12) else None


def _reproduces(poles: list[complex], monic: Array, tolerance: float) -> bool:
    rebuilt = np.ones(1)
    for x in poles:
        rebuilt = np.convolve(rebuilt, [1, -2 * x.real, abs(x) ** 2] if x.imag else [1, -x.real])
    stable = len(rebuilt) == len(monic) and all(pole.real < 0 for pole in poles)
    return stable and np.allclose(rebuilt, monic, rtol=tolerance, atol=0)


def _centre(monic: Array, ring: Array) -> complex:
    """The centre of a ring of m roots, which is a simple root of the derivative of order m - 1."""
    exact = integers(monic)[0].tolist()
    for _ in range(len(ring) - 1):
        exact = [x * (len(exact) - 1 - k) for k, x in enumerate(exact[:-1])]
    root = complex(ring.mean() if ring.imag.min() > 0 else ring.real.mean())
    for _ in range(2):
        # Horner's rule in whole numbers gives the value a + bi and the slope c + di exactly.
        (x, y), unit = integers(np.array([root.real, root.imag]))
        a = b = c = d = 0
        for k, coefficient in enumerate(exact):
            c, d = c * x - d * y + a * unit, c * y + d * x + b * unit
            a, b = a * x - b * y + (coefficient << k * (unit.bit_length() - 1)), a * y + b * x
        size = max(map(abs, (a, b, c, d))) or 1
        value, slope = complex(a / size, b / size), complex(c / size, d / size)
        if abs(value) < abs(slope * root):
            root -= value / slope
    return root
