"""The heights at the nodes of one panel, and what their Chebyshev terms say about them."""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.tables.reading.sides import READING_RTOL, Heading, SidePanel
from mealgebra.numerics.caching import cached
from mealgebra.numerics.chebyshev_panels import CENTRE_NODE, CHEBYSHEV_TERMS, chebyshev_sizes
from mealgebra.numerics.tolerances import EPSILON

# The error of a panel is the largest of its last terms. They are compared with some earlier ones.
_LAST_TERMS = slice(-3, None)
_EARLIER_TERMS = slice(-9, -6)
# The last terms of noise are at most so many times smaller than the earlier ones.
_FALL_OF_NOISE = 30
# An error up to this is accepted if it is rounding, or if halving does not lower it.
_HARMLESS_ERROR = 3e-10
# Halving lowers the error of a smooth function by far more than this factor.
_LEAST_GAIN_BY_HALVING = 3
# Beside a zero, each half of a panel must reach this share of its top, to keep relative accuracy.
_LEAST_SHARE_OF_TOP = 0.05


class TrialPanel:
    """`t` are the nodes as heading·u, in outward order, and `heights` are the heights there."""

    def __init__(self, heading: Heading, t: Array, heights: Array) -> None:
        self._heading = heading
        self.t = t
        self.heights = heights
        self.width = t[-1] - t[0]

    @cached
    def panel(self) -> SidePanel:
        low, high = sorted(self._heading * self.t[[0, -1]])
        error = float(self._term_sizes[_LAST_TERMS].max())
        return SidePanel(self._heading, low, high, self._upward_heights, error)

    def panel_beside_a_zero(self) -> SidePanel | None:
        """A panel of the density itself, not of its logarithm, if that is resolved."""
        top = self._upward_heights.max()
        values = np.exp(self._upward_heights - top)
        error = float(chebyshev_sizes(values)[_LAST_TERMS].max())
        lower_half, upper_half = values[:CENTRE_NODE], values[CENTRE_NODE:]
        if error <= READING_RTOL and min(lower_half.max(), upper_half.max()) > _LEAST_SHARE_OF_TOP:
            return attrs.evolve(self.panel, values=values, error=error, level=top)
        return None

    def is_resolved(self, error_before_halving: float | None) -> bool:
        """Whether its error is down to rounding, or is harmless and no longer falls by halving."""
        error = self.panel.error
        slope = np.ptp(self.heights) / self.width
        # The heights are rounded, and so are the nodes at which they were taken.
        rounding = 2 * EPSILON * (abs(self.heights).max() + slope * (1 + abs(self.t[0])))
        if error <= READING_RTOL + min(rounding, _HARMLESS_ERROR):
            return True
        if error_before_halving is None:
            return False
        return error_before_halving / _LEAST_GAIN_BY_HALVING < error < _HARMLESS_ERROR

    @property
    def terms_fall(self) -> bool:
        """Whether its terms fall, as those of a smooth function do and those of noise do not."""
        return bool(self.panel.error <= self._term_sizes[_EARLIER_TERMS].max() / _FALL_OF_NOISE)

    @property
    def is_nearly_straight(self) -> bool:
        """Whether half of the terms would have resolved it."""
        return bool(chebyshev_sizes(self.heights)[CHEBYSHEV_TERMS // 2 :].max() <= READING_RTOL)

    @property
    def _upward_heights(self) -> Array:
        return self.heights if self._heading is Heading.UP else self.heights[::-1]

    @cached
    def _term_sizes(self) -> Array:
        return chebyshev_sizes(self._upward_heights)
