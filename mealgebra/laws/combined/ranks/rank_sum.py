"""What the law of a sum of ranks offers without its density, whatever the branches are.

The transform is the mean of Π exp(-s·X) over the branches that count, and the moments come from
the mean of a product too. `pivots` integrates both.
"""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.combined.diagram import Diagram
from mealgebra.laws.combined.ranks.pivot_panels import PivotPanels
from mealgebra.laws.combined.ranks.pivots import unit_kernel
from mealgebra.laws.combined.ranks.rank_onsets import (
    onset_of_all_but_strongest,
    onset_of_strongest,
)
from mealgebra.laws.combined.ranks.ranked_branches import RankedBranches
from mealgebra.laws.compound import Compound
from mealgebra.laws.onsets import Onset
from mealgebra.laws.tables.table_transforms import TransformTable
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.tolerances import LOG_RANGE

# The floors stay clear of exp(-LOG_RANGE), below which the integrand is cut off.
_RANK_TRANSFORM_ACCURACY = Accuracy(rtol=1e-11, floors=Floors(lower=-600.0, upper=-600.0))
# So many e-folds of s past the branches' own scales, the transform is a power.
_E_FOLDS_TO_A_POWER = 45.0
# So many neighbouring s share a stretch of the pivot's panels.
_NEIGHBOURING_RATES = 16
# Low pivots that are rarer by so much (2e-16) than those that matter are lost in rounding.
_LOST_PIVOT_NATS = 36.0
# One minus a transform keeps its digits if the transform is below this.
_SAFE_TO_SUBTRACT = 0.9
# That is likely once s times the typical value is above this, so no deficit is integrated at first.
_LARGE_RATE = 3.0
# Off the real axis, branches are cut off where the kernel has fallen by so much.
_KERNEL_CUTOFF_NATS = 60.0


class RankSum(Compound):
    """The base of `SmoothRanks` and `ClippedRanks`, which add the density."""

    def __init__(self, branches: RankedBranches) -> None:
        super().__init__(branches.laws)
        self.branches = branches
        self.panels = PivotPanels(branches)

    @cached
    def onset(self) -> Onset:
        onsets = [part.onset for part in self.parts]
        if self.branches.strongest:
            return onset_of_strongest(onsets, self.branches.counts, self.branches.k)
        return onset_of_all_but_strongest(onsets, self.branches.counts)

    @cached
    def decay(self) -> Onset:
        """That of the highest rank that counts. Below rank 1, only its power is kept."""
        diagram = Diagram.at_least(self.branches.counts, self.branches.ranks.start)
        decay = diagram.onset([part.decay for part in self.parts], outcome=True)
        return decay if self.branches.strongest else attrs.evolve(decay, log_coefficient=math.nan)

    def transform(self, s: Array) -> tuple[Array, Array]:
        if not np.iscomplexobj(s) or (s.real < 0).any():
            return super().transform(s)
        values = np.array([self._complex_transform(point) for point in s], s.dtype)
        return values, 1 - values

    def _complex_transform(self, s: np.complex128) -> complex:
        top = self.panels.highest_value
        if s.real:
            top = min(top, _KERNEL_CUTOFF_NATS / s.real)
        # No check follows, and the panels are made for twice the frequency.
        pivots = self.panels.for_waves(top=top, pivot_top=top, frequency=2 * abs(s))
        return complex(pivots.mean(lambda y, s: np.exp(-s * y), np.array([s]))[0])

    def transform_doubt(self, s: Array) -> Array:
        return np.asarray(np.max([part.transform_doubt(s) for part in self.parts], axis=0))

    @cached
    def transform_table(self) -> TransformTable:
        """The table from which `Law.transform` reads, for real s ≥ 0."""

        def logs(log_s: Array) -> Array:
            order = log_s.argsort()
            s = np.exp(log_s[order])
            found = np.empty((2, len(s)))
            found[:, order] = np.log(in_batches(self._real_transform, _NEIGHBOURING_RATES, s))
            return found

        reach = _E_FOLDS_TO_A_POWER + np.ptp(self.panels.log_scales)
        return TransformTable(logs, self.typical, _RANK_TRANSFORM_ACCURACY, reach)

    def _real_transform(self, s: Array) -> Array:
        """The rows of the transform and its deficit, at a few neighbouring s in rising order.

        They need only a stretch of the panels, and only for small s must the deficit be integrated.
        """
        pivots = self.panels.for_smooth_kernels
        least, greatest = s[0], s[-1]
        usual_pivot = min(self.typical, 1 / greatest) / self.branches.k
        low = self.panels.lowest_pivot(usual_pivot, nats=_LOST_PIVOT_NATS)
        if least * self.typical < _LARGE_RATE:
            return pivots.within(low, math.inf).mean_and_excess(_falling, _rising, s)
        values = pivots.within(low, LOG_RANGE / least).mean(_falling, s)
        if values[0] < _SAFE_TO_SUBTRACT:
            return np.array([values, 1 - values])
        return pivots.mean_and_excess(_falling, _rising, s)

    def moments(self, count: int) -> Array:
        found = np.array([1.0 if self.has_moment(n) else np.inf for n in range(count + 1)])
        for n in range(1, count + 1):
            if found[n] == np.inf:
                continue
            if found[n - 1] == 0:
                found[n] = 0
                continue
            # The size of the values that weigh most in this moment is guessed from the last two.
            size = self.typical if n == 1 else found[n - 1] / found[n - 2]
            if n == 2:
                size = max(size, self.typical)
            found[n] = self._moment(n, size)
        return found

    def _moment(self, n: int, size: float) -> float:
        """E[Z^n], which is n! times the coefficient of t^n in E[Π exp(t·X)].

        With each exponential cut off after t^n, the mean is a polynomial of degree nk, and a
        Fourier transform of its values on a circle gives the coefficient. On the radius n/`size`,
        that term is about the largest. The constant term is left out, so that a sum which is seldom
        above zero keeps its digits.
        """
        inverse_factorials = 1 / scipy.special.factorial(np.arange(n, 0, -1))

        def series_less_one(y: Array, t: Array) -> Array:
            return np.asarray(np.polyval([*inverse_factorials, 0], t * y))

        points, radius = n * self.branches.k + 1, np.float64(n / size)
        circle = radius * np.exp(1j * math.tau * np.arange(points) / points)
        pivots = self.panels.for_smooth_kernels
        _, values = pivots.mean_and_excess(unit_kernel, series_less_one, circle)
        coefficient = np.fft.fft(values)[n].real / points / radius**n
        return float(coefficient / inverse_factorials[0])


def _falling(y: Array, s: Array) -> Array:
    """exp(-sy), kept from underflowing."""
    return np.asarray(np.exp(-np.minimum(s * y, LOG_RANGE)))


def _rising(y: Array, s: Array) -> Array:
    """1 - exp(-sy). Added to `_falling` it gives 1, so their excess is the deficit."""
    return np.asarray(-np.expm1(-s * y))
