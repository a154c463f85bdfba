"""A kernel estimate of SciPy's, with the methods of a distribution."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.log_arithmetic import log_sum
from mealgebra.numerics.roots import crossing
from mealgebra.numerics.tolerances import EPSILON

# Less probability than this below zero is folded back in silence.
_SILENT_SPILL = 1e-6
# Points times kernels, which limits the memory.
_KERNEL_VALUES_AT_ONCE = 2**20
# So many bandwidths from its centre, a kernel has underflowed.
_KERNEL_REACH = 40
# The lower tail is mostly spill up to about so many bandwidths.
_SPILL_REACH = 3


class KernelEstimate:
    """The law of |X|, for X with the estimate's density.

    Kernels spill below zero, where no SNR can be. Folding them back is the usual correction at a
    boundary: a few bandwidths above zero, the density and both tails are the estimate's own.
    """

    def __init__(self, estimate: Any) -> None:
        if estimate.d != 1:
            raise MEError(
                f"Estimate the density of one column of SNRs: this estimate has {estimate.d} "
                "dimensions"
            )
        self._centres = estimate.dataset.ravel().astype(float)
        self._weights = estimate.weights
        self._width = math.sqrt(estimate.covariance.item())
        self.name = f"gaussian_kde of {estimate.n} samples"
        if self._centres.min() < 0:
            raise MEError(
                "Estimate the density of linear SNRs, as in gaussian_kde(10 ** (samples / 10)) for "
                f"samples in dB: these go down to {self._centres.min():.4g}, and an SNR cannot be "
                "negative"
            )
        spill = self._weights @ scipy.special.ndtr(-self._centres / self._width)
        if spill > _SILENT_SPILL:
            warn(
                f"the kernels put probability {spill:.2g} below zero, which is folded back above "
                f"it. Below about {_SPILL_REACH * self._width:.2g} the law shows the bandwidth "
                "more than the samples; for outage and error rates use me.fit(samples)",
                AccuracyWarning,
            )

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def logpdf(self, x: Array) -> Array:
        def logs(direct: Array, mirrored: Array) -> Array:
            kernels = np.logaddexp(-(direct**2) / 2, -(mirrored**2) / 2)
            return log_sum(kernels + np.log(self._weights))

        return self._over_kernels(logs, x) - math.log(self._width * math.sqrt(math.tau))

    def cdf(self, x: Array) -> Array:
        def between(direct: Array, mirrored: Array) -> Array:
            masses = scipy.special.ndtr(direct) - scipy.special.ndtr(-mirrored)
            return np.asarray(masses @ self._weights)

        return self._over_kernels(between, x)

    def sf(self, x: Array) -> Array:
        def outside(direct: Array, mirrored: Array) -> Array:
            masses = scipy.special.ndtr(-direct) + scipy.special.ndtr(-mirrored)
            return np.asarray(masses @ self._weights)

        return self._over_kernels(outside, x)

    def ppf(self, probability: Array) -> Array:
        return self._inverse(self.cdf, probability)

    def isf(self, probability: Array) -> Array:
        return self._inverse(self.sf, probability)

    def mean(self) -> float:
        folded = scipy.stats.foldnorm(self._centres / self._width, scale=self._width)
        return float(self._weights @ folded.mean())

    def moment(self, order: int) -> float:
        """For an even order, which folding does not change."""
        return float(self._weights @ scipy.stats.norm(self._centres, self._width).moment(order))

    def _over_kernels(self, function: Callable[[Array, Array], Array], x: Array) -> Array:
        """The function takes the distances, in bandwidths, from each kernel and its mirror image.

        They have a row for each point, and a column for each kernel.
        """

        def at(points: Array) -> Array:
            direct, mirrored = points[:, None] - self._centres, points[:, None] + self._centres
            return function(direct / self._width, mirrored / self._width)

        return in_batches(at, max(1, _KERNEL_VALUES_AT_ONCE // len(self._centres)), x)

    def _inverse(self, tail: Callable[[Array], Array], probability: Array) -> Array:
        """Where a tail has these values. It is nearer to a line on a log axis, so that is used."""
        logs = np.log(probability)
        end = self._centres.max() + _KERNEL_REACH * self._width
        return crossing(
            lambda x, which: np.log(tail(x)) - logs[which],
            low=np.zeros(len(logs)),
            high=np.full(len(logs), end),
            tolerance=EPSILON * self._width,
        )
