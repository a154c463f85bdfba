"""Graphviz pictures that render with or without a `dot` program. Imported on first use."""

import html
import os
import re
import shutil
import subprocess
import threading
from pathlib import Path
from typing import Any

import graphviz

from mealgebra.arguments import one_of

PICTURE_FORMATS = ("svg", "png", "pdf")
FONT = "Helvetica,Arial,sans-serif"
# Tints of the Okabe-Ito colours. Each differs from the others in lightness too.
BLUE, ORANGE, GREEN, GREY = "#DDF0FB", "#F5D08A", "#B8E6D9", "#F4F4F4"
INK = "#222222"
RENDER_FAILURES = (ImportError, OSError, RuntimeError, subprocess.SubprocessError)

# The syntax of DOT.
_QUOTED_STRING = re.compile(r'"(?:[^"\\]|\\.)*"', re.DOTALL)
_ESCAPE_OR_CHARACTER = re.compile(r"\\.|.", re.DOTALL)
_LINE_END = re.compile(r"\\[nlr]|\n")
_BARE_BREAK = re.compile(r"(?<=[<>])(?=<br\b)", re.IGNORECASE)  # an HTML break right after a tag

# What `Digraph.render` takes by position after `format`, and passes on to `pipe`.
_RENDER_OPTIONS = ("renderer", "formatter", "neato_no_op", "quiet")
_GRAPHVIZ = threading.Lock()  # its library keeps global state


class Picture(graphviz.Digraph):  # type: ignore[misc]
    """A Digraph that falls back on pygraphviz where there is no `dot`."""

    def pipe(self, format: str | None = None, *args: Any, **options: Any) -> Any:
        if shutil.which("dot"):
            return super().pipe(format, *args, **options)
        engine = options.get("engine") or self.engine
        drawn = _render_with_pygraphviz(self.source, format or self.format, engine)
        return drawn.decode(options["encoding"]) if options.get("encoding") else drawn

    def render(
        self,
        filename: str | os.PathLike[str] | None = None,
        directory: str | os.PathLike[str] | None = None,
        view: bool = False,
        cleanup: bool = True,
        format: str | None = None,
        *args: Any,
        outfile: str | os.PathLike[str] | None = None,
        raise_if_result_exists: bool = False,
        overwrite_source: bool = False,
        **options: Any,
    ) -> str:
        """As for any Digraph, but the DOT source is written only with `cleanup=False`."""
        self.filename: str = os.fspath(filename or self.filename)
        self.directory: str = os.fspath(directory or self.directory)
        if outfile is None:
            target = Path(f"{self.filepath}.{format or self.format}")
        else:
            target = Path(self.directory, outfile)
            self.filename = os.fspath(filename or Path(outfile).with_suffix(".gv"))
        if raise_if_result_exists and target.exists():
            raise graphviz.FileExistsError(f"output file exists: {os.fspath(target)!r}")
        passed = dict(zip(_RENDER_OPTIONS, args, strict=False))
        passed |= options
        quiet_view = passed.pop("quiet_view", False)
        drawn = self.pipe(format or _ending(target) or self.format, **passed)
        target.parent.mkdir(parents=True, exist_ok=True)
        if not cleanup:
            self.save()
        target.write_bytes(drawn)
        if view:
            graphviz.view(target, quiet=quiet_view)
        return os.fspath(target)

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        try:
            return super()._repr_mimebundle_(*args, **options)
        except RENDER_FAILURES:
            return {"text/plain": self.source}


def _ending(path: Path) -> str:
    return path.suffix.removeprefix(".").lower()


def _render_with_pygraphviz(source: str, form: str, engine: str) -> bytes:
    try:
        import pygraphviz
    except ImportError:
        raise ImportError(
            "drawing needs Graphviz, and there is no `dot` on PATH. Install pygraphviz, from the "
            "viz extra (pip install 'pygraphviz>=2'), or your system's graphviz package"
        ) from None
    try:
        with _GRAPHVIZ:
            graph = pygraphviz.AGraph(string=without_empty_lines(source))
            return bytes(graph.draw(format=form, prog=engine))
    except (OSError, TypeError, ValueError) as failure:
        raise RuntimeError(
            f"pygraphviz could not draw this picture as {form}; try your system's graphviz "
            f"package. It said: {failure}"
        ) from failure


def without_empty_lines(source: str) -> str:
    """DOT with a space on each empty line of a label. Graphviz 14 frees such lines badly."""

    def filled(quoted: re.Match[str]) -> str:
        pieces = []
        at_line_start = True
        for piece in _ESCAPE_OR_CHARACTER.findall(quoted.group()[1:-1]):
            ends_line = _LINE_END.fullmatch(piece) is not None
            if ends_line and at_line_start:
                pieces.append(" ")
            pieces.append(piece)
            at_line_start = ends_line
        return '"' + "".join(pieces) + '"'

    return _BARE_BREAK.sub(" ", _QUOTED_STRING.sub(filled, source))


def left_to_right() -> Picture:
    """An empty picture in the library's style."""
    return Picture(
        graph_attr={"rankdir": "LR", "nodesep": "0.25", "ranksep": "0.45", "pad": "0.15"},
        node_attr={"fontname": FONT, "fontsize": "11", "color": INK, "fontcolor": INK},
        edge_attr={"fontname": FONT, "fontsize": "11", "color": INK, "arrowsize": "0.7"},
    )


def caption(*lines: str) -> str:
    """A label with a bold first line, and without the empty ones. All of it stays text."""
    # Graphviz expands \N and its kin even in HTML-like labels.
    title, *rest = (html.escape(line).replace("\\", "\\\\") for line in lines if line)
    rows = [f'<FONT POINT-SIZE="14"><B>{title}</B></FONT>', *rest]
    cells = "".join(f"<TR><TD>{row}</TD></TR>" for row in rows)
    return f'<<TABLE BORDER="0" CELLPADDING="1" CELLSPACING="0">{cells}</TABLE>>'


def write(picture: Picture, path: str | os.PathLike[str]) -> None:
    """Save the picture in the format that the file's ending names."""
    target = Path(path)
    form = one_of(f"the ending of path {str(path)!r}", _ending(target), PICTURE_FORMATS)
    if form == "png":
        picture = picture.copy()
        picture.graph_attr["dpi"] = "160"
    target.write_bytes(picture.pipe(form))
