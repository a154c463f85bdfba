"""How deep a tail is followed.

A tail is followed until doubles run out, at LOG_FLOOR, with two exceptions. Both are upper tails.

1. One that oscillates is left below OSCILLATING_FLOOR.
2. A series takes ever longer far above the bulk: one value of Meijer's G takes milliseconds at
   1e-50, and a second at 1e-290. No count of calls shows that, and nor does the type of its
   result. So a formula is timed at each of `_UPPER_DEPTHS`, and left at the first where it is slow.

The clock thus decides only how deep values begin to warn. Panels aim at those depths whatever it
says, so a value that two machines give in silence is the same on both.
"""

import math
import time

import attrs
import numpy as np

from mealgebra.laws.accuracy import OSCILLATING_FLOOR
from mealgebra.laws.tables.reading.given_density import DensityOnInterval
from mealgebra.laws.tables.reading.sides import Ending, Heading, SidePanel
from mealgebra.laws.tables.reading.trial_panels import TrialPanel
from mealgebra.numerics.tolerances import LOG_FLOOR

# The heights at which an upper tail may be left. The first is a probability of 1e-50.
_UPPER_DEPTHS = (-115.0, -250.0, LOG_FLOOR)
# How many nats past a depth a panel aims, so that one panel is enough to reach it.
_DEPTH_OVERSHOOT = 5.0
# A formula is slow if one value takes so long. The next depth would then take seconds.
_SLOW_SECONDS = 0.005
_TIMINGS = 2  # one call may be held up, as by the garbage collector
# A tail that takes more panels than this oscillates.
_OSCILLATING_PANELS = 500
# More panels than one turn of an oscillation takes.
_PANELS_PER_TURN = 16


@attrs.frozen
class TailDepth:
    """The rule for one side. With `zeros`, the density is known to oscillate."""

    density: DensityOnInterval
    heading: Heading
    zeros: bool = attrs.field(kw_only=True)

    def ending(self, panels: list[SidePanel], last: TrialPanel) -> Ending | None:
        """Why the side ends after these panels, of which `last` was just kept; or None."""
        if self._has_faded(panels):
            return Ending.FADED
        inner, outer = last.heights[0], last.heights[-1]
        is_deep_and_falling = outer < self._depths[0] and outer < inner
        if not is_deep_and_falling:
            return None
        if outer < LOG_FLOOR or self._is_slow_at(panels[-1].outer_u):
            return Ending.DIED_AWAY
        return None

    def widest_after(self, last: TrialPanel) -> float:
        """How far on the height is just below the next depth, if its fall grows as it has.

        A fall of s·exp(k·t) loses s·(exp(k·t) - 1)/k nats, which is exact for an exponential tail.
        """
        falls = -np.diff(last.heights) / np.diff(last.t)
        inner_fall, outer_fall = falls[0], falls[-1]
        if not outer_fall > 0:
            return math.inf
        height = last.heights[-1]
        depth = next((depth for depth in self._depths if depth < height), LOG_FLOOR)
        straight = (height - depth + _DEPTH_OVERSHOOT) / outer_fall
        growth = math.log(outer_fall / inner_fall) / last.width if inner_fall > 0 else 1
        return float(math.log1p(growth * straight) / growth if growth > 0 else straight)

    @property
    def _depths(self) -> tuple[float, ...]:
        return _UPPER_DEPTHS if self.heading is Heading.UP else (LOG_FLOOR,)

    def _has_faded(self, panels: list[SidePanel]) -> bool:
        """Whether an upper tail oscillates, has been low for a whole turn, and is falling."""
        oscillates = self.zeros or len(panels) > _OSCILLATING_PANELS
        if not (oscillates and self.heading is Heading.UP):
            return False
        last_turn = panels[-_PANELS_PER_TURN:]
        is_low = all(panel.heights.max() < OSCILLATING_FLOOR for panel in last_turn)
        return is_low and bool((np.diff(panels[-1].heights) < 0).all())

    def _is_slow_at(self, u: float) -> bool:
        for _ in range(_TIMINGS):
            began = time.thread_time()
            self.density.height(np.array([u]))
            if time.thread_time() - began < _SLOW_SECONDS:
                return False
        return True
