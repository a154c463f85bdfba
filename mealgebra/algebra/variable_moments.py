"""The moments of a variable, and its skew and kurtosis."""

import math

import numpy as np
import scipy

from mealgebra.algebra import trust
from mealgebra.algebra.variable import Variable
from mealgebra.arguments import Array
from mealgebra.errors import LimitError, MEError
from mealgebra.evaluation.monomial_sums import MonomialSum
from mealgebra.laws.law import Law
from mealgebra.planning.kind_plans import Route

MAX_MOMENT = 1000  # a law computes all moments up to the order, so this bounds the work
_CONSTANT_SPREAD = 1e-15  # a deviation that is so small a share of the mean is only its rounding
_MOST_BINOMIAL_CANCELLATION = 100  # terms so many times their sum cost it two digits


def law_for_moments(Z: Variable) -> Law:
    """The law; or, in place of an integral over a sum of monomials, its exact moments."""
    if Z._node.homogeneous:
        return Z._law
    if {Route.INTEGRAL, Route.REFUSED}.isdisjoint(Z._routes.chosen.values()):
        return Z._law
    exact = MonomialSum.of(Z._node, lambda node: Variable(node)._law, lambda: Z._law)
    return exact or Z._law


def raw_moment(Z: Variable, order: int) -> float:
    """E[Z^order]."""

    @np.errstate(all="ignore")
    def moment_of(law: Law) -> float:
        return float(law.moments(order)[order]) if order <= MAX_MOMENT else math.inf

    law = law_for_moments(Z)
    if not law.has_moment(order):
        return math.inf
    value = moment_of(law)
    if not math.isfinite(value):
        raise LimitError(
            f"Take a lower moment, or scale the channel down: that of order {order} overflows, "
            f"or is past the limit of {MAX_MOMENT}"
        )
    return trust.check_value([Z], value, lambda other: moment_of(law_for_moments(other)))


def standard_moment(Z: Variable, order: int) -> float:
    """E[((Z - mean)/std)^order]: by the binomial theorem, or by integrals if its terms cancel."""
    law = law_for_moments(Z)
    if not law.has_moment(order):
        return math.inf if law.has_moment(2) else math.nan
    if math.sqrt(law.variance) <= _CONSTANT_SPREAD * law.mean:
        raise MEError(
            f"Ask for stats('mv') only: Z is the constant {law.mean:g}, to within rounding, so it "
            "has no skew or kurtosis"
        )
    terms_of = _binomial_terms
    terms = terms_of(law, order)
    if not abs(terms).sum() <= _MOST_BINOMIAL_CANCELLATION * max(abs(terms.sum()), 1):
        terms_of = _integrals_beside_the_mean
        terms = terms_of(law, order)
    # The sizes of the terms are compared, as a skew near zero has no relative accuracy.
    size = abs(terms).sum()
    trust.check_value([Z], size, lambda other: abs(terms_of(law_for_moments(other), order)).sum())
    return float(terms.sum())


@np.errstate(all="ignore")
def _binomial_terms(law: Law, order: int) -> Array:
    """C(order, k)·E[Y^k]·(-E[Y])^(order - k) for each k, where Y = Z/std."""
    k = np.arange(order + 1)
    moments = law.moments(order) / math.sqrt(law.variance) ** k
    return np.asarray(scipy.special.binom(order, k) * moments * (-moments[1]) ** (order - k))


def _integrals_beside_the_mean(law: Law, order: int) -> Array:
    """The parts from below the mean and from above it. Each integrand keeps one sign."""
    mean, spread = law.mean, math.sqrt(law.variance)

    def weighted(z: Array, density: Array) -> Array:
        return np.asarray(((z - mean) / spread) ** order * density)

    return np.array([law.integral(weighted, 0, mean), law.integral(weighted, mean, math.inf)])
