"""Branches with exact laws, whose means may be symbols."""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction

import attrs
import numpy as np
import sympy

from mealgebra.algebra.channel import Channel
from mealgebra.arguments import describe
from mealgebra.errors import LimitError, MEError
from mealgebra.graph.kinds.addition import SumOfCopies
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import leaves, postorder
from mealgebra.laws.branch import BranchLaw
from mealgebra.numerics.linear import is_upper_triangular
from mealgebra.symbolic.coefficients import Expr, Field, rational
from mealgebra.symbolic.terms import MASS, Terms
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.polynomials import exact_polynomials, rounded
from mealgebra.triples.series import Series
from mealgebra.triples.triple import Rational, Triple

MAX_BRANCH_ORDER = 64
_S = sympy.Dummy("s")


@attrs.frozen
class Shape:
    """A law up to its scale: the numerator of its transform, and minus its poles.

    Without a numerator it is the chain `phases`, as (p, Q, r).
    """

    rates: tuple[tuple[Expr, int], ...] = ()
    numerator: tuple[Fraction, ...] = ()
    phases: tuple[tuple[Fraction, ...], ...] = ()

    @property
    def roots(self) -> set[Expr]:
        """The square roots in its poles."""
        return {
            (x - x.as_coeff_Add()[0]).as_coeff_Mul()[1] for x, _ in self.rates if not x.is_Rational
        }

    def density(self, field: Field) -> Terms:
        """Its mass is not yet one."""
        mass = Terms.one(field, MASS)
        if self.phases:
            p, *rows, r = self.phases
            onward: dict[int, Terms] = {}
            for i, row in reversed(list(enumerate(rows))):
                ways = [mass.times(r[i]), *(x.times(row[j]) for j, x in onward.items() if row[j])]
                stay = Terms.one(field, 0, field.number(-row[i]))
                onward[i] = Terms.sum(field, ways).convolved(stay)
            return Terms.sum(field, (x.times(p[i]) for i, x in onward.items()))
        stages = (Terms.one(field, n - 1, field.number(rate)) for rate, n in self.rates)
        current, parts = functools.reduce(Terms.convolved, stages), []
        for coefficient in reversed(self.numerator):  # a factor s is a derivative
            parts.append(current.times(coefficient))
            current = current.derivative() if len(parts) < len(self.numerator) else current
        return Terms.sum(field, parts)


@attrs.frozen(slots=False)
class Exact(Rational):
    """Stands in for a branch while an expression is planned. Its mean is `factor`·`symbol`."""

    shape: Shape
    factor: Fraction
    symbol: Expr
    size: int
    rounded: bool  # the factor was read from a double

    @property
    def order(self) -> int:
        return self.size

    @property
    def typical(self) -> float:
        return float(self.factor)

    @property
    def fingerprint(self) -> Hashable:
        return self

    def scaled(self, gain: float) -> BranchLaw:
        return attrs.evolve(self, factor=self.factor * rational(gain))

    def density(self, field: Field) -> Terms:
        raw, zero = self.shape.density(field), field.ring.zero
        (_, mass), (_, moment) = (next(iter(raw.transform(zero, k))) for k in (0, 1))
        speed = moment.above.quo_ground(mass.above.LC) * field.number(1 / self.factor)
        if self.symbol != 1:
            speed *= field.rates[field.means.index(self.symbol)]
        elif self.rounded:  # a law with an awkward mean may still have simple poles
            speed = field.number(rational(float(field.plain(speed)), 2e-14))
        terms = (
            (key._replace(rate=key.rate * speed), (x * speed ** (key.power + 1)).over(mass.above))
            for key, x in raw
        )
        return Terms(field, terms)


def exact_leaves(root: Node, means: Mapping[Channel, object]) -> dict[Node, Node]:
    """A stand-in for each branch that is ME."""
    given = {_leaf_of(key): _checked_mean(key, value) for key, value in means.items()}
    listed, unused = leaves(root), set(given)
    hidden = {x for node in postorder(root) if isinstance(node, SumOfCopies) for x in leaves(node)}
    by_serial, present = {leaf.serial: leaf for leaf in given}, set(listed)
    found: dict[Node, Node] = {}
    for leaf in listed:
        # A copy follows its source, unless the user could tell the two apart in the expression.
        sources = (by_serial[x] for x in reversed(leaf.sources) if x in by_serial)
        followed = (
            x for x in sources if x.law is leaf.law and (leaf in hidden or x not in present)
        )
        key = leaf if leaf in given else next(followed, None)
        unused.discard(key)
        if leaf.law.order and isinstance(leaf.law, Rational) and not isinstance(leaf.law, Series):
            factor, symbol = given[key] if key else (rational(leaf.law.mean), sympy.S.One)
            inexact = not key and not isinstance(leaf.law, Erlang)
            law = Exact(_shape(leaf, leaf.law), factor, symbol, leaf.law.order, inexact)
            found[leaf] = attrs.evolve(leaf, law=law, name=leaf.label)
    if unused:
        raise MEError(
            f"means has the branch {unused.pop().label}, which is not in the expression. Use the "
            "objects that it was built from; lower() and simplify() make new ones"
        )
    return found


def _leaf_of(key: object) -> Leaf:
    if not (isinstance(key, Channel) and isinstance(key._node, Leaf)):
        raise TypeError(f"each key of means must be a single branch, got {describe(key)}")
    return key._node


def _checked_mean(key: Channel, value: object) -> tuple[Fraction, Expr]:
    try:
        mean = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        mean = None
    if not isinstance(mean, sympy.Expr):
        raise TypeError(
            f"the mean of {key} must be a number or a SymPy expression, such as "
            f"sympy.Symbol('S', positive=True); got {describe(value)}"
        )
    if mean.has(sympy.nan, sympy.oo, sympy.zoo) or mean.is_positive is False:
        raise MEError(f"the mean of {key} must be positive and finite, got {mean}")
    exact = {x: sympy.Rational(rational(float(x))) for x in mean.atoms(sympy.Float)}
    factor, symbol = sympy.factor(mean.xreplace(exact)).as_content_primitive()
    return Fraction(factor.p, factor.q), symbol


def _shape(leaf: Leaf, law: Rational) -> Shape:
    if isinstance(law, Erlang):
        return Shape(((sympy.S.One, law.order),), (Fraction(1),))
    if law.order > MAX_BRANCH_ORDER:
        raise LimitError(
            f"Use the metrics for numbers: {leaf.label} has order {law.order}, and a formula "
            f"takes branches up to order {MAX_BRANCH_ORDER}"
        )
    if leaf.transform:
        numerator, poles = leaf.transform
        return Shape(tuple((sympy.Integer(-x), poles.count(x)) for x in set(poles)), numerator)
    triple = law.triple()
    scales = [1, law.mean, 1 / abs(triple.Q.diagonal()).max()] if law.order <= 12 else []
    if shape := next(filter(None, (_by_factors(triple.scaled(1 / x)) for x in scales)), None):
        return shape
    if not is_upper_triangular(triple.Q):
        raise MEError(
            "Give the branch by from_factors, with factors of degree 1 and 2: the poles of "
            f"{leaf.label} are not simple fractions or square roots, so it has no closed form"
        )
    rows = [triple.p, *triple.Q, triple.r]
    return Shape(phases=tuple(tuple(map(rational, row.tolist())) for row in rows))


def _by_factors(triple: Triple) -> Shape | None:
    """The shape, if the transform has simple coefficients, and factors of degree 1 and 2."""
    above, below = map(rounded, exact_polynomials(triple.p, triple.Q, triple.r))
    above[abs(above) < 1e-13 * abs(below[-len(above) :] * above[-1] / below[-1])] = 0
    numerator, denominator = ([rational(x, 1e-13) for x in own.tolist()] for own in (above, below))
    if math.lcm(*(x.denominator for x in [*numerator, *denominator])) > 10**5:
        return None
    factors: Sequence[tuple[Expr, int]] = sympy.Poly(denominator, _S).factor_list()[1]
    if any(factor.degree() > 2 for factor, _ in factors):
        return None
    rates = tuple((sympy.expand(-x), n) for factor, n in factors for x in sympy.roots(factor))
    return Shape(rates, tuple(np.trim_zeros(numerator, "f")))
