"""Reads a triple's state over time, by the cheaper of a dense and a sparse method."""

import math

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.caching import cached
from mealgebra.numerics.linear import is_upper_triangular, occupancy
from mealgebra.numerics.poisson import poisson_reach
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.numerics.tolerances import LOG_RANGE
from mealgebra.numerics.uniformisation import JumpChain

_ALWAYS_DENSE_ORDER = 200  # up to here, the dense method is too quick to weigh the two
_MAX_UNIFORMISED_JUMPS = 500_000  # each adds a rounding error, and together they stay below 1e-10
_DEVIATIONS_IN_THE_HORIZON = 40  # a normal density has underflowed there

# Rough costs; only their ratios matter.
_NANOSECONDS_A_JUMP = 6000  # the overhead of one sparse product
_NANOSECONDS_A_SPARSE_ENTRY = 2
_NANOSECONDS_A_POISSON_TERM = 100
_DENSE_OPERATIONS_A_NANOSECOND = 60
_PRODUCTS_FOR_THE_FIRST_RUNG = 14


def absorbing(Q: Array, r: Array) -> Array:
    """Q with one more state, which collects what leaves through r."""
    generator = np.zeros((len(r) + 1, len(r) + 1))
    generator[:-1, :-1] = Q
    generator[:-1, -1] = r
    return generator


class Observer:
    """Evaluates [p 0] exp(z [[Q, r], [0, 0]]) outputs, with one row for each output."""

    def __init__(self, p: Array, Q: Array, r: Array, outputs: Array, *, signed: bool) -> None:
        self._start = np.append(p, 0)
        self._Q = Q
        self._r = r
        self._outputs = outputs
        self._signed = signed

    def __call__(self, z: Array) -> Array:
        may_be_sparse = len(self._r) > _ALWAYS_DENSE_ORDER and not self._signed
        if may_be_sparse and self._sparse_is_cheaper(z):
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
        """Roughly where the survival function underflows: past a normal bulk, and a slow tail."""
        longest_mean = occupancy(self._Q, np.ones(len(self._r))).max()
        slowest = -1 / self._Q.diagonal().max() if is_upper_triangular(self._Q) else longest_mean
        deviation = math.sqrt(longest_mean * slowest)
        return float(longest_mean + _DEVIATIONS_IN_THE_HORIZON * deviation + LOG_RANGE * slowest)

    @cached
    def _nonzero_entries(self) -> int:
        return int(np.count_nonzero(self._Q))

    def _sparse_is_cheaper(self, z: Array) -> bool:
        fastest_rate = -self._Q.diagonal().min()
        jumps = fastest_rate * min(z.max(initial=0), self._horizon)
        if jumps >= _MAX_UNIFORMISED_JUMPS:
            return False
        reach = poisson_reach(jumps)
        one_jump = _NANOSECONDS_A_JUMP + _NANOSECONDS_A_SPARSE_ENTRY * self._nonzero_entries
        sparse = (jumps + reach) * one_jump + _NANOSECONDS_A_POISSON_TERM * len(z) * reach

        order, rungs = len(self._r), math.log2(jumps + 2)
        for_the_ladder = 2 * order**3 * (rungs + _PRODUCTS_FOR_THE_FIRST_RUNG)
        for_the_points = len(z) * order**2 * rungs
        dense = (for_the_ladder + for_the_points) / _DENSE_OPERATIONS_A_NANOSECOND
        return bool(sparse < dense)
