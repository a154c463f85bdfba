"""The look that all Matplotlib plots share. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mealgebra.arguments import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Okabe-Ito colours; each has its own dashes too, so that curves differ in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (9, 3)))
UNTRUSTED = "faint: untrusted, as an approximation\nwas not checked there"

# A line that we drew is known by the start of its gid.
_OUR_LINE = "mealgebra"
_OUR_CURVE = f"{_OUR_LINE}-curve"
_OUR_FAINT_PART = f"{_OUR_LINE}-faint"
_OUR_MARKERS = f"{_OUR_LINE}-markers"
_UNLABELLED = "_child"  # the start of the label that Matplotlib gives a line without one


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """The user's Axes, or a new one, with a light grid."""
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError(
                "plots need matplotlib, from the viz extra: pip install matplotlib"
            ) from None
        _, ax = plt.subplots(figsize=size, layout="compressed")
    ax.grid(visible=True, color="0.88")
    ax.set_axisbelow(True)
    return ax


def draw_curve(ax: "Axes", x: Array, y: Array, untrusted: Array, label: str) -> str:
    """A curve in a look that those already on the Axes do not have. Returns its colour."""
    drawn = len(_lines_marked(ax, _OUR_CURVE))
    colour = COLOURS[drawn % len(COLOURS)]
    dashes = _DASHES[drawn % len(_DASHES)]
    style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.8}
    ax.plot(x, np.where(untrusted, np.nan, y), label=label, gid=f"{_OUR_CURVE}-{drawn}", **style)
    if untrusted.any():
        joined = untrusted.copy()  # one point more on each side, so that the two parts meet
        joined[1:] |= untrusted[:-1]
        joined[:-1] |= untrusted[1:]
        style |= {"alpha": 0.25, "gid": f"{_OUR_FAINT_PART}-{drawn}"}
        if all(line.get_label() != UNTRUSTED for line in ax.lines):
            style["label"] = UNTRUSTED
        ax.plot(x, np.where(joined, y, np.nan), **style)
    return colour


def draw_markers(ax: "Axes", x: Array, y: Array, colour: str, label: str) -> None:
    """Open circles, for simulated values."""
    marks: dict[str, Any] = {"color": colour, "markerfacecolor": "none", "markersize": 5}
    ax.plot(x, y, "o", label=label, gid=f"{_OUR_MARKERS}-{len(ax.lines)}", **marks)


def _lines_marked(ax: "Axes", mark: str) -> list["Line2D"]:
    return [line for line in ax.lines if str(line.get_gid()).startswith(mark)]


class _LegendEntry(NamedTuple):
    handle: "Artist"
    label: str


def add_legend(ax: "Axes") -> "Axes":
    """The user's entries as they are, then ours, which stay text whatever signs they hold."""
    ours = _our_entries(ax)
    theirs = _users_entries(ax, ours)
    old = ax.get_legend()
    title = old.get_title().get_text() if old else ""
    handles = [entry.handle for entry in theirs + ours]
    # The labels are set afterwards, since Matplotlib drops those that start with an underscore.
    legend = ax.legend(handles, ["entry"] * len(handles), handlelength=3, title=title or None)
    for shown, entry in zip(legend.texts, theirs, strict=False):
        shown.set_text(entry.label)
    for shown, entry in zip(legend.texts[len(theirs) :], ours, strict=True):
        shown.set(text=entry.label, parse_math=False, usetex=False)
    return ax


def _our_entries(ax: "Axes") -> list[_LegendEntry]:
    """Our curves and markers that have a label, and last the note on faint parts."""
    faint = _lines_marked(ax, _OUR_FAINT_PART)
    entries = []
    for line in _lines_marked(ax, _OUR_LINE):
        label = str(line.get_label())
        if line not in faint and not label.startswith(_UNLABELLED):
            entries.append(_LegendEntry(line, label))
    notes = [_LegendEntry(line, UNTRUSTED) for line in faint if line.get_label() == UNTRUSTED]
    return entries + notes


def _users_entries(ax: "Axes", ours: list[_LegendEntry]) -> list[_LegendEntry]:
    """The user's labelled artists, and any further entries of a legend that is already there."""
    our_lines = _lines_marked(ax, _OUR_LINE)
    labelled = map(_LegendEntry, *ax.get_legend_handles_labels())
    entries = [entry for entry in labelled if entry.handle not in our_lines]
    if old := ax.get_legend():
        known = {entry.label for entry in entries + ours}
        for handle, shown in zip(old.legend_handles, old.texts, strict=True):
            if handle and shown.get_text() not in known:
                entries.append(_LegendEntry(handle, shown.get_text()))
    return entries
