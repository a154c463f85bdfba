"""The mass on each side of any point of a segment, at the cost of one short polynomial.

1. Cut the coordinate into cells so short that the density itself is a polynomial on each.
2. Integrate each polynomial from the middle of its cell.
3. Add up the cells from each end, so that neither tail is one minus the other.
"""

from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.chebyshev_panels import Panels

SAMPLES_PER_PANEL = 32  # enough to show every turn of a panel's polynomial

# Where the density changes by `_NATS_PER_CELL`, so many terms hold it to rounding.
_CELL_TERMS = 13
_NATS_PER_CELL = 1.2
_NATS_PER_LEVEL_PANEL = 6  # a level panel counts as so much change, so it too has several cells
# The most change that counts between two samples. Beside a zero the logarithm plunges, though the
# density itself is smooth, so there far less counts.
_MOST_NATS_PER_SAMPLE = 400
_MOST_NATS_PER_SAMPLE_WITH_ZEROS = 0.25

_CELL_NODES = np.cos(np.pi * (np.arange(_CELL_TERMS) + 0.5) / _CELL_TERMS)
_CELL_VALUES_TO_TERMS = np.linalg.inv(np.vander(_CELL_NODES))


class SampledHeights(NamedTuple):
    """The heights at even steps across each panel."""

    u: Array
    heights: Array

    @classmethod
    def of(cls, height: Panels) -> "SampledHeights":
        edges = height.edges
        shares = np.linspace(0, 1, SAMPLES_PER_PANEL, endpoint=False)
        by_panel = edges[:-1, None] + np.diff(edges)[:, None] * shares
        u = np.append(by_panel.ravel(), edges[-1])
        return cls(u, height(u))


@attrs.frozen(eq=False, kw_only=True)
class RunningIntegrals:
    """But for the `edges`, each array has an entry or a column for each cell."""

    edges: Array
    middles: Array
    scales: Array  # x = (u - middle) · scale runs from -1 to 1 across the cell
    terms: Array  # of the mass from the middle to x, the highest power first, with no constant
    mass_below: Array  # the middle
    mass_above: Array

    @classmethod
    def of(cls, height: Panels, samples: SampledHeights) -> "RunningIntegrals":
        edges = _cell_edges(height, samples)
        half = np.diff(edges) / 2
        middles = edges[:-1] + half
        density_of_x = np.exp(height.along(middles + half * _CELL_NODES[:, None])) * half
        powers = np.arange(_CELL_TERMS, 0, -1)
        terms = _polynomials_through(density_of_x) / powers[:, None]
        lower_halves = -((-1.0) ** powers) @ terms
        upper_halves = terms.sum(axis=0)
        cells = lower_halves + upper_halves
        lower_line, upper_line = np.exp(height(edges[[0, -1]])) / np.abs(height.end_slopes)
        return cls(
            edges=edges,
            middles=middles,
            scales=1 / half,
            terms=terms,
            mass_below=_sums_before(lower_line, cells) + lower_halves,
            mass_above=_sums_before(upper_line, cells[::-1])[::-1] + upper_halves,
        )

    def shifted(self, shift: float) -> "RunningIntegrals":
        return attrs.evolve(self, edges=self.edges + shift, middles=self.middles + shift)

    @property
    def total(self) -> float:
        return float(self.mass_below[0] + self.mass_above[0])

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The mass below u and the mass above it. Beyond an outer edge, those of that edge."""
        cell = np.clip(self.edges.searchsorted(u) - 1, 0, len(self.middles) - 1)
        x = np.clip((u - self.middles[cell]) * self.scales[cell], -1, 1)
        from_middle = self.terms[0].take(cell) * x
        for row in self.terms[1:]:  # Horner's rule, in place
            from_middle += row.take(cell)
            from_middle *= x
        return self.mass_below[cell] + from_middle, self.mass_above[cell] - from_middle


def _cell_edges(height: Panels, samples: SampledHeights) -> Array:
    """The panels' edges, and more at equal steps of the height's total variation."""
    has_zeros = height.levels is not None
    most = _MOST_NATS_PER_SAMPLE_WITH_ZEROS if has_zeros else _MOST_NATS_PER_SAMPLE
    changes = np.minimum(abs(np.diff(samples.heights)), most)
    variation = np.append(0, np.cumsum(changes + _NATS_PER_LEVEL_PANEL / SAMPLES_PER_PANEL))
    cell_count = int(variation[-1] / _NATS_PER_CELL) + 1
    edges = np.interp(np.linspace(0, variation[-1], cell_count + 1), variation, samples.u)
    return np.union1d(edges, height.edges)


def _polynomials_through(values: Array) -> Array:
    """The terms for each column of values. Its middle value is set aside, for less rounding."""
    middle = values[_CELL_TERMS // 2]
    terms = _CELL_VALUES_TO_TERMS @ (values - middle)
    terms[-1] += middle
    return np.asarray(terms)


def _sums_before(start: float, values: Array) -> Array:
    """For each value, `start` plus all those before it."""
    return np.cumsum(np.append(start, values))[:-1]
