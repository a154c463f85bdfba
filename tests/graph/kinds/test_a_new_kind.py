"""Follows the guide in docs/architecture.md to the letter, with its class and its rows."""

import importlib
import re
import textwrap
from pathlib import Path

import attrs
import numpy as np
import pytest
import scipy.special
from kind_checks import CHECKS, Sample
from support import close

import mealgebra as me
from mealgebra.graph import nodes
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


def add_rows(monkeypatch, rows):
    for table, file, row in rows:
        names = vars(importlib.import_module("mealgebra." + file.replace("/", ".")))
        monkeypatch.setitem(names[table].rows, Log1p, eval(row, names))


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
