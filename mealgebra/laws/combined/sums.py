"""The sum of independent laws. Only its curves need tables."""

import functools
import math

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.accuracy import Accuracy
from mealgebra.laws.bulk import Bulk
from mealgebra.laws.combined.edge_onsets import EdgeFromParts, onset_at_edge
from mealgebra.laws.combined.pairwise import PairwiseLaw
from mealgebra.laws.named.gamma import Gamma
from mealgebra.laws.onsets import Onset
from mealgebra.laws.pairing import repeated
from mealgebra.laws.tables.fourier_series import FourierSeries, LogTransform
from mealgebra.laws.tables.inversion import inverted_table
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import cached
from mealgebra.numerics.log_arithmetic import log1p

# A transform that is a formula is right but for a few roundings, and its terms are cheap. So its
# series can have a long period and many terms, and comes close to the accuracy of tables.
_FORMULA_RTOL = 2e-15
_LONG_PERIOD = 7
_MAX_TERMS_OF_A_FORMULA = 2000
_INVERTED_FORMULA = Accuracy(rtol=1e-11)

# A transform and its deficit.
_Transform = tuple[Array, Array]


class Total(PairwiseLaw, EdgeFromParts):
    """Transforms multiply, and means and variances add."""

    is_product = False

    @cached
    def typical(self) -> float:
        return self._fold(lambda part: float(part.typical), float.__add__)

    @cached
    def onset(self) -> Onset:
        return self._fold(lambda part: part.onset, Onset.summed)

    def onset_from_edges(self) -> Onset:
        return self._fold(onset_at_edge, Onset.summed)

    @cached
    def decay(self) -> Onset:
        """A sum with a heavy tail is large when any one term is."""
        return self._fold(lambda part: part.decay, Onset.__add__)

    def transform(self, s: Array) -> tuple[Array, Array]:
        each = zip(self.parts, self.counts, strict=True)
        factors = (_transform_of_copies(part.transform(s), count) for part, count in each)
        return functools.reduce(_transform_of_pair, factors)

    def transform_doubt(self, s: Array) -> Array:
        """The relative doubts of the factors add."""
        doubts = [part.transform_doubt(s) for part in self.parts]
        if not np.any(doubts):
            return np.zeros(len(s))
        relative_doubt = np.zeros(len(s))
        for part, count, doubt in zip(self.parts, self.counts, doubts, strict=True):
            factor, _ = part.transform(s)
            relative_doubt = relative_doubt + float(count) * np.fmin(doubt / factor, 1)
        value, _ = self.transform(s)
        return np.asarray(relative_doubt * value)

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
        self._check_copies()
        series = FourierSeries(
            self._complex_log_transform(),
            _INVERTED_FORMULA,
            transform_rtol=_FORMULA_RTOL,
            period_over_z=_LONG_PERIOD,
            max_terms=_MAX_TERMS_OF_A_FORMULA,
        )
        try:
            bulk = Bulk(self.mean, math.sqrt(self.variance) / self.mean)
            return inverted_table(series, bulk, self.onset)
        except AccuracyError:
            return self._last_pair.tabulated.table

    def _complex_log_transform(self) -> LogTransform:
        """The gamma terms are taken as one array, as there may be hundreds of them."""
        shapes, rates, others = [], [], []
        for part, count in zip(self.parts, self.counts, strict=True):
            if isinstance(part, Gamma):
                shapes.append(float(count) * part.shape)
                rates.append(part.rate)
            else:
                others.append((part, float(count)))
        shape_column, rate_column = np.array(shapes)[:, None], np.array(rates)[:, None]

        def log_transform(s: Array, _top: float) -> Array:
            of_gammas = -(shape_column * log1p(s / rate_column)).sum(axis=0)
            return np.asarray(of_gammas + sum(n * part.log_transform(s) for part, n in others))

        return log_transform


def _transform_of_pair(a: _Transform, b: _Transform) -> _Transform:
    """1 - AB = (1 - A) + A(1 - B), in which nothing cancels."""
    a_value, a_deficit = a
    b_value, b_deficit = b
    return a_value * b_value, a_deficit + a_value * b_deficit


def _transform_of_copies(one: _Transform, count: int) -> _Transform:
    """A real one goes through its logarithm, or the error would grow with the count."""
    value, deficit = one
    if count == 1 or np.iscomplexobj(value):
        return repeated(one, count, _transform_of_pair)
    logs = float(count) * np.where(deficit < 0.5, np.log1p(-deficit), np.log(value))
    return np.where(value > 0, np.exp(logs), value ** float(count)), -np.expm1(logs)


@np.errstate(all="ignore")
def moments_of_sum(a: Array, b: Array) -> Array:
    """E[(A + B)^n] = Σ C(n, j) E[A^j] E[B^(n-j)], from the moments of orders 0, 1, ... of each."""
    found = np.empty(len(a))
    for n in range(len(a)):
        binomials = scipy.special.binom(n, np.arange(n + 1))
        found[n] = (binomials * a[: n + 1]) @ b[n::-1]
    return found
