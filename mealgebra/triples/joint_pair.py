"""Two variables with the joint density p exp(z₁Q₁) P exp(z₂Q₂) r."""

import math

import attrs
import numpy as np
import scipy

from mealgebra.arguments import Array, Precision
from mealgebra.errors import InvalidLawError
from mealgebra.laws.rows import CDF, PDF, SF, capped
from mealgebra.numerics.batches import in_batches
from mealgebra.numerics.caching import Caching, cached
from mealgebra.numerics.kronecker import kron_sum
from mealgebra.numerics.linear import eigenvalues, occupancy
from mealgebra.numerics.scaling_and_squaring import Flow
from mealgebra.triples.density_samples import search_grid
from mealgebra.triples.negative_density import DIP_TOLERANCE, ROUNDINGS_OF_A_TERM
from mealgebra.triples.observer import absorbing
from mealgebra.triples.polynomials import Matrices
from mealgebra.triples.resolvent import Resolvent
from mealgebra.triples.triple_checks import MASS_TOLERANCE, check_mass, check_stable

_PAIRS_AT_ONCE = 8192  # it bounds the memory
_MASS_ROUNDINGS_AN_ENTRY = 8  # the mass is a sum with a term for each entry of P
# The search for a negative density takes the square of a grid, so that grid is a coarse one.
_JOINT_POINTS_FOR_A_POLE = 1600
_MOST_JOINT_POINTS = 2000
_NOISE_OF_THE_PEAK = 1e-13  # a negative density that is a smaller share of the peak is rounding
_LARGEST_RATIO = 1e150  # any tail has vanished there, and its product with a rate stays finite


class _DensityFactor:
    """One variable's factor of the density, as the row vector x exp(zQ).

    Each method gives a row for each of its points.
    """

    def __init__(self, x: Array, Q: Array) -> None:
        self._x = x
        self._resolvent = Resolvent(Q, exit_rates=None)
        self.batch = self._resolvent.batch
        self._flow = Flow(x, Q)
        # A constant state that feeds x turns the row into its integral from 0 to z.
        fed = np.zeros((len(x) + 1, len(x) + 1))
        fed[0, 1:] = x
        fed[1:, 1:] = Q
        self._integral = Flow(np.append(1.0, np.zeros(len(x))), fed)

    def density(self, z: Array) -> Array:
        return self._flow.states(z)

    def cumulative(self, z: Array) -> Array:
        return self._integral.states(z)[:, 1:]

    def transform(self, s: Array) -> Array:
        return self._resolvent(self._x, s).T

    def moment(self, order: int) -> Array:
        """∫ z^order · x exp(zQ) dz = order!·x (-Q)^-(order + 1)."""
        row = self._x
        for _ in range(order + 1):
            row = self._resolvent.at_zero(row)
        return row * float(math.factorial(order))


@attrs.frozen(eq=False, slots=False)
class Bivariate(Caching):
    """Each quantity is a row for the first variable, times P, times one for the second."""

    p: Array
    Q1: Array
    P: Array
    Q2: Array
    r: Array

    @cached
    def _first(self) -> _DensityFactor:
        return _DensityFactor(self.p, self.Q1)

    @cached
    def _second(self) -> _DensityFactor:
        return _DensityFactor(self.r, self.Q2.T)

    def swapped(self) -> "Bivariate":
        return Bivariate(self.r, self.Q2.T, self.P.T, self.Q1.T, self.p)

    def checked(self, precision: Precision) -> "Bivariate":
        """This law with a mass of exactly one, if it is stable and nowhere negative on a grid."""
        poles1, poles2 = eigenvalues(self.Q1), eigenvalues(self.Q2)
        check_stable("Q1", poles1)
        check_stable("Q2", poles2)
        mass = self.moment(0, 0)
        roundings = _MASS_ROUNDINGS_AN_ENTRY * self.P.size
        check_mass(mass, precision.allowance(MASS_TOLERANCE, roundings=roundings))
        self._check_not_negative(_coarse_grid(poles1), _coarse_grid(poles2), precision)
        return attrs.evolve(self, P=self.P / mass)

    def _check_not_negative(self, z1: Array, z2: Array, precision: Precision) -> None:
        left, right = self._first.density(z1), self._second.density(z2)
        density = left @ self.P @ right.T
        terms = abs(left) @ abs(self.P) @ abs(right).T
        share = precision.allowance(DIP_TOLERANCE, roundings=ROUNDINGS_OF_A_TERM)
        rounding = share * terms + _NOISE_OF_THE_PEAK * density.max()
        if (density < -rounding).any():
            i, j = np.unravel_index(density.argmin(), density.shape)
            raise InvalidLawError(
                f"this is not a density: it is negative at ({z1[i]:.4g}, {z2[j]:.4g}), where it "
                f"is {density[i, j]:.3g}; check the signs of P12"
            )

    def pdf(self, z1: Array, z2: Array) -> Array:
        def at(x: Array, y: Array) -> Array:
            return self._paired(self._first.density(x), self._second.density(y))

        return in_batches(at, _PAIRS_AT_ONCE, z1, z2)

    def cdf(self, z1: Array, z2: Array) -> Array:
        def at(x: Array, y: Array) -> Array:
            return self._paired(self._first.cumulative(x), self._second.cumulative(y))

        return in_batches(at, _PAIRS_AT_ONCE, z1, z2)

    def transform(self, s1: Array, s2: Array) -> Array:
        def at(x: Array, y: Array) -> Array:
            return self._paired(self._first.transform(x), self._second.transform(y))

        return in_batches(at, min(self._first.batch, self._second.batch), s1, s2)

    def _paired(self, left: Array, right: Array) -> Array:
        """left[i]·P·right[i] for each i."""
        return np.asarray(((left @ self.P) * right).sum(axis=1))

    def moment(self, first: int, second: int) -> float:
        return float(self._first.moment(first) @ self.P @ self._second.moment(second))

    def marginals(self) -> tuple[Matrices, Matrices]:
        of_first = self.p, self.Q1, self.P @ self._second.moment(0)
        of_second = self._first.moment(0) @ self.P, self.Q2, self.r
        return of_first, of_second

    def ratio_curves(self, thresholds: Array) -> Array:
        """The rows PDF, CDF and SF of Z₂ / (1 + Z₁)."""
        curves = np.empty((3, len(thresholds)))
        for i, threshold in enumerate(thresholds):
            curves[[PDF, CDF, SF], i] = self._ratio_at(min(threshold, _LARGEST_RATIO))
        return capped(np.maximum(curves, 0))

    def _ratio_at(self, t: float) -> tuple[float, float, float]:
        """The pdf, the cdf and the survival function.

        Given Z₁ = y, the second chain is read at t·(1 + y). So its state is p·X·exp(tM), where
        X = ∫ exp(yQ₁) P exp(ytM) dy solves Sylvester's equation Q₁X + tXM = -P.

        M is Q₂ with an absorbing state, so that a small outage is read off and not subtracted.
        The Kronecker form keeps the zeros of the two matrices, which a Schur form would mix.
        """
        M = absorbing(self.Q2, self.r)
        factors = scipy.linalg.lu_factor(-kron_sum([self.Q1, t * M.T]))
        padded = np.column_stack([self.P, np.zeros(len(self.P))])
        X = scipy.linalg.lu_solve(factors, padded.ravel())
        stretched = X + scipy.linalg.lu_solve(factors, X)  # the same integral, times 1 + y

        def state_from(integral: Array) -> Array:
            (state,) = Flow(self.p @ integral.reshape(padded.shape), M).states(np.array([t]))
            return np.asarray(state)

        state = state_from(X)
        density = float(state_from(stretched)[:-1] @ self.r)
        return density, float(state[-1]), float(state[:-1] @ self._mass_to_come)

    @cached
    def _mass_to_come(self) -> Array:
        return occupancy(self.Q2, self.r)


def _coarse_grid(poles: Array) -> Array:
    return search_grid(poles, most=_JOINT_POINTS_FOR_A_POLE)[:_MOST_JOINT_POINTS]
