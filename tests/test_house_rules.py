"""The habits that keep the source plain. docs/architecture.md gives each with its reason."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

import mealgebra

PACKAGE = Path(mealgebra.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("*.py"))
}
PREDICATES = {"isinstance", "bool", "any", "all"}


def in_function_bodies(tree):
    functions = (ast.FunctionDef, ast.Lambda)
    return {
        node
        for function in ast.walk(tree)
        if isinstance(function, functions)
        for statement in (function.body if isinstance(function.body, list) else [function.body])
        for node in ast.walk(statement)
    }


def bare_tolerances(tree):
    """Very small or very large floats inside a function, where they have no name or reason."""
    return [
        node
        for node in in_function_bodies(tree)
        if isinstance(node, ast.Constant)
        and isinstance(node.value, float)
        and node.value != 0
        and not 0.01 < node.value < 100
    ]


def is_truth_value(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) in PREDICATES
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    return isinstance(node, ast.Compare)


def truth_values_as_numbers(tree):
    """A truth value in arithmetic, as a bound of a slice, or as the index of a listed choice."""
    used = []
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            used += [node.left, node.right]
        elif isinstance(node, ast.AugAssign) and isinstance(node.op, ast.Add | ast.Sub | ast.Mult):
            used.append(node.value)
        elif isinstance(node, ast.Slice):
            used += [node.lower, node.upper, node.step]
        elif isinstance(node, ast.Subscript) and isinstance(node.value, ast.Tuple | ast.List):
            used.append(node.slice)
    return [node for node in used if is_truth_value(node)]


def reaching_into_objects(tree):
    return [node for node in ast.walk(tree) if getattr(node, "attr", None) == "__dict__"]


def other_ways_to_cache(tree):
    return [
        node
        for node in ast.walk(tree)
        if getattr(node, "attr", None) in {"cache", "lru_cache", "cached_property"}
    ]


HABITS = {
    bare_tolerances: ("def f(x): return x < 1e-9", "LIMIT = 1e-9\ndef f(x): return x / 2.0"),
    truth_values_as_numbers: ("y = x[isinstance(x, list) :]", "y = x[x > 0]"),
    reaching_into_objects: ("a.__dict__.update(b.__dict__)", "a.update(b)"),
    other_ways_to_cache: ("g = functools.cache(f)", "g = memoised(f)"),
}


@pytest.mark.parametrize("find", HABITS)
def test_each_search_finds_its_habit(find):
    bad, good = HABITS[find]
    assert find(ast.parse(bad))
    assert not find(ast.parse(good))


@pytest.mark.parametrize("path", SOURCES)
def test_the_source_is_plain(path):
    exempt = {reaching_into_objects, other_ways_to_cache} if path == "numerics/caching.py" else ()
    found = [
        f"{path}:{node.lineno} {find.__name__}: {ast.unparse(node)}"
        for find in HABITS
        if find not in exempt
        for node in find(SOURCES[path])
    ]
    assert not found, "\n".join(sorted(found))


def repeated(pairs):
    places = defaultdict(list)
    for name, place in pairs:
        places[name].append(place)
    return {name: found for name, found in places.items() if len(found) > 1}


def test_no_two_files_share_a_name():
    paths = [*PACKAGE.rglob("*.py"), *Path(__file__).parent.rglob("*.py")]
    assert not repeated((path.name, path) for path in paths if path.name != "__init__.py")


def test_no_two_classes_share_a_name():
    assert not repeated(
        (node.name.lstrip("_"), path)
        for path, tree in SOURCES.items()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    )


def test_no_two_constants_share_a_name():
    assert not repeated(
        (name.id.lstrip("_"), path)
        for path, tree in SOURCES.items()
        for node in tree.body
        if isinstance(node, ast.Assign | ast.AnnAssign)
        if not ast.unparse(node.value).startswith(("TypeVar", "ParamSpec"))
        for name in ast.walk(node)
        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store) and name.id.isupper()
    )


def test_the_tests_mirror_the_folders():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert folders == {path.parent.relative_to(PACKAGE) for path in PACKAGE.rglob("__init__.py")}


def test_the_files_that_the_architecture_names_exist():
    root = PACKAGE.parent
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = set(re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page))
    known = {path.as_posix() for path in [*PACKAGE.rglob("*"), *(root / "tests").rglob("*")]}
    assert len(paths) > 40
    assert not [
        path for path in paths if not any(x.endswith("/" + path.rstrip("/")) for x in known)
    ]
