"""What every law offers, however it is computed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.logarithms import log_tail
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.table import Table

PDF, CDF, SF = range(3)

DOUBLING_OFFSETS = np.concatenate([-(2.0 ** np.arange(10, -1, -1)), [0], 2.0 ** np.arange(11)])
LOG_RANGE = 700.0
_VANISHED = 1e-300
_PANELS_AT_ONCE = 128


@attrs.frozen
class Onset:
    """How a cdf leaves zero: as exp(log_coefficient) · z^power."""

    power: int
    log_coefficient: float


class Curves(Caching, ABC):
    """A positive random variable of which the density and both tails are known."""

    @abstractmethod
    def curves(self, z: Array) -> Array:
        """The rows PDF, CDF and SF, at a flat array of finite points that are not negative."""

    @property
    @abstractmethod
    def typical(self) -> float:
        """A value near which to start looking for the mass."""

    @np.errstate(under="ignore")
    def curve(self, row: int, z: Array) -> Array:
        """One curve at an array of any shape and any values."""
        flat = z.ravel()
        inside = (flat >= 0) & (flat < np.inf)
        if inside.all():
            return np.asarray(self.curves(flat)[row].reshape(z.shape))
        below, above = ((0.0, 0.0), (0.0, 1.0), (1.0, 0.0))[row]
        values = np.select([flat < 0, flat > 0], [below, above], np.nan)
        values[inside] = self.curves(flat[inside])[row]
        return values.reshape(z.shape)

    def log_density(self, z: Array) -> Array:
        """log pdf at positive points, also where the pdf underflows; NaN if that is not known."""
        return np.full(len(z), np.nan)

    @np.errstate(divide="ignore")
    def log_curve(self, row: int, z: Array) -> Array:
        """The logarithm of `curve`; NaN where that underflows and `log_density` cannot help."""
        values = self.curve(row, z).ravel()
        logs, flat = np.log(values), z.ravel()
        if row != PDF and (near_one := values > 0.5).any():
            logs[near_one] = np.log1p(-self.curve(CDF + SF - row, flat[near_one])) + 0.0
        if (lost := (values < 1e-280) & (flat > 0) & (flat < np.inf)).any():
            far = flat[lost]
            side = -1 if row == CDF else 1
            logs[lost] = (
                self.log_density(far) if row == PDF else log_tail(self.log_density, far, side)
            )
        return np.asarray(logs.reshape(z.shape))

    @cached
    def landmarks(self) -> Array:
        """Values of log z that span the law down to 1e-300 in both tails, and miss no peak."""
        x = np.unique(np.clip(math.log(self.typical) + DOUBLING_OFFSETS, -LOG_RANGE, LOG_RANGE))
        tails = self.curves(np.exp(x))[CDF:]
        for _ in range(40):
            falls = abs(np.diff(np.log(np.maximum(tails, _VANISHED)))).max(0)
            wide = ((np.diff(tails[0]) > 0.25) | (falls > 80)).nonzero()[0]
            if not len(wide):
                break
            middle = (x[wide] + x[wide + 1]) / 2
            x = np.insert(x, wide + 1, middle)
            tails = np.insert(tails, wide + 1, self.curves(np.exp(middle))[CDF:], axis=1)
        alive = np.flatnonzero((tails > _VANISHED).all(0))
        return np.asarray(x[max(alive[0] - 1, 0) : alive[-1] + 2])

    @cached
    def table(self) -> Table:
        """`curves`, made cheap for callers that need very many points."""
        # One edge far out, where the table answers zero without a call.
        return Table(self.curves, np.append(self.landmarks, LOG_RANGE + 9))

    def integral(
        self,
        integrand: Callable[[Array, Array], Array],
        lower: float = 0,
        upper: float = np.inf,
        *,
        breaks: Array | None = None,
    ) -> Array:
        """The integral of integrand(z, pdf(z)) over z, asked only where the density is positive.

        Panels also end at the `breaks`, which are values of log z.
        """
        with np.errstate(divide="ignore"):
            ends = np.clip(np.log([lower, upper]), *self.landmarks[[0, -1]])
        marks = self.landmarks if breaks is None else np.r_[self.landmarks, breaks]
        edges = np.unique(np.clip(marks, *ends))
        curves = self.curves if len(edges) < _PANELS_AT_ONCE else self.table

        def per_log(x: Array) -> Array:
            z = np.exp(x)
            density = curves(z)[PDF]
            alive = density > 0
            found = integrand(z[alive], density[alive]) * z[alive]
            values = np.zeros(found.shape[:-1] + x.shape, found.dtype)
            values[..., alive] = found
            return values

        with np.errstate(all="ignore"):
            heights = abs(per_log(edges))
            total = magnitude = np.zeros(heights.shape[:-1])
            # The heaviest stretch goes first, so that the others need only be small beside it.
            starts = np.arange(0, len(edges) - 1, _PANELS_AT_ONCE)
            weights = heights.reshape(-1, len(edges)).max(0)
            for start in sorted(starts, key=lambda i: -weights[i : i + _PANELS_AT_ONCE + 1].max()):
                stretch = edges[start : start + _PANELS_AT_ONCE + 1]
                part = integrate(per_log, stretch, beside=magnitude)
                total, magnitude = total + part, magnitude + abs(part)
            outermost = self.landmarks[[1, -2]]
            last = abs(per_log(outermost[(outermost > ends[0]) & (outermost < ends[1])]))
        if (last > 1e-9 * heights.max(-1, keepdims=True) + 1e-200).any():
            raise AccuracyError(
                "the integrand has not died away where the density vanishes, so the integral "
                "may be infinite; bound it with lb and ub"
            )
        return total


class Law(Curves):
    """A positive random variable with its transform, moments and behaviour at zero."""

    @abstractmethod
    def transform(self, s: Array) -> tuple[Array, Array]:
        """E[exp(-sZ)] and one minus that, each accurate by itself, at a flat finite array."""

    def log_transform(self, s: Array) -> Array:
        """The logarithm of the transform at s ≥ 0; NaN where that has been lost to underflow."""
        return checked_log(self.transform(s)[0])

    @abstractmethod
    def moments(self, count: int) -> Array:
        """E[Z^k] for k = 0 ... count."""

    @property
    @abstractmethod
    def onset(self) -> Onset:
        """The first term of the cdf at zero."""

    @property
    def mean(self) -> float:
        return float(self.moments(1)[1])

    @property
    def variance(self) -> float:
        _, first, second = self.moments(2)
        return float(second - first**2)

    @property
    def typical(self) -> float:
        return self.mean

    @property
    def entropy(self) -> float:
        return float(self.integral(lambda z, density: -density * np.log(density)))


def checked_log(values: Array) -> Array:
    """The logarithm, or NaN for a value so small that its digits are gone."""
    return np.asarray(np.log(np.where(values > 1e-285, values, np.nan)))


def capped(curves: Array) -> Array:
    """The curves, with any probability that rounding took above one set back, in place."""
    np.minimum(curves[CDF:], 1, out=curves[CDF:])
    return curves
