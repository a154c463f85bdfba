"""The lowered Q as a picture of labelled blocks."""

from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.display.blocks import blocks
from mealgebra.graph.notation import text
from mealgebra.planning.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_ORDER = 400
_NUMBERS_UP_TO = 16
_EMPTY, _BLOCK, _DIAGONAL, _INSIDE, _BETWEEN = "white", "#EEEEEE", "#0B4F7A", "#B5DDF5", "#E69F00"


def draw_closure(plan: Plan, Q: Array, ax: "Axes") -> "Axes":
    """Entries are coloured by their role; small matrices show their numbers too."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch, Rectangle

    layout = blocks(plan)
    order, sizes = len(Q), np.array([block.size for block in layout])
    owner = np.repeat(np.arange(len(layout)), sizes)
    inside = owner[:, None] == owner
    roles = np.select([np.eye(order, dtype=bool), (Q != 0) & inside, Q != 0, inside], [2, 3, 4, 1])
    colours = ListedColormap([_EMPTY, _BLOCK, _DIAGONAL, _INSIDE, _BETWEEN])
    ax.imshow(roles, cmap=colours, vmin=0, vmax=4, interpolation="nearest")
    ax.grid(False)
    ax.set_anchor("W")
    starts = np.cumsum(sizes) - sizes - 0.5
    for start, size in zip(starts, sizes, strict=True):
        ax.add_patch(
            Rectangle((start, start), size, size, fill=False, linewidth=1.3, clip_on=False)
        )
    for i, j in np.argwhere(Q) if order <= _NUMBERS_UP_TO else ():
        number, colour = f"{Q[i, j]:.3g}".replace("-", "−"), "white" if i == j else "black"
        size = min(11, 400 / order / max(3, len(number)))
        ax.text(j, i, number, ha="center", va="center", color=colour, fontsize=size)
    # Labels of thin blocks are moved apart, and a leader ties each to its block.
    middles, gap = starts + sizes / 2, order / 25
    rank = gap * np.arange(len(layout))
    heights = np.minimum(np.maximum.accumulate(middles - rank), order - 0.5 - rank[-1]) + rank
    for block, middle, height in zip(layout, middles, heights, strict=True):
        ax.annotate(
            f"{block.label}  [{block.arithmetic}]",
            (order - 0.5, middle),
            (order * 1.05 - 0.5, height),
            arrowprops={"arrowstyle": "-", "relpos": (0, 0.5), "shrinkA": 2, "shrinkB": 0},
            va="center",
            fontsize=10 if len(layout) <= 12 else 8.5,
            parse_math=False,
            annotation_clip=False,
        )
    for start in starts[1:]:
        ax.axhline(start, color="0.75", linewidth=0.5, zorder=0.5)
    ax.set(xticks=[], yticks=[], xlabel="to state", ylabel="from state")
    title = f"Q of {text(plan.written, limit=70)}\norder {order}; block sizes in brackets"
    ax.set_title(title, parse_math=False, loc="left", fontsize=11)
    key = {"diagonal": _DIAGONAL, "next phase": _INSIDE, "a part finishes": _BETWEEN}
    ax.legend(
        handles=[Patch(color=colour, label=role) for role, colour in key.items()],
        loc="upper left",
        bbox_to_anchor=(0, -0.06),
        ncols=3,
        frameon=False,
        borderaxespad=0,
    )
    return ax
