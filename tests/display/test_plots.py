"""Matplotlib plots, and names in every view."""

import functools
import io
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.special
import scipy.stats
from matplotlib.mathtext import MathTextParser
from support import N, R, close, law_b, named, showpiece
from views import Cells, drawn, svg_texts

import mealgebra as me

NAMES = ["rx:1", "<a>", 'a"b', r"a\n", "x_1^2", "é", "é", "$x$", "_a", r"&amp; \N %#{~\\"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_missing_extras_are_named_as_packages(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        me.plot_poles(R())


def test_plots_keep_the_legend_entries_of_the_user():
    _, ax = plt.subplots()
    ax.scatter([1], [0.1], label="$x^2$")
    ax.errorbar([1], [0.1], [0.01], label="bars")
    ax.hist([1, 2], label="counts")
    handles, labels = ax.get_legend_handles_labels()
    ax.legend([*handles, plt.Line2D([], [])], [*labels, "by hand"], title="key")
    for name in "AB":
        me.plot_metric(me.ber, R(name=name), [0, 10], ax=ax)
    texts = ax.get_legend().texts
    assert [text.get_text() for text in texts] == [*labels, "by hand", "A", "B"]
    assert (texts[0].get_parse_math(), ax.get_legend().get_title().get_text()) == (True, "key")


def test_names_stay_text_in_every_view():
    Z = me.mrc(named(NAMES, range(1, 99)))
    assert str(Z) == " + ".join(NAMES)
    assert [x for x in drawn(me.maximum(named(NAMES))) if x in NAMES] == NAMES
    assert r"a\n" in drawn(R(name="a\n"))

    table = Cells(Z.explain()._repr_html_())
    assert str(Z) in table.cells
    assert table.tags == {"table", "tr", "th", "td", "span"}

    assert R(name="x_1^2").latex() == r"\text{x}{\_}\text{1}{{}^{\wedge}}\text{2}"
    assert R(name=r"<a\n$").latex() == r"{<}\text{a}{\backslash}\text{n}{\$}"
    assert not re.search(r"(?<!\\)[$%#&_^~]", Z.latex().replace(r"{}^{\wedge}", ""))
    MathTextParser("path").parse(f"${me.mrc(named(NAMES[:7])).latex()}$")

    for ax, suffix in [
        (me.plot_metric(me.ber, named(NAMES), [0, 10]), ""),
        (me.plot_closure(Z), "  [1]"),
    ]:
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(picture := io.BytesIO(), format="svg")
        assert {name + suffix for name in NAMES} <= set(svg_texts(picture.getvalue()))


def block_labels(Z):
    return [text.get_text() for text in me.plot_closure(Z).texts if "[" in text.get_text()]


def test_closure_view_names_its_blocks():
    assert block_labels(showpiece()) == [
        "G1  [1]",
        "G2 and G3 both running  [2×3 = 6]",
        "G2 only  [2]",
        "G3 only  [3]",
    ]
    with pytest.raises(me.LimitError, match="picture"):
        me.plot_closure(N(401))


@pytest.mark.parametrize(
    "build",
    [
        me.maximum,
        me.minimum,
        functools.partial(me.kth_strongest, k=2),
        lambda x: (x[0] | x[1]) & x[2] | (x[0] & x[1]),
    ],
)
def test_closure_labels_match_the_matrix(build):
    rates = {"A": 1, "B": 10, "C": 100}  # so the diagonal spells out who is running
    Z = build([N(m, m / rate, name=name) for m, (name, rate) in enumerate(rates.items(), 1)])
    expected = []
    for label in block_labels(Z):
        size = int(re.search(r"(\d+)\]$", label)[1])
        expected += [-sum(rate for name, rate in rates.items() if name in label)] * size
    close(Z.lower(form="product").Q.diagonal(), expected)


def test_plot_metric():
    _, ax = plt.subplots()
    gains = np.array([0, 10, 20])
    assert (
        me.plot_metric(me.outage, {"one": R(1), "two": R(1) ** 2}, gains, threshold=1, ax=ax) is ax
    )
    me.plot_metric(me.outage, R(2), gains, threshold=1, ax=ax)
    close(ax.lines[0].get_ydata(), -np.expm1(-(10 ** (-gains / 10))))
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "outage probability")
    assert [text.get_text() for text in ax.get_legend().texts] == ["one", "two", "Rayleigh(2)"]
    assert len({line.get_linestyle() for line in ax.lines}) == 3
    ax = me.plot_metric(functools.partial(me.ergodic_capacity, unit="nat"), [R(1)], gains)
    assert (ax.get_yscale(), ax.get_ylabel()) == (
        "linear",
        "ergodic capacity (nat per channel use)",
    )


@pytest.mark.parametrize("kind", ["pdf", "cdf", "sf"])
def test_plot_distribution(kind):
    ax = me.plot_distribution(N(2, 2), kind, simulate=200_000, random_state=0)
    (x, y), (marks, heights) = (line.get_data() for line in ax.lines)
    linear = (lambda x: x) if kind == "pdf" else (lambda x: 10 ** (x / 10))
    curve = getattr(scipy.stats.gamma(2), kind)
    close(y, curve(linear(x)))
    close(heights[heights > 0.02], curve(linear(marks[heights > 0.02])), 0.15)
    assert ax.get_yscale() == ("linear" if kind == "pdf" else "log")


def test_plot_poles():
    ax = me.plot_poles(law_b() + N(2, 1))
    assert sorted(map(tuple, ax.lines[0].get_xydata())) == [(-2, 0), (-1, -7), (-1, 0), (-1, 7)]
    assert [text.get_text() for text in ax.texts] == ["×2"]


def test_markers_go_all_the_way_down():
    gains = np.arange(0, 51, 10)
    settings = {"threshold": 1, "random_state": 0}
    ax = me.plot_metric(me.outage, R() ** 2, gains, simulate=200_000, down_to=1e-12, **settings)
    x, y = ax.lines[-1].get_data()
    assert x.tolist() == gains.tolist()
    np.testing.assert_allclose(y, scipy.special.gammainc(2, 10 ** (-gains / 10)), rtol=0.5)
    with pytest.raises(me.MEError, match="pass simulate="):
        me.plot_metric(me.outage, R(), gains, down_to=1e-12, **settings)
