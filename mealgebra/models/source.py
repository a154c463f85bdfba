"""A channel or a SciPy distribution, of either interface, as the law of an SNR."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
import scipy

from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Array, describe
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.laws.tables.interval import Interval
from mealgebra.models import scipy_families
from mealgebra.models.kernels import KernelEstimate
from mealgebra.models.user_functions import log_of_density
from mealgebra.numerics.chebyshev_panels import Function
from mealgebra.numerics.finite_differences import slope_of

_AMPLITUDE_FAMILIES = {"rayleigh", "rice", "nakagami"}
_GAUSSIAN_FAMILIES = {"norm", "normal", "standardnormal"}
# A channel has a mass if cdf(ppf(level)) misses one of these levels, which avoid round numbers.
_LEVELS_TRIED_FOR_MASS = np.linspace(0.013, 0.987, 23)
# A miss is more than this, plus this share of the level. Less may be the error of the two methods.
_LEAST_CDF_JUMP, _LEAST_RELATIVE_CDF_JUMP = 1e-6, 1e-5


class SourceBins(NamedTuple):
    edges: Array
    shares: Array


class Source:
    """A continuous law of x. The SNR z is x itself, or with `amplitude` its square.

    All methods take and give values of z.
    """

    def __init__(self, distribution: Any, amplitude: bool | None) -> None:
        # If scipy.stats is not loaded this is none of its objects, and loading it would be slow.
        if "scipy.stats" in sys.modules and isinstance(distribution, scipy.stats.gaussian_kde):
            distribution = KernelEstimate(distribution)
        _check_is_distribution(distribution)
        self._distribution = distribution
        self._power = snr_power(amplitude)
        if isinstance(distribution, Distribution):
            self._name_of_x = str(distribution).splitlines()[0][: scipy_families.LONGEST_LAW_NAME]
            self._family = None
        else:
            self._name_of_x = scipy_families.name_of(distribution)
            self._family = scipy_families.family_of(distribution)
        self.name = f"{self._name_of_x} squared" if amplitude else self._name_of_x

        self._check_law()
        if amplitude is None and self._family in _AMPLITUDE_FAMILIES:
            warn(
                f"{self.name} is the law of an amplitude, and is being read as that of a power. "
                "Pass amplitude=True to square it, or amplitude=False if the SNR has this law",
                AccuracyWarning,
            )

    def _check_law(self) -> None:
        """Refuse it unless it is one continuous law, with no negative values."""
        lowest, _ = self._distribution.support()
        if np.ndim(lowest) or np.isnan(lowest):
            raise MEError(f"Give one valid value for each parameter of {self.name}")
        if not (self.has_density or self.has_tails):
            raise TypeError(f"Define _pdf or _cdf for {self.name}: SciPy needs one of them")
        if self._has_masses():
            raise MEError(
                "Write it as a me.mixture of its values, or draw samples from it and use me.fit: "
                f"{self.name} is not continuous"
            )
        if lowest < 0 and self._distribution.cdf(0) != 0:
            raise MEError(
                f"{self._advice_if_negative(float(lowest))}: {self._name_of_x} can be negative, "
                "and a branch cannot"
            )

    def _has_masses(self) -> bool:
        law = self._distribution
        if isinstance(law, Distribution):
            reached = law.cdf(law.ppf(_LEVELS_TRIED_FOR_MASS))
            allowed = _LEAST_CDF_JUMP + _LEAST_RELATIVE_CDF_JUMP * _LEVELS_TRIED_FOR_MASS
            return not (abs(reached - _LEVELS_TRIED_FOR_MASS) <= allowed).all()
        return scipy_families.is_discrete(law)

    def _advice_if_negative(self, lowest: float) -> str:
        folded = "me.from_pdf(lambda x: law.pdf(x) + law.pdf(-x)"
        if self._power == 2:
            return f"For its square write {folded}, amplitude=True)"
        if lowest > -math.inf:
            return (
                f"Shift the law up by {-lowest:.15g} and subtract that in your formula, as in "
                f"me.from_distribution(shifted) - {-lowest:.15g}; for its magnitude write {folded})"
            )
        if self._family in _GAUSSIAN_FAMILIES:
            return (
                "For shadowing in dB write me.LogNormal(sigma_db); to cut off the negative values "
                f"use scipy.stats.truncnorm; for the magnitude write {folded})"
            )
        return (
            f"For its magnitude write {folded}); to cut off its negative values write "
            "me.from_pdf(lambda x: law.pdf(x) / share), with share the probability above zero"
        )

    @property
    def support(self) -> Interval:
        low, high = (max(float(end), 0) ** self._power for end in self._distribution.support())
        return Interval(low, high)

    @property
    def has_density(self) -> bool:
        """Whether it has a formula for its density. If not, SciPy takes rough differences."""
        return any(scipy_families.has_formula(self._distribution, f) for f in ("_pdf", "_logpdf"))

    @property
    def has_tails(self) -> bool:
        """Whether it has a formula for its cdf. If not, SciPy integrates, slowly and roughly."""
        return scipy_families.has_formula(self._distribution, "_cdf")

    @property
    def bins(self) -> SourceBins | None:
        """Its bins, if it is a histogram of the SNR itself."""
        histogram = scipy_families.formulas_of(self._distribution)
        if type(histogram) is not scipy.stats.rv_histogram or self._power != 1:
            return None
        edges = np.asarray(histogram._hbins, float)
        shares = histogram.pdf((edges[:-1] + edges[1:]) / 2) * np.diff(edges)
        # It may have been frozen with a shift and a scale, which its support shows.
        low, high = self._distribution.support()
        scale = (high - low) / (edges[-1] - edges[0])
        return SourceBins(low + (edges - edges[0]) * scale, shares)

    def log_density(self, z: Array) -> Array:
        """NaN where it fails. Some laws' logpdf overflows where their pdf does not."""
        x = z ** (1 / self._power)
        logs = _where_it_works(self._distribution.logpdf, x)
        failed = ~np.isfinite(logs)
        if failed.any() and hasattr(self._distribution, "pdf"):
            logs[failed] = log_of_density(_where_it_works(self._distribution.pdf, x[failed]))
        dx_dz = x / z / self._power
        return np.where(logs < np.inf, logs + np.log(dx_dz), np.nan)

    def log_slope(self, z: Array) -> Array:
        """The logarithm of the density too, but from the derivative of the smaller tail."""
        support = self.support
        room = np.minimum(z - support.low, support.high - z)
        is_inside = room > 0
        is_upper = self.cdf(z) > 0.5
        density = np.zeros(len(z))
        for tail, chosen in ((self.cdf, is_inside & ~is_upper), (self.sf, is_inside & is_upper)):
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

    def _method(self, if_frozen: str, if_variable: str) -> Any:
        """A method that SciPy's two interfaces call by different names."""
        law = self._distribution
        return getattr(law, if_frozen, None) or getattr(law, if_variable)


def snr_power(amplitude: object) -> int:
    """The power of a user's variable that is the SNR. None, like False, means the SNR itself."""
    if not (amplitude is None or isinstance(amplitude, bool | np.bool_)):
        raise TypeError(f"amplitude must be True or False, got {describe(amplitude)}")
    return 2 if amplitude else 1


def _check_is_distribution(distribution: Any) -> None:
    has_quantiles = hasattr(distribution, "ppf") or hasattr(distribution, "icdf")
    lacks_parameters = isinstance(distribution, type) or getattr(distribution, "numargs", 0) > 0
    if lacks_parameters or not (has_quantiles and hasattr(distribution, "support")):
        raise TypeError(
            "Give a SciPy distribution with its parameters, such as scipy.stats.lognorm(0.9), "
            f"or for samples use me.fit: distribution is {describe(distribution)}"
        )


def _where_it_works(method: Function, x: Array) -> Array:
    """A method's values, with NaN at the points where SciPy raises an overflow."""
    try:
        return np.array(method(x), float)
    except ArithmeticError:
        if len(x) == 1:
            return np.full(1, np.nan)
        return np.concatenate([_where_it_works(method, half) for half in np.array_split(x, 2)])
