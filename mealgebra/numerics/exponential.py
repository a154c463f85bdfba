"""The row vector x exp(tM) at many times t, each entry to its own relative accuracy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached

_MAX_TERMS = 168  # 1/k! leaves the range of doubles soon after
_INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(_MAX_TERMS)])
_SHORT_SERIES = 36
_SPARSE_ABOVE = 256
_CACHE_BYTES = 2**29

# exp(hM), and its diagonal minus one, which holds the digits that slow states would lose.
_Rung = tuple[Array, Array]


class Flow:
    """Evaluates x exp(tM) by splitting t into whole steps h and a remainder.

    The remainder takes a Taylor series that runs until every entry has converged, so the
    leading term of a far tail is never cut off. Each binary digit of the number of steps takes
    one rung of the ladder exp(hM), exp(2hM), exp(4hM), ... A step is so short that the series
    cannot cancel more than a digit, and where M has no negative entry off its diagonal, nothing
    after the series subtracts.

    `conserved` is the number of leading states that hold a probability distribution. Their rows
    are put back to a sum of one after each squaring, which stops rounding errors from doubling.
    """

    def __init__(self, start: Array, matrix: Array, *, conserved: int = 0) -> None:
        size = len(start)
        # A power of two, so that scaling by it is exact.
        self._rate = math.ldexp(1.0, math.frexp(abs(matrix).sum(1).max())[1] - 1)
        self._conserved = conserved
        self._powers, self._stride = _powers(matrix / self._rate)
        self._series = self._converged_series(start)
        self._batch = max(2048, 2**17 // max(size, len(self._series)))
        self._kept_rungs = max(1, _CACHE_BYTES // (8 * size * size))
        self._rungs: tuple[_Rung, ...] = ()

    def states(self, t: Array) -> Array:
        """One row for each time; times are finite and not negative."""
        with np.errstate(over="ignore"):
            scaled = np.minimum(t * self._rate, 1e300)
        steps = np.floor(scaled)
        rows = _monomials(scaled - steps, len(self._series)).T @ self._series
        moving = steps.nonzero()[0]
        if len(moving):
            rows[moving] = self._advance(rows[moving], steps[moving])
        return np.asarray(rows)

    def observe(self, t: Array, outputs: Array) -> Array:
        """x exp(tM) outputs, with one row for each output and one column for each time."""
        return in_batches(lambda part: outputs.T @ self.states(part).T, self._batch, t)

    def _advance(self, rows: Array, steps: Array) -> Array:
        digits = math.frexp(steps.max())[1]
        for level, (rung, final) in zip(range(digits), self._ladder(), strict=False):
            halved = np.floor(steps * 0.5)
            chosen = (steps if final else steps != 2 * halved).nonzero()[0]
            if len(chosen):
                rows[chosen] = rows[chosen] @ rung
            if final or level == digits - 1:
                break
            steps = halved
        return rows

    def _ladder(self) -> Iterator[tuple[Array, bool]]:
        """The rungs in turn, each with whether squaring no longer changes it."""
        known = self._rungs or (self._first_rung,)
        rung, level = known[0], 0
        yield rung[0], False
        while True:
            level += 1
            below, rung = rung, known[level] if level < len(known) else self._square(rung)
            if len(known) == level < self._kept_rungs:
                # Replaced whole, never changed in place, so other threads see a sound ladder.
                self._rungs = known = (*known, rung)
            settled = level > 12 and all(map(np.array_equal, rung, below))
            yield rung[0], settled

    def _converged_series(self, start: Array) -> Array:
        """The rows x (hM)^k / k!, until the last two add nothing to any entry."""
        blocks = [start @ self._powers]
        width = len(self._powers)
        while True:
            for _ in range(6 // width if len(blocks) > 1 else 30 // width - 1):
                blocks.append(blocks[-1] @ self._stride)
            terms = np.concatenate(blocks) * _INVERSE_FACTORIALS[: width * len(blocks), None]
            sizes = abs(terms)
            if len(terms) == _MAX_TERMS or (sizes[-2:] <= 1e-17 * sizes.sum(0)).all():
                return np.asarray(terms)

    @cached
    def _first_rung(self) -> _Rung:
        # exp(hM) commutes with M, so the length of series that serves x serves every later step.
        # A long one is traded for a few squarings, which spread a long path over short steps.
        length = len(self._series)
        halvings = 0 if length <= _SHORT_SERIES else math.ceil(math.log2(length / 4))
        length = min(length, _SHORT_SERIES)
        weights = _INVERSE_FACTORIALS[:length] * 0.5 ** (halvings * np.arange(length))
        weights[0] = 0
        width, size = self._powers.shape[:2]
        flat = self._powers.reshape(width, -1)
        last, *others = weights.reshape(-1, width)[::-1]
        matrix = (last @ flat).reshape(size, size)
        for part in others:
            matrix = self._stride @ matrix
            matrix += (part @ flat).reshape(size, size)
        excess = matrix.diagonal().copy()
        np.fill_diagonal(matrix, 1 + excess)
        rung = matrix, excess
        for _ in range(halvings):
            rung = self._square(rung)
        return rung

    def _square(self, rung: _Rung) -> _Rung:
        matrix, excess = rung
        squared = _product(matrix, matrix)
        if count := self._conserved:
            squared[:count] /= squared[:count, :count].sum(1, keepdims=True)
            return squared, excess
        returns = matrix * matrix.T
        np.fill_diagonal(returns, 0)
        excess = excess * (2 + excess) + returns.sum(1)
        slow = abs(excess) < 0.5
        np.fill_diagonal(squared, np.where(slow, 1 + excess, squared.diagonal()))
        return squared, np.where(slow, excess, squared.diagonal() - 1)


def _powers(step: Array) -> tuple[Array, Any]:
    """The first few powers of a matrix, stacked, and the next one, to stride through a series."""
    size = len(step)
    if size > _SPARSE_ABOVE and np.count_nonzero(step) < size * size / 20:
        return np.eye(size)[None], scipy.sparse.csr_array(step)
    powers = np.empty((6, size, size))
    powers[0], powers[1] = np.eye(size), step
    np.matmul(step, step, out=powers[2])
    np.matmul(powers[1:3], powers[2], out=powers[3:5])
    np.matmul(powers[2], powers[3], out=powers[5])
    return powers, powers[3] @ powers[3]


def _product(a: Array, b: Array) -> Array:
    """a @ b, at about a third of the work if both are large and triangular."""
    half = len(a) // 2
    if len(a) <= _SPARSE_ABOVE or a[half:, :half].any() or b[half:, :half].any():
        return a @ b
    product = np.zeros_like(a)
    product[:half, :half] = _product(a[:half, :half], b[:half, :half])
    product[half:, half:] = _product(a[half:, half:], b[half:, half:])
    product[:half, half:] = a[:half] @ b[:, half:]
    return product


def _monomials(x: Array, count: int) -> Array:
    """The rows 1, x, x², ..., by doubling."""
    rows = np.empty((count, len(x)))
    rows[0], known, power = 1, 1, x
    while known < count:
        more = min(known, count - known)
        np.multiply(rows[:more], power, out=rows[known : known + more])
        known, power = known + more, power * power
    return rows
