"""`BivariateME`, a pair of dependent SNRs."""

import math
from collections.abc import Callable
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from mealgebra import arguments
from mealgebra.algebra.channel import Channel
from mealgebra.arguments import Array, Floats, Precision, Scalar, Values, number_array, result
from mealgebra.errors import InvalidLawError, LimitError
from mealgebra.graph.kinds.leaf import JointLaw, Leaf, Marginal
from mealgebra.models.leaves import checked_name
from mealgebra.numerics.tolerances import HUGE
from mealgebra.triples.joint_pair import Bivariate
from mealgebra.triples.triple_checks import valid_triple
from mealgebra.triples.user_triples import real_entries, square_matrix, vector

_MAX_COUPLING_ENTRIES = 1024  # each value of an SINR factorises a matrix of about that order


class BivariateME:
    """Two dependent variables with the joint density p1 exp(z1·Q1) P12 exp(z2·Q2) r2.

    They are independent if P12 has rank one. Give the two `marginals` to a metric, one as the
    signal and one as `interference`, and it uses their joint law. `tol` is as for `from_triple`.

    >>> both_weak_or_both_strong = me.BivariateME(
    ...     [1, 1], [[-2, 0], [0, -0.5]], [[2, 0], [0, 0.125]], [[-2, 0], [0, -0.5]], [1, 1]
    ... )
    >>> round(both_weak_or_both_strong.correlation(), 4)
    0.2093
    >>> interferer, signal = both_weak_or_both_strong.marginals()
    >>> round(me.outage(signal, 1, interference=interferer), 4)
    0.8145
    """

    def __init__(
        self,
        p1: ArrayLike,
        Q1: ArrayLike,
        P12: ArrayLike,
        Q2: ArrayLike,
        r2: ArrayLike,
        *,
        names: tuple[str, str] = ("Z1", "Z2"),
        tol: float | None = None,
    ) -> None:
        first, second = square_matrix("Q1", Q1), square_matrix("Q2", Q2)
        coupling = np.atleast_2d(real_entries("P12", P12))
        if coupling.shape != (len(first), len(second)):
            raise InvalidLawError(
                f"P12 has shape {coupling.shape}, but Q1 and Q2 need {(len(first), len(second))}"
            )
        if coupling.size > _MAX_COUPLING_ENTRIES:
            raise LimitError(
                f"P12 has {coupling.size} entries, above the limit of {_MAX_COUPLING_ENTRIES}"
            )
        p = vector("p1", p1, "Q1", len(first))
        r = vector("r2", r2, "Q2", len(second))
        precision = Precision.of(tol, p1, Q1, P12, Q2, r2)
        self._joint = Bivariate(p, first, coupling, second, r).checked(precision)
        joint_law = JointLaw(self._joint)
        laws = [valid_triple(*marginal, precision) for marginal in self._joint.marginals()]
        one, other = (
            Channel(
                Leaf(
                    law=law,
                    name=checked_name(name),
                    model="ME",
                    marginal=Marginal(joint_law, number),
                )
            )
            for number, (law, name) in enumerate(zip(laws, names, strict=True))
        )
        self._marginals = one, other

    def __repr__(self) -> str:
        one, other = self._marginals
        return f"BivariateME of {one} and {other}, with orders {self._joint.P.shape}"

    def marginals(self) -> tuple[Channel, Channel]:
        """The two variables. They stay dependent, so one expression cannot hold both."""
        return self._marginals

    @overload
    def pdf(self, z1: Scalar, z2: Scalar) -> float: ...
    @overload
    def pdf(self, z1: ArrayLike, z2: ArrayLike) -> Floats: ...
    def pdf(self, z1: ArrayLike, z2: ArrayLike) -> Values:
        """The joint density."""
        return result(_on_quadrant(self._joint.pdf, z1, z2))

    @overload
    def cdf(self, z1: Scalar, z2: Scalar) -> float: ...
    @overload
    def cdf(self, z1: ArrayLike, z2: ArrayLike) -> Floats: ...
    def cdf(self, z1: ArrayLike, z2: ArrayLike) -> Values:
        """P(Z1 ≤ z1 and Z2 ≤ z2)."""
        return result(np.minimum(_on_quadrant(self._joint.cdf, z1, z2), 1))

    @overload
    def laplace(self, s1: Scalar, s2: Scalar) -> float: ...
    @overload
    def laplace(self, s1: complex, s2: complex) -> complex: ...  # type: ignore[overload-overlap]
    @overload
    def laplace(self, s1: ArrayLike, s2: ArrayLike) -> Array: ...
    def laplace(self, s1: ArrayLike, s2: ArrayLike) -> Values | complex | Array:
        """The joint transform E[exp(-s1·Z1 - s2·Z2)], for real or complex arguments."""
        first, second = arguments.broadcast(
            s1=number_array("s1", s1, allow_complex=True),
            s2=number_array("s2", s2, allow_complex=True),
        )
        values = self._joint.transform(first.ravel(), second.ravel()).reshape(first.shape)
        return values if values.ndim else values.item()

    def moment(self, order1: int, order2: int) -> float:
        """E[Z1^order1 · Z2^order2]."""
        return self._joint.moment(
            arguments.whole("order1", order1, least=0), arguments.whole("order2", order2, least=0)
        )

    def correlation(self) -> float:
        """Pearson's correlation coefficient of the two."""
        one, other = self._marginals
        return (self.moment(1, 1) - one.mean() * other.mean()) / math.sqrt(one.var() * other.var())


def _on_quadrant(function: Callable[[Array, Array], Array], z1: ArrayLike, z2: ArrayLike) -> Array:
    """The function where both are at least 0, also at infinity; 0 elsewhere, and NaN for a NaN."""
    x, y = arguments.broadcast(z1=number_array("z1", z1), z2=number_array("z2", z2))
    inside = (x >= 0) & (y >= 0)
    values = np.where(np.isnan(x) | np.isnan(y), np.nan, 0.0)
    found = function(np.minimum(x[inside], HUGE), np.minimum(y[inside], HUGE))
    values[inside] = np.maximum(found, 0)
    return values
