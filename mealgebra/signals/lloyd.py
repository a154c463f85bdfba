"""The thresholds of the quantiser with the least mean square error, for a triple.

Each level is the centroid of its cell. The error is then E[Z²] less Σ mass·centroid² over the
cells, so that sum, the *captured power*, is what is made as large as possible.

1. Dynamic programming finds the best thresholds on a grid, which picks among the local optima.
2. Lloyd's iteration moves each threshold halfway between its levels, until they stay. Newton's
   method for that fixed point takes its place wherever it captures as much.
"""

from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.laws.rows import PDF
from mealgebra.numerics.linear import occupancy
from mealgebra.numerics.tolerances import FEW_ROUNDINGS
from mealgebra.triples.observer import Observer
from mealgebra.triples.triple import Triple

# Step 1. The grid has about so many points, and at least so many for each level.
_THRESHOLD_GRID_POINTS = 1500
_FEWEST_POINTS_PER_LEVEL = 6
_WIDEST_QUANTISER_CELL = 6  # in average cells, which bounds the work
_DENSITY_SAMPLES = 400  # between two landmarks, to lay the grid

# Step 2.
_MOST_LLOYD_STEPS = 2000
_SETTLED_THRESHOLD = 1e-11  # of the distance between its two levels
# A centroid's rounding is about this share of the mean, over its cell's mass.
_MOMENT_ROUNDING = FEW_ROUNDINGS
# A lighter cell lies far out, where the tails that make its centroid are as small as its mass. So
# its rounding grows no further.
_LIGHTEST_ROUNDED_CELL = 1e-6
# Shares of Newton's step that are tried in turn. Backwards is uphill where it points to a saddle.
_NEWTON_SHARES = (1, 0.3, 0.1, -0.1)


class QuantiserCells(NamedTuple):
    masses: Array
    centroids: Array


class LloydMax:
    """The quantisers of one triple."""

    def __init__(self, triple: Triple) -> None:
        self._triple = triple
        # These read sf(t) = p exp(tQ) c, and its integral from t on, p exp(tQ) (-Q)⁻¹ c. The last
        # row is that of the absorbing state, which counts for neither.
        outputs = np.column_stack([triple.c, occupancy(triple.Q, triple.c)])
        outputs = np.vstack([outputs, np.zeros(2)])
        self._observer = Observer(triple.p, triple.Q, triple.r, outputs, signed=triple.signed)

    @np.errstate(all="ignore")
    def thresholds(self, levels: int) -> Array:
        if levels == 1:
            return np.zeros(0)
        return self._settled(self._best_on_grid(levels))

    def cells(self, thresholds: Array) -> QuantiserCells:
        masses, moments = -np.diff(self._beyond(np.append(0, thresholds)), append=0)
        return QuantiserCells(masses, centroids=moments / masses)

    def _beyond(self, edges: Array) -> Array:
        """A row of P(Z > t), and one of E[Z; Z > t], which is t·sf(t) plus the integral of sf."""
        masses, excesses = self._observer(edges)
        return np.array([masses, edges * masses + excesses])

    def _grid(self, size: int) -> Array:
        """Points from 0 up, as dense as pdf^(1/3), like the thresholds of many levels."""
        marks = self._triple.landmarks
        z = np.exp(np.linspace(marks[:-1], marks[1:], _DENSITY_SAMPLES, endpoint=False).T.ravel())
        density = np.cbrt(self._triple.curve(PDF, z))
        cumulative = scipy.integrate.cumulative_trapezoid(density, z, initial=0)
        return np.append(0, np.interp(np.arange(1, size) / size * cumulative[-1], cumulative, z))

    def _best_on_grid(self, levels: int) -> Array:
        """Step 1. The grid's points are numbered from 0, and the number `size` is infinity."""
        per_level = max(_FEWEST_POINTS_PER_LEVEL, _THRESHOLD_GRID_POINTS // levels)
        size = per_level * levels
        grid = self._grid(size)
        masses, moments = np.column_stack([self._beyond(grid), np.zeros(2)])

        # The cells that may be chosen: a row for each end, and a column for each width.
        ends = np.arange(size + 1)
        widths = np.arange(1, min(size, _WIDEST_QUANTISER_CELL * per_level) + 1)
        starts = np.maximum(ends[:, None] - widths, 0)
        cell_masses = masses[starts] - masses[:, None]
        cell_moments = moments[starts] - moments[:, None]
        captured = np.where(cell_masses > 0, cell_moments**2 / cell_masses, -np.inf)

        # The most that n cells capture up to each end, and for each n where the last one starts.
        best = np.where(ends == 0, 0, -np.inf)
        last_starts = []
        for _ in range(levels):
            totals = best[starts] + captured
            best = totals.max(axis=1)
            last_starts.append(starts[ends, totals.argmax(axis=1)])

        cuts = []
        end = size
        for start_of in reversed(last_starts[1:]):  # the first cell starts at 0
            end = start_of[end]
            cuts.append(end)
        return np.asarray(grid[cuts[::-1]])

    def _settled(self, thresholds: Array) -> Array:
        """Step 2."""
        for _ in range(_MOST_LLOYD_STEPS):
            cells = self.cells(thresholds)
            lloyd_step = (cells.centroids[:-1] + cells.centroids[1:]) / 2 - thresholds
            if (abs(lloyd_step) < self._negligible_steps(cells)).all():
                return thresholds
            thresholds = self._improved(thresholds, cells, lloyd_step)
        raise AccuracyError("Try fewer levels, or panter_dite: the quantiser did not settle")

    def _negligible_steps(self, cells: QuantiserCells) -> Array:
        """For each threshold: its tolerance, plus the rounding of the centroids beside it."""
        lighter = np.minimum(cells.masses[:-1], cells.masses[1:])
        mass = np.maximum(lighter, _LIGHTEST_ROUNDED_CELL)
        rounding = _MOMENT_ROUNDING * self._triple.mean / mass
        return np.asarray(_SETTLED_THRESHOLD * np.diff(cells.centroids) + rounding)

    def _improved(self, thresholds: Array, cells: QuantiserCells, lloyd_step: Array) -> Array:
        by_lloyd = thresholds + lloyd_step
        to_match = self._captured_power(by_lloyd) * (1 - _MOMENT_ROUNDING)
        newton_step = self._newton_step(thresholds, cells, lloyd_step)
        for share in _NEWTON_SHARES:
            trial = thresholds + share * newton_step
            if self._captured_power(trial) >= to_match:
                return np.asarray(trial)
        return np.asarray(by_lloyd)

    def _newton_step(self, thresholds: Array, cells: QuantiserCells, lloyd_step: Array) -> Array:
        """Its matrix is tridiagonal, since a threshold moves only the two centroids beside it.

        The threshold t moves the centroid c of a cell of mass m at the rate pdf(t)·|t - c|/m, and a
        point that is halfway to the next centroid by half of that.
        """
        masses, centroids = cells
        density = self._triple.curve(PDF, thresholds)
        below = density * (thresholds - centroids[:-1]) / masses[:-1] / 2
        above = density * (centroids[1:] - thresholds) / masses[1:] / 2
        diagonals = [-below, 1 - below - above, -above]
        return np.asarray(scipy.linalg.solve_banded(l_and_u=(1, 1), ab=diagonals, b=lloyd_step))

    def _captured_power(self, thresholds: Array) -> float:
        is_in_order = (np.diff(thresholds, prepend=0) > 0).all()
        if not is_in_order:
            return -np.inf
        masses, centroids = self.cells(thresholds)
        return float(masses @ centroids**2)
