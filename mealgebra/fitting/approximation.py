"""Any positive continuous law as a phase-type branch of small order, with a measured error."""

from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, MEError
from mealgebra.fitting.chain_fit import ChainTarget
from mealgebra.fitting.chain_search import DEEPEST_FOLLOWED, RTOL_PER_TOL, ChainSearch
from mealgebra.fitting.tail_doubts import doubt_outside
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.laws.rows import CDF, SF
from mealgebra.models.leaves import branch, checked_name
from mealgebra.models.source import Source
from mealgebra.triples.triple import DEFAULT_MAX_ORDER, Triple

_LEAST_CDF_TOL = 1e-10
# The grid's own point at DEEPEST_FOLLOWED counts too, however its probability is rounded.
_DEEPEST_COUNTED = DEEPEST_FOLLOWED * 0.999
# A refusal advises a `tol` of so many times what was reached.
_ADVISED_TOL_MARGIN = 1.5
# A tail of probability p is given the mean at which the sf is p over this. For an exponential tail
# the exact divisor is e, and for a heavier one it is larger.
_TAIL_MEAN_DIVISOR = 3
_USE_THE_TRUE_LAW = (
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
    max_order = arguments.whole("max_order", max_order)
    if not _LEAST_CDF_TOL <= arguments.real("tol", tol) < 1:
        raise MEError(
            f"tol is a probability and must be from {_LEAST_CDF_TOL:g} to below 1, got {tol}"
        )
    checked_name(name)
    # A source that is itself approximate passes its doubts on to the result.
    with trust.collected(), np.errstate(all="ignore"):
        source = Source(distribution, amplitude)
        mean = arguments.mean_snr(snr, snr_db)
        own_mean = None if snr is None and snr_db is None else source.finite_mean()
        gain = mean / own_mean if own_mean else 1.0

        search = ChainSearch(source, tol)
        fit = search.shortest(min(max_order, DEFAULT_MAX_ORDER))
        triple = search.with_mean(fit, own_mean, max_order) if own_mean else fit.triple()
        error, relative_error = _checked_errors(source, triple, search.check, tol, max_order)

        low, high = _trusted_range(source, triple, search.check.z, tol)
        trusted = gain * low, gain * high
        law = triple.scaled(gain)
        doubt = doubt_outside(
            law,
            trusted,
            upper_quantile=lambda tail: gain * source.upper_quantile(tail / _TAIL_MEAN_DIVISOR),
            way_out=_USE_THE_TRUE_LAW,
        )
    if inherited := getattr(distribution, "approximation", None):
        both = f"{source.name}, which approximates {inherited.source}"
        record = Approximation(both, error + inherited.error, trusted=trusted)
    else:
        record = Approximation(source.name, error, relative_error, trusted=trusted)
    return branch(law, name, source.name, approximation=record, doubt=doubt)


def _checked_errors(
    source: Source, triple: Triple, check: ChainTarget, tol: float, max_order: int
) -> tuple[float, float]:
    """The largest error of the cdf and the largest relative one, if both are as promised."""
    misses = abs(triple.curve(CDF, check.z) - check.cdf)
    error = float(misses.max())
    relative_error = float((misses / check.cdf)[check.cdf >= _DEEPEST_COUNTED].max())
    if not (misses <= check.allowed).all():
        advised = _ADVISED_TOL_MARGIN * max(error, relative_error / RTOL_PER_TOL)
        raise AccuracyError(
            f"Raise max_order, or tol to about {advised:.1g}: max_order={max_order} cannot reach "
            f"tol={tol:g} for {source.name}. The best cdf found is off by {error:.2g}, and by "
            f"{relative_error:.2g} relative in the lower tail"
        )
    return error, relative_error


def _trusted_range(source: Source, triple: Triple, z: Array, tol: float) -> tuple[float, float]:
    """The run of good points around the median.

    A point is good if neither tail is too deep there, the source itself is trusted, and the sf has
    a small relative error. That of the cdf has been checked already.
    """
    with trust.collected() as masks:
        cdf, sf = source.cdf(z), source.sf(z)
    sf_rtol = np.clip(RTOL_PER_TOL * tol, trust.SENSITIVITY / 2, 0.5)
    is_good = np.minimum(cdf, sf) >= _DEEPEST_COUNTED
    is_good &= ~trust.untrusted_points(masks, sf.shape)
    is_good &= abs(triple.curve(SF, z) - sf) <= sf_rtol * sf

    bad = np.flatnonzero(~is_good)
    median = np.searchsorted(cdf, 0.5)
    first = bad[bad < median].max(initial=-1) + 1
    last = bad[bad >= median].min(initial=len(z)) - 1
    return float(z[min(first, last)]), float(z[last])
