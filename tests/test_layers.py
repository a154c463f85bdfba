"""A layer imports only from those above it, also inside functions."""

import ast
from pathlib import Path

import pytest

import mealgebra

PACKAGE = Path(mealgebra.__file__).parent
LAYERS = [
    "errors",
    "arguments",
    "numerics",
    "laws",
    "triples",
    "graph",
    "rules",
    "piecewise",
    "planning",
    "asymptotics",
    "integration",
    "evaluation",
    "sampling",
    "display",
    "algebra",
    "models",
    "fitting",
    "metrics",
    "signals",
    "symbolic",
    "plots",
    "__init__",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                top, layer, *_ = [*(prefix + alias.name).split("."), "__init__"]
                if top == "mealgebra":
                    yield layer


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: path.stem)
def test_imports_follow_the_layer_order(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    assert set(imported_layers(path)) <= set(LAYERS[: LAYERS.index(own) + 1])
