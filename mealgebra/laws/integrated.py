"""Laws too large for one triple, by checked quadrature over the curves of their parts."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.errors import AccuracyError, LimitError
from mealgebra.laws.law import CDF, DOUBLING_OFFSETS, PDF, SF, Curves, capped, checked_log
from mealgebra.numerics.batches import sweep
from mealgebra.numerics.caching import cached
from mealgebra.numerics.quadrature import integrate
from mealgebra.numerics.table import Table

_HALF_EDGES = np.array([2, 4, 7, 11, 16, 24, 40, 80.0])
_LOGIT_EDGES = np.concatenate([-_HALF_EDGES[::-1], [0], _HALF_EDGES])
_TRANSFORM_REACH = 256


class Convolution(Curves):
    """The sum of two independent variables. Every integrand is positive."""

    def __init__(self, first: Curves, second: Curves) -> None:
        self._first, self._second = first, second

    @property
    def typical(self) -> float:
        return self._first.typical + self._second.typical

    def curves(self, z: Array) -> Array:
        first, second = self._first.table, self._second.table
        whole, halves = (first(z), second(z)), (first(z / 2), second(z / 2))
        below = whole[0][CDF] * whole[1][CDF] == 0
        above = halves[0][SF] + halves[1][SF] == 0
        values = np.array([np.zeros(len(z)), above, ~above], float)
        needed = ~(below | above)
        if needed.any():
            values[:, needed] = sweep(self._integrals, z[needed], size=32)
            values[SF, needed] += whole[0][SF, needed]
        if not (abs(values[CDF] + values[SF] - 1) < 1e-9).all():
            raise AccuracyError(
                "the numerical convolution failed its check, as one term is too narrow beside "
                "the other; use lower(max_order=...) or rvs() instead"
            )
        return capped(values)

    def _integrals(self, z: Array) -> Array:
        def integrand(logit: Array) -> Array:
            # Both ends of (0, z) are spread out, and neither share is found by subtraction.
            share, rest = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
            x, y = np.outer(z, share), np.outer(z, rest)
            weight = self._first.table(x.ravel())[PDF].reshape(x.shape) * x * rest
            return np.asarray(weight * self._second.table(y.ravel()).reshape(3, *y.shape))

        return integrate(integrand, _LOGIT_EDGES)


class Integrated:
    """The transform and the moments of a variable that is known by its curves."""

    def __init__(self, law: Curves) -> None:
        self._law = law

    def transform(self, s: Array) -> tuple[Array, Array]:
        if (s.real < 0).any():
            raise LimitError(
                "this model is too large to lower, so its transform is an integral, which needs "
                f"the real part of s to be at least 0; got {s[s.real < 0][0]}"
            )
        value, deficit = sweep(self._transform, s) if np.iscomplexobj(s) else self._table(s)
        return value, deficit

    def log_transform(self, s: Array) -> Array:
        return checked_log(self.transform(s)[0])

    def moments(self, count: int) -> Array:
        powers = np.arange(count + 1)[:, None]
        return self._law.integral(lambda z, density: z**powers * density)

    @cached
    def mean(self) -> float:
        return float(self.moments(1)[1])

    @property
    def variance(self) -> float:
        return float(self._law.integral(lambda z, density: (z - self.mean) ** 2 * density))

    @cached
    def _table(self) -> Table:
        offsets = DOUBLING_OFFSETS[abs(DOUBLING_OFFSETS) <= _TRANSFORM_REACH]
        return Table(lambda s: sweep(self._transform, s), offsets - np.log(self._law.typical))

    def _transform(self, s: Array) -> Array:
        def integrand(x: Array) -> Array:
            z = np.exp(x)
            exponent = np.outer(-s, z)
            weight = z * self._law.table(z)[PDF]
            return np.asarray(weight * np.array([np.exp(exponent), -np.expm1(exponent)]))

        return integrate(integrand, self._law.landmarks)
