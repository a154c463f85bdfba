"""The nodes and weights of the two nested integrals in `pivots`.

The outer integral is over the pivot x, by a Gauss rule on each panel. The inner one is over another
branch y, from x outward. Its range is cut into *gaps* at every node x and at every edge of a panel,
and each gap has a small Gauss rule of its own. So one running sum over the gaps gives the inner
integral at every x, and no gap holds a kink.

    |   x     x     x   |   x     x     x   |         |      a panel, a panel, an outer gap
    |yyy|yyyyy|yyyyy|yyy|yyy|yyyyy|yyyyy|yyy|yyyyyyyyy|

Branches tie at a value that holds mass. Each then draws a uniform number, and the higher one wins.
So such a value has panels of its own, along which that number runs while x stands still.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.quadrature_rules import gauss_rule

PIVOTS_PER_PANEL = 16
_GAPS_PER_PANEL = PIVOTS_PER_PANEL + 1
# Along a tie the integrand is a polynomial, and Gauss's rule is exact for so many branches.
_TIED_PER_PANEL = 2 * PIVOTS_PER_PANEL


class TiePanels(NamedTuple):
    """The nodes x and the gaps that stand at one value with mass."""

    value: float
    nodes: slice
    gaps: slice
    draws: Array  # the pivot's uniform number at each of those nodes


@attrs.frozen(eq=False)
class PivotRule:
    x: Array
    x_weights: Array
    y: Array  # with a row for each gap
    y_weights: Array
    gap_after: Array  # for each x, the number of the gap that starts there
    ties: Sequence[TiePanels] = ()

    @classmethod
    def on_panels(
        cls,
        edges: Array,
        *,
        nodes_per_gap: int,
        outer_edges: Array | None = None,
        mass_points: Sequence[float] = (),
        branch_count: int = 1,
    ) -> Self:
        """For a pivot within the `edges`, and other branches that may go on to the `outer_edges`.

        At each of the `mass_points`, up to `branch_count` branches may tie.
        """
        panels_per_tie = math.ceil(branch_count / _TIED_PER_PANEL)
        # A point that is repeated among the edges makes panels of no width.
        edges = np.union1d(edges, mass_points)
        edges = np.sort(np.append(edges, np.repeat(mass_points, panels_per_tie)))
        widths = np.diff(edges)
        panels = _PanelsOrGaps(edges[:-1], widths, np.where(widths > 0, widths, 1 / panels_per_tie))
        x, x_weights = panels.gauss_nodes(PIVOTS_PER_PANEL)
        gaps = _gaps_within(panels)
        if outer_edges is not None:
            last = edges[-1]
            gaps = _with_outer_gaps(gaps, np.append(last, outer_edges[outer_edges > last]))
        y, y_weights = gaps.gauss_nodes(nodes_per_gap)
        gaps_by_panel = np.arange(len(widths) * _GAPS_PER_PANEL).reshape(-1, _GAPS_PER_PANEL)
        return cls(
            x=x.ravel(),
            x_weights=x_weights.ravel(),
            y=y,
            y_weights=y_weights,
            gap_after=gaps_by_panel[:, 1:].ravel(),  # the first gap of a panel starts at its edge
            ties=[_tie_panels(edges, point, panels_per_tie) for point in mass_points],
        )

    def stretch(self, low: float, high: float) -> tuple[slice, slice]:
        """The nodes x and the gaps of the panels that reach from one value to the other."""
        panel_count = len(self.x) // PIVOTS_PER_PANEL
        first, last = np.searchsorted(self.x, [low, high]) // PIVOTS_PER_PANEL
        return _nodes_and_gaps(min(first, panel_count - 1), min(last + 1, panel_count))

    def kept_to(self, nodes: slice, gaps: slice) -> "PivotRule":
        """The rule on a `stretch`, for branches whose values at the ties are known already."""
        return PivotRule(
            x=self.x[nodes],
            x_weights=self.x_weights[nodes],
            y=self.y[gaps],
            y_weights=self.y_weights[gaps],
            gap_after=self.gap_after[nodes] - gaps.start,
        )


class _PanelsOrGaps(NamedTuple):
    """A length is what is integrated over: the width, or at a tie a share of the uniform number."""

    starts: Array
    widths: Array
    lengths: Array

    def gauss_nodes(self, count: int) -> tuple[Array, Array]:
        """The nodes and their weights, with a row for each panel or gap."""
        nodes, weights = gauss_rule(count)
        return self.starts[:, None] + np.outer(self.widths, nodes), np.outer(self.lengths, weights)


def _gaps_within(panels: _PanelsOrGaps) -> _PanelsOrGaps:
    """Each panel cut at its nodes."""
    nodes, _ = gauss_rule(PIVOTS_PER_PANEL)
    cuts = np.concatenate([[0], nodes, [1]])
    return _PanelsOrGaps(
        starts=(panels.starts[:, None] + np.outer(panels.widths, cuts[:-1])).ravel(),
        widths=np.outer(panels.widths, np.diff(cuts)).ravel(),
        lengths=np.outer(panels.lengths, np.diff(cuts)).ravel(),
    )


def _with_outer_gaps(gaps: _PanelsOrGaps, edges: Array) -> _PanelsOrGaps:
    return _PanelsOrGaps(
        starts=np.append(gaps.starts, edges[:-1]),
        widths=np.append(gaps.widths, np.diff(edges)),
        lengths=np.append(gaps.lengths, np.diff(edges)),
    )


def _nodes_and_gaps(first_panel: int, stop_panel: int) -> tuple[slice, slice]:
    nodes = slice(PIVOTS_PER_PANEL * first_panel, PIVOTS_PER_PANEL * stop_panel)
    gaps = slice(_GAPS_PER_PANEL * first_panel, _GAPS_PER_PANEL * stop_panel)
    return nodes, gaps


def _tie_panels(edges: Array, value: float, panel_count: int) -> TiePanels:
    first_panel = int(edges.searchsorted(value))
    nodes, gaps = _nodes_and_gaps(first_panel, first_panel + panel_count)
    within_panel, _ = gauss_rule(PIVOTS_PER_PANEL)
    draws = (np.arange(panel_count)[:, None] + within_panel) / panel_count
    return TiePanels(value, nodes, gaps, draws.ravel())
