"""x exp(tM) for a large sparse Markov chain, as a Poisson mixture of its jump chain's steps."""

import math

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches

_BLOCK = 256
_SMALL_COUNTS = np.arange(1, 16)
_SMALL_STIRLING_ERRORS = np.array(
    [math.log(math.factorial(k) / k**k * math.e**k / math.sqrt(math.tau * k)) for k in range(1, 16)]
)


@np.errstate(all="ignore")
def log_poisson(count: Array | float, mean: Array) -> Array:
    """Poisson's law in saddle-point form, which stays accurate for large counts.

    A count that is not whole must be above 15.
    """
    k = np.maximum(count, 1).astype(float)
    square = 1 / (k * k)
    series = 1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - square / 1188) * square) * square) * square
    stirling = np.where(k > 15, series / k, np.interp(k, _SMALL_COUNTS, _SMALL_STIRLING_ERRORS))
    gap = k - mean
    log_ratio = np.where(mean < 2 * k, np.log1p(gap / mean), np.log(k / mean))
    log_ratio = np.where(mean < 1e-290, np.log(k) - np.log(mean), log_ratio)
    return np.where(count == 0, -mean, gap - k * log_ratio - stirling - np.log(math.tau * k) / 2)


def poisson(count: Array | int, mean: Array) -> Array:
    """Poisson probabilities."""
    return np.asarray(np.exp(log_poisson(count, mean)))


def poisson_reach(mean: Array | float) -> Array:
    """How far from its mean a Poisson probability can still be above 1e-308."""
    return np.asarray(39 * np.sqrt(mean) + 200)


class JumpChain:
    """Evaluates x exp(tM) outputs from the sequence x P^k outputs, where P = I + M/rate.

    M is a generator whose last state absorbs. All terms are positive, and no dense matrix is
    formed, but the work grows with rate·t.
    """

    def __init__(self, start: Array, generator: Array, outputs: Array) -> None:
        self._rate = -generator.diagonal().min()
        jumps = scipy.sparse.csr_array(generator.T) / self._rate
        self._step = scipy.sparse.csr_array(jumps + scipy.sparse.eye_array(len(start)))
        self._outputs = outputs
        self._known = (start @ outputs)[None], start

    def observe(self, t: Array) -> Array:
        """One row for each output and one column for each time."""
        with np.errstate(over="ignore"):
            jumps = np.minimum(t * self._rate, 1e15)
        most = jumps.max(initial=0)
        sequence = self._sequence(most + poisson_reach(most))
        # Past the end of a finished sequence everything has been absorbed.
        jumps = np.minimum(jumps, len(sequence) + 2 * poisson_reach(len(sequence)))
        width = 2 * int(poisson_reach(jumps.max(initial=0)))

        def mix(mean: Array) -> Array:
            counts = np.maximum(mean - width // 2, 0).astype(int)[:, None] + np.arange(width)
            terms = sequence.take(counts, axis=0, mode="clip")
            return np.asarray((poisson(counts, mean[:, None])[:, None] @ terms)[:, 0].T)

        return in_batches(mix, max(1, 2**16 // width), jumps)

    def _sequence(self, length: float) -> Array:
        sequence, state = self._known
        parts, count = [sequence], len(sequence)
        block = np.empty((_BLOCK, len(state)))
        while count < length and state[:-1].any():
            for row in block:
                row[:] = state = self._step @ state
            state[state < 1e-305] = 0
            parts.append(block @ self._outputs)
            count += _BLOCK
        if len(parts) > 1:
            sequence = np.concatenate(parts)
            self._known = sequence, state
        return sequence
