"""Looks for the mixture of Erlang laws that best follows a histogram, within a limit on its order.

For one component, then two, and so on:

1. Start from the last mixture with one more component, and from equal slices of the samples.
2. Maximise the likelihood with real shapes, and keep the better start.
3. Round the shapes, in a few ways, and maximise again with the shapes held.

Of the mixtures that follow the samples, the one with the least BIC is taken. If none does, the
closest is. Nothing is random.
"""

from collections.abc import Iterable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.fitting.agreement import Agreement
from mealgebra.fitting.erlang_mixture import ErlangMixture, bin_probabilities
from mealgebra.fitting.histogram import Histogram
from mealgebra.fitting.mixture_likelihood import likeliest_near

_MAX_COMPONENTS = 24
# The standard errors within which a mixture follows the samples. It is below what would warn.
_AGREEMENT_GOAL = 3.3
# The search ends once so many components in a row have failed to lower the BIC.
_FUTILE_COMPONENTS = 2
# But if no mixture follows the samples yet, it goes on while the last few gain so many nats.
_LAST_FEW = 3
_LIKELIHOOD_GAIN = 2
# Slices are a second start up to so many components.
_MAX_SLICES = 6
# Shapes are rounded after adding each of these. Rounding up is tried because more components can
# widen a shape that is too high, but none can narrow a tail.
_ROUNDING_SHIFTS = (0, 0.4)

# A new component is tried with these shapes, at up to so many places, and with so many weights.
_NEW_SHAPES = (1.0, 2.0, 4.0, 16.0, 64.0)
_NEW_PLACES = 80
_NEW_WEIGHTS = 10
# In the bin of zeros, its mean is this share of the edge: an exponential law is then 98 % inside.
_PLACE_AMONG_ZEROS = 0.25
# Its least weight is this, or that of a few samples if that is less.
_LIGHT_WEIGHT = 1e-4
_FEW_SAMPLES = 3


@attrs.frozen
class _RatedMixture:
    mixture: ErlangMixture
    standard_errors: float
    bic: float


def best_mixture(data: Histogram, max_order: int) -> ErlangMixture:
    tried: list[_RatedMixture] = []
    for count in range(1, min(_MAX_COMPONENTS, max_order) + 1):
        starts = [_with_one_more(data, tried[-1].mixture)] if tried else []
        if count <= _MAX_SLICES:
            starts.append(_from_slices(data, count))
        mixture = _with_whole_shapes(data, starts, max_order)
        standard_errors = Agreement.of(data, mixture.law()).worst
        tried.append(_RatedMixture(mixture, standard_errors, mixture.bic(data)))
        if not _is_worth_going_on(tried):
            break
    # All that reach the goal tie in the first key.
    best = min(tried, key=lambda rated: (max(rated.standard_errors, _AGREEMENT_GOAL), rated.bic))
    return best.mixture


def _is_worth_going_on(tried: list[_RatedMixture]) -> bool:
    since_least_bic = len(tried) - 1 - np.argmin([rated.bic for rated in tried])
    if since_least_bic < _FUTILE_COMPONENTS:
        return True
    if any(rated.standard_errors <= _AGREEMENT_GOAL for rated in tried):
        return False
    likelihoods = [rated.mixture.log_likelihood for rated in tried]
    before = max(likelihoods[:-_LAST_FEW], default=-np.inf)
    return max(likelihoods[-_LAST_FEW:]) > before + _LIKELIHOOD_GAIN


def _with_whole_shapes(
    data: Histogram, starts: list[ErlangMixture], max_order: int
) -> ErlangMixture:
    """The likeliest mixture near any of the starts, with whole shapes within the order."""
    first, *others = starts
    count = len(first.shapes)
    # A start that needs far more order than there is would only be slow to fail.
    starts = [first, *(start for start in others if start.order < 2 * max_order)]
    max_shape = max_order - count + 1
    real = _likeliest(likeliest_near(data, start, max_shape=max_shape) for start in starts)

    # With its mean held, a shape that is rounded changes little else, and that is then repaired.
    roundings = {tuple(_rounded(real.shapes + shift, max_order)) for shift in _ROUNDING_SHIFTS}
    wholes = [attrs.evolve(real, shapes=np.array(shapes)) for shapes in sorted(roundings)]
    if count > 1:
        wholes.append(attrs.evolve(first, shapes=_rounded(first.shapes, max_order)))
    return _likeliest(likeliest_near(data, start, max_shape=None) for start in wholes)


def _likeliest(mixtures: Iterable[ErlangMixture]) -> ErlangMixture:
    return max(mixtures, key=lambda mixture: mixture.log_likelihood)


def _rounded(shapes: Array, max_order: int) -> Array:
    """Whole shapes. If they pass the order, each keeps one phase and the rest are shared out."""
    rounded = np.maximum(np.round(shapes), 1)
    if rounded.sum() <= max_order:
        return np.asarray(rounded)
    wanted = rounded - 1
    return np.asarray(1 + np.floor(wanted * (max_order - len(shapes)) / wanted.sum()))


def _from_slices(data: Histogram, count: int) -> ErlangMixture:
    """A start with one component for each equal slice of the sorted samples.

    Each has its slice's mean, and `count` times its variance, so that neighbours overlap.
    """
    shares = data.counts / data.total
    bin_ends = np.cumsum(shares)
    slice_edges = np.linspace(0, 1, count + 1)[:, None]
    # The share of all samples that is in each slice (a row) and each bin (a column).
    overlap_starts = np.maximum(bin_ends - shares, slice_edges[:-1])
    overlap_ends = np.minimum(bin_ends, slice_edges[1:])
    overlap = np.maximum(overlap_ends - overlap_starts, 0)

    centres = np.where(data.means > 0, data.means, data.edges[1:] / 2)  # zeros: their bin's middle
    means = count * overlap @ centres
    within_bins = np.diff(data.edges) ** 2 / 12  # the variance of a uniform law
    variances = count * (overlap * ((centres - means[:, None]) ** 2 + within_bins)).sum(axis=1)
    return ErlangMixture(np.full(count, 1 / count), means**2 / variances / count, means)


def _with_one_more(data: Histogram, mixture: ErlangMixture) -> ErlangMixture:
    """A start with one more component: that of a grid from which the likelihood gains most."""
    places = np.where(data.means > 0, data.means, _PLACE_AMONG_ZEROS * data.edges[1:])
    places = places[:: 1 + len(places) // _NEW_PLACES]
    grid_shapes, grid_means = np.meshgrid(_NEW_SHAPES, places)
    # A shape between two whole ones is close to a mixture of those, so neighbours are tried too.
    shapes = np.concatenate(
        [grid_shapes.ravel(), mixture.shapes + 1, np.maximum(mixture.shapes - 1, 1)]
    )
    means = np.concatenate([grid_means.ravel(), mixture.means, mixture.means])
    weights = np.geomspace(min(_LIGHT_WEIGHT, _FEW_SAMPLES / data.total), 0.5, _NEW_WEIGHTS)

    old = mixture.weights @ bin_probabilities(data.edges, mixture.shapes, mixture.means)
    new = bin_probabilities(data.edges, shapes, means)
    share = weights[:, None, None]
    likelihoods = np.log((1 - share) * old + share * new) @ data.counts
    best_weight, best_component = np.unravel_index(likelihoods.argmax(), likelihoods.shape)
    weight = weights[best_weight]
    return ErlangMixture(
        np.append((1 - weight) * mixture.weights, weight),
        np.append(mixture.shapes, shapes[best_component]),
        np.append(mixture.means, means[best_component]),
    )
