"""Looks for mass that a reading has missed, by comparing it with the law's own cdf and sf.

1. Cut the support into cells, and find those whose probability differs most.
2. Cut each of these in eight, and keep the part that differs most.
3. Repeat while most of the difference stays in one part. That ends at a narrow mode or a gap.

The density is sampled in each part that was kept. Tails that are merely inexact lead to samples
that agree with the reading, and so change nothing.
"""

import math
from collections.abc import Iterator

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.rows import CDF, SF
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.reading.given_density import (
    LEAST_HEIGHT,
    DensitySamples,
    GivenDensity,
    OwnTails,
)
from mealgebra.laws.tables.reading.readout import Reading
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.tolerances import HUGE, TINY

# A law's own tail may differ from the table's by this share without a cause.
_OWN_TAIL_RTOL = 1e-8
# How many nats a tail may fall within a cell, so that a light mode there still stands out.
_FALL_PER_CELL = 8.0
# How far past a reading's ends a mode is looked for, in ln z.
_PAST_THE_ENDS = 2.0 ** np.arange(7)
# Inexact tails make every cell differ, and each suspect costs calls.
_MAX_SUSPECT_CELLS = 16
_EIGHTHS = np.linspace(0, 1, 9)
# So many cuts in eight narrow a cell to about the spacing of doubles.
_MAX_CELL_CUTS = 16
# A difference is spread over its cell if no eighth holds one part in so many.
_SPREAD_PARTS = 3


def samples_where_tails_differ(density: GivenDensity, reading: Reading) -> Iterator[DensitySamples]:
    if density.tails is None or not 0 < reading.total < math.inf:
        return
    edges = _cell_edges(reading, density.support)
    (differences,) = _mass_differences(reading.table, density.tails, edges[None])
    suspects = np.argsort(-differences)[: min(_MAX_SUSPECT_CELLS, np.count_nonzero(differences))]
    low, high, difference = edges[suspects], edges[suspects + 1], differences[suspects]

    middles: list[Array] = []
    while len(low) and len(middles) < _MAX_CELL_CUTS:
        edges = low[:, None] + (high - low)[:, None] * _EIGHTHS
        differences = _mass_differences(reading.table, density.tails, edges)
        cells, worst = np.arange(len(edges)), differences.argmax(axis=1)
        low, high = edges[cells, worst], edges[cells, worst + 1]
        middles.append((low + high) / 2)
        in_worst = differences[cells, worst]
        is_narrow = in_worst > difference / _SPREAD_PARTS
        low, high, difference = low[is_narrow], high[is_narrow], in_worst[is_narrow]
    if middles:
        yield DensitySamples.of(density, np.exp(np.concatenate(middles)))


def _cell_edges(reading: Reading, support: Interval) -> Array:
    """Values of ln z over the whole support, between which neither tail falls far."""
    marks = reading.landmarks
    tails = reading.curves(np.exp(marks))[[CDF, SF]]
    falls = abs(np.diff(np.log(np.maximum(tails, math.exp(LEAST_HEIGHT))))).max(axis=0)
    cell_counts = np.ceil(falls / _FALL_PER_CELL).astype(int)
    between = [
        np.linspace(low, high, count + 1)
        for low, high, count in zip(marks[:-1], marks[1:], cell_counts, strict=True)
    ]
    edges = np.concatenate([marks, *between, marks[0] - _PAST_THE_ENDS, marks[-1] + _PAST_THE_ENDS])
    least, greatest = np.log(np.clip([support.low, support.high], TINY, HUGE))
    return np.unique(np.clip(edges, least, greatest))


def _mass_differences(table: Table, tails: OwnTails, edges: Array) -> Array:
    """By how much the probabilities of cells differ, or zero if that may be rounding.

    Each row of `edges` holds values of ln z in order. A cell is measured by its smaller tail.
    """
    z = np.exp(edges).ravel()
    cdf, sf = (tail.reshape(edges.shape) for tail in tails(z))
    table_cdf, table_sf = (tail.reshape(edges.shape) for tail in table.near(0, z)[[CDF, SF]])
    up_to_cell, from_cell = cdf[:, 1:], sf[:, :-1]
    is_lower = up_to_cell < from_cell
    difference = abs(np.where(is_lower, np.diff(cdf - table_cdf), np.diff(sf - table_sf)))
    rounding = _OWN_TAIL_RTOL * np.where(is_lower, up_to_cell, from_cell) + math.exp(LEAST_HEIGHT)
    return np.where(difference > rounding, difference, 0)
