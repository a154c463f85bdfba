"""The sum of the k strongest, or of all but the strongest: what needs no density.

Its transform and its moments are integrals over the pivot, whatever the branches are.
"""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.combined.ranks.pivots import SIMULATE, Pivots
from mealgebra.laws.combined.ranks.rank_cases import Place, places
from mealgebra.laws.combined.ranks.rank_sheets import CASE_FLOOR
from mealgebra.laws.compound import Compound
from mealgebra.laws.law import Law, Smooth
from mealgebra.laws.onsets import ALWAYS, NEVER, Onset
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.laws.tables.averages import TransformTable
from mealgebra.laws.tables.valleys import cut_at_valleys
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import LOG_RANGE

_SPREAD = 45.0  # e-folds past the branches' own scales, after which the transform is a power
_PHASE = 26.0  # radians that a panel of pivots can follow
# Where panels end around a break, as multiples of it. The kernel falls steeply above one, and only
# a density that is singular there needs more.
_SHRINKING = 0.2 ** np.arange(1, 14)
_GENTLE = 1 + np.append(0, _SHRINKING[:4])
_STEEP = 1 + np.concatenate([[0], -_SHRINKING, _SHRINKING])


class RankSum(Compound):
    """The sum of ranks `first` to `last`, of so many copies of each part."""

    def __init__(self, parts: Sequence[Law], counts: Sequence[int], first: int, last: int) -> None:
        super().__init__(parts)
        self.counts, self.ranks = counts, range(first, last + 1)
        self.k, self.strongest = len(self.ranks), first == 1

    def _sum_of_ranks(self, values: Sequence[float]) -> float:
        ordered = np.sort(np.repeat(values, self.counts))[::-1]
        return float(ordered[self.ranks.start - 1 : self.ranks.stop - 1].sum())

    @cached
    def support(self) -> Outline:
        low = self._sum_of_ranks([part.outline.low for part in self.parts])
        high = self._sum_of_ranks([part.outline.high for part in self.parts])
        return Outline((low, high))

    @cached
    def kinked(self) -> bool:
        return any(part.outline != SMOOTH for part in self.parts)

    def cut_into_places(self) -> list[Place]:
        tables = [cut_at_valleys(part.table, CASE_FLOOR) for part in self.parts]
        return places(tables, self.counts, strongest=self.strongest)

    @cached
    def decay(self) -> Onset:
        diagram = Diagram.at_least(self.counts, self.ranks.start)
        decay = diagram.onset([part.decay for part in self.parts], outcome=True)
        return decay if self.strongest else attrs.evolve(decay, log_coefficient=math.nan)

    @cached
    def onset(self) -> Onset:
        each = [(part.onset, count) for part, count in zip(self.parts, self.counts, strict=True)]
        return _onset_of_strongest(each, self.k) if self.strongest else _onset_of_weakest(each)

    @cached
    def _log_scales(self) -> Array:
        """Of each branch's bulk, and of its breaks."""
        centres = [part.bulk[0] for part in self.parts if part.outline.high]
        return np.log([*centres, *self._breaks] or [1.0])

    @cached
    def _breaks(self) -> Array:
        return np.unique(
            [x for part in self.parts for x in part.outline.breaks if 0 < x < math.inf]
        )

    @cached
    def probe(self) -> tuple[Array, Array]:
        """Values of ln x that show each branch's shape, and all their curves there."""
        bulks = np.array([part.bulk for part in self.parts])
        centres, widths = np.log(bulks[:, 0]), bulks[:, 1]
        first = max(self._log_scales.min() - _SPREAD - 70, -LOG_RANGE)
        last = min(self._log_scales.max() + 2 * _SPREAD, LOG_RANGE)
        narrow = (centres[:, None] + np.outer(widths, np.arange(-40, 12)))[widths < 0.3].ravel()
        step = min(widths.min(), 0.25)
        u = np.concatenate([np.arange(first, last, 0.25), narrow])
        u = np.unique(np.round(u / step)) * step
        return u, np.array([part.curves(np.exp(u)) for part in self.parts])

    @cached
    @np.errstate(all="ignore")
    def _edges(self) -> Array:
        """Panels for the pivot, as narrow as the product of the branches' curves is sharp."""
        u, curves = self.probe
        heights = np.log(curves[:, PDF]) + u
        own = np.exp(heights - np.log(curves[:, CDF]))
        bends = abs(np.gradient(np.gradient(heights, u, axis=1), u, axis=1))
        own += np.where((curves[:, SF] > 1e-12) & np.isfinite(bends), bends, 0)
        own = np.nan_to_num(own, posinf=0).clip(0, 1e4 if self.kinked else 1e10)
        sharpness = np.sqrt(np.dot(self.counts, own))
        alive = (self._log_chance_below > -750) & (curves[:, SF].max(0) > 1e-300)
        span = slice(max(alive.argmax() - 1, 0), len(u) - alive[::-1].argmax() + 1)
        u, density = u[span], np.maximum(sharpness[span] / 3.5, 1.15)
        progress = np.append(0, np.cumsum(np.diff(u) * np.maximum(density[1:], density[:-1])))
        return np.exp(np.interp(np.linspace(0, progress[-1], int(progress[-1]) + 2), progress, u))

    @cached
    @np.errstate(all="ignore")
    def _log_chance_below(self) -> Array:
        """On the probe, about the log of the chance that a branch which counts is below each x."""
        logs = np.sort(np.repeat(np.log(self.probe[1][:, CDF]), self.counts, 0), 0)
        return np.asarray(logs[self.k - 1 :].sum(0) if self.strongest else logs[-1])

    @cached
    def _pivots(self) -> Pivots:
        edges = self._edges
        allowed = max(2e-11, 100 * Accuracy.worst(part.accuracy for part in self.parts).rtol)
        for grading in (_GENTLE, _STEEP, _STEEP):
            edges = np.union1d(edges, np.outer(self._breaks, grading))
            pivots = Pivots(self.parts, self.counts, self.k, self.strongest, edges)
            total = pivots.mean(_decay, np.zeros(1))[0, 0]
            if abs(total - 1) < allowed:
                return pivots
            edges = np.union1d(edges, np.sqrt(edges[1:] * edges[:-1]))
        raise AccuracyError(
            f"{SIMULATE}: a sum of ranks failed its check, as its total probability is "
            f"{total:.12g}. A branch is too rough"
        )

    @cached
    def _transforms(self) -> TransformTable:
        pivots = self._pivots

        def of_like(s: Array) -> Array:
            """Each s needs only a stretch of the grid, and only a small one needs its deficit."""
            low = self._bottom(min(self.typical, 1 / s[-1]) / self.k, 36)
            if s[0] * self.typical < 3:
                return pivots.within(low, math.inf).mean(_decay, s, _rise)
            values = pivots.within(low, 700 / s[0]).mean(_decay, s)[0]
            if values[0] < 0.9:
                return np.array([values, 1 - values])
            return pivots.mean(_decay, s, _rise)

        def logs(log_s: Array) -> Array:
            order, found = log_s.argsort(), np.empty((2, len(log_s)))
            found[:, order] = np.log(in_batches(of_like, 16, np.exp(log_s[order])))
            return found

        accuracy = Accuracy(1e-11, (-600.0, -600.0))
        return TransformTable(logs, self.typical, accuracy, _SPREAD + np.ptp(self._log_scales))

    def transform_doubt(self, s: Array) -> Array:
        return np.asarray(np.max([part.transform_doubt(s) for part in self.parts], 0))

    def transform(self, s: Array) -> tuple[Array, Array]:
        if not np.iscomplexobj(s) or (s.real < 0).any():
            return super().transform(s)
        found = np.empty_like(s)
        for i, point in enumerate(s):
            top = min(60 / point.real, self._far) if point.real else self._far
            pivots = self.grid(top, top, 2 * abs(point))
            found[i] = pivots.mean(lambda y, s: np.exp(-s * y), s[i : i + 1])[0, 0]
        return found, 1 - found

    @cached
    def _far(self) -> float:
        """A value past which no branch matters."""
        u, curves = self.probe
        return float(np.exp(u[min((curves[:, SF].max(0) > 1e-16).sum(), len(u) - 1)]))

    def moments(self, count: int) -> Array:
        """The product of the k truncated series of exp(ty) is a polynomial, read on a circle.

        Its constant term is left out, so that a sum which is seldom above zero keeps its digits.
        """
        found = np.array([1.0 if self.has_moment(n) else np.inf for n in range(count + 1)])
        for n in np.flatnonzero(found < np.inf)[1:]:
            if not found[n - 1]:
                found[n] = 0
                continue
            scale = found[n - 1] / found[n - 2] if n > 1 else 0
            size, radius = n * self.k + 1, n / (scale if n > 2 else max(scale, self.typical))
            series = np.append(1 / scipy.special.factorial(np.arange(n, 0, -1)), 0)
            circle = radius * np.exp(1j * math.tau * np.arange(size) / size)

            def growth(y: Array, t: Array, series: Array = series) -> Array:
                return np.asarray(np.polyval(series, t * y))

            values = self._pivots.mean(lambda y, t: np.ones_like(t * y), circle, growth)[1]
            found[n] = np.fft.fft(values)[n].real / size / radius**n / series[0]
        return found

    def _bottom(self, x: float, nats: float) -> float:
        """Below which the pivot lies so much more rarely than below x."""
        u, chances = self.probe[0], self._log_chance_below
        least = np.interp(math.log(x), u, np.maximum(chances, -1e4)) - nats
        if self.kinked and chances[0] > least:  # it may be zero itself
            return 0.0
        return math.exp(u[max(int(np.argmax(chances > least)) - 1, 0)])

    def grid(
        self, top: float, pivot_top: float, speed: float, split: float = math.inf, tilt: float = 0
    ) -> Pivots:
        """For branches cut off at `top`, and a kernel that turns at this speed and may jump."""
        bottom = min(self._bottom(top / 3 / self.k, 27), pivot_top / 2)
        if top * speed > 2000 * _PHASE:
            raise AccuracyError(
                "Move s towards the positive axis: the transform oscillates too fast here"
            )
        # Where the kernel has hardly begun to turn, the branches alone need fewer panels.
        known = self._edges
        known = np.union1d(known[(known * speed > 0.1) | (np.arange(len(known)) % 2 == 0)], [split])
        known = np.union1d(known, np.outer(self._breaks, _STEEP))
        edges = _refined(known, bottom, pivot_top, _PHASE / speed / self.k)
        beyond = _refined(known, pivot_top, top, _PHASE / speed / 16, least=6)[1:]
        centre = top / 2 / self.k if tilt > 0 else 0
        grid = self.parts, self.counts, self.k, self.strongest, edges, beyond
        return Pivots(*grid, gap_nodes=4, tilt=tilt, centre=centre)


def _decay(y: Array, s: Array) -> Array:
    return np.asarray(np.exp(-np.minimum(s * y, 700)))


def _rise(y: Array, s: Array) -> Array:
    return np.asarray(-np.expm1(-s * y))


def _onset_of_weakest(each: Sequence[tuple[Onset, int]]) -> Onset:
    """Any one branch may stay large, or all may be zero."""
    onsets = [onset for onset, count in each for _ in range(count)]
    total = functools.reduce(Onset.__mul__, onsets)
    found, first = NEVER if total.power else total, 0
    for onset, count in each:
        rest = functools.reduce(Onset.summed, onsets[:first] + onsets[first + 1 :])
        found += (rest * onset.complement).times(math.log(count))
        first += count
    return found


def _onset_of_strongest(each: Sequence[tuple[Onset, int]], k: int) -> Onset:
    """All branches are small, and those that can be zero are.

    Each other cdf is a power, and the transform of those powers gives the coefficient.
    """
    onsets = [onset for onset, count in each for _ in range(count)]
    rising = [(onset.power, count) for onset, count in each if onset.power]
    branches = sum(count for _, count in rising)
    if branches <= k:  # they all count
        return functools.reduce(Onset.summed, onsets)
    maximum = functools.reduce(Onset.__mul__, onsets, ALWAYS)
    if not maximum.power < math.inf:
        return NEVER if maximum.known else maximum
    total, least = maximum.power, min(power for power, _ in rising)
    top = math.log(2 + 60 * k / total + 12 * k / math.sqrt(total))
    bottom = -40 / (least * (branches - k + 1)) - 2 - math.log(k)
    edges = np.exp(np.append(np.arange(bottom, top, min(0.7, 3 / math.sqrt(total))), top))
    powers, counts = [_Power(power) for power, _ in rising], [count for _, count in rising]
    pivots = Pivots(powers, counts, k, strongest=True, edges=edges, tilt=total / k, centre=1)
    with np.errstate(all="ignore"):
        mean = pivots.mean(_decay, np.zeros(1))[0, 0]
    factor = math.log(mean) + pivots.log_scale if 0 < mean < math.inf else math.nan
    return maximum.times(factor + total * math.log(total / k) - math.lgamma(total + 1))


class _Power(Smooth):
    """The measure whose cdf is z to a power."""

    def __init__(self, power: float) -> None:
        self.power = power

    def curves(self, z: Array) -> Array:
        return np.array([self.power * z ** (self.power - 1), z**self.power, z])


def _refined(edges: Array, low: float, high: float, step: float, least: int = 1) -> Array:
    """Those of the edges between two ends, with each panel cut into pieces of at most `step`."""
    kept = np.concatenate([[low], edges[(edges > low) & (edges < high)], [high]])
    pieces = np.maximum(np.ceil(np.diff(kept) / step), least)
    return np.asarray(np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), kept))
