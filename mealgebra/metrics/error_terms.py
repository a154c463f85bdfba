"""The terms of an error rate. Each has a value `at` an SNR z, and an `average` over a law.

Each falls as exp(-exponent·z). Most are integrals of such exponentials, so that their average at
the gain g is the same integral of the law's transform.
"""

import math
from collections.abc import Callable
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.laws.law import Law
from mealgebra.numerics.adaptive_interpolation import fit_panels
from mealgebra.numerics.caching import memoised
from mealgebra.numerics.chebyshev_panels import Panels
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.tolerances import METRIC_RTOL, TINY

# Craig's integral in v. Its integrand falls at least as exp(-v), so nothing is left beyond 36.
_CRAIG_NEAR_EDGES = np.array([0, 1.25, 4])
_CRAIG_FAR_EDGES = np.array([4, 8, 16, 36])
_NEGLIGIBLE_CRAIG_REST = 1e-13  # of the near part; the far panels are then left out
_RIGHT_ANGLE_ROUNDING = 1e-9  # an angle that is so near π/2 needs no panel below v = 0

# A differential term is tabulated against ln(exponent·z). Below these edges it is constant, and at
# their end it is exp(-600), a little above underflow.
_DIFFERENTIAL_EDGES = np.array([-60, -20, -5, 0, 3, 6.4])
_DIFFERENTIAL_TABLE_ERROR = 1e-11  # of its logarithm
_ANGLE_PANELS = 3  # the first ones of its integral, which are then halved as needed

_ONE_RIVAL_SNR = 260  # above it, two wrong tones never win together, to 16 digits
_ORTHOGONAL_TERMS = 260  # at that SNR the terms of the series peak at half of this, and are spent
# Panels end at these steps of ln(g·z), over the range in which an orthogonal term falls to nothing.
_FALL_BEGINS, _FALL_ENDS, _FALL_PANEL = -2, 8, 1.5


@attrs.frozen(kw_only=True)
class Exponential:
    """weight·exp(-exponent·z)."""

    weight: float
    exponent: float

    def at(self, z: Array) -> Array:
        return np.asarray(self.weight * np.exp(-self.exponent * z))

    def average(self, law: Law, gains: Array) -> Array:
        transform, _ = law.transform(self.exponent * gains)
        return self.weight * transform


@attrs.frozen(kw_only=True)
class Craig:
    """weight/π times the integral of exp(-exponent·z / sin²θ) from θ = 0 to `angle`.

    With h = √(2·exponent·z), an angle of π/2 gives weight·Q(h), and π/4 gives weight·Q(h)².
    """

    weight: float
    exponent: float
    angle: float = math.pi / 2

    def at(self, z: Array) -> Array:
        h = np.sqrt(2 * self.exponent * z)
        tail = scipy.special.ndtr(-h)
        if self.angle == math.pi / 2:
            return np.asarray(self.weight * tail)
        if self.angle == math.pi / 4:
            return np.asarray(self.weight * (tail * tail))
        from_angle_to_right_angle = 2 * scipy.special.owens_t(h, 1 / math.tan(self.angle))
        return np.asarray(self.weight * (tail - from_angle_to_right_angle))

    def average(self, law: Law, gains: Array) -> Array:
        """weight/π times ∫ L(exponent·g·cosh²v) dv/cosh v, where L is the transform.

        That puts cosh v for 1/sin θ, which leaves an integrand that is smooth at any SNR.
        """
        at_last_node: list[Array] = []  # of each call, which saves a call for the bound below

        def integrand(v: Array) -> Array:
            cosh = np.cosh(v)
            s = np.outer(self.exponent * gains, cosh * cosh)
            transform, _ = law.transform(s.ravel())
            values = transform.reshape(s.shape) / cosh
            at_last_node.append(values[:, -1])
            return np.asarray(values)

        start = math.asinh(1 / math.tan(self.angle))
        offset = max(start, 0)
        near_edges = offset + _CRAIG_NEAR_EDGES
        if start < -_RIGHT_ANGLE_ROUNDING:
            near_edges = np.append(start, near_edges)
        total = integrate(integrand, near_edges, rtol=METRIC_RTOL)
        # Lobatto's rule has nodes at the ends, so the first call ended at the last edge. The
        # transform falls with v, so the value there bounds the rest. Diversity often makes it nil.
        most_left = 2 * at_last_node[0]
        if (most_left > _NEGLIGIBLE_CRAIG_REST * total).any():
            far_edges = offset + _CRAIG_FAR_EDGES
            total = total + integrate(integrand, far_edges, rtol=METRIC_RTOL, beside=total)
        return self.weight * total / math.pi


@attrs.frozen(kw_only=True)
class Differential:
    """`weight` times the chance that the phase between two symbols is off by more than `psi`.

    That is 1/π times the integral of exp(-z·sin²ψ / (1 + cos ψ·cos θ)) from θ = 0 to π - ψ.
    """

    weight: float
    psi: float

    @property
    def exponent(self) -> float:
        return 1 - math.cos(self.psi) if self.psi < math.pi / 2 else 1

    def at(self, z: Array) -> Array:
        """From a table, as a simulation asks for millions of values."""
        log_snr = np.log(np.maximum(z * self.exponent, TINY))
        inside = np.clip(log_snr, _DIFFERENTIAL_EDGES[0], _DIFFERENTIAL_EDGES[-1])
        return np.asarray(self.weight * np.exp(_differential_table(self)(inside)))

    def average(self, law: Law, gains: Array) -> Array:
        def transform(s: Array) -> Array:
            value, _ = law.transform(s)
            return value

        return self.weight * self.integral(transform, gains)

    def integral(self, kernel: Callable[[Array], Array], scales: Array) -> Array:
        """The chance, with kernel(s) in place of exp(-s), at each of these values of z."""

        def integrand(theta: Array) -> Array:
            # 1 + cos ψ·cos θ, with nothing subtracted.
            below = np.cos((self.psi + theta) / 2) ** 2 + np.cos((self.psi - theta) / 2) ** 2
            s = np.outer(scales, math.sin(self.psi) ** 2 / below)
            return kernel(s.ravel()).reshape(s.shape)

        edges = np.linspace(0, math.pi - self.psi, _ANGLE_PANELS + 1)
        return integrate(integrand, edges, rtol=METRIC_RTOL) / math.pi


@memoised
def _differential_table(term: Differential) -> Panels:
    """The logarithm of the chance, against ln(exponent·z)."""

    def log_chance(log_snr: Array) -> Array:
        z = np.exp(log_snr) / term.exponent
        return np.asarray(np.log(term.integral(lambda s: np.exp(-s), z)))

    def allowed_errors(nodes: Array, values: Array) -> Array:
        return np.full(nodes.shape[1:], _DIFFERENTIAL_TABLE_ERROR)

    return fit_panels(log_chance, _DIFFERENTIAL_EDGES, allowed_errors)


@attrs.frozen(kw_only=True)
class Orthogonal:
    """`weight` times the chance that one of `tones` - 1 tones of noise has the most energy.

    The usual sum alternates, and loses a digit for every three tones. This one is positive:

        Σ c(n)·z^n·exp(-z)/n!

    The signal's energy is n + 1 exponential phases of rate 1, where n is Poisson with mean z. The
    strongest noise has phases of rates 1 ... tones - 1, and c(n) is the chance that it ends later.
    """

    weight: float
    tones: int
    exponent: ClassVar[float] = 0.5

    def at(self, z: Array) -> Array:
        capped = np.minimum(z, _ONE_RIVAL_SNR)
        first, ratios = _orthogonal_series(self.tones)
        total = np.ones(z.shape)
        for ratio in reversed(ratios):  # Horner's rule
            total = 1 + total * capped * ratio
        by_series = first * total * np.exp(-capped)
        union_bound = (self.tones - 1) / 2 * np.exp(-z / 2)
        return np.asarray(self.weight * np.where(z < _ONE_RIVAL_SNR, by_series, union_bound))

    def average(self, law: Law, gains: Array) -> Array:
        def weighted(z: Array, density: Array) -> Array:
            return np.asarray(self.at(np.outer(gains, z)) * density)

        first, last = _FALL_BEGINS - math.log(gains.max()), _FALL_ENDS - math.log(gains.min())
        return law.integral(weighted, breaks=np.exp(np.arange(first, last, _FALL_PANEL)))


@memoised
def _orthogonal_series(tones: int) -> tuple[float, list[float]]:
    """c(0), and the ratio of each c(n)/n! to the one before.

    The noise gets its phases one by one. In a race of its new phase, of rate k, with one of the
    signal's, the signal's ends first with the chance 1/(k + 1). So with c_k(-1) = 1 and c_0 = 0,

        c_k(n) = (c_k(n - 1) + k·c_(k-1)(n)) / (k + 1).
    """
    chances = [0.0] * _ORTHOGONAL_TERMS
    for rate in range(1, tones):
        chance = 1.0
        for n in range(_ORTHOGONAL_TERMS):
            chance = (chance + rate * chances[n]) / (rate + 1)
            chances[n] = chance
    return chances[0], [chances[n] / chances[n - 1] / n for n in range(1, _ORTHOGONAL_TERMS)]


Term: TypeAlias = Exponential | Craig | Differential | Orthogonal


def error_rate_at(terms: tuple[Term, ...], z: Array) -> Array:
    """The error rate on a Gaussian channel with the SNR z."""
    return np.asarray(sum(term.at(z) for term in terms))
