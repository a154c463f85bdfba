"""Pictures, LaTeX, HTML and plots."""

import functools
import html.parser
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import graphviz
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import scipy.stats
from matplotlib.mathtext import MathTextParser
from support import N, R, best_two_of_three, close, law_b, named, showpiece

import mealgebra as me

NAMES = ["rx:1", "<a>", 'a"b', r"a\n", "x_1^2", "é", "é", "$x$", "_a", r"&amp; \N %#{~\\"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def svg_texts(svg):
    return [x.text for x in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def drawn(law, **options):
    return svg_texts(law.draw(**options).pipe("svg"))


def test_chain_in_radio_words():
    Z = showpiece() & 2 * R(10)
    assert isinstance(Z.draw(), graphviz.Digraph)
    assert "rankdir=LR" in Z.draw().source
    expected = {"G3", "Nakagami m=3", "mean −3.0 dB, order 3", "selection", "order 11", "MRC"}
    assert expected | {"order 12", "weakest", "gain", "×2"} <= set(drawn(Z))


@pytest.mark.parametrize(
    ("ending", "magic"), [("svg", b"<?xml"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")]
)
@pytest.mark.parametrize("system_dot", [True, False])
def test_files(tmp_path, monkeypatch, ending, magic, system_dot):
    if not system_dot:
        monkeypatch.setenv("PATH", "")
    for law in (showpiece(), showpiece().lower()):
        law.draw(tmp_path / f"a b.{ending}")
        (written,) = tmp_path.iterdir()
        assert written.read_bytes().startswith(magic)
    with pytest.raises(me.MEError, match="'svg', 'png', 'pdf'"):
        showpiece().draw(tmp_path / "chain.docx")


@pytest.mark.skipif(not shutil.which("sh"), reason="the stand-in for dot is a shell script")
def test_the_system_dot_is_preferred(tmp_path, monkeypatch):
    (dot := tmp_path / "dot").write_text("#!/bin/sh\nwhile read -r line; do :; done\necho mine\n")
    dot.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert showpiece()._repr_svg_() == "mine\n"


def test_without_any_graphviz(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "G1" in svg_texts(showpiece()._repr_svg_())
    assert "G1" in svg_texts(showpiece().draw()._repr_mimebundle_()["image/svg+xml"])
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert showpiece()._repr_svg_() is None
    assert "selection" in showpiece().draw().source
    with pytest.raises(ImportError, match="viz extra"):
        showpiece().draw(tmp_path / "chain.svg")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("sh"), reason="the stand-in for dot is a shell script")
def test_a_dot_that_fails_falls_back_to_text(tmp_path, monkeypatch):
    (dot := tmp_path / "dot").write_text("#!/bin/sh\nwhile read -r line; do :; done\nexit 3\n")
    dot.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert showpiece()._repr_svg_() is None
    assert "selection" in showpiece().draw()._repr_mimebundle_()["text/plain"]
    with pytest.raises(graphviz.CalledProcessError):
        showpiece().draw().render(tmp_path / "chain")
    assert list(tmp_path.iterdir()) == [dot]


def test_render_needs_no_dot_and_leaves_only_the_picture(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.chdir(tmp_path)
    made = [
        showpiece().draw().render(),
        showpiece().draw().render("a", format="svg"),
        showpiece().lower().draw().render(outfile="b.png", directory="out"),
        showpiece().draw().render("c", None, False, False, "svg"),
    ]
    assert made == ["Picture.gv.pdf", "a.svg", str(Path("out", "b.png")), "c.svg"]
    files = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {*made, "c"}
    assert "G1" in svg_texts(Path("a.svg").read_bytes())
    with pytest.raises(RuntimeError, match="could not draw"):
        showpiece().draw().pipe("docx")


def test_pictures_render_in_the_process_and_survive_a_strict_allocator():
    program = r"""
import subprocess, mealgebra as me
subprocess.Popen = None
for name in ("", " ", "\na", "a\n\nb", r"\n\n"):
    me.Rayleigh(name=name).draw().pipe("svg")
for form in ("svg", "png"):
    picture = me.Nakagami(2).lower().draw()
    picture.pipe(form)
    picture.attr(label="\nTitle\n\n")
    picture.node("x", r"a\n\nb\l\l")
    picture.node("y", "<<BR/>a<BR/><BR/>b>")
    picture.edge("x", "y", r"\nc")
    print(len(picture.pipe(form)) > 1000)
"""
    strict = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0", "PATH": ""}
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | strict)
    assert printed.split() == [b"True", b"True"]
    assert '"\\n' not in N(2).lower().draw().source


def test_missing_extras_are_named_as_packages(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        me.plot_poles(R())


@pytest.mark.parametrize("kind", ["graphml", "gml", "gexf"])
def test_the_graph_can_be_written(tmp_path, kind):
    branches = [R(1), N(2, name='<é "a">'), law_b() ** 2, me.mixture(named("A\x01"), [0.5, 0.5])]
    graph = (me.sum_of_strongest(branches, 2) + 2 * branches[0]).graph
    getattr(nx, f"write_{kind}")(graph, tmp_path / "graph")
    back = getattr(nx, f"read_{kind}")(tmp_path / "graph")
    assert (len(back), back.number_of_edges()) == (len(graph), graph.number_of_edges())
    assert sorted(nx.get_node_attributes(back, "name").values()) == ['<é "a">', "A"]
    assert list(nx.get_node_attributes(back, "last_rank").values()) == [2]
    assert list(nx.get_node_attributes(graph, "ranks").values()) == [(1, 2)]
    assert graph.nodes[0]["name"] is None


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


def test_a_shared_branch_is_drawn_once():
    texts = drawn(best_two_of_three())
    assert [texts.count(x) for x in ("A", "shared, used 2×", "MRC", "difference")] == [1, 3, 1, 1]
    assert {"best 2 of 3", "3 iid copies"} <= set(drawn(best_two_of_three(), simplified=True))
    assert "no law by itself" in drawn(R(1) - R(2))


@pytest.mark.parametrize("Z", [me.maximum(N(2).copies(50)), sum(N(2).copies(50)), N(2) ** 50])
def test_fifty_iid_branches_are_one_stack(Z):
    texts = drawn(Z)
    assert (texts.count("Nakagami m=2"), texts.count("50 iid copies")) == (1, 1)


def test_a_chain_too_large_falls_back_to_text():
    Z = R(1)
    for _ in range(150):
        Z = (Z | R(2)) + R(3)
    with pytest.raises(me.LimitError, match="explain"):
        Z.draw()
    assert Z._repr_svg_() is None


def test_phase_diagram():
    triple = me.from_phase_type([0.25, 0.75], [[-7, 3], [0, -5]]).lower()
    arrows = re.findall(r"(\w+) -> (\w+) \[label=([\d.]+)", triple.draw().source)
    assert {" ".join(arrow) for arrow in arrows} == {
        "entry 1 0.25",
        "entry 2 0.75",
        "1 2 3",
        "1 exit 4",
        "2 exit 5",
    }
    assert "entry [label=entry" in triple.draw().source  # pygraphviz may drop a default label
    assert any("Not a Markov chain" in text for text in drawn(law_b().lower()))
    with pytest.raises(me.LimitError, match="order 31"):
        N(31).lower().draw()


def test_triples_are_typeset_and_capped():
    assert r"-1 & 1 \\ 0 & -2 \cdot 10^{6}" in (R(1) + R(5e-7)).lower()._repr_latex_()
    large = N(500).lower()
    assert r"\ddots" in large.latex()
    assert max(len(large.latex()), len(repr(large))) < 1500


class Cells(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.cells = set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.cells += [""] * (tag in ("td", "th"))

    def handle_data(self, data):
        self.cells[-1] += data


def test_explanation_as_a_table():
    a, b, c = N(2, name="A"), R(2, name="B"), R(3, name="C")
    cells = Cells(((a + b) | (a + c)).explain()._repr_html_()).cells
    row = cells[cells.index("common terms") :][:6]
    assert row[1].startswith("A common term moves out")
    assert row[2:] == ["(A + B) | (A + C)", "A + (B | C)", "15", "5"]
    assert "5 (naive order 15, which ignores the sharing)" in cells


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


def test_latex_shows_the_grouping():
    a, b, c = named("ABC")
    assert (2 * a + (b | c) ** 3 & b).latex() == (
        r"(2\,\text{A} + {(\text{B} \mid \text{C})}^{\ast 3}) \mathbin{\&} \text{B}"
    )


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
