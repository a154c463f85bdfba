"""The arithmetic under the closed forms, against SymPy's own; and the kinds that have none."""

from fractions import Fraction

import pytest
import sympy
from support import named
from unlisted_kinds import Floor, Odd, applied

import mealgebra as me
from mealgebra.piecewise.kind_formulas import COMPUTED_ONLY, KIND_FORMULAS
from mealgebra.planning.kind_plans import KIND_PLANS, KindPlan, Route, always, not_me
from mealgebra.symbolic.coefficients import Coefficient
from mealgebra.symbolic.exp_polynomials import ExpPolynomial
from mealgebra.symbolic.plain_fractions import plain_fraction
from mealgebra.symbolic.printing import factored, written
from mealgebra.symbolic.rate_ring import RateRing

S, T = sympy.symbols("S T", positive=True)
z = sympy.Symbol("z")


@pytest.fixture
def ring():
    return RateRing([S, T], roots=[])


@pytest.mark.parametrize(
    ("value", "meant"),
    [(0.1 * 3, "3/10"), (1 / 3, "1/3"), (2e-30, "2e-30"), (Fraction(0.7), "7/10"), (0, "0")],
)
def test_a_double_is_read_as_what_was_meant(value, meant):
    assert plain_fraction(value) == Fraction(meant)


def test_a_quotient_is_exact_or_absent(ring):
    a, b = ring.rate_of[S], ring.rate_of[T]
    form, other = a + b / 3 - 2, a**2 * b + ring.s / 7
    assert ring.quotient(form * other, form) == other
    assert ring.quotient(form * other + 1, form) is None


def test_a_sum_of_coefficients_cancels_what_it_can(ring):
    a, b = ring.rate_of[S], ring.rate_of[T]
    one = Coefficient.of(ring, 1)
    total = one.over(a).over(b - a) + one.over(b).over(a - b)
    assert set(total.denominator) == {a, b}
    assert factored(total) == S * T


@pytest.mark.parametrize(("m", "n", "other"), [(0, 0, T), (2, 1, T), (1, 2, S)])
def test_a_convolution_is_its_integral(ring, m, n, other):
    first = ExpPolynomial.term(ring, power=m, rate=ring.rate_of[S])
    second = ExpPolynomial.term(ring, power=n, rate=ring.rate_of[other])
    t, values = sympy.Symbol("t"), {S: 2, T: 5, z: 3}
    integrand = t**m * sympy.exp(-t / S) * (z - t) ** n * sympy.exp((t - z) / other)
    expected = sympy.integrate(sympy.expand(integrand.subs(values)), (t, 0, 3))
    assert sympy.expand(written(first.convolved(second)).subs(values) - expected) == 0


@pytest.mark.parametrize(
    "plan",
    [
        not_me("it jumps"),
        not_me("it jumps", Route.CURVES),
        KindPlan(always(1), always(Route.CURVES)),
    ],
    ids=["integrated", "with a law", "said to be ME"],
)
def test_a_kind_without_a_row_is_refused_by_name(monkeypatch, plan):
    for kind in (Floor, Odd):
        monkeypatch.setitem(KIND_PLANS.rows, kind, plan)
        monkeypatch.setitem(KIND_FORMULAS.rows, kind, COMPUTED_ONLY)
    A, B = named("AB")
    floor, odd = applied(Floor, A), applied(Odd, A)
    for quantity in ("cdf", "laplace", "mean"):
        with pytest.raises(me.NotMatrixExponentialError, match=r"floor\(A\)"):
            me.closed_form(floor + B, quantity)
    for event in (floor > 1, floor > B, odd, ~odd & (B > 1), odd & (A > B)):
        with pytest.raises(me.NotMatrixExponentialError, match=r"(floor|odd)\(A\)"):
            me.closed_form(event)
