"""The sum of the k strongest, or of all but the strongest, with no triple."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.averages import TransformTable
from mealgebra.laws.compound import Compound, Tabled
from mealgebra.laws.diagram import Diagram
from mealgebra.laws.inversion import Inversion
from mealgebra.laws.law import Law, Smooth
from mealgebra.laws.pivots import Pivots
from mealgebra.laws.table import Table
from mealgebra.laws.traits import CDF, LOG_RANGE, NEVER, PDF, SF, SMOOTH, Accuracy, Onset, Outline
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached

_SPREAD = 45.0  # e-folds past the branches' own scales, after which the transform is a power
_PHASE = 26.0  # radians that a panel of pivots can follow
_INVERTED = Accuracy(1e-8, (-600.0, -300.0))


class Strongest(Tabled, Compound):
    """Its transform and moments are integrals over the pivot. Its curves invert that transform."""

    def __init__(self, parts: Sequence[Law], counts: Sequence[int], first: int, last: int) -> None:
        super().__init__(parts)
        self.counts, self._ranks = counts, range(first, last + 1)
        self._k, self._strongest = len(self._ranks), first == 1

    def _sum_of_ranks(self, values: Sequence[float]) -> float:
        ordered = np.sort(np.repeat(values, self.counts))[::-1]
        return float(ordered[self._ranks.start - 1 : self._ranks.stop - 1].sum())

    @cached
    def outline(self) -> Outline:
        low, high = (
            self._sum_of_ranks([x.outline.breaks[end] for x in self.parts]) for end in (0, -1)
        )
        return SMOOTH if Outline((low, high)) == SMOOTH else Outline((low, high))

    @cached
    def _kinked(self) -> bool:
        return any(part.outline != SMOOTH for part in self.parts)

    @property
    def accuracy(self) -> Accuracy:
        return _INVERTED if self._kinked else self.table.accuracy

    @cached
    def typical(self) -> float:
        """The sum of the values above which each rank is expected to lie."""
        u, curves = self._probe
        above = np.dot(self.counts, curves[:, SF])
        return float(np.exp(np.interp(0.5 - np.array(self._ranks), -above, u)).sum())

    @cached
    def decay(self) -> Onset:
        diagram = Diagram.at_least(self.counts, self._ranks.start)
        decay = diagram.onset([part.decay for part in self.parts], outcome=True)
        return decay if self._strongest else attrs.evolve(decay, log_coefficient=math.nan)

    @cached
    def onset(self) -> Onset:
        onsets = [
            x.onset for x, count in zip(self.parts, self.counts, strict=True) for _ in range(count)
        ]
        if not self._strongest:  # any one branch may stay large
            sums = (onsets[:i] + onsets[i + 1 :] for i in np.cumsum(self.counts) - 1)
            each = (functools.reduce(Onset.summed, rest) for rest in sums)
            return sum(
                (x.times(math.log(n)) for x, n in zip(each, self.counts, strict=True)), NEVER
            )
        maximum = functools.reduce(Onset.__mul__, onsets)
        if maximum.power == math.inf:
            return NEVER
        # Near zero each cdf is a power, and the transform of those powers gives the coefficient.
        total, k = maximum.power, self._k
        powers = [_Power(part.onset.power) for part in self.parts]
        least = min(part.power for part in powers)
        top = math.log(2 + 60 * k / total + 12 * k / math.sqrt(total))
        bottom = -40 / (least * (len(onsets) - k + 1)) - 2 - math.log(k)
        edges = np.exp(np.append(np.arange(bottom, top, min(0.7, 3 / math.sqrt(total))), top))
        pivots = Pivots(powers, self.counts, k, True, edges, tilt=total / k, centre=1)
        with np.errstate(all="ignore"):
            mean = pivots.mean(lambda y, s: np.exp(s * y), np.zeros(1))[0, 0]
        factor = math.log(mean) + pivots.log_scale if 0 < mean < math.inf else math.nan
        return maximum.times(factor + total * math.log(total / k) - math.lgamma(total + 1))

    @cached
    def _probe(self) -> tuple[Array, Array]:
        """Values of ln x that show each branch's shape, and all their curves there."""
        bulks = np.array([part.bulk for part in self.parts])
        centres, widths = np.log(bulks[:, 0]), bulks[:, 1]
        first, last = (
            max(centres.min() - _SPREAD - 70, -LOG_RANGE),
            min(centres.max() + 2 * _SPREAD, LOG_RANGE),
        )
        narrow = (centres[:, None] + np.outer(widths, np.arange(-40, 12)))[widths < 0.3].ravel()
        step = min(widths.min(), 0.25)
        u = (
            np.unique(np.round(np.concatenate([np.arange(first, last, 0.25), narrow]) / step))
            * step
        )
        return u, np.array([part.curves(np.exp(u)) for part in self.parts])

    @cached
    @np.errstate(all="ignore")
    def _edges(self) -> Array:
        """Panels for the pivot, as narrow as the product of the branches' curves is sharp."""
        u, curves = self._probe
        heights, below = np.log(curves[:, PDF]) + u, np.log(curves[:, CDF])
        bends = abs(np.gradient(np.gradient(heights, u, axis=1), u, axis=1))
        own = np.exp(heights - below) + bends * (curves[:, SF] > 1e-12) * (not self._kinked)
        sharpness = np.sqrt(
            np.dot(self.counts, np.nan_to_num(own, posinf=0).clip(0, 1e4 if self._kinked else 1e10))
        )
        alive = (self._log_chance_below > -750) & (curves[:, SF].max(0) > 1e-300)
        span = slice(max(alive.argmax() - 1, 0), len(u) - alive[::-1].argmax() + 1)
        u, density = u[span], np.maximum(sharpness[span] / 3.5, 1.15)
        progress = np.append(0, np.cumsum(np.diff(u) * np.maximum(density[1:], density[:-1])))
        edges = np.exp(np.interp(np.linspace(0, progress[-1], int(progress[-1]) + 2), progress, u))
        breaks = np.unique(
            [x for part in self.parts for x in part.outline.breaks if 0 < x < math.inf]
        )
        graded = np.outer(breaks, 1 + np.r_[0, np.outer([-1, 1], 0.2 ** np.arange(1, 14)).ravel()])
        return np.union1d(edges, graded)

    @cached
    @np.errstate(all="ignore")
    def _log_chance_below(self) -> Array:
        """On the probe, about the log of the chance that a branch which counts is below each x."""
        logs = np.sort(np.repeat(np.log(self._probe[1][:, CDF]), self.counts, 0), 0)
        return np.asarray(logs[self._k - 1 :].sum(0) if self._strongest else logs[-1])

    @cached
    def _pivots(self) -> Pivots:
        edges = self._edges
        for _ in range(3):
            pivots = Pivots(self.parts, self.counts, self._k, self._strongest, edges)
            total = pivots.mean(lambda y, s: np.exp(-s * y), np.zeros(1))[0, 0]
            if abs(total - 1) < max(
                2e-11, 100 * Accuracy.worst(x.accuracy for x in self.parts).rtol
            ):
                return pivots
            edges = np.union1d(edges, np.sqrt(edges[1:] * edges[:-1]))
        raise AccuracyError(
            f"a sum of ranks failed its check: its total probability is {total:.12g}, as a branch "
            "is too rough; estimate from rvs() instead"
        )

    @cached
    def _transforms(self) -> TransformTable:
        def decay(y: Array, s: Array) -> Array:
            return np.asarray(np.exp(-np.minimum(s * y, 700)))

        def rise(y: Array, s: Array) -> Array:
            return np.asarray(-np.expm1(-s * y))

        def of_like(s: Array) -> Array:
            """Each s needs only a stretch of the grid, and only a small one needs its deficit."""
            low = self._bottom(min(self.typical, 1 / s[-1]) / self._k, 36)
            if s[0] * self.typical < 3:
                return self._pivots.within(low, math.inf).mean(decay, s, rise)
            values = self._pivots.within(low, 700 / s[0]).mean(decay, s)[0]
            return (
                np.array([values, 1 - values])
                if values[0] < 0.9
                else self._pivots.mean(decay, s, rise)
            )

        def logs(log_s: Array) -> Array:
            order, found = log_s.argsort(), np.empty((2, len(log_s)))
            found[:, order] = np.log(in_batches(of_like, 16, np.exp(log_s[order])))
            return found

        centres = np.log([part.bulk[0] for part in self.parts])
        accuracy = Accuracy(1e-11, (-600.0, -600.0))
        return TransformTable(logs, self.typical, accuracy, _SPREAD + np.ptp(centres))

    def transform(self, s: Array) -> tuple[Array, Array]:
        if not np.iscomplexobj(s) or (s.real < 0).any():
            return super().transform(s)
        found = np.empty_like(s)
        for i, point in enumerate(s):
            top = min(60 / point.real, self._far) if point.real else self._far
            pivots = self._grid(top, top, 2 * abs(point))
            found[i] = pivots.mean(lambda y, s: np.exp(-s * y), s[i : i + 1])[0, 0]
        return found, 1 - found

    @cached
    def _far(self) -> float:
        u, curves = self._probe
        return float(np.exp(u[np.flatnonzero(curves[:, SF].max(0) > 1e-16)[-1]]))

    def moments(self, count: int) -> Array:
        """The product of the k truncated series of exp(ty) is a polynomial, read on a circle."""
        found = np.where(np.arange(count + 1) < self.decay.power, 1.0, np.inf)
        for n in np.flatnonzero(found < np.inf)[1:]:
            size, radius = (
                n * self._k + 1,
                n / (found[n - 1] ** (1 / (n - 1)) if n > 1 else self.typical),
            )
            series = 1 / scipy.special.factorial(np.arange(n, -1, -1))
            circle = radius * np.exp(1j * math.tau * np.arange(size) / size)
            values = self._pivots.mean(lambda y, t, c=series: np.polyval(c, t * y), circle)[0]  # type: ignore[misc]
            found[n] = np.fft.fft(values)[n].real / size / radius**n / series[0]
        return found

    @property
    def variance(self) -> float:
        _, mean, square = self.moments(2)
        return float(square - mean**2) if square < np.inf else math.inf

    def _bottom(self, x: float, nats: float) -> float:
        """Below which the pivot lies so much more rarely than below x."""
        u, chances = self._probe[0], self._log_chance_below
        least = np.interp(math.log(x), u, np.maximum(chances, -1e4)) - nats
        return math.exp(u[max(int(np.argmax(chances > least)) - 1, 0)])

    def _grid(
        self, top: float, pivot_top: float, speed: float, split: float = math.inf, tilt: float = 0
    ) -> Pivots:
        """For branches cut off at `top`, and a kernel that turns at this speed and may jump."""
        bottom = min(self._bottom(top / 3 / self._k, 27), pivot_top / 2)
        if top * speed > 2000 * _PHASE:
            raise AccuracyError(
                "the transform oscillates too fast here; move s towards the positive axis"
            )
        # Where the kernel has hardly begun to turn, the branches alone need fewer panels.
        known = self._edges
        known = np.union1d(known[(known * speed > 0.1) | (np.arange(len(known)) % 2 == 0)], [split])
        edges = _refined(known, bottom, pivot_top, _PHASE / speed / self._k)
        beyond = _refined(known, pivot_top, top, _PHASE / speed / 16, 6)[1:]
        centre = top / 2 / self._k if tilt > 0 else 0
        grid = self.parts, self.counts, self._k, self._strongest, edges, beyond
        return Pivots(*grid, gap_nodes=4, tilt=tilt, centre=centre)

    @cached
    def _inversion(self) -> Inversion:
        def waves(y: Array, s: Array) -> Array:
            """exp(-sy) for evenly spaced s, by products, which cost far less than exponentials."""
            values = np.empty((*y.shape[:-1], len(s)), complex)
            values[..., :1], turn, known = np.exp(-s[0] * y), np.exp((s[0] - s[:2][-1]) * y), 1
            while known < len(s):
                more = min(known, len(s) - known)
                np.multiply(values[..., :more], turn, out=values[..., known : known + more])
                turn, known = turn * turn, known + more
            return values

        def log_transform(s: Array, top: float) -> Array:
            u, curves = self._probe
            split, pivot_top = top / 6 / self._k, top / self._k if self._strongest else top
            logs = np.log(curves[:, SF].max(0) + 1e-300)
            far, near, lowest = np.interp(np.log([top, top / 6, split]), u, logs)
            heavy = far > 4 * near and lowest < -1 and not self._kinked
            pivots = self._grid(top, pivot_top, abs(s[-1]), split if heavy else math.inf, s[0].real)
            # A heavy tail would drown in the bulk, so sums with no large branch are left out.
            small, large = (
                lambda y, s, side=side: waves(y, s) * ((y > split) == side) for side in (0, 1)
            )
            means = pivots.mean(small, s - s[0], large) if heavy else pivots.mean(waves, s - s[0])
            return np.asarray(np.log(means[-1]) + pivots.log_scale)

        u, curves = self._probe
        rare, rarer = np.interp([14, 70], -np.log(curves[:, SF].max(0) + 1e-300), u)
        accuracy = _INVERTED
        if rarer - rare > 2.5:  # each band of a heavy tail gains only a few digits
            accuracy = attrs.evolve(accuracy, floors=(accuracy.floors[0], -28.0))
        return Inversion(log_transform, accuracy, 1e-13, 3, 1200 if self._kinked else 400)

    @cached
    def table(self) -> Table:
        if self._kinked:
            raise AccuracyError(
                "a sum of ranks of branches with edges or kinks has a cdf, error rates and "
                "capacities, but no table for this quantity; estimate it from rvs() instead"
            )
        widths = [part.bulk[1] for part in self.parts]
        return self._inversion.table(
            (self.typical, min(max(widths) / math.sqrt(self._k), 1)), self.onset
        )

    def near(self, anchor: float, offset: Array) -> Array:
        if not self._kinked:
            return super().near(anchor, offset)
        # Bands cannot cross kinks, so each point is inverted by itself. What fails is NaN.
        z, (low, high) = anchor + offset, self.outline.breaks
        values = np.array([0 * z, z >= high, z < high])
        for i in np.flatnonzero((z > low) & (z < high)):
            at, tilt = z[i : i + 1], self._saddle(z[i])
            logs, errors = self._inversion.values(at, tilt, z[i], power=1)
            below, error = math.exp(logs[0]), 10 * errors[0] * math.exp(logs[0])
            values[:, i] = np.where(
                [True, error > 1e-6 * below, error > 1e-6 * (1 - below)],
                np.nan,
                [0, below, 1 - below],
            )
        return values

    def _saddle(self, z: float) -> float:
        s = np.geomspace(1, 1e4, 200) / z
        return float(s[np.nanargmin(self.log_transform(s) + s * z - np.log(s))])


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
