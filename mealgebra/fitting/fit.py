"""From measured SNR samples to a branch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.fitting.agreement import WITHIN_CHANCE, Agreement, kolmogorov_distance
from mealgebra.fitting.erlang_mixture import ErlangMixture
from mealgebra.fitting.histogram import Histogram, histogram
from mealgebra.fitting.measured_snrs import checked_samples
from mealgebra.fitting.mixture_search import best_mixture
from mealgebra.fitting.tail_doubts import doubt_outside
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.laws.law import Law
from mealgebra.models.leaves import branch, checked_name
from mealgebra.models.source import snr_power
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

_USUAL_MAX_ORDER = 500
# The median, and the quantiles one deviation to each side of it in a Gaussian law.
_ONE_DEVIATION_QUANTILES = (0.16, 0.5, 0.84)
_LEAST_RELATIVE_WIDTH = 1e-3  # so that equal samples do not ask for an infinite order
# A mixture that takes this share of its order limit may be held back by it.
_CRAMPED_SHARE = 0.7
# The order that is advised is that of the better mixture, times this factor and plus a few phases.
_ADVISED_ORDER_FACTOR = 1.2
_ADVISED_SPARE_PHASES = 5
# A fit with so many times the samples' variance is too wide.
_TOO_WIDE_VARIANCE = 1.2

# The trusted range ends at this sample from each end, or at one in so many if that comes sooner.
_TRUSTED_RANK = 10
_SAMPLES_PER_RANK = 20
# A miss beyond these quantiles is in a tail, and ends the trusted range.
_TAIL_QUANTILES = (0.1, 0.9)
# The number of the largest samples from which the power of the upper tail is estimated.
_HILL_SAMPLES = 30
# With probability 95 %, Kolmogorov's distance of n samples from their law is below this over √n.
_KOLMOGOROV_95 = 1.36
_TAKE_MORE_SAMPLES = (
    "Keep to that range, take more samples, or use a model of the physics whose tails are known, "
    "such as Rician(k)"
)


def fit(
    samples: ArrayLike,
    *,
    amplitude: bool = False,
    max_order: int | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """A mixture of Erlang laws fitted to linear SNRs, or with `amplitude` to their square roots.

    The fit maximises the likelihood of binned samples, and is deterministic. Wherever 30 or more
    samples lie below, its cdf is within chance (four standard errors) of theirs, or it warns.
    Ties are read as quantisation, and zeros as values below the smallest positive one. The
    result's `approximation` holds its distance from the samples and the range that can be
    trusted. With `snr`, the samples and the branch are scaled to that mean. By default
    `max_order` is 500, or as much more, up to 5,000, as the samples need.

    Parameters
    ----------
    samples
        Linear SNRs, not dB.
    amplitude
        Whether the samples are square roots of SNRs.
    max_order
        The most phases that the branch may have.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    MEError
        If a sample is negative or not finite.

    Examples
    --------
    >>> G = me.fit(me.Nakagami(3, 2).rvs(5000, random_state=1))
    >>> G.lower().order, round(G.mean(), 1)
    (3, 2.0)
    """
    checked_name(name)
    ordered = np.sort(checked_samples(samples))
    mean = arguments.mean_snr(snr, snr_db)
    ordered = ordered ** snr_power(amplitude)
    is_scaled = snr is not None or snr_db is not None
    if is_scaled:
        ordered = ordered * (mean / ordered.mean())
    if max_order is None:
        limit = _default_max_order(ordered)
    else:
        limit = arguments.whole("max_order", max_order)

    data = histogram(ordered)
    with np.errstate(all="ignore"):
        mixture, order_advice = _within_limit(data, limit, may_raise_it=max_order is None)
        law = (mixture.with_mean(mean) if is_scaled else mixture).law()
        agreement = Agreement.of(data, law)

    notes = _notes(ordered, data, mixture)
    if agreement.worst > WITHIN_CHANCE:
        miss = f"the fit misses the samples: {agreement.miss_text()}"
        notes.append(miss)
        warn(f"{miss}; {order_advice or _cause_of_miss(ordered, law)}", AccuracyWarning)
    trusted = _trusted_range(ordered, data, agreement)
    error = kolmogorov_distance(ordered, law)
    record = Approximation(f"{len(ordered)} samples", error, notes=tuple(notes), trusted=trusted)
    doubt = doubt_outside(
        law,
        trusted,
        upper_quantile=lambda tail: _hill_quantile(ordered, tail),
        way_out=_TAKE_MORE_SAMPLES,
    )
    return branch(law, name, "fit to data", approximation=record, doubt=doubt)


def _default_max_order(ordered: Array) -> int:
    """The usual limit, or twice the order of an Erlang law that is as narrow as the samples.

    The law of order k is 2/√k of its mean wide, between one deviation below it and one above.
    """
    low, median, high = np.quantile(ordered[ordered > 0], _ONE_DEVIATION_QUANTILES)
    width = max((high - low) / median, _LEAST_RELATIVE_WIDTH)
    erlang_order = 4 / width**2
    return max(_USUAL_MAX_ORDER, int(2 * erlang_order))


class _LimitedFit(NamedTuple):
    """`order_advice` is given if a higher limit would follow the samples much better."""

    mixture: ErlangMixture
    order_advice: str | None = None


def _within_limit(data: Histogram, limit: int, *, may_raise_it: bool) -> _LimitedFit:
    """The best mixture. If it misses and is near its limit, the highest limit is tried as well."""
    mixture = best_mixture(data, min(limit, DEFAULT_MAX_ORDER))
    miss = Agreement.of(data, mixture.law()).worst
    is_cramped = limit < DEFAULT_MAX_ORDER and mixture.order > _CRAMPED_SHARE * limit
    if not (miss > WITHIN_CHANCE and is_cramped):
        return _LimitedFit(mixture)

    larger = best_mixture(data, DEFAULT_MAX_ORDER)
    larger_miss = Agreement.of(data, larger.law()).worst
    is_cured = larger_miss <= WITHIN_CHANCE
    if is_cured and may_raise_it:
        return _LimitedFit(larger)
    if not (is_cured or larger_miss < miss / 2):
        return _LimitedFit(mixture)
    needed = int(_ADVISED_ORDER_FACTOR * larger.order) + _ADVISED_SPARE_PHASES
    advice = (
        f"max_order={limit} holds it back, so raise max_order to {min(needed, DEFAULT_MAX_ORDER)}"
    )
    if not is_cured:
        advice += f", which brings that down to {larger_miss:.0f}"
    return _LimitedFit(mixture, advice)


def _cause_of_miss(ordered: Array, law: Law) -> str:
    if law.variance > _TOO_WIDE_VARIANCE * ordered.var():
        return "it is wider than the samples, and no order within the limit is tight enough"
    return "a higher order would not help, as the samples have an edge or a spike there"


def _trusted_range(ordered: Array, data: Histogram, agreement: Agreement) -> tuple[float, float]:
    """From the tenth sample at each end, or from where a tail starts to follow the samples."""
    rank = int(np.clip(len(ordered) / _SAMPLES_PER_RANK, 1, _TRUSTED_RANK))
    low, high = ordered[rank - 1], ordered[-rank]

    # An outer level that many samples share stands for its whole step.
    least = ordered[ordered > 0][0]
    if low <= least:
        edge_below = data.edges[data.edges <= least][-1]
        low = edge_below if edge_below > 0 else least
    if high == ordered[-1]:
        high = data.edges[-1]

    missed = agreement.z[agreement.errors > WITHIN_CHANCE]
    body_starts, body_ends = np.quantile(ordered, _TAIL_QUANTILES)
    low = missed[missed < body_starts].max(initial=low)
    high = missed[missed > body_ends].min(initial=high)
    return float(low), float(max(low, high))


def _hill_quantile(ordered: Array, tail: Array) -> Array:
    """Upper quantiles by Hill's power law through the largest samples. It errs on the heavy side.

    Beyond the least of them, z₀, the sf falls as (z/z₀)^(-1/γ), with γ their mean ln(z/z₀).
    """
    count = min(_HILL_SAMPLES, len(ordered) // 4) + 1
    largest = ordered[ordered > 0][-count:]
    gamma = np.log(largest / largest[0]).mean()
    share = len(largest) / len(ordered)
    return np.asarray(largest[0] * (share / tail) ** gamma)


def _notes(ordered: Array, data: Histogram, mixture: ErlangMixture) -> list[str]:
    total = len(ordered)
    distance = (
        "that is the largest distance from the samples' cdf; chance alone gives up to "
        f"{_KOLMOGOROV_95 / np.sqrt(total):.1e}"
    )
    _, ties = np.unique(ordered, return_counts=True)
    if ties.max() > 1:  # a continuous cdf misses a jump by at least half of it
        distance += f", and ties alone at least {ties.max() / total / 2:.1e}"
    shapes = ", ".join(f"{shape:.0f}" for shape in mixture.shapes)
    notes = [distance, f"Erlang components of order {shapes}, with BIC = {mixture.bic(data):.1f}"]
    if zeros := np.count_nonzero(ordered == 0):
        notes.append(f"{zeros} zeros were read as values below {data.edges[1]:.3g}")
    return notes
