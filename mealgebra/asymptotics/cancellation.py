"""The gain above which a user's own arithmetic has lost its digits.

A function that holds 1 - exp(-1/g) returns another model at 200 dB than it means, and that one
looks flawless. But on the way there the number turns into a staircase: at five gains close
together, it leaves a smooth curve by a rounding noise that grows with the gain. A high power of 1/g
is lost as quietly, when it underflows.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from mealgebra.asymptotics.gain_functions import attempt, layout_of
from mealgebra.graph.gains import as_float
from mealgebra.graph.kinds.addition import Sum
from mealgebra.graph.kinds.constant import Constant
from mealgebra.graph.kinds.leaf import Leaf
from mealgebra.graph.kinds.mixture import Mixture
from mealgebra.graph.nodes import Node
from mealgebra.graph.walks import postorder
from mealgebra.laws.branch import ExplicitDensity
from mealgebra.laws.law import Smooth

# Noise shows for five decades of what cancels. What does so only far out is a low power of g.
_LADDER = [math.pow(10, k) for k in (*range(12), *range(12, 30, 2), *range(30, 91, 5))]
# Steps in ln g: so short that a cubic follows a smooth number to 1e-12, and so uneven that none
# follows a staircase.
_CLUSTER = 1e-3 * np.sqrt([0, 2, 5, 11, 19])
_NOISY = 1e-8  # a slope is not measured through more noise than this
_GROWN = 1e3  # noise that is steady, as that of single precision is, varies by less
_ASIDE = 1.1  # noise is there at this multiple of the gain too, and a kink or a jump is not
_FAINT = 1e-200  # a power of 1/g is still above underflow at the first rung below this
_STEEPEST = 100  # a faint number with a steeper slope falls as exp(-g) does, and is rightly lost

_Place: TypeAlias = tuple[int, int]  # of a number: the layout of its model, and its rank in that


class _Reading(NamedTuple):
    """A number in a cluster of gains. The slope and the noise are those of its logarithm."""

    size: float
    slope: float
    noise: float


def highest_sound_gain(model: Callable[[float], Node]) -> float:
    """The last gain of the ladder before a number of the model is lost; or infinity."""
    quietest: dict[_Place, float] = {}

    def noisy(readings: Mapping[_Place, _Reading]) -> set[_Place]:
        return {
            place
            for place, reading in readings.items()
            if reading.noise > max(_NOISY, _GROWN * quietest.get(place, math.inf))
        }

    previous = 1.0
    for gain in _LADDER:
        readings = _readings(model, gain)
        if (suspects := noisy(readings)) and suspects & noisy(_readings(model, _ASIDE * gain)):
            return previous
        if any(x.size < _FAINT and x.slope > -_STEEPEST for x in readings.values()):
            return gain
        for place, reading in readings.items():
            quietest[place] = min(reading.noise, quietest.get(place, math.inf))
        previous = gain
    return math.inf


@np.errstate(all="ignore")
def _readings(model: Callable[[float], Node], gain: float) -> dict[_Place, _Reading]:
    """The numbers that move in the cluster from this gain. The noise is what a cubic leaves.

    One that stands still, as int(g) does at first, shows nothing of its rounding.
    """
    roots = [attempt(model, near) for near in (gain * np.exp(_CLUSTER)).tolist()]
    orders = [postorder(root) for root in roots if root]
    if len(orders) < len(_CLUSTER) or len(set(map(layout_of, orders))) > 1:
        return {}
    numbers = np.array([[x for node in order for x in _numbers_in(node)] for order in orders])
    logs = np.log(numbers / numbers[0])
    cubics = np.vander(_CLUSTER / _CLUSTER[-1], len(_CLUSTER) - 1)
    (across_cubics,) = scipy.linalg.null_space(cubics.T).T
    each = map(_Reading, abs(numbers[0]), logs[-1] / _CLUSTER[-1], abs(across_cubics @ logs))
    layout = hash(layout_of(orders[0]))
    return {(layout, i): reading for i, reading in enumerate(each) if reading.noise > 0}


def _numbers_in(node: Node) -> Sequence[float]:
    """Those that may change with the gain, while the layout stays."""
    match node:
        case Constant():
            return [as_float(node.value)]
        case Sum():
            return list(map(as_float, node.gains))
        case Mixture():
            return node.weights
        case Leaf(law=ExplicitDensity(scale=scale)):
            return [scale]
        case Leaf(law=Smooth(mean=mean)):
            return [mean]
    return [math.nan]  # it has none, or one that only a table would give
