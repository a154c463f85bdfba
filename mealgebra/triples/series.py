"""Rician and Hoyt laws with a triple that stands in for them: a series, cut off at `tol`."""

import functools
import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.named.rice import Rice, TwoComponents
from mealgebra.numerics.poisson import poisson
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Rational, Triple, chain, normalised

MAX_K = 500  # beyond, the weight e^-k of the lower tail is lost to underflow


class Series(Rational):
    """Only `triple` is approximate, by at most `error` in probability. The law is the true one."""

    @property
    def error(self) -> float:
        raise NotImplementedError


@attrs.frozen(slots=False)
class RiceSeries(Rice, Series):
    """Erlang laws of order n + 1 on one chain, with n Poisson of mean k."""

    tol: float

    @property
    def order(self) -> int:
        return _poisson_cut(self.k, self.tol)[0]

    @property
    def error(self) -> float:
        return _poisson_cut(self.k, self.tol)[1]

    def triple(self) -> Triple:
        weights = poisson(np.arange(self.order), np.asarray(self.k))
        return chain(np.full(self.order, 1 / self.scale), weights[::-1])


@attrs.frozen(slots=False)
class HoytSeries(TwoComponents, Series):
    """The same chain with n negative binomial, or exponential laws where that is too long.

    Those come from the midpoint rule on the integral for the density's I₀, whose error has a bound.
    """

    tol: float

    @property
    def order(self) -> int:
        cut = _binomial_cut(self.q, self.tol)
        return cut[0] if cut else math.ceil(math.log(5 / self.tol) / (4 * math.atanh(self.q)))

    @property
    def error(self) -> float:
        cut = _binomial_cut(self.q, self.tol)
        return cut[1] if cut else 4 / math.expm1(4 * math.atanh(self.q) * self.order)

    def triple(self) -> Triple:
        q, counts = self.q, np.arange(self.order)
        rate = 1 / (self.scale * q * q)
        if _binomial_cut(q, self.tol):
            weights = np.cumprod(np.r_[q, (counts[1:] - 0.5) / counts[1:] * (1 - q * q)])
            return chain(np.full(self.order, rate), weights[::-1])
        angles = (counts + 0.5) * math.pi / 2 / self.order
        rates = rate * (np.sin(angles) ** 2 + (q * np.cos(angles)) ** 2)
        return normalised(1 / rates, np.diag(-rates), rates)


@functools.lru_cache(256)
def _poisson_cut(k: float, tol: float) -> tuple[int, float]:
    return _cut(scipy.special.gammainc(np.arange(1, k + 30 * math.sqrt(k) + 100), k), tol)


@functools.lru_cache(256)
def _binomial_cut(q: float, tol: float) -> tuple[int, float] | None:
    dropped = scipy.special.betainc(np.arange(DEFAULT_MAX_ORDER) + 1, 0.5, 1 - q * q)
    return _cut(dropped, tol) if dropped[-1] <= tol else None


def _cut(dropped: Array, tol: float) -> tuple[int, float]:
    """`dropped[n]` is the weight that is lost if the series stops at term n."""
    last = int(np.argmax(dropped <= tol))
    return last + 1, float(dropped[last])
