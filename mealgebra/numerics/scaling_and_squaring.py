"""The row vector x exp(tM) at many times t, each entry to its own relative accuracy.

With a step h so short that hM has a norm below 2, write t = (n + f)·h for a whole n and f < 1:

    x exp(tM) = [Σ f^k · x (hM)^k / k!] · Π exp(2^j·hM), over the binary digits j of n that are 1.

1. The series runs until every entry has converged, so the leading term of a far tail is never cut
   off. On so short a step it cannot cancel more than a digit.
2. The matrices exp(hM), exp(2hM), exp(4hM), ... are the *rungs* of a ladder, each the square of the
   one below. All times share them. Where M has no negative entry off its diagonal, they have none.
3. Squaring doubles the error of a state that is left slowly, so each square is corrected.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import HUGE, LOST_IN_A_SUM

# The series grows by so many terms at a time, and each of its lengths is a multiple of that.
_TERMS_IN_A_STRIDE = 6
_FEWEST_TAYLOR_TERMS = 30
_MOST_TAYLOR_TERMS = 168  # 1/k! leaves the range of doubles soon after
_INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(_MOST_TAYLOR_TERMS)])
# The first rung takes at most so many terms. If x needs more, as in a long chain, the rung is built
# on a shorter step and squared up, with one such step for every few terms that x needs.
_TERMS_OF_A_RUNG = 36
_TERMS_FOR_A_SHORT_STEP = 4

_LARGE_MATRIX = 256  # above this order it pays to look for zeros
_ENTRIES_FOR_A_NONZERO = 20  # a matrix with more is multiplied as a sparse one
_LADDER_BYTES = 2**29  # rungs that would take more are not kept
_FIRST_SETTLED_LEVEL = 13  # most ladders end lower, and are spared the comparison of their rungs
_FEWEST_TIMES_AT_ONCE = 2048
_STATE_ENTRIES_AT_ONCE = 2**17  # a megabyte, which stays in the processor's cache


class _Rung(NamedTuple):
    matrix: Array
    # Its diagonal minus one, which holds the digits that slow states would lose. A ladder that
    # conserves probability needs none.
    excess: Array | None

    def equals(self, other: "_Rung") -> bool:
        if not np.array_equal(self.matrix, other.matrix):
            return False
        return self.excess is None or bool((self.excess == other.excess).all())


class _LowPowers(NamedTuple):
    """The first few powers of hM from the identity up, stacked, and the power after them."""

    stacked: Array
    following: Any  # dense or sparse


class Flow:
    """Evaluates x exp(tM), for the `start` x and the `matrix` M.

    `conserved` is the number of leading states that hold a probability distribution, if any do.
    """

    def __init__(self, start: Array, matrix: Array, *, conserved: int = 0) -> None:
        size = len(start)
        _, exponent = math.frexp(abs(matrix).sum(axis=1).max())
        self._rate = math.ldexp(0.5, exponent)  # 1/h; a power of two, so that scaling is exact
        self._conserved = conserved
        self._powers = _low_powers(matrix / self._rate)
        self._series = _converged_series(start, self._powers)
        widest = max(size, len(self._series))
        self._batch = max(_FEWEST_TIMES_AT_ONCE, _STATE_ENTRIES_AT_ONCE // widest)
        self._levels_to_keep = _LADDER_BYTES // (8 * size * size)
        # Threads share it. A rung is added only when it is finished, and is never changed.
        self._kept_rungs: dict[int, _Rung] = {}

    def states(self, t: Array) -> Array:
        """One row for each time; times are finite and not negative."""
        with np.errstate(over="ignore"):
            in_steps = np.minimum(t * self._rate, HUGE)
        steps = np.floor(in_steps)
        rows = _monomials(in_steps - steps, len(self._series)).T @ self._series
        (moving,) = steps.nonzero()
        if len(moving):
            rows[moving] = self._advanced(rows[moving], steps[moving])
        return np.asarray(rows)

    def observe(self, t: Array, outputs: Array) -> Array:
        """x exp(tM) outputs, with one row for each output and one column for each time."""
        return in_batches(lambda part: outputs.T @ self.states(part).T, self._batch, t)

    def _advanced(self, rows: Array, steps: Array) -> Array:
        """Each row after its whole number of steps. The rows are overwritten."""
        _, digits = math.frexp(steps.max())
        for matrix, settled in itertools.islice(self._ladder(), digits):
            if settled:  # all higher rungs are this one, so it stands for all the digits left
                (chosen,) = steps.nonzero()
                rows[chosen] = rows[chosen] @ matrix
                break
            halved = np.floor(steps * 0.5)
            (odd,) = (steps != 2 * halved).nonzero()
            if len(odd):
                rows[odd] = rows[odd] @ matrix
            steps = halved
        return rows

    def _ladder(self) -> Iterator[tuple[Array, bool]]:
        """The rungs in turn, each with whether squaring no longer changes it."""
        rung = self._first_rung
        yield rung.matrix, False
        for level in itertools.count(1):
            below = rung
            rung = self._kept_rungs.get(level) or self._squared(below)
            if level < self._levels_to_keep:
                self._kept_rungs[level] = rung
            yield rung.matrix, level >= _FIRST_SETTLED_LEVEL and rung.equals(below)

    @cached
    def _first_rung(self) -> _Rung:
        # exp(hM) commutes with M, so the length of series that serves x serves every later step.
        length, halvings = len(self._series), 0
        if length > _TERMS_OF_A_RUNG:
            halvings = math.ceil(math.log2(length / _TERMS_FOR_A_SHORT_STEP))
            length = _TERMS_OF_A_RUNG
        coefficients = _INVERSE_FACTORIALS[:length] * 0.5 ** (halvings * np.arange(length))
        coefficients[0] = 0  # the identity is added last, so that the excess keeps its digits
        matrix = _matrix_polynomial(coefficients, self._powers)
        excess = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1 + excess)
        rung = _Rung(matrix, None if self._conserved else excess)
        for _ in range(halvings):
            rung = self._squared(rung)
        return rung

    def _squared(self, rung: _Rung) -> _Rung:
        square = _block_product(rung.matrix, rung.matrix)
        if rung.excess is None:
            # The rows of a distribution are put back to a sum of one.
            count = self._conserved
            square[:count] /= square[:count, :count].sum(axis=1, keepdims=True)
            return _Rung(square, None)
        # For A with the diagonal 1 + e, that of A² is 1 + e·(2 + e) + Σ Aij·Aji over j ≠ i.
        round_trips = rung.matrix * rung.matrix.T
        np.fill_diagonal(round_trips, 0)
        excess = rung.excess * (2 + rung.excess) + round_trips.sum(axis=1)
        slow = abs(excess) < 0.5  # elsewhere the diagonal itself has the more digits
        np.fill_diagonal(square, np.where(slow, 1 + excess, square.diagonal()))
        return _Rung(square, np.where(slow, excess, square.diagonal() - 1))


def _low_powers(matrix: Array) -> _LowPowers:
    """The powers of a sparse matrix would fill in, so it stands alone after the identity."""
    size = len(matrix)
    if size > _LARGE_MATRIX and np.count_nonzero(matrix) < size * size / _ENTRIES_FOR_A_NONZERO:
        return _LowPowers(np.eye(size)[None], scipy.sparse.csr_array(matrix))
    powers = np.empty((_TERMS_IN_A_STRIDE, size, size))
    powers[0] = np.eye(size)
    powers[1] = matrix
    np.matmul(matrix, matrix, out=powers[2])
    np.matmul(powers[1:3], powers[2], out=powers[3:5])
    np.matmul(powers[2], powers[3], out=powers[5])
    return _LowPowers(powers, powers[3] @ powers[3])


def _converged_series(start: Array, powers: _LowPowers) -> Array:
    """The rows x (hM)^k / k!, until the last two add nothing to any entry."""
    blocks = [start @ powers.stacked]
    rows_in_a_block = len(powers.stacked)
    for length in range(_FEWEST_TAYLOR_TERMS, _MOST_TAYLOR_TERMS + 1, _TERMS_IN_A_STRIDE):
        while len(blocks) * rows_in_a_block < length:
            blocks.append(blocks[-1] @ powers.following)
        terms = np.concatenate(blocks) * _INVERSE_FACTORIALS[:length, None]
        sizes = abs(terms)
        if (sizes[-2:] <= LOST_IN_A_SUM * sizes.sum(axis=0)).all():
            break
    return np.asarray(terms)


def _matrix_polynomial(coefficients: Array, powers: _LowPowers) -> Array:
    """Σ coefficient·(hM)^k by Horner's rule on blocks of terms, after Paterson and Stockmeyer."""
    count, size, _ = powers.stacked.shape
    flat_powers = powers.stacked.reshape(count, -1)
    highest, *lower = coefficients.reshape(-1, count)[::-1]
    total = (highest @ flat_powers).reshape(size, size)
    for block in lower:
        total = powers.following @ total
        total += (block @ flat_powers).reshape(size, size)
    return np.asarray(total)


def _block_product(a: Array, b: Array) -> Array:
    """a @ b, at about a third of the work if both are large and triangular."""
    half = len(a) // 2
    if len(a) <= _LARGE_MATRIX or a[half:, :half].any() or b[half:, :half].any():
        return a @ b
    product = np.zeros_like(a)
    product[:half, :half] = _block_product(a[:half, :half], b[:half, :half])
    product[half:, half:] = _block_product(a[half:, half:], b[half:, half:])
    product[:half, half:] = a[:half] @ b[:, half:]
    return product


def _monomials(x: Array, count: int) -> Array:
    """The rows 1, x, x², ..., by doubling."""
    rows = np.empty((count, len(x)))
    rows[0] = 1
    known = 1
    power = x  # x to the number of known rows
    while known < count:
        more = min(known, count - known)
        np.multiply(rows[:more], power, out=rows[known : known + more])
        known += more
        power = power * power
    return rows
