"""Solves x (sI - Q) = b for many s at once."""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.numerics.linear import diagonal_blocks, is_upper_triangular


class _Block(NamedTuple):
    states: list[int]
    sources: list[int] | slice  # the earlier states that feed this block
    inflow: Array


class Resolvent:
    """Substitutes block by block. For a phase-type Q and s ≥ 0 it never subtracts.

    `exit_rates` is r for a phase-type triple, and None for one with signs.
    """

    def __init__(self, Q: Array, exit_rates: Array | None) -> None:
        self._Q, self._exit_rates = Q, exit_rates
        self._blocks = []
        feeds: list[list[int]] = [[] for _ in Q]
        for source, target in np.argwhere(Q).tolist():
            if source != target:
                feeds[target].append(source)
        groups = (
            [[i] for i in range(len(Q))]
            if is_upper_triangular(Q)
            else [x.tolist() for x in diagonal_blocks(Q)]
        )
        for states in groups:
            found = (
                sorted({x for i in states for x in feeds[i]} - set(states))
                if states[1:]
                else feeds[states[0]]
            )
            adjacent = found and found[-1] - found[0] + 1 == len(found)
            sources = slice(found[0], found[-1] + 1) if adjacent else found  # which copies nothing
            inflow = Q[sources][:, states].T if states[1:] else Q[sources, states[0]][None]
            self._blocks.append(_Block(states, sources, inflow))
        widest = max(map(len, groups))
        self.batch = max(1, min(8192, 2**22 // (len(Q) + widest**2)))

    def __call__(self, b: Array, s: Array) -> Array:
        """One row for each state and one column for each s."""
        x = np.empty((len(b), len(s)), s.dtype)
        diagonal, shifted = None, s
        for block in self._blocks:
            if len(block.states) > 1:
                right = block.inflow @ x[block.sources] + b[block.states, None]
                x[block.states] = self._solve_cycle(block.states, right.T, s).T
                continue
            i = block.states[0]
            if self._Q[i, i] != diagonal:  # neighbouring phases often have one rate
                diagonal = self._Q[i, i]
                shifted = s - diagonal
            if len(block.inflow[0]) == 1:
                np.multiply(x[block.sources][0], block.inflow[0, 0], out=x[i])
            else:
                np.dot(block.inflow[0], x[block.sources], out=x[i])
            if b[i]:
                x[i] += b[i]
            x[i] /= shifted
        return x

    def _solve_cycle(self, states: list[int], right: Array, s: Array) -> Array:
        inner = self._Q[np.ix_(states, states)]
        if self._exit_rates is not None and (s.real >= 0).all():
            leaving = self._exit_rates[states] + np.delete(self._Q[states], states, axis=1).sum(1)
            return _eliminate(inner, s[:, None] + leaving, right)
        try:
            shifted = s[:, None, None] * np.eye(len(states)) - inner.T
            return np.asarray(np.linalg.solve(shifted, right[..., None])[..., 0])
        except np.linalg.LinAlgError:
            raise MEError("s is a pole of the transform; move it off the pole") from None


def _eliminate(rates: Array, leaks: Array, right: Array) -> Array:
    """Gaussian elimination with each pivot summed from its row's outflows, not subtracted."""
    size = len(rates)
    flows = np.tile(rates.astype(leaks.dtype), (len(leaks), 1, 1))
    x, pivots = right.copy(), np.empty_like(leaks)
    for k in range(size):
        rest = slice(k + 1, size)
        pivots[:, k] = leaks[:, k] + flows[:, k, rest].sum(1)
        onward = flows[:, k, rest] / pivots[:, k, None]
        flows[:, rest, rest] += flows[:, rest, k, None] * onward[:, None]
        leaks[:, rest] += flows[:, rest, k] * (leaks[:, k] / pivots[:, k])[:, None]
        x[:, rest] += x[:, k, None] * onward
    for k in reversed(range(size)):
        x[:, k] = (x[:, k] + (x[:, k + 1 :] * flows[:, k + 1 :, k]).sum(1)) / pivots[:, k]
    return x
