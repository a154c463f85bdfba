"""Branches whose true law is a SciPy distribution, or a density as a paper prints it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.algebra.distribution import Distribution
from mealgebra.arguments import Array, Precision, tol_advice
from mealgebra.errors import AccuracyError, AccuracyWarning, InvalidLawError, MEError, warn
from mealgebra.laws.law import Law
from mealgebra.laws.named.user_laws import Binned, UserDensity
from mealgebra.laws.rows import CDF
from mealgebra.laws.tables.reading.outward import MAX_LOSS
from mealgebra.laws.tables.reading.readout import Reading, Samples
from mealgebra.laws.tables.reading.stretch import Ending
from mealgebra.laws.tables.reading.survey import Search, first_scan, is_whole, readings, tail_clues
from mealgebra.models.leaves import branch, checked_name, with_mean
from mealgebra.models.source import Source, checked_flag, log_of_density
from mealgebra.numerics.panels import Function

_MASS_TOLERANCE = 1e-6
_MAX_NOISE = 1e-7  # of a reading; its values are then good to 1e-6
_EXTREME = 1e45  # out here a formula is not at fault, but the law is too wide
_NEGATIVE = -1e-9  # a density of ln z below this is more than the rounding of terms that cancel
_IMAGINARY = 1e-9  # a smaller share of a value is the rounding of complex arithmetic
_LEVELS = np.r_[1e-4, 0.0137:1:0.04, 1 - 1e-4]  # of the quantiles at which a source is checked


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
    """From the source's density, or failing that from its tails, which check the result."""
    if bins := source.bins:
        return Binned(*bins)
    if not source.has_tails:
        first = first_scan(source.log_density, source.support)
        return _read_alone(source.log_density, source.support, first, _MASS_TOLERANCE, power=1)
    body = source.quantile(_LEVELS)
    formulas = [source.log_density, source.log_slope] if source.has_density else [source.log_slope]
    for formula in formulas:
        clues = tail_clues(formula, source.tails, source.support)
        first = Samples.of(formula, body[body > 0])
        *_, reading = readings(formula, source.support, first, clues, source.tails)
        lost = reading.greatest_loss.probability
        if abs(reading.total - 1) < _MASS_TOLERANCE and lost < MAX_LOSS:
            missed = abs(reading.table.near(0, body)[CDF] - source.cdf(body)).max()
            if missed < _MASS_TOLERANCE:
                _warn_of_a_slow_tail(reading, power=1)
                return reading
    raise AccuracyError(
        "Give an accurate density to me.from_pdf, or draw samples and use me.fit: neither the "
        f"density of {source.name} nor the slope of its cdf adds up to that cdf. It may have a "
        "jump, or formulas with too few digits"
    )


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
    allowed = Precision.of(tol).allowance(_MASS_TOLERANCE)
    power = 2 if checked_flag(amplitude) else 1
    ends = arguments.checked("support", support, lambda x: x >= 0, "two ends, from 0 up")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise MEError(f"support must be a pair (low, high) with low < high, got {support}")
    low, high = (ends**power).tolist()
    density = _PrintedDensity(function, power)
    with np.errstate(all="ignore"):
        first = first_scan(density.logs, (low, high))
        law = UserDensity(
            _read_alone(
                density.logs,
                (low, high),
                first,
                allowed,
                power,
                density.check_sign,
                one_by_one=not density.takes_arrays,
                multiprecision=density.multiprecision,
            )
        )
    return branch(with_mean(law, snr, snr_db), name, "given density")


def _read_alone(
    log_density: Function,
    support: tuple[float, float],
    first: Samples,
    allowed: float,
    power: int,
    check: Callable[[Reading], None] = lambda _: None,
    *,
    one_by_one: bool = False,
    multiprecision: bool = False,
) -> Reading:
    """The reading of a density that has no tails to guide it. `check` sees each attempt.

    Its mass may be off by `allowed`. The SNR is this `power` of the formula's own argument.
    """
    search = Search(log_density, support, one_by_one=one_by_one)
    for reading in readings(
        log_density, support, first, search.clues, multiprecision=multiprecision
    ):
        check(reading)
    _check_failures(reading, allowed, power)
    _check_mass(reading, allowed, search)
    if search.out_of_time or (search.out_of_calls and not is_whole(reading)):
        remedy = "" if search.out_of_time else ", or wrap the formula in np.vectorize"
        warn(
            f"the density's mass is off by {abs(reading.total - 1):.0e}, and {_hindrance(search)} "
            f"for a second peak; if it has one, write it as a me.mixture{remedy}",
            AccuracyWarning,
        )
    _warn_of_a_slow_tail(reading, power)
    return reading


def _hindrance(search: Search) -> str:
    if search.out_of_time:
        return "its formula is too slow for a full search"
    return "a formula that takes one number at a time gets no full search"


def _warn_of_a_slow_tail(reading: Reading, power: int) -> None:
    if reading.too_slow_from:
        warn(
            "the density's formula is too slow to follow its upper tail past "
            f"{reading.too_slow_from ** (1 / power):.4g}, so values near there and beyond will "
            "warn; if it computes in mpmath, return mpmath's own number and not a float",
            AccuracyWarning,
        )


def _check_failures(reading: Reading, allowed: float, power: int) -> None:
    """Refuse a density whose formula fails where it has mass."""
    mass, loss = reading.total, reading.greatest_loss
    # Where numbers stop for no reason, the law may end. It does if no probability is missing.
    for point in reading.breaks:
        if point.cut_off and 1 - mass > min(point.cut_off / 10, allowed):
            raise _failure(point.z ** (1 / power))
    if loss.probability > MAX_LOSS:
        raise _failure(loss.place ** (1 / power), loss.ending)
    if not mass and (failure := reading.first_failure):
        raise _failure(failure ** (1 / power))
    if not mass and reading.has_no_numbers:
        raise InvalidLawError(
            "Check the formula, and if a factor overflows write it in logarithms, as in "
            "exp(m * log(m) - gammaln(m) + ...): it gives no number anywhere, so its mass is 0"
        )


def _check_mass(reading: Reading, allowed: float, search: Search) -> None:
    mass = reading.total
    if abs(mass - 1) <= allowed:
        if reading.noise > _MAX_NOISE:
            warn(
                f"the density's formula has rounding noise of about {10 * reading.noise:.0e} where "
                "it has mass, and so have all results; compute it in doubles, or in mpmath",
                AccuracyWarning,
            )
        return
    remedy = "Divide it by its mass" if 0 < mass < math.inf else "Check the formula"
    cut_short = f", and {_hindrance(search)}" if search.out_of_time or search.out_of_calls else ""
    raise InvalidLawError(
        f"{remedy}, or give support=(low, high) if it ends somewhere or has a narrow peak that was "
        f"missed: the density is not normalised, as its total mass is {mass:.9g}, not 1"
        f"{cut_short}{tol_advice(abs(mass - 1))}"
    )


def _failure(place: float, ending: Ending = Ending.BROKE) -> AccuracyError:
    if not 1 / _EXTREME < place < _EXTREME:
        return AccuracyError(
            "Cut off its tails with support=(low, high), and divide it by what is left: the "
            f"density still has mass at {place:.1g}, which is too widely spread for doubles"
        )
    if ending is Ending.NOISE:
        return AccuracyError(
            "Write a formula without differences of near numbers (use expm1, log1p, i0e), or in "
            "mpmath; give a table of values as me.from_distribution(scipy.stats.rv_histogram(...)):"
            f" the density is rough or cancels from about {place:.4g}, where it still has mass. If "
            "the law ends there, give support=(low, high)"
        )
    return AccuracyError(
        "Write exp(a) * i0(b) as exp(a + b) * i0e(b), and likewise with ive, kve, gammaln and "
        "expm1, or compute in mpmath: the formula overflows, underflows or cancels from about "
        f"{place:.4g}, where it still has mass. If the law ends there, give support=(low, high)"
    )


def _real(values: Array) -> Array:
    """As floats. A root of a negative number is complex in Python and mpmath, and here is NaN."""
    if values.dtype.kind in "SU" or any(value is None for value in values.flat[:1]):
        raise TypeError(f"function must return numbers, got {arguments.describe(values.flat[0])}")
    numbers = values.astype(complex)
    return np.where(abs(numbers.imag) > _IMAGINARY * abs(numbers.real), np.nan, numbers.real)


class _PrintedDensity:
    """A user's function, of an array or of one number, as the density of the SNR."""

    def __init__(self, function: Callable[[Any], Any], power: int) -> None:
        self._function, self._power = function, power
        self.takes_arrays = self.multiprecision = False
        self._negative: list[tuple[float, float]] = []

    def logs(self, z: Array) -> Array:
        """The logarithm of the density; NaN where the formula fails."""
        x = z ** (1 / self._power)
        density = self._values(x)
        negative = density * x < _NEGATIVE
        self._negative += zip(x[negative].tolist(), density[negative].tolist(), strict=True)
        return np.asarray(log_of_density(density) + np.log(x / z / self._power))

    def check_sign(self, reading: Reading) -> None:
        """Refuse it if it has been negative where its values are more than noise."""
        low, high = reading.legible
        for x, density in self._negative:
            if low < x**self._power < high:
                raise InvalidLawError(
                    "Give support=(low, high) if the formula holds only on a range: this is not a "
                    f"density, as it is {density:.3g} at {x:.4g}"
                )

    def _values(self, x: Array) -> Array:
        try:
            found = np.asarray(self._function(x.copy()))  # it may work in place
            if found.shape == x.shape:
                self.takes_arrays |= len(x) > 1
                self.multiprecision |= found.dtype == object
                return _real(found)
        except (ArithmeticError, TypeError, ValueError):
            pass  # a function of one number; if it is at fault, it will say so below
        return np.array([self._value(point) for point in x.tolist()])

    def _value(self, x: float) -> float:
        try:
            found = np.asarray(self._function(x))
            self.multiprecision |= found.dtype == object
            return float(_real(found).item())
        except (ArithmeticError, ValueError):  # it overflows, or x is outside its domain
            return math.nan
