"""Rician and Hoyt laws with a triple that stands in for them: a series, cut off at `tol`."""

import math
from typing import NamedTuple

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.named.rice import Rice, TwoComponents
from mealgebra.numerics.caching import memoised_last
from mealgebra.numerics.poisson import poisson
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Rational, Triple, chain, normalised

MAX_K = 500  # beyond, the weight e^-k of the lower tail is lost to underflow

# A Poisson series is searched to so many deviations past its mean, and so many terms more. What
# lies beyond is far below any tolerance.
_SEARCHED_DEVIATIONS = 30
_SEARCHED_FURTHER_TERMS = 100
_TRUNCATIONS_KEPT = 256


class Series(Rational):
    """Only `triple` is approximate, by at most `error` in probability. The law is the true one."""

    @property
    def error(self) -> float:
        raise NotImplementedError


class _Truncation(NamedTuple):
    order: int
    error: float


@attrs.frozen(slots=False)
class RiceSeries(Rice, Series):
    """Erlang laws of order n + 1 on one chain, with n Poisson of mean k."""

    tol: float

    @property
    def order(self) -> int:
        return _poisson_truncation(self.k, self.tol).order

    @property
    def error(self) -> float:
        return _poisson_truncation(self.k, self.tol).error

    def triple(self) -> Triple:
        weights = poisson(np.arange(self.order), np.asarray(self.k))
        return _erlangs_on_one_chain(1 / self.scale, weights)


@attrs.frozen(slots=False)
class HoytSeries(TwoComponents, Series):
    """The same chain with n negative binomial, or exponential laws where that is too long.

    Those come from the midpoint rule on the integral for the density's I₀, whose error has a bound.
    """

    tol: float

    @property
    def order(self) -> int:
        return self._truncation.order

    @property
    def error(self) -> float:
        return self._truncation.error

    @property
    def _truncation(self) -> _Truncation:
        return _binomial_truncation(self.q, self.tol) or _midpoint_truncation(self.q, self.tol)

    def triple(self) -> Triple:
        q, n = self.q, np.arange(self.order)
        fastest = 1 / (self.scale * q * q)
        if _binomial_truncation(q, self.tol) is not None:
            ratios = (n[1:] - 0.5) / n[1:] * (1 - q * q)  # of each weight to the one before
            return _erlangs_on_one_chain(fastest, np.cumprod(np.append(q, ratios)))
        angles = (n + 0.5) * math.pi / 2 / self.order
        rates = fastest * (np.sin(angles) ** 2 + (q * np.cos(angles)) ** 2)
        return normalised(1 / rates, np.diag(-rates), rates)


def _erlangs_on_one_chain(rate: float, weights: Array) -> Triple:
    """With the weight `weights[n]`, the chain is entered n phases before its last."""
    return chain(np.full(len(weights), rate), entry=weights[::-1])


@memoised_last(_TRUNCATIONS_KEPT)
def _poisson_truncation(k: float, tol: float) -> _Truncation:
    orders = np.arange(1, k + _SEARCHED_DEVIATIONS * math.sqrt(k) + _SEARCHED_FURTHER_TERMS)
    return _shortest(scipy.special.gammainc(orders, k), tol)


@memoised_last(_TRUNCATIONS_KEPT)
def _binomial_truncation(q: float, tol: float) -> _Truncation | None:
    """None if it would pass the limit on the order."""
    orders = np.arange(1, DEFAULT_MAX_ORDER + 1)
    dropped = scipy.special.betainc(orders, 0.5, 1 - q * q)
    return _shortest(dropped, tol) if dropped[-1] <= tol else None


def _midpoint_truncation(q: float, tol: float) -> _Truncation:
    """With n points the error is at most 4 / (exp(4n·artanh q) - 1).

    That is within `tol` once the exponential reaches 5/tol, for any `tol` up to 1.
    """
    decay = 4 * math.atanh(q)
    order = math.ceil(math.log(5 / tol) / decay)
    return _Truncation(order, error=4 / math.expm1(decay * order))


def _shortest(dropped: Array, tol: float) -> _Truncation:
    """`dropped[n]` is the weight that is lost if the series stops at term n."""
    last = int(np.argmax(dropped <= tol))
    return _Truncation(order=last + 1, error=float(dropped[last]))
