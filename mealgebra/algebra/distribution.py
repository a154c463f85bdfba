"""The methods that `Channel` and `ME` share with a frozen SciPy distribution."""

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra import trust
from mealgebra.algebra.expectation import Expectation, checked_range
from mealgebra.algebra.variable import Variable, check_sweep
from mealgebra.algebra.variable_moments import law_for_moments, raw_moment, standard_moment
from mealgebra.arguments import Array, Floats, Scalar, Seed, Unit, Values, number_array, result
from mealgebra.errors import AccuracyWarning, MEError, warn
from mealgebra.laws.law import Law
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.tolerances import LEAST_ACCURATE_VALUE, TINY
from mealgebra.sampling.draws import checked_draws, sample


class Distribution(Variable):
    """A random variable that is never negative: the base of `Channel` and `ME`, for annotations.

    Its methods are those of a frozen SciPy distribution. Points may be arrays of any shape.
    """

    @overload
    def pdf(self, z: Scalar) -> float: ...
    @overload
    def pdf(self, z: ArrayLike) -> Floats: ...
    def pdf(self, z: ArrayLike) -> Values:
        """The density at the linear SNR z. Mass at a single value shows only in `cdf` and `sf`."""
        return result(self._law.curve(PDF, self._points(z, PDF)))

    @overload
    def cdf(self, z: Scalar) -> float: ...
    @overload
    def cdf(self, z: ArrayLike) -> Floats: ...
    def cdf(self, z: ArrayLike) -> Values:
        """P(Z ≤ z), with full relative accuracy however small it is.

        >>> print(f"{(me.Rayleigh(1) ** 8).cdf(0.01):.9e}")
        2.458211781e-21
        """
        return result(self._law.curve(CDF, self._points(z, CDF)))

    @overload
    def sf(self, z: Scalar) -> float: ...
    @overload
    def sf(self, z: ArrayLike) -> Floats: ...
    def sf(self, z: ArrayLike) -> Values:
        """P(Z > z), computed directly and not as 1 - cdf."""
        return result(self._law.curve(SF, self._points(z, SF)))

    @overload
    def logpdf(self, z: Scalar) -> float: ...
    @overload
    def logpdf(self, z: ArrayLike) -> Floats: ...
    def logpdf(self, z: ArrayLike) -> Values:
        """The natural logarithm of `pdf`.

        Like `logcdf` and `logsf`, it goes on where the value itself underflows, or else warns.
        """
        return self._logarithm(PDF, z)

    @overload
    def logcdf(self, z: Scalar) -> float: ...
    @overload
    def logcdf(self, z: ArrayLike) -> Floats: ...
    def logcdf(self, z: ArrayLike) -> Values:
        """The natural logarithm of `cdf`."""
        return self._logarithm(CDF, z)

    @overload
    def logsf(self, z: Scalar) -> float: ...
    @overload
    def logsf(self, z: ArrayLike) -> Floats: ...
    def logsf(self, z: ArrayLike) -> Values:
        """The natural logarithm of `sf`.

        >>> round(me.Rayleigh(1).logsf(5000), 6)
        -5000.0
        """
        return self._logarithm(SF, z)

    @overload
    def ppf(self, q: Scalar) -> float: ...
    @overload
    def ppf(self, q: ArrayLike) -> Floats: ...
    def ppf(self, q: ArrayLike) -> Values:
        """The inverse of `cdf`. As in SciPy, it is NaN outside [0, 1]."""
        return result(self._quantile(number_array("q", q), upper=False))

    @overload
    def isf(self, q: Scalar) -> float: ...
    @overload
    def isf(self, q: ArrayLike) -> Floats: ...
    def isf(self, q: ArrayLike) -> Values:
        """The inverse of `sf`. As in SciPy, it is NaN outside [0, 1]."""
        return result(self._quantile(number_array("q", q), upper=True))

    def median(self) -> float:
        """The value with half of the probability on each side."""
        return float(self.ppf(0.5))

    @overload
    def interval(self, confidence: Scalar) -> tuple[float, float]: ...
    @overload
    def interval(self, confidence: ArrayLike) -> tuple[Floats, Floats]: ...
    def interval(self, confidence: ArrayLike) -> tuple[Values, Values]:
        """The ends of the range that holds this probability, and leaves equal tails."""
        wanted = "from 0 to 1"
        inside = arguments.checked("confidence", confidence, lambda q: (q >= 0) & (q <= 1), wanted)
        return self.ppf((1 - inside) / 2), self.isf((1 - inside) / 2)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value that Z can take."""
        return float(self._law.outline.low), float(self._law.outline.high)

    def mean(self) -> float:
        """E[Z], the mean SNR (linear)."""
        return self._of_moments(lambda law: float(law.mean))

    def var(self) -> float:
        """The variance."""
        return self._of_moments(lambda law: float(law.variance))

    def std(self) -> float:
        """The standard deviation."""
        return self._of_moments(lambda law: math.sqrt(law.variance))

    def stats(self, moments: str = "mv") -> Any:
        """Any of the mean (m), variance (v), skew (s) and excess kurtosis (k), in that order.

        As in SciPy, one letter gives a float and several give a tuple; and the skew and the
        kurtosis are NaN where the variance is infinite.

        >>> [round(x, 9) for x in me.Rayleigh(3).stats("mvsk")]
        [3.0, 9.0, 2.0, 6.0]
        """
        if not (isinstance(moments, str) and moments and set(moments) <= set("mvsk")):
            got = arguments.describe(moments)
            raise MEError(f"moments must be one or more of the letters 'mvsk', got {got}")
        by_letter: dict[str, Callable[[], float]] = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: standard_moment(self, 3),
            "k": lambda: standard_moment(self, 4) - 3,
        }
        found = tuple(compute() for letter, compute in by_letter.items() if letter in moments)
        return found if len(found) > 1 else found[0]

    def moment(self, order: int) -> float:
        """E[Z^order], for a whole order. It is infinite where a heavy tail makes it so."""
        order = arguments.whole("order", order, least=0, advice="; for other powers use expect()")
        return raw_moment(self, order)

    def entropy(self, *, unit: Unit = "nat") -> float:
        """The differential entropy, -E[log pdf(Z)]. As in SciPy, the default unit is the nat."""
        nats = arguments.nats_per(unit)
        value = self._law.entropy
        # An entropy is a logarithm, so it is exp(entropy) whose relative change matters.
        trust.check_value([self], 1, lambda other: math.exp(other._law.entropy - value))
        return value / nats

    @overload
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        *,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        points: ArrayLike = (),
        gain_db: Scalar = 0,
    ) -> float: ...
    @overload
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        *,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        points: ArrayLike = (),
        gain_db: ArrayLike = 0,
    ) -> Floats: ...
    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        *,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        points: ArrayLike = (),
        gain_db: ArrayLike = 0,
    ) -> Any:
        """E[func(g·Z)] over lb ≤ g·Z ≤ ub, by checked quadrature; `func` defaults to its argument.

        Steps and windows of `func` are found down to a width of 0.1 dB; list the ends of narrower
        ones in `points`. With `conditional`, the result is divided by the probability of the
        range. `func` may return an array, and the result has the shape of `gain_db`, then that.

        >>> round(me.Rayleigh(2).expect(lb=1, conditional=True), 9)
        3.0
        >>> me.Rayleigh().expect(lambda z: [z, z**2], gain_db=[0, 10]).round(9)
        array([[  1.,   2.],
               [ 10., 200.]])
        """
        lower, upper = checked_range(lb, ub)
        breaks = arguments.checked("points", points, lambda z: ~np.isnan(z), "linear SNRs").ravel()
        gains = arguments.from_db("gain_db", gain_db)
        check_sweep(self, gains)
        if func is None and lower <= 0 and upper == math.inf:
            return result(gains * self.mean())
        expectation = Expectation(
            gains=gains, lower=lower, upper=upper, breaks=breaks, conditional=conditional
        )
        return result(expectation.of(func or (lambda z: z), self))

    @overload
    def laplace(self, s: Scalar) -> float: ...
    @overload
    def laplace(self, s: complex) -> complex: ...  # type: ignore[overload-overlap]
    @overload
    def laplace(self, s: ArrayLike) -> Array: ...
    def laplace(self, s: ArrayLike) -> Values | complex | Array:
        """The transform E[exp(-sZ)], for real or complex s.

        Left of the rightmost pole, an ME law gives its rational function's continuation. Any other
        law gives infinity or an error there. At s = ∞ it is the mass at zero.
        """
        points = number_array("s", s, allow_complex=True)
        values = self._transform(self._law, points)
        trust.check_value([self], values, lambda other: self._transform(other._law, points))
        return values if values.ndim else values.item()

    @overload
    def rvs(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs(self, size: int | tuple[int, ...], random_state: Seed = None) -> Floats: ...
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random values. A `Channel` draws each branch once and applies the operators as written.

        That never touches the lowered triple, so it is an independent check of it.
        """
        shape, rng = arguments.sample_shape(size), arguments.generator(random_state)
        self._check_plan()
        values = sample(self._node, math.prod(shape), rng)
        return result(checked_draws(self._node, values).reshape(shape))

    @np.errstate(all="ignore")
    def _transform(self, law: Law, s: Array) -> Array:
        """E[exp(-sZ)] under this law, or its limit where s is infinite."""
        values = np.full(s.shape, np.nan, s.dtype)
        infinite = np.isinf(s) & ~np.isnan(s)
        if infinite.any():
            values[infinite] = self._transform_at_infinity(law, s[infinite])
        finite = np.isfinite(s)
        if finite.any():
            values[finite], _ = law.transform(s[finite])
        return values

    def _transform_at_infinity(self, law: Law, s: Array) -> Array:
        if any(point > 0 for point in law.masses) and np.isfinite(s.real).any():
            raise MEError(
                "Take a finite s: Z has mass at a positive value, so its transform "
                "oscillates without a limit as the imaginary part grows"
            )
        mass_at_zero = law.masses.get(0, 0)
        is_rational = not self._plan.first_departure(self._plan.tree)
        if is_rational:  # its continuation has the same limit on all sides
            return np.full(len(s), mass_at_zero)
        return np.where(s.real == -np.inf, np.inf, mass_at_zero)

    def _of_moments(self, quantity: Callable[[Law], float]) -> float:
        value = quantity(law_for_moments(self))
        return trust.check_value([self], value, lambda other: quantity(law_for_moments(other)))

    def _points(self, z: ArrayLike, row: int) -> Array:
        """The points at which a curve is asked, with a warning if it cannot be trusted there."""
        points = number_array("z", z)
        if self._doubts and row == PDF:
            # At zero itself all tails agree, so the density there is judged just beside it.
            trust.check_tails(self, np.where(points == 0, TINY, points))
        elif self._doubts:
            trust.check_tails(self, points, [row])
        return points

    def _logarithm(self, row: int, z: ArrayLike) -> Values:
        points = self._points(z, row)
        logs = self._law.log_curve(row, points)
        lost = np.isnan(logs) & ~np.isnan(points)
        if lost.any():
            warn(
                f"at z = {points[lost].flat[0]:g} the value is below {LEAST_ACCURATE_VALUE:g}, "
                "where this model has no digits left, so its logarithm is given as -inf; ask "
                "nearer the mean",
                AccuracyWarning,
            )
        return result(np.where(lost, -np.inf, logs))

    def _quantile(self, probability: Array, *, upper: bool) -> Array:
        values = quantile(self._law, probability, upper=upper)
        trust.check_tails(self, values)
        return values
