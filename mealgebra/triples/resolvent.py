"""Solves x (sI - Q) = b for many s at once, by substitution.

The states are taken in an order in which each is fed only by earlier ones, so that

    x[i] = (b[i] + Σ x[j]·Q[j, i]) / (s - Q[i, i]).

States that lead to each other form a cycle, which is solved as one block. For a phase-type Q and
s ≥ 0, nothing is ever subtracted.
"""

from typing import NamedTuple

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import MEError
from mealgebra.numerics.linear import diagonal_blocks, is_upper_triangular

# Both bound the memory of one call.
_MOST_SHIFTS_AT_ONCE = 8192
_SOLVED_ENTRIES_AT_ONCE = 2**22


class _StateGroup(NamedTuple):
    """One state, or one cycle of states."""

    states: list[int]
    sources: list[int] | slice  # the earlier states that feed it
    inflow: Array  # their rates, with a row for each of its states


class Resolvent:
    """`exit_rates` is r for a phase-type triple, and None for one with signs."""

    def __init__(self, Q: Array, *, exit_rates: Array | None) -> None:
        self._Q = Q
        self._exit_rates = exit_rates
        self._groups = _state_groups(Q)
        widest = max(len(group.states) for group in self._groups)
        within_memory = max(1, _SOLVED_ENTRIES_AT_ONCE // (len(Q) + widest**2))
        self.batch = min(_MOST_SHIFTS_AT_ONCE, within_memory)  # how many s to ask for at a time

    def __call__(self, b: Array, s: Array) -> Array:
        """One row for each state and one column for each s."""
        # Error rates and capacities spend their time here, so each row is written in place.
        x = np.empty((len(b), len(s)), s.dtype)
        diagonal, divisor = None, s
        for states, sources, inflow in self._groups:
            if len(states) > 1:
                right = inflow @ x[sources] + b[states, None]
                x[states] = self._solve_cycle(states, right.T, s).T
                continue
            i, rates = states[0], inflow[0]
            if len(rates) == 1:
                np.multiply(x[sources][0], rates[0], out=x[i])
            else:
                np.dot(rates, x[sources], out=x[i])
            if b[i] != 0:
                x[i] += b[i]
            if self._Q[i, i] != diagonal:  # neighbouring phases often have one rate
                diagonal = self._Q[i, i]
                divisor = s - diagonal
            x[i] /= divisor
        return x

    def at_zero(self, b: Array) -> Array:
        """The row b (-Q)⁻¹."""
        return self(b, np.zeros(1))[:, 0]

    def _solve_cycle(self, states: list[int], right: Array, s: Array) -> Array:
        """The right-hand sides and the solutions have a row for each s."""
        inner = self._Q[np.ix_(states, states)]
        if self._exit_rates is not None and (s.real >= 0).all():
            to_other_states = np.delete(self._Q[states], states, axis=1).sum(axis=1)
            leaving = self._exit_rates[states] + to_other_states
            return _eliminate(inner, s[:, None] + leaving, right)
        try:
            shifted = s[:, None, None] * np.eye(len(states)) - inner.T
            return np.asarray(np.linalg.solve(shifted, right[..., None])[..., 0])
        except np.linalg.LinAlgError:
            raise MEError("s is a pole of the transform; move it off the pole") from None


def _state_groups(Q: Array) -> list[_StateGroup]:
    feeders: list[list[int]] = [[] for _ in Q]
    for source, target in np.argwhere(Q).tolist():
        if source != target:
            feeders[target].append(source)

    def single(state: int) -> _StateGroup:
        sources = _as_slice_if_adjacent(feeders[state])
        return _StateGroup([state], sources, Q[sources, state][None])

    def cycle(states: list[int]) -> _StateGroup:
        outside = {source for state in states for source in feeders[state]} - set(states)
        sources = _as_slice_if_adjacent(sorted(outside))
        return _StateGroup(states, sources, Q[sources][:, states].T)

    if is_upper_triangular(Q):
        return [single(state) for state in range(len(Q))]
    blocks = [block.tolist() for block in diagonal_blocks(Q)]
    return [cycle(states) if len(states) > 1 else single(states[0]) for states in blocks]


def _as_slice_if_adjacent(rising: list[int]) -> list[int] | slice:
    """Indexing by a slice copies nothing."""
    if rising and rising[-1] - rising[0] + 1 == len(rising):
        return slice(rising[0], rising[-1] + 1)
    return rising


def _eliminate(rates: Array, leaks: Array, right: Array) -> Array:
    """Gaussian elimination that never subtracts, after Grassmann, Taksar and Heyman.

    `leaks` holds, for each s, the rate at which each state leaves the cycle, plus s. The diagonal
    of `rates` is not read: a pivot is the sum of its state's leak and its flows to later states.
    """
    size = len(rates)
    flows = np.tile(rates.astype(leaks.dtype), (len(leaks), 1, 1))
    leaks = leaks.copy()
    x = right.copy()
    pivots = np.empty_like(leaks)
    for k in range(size):
        # What enters state k is sent straight on, in the shares in which it would leave.
        later = slice(k + 1, size)
        pivots[:, k] = leaks[:, k] + flows[:, k, later].sum(axis=1)
        onward = flows[:, k, later] / pivots[:, k, None]
        flows[:, later, later] += flows[:, later, k, None] * onward[:, None]
        leaks[:, later] += flows[:, later, k] * (leaks[:, k] / pivots[:, k])[:, None]
        x[:, later] += x[:, k, None] * onward
    for k in reversed(range(size)):
        later = slice(k + 1, size)
        x[:, k] = (x[:, k] + (x[:, later] * flows[:, later, k]).sum(axis=1)) / pivots[:, k]
    return x
