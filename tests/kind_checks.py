"""Takes one kind of node through every layer, against plain NumPy.

A sample writes the kind twice, over three operands: as channels, and on arrays of their draws. It
must use the first, and be an SNR whose outage does not rise with the gain. So a kind that is
signed, falls or is an event goes inside more, as in A·(1 + exp(-A)) or where(event, A, B).
"""

import itertools
import pickle
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from support import close

import mealgebra as me
from mealgebra.graph.bounds import bounds
from mealgebra.graph.nodes import Bounds
from mealgebra.graph.walks import postorder
from mealgebra.piecewise.kind_formulas import COMPUTED_ONLY, KIND_FORMULAS
from mealgebra.piecewise.zeros import PLAIN_GRID

DRAWS = 100_000
SHAPES, MEANS = (1, 2, 1), (1.0, 2.0, 0.7)
GAINS_DB = np.array([-3.0, 0, 4, 9, 13])  # enough for a sweep to be taken as one template


class Sample(NamedTuple):
    channel: Callable
    numpy: Callable
    only_simulated: bool = False  # its law is refused


def branches():
    return [me.Nakagami(m, mean, name=x) for m, mean, x in zip(SHAPES, MEANS, "ABC", strict=True)]


def branch_draws():
    rng = np.random.default_rng(7)
    return [rng.gamma(m, mean / m, DRAWS) for m, mean in zip(SHAPES, MEANS, strict=True)]


def levels_among(values):
    return 1.0013 * np.quantile(values, [0.15, 0.5, 0.85]) + 1e-3  # clear of any mass


def agrees(found, outcomes):
    """Means of outcomes, within 4.5 standard errors. The last axis runs over the draws."""
    noise = outcomes.std(-1) / np.sqrt(outcomes.shape[-1])
    unseen = 5 / outcomes.shape[-1]
    assert (abs(found - outcomes.mean(-1)) <= 4.5 * noise + unseen).all()


def has_law(Z, values):
    z = levels_among(values)
    agrees(Z.cdf(z), values <= z[:, None])


def node_of(kind, sample):
    return next(part for part in postorder(sample.channel(*branches())._node) if type(part) is kind)


def turn_count(values):
    """How often they change between rising and falling, by more than rounding."""
    steps = np.diff(values)
    directions = np.sign(steps[abs(steps) > 1e-12 * abs(values[1:])])
    return np.count_nonzero(np.diff(directions))


def tells_the_truth_of_itself(kind, sample):
    root, values = sample.channel(*branches())._node, sample.numpy(*branch_draws())
    assert kind in map(type, postorder(root))
    low, high = bounds(root)
    assert low <= values.min() <= values.max() <= high
    assert root.subtracts or values.min() >= 0
    assert not root.positive or values.min() > 0


@np.errstate(all="ignore")
def keeps_its_bounds_on_any_ranges(kind, sample):
    """Branches range from zero to infinity, where even wrong bounds are often true."""
    node, rng = node_of(kind, sample), np.random.default_rng(9)
    if node.draws or not node.operands:
        return
    for _ in range(50):
        ends = [(0, 1) if x.is_event else np.sort(rng.uniform(-3, 9, 2)) for x in node.operands]
        low, high = node.bounds([Bounds(*pair) for pair in ends])
        values = node.evaluate([rng.choice(np.linspace(*pair), 200) for pair in ends])
        assert not (values < low - 1e-9).any(), f"its bounds are too narrow on {ends}"
        assert not (values > high + 1e-9).any(), f"its bounds are too narrow on {ends}"


def bends_only_where_operands_meet_if_it_is_linear(kind, sample):
    """Two points whose operands stand in the same order lie in one cone, where values add."""
    node, rng = node_of(kind, sample), np.random.default_rng(9)
    if not node.is_linear or node.draws or not node.operands:
        return
    ascending = np.sort(rng.exponential(size=(2, len(node.operands), 200)), axis=1)
    for order in itertools.permutations(range(len(node.operands))):
        u, v = ascending[:, order]
        total = node.evaluate(list(u)) + node.evaluate(list(v))
        assert np.allclose(node.evaluate(list(u + v)), total), "it is not a Linear; see that class"


@np.errstate(all="ignore")
def has_no_turn_that_a_search_would_miss(kind, sample):
    """Along each operand, the grid of a search must see every turn, wherever its points fall."""
    node = node_of(kind, sample)
    if node.draws or KIND_FORMULAS[node] is not COMPUTED_ONLY or node.may_hold_mass(()):
        return
    per_step = 1000
    u = np.arange(-12, 12, np.diff(PLAIN_GRID).min() / per_step)
    for moved in range(len(node.operands)):
        point = [np.exp(u) if i == moved else np.ones(len(u)) for i in range(len(node.operands))]
        values = node.evaluate(point)
        seen = {turn_count(values[start::per_step]) for start in range(0, per_step, 50)}
        assert seen == {turn_count(values)}, "it turns too sharply to be COMPUTED_ONLY"


def keeps_its_shortcuts_true_to_its_value(kind, sample):
    node = node_of(kind, sample)
    if node.draws or not node.operands:
        assert node.log_slopes([Bounds(0, 0)] * len(node.operands)) in (None, (0, 0))
        return
    point = [1 if x.is_event else Fraction(3 + 4 * i, 5) for i, x in enumerate(node.operands)]
    value = node.evaluate(list(np.array(point, float)))
    exact = node.exact_value(point)
    assert exact is None or float(exact) == pytest.approx(value, rel=1e-14)
    # The first operand runs over a wide range, with a slope of 1.
    slopes = node.log_slopes([Bounds(1, 1), *[Bounds(0, 0)] * (len(point) - 1)])
    if slopes is not None:
        u = np.linspace(-9, 9, 200)
        found = np.gradient(np.log(node.evaluate([np.exp(u), *np.array(point[1:], float)])), u)
        assert slopes.low - 1e-9 <= found.min() <= found.max() <= slopes.high + 1e-9


def is_shown(kind, sample):
    Z = sample.channel(*branches())
    for view in (str(Z), Z.latex(), Z.draw().source, str(Z.explain())):
        assert "A" in view
    assert len(Z.graph) == len(postorder(Z._node))
    assert str(pickle.loads(pickle.dumps(Z))) == str(Z.copy()).replace("'", "") == str(Z)


def is_drawn(kind, sample):
    own, values = sample.channel(*branches()).rvs(DRAWS, 1), sample.numpy(*branch_draws())
    for z in levels_among(values):
        agrees(0, np.subtract(own <= z, values <= z, dtype=float))


def is_followed_into_its_lower_tail(kind, sample):
    Z, values = sample.channel(*branches()), sample.numpy(*branch_draws())
    z = np.quantile(values, 0.002)
    found = me.simulate(me.outage, Z, threshold=z, draws=20_000, down_to=1e-3, random_state=1)
    seen = np.mean(values <= z)
    assert abs(found.value - seen) < 4.5 * np.hypot(found.error, np.sqrt(seen / DRAWS))


def has_its_law(kind, sample):
    Z, values = sample.channel(*branches()), sample.numpy(*branch_draws())
    has_law(Z, values)
    agrees(Z.mean(), values)


def may_share_a_branch_with_the_rest(kind, sample):
    (A, B, _), (a, b, _) = branches(), branch_draws()
    Z, values = sample.channel(A, B, 0.4 * A + 0.3 * B), sample.numpy(a, b, 0.4 * a + 0.3 * b)
    has_law(Z + 0.5 * A, values + 0.5 * a)
    agrees(me.probability(Z < 1.3 * B + 0.1), values < 1.3 * b + 0.1)


def is_swept(kind, sample):
    """With the gain on every branch, and on one. A kind that is taken for linear fails here."""
    (A, B, _), (a, b, _) = branches(), branch_draws()
    gains = 10 ** (GAINS_DB / 10)
    for moved in (lambda g, x, y: (g * x, g * y, g * (x + y)), lambda g, x, y: (g * x, y, 2 * y)):

        def model(g, moved=moved):
            return sample.channel(*moved(g, A, B))

        values = np.array([sample.numpy(*moved(g, a, b)) for g in gains])
        z = levels_among(values)[1]
        agrees(me.outage(model, threshold=z, gain_db=GAINS_DB), values <= z)
        agrees(me.ergodic_capacity(model, gain_db=GAINS_DB), np.log2(1 + values))


def takes_a_plain_gain_or_says_what_to_write(kind, sample):
    Z, values = sample.channel(*branches()), sample.numpy(*branch_draws())
    z = levels_among(values)[1]
    if Z._scales:
        agrees(me.outage(Z, threshold=z, gain_db=10), 10 * values <= z)
    else:
        with pytest.raises(me.MEError, match="function of the linear gain"):
            me.outage(Z, threshold=z, gain_db=10)


def has_the_order_of_its_outage(kind, sample):
    """The slope is read over one decade, so a logarithm in the outage moves it by 1/ln(g)."""
    A, B, C = branches()

    def model(g):
        return sample.channel(g * A, g * B, g * C)

    order = me.diversity_order(model)
    near, far = me.outage(model, threshold=0.3, gain_db=[80, 90])
    assert order == (pytest.approx(np.log10(near / far), abs=0.06) if far else np.inf)


def is_lowered_or_refused_by_name(kind, sample):
    Z, values = sample.channel(*branches()), sample.numpy(*branch_draws())
    if Z.explain().order is None:
        for exact in (Z.lower, lambda: me.closed_form(Z, "cdf")):
            with pytest.raises(me.NotMatrixExponentialError):
                exact()
        return
    has_law(Z.lower(), values)
    formula = me.closed_form(Z, "cdf")
    (z,) = formula.free_symbols
    close(float(formula.subs(z, 1).evalf(30)), Z.lower().cdf(1), 1e-9)


CHECKS_OF_THE_CLASS = [
    tells_the_truth_of_itself,
    keeps_its_bounds_on_any_ranges,
    bends_only_where_operands_meet_if_it_is_linear,
    has_no_turn_that_a_search_would_miss,
    keeps_its_shortcuts_true_to_its_value,
    is_shown,
    is_drawn,
    is_followed_into_its_lower_tail,
]
CHECKS_OF_THE_LAW = [
    has_its_law,
    may_share_a_branch_with_the_rest,
    is_swept,
    has_the_order_of_its_outage,
]
CHECKS = [
    *CHECKS_OF_THE_CLASS,
    *CHECKS_OF_THE_LAW,
    takes_a_plain_gain_or_says_what_to_write,
    is_lowered_or_refused_by_name,
]


def run(check, kind, sample):
    """A kind that is only simulated must refuse each question about its law."""
    if not sample.only_simulated or check in CHECKS_OF_THE_CLASS:
        check(kind, sample)
    elif check in CHECKS_OF_THE_LAW:
        with pytest.raises(me.LimitError, match="simulate"):
            check(kind, sample)
