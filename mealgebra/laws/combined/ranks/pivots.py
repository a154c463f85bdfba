"""Means over the k strongest (or weakest) of independent laws, by conditioning on the k-th.

Given that value x, the pivot, the other branches are independent. With Φ(x) the integral of a
kernel times a branch's density beyond x, the mean of the product of the kernel over the k is

    Σi ∫ kernel(x) fi(x) · [u^(k-1)] Π over j ≠ i of (Fj(x) + u Φj(x)) dx,

and one pass over the branches builds that coefficient.

Branches tie at a value that holds mass. Each then draws a uniform number, and the higher one wins.
So such a value is a panel of its own, along which that number runs while x stands still.
"""

import copy
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.outline import apart, distinct
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.quadrature import gauss_rule

SIMULATE = "Estimate it with me.simulate, as in me.simulate(me.outage, Z, threshold=1)"
JUST_BELOW = np.array([-1e-300])
_NODES = 16
_TIED_IN_A_PANEL = 2 * _NODES  # Gauss's rule is exact for so many branches

# Takes a column of values and a row of parameters.
Kernel = Callable[[Array, Array], Array]


class Pivots:
    """The branches' curves on a grid. `edges` hold the pivot, and `beyond` the rest.

    The branches that count are weighted by exp(-tilt·x) here, and all is scaled by its size around
    x = `centre`, so that a far tail neither overflows nor underflows. A mean must be multiplied by
    exp(`log_scale`).
    """

    @np.errstate(divide="ignore")
    def __init__(
        self,
        parts: Sequence[Law],
        counts: Sequence[int],
        k: int,
        strongest: bool,
        edges: Array,
        beyond: Array | None = None,
        *,
        gap_nodes: int = 6,
        tilt: float = 0,
        centre: float = 0,
    ) -> None:
        self._counts, self._k, self._strongest = counts, k, strongest
        points = distinct(x for part in parts if part.outline.points for x in part.masses)
        tie_panels = math.ceil(sum(counts) / _TIED_IN_A_PANEL)
        edges = np.sort(np.append(np.union1d(edges, points), np.repeat(points, tie_panels)))
        nodes, weights = gauss_rule(_NODES)
        starts, widths = edges[:-1, None], np.diff(edges)[:, None]
        lengths = np.where(widths > 0, widths, 1 / tie_panels)
        self._x, self._weights = (starts + widths * nodes).ravel(), (lengths * weights).ravel()

        # Φ is summed over the gaps between the nodes and the edges, so that no gap holds a kink.
        cuts = np.concatenate([[0], nodes, [1]])
        rest = edges[-1:] if beyond is None else np.append(edges[-1], beyond[beyond > edges[-1]])
        gap_starts = np.append(starts + widths * cuts[:-1], rest[:-1])[:, None]
        gap_widths = np.append(widths * np.diff(cuts), np.diff(rest))[:, None]
        gap_lengths = np.append(lengths * np.diff(cuts), np.diff(rest))[:, None]
        self._places = np.flatnonzero(np.arange(len(starts) * (_NODES + 1)) % (_NODES + 1))
        nodes_in_gap, weights_in_gap = gauss_rule(gap_nodes)
        self._y = gap_starts + gap_widths * nodes_in_gap

        curves = np.array([part.curves(np.append(self._x, centre)) for part in parts])
        log_densities = np.array([part.log_near(0, self._y.ravel()) for part in parts])
        log_densities = log_densities.reshape(-1, *self._y.shape)
        draws = ((np.arange(tie_panels)[:, None] + nodes) / tie_panels).ravel()
        for point in points:
            first = int(edges.searchsorted(point))
            tied = slice(_NODES * first, _NODES * (first + tie_panels))
            gaps = slice((_NODES + 1) * first, (_NODES + 1) * (first + tie_panels))
            curves[..., tied] = [_curves_at_tie(part, point, draws) for part in parts]
            log_densities[:, gaps] = np.log(curves[:, PDF, tied.start, None, None])

        sizes = (
            np.log(np.maximum(curves[:, CDF, -1:], 1e-200)) if centre else np.zeros((len(parts), 1))
        )
        self.log_scale = float(np.dot(counts, sizes[:, 0])) - k * tilt * centre

        def scaled(logs: Array, x: Array | float) -> Array:
            logs = logs - sizes - tilt * (x - centre)
            return np.exp(np.where(logs > (-300 if centre else -700), logs, -np.inf))

        densities = scaled(log_densities.reshape(len(parts), -1), self._y.ravel())
        masses = densities.reshape(log_densities.shape) * gap_lengths * weights_in_gap
        self._gaps = masses.transpose(1, 0, 2).copy()
        logs = np.log(curves[..., :-1])
        self._density = scaled(logs[:, PDF], self._x)[..., None]
        self._left_out = scaled(logs[:, CDF if strongest else SF], centre)[..., None]

    def within(self, low: float, high: float) -> "Pivots":
        """The same with the pivot, and the branches that count, kept to a stretch of the grid."""
        first_panel, last_panel = np.searchsorted(self._x, [low, high]) // _NODES
        first_panel = min(first_panel, len(self._x) // _NODES - 1)
        rows, part = slice(_NODES * first_panel, _NODES * (last_panel + 1)), copy.copy(self)
        part._x, part._weights, places = self._x[rows], self._weights[rows], self._places[rows]
        part._density, part._left_out = self._density[:, rows], self._left_out[:, rows]
        gaps = slice(places[0] - 1, places[-1] + 1)
        part._y, part._gaps, part._places = self._y[gaps], self._gaps[gaps], places - gaps.start
        return part

    def mean(self, kernel: Kernel, parameters: Array, complement: Kernel | None = None) -> Array:
        """A row with a mean for each parameter.

        With a `complement`, a second row has the mean for the sum of the two kernels, less the
        first. No subtraction goes into it.
        """
        batch = min(2**15 // (self._k * len(self._x)), 2**21 // self._gaps[..., 0].size)
        return in_batches(
            lambda some: self._mean(kernel, some, complement), max(batch, 4), parameters
        )

    def _mean(self, kernel: Kernel, parameters: Array, complement: Kernel | None) -> Array:
        kernels = [kernel] if complement is None else [kernel, complement]
        tails = [self._tails(own, parameters) for own in kernels]
        first = int(np.argmax(self._counts))
        state = self._start(first, [tail[:, first] for tail in tails])
        for j in np.repeat(np.arange(len(self._counts)), self._counts):
            if j == first:
                continue
            own, parts = [tail[:, j] for tail in tails], state.view(float)
            following = parts * self._left_out[j]
            following[:, 1] += parts[:, 0] * self._density[j]
            following = following.view(state.dtype)
            following[0, :, 1:] += state[0, :, :-1] * own[0]
            if complement is not None:
                following[1, :, 1:] += (
                    state[1, :, :-1] * (own[0] + own[1]) + state[0, :, :-1] * own[1]
                )
            state = following
        found, x = state[:, 1, -1], self._x[:, None]
        rows = [found[0] * kernel(x, parameters)]
        if complement is not None:
            rows.append(found[1] * kernel(x, parameters) + found.sum(0) * complement(x, parameters))
        return np.asarray(self._weights @ np.array(rows))

    def _start(self, j: int, tails: list[Array]) -> Array:
        """The state after all the copies of one branch, by the binomial theorem.

        Its axes are the kernel; whether the pivot is placed; and how many others have been taken.
        """
        count = self._counts[j]
        state = np.zeros((len(tails), 2, self._k, *tails[0].shape), tails[0].dtype)
        taken = np.zeros_like(tails)
        taken[0] = 1
        for n in range(min(self._k, count + 1)):
            ways = float(math.comb(count, n))
            state[:, 0, n] = taken * (ways * self._left_out[j] ** (count - n))
            if n < count:
                rest = self._density[j] * self._left_out[j] ** (count - n - 1)
                state[:, 1, n] = taken * (ways * (count - n) * rest)
            if len(tails) > 1:
                taken[1] = taken[1] * (tails[0] + tails[1]) + taken[0] * tails[1]
            taken[0] = taken[0] * tails[0]
        return state

    def _tails(self, kernel: Kernel, parameters: Array) -> Array:
        """Φ, by pivot, branch and parameter."""
        values = np.ascontiguousarray(kernel(self._y[..., None], parameters))
        gaps = (self._gaps @ values.view(float)).view(values.dtype)
        running = gaps[::-1] if self._strongest else gaps
        if gaps[0].size < 200:
            np.cumsum(running, 0, out=running)
        else:  # row by row is many times quicker
            for earlier, later in itertools.pairwise(running):
                later += earlier
        # A node's place is the gap that starts at it. The weakest are summed up to the one before.
        return np.asarray(gaps[self._places if self._strongest else self._places - 1])


def _curves_at_tie(part: Law, point: float, draws: Array) -> Array:
    """The rows PDF, CDF and SF against the number that is drawn to break a tie at this point."""
    mass = sum(weight for x, weight in part.masses.items() if not apart(x, point))
    below, above = part.near(point, JUST_BELOW)[CDF], part.near(point, np.zeros(1))[SF]
    return np.array([np.full(len(draws), mass), below + mass * draws, above + mass * (1 - draws)])
