"""Where a bin may end, among samples that may have been rounded to steps.

The distinct values of the samples are their *levels*. An instrument rounds to steps that are even
in dB, in amplitude or in power. An edge halfway between two levels, on that scale, has the same
samples below it as it had before they were rounded.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.numerics.tolerances import TINY

# Spaces that are so near to multiples of one step come from rounding.
_MAX_UNEVENNESS = 0.1
# A space of more steps than this counts as no multiple: it is put halfway between two.
_MOST_STEPS_IN_A_SPACE = 1e6 + 0.5
# Among levels that are not rounded, one reaches so many times the median of its nearest spaces.
_REACH_IN_SPACES = 10
_NEAREST_SPACES = 15
# A space is a gap if it is so many times the reach of a level, which leaves a third of it empty.
_GAP_IN_REACHES = 3
_MAX_GAPS = 30
# The edges around a single level, as factors on it.
_AROUND_ONE_LEVEL = (0.999, 1.001)
# The outer edges are moved out by this share, so that they enclose every level however they round.
_OUTER_EDGE_MARGIN = 1e-12

# Levels that are mostly so many decades apart are states of the channel, and not steps.
_DECADES_BETWEEN_STATES = 1
# The samples of a state are spread over so many decades, in so many values.
_STATE_WIDTH = 0.1
_VALUES_PER_STATE = 11


class _Scale(NamedTuple):
    of_snr: Callable[[Array], Array]
    to_snr: Callable[[Array], Array]


_SCALES = (
    _Scale(np.log, np.exp),
    _Scale(np.sqrt, lambda amplitude: np.square(np.maximum(amplitude, 0))),
    _Scale(np.asarray, lambda power: np.maximum(power, 0)),
)


class _RoundingStep(NamedTuple):
    """A step between levels, and how far their spaces are from agreeing with it."""

    size: float
    unevenness: float


class PossibleEdges(NamedTuple):
    """Edges in order, and the indices of those that start a bin which is a gap."""

    z: Array
    gaps: Array


def are_states(levels: Array) -> bool:
    """Whether positive levels are states of the channel: there are two, or they lie far apart."""
    if len(levels) <= 2:
        return len(levels) == 2
    return bool(np.median(np.diff(np.log10(levels))) >= _DECADES_BETWEEN_STATES)


def widened_states(ordered: Array, states: Array) -> Array:
    """Sorted samples with each state spread over 1 dB, as no Erlang law can follow a mass."""
    width = min(_STATE_WIDTH, np.diff(np.log10(states)).min())
    decades = np.resize(np.linspace(-0.5, 0.5, _VALUES_PER_STATE), len(ordered)) * width
    return np.sort(ordered * 10**decades)


def edges_around(levels: Array, *, many_ties: bool) -> PossibleEdges:
    """Edges halfway between positive levels, on the scale on which they are most even.

    A level beside a gap reaches only a little way into it, and the rest is a bin of its own.
    """
    if len(levels) == 1:
        return PossibleEdges(levels * _AROUND_ONE_LEVEL, gaps=np.zeros(0, int))
    scale = min(_SCALES, key=lambda scale: _step_of(np.diff(scale.of_snr(levels))).unevenness)
    even = scale.of_snr(levels)
    spaces = np.diff(even)
    step = _step_of(spaces)
    if many_ties and step.unevenness < _MAX_UNEVENNESS:
        reach = np.full(len(spaces), step.size / 2)
    else:  # among random spaces, only a very long one is a gap
        nearest = min(_NEAREST_SPACES, len(spaces))
        reach = _REACH_IN_SPACES * scipy.ndimage.median_filter(spaces, nearest, mode="mirror")
    wide = _widest_spaces(spaces, reach)

    # Space k holds edge k + 1. In a gap that moves to the upper side, and one is added below it.
    halfway = (even[1:] + even[:-1]) / 2
    edges = np.concatenate([even[:1] - step.size / 2, halfway, even[-1:] + step.size / 2])
    edges[wide + 1] = even[wide + 1] - reach[wide]
    edges = np.insert(edges, wide + 1, even[wide] + reach[wide])
    z = scale.to_snr(edges)
    z[0] *= 1 - _OUTER_EDGE_MARGIN
    z[-1] *= 1 + _OUTER_EDGE_MARGIN
    added_before = np.arange(len(wide))
    return PossibleEdges(z, gaps=wide + 1 + added_before)


def _widest_spaces(spaces: Array, reach: Array) -> Array:
    """The indices of the spaces that are gaps, in order."""
    wide = np.flatnonzero(spaces > _GAP_IN_REACHES * reach)
    widest_first = wide[np.argsort((reach / spaces)[wide])]
    return np.sort(widest_first[:_MAX_GAPS])


def _step_of(spaces: Array) -> _RoundingStep:
    """The median space, if most spaces equal it; or the least, if all are multiples of that."""
    spaces = np.maximum(spaces, TINY)
    median = float(np.median(spaces))
    by_median = _RoundingStep(median, float(np.median(abs(np.log(spaces / median)))))
    multiples = np.minimum(spaces / spaces.min(), _MOST_STEPS_IN_A_SPACE)
    by_least = _RoundingStep(float(spaces.min()), float(abs(multiples - multiples.round()).max()))
    return min(by_median, by_least, key=lambda step: step.unevenness)
