"""Two variables with the joint density p exp(z₁Q₁) P exp(z₂Q₂) r."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError
from mealgebra.laws.law import capped
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.kronecker import kron_sum
from mealgebra.numerics.linear import eigenvalues, occupancy
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.conditioning import search_grid
from mealgebra.triples.observer import absorbing
from mealgebra.triples.polynomials import Matrices
from mealgebra.triples.resolvent import Resolvent
from mealgebra.triples.validity import MASS_TOLERANCE, check_mass, check_stable


class _Side:
    """One variable's factor of the density, as the row vector x exp(zQ)."""

    def __init__(self, x: Array, Q: Array) -> None:
        self._x = x
        self.resolvent = Resolvent(Q, None)
        self.density = Flow(x, Q).states
        # A constant state that feeds x turns the row into its integral from 0 to z.
        fed = np.block([[np.zeros((1, 1)), x[None]], [np.zeros((len(x), 1)), Q]])
        self._integral = Flow(np.eye(1, len(x) + 1)[0], fed)

    def cumulative(self, z: Array) -> Array:
        return self._integral.states(z)[:, 1:]

    def moment(self, order: int) -> Array:
        row = self._x
        for _ in range(order + 1):
            row = self.resolvent(row, np.zeros(1))[:, 0]
        return row * float(math.factorial(order))


@attrs.frozen(eq=False, slots=False)
class Bivariate(Caching):
    p: Array
    Q1: Array
    P: Array
    Q2: Array
    r: Array

    @cached
    def _sides(self) -> tuple[_Side, _Side]:
        return _Side(self.p, self.Q1), _Side(self.r, self.Q2.T)

    def swapped(self) -> "Bivariate":
        return Bivariate(self.r, self.Q2.T, self.P.T, self.Q1.T, self.p)

    def checked(self, precision: Precision) -> "Bivariate":
        """This law with a mass of exactly one, if it is stable and nowhere negative on a grid."""
        poles = eigenvalues(self.Q1), eigenvalues(self.Q2)
        check_stable("Q1", poles[0])
        check_stable("Q2", poles[1])
        check_mass(mass := self.moment(0, 0), precision.allowance(MASS_TOLERANCE, 8 * self.P.size))
        z1, z2 = (search_grid(side, most=1600)[:2000] for side in poles)
        left, right = self._sides[0].density(z1), self._sides[1].density(z2)
        density = left @ self.P @ right.T
        terms = abs(left) @ abs(self.P) @ abs(right).T
        rounding = precision.allowance(1e-9, 16) * terms + 1e-13 * density.max()
        if (density < -rounding).any():
            i, j = np.unravel_index(density.argmin(), density.shape)
            raise InvalidLawError(
                f"this is not a density: it is negative at ({z1[i]:.4g}, {z2[j]:.4g}), where it "
                f"is {density[i, j]:.3g}; check the signs of P12"
            )
        return attrs.evolve(self, P=self.P / mass)

    def pdf(self, z1: Array, z2: Array) -> Array:
        first, second = self._sides
        return in_batches(
            lambda x, y: self._pair(first.density(x), second.density(y)), 8192, z1, z2
        )

    def cdf(self, z1: Array, z2: Array) -> Array:
        first, second = self._sides
        return in_batches(
            lambda x, y: self._pair(first.cumulative(x), second.cumulative(y)), 8192, z1, z2
        )

    def transform(self, s1: Array, s2: Array) -> Array:
        first, second = self._sides
        return in_batches(
            lambda x, y: self._pair(first.resolvent(self.p, x).T, second.resolvent(self.r, y).T),
            min(first.resolvent.batch, second.resolvent.batch),
            s1,
            s2,
        )

    def moment(self, first: int, second: int) -> float:
        return float(self._sides[0].moment(first) @ self.P @ self._sides[1].moment(second))

    def marginals(self) -> tuple[Matrices, Matrices]:
        first, second = (side.moment(0) for side in self._sides)
        return (self.p, self.Q1, self.P @ second), (first @ self.P, self.Q2, self.r)

    def ratio_curves(self, thresholds: Array) -> Array:
        """The rows PDF, CDF and SF of Z₂ / (1 + Z₁)."""
        values = np.array([self._ratio_at(t) for t in thresholds]).reshape(-1, 3).T
        return capped(np.maximum(values, 0))

    def _ratio_at(self, t: float) -> Array:
        """X = ∫ exp(yQ₁) P exp(ytM) dy solves Sylvester's equation Q₁X + tXM = -P.

        M is Q₂ with an absorbing state, so that a small outage is read off and not subtracted.
        The Kronecker form keeps the zeros of the two matrices, which a Schur form would mix.
        """
        M, t = absorbing(self.Q2, self.r), min(t, 1e150)
        factors = scipy.linalg.lu_factor(-kron_sum([self.Q1, t * M.T]))
        X = scipy.linalg.lu_solve(factors, np.pad(self.P, ((0, 0), (0, 1))).ravel())
        weighted = X + scipy.linalg.lu_solve(factors, X)  # the same integral, times 1 + y
        plain, stretched = (
            Flow(self.p @ x.reshape(len(self.p), -1), M).states(np.array([t]))[0]
            for x in (X, weighted)
        )
        return np.array([stretched[:-1] @ self.r, plain[-1], plain[:-1] @ self._mass_to_come])

    @cached
    def _mass_to_come(self) -> Array:
        return occupancy(self.Q2, self.r)

    def _pair(self, left: Array, right: Array) -> Array:
        return np.asarray(((left @ self.P) * right).sum(1))
