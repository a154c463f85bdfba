"""Measured SNR samples, checked and put into bins that respect their resolution."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.errors import MEError

MIN_SAMPLES = 10
_MOST_BINS = 100


@attrs.frozen(eq=False)
class Histogram:
    """Counts between edges. Zero samples fill the first bin."""

    edges: Array
    counts: Array
    means: Array  # of the samples in each bin


def checked_samples(samples: Any) -> Array:
    """A flat array of linear SNRs."""
    if hasattr(samples, "isna"):  # pandas marks missing values in ways of its own
        samples = samples.astype(object).to_numpy(na_value=np.nan).tolist()
    elif isinstance(samples, Iterator):
        samples = list(samples)
    if isinstance(samples, list | tuple):
        samples = [np.nan if sample is None else sample for sample in samples]
    if arguments.is_scipy_law(samples):
        raise TypeError("samples must be numbers; for a SciPy law write approximate(law)")
    advice = "; for complex gains h write fit(abs(h)**2)"
    values = arguments.number_array("samples", samples, if_complex=advice)
    if sum(length > 1 for length in values.shape) > 1:
        raise MEError(f"samples has shape {values.shape}; give one column, or pool with .ravel()")
    values = values.ravel()
    faults = {
        "NaN; drop them first, as with samples[~np.isnan(samples)]": np.isnan(values),
        "negative, so they look like dB; convert with 10 ** (samples / 10)": values < 0,
        "infinite; drop them first": np.isinf(values),
    }
    for fault, where in faults.items():
        if where.any():
            raise MEError(f"{where.sum()} of the {len(values)} samples are {fault}")
    if np.count_nonzero(values) < MIN_SAMPLES:
        raise MEError(
            f"samples needs at least {MIN_SAMPLES} positive values, got {np.count_nonzero(values)}"
        )
    return values


def histogram(values: Array) -> Histogram:
    """Bins of about equal count, finer in the tails. No edge splits a quantisation step."""
    levels, counts = np.unique(_blur_lone_levels(values), return_counts=True)
    cuts = _cuts(levels[levels > 0])
    if levels[0] == 0:
        cuts = np.r_[0, cuts[0] or levels[1] / 2, cuts[1:]]
    below = np.r_[0, np.cumsum(counts)]
    total = len(values)
    bins = min(_MOST_BINS, max(10, total // 2))
    tail = np.geomspace(3, max(3, total / bins), 8)
    wanted = np.r_[
        np.linspace(0, total, bins + 1), tail, total - tail, counts[0] * (levels[0] == 0)
    ]
    kept = np.unique(np.searchsorted(below, wanted)) if len(levels) > bins else np.arange(len(cuts))
    sums = np.add.reduceat(levels * counts, kept[:-1])
    edges, filled = cuts[kept], np.diff(below[kept])
    means, median = sums / filled, np.median(values)
    if levels[0] == 0 and filled[0] < total / 10 and edges[1] > 0.4 * median:
        # A few zeros far from a tight cluster are dropouts, not the cluster's lower tail.
        edges, filled = np.insert(edges, 1, median / 100), np.insert(filled, 1, 0)
        means = np.insert(means, 1, edges[2] / 2)
    return Histogram(edges, filled, means)


def _blur_lone_levels(values: Array) -> Array:
    """Two levels, or levels 10 dB apart, are states and not steps; each is given 1 dB of width."""
    steps = np.diff(np.log10(np.unique(values[values > 0])))
    if not len(steps) or (len(steps) > 1 and np.median(steps) < 1):
        return values
    offsets = np.resize(np.linspace(-0.5, 0.5, 11), len(values)) * min(0.1, steps.min())
    return np.asarray(np.sort(values) * 10**offsets)


def _cuts(levels: Array) -> Array:
    """Edges around distinct levels, halfway in dB, in amplitude or in power: whichever is even."""
    if len(levels) == 1:
        return np.asarray(levels * [0.999, 1.001])
    scales = [(np.log, np.exp), (np.sqrt, np.square), (np.positive, np.positive)]

    def unevenness(scale: tuple[Any, Any]) -> float:
        gaps = np.log(np.maximum(np.diff(scale[0](levels)), 1e-300))
        return float(np.median(abs(gaps - np.median(gaps))))

    forward, back = min(scales, key=unevenness)
    even = forward(levels)
    margin = np.median(np.diff(even)) / 2
    cuts = np.r_[even[0] - margin, (even[1:] + even[:-1]) / 2, even[-1] + margin]
    return np.asarray(back(cuts if forward is np.log else np.maximum(cuts, 0)))
