"""The look that all Matplotlib plots share. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe-Ito colours; each has its own dashes too, so that curves differ in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (7, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (9, 3)))
_OURS = "mealgebra-curve"


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """The user's Axes, or a new one, with a light grid."""
    if ax is None:
        try:
            import matplotlib.pyplot as plt
        except ImportError:
            raise ImportError(
                "plots need matplotlib. Install the viz extra: pip install '.[viz]' in the "
                "project's folder"
            ) from None
        ax = plt.subplots(figsize=size, layout="compressed")[1]
    ax.grid(True, color="0.88")
    ax.set_axisbelow(True)
    return ax


def next_style(ax: "Axes") -> dict[str, Any]:
    """A colour and dashes that the curves already on the Axes do not have."""
    drawn = sum(str(line.get_gid()).startswith(_OURS) for line in ax.lines)
    colour, dashes = COLOURS[drawn % len(COLOURS)], _DASHES[drawn % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.8, "gid": f"{_OURS}-{drawn}"}


def add_legend(ax: "Axes") -> "Axes":
    """A legend whose entries stay text, also with dollar signs or a leading underscore."""
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    legend = ax.legend(lines, ["entry"] * len(lines), handlelength=3)
    for entry, line in zip(legend.get_texts(), lines, strict=True):
        entry.set(text=line.get_label(), parse_math=False, usetex=False)
    return ax
