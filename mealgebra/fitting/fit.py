"""From measured SNR samples to a branch."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.fitting.agreement import CHANCE, Agreement, distance
from mealgebra.fitting.erlang_mixture import ErlangMixture, best_mixture, from_slices, with_one_more
from mealgebra.fitting.histogram import Histogram, checked_samples, histogram
from mealgebra.fitting.tails import doubt_outside
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.models.leaves import branch, checked_name
from mealgebra.models.source import checked_flag
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

MAX_COMPONENTS = 24
_GOAL = 3.3  # standard errors; the search aims below what would warn
_WAY_OUT = (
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
    values, mean = np.sort(checked_samples(samples)), arguments.mean_snr(snr, snr_db)
    values = values**2 if checked_flag(amplitude) else values
    scaled = snr is not None or snr_db is not None
    values = values * (mean / values.mean()) if scaled else values
    limit = _default_order(values) if max_order is None else arguments.whole("max_order", max_order)
    limit, data = min(limit, DEFAULT_MAX_ORDER), histogram(values)
    with np.errstate(all="ignore"):
        found = roomier = _select(data, limit)
        miss = Agreement.of(data, found.law()).worst
        if miss > CHANCE and limit < DEFAULT_MAX_ORDER and found.shapes.sum() > 0.7 * limit:
            roomier = _select(data, DEFAULT_MAX_ORDER)
        less = Agreement.of(data, roomier.law()).worst
        helps = less < min(miss, max(CHANCE, miss / 2))
        found = roomier if max_order is None and less <= CHANCE else found
        law = (_with_mean(found, mean) if scaled else found).law()
        agreement = Agreement.of(data, law)
    notes = _notes(values, data, found)
    if agreement.worst > CHANCE:
        if helps and roomier is not found:
            cure = "" if less <= CHANCE else f", which brings that down to {less:.0f}"
            needed = min(int(1.2 * roomier.shapes.sum()) + 5, DEFAULT_MAX_ORDER)
            cause = f"max_order={limit} holds it back, so raise max_order to {needed}{cure}"
        elif law.variance > 1.2 * values.var():
            cause = "it is wider than the samples, and no order within the limit is tight enough"
        else:
            cause = "a higher order would not help, as the samples have an edge or a spike there"
        notes.append(shortfall := f"the fit misses the samples: {agreement.miss_text()}")
        warn(f"{shortfall}; {cause}", AccuracyWarning)
    trusted = _trusted_range(values, data, agreement)
    record = Approximation(
        f"{len(values)} samples", distance(values, law), notes=tuple(notes), trusted=trusted
    )
    doubt = doubt_outside(law, trusted, lambda q: _upper_quantile(values, q), _WAY_OUT)
    return branch(law, name, "fit to data", record, doubt)


def _default_order(values: Array) -> int:
    low, median, high = np.quantile(values[values > 0], [0.16, 0.5, 0.84])
    return max(500, int(8 / max((high - low) / median, 1e-3) ** 2))


def _select(data: Histogram, max_order: int) -> ErlangMixture:
    """The least criterion among the mixtures that follow the samples, or else the closest.

    Components are added until two in a row fail to lower the criterion, and then for as long as
    the best mixture misses the samples and the likelihood still grows.
    """

    def rank(mixture: ErlangMixture) -> tuple[float, float]:
        return max(Agreement.of(data, mixture.law()).worst, _GOAL), _bic(data, mixture)

    tried = [best_mixture(data, [from_slices(data, 1)], max_order)]
    ranks = [rank(tried[0])]
    for count in range(2, min(MAX_COMPONENTS, max_order) + 1):
        likelihoods = [-np.inf, *(mixture.log_likelihood for mixture in tried)]
        growing = max(likelihoods[-3:]) > max(likelihoods[: max(1, count - 3)]) + 2
        if count > np.argmin([bic for _, bic in ranks]) + 3 and not (
            min(ranks)[0] > _GOAL and growing
        ):
            break
        starts = [with_one_more(data, tried[-1]), from_slices(data, count)]
        tried.append(best_mixture(data, starts[: 2 if count <= 6 else 1], max_order))
        ranks.append(rank(tried[-1]))
    return tried[ranks.index(min(ranks))]


def _bic(data: Histogram, mixture: ErlangMixture) -> float:
    penalty = (3 * len(mixture.shapes) - 1) * np.log(data.counts.sum())
    return float(penalty - 2 * mixture.log_likelihood)


def _with_mean(found: ErlangMixture, mean: float) -> ErlangMixture:
    """The mixture with the samples' mean. The largest components, which carry it, move most."""
    reach = found.means / found.means.max()
    means = found.means
    for _ in range(20):
        step = np.log(mean / (found.weights @ means)) / np.average(
            reach, weights=found.weights * means
        )
        means = means * np.exp(np.clip(step, -1, 1) * reach)
    return attrs.evolve(found, means=means * (mean / (found.weights @ means)))


def _trusted_range(values: Array, data: Histogram, agreement: Agreement) -> tuple[float, float]:
    """From the tenth sample at each end, or from where a tail starts to follow the samples."""
    spare = int(np.clip(len(values) / 20, 1, 10)) - 1
    least, low, high = values[values > 0][0], values[spare], values[-1 - spare]
    if low <= least:  # a level that many samples share stands for its whole step
        low = data.edges[data.edges <= least][-1] or least
    if high == values[-1]:
        high = data.edges[-1]
    missed = agreement.z[agreement.errors > CHANCE]
    tenth, ninth = np.quantile(values, [0.1, 0.9])
    low = missed[missed < tenth].max(initial=low)
    return float(low), float(max(low, missed[missed > ninth].min(initial=high)))


def _upper_quantile(values: Array, probability: Array) -> Array:
    """Hill's power law through the largest samples, which errs towards a heavy tail."""
    top = values[values > 0][-min(30, len(values) // 4) - 1 :]
    return np.asarray(
        top[0] * (len(top) / len(values) / probability) ** np.log(top / top[0]).mean()
    )


def _notes(values: Array, data: Histogram, found: ErlangMixture) -> list[str]:
    zeros, tie = np.count_nonzero(values == 0), np.unique(values, return_counts=True)[1].max()
    ties = f", and ties alone at least {tie / len(values) / 2:.1e}" if tie > 1 else ""
    return [
        "that is the largest distance from the samples' cdf; chance alone gives up to "
        f"{1.36 / np.sqrt(len(values)):.1e}{ties}",
        f"Erlang components of order {', '.join(f'{k:.0f}' for k in found.shapes)}, "
        f"with BIC = {_bic(data, found):.1f}",
        *([f"{zeros} zeros were read as values below {data.edges[1]:.3g}"] if zeros else []),
    ]
