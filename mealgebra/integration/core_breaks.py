"""Looks for the levels at which a core's density may not be smooth.

While the level moves and the pattern of the region above it stays the same, its probability is
smooth. This is a search, and it only adds ends to a table's panels: the table checks itself.

1. Try levels among the core's samples and far beyond them, and on both sides of each anchor.
2. Where the pattern differs across an anchor, that is a break. Look for more just beside it.
3. Where it differs between two other neighbours, close in on each change.
4. Keep the changes that stay in place when more is put down to rounding.
"""

import math
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.integration.core_levels import NEAR_AN_ANCHOR, NO_ANCHOR, CoreLevels
from mealgebra.laws.tables.pointwise_probe import Break
from mealgebra.numerics.multisection import label_changes
from mealgebra.piecewise.patterns import CELL_MARGIN

# Step 1. Levels are tried densely among the samples, and ever more thinly beyond them.
_TRIED_QUANTILES = np.linspace(0, 1, 13)
_OFF_THE_SAMPLES = 1e-6  # relative; it keeps a tried level off a sample, which may be at a mass
_DECADES_BEYOND_SAMPLES = np.array([0.3, 1, 2, 4, 8, 15, 30, 45])

# Step 2. The offsets that are tried, relative to the anchor.
_BESIDE_AN_ANCHOR = np.geomspace(1e-28, NEAR_AN_ANCHOR, 5)

# Step 3.
_BREAK_PRECISION = 2e-16  # in the logarithm of its offset: as fine as doubles go
_MOST_PATTERN_CHANGES = 40  # that are followed between two levels; more are rounding
_SECTIONS_AT_ONCE = 12  # a pattern at many levels costs little more than at one
_ONE_BREAK = 1e-11  # relative; rounding can split one change in two by this much

# Step 4.
_WIDE_MARGIN = 1000 * CELL_MARGIN  # a change that rounding made moves with the margin
_SECOND_LOOKS = 10.0 ** np.arange(-11, -2)  # relative distances on both sides of a change
# A change that is so near, relative to itself, to a fraction of numbers below this size is at it.
_SIMPLE_FRACTION_ROUNDING = 2e-13
_SIMPLE_FRACTION_SIZE = 10_000


def pattern_changes(levels: CoreLevels, samples: Array, typical: float) -> list[Break]:
    """The breaks that the search finds, in no order."""
    tried = _levels_to_try(samples, typical, levels.anchors)
    codes = levels.pattern_codes(NO_ANCHOR, tried, CELL_MARGIN)
    breaks = []
    unexplained = []
    for place in np.flatnonzero(codes[1:] != codes[:-1]):
        anchors = [anchor for anchor in levels.anchors if tried[place] < anchor < tried[place + 1]]
        for anchor in anchors:
            breaks += _at_and_beside(levels, anchor)
        if not anchors:
            unexplained.append(place)
    if unexplained:
        breaks += _between(levels, NO_ANCHOR, tried[:-1][unexplained], tried[1:][unexplained])
    return breaks


def _levels_to_try(samples: Array, typical: float, anchors: list[Fraction]) -> Array:
    """They are in order. None is near an anchor, where it would lose its digits."""
    logs = np.log([typical, *samples[(samples > 0) & (samples < np.inf)]])
    among = np.quantile(logs, _TRIED_QUANTILES) + _OFF_THE_SAMPLES
    beyond = math.log(10) * _DECADES_BEYOND_SAMPLES
    spread = np.exp(np.concatenate([among, logs.min() - beyond, logs.max() + beyond]))

    before_anchors = np.array(anchors, float) * (1 - NEAR_AN_ANCHOR)
    after_anchors = np.array(anchors, float) * (1 + NEAR_AN_ANCHOR)
    tried = np.unique(np.concatenate([spread, before_anchors, after_anchors]))
    is_near = (tried[:, None] > before_anchors) & (tried[:, None] < after_anchors)
    return np.asarray(tried[~is_near.any(axis=1)])


def _at_and_beside(levels: CoreLevels, anchor: Fraction) -> list[Break]:
    distances = float(anchor) * _BESIDE_AN_ANCHOR
    below = _between(levels, anchor, -distances[:-1], -distances[1:])
    above = _between(levels, anchor, distances[:-1], distances[1:])
    return [Break.at(anchor), *below, *above]


def _between(levels: CoreLevels, anchor: Fraction, starts: Array, ends: Array) -> list[Break]:
    """The breaks between each start and its end, which are offsets of one sign."""

    def codes(log_ratio: Array, stretch: Array) -> Array:
        offset = starts[stretch] * np.exp(log_ratio)
        return levels.pattern_codes(anchor, offset.ravel(), CELL_MARGIN).reshape(log_ratio.shape)

    log_ratios = np.array([np.zeros(len(starts)), np.log(ends / starts)])
    stretch, low, high = label_changes(
        codes, log_ratios, _BREAK_PRECISION, most=_MOST_PATTERN_CHANGES, sections=_SECTIONS_AT_ONCE
    )
    if not len(stretch):
        return []
    offsets = _joined(starts[stretch] * np.exp((low + high) / 2))
    return _confirmed(levels, anchor, offsets)


def _joined(offsets: Array) -> Array:
    """One offset for each run of those that differ only by rounding."""
    offsets = np.sort(offsets)
    is_apart = np.diff(offsets) > _ONE_BREAK * abs(offsets[1:])
    runs = np.split(offsets, np.flatnonzero(is_apart) + 1)
    return np.array([(run[0] + run[-1]) / 2 for run in runs])


def _confirmed(levels: CoreLevels, anchor: Fraction, offsets: Array) -> list[Break]:
    """The changes that are still seen close by, with a wider margin for rounding.

    A real change then moves a little, which bounds its error. Where a cell only thins out until
    rounding hides it, the change moves far.
    """
    both_sides = np.multiply.outer([1 - _SECOND_LOOKS, 1 + _SECOND_LOOKS], offsets)
    codes = levels.pattern_codes(anchor, both_sides.ravel(), _WIDE_MARGIN)
    before, after = codes.reshape(both_sides.shape)
    breaks = []
    for offset, is_seen in zip(offsets.tolist(), (before != after).T, strict=True):
        if is_seen.any():
            place = anchor + Fraction(offset) if anchor else _as_simple_fraction(offset)
            breaks.append(Break(place, nearest=float(_SECOND_LOOKS[is_seen].min()) * abs(offset)))
    return breaks


def _as_simple_fraction(level: float) -> Fraction:
    """A level that was computed in doubles, as the simple fraction that it stands for if any."""
    simple = Fraction(level).limit_denominator(_SIMPLE_FRACTION_SIZE)
    is_close = abs(float(simple) - level) <= _SIMPLE_FRACTION_ROUNDING * level
    return simple if is_close and level < _SIMPLE_FRACTION_SIZE else Fraction(level)
