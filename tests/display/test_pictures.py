"""Graphviz pictures, LaTeX, HTML and graph files."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import graphviz
import networkx as nx
import pytest
from support import N, R, best_two_of_three, law_b, named, showpiece
from views import Cells, drawn, svg_texts

import mealgebra as me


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


def test_explanation_as_a_table():
    a, b, c = N(2, name="A"), R(2, name="B"), R(3, name="C")
    cells = Cells(((a + b) | (a + c)).explain()._repr_html_()).cells
    row = cells[cells.index("common terms") :][:6]
    assert row[1].startswith("A common term moves out")
    assert row[2:] == ["(A + B) | (A + C)", "A + (B | C)", "15", "5"]
    assert "5 (naive order 15, which ignores the sharing)" in cells


def test_latex_shows_the_grouping():
    a, b, c = named("ABC")
    assert (2 * a + (b | c) ** 3 & b).latex() == (
        r"(2\,\text{A} + {(\text{B} \mid \text{C})}^{\ast 3}) \mathbin{\&} \text{B}"
    )


@pytest.mark.parametrize(("count", "is_stacked"), [(6, False), (7, True)])
def test_like_branches_are_stacked_from_seven(count, is_stacked):
    assert ("iid copies" in me.mrc(R(name="G").copies(count)).draw().source) == is_stacked
