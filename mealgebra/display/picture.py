"""Graphviz pictures that render with or without a `dot` program. Imported on first use."""

import html
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import graphviz

from mealgebra.arguments import one_of

FORMATS = ("svg", "png", "pdf")
FONT = "Helvetica,Arial,sans-serif"
# Tints of the Okabe-Ito colours. Each differs from the others in lightness too.
BLUE, ORANGE, GREY = "#DDF0FB", "#F5D08A", "#F4F4F4"
INK = "#222222"

_RENDER = """
import sys
sys.path.append(sys.argv[2])
import pygraphviz
graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
sys.stdout.buffer.write(graph.draw(format=sys.argv[1], prog="dot"))
"""


class Picture(graphviz.Digraph):  # type: ignore[misc]
    """A Digraph whose `pipe`, and so whose notebook view, falls back on pygraphviz."""

    def pipe(self, format: str | None = None, *args: Any, **options: Any) -> Any:
        if shutil.which("dot"):
            return super().pipe(format, *args, **options)
        drawn = _render_with_pygraphviz(self.source, format or self.format)
        return drawn.decode(options["encoding"]) if options.get("encoding") else drawn


def _render_with_pygraphviz(source: str, form: str) -> bytes:
    """In a process of its own: after several pictures in one, the bundled Graphviz can crash."""
    try:
        import pygraphviz
    except ImportError:
        raise ImportError(
            "drawing needs Graphviz, and there is no `dot` on PATH. Install the viz extra "
            "(pip install '.[viz]' in the project's folder, which brings pygraphviz), or "
            "your system's graphviz package"
        ) from None
    command = [sys.executable, "-P", "-c", _RENDER, form, str(Path(pygraphviz.__file__).parents[1])]
    done = subprocess.run(command, input=source.encode(), capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(
            f"pygraphviz could not draw this picture as {form}; try your system's graphviz "
            f"package. It said: {done.stderr.decode(errors='replace')[-500:]}"
        )
    return done.stdout


def left_to_right() -> Picture:
    """An empty picture in the library's style."""
    return Picture(
        graph_attr={"rankdir": "LR", "nodesep": "0.25", "ranksep": "0.45", "pad": "0.15"},
        node_attr={"fontname": FONT, "fontsize": "11", "color": INK, "fontcolor": INK},
        edge_attr={"fontname": FONT, "fontsize": "11", "color": INK, "arrowsize": "0.7"},
    )


def caption(title: str, *lines: str) -> str:
    """A label with a bold first line. All of it stays text."""
    # Graphviz expands \N and its kin even in HTML-like labels.
    title, *rest = (html.escape(line).replace("\\", "\\\\") for line in (title, *lines) if line)
    rows = [f'<FONT POINT-SIZE="14"><B>{title}</B></FONT>', *rest]
    cells = "".join(f"<TR><TD>{row}</TD></TR>" for row in rows)
    return f'<<TABLE BORDER="0" CELLPADDING="1" CELLSPACING="0">{cells}</TABLE>>'


def write(picture: Picture, path: str | os.PathLike[str]) -> None:
    """Save the picture in the format that the file's ending names."""
    target = Path(path)
    form = one_of(f"the ending of path {str(path)!r}", target.suffix[1:].lower(), FORMATS)
    if form == "png":
        picture = picture.copy()
        picture.graph_attr["dpi"] = "160"
    target.write_bytes(picture.pipe(form))
