"""The phase diagram of a triple."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.display.picture import BLUE, FONT, ORANGE, Picture, left_to_right
from mealgebra.errors import LimitError

MAX_PHASES, MAX_ARROWS = 30, 120


def draw_phases(p: Array, Q: Array, r: Array, *, phase_type: bool) -> Picture:
    """A circle for each phase, with arrows for p, for Q's off-diagonal and for r."""
    order = len(p)
    if order > MAX_PHASES or np.count_nonzero(Q) > MAX_ARROWS + order:
        raise LimitError(
            f"Use plot_closure for its structure: a phase diagram can be read up to {MAX_PHASES} "
            f"phases and {MAX_ARROWS} arrows, and this triple has order {order} and "
            f"{np.count_nonzero(Q)} entries in Q"
        )
    picture = left_to_right()
    key = (
        "Arrows from the entry carry probabilities; all others carry rates."
        if phase_type
        else "Not a Markov chain: circles show Q's diagonal, and dashed arrows are negative."
    )
    picture.attr(label=f" \\n{key}", fontname=FONT, fontsize="11")
    for end in ("entry", "exit"):
        picture.node(end, end, shape="box", style="filled", fillcolor=ORANGE, width="0", height="0")
    for i in range(order):
        label = f"{i + 1}" if phase_type else f"{i + 1}\\n({_number(Q[i, i])})"
        picture.node(f"{i + 1}", label, shape="circle", style="filled", fillcolor=BLUE)
    arrows: list[tuple[object, object, float]] = [("entry", i + 1, p[i]) for i in p.nonzero()[0]]
    arrows += [(i + 1, j + 1, Q[i, j]) for i, j in np.argwhere(Q) if i != j]
    arrows += [(i + 1, "exit", r[i]) for i in r.nonzero()[0]]
    for tail, head, weight in arrows:
        picture.edge(str(tail), str(head), _number(weight), style="dashed" if weight < 0 else None)
    return picture


def _number(value: float) -> str:
    return f"{value + 0.0:.4g}".replace("-", "−")
