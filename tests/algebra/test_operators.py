"""What the operators mean, their guards, the algebra's laws and the rewrite rules."""

import copy
import functools
import operator
import pickle

import networkx as nx
import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import N, R, close, law_b, matches_sample, named, same_curves, showpiece

import mealgebra as me
from mealgebra.algebra.variable import node_in
from mealgebra.evaluation.lowering import lower

Z = np.array([1e-12, 1e-3, 0.3, 1, 5, 60])
branches = st.builds(N, st.integers(1, 3), st.sampled_from([0.01, 0.5, 1.0, 2.0, 30.0]))
operators = st.sampled_from([operator.add, operator.or_, operator.and_])


@given(branches, branches, branches, operators)
def test_commutative_and_associative(a, b, c, op):
    same_curves(op(op(a, b), c).lower(), op(c, op(b, a)).lower(), Z)


@given(branches, branches, operators, st.floats(0.01, 100))
def test_gains_distribute(a, b, op, gain):
    close(op(gain * a, b * gain).cdf(Z), op(a, b).cdf(Z / gain))
    close((op(a, b) / gain).sf(Z), op(a, b).sf(Z * gain))


@given(branches, branches, st.integers(1, 4))
def test_a_power_is_a_sum_of_copies(a, b, n):
    same_curves((a | b) ** n, sum((a | b).copies(n)), Z)
    close(((a | b) ** n).laplace(0.7), (a | b).laplace(0.7) ** n)


def combined(parts):
    return st.one_of(
        st.builds(lambda op, a, b: op(a, b), operators, parts, parts),
        st.builds(lambda op, a: op(a, a.copy()), operators, parts),
        st.builds(operator.mul, st.sampled_from([0.5, 2]), parts),
        st.builds(operator.pow, parts, st.just(2)),
    )


@given(st.recursive(branches, combined, max_leaves=4))
def test_simplifying_never_changes_the_law(channel):
    assume(channel.explain().naive_order < 200)
    untouched = lower(node_in("channel", channel))  # the closure rules alone, with no rewriting
    law = channel.simplify()
    close([law.pdf(Z), law.cdf(Z), law.sf(Z)], untouched.curves(Z))


@pytest.mark.parametrize(
    ("combine", "variance"),
    [
        (operator.add, 4),
        (operator.or_, 1),
        (operator.and_, 1),
        (lambda a, b: me.mrc([a, b]), 4),
        (lambda a, b: sum([a, b]), 4),
        (lambda a, b: me.maximum([a, b]), 1),
    ],
)
def test_one_object_is_one_variable(combine, variance):
    G = R(1)
    with pytest.warns(me.RepeatedBranchWarning, match=r"G \*\* 2.*G.copy\(\)") as caught:
        twice = combine(G, G)
    assert caught[0].filename == __file__
    close(twice.var(), variance)


def test_copies_are_independent_and_keep_inner_sharing():
    G, H = named("GH")
    close([(G**2).var(), (G + G.copy()).var(), (G + G**2).var(), (G + G**1).var()], [2, 2, 3, 2])
    inner = G + H + G
    close(
        [(inner + inner.copy()).var(), (inner**3).var(), sum(inner.copies(2)).var()], [10, 15, 10]
    )
    assert [str(x) for x in (G.copy(), *G.copies(2))] == ["G'", "G[1]", "G[2]"]
    close((copy.deepcopy(G) + H + G).var(), 5)


def test_simplify_gives_the_same_variable():
    G, H = named("GH")
    merged = (G + H).simplify()
    assert len(merged.graph) == 1
    close((merged + G).var(), 5)
    assert len(pickle.loads(pickle.dumps(merged)).graph) == 1


def test_numpy_scalars_work_on_either_side():
    G = R(1)
    scaled = [np.float64(2) * G, G * np.float32(2), np.int64(2) * G, G / np.float64(0.5)]
    close([x.mean() for x in [*scaled, G ** np.int64(2), np.array(2.0) * G]], 2)
    with pytest.warns(me.AmbiguityWarning):
        close((G**2.0).mean(), 2)
    close(np.sum([G, R(2)]).mean(), 3)


@pytest.mark.parametrize(
    ("write", "error", "advice"),
    [
        (lambda a, b: max(a, b), TypeError, r"A \| B"),
        (lambda a, b: a or b, TypeError, r"A \| B"),
        (lambda a, b: -a, TypeError, "B - A"),
        (lambda a, b: a + "x", TypeError, "unsupported"),
        (lambda a, b: a + b.lower(), TypeError, "from_triple"),
        (lambda a, b: np.ones(2) * a, TypeError, "gain_db"),
        (lambda a, b: a**1.5, me.MEError, r"power\(G"),
        (lambda a, b: a**0, me.MEError, "at least 1"),
        (lambda a, b: -2 * a, me.MEError, "positive"),
        (lambda a, b: a / 0, me.MEError, "positive"),
        (lambda a, b: np.nan * a, me.MEError, "positive"),
        (lambda a, b: (1e100 * (1e100 * a)).mean(), me.LimitError, "Rescale"),
        (lambda a, b: me.maximum([]), me.MEError, "empty"),
        (lambda a, b: me.maximum(a), TypeError, "iterable"),
        (lambda a, b: me.mrc([a, 2]), TypeError, "Channel"),
        (lambda a, b: me.mixture([a, b], [0.5, 0.6]), me.MEError, "sum to 1"),
        (lambda a, b: me.mixture([a, b], [1]), me.MEError, "each of the 2"),
        (lambda a, b: me.mixture([a, b], [2, -1]), me.MEError, "at least 0"),
        (lambda a, b: me.kth_strongest([a, b], 3), me.MEError, "between 1 and"),
        (lambda a, b: a.lower(form="jordan"), me.MEError, "'product', 'polynomial'"),
        (lambda a, b: setattr(a, "name", "x"), AttributeError, "immutable"),
    ],
)
def test_guards(write, error, advice):
    with pytest.raises(error, match=advice):
        write(R(1), R(2))


def test_printing_shows_the_grouping():
    a, b, c = named("ABC")
    for written in [
        "(A + B) | C",
        "A + (B | C)",
        "A + B + C - (A & B & C)",
        "A - (B - C)",
        "2*(A & B) + (A | C) ** 3",
        "(2*A) ** 2",
        "sum_of_strongest([A, B + C, C], 2)",
        "mixture([A, Nakagami(2, 3)], [0.25, 0.75])",
    ]:
        assert str(eval(written, vars(me) | {"A": a, "B": b, "C": c})) == written
    G = R(1)
    assert str((G + R(1)) | G) == "(Rayleigh(1)#1 + Rayleigh(1)#2) | Rayleigh(1)#1"


def test_graph_is_a_frozen_dag_with_each_variable_once():
    a, b = named("AB")
    graph = ((a + b) | (2 * a)).graph
    assert nx.is_frozen(graph)
    assert nx.is_directed_acyclic_graph(graph)
    fan_out = {
        data["name"]: graph.out_degree(n) for n, data in graph.nodes.items() if "name" in data
    }
    assert fan_out == {"A": 2, "B": 1}
    assert graph.nodes[graph.graph["output"]]["kind"] == "maximum"


E = oracle.erlang


@pytest.mark.parametrize(
    ("channel", "rule", "exact", "order"),
    [
        (R(1) + (R(2) + R(3)), "flattening", E(1, 1) + E(1, 2) + E(1, 3), 3),
        (2 * (3 * N(2, 1)), "gains", E(2, 6), 2),
        (N(2, 2) + R(5) + R(1), "like Erlangs", E(3, 3) + E(1, 5), 4),
        (R(1) & N(2, 1) & 2 * R(2), "minimum of Rayleighs", E(1, 0.8) & E(2, 1), 2),
        (R(2) | R(2) | R(2), "iid Rayleigh selection", E(1, 2) + E(1, 1) + E(1, 2 / 3), 3),
        (me.maximum(N(2).copies(5)), "iid lumping", oracle.kth_largest([E(2, 1)] * 5, 1), 20),
        (me.minimum(N(3).copies(5)), "iid lumping", oracle.kth_largest([E(3, 1)] * 5, 5), 21),
    ],
)
def test_named_rules_keep_the_law(channel, rule, exact, order):
    explanation = channel.explain()
    assert rule in [step.rule for step in explanation.steps]
    assert rule in str(explanation)
    assert explanation.order == channel.lower(form="product").order == order
    same_curves(channel.simplify().lower(), exact, Z)


def test_order_limit_names_the_sub_expression():
    wide = me.maximum(N(3, 1 + i, name=f"W{i}") for i in range(7))
    with pytest.raises(
        me.LimitError, match=r"^Raise max_order.* W0 \| W1 .* W6 has predicted order 16383 .*=5000"
    ):
        (R(1, name="D") + wide).lower()
    with pytest.raises(me.LimitError, match="order 12, above the limit max_order=11"):
        showpiece().lower(max_order=11)
    assert showpiece().lower(max_order=12).order == 12


@pytest.mark.parametrize("G", [R(1), R(1) | R(2), law_b()])
def test_a_huge_power_allocates_nothing(G):
    huge = G**10**9
    close([huge.mean(), huge.var()], [1e9 * G.mean(), 1e9 * G.var()])
    close(huge.laplace(1e-9), np.exp(-G.mean() + G.var() / 2e9))
    assert huge.explain().order == 10**9 * G.lower().order
    for refused in (huge.lower, functools.partial(huge.cdf, 1e9)):
        with pytest.raises(me.LimitError, match="000000000"):
            refused()


def test_deep_expressions_meet_no_recursion_limit():
    means = 1 + np.arange(2000) / 2000
    total = sum(R(mean) for mean in means)
    close([total.mean(), total.lower().var()], [means.sum(), (means**2).sum()])
    close(pickle.loads(pickle.dumps(total.copy())).mean(), means.sum())
    assert len(total.graph) == 3999
    assert len(str(total)) < 1100
    assert total.explain().order == 2000
    assert "1994 more" in total.draw().source
    matches_sample(total.cdf, total.rvs(200, random_state=0))

    nested, cdf = R(1), -np.expm1(-1)
    for _ in range(1000):
        nested, cdf = (nested | R(3)) & R(2), 1 - (1 + cdf * np.expm1(-1 / 3)) * np.exp(-0.5)
    close(nested.cdf(1), cdf)


def test_an_exponentially_long_expression_is_walked_once():
    G = doubled = R(1)
    for _ in range(100):
        doubled = doubled + 1 * doubled
    close(doubled.var(), 4.0**100)
    close((doubled | G).mean(), 2.0**100)
    assert len(str(doubled)) < 3000
