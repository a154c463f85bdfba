"""The look that all Matplotlib plots share. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mealgebra.arguments import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe-Ito colours; each has its own dashes too, so that curves differ in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (9, 3)))
_OURS = "mealgebra"
UNTRUSTED = "faint: untrusted, as an approximation\nwas not checked there"


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """The user's Axes, or a new one, with a light grid."""
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError(
                "plots need matplotlib, from the viz extra: pip install matplotlib"
            ) from None
        ax = plt.subplots(figsize=size, layout="compressed")[1]
    ax.grid(True, color="0.88")
    ax.set_axisbelow(True)
    return ax


def draw_curve(ax: "Axes", x: Array, y: Array, untrusted: Array, label: str) -> str:
    """A curve in a look that those already on the Axes do not have. Returns its colour."""
    drawn = sum(str(line.get_gid()).startswith(f"{_OURS}-curve") for line in ax.lines)
    colour, dashes = COLOURS[drawn % len(COLOURS)], _DASHES[drawn % len(_DASHES)]
    style: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.8}
    ax.plot(x, np.where(untrusted, np.nan, y), label=label, gid=f"{_OURS}-curve-{drawn}", **style)
    if untrusted.any():
        joined = untrusted.copy()  # one point more on each side, so that the two parts meet
        joined[1:] |= untrusted[:-1]
        joined[:-1] |= untrusted[1:]
        style |= {"alpha": 0.25, "gid": f"{_OURS}-faint-{drawn}"}
        if all(line.get_label() != UNTRUSTED for line in ax.lines):
            style["label"] = UNTRUSTED
        ax.plot(x, np.where(joined, y, np.nan), **style)
    return colour


def draw_markers(ax: "Axes", x: Array, y: Array, colour: str, label: str) -> None:
    """Open circles, for simulated values."""
    marks: dict[str, Any] = {"color": colour, "markerfacecolor": "none", "markersize": 5}
    ax.plot(x, y, "o", label=label, gid=f"{_OURS}-markers-{len(ax.lines)}", **marks)


def add_legend(ax: "Axes") -> "Axes":
    """The user's entries as they are, then ours, which stay text whatever signs they hold."""
    ours = [line for line in ax.lines if str(line.get_gid()).startswith(_OURS)]
    listed = [(line, str(line.get_label())) for line in ours if "faint" not in str(line.get_gid())]
    listed = [(line, label) for line, label in listed if not label.startswith("_child")]
    listed += [(line, UNTRUSTED) for line in ours if line.get_label() == UNTRUSTED]
    theirs = [
        pair for pair in zip(*ax.get_legend_handles_labels(), strict=True) if pair[0] not in ours
    ]
    title = None
    if old := ax.get_legend():  # it may hold entries that belong to no labelled artist
        known, title = {label for _, label in [*listed, *theirs]}, old.get_title().get_text()
        shown = zip(old.legend_handles, (entry.get_text() for entry in old.texts), strict=True)
        theirs += [(handle, label) for handle, label in shown if handle and label not in known]
    handles = [handle for handle, _ in [*theirs, *listed]]
    legend = ax.legend(handles, ["entry"] * len(handles), handlelength=3, title=title or None)
    for entry, (_, label) in zip(legend.texts, theirs, strict=False):
        entry.set_text(label)
    for entry, (_, label) in zip(legend.texts[len(theirs) :], listed, strict=True):
        entry.set(text=label, parse_math=False, usetex=False)
    return ax
