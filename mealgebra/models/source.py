"""A SciPy distribution, frozen or of the random-variable interface, behind one face."""

from typing import Any

import numpy as np

from mealgebra.arguments import Array, describe, is_real
from mealgebra.errors import MEError


class Source:
    """A continuous law on the positive numbers, to be approximated."""

    def __init__(self, distribution: Any) -> None:
        inverse = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
        unfrozen = bool(getattr(distribution, "numargs", False))
        if unfrozen or not (inverse and hasattr(distribution, "support")):
            raise TypeError(
                "distribution must be a SciPy distribution with its parameters, such as "
                f"scipy.stats.lognorm(0.9), got {describe(distribution)}; for samples use fit()"
            )
        self._distribution, self._inverse = distribution, inverse
        self.name = _name(distribution)
        lowest = np.asarray(distribution.support()[0])
        if lowest.ndim or np.isnan(lowest):
            raise MEError(f"{self.name} must have one valid value for each of its parameters")
        if lowest < 0:
            raise MEError(
                f"{self.name} can be negative (its support starts at {lowest}), and an SNR is a "
                "linear power; for shadowing of σ dB use scipy.stats.lognorm(σ * log(10) / 10)"
            )
        levels = np.linspace(0.013, 0.987, 23)
        if not np.allclose(self.cdf(self.quantile(levels)), levels, atol=1e-6):
            raise MEError(f"{self.name} is not continuous; draw samples from it and use fit()")

    def cdf(self, z: Array) -> Array:
        return np.asarray(self._distribution.cdf(z), float)

    def quantile(self, probability: Array) -> Array:
        return np.asarray(self._inverse(probability), float)


def _name(distribution: Any) -> str:
    if not hasattr(distribution, "dist"):
        return " ".join(str(getattr(distribution, "name", distribution)).split())[:120]
    values = [_short(x) for x in distribution.args]
    values += [f"{key}={_short(x)}" for key, x in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(values)})"


def _short(value: Any) -> str:
    return f"{float(value):.4g}" if is_real(value) else describe(value)
