"""Graphviz pictures that render with or without a `dot` program. Imported on first use."""

import html
import os
import shutil
from pathlib import Path
from typing import Any

import graphviz

from mealgebra.arguments import one_of

FORMATS = ("svg", "png", "pdf")
FONT = "Helvetica,Arial,sans-serif"
# Tints of the Okabe-Ito colours. Each differs from the others in lightness too.
BLUE, ORANGE, GREY = "#DDF0FB", "#F5D08A", "#F4F4F4"
INK = "#222222"


class Picture(graphviz.Digraph):  # type: ignore[misc]
    """A Digraph whose `pipe`, and so whose notebook view, falls back on pygraphviz."""

    def pipe(self, format: str | None = None, *args: Any, **options: Any) -> Any:
        if shutil.which("dot"):
            return super().pipe(format, *args, **options)
        try:
            import pygraphviz
        except ImportError:
            raise ImportError(
                "drawing needs Graphviz, and there is no `dot` on PATH. Install the viz extra "
                "(pip install '.[viz]' in the project's folder, which brings pygraphviz), or "
                "your system's graphviz package"
            ) from None
        drawn = pygraphviz.AGraph(string=self.source).draw(format=format or self.format, prog="dot")
        return drawn.decode(options["encoding"]) if options.get("encoding") else drawn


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
