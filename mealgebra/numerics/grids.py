"""Functions kept as their values on a grid of Chebyshev panels, in one or two dimensions."""

from typing import Any

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array

PANEL_NODES = 16
_NODES = -np.cos(np.pi * np.arange(PANEL_NODES) / (PANEL_NODES - 1))
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, PANEL_NODES - 1))
_CHORD = 1.0  # the stretch at each end whose chord goes on as a straight line


@attrs.frozen(eq=False)
class Axis:
    """A function on it is a polynomial between two edges, and a straight line beyond the last."""

    edges: Array

    @property
    def panels(self) -> int:
        return len(self.edges) - 1

    @property
    def nodes(self) -> Array:
        half = np.diff(self.edges)[:, None] / 2
        return np.asarray(self.edges[:-1, None] + half * (1 + _NODES)).ravel()

    def halved(self, panels: Array) -> "Axis":
        """With each of the marked panels cut in two."""
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return Axis(np.union1d(self.edges, middles[panels]))

    def errors(self, values: Array) -> Array:
        """At each node, the last Chebyshev terms of its panel. Nodes run along the first axis.

        The columns are one, or the nodes of a second axis. Between those nodes a value is made
        from all the columns of a panel, so each has the error of the worst.
        """
        by_panel = values.reshape(self.panels, PANEL_NODES, -1)
        last_terms = abs(_TO_CHEBYSHEV[-2:] @ (by_panel - by_panel[:, :1])).max(1)
        columns = min(values.shape[1], PANEL_NODES)
        worst = last_terms.reshape(self.panels, -1, columns).max(2)
        return np.repeat(np.repeat(worst, PANEL_NODES, 0), columns, 1)

    def weights(self, u: Array) -> tuple[Array, Array]:
        """For each point, its panel and a row of weights for that panel's nodes."""
        inside = np.clip(u, self.edges[0], self.edges[-1])
        panel = np.clip(self.edges.searchsorted(inside) - 1, 0, self.panels - 1)
        low, half = self.edges[panel], np.diff(self.edges)[panel] / 2
        x = (inside - low) / half - 1
        terms = np.polynomial.chebyshev.chebvander(x, PANEL_NODES - 1)
        if len(beyond := np.flatnonzero(u != inside)):
            chord = np.minimum(_CHORD, half[beyond])
            inward = x[beyond] * (1 - chord / half[beyond])
            rise = terms[beyond] - np.polynomial.chebyshev.chebvander(inward, PANEL_NODES - 1)
            terms[beyond] += rise * (abs(u - inside)[beyond] / chord)[:, None]
        return panel, terms @ _TO_CHEBYSHEV

    def interpolation(self, u: Array) -> Any:
        """The sparse matrix that takes the values at the nodes to those at a flat array."""
        panel, weights = self.weights(u)
        columns = PANEL_NODES * panel[:, None] + np.arange(PANEL_NODES)
        starts = PANEL_NODES * np.arange(len(u) + 1)
        return scipy.sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), shape=(len(u), PANEL_NODES * self.panels)
        )


def on_surface(values: Array, axes: tuple[Axis, Axis], u: Array, v: Array) -> Array:
    """The function with these values on the grid of two axes, at flat arrays of coordinates."""
    first, second = axes
    (u_panel, u_weights), (v_panel, v_weights) = first.weights(u), second.weights(v)
    blocks = values.reshape(first.panels, PANEL_NODES, second.panels, PANEL_NODES)
    numbers = u_panel * second.panels + v_panel
    order, found = numbers.argsort(), np.empty(len(u))
    for group in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(u) else ():
        block = blocks[u_panel[group[0]], :, v_panel[group[0]]]
        found[group] = np.einsum("ij,ij->i", u_weights[group] @ block, v_weights[group])
    return found
