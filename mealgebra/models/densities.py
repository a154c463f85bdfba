"""Branches whose true law is a SciPy distribution, or a density as a paper prints it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.arguments import Array
from mealgebra.channel import Channel
from mealgebra.distribution import Distribution
from mealgebra.errors import AccuracyError, InvalidLawError, MEError
from mealgebra.laws.density import Density, Measured
from mealgebra.laws.traits import CDF
from mealgebra.models.branch import branch, checked_name, with_mean
from mealgebra.models.source import Source, checked_flag
from mealgebra.numerics.panels import Function
from mealgebra.precision import Precision, tol_advice

_MASS_TOLERANCE = 1e-6
# Where a density is looked for, in dB: coarsely first, and finely only if mass is missing.
_SEARCHES = (
    np.r_[-3000:-300:150, -300:-90:10, -90:90:1.5, 90:300:10, 300:3001:150] + 0.37,
    np.r_[-3000:-300:20, -300:-90:0.5, -90:90:0.01, 90:300:0.5, 300:3001:20] + 0.0037,
)


def from_distribution(
    distribution: Any,
    *,
    amplitude: bool | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch whose law is a continuous SciPy distribution, of either interface.

    It is the law of the linear SNR, or with `amplitude=True` of its square root. SciPy's rayleigh,
    rice and nakagami are amplitude laws, and warn unless `amplitude` is given. Both tails come
    from the density, so they keep their digits. With `snr`, the law is scaled to that mean.

    Parameters
    ----------
    distribution
        A continuous SciPy law with no negative values.
    amplitude
        Whether it describes the square root of the SNR.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    MEError
        If the law can be negative, or has no mean to scale.

    Examples
    --------
    >>> import scipy.stats
    >>> G = me.from_distribution(scipy.stats.weibull_min(1.5))
    >>> print(f"{G.sf(16):.9e}", me.diversity_order(G))
    1.603810891e-28 1.5
    """
    if isinstance(distribution, Distribution):
        raise TypeError("a channel needs no conversion; for an independent one write Z.copy()")
    checked_name(name)
    source, levels = Source(distribution, amplitude), np.r_[1e-4, 0.01:1:0.02, 1 - 1e-4]
    with np.errstate(all="ignore"):
        body = source.quantile(levels)
        tails = np.median(body) * 10 ** (_SEARCHES[0][abs(_SEARCHES[0]) < 1900] / 10)
        low, high = source.support
        grid = np.unique(np.r_[body, tails[(tails < body[0]) | (tails > body[-1])]])
        law = Density(source.log_density, grid[(grid > low) & (grid < high)], source.support)
        missed = abs(law.table.near(0, body)[CDF] - levels).max()
    if not max(missed, abs(law.table.total - 1)) < _MASS_TOLERANCE:
        raise AccuracyError(
            f"the density of {source.name} and its cdf disagree by {missed:.1g}; give an accurate "
            "density to from_pdf, or use approximate()"
        )
    return branch(with_mean(Measured(law), snr, snr_db), name, source.name)


def from_pdf(
    function: Callable[[Any], Any],
    *,
    amplitude: bool = False,
    support: tuple[float, float] = (0, math.inf),
    tol: float | None = None,
    snr: float | None = None,
    snr_db: float | None = None,
    name: str | None = None,
) -> Channel:
    """The branch with this density of the linear SNR, or with `amplitude` of its square root.

    `function` may take an array or one number. Its edges and kinks are found from its values;
    give the `support` if the formula goes on beyond it. Its mass must be within 1e-6 of one, or
    within `tol`, and is then made exactly one. With `snr`, the law is scaled to that mean.

    Parameters
    ----------
    function
        The density.
    amplitude
        Whether it describes the square root of the SNR.
    support
        The two ends between which it holds.
    tol
        How far its mass may be from 1.
    snr, snr_db, name
        A mean to scale it to, linear or in dB (by default it keeps its own); and a label.

    Raises
    ------
    InvalidLawError
        If it is negative, or its mass is not 1.

    Examples
    --------
    >>> import numpy as np
    >>> G = me.from_pdf(lambda r: 2 * r * np.exp(-(r**2)), amplitude=True)
    >>> round(G.mean(), 9), me.diversity_order(G)
    (1.0, 1)
    """
    if not callable(function) or arguments.is_scipy_law(function):
        raise TypeError(
            f"function must be a density that can be called, got {arguments.describe(function)}; "
            "for a SciPy law write from_distribution(law)"
        )
    checked_name(name)
    allowed, power = Precision.of(tol).allowance(_MASS_TOLERANCE), 1 + checked_flag(amplitude)
    ends = arguments.checked("support", support, lambda x: x >= 0, "two ends, from 0 up")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise MEError(f"support must be a pair (low, high) with low < high, got {support}")
    low, high = (ends**power).tolist()
    log_density, mass = _log_density(function, power), 0.0
    for decibels in _SEARCHES:
        grid = np.r_[10 ** (decibels / 10), np.linspace(low, min(high, 1e300), 21)]
        grid = np.unique(grid[(grid > low) & (grid < high)])
        with np.errstate(all="ignore"):
            if not (log_density(grid) > -np.inf).any():
                continue
            law = Density(log_density, grid, (low, high))
            slopes = [segment.height.end_slopes for segment in law.table.segments]
            mass = law.table.total if all(rise > 0 > fall for rise, fall in slopes) else math.inf
        if abs(mass - 1) <= allowed:
            return branch(with_mean(Measured(law), snr, snr_db), name, "given density")
        if mass > 1:
            break
    remedy = f"divide it by that{tol_advice(abs(mass - 1))}" if 0 < mass < math.inf else "check it"
    raise InvalidLawError(
        f"the density is not normalised: its total mass is {mass:.9g}, not 1; {remedy}. If it has "
        "a narrow peak that was missed, or ends somewhere, give its support=(low, high)"
    )


def _log_density(function: Callable[[Any], Any], power: int) -> Function:
    def at(x: float) -> float:
        try:
            return float(function(x))
        except (ArithmeticError, ValueError):  # a formula that overflows far from the mass
            return math.nan

    def values(x: Array) -> Array:
        try:
            found = np.asarray(function(x), float)
            if found.shape == x.shape:
                return found
        except (ArithmeticError, TypeError, ValueError):
            pass  # a function of one number; if it is at fault, it will say so below
        return np.array([at(point) for point in x.tolist()])

    def log_density(z: Array) -> Array:
        x = z ** (1 / power)
        density = values(x)
        if (negative := density * x < -1e-9).any():
            raise InvalidLawError(
                f"this is not a density: it is {density[negative][0]:.3g} at {x[negative][0]:.4g}. "
                "If the formula holds only on a range, give that as support=(low, high)"
            )
        density = np.select([density == np.inf, abs(density) < 1e-305], [np.nan, 0], density)
        return np.asarray(np.log(density) + np.log(x / z / power))

    return log_density
