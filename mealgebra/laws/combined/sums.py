"""Sums and products of independent laws. Only their curves need tables."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.compound import Compound, Tabled, balanced, repeated
from mealgebra.laws.law import Law
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import NEVER, Onset
from mealgebra.laws.outline import SMOOTH, Outline
from mealgebra.laws.tables.arithmetic import Combination, Operand
from mealgebra.laws.tables.inversion import Inversion
from mealgebra.laws.tables.kinks import SMOOTH_ENOUGH, Kinks
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.logarithms import log1p

MAX_COPIES = 10**6
_FEW_KINKS = 20  # an outline lists so many, however slight they are

T = TypeVar("T")


class _Arithmetic(Tabled, Compound):
    """Each part is there as many times as its count says."""

    _is_product: bool

    def __init__(self, parts: Sequence[Law], counts: Sequence[int] | None = None) -> None:
        super().__init__(parts)
        self.counts = counts or [1] * len(parts)

    def _fold(self, quantity: Callable[[Law], T], pair: Callable[[T, T], T]) -> T:
        each = zip(self.parts, self.counts, strict=True)
        return balanced([repeated(quantity(part), count, pair) for part, count in each], pair)

    @cached
    def outline(self) -> Outline:
        if all(part.outline is SMOOTH for part in self.parts):
            return SMOOTH
        # Rating a kink takes a table, which is worth it only if some might be dropped.
        choices = self._fold(
            lambda part: float(np.isfinite(part.outline.breaks).sum()), float.__mul__
        )
        if choices > _FEW_KINKS:
            return self.kinks.outline
        return self._fold(lambda part: Kinks.unrated(part.outline), self._both_kinks).outline

    @cached
    def kinks(self) -> Kinks:
        return self._fold(_kinks_of, self._both_kinks)

    def _both_kinks(self, a: Kinks, b: Kinks) -> Kinks:
        kinks = a.combined(b, product=self._is_product)
        if len(kinks.places) <= _FEW_KINKS:
            return kinks
        return kinks.keeping(kinks.orders < SMOOTH_ENOUGH)

    @cached
    def table(self) -> Table:
        return self._last_pair.tabulated.table

    def _check_size(self) -> None:
        if max(self.counts) > MAX_COPIES:
            raise LimitError(
                "Ask for moments, the transform, error rates or the ergodic capacity, which have "
                f"no such limit: a sum has {max(self.counts)} like terms, and its density and "
                f"tails are computed for up to {MAX_COPIES}"
            )

    @cached
    def _last_pair(self) -> Combination:
        """The parts are combined in pairs. Each pair is tabulated when the next one needs it."""

        def pair(*both: Operand | Combination) -> Operand | Combination:
            a, b = (x.tabulated if isinstance(x, Combination) else x for x in both)
            return Combination(a, b, self._is_product)

        self._check_size()
        self.outline  # noqa: B018 (it refuses too many masses, before any pair is tabulated)
        last = self._fold(lambda part: Operand(part.table, _kinks_of(part)), pair)
        assert isinstance(last, Combination)
        return last

    def near(self, anchor: float, offset: Array) -> Array:
        return (self.table if self.outline is SMOOTH else self._last_pair).near(anchor, offset)

    @property
    def masses(self) -> dict[float, float]:
        return dict(self._last_pair.masses) if self.outline.points else {}


def _kinks_of(law: Law) -> Kinks:
    if isinstance(law, _Arithmetic) and law.outline is not SMOOTH:
        return law.kinks
    return Kinks.rated(law.outline, law.table)


class Total(_Arithmetic):
    """Transforms multiply, and means and variances add."""

    _is_product = False

    @cached
    def typical(self) -> float:
        return self._fold(lambda part: float(part.typical), float.__add__)

    @cached
    def onset(self) -> Onset:
        return self._fold(lambda part: part.onset, Onset.summed)

    @cached
    def decay(self) -> Onset:
        return self._fold(lambda part: part.decay, Onset.__add__)

    def transform(self, s: Array) -> tuple[Array, Array]:
        def pair(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
            return a[0] * b[0], a[1] + a[0] * b[1]

        total = None
        for part, count in zip(self.parts, self.counts, strict=True):
            value, deficit = own = part.transform(s)
            if np.iscomplexobj(value):
                own = repeated(own, count, pair)
            elif count > 1:  # through logarithms, or the error grows with the count
                logs = float(count) * np.where(deficit < 0.5, np.log1p(-deficit), np.log(value))
                own = np.where(value > 0, np.exp(logs), value ** float(count)), -np.expm1(logs)
            total = own if total is None else pair(total, own)
        assert total is not None
        return total

    def transform_doubt(self, s: Array) -> Array:
        """The relative doubts of the factors add."""
        doubts = [part.transform_doubt(s) for part in self.parts]
        if not np.any(doubts):
            return np.zeros(len(s))
        each = zip(self.parts, self.counts, doubts, strict=True)
        shares = sum(float(n) * np.fmin(doubt / x.transform(s)[0], 1) for x, n, doubt in each)
        return np.asarray(shares * self.transform(s)[0])

    def log_transform(self, s: Array) -> Array:
        return self._fold(lambda part: part.log_transform(s), np.add)

    def moments(self, count: int) -> Array:
        return self._fold(lambda part: part.moments(count), moments_of_sum)

    @cached
    def mean(self) -> float:
        return self._fold(lambda part: float(part.mean), float.__add__)

    @cached
    def variance(self) -> float:
        return self._fold(lambda part: float(part.variance), float.__add__)


class InvertedTotal(Total):
    """A long sum of laws whose transforms are formulas. One inversion saves a table for each."""

    @cached
    def table(self) -> Table:
        each = list(zip(self.parts, map(float, self.counts), strict=True))
        gammas = [(n * part.shape, part.rate) for part, n in each if isinstance(part, Gamma)]
        shapes, rates = np.reshape(gammas, (-1, 2)).T

        def log_transform(s: Array, _: float) -> Array:
            others = sum(
                n * part.log_transform(s) for part, n in each if not isinstance(part, Gamma)
            )
            return np.asarray(others - (shapes[:, None] * log1p(s / rates[:, None])).sum(0))

        self._check_size()
        inversion = Inversion(log_transform, Accuracy(1e-11), noise=2e-15, period=7, max_terms=2000)
        try:
            return inversion.table((self.mean, math.sqrt(self.variance) / self.mean), self.onset)
        except AccuracyError:
            return self._last_pair.tabulated.table


class Multiplied(_Arithmetic):
    """Moments multiply."""

    _is_product = True

    @cached
    def typical(self) -> float:
        return self._fold(lambda part: float(part.typical), float.__mul__)

    @cached
    def onset(self) -> Onset:
        return self._first_term([part.onset for part in self.parts], -1)

    @cached
    def decay(self) -> Onset:
        return self._first_term([part.decay for part in self.parts], 1)

    def log_moments(self, powers: Array) -> Array:
        return self._fold(lambda part: part.log_moments(powers), np.add)

    @cached
    def variance(self) -> float:
        """E[Z²]/E[Z]² multiplies too, so a narrow product needs no table."""
        if not self.has_moment(2):
            return math.inf
        if not (mean := self.mean):
            return 0.0
        spread = self._fold(
            lambda part: math.log1p(part.variance / part.mean / part.mean), float.__add__
        )
        return float(mean * np.expm1(spread) * mean)

    def _first_term(self, onsets: list[Onset], side: int) -> Onset:
        """The parts with the lowest power set it, and each of the others brings a moment."""
        if not (lowest := sum(onsets, NEVER)).known:
            return lowest
        power = lowest.power
        if power in (0, math.inf):
            missed = sum(math.log1p(-math.exp(o.log_coefficient)) for o in onsets if not o.power)
            return NEVER if power else Onset(0, math.log(-math.expm1(missed)))
        coefficient, logs, log_scale = -math.log(power), -1.0, 0.0
        for part, onset, count in zip(self.parts, onsets, self.counts, strict=True):
            log_scale += count * (onset.log_scale if onset.logs else -side * math.log(part.typical))
            if math.isclose(onset.power, power, rel_tol=1e-12):
                own = onset.log_coefficient + math.log(power) + math.lgamma(onset.logs + 1)
                logs += count * (onset.logs + 1)
            else:
                own = float(part.log_moments(np.array([side * power]))[0])
            coefficient += count * own
        coefficient -= math.lgamma(logs + 1)
        return Onset(power, coefficient, logs, log_scale=log_scale if logs else 0.0)


@np.errstate(all="ignore")
def moments_of_sum(a: Array, b: Array) -> Array:
    """By the binomial theorem."""
    binomials = (scipy.special.binom(n, np.arange(n + 1)) for n in range(len(a)))
    return np.array([(row * a[: len(row)]) @ b[len(row) - 1 :: -1] for row in binomials])
