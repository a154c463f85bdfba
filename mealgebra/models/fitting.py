"""From measured SNR samples to a branch."""

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.channel import Channel
from mealgebra.errors import AccuracyWarning, warn
from mealgebra.graph.nodes import Approximation
from mealgebra.models.branch import branch, checked_name, with_mean
from mealgebra.models.erlang_mixture import ErlangMixture, best_mixture, from_slices, with_one_more
from mealgebra.models.histogram import Histogram, checked_samples, histogram
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.hyper_erlang import HyperErlang, LeafLaw
from mealgebra.triples.law import CDF
from mealgebra.triples.triple import DEFAULT_MAX_ORDER

MAX_COMPONENTS = 8


def fit(
    samples: ArrayLike,
    *,
    max_order: int | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """A mixture of Erlang laws fitted to linear SNR samples: a list, an array or a pandas column.

    The fit maximises the likelihood of binned samples, and is deterministic. The number of
    components has the least Bayesian information criterion (BIC). Ties are read as quantisation,
    and zeros as values below the smallest positive one. The result's `approximation` reports on
    the fit. With `snr`, it is scaled to that mean. By default `max_order` is 500, or as much more,
    up to 5,000, as a tight spread needs.

    >>> G = me.fit(me.Nakagami(3, 2).rvs(5000, random_state=1))
    >>> G.lower().order, round(G.mean(), 1)
    (3, 2.0)
    """
    checked_name(name)
    values = checked_samples(samples)
    if max_order is None:
        low, median, high = np.quantile(values[values > 0], [0.16, 0.5, 0.84])
        max_order = max(500, int(8 / max((high - low) / median, 1e-3) ** 2))
    limit = min(arguments.whole("max_order", max_order), DEFAULT_MAX_ORDER)
    data = histogram(values)
    with np.errstate(all="ignore"):
        found = _select(data, limit)
    law = _law(found)
    record = _report(values, data, found, law)
    if law.order > limit - len(found.shapes) and record.error > _noise(len(values)):
        shortfall = f"max_order={limit} holds the fit back, so it is wider than the samples"
        remedy = "; raise max_order" * (limit < DEFAULT_MAX_ORDER)
        warn(f"{shortfall}: its cdf is off by {record.error:.2g}{remedy}", AccuracyWarning)
        record = attrs.evolve(record, notes=(*record.notes, shortfall))
    return branch(with_mean(law, snr, snr_db), name, "fit to data", record)


def _law(found: ErlangMixture) -> LeafLaw:
    parts = [
        Erlang(int(k), float(k / mean)) for k, mean in zip(found.shapes, found.means, strict=True)
    ]
    if len(parts) == 1:
        return parts[0]
    return HyperErlang(tuple(parts), tuple(found.weights.tolist()))


def _select(data: Histogram, max_order: int) -> ErlangMixture:
    """Add components until two in a row fail to lower the criterion."""
    best = last = best_mixture(data, [from_slices(data, 1)], max_order)
    for count in range(2, min(MAX_COMPONENTS, max_order) + 1):
        if count > len(best.shapes) + 2:
            break
        last = best_mixture(data, [with_one_more(data, last), from_slices(data, count)], max_order)
        best = min(best, last, key=lambda mixture: _bic(data, mixture))
    return best


def _bic(data: Histogram, mixture: ErlangMixture) -> float:
    return (3 * len(mixture.shapes) - 1) * math.log(data.counts.sum()) - 2 * mixture.log_likelihood


def _noise(count: int) -> float:
    """The Kolmogorov distance that chance alone exceeds one time in twenty."""
    return 1.36 / math.sqrt(count)


def _report(
    values: arguments.Array, data: Histogram, found: ErlangMixture, law: LeafLaw
) -> Approximation:
    cdf = law.curve(CDF, data.edges)
    distance = abs(cdf - np.r_[0, np.cumsum(data.counts)] / len(values)).max()
    zeros = np.count_nonzero(values == 0)
    notes = [
        f"that is the largest distance from the samples' cdf at {len(data.edges)} bin edges, and "
        f"chance alone gives up to {_noise(len(values)):.1e}",
        f"Erlang components of order {', '.join(f'{k:.0f}' for k in found.shapes)}, "
        f"chosen by BIC = {_bic(data, found):.1f}",
        f"mean {law.mean:.4g} against the samples' {values.mean():.4g}",
        f"the samples say nothing of probabilities below {1 / len(values):.0e}",
        *([f"{zeros} zeros were read as values below {data.edges[1]:.3g}"] if zeros else []),
    ]
    return Approximation(f"{len(values)} samples", float(distance), notes=tuple(notes))
