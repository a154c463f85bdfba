"""What a template takes, and the near misses that it must leave to the exact route."""

import attrs
import numpy as np
import pytest
import scipy.special
import scipy.stats
from support import N, R, close, law_b
from unlisted_kinds import Floor, Thinned, Unlisted, applied

import mealgebra as me
from mealgebra.graph.kinds.leaf import Doubt, Leaf
from mealgebra.graph.nodes import Bounds, Sign
from mealgebra.integration.sweep_templates import SweepTemplate
from mealgebra.integration.varying_numbers import Unlike
from mealgebra.laws.accuracy import Accuracy, Floors
from mealgebra.laws.named.gamma import Gamma
from mealgebra.metrics.sweeps import template_of

G = np.array([0.7, 10, 100, 1000])
ROWS = np.arange(len(G))
X, Y, W = R(10), R(2), N(2)
MARGINAL, _ = me.BivariateME([1], [[-1]], [[1]], [[-1]], [1]).marginals()
DOUBTED = me.Channel(Leaf(law=Gamma(1, 1), doubt=Doubt(Y._node)))
CAPPED = X & 7
KINKED = me.from_distribution(scipy.stats.uniform(1, 1))


def family(model):
    return template_of(map(model, G.tolist()))


def tails(model, level=1.0):
    return family(model).tails(np.full(len(G), level), ROWS)


def decay(z):
    return np.exp(-z)


@pytest.mark.parametrize(
    "model",
    [
        lambda g: g * X + Y if g > 2 else g * X | Y,
        lambda g: g * X + (X if g > 2 else Y),
        lambda g: N(1 + g, g),
        lambda g: me.Rician(g),
        lambda g: law_b() if g > 2 else R(),
        lambda g: me.power(X, 1 + 1 / g),
        lambda g: X + (g - 1),
        lambda g: X + g**30,
        lambda g: X + g**-30,
        lambda g: sum((g * X).copies(200)),
        lambda g: g * MARGINAL,
        lambda g: g * DOUBTED,
    ],
)
def test_expressions_that_differ_in_more_than_numbers(model):
    with pytest.raises(Unlike):
        family(model)


@pytest.mark.parametrize(
    ("model", "scales"),
    [
        (lambda g: me.sqrt(g * X) / (g * Y), G**-0.5),
        (lambda g: N(2, g) + me.Rician(3, 2 * g), G),
        (lambda g: me.where(g * X > g * Y, g * W, 0), G),
        (lambda g: me.where(g * X > g * Y, W, 3), G**0),
        (lambda g: me.where(g * X > g, 0, 0) + X, G**0),
        (lambda g: (g * X) & (7 * g), G),
        (lambda g: me.where((g * X > g * Y) & (W > 1), g * X, 0), G),
        (lambda g: me.where(g * X > 1, g * W, 0), None),
        (lambda g: me.amplify_forward(g * X, g * Y), None),
        (lambda g: g * X + Y, None),
        (lambda g: g * X < g, None),
        (lambda g: me.power(g * X, 50), None),
    ],
)
def test_multiples(model, scales):
    found = family(model).scales()
    if scales is None:
        assert found is None
    else:
        close(found, scales / scales[0], 1e-14)


@pytest.mark.parametrize(
    ("model", "level"),
    [
        (lambda g: me.mixture([g * X, Y], [0.5, 0.5]), 1),
        (lambda g: (g * X + 1) ** 2, 1),
        (lambda g: X, 1),
        (lambda g: g * X * Y + W, 1),
        (lambda g: g * X - 1, 1),
        (lambda g: g * X / me.where(Y > 1, Y, 0) < 1, 0.5),
        (lambda g: g * X + 1, 0),
        (lambda g: g * X + 1, 1e300),
    ],
)
def test_tails_that_are_no_integral_over_two_atoms(model, level):
    with pytest.raises(Unlike):
        tails(model, level)


def test_parts_that_share_a_branch_are_integrated_together():
    close(tails(lambda g: (g * X + 0.5) | (g * X))[0], -np.expm1(-0.05 / G), 1e-9)


@pytest.mark.parametrize(
    ("event", "chance"),
    [
        (lambda g: g * CAPPED >= 7 * g, np.exp(-0.7)),
        (lambda g: g * CAPPED < 7 * g, -np.expm1(-0.7)),
        (lambda g: (g * CAPPED >= 7 * g) & (g * CAPPED <= 7 * g), np.exp(-0.7)),
        (lambda g: ((g * X) & (7 * g)) <= 7 * g, 1),
        (lambda g: g * CAPPED - 7 * g >= 0, np.exp(-0.7)),
    ],
)
def test_a_tie_is_decided_as_equal(event, chance):
    close(tails(event, 0.5)[1], chance)


def test_a_near_tie_is_none():
    close(tails(lambda g: g * CAPPED >= 7 * g * (1 - 1e-12), 0.5)[1], np.exp(-0.7), 1e-9)


def test_a_law_in_closed_form_is_not_probed():
    class Unprobed(Gamma):
        landmarks = None

    relay = SweepTemplate([(g * X + 0.5)._node for g in G.tolist()], lambda _: Unprobed(1, 0.1))
    close(relay.mean(decay), np.exp(-0.5) / (1 + 10 * G), 1e-9)


def test_a_tail_past_the_depth_of_the_integral_is_left_open():
    below, above = tails(lambda g: g * N(20) + 0.5)
    assert list(np.isnan(below)) == [False, False, False, True]
    close(above, scipy.stats.gamma(20, scale=G / 20).sf(0.5), 1e-9)


def test_what_rests_on_the_unknown_tail_of_an_atom_is_left_open():
    class Shallow(Gamma):
        accuracy = Accuracy(floors=Floors(-25, -25))

    shallow = SweepTemplate([(g * X + 0.5)._node for g in G.tolist()], lambda _: Shallow(1, 0.1))
    assert list(np.isnan(shallow.tails(np.ones(len(G)), ROWS)[0])) == [False, True, True, True]
    assert list(np.isnan(shallow.mean(decay))) == [False, True, True, True]


@pytest.mark.parametrize(
    "model",
    [
        lambda g: (g * X) | Y,
        lambda g: g * X - Y,
        lambda g: g * KINKED + 1,
        lambda g: g * law_b() + 1,
    ],
)
def test_means_that_are_not_smooth(model):
    with pytest.raises(Unlike):
        family(model).mean(decay)


def test_a_grid_that_would_be_too_large_is_left_open():
    assert np.isnan(family(lambda g: me.power(g * X + Y, 10)).mean(np.log1p)).all()


def test_a_mean_that_is_too_deep_does_not_spoil_the_next():
    x = N(30)
    found = family(lambda g: 1e6 / g**2 * x + 1).mean(decay)
    assert np.isnan(found[0])
    close(found[2:], (1 + 1e6 / G[2:] ** 2 / 30) ** -30 / np.e, 1e-9)


def test_a_first_grid_that_sees_nothing_is_deepened():
    found = family(lambda g: 3 * g / X + 1).mean(decay)
    root = 2 * np.sqrt(0.3 * G)
    close(found, root * scipy.special.k1(root) / np.e, 1e-9)


def test_a_kind_that_gives_no_slopes_is_not_taken_for_smooth():
    with pytest.raises(Unlike):
        family(lambda g: applied(Floor, g * X) + 1).mean(decay)


@pytest.mark.parametrize(
    ("sign", "slopes"),
    [(Sign.NOT_NEGATIVE, Bounds(1, 1)), (Sign.POSITIVE, Bounds(0, np.inf))],
    ids=["it may vanish", "its slope has no bound"],
)
def test_a_kind_that_gives_slopes_may_still_not_be_smooth(sign, slopes):
    def mean_if(sign, slopes):
        @attrs.frozen(eq=False, repr=False)
        class Unchanged(Unlisted):
            def evaluate(self, values):
                return values[0]

            def own_sign(self):
                return sign

            def log_slopes(self, parts):
                return slopes

        return family(lambda g: applied(Unchanged, g * X)).mean(decay)

    close(mean_if(Sign.POSITIVE, Bounds(1, 1)), 1 / (1 + 10 * G), 1e-9)
    with pytest.raises(Unlike):
        mean_if(sign, slopes)


def test_a_kind_that_draws_is_not_integrated_as_a_function():
    with pytest.raises(Unlike):
        tails(lambda g: applied(Thinned, g * X) + 1)


def test_a_kind_that_does_not_scale_is_no_multiple():
    assert family(lambda g: applied(Floor, g * X)).scales() is None
    close(family(lambda g: g * applied(Floor, X)).scales(), G / G[0], 1e-14)
