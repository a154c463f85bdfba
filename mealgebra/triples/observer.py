"""Reads a triple's state over time, by the cheaper of a dense and a sparse method."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.caching import cached
from mealgebra.numerics.linear import is_upper_triangular, occupancy
from mealgebra.numerics.poisson import poisson_reach
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.numerics.uniformisation import JumpChain

_ALWAYS_DENSE = 200
_MAX_JUMPS = 500_000  # each adds a rounding error, and together they must stay below 1e-10


def absorbing(Q: Array, r: Array) -> Array:
    """Q with one more state, which collects what leaves through r."""
    generator = np.zeros((len(r) + 1, len(r) + 1))
    generator[:-1, :-1], generator[:-1, -1] = Q, r
    return generator


class Observer:
    """Evaluates [p 0] exp(z [[Q, r], [0, 0]]) outputs, with one row for each output."""

    def __init__(self, p: Array, Q: Array, r: Array, outputs: Array, *, signed: bool) -> None:
        self._start = np.append(p, 0)
        self._Q, self._r, self._signed = Q, r, signed
        self._outputs = outputs

    def __call__(self, z: Array) -> Array:
        if len(self._r) > _ALWAYS_DENSE and not self._signed and self._sparse_is_cheaper(z):
            return self._sparse.observe(z)
        return self._dense.observe(z, self._outputs)

    @cached
    def _dense(self) -> Flow:
        conserved = 0 if self._signed else len(self._start)
        return Flow(self._start, absorbing(self._Q, self._r), conserved=conserved)

    @cached
    def _sparse(self) -> JumpChain:
        return JumpChain(self._start, absorbing(self._Q, self._r), self._outputs)

    @cached
    def _horizon(self) -> float:
        """Roughly where the survival function underflows."""
        longest = occupancy(self._Q, np.ones(len(self._r))).max()
        slowest = -1 / self._Q.diagonal().max() if is_upper_triangular(self._Q) else longest
        return float(longest + 40 * math.sqrt(longest * slowest) + 700 * slowest)

    @cached
    def _entries(self) -> int:
        return int(np.count_nonzero(self._Q))

    def _sparse_is_cheaper(self, z: Array) -> bool:
        order = len(self._r)
        jumps = -self._Q.diagonal().min() * min(z.max(initial=0), self._horizon)
        reach = poisson_reach(jumps)
        rungs = math.log2(jumps + 2)
        # Rough costs in nanoseconds; only their ratio matters.
        sparse = (jumps + reach) * (6000 + 2 * self._entries) + 100 * len(z) * reach
        dense = (2 * order * (rungs + 14) + len(z) * rungs) * order**2 / 60
        return bool(jumps < _MAX_JUMPS and sparse < dense)
