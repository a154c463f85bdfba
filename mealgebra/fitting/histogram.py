"""Puts measured SNRs into bins of about equal count, which get finer in the tails."""

import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.fitting.quantisation import PossibleEdges, are_states, edges_around, widened_states

# The number of equal bins that is fitted, and the ratio by which counts shrink in the tails.
_FEWEST_BINS, _MOST_BINS = 10, 100
_TAIL_BIN_RATIO = 1.5
# The same for the finer bins at whose edges a fit is checked.
_CHECKED_BINS = 1000
_CHECKED_TAIL_RATIO = 1.05
_SAMPLES_IN_OUTER_BIN = 3

# Zeros are dropouts, and not the lower tail of the other samples, if they are below this share of
# all, and the others begin above this share of the median.
_MAX_DROPOUT_SHARE = 0.1
_TIGHT_CLUSTER_START = 0.4
# The bin of dropouts ends at the median over this.
_DROPOUT_DEPTH = 100


@attrs.frozen(eq=False)
class Histogram:
    """Counts between edges. Zero samples fill the first bin, and a gap is a bin of its own.

    `means` are those of the samples in each bin, or the middle of an empty one. `checkpoints` are
    many more edges, at which the samples' cdf does not depend on their rounding.
    """

    edges: Array
    counts: Array
    means: Array
    checkpoints: Array
    below_checkpoints: Array

    @property
    def total(self) -> int:
        return int(self.counts.sum())


def histogram(ordered: Array) -> Histogram:
    """That of sorted samples. No edge splits a step to which they were rounded."""
    levels = np.unique(ordered[ordered > 0])
    has_states = are_states(levels)
    binned = widened_states(ordered, levels) if has_states else ordered
    possible = _possible_edges(binned)
    edges = _edges_to_fit(binned, possible, median=ordered[len(ordered) // 2])

    starts = np.searchsorted(binned, edges)
    counts = np.diff(starts)
    sums = np.diff(np.append(0, np.cumsum(binned))[starts])
    means = np.where(counts > 0, sums / np.maximum(counts, 1), (edges[1:] + edges[:-1]) / 2)

    if has_states:  # the width of a state is made up, so only its weight is checked
        checkpoints = np.sqrt(levels[1:] * levels[:-1])
    else:
        checkpoints = _chosen(binned, possible, _CHECKED_BINS, _CHECKED_TAIL_RATIO)
    return Histogram(edges, counts, means, checkpoints, np.searchsorted(ordered, checkpoints))


def _possible_edges(ordered: Array) -> PossibleEdges:
    """Those around all positive levels, and before them a bin for any zeros."""
    levels = np.unique(ordered)
    positive = levels[levels > 0]
    edges = edges_around(positive, many_ties=len(levels) < len(ordered) / 2)
    if ordered[0] > 0:
        return edges
    end_of_zeros = edges.z[0] if edges.z[0] > 0 else positive[0] / 2
    # That bin is marked as a gap, so that it is never merged with the next.
    return PossibleEdges(
        np.concatenate([[0, end_of_zeros], edges.z[1:]]), gaps=np.append(0, edges.gaps + 1)
    )


def _edges_to_fit(ordered: Array, possible: PossibleEdges, median: float) -> Array:
    total = len(ordered)
    bins = min(_MOST_BINS, max(_FEWEST_BINS, total // 2))
    has_many_levels = len(np.unique(ordered)) > bins
    edges = _chosen(ordered, possible, bins, _TAIL_BIN_RATIO) if has_many_levels else possible.z
    share_of_zeros = np.count_nonzero(ordered == 0) / total
    if 0 < share_of_zeros < _MAX_DROPOUT_SHARE and edges[1] > _TIGHT_CLUSTER_START * median:
        return np.insert(edges, 1, median / _DROPOUT_DEPTH)
    return edges


def _chosen(ordered: Array, possible: PossibleEdges, bins: int, ratio: float) -> Array:
    """The edges of so many equal bins, of smaller ones in the tails, and of every gap.

    From each end, the count up to an edge grows by `ratio` until a step is as large as a bin.
    """
    total = len(ordered)
    count_in_a_tail = max(total / bins / (ratio - 1), _SAMPLES_IN_OUTER_BIN)
    steps = np.arange(math.log(count_in_a_tail / _SAMPLES_IN_OUTER_BIN, ratio))
    from_an_end = _SAMPLES_IN_OUTER_BIN * ratio**steps
    wanted = np.concatenate([np.linspace(0, total, bins + 1), from_an_end, total - from_an_end])

    below = np.searchsorted(ordered, possible.z)
    last = len(possible.z) - 1
    kept = np.concatenate(
        [np.searchsorted(below, wanted), possible.gaps, possible.gaps + 1, [last]]
    )
    return np.asarray(possible.z[np.unique(kept)])
