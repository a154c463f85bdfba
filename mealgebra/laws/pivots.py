"""Means over the k strongest (or weakest) of independent laws, by conditioning on the k-th.

Given that value x, the pivot, the other branches are independent. With Φ(x) the integral of a
kernel times a branch's density beyond x, the mean of the product of the kernel over the k is

    Σi ∫ kernel(x) fi(x) · [u^(k-1)] Π over j ≠ i of (Fj(x) + u Φj(x)) dx,

and one pass over the branches builds that coefficient.
"""

import copy
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.laws.traits import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.quadrature import gauss_rule

_NODES = 16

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
        nodes, weights = gauss_rule(_NODES)
        widths = np.diff(edges)[:, None]
        self._x, self._weights = (
            (edges[:-1, None] + widths * nodes).ravel(),
            (widths * weights).ravel(),
        )
        # The edges are among the ends of the gaps, so that no gap holds a kink.
        ends = np.concatenate([self._x, edges, [] if beyond is None else beyond])
        order = np.argsort(ends, kind="stable")
        self._places, ends = np.argsort(order)[: len(self._x)], ends[order]
        nodes, weights = gauss_rule(gap_nodes)
        widths = np.diff(ends)[:, None]
        self._y = ends[:-1, None] + widths * nodes
        curves = np.array([part.curves(np.append(self._x, centre)) for part in parts])
        sizes = np.log(np.maximum(curves[:, CDF, -1:], 1e-200)) * bool(centre)
        self.log_scale = float(np.dot(counts, sizes[:, 0])) - k * tilt * centre

        def scaled(logs: Array, x: Array | float) -> Array:
            logs = logs - sizes - tilt * (x - centre)
            return np.exp(np.where(logs > (-300 if centre else -700), logs, -np.inf))

        y, logs = self._y.ravel(), np.log(curves[..., :-1])
        densities = scaled(np.array([part.log_near(0, y) for part in parts]), y)
        self._gaps = (
            (densities.reshape(-1, *self._y.shape) * widths * weights).transpose(1, 0, 2).copy()
        )
        self._density = scaled(logs[:, PDF], self._x)[..., None]
        self._left_out = scaled(logs[:, CDF if strongest else SF], centre)[..., None]

    def within(self, low: float, high: float) -> "Pivots":
        """The same with the pivot, and the branches that count, kept to a stretch of the grid."""
        first, last = np.searchsorted(self._x, [low, high]) // _NODES + [0, 1]
        rows, part = (
            slice(_NODES * min(first, len(self._x) // _NODES - 1), _NODES * last),
            copy.copy(self),
        )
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
        return np.asarray(gaps[self._places - (not self._strongest)])
