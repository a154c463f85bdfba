"""One variable of a sum or a product: its table, with what the arithmetic must know of it."""

import attrs
import numpy as np

from mealgebra.arguments import Array
from mealgebra.laws.outline import apart
from mealgebra.laws.tables.kinks import JUMP_ORDER, Kinks
from mealgebra.laws.tables.stitching import stitched
from mealgebra.laws.tables.table import Table
from mealgebra.numerics.caching import Caching, cached

_KINKS_THAT_MAKE_STEPS = 10  # among so many, as in a histogram, most peaks are only steps
_TRUE_PEAK_PANEL_SHARE = 0.2  # a true peak takes panels shorter than this share of a step


@attrs.frozen(eq=False, slots=False)
class Operand(Caching):
    """A table with its kinks, not all of which end a segment."""

    table: Table
    kinks: Kinks
    may_stitch: bool = attrs.field(default=True, kw_only=True)

    @cached
    def stitched(self) -> Table:
        """The table to integrate over."""
        return stitched(self.table, self.kinks.places) if self.may_stitch else self.table

    @property
    def blurred(self) -> bool:
        """Whether a jump lies inside a segment, so that it is placed only to within rounding."""
        jumps = self.kinks.places[self.kinks.orders <= JUMP_ORDER].tolist()
        return any(
            apart(jump, segment.interval.low) > 0 and apart(jump, segment.interval.high) < 0
            for segment in self.stitched.segments
            for jump in jumps
        )

    @cached
    def peaks(self) -> Array:
        """The peaks that must not be stepped over."""
        peaks, segments = self.stitched.peaks, self.stitched.segments
        if len(self.kinks.places) < _KINKS_THAT_MAKE_STEPS or not segments:
            return peaks
        log_edges = [segment.interval.log_value(segment.height.edges) for segment in segments]
        panel_widths = _gaps_around(peaks, np.exp(np.concatenate(log_edges)))
        step_widths = _gaps_around(peaks, self.kinks.places)
        true_peaks = peaks[panel_widths < _TRUE_PEAK_PANEL_SHARE * step_widths]
        return np.concatenate([peaks[:1], true_peaks, list(self.table.masses)])


def _gaps_around(values: Array, marks: Array) -> Array:
    """For each value, the distance between the sorted marks on either side of it."""
    after = np.clip(marks.searchsorted(values), 1, len(marks) - 1)
    return np.asarray(marks[after] - marks[after - 1])
