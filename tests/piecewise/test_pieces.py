"""Exact pieces and their cells, against the formula as it is written."""

from fractions import Fraction

import numpy as np
import pytest
from support import close, named

import mealgebra as me
from mealgebra.graph.walks import postorder
from mealgebra.piecewise.atom_ranges import AtomRange
from mealgebra.piecewise.conditions import assuming, has_plus_sign, is_threshold, negated, truth
from mealgebra.piecewise.multivariate import Polynomial
from mealgebra.piecewise.patterns import FAILS, HOLDS
from mealgebra.piecewise.pieces import Pieces
from mealgebra.piecewise.projection import Projection
from mealgebra.piecewise.regions import Region
from mealgebra.piecewise.symbols import RoundedPolynomial, Symbols, SymbolValues
from mealgebra.piecewise.trees import Envelope, ratios_in
from mealgebra.piecewise.zeros import PLAIN_GRID, Zeros

A, B = named("AB")
X, Y = Polynomial.symbol(0), Polynomial.symbol(1)
ONE = Polynomial.constant(1)
LINE = AtomRange(0, np.inf)


def pieces_of(channel, stretches=(LINE, LINE)):
    atoms = [A._node, B._node]
    return Pieces(atoms, [x for x in postorder(channel._node) if x not in atoms], stretches)


class Channels:
    sqrt, power, where, relay = map(staticmethod, (me.sqrt, me.power, me.where, me.amplify_forward))
    most, least = staticmethod(lambda a, b: a | b), staticmethod(lambda a, b: a & b)
    best_two = staticmethod(lambda *parts: me.sum_of_strongest(parts, 2))
    second = staticmethod(lambda *parts: me.kth_strongest(parts, 2))


class Numbers:
    sqrt, power, where, most, least = np.sqrt, np.power, np.where, np.maximum, np.minimum
    relay = staticmethod(lambda a, b: a * b / (a + b + 1))
    best_two = staticmethod(lambda *parts: np.sort(parts, 0)[-2:].sum(0))
    second = staticmethod(lambda *parts: np.sort(parts, 0)[-2])


FORMULAS = {
    "a negative factor turns a maximum": lambda f, a, b: (a - 1) * f.most(b, 2 * a) + 1,
    "two signed choices": lambda f, a, b: f.most(a - 1, b - 2) * f.least(b - 1, a - 2),
    "the inverse of a signed choice": lambda f, a, b: 1 / f.most(a - 1, b - 1),
    "the inverse of a positive one": lambda f, a, b: 1 / f.least(a, b + 0.5),
    "the square of a signed choice": lambda f, a, b: f.power(f.most(a - 2, b - 3), 2),
    "the root of a clipped difference": lambda f, a, b: f.sqrt(f.most(a - b, 0)) + b,
    "the root of a square": lambda f, a, b: f.sqrt((a - b) * (a - b)),
    "the root of two negative factors": lambda f, a, b: f.sqrt(f.most((a - 1) * (b - 1), 0)),
    "the root of a negated factor": lambda f, a, b: f.power(f.most(2 - a * b, 0), 1.5),
    "roots that multiply out": lambda f, a, b: f.power(f.sqrt(a + b) + f.sqrt(3 * b), 2) - a,
    "a relay of a choice": lambda f, a, b: f.relay(f.most(a, 2 * b), f.least(b, 3) + a),
    "a relay of a signed choice": lambda f, a, b: f.relay(f.most(a - 3, b - 3), 0.5 * b),
    "a shared choice": lambda f, a, b: (m := f.most(a, b)) * a - m + b / m,
    "a test used twice": lambda f, a, b: f.where(e := a > b, a, 2) * f.where(e, b, a + 1),
    "ranks": lambda f, a, b: f.best_two(a, b, a * b) - f.second(a, 2 * b, a / b),
    "too many pieces": lambda f, a, b: sum(f.least(k * a, b + k) for k in range(1, 11)) / 30,
    "too many signed ones": lambda f, a, b: sum(f.least(k * a - b, 1 / k) for k in range(1, 11)),
}


@pytest.mark.parametrize("stretch", [LINE, AtomRange(0.5, 3, scale=2, shift=0.25)])
@pytest.mark.parametrize("name", FORMULAS)
def test_pieces_agree_with_the_formula(name, stretch):
    pieces = pieces_of(FORMULAS[name](Channels, A, B), [stretch, LINE])
    t, y, level = np.exp(np.random.default_rng(0).normal(0, 1, (3, 2000)))
    point = SymbolValues(pieces.symbols, {0: t, 1: y, 2: level})
    values = FORMULAS[name](Numbers, stretch.value(t), y)
    for unit in (1, -1):
        found = truth(
            pieces.exceeds(0, unit), lambda own: np.sign(point.value(RoundedPolynomial(own)).value)
        )
        assert (found == (values > unit * level)).all()


@pytest.mark.parametrize(
    ("channel", "constants"),
    [
        ((A | B) - B, [0]),
        ((A * A - B * B) / (A + B) / (A - B), [1]),
        ((A * A + 3 * A * B + 2 * B * B) / ((A + B) * (2 * A + 4 * B)), [Fraction(1, 2)]),
        ((A * A + 3 * A * B + 3 * B * B) / ((A + B) * (2 * A + 4 * B)), []),
        (me.sqrt(A + B) * me.sqrt(4 * A + 4 * B) / (A + B), [2]),
        (me.power(me.sqrt(A + 1) + me.sqrt(B), 2) - A - B - 2 * me.sqrt(B) * me.sqrt(A + 1), [1]),
        (me.where(A > B, 3, A & 2), [2, 3]),
    ],
)
def test_constant_pieces_are_recognised(channel, constants):
    assert pieces_of(channel).constants == constants


def test_signs_that_cancel_are_gone():
    assert not pieces_of(A * (1 + B - B / (1 + A))).has_signs
    assert pieces_of(A * (1 + B - 2 * B / (1 + A))).has_signs


@pytest.mark.parametrize(
    ("channel", "answers"),
    [
        (A * A + B * B - A * B, FAILS),
        (A * A + B * B - 2 * A * B, FAILS),
        (A * A + B * B - 2.000001 * A * B, FAILS | HOLDS),
        ((A - 7) * (A - 7) + (B - 1e5) * (B - 1e5) - 1e-6, FAILS | HOLDS),
        (me.power(A - 3, 4) + (B - A) * (B - A) - 1e-6, FAILS | HOLDS),
        (me.power(A - 3, 4) + (B - A) * (B - A) + 1e-6, FAILS),
    ],
)
def test_cells_show_whether_a_formula_is_ever_negative(channel, answers):
    pieces = pieces_of(channel)
    region = Region(pieces, pieces.negative, [0, 1], dict.fromkeys([0, 1], PLAIN_GRID))
    assert region.pattern(SymbolValues(pieces.symbols, {2: np.ones(1)})).answers == answers


def test_long_division():
    divisor = X * X - Y.times(3) + ONE
    assert (divisor * (X + Y)).over(divisor) == X + Y
    assert (divisor * (X + Y) + X * Y).over(divisor) is None
    assert (X * X + ONE).over(X.times(2) + ONE) is None


@pytest.mark.parametrize("roots", [[3], [2, 2000], [1, 3, 10**9], [1, 2, 5, 10**4, 10**12]])
@np.errstate(all="ignore")
def test_roots_of_any_degree(roots):
    polynomial, symbols = ONE, Symbols(1)
    for root in roots:
        polynomial *= X - Y.times(root)
    scales = np.array([1e-9, 1, 1e9])
    found = Zeros(polynomial, 0, symbols, PLAIN_GRID)(SymbolValues(symbols, {1: scales}))
    close(np.sort(found.places, 0), np.outer(roots, scales), 1e-12)
    assert (abs(np.sort(found.places, 0) / np.outer(roots, scales) - 1) <= 10 * found.blur).all()
    assert (found.start == (-1) ** len(roots)).all()


@np.errstate(all="ignore")
def test_a_root_that_underflows_is_kept_and_an_overflow_is_marked():
    symbols = Symbols(1)
    zeros = Zeros(X * Y * Y - ONE, 0, symbols, PLAIN_GRID)
    found = zeros(SymbolValues(symbols, {1: np.array([1e150, 1e200])}))
    assert 0 < found.places[0, 0] < 1e-280
    assert found.start[0] == -1
    assert np.isnan(found.start[1])


def test_only_a_threshold_on_the_same_ratio_settles_another():
    one, two, curved = (
        has_plus_sign(X - ONE),
        has_plus_sign(X - ONE.times(2)),
        has_plus_sign(X * X + X - Y),
    )
    assert assuming(one, two) is True
    assert assuming(two, negated(one)) is False
    for test, fact in [(two, one), (one, negated(two)), (has_plus_sign(Y - ONE), two)]:
        assert assuming(test, fact) == test
    assert (assuming(curved, two), assuming(one, curved)) == (curved, one)
    assert [is_threshold(one), is_threshold(curved)] == [True, False]


def test_only_caps_become_tests_in_a_sum():
    assert len(ratios_in(pieces_of((A & 1) + (A & 2) + (A & 3)).value)) == 4
    for first in (A & B, A & B & 1, (A * A + A + B) & 1):
        assert isinstance(pieces_of(first + (A | 2 * B)).value, Envelope)
    assert isinstance(pieces_of((A & 1) + B).value, Envelope)
    assert isinstance(pieces_of(B + (A & 1)).value, Envelope)


def test_only_a_divisor_that_can_be_zero_has_no_value():
    gated = me.where(A > 1, A, 0)
    assert pieces_of(B / gated).undefined is not False
    assert pieces_of(B * gated).undefined is False
    assert pieces_of(B / (A - 1)).undefined is False


def test_a_search_is_guided_by_differences_alone():
    assert len(pieces_of(B * (A - 1) * (A * B + A + 1)).landmarks) == 1
    assert pieces_of(B * (A - 1) * (A * B + A + 1)).constraints == 2


def test_a_search_takes_the_landmarks_before_any_atom_is_eliminated(monkeypatch):
    eliminated = []

    def counted(algebra, atom, *polynomials):
        eliminated.append(atom)
        return Projection(algebra, atom, *polynomials)

    monkeypatch.setattr("mealgebra.piecewise.decomposition.Projection", counted)
    for power, is_searched in [(2, False), (0.3, True)]:
        pieces = pieces_of(me.power((A - 3) * (A - 3) + B, power) + B)
        region = Region(pieces, pieces.exceeds(1), [0, 1], dict.fromkeys([0, 1], PLAIN_GRID))
        assert region.derived != is_searched
        assert (X - ONE.times(3) in region.written) == is_searched
    assert eliminated == [1, 1]
