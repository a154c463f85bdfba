"""Runs everything that a reader is shown: scripts, notebooks, snippets and docstring examples."""

import contextlib
import decimal
import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import numpy as np
import pytest

import mealgebra as me

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = ["mealgebra", *(m.name for m in pkgutil.walk_packages(me.__path__, "mealgebra."))]
FLAGS = doctest.NORMALIZE_WHITESPACE


def by_name(path):
    return path.name


@pytest.fixture(autouse=True)
def in_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=by_name)
def test_example(script, tmp_path, capsys):
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    announced = re.findall(r"\w+\.(?:png|svg)", printed.splitlines()[-1])
    assert sorted(announced) == sorted(path.name for path in tmp_path.iterdir())
    assert announced
    assert not re.search(r"\b(nan|inf)\b", printed)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=by_name)
def test_notebook(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("JUPYTER_PATH", str(Path(sys.prefix, "share", "jupyter")))
    notebook = nbclient.execute(nbformat.read(path, as_version=4))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = {kind for output in outputs for kind in output.get("data", {})}
    assert {"image/svg+xml", "image/png", "text/latex", "text/html"} <= shown


def test_docstring_examples():
    results = [
        doctest.testmod(importlib.import_module(name), extraglobs={"me": me}, optionflags=FLAGS)
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 40


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {"me": me}
    for language, code in re.findall(r"```(python|pycon)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, namespace)
        else:
            example = doctest.DocTestParser().get_doctest(code, namespace, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed
            )
            namespace = example.globs
    for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", text):
        assert (page.parent / link).exists(), link


def test_api_reference_matches_the_code():
    expected = runpy.run_path(str(ROOT / "docs" / "reference.py"))["reference"]()
    written = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert written == expected, "run: python docs/regenerate.py"
    assert sorted(re.findall(r"^### (\w+)$", written, re.MULTILINE)) == sorted(me.__all__)


@pytest.mark.parametrize("name", [x for x in me.__all__ if inspect.isfunction(getattr(me, x))])
def test_a_docstring_lists_each_parameter_and_what_is_raised(name):
    function = getattr(me, name)
    section = re.search(r"Parameters\n-+\n(.*?)\n\nRaises\n", inspect.getdoc(function), re.DOTALL)[
        1
    ]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section, re.MULTILINE)))
    assert sorted(listed) == sorted(inspect.signature(function).parameters)


def test_readme_comments_hold_what_is_printed():
    code = "".join(
        re.findall(r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    )
    claims = re.findall(r"^print\(.*?(?:  # (.*))?$", code, re.MULTILINE)
    shown = []
    exec(code, {"print": shown.append})
    assert len(shown) == len(claims)
    assert all(claims), "each print in the README says what it prints"
    for claim, value in zip(claims, shown, strict=True):
        numbers = [decimal.Decimal(x) for x in claim.split(", ")]
        for number, found in zip(numbers, np.ravel(value), strict=True):
            assert decimal.Decimal(found).quantize(number) == number


def test_a_typed_script_runs_and_passes_mypy():
    script = ROOT / "tests" / "typed_script.py"
    runpy.run_path(str(script))
    api = pytest.importorskip("mypy.api", reason="mypy comes with the dev extra")
    settings = [
        "--config-file",
        str(ROOT / "pyproject.toml"),
        "--cache-dir",
        str(ROOT / ".mypy_cache"),
    ]
    with contextlib.chdir(ROOT):
        report, _, status = api.run(["--strict", *settings, str(script)])
    assert status == 0, report
