"""The convolution of two densities that each fill one cell, for every value of the pivot at once.

At the distance t from the lower end of the first cell of their sum,

    (f * g)(t) = t ∫ f((1 - s)t) g(st) ds, over the shares 0 < s < 1.

If cells have an end, the sum spills into a second cell. There the same holds for the distances from
the upper ends. The integral is a trapezoid rule of positive terms, so every value keeps its
relative accuracy.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.ranks.cases.grid_extent import GridExtent
from mealgebra.numerics.caching import cached
from mealgebra.numerics.chebyshev_grids import PANEL_NODES, GridAxis
from mealgebra.numerics.log_arithmetic import log_add

_LEAST_EVEN_REACH = 3.0  # in ln(s / (1 - s)), of the even steps of the rule
_NATS_AT_RULE_END = 22.0  # by which an integrand has fallen where the rule ends
# Terms further below the largest are raised to this. They add nothing, and underflow is slow.
_LEAST_LOG_TERM = -300.0


class _PanelRule(NamedTuple):
    """The rule for the nodes t of one panel of a cell."""

    log_weights: Array  # by t and s, with a last axis for the pivot to fill
    interpolation: Any  # the sparse matrix from a function's values on the cell to those at all st

    def at_shares(self, values: Array) -> Array:
        """A function on the grid at st, by t, s and pivot. With s reversed, it is at (1 - s)t."""
        nodes, shares, _ = self.log_weights.shape
        return np.asarray((self.interpolation @ values).reshape(nodes, shares, -1))


@attrs.frozen(eq=False, slots=False)
class CellConvolution:
    """It takes and gives logarithms, with a row for each node and a column for each pivot."""

    axis: GridAxis
    bounded: bool  # whether cells have an end
    units: Array  # of length on the axis, for each pivot: the cell's width, or one if it has none
    step: float
    extent: GridExtent

    def of(self, piece: Array, others: Sequence[Array]) -> list[list[Array]]:
        """For each of the other densities, its convolution with the piece, on each cell."""
        by_cell = [self._on_cell(rules, piece, others) for rules in self._rules]
        return [list(cells) for cells in zip(*by_cell, strict=True)]

    def _on_cell(
        self, rules: Sequence[_PanelRule], piece: Array, others: Sequence[Array]
    ) -> list[Array]:
        panels_of_each: list[list[Array]] = [[] for _ in others]
        for rule in rules:
            weighted_piece = rule.at_shares(piece)[:, ::-1] + rule.log_weights
            for panels, other in zip(panels_of_each, others, strict=True):
                panels.append(_log_sum_over_shares(rule.at_shares(other) + weighted_piece))
        return [np.concatenate(panels) + np.log(self.units) for panels in panels_of_each]

    def share_count(self, length: float) -> int:
        """How many terms the rule has at this distance."""
        log_shares, _ = self._shares(length)
        return len(log_shares)

    @cached
    def _rules(self) -> list[list[_PanelRule]]:
        """For each cell of the sum, and each of its panels. The second is the first's mirror."""
        panels = self.axis.nodes.reshape(-1, PANEL_NODES)
        directions = (1, -1) if self.bounded else (1,)
        return [[self._rule(nodes, direction) for nodes in panels] for direction in directions]

    def _rule(self, nodes: Array, direction: int) -> _PanelRule:
        """The coordinate of t is u = ln t, or u = ln(t / (1 - t)) in a cell of width one."""
        u = direction * nodes[:, None]
        log_t = -log_add(-u, 0) if self.bounded else u
        log_shares, log_weights = self._shares(math.exp(log_t.max()) * self.units.max())
        u_of_shares = u + log_shares
        if self.bounded:  # st / (1 - st) = s·e^u / (1 + (1 - s)·e^u)
            u_of_shares -= log_add(u + log_shares[::-1], 0)
        interpolation = self.axis.interpolation(direction * u_of_shares.ravel())
        return _PanelRule((log_t + log_weights)[..., None], interpolation)

    def _shares(self, length: float) -> tuple[Array, Array]:
        """The logs of shares s of this length, and of weights. Reversed, the shares are 1 - s.

        The steps are even in v = ln(s / (1 - s)) as far out as peaks may lie, and then grow:
        v = knee · sinh(w), in even steps of w.
        """
        to_peak = max(math.log(length / self.extent.nearest_peak), 0)
        knee = _LEAST_EVEN_REACH + to_peak / 2
        end = to_peak + _NATS_AT_RULE_END / self.extent.least_power
        count = math.ceil(knee * math.asinh(end / knee) / self.step)
        w = self.step * np.arange(-count, count + 1) / knee
        log_shares = -log_add(-knee * np.sinh(w), 0)
        # ds = s(1 - s) dv
        return log_shares, log_shares + log_shares[::-1] + np.log(self.step * np.cosh(w))


def _log_sum_over_shares(terms: Array) -> Array:
    """It overwrites the terms. Most of the time goes here, and `log_sum` takes twice as long."""
    largest = terms.max(axis=1)
    terms -= largest[:, None]
    np.maximum(terms, _LEAST_LOG_TERM, out=terms)
    np.exp(terms, out=terms)
    return np.asarray(np.log(terms.sum(axis=1)) + largest)
