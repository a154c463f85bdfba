"""Any positive continuous law as a phase-type branch of small order, with a measured error."""

import math
from typing import Any

import numpy as np
import scipy

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, MEError
from mealgebra.fitting.chain_fit import ChainFit, Target, fit_weights, refine
from mealgebra.fitting.tails import doubt_outside
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.laws.rows import CDF, SF
from mealgebra.models.leaves import branch, checked_name
from mealgebra.models.source import Source
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_TAIL = 1e-6
_REFINED_UP_TO = 100  # longer chains keep the rates that they start with
_WAY_OUT = (
    "Keep to that range, or use the true law: from_distribution(law) for a SciPy law, or the "
    "channel itself"
)


def approximate(
    distribution: Any,
    *,
    amplitude: bool | None = None,
    tol: float = 1e-4,
    max_order: int = 500,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """A branch that follows a SciPy distribution or a channel, at the smallest order found.

    Its cdf is within `tol` of the source's everywhere, and within 1 % relative (100·tol, if that
    is more) down to probability 1e-6. If `max_order` cannot reach that, the error says what it
    can. The result is phase-type, so always a valid density, and its `approximation` holds the
    measured errors and the range that can be trusted.

    The source is the law of the linear SNR, or with `amplitude=True` of its square root. SciPy's
    rayleigh, rice and nakagami are amplitude laws, and warn unless `amplitude` is given. With
    `snr`, the source is scaled to that mean, and the branch follows the scaled law, with the same
    mean if a chain is found that has it.

    Parameters
    ----------
    distribution
        A SciPy law or a channel.
    amplitude
        Whether it describes the square root of the SNR.
    tol
        The largest error of the cdf.
    max_order
        The most phases that the branch may have.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    AccuracyError
        If `max_order` cannot reach `tol`.

    Examples
    --------
    >>> import scipy.stats
    >>> G = me.approximate(scipy.stats.gamma(2.5, scale=0.4))
    >>> G.approximation.error <= 1e-4 and G.lower().order < 12
    True
    """
    limit = arguments.whole("max_order", max_order)
    if not 1e-10 <= arguments.real("tol", tol) < 1:
        raise MEError(f"tol is a probability and must be from 1e-10 to below 1, got {tol}")
    checked_name(name)
    # A source that is itself approximate passes its doubts on to the result.
    with trust.collected(), np.errstate(all="ignore"):
        source, mean = Source(distribution, amplitude), arguments.mean_snr(snr, snr_db)
        own_mean = None if snr is None and snr_db is None else source.finite_mean()
        search, gain = _Search(source, tol), mean / (own_mean or mean)
        fit, check = search.smallest(min(limit, DEFAULT_MAX_ORDER)), search.check
        triple = search.with_mean(fit, own_mean, limit) if own_mean else fit.triple()
        misses = abs(triple.curve(CDF, check.z) - check.cdf)
        error, relative = misses.max(), (misses / check.cdf)[check.cdf >= _TAIL * 0.999].max()
        if not (misses <= check.allowed).all():
            raise AccuracyError(
                f"Raise max_order, or tol to about {1.5 * max(error, relative / 100):.1g}: "
                f"max_order={limit} cannot reach tol={tol:g} for {source.name}. The best cdf found "
                f"is off by {error:.2g}, and by {relative:.2g} relative in the lower tail"
            )
        low, high = gain * _trusted_range(source, triple, check, tol)
        law, trusted = triple.scaled(gain), (float(low), float(high))
        # The mean of a heavy tail lies well inside it.
        doubt = doubt_outside(law, trusted, lambda q: gain * source.upper_quantile(q / 3), _WAY_OUT)
    record = Approximation(source.name, float(error), float(relative), trusted=trusted)
    if inherited := getattr(distribution, "approximation", None):
        both = f"{source.name}, which approximates {inherited.source}"
        record = Approximation(both, record.error + inherited.error, trusted=trusted)
    return branch(law, name, source.name, record, doubt)


def _trusted_range(source: Source, triple: Triple, check: Target, tol: float) -> Array:
    """From the floor up to where the sf strays, within what the source itself is trusted for."""
    with trust.collected() as masks:
        below, above = source.cdf(check.z), source.sf(check.z)
    allowed = np.clip(100 * tol, trust.SENSITIVITY / 2, 0.5)
    good = (np.minimum(below, above) >= _TAIL * 0.999) & ~trust.untrusted_points(masks, above.shape)
    good &= abs(triple.curve(SF, check.z) - above) <= allowed * above
    middle = np.searchsorted(below, 0.5)
    first = np.flatnonzero(np.r_[True, ~good[:middle]])[-1]
    last = middle + np.argmin(np.r_[good[middle:], False]) - 1
    return np.asarray(check.z[[min(first, last), last]])


class _Search:
    """Grows the chain until it fits, then shortens it for as long as it still does."""

    def __init__(self, source: Source, tol: float) -> None:
        self._source, self._tol = source, tol
        self._target, self.check = self._grid(60), self._grid(1500)

    def smallest(self, limit: int) -> ChainFit:
        """A fit that passes the check, or else the best one found."""
        failed, order, closest = 0, 1, None
        while True:
            fit = self._attempt(order, closest)
            if self._passes(fit):
                break
            closest = fit if closest is None or fit.worst < closest.worst else closest
            if order == limit:
                return closest
            failed, order = order, min(limit, math.ceil(order * 1.4))
        while (order := fit.triple().order) > failed + max(1, order // 30):
            shorter = self._attempt(middle := (failed + order + 1) // 2, fit)
            fit, failed = (shorter, failed) if self._passes(shorter) else (fit, middle)
        return fit

    def with_mean(self, fit: ChainFit, mean: float, limit: int) -> Triple:
        """A chain near this one that also has the source's mean, if one passes; or else this."""
        target, rates = self._target.with_mean(mean, self._tol / 10), fit.log_rates
        while len(rates) <= min(limit, len(fit.log_rates) + 4):
            steps = 0 if len(rates) > _REFINED_UP_TO else 40
            moved = refine(target, fit_weights(target, rates), 0.9, steps)
            triple = moved.triple().scaled(mean / moved.triple().mean)
            if self._follows(triple):
                return triple
            rates = np.append(moved.log_rates, moved.log_rates[-1] - 1)  # one slower phase
        return fit.triple()

    def _attempt(self, order: int, near: ChainFit | None) -> ChainFit:
        target = self._target
        fresh = min((fit_weights(target, r) for r in self._guesses(order)), key=_misfit)
        starts = [fresh] if near is None else [fit_weights(target, _resized(near, order)), fresh]
        fits = []
        for start in sorted(starts, key=_misfit):
            steps = 0 if order > _REFINED_UP_TO else 40 if order <= 40 else 20
            fits.append(refine(target, start, 0.93, steps))
            if fits[-1].worst < 0.93 or fits[-1].worst > 6:
                break
        return min(fits, key=lambda fit: fit.worst)

    def _guesses(self, order: int) -> list[Array]:
        """Profiles of rates whose means add up to about the source's larger values."""
        low, median, *tops = self._source.quantile(np.array([_TAIL, 0.5, 0.99, 1 - self._tol]))
        place = np.linspace(0, 1, order)
        span = math.log(tops[-1] / low)
        shapes = [0 * place, place * span / 4, place * span / 2, place * span * 0.9]
        shapes += [-((1 - place) ** 4) * span / 2, place**4 * span / 2]
        totals = [median, *tops] if order <= _REFINED_UP_TO else [tops[0]]
        return [
            scipy.special.logsumexp(shape) - shape - math.log(total)
            for shape in shapes
            for total in totals
        ]

    def _passes(self, fit: ChainFit) -> bool:
        return fit.worst <= 1 and self._follows(fit.triple())

    def _follows(self, triple: Triple) -> bool:
        errors = abs(triple.curve(CDF, self.check.z) - self.check.cdf)
        return bool((errors <= 0.99 * self.check.allowed).all())  # room for between the points

    def _grid(self, count: int) -> Target:
        least = min(_TAIL, self._tol / 20)
        lower, upper = (
            np.geomspace(least, 0.05, count),
            np.geomspace(self._tol / 20, 0.05, count // 2),
        )
        z = self._source.quantile(np.r_[_TAIL, lower, np.linspace(0.05, 0.95, count), 1 - upper])
        if not (np.isfinite(z).all() and z.min() > 1e-100 and z.max() < min(1e100, 1e60 * z.min())):
            raise MEError(
                f"Truncate its tails, or use the true law: {self._source.name} spreads from "
                f"{z.min():g} to {z.max():g}, which is too wide to approximate"
            )
        z = np.unique(np.r_[z, np.geomspace(z.min(), 2 * z.max(), count)])
        cdf = self._source.cdf(z)
        relative = max(0.01, 100 * self._tol) * np.maximum(cdf, _TAIL)
        return Target(z, cdf, np.minimum(self._tol, relative))


def _misfit(fit: ChainFit) -> float:
    return float(np.linalg.norm(fit.errors))


def _resized(fit: ChainFit, order: int) -> Array:
    """The same profile of rates over another number of phases."""
    old = len(fit.log_rates)
    rates = np.interp(np.linspace(0, 1, order), np.linspace(0, 1, old), fit.log_rates)
    return np.asarray(rates + math.log(order / old))
