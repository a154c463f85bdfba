"""Branches with exact laws, whose means may be symbols."""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import NamedTuple

import attrs
import sympy

from mealgebra.algebra.channel import Channel
from mealgebra.arguments import describe
from mealgebra.errors import MEError
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import drawn_order, leaves
from mealgebra.laws.branch import BranchLaw
from mealgebra.planning.effort import TooLarge
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import plain_fraction
from mealgebra.symbolic.rate_ring import Expr, Poly, RateRing
from mealgebra.symbolic.unscaled_laws import UnscaledLaw, unscaled_law
from mealgebra.triples.erlang import Erlang
from mealgebra.triples.series import Series
from mealgebra.triples.triple import Rational

# The ring slows down with each, and building it is not charged to the budget.
MAX_SYMBOLS = 24
MAX_SQUARE_ROOTS = 2
# Of a rate that comes from a mean in doubles: that was computed, and then read as a fraction.
_RATE_FROM_MEAN_RTOL = 2e-14


class SymbolicMean(NamedTuple):
    """factor·symbol. The symbol is any SymPy expression, or 1 for a mean that is a number."""

    factor: Fraction
    symbol: Expr


@attrs.frozen(slots=False)
class SymbolicLaw(Rational):
    """Stands in for a branch's law while an expression is planned."""

    unscaled: UnscaledLaw
    exact_mean: SymbolicMean
    phases: int
    mean_was_computed: bool  # in doubles, so it need not be a plain number even if the poles are

    @property
    def order(self) -> int:
        return self.phases

    @property
    def typical(self) -> float:
        return float(self.exact_mean.factor)

    @property
    def fingerprint(self) -> Hashable:
        return self

    def scaled(self, gain: float) -> BranchLaw:
        factor, symbol = self.exact_mean
        return attrs.evolve(self, exact_mean=SymbolicMean(factor * plain_fraction(gain), symbol))

    def density(self, ring: RateRing) -> ExpPolynomial:
        """speed·f(speed·z) / ∫f, where f is unscaled, and the speed is its mean over this one."""
        unscaled = self.unscaled.density(ring)
        mass = _integral(unscaled, moment=0)
        factor, symbol = self.exact_mean
        speed = _integral(unscaled, moment=1).quo_ground(mass.LC) * ring.number(1 / factor)
        if symbol != 1:
            speed *= ring.rate_of[symbol]
        elif self.mean_was_computed:
            nearly = float(ring.expression(speed))
            speed = ring.number(plain_fraction(nearly, rtol=_RATE_FROM_MEAN_RTOL))
        terms = (
            (term._replace(rate=term.rate * speed), (c * speed ** (term.power + 1)).over(mass))
            for term, c in unscaled
        )
        return ExpPolynomial(ring, terms)


def _integral(density: ExpPolynomial, *, moment: int) -> Poly:
    """∫ z^moment·density, which is a constant for a density without symbols."""
    ((_, value),) = density.transform(density.ring.zero, moment=moment)
    return value.numerator


def symbolic_leaves(root: Node, means: Mapping[Channel, object]) -> dict[Node, Node]:
    """For each branch that is ME, a branch with a `SymbolicLaw` to take its place."""
    given = {_leaf_of(key): _checked_mean(key, value) for key, value in means.items()}
    followed = _followed_branches(root, given)
    found: dict[Node, Node] = {}
    for leaf in leaves(root):
        law = leaf.law
        if not isinstance(law, Rational) or isinstance(law, Series) or not law.order:
            continue
        if leaf in followed:
            mean = given[followed[leaf]]
        else:
            mean = SymbolicMean(plain_fraction(law.mean), sympy.S.One)
        symbolic = SymbolicLaw(
            unscaled_law(leaf, law),
            mean,
            phases=law.order,
            mean_was_computed=leaf not in followed and not isinstance(law, Erlang),
        )
        found[leaf] = attrs.evolve(leaf, law=symbolic, name=leaf.label)
    if unused := set(given) - set(followed.values()):
        raise MEError(
            f"means has the branch {unused.pop().label}, which is not in the expression. Use the "
            "objects that it was built from; lower() and simplify() make new ones"
        )
    return found


def _followed_branches(root: Node, given: Mapping[Leaf, SymbolicMean]) -> dict[Leaf, Leaf]:
    """For the branches that take a given mean, whose that is.

    A copy follows the nearest of its sources, unless the user could tell the two apart in the
    expression. That needs both to be in it, and the copy not to be hidden, as it is in G ** N.
    """
    present, visible = set(leaves(root)), set(drawn_order(root))
    by_serial = {leaf.serial: leaf for leaf in given}
    followed = {}
    for leaf in present:
        if leaf in given:
            followed[leaf] = leaf
            continue
        sources = [by_serial[serial] for serial in reversed(leaf.sources) if serial in by_serial]
        for source in sources:
            told_apart = source in present and leaf in visible
            if source.law is leaf.law and not told_apart:
                followed[leaf] = source
                break
    return followed


def ring_for(root: Node) -> RateRing:
    """The ring that holds the symbols and the poles of these branches."""
    laws = [leaf.law for leaf in leaves(root) if isinstance(leaf.law, SymbolicLaw)]
    all_symbols = dict.fromkeys(law.exact_mean.symbol for law in laws)
    symbols = [symbol for symbol in all_symbols if symbol != 1]
    roots = sorted({root for law in laws for root in law.unscaled.roots}, key=str)
    if len(symbols) > MAX_SYMBOLS or len(roots) > MAX_SQUARE_ROOTS:
        raise TooLarge(f"it has more than {MAX_SYMBOLS} symbols or {MAX_SQUARE_ROOTS} square roots")
    return RateRing(symbols, roots)


def _leaf_of(key: object) -> Leaf:
    if not (isinstance(key, Channel) and isinstance(key._node, Leaf)):
        raise TypeError(f"each key of means must be a single branch, got {describe(key)}")
    return key._node


def _checked_mean(key: Channel, value: object) -> SymbolicMean:
    try:
        mean = sympy.sympify(value, strict=True)  # so text is never parsed
    except sympy.SympifyError:
        mean = None
    if not isinstance(mean, sympy.Expr):
        raise TypeError(
            f"the mean of {key} must be a number or a SymPy expression, such as "
            f"sympy.Symbol('S', positive=True); got {describe(value)}"
        )
    if mean.has(sympy.nan, sympy.oo, sympy.zoo) or mean.is_positive is False:
        raise MEError(f"the mean of {key} must be positive and finite, got {mean}")
    exact = {x: sympy.Rational(plain_fraction(float(x))) for x in mean.atoms(sympy.Float)}
    # With the number taken out, S and 2·S have one symbol, and so can share their poles.
    factor, symbol = sympy.factor(mean.xreplace(exact)).as_content_primitive()
    return SymbolicMean(Fraction(factor.p, factor.q), symbol)
