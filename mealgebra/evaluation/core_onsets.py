"""The onset and the decay of a core that has no triple."""

import math
from collections.abc import Sequence

import numpy as np

from mealgebra.laws.law import Law
from mealgebra.laws.traits import NEVER, Onset, measured_onset
from mealgebra.planning.cores import Core


def core_onset(law: Law, core: Core, atoms: Sequence[Law]) -> Onset:
    """The onset of the law of a core, whose atoms have these laws."""
    if 0 in law.masses:
        return Onset(0, math.log(law.masses[0]))
    return NEVER if law.outline.low else _measured(law, end=0, sign=1)


def core_decay(law: Law, core: Core, atoms: Sequence[Law]) -> Onset:
    """The decay of the law of a core, whose atoms have these laws."""
    return NEVER if law.outline.high < math.inf else _measured(law, end=-1, sign=-1)


def _measured(law: Law, end: int, sign: int) -> Onset:
    segment = law.table.segments[end]
    centre, last = sign * segment.interval.log_value(
        np.array([segment.peaks[0], segment.marks[end]])
    )
    return measured_onset(
        lambda u: law.log_near(0, np.exp(sign * u)) + sign * u,
        centre,
        centre + 0.8 * (last - centre),
        noise=1e-6,
    )
