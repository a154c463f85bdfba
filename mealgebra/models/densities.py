"""Branches whose true law is a SciPy distribution, or a density as a paper prints it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Array, Precision
from mealgebra.errors import AccuracyError, MEError
from mealgebra.laws.law import Law
from mealgebra.laws.named.user_laws import Binned, UserDensity
from mealgebra.laws.rows import CDF
from mealgebra.laws.tables.interval import Interval
from mealgebra.laws.tables.reading.edges_and_kinks import MAX_UNREAD_MASS
from mealgebra.laws.tables.reading.given_density import DensitySamples, GivenDensity
from mealgebra.laws.tables.reading.own_tails import samples_where_tails_differ
from mealgebra.laws.tables.reading.readout import Reading
from mealgebra.laws.tables.reading.rereading import readings
from mealgebra.laws.tables.reading.scans import FurtherScans, first_scan
from mealgebra.models.density_faults import check_reading
from mealgebra.models.leaves import branch, checked_name, with_mean
from mealgebra.models.source import Source, snr_power
from mealgebra.models.user_functions import UserFunction

# How far a density's mass may be from one, and its integral from its own cdf. Seven printed digits
# of a constant pass.
_DENSITY_MASS_TOLERANCE = 1e-6
# The quantiles at which a SciPy law is first sampled, and then checked. They avoid round numbers.
_CHECKED_QUANTILES = np.concatenate([[1e-4], np.arange(0.0137, 1, 0.04), [1 - 1e-4]])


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
    with np.errstate(all="ignore"):
        source = Source(distribution, amplitude)
        law = UserDensity(_law_of(source))
    return branch(with_mean(law, snr, snr_db), name, source.name)


def _law_of(source: Source) -> Law:
    if bins := source.bins:
        return Binned(bins.edges, bins.shares)
    return _read_with_tails(source) if source.has_tails else _read_without_tails(source)


def _read_without_tails(source: Source) -> Reading:
    density = GivenDensity(source.log_density, source.support)
    scans = FurtherScans(density)
    *_, reading = readings(density, first_scan(density), scans.more_samples)
    check_reading(
        reading, mass_tolerance=_DENSITY_MASS_TOLERANCE, power=1, out_of_time=scans.out_of_time
    )
    return reading


def _read_with_tails(source: Source) -> Reading:
    """From the source's density, or failing that from the slope of its tails, which check it."""
    quantiles = source.quantile(_CHECKED_QUANTILES)
    formulas = [source.log_density, source.log_slope] if source.has_density else [source.log_slope]
    for formula in formulas:
        density = GivenDensity(formula, source.support, tails=source.tails)
        samples = DensitySamples.of(density, quantiles[quantiles > 0])
        more_samples = functools.partial(samples_where_tails_differ, density)
        *_, reading = readings(density, samples, more_samples)
        if _follows_cdf(reading, source, quantiles):
            return reading
    raise AccuracyError(
        "Give an accurate density to me.from_pdf, or draw samples and use me.fit: neither the "
        f"density of {source.name} nor the slope of its cdf adds up to that cdf. It may have a "
        "jump, or formulas with too few digits"
    )


def _follows_cdf(reading: Reading, source: Source, z: Array) -> bool:
    is_normalised = abs(reading.total - 1) < _DENSITY_MASS_TOLERANCE
    if not (is_normalised and reading.unread_mass < MAX_UNREAD_MASS):
        return False
    misses = abs(reading.table.near(0, z)[CDF] - source.cdf(z))
    return bool(misses.max() < _DENSITY_MASS_TOLERANCE)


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
    mass_tolerance = Precision.of(tol).allowance(_DENSITY_MASS_TOLERANCE)
    power = snr_power(amplitude)
    ends = arguments.checked("support", support, lambda x: x >= 0, "two ends, from 0 up")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise MEError(f"support must be a pair (low, high) with low < high, got {support}")
    snr_support = Interval(*(ends**power).tolist())
    with np.errstate(all="ignore"):
        law = UserDensity(_read_function(function, snr_support, mass_tolerance, power))
    return branch(with_mean(law, snr, snr_db), name, "given density")


def _read_function(
    function: Callable[[Any], Any], support: Interval, mass_tolerance: float, power: int
) -> Reading:
    """The SNR, which has this `support`, is the function's argument to this `power`."""
    formula = UserFunction(function, power)
    density = GivenDensity(formula.logs, support)
    scans = FurtherScans(density)
    for reading in readings(density, first_scan(density), scans.more_samples):
        formula.check_sign(reading.legible)  # at once, as a search would be in vain
    check_reading(
        reading, mass_tolerance=mass_tolerance, power=power, out_of_time=scans.out_of_time
    )
    return reading
