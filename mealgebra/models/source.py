"""A channel or a SciPy distribution, of either interface, behind one face."""

import warnings
from typing import Any

import numpy as np

from mealgebra.arguments import Array, describe, is_real
from mealgebra.distribution import Distribution
from mealgebra.errors import AccuracyWarning, MEError, warn

_AMPLITUDE_LAWS = {"rayleigh", "rice", "nakagami"}


class Source:
    """A continuous law of the SNR, or with `amplitude` of its square root."""

    def __init__(self, distribution: Any, amplitude: bool | None) -> None:
        inverse = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
        unfrozen = bool(getattr(distribution, "numargs", False))
        if unfrozen or not (inverse and hasattr(distribution, "support")):
            raise TypeError(
                "distribution must be a SciPy distribution with its parameters, such as "
                f"scipy.stats.lognorm(0.9), got {describe(distribution)}; for samples use fit()"
            )
        self._distribution, self._power = distribution, 2 if checked_flag(amplitude) else 1
        self.name = f"{_name(distribution)} squared" if amplitude else _name(distribution)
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
        if amplitude is None and _family(distribution) in _AMPLITUDE_LAWS:
            warn(
                f"{self.name} is the law of an amplitude, and is being read as that of a power. "
                "Pass amplitude=True to square it, or amplitude=False if the SNR has this law",
                AccuracyWarning,
            )

    @property
    def support(self) -> tuple[float, float]:
        low, high = (float(end) ** self._power for end in self._distribution.support())
        return low, high

    def log_density(self, z: Array) -> Array:
        x = z ** (1 / self._power)
        with warnings.catch_warnings(action="ignore"):  # far out, where the law has ended
            logs = np.asarray(self._distribution.logpdf(x), float)
        return np.where(logs < np.inf, logs + np.log(x / z / self._power), np.nan)

    def cdf(self, z: Array) -> Array:
        return np.asarray(self._distribution.cdf(z ** (1 / self._power)), float)

    def sf(self, z: Array) -> Array:
        return np.asarray(self._method("sf", "ccdf")(z ** (1 / self._power)), float)

    def quantile(self, probability: Array) -> Array:
        return np.asarray(self._method("ppf", "icdf")(probability) ** self._power, float)

    def upper_quantile(self, probability: Array) -> Array:
        return np.asarray(self._method("isf", "iccdf")(probability) ** self._power, float)

    def finite_mean(self) -> float:
        """The mean SNR, for a caller that scales by it."""
        law = self._distribution
        mean = float(law.mean() if self._power == 1 else law.moment(2))
        if not 0 < mean < np.inf:
            raise MEError(
                f"{self.name} has no finite mean, so snr cannot set one; leave snr out, and "
                "multiply the branch by a gain"
            )
        return mean

    def _method(self, frozen: str, variable: str) -> Any:
        return getattr(self._distribution, frozen, None) or getattr(self._distribution, variable)


def checked_flag(amplitude: object) -> bool:
    """Whether `amplitude` is set. None, like False, means a power."""
    if amplitude is None or isinstance(amplitude, bool | np.bool_):
        return bool(amplitude)
    raise TypeError(f"amplitude must be True or False, got {describe(amplitude)}")


def _family(distribution: Any) -> str:
    """The name of a SciPy law's family, also once it has been scaled."""
    if isinstance(distribution, Distribution):
        return ""
    while hasattr(distribution, "_dist") and hasattr(distribution, "scale"):
        distribution = distribution._dist
    return _name(distribution).partition("(")[0].lower()


def _name(distribution: Any) -> str:
    if isinstance(distribution, Distribution):
        return str(distribution).splitlines()[0][:120]
    if not hasattr(distribution, "dist"):
        text = " ".join(str(getattr(distribution, "name", distribution)).split())
        return text[:120]
    values = [_short(x) for x in distribution.args]
    values += [f"{key}={_short(x)}" for key, x in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(values)})"


def _short(value: Any) -> str:
    return f"{float(value):.4g}" if is_real(value) else describe(value)
