"""Measured SNR samples, checked and put into bins that respect their resolution."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import scipy

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.errors import MEError

MIN_SAMPLES = 10
_MOST_BINS = 100
_MOST_GAPS = 30


@attrs.frozen(eq=False)
class Histogram:
    """Counts between edges. Zero samples fill the first bin, and a gap is a bin of its own."""

    edges: Array
    counts: Array
    means: Array  # of the samples in each bin; the middle of an empty one
    checks: Array  # many more edges, at which the samples' cdf does not depend on their rounding
    below: Array  # the number of samples below each of those


def checked_samples(samples: Any) -> Array:
    """A flat array of linear SNRs."""
    if hasattr(samples, "isna"):  # pandas marks missing values in ways of its own
        samples = samples.astype(object).to_numpy(na_value=np.nan).tolist()
    elif isinstance(samples, Iterator):
        samples = list(samples)
    if isinstance(samples, list | tuple):
        samples = [np.nan if sample is None else sample for sample in samples]
    if arguments.is_scipy_law(samples):
        raise TypeError("For a SciPy law write from_distribution(law): samples must be numbers")
    advice = "; for complex gains h write fit(abs(h)**2)"
    values = arguments.number_array("samples", samples, if_complex=advice)
    if sum(length > 1 for length in values.shape) > 1:
        raise MEError(f"Give one column, or pool with .ravel(): samples has shape {values.shape}")
    values = values.ravel()
    faults = (
        ("Drop them, as with samples[~np.isnan(samples)]", "NaN", np.isnan(values)),
        ("Convert with 10 ** (samples / 10)", "negative, so they look like dB", values < 0),
        ("Drop them, as with samples[np.isfinite(samples)]", "infinite", np.isinf(values)),
    )
    for way_out, fault, where in faults:
        if where.any():
            raise MEError(f"{way_out}: {where.sum()} of the {len(values)} samples are {fault}")
    if np.count_nonzero(values) < MIN_SAMPLES:
        raise MEError(
            f"Give at least {MIN_SAMPLES} positive values: samples has {np.count_nonzero(values)}"
        )
    return values


def histogram(values: Array) -> Histogram:
    """Bins of about equal count, finer in the tails. No edge splits a quantisation step."""
    ordered = np.sort(values)
    blurred = _blur_lone_levels(ordered)
    levels, counts = np.unique(blurred, return_counts=True)
    cuts, gaps = _cuts(levels[levels > 0], tied=len(levels) < len(values) / 2)
    total, zeros = len(values), counts[0] * (levels[0] == 0)
    if zeros:
        cuts, gaps = np.r_[0, cuts[0] or levels[1] / 2, cuts[1:]], np.r_[0, gaps + 1]
    below = np.searchsorted(blurred, cuts)

    def spread(bins: int, ratio: float) -> Array:
        """The numbers of the cuts for so many equal bins, which shrink by `ratio` in the tails."""
        tail = 3 * ratio ** np.arange(math.log(max(total / bins / (ratio - 1), 3) / 3, ratio))
        wanted = np.r_[np.linspace(0, total, bins + 1), tail, total - tail]
        return np.unique(np.r_[np.searchsorted(below, wanted), gaps, gaps + 1, len(cuts) - 1])

    bins = min(_MOST_BINS, max(10, total // 2))
    kept = spread(bins, 1.5) if len(levels) > bins else np.arange(len(cuts))
    edges = cuts[kept]
    if zeros and zeros < total / 10 and edges[1] > 0.4 * ordered[total // 2]:
        # A few zeros far from a tight cluster are dropouts, not the cluster's lower tail.
        edges = np.insert(edges, 1, ordered[total // 2] / 100)
    starts = np.searchsorted(blurred, edges)
    filled, sums = np.diff(starts), np.diff(np.r_[0, np.cumsum(blurred)][starts])
    means = np.where(filled, sums / np.maximum(filled, 1), (edges[1:] + edges[:-1]) / 2)
    checks = cuts[spread(1000, 1.05)]
    if blurred is not ordered:  # the width of a state is made up, so only its weight is checked
        states = np.unique(ordered[ordered > 0])
        checks = np.sqrt(states[1:] * states[:-1])
    return Histogram(edges, filled, means, checks, np.searchsorted(ordered, checks))


def _blur_lone_levels(ordered: Array) -> Array:
    """Two levels, or levels 10 dB apart, are states and not steps; each is given 1 dB of width."""
    steps = np.diff(np.log10(np.unique(ordered[ordered > 0])))
    if not len(steps) or (len(steps) > 1 and np.median(steps) < 1):
        return ordered
    offsets = np.resize(np.linspace(-0.5, 0.5, 11), len(ordered)) * min(0.1, steps.min())
    return np.sort(ordered * 10**offsets)


def _cuts(levels: Array, *, tied: bool) -> tuple[Array, Array]:
    """Edges around distinct levels, and the numbers of the bins between them that are gaps.

    An edge lies halfway in dB, in amplitude or in power, whichever is even. A level beside a gap
    reaches only half a step into it.
    """
    if len(levels) == 1:
        return np.asarray(levels * [0.999, 1.001]), np.zeros(0, int)
    scales = [(np.log, np.exp), (np.sqrt, np.square), (np.positive, np.positive)]
    forward, back = min(scales, key=lambda scale: _step(np.diff(scale[0](levels)))[1])
    even = forward(levels)
    spaces = np.diff(even)
    step, unevenness = _step(spaces)
    reach = np.full(len(spaces), step / 2)
    if not (tied and unevenness < 0.1):  # among random spaces, only a very long one is a gap
        reach = 10 * scipy.ndimage.median_filter(spaces, min(15, len(spaces)), mode="mirror")
    wide = np.flatnonzero(spaces > 3 * reach)
    wide = np.sort(wide[np.argsort((reach / spaces)[wide])[:_MOST_GAPS]])
    cuts = np.r_[even[0] - step / 2, (even[1:] + even[:-1]) / 2, even[-1] + step / 2]
    cuts[wide + 1] = even[wide + 1] - reach[wide]
    cuts = np.insert(cuts, wide + 1, even[wide] + reach[wide])
    cuts = back(cuts if forward is np.log else np.maximum(cuts, 0))
    cuts[[0, -1]] *= [1 - 1e-12, 1 + 1e-12]  # however the scale rounds, they enclose every level
    return np.asarray(cuts), wide + 1 + np.arange(len(wide))


def _step(spaces: Array) -> tuple[float, float]:
    """The step between levels, and how far their spaces are from being multiples of it."""
    spaces = np.maximum(spaces, 1e-300)
    usual = float(np.median(spaces))
    multiples = np.minimum(spaces / spaces.min(), 1e6 + 0.5)
    return min(
        (usual, float(np.median(abs(np.log(spaces / usual))))),
        (float(spaces.min()), float(abs(multiples - multiples.round()).max())),
        key=lambda candidate: candidate[1],
    )
