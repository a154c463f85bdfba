"""Sums and products of independent laws. Only their curves need tables."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.arithmetic import combined_outline, combined_table
from mealgebra.laws.compound import Compound, Tabled, balanced, repeated
from mealgebra.laws.gamma import Gamma
from mealgebra.laws.inversion import Inversion
from mealgebra.laws.law import Law
from mealgebra.laws.table import Table
from mealgebra.laws.traits import NEVER, SMOOTH, Accuracy, Onset, Outline
from mealgebra.numerics.caching import cached
from mealgebra.numerics.logarithms import log1p

MAX_COPIES = 10**6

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
        return self._fold(
            lambda part: part.outline, lambda a, b: combined_outline(a, b, self._is_product)
        )

    @cached
    def table(self) -> Table:
        self._check_size()
        return self._by_pairs()

    def _check_size(self) -> None:
        if max(self.counts) > MAX_COPIES:
            raise LimitError(
                f"a sum has {max(self.counts)} like terms, and its density and tails are computed "
                f"for up to {MAX_COPIES}. Its moments, transform, error rates and ergodic capacity "
                "have no such limit"
            )
        self.outline  # noqa: B018 (it refuses too many point masses)

    def _by_pairs(self) -> Table:
        def pair(a: tuple[Table, Outline], b: tuple[Table, Outline]) -> tuple[Table, Outline]:
            outline = combined_outline(a[1], b[1], self._is_product)
            return combined_table(a[0], b[0], outline, self._is_product), outline

        return self._fold(lambda part: (part.table, part.outline), pair)[0]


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
            return self._by_pairs()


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
