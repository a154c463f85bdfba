"""The probability that independent ME variables, with a constant 1 beside them, lie in a cone.

A cone with rays v adds |det V| · (⊗p) · E · Π(-M)⁻¹ · (⊗r), where M = ⊕ vi·Qi. The product is over
the rays with no constant part. E integrates exp(Σ t·M) over the t of the other rays that make the
constant 1: the corner of the exponential of a block-bidiagonal matrix. Nothing is subtracted.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.kronecker import kron
from mealgebra.numerics.linear import occupancy
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.cones import generator_along
from mealgebra.triples.triple import Triple

_WholeRay = tuple[int, ...]  # a coordinate for each variable, and last for the constant

# The series for E takes about as many terms as the fastest rate. Past this, squaring is cheaper.
_FASTEST_RATE_FOR_A_SERIES = 400
# A normal tail is below rounding so many deviations past its mean. Poisson's is longer, by some
# terms that dwindle as a power of a rate below 1, and by a few that are always taken.
_DEVIATIONS_TO_ROUNDING = 9
_TERMS_FOR_THE_SKEW = 12
_SKEW_POWER_OF_A_SMALL_RATE = 0.3
_TERMS_AT_NO_RATE = 2


class ConeMeasure:
    """The probabilities of cones in the space of these variables."""

    def __init__(self, parts: Sequence[Triple]) -> None:
        self._parts = parts
        self._p = kron(*(part.p for part in parts))
        self._r = kron(*(part.r for part in parts))
        self._generator = memoised(functools.partial(_unit_generator, parts))

    def total(self, cones: Iterable[tuple[Sequence[_WholeRay], int | Fraction]]) -> float:
        """The probability of cones, each given by its rays and |det V|."""
        return max(math.fsum(self._probability(rays, volume) for rays, volume in cones), 0)

    def _probability(self, rays: Sequence[_WholeRay], volume: int | Fraction) -> float:
        column = self._r
        with_constant = []
        for ray in rays:
            if ray[-1] == 0:
                column = occupancy(self._generator(ray), column)
            else:
                with_constant.append(self._generator(ray))
        row = self._times_corner(np.array(with_constant))
        # The whole numbers may be past the range of doubles.
        unit_volume = Fraction(volume, math.prod(map(_unit_of, rays)))
        return float(unit_volume * Fraction(float(row @ column)))

    def _times_corner(self, blocks: Array) -> Array:
        """p·E, for the matrix with these blocks on its diagonal and identities above them."""
        rate = -blocks.diagonal(axis1=1, axis2=2).min()
        if rate > _FASTEST_RATE_FOR_A_SERIES or any(part.signed for part in self._parts):
            return self._times_corner_by_squaring(blocks)
        return self._times_corner_by_series(blocks, rate)

    def _times_corner_by_squaring(self, blocks: Array) -> Array:
        count, size, _ = blocks.shape
        matrix = scipy.linalg.block_diag(*blocks) + np.eye(count * size, k=size)
        start = np.zeros(count * size)
        start[:size] = self._p
        (state,) = Flow(start, matrix).states(np.ones(1))
        return np.asarray(state[-size:])

    def _times_corner_by_series(self, blocks: Array, rate: float) -> Array:
        """exp(A) = e^-rate · Σ (A + rate·I)^k / k!, in which every term is positive."""
        count, size, _ = blocks.shape
        shifted = blocks + rate * np.eye(size)
        term = np.zeros((count, 1, size))  # a row vector for each block
        term[0] = self._p * math.exp(-rate)
        total = term[-1].copy()
        longest_path = count + sum(part.order for part in self._parts)
        for k in range(1, _terms_needed(longest_path, rate) + 1):
            following = term @ shifted
            following[1:] += term[:-1]
            term = following / k
            total += term[-1]
        return np.asarray(total.ravel())


def _terms_needed(longest_path: int, rate: float) -> int:
    """Every entry has begun after the longest path. From there its terms fall like Poisson's."""
    normal_tail = _DEVIATIONS_TO_ROUNDING * math.sqrt(rate)
    skew = _TERMS_FOR_THE_SKEW * min(rate, 1) ** _SKEW_POWER_OF_A_SMALL_RATE
    return int(longest_path + rate + normal_tail + skew) + _TERMS_AT_NO_RATE


def _unit_of(ray: _WholeRay) -> int:
    """A ray is scaled to a constant part of 1, or if it has none, to a largest coordinate of 1."""
    return ray[-1] or max(ray)


def _unit_generator(parts: Sequence[Triple], ray: _WholeRay) -> Array:
    unit = _unit_of(ray)
    return generator_along([coordinate / unit for coordinate in ray[:-1]], parts)
