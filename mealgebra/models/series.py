"""Rician and Hoyt fading, as Erlang mixtures on one chain, cut off at a stated error."""

import math

import numpy as np
import scipy

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.channel import Channel
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.nodes import Approximation
from mealgebra.models.branch import branch
from mealgebra.numerics.uniformisation import poisson
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, chain, normalised

_ABSOLUTE = "in the upper tail that error is absolute, not relative"


def Rician(
    k: float,
    snr: float | None = None,
    *,
    tol: float = 1e-12,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Rician fading with the linear K-factor `k`, to within `tol` in probability.

    The SNR is Erlang of order n + 1 and rate (1 + k)/snr, with n Poisson of mean k. Only large n
    are dropped, so the lower tail is right to `tol` relative, and the diversity order is 1.

    >>> me.Rician(5).approximation.error < 1e-12
    True
    """
    mean, k = arguments.mean_snr(snr, snr_db), arguments.real("k", k)
    if not 0 <= k <= 500:  # beyond, the weight e^-k of the lower tail is lost to underflow
        raise MEError(f"k is linear and must be from 0 to 500, got {k:g}; x dB is 10 ** (x / 10)")
    counts = np.arange(DEFAULT_MAX_ORDER)
    dropped = scipy.special.gammainc(counts + 1, k)
    weights = poisson(counts, np.asarray(k))
    return _truncated(weights, dropped, (1 + k) / mean, tol, name, f"Rician K={k:g}")


def Hoyt(
    q: float,
    snr: float | None = None,
    *,
    tol: float = 1e-12,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """Hoyt (Nakagami-q) fading, where q ≤ 1 is the ratio of the two components' deviations.

    The SNR is Erlang of order n + 1 and rate (1 + q²)/(2 q² snr), with n negative binomial of
    shape 1/2 and probability q². The order is about -log(tol)/q². Where that would pass the order
    limit (q below about 0.07), a mixture of exponentials of order about -log(tol)/4q is used.

    >>> round(me.Hoyt(0.5, snr=2).mean(), 9)
    2.0
    """
    mean, q = arguments.mean_snr(snr, snr_db), arguments.real("q", q)
    if not 1e-50 < q <= 1:
        raise MEError(f"q must be above 0 and at most 1, got {q:g}; q and 1/q are the same law")
    counts = np.arange(DEFAULT_MAX_ORDER)
    dropped = scipy.special.betainc(counts + 1, 0.5, 1 - q * q)
    weights = np.cumprod(np.r_[q, (counts[1:] - 0.5) / counts[1:] * (1 - q * q)])
    rate, model = (1 + q * q) / (2 * q * q * mean), f"Hoyt q={q:g}"
    if dropped[-1] > _checked_tolerance(tol):
        return _hoyt_from_exponentials(q, rate, tol, name, model)
    return _truncated(weights, dropped, rate, tol, name, model)


def _hoyt_from_exponentials(
    q: float, rate: float, tol: float, name: str | None, model: str
) -> Channel:
    """The midpoint rule on the integral for the density's I₀, whose error has a known bound."""
    decay = 4 * math.atanh(q)
    order = math.ceil(math.log(5 / tol) / decay)
    if order > DEFAULT_MAX_ORDER:
        raise LimitError(
            f"{model} needs order {order} for tol={tol:g}, above the limit of {DEFAULT_MAX_ORDER}; "
            "raise tol, or use the case q = 0, which is approximate(scipy.stats.gamma(0.5))"
        )
    angles = (np.arange(order) + 0.5) * math.pi / 2 / order
    rates = rate * (np.sin(angles) ** 2 + (q * np.cos(angles)) ** 2)
    error = 4 / math.expm1(decay * order)
    record = Approximation(model, error, error, true_onset=True, notes=(_ABSOLUTE,))
    return branch(normalised(1 / rates, np.diag(-rates), rates), name, model, record)


def _checked_tolerance(tol: float) -> float:
    if not 1e-100 <= arguments.real("tol", tol) < 1:
        raise MEError(f"tol is a probability and must be from 1e-100 to below 1, got {tol}")
    return tol


def _truncated(
    weights: Array, dropped: Array, rate: float, tol: float, name: str | None, model: str
) -> Channel:
    """`dropped[n]` is the weight that is lost if the series stops at term n."""
    order = int(np.argmax(dropped <= _checked_tolerance(tol))) + 1
    error = float(dropped[order - 1])
    if not error:
        return branch(Erlang(1, rate), name, model)
    record = Approximation(model, error, error / (1 - error), true_onset=True, notes=(_ABSOLUTE,))
    return branch(chain(np.full(order, rate), weights[:order][::-1]), name, model, record)
