"""The normal and Rayleigh laws with exp(-t²) replaced by an ME density at t²."""

import math
from typing import overload

import attrs
import numpy as np
import scipy
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.matrix_exponential import lowered
from mealgebra.algebra.trust import check_tails, check_value
from mealgebra.algebra.variable import Variable, law_in, triple_in
from mealgebra.arguments import Array, Floats, Scalar, Seed, Values, number_array, result
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.laws.law import Law, Smooth
from mealgebra.laws.quantiles import quantile
from mealgebra.laws.rows import CDF, PDF, SF
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import cached
from mealgebra.numerics.quadrature import integrate
from mealgebra.triples.triple import Triple, normalised

# The density is zero long before this amplitude, and must not be multiplied by infinity.
_LARGEST_AMPLITUDE = 1e200

_GAPS_AT_ONCE = 512  # they share their panels, so this bounds the memory
_GAP_FLOOR = 1e-3  # of the tail beside a gap: where the density is lower, its error is absolute

# The integral for (-Q)^(-1/2) runs so far in ln s beyond the rates, where it has fallen by e^-40.
_BEYOND_RATES = 80
_ROOT_INTEGRAL_EDGES = 40  # of its first panels, which are then halved as needed


class _MatrixFamily:
    """A law made from the density f of a `Channel` or an `ME`."""

    def __init__(self, Z: Distribution) -> None:
        self._source, self._law = Z, law_in("Z", Z)

    def __reduce__(self) -> tuple[type, tuple[Distribution]]:
        return type(self), (self._source,)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self._source).splitlines()[0]})"

    def _half_moment(self, order: int) -> float:
        """E[Z^(order/2)]."""
        if order % 2 == 0:
            return self._source.moment(order // 2)

        def moment_of(Z: Variable) -> float:
            return float(law_in("Z", Z).integral(lambda z, density: z ** (order / 2) * density))

        return check_value([self._source], moment_of(self._source), moment_of)


class MatrixRayleigh(_MatrixFamily):
    """Type III: the amplitude √Z of a channel, with density 2t·f(t²) for t ≥ 0.

    >>> round(me.MatrixRayleigh(me.Rayleigh(1)).mean() ** 2 * 4, 9)
    3.141592654
    """

    @overload
    def pdf(self, t: Scalar) -> float: ...
    @overload
    def pdf(self, t: ArrayLike) -> Floats: ...
    def pdf(self, t: ArrayLike) -> Values:
        """The density."""
        points = number_array("t", t)
        return result(
            2 * np.clip(points, 0, _LARGEST_AMPLITUDE) * self._source.pdf(_square(points))
        )

    @overload
    def cdf(self, t: Scalar) -> float: ...
    @overload
    def cdf(self, t: ArrayLike) -> Floats: ...
    def cdf(self, t: ArrayLike) -> Values:
        """P(T ≤ t)."""
        return self._source.cdf(_square(np.maximum(number_array("t", t), 0)))

    @overload
    def sf(self, t: Scalar) -> float: ...
    @overload
    def sf(self, t: ArrayLike) -> Floats: ...
    def sf(self, t: ArrayLike) -> Values:
        """P(T > t)."""
        return self._source.sf(_square(np.maximum(number_array("t", t), 0)))

    def moment(self, order: int) -> float:
        """E[T^order]."""
        return self._half_moment(arguments.whole("order", order, least=0))

    def mean(self) -> float:
        """E[T]."""
        return self.moment(1)

    def var(self) -> float:
        """The variance."""
        return self.moment(2) - self.mean() ** 2

    @overload
    def rvs(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs(self, size: int | tuple[int, ...], random_state: Seed = None) -> Floats: ...
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random values."""
        return result(np.sqrt(self._source.rvs(size, random_state)))


class MatrixGaussian(_MatrixFamily):
    """Type I: the even density f(t²) / E[Z^(-1/2)] on the whole line.

    >>> round(me.MatrixGaussian(me.Rayleigh(2)).cdf(1), 9)
    0.841344746
    """

    @cached
    def _magnitude(self) -> "_Magnitude":
        return _Magnitude(self._law, self._half_moment(-1))

    @overload
    def pdf(self, t: Scalar) -> float: ...
    @overload
    def pdf(self, t: ArrayLike) -> Floats: ...
    def pdf(self, t: ArrayLike) -> Values:
        """The density."""
        return result(self._source.pdf(_square(number_array("t", t))) / self._magnitude.scale)

    @overload
    def cdf(self, t: Scalar) -> float: ...
    @overload
    def cdf(self, t: ArrayLike) -> Floats: ...
    def cdf(self, t: ArrayLike) -> Values:
        """P(T ≤ t)."""
        points = number_array("t", t)
        # Only a negative t gives a small result, which rests on the upper tail of Z.
        check_tails(self._source, _square(np.minimum(points, 0)), [SF])
        tail = self._magnitude.curve(SF, abs(points)) / 2
        return result(np.where(points > 0, 1 - tail, tail))

    @overload
    def sf(self, t: Scalar) -> float: ...
    @overload
    def sf(self, t: ArrayLike) -> Floats: ...
    def sf(self, t: ArrayLike) -> Values:
        """P(T > t)."""
        return self.cdf(-number_array("t", t))

    def moment(self, order: int) -> float:
        """E[T^order], which is zero for an odd order."""
        order = arguments.whole("order", order, least=0)
        return 0.0 if order % 2 == 1 else self._half_moment(order - 1) / self._magnitude.scale

    def mean(self) -> float:
        """E[T], which is zero."""
        return self.moment(1)

    def var(self) -> float:
        """The variance."""
        return self.moment(2)

    @overload
    def rvs(self, size: None = None, random_state: Seed = None) -> float: ...
    @overload
    def rvs(self, size: int | tuple[int, ...], random_state: Seed = None) -> Floats: ...
    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Values:
        """Random values."""
        shape, rng = arguments.sample_shape(size), arguments.generator(random_state)
        magnitude = quantile(self._magnitude, np.asarray(1 - rng.random(shape)), upper=True)
        return result(rng.choice([-1, 1], shape) * magnitude)


class MatrixGaussian2D(_MatrixFamily):
    """Type II: the circular density f(u² + v²)/π, the complex gain of a channel of power Z.

    >>> round(me.MatrixGaussian2D(me.Rayleigh(2)).marginal().var(), 9)
    1.0
    """

    @overload
    def pdf(self, u: Scalar, v: Scalar) -> float: ...
    @overload
    def pdf(self, u: ArrayLike, v: ArrayLike) -> Floats: ...
    def pdf(self, u: ArrayLike, v: ArrayLike) -> Values:
        """The joint density."""
        x, y = arguments.broadcast(u=number_array("u", u), v=number_array("v", v))
        return result(self._source.pdf(_square(np.hypot(x, y))) / math.pi)

    def moment(self, order_u: int, order_v: int) -> float:
        """E[U^order_u · V^order_v], which is zero if either order is odd."""
        n = arguments.whole("order_u", order_u, least=0)
        m = arguments.whole("order_v", order_v, least=0)
        if n % 2 == 1 or m % 2 == 1:
            return 0.0
        # The angle is uniform, and the mean of cos^n·sin^m is this beta function over π.
        beta = float(scipy.special.beta((n + 1) / 2, (m + 1) / 2))
        return self._half_moment(n + m) * beta / math.pi

    def marginal(self) -> MatrixGaussian:
        """The law of U, and of V: type I, with p replaced by p(-Q)^(-1/2)."""
        source = self._source
        root = _root_law(source)
        doubt = None
        if source._doubts:
            first, *_ = source._doubts
            doubt = Doubt(Leaf(law=_root_law(source._alternative)), first.way_out)
        record = source.approximation
        if record:  # the range that was checked is one of Z, and not of the marginal
            record = attrs.evolve(record, trusted=None)
        origin = Leaf(law=root, model="marginal", approximation=record, doubt=doubt)
        return MatrixGaussian(lowered((root.p, root.Q, root.r), root, origin))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Random points; the last axis holds u and v."""
        shape, rng = arguments.sample_shape(size), arguments.generator(random_state)
        radius = np.sqrt(self._source.rvs(shape, rng))
        angle = rng.uniform(0, math.tau, shape)
        return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


class _Magnitude(Smooth):
    """|T| for type I, with the density 2·f(t²)/scale, where the scale is E[Z^(-1/2)].

    Its tails are sums of integrals over the gaps between the points asked and the law's landmarks.
    """

    def __init__(self, law: Law, scale: float) -> None:
        self._law = law
        self.scale = scale

    @property
    def typical(self) -> float:
        return math.sqrt(self._law.typical)

    def curves(self, z: Array) -> Array:
        marks = np.exp(self._law.landmarks / 2)
        points = np.minimum(z, marks[-1])
        edges = np.unique(np.r_[0, points, marks])
        gaps = in_batches(self._masses_of_gaps, _GAPS_AT_ONCE, edges[:-1], np.diff(edges))
        below = np.append(0, np.cumsum(gaps))
        above = np.append(np.cumsum(gaps[::-1])[::-1], 0)
        places = np.searchsorted(edges, points)
        density = 2 * self._law.curve(PDF, _square(z)) / self.scale
        return np.array([density, np.minimum(below[places], 1), np.minimum(above[places], 1)])

    def _masses_of_gaps(self, starts: Array, widths: Array) -> Array:
        def density(share: Array) -> Array:
            t = starts[:, None] + widths[:, None] * share
            return self._law.curve(PDF, t * t)

        # Beside a zero of the density, the check is relative to the tail that the gap adds to.
        curves = self._law.curves(starts * starts)
        nearer_tail = np.minimum(curves[CDF], curves[SF])
        floor = _GAP_FLOOR * nearer_tail / np.maximum(starts * starts, self._law.typical)
        average = integrate(density, np.array([0.0, 1]), beside=floor)
        return np.asarray(average * widths * 2 / self.scale)


def _root_law(Z: Variable) -> Triple:
    """Z's triple with p(-Q)^(-1/2) for p, where (-Q)^(-1/2) is ∫ (s - Q)⁻¹ ds/(π√s).

    That is a positive mixture of resolvents, so a phase-type triple keeps its signs.
    """
    triple = triple_in("Z", Z, "The marginal")

    def integrand(log_s: Array) -> Array:
        return np.asarray(triple.resolvent(triple.p, np.exp(log_s)) * np.exp(log_s / 2))

    log_slowest, log_fastest = -triple.landmarks[-1], math.log(abs(triple.Q).max())
    edges = np.linspace(
        log_slowest - _BEYOND_RATES, log_fastest + _BEYOND_RATES, _ROOT_INTEGRAL_EDGES
    )
    return normalised(integrate(integrand, edges), triple.Q, triple.r)


def _square(t: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(t * t)
