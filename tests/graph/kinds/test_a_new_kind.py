"""Follows the guide in docs/architecture.md to the letter, with its class and its rows."""

import importlib
import re
import textwrap
from pathlib import Path

import attrs
import kind_checks
import numpy as np
import pytest
import scipy.special
from kind_checks import CHECKS, Sample
from support import close

import mealgebra as me
from mealgebra.evaluation import kind_laws
from mealgebra.graph import nodes
from mealgebra.laws.combined.maps.log_and_exp import Log1pOf
from mealgebra.planning.kind_plans import KIND_PLANS, Route, not_me

GUIDE = (Path(__file__).parents[3] / "docs" / "architecture.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^ +\| `(\w+)` \| `(\S+)\.py` \| `(.+?)` \|", GUIDE, re.MULTILINE)
REQUIRED = [
    name for name, own in vars(nodes.Node).items() if getattr(own, "__isabstractmethod__", 0)
]

_names = {**vars(nodes), "attrs": attrs, "np": np, "__name__": __name__}
exec(textwrap.dedent(re.search(r"```py\n(.*?) *```", GUIDE, re.DOTALL)[1]), _names)
Log1p = _names["Log1p"]


def log1p(X):
    return me.Channel(Log1p((X._node,)))


def add_rows(monkeypatch, rows, kind=Log1p):
    for table, file, row in rows:
        names = vars(importlib.import_module("mealgebra." + file.replace("/", ".")))
        monkeypatch.setitem(names[table].rows, kind, eval(row, names))


@pytest.mark.parametrize("check", CHECKS)
def test_the_guide_gives_a_kind_that_is_right_in_every_layer(check, monkeypatch):
    add_rows(monkeypatch, ROWS)
    check(Log1p, Sample(lambda A, B, C: log1p(A), lambda a, b, c: np.log1p(a)))


def test_it_is_right_far_into_the_tails_and_along_a_sweep(monkeypatch):
    add_rows(monkeypatch, ROWS)
    A, z, gains = me.Rayleigh(2), np.array([1e-15, 1, 4.5]), np.logspace(-2, 6, 9)
    close(log1p(A).cdf(z), -np.expm1(-np.expm1(z) / 2), 1e-8)
    close(log1p(A).sf(z), np.exp(-np.expm1(z) / 2), 1e-8)
    close(log1p(A).mean(), np.exp(1 / 2) * scipy.special.exp1(1 / 2), 1e-8)
    swept = me.outage(lambda g: log1p(g * A), threshold=1, gain_db=10 * np.log10(gains))
    close(swept, -np.expm1(-np.expm1(1) / (2 * gains)), 1e-8)


@pytest.mark.parametrize("left_out", ROWS, ids=lambda row: row[0])
def test_a_missing_row_is_named(left_out, monkeypatch):
    add_rows(monkeypatch, [row for row in ROWS if row != left_out])
    A = me.Rayleigh()
    questions = [log1p(A).draw, log1p(A).median, lambda: me.diversity_order(lambda g: log1p(g * A))]
    with pytest.raises(NotImplementedError, match=f"Log1p has no row .* mealgebra/{left_out[1]}"):
        [ask() for ask in questions]


def test_a_route_without_a_law_is_named(monkeypatch):
    monkeypatch.setitem(KIND_PLANS.rows, Log1p, not_me("it is a logarithm", Route.CURVES))
    with pytest.raises(
        NotImplementedError, match=r"Log1p has no row .* mealgebra/evaluation/kind_laws"
    ):
        log1p(me.Rayleigh()).median()


@pytest.mark.parametrize("left_out", REQUIRED)
def test_a_missing_method_is_named(left_out):
    methods = {name: vars(Log1p)[name] for name in REQUIRED if name != left_out}
    with pytest.raises(TypeError, match=f"abstract method '?{left_out}"):
        type("Incomplete", (nodes.Node,), methods)((me.Rayleigh()._node,))


def test_a_kind_with_equality_by_structure_is_refused():
    with pytest.raises(TypeError, match="eq=False"):
        attrs.frozen(type("Careless", (Log1p,), {}))


def test_the_guide_gives_it_a_law_of_its_own(monkeypatch):
    add_rows(monkeypatch, ROWS)
    row = eval(re.search(r"`(KindLaw\(.*?)`", GUIDE)[1], {**vars(kind_laws), "Log1pOf": Log1pOf})
    monkeypatch.setitem(KIND_PLANS.rows, Log1p, not_me("it is a logarithm", Route.CURVES))
    monkeypatch.setitem(kind_laws.KIND_LAWS.rows, Log1p, row)
    Z, z = log1p(me.Rayleigh(2)), np.array([1e-15, 1, 4.5])
    assert Route.CURVES.value in str(Z.explain())
    close(Z.sf(z), np.exp(-np.expm1(z) / 2), 1e-12)


def variant(monkeypatch, function, base=nodes.Node, **changes):
    """The guide's class and rows for another function of one or two operands, and its sample."""
    methods = {name: vars(Log1p)[name] for name in REQUIRED}
    methods["evaluate"] = lambda self, values: function(*values)
    kind = type("Variant", (base,), methods | changes)
    add_rows(monkeypatch, ROWS, kind)
    count = function.__code__.co_argcount
    return kind, Sample(
        lambda *branches: me.Channel(kind(tuple(X._node for X in branches[:count]))),
        lambda *draws: function(*draws[:count]),
    )


@pytest.mark.parametrize(
    "function",
    [lambda x: np.sin(x) ** 2, lambda x: np.exp(-((100 * (x - 5)) ** 2))],
    ids=["waves", "narrow bump"],
)
def test_turns_that_a_search_would_miss_are_caught(function, monkeypatch):
    with pytest.raises(AssertionError, match="turns too sharply"):
        kind_checks.has_no_turn_that_a_search_would_miss(*variant(monkeypatch, function))


def test_one_wide_hump_passes_and_is_right(monkeypatch):
    anything = {"bounds": lambda self, parts: nodes.ANYTHING}
    kind, sample = variant(monkeypatch, lambda x: x * np.exp(-x), **anything)
    kind_checks.has_no_turn_that_a_search_would_miss(kind, sample)
    z = np.array([1e-30, 0.1, 0.3678])
    rises, falls = (-scipy.special.lambertw(-z, branch).real for branch in (0, -1))
    close(sample.channel(me.Rayleigh()).cdf(z), -np.expm1(-rises) + np.exp(-falls), 1e-8)


def test_rising_bounds_on_a_hump_are_caught(monkeypatch):
    with pytest.raises(AssertionError, match="too narrow"):
        kind_checks.keeps_its_bounds_on_any_ranges(*variant(monkeypatch, lambda x: x * np.exp(-x)))


def test_a_linear_kind_that_bends_elsewhere_is_caught(monkeypatch):
    check = kind_checks.bends_only_where_operands_meet_if_it_is_linear
    check(*variant(monkeypatch, lambda a, b: abs(a - b), nodes.Linear))
    with pytest.raises(AssertionError, match="not a Linear"):
        check(*variant(monkeypatch, lambda a, b: abs(a - 2 * b), nodes.Linear))


@pytest.mark.parametrize("check", kind_checks.CHECKS_OF_THE_LAW)
def test_waves_are_refused_if_they_claim_a_mass(check, monkeypatch):
    weak = {"bounds": lambda self, parts: nodes.ANYTHING, "may_hold_mass": lambda self, _: True}
    kind, sample = variant(monkeypatch, lambda x: np.sin(x) ** 2, **weak)
    kind_checks.has_no_turn_that_a_search_would_miss(kind, sample)
    kind_checks.run(check, kind, sample._replace(only_simulated=True))
