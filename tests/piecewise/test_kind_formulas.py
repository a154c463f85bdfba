"""Kinds of node that the library has never seen, with no more than the rows that they must have."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from scipy.integrate import quad
from support import close

import mealgebra as me
from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS, Undecided
from mealgebra.graph.kinds.selection import Ranked
from mealgebra.graph.nodes import ANYTHING, Bounds, Node, Sign, weakest_sign
from mealgebra.graph.walks import leaves, postorder
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.conditions import polynomials_in
from mealgebra.piecewise.kind_formulas import COMPUTED_ONLY, KIND_FORMULAS, KindFormula
from mealgebra.piecewise.operations import NotWritten
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.quotients import MultiplyingOut
from mealgebra.planning.kind_plans import KIND_PLANS, not_me
from mealgebra.planning.linear_events import LinearEvent
from mealgebra.planning.witnesses import refuse_witnessed

A, B = me.Rayleigh(1, name="A"), me.Rayleigh(1, name="B")


@attrs.frozen(eq=False, repr=False)
class Function(Node):
    def bounds(self, parts):
        return ANYTHING if self.subtracts else Bounds(0, math.inf)

    def own_sign(self):
        return weakest_sign(self.operands)

    def may_lack_value(self):
        return False

    def may_hold_mass(self, with_mass):
        return all(operand in with_mass for operand in self.operands)

    def degree(self, scaling):
        return scaling.fixed(self.operands)

    def phrase(self, parts, writer):
        return writer.call(type(self).__name__, writer.commas(parts))

    @classmethod
    def of(cls, *channels):
        return me.Channel(cls(tuple(channel._node for channel in channels)))


class Ln(Function):
    """It may be negative though its operand is not, and may have no value."""

    def evaluate(self, values):
        return np.log(np.where(values[0] > 0, values[0], np.nan))

    def own_sign(self):
        return Sign.ANY

    def may_lack_value(self):
        return not self.operands[0].positive


class Fade(Function):
    """It falls."""

    def evaluate(self, values):
        return np.exp(-values[0])


class Floor(Function):
    def evaluate(self, values):
        return np.floor(values[0])

    def own_sign(self):
        return min(self.operands[0].sign, Sign.NOT_NEGATIVE)

    def may_hold_mass(self, with_mass):
        return True


class Mean(Function):
    """It has a formula."""

    def evaluate(self, values):
        return (values[0] + values[1]) / 2


def half_the_total(node, parts, operations):
    return operations.scaled(operations.total(parts), Fraction(1, 2))


@pytest.fixture(autouse=True)
def _rows(monkeypatch):
    for kind in (Ln, Fade, Floor, Mean):
        formula = KindFormula(half_the_total) if kind is Mean else COMPUTED_ONLY
        monkeypatch.setitem(KIND_FORMULAS.rows, kind, formula)
        monkeypatch.setitem(KIND_PLANS.rows, kind, not_me("it is new"))
        monkeypatch.setitem(ASYMPTOTICS.rows, kind, Undecided())


def mean_over_a(function, low=0, high=60):
    return quad(lambda a: function(a) * math.exp(-a), low, high, epsabs=0, epsrel=1e-12)[0]


def cdf(x):
    return -math.expm1(-x)


def test_a_falling_kind_that_shares_its_branch():
    expected = mean_over_a(lambda a: cdf(0.3 * math.exp(a) / a) if a else 1)
    close((Fade.of(A) * A * B).cdf(0.3), expected, 1e-8)


def test_a_kind_that_is_negative_by_itself():
    close(me.probability(Ln.of(A) + B < 0), mean_over_a(lambda a: cdf(-math.log(a)), high=1), 1e-8)
    close((Ln.of(A) | 0).cdf([0, 1]), [cdf(1), cdf(math.e)], 1e-8)
    with pytest.raises(me.NotPositiveError, match=r"can be negative.*For example"):
        (Ln.of(A) * B).cdf(1)


def test_rounding_in_such_a_kind_is_no_witness():
    Z = Ln.of(A * B + 1) - Ln.of(A) - Ln.of(B + 1 / A) + A  # which is A
    Z.explain()


def test_a_narrow_dip_at_its_zero_is_found():
    width = 1e-4
    dip = me.power(Ln.of(A / 3), 2) < width**2
    close(me.probability(dip), cdf(3 * math.exp(width)) - cdf(3 * math.exp(-width)), 1e-7)


def test_where_it_has_no_value_it_may_be_guarded():
    Z = me.where(A > 2, Ln.of(A - 1), B)
    close(Z.cdf(1), cdf(2) * cdf(1) + cdf(1 + math.e) - cdf(2), 1e-8)


@pytest.mark.parametrize(
    "operand",
    [
        lambda: A - 1,
        lambda: A - B,
        lambda: me.where(A > 1, A, 0),
        lambda: (A - 3) * (A - 3) - 1e-10,  # too rare for a witness
        lambda: (A - 3) * (A - 3) + (B - 2) * (B - 2) - 1e-6,
    ],
)
def test_where_it_has_no_value_it_is_refused(operand):
    with pytest.raises(me.NotPositiveError, match="Guard it with where"):
        (Ln.of(operand()) | 0).cdf(1)


def test_a_mass_of_its_operand_is_passed_on():
    Z = Fade.of(A & 1) * (A & 2)
    top = 2 * math.exp(-1)
    close(Z.cdf(top) - Z.cdf(top * (1 - 1e-12)), math.exp(-2), 1e-8)


def test_a_kind_with_masses_of_its_own_is_refused():
    Z = (Floor.of(A) - A + 1) * B
    with pytest.raises(me.LimitError, match=r"simulate.*a Floor has no exact pieces"):
        Z.cdf(1)


def test_a_kind_without_a_formula_is_not_linear():
    event = (Fade.of(A) > B)._node
    assert LinearEvent.of(event, leaves(event)) is None


def test_only_a_positive_one_is_a_symbol_of_a_polynomial():
    def multiplied_out(channel):
        expander, order = MultiplyingOut(), postorder(channel._node)
        return expander.quotient_of(order, {x: expander.symbol(x) for x in leaves(order[-1])})

    assert len(multiplied_out((Fade.of(A) + 1) * (B + 1)).above) == 4
    for kind in (Ln, Floor):
        with pytest.raises(NotWritten):
            multiplied_out(kind.of(A) * B)


def test_one_formula_serves_cones_integrals_and_moments():
    event = Mean.of(A, B) > 2 * A
    assert "over the cones" in str(event.explain())
    close(me.probability(event), 1 / 4)
    assert (Mean.of(A, B) * A).moment(2) == pytest.approx((24 + 2 * 6 + 4) / 4, rel=1e-14)
    expected = mean_over_a(lambda a: cdf(2 / a - a), high=math.sqrt(2))
    close((Mean.of(A, B) * A).cdf(1), expected, 1e-9)


def test_a_formula_that_multiplies_a_choice_by_a_signed_value_is_not_linear(monkeypatch):
    formula = KindFormula(lambda node, parts, operations: operations.product(*parts))
    monkeypatch.setitem(KIND_FORMULAS.rows, Mean, formula)
    choice = B | 2 * B
    for factor, is_linear in [(A + 1, True), (A - A, True), (A - 1, False)]:
        for product in (Mean.of(factor, choice), Mean.of(choice, factor)):
            event = (product > 0)._node
            assert (LinearEvent.of(event, leaves(event)) is not None) == is_linear


def test_a_kind_without_a_row_fails_loudly(monkeypatch):
    monkeypatch.delitem(KIND_FORMULAS.rows, Fade)
    with pytest.raises(NotImplementedError, match="Fade has no row"):
        (Fade.of(A) * A).cdf(1)


def test_ranks_in_the_middle():
    atoms = [branch._node for branch in me.Rayleigh().copies(4)]
    middle = Ranked(tuple(atoms), counts=(1, 1, 1, 1), first=2, last=3)
    pieces = Pieces(atoms, [middle], [AtomRange(x, x) for x in (8.0, 1.0, 4.0, 2.0)])
    assert pieces.constants == [4 + 2]


def test_the_density_of_a_formula_in_which_a_signed_kind_passes_zero():
    Z = (Ln.of(A) + 2) | 0
    z = np.array([0.5, 2, 2 + 1e-6, 3])
    close(Z.pdf(z), np.exp(z - 2 - np.exp(z - 2)), 1e-6)


class LnToInfinity(Ln):
    def evaluate(self, values):
        return np.log(values[0])


class Thinning(Function):
    """Its operand or zero, as a coin decides."""

    draws = True

    def evaluate(self, values):
        raise NotImplementedError


def test_a_kind_may_be_infinite_at_a_mass(monkeypatch):
    monkeypatch.setitem(KIND_PLANS.rows, LnToInfinity, not_me("it is a logarithm"))
    monkeypatch.setitem(KIND_FORMULAS.rows, LnToInfinity, COMPUTED_ONLY)
    close((LnToInfinity.of((A - 1) | 0) | 0).cdf(0), -math.expm1(-2), 1e-8)


def test_no_witness_is_sought_through_a_kind_that_draws():
    with pytest.raises(me.NotPositiveError):
        refuse_witnessed((A * B - 1)._node, {})
    assert refuse_witnessed((Thinning.of(A) * B - 1)._node, {}) is None


def test_a_table_whose_typical_value_underflows_is_refused_by_name():
    C = me.Nakagami(2, 2)
    with pytest.raises(me.AccuracyError):
        me.diversity_order(lambda g: g * A * (1 + Fade.of(g * C)))


def test_a_computed_part_depends_only_on_the_atoms_that_vary_below_it():
    C = me.Rayleigh()
    root = (Fade.of(A * B) * C)._node
    atoms = [A._node, B._node, C._node]
    ranges = [AtomRange(0, math.inf), AtomRange(2, 2), AtomRange(0, math.inf)]
    pieces = Pieces(atoms, [node for node in postorder(root) if node not in atoms], ranges)
    (polynomial,) = polynomials_in(pieces.exceeds(1))
    assert pieces.symbols.hidden_in(polynomial) == {0}


def test_a_kind_that_draws_is_never_taken_for_a_function(monkeypatch):
    monkeypatch.setitem(KIND_FORMULAS.rows, Thinning, COMPUTED_ONLY)
    with pytest.raises(me.LimitError, match="no exact pieces"):
        Pieces([A._node], [Thinning.of(A)._node], [AtomRange(0, math.inf)])
