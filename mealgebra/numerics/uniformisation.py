"""x exp(tM) for a large sparse Markov chain, as a Poisson mixture of its jump chain's steps.

With the fastest rate λ of the generator M, the matrix P = I + M/λ is stochastic, and

    x exp(tM) = Σ Poisson(k; λt) · x P^k.

All terms are positive, and no dense matrix is formed, but the work grows with λt.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.poisson import poisson, poisson_reach
from mealgebra.numerics.tolerances import UNDERFLOWING

_JUMPS_AT_ONCE = 256
_POISSON_TERMS_AT_ONCE = 2**16  # it bounds the memory
_MOST_MEAN_JUMPS = 1e15  # it only keeps the mean finite; a chain is absorbed long before


class _Jumps(NamedTuple):
    observed: Array  # the rows x P^k outputs, from k = 0
    state: Array  # x P^k for the last of them


class JumpChain:
    """Evaluates x exp(tM) outputs, for a generator M whose last state absorbs."""

    def __init__(self, start: Array, generator: Array, outputs: Array) -> None:
        self._rate = -generator.diagonal().min()
        scaled = scipy.sparse.csr_array(generator.T) / self._rate
        self._transposed_jump = scipy.sparse.csr_array(scaled + scipy.sparse.eye_array(len(start)))
        self._outputs = outputs
        # Threads share it. It is replaced whole, and its arrays are never changed.
        self._known = _Jumps((start @ outputs)[None], start)

    def observe(self, t: Array) -> Array:
        """One row for each output and one column for each time."""
        with np.errstate(over="ignore"):
            means = np.minimum(t * self._rate, _MOST_MEAN_JUMPS)
        largest = means.max(initial=0)
        observed = self._observed(at_least=largest + poisson_reach(largest))
        # Where the rows end early, all has been absorbed, and the last row holds for ever.
        means = np.minimum(means, len(observed) + 2 * poisson_reach(len(observed)))
        reach = int(poisson_reach(means.max(initial=0)))

        def mixture(mean: Array) -> Array:
            counts = np.maximum(mean - reach, 0).astype(int)[:, None] + np.arange(2 * reach)
            weights = poisson(counts, mean[:, None])
            terms = observed.take(counts, axis=0, mode="clip")
            return np.asarray((weights[:, None] @ terms).squeeze(axis=1).T)

        return in_batches(mixture, max(1, _POISSON_TERMS_AT_ONCE // (2 * reach)), means)

    def _observed(self, at_least: float) -> Array:
        """So many of the rows x P^k outputs, or all until the chain has been absorbed."""
        observed, state = self._known
        parts = [observed]
        count = len(observed)
        states = np.empty((_JUMPS_AT_ONCE, len(state)))
        while count < at_least and state[:-1].any():
            for k in range(_JUMPS_AT_ONCE):
                state = self._transposed_jump @ state
                states[k] = state
            state = np.where(state < UNDERFLOWING, 0, state)
            parts.append(states @ self._outputs)
            count += _JUMPS_AT_ONCE
        if len(parts) > 1:
            observed = np.concatenate(parts)
            self._known = _Jumps(observed, state)
        return observed
