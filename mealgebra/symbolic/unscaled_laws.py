"""The exact law of an ME branch, up to its scale and its total mass.

A branch holds doubles, so its exact law has to be recognised. The first of these that fits is used:

1. An Erlang law, or a transform that the model has recorded.
2. A transform with simple coefficients, whose denominator has factors of degree 1 and 2.
3. A chain of phases without cycles, whose entries are read as plain fractions.
"""

import functools
import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
import sympy

from mealgebra.arguments import Array
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.numerics.linear import is_upper_triangular
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import COMPUTED_RTOL, plain_fraction
from mealgebra.symbolic.rate_ring import Expr, RateRing
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.polynomials import exact_polynomials, rounded
from mealgebra.triples.triple import Rational, Triple

# Recognising a law is not charged to the budget, so these bound that work.
MAX_BRANCH_ORDER = 64
_HIGHEST_ORDER_FACTORED = 12
# The coefficients of a transform are simple if their common denominator is no larger.
_LARGEST_SIMPLE_DENOMINATOR = 10**5


class RepeatedRate(NamedTuple):
    """The factor (s + rate)^multiplicity of a denominator."""

    rate: Expr
    multiplicity: int


@attrs.frozen
class LawByPoles:
    """The transform is a polynomial, from its highest power down, over the factors of `rates`."""

    rates: tuple[RepeatedRate, ...]
    numerator: tuple[Fraction, ...]

    @property
    def roots(self) -> set[Expr]:
        """The square root in each rate of the form a + b·√c."""
        return {_square_root_in(rate) for rate, _ in self.rates if not rate.is_Rational}

    def density(self, ring: RateRing) -> ExpPolynomial:
        """The denominator is a convolution of Erlang terms, and each factor s is a derivative."""
        stages = (
            ExpPolynomial.term(ring, power=multiplicity - 1, rate=ring.number(rate))
            for rate, multiplicity in self.rates
        )
        derivative = functools.reduce(ExpPolynomial.convolved, stages)
        constant, *higher = reversed(self.numerator)
        parts = [derivative.times(constant)]
        for coefficient in higher:
            derivative = derivative.derivative()
            parts.append(derivative.times(coefficient))
        return ExpPolynomial.sum(ring, parts)


def _square_root_in(rate: Expr) -> Expr:
    _, irrational = rate.as_coeff_Add()
    _, root = irrational.as_coeff_Mul()
    return root


@attrs.frozen
class LawByPhases:
    """A triple whose Q is upper triangular, so that its poles are on the diagonal."""

    p: tuple[Fraction, ...]
    Q: tuple[tuple[Fraction, ...], ...]
    r: tuple[Fraction, ...]

    @property
    def roots(self) -> set[Expr]:
        return set()

    def density(self, ring: RateRing) -> ExpPolynomial:
        """Σ p(i)·f(i), where from phase i on f(i) = exp(Q(i, i)·z) * (r(i)·δ + Σ Q(i, j)·f(j))."""
        delta = ExpPolynomial.delta(ring)
        onward: dict[int, ExpPolynomial] = {}
        for i in reversed(range(len(self.p))):
            row = self.Q[i]
            ways_on = [delta.times(self.r[i])]
            ways_on += [later.times(row[j]) for j, later in onward.items() if row[j]]
            stay = ExpPolynomial.term(ring, power=0, rate=ring.number(-row[i]))
            onward[i] = ExpPolynomial.sum(ring, ways_on).convolved(stay)
        return ExpPolynomial.sum(ring, (later.times(self.p[i]) for i, later in onward.items()))


UnscaledLaw: TypeAlias = LawByPoles | LawByPhases


def unscaled_law(leaf: Leaf, law: Rational) -> UnscaledLaw:
    """That of a branch with this law, by the steps above."""
    if isinstance(law, Erlang):
        return LawByPoles((RepeatedRate(sympy.S.One, law.order),), numerator=(Fraction(1),))
    if law.order > MAX_BRANCH_ORDER:
        raise LimitError(
            f"Use the metrics for numbers: {leaf.label} has order {law.order}, and a formula "
            f"takes branches up to order {MAX_BRANCH_ORDER}"
        )
    if leaf.transform:
        numerator, poles = leaf.transform
        rates = (RepeatedRate(sympy.Integer(-pole), poles.count(pole)) for pole in set(poles))
        return LawByPoles(tuple(rates), numerator)
    triple = law.triple()
    if law.order <= _HIGHEST_ORDER_FACTORED:
        # It may be simple as it is, with a mean of 1, or with a fastest phase of rate 1.
        for unit in (1, law.mean, 1 / abs(triple.Q.diagonal()).max()):
            if found := _by_simple_factors(triple.scaled(1 / unit)):
                return found
    if not is_upper_triangular(triple.Q):
        raise MEError(
            "Give the branch by from_factors, with factors of degree 1 and 2: the poles of "
            f"{leaf.label} are not simple fractions or square roots, so it has no closed form"
        )
    return LawByPhases(_plain(triple.p), tuple(map(_plain, triple.Q)), _plain(triple.r))


def _plain(entries: Array) -> tuple[Fraction, ...]:
    return tuple(map(plain_fraction, entries.tolist()))


def _by_simple_factors(triple: Triple) -> LawByPoles | None:
    """The law, if its transform has simple coefficients, and factors of degree 1 and 2."""
    above, below = map(rounded, exact_polynomials(triple.p, triple.Q, triple.r))
    # A coefficient of the numerator is only rounding if it is tiny beside that of the same power
    # in the denominator, once the two constant terms are made equal.
    beside = below[-len(above) :] * above[-1] / below[-1]
    above[abs(above) < COMPUTED_RTOL * abs(beside)] = 0
    numerator = [plain_fraction(number, rtol=COMPUTED_RTOL) for number in above.tolist()]
    denominator = [plain_fraction(number, rtol=COMPUTED_RTOL) for number in below.tolist()]
    common = math.lcm(*(number.denominator for number in numerator + denominator))
    if common > _LARGEST_SIMPLE_DENOMINATOR:
        return None
    _, factors = sympy.Poly(denominator, sympy.Dummy("s")).factor_list()
    if any(factor.degree() > 2 for factor, _ in factors):
        return None
    rates = tuple(
        RepeatedRate(sympy.expand(-pole), multiplicity)
        for factor, multiplicity in factors
        for pole in sympy.roots(factor)
    )
    return LawByPoles(rates, tuple(np.trim_zeros(numerator, trim="f")))
