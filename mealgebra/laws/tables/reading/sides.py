"""The panels that were read on one side of a starting point, and why they ended."""

import enum
import math

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.accuracy import KNOWN_THROUGHOUT
from mealgebra.laws.tables.reading.given_density import DensityOnInterval
from mealgebra.numerics.chebyshev_panels import CENTRE_NODE, CHEBYSHEV_NODES
from mealgebra.numerics.roughness import noise_between
from mealgebra.numerics.tolerances import FEW_ROUNDINGS

# The error to which a panel is resolved if the formula has no noise.
READING_RTOL = 3e-12
# A panel with a larger error is noisy. Up to this, its values are good to about 1e-7.
TRUSTED_PANEL_ERROR = 1e-8
# The noise of a panel's values is about so many times its error, which is its last terms.
NOISE_PER_ERROR = 10
# The share of a panel over which noise is measured. It holds many stairs of any useful rounding.
NOISE_PROBE_SHARE = 1e-2
# A few roundings of a height, relative to its size.
HEIGHT_ROUNDING = FEW_ROUNDINGS

# A panel with a smaller error is down to rounding, so its noise is not worth measuring.
_ERROR_WORTH_PROBING = 1e-13
# A side that ends so near to an end of its interval, relative to that end, has reached it.
_AT_EDGE = 1e-3


class Heading(enum.IntEnum):
    """The sign of a step outward. So heading·u grows outward, on both sides."""

    DOWN = -1
    UP = 1


class Ending(enum.Enum):
    DIED_AWAY = "the density is as low as it is followed"
    FADED = "the density oscillates, and has sunk below OSCILLATING_FLOOR"
    END_OF_DOUBLES = "doubles go no further"
    NOISE = "the formula has lost its digits"
    OVERFLOW = "the formula overflows or underflows"

    @property
    def is_failure(self) -> bool:
        """Whether the formula gave out before the density did."""
        return self in (Ending.END_OF_DOUBLES, Ending.NOISE, Ending.OVERFLOW)


@attrs.frozen
class SidePanel:
    """`values` are the heights at the nodes from `low` to `high`.

    Beside a zero of the density the height is no polynomial. Such a panel has a `level`, and its
    values are exp(height - level).
    """

    heading: Heading
    low: float
    high: float
    values: Array
    error: float = 0.0
    level: float | None = None

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def nodes(self) -> Array:
        return nodes_between(self.low, self.high)

    @property
    def heights(self) -> Array:
        return self.values if self.level is None else np.log(self.values) + self.level

    @property
    def outward_heights(self) -> Array:
        return self.heights if self.heading is Heading.UP else self.heights[::-1]

    @property
    def outer_u(self) -> float:
        return self.high if self.heading is Heading.UP else self.low

    @property
    def outer_height(self) -> float:
        return float(self.outward_heights[-1])

    @property
    def inner_fall(self) -> float:
        """How fast the height falls outward, over the inner half."""
        heights = self.outward_heights
        return float(2 * (heights[0] - heights[CENTRE_NODE]) / self.width)

    @property
    def outer_fall(self) -> float:
        """How fast the height falls outward, over the outer half."""
        heights = self.outward_heights
        return float(2 * (heights[CENTRE_NODE] - heights[-1]) / self.width)

    @property
    def log_mass_beyond(self) -> float:
        """The logarithm of the probability further out, if the height goes straight on.

        That is ∫ exp(height - fall·t) dt = exp(height) / fall. A height that does not fall leaves
        an infinite one, unless it is so deep that its shape may come from underflow.
        """
        height, fall = self.outer_height, self.outer_fall
        if fall > 0:
            return min(height - math.log(fall), 0)
        return height if height < KNOWN_THROUGHOUT else math.inf


@attrs.frozen
class ReadSide:
    """The panels from the coordinate `start` outward. There are none if it failed at once."""

    density: DensityOnInterval
    start: float
    heading: Heading
    panels: list[SidePanel]
    ending: Ending

    @property
    def last_u(self) -> float:
        return self.panels[-1].outer_u if self.panels else self.start

    @property
    def last_z(self) -> float:
        return self.density.z_at(self.last_u)

    @property
    def mass_beyond(self) -> float:
        """About the probability beyond the last panel."""
        return math.exp(self.panels[-1].log_mass_beyond) if self.panels else 0.0

    @property
    def heads_for_infinity(self) -> bool:
        return self.heading is Heading.UP and not self.density.interval.bounded

    @property
    def is_at_edge(self) -> bool:
        """Whether it heads for a finite end other than zero, and has come very near."""
        interval = self.density.interval
        end = interval.high if self.heading is Heading.UP else interval.low
        return abs(self.last_z - end) < _AT_EDGE * end < math.inf

    @property
    def clean_panels(self) -> list[SidePanel]:
        """The panels up to the last one that is about as clean as this formula gets."""
        return self._up_to_last_within(self._clean_error)

    @property
    def trusted_panels(self) -> list[SidePanel]:
        """The panels up to the last one that is clean, or whose noise is too slight to matter."""
        return self._up_to_last_within(max(TRUSTED_PANEL_ERROR, self._clean_error))

    @property
    def _clean_error(self) -> float:
        least = min((panel.error for panel in self.panels), default=0)
        return max(READING_RTOL, NOISE_PER_ERROR * least)

    def _up_to_last_within(self, error: float) -> list[SidePanel]:
        count = len(self.panels)
        while count and self.panels[count - 1].error > error:
            count -= 1
        return self.panels[:count]

    def log_distance(self, u: Array) -> Array:
        """ln d, where d is the distance to the end that it heads for, or 1/z if that is ∞."""
        from_low, from_high = self.density.interval.log_distances(u)
        if self.heads_for_infinity:
            return -from_low
        return from_high if self.heading is Heading.UP else from_low

    def outer_noise(self, panel: SidePanel) -> float:
        """The noise at a panel's outer end, where it is greatest.

        The panel's error shows it, but rests on the few outermost values, which may round well by
        luck. So it is also measured there.
        """
        noise = NOISE_PER_ERROR * (panel.error + HEIGHT_ROUNDING)
        if panel.error < _ERROR_WORTH_PROBING:
            return noise
        inward = panel.outer_u - self.heading * (NOISE_PROBE_SHARE * min(panel.width, 1))
        measured = noise_between(self.density.height, panel.outer_u, inward)
        return max(noise, measured) if measured < math.inf else noise


def nodes_between(low: float, high: float) -> Array:
    return np.asarray(low + (high - low) / 2 * (1 + CHEBYSHEV_NODES))
