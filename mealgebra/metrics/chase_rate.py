"""The best rate of ARQ and of Chase combining, for many gains at once.

At the threshold Θ = exp(x) and the gain g, the throughput is R(gΘ)·η(Θ). The efficiency η, the
packets delivered for each transmission, is the same at all gains, so one grid of x serves them all.
R rises and η falls, so R at the top of a cell times η at its bottom bounds the throughput in it.

1. The grid grows at each end, until that bound rules out all that lies beyond.
2. A cell that is not ruled out is cut until it is narrow, and the slopes at its ends explain how η
   falls across it. A mass or a narrow mode prevents that, and so gets a grid point just before it.
3. Any other peak is then in a cell at whose ends the throughput rises and falls. It is the root of
   the slope there.
"""

from typing import NamedTuple

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.combined.renewal import DRAWS, DRAWS_SLOPE, FAILED_SLOPE, PASSED, Tally
from mealgebra.numerics.roots import crossing
from mealgebra.numerics.tolerances import HUGE, LOG_RANGE

# Step 1, in x: the first points, from a typical SNR; and those that are added beyond an end.
_FIRST_THRESHOLDS = np.arange(-60, 40.5, 2)
_FURTHER_THRESHOLDS = np.arange(2, 40.5, 2)

# Step 2.
_PIECES_OF_A_CELL = 4
_SMOOTH_CELL = 1 / 100  # narrower than any two smooth peaks are apart
_HIDDEN_DROP = 1e-6  # of the efficiency: what its slopes may leave unexplained in a cell
_CELL_AT_A_MASS = 2e-12  # the narrowest; this is still far more than rounding

_BEST_THRESHOLD_TOLERANCE = 5e-13  # of x, in step 3


class Efficiency(NamedTuple):
    """η at some thresholds, and its slope against x, their logarithm."""

    value: Array
    slope: Array


def efficiency(tally: Tally, thresholds: Array) -> Efficiency:
    """η is the chance of success over the mean number of transmissions."""
    rows = tally(thresholds)
    value = rows[PASSED] / rows[DRAWS]
    slope = -(rows[FAILED_SLOPE] + value * rows[DRAWS_SLOPE]) / rows[DRAWS]
    return Efficiency(value, slope * thresholds)


@attrs.frozen
class ChaseRateSearch:
    """R(s) is ln(1 + s); or s itself, if the variable `is_information` and no SNR."""

    tally: Tally
    typical: float
    is_information: bool

    def best(self, gains: Array) -> Array:
        """A row of rates and a row of throughputs, with a column for each gain."""
        x, eta = self._grid(gains)
        rates = self._rates(gains[:, None], x)
        # A point of the grid may be just before a mass, so it is moved clear of that. It then
        # yields to a smooth peak that is as high to within rounding.
        on_grid = rates * eta.value
        best_x = x[on_grid.argmax(axis=1)] - _CELL_AT_A_MASS
        best = on_grid.max(axis=1) * (1 - _CELL_AT_A_MASS)

        rising = self._slopes(gains[:, None], x, eta) > 0
        has_peak = rising[:, :-1] & ~rising[:, 1:] & _may_hold_best(rates, eta.value)
        # A root in a cell that holds a mass could lie on either side of the drop.
        has_peak &= np.diff(x) > _CELL_AT_A_MASS
        owners, cells = has_peak.nonzero()
        if len(cells):
            places, heights = self._peaks(gains[owners], x[cells], x[cells + 1])
            for owner, place, height in zip(owners, places, heights, strict=True):
                if height >= best[owner]:
                    best_x[owner], best[owner] = place, height
        return np.array([self._rates(gains, best_x), best])

    def _rates(self, gains: Array, x: Array) -> Array:
        snr = np.minimum(gains * np.exp(x), HUGE)
        return np.asarray(snr if self.is_information else np.log1p(snr))

    def _slopes(self, gains: Array, x: Array, eta: Efficiency) -> Array:
        """Of the throughput, against x."""
        rates = self._rates(gains, x)
        rate_slopes = rates if self.is_information else -np.expm1(-rates)
        return np.asarray(rate_slopes * eta.value + rates * eta.slope)

    def _efficiency(self, x: Array) -> Efficiency:
        return efficiency(self.tally, np.exp(x))

    def _grid(self, gains: Array) -> tuple[Array, Efficiency]:
        """Steps 1 and 2."""
        x = np.zeros(0)
        eta = Efficiency(value=np.zeros(0), slope=np.zeros(0))
        new = np.log(self.typical) + _FIRST_THRESHOLDS
        while True:
            new = new[abs(new) < LOG_RANGE]
            if not len(new):
                return x, eta
            x = np.append(x, new)
            order = np.argsort(x)
            x = x[order]
            added = self._efficiency(new)
            eta = Efficiency(
                value=np.append(eta.value, added.value)[order],
                slope=np.append(eta.slope, added.slope)[order],
            )
            new = self._points_to_add(gains, x, eta)

    def _points_to_add(self, gains: Array, x: Array, eta: Efficiency) -> Array:
        # What lies beyond each end is one more cell, at whose far side η is 1 or 0.
        rates = self._rates(gains[:, None], np.r_[-np.inf, x, np.inf])
        is_open = np.asarray(_may_hold_best(rates, np.r_[1, eta.value, 0]).any(axis=0))

        widths = np.diff(x)
        by_slopes = widths * (eta.slope[1:] + eta.slope[:-1]) / 2
        is_explained = abs(np.diff(eta.value) - by_slopes) < _HIDDEN_DROP * eta.value[:-1]
        is_resolved = (is_explained & (widths < _SMOOTH_CELL)) | (widths <= _CELL_AT_A_MASS)
        cells = np.flatnonzero(is_open[1:-1] & ~is_resolved)
        new = np.linspace(x[cells], x[cells + 1], _PIECES_OF_A_CELL + 1)[1:-1].ravel()
        if is_open[0]:
            new = np.append(new, x[0] - _FURTHER_THRESHOLDS)
        if is_open[-1]:
            new = np.append(new, x[-1] + _FURTHER_THRESHOLDS)
        return new

    def _peaks(self, gains: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """Step 3: the place and the height of the peak in each cell, at that cell's gain."""

        def slopes(x: Array, which: Array) -> Array:
            return self._slopes(gains[which], x, self._efficiency(x))

        places = crossing(slopes, low, high, _BEST_THRESHOLD_TOLERANCE)
        return places, self._rates(gains, places) * self._efficiency(places).value


def _may_hold_best(rates: Array, efficiencies: Array) -> Array:
    """For each gain and each cell, whether its bound is above the best throughput on the grid."""
    best = (rates * efficiencies).max(axis=1, keepdims=True)
    return np.asarray(rates[:, 1:] * efficiencies[:-1] > best)
