"""A stretch of a user's density, and what a walk along it can find."""

import enum
import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.segment import Interval
from mealgebra.numerics.panels import NODES, Function
from mealgebra.numerics.tolerances import LOG_RANGE

NEAREST = 1e-13  # how near to an edge the formula is asked, relative to the edge
# A tail that oscillates is followed only so far, as each turn costs panels in every later table.
OSCILLATING_FLOOR = -130.0


class Ending(enum.Enum):
    DIED = "the density has died away"
    TOO_SLOW = "the density is low, and its formula takes too long to go on"
    FADED = "the density oscillates, and has sunk below OSCILLATING_FLOOR"
    LIMIT = "doubles go no further"
    NOISE = "the formula has lost its digits"
    BROKE = "the formula overflows"

    @property
    def is_natural(self) -> bool:
        """Whether the density gave out before its formula did."""
        return self in (Ending.DIED, Ending.FADED, Ending.TOO_SLOW)


@attrs.frozen
class Piece:
    """The heights at the nodes of one panel. Beside a zero, they are exp(height - level)."""

    low: float
    high: float
    values: Array
    error: float
    level: float = math.nan

    @property
    def nodes(self) -> Array:
        return np.asarray(self.low + (self.high - self.low) / 2 * (1 + NODES))

    @property
    def heights(self) -> Array:
        return self.values if math.isnan(self.level) else np.log(self.values) + self.level


@attrs.frozen
class Trail:
    """The panels of a walk, from its start outward, and why it ended."""

    pieces: list[Piece]
    ending: Ending


@attrs.frozen
class Break:
    """A value at which the density is not smooth, so that a stretch must end there.

    If the formula stops giving numbers there, for no reason that its shape shows, the law may end
    or the formula may have failed. `cut_off` is about the probability that would then be lost.
    """

    z: float
    is_zero: bool = False
    cut_off: float = 0.0


@attrs.frozen
class Stretch:
    """A formula for the logarithm of a density, seen in the coordinate of an interval."""

    log_density: Function
    interval: Interval

    def value(self, u: Array) -> Array:
        left, right = np.exp(self.interval.log_distances(u))
        return np.asarray(
            np.where(right < left, self.interval.high - right, self.interval.low + left)
        )

    def value_at(self, u: float) -> float:
        return float(self.value(np.array([u]))[0])

    def place(self, z: float) -> float:
        return float(self.interval.place(np.array([z]))[0])

    def height(self, u: Array) -> Array:
        log_stretch = self.interval.log_stretch(*self.interval.log_distances(u))
        return np.asarray(self.log_density(self.value(u)) + log_stretch)

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest coordinate that doubles can tell from the ends."""
        low, high = self.interval.low, self.interval.high
        left = math.log(low * NEAREST) if low else -LOG_RANGE
        if not self.interval.bounded:
            return left, LOG_RANGE
        width = math.log(high - low)
        return min(left - width, -1), max(width - math.log(high * NEAREST), 1)
