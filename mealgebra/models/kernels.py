"""A kernel estimate of SciPy's, with the methods of a distribution."""

import math
from typing import Any

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.logarithms import log_sum

_SLIGHT_SPILL = 1e-6  # less probability than this below zero is folded back in silence
_CELLS_AT_ONCE = 2**20  # points times kernels
_REACH = 40  # bandwidths, beyond which a kernel has underflowed
_HALVINGS = 60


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
        self._centres, self._weights = estimate.dataset[0].astype(float), estimate.weights
        self._width = math.sqrt(estimate.covariance[0, 0])
        self.name = f"gaussian_kde of {estimate.n} samples"
        if self._centres.min() < 0:
            raise MEError(
                "Estimate the density of linear SNRs, as in gaussian_kde(10 ** (samples / 10)) for "
                f"samples in dB: these go down to {self._centres.min():.4g}, and an SNR cannot be "
                "negative"
            )
        spill = self._weights @ scipy.special.ndtr(-self._centres / self._width)
        if spill > _SLIGHT_SPILL:
            warn(
                f"the kernels put probability {spill:.2g} below zero, which is folded back above "
                f"it. Below about {3 * self._width:.2g} the law shows the bandwidth more than the "
                "samples; for outage and error rates use me.fit(samples)",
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
        below = scipy.special.ndtr
        return self._over_kernels(lambda a, b: (below(a) - below(-b)) @ self._weights, x)

    def sf(self, x: Array) -> Array:
        below = scipy.special.ndtr
        return self._over_kernels(lambda a, b: (below(-a) + below(-b)) @ self._weights, x)

    def ppf(self, probability: Array) -> Array:
        return self._first_where(lambda x: self.cdf(x) >= probability, len(probability))

    def isf(self, probability: Array) -> Array:
        return self._first_where(lambda x: self.sf(x) <= probability, len(probability))

    def mean(self) -> float:
        folded = scipy.stats.foldnorm(self._centres / self._width, scale=self._width)
        return float(self._weights @ folded.mean())

    def moment(self, order: int) -> float:
        """For an even order, which folding does not change."""
        return float(self._weights @ scipy.stats.norm(self._centres, self._width).moment(order))

    def _over_kernels(self, function: Any, x: Array) -> Array:
        """function(a, b), of the distances in bandwidths to each kernel and to its mirror image."""

        def at(points: Array) -> Array:
            direct, mirrored = points[:, None] - self._centres, points[:, None] + self._centres
            return np.asarray(function(direct / self._width, mirrored / self._width))

        return in_batches(at, max(1, _CELLS_AT_ONCE // len(self._centres)), x)

    def _first_where(self, holds: Any, count: int) -> Array:
        low, high = np.zeros(count), np.full(count, self._centres.max() + _REACH * self._width)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            past = holds(middle)
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return high
