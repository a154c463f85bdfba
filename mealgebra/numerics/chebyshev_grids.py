"""Functions kept as their values on a grid of Chebyshev panels, in one or two dimensions.

Unlike `Panels`, a `GridAxis` holds no function. It gives the weights that interpolate any values at
its nodes, so that many functions share them.
"""

from typing import Any

import attrs
import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebvander

from mealgebra.arguments import Array
from mealgebra.numerics.chebyshev_panels import chebyshev_points

PANEL_NODES = 16
_GRID_NODES = chebyshev_points(PANEL_NODES)
_GRID_VALUES_TO_TERMS = np.linalg.inv(chebvander(_GRID_NODES, PANEL_NODES - 1))
_END_CHORD_LENGTH = 1.0  # the stretch at each end whose chord goes on as a straight line


@attrs.frozen(eq=False)
class GridAxis:
    """A function on it is a polynomial between two edges, and a straight line beyond the last."""

    edges: Array

    @property
    def panels(self) -> int:
        return len(self.edges) - 1

    @property
    def nodes(self) -> Array:
        half = np.diff(self.edges)[:, None] / 2
        return np.asarray(self.edges[:-1, None] + half * (1 + _GRID_NODES)).ravel()

    def halved(self, panels: Array) -> "GridAxis":
        """With each of the marked panels cut in two."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return GridAxis(np.union1d(self.edges, middles[panels]))

    def errors(self, values: Array) -> Array:
        """At each node, the last Chebyshev terms of its panel. Nodes run along the first axis.

        The columns are one, or the nodes of a second axis. Between those nodes a value is made
        from all the columns of a panel, so each has the error of the worst.
        """
        by_panel = values.reshape(self.panels, PANEL_NODES, -1)
        last_terms = abs(_GRID_VALUES_TO_TERMS[-2:] @ (by_panel - by_panel[:, :1])).max(axis=1)
        columns_in_a_panel = min(values.shape[1], PANEL_NODES)
        worst = last_terms.reshape(self.panels, -1, columns_in_a_panel).max(axis=2)
        return np.repeat(np.repeat(worst, PANEL_NODES, axis=0), columns_in_a_panel, axis=1)

    def weights(self, u: Array) -> tuple[Array, Array]:
        """For each point, its panel and a row of weights for that panel's nodes."""
        inside = np.clip(u, self.edges[0], self.edges[-1])
        panel = np.clip(self.edges.searchsorted(inside) - 1, 0, self.panels - 1)
        half = np.diff(self.edges)[panel] / 2
        x = (inside - self.edges[panel]) / half - 1
        polynomials = chebvander(x, PANEL_NODES - 1)
        beyond = np.flatnonzero(u != inside)
        if len(beyond):
            # Each Chebyshev polynomial goes on along its own chord, from x = ±1.
            chord = np.minimum(_END_CHORD_LENGTH, half[beyond])
            chord_start = x[beyond] * (1 - chord / half[beyond])
            rise = polynomials[beyond] - chebvander(chord_start, PANEL_NODES - 1)
            polynomials[beyond] += rise * (abs(u - inside)[beyond] / chord)[:, None]
        return panel, polynomials @ _GRID_VALUES_TO_TERMS

    def interpolation(self, u: Array) -> Any:
        """The sparse matrix that takes the values at the nodes to those at a flat array."""
        panel, weights = self.weights(u)
        columns = PANEL_NODES * panel[:, None] + np.arange(PANEL_NODES)
        row_starts = PANEL_NODES * np.arange(len(u) + 1)
        shape = len(u), PANEL_NODES * self.panels
        return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), row_starts), shape=shape)


def on_surface(values: Array, axes: tuple[GridAxis, GridAxis], u: Array, v: Array) -> Array:
    """The function with these values on the grid of two axes, at flat arrays of coordinates."""
    first, second = axes
    u_panel, u_weights = first.weights(u)
    v_panel, v_weights = second.weights(v)
    by_cell = values.reshape(first.panels, PANEL_NODES, second.panels, PANEL_NODES)
    found = np.empty(len(u))
    for group in _places_of_equals(u_panel * second.panels + v_panel):
        cell = by_cell[u_panel[group[0]], :, v_panel[group[0]]]
        found[group] = np.einsum("ij,ij->i", u_weights[group] @ cell, v_weights[group])
    return found


def _places_of_equals(numbers: Array) -> list[Array]:
    """For each distinct number, the places that hold it."""
    if not len(numbers):
        return []
    order = numbers.argsort()
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
