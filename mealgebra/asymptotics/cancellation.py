"""The gain above which a user's own arithmetic has lost its digits.

A function that holds 1 - exp(-1/g) returns another model at 200 dB than it means, and that one
looks flawless. But on the way there the number turns into a staircase: at five gains close
together, it leaves a smooth curve by a rounding noise that grows with the gain. A high power of 1/g
is lost as quietly, when it underflows.

So climb a ladder of gains. On each rung:

1. Read each number of the model at five close gains. Its noise is what a cubic leaves of it.
2. If a noise is large, has grown, and is there at a gain a little aside too, stop one rung lower.
3. If a number is about to underflow as a power of 1/g, stop here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from mealgebra.arguments import Array
from mealgebra.asymptotics.gain_functions import layout_without_numbers, models_at
from mealgebra.asymptotics.kind_asymptotics import ASYMPTOTICS
from mealgebra.graph.nodes import Node
from mealgebra.numerics.caching import memoised

# Noise shows for five decades of what cancels. What does so only far out is a low power of g.
_GAIN_LADDER = [math.pow(10, k) for k in (*range(12), *range(12, 30, 2), *range(30, 91, 5))]
# Steps in ln g: so short that a cubic follows a smooth number to 1e-12, and so uneven that none
# follows a staircase.
_CLOSE_STEPS = 1e-3 * np.sqrt([0, 2, 5, 11, 19])
_HARMFUL_NOISE = 1e-8  # a slope is not measured through more noise than this
_GROWTH_BY_CANCELLING = 1e3  # noise that is steady, as that of single precision is, varies by less
_GAIN_ASIDE = 1.1  # noise is there at this multiple of the gain too, and a kink or a jump is not
_NEAR_UNDERFLOW = 1e-200  # a power of 1/g is still above underflow at the first rung below this
_STEEPEST_POWER = 100  # a number that falls more steeply does so as exp(-g), and is rightly lost


class _NumberPlace(NamedTuple):
    """Equal for the same number of a model at different gains."""

    layout: int  # the hash of the model's
    node: int
    number: int


class _NumberReading(NamedTuple):
    """A number at five close gains. The slope and the noise are those of its logarithm."""

    size: float
    slope: float
    noise: float

    @property
    def will_underflow(self) -> bool:
        return self.size < _NEAR_UNDERFLOW and self.slope > -_STEEPEST_POWER


def highest_sound_gain(model: Callable[[float], Node]) -> float:
    """The last gain of the ladder before a number of the model is lost; or infinity."""
    least_noise: dict[_NumberPlace, float] = {}
    previous_gain = 1.0
    for gain in _GAIN_LADDER:
        readings = _readings(model, gain)
        if suspects := _grown_noisy(readings, least_noise):
            aside = _readings(model, _GAIN_ASIDE * gain)
            if suspects & _grown_noisy(aside, least_noise):
                return previous_gain
        if any(reading.will_underflow for reading in readings.values()):
            return gain
        for place, reading in readings.items():
            least_noise[place] = min(reading.noise, least_noise.get(place, math.inf))
        previous_gain = gain
    return math.inf


def _grown_noisy(
    readings: Mapping[_NumberPlace, _NumberReading], least_noise: Mapping[_NumberPlace, float]
) -> set[_NumberPlace]:
    return {
        place
        for place in readings.keys() & least_noise.keys()
        if readings[place].noise > max(_HARMFUL_NOISE, _GROWTH_BY_CANCELLING * least_noise[place])
    }


@np.errstate(all="ignore")
def _readings(model: Callable[[float], Node], gain: float) -> dict[_NumberPlace, _NumberReading]:
    """The numbers that move between the close gains from this one.

    One that stands still, as int(g) does at first, shows nothing of its rounding.
    """
    gains = (gain * np.exp(_CLOSE_STEPS)).tolist()
    orders = list(models_at(model, gains).values())
    layouts = {layout_without_numbers(order) for order in orders}
    if len(orders) < len(gains) or len(layouts) > 1:
        return {}
    series = _numbers_at_each_gain(orders, layout=hash(layouts.pop()))
    if not series:
        return {}

    values = np.transpose(list(series.values()))  # a row for each gain
    logs = np.log(values / values[0])
    sizes = abs(values[0])
    slopes = logs[-1] / _CLOSE_STEPS[-1]
    noises = abs(_blind_to_cubics() @ logs)
    readings = zip(series, map(_NumberReading, sizes, slopes, noises), strict=True)
    return {place: reading for place, reading in readings if reading.noise > 0}


def _numbers_at_each_gain(
    orders: Sequence[Sequence[Node]], layout: int
) -> dict[_NumberPlace, Sequence[float]]:
    series: dict[_NumberPlace, Sequence[float]] = {}
    for node, twins in enumerate(zip(*orders, strict=True)):
        numbers = [ASYMPTOTICS[twin].numbers(twin) for twin in twins]
        # A branch may have a number at only some of the gains, and is then left out.
        for number, values in enumerate(zip(*numbers, strict=False)):
            series[_NumberPlace(layout, node, number)] = values
    return series


@memoised
def _blind_to_cubics() -> Array:
    """Weights for the close gains, of length one, that take any cubic in ln g to zero."""
    cubics = np.vander(_CLOSE_STEPS / _CLOSE_STEPS[-1], len(_CLOSE_STEPS) - 1)
    (weights,) = scipy.linalg.null_space(cubics.T).T
    return np.asarray(weights)
