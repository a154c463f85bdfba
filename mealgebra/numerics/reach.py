"""Finds how far a function that falls away on both sides must be followed."""

import numpy as np

from mealgebra.arguments import Array
from mealgebra.numerics.panels import Function

_DOUBLINGS = 2.0 ** np.arange(64)
_BETWEEN = np.linspace(0, 1, 12)[1:-1]


@np.errstate(all="ignore")
def reach(
    height: Function,
    seeds: Array,
    width: float,
    limits: tuple[float, float],
    floors: tuple[float, float],
) -> Array:
    """First edges for panels, out to the limits or to where the height falls to the floors.

    The first seed is the centre, around which the function changes over about `width`. No edges
    come back if it is below the floors wherever it was tried.
    """
    steps = 1.5 * max(width, 1e-12) * _DOUBLINGS
    u = np.unique(np.clip(np.concatenate([seeds, seeds[0] - steps, seeds[0] + steps]), *limits))
    heights = np.fmax(height(u), -np.inf)
    alive = np.flatnonzero(heights > np.where(np.arange(len(u)) < heights.argmax(), *floors))
    if not len(alive):
        return np.zeros(0)
    first, last = alive[0], alive[-1]
    ends = [u[first], u[last]]
    brackets = {
        side: (u[pair], heights[pair])
        for side, pair in enumerate(([first, first - 1], [last, last + 1]))
        if 0 <= pair[1] < len(u)
    }
    for _ in range(12):
        if not brackets:
            break
        tries = np.array([a + (b - a) * _BETWEEN for (a, b), _ in brackets.values()])
        found = np.fmax(height(tries.ravel()), -np.inf).reshape(tries.shape)
        for (side, (x, y)), points, values in zip(
            list(brackets.items()), tries, found, strict=True
        ):
            x, y = np.concatenate([x[:1], points, x[1:]]), np.concatenate([y[:1], values, y[1:]])
            i = np.flatnonzero(y > floors[side])[-1]
            ends[side], brackets[side] = x[i], (x[i : i + 2], y[i : i + 2])
            if y[i + 1] > 2 * floors[side] and y[i] < floors[side] / 2:
                ends[side] += (
                    (x[i + 1] - x[i]) * np.log(floors[side] / y[i]) / np.log(y[i + 1] / y[i])
                )
            elif y[i] > floors[side] + 10:
                continue
            del brackets[side]
    u, heights = u[first : last + 1], heights[first : last + 1]
    wanted = (abs(u - seeds[0]) > 0.5) & (
        np.minimum(u - ends[0], ends[1] - u) > 0.15 * abs(u - seeds[0])
    )
    # Where the function has become straight, one panel will do.
    bend = np.zeros(len(u))
    bend[1:-1] = abs(np.diff(np.diff(heights) / np.diff(u)))
    wanted &= ~(bend < 1e-13) & (heights > -np.inf)
    inner = np.concatenate([u[wanted], seeds])
    return np.unique(np.concatenate([ends, inner[(inner > ends[0]) & (inner < ends[1])]]))
