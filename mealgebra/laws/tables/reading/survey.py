"""Looks for the mass of a user's density. A search only says where to read it; a check decides."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.rows import CDF
from mealgebra.laws.tables.reading.readout import ALIVE, Reading, Samples, Tails, is_clean
from mealgebra.laws.tables.reading.stretch import Stretch
from mealgebra.laws.tables.segment import Interval
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.panels import Function

# Distances from the low end of the support, in dB. They are kept off round numbers.
_FIRST_SCAN = np.arange(-170, 200, 5) + 0.37
_WIDER_SCANS = (
    np.arange(-300, 300, 1.5) + 0.137,
    np.arange(-200, 200, 0.1) + 0.0137,
    np.r_[-1000:-300:5, 300:1001:5] + 0.37,
    np.arange(-160, 160, 0.01) + 0.0037,
)
_AT_ONCE = 10.0  # dB that are asked in one call, which is how far a scan can overshoot
_DEAD_RUN = 3  # so many values in a row without density end the first scan
_SEEN = -30.0  # a height that is more than the noise of a formula
_FADED = -80.0  # a height at which a density has died away
_CANCELS_BELOW = 1e-6  # below this, what looks like a law with sharp edges may be rounding
_PATIENCE = 5.0  # seconds of work after which a slow formula is searched no further
_MAX_CALLS = 5000  # enough for all scans but the finest
_MAX_READINGS = 8
_WHOLE = 1e-9  # a total so near to one may come from constants that were rounded
_TRACE = 1e-13  # one that is short by less than this comes from the rounding of doubles
_TOO_MUCH = 1.1  # no gap that was stepped over explains so large a total

_TAIL_RTOL = 1e-8  # a source's tail may differ from the table's by this share without a cause
_ZOOM = np.linspace(0, 1, 9)
_CELL_FALL = 8.0  # how far the logarithm of a tail may fall within a cell
_BEYOND = 2.0 ** np.arange(7)  # how far past a reading's ends a mode is looked for, in ln z
_ZOOM_ROUNDS = 16
_MAX_SUSPECTS = 16

Clues = Callable[[Reading], Iterator[Samples]]


def readings(
    log_density: Function,
    support: tuple[float, float],
    samples: Samples,
    clues: Clues,
    tails: Tails | None = None,
    *,
    multiprecision: bool = False,
) -> Iterator[Reading]:
    """Readings of a density, each made because samples show that the last one missed something.

    `clues` gives further samples, for as long as it finds fault with a reading.
    """
    stops = np.zeros(0)
    for _ in range(_MAX_READINGS):
        reading = Reading(
            log_density, support, samples, stops, tails, multiprecision=multiprecision
        )
        yield reading
        missed, more = np.setdiff1d(reading.overlooked(samples), stops), clues(reading)
        while not len(missed):
            if (found := next(more, None)) is None:
                return
            samples += found
            missed = np.setdiff1d(reading.overlooked(samples), stops)
        stops = np.append(stops, missed)


def first_scan(log_density: Function, support: tuple[float, float]) -> Samples:
    """Samples from small values upward, until the density has been seen and has died away.

    Series converge quickly at small arguments, so no formula is slow on the way there.
    """
    samples, line = Samples(), Stretch(log_density, Interval(0, math.inf))
    for z in _batches(_FIRST_SCAN, support):
        samples += Samples.of(log_density, z)
        heights = samples.heights
        ended = (heights[-_DEAD_RUN:] == -np.inf).all()
        if _has_fallen(heights) or (ended and z[-1] > _CANCELS_BELOW):
            seen = np.log(samples.z[heights > _SEEN][-_DEAD_RUN:])
            if any(is_clean(line.height, u) for u in seen[::-1]):
                break
    return samples


def _has_fallen(heights: Array) -> bool:
    """Whether the last height that there is has faded. Noise is either large or exactly zero."""
    finite = heights[heights > -np.inf]
    return bool(len(finite)) and bool(finite[-1] < _FADED)


class Search:
    """Ever finer scans, for as long as probability is missing. Each is made once.

    A formula that is called `one_by_one` gets only the scans that a count of calls allows. A value
    of a series can take a minute, so the clock stays as a last resort. A caller must tell the user
    of a search that is `out_of_calls` or `out_of_time`.
    """

    def __init__(
        self, log_density: Function, support: tuple[float, float], *, one_by_one: bool
    ) -> None:
        self._calls_left = _MAX_CALLS if one_by_one else math.inf
        self._log_density, self._support = log_density, support
        self._scans_made = 0
        self._ceiling = math.inf  # where the formula has failed; further out it may hang
        self.out_of_calls = self.out_of_time = False

    def clues(self, reading: Reading) -> Iterator[Samples]:
        deadline = time.thread_time() + _PATIENCE
        for decibels in _scans_for(reading)[self._scans_made :]:
            self._calls_left -= sum(map(len, _batches(decibels, self._support)))
            if self._calls_left < 0:
                self.out_of_calls = True
                return
            self._scans_made += 1
            yield self._scan(decibels, deadline)

    def _scan(self, decibels: Array, deadline: float) -> Samples:
        samples = Samples()
        for z in _batches(decibels, self._support):
            if z[0] > self._ceiling:
                break
            if time.thread_time() > deadline:
                self.out_of_time = True
                break
            batch = Samples.of(self._log_density, z)
            if np.isnan(batch.logs).all() and (samples.heights > _SEEN).any():
                self._ceiling = z[0]
            samples += batch
        return samples


def is_whole(reading: Reading) -> bool:
    """Whether its total is so near to one that no thorough search is called for."""
    return abs(reading.total - 1) <= _WHOLE + _total_doubt(reading)


def _total_doubt(reading: Reading) -> float:
    return 10 * (reading.noise + reading.greatest_loss.probability)


def _scans_for(reading: Reading) -> tuple[Array, ...]:
    """All of them if the total is off, and the coarsest if it is only a trace short."""
    if not is_whole(reading):
        return _WIDER_SCANS if reading.total < _TOO_MUCH else ()
    return _WIDER_SCANS[:1] if 1 - reading.total > _TRACE + _total_doubt(reading) else ()


def _batches(decibels: Array, support: tuple[float, float]) -> Iterator[Array]:
    low, high = support
    z = low + 10 ** (decibels / 10)
    inside = (z > low) & (z < high)
    starts = np.flatnonzero(np.diff(decibels[inside] // _AT_ONCE)) + 1
    return (batch for batch in np.split(z[inside], starts) if len(batch))


def tail_clues(log_density: Function, tails: Tails, support: tuple[float, float]) -> Clues:
    """Samples of the density where its own tails hold probability that a reading lacks.

    Each cell whose probability differs is cut in eight, and the part that differs most is cut
    again. That ends at a narrow mode or a gap. Tails that are merely inexact lead to samples that
    agree with the reading, and so change nothing.
    """

    def clues(reading: Reading) -> Iterator[Samples]:
        if not 0 < reading.total < math.inf:
            return
        table, u = reading.table, _grid(reading, support)
        excess = _excess(table, tails, u[None])[0]
        cells = np.argsort(-excess)[: min(_MAX_SUSPECTS, np.count_nonzero(excess))]
        low, high, sizes = u[cells], u[cells + 1], excess[cells]
        visited: list[Array] = []
        while len(low) and len(visited) < _ZOOM_ROUNDS:
            u = low[:, None] + (high - low)[:, None] * _ZOOM
            excess = _excess(table, tails, u)
            rows, worst = np.arange(len(u)), excess.argmax(1)
            low, high, left = u[rows, worst], u[rows, worst + 1], excess[rows, worst]
            visited.append((low + high) / 2)
            going = left > sizes / 3  # or else the difference is spread over the cell
            low, high, sizes = low[going], high[going], left[going]
        if visited:
            yield Samples.of(log_density, np.exp(np.concatenate(visited)))

    return clues


def _grid(reading: Reading, support: tuple[float, float]) -> Array:
    """Values of ln z over the whole support, between which neither tail falls far."""
    marks = reading.landmarks
    logs = np.log(np.maximum(reading.curves(np.exp(marks))[CDF:], math.exp(ALIVE)))
    parts = np.ceil(abs(np.diff(logs)).max(0) / _CELL_FALL).astype(int) + 1
    cells = map(np.linspace, marks[:-1], marks[1:], parts)
    u = np.concatenate([marks, *cells, marks[0] - _BEYOND, marks[-1] + _BEYOND])
    return np.unique(np.clip(u, *np.log(np.clip(support, 1e-300, 1e300))))


def _excess(table: Table, tails: Tails, u: Array) -> Array:
    """By how much the probabilities of the cells between these ln z differ; zero if by rounding."""
    z = np.exp(u).ravel()
    own, tabled = tails(z).reshape(2, *u.shape), table.near(0, z)[CDF:].reshape(2, *u.shape)
    lower = own[0, :, 1:] < own[1, :, :-1]
    rises, falls = abs(np.diff(own - tabled))
    excess = np.where(lower, rises, falls)
    beside = np.where(lower, own[0, :, 1:], own[1, :, :-1])
    return np.where(excess > _TAIL_RTOL * beside + math.exp(ALIVE), excess, 0)
