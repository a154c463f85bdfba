"""A channel or a SciPy distribution, of either interface, behind one face."""

import math
import sys
from typing import Any

import numpy as np
import scipy

from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Array, describe, is_real
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.laws.tables.segment import Interval
from mealgebra.models.kernels import KernelEstimate
from mealgebra.models.user_functions import log_of_density
from mealgebra.numerics.panels import Function
from mealgebra.numerics.roughness import slope_of

_AMPLITUDE_LAWS = {"rayleigh", "rice", "nakagami"}
_LEVELS = np.linspace(0.013, 0.987, 23)  # at which a law is tried for masses
_UNDERFLOWED = 1e-305  # a density so small is losing its digits
_NAME_LENGTH = 80  # so that a message which holds a name stays short


class Source:
    """A continuous law of the SNR, or with `amplitude` of its square root."""

    def __init__(self, distribution: Any, amplitude: bool | None) -> None:
        if "scipy.stats" in sys.modules and isinstance(distribution, scipy.stats.gaussian_kde):
            distribution = KernelEstimate(distribution)
        inverse = getattr(distribution, "ppf", None) or getattr(distribution, "icdf", None)
        unfrozen = isinstance(distribution, type) or getattr(distribution, "numargs", 0) > 0
        if unfrozen or not (inverse and hasattr(distribution, "support")):
            raise TypeError(
                "Give a SciPy distribution with its parameters, such as scipy.stats.lognorm(0.9), "
                f"or for samples use me.fit: distribution is {describe(distribution)}"
            )
        self._distribution, self._power = distribution, 2 if checked_flag(amplitude) else 1
        self.name = f"{_name(distribution)} squared" if amplitude else _name(distribution)
        lowest = np.asarray(distribution.support()[0])
        if lowest.ndim or np.isnan(lowest):
            raise MEError(f"Give one valid value for each parameter of {self.name}")
        if not (self.has_density or self.has_tails):
            raise TypeError(f"Define _pdf or _cdf for {self.name}: SciPy needs one of them")
        if self._has_masses():
            raise MEError(
                "Write it as a me.mixture of its values, or draw samples from it and use me.fit: "
                f"{self.name} is not continuous"
            )
        if lowest < 0 and not distribution.cdf(0) == 0:
            raise MEError(
                f"{_if_negative(distribution, float(lowest), bool(amplitude))}: "
                f"{_name(distribution)} can be negative, and a branch cannot"
            )
        if amplitude is None and _family(distribution) in _AMPLITUDE_LAWS:
            warn(
                f"{self.name} is the law of an amplitude, and is being read as that of a power. "
                "Pass amplitude=True to square it, or amplitude=False if the SNR has this law",
                AccuracyWarning,
            )

    def _has_masses(self) -> bool:
        law = self._distribution
        if isinstance(law, Distribution):
            return not np.allclose(law.cdf(law.ppf(_LEVELS)), _LEVELS, atol=1e-6)
        kinds = {kind.__name__ for kind in type(_generator(law)).__mro__}
        return bool(kinds & {"rv_discrete", "DiscreteDistribution"})

    @property
    def support(self) -> Interval:
        low, high = (max(float(end), 0) ** self._power for end in self._distribution.support())
        return Interval(low, high)

    @property
    def has_density(self) -> bool:
        """Whether it has a formula for its density. If not, SciPy takes rough differences."""
        return self._defines("_pdf") or self._defines("_logpdf")

    @property
    def has_tails(self) -> bool:
        """Whether it has a formula for its cdf. If not, SciPy integrates, slowly and roughly."""
        return self._defines("_cdf")

    def _defines(self, method: str) -> bool:
        owners = [
            kind for kind in type(_generator(self._distribution)).__mro__ if method in vars(kind)
        ]
        return not owners or owners[0].__name__ != "rv_continuous"

    @property
    def bins(self) -> tuple[Array, Array] | None:
        """The edges and the shares of its bins, if it is a histogram of the SNR itself."""
        law, generator = self._distribution, _generator(self._distribution)
        if type(generator) is not scipy.stats.rv_histogram or self._power != 1:
            return None
        edges = np.asarray(generator._hbins, float)
        shares = generator.pdf((edges[:-1] + edges[1:]) / 2) * np.diff(edges)
        low, high = law.support()
        return low + (edges - edges[0]) * ((high - low) / (edges[-1] - edges[0])), shares

    def log_density(self, z: Array) -> Array:
        """NaN where it fails. Some laws' logpdf overflows where their pdf does not."""
        x = z ** (1 / self._power)
        logs = _where_it_works(self._distribution.logpdf, x)
        if hasattr(self._distribution, "pdf") and (failed := ~np.isfinite(logs)).any():
            logs[failed] = log_of_density(_where_it_works(self._distribution.pdf, x[failed]))
        return np.where(logs < np.inf, logs + np.log(x / z / self._power), np.nan)

    def log_slope(self, z: Array) -> Array:
        """The same, as the derivative of the nearer tail."""
        low, high = self.support.low, self.support.high
        room, density = np.minimum(z - low, high - z), np.zeros(len(z))
        upper = self.cdf(z) > 0.5
        for tail, chosen in ((self.cdf, ~upper & (room > 0)), (self.sf, upper & (room > 0))):
            if chosen.any():
                density[chosen] = abs(slope_of(tail, z[chosen], room[chosen]))
        return log_of_density(density)

    def tails(self, z: Array) -> tuple[Array, Array]:
        return self.cdf(z), self.sf(z)

    def cdf(self, z: Array) -> Array:
        return _where_it_works(self._distribution.cdf, z ** (1 / self._power))

    def sf(self, z: Array) -> Array:
        return _where_it_works(self._method("sf", "ccdf"), z ** (1 / self._power))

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
                f"Leave snr out, and multiply the branch by a gain: {self.name} has no finite "
                "mean, so snr cannot set one"
            )
        return mean

    def _method(self, frozen: str, variable: str) -> Any:
        return getattr(self._distribution, frozen, None) or getattr(self._distribution, variable)


def checked_flag(amplitude: object) -> bool:
    """Whether `amplitude` is set. None, like False, means a power."""
    if amplitude is None or isinstance(amplitude, bool | np.bool_):
        return bool(amplitude)
    raise TypeError(f"amplitude must be True or False, got {describe(amplitude)}")


def snr_power(amplitude: object) -> int:
    """The power of a user's variable that is the SNR."""
    return 2 if checked_flag(amplitude) else 1


def _where_it_works(method: Function, x: Array) -> Array:
    """A method's values, with NaN at the points where SciPy raises an overflow."""
    try:
        return np.array(method(x), float)
    except ArithmeticError:
        if len(x) == 1:
            return np.full(1, np.nan)
        return np.concatenate([_where_it_works(method, half) for half in np.array_split(x, 2)])


def _if_negative(distribution: Any, lowest: float, amplitude: bool) -> str:
    """What to write for a law that reaches below zero."""
    folded = "me.from_pdf(lambda x: law.pdf(x) + law.pdf(-x)"
    if amplitude:
        return f"For its square write {folded}, amplitude=True)"
    if lowest > -math.inf:
        return (
            f"Shift the law up by {-lowest:.15g} and subtract that in your formula, as in "
            f"me.from_distribution(shifted) - {-lowest:.15g}; for its magnitude write {folded})"
        )
    if _family(distribution) in {"norm", "normal", "standardnormal"}:
        return (
            "For shadowing in dB write me.LogNormal(sigma_db); to cut off the negative values use "
            f"scipy.stats.truncnorm; for the magnitude write {folded})"
        )
    return (
        f"For its magnitude write {folded}); to cut off its negative values write "
        "me.from_pdf(lambda x: law.pdf(x) / share), with share the probability above zero"
    )


def _generator(distribution: Any) -> Any:
    """What holds the formulas of a frozen law; any other law holds its own."""
    return getattr(distribution, "dist", distribution)


def _family(distribution: Any) -> str:
    """The name of a SciPy law's family, also once it has been scaled."""
    if isinstance(distribution, Distribution):
        return ""
    # Its class tells: SciPy shares parameters among laws, so asking for `scale` can raise KeyError.
    while type(distribution).__name__ == "ShiftedScaledDistribution":
        distribution = distribution._dist
    return _name(distribution).partition("(")[0].lower()


def _name(distribution: Any) -> str:
    if isinstance(distribution, Distribution):
        return str(distribution).splitlines()[0][:_NAME_LENGTH]
    if type(_generator(distribution)).__name__ == "rv_histogram":
        return "histogram"
    if not hasattr(distribution, "dist"):
        text = " ".join(str(getattr(distribution, "name", distribution)).split())
        return text[:_NAME_LENGTH]
    values = [_short(x) for x in distribution.args]
    values += [f"{key}={_short(x)}" for key, x in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join(values)})"


def _short(value: Any) -> str:
    return f"{float(value):.4g}" if is_real(value) else describe(value)
