"""The terms of an error rate. Each has a value at an SNR, and an average over a law and gains."""

import functools
import math
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.numerics.panels import Panels, fit_panels
from mealgebra.numerics.quadrature import integrate

# With 1/sin θ = cosh v, the integrand falls at least as exp(-v), and is smooth at any SNR.
_NEAR, _FAR = np.array([0, 1.25, 4]), np.array([4, 8, 16, 36])
_ONE_RIVAL = 260  # above this SNR, two wrong tones never win together, to 16 digits


@attrs.frozen
class Exponential:
    """weight·exp(-exponent·z)."""

    weight: float
    exponent: float

    def at(self, z: Array) -> Array:
        return np.asarray(self.weight * np.exp(-self.exponent * z))

    def average(self, law: Law, gains: Array) -> Array:
        return self.weight * law.transform(self.exponent * gains)[0]


@attrs.frozen
class Craig:
    """weight/π times the integral of exp(-exponent·z / sin²θ) from θ = 0 to `angle`.

    An angle of π/2 gives weight·Q(√(2·exponent·z)).
    """

    weight: float
    exponent: float
    angle: float = math.pi / 2

    def at(self, z: Array) -> Array:
        h = np.sqrt(2 * self.exponent * z)
        tail = scipy.special.ndtr(-h)
        if self.angle in (math.pi / 2, math.pi / 4):
            return np.asarray(self.weight * (tail if self.angle > 1 else tail * tail))
        beyond = 2 * scipy.special.owens_t(h, 1 / math.tan(self.angle))
        return np.asarray(self.weight * (tail - beyond))

    def average(self, law: Law, gains: Array) -> Array:
        seen: list[Array] = []

        def integrand(v: Array) -> Array:
            cosh = np.cosh(v)
            s = np.outer(self.exponent * gains, cosh * cosh)
            seen.append(law.transform(s.ravel())[0].reshape(s.shape) / cosh)
            return seen[-1]

        start = math.asinh(1 / math.tan(self.angle))
        offset = max(start, 0)
        near = np.append(start, _NEAR) if start < -1e-9 else offset + _NEAR
        total = integrate(integrand, near, rtol=1e-9)
        # The transform falls with v, so its value here bounds the rest. With diversity that is nil.
        if (2 * seen[0][:, -1] > 1e-13 * total).any():
            total = total + integrate(integrand, offset + _FAR, rtol=1e-9, beside=total)
        return self.weight * total / math.pi


@attrs.frozen
class Differential:
    """`weight` times the chance that the phase between two symbols is off by more than `psi`.

    That is 1/π times the integral of exp(-z·sin²ψ / (1 + cos ψ·cos θ)) from θ = 0 to π - ψ.
    """

    weight: float
    psi: float

    @property
    def exponent(self) -> float:
        """It falls as exp(-exponent·z)."""
        return 1 - abs(math.cos(self.psi)) if self.psi < math.pi / 2 else 1

    def _over_angle(self, kernel: Callable[[Array], Array], scales: Array) -> Array:
        def integrand(theta: Array) -> Array:
            # 1 + cos ψ·cos θ, with nothing subtracted.
            below = np.cos((self.psi + theta) / 2) ** 2 + np.cos((self.psi - theta) / 2) ** 2
            s = np.outer(scales, math.sin(self.psi) ** 2 / below)
            return kernel(s.ravel()).reshape(s.shape)

        edges = np.linspace(0, math.pi - self.psi, 4)
        return integrate(integrand, edges, rtol=1e-9) / math.pi

    def at(self, z: Array) -> Array:
        rate = self.exponent
        u = np.clip(np.log(np.maximum(z * rate, 1e-300)), -60, 6.4)
        return np.asarray(self.weight * np.exp(_differential(self, rate)(u)))

    def average(self, law: Law, gains: Array) -> Array:
        return self.weight * self._over_angle(lambda s: law.transform(s)[0], gains)


@functools.cache
def _differential(term: Differential, rate: float) -> Panels:
    def logs(u: Array) -> Array:
        return np.asarray(np.log(term._over_angle(lambda s: np.exp(-s), np.exp(u) / rate)))

    return fit_panels(logs, np.array([-60, -20, -5, 0, 3, 6.4]), lambda u, _: 1e-11 + 0 * u[0])


@attrs.frozen
class Orthogonal:
    """`weight` times the chance that one of `tones` - 1 tones of noise has the most energy."""

    weight: float
    tones: int
    exponent: ClassVar[float] = 0.5  # it falls as exp(-exponent·z)

    def at(self, z: Array) -> Array:
        """The usual sum alternates, and loses a digit for every three tones. This one cannot."""
        near, total = np.minimum(z, _ONE_RIVAL), np.ones(z.shape)
        first, *ratios = _outlasting(self.tones)
        for ratio in reversed(ratios):
            total = 1 + total * near * ratio
        far = (self.tones - 1) / 2 * np.exp(-z / 2)
        return np.asarray(
            self.weight * np.where(z < _ONE_RIVAL, first * total * np.exp(-near), far)
        )

    def average(self, law: Law, gains: Array) -> Array:
        turns = np.exp(np.arange(-math.log(gains.max()) - 2, 8 - math.log(gains.min()), 1.5))
        return law.integral(lambda z, density: self.at(np.outer(gains, z)) * density, breaks=turns)


@functools.cache
def _outlasting(tones: int) -> list[float]:
    """The error rate is Σ c(n)·z^n·exp(-z)/n!. These are c(0), and its terms' ratios at z = 1.

    The signal's energy has n + 1 unit phases, with n Poisson. The strongest noise has phases of
    rates 1 ... tones - 1, and c(n) is the chance that it outlasts them.
    """
    count = _ONE_RIVAL
    chances = np.zeros(count)
    for rate in range(1, tones):
        before = 1.0
        for n, later in enumerate(chances.tolist()):
            chances[n] = before = (before + rate * later) / (rate + 1)
    return [chances[0], *(chances[1:] / chances[:-1] / np.arange(1, count))]


Term: TypeAlias = Exponential | Craig | Differential | Orthogonal
