"""Looks for the levels at which a core's density may not be smooth.

While the level moves and the pattern of the region below it stays the same, its probability is
smooth. This is a search, and it only adds ends to a table's panels: the table checks itself.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.pointwise import Break
from mealgebra.numerics.sign_changes import label_changes
from mealgebra.piecewise.patterns import MARGIN

NEAR_AN_ANCHOR = 1e-4  # relative; farther away, subtracting the anchor costs at most four digits

_MAX_CHANGES = 40  # that are followed between two levels; more are rounding
_DECADES = np.array([0.3, 1, 2, 4, 8, 15, 30, 45])  # beyond the samples, at which levels are tried
_QUANTILES = np.linspace(0, 1, 13)
_BESIDE_AN_ANCHOR = np.geomspace(1e-28, NEAR_AN_ANCHOR, 5)  # offsets that are tried, relative to it
_PRECISION = 2e-16  # of a change, in the logarithm of its offset
_SAME = 1e-11  # relative; rounding can split one change in two by this much
_APART = 10.0 ** np.arange(-11, -2)  # relative distances from which a change is looked at again
_OFF_TIES = 1e-6  # keeps a tried level off a sample, which may be at a mass
_COARSE_MARGIN = 1000 * MARGIN
_SIMPLE = 10_000  # a change within rounding of a fraction of smaller numbers is at it
_SIMPLE_ROUNDING = 2e-13

# Takes an anchor, offsets of one sign and a margin, and gives a code for each level's pattern.
Patterns = Callable[[Fraction, Array, float], Array]


def pattern_changes(
    patterns: Patterns, samples: Array, typical: float, anchors: Sequence[Fraction]
) -> list[Break]:
    """Changes are likely at the `anchors`. Beside one, levels are offsets from it, for digits."""
    seen = np.log([typical, *samples[(samples > 0) & (samples < np.inf)]])
    outside = math.log(10) * _DECADES
    tried = [np.quantile(seen, _QUANTILES) + _OFF_TIES, seen.min() - outside, seen.max() + outside]
    zones = np.outer([float(x) for x in anchors], [1 - NEAR_AN_ANCHOR, 1 + NEAR_AN_ANCHOR])
    levels = np.unique(np.concatenate([np.exp(np.concatenate(tried)), zones.ravel()]))
    levels = levels[~((levels > zones[:, :1]) & (levels < zones[:, 1:])).any(0)]
    codes = patterns(Fraction(0), levels, MARGIN)

    breaks, brackets = [], []
    for i in np.flatnonzero(codes[1:] != codes[:-1]):
        between = [anchor for anchor in anchors if levels[i] < anchor < levels[i + 1]]
        if not between:
            brackets.append(levels[i : i + 2])
        for anchor in between:
            breaks.append(Break.at(anchor))
            for side in (-1, 1):
                offsets = side * float(anchor) * _BESIDE_AN_ANCHOR
                breaks += _changes(patterns, anchor, np.array([offsets[:-1], offsets[1:]]))
    return breaks + _changes(patterns, Fraction(0), np.reshape(brackets, (-1, 2)).T)


def _simplest(place: float) -> Fraction:
    """A level that was computed in doubles, as the simple fraction that it stands for if any."""
    simple = Fraction(place).limit_denominator(_SIMPLE)
    stands_for = abs(float(simple) - place) <= _SIMPLE_ROUNDING * place and place < _SIMPLE
    return simple if stands_for else Fraction(place)


def _changes(patterns: Patterns, anchor: Fraction, brackets: Array) -> list[Break]:
    """The changes between the two offsets in each column."""
    if not brackets.size:
        return []
    starts = brackets[0]

    def label(u: Array, rows: Array) -> Array:
        return patterns(anchor, (starts[rows] * np.exp(u)).ravel(), MARGIN).reshape(u.shape)

    grid = np.log(brackets / starts)
    rows, low, high = label_changes(label, grid, _PRECISION, _MAX_CHANGES, sections=12)
    if not len(rows):
        return []
    offsets = np.sort(starts[rows] * np.exp((low + high) / 2))
    groups = np.split(offsets, np.flatnonzero(np.diff(offsets) > _SAME * abs(offsets[1:])) + 1)
    offsets = np.array([(group[0] + group[-1]) / 2 for group in groups])

    # Rounding moves a change as the margin grows. A real one moves a little, which bounds its
    # error. Where a cell only thins out until rounding hides it, the change moves far.
    sides = np.multiply.outer([1 - _APART, 1 + _APART], offsets)
    before, after = patterns(anchor, sides.ravel(), _COARSE_MARGIN).reshape(sides.shape)
    seen = before != after
    places = [anchor + Fraction(x) if anchor else _simplest(x) for x in offsets.tolist()]
    errors = (_APART[seen.argmax(0)] * abs(offsets)).tolist()
    return list(itertools.compress(map(Break, places, errors), seen.any(0)))
