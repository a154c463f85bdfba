"""The probability that independent ME variables, with a constant 1 beside them, lie in a cone.

A cone with rays v adds |det V| · (⊗p) · Π(-M)⁻¹ · E · (⊗r), where M = ⊕ vi·Qi. The product is over
the rays with no constant part. E integrates exp(Σ t·M) over the t of the other rays that make the
constant 1: the corner of the exponential of a block-bidiagonal matrix. Nothing is subtracted.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.kronecker import kron, kron_sum
from mealgebra.numerics.linear import occupancy
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.triple import Triple

_Ray = tuple[int, ...]
_MOST_STEPS = 400


class ConeMeasure:
    def __init__(self, parts: Sequence[Triple]) -> None:
        self._parts, self._generators = parts, dict[_Ray, Array]()
        self._p, self._r = kron(*(part.p for part in parts)), kron(*(part.r for part in parts))

    def total(self, cones: Iterable[tuple[Sequence[_Ray], int | Fraction]]) -> float:
        """The probability of cones, each given by its rays, the constant last, and |det V|."""
        return max(math.fsum(self._of(rays, volume) for rays, volume in cones), 0)

    def _of(self, rays: Sequence[_Ray], volume: int | Fraction) -> float:
        column = self._r
        for ray in rays:
            if not ray[-1]:
                column = occupancy(self._generator(ray), column)
        weight = Fraction(volume, math.prod(ray[-1] or max(ray) for ray in rays))
        row = self._through(np.array([self._generator(ray) for ray in rays if ray[-1]]))
        return float(weight * Fraction(float(row @ column)))

    def _generator(self, ray: _Ray) -> Array:
        if ray not in self._generators:
            unit = ray[-1] or max(ray)
            self._generators[ray] = kron_sum(
                [x / unit * part.Q for x, part in zip(ray, self._parts, strict=False)]
            )
        return self._generators[ray]

    def _through(self, blocks: Array) -> Array:
        """p times the corner block."""
        count, size, _ = blocks.shape
        rate = -np.einsum("kii->ki", blocks).min()
        if rate > _MOST_STEPS or any(part.signed for part in self._parts):
            matrix = scipy.linalg.block_diag(*blocks) + np.eye(count * size, k=size)
            return np.asarray(
                Flow(np.pad(self._p, (0, (count - 1) * size)), matrix).states(np.ones(1))[0, -size:]
            )
        # With the fastest rate taken out, every term of the series is positive.
        shifted, term = blocks + rate * np.eye(size), np.zeros((count, 1, size))
        term[0, 0] = self._p * math.exp(-rate)
        total, longest = term[-1, 0].copy(), count + sum(part.order for part in self._parts)
        for k in range(1, int(longest + rate + 9 * math.sqrt(rate) + 12 * min(rate, 1) ** 0.3) + 3):
            following = term @ shifted
            following[1:] += term[:-1]
            term = following / k
            total += term[-1, 0]
        return np.asarray(total)
