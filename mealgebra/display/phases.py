"""The phase diagram of a triple."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.display.picture import BLUE, FONT, ORANGE, Picture, left_to_right
from mealgebra.errors import LimitError

# A larger diagram cannot be read.
MAX_DRAWN_PHASES = 30
MAX_DRAWN_ARROWS = 120


def draw_phases(p: Array, Q: Array, r: Array, *, phase_type: bool) -> Picture:
    """A circle for each phase, with arrows for p, for Q's off-diagonal and for r."""
    order = len(p)
    if order > MAX_DRAWN_PHASES or np.count_nonzero(Q) > MAX_DRAWN_ARROWS + order:
        raise LimitError(
            "Use plot_closure for its structure: a phase diagram can be read up to "
            f"{MAX_DRAWN_PHASES} phases and {MAX_DRAWN_ARROWS} arrows, and this triple has order "
            f"{order} and {np.count_nonzero(Q)} entries in Q"
        )
    picture = left_to_right()
    key = (
        "Arrows from the entry carry probabilities; all others carry rates."
        if phase_type
        else "Not a Markov chain: circles show Q's diagonal, and dashed arrows are negative."
    )
    # A line with only a space sets the key off from the diagram.
    picture.attr(label=f" \\n{key}", fontname=FONT, fontsize="11")
    for end in ("entry", "exit"):
        picture.node(end, end, shape="box", style="filled", fillcolor=ORANGE, width="0", height="0")
    names = [str(number) for number in range(1, order + 1)]
    for name, diagonal in zip(names, Q.diagonal(), strict=True):
        label = name if phase_type else f"{name}\\n({_number(diagonal)})"
        picture.node(name, label, shape="circle", style="filled", fillcolor=BLUE)

    def arrow(tail: str, head: str, weight: float) -> None:
        picture.edge(tail, head, _number(weight), style="dashed" if weight < 0 else None)

    for i in np.flatnonzero(p):
        arrow("entry", names[i], p[i])
    for i, j in np.argwhere(Q):
        if i != j:
            arrow(names[i], names[j], Q[i, j])
    for i in np.flatnonzero(r):
        arrow(names[i], "exit", r[i])
    return picture


def _number(value: float) -> str:
    return f"{value + 0.0:.4g}".replace("-", "−")  # adding zero turns -0.0 into 0.0
