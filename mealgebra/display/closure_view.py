"""The lowered Q as a picture of labelled blocks."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mealgebra.arguments import Array
from mealgebra.display.blocks import Block, blocks
from mealgebra.graph.notation import text
from mealgebra.planning.plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_ORDER = 400  # past it, a cell is about a pixel wide
_HIGHEST_ORDER_WITH_NUMBERS = 16  # past it, a cell is too small for its entry
_LABEL_LINES = 25  # so many labels fit beside the matrix
_MOST_LARGE_LABELS = 12  # more are set in a smaller font
_TITLE_LENGTH = 70  # characters of the expression
_POINTS_ACROSS = 400  # the font sizes of all the characters in one row of Q add up to this

# The colour of each role that an entry can have.
_ENTRY_COLOURS = {
    "zero": "white",
    "zero in a block": "#EEEEEE",
    "diagonal": "#0B4F7A",
    "next phase": "#B5DDF5",
    "a part finishes": "#E69F00",
}
_ROLES_IN_LEGEND = ("diagonal", "next phase", "a part finishes")


def draw_closure(plan: Plan, Q: Array, ax: "Axes") -> "Axes":
    """Entries are coloured by their role; small matrices show their numbers too."""
    layout = blocks(plan)
    sizes = np.array([block.size for block in layout])
    starts = np.cumsum(sizes) - sizes - 0.5  # the cell of an entry is centred on its index
    _colour_entries(ax, Q, sizes)
    _frame_blocks(ax, starts, sizes)
    if len(Q) <= _HIGHEST_ORDER_WITH_NUMBERS:
        _write_entries(ax, Q)
    _label_blocks(ax, layout, middles=starts + sizes / 2, order=len(Q))
    _add_colour_key(ax)
    ax.grid(visible=False)
    ax.set_anchor("W")
    ax.set(xticks=[], yticks=[], xlabel="to state", ylabel="from state")
    expression = text(plan.written, limit=_TITLE_LENGTH)
    title = f"Q of {expression}\norder {len(Q)}; block sizes in brackets"
    ax.set_title(title, parse_math=False, loc="left", fontsize=11)
    return ax


def _colour_entries(ax: "Axes", Q: Array, sizes: Array) -> None:
    from matplotlib.colors import ListedColormap

    code = {role: number for number, role in enumerate(_ENTRY_COLOURS)}
    block_of = np.repeat(np.arange(len(sizes)), sizes)
    in_block = block_of[:, None] == block_of
    codes = np.where(in_block, code["zero in a block"], code["zero"])
    codes[(Q != 0) & in_block] = code["next phase"]
    codes[(Q != 0) & ~in_block] = code["a part finishes"]
    np.fill_diagonal(codes, code["diagonal"])
    colours = ListedColormap(list(_ENTRY_COLOURS.values()))
    ax.imshow(codes, cmap=colours, vmin=0, vmax=len(code) - 1, interpolation="nearest")


def _frame_blocks(ax: "Axes", starts: Array, sizes: Array) -> None:
    from matplotlib.patches import Rectangle

    for start, size in zip(starts, sizes, strict=True):
        frame = Rectangle((start, start), size, size, fill=False, linewidth=1.3, clip_on=False)
        ax.add_patch(frame)
    for start in starts[1:]:
        ax.axhline(start, color="0.75", linewidth=0.5, zorder=0.5)


def _write_entries(ax: "Axes", Q: Array) -> None:
    for row, column in np.argwhere(Q):
        number = f"{Q[row, column]:.3g}".replace("-", "−")
        colour = "white" if row == column else "black"
        size = min(11, _POINTS_ACROSS / len(Q) / max(3, len(number)))
        ax.text(column, row, number, ha="center", va="center", color=colour, fontsize=size)


def _label_blocks(ax: "Axes", layout: Sequence[Block], *, middles: Array, order: int) -> None:
    """Labels of thin blocks are moved apart, and a leader ties each to its block."""
    edge = order - 0.5  # on the right, and at the bottom
    heights = _moved_apart(middles, gap=order / _LABEL_LINES, end=edge)
    for block, middle, height in zip(layout, middles, heights, strict=True):
        ax.annotate(
            f"{block.label}  [{block.arithmetic}]",
            xy=(edge, middle),
            xytext=(order * 1.05 - 0.5, height),
            arrowprops={"arrowstyle": "-", "relpos": (0, 0.5), "shrinkA": 2, "shrinkB": 0},
            va="center",
            fontsize=10 if len(layout) <= _MOST_LARGE_LABELS else 8.5,
            parse_math=False,
            annotation_clip=False,
        )


def _moved_apart(places: Array, *, gap: float, end: float) -> Array:
    """Rising places, pushed on until they are `gap` apart, and then back from beyond `end`.

    With k gaps taken off the k-th place, that only asks for a sequence that never falls.
    """
    gaps = gap * np.arange(len(places))
    never_falling = np.maximum.accumulate(places - gaps)
    return np.asarray(np.minimum(never_falling, end - gaps[-1]) + gaps)


def _add_colour_key(ax: "Axes") -> None:
    from matplotlib.patches import Patch

    ax.legend(
        handles=[Patch(color=_ENTRY_COLOURS[role], label=role) for role in _ROLES_IN_LEGEND],
        loc="upper left",
        bbox_to_anchor=(0, -0.06),
        ncols=len(_ROLES_IN_LEGEND),
        frameon=False,
        borderaxespad=0,
    )
