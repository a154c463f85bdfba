"""A kind with the row `Undecided()` has its order measured or refused, and never guessed."""

import math
from fractions import Fraction

import attrs
import numpy as np
import pytest
from support import N, R
from unlisted_kinds import Floor, Odd, Unlisted, applied

import mealgebra as me
from mealgebra.asymptotics.bracket import Bracket, least_possible_cost, new_budget, order_of
from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS, Undecided
from mealgebra.asymptotics.leading_terms import leading_model
from mealgebra.asymptotics.rare_zeros import has_rare_zero
from mealgebra.asymptotics.skeleton import skeleton, times_gain, with_atoms
from mealgebra.asymptotics.translation import Translation
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.logic import Comparison
from mealgebra.graph.kinds.selection import Maximum
from mealgebra.graph.nodes import Bounds, Sign, rising_bounds, weakest_sign
from mealgebra.graph.walks import leaves
from mealgebra.piecewise.kind_formulas import COMPUTED_ONLY, KIND_FORMULAS
from mealgebra.planning.kind_plans import KIND_PLANS, not_me


@attrs.frozen(eq=False, repr=False)
class Rising(Unlisted):
    def bounds(self, parts):
        return rising_bounds(self, parts)

    def own_sign(self):
        return weakest_sign(self.operands)

    def may_hold_mass(self, with_mass):
        return self.operands[0] in with_mass


@attrs.frozen(eq=False, repr=False)
class Log1p(Rising):
    def evaluate(self, values):
        return np.log1p(values[0])


@attrs.frozen(eq=False, repr=False)
class Knee(Rising):
    """x² below 1, and x above."""

    def evaluate(self, values):
        return values[0] / (1 + 1 / values[0])


@attrs.frozen(eq=False, repr=False)
class Log(Rising):
    def evaluate(self, values):
        return np.log(values[0])

    def own_sign(self):
        return Sign.ANY


@attrs.frozen(eq=False, repr=False)
class Falling(Rising):
    def evaluate(self, values):
        return 1 / (1 + values[0])

    def bounds(self, parts):
        return Bounds(0, 1)


@pytest.fixture
def listed(monkeypatch):
    for kind in (Log1p, Knee, Log, Falling, Floor, Odd):
        monkeypatch.setitem(ASYMPTOTICS.rows, kind, Undecided())
        monkeypatch.setitem(KIND_PLANS.rows, kind, not_me("it bends"))
        monkeypatch.setitem(KIND_FORMULAS.rows, kind, COMPUTED_ONLY)


def skeleton_of(root):
    return skeleton(root, {leaf: leaf.law for leaf in leaves(root)})


def outage_of(channel):
    return skeleton_of(Comparison((times_gain(channel._node), Constant(value=1)), "<"))


X, Y = N(2), R(3)

# The outage is about factor / g^order. N(2) is below a small x with probability 2·x².
LINES = {
    "of the gain": (lambda g: applied(Log1p, g * X), 2, 2 * (math.e - 1) ** 2),
    "times the gain": (lambda g: g * applied(Log1p, X), 2, 2),
    "another power at zero": (lambda g: g * applied(Knee, X), 1, 2),
    "shared": (lambda g: g * (applied(Log1p, X) + X), 2, 1 / 2),
    "falling": (lambda g: g * applied(Falling, 1 / X), 2, 2),
    "signed": (lambda g: applied(Log, g * X) < 0, 2, 2),
}


@pytest.mark.parametrize(("model", "order", "factor"), LINES.values(), ids=LINES)
def test_its_line_is_measured(listed, model, order, factor):
    assert me.diversity_order(model) == order
    assert me.outage_asymptote(model, 1) == pytest.approx(factor, rel=1e-5)


def test_a_slope_that_turns_where_no_value_reaches_is_refused(listed):
    """It is 2 while X is above 1, which is down to an outage of 1e-60. Then it is 1."""
    with pytest.raises(me.AccuracyError, match="has not converged"):
        me.diversity_order(lambda g: g * applied(Knee, N(2, 1e30)))


@pytest.mark.parametrize("kind", [Log1p, Log, Falling, Floor])
def test_nothing_is_derived_through_it(listed, kind):
    assert order_of(outage_of(applied(kind, X))) == Bracket(0, math.inf)


def test_a_signed_kind_is_not_taken_for_a_positive_factor(listed):
    """g·(Y + ln X) is below 1 with a chance that does not fall."""
    assert order_of(outage_of(Y + applied(Log, X))).low == 0


def test_a_new_event_is_undecided(listed):
    event = skeleton_of(applied(Odd, X)._node)
    assert order_of(event) == Bracket(0, math.inf)
    assert leading_model(event, order=1) is None


def test_the_rest_of_a_model_may_still_decide(listed):
    event = outage_of(X & (applied(Log1p, Y) + 1))
    assert order_of(event) == Bracket(2, 2)
    assert leading_model(event, order=2) is None


def test_a_choice_is_bounded_by_its_other_operands(listed):
    """A maximum is small only if X is, whatever the sign of the logarithm."""
    chosen = times_gain(X._node), applied(Log, Y)._node
    event = skeleton_of(Comparison((Maximum(chosen, (1, 1)), Constant(value=1)), "<"))
    needed = Translation(new_budget(), sure=False).event(event)
    assert least_possible_cost(needed) == 2


def test_a_term_that_matters_leaves_no_leading_model():
    """g·X + 1/2 < 1 needs the half, and so is no power of the gain times a fixed channel."""
    total = Sum((times_gain(X._node), Constant(value=1)), (1, Fraction(1, 2)))
    event = skeleton_of(Comparison((total, Constant(value=1)), "<"))
    assert leading_model(event, order=2) is None


def test_one_with_a_law_of_its_own_is_an_atom_unless_it_is_signed(listed):
    def order_if_its_law_is(law, kind):
        node = applied(kind, X)._node
        event = Comparison((times_gain(node), Constant(value=1)), "<")
        return order_of(with_atoms(event, lambda part: law if part is node else X._law))

    assert order_if_its_law_is(Y._law, Knee) == Bracket(1, 1)
    assert order_if_its_law_is(Y._law, Log) == Bracket(0, math.inf)


def test_a_mass_at_zero_that_is_too_rare_to_be_measured_is_suspected(listed):
    assert has_rare_zero(outage_of(applied(Floor, N(20, 1e9))))
    assert not has_rare_zero(outage_of(applied(Log1p, X)))


def test_a_kind_without_a_row_is_refused_by_name():
    with pytest.raises(NotImplementedError, match="Floor has no row in the table of orders"):
        outage_of(applied(Floor, X))
